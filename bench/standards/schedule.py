"""When bursts are due, phase by phase. Bursts are numbered from 1 at each start of a schedule."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import inf

from bench.standards.edition import Limit

# A beacon's schedules, by what starts them.
ACTIVATION, CRASH, CANCELLATION = "", "crash", "cancellation"
_MISSED = 1.5  # times the longest period
_SOME = 5  # periods that show a last phase with no spread
_START_ERROR_S = 3.0  # of a schedule that somebody started by hand


@dataclass(frozen=True)
class Spread:
    """What shows that the periods are random."""

    count: int  # of periods in a set
    limits: Mapping[str, Limit]  # by period_shortest_s, period_longest_s and period_std_s
    repeats: int = 0  # how often a set that misses them may be taken again


@dataclass(frozen=True)
class Phase:
    period: Limit
    last: float = inf  # the number of its last burst
    spread: Spread | None = None
    designators: Container[int] | None = ()  # the bursts with the other rotating field; None if any may have it
    extra: Limit | None = None  # if these are extra bursts: their delay. They do not move the others
    unsure: int = 0  # by how many bursts it may last longer, where the standard does not say

    def is_extra(self, number: int) -> bool:
        return self.extra is not None and number in (self.designators or ())


@dataclass(frozen=True)
class Due:
    """Counted from the start of the burst before, or of the schedule."""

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
    def shortest_s(self) -> float:
        """This and the next three are of the last phase."""
        return self.phases[-1].period.min or 0.0

    @property
    def longest_s(self) -> float:
        return self.phases[-1].period.max or self.overdue_s or inf

    @property
    def usual_s(self) -> float:
        return (self.shortest_s + self.longest_s) / 2

    @property
    def missed_s(self) -> float:
        return self.overdue_s or _MISSED * self.longest_s

    @property
    def quickest_s(self) -> float:
        """The least time between any two bursts."""
        return self._in_any_phase.shortest_s

    def numbers(self, phase: Phase) -> range:
        """Of its bursts that end a period; of the last phase, as many as its sets need."""
        index = self.phases.index(phase)
        first = int(self.phases[index - 1].last) + 1 if index else 2
        if phase.last < inf:
            return range(first, int(phase.last) + 1)
        count = phase.spread.count * (phase.spread.repeats + 1) if phase.spread else _SOME
        end = first + count + (self.phases[index - 1].unsure if index else 0)
        return range(first, end + sum(map(phase.is_extra, range(first, end + 1))))

    def name_of(self, phase: Phase) -> str:
        numbers = self.numbers(phase)
        return f"bursts {numbers.start}–{numbers[-1]}" if phase.last < inf else f"from burst {numbers.start}"

    @property
    def bursts_to_show(self) -> int:
        """How many it takes to show every phase, and the spread of the last."""
        return self.numbers(self.phases[-1]).stop - 1

    def usual_length_s(self, bursts: int) -> float:
        phases = (self.of_burst(number)[0] for number in range(1, bursts + 1))
        return sum(((phase.period.min or 0) + (phase.period.max or 0)) / 2 for phase in phases)

    def of_burst(self, number: int) -> list[Phase]:
        """The phases that it may belong to."""
        found, first = [], 1.0
        for phase in self.phases:
            if first <= number <= phase.last + phase.unsure:
                found.append(phase)
            first = phase.last + 1
        return found

    @cached_property
    def _spans(self) -> list[tuple[float, float]]:
        def spans() -> Iterator[tuple[float, float]]:
            early_s, late_s = -inf, (self.first.max or 0) + _START_ERROR_S
            passed_s = (self.first.min or 0) - _START_ERROR_S
            for phase in self.phases[:-1]:
                count = sum(not phase.is_extra(number) for number in self.numbers(phase))
                late_s += (count + phase.unsure) * (phase.period.max or 0)
                yield early_s, late_s - (phase.period.min or 0)
                early_s = passed_s = passed_s + count * (phase.period.min or 0)
            yield early_s, inf

        return list(spans())

    def following(self, since_s: float) -> list[Phase]:
        """Where the count is lost: the phases that the burst after one at this time may belong to."""
        spans = zip(self.phases, self._spans, strict=True)
        return [phase for phase, (early_s, late_s) in spans if not (since_s < early_s or since_s > late_s)]

    def _due(self, phases: list[Phase], with_extras: bool) -> Due:
        shortest_s = [phase.period.min or 0 for phase in phases]
        for phase in phases:
            if phase.extra and with_extras:
                shortest_s += [phase.extra.min or 0, (phase.period.min or 0) - (phase.extra.max or 0)]
        longest_s = max(phase.period.max or self.longest_s for phase in phases)
        return Due(min(shortest_s), longest_s, self.overdue_s or _MISSED * longest_s)

    @cached_property
    def _in_any_phase(self) -> Due:
        return self._due(list(self.phases), True)

    def after(self, since_s: float | None, number: int | None = None) -> Due:
        """What follows the burst of this time and number. With no time, the first burst."""
        if since_s is None:
            return Due(self.first.min or 0, self.first.max or self.longest_s, self.missed_s)
        if len(self.phases) == 1:
            return self._in_any_phase
        return self._due(self.following(since_s) if number is None else self.of_burst(number + 1), True)
