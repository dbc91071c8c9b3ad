"""Frequency stability, over windows of 18 bursts. A window may reach across a short gap."""

from dataclasses import dataclass, replace

import numpy as np

from bench.analysis.capture import Flags, Floats
from bench.analysis.stability import WINDOW, windows
from bench.judging.bursts.limit_result import (
    BurstConditions,
    Columns,
    LimitResult,
    LimitResults,
    Unsure,
    overlapping,
)
from bench.judging.bursts.signal import counter_apart_hz
from bench.standards.requirements import AGREEMENT, MEDIUM_TERM, Requirements

# A beacon in its case follows the air with a time constant of some minutes, and its oscillator with it.
AFTERMATH_S = 1800.0
COLUMNS = ("run_s", "time_s", "f1_hz", "f2_hz", "f3_hz", "counter_hz")
# The columns that each quantity is calculated from.
NEEDS = {
    "nominal_hz": ("f1_hz",),
    "short_term": ("f2_hz", "f3_hz"),
    "slope_per_min": ("f2_hz",),
    "residual": ("f2_hz",),
}


@dataclass(frozen=True)
class _Windows:
    """One quantity of the window that ends at each burst."""

    values: Floats
    start_s: Floats
    across_a_gap: Flags


def _fit(columns: Columns, usable: Flags, requirements: Requirements) -> dict[str, Floats]:
    """Each window takes the last 18 usable bursts at their true times, unless a long gap lies between two of them."""
    run_s = columns["run_s"][usable]
    apart_s = np.diff(run_s, prepend=run_s[:1])
    after_a_long_gap = apart_s > requirements.edition["gap_longest_s"] + requirements.missed_s
    stretch = after_a_long_gap.cumsum(dtype=float)
    fitted = windows(run_s, columns["f1_hz"][usable], columns["f2_hz"][usable], columns["f3_hz"][usable], stretch)

    gaps_so_far = (apart_s > requirements.missed_s).cumsum(dtype=float)
    first_of_window = np.maximum(np.arange(len(run_s)) - WINDOW + 1, 0)
    fitted["gaps"] = gaps_so_far - gaps_so_far[first_of_window]

    for_every_burst = np.full((len(fitted), len(usable)), np.nan)
    for_every_burst[:, usable] = list(fitted.values())
    return dict(zip(fitted, for_every_burst, strict=True))


def _with_ready_made(own: _Windows, ready_values: Floats, ready_start_s: Floats) -> _Windows:
    """Where an imported table gives a window's result, that comes first."""
    is_ready = ~np.isnan(ready_values)
    start_is_unknown = own.across_a_gap | np.isnan(own.start_s)
    return _Windows(
        values=np.where(is_ready, ready_values, own.values),
        start_s=np.where(is_ready & start_is_unknown, ready_start_s, own.start_s),
        across_a_gap=own.across_a_gap & ~is_ready,
    )


def _exempt(name: str, start_s: Floats, columns: Columns, settling_s: float, conditions: BurstConditions) -> Flags:
    """A window is exempt if it opens in the warm-up. Its slope and residual also are while the beacon settles."""
    run_s = columns["run_s"]
    opens_s = np.fmin(start_s, run_s)
    exempt: Flags = opens_s < conditions.judged_from_s
    if name in MEDIUM_TERM:
        exempt |= run_s <= conditions.settled_s
        if settling_s:
            opens_after_switch_on_s = opens_s - run_s + columns["time_s"]
            exempt |= opens_after_switch_on_s < settling_s
    return exempt


def _by_segment(slope: LimitResult, run_s: Floats, conditions: BurstConditions) -> LimitResult:
    """A window has the slope limit that holds at its last burst."""
    *earlier, (_, last_limit) = conditions.slopes
    outside = last_limit.outside(slope.values)
    for until_s, limit in reversed(earlier):
        outside = np.where(run_s <= until_s, limit.outside(slope.values), outside)
    return replace(slope, outside=outside, limit=last_limit)


def _against_the_counter(nominal: LimitResult, columns: Columns) -> LimitResult:
    apart_hz = counter_apart_hz(columns)
    if not apart_hz.any():
        return nominal
    mean_apart_hz = np.convolve(apart_hz, np.ones(WINDOW) / WINDOW)[: len(apart_hz)]
    _, allowed_hz = AGREEMENT["f1_hz"]
    return nominal.disputed_by(nominal.values + mean_apart_hz, allowed_hz)


def check_windows(columns: Columns, requirements: Requirements, conditions: BurstConditions) -> LimitResults:
    """Checks each quantity that is calculated from a window."""
    run_s = columns["run_s"]
    fits: dict[bytes, dict[str, Floats]] = {}  # by the bursts that are usable, which seldom differ between quantities
    results = {}
    for name in requirements.windowed:
        usable = ~np.isnan(sum(columns[needed] for needed in NEEDS[name]))
        if usable.tobytes() not in fits:
            fits[usable.tobytes()] = _fit(columns, usable, requirements)
        fit = fits[usable.tobytes()]
        found = _Windows(fit[name], fit["window_start_s"], fit["gaps"] > 0)
        if name in columns:
            found = _with_ready_made(found, columns[name], run_s - conditions.ready_window_s)

        limit = requirements.limits[name]
        settling_s = max(requirements.edition.get("settling_s"), conditions.settling_s)
        exempt = _exempt(name, found.start_s, columns, settling_s, conditions)
        result = LimitResult(found.values, limit.outside(found.values), exempt, limit, window_start_s=found.start_s)
        if name == "slope_per_min" and conditions.slopes:
            result = _by_segment(result, run_s, conditions)
        if name == "nominal_hz":
            result = _against_the_counter(result, columns)
        disturbed = overlapping(found.start_s, run_s, conditions.excursions, AFTERMATH_S)
        result = result.unsure_where(Unsure.ACROSS_A_GAP, found.across_a_gap)
        results[name] = result.unsure_where(Unsure.AFTER_AN_EXCURSION, disturbed)
    return results


def in_some_window(result: LimitResult, run_s: Floats, judged_from_s: float) -> Flags:
    """Returns which bursts lie within a window that does not reach back into the warm-up."""
    assert result.window_start_s is not None
    counts = ~np.isnan(result.values) & (result.window_start_s >= judged_from_s)
    opens_s = np.where(counts, result.window_start_s, np.inf)
    earliest_of_the_later_s = np.minimum.accumulate(opens_s[::-1])[::-1]
    covered: Flags = earliest_of_the_later_s <= run_s
    return covered
