"""A beacon family owns what differs between kinds of beacon. The runner, the record and the report ask it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

from bench.analysis.burst import Burst
from bench.analysis.capture import Capture, Flags, Floats
from bench.analysis.codes import FaultCode
from bench.inputs.beacon import Beacon
from bench.standards.edition import Edition, Limit
from bench.standards.schedule import Schedule

CONDITIONS = {"tmin": "Tmin", "ambient": "Tamb", "tmax": "Tmax"}


@dataclass(frozen=True)
class Line:
    """A row of the result tables, before it has a result."""

    label: str
    unit: str = ""
    expected: str = ""  # the range, where no limit gives it
    limit: str = ""  # the limit's key, where it is not the quantity's name
    applies: Callable[[Beacon], bool] = lambda beacon: True
    optional: bool = False  # shown only when there are data for it
    in_c2: bool = True
    by_condition: bool = True  # within items 1 to 8
    beyond: bool = False  # the bench has no test for it


@dataclass(frozen=True)
class Said:
    """What a message tells of the beacon's state."""

    cancellation: bool = False
    trigger: str | None = None  # the latest that is in force
    designator: bool = False  # it has the rotating field that only some bursts have


@dataclass(frozen=True)
class Heading:
    """Of a report that is no type approval under T.007."""

    title: str
    table: str
    caveat: str


class Family(Protocol):
    generation: int
    heading: Heading | None
    capture_s: tuple[float, float]  # how long before the burst a capture starts, and how long it is
    carrier: str  # the quantity that is a burst's frequency
    on_reference: tuple[str, ...]  # those that rest on the rack's 10 MHz
    measured: Mapping[str, tuple[str, ...]]  # by item, the quantities that have a row at each temperature
    items: Mapping[str, str]  # the titles, by number
    lines: Mapping[str, Line]  # by row id, in the table's order
    quantities: tuple[str, ...]  # what is measured on each burst
    followed: tuple[str, ...]  # what has a row of its own in a long run
    roles: tuple[str | None, ...]  # the versions of shock and gradient that it must pass
    triggers: tuple[str, ...]  # what activates it, if there is a test of that
    tracks: bool  # whether it follows a flight, and each burst has a fresh position
    cancels_at_off: bool
    elevations_deg: range  # of the antenna test

    def edition_for(self, edition: Edition) -> Edition:
        """With this kind's own limits and settings in the places of the usual ones."""

    def limits(self, edition: Edition, beacon: Beacon) -> dict[str, Limit]:
        """By quantity, where the edition leaves a choice."""

    def schedules(self, edition: Edition, beacon: Beacon) -> dict[str, Schedule]:
        """By what starts them."""

    def said(self, message_hex: str) -> Said: ...

    def measure(self, capture: Capture, edition: Edition) -> Burst | None:
        """None if the capture holds no burst."""

    def lost_samples(self, capture: Capture, burst: Burst) -> bool:
        """Whether the burst jumps as it would if a receiver had lost some."""

    def message_faults(
        self, message_hex: str, beacon: Beacon, self_test: bool = False, cancellation: bool = False
    ) -> list[str]:
        """Why this is not what the beacon must send; empty if it is."""

    def wrong_length(self, message_hex: str, beacon: Beacon) -> str | None: ...

    def fits_no_message(self, duration_ms: Floats, edition: Edition) -> Flags:
        """For a beacon whose coding is not known."""

    def quantity_of(self, fault: FaultCode) -> str:
        """The quantity that a fault of the signal counts against."""

    def is_wake_up(self, message_hex: str, time_s: float, edition: Edition) -> bool:
        """Whether the very first burst after switch-on is a self-test, which many beacons send as they start."""
