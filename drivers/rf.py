"""What the drivers of RF instruments share."""

import math
from typing import ClassVar

import numpy as np

from bench import Driver, Health, LinkError, RackError
from bench.analysis.capture import Floats, Samples
from bench.rack.driver import NOT_A_READING, Options
from bench.rack.roles import Sweep

# A last user's unit and offsets would go straight into the results. They also shift the settings, so they come first.
NO_OFFSETS = (":DISP:WIND:TRAC:Y:RLEV:OFFS 0", ":FREQ:OFFS 0")
PLAIN_TRACE = (":UNIT:POW DBM", *NO_OFFSETS, ":BAND:VID:AUTO ON")


class Referenced(Driver):
    """An instrument whose frequencies rest on the laboratory's 10 MHz."""

    defaults: ClassVar[Options] = {"external_reference": True}

    @property
    def external(self) -> bool:
        return bool(self.options["external_reference"])

    def blind_spots(self) -> list[str]:
        return [] if self.external else ["a reference fault: it runs on its internal reference"]


class Swept(Referenced):
    max_input_dbm = 30
    trace_query: ClassVar[str]
    may_use_fft: ClassVar[bool] = True  # which is blind while it computes, so that bins would miss the burst
    narrow_advice: ClassVar[str] = ""

    def start_sweeps(self, sweep: Sweep, *own: str) -> None:
        """`own` sets the detector, a text format and the trace mode, which each family spells differently."""
        self._points = sweep.points
        self.send(
            f":FREQ:CENT {sweep.center_hz:.3f}",
            f":FREQ:SPAN {sweep.span_hz:.3f}",
            f":BAND:RES {sweep.resolution_hz:g}",
            *([":SWE:TYPE SWE"] if self.may_use_fft and sweep.span_hz else []),
            f":SWE:TIME {sweep.time_s:g}",
            f":SWE:POIN {sweep.points}",
            f":DISP:WIND:TRAC:Y:RLEV {sweep.full_scale_dbm:.1f}",
            ":TRIG:SOUR IMM",
            *own,
        )
        # A longer sweep would leave bins that never see the burst.
        time_s, resolution_hz = self.numbers(":SWE:TIME?;:BAND:RES?", 2)
        if not np.allclose((time_s, resolution_hz), (sweep.time_s, sweep.resolution_hz), rtol=0.1):
            raise RackError(
                f"it sweeps in {time_s:g} s with a bandwidth of {resolution_hz:g} Hz, after it was set to "
                f"{sweep.time_s:g} s and {sweep.resolution_hz:g} Hz{self.narrow_advice}"
            )
        self.send(":INIT:CONT ON" if sweep.hold else ":INIT:CONT OFF;:ABOR;:INIT:IMM")

    def trace(self) -> Floats:
        return np.array(self.numbers(self.trace_query, self._points, ","))

    def pairs(self, query: str, expected: float) -> Samples:
        """Little-endian I,Q pairs. The count may be one more than rate × time."""
        block = self.link.query_block(query)
        if len(block) % 8 or abs(len(block) / 8 - expected) > 2:
            raise LinkError(f"{query} gave {len(block)} bytes; expected {expected:.0f} pairs of 8")
        values = np.frombuffer(block, "<f4")
        if not (values.min() > -100 and values.max() < 100):
            raise LinkError(f"{query} gave values that cannot be volts")
        return values.view("<c8")


class Gated(Driver):
    """The parts of the counter and power meter roles that most instruments have no use for."""

    polled = False

    def zero(self) -> None:
        """Only power sensors are zeroed."""

    def poll(self) -> None:
        """Only averaging meters are polled."""

    def health(self) -> Health:
        return Health()

    def reading(self, query: str) -> float | None:
        value = self.number(query)
        return value if abs(value) < NOT_A_READING else None


def attenuation_db(full_scale_dbm: float, step_db: int = 10) -> int:
    """Keeps the mixer at −10 dBm or less."""
    return max(0, math.ceil((full_scale_dbm + 10) / step_db) * step_db)
