"""A beacon family owns what differs between kinds of beacon. The runner, the record and the report ask it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

from bench.analysis.burst import Burst
from bench.analysis.capture import Capture, Flags, Floats
from bench.editions.edition import Edition, Limit
from bench.inputs.beacon import Beacon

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


@dataclass(frozen=True)
class Schedule:
    """When the next burst is due, counted from the start of the one before it or from switch-on."""

    shortest_s: float
    longest_s: float
    usual_s: float
    missed_s: float  # later than this, a burst was left out


class Family(Protocol):
    items: Mapping[str, str]  # the titles, by number
    lines: Mapping[str, Line]  # by row id, in the table's order
    quantities: tuple[str, ...]  # what is measured on each burst
    followed: tuple[str, ...]  # what has a row of its own in a long run

    def limits(self, edition: Edition, beacon: Beacon) -> dict[str, Limit]:
        """By quantity, where the edition leaves a choice."""

    def schedule(self, edition: Edition) -> Schedule: ...

    def measure(self, capture: Capture, edition: Edition) -> Burst | None:
        """None if the capture holds no burst."""

    def message_faults(self, message_hex: str, beacon: Beacon, self_test: bool = False) -> list[str]:
        """Why this is not what the beacon must send; empty if it is."""

    def wrong_length(self, message_hex: str, beacon: Beacon) -> str | None: ...

    def fits_no_message(self, duration_ms: Floats, edition: Edition) -> Flags:
        """For a beacon whose coding is not known."""

    def quantity_of(self, fault: str) -> str:
        """The quantity that a fault of the signal counts against."""

    def is_wake_up(self, message_hex: str, time_s: float, edition: Edition) -> bool:
        """Whether the very first burst after switch-on is a self-test, which many beacons send as they start."""
