"""A schedule with phases: the periods of each, and the spread of the last."""

import numpy as np

from bench.analysis.capture import Flags, Floats
from bench.judging.rows import FAIL, PASS, Judge, Row
from bench.judging.ruling import Ruling, Table
from bench.judging.timing import place
from bench.standards.edition import Limit
from bench.standards.schedule import Schedule, Spread

_LOST = "the rack lost a burst, and with it the count"


def unsure(row: Row, least_s: float) -> Row:
    """A time that passes only by this rack's own error, which is more than a facility is allowed."""
    if row.verdict == PASS and row.margin is not None and row.margin <= -least_s:
        row.doubt("a quicker rack must decide")
    return row


def _spread(
    judge: Judge, prefix: str, spread: Spread, periods_s: Floats, slack_s: float, least_s: float, variant: str | None
) -> None:
    def figures(one: Floats) -> dict[str, float]:
        # The standard deviation divides by n − 1; the standard does not say.
        return {"period_shortest_s": one.min(), "period_longest_s": one.max(), "period_std_s": one.std(ddof=1)}

    count = spread.count
    sets = [figures(periods_s[at : at + count]) for at in range(0, len(periods_s) - count + 1, count)]
    sets = sets[: spread.repeats + 1]
    met = [one for one in sets if all(limit.margin(one[name]) >= -least_s for name, limit in spread.limits.items())]
    for name, limit in spread.limits.items():
        values = [one[name] for one in met[:1] or sets[-1:]]
        row = judge.values(
            f"{prefix}{name}", values, limit, slack=0 if name == "period_std_s" else slack_s, variant=variant
        )
        unsure(row, least_s).remark("" if sets else _LOST)
        if row.verdict == FAIL and len(sets) <= spread.repeats:
            row.verdict = PASS
            row.doubt("the set may be repeated")
        elif row.verdict == FAIL and not spread.repeats:
            row.remark("no rule for repeating a set is known, so none was")


def judge_phases(judge: Judge, prefix: str, schedule: Schedule, table: Table, ruling: Ruling, chosen: Flags) -> None:
    """Of the chosen bursts, which may be of several starts. One start must show every period."""
    placed, numbers, run_s = place(table, judge.requirements), table["schedule_number"], table["run_s"]
    least_s = judge.uncertainty.get("period_s", 0)
    errors_s, known = np.fmax(placed.error_s, least_s), chosen & ~np.isnan(ruling.values)
    starts = np.flatnonzero(chosen & (numbers == 1))
    counted = known & ~np.isnan(numbers) & (np.arange(len(run_s)) >= (starts[-1] if len(starts) else np.inf))

    def row_of(own: Flags, limit: Limit, variant: str, wanted: int) -> None:
        row = judge.values(
            f"{prefix}period_s", ruling.values[own], limit, at_s=run_s[own], slack=errors_s[own], variant=variant
        )
        if (seen := int((own & counted).sum())) < wanted:
            row.doubt(f"{seen} of {wanted} periods were timed: {_LOST}")
        unsure(row, least_s)

    several = sum(phase.spread is not None for phase in schedule.phases) > 1
    for phase in schedule.phases:
        own, name = known & np.array([one == phase for one in placed.phases], bool), schedule.name_of(phase)
        extras = sum(map(phase.is_extra, schedule.numbers(phase)))
        last = phase is schedule.phases[-1]
        wanted = phase.spread.count if last and phase.spread else len(schedule.numbers(phase)) - extras - phase.unsure
        row_of(own & ~placed.extra, phase.period, name, wanted)
        if phase.extra and (extras or (own & placed.extra).any()):
            row_of(own & placed.extra, phase.extra, f"{name}: extra bursts", extras)
        if phase.spread:
            steady = own & counted & ~placed.extra
            slack_s = float(errors_s[steady].max(initial=least_s))
            _spread(judge, prefix, phase.spread, ruling.values[steady], slack_s, least_s, name if several else None)
