"""What a check of bursts is given, and what it answers for one quantity."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.analysis.capture import Flags, Floats
from bench.standards.edition import Limit

Span = tuple[float, float]
Columns = Mapping[str, NDArray[Any]]  # bursts in their order, by the column of the record


@dataclass(frozen=True)
class BurstConditions:
    """What the procedure and the chamber mean for these bursts. All times are on the run's time."""

    judged_from_s: float = -inf  # the end of the warm-up
    settled_s: float = -inf  # up to here, the slope and the residual are exempt
    settling_s: float = 0.0  # they also are in a window that opens so soon after its switch-on
    slopes: Sequence[tuple[float, Limit]] = ()  # each limit, with the time up to which it holds. The last holds on
    excursions: Sequence[Span] = ()  # the times in which the temperature was out of tolerance
    switch_error_s: float = 0.0  # the error in the moment of switch-on
    ready_window_s: float = 0.0  # how far back a window reaches that an imported table gives ready-made
    in_windows: bool = False  # each burst lies in a window, whose mean frequency is checked
    any_coding: bool = False  # the procedure re-codes the beacon, so its message is not that of the beacon file


class Unsure(Enum):
    """Why a burst neither fails nor passes. The value is the wording for people."""

    OFF_TEMPERATURE = "only while the temperature was out of tolerance"
    AFTER_AN_EXCURSION = "only while the temperature was out of tolerance, or just after"
    ACROSS_A_GAP = "only in windows that reach across a gap"
    INSTRUMENTS_DISAGREE = "two instruments disagree across the limit: check each loss_db and reference"
    ONE_INSTRUMENT = "the analyzer lost that burst, so only one instrument says so"
    MESSAGE_LOST = "the rack lost its message, so it may have been a self-test at activation"
    NOISE_LIMITED = "it is at the recording's noise floor"
    PHASE_JUMPS = "the phase jumps, so the recorder may have lost samples"
    AUDIO = "receiver audio cannot show it so closely"
    IN_A_PART = "only in a part of the burst"
    IN_ONE_BURST = "the standard limits only the mean of 18 bursts"
    UNEXPLAINED = "it breaks no limit"
    NO_CHAMBER = "nothing held the temperature"


# The doubts that a person may accept, with the kind of finding that each gives. Any other is missing evidence.
FINDINGS = {
    Unsure.OFF_TEMPERATURE: "temperature",
    Unsure.AFTER_AN_EXCURSION: "temperature",
    Unsure.NO_CHAMBER: "temperature",
    Unsure.INSTRUMENTS_DISAGREE: "instruments-{quantity}",
    Unsure.ONE_INSTRUMENT: "instruments-{quantity}",
    Unsure.IN_A_PART: "extreme-{quantity}",
    Unsure.IN_ONE_BURST: "extreme-{quantity}",
    Unsure.UNEXPLAINED: "{quantity}",
}


