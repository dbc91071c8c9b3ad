"""Agilent ESA (E4402B to E4408B) and EMC (E7401A to E7405A). 100 Hz needs the narrow-bandwidth option."""

from typing import ClassVar

from bench import Health, RackError
from bench.analysis.capture import Floats
from bench.rack.driver import Options
from bench.rack.roles import Setup, Sweep

from ..rf import attenuation_db
from ..swept import PLAIN_TRACE, Swept

_UNCALIBRATED = 8
_OVERLOAD = 16
_FIXED_POINTS = 401
_UNLOCKED = 2 | 16


class AgilentEsa(Swept):
    roles = ("spectrum",)
    models = r"E44\d\dB|E740\dA"
    defaults: ClassVar[Options] = {}
    trace_query = ":TRAC? TRACE1"
    envelope_points = 8192
    may_use_fft = False  # it has no such choice
    narrow_advice = "; bandwidths under 1 kHz need an option, and are digital and may not take a sweep time"

    def blind_spots(self) -> list[str]:
        return [
            "a missing 10 MHz reference: it falls back to its own",
            "whether its digital bandwidths (300 Hz and less) see a burst in every bin: compare with the mask from I/Q",
        ]

    def sweep(self, sweep: Sweep) -> None:
        self.send(":ABOR;*CLS", ":CAL:AUTO OFF", f":POW:ATT {attenuation_db(sweep.full_scale_dbm)}")
        # Corrections first: an antenna factor holds the unit.
        self.send(":CORR:CSET:ALL OFF", ":CORR:OFFS:MAGN 0", *PLAIN_TRACE, ":AVER OFF")
        trace_modes = [":TRAC1:MODE WRIT"]  # which clears the trace
        if sweep.hold:
            trace_modes.append(":TRAC1:MODE MAXH")
        self.start_sweeps(sweep, ":DET POS", ":FORM ASC", *trace_modes)

    def set_points(self, points: int) -> int:
        """The ESA-L models may have no choice."""
        self.link.write(f":SWE:POIN {points}")
        if self.errors():
            return _FIXED_POINTS
        return points

    def trace(self) -> Floats:
        frequency, integrity = map(int, self.numbers(":STAT:QUES:FREQ:COND?;:STAT:QUES:INT:COND?", 2))
        if frequency & _UNLOCKED or integrity & (_UNCALIBRATED | _OVERLOAD):
            raise RackError(f"it is unlocked, uncalibrated or overloaded (status {frequency}, {integrity})")
        return super().trace()

    def on_trigger(self, setup: Setup) -> tuple[str, ...]:
        return (
            ":TRIG:SOUR VID",
            f":TRIG:VID:LEV {setup.trigger_dbm:.2f}",
            f":TRIG:OFFS {-setup.pretrigger_s:g}",
            ":TRIG:OFFS:STAT ON",
            ":DET SAMP",
            ":FORM REAL,32",
            ":FORM:BORD SWAP",
        )

    def align(self) -> None:
        self.wait(":ABOR;:CAL:ALL")

    def arm(self) -> None:
        self.send_at_once(":ABOR;*CLS;:INIT:IMM;*OPC")

    def health(self) -> Health:
        integrity = int(self.number(":STAT:QUES:INT:COND?"))
        return Health(overload=bool(integrity & (_UNCALIBRATED | _OVERLOAD)))
