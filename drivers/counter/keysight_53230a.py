"""Keysight 53230A and 53220A, gated on channel 3 by the analyzer's trigger output. The 53230A also stamps cycles."""

import numpy as np

from bench import Health, LinkError, RackError
from bench.analysis.stamps import Stamps
from bench.rack.roles import Setup

from .counter import MIXER_INPUT, CounterDriver

_TIME_BASE_ERROR = 1024
# CONFigure leaves these as they were. The probe factor comes first, since it scales the range.
_PLAIN_INPUT = (":INP1:FILT OFF", ":INP1:PROB 1", ":INP1:RANG 5", ":INP1:NREJ OFF")


class Keysight53230A(CounterDriver):
    models = "532[23]0A"

    def _need_channel_3(self) -> None:
        if not any(option in self.link.query("*OPT?") for option in ("106", "115")):
            raise RackError("it has no channel 3 (option 106 or 115), and channels 1 and 2 end at 350 MHz")

    def _time_base(self) -> tuple[str, ...]:
        return (":ROSC:EXT:FREQ 10E6", f":ROSC:SOUR {self.reference_source}")

    def configure(self, setup: Setup) -> None:
        self._need_channel_3()
        self.send(
            ":ABOR;*CLS",
            f":CONF:FREQ {setup.center_hz:.3f},DEF,(@3)",  # resets gate and trigger, so it comes first
            ":CALC:STAT OFF",  # scaling and smoothing
            ":FREQ:MODE AUTO",
            ":FREQ:GATE:SOUR TIME",
            f":FREQ:GATE:TIME {setup.gate_s:g}",
            ":TRIG:SOUR EXT",
            ":TRIG:SLOP POS",  # NEG after a reset
            f":TRIG:DEL {setup.gate_delay_s:g}",
            ":TRIG:COUN 1",
            ":SAMP:COUN 1",
            ":SYST:TIM INF",  # 1 s from the factory; it survives *RST, and might count the wait for the trigger
            ":FORM:DATA ASC",  # its binary block has no length
            *self._time_base(),
        )

    def arm(self) -> None:
        self.send_at_once(":ABOR;*CLS;:INIT")

    def health(self) -> Health:
        query = ":STAT:QUES:EVEN?;:SYST:ERR?"
        if self.external:
            query = f":ROSC:EXT:CHEC ONCE;{query}"
        events, _, error = self.link.query(query).partition(";")
        unlocked = int(self.parse(events, ":STAT:QUES:EVEN?")) & _TIME_BASE_ERROR
        return Health(reference_ok=not (self.errors(error) or unlocked))

    def read(self) -> float | None:
        if not self.number(":DATA:POIN?"):  # an early FETC? would hold the parser until the next burst
            return None
        return self.reading(":FETC?")

    def expect_cycles(self, setup: Setup) -> None:
        if self.identify().model != "53230A":
            raise RackError("a 53220A gives no time stamps, which a rack with no analyzer needs")
        if self.lo_hz:
            channel = 1
            input_commands: tuple[str, ...] = (*_PLAIN_INPUT, *MIXER_INPUT)
        else:
            self._need_channel_3()
            channel = 3
            input_commands = ()
        self.send(
            ":ABOR;*CLS",
            f":CONF:ARR:TST ({self.stamp_count(setup, 1e6)}),(@{channel})",
            ":TST:RATE 1E6",
            *input_commands,  # after CONFigure, which switches the automatic level on
            ":CALC:STAT OFF",
            ":TRIG:SOUR IMM",
            ":TRIG:DEL 0",
            ":SYST:TIM INF",
            ":FORM:DATA REAL,64",
            ":FORM:BORD SWAP",
            *self._time_base(),
        )
        self.recall_cycles(setup)

    def recall_cycles(self, setup: Setup) -> None:
        self._input_hz = self.input_hz(setup)

    def stamps(self) -> Stamps:
        """Fetches the stamps with R?, which may be asked while it measures.

        Each reading is the length of as many cycles as its prescaler has.
        """
        block = b""
        if self.number(":DATA:POIN?"):
            block = self.link.query_block(":R?")
        intervals_s = np.frombuffer(block[: len(block) // 8 * 8], "<f8")
        if len(block) % 8 or not ((intervals_s > 0) & (intervals_s < 1e6)).all():
            raise LinkError("R? gave values that are no intervals")
        prescaler = 1
        if block:
            prescaler = max(1, round(self._input_hz * float(np.median(intervals_s[:5000]))))
        return Stamps(prescaler * np.arange(len(intervals_s), dtype=float), np.cumsum(intervals_s), self.lo_hz)
