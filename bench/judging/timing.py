"""Each burst's place in its schedule: the time since the one before it, and the first burst's delay."""

from dataclasses import dataclass

import numpy as np

from bench.analysis.capture import Flags, Floats
from bench.analysis.timing import CLOCKS, VAGUEST_PERIOD_S, periods
from bench.judging.ruling import Ruling, Table, Terms
from bench.standards.edition import Limit
from bench.standards.requirements import Requirements
from bench.standards.schedule import ACTIVATION, Phase, Schedule

COLUMNS = ("run_s", "time_s", "time_error_s", "stamp_s", "series", "schedule", "schedule_s", "schedule_number")


@dataclass
class Placed:
    """By burst. An extra burst's period is its delay, and the others' are taken as if it were absent."""

    period_s: Floats
    error_s: Floats
    phases: list[Phase]
    extra: Flags
    designators: dict[int, str]  # what is wrong with where they come

    def limit(self, index: int) -> Limit:
        phase = self.phases[index]
        return phase.extra if self.extra[index] and phase.extra else phase.period


def schedules_of(table: Table, requirements: Requirements) -> list[Schedule]:
    """A schedule that the beacon is no longer declared to have counts as that of an activation."""
    return [requirements.schedules.get(name or ACTIVATION, requirements.schedule) for name in table["schedule"]]


def _since_s(table: Table) -> Floats:
    return np.where(np.isnan(table["schedule_s"]), table["time_s"], table["schedule_s"])


def _periods(table: Table, chosen: Flags) -> tuple[Floats, Floats]:
    """As if the other bursts were absent."""
    found = np.full((2, len(chosen)), np.nan)
    found[:, chosen] = periods(*(table[name][chosen] for name in CLOCKS))
    return found[0], found[1]


def place(table: Table, requirements: Requirements) -> Placed:
    """By a burst's number, as long as none was lost. After that by its time, which may allow for two phases."""
    count, since_s = len(table["run_s"]), _since_s(table)
    period_s, error_s = periods(*(table[name] for name in CLOCKS))
    placed = Placed(period_s, error_s, [requirements.schedule.phases[0]] * count, np.zeros(count, bool), {})
    if not requirements.phased:
        return placed
    possible, unsure, before_s = [], np.zeros(count, bool), -np.inf
    for index, schedule in enumerate(schedules_of(table, requirements)):
        number, text = table["schedule_number"][index], table["message_hex"][index]
        carries = requirements.family.said(text).designator if isinstance(text, str) else None
        phases = schedule.following(before_s) if np.isnan(number) else schedule.of_burst(int(number))
        if np.isnan(number) and np.isnan(period_s[index]):  # the one before it was not heard
            own_s = since_s[index]
            near = [*schedule.following(own_s), *schedule.following(own_s - schedule.longest_s)]
            phases = [phase for phase in schedule.phases if phase in near]
        if not np.isnan(number) and all(phase.designators is not None for phase in phases):
            placed.extra[index], wanted = phases[0].is_extra(int(number)), int(number) in (phases[0].designators or ())
            if carries not in (None, wanted):
                how = "lacks" if wanted else "has"
                placed.designators[index] = (
                    f"burst {number:.0f} of the schedule {how} the designator, or other rotating field"
                )
        elif carries is not False and any(phase.extra for phase in phases):
            placed.extra[index] = True
            unsure[index] = carries is None or not all(phase.extra and phase.designators for phase in phases)
        possible.append(phases)
        before_s = before_s if placed.extra[index] else since_s[index]
    regular_s, regular_error_s = _periods(table, ~placed.extra)
    placed.period_s = np.where(
        unsure | np.append(False, unsure)[:count], np.nan, np.where(placed.extra, period_s, regular_s)
    )
    placed.error_s = np.where(placed.extra, error_s, regular_error_s)
    for index, phases in enumerate(possible):
        margins = [
            ((phase.extra if placed.extra[index] else None) or phase.period).margin(placed.period_s[index])
            for phase in phases
        ]
        placed.phases[index] = phases[int(np.argmax(margins))]
    return placed


def _beyond_error(values: Floats, error_s: Floats, limits: list[Limit], excused: Flags, shown: Limit) -> Ruling:
    """A time is outside only by more than the bench's own error."""
    low, high = np.array([(limit.min or -np.inf, limit.max or np.inf) for limit in limits]).reshape(-1, 2).T
    outside = (values + error_s < low) | (values - error_s > high)
    return Ruling(np.where(outside | (error_s <= VAGUEST_PERIOD_S), values, np.nan), outside, excused, shown)


def rule_timing(table: Table, requirements: Requirements, terms: Terms, excused: Flags) -> dict[str, Ruling]:
    least_s, limits = requirements.edition.uncertainty.get("period_s", 0), requirements.limits
    run_s, error_s, since_s, placed = table["run_s"], table["time_error_s"], _since_s(table), place(table, requirements)
    own = [placed.limit(index) for index in range(len(run_s))]
    period = _beyond_error(placed.period_s, np.maximum(placed.error_s, least_s), own, excused, limits["period_s"])
    before = np.maximum(np.arange(len(run_s)) - 1, 0)
    is_first = (run_s - since_s > run_s[before]) | (run_s == run_s[before])
    if requirements.phased:  # a late one may be the second, if the first was lost
        is_first = table["schedule_number"] == 1
    first = _beyond_error(
        np.where(is_first & ~np.isnan(error_s), since_s, np.nan),
        np.maximum(error_s + terms.switch_error_s, least_s),
        [schedule.first for schedule in schedules_of(table, requirements)],
        ~is_first,  # it comes in a warm-up by its nature, so that is no excuse
        limits["first_burst_s"],
    )
    rulings = {"period_s": period, "first_burst_s": first}
    if requirements.phased:
        for index in np.flatnonzero(period.outside).tolist():
            wanted = f"{own[index].min:g} to {own[index].max:g} s"
            period.reasons[index] = f"a period of {placed.period_s[index]:.2f} s, where its phase has {wanted}"
        rulings["designator"] = Ruling(np.zeros(len(run_s)), np.zeros(len(run_s), bool), excused)
        for index, reason in placed.designators.items():
            rulings["designator"].blame(index, reason)
    return rulings
