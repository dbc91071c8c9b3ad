"""What the drivers of RF instruments share."""

import math
from typing import ClassVar

import numpy as np

from bench import Capture, Driver, Health, LinkError, RackError
from bench.analysis.capture import Floats, Samples
from bench.rack.driver import NOT_A_READING, Options
from bench.rack.roles import Setup, Sweep

# A last user's unit and offsets would go straight into the results. They also shift the settings, so they come first.
NO_OFFSETS = (":DISP:WIND:TRAC:Y:RLEV:OFFS 0", ":FREQ:OFFS 0")
PLAIN_TRACE = (":UNIT:POW DBM", *NO_OFFSETS, ":BAND:VID:AUTO ON")
_ENVELOPE_HZ = 300e3  # follows an edge of microseconds, and a carrier that is far off its channel
_SETTLED_DB, _DROOP_DB = 0.03, 0.4  # from one reading to the next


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
    envelope_points: ClassVar[int] = 20001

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

    def sweep(self, sweep: Sweep) -> None:
        raise NotImplementedError

    def on_trigger(self, setup: Setup) -> tuple[str, ...]:
        """What makes a zero-span sweep wait for a burst, sample it, and give little-endian floats."""
        raise NotImplementedError

    def watch(self, setup: Setup) -> None:
        points = self.envelope_points
        self.sweep(Sweep(setup.center_hz, 0, _ENVELOPE_HZ, setup.length_s, setup.full_scale_dbm, False, points))
        self.send(":ABOR", *self.on_trigger(setup), *([":TRIG:SOUR IMM"] if setup.free_run else []))
        self._setup = setup

    def watching(self, setup: Setup) -> bool:
        if not self.is_swept():
            return False
        found = self.numbers(":FREQ:CENT?;:FREQ:SPAN?;:BAND:RES?;:SWE:TIME?;:SWE:POIN?;:INIT:CONT?", 6)
        wanted = (setup.center_hz, 0, _ENVELOPE_HZ, setup.length_s, self.envelope_points, 0)
        self._setup, waits = setup, self.link.query(":TRIG:SOUR?") != "IMM"
        return bool(np.allclose(found, wanted, rtol=1e-9, atol=1e-4)) and waits != setup.free_run

    def is_swept(self) -> bool:
        """In a mode that knows the queries of a sweep."""
        return True

    def envelope(self) -> Capture:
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


class Polled(Gated):
    """A power meter that averages and has no trigger. It is read again and again, for the burst's plateau."""

    polled = True
    trigger_dbm: float

    def level_dbm(self) -> float | None:
        raise NotImplementedError

    def arm(self) -> None:
        self._last_dbm: float | None = None
        self._plateau_dbm: float | None = None

    def poll(self) -> None:
        """Each reading takes some 50 ms. It stops at the plateau, so that the burst's end is timed undisturbed."""
        if self._plateau_dbm is None:
            level_dbm = self.level_dbm()
            level_dbm = level_dbm if level_dbm is not None and level_dbm > self.trigger_dbm else None
            if (
                level_dbm is not None
                and self._last_dbm is not None
                and -_DROOP_DB < level_dbm - self._last_dbm < _SETTLED_DB
            ):
                self._plateau_dbm = max(level_dbm, self._last_dbm)
            self._last_dbm = level_dbm

    def read(self) -> float | None:
        return self._plateau_dbm


class Counter(Gated, Referenced):
    """Gated by an analyzer; or with no analyzer, stamping the carrier's cycles, directly or behind a mixer."""

    roles = ("counter",)
    max_input_dbm = 19
    needs_trigger = True
    defaults: ClassVar[Options] = {**Referenced.defaults, "lo_hz": 0.0}

    @property
    def lo_hz(self) -> float:
        return float(self.options["lo_hz"])

    def blind_spots(self) -> list[str]:
        mixer = ["whether the mixer's oscillator is at lo_hz, and locked to the reference"] if self.lo_hz else []
        return [*super().blind_spots(), *mixer]

    def input_hz(self, setup: Setup) -> float:
        hz = abs(setup.center_hz - self.lo_hz)
        if self.lo_hz and not 80e3 <= hz <= 10e6:
            raise RackError(f"lo_hz must lie 80 kHz to 10 MHz from the channel, such as {setup.center_hz - 128e3:.0f}")
        return hz

    def stamp_count(self, setup: Setup, most_a_second: float) -> int:
        """More than any burst gives, even one that is off its channel. The stamps are read before it is reached."""
        return round(1.3 * setup.length_s * min(self.input_hz(setup), most_a_second))


def attenuation_db(full_scale_dbm: float, step_db: int = 10) -> int:
    """Keeps the mixer at −10 dBm or less."""
    return max(0, math.ceil((full_scale_dbm + 10) / step_db) * step_db)
