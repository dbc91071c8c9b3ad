"""When bursts are due, phase by phase. Bursts are numbered from 1 at each start of a schedule."""

from collections.abc import Container, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import inf

from bench.standards.edition import Edition, Limit

# A beacon's schedules, by what starts them.
ACTIVATION = ""
CRASH = "crash"
CANCELLATION = "cancellation"
WHILE_OFF = "off"  # it stands for the schedule of a burst that came although none was due

SPREAD = ("period_shortest_s", "period_longest_s", "period_std_s")
_MISSED = 1.5  # times the longest period
_SOME = 5  # periods that show a last phase with no spread
_START_ERROR_S = 3.0  # of a schedule that somebody started by hand


@dataclass(frozen=True)
class PeriodSpread:
    """The limits which show that the periods are random."""

    count: int  # of periods in a set
    limits: Mapping[str, Limit]  # by period_shortest_s, period_longest_s and period_std_s
    repeats: int = 0  # how often a set that misses them may be taken again


def spread_in(edition: Edition, prefix: str, count: float, repeats: float = 0) -> PeriodSpread:
    """Returns the spread that the edition's limits with this prefix ask of a set of periods."""
    limits = {name: edition.limits[prefix + name] for name in SPREAD if prefix + name in edition.limits}
    return PeriodSpread(int(count), limits, int(repeats))


@dataclass(frozen=True)
class Phase:
    """A stretch of a schedule that has one repetition period."""

    period: Limit
    last: float = inf  # the number of its last burst
    spread: PeriodSpread | None = None
    designators: Container[int] | None = ()  # the bursts with the other rotating field; None if any may have it
    extra: Limit | None = None  # if these are extra bursts: their delay. They do not move the others
    unsure: int = 0  # by how many bursts it may last longer, where the standard does not say

    def is_extra(self, number: int) -> bool:
        return self.extra is not None and number in (self.designators or ())


@dataclass(frozen=True)
class Due:
    """When the next burst is due, counted from the start of the burst before or of the schedule."""

    shortest_s: float
    longest_s: float
    missed_s: float  # later than this, a burst was left out


@dataclass(frozen=True)
class Schedule:
    first: Limit  # the delay of the first burst
    phases: tuple[Phase, ...]
    power: Limit | None = None  # where another limit holds under this schedule
    overdue_s: float | None = None  # in place of one and a half periods

    @property
    def phased(self) -> bool:
        """Whether the period changes, so that a burst's number tells when the next one is due."""
        return len(self.phases) > 1

    @property
    def shortest_s(self) -> float:
        """The shortest period of the last phase."""
        return self.phases[-1].period.min or 0.0

    @property
    def longest_s(self) -> float:
        """The longest period of the last phase."""
        return self.phases[-1].period.max or self.overdue_s or inf

    @property
    def usual_s(self) -> float:
        """The mean period of the last phase."""
        return (self.shortest_s + self.longest_s) / 2

    @property
    def missed_s(self) -> float:
        """The time after which a burst of the last phase counts as missed."""
        return self.overdue_s or _MISSED * self.longest_s

    @property
    def quickest_s(self) -> float:
        """The least time between any two bursts."""
        return self._in_any_phase.shortest_s

    def numbers(self, phase: Phase) -> range:
        """Returns the numbers of a phase's bursts that end a period. The last phase has as many as its sets need."""
        first = 2
        unsure = 0
        if index := self.phases.index(phase):
            before = self.phases[index - 1]
            first = int(before.last) + 1
            unsure = before.unsure
        if phase.last < inf:
            return range(first, int(phase.last) + 1)
        count = _SOME
        if phase.spread:
            count = phase.spread.count * (phase.spread.repeats + 1)
        end = first + count + unsure
        extras = sum(phase.is_extra(number) for number in range(first, end + 1))
        return range(first, end + extras)

    def name_of(self, phase: Phase) -> str:
        numbers = self.numbers(phase)
        if phase.last < inf:
            return f"bursts {numbers.start}–{numbers[-1]}"
        return f"from burst {numbers.start}"

    @property
    def bursts_to_show(self) -> int:
        """How many bursts it takes to show every phase, and the spread of the last."""
        return self.numbers(self.phases[-1]).stop - 1

    def usual_length_s(self, bursts: int) -> float:
        """Returns about how long the first so many bursts take."""
        length_s = 0.0
        for number in range(1, bursts + 1):
            period = self.of_burst(number)[0].period
            length_s += ((period.min or 0) + (period.max or 0)) / 2
        return length_s

    def of_burst(self, number: int) -> list[Phase]:
        """Returns the phases that the burst of this number may belong to."""
        phases = []
        first = 1.0
        for phase in self.phases:
            if first <= number <= phase.last + phase.unsure:
                phases.append(phase)
            first = phase.last + 1
        return phases

    @cached_property
    def _spans(self) -> list[tuple[float, float]]:
        """For each phase, the earliest and the latest time of a burst that one of this phase may follow."""
        spans = []
        from_s = -inf
        earliest_s = (self.first.min or 0) - _START_ERROR_S
        latest_s = (self.first.max or 0) + _START_ERROR_S
        for phase in self.phases[:-1]:
            count = sum(not phase.is_extra(number) for number in self.numbers(phase))
            shortest_s = phase.period.min or 0
            earliest_s += count * shortest_s
            latest_s += (count + phase.unsure) * (phase.period.max or 0)
            spans.append((from_s, latest_s - shortest_s))
            from_s = earliest_s
        return [*spans, (from_s, inf)]

    def following(self, since_s: float) -> list[Phase]:
        """Returns the phases that may follow a burst at this time. It is for a run that has lost its count."""
        phases = []
        for phase, (from_s, to_s) in zip(self.phases, self._spans, strict=True):
            is_outside = since_s < from_s or since_s > to_s  # an unknown time is outside no phase
            if not is_outside:
                phases.append(phase)
        return phases

    def _due_in(self, phases: list[Phase]) -> Due:
        shortest_s = [phase.period.min or 0 for phase in phases]
        for phase in phases:
            if phase.extra:
                before_the_extra_s = phase.extra.min or 0
                after_the_extra_s = (phase.period.min or 0) - (phase.extra.max or 0)
                shortest_s += [before_the_extra_s, after_the_extra_s]
        longest_s = max(phase.period.max or self.longest_s for phase in phases)
        return Due(min(shortest_s), longest_s, self.overdue_s or _MISSED * longest_s)

    @cached_property
    def _in_any_phase(self) -> Due:
        return self._due_in(list(self.phases))

    def after(self, since_s: float | None, number: int | None = None) -> Due:
        """Returns when the burst after the one of this time and number is due. With no time, it is the first burst."""
        if since_s is None:
            return Due(self.first.min or 0, self.first.max or self.longest_s, self.missed_s)
        if not self.phased:
            return self._in_any_phase
        if number is None:
            return self._due_in(self.following(since_s))
        return self._due_in(self.of_burst(number + 1))