@dataclass(frozen=True)
class LimitResult:
    """One quantity against its limit, burst by burst. A window's value stands against its last burst."""

    values: Floats  # NaN where there is none
    outside: Flags
    exempt: Flags
    limit: Limit | None = None
    second_values: Floats | None = None  # a further value of each burst, which has the same limit
    reasons: Mapping[int, str] = field(default_factory=dict)  # by index, where a figure alone does not say what is out
    unsure: Mapping[Unsure, Flags] = field(default_factory=dict)
    window_start_s: Floats | None = None

    @property
    def in_doubt(self) -> Flags:
        """Which bursts neither fail nor pass."""
        found = np.zeros(len(self.values), bool)
        for flags in self.unsure.values():
            found |= flags
        return found & ~self.exempt

    @property
    def fails(self) -> Flags:
        return self.outside & ~self.exempt & ~self.in_doubt

    @property
    def lost(self) -> Flags:
        """Which bursts lack the value through no fault of the beacon."""
        return np.isnan(self.values) & ~self.outside & ~self.exempt

    @property
    def judged(self) -> Flags:
        """Which bursts gave evidence, for or against the beacon."""
        return ~self.lost & ~self.exempt

    def unsure_where(self, why: Unsure, where: Flags | bool) -> "LimitResult":
        """Returns it with these bursts in doubt, if they are outside. Within its limit, a value is as good as any."""
        return replace(self, unsure={**self.unsure, why: where & self.outside})

    def unexplained_at(self, why: Unsure, reasons: Mapping[int, str]) -> "LimitResult":
        """Returns it with these bursts in doubt although they are not outside, each for its reason."""
        reasons = {index: text for index, text in reasons.items() if not self.outside[index]}
        flags = np.zeros(len(self.values), bool)
        flags[list(reasons)] = True
        return replace(self, unsure={**self.unsure, why: flags}, reasons={**reasons, **self.reasons})

    def disputed_by(self, other_values: Floats, allowed: float) -> "LimitResult":
        """Returns it with each burst in doubt for which another instrument lies on the other side of the limit."""
        assert self.limit
        are_apart = np.abs(other_values - self.values) > allowed
        disputed = are_apart & (self.limit.outside(other_values) != self.limit.outside(self.values))
        reasons = {}
        for index in np.flatnonzero(disputed).tolist():
            reasons[index] = f"they read {self.values[index]:.0f} and {other_values[index]:.0f} Hz"
        unsure = {**self.unsure, Unsure.INSTRUMENTS_DISAGREE: disputed}
        return replace(self, unsure=unsure, reasons={**reasons, **self.reasons})

    def with_lone_readings(self, readings: Floats, unit: str) -> "LimitResult":
        """Returns it with each burst in doubt that has no value, and that another instrument puts outside."""
        assert self.limit
        indices = np.flatnonzero(np.isnan(self.values) & self.limit.outside(readings)).tolist()
        return self.unexplained_at(Unsure.ONE_INSTRUMENT, {at: f"{readings[at]:.1f} {unit}" for at in indices})

    def outside_at(self, reasons: Mapping[int, str]) -> "LimitResult":
        """Returns it with these bursts outside too, each for its reason. A burst keeps a reason that it has."""
        if not reasons:
            return self
        outside = self.outside.copy()
        outside[list(reasons)] = True
        kept = {index: why for index, why in self.reasons.items() if self.outside[index] or index not in reasons}
        unsure = dict(self.unsure)
        for why in unsure.keys() & {Unsure.IN_A_PART, Unsure.ONE_INSTRUMENT}:
            unsure[why] = unsure[why] & ~outside
        return replace(self, outside=outside, reasons={**reasons, **kept}, unsure=unsure)

    def text(self, name: str, index: int) -> str:
        """Returns what is wrong with a burst, in a few words."""
        digits = ".4g"
        if name.endswith(("_hz", "_cps")):
            digits = ".10g"
        return self.reasons.get(index) or f"{name} = {self.values[index]:{digits}}"


LimitResults = dict[str, LimitResult]  # by quantity


def against(values: Floats, limit: Limit, exempt: Flags) -> LimitResult:
    return LimitResult(values, limit.outside(values), exempt, limit)


def without_values(exempt: Flags, seen: Flags | bool = False) -> LimitResult:
    """For a check that has no figure. Each burst in which it was `seen` has the value 0."""
    values = np.where(seen, 0.0, np.full(len(exempt), np.nan))
    return LimitResult(values, np.zeros(len(exempt), bool), exempt)


def none_of(columns: Columns) -> Flags:
    """Returns a flag for each burst, with none of them set."""
    return np.zeros(len(columns["run_s"]), bool)


def overlapping(from_s: Floats, to_s: Floats, spans: Sequence[Span], longer_s: float = 0) -> Flags:
    """Returns which stretches of time overlap one of the spans, each taken as `longer_s` longer."""
    found = np.zeros(len(to_s), bool)
    for start_s, end_s in spans:
        found |= (to_s > start_s) & (from_s <= end_s + longer_s)
    return found
