"""Each burst's place in its schedule: the time since the one before it, and the first burst's delay."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bench.analysis.capture import Flags, Floats
from bench.analysis.timing import CLOCKS, LARGEST_PERIOD_ERROR_S, periods
from bench.judging.bursts.limit_result import Columns, LimitResult, LimitResults, none_of, without_values
from bench.standards.edition import Limit
from bench.standards.requirements import Requirements
from bench.standards.schedule import ACTIVATION, Phase, Schedule

COLUMNS = ("run_s", "time_s", "time_error_s", "stamp_s", "series", "schedule", "schedule_s", "schedule_number")


@dataclass(frozen=True)
class Places:
    """Where each burst stands in its schedule.

    An extra burst's period is its delay. The periods of the other bursts are taken as if it were absent.
    """

    period_s: Floats
    error_s: Floats
    phases: Sequence[Phase]
    is_extra: Flags
    is_first: Flags
    wrong_designators: dict[int, str]  # by index, why a burst should have the designator, or should not

    @property
    def limits(self) -> list[Limit]:
        return [_limit_in(phase, is_extra) for phase, is_extra in zip(self.phases, self.is_extra, strict=True)]


@dataclass(frozen=True)
class _Place:
    """What its number, its time and its message tell of one burst."""

    phases: list[Phase]  # those that it may belong to
    is_extra: bool = False
    is_unsure: bool = False  # it may be an extra burst, or a regular one
    wrong_designator: str = ""


def _limit_in(phase: Phase, is_extra: bool) -> Limit:
    if is_extra and phase.extra:
        return phase.extra
    return phase.period


def _schedules_of(columns: Columns, requirements: Requirements) -> list[Schedule]:
    """A schedule that the beacon is no longer declared to have counts as that of an activation."""
    return [requirements.schedules.get(name or ACTIVATION, requirements.schedule) for name in columns["schedule"]]


def _since_s(columns: Columns) -> Floats:
    """Returns the time of each burst since its schedule began."""
    return np.where(np.isnan(columns["schedule_s"]), columns["time_s"], columns["schedule_s"])


def _periods_among(columns: Columns, chosen: Flags) -> tuple[Floats, Floats]:
    """Returns the periods of the chosen bursts and their errors, as if the other bursts were absent."""
    period_s = np.full(len(chosen), np.nan)
    error_s = np.full(len(chosen), np.nan)
    period_s[chosen], error_s[chosen] = periods(*(columns[name][chosen] for name in CLOCKS))
    return period_s, error_s


def _phases_near(schedule: Schedule, since_s: float) -> list[Phase]:
    """Returns the phases that a burst may belong to, if the burst before it was not heard."""
    near = [*schedule.following(since_s), *schedule.following(since_s - schedule.longest_s)]
    return [phase for phase in schedule.phases if phase in near]


def _place(phases: list[Phase], number: float, has_designator: bool | None) -> _Place:
    """`number` is NaN once the count is lost, and `has_designator` is None if the message was not read."""
    is_prescribed = not np.isnan(number) and all(phase.designators is not None for phase in phases)
    if is_prescribed:
        wanted = int(number) in (phases[0].designators or ())
        wrong = ""
        if wanted and has_designator is False:
            wrong = f"burst {number:.0f} of the schedule lacks the designator, or other rotating field"
        elif has_designator and not wanted:
            wrong = f"burst {number:.0f} of the schedule has the designator, or other rotating field"
        return _Place(phases, phases[0].is_extra(int(number)), wrong_designator=wrong)
    if has_designator is False or not any(phase.extra for phase in phases):
        return _Place(phases)
    surely_extra = has_designator and all(phase.extra and phase.designators for phase in phases)
    return _Place(phases, is_extra=True, is_unsure=not surely_extra)


def _each_place(columns: Columns, requirements: Requirements, period_s: Floats) -> list[_Place]:
    """A burst is placed by its number, as long as none was lost. After that its time may allow for two phases."""
    since_s = _since_s(columns)
    last_regular_s = -np.inf
    places = []
    for index, schedule in enumerate(_schedules_of(columns, requirements)):
        number = columns["schedule_number"][index]
        if not np.isnan(number):
            phases = schedule.of_burst(int(number))
        elif np.isnan(period_s[index]):
            phases = _phases_near(schedule, since_s[index])
        else:
            phases = schedule.following(last_regular_s)
        has_designator = None
        if isinstance(columns["message_hex"][index], str):
            has_designator = requirements.family.messages.state_in(columns["message_hex"][index]).designator
        places.append(_place(phases, number, has_designator))
        if not places[-1].is_extra:
            last_regular_s = since_s[index]
    return places


def _best_phase(place: _Place, period_s: float) -> Phase:
    """Returns the phase, among those that a burst may belong to, which its period fits best."""
    margins = [_limit_in(phase, place.is_extra).margin(period_s) for phase in place.phases]
    return place.phases[int(np.argmax(margins))]


def places_by_phase(columns: Columns, requirements: Requirements) -> Places:
    """Places the bursts of a beacon whose period changes."""
    any_period_s, any_error_s = periods(*(columns[name] for name in CLOCKS))
    places = _each_place(columns, requirements, any_period_s)
    is_extra = np.array([place.is_extra for place in places], bool)
    is_unsure = np.array([place.is_unsure for place in places], bool)
    follows_an_unsure = np.append(False, is_unsure)[:-1]
    regular_s, regular_error_s = _periods_among(columns, ~is_extra)
    period_s = np.where(is_extra, any_period_s, regular_s)
    period_s[is_unsure | follows_an_unsure] = np.nan
    return Places(
        period_s=period_s,
        error_s=np.where(is_extra, any_error_s, regular_error_s),
        phases=[_best_phase(place, one_s) for place, one_s in zip(places, period_s, strict=True)],
        is_extra=is_extra,
        is_first=columns["schedule_number"] == 1,  # by its time alone, it could be the second after a lost first
        wrong_designators={at: place.wrong_designator for at, place in enumerate(places) if place.wrong_designator},
    )


def _places_in_one_phase(columns: Columns, schedule: Schedule) -> Places:
    """Places the bursts of a beacon that has only one period."""
    run_s = columns["run_s"]
    period_s, error_s = periods(*(columns[name] for name in CLOCKS))
    before_s = np.concatenate((run_s[:1], run_s[:-1]))
    began_s = run_s - _since_s(columns)
    is_first = (began_s > before_s) | (run_s == before_s)
    return Places(period_s, error_s, [schedule.phases[0]] * len(run_s), none_of(columns), is_first, {})


def _beyond_error(times_s: Floats, error_s: Floats, limits: list[Limit], exempt: Flags, shown: Limit) -> LimitResult:
    """A time is outside only if it is so by more than the bench's own error. One that is unsure is no evidence."""
    low_s = np.array([limit.min or -np.inf for limit in limits])
    high_s = np.array([limit.max or np.inf for limit in limits])
    outside = (times_s + error_s < low_s) | (times_s - error_s > high_s)
    is_evidence = outside | (error_s <= LARGEST_PERIOD_ERROR_S)
    return LimitResult(np.where(is_evidence, times_s, np.nan), outside, exempt, shown)


