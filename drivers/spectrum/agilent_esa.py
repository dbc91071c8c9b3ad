"""Agilent ESA (E4402B to E4408B) and EMC (E7401A to E7405A). 100 Hz needs the narrow-bandwidth option."""

from typing import ClassVar

from bench import RackError
from bench.analysis.capture import Floats
from bench.rack.driver import Options
from bench.rack.roles import Sweep
from drivers.rf import Swept, attenuation_db

_UNCALIBRATED, _OVERLOAD, _UNLOCKED = 8, 16, 2 | 16


class AgilentEsa(Swept):
    roles = ("spectrum",)
    models = r"E44\d\dB|E740\dA"
    defaults: ClassVar[Options] = {}
    trace_query = ":TRAC? TRACE1"

    def blind_spots(self) -> list[str]:
        return ["a missing 10 MHz reference: it falls back to its own"]

    def sweep(self, sweep: Sweep) -> None:
        self.send(":ABOR;*CLS", ":CAL:AUTO OFF", f":POW:ATT {attenuation_db(sweep.full_scale_dbm)}")
        self.start_sweeps(sweep, ":DET POS", ":FORM ASC", ":TRAC1:MODE WRIT", *[":TRAC1:MODE MAXH"] * sweep.hold)

    def trace(self) -> Floats:
        frequency, integrity = map(int, self.numbers(":STAT:QUES:FREQ:COND?;:STAT:QUES:INT:COND?", 2))
        if frequency & _UNLOCKED or integrity & (_UNCALIBRATED | _OVERLOAD):
            raise RackError(f"it is unlocked, uncalibrated or overloaded (status {frequency}, {integrity})")
        return super().trace()
