"""What the rules are told, and what they answer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.analysis.capture import Flags, Floats
from bench.standards.edition import Limit

Span = tuple[float, float]
Table = Mapping[str, NDArray[Any]]  # distress bursts in their order, by column
ITEMS = {
    "thermal-shock": "9",
    "lifetime": "10",
    "gradient": "11",
}  # the procedures that hold every burst to every limit
ASTRAY = "only while the temperature was out of tolerance"


@dataclass(frozen=True)
class Terms:
    """What the procedure and the chamber mean for these bursts. Times are the run's."""

    judged_from_s: float = -inf  # the end of the warm-up
    settled_s: float = -inf  # up to here, slope and residual are excused
    slopes: Sequence[tuple[float, Limit]] = ()  # each with the time up to which it holds; the last holds on
    excursions: Sequence[Span] = ()  # of the temperature
    switch_error_s: float = 0.0  # of the moment of switch-on
    ready_window_s: float = 0.0  # how far back a window reaches that a table gives ready-made
    any_coding: bool = False  # the procedure re-codes the beacon


@dataclass
class Ruling:
    """One quantity, burst by burst. A window stands against its last burst."""

    values: Floats  # NaN where there is none
    outside: Flags
    excused: Flags
    limit: Limit | None = None
    second: Floats | None = None  # a further value of each burst, held to the same limit
    reasons: dict[int, str] = field(default_factory=dict)  # by burst, where a figure alone does not say it
    doubts: dict[str, Flags] = field(default_factory=dict)  # why a burst neither fails nor passes
    reach_s: Floats | None = None  # when each window opened

    @property
    def doubted(self) -> Flags:
        found = np.zeros(len(self.values), bool)
        for flags in self.doubts.values():
            found |= flags
        return found & ~self.excused

    @property
    def fails(self) -> Flags:
        return self.outside & ~self.excused & ~self.doubted

    @property
    def lost(self) -> Flags:
        """Where the value is missing, and the beacon is not to blame."""
        return np.isnan(self.values) & ~self.outside & ~self.excused

    def doubt(self, why: str, where: Flags) -> None:
        """It matters only for what is outside: within its limit, a doubtful value is as good as any."""
        self.doubts[why] = where & self.outside

    def adopt(self, other: "Ruling", where: Flags) -> None:
        """For these bursts, what another limit says."""
        self.outside = np.where(where, other.outside, self.outside)
        self.doubts = {why: np.where(where, other.doubts[why], flags) for why, flags in self.doubts.items()}
        self.reasons = {
            at: why for one in (self, other) for at, why in one.reasons.items() if where[at] == (one is other)
        }

    def blame(self, index: int, reason: str) -> None:
        self.outside[index] = True
        self.reasons.setdefault(index, reason)

    def text(self, name: str, index: int) -> str:
        digits = ".10g" if name.endswith(("_hz", "_cps")) else ".4g"
        return self.reasons.get(index) or f"{name} = {self.values[index]:{digits}}"


def overlapping(from_s: Floats, to_s: Floats, spans: Sequence[Span], longer_s: float = 0) -> Flags:
    found = np.zeros(len(to_s), bool)
    for start_s, end_s in spans:
        found |= (to_s > start_s) & (from_s <= end_s + longer_s)
    return found
