"""Pendulum CNT-90 and CNT-91 with input C, armed through the rear input E by the analyzer's trigger output.

The CNT-91 also stamps cycles, on input A, and so behind a mixer.
"""

import numpy as np

from bench import LinkError, RackError
from bench.analysis.stamps import Stamps
from bench.rack.driver import NOT_A_READING
from bench.rack.roles import Setup

from .counter import MIXER_INPUT, CounterDriver

_PACING_S = 4e-6
_MOST_FETCHED = 10_000
_PACKED = np.dtype([("cycles", "<f8"), ("picoseconds", "<i8")])


class PendulumCnt90(CounterDriver):
    models = "CNT-9[01].*"
    _stamp_s: float | None = None

    def blind_spots(self) -> list[str]:
        spots = super().blind_spots()
        if self.external:
            spots.append("a lost 10 MHz reference; only a disagreement with an analyzer shows one")
        return spots

    def configure(self, setup: Setup) -> None:
        self.send(
            ":SYST:LANG NAT",
            ":ABOR;*CLS",
            ":CONF:FREQ (@3)",
            ":INIT:CONT 0",
            ":CALC:MATH:STAT OFF",
            f":ACQ:APER {setup.gate_s:g}",
            ":ARM:SOUR EXT4",
            ":ARM:SLOP POS",
            f":ARM:DEL {setup.gate_delay_s:g}",
            ":CAL:INT:AUTO 0",
            ":SYST:TOUT OFF",
            ":FORM ASC",
            ":FORM:TINF 1",  # a time stamp follows the value
            f":ROSC:SOUR {self.reference_source}",
        )
        self.confirm(":ARM:DEL?", setup.gate_delay_s, 1e-4)

    def arm(self) -> None:
        self._stamp_s = None
        self.send_at_once(":ABOR;*CLS;:INIT;*OPC")

    def read(self) -> float | None:
        self._stamp_s = None
        if not self.completed(ask_again=True):  # with no signal, a fetch is never answered
            return None
        frequency_hz, stamp_s = self.numbers(":FETC?", 2, ",")
        if abs(frequency_hz) >= NOT_A_READING:
            return None
        self._stamp_s = stamp_s
        return frequency_hz

    def stamp_s(self) -> float | None:
        """Returns when the latest reading's gate opened. The origin is the counter's own, so only differences count."""
        return self._stamp_s

    def recall_cycles(self, setup: Setup) -> None:
        self._count = self.stamp_count(setup, 1 / _PACING_S)

    def expect_cycles(self, setup: Setup) -> None:
        if not self.identify().model.startswith("CNT-91") or not self.lo_hz:
            raise RackError("for time stamps it must be a CNT-91, behind a mixer whose oscillator lo_hz states")
        self.recall_cycles(setup)
        self.send(
            ":SYST:LANG NAT",
            ":ABOR;*CLS",
            f":CONF:ARR:STST ({self._count}),(@1)",
            ":INIT:CONT 0",
            ":CALC:MATH:STAT OFF",
            ":ACQ:HOFF OFF",
            ":INP1:FILT OFF",
            ":INP1:FILT:DIG OFF",
            ":INP1:ATT 1",
            *MIXER_INPUT,
            ":ARM:SOUR IMM",
            ":TRIG:SOUR TIM",
            f":TRIG:TIM {_PACING_S:g}",
            ":CAL:INT:AUTO 0",
            ":SYST:TOUT OFF",
            ":FORM PACK",
            f":FORM:SMAX {_MOST_FETCHED}",  # not even a reset restores it
            ":FORM:BORD SWAP",
            ":FORM:TINF 1",
            f":ROSC:SOUR {self.reference_source}",
        )

    def stamps(self) -> Stamps:
        """Ends the measurement, and fetches its stamps. It hands over only so many at a time."""
        self.link.write(":ABOR")
        pieces = [self.link.query_block(":FETC:ARR? MAX")]
        while len(pieces[-1]) == _MOST_FETCHED * _PACKED.itemsize and len(pieces) * _MOST_FETCHED < self._count:
            pieces.append(self.link.query_block(":FETC:ARR? MAX"))
        if any(len(piece) % _PACKED.itemsize for piece in pieces):
            raise LinkError("FETC:ARR? gave no pairs of a count and a time")
        pairs = np.frombuffer(b"".join(pieces), _PACKED)
        if not ((np.diff(pairs["picoseconds"]) > 0).all() and (np.diff(pairs["cycles"]) > 0).all()):
            raise LinkError("FETC:ARR? gave counts or times that do not rise")
        return Stamps(pairs["cycles"], (pairs["picoseconds"] - pairs["picoseconds"][:1]) * 1e-12, self.lo_hz)