def _with_each_phase_named(period: LimitResult, places: Places) -> LimitResult:
    limits = places.limits
    reasons = {}
    for index in np.flatnonzero(period.outside).tolist():
        wanted = f"{limits[index].min:g} to {limits[index].max:g} s"
        reasons[index] = f"a period of {places.period_s[index]:.2f} s, where its phase has {wanted}"
    return replace(period, reasons=reasons)


def check_timing(columns: Columns, requirements: Requirements, switch_error_s: float, exempt: Flags) -> LimitResults:
    """Checks each period, the delay of each first burst, and which bursts have the designator."""
    phased = requirements.schedule.phased
    if phased:
        places = places_by_phase(columns, requirements)
    else:
        places = _places_in_one_phase(columns, requirements.schedule)
    least_error_s = requirements.edition.uncertainty.get("period_s", 0)

    period_error_s = np.maximum(places.error_s, least_error_s)
    period = _beyond_error(places.period_s, period_error_s, places.limits, exempt, requirements.limits["period_s"])
    if phased:
        period = _with_each_phase_named(period, places)

    is_timed = ~np.isnan(columns["time_error_s"])
    first = _beyond_error(
        times_s=np.where(places.is_first & is_timed, _since_s(columns), np.nan),
        error_s=np.maximum(columns["time_error_s"] + switch_error_s, least_error_s),
        limits=[schedule.first for schedule in _schedules_of(columns, requirements)],
        exempt=~places.is_first,  # it comes in the warm-up by its nature, so the warm-up does not exempt it
        shown=requirements.limits["first_burst_s"],
    )
    designator = without_values(exempt, seen=True).outside_at(places.wrong_designators)
    return {"period_s": period, "first_burst_s": first, "designator": designator}
