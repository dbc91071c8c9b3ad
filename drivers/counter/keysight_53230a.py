"""Keysight 53230A and 53220A with channel 3, gated by the analyzer's trigger output."""

from bench import Health, RackError
from bench.rack.roles import Setup
from drivers.rf import Gated, Referenced

_TIME_BASE_ERROR = 1024


class Keysight53230A(Gated, Referenced):
    roles = ("counter",)
    models = "532[23]0A"
    max_input_dbm = 19
    needs_trigger = True

    def configure(self, setup: Setup) -> None:
        if not any(option in self.link.query("*OPT?") for option in ("106", "115")):
            raise RackError("it has no channel 3 (option 106 or 115), and channels 1 and 2 end at 350 MHz")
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
            ":ROSC:EXT:FREQ 10E6",
            f":ROSC:SOUR {'EXT' if self.external else 'INT'}",
        )

    def arm(self) -> None:
        self.send_at_once(":ABOR;*CLS;:INIT")

    def health(self) -> Health:
        check = ":ROSC:EXT:CHEC ONCE;" if self.external else ""
        events, _, error = self.link.query(f"{check}:STAT:QUES:EVEN?;:SYST:ERR?").partition(";")
        unlocked = int(self.parse(events, ":STAT:QUES:EVEN?")) & _TIME_BASE_ERROR
        return Health(reference_ok=not (self.errors(error) or unlocked))

    def read(self) -> float | None:
        # An early FETC? would hold the parser until the next burst.
        return self.reading(":FETC?") if self.number(":DATA:POIN?") else None
