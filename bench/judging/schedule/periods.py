"""The results of a schedule with phases: the periods of each phase, and the spread of the random ones."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bench.analysis.capture import Flags, Floats
from bench.judging.bursts.checked import CheckedBursts
from bench.judging.judge import Judge
from bench.judging.result import Result, incomplete, remark
from bench.judging.schedule.timing import places_by_phase
from bench.standards.edition import Limit
from bench.standards.schedule import PeriodSpread, Phase, Schedule

_COUNT_IS_LOST = "the rack lost a burst, and with it the count"


def if_surely_timed(judge: Judge, result: Result) -> Result:
    """Takes a pass away if a time is outside by more than a facility's allowance, and this rack's error hides it."""
    if result.passed and result.margin is not None and result.outside_by >= judge.allowed_error("period_s"):
        return result.given(incomplete("a quicker rack must decide"))
    return result


def figures_of(periods_s: Floats) -> dict[str, float]:
    """Returns the figures of one set of periods. The standard deviation divides by n − 1; the standard does not say."""
    return {
        "period_shortest_s": periods_s.min(),
        "period_longest_s": periods_s.max(),
        "period_std_s": periods_s.std(ddof=1),
    }


@dataclass(frozen=True)
class _Periods:
    """The periods that one schedule's rows are made from."""

    judge: Judge
    prefix: str  # of the rows' ids
    period_s: Floats
    error_s: Floats
    run_s: Floats
    counted: Flags  # those of the latest start, for as long as no burst was lost

    def of_a_phase(self, chosen: Flags, limit: Limit, variant: str, wanted: int) -> Result:
        result = self.judge.within(
            f"{self.prefix}period_s",
            self.period_s[chosen],
            limit,
            at_s=self.run_s[chosen],
            error_s=self.error_s[chosen],
            variant=variant,
        )
        timed = int((chosen & self.counted).sum())
        if timed < wanted:
            result = result.given(incomplete(f"{timed} of {wanted} periods were timed: {_COUNT_IS_LOST}"))
        return if_surely_timed(self.judge, result)

    def _sets(self, chosen: Flags, spread: PeriodSpread) -> list[dict[str, float]]:
        """Returns the figures of each whole set, for as many sets as the standard allows."""
        periods_s = self.period_s[chosen]
        starts = range(0, len(periods_s) - spread.count + 1, spread.count)
        return [figures_of(periods_s[start : start + spread.count]) for start in starts[: spread.repeats + 1]]

    def spread(self, chosen: Flags, spread: PeriodSpread, variant: str | None) -> Iterator[Result]:
        """The first set that keeps all three limits counts. If none does, the last counts."""
        allowed_s = self.judge.allowed_error("period_s")
        sets = self._sets(chosen, spread)
        good = [one for one in sets if all(limit.margin(one[n]) >= -allowed_s for n, limit in spread.limits.items())]
        counting = good[:1] or sets[-1:]
        for name, limit in spread.limits.items():
            error_s = float(self.error_s[chosen].max(initial=allowed_s))
            if name == "period_std_s":
                error_s = 0
            values = [figures[name] for figures in counting]
            result = self.judge.within(self.prefix + name, values, limit, error_s=error_s, variant=variant)
            result = if_surely_timed(self.judge, result)
            if not sets:
                result = result.given(remark(_COUNT_IS_LOST))
            elif result.failed and len(sets) <= spread.repeats:
                result = result.inconclusive("the set may be repeated")
            elif result.failed and not spread.repeats:
                result = result.given(remark("no rule for repeating a set is known, so none was"))
            yield result


def _since_the_latest_start(numbers: Floats, chosen: Flags) -> Flags:
    """Returns which bursts still have their number, from the latest first burst on."""
    starts = np.flatnonzero(chosen & (numbers == 1))
    counted: Flags = ~np.isnan(numbers)
    if not len(starts):
        return np.zeros(len(numbers), bool)
    counted[: starts[-1]] = False
    return counted


def _periods_wanted(schedule: Schedule, phase: Phase, extras: int) -> int:
    if phase is schedule.phases[-1] and phase.spread:
        return phase.spread.count
    return len(schedule.numbers(phase)) - extras - phase.unsure


def results_by_phase(
    judge: Judge, prefix: str, schedule: Schedule, checked: CheckedBursts, chosen: Flags
) -> Iterator[Result]:
    """The chosen bursts may be of several starts of the schedule. The latest start must show every period."""
    places = places_by_phase(checked.columns, judge.requirements)
    period_s = checked["period_s"].values
    timed = chosen & ~np.isnan(period_s)
    error_s = np.fmax(places.error_s, judge.stated_error("period_s"))
    counted = timed & _since_the_latest_start(checked.columns["schedule_number"], chosen)
    periods = _Periods(judge, prefix, period_s, error_s, checked.run_s, counted)
    has_several_spreads = sum(phase.spread is not None for phase in schedule.phases) > 1

    for phase in schedule.phases:
        name = schedule.name_of(phase)
        in_phase = timed & np.array([one == phase for one in places.phases], bool)
        regular = in_phase & ~places.is_extra
        extra = in_phase & places.is_extra
        extras_wanted = sum(phase.is_extra(number) for number in schedule.numbers(phase))
        yield periods.of_a_phase(regular, phase.period, name, _periods_wanted(schedule, phase, extras_wanted))
        if phase.extra and (extras_wanted or extra.any()):
            yield periods.of_a_phase(extra, phase.extra, f"{name}: extra bursts", extras_wanted)
        if phase.spread and has_several_spreads:
            yield from periods.spread(regular & counted, phase.spread, name)
        elif phase.spread:
            yield from periods.spread(regular & counted, phase.spread, None)
