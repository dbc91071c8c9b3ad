"""Random periods must come near both of their bounds, and must scatter (T.001 2.2.1), in every test."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bench.analysis.capture import Floats
from bench.analysis.stability import WINDOW
from bench.judging.bursts.checked import CheckedBursts, Chosen
from bench.judging.result import Reason, failure, finding
from bench.judging.schedule.periods import figures_of
from bench.judging.schedule.timing import places_by_phase
from bench.standards.edition import Limit
from bench.standards.quantities import quantity_of
from bench.standards.requirements import Requirements
from bench.standards.schedule import SPREAD

_SURE_SETS = 4  # T.007 lets a set be repeated three times, since a random one may lack a short or a long period
_TIMING_ERROR_S = 0.1


def _stuck(periods_s: Floats, least_std_s: float, count: int) -> list[Reason]:
    """The periods must scatter in every part of a run. These shares of the limit are far beyond chance."""
    for size, share, make in ((_SURE_SETS * count, 0.5, failure), (count, 0.2, partial(finding, "periods"))):
        if len(periods_s) >= size:
            std_s = float(sliding_window_view(periods_s, size).std(axis=1, ddof=1).min())
            if std_s < share * least_std_s:
                return [make(f"{size} periods in a row have a standard deviation of only {std_s:.2f} s")]
    return []


def _of_one_phase(periods_s: Floats, limits: Mapping[str, Limit], count: int, whole: bool) -> list[Reason]:
    """With few periods, chance may be the cause. That is then a finding, and no failure."""
    periods_s = periods_s[~np.isnan(periods_s)]
    if not whole:
        count -= 1  # a set of bursts has one period less
    if len(periods_s) < count:
        return []
    figures = figures_of(periods_s) | {"period_mean_s": periods_s.mean()}
    for name, limit in limits.items():
        if whole and limit.margin(figures[name]) < -_TIMING_ERROR_S:
            text = f"{quantity_of(name).label.lower()} of {len(periods_s)}: {figures[name]:.2f} s"
            if len(periods_s) >= _SURE_SETS * count:
                return [failure(text)]
            return [finding("periods", text)]
    if "period_std_s" not in limits:
        return []
    return _stuck(periods_s, limits["period_std_s"].min or 0, count)


def randomness(
    checked: CheckedBursts, requirements: Requirements, chosen: Chosen = True, whole: bool = True
) -> list[Reason]:
    """Checks the periods of each phase. Where they are few, `whole` is false, and they need only scatter."""
    periods = checked["period_s"]
    periods_s = np.where(chosen & ~periods.outside, periods.values, np.nan)
    if not requirements.schedule.phased:
        limits = {name: requirements.limits[name] for name in (*SPREAD, "period_mean_s") if name in requirements.limits}
        return _of_one_phase(periods_s, limits, WINDOW, whole)
    places = places_by_phase(checked.columns, requirements)
    reasons = []
    for schedule in requirements.schedules.values():
        for phase in schedule.phases:
            if phase.spread:
                in_phase = np.array([one is phase for one in places.phases], bool) & ~places.is_extra
                reasons += _of_one_phase(periods_s[in_phase], phase.spread.limits, phase.spread.count, whole)
    return reasons
