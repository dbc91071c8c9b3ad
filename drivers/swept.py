"""What the drivers of SCPI spectrum analyzers share: sweeps, and a burst's envelope in zero span."""

from typing import ClassVar

import numpy as np

from bench import Capture, LinkError, RackError
from bench.analysis.capture import Floats, Samples
from bench.rack.roles import Setup, Sweep

from .rf import Referenced

# A last user's unit and offsets would go straight into the results. They also shift the settings, so they come first.
NO_OFFSETS = (":DISP:WIND:TRAC:Y:RLEV:OFFS 0", ":FREQ:OFFS 0")
PLAIN_TRACE = (":UNIT:POW DBM", *NO_OFFSETS, ":BAND:VID:AUTO ON")
_RETUNED_HZ = 10.0
_ENVELOPE_HZ = 300e3  # follows an edge of microseconds, and a carrier that is far off its channel


def trace_mode(sweep: Sweep) -> str:
    """Returns SCPI's word for maximum hold or for clear-write."""
    if sweep.hold:
        return "MAXH"
    return "WRIT"


class Swept(Referenced):
    """A swept analyzer. Its driver supplies `sweep`, `on_trigger` and `trace_query`."""

    max_input_dbm = 30
    trace_query: ClassVar[str]
    may_use_fft: ClassVar[bool] = True  # an FFT has dead time while it computes, so bins would miss the burst
    narrow_advice: ClassVar[str] = ""
    envelope_points: ClassVar[int] = 20001

    def start_sweeps(self, sweep: Sweep, *own: str) -> None:
        """Sets a sweep up and starts it.

        `own` sets the detector, a text format and the trace mode, which each family spells differently.
        """
        commands = [
            f":FREQ:CENT {sweep.center_hz:.3f}",
            f":FREQ:SPAN {sweep.span_hz:.3f}",
            f":BAND:RES {sweep.resolution_hz:g}",
        ]
        if self.may_use_fft and sweep.span_hz:
            commands.append(":SWE:TYPE SWE")
        self.send(*commands, f":SWE:TIME {sweep.time_s:g}")
        self._center_hz = sweep.center_hz
        self._points = self.set_points(sweep.points)
        self.send(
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
        if sweep.hold:
            self.send(":INIT:CONT ON")
        else:
            self.send(":INIT:CONT OFF;:ABOR;:INIT:IMM")

    def set_points(self, points: int) -> int:
        """Returns the number of points that its trace then has."""
        self.send(f":SWE:POIN {points}")
        return points

    def trace(self) -> Floats:
        levels_dbm = np.array(self.numbers(self.trace_query, self._points, ","))
        self.confirm(":FREQ:CENT?", self._center_hz, _RETUNED_HZ)  # somebody may have pressed Preset meanwhile
        return levels_dbm

    def sweep(self, sweep: Sweep) -> None:
        raise NotImplementedError

    def on_trigger(self, setup: Setup) -> tuple[str, ...]:
        """Returns the commands that make a zero-span sweep wait for a burst, and give its samples little-endian."""
        raise NotImplementedError

    def watch(self, setup: Setup) -> None:
        """Sets it up to take a burst's envelope in zero span."""
        points = self.envelope_points
        self.sweep(Sweep(setup.center_hz, 0, _ENVELOPE_HZ, setup.length_s, setup.full_scale_dbm, False, points))
        if self._points != points:
            raise RackError(f"its trace has only {self._points} points, too few to time a burst. It can serve as mask")
        commands = [":ABOR", *self.on_trigger(setup)]
        if setup.free_run:
            commands.append(":TRIG:SOUR IMM")
        self.send(*commands)
        self._setup = setup

    def watching(self, setup: Setup) -> bool:
        """Returns whether it is still set up as `watch` would leave it."""
        if not self.is_swept():
            return False
        found = self.numbers(":FREQ:CENT?;:FREQ:SPAN?;:BAND:RES?;:SWE:TIME?;:SWE:POIN?;:INIT:CONT?", 6)
        wanted = (setup.center_hz, 0, _ENVELOPE_HZ, setup.length_s, self.envelope_points, 0)
        runs_free = self.link.query(":TRIG:SOUR?") == "IMM"
        self._setup = setup
        return bool(np.allclose(found, wanted, rtol=1e-9, atol=1e-4)) and runs_free == setup.free_run

    def is_swept(self) -> bool:
        """Returns whether it is in a mode that knows the queries of a sweep."""
        return True

    def envelope(self) -> Capture:
        """Fetches the zero-span trace, as rms volts with no phase."""
        block = self.link.query_block(self.trace_query)
        points = self.envelope_points
        if len(block) != 4 * points:
            raise LinkError(f"{self.trace_query} gave {len(block)} bytes; expected {points} values of 4")
        levels_dbm = np.frombuffer(block, "<f4")
        if not (levels_dbm.min() > -250 and levels_dbm.max() < 60):
            raise LinkError(f"{self.trace_query} gave values that cannot be dBm")
        volts = np.sqrt(50 * 10 ** (levels_dbm / 10 - 3))
        return Capture(volts.astype(np.complex64), (points - 1) / self._setup.length_s, self._setup.center_hz)

    def pairs(self, query: str, expected: float) -> Samples:
        """Fetches little-endian I,Q pairs. Their count may be one more than rate × time."""
        block = self.link.query_block(query)
        if len(block) % 8 or abs(len(block) / 8 - expected) > 2:
            raise LinkError(f"{query} gave {len(block)} bytes; expected {expected:.0f} pairs of 8")
        values = np.frombuffer(block, "<f4")
        if not (values.min() > -100 and values.max() < 100):
            raise LinkError(f"{query} gave values that cannot be volts")
        return values.view("<c8")
