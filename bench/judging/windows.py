"""Frequency stability, over windows that reach across a short gap too."""

import numpy as np

from bench.analysis.capture import Flags, Floats
from bench.analysis.stability import WINDOW, windows
from bench.judging.ruling import Ruling, Table, Terms, overlapping
from bench.standards.requirements import MEDIUM_TERM, Requirements

# A beacon in its case follows the air with a time constant of some minutes, and its oscillator with it.
AFTERMATH_S = 1800.0
ASTRAY = "only while the temperature was out of tolerance, or just after"
BRIDGED = "only in windows that reach across a gap"
COLUMNS = ("run_s", "time_s", "f1_hz", "f2_hz", "f3_hz")
NEEDS = {
    "nominal_hz": ("f1_hz",),
    "short_term": ("f2_hz", "f3_hz"),
    "slope_per_min": ("f2_hz",),
    "residual": ("f2_hz",),
}


def _fit(table: Table, usable: Flags, requirements: Requirements) -> dict[str, Floats]:
    """Each window takes the last 18 usable bursts at their true times, unless a long gap lies between two."""
    missed_s, run_s = requirements.missed_s, table["run_s"][usable]
    apart_s = run_s - np.concatenate((run_s[:1], run_s[:-1]))
    stretch = (apart_s > requirements.edition["gap_longest_s"] + missed_s).cumsum(dtype=float)
    found = windows(run_s, table["f1_hz"][usable], table["f2_hz"][usable], table["f3_hz"][usable], stretch)
    holes = (apart_s > missed_s).cumsum(dtype=float)
    found["holes"] = holes - holes[np.maximum(np.arange(len(holes)) - WINDOW + 1, 0)]
    spread = np.full((len(found), len(usable)), np.nan)
    spread[:, usable] = list(found.values())
    return dict(zip(found, spread, strict=True))


def _outside_slope(values: Floats, run_s: Floats, terms: Terms) -> Flags:
    """A window has the limit of its last burst."""
    outside, after_s = np.zeros(len(values), bool), -np.inf
    for number, (until_s, limit) in enumerate(terms.slopes, 1):
        outside |= limit.outside(values) & (run_s > after_s) & ((run_s <= until_s) | (number == len(terms.slopes)))
        after_s = until_s
    return outside


def rule_windows(table: Table, requirements: Requirements, terms: Terms) -> dict[str, Ruling]:
    """By quantity. Where the table has a column of that name, its ready-made windows come first."""
    run_s, fits, rulings = table["run_s"], dict[bytes, dict[str, Floats]](), {}
    for name in requirements.windowed:
        usable = ~np.isnan(sum(table[column] for column in NEEDS[name]))
        if (key := usable.tobytes()) not in fits:
            fits[key] = _fit(table, usable, requirements)
        values, reach_s, bridged = fits[key][name], fits[key]["window_start_s"], fits[key]["holes"] > 0
        if name in table:
            ready = ~np.isnan(table[name])
            reach_s = np.where(ready & (bridged | np.isnan(reach_s)), run_s - terms.ready_window_s, reach_s)
            values, bridged = np.where(ready, table[name], values), bridged & ~ready
        excused = np.fmin(reach_s, run_s) < terms.judged_from_s
        if name in MEDIUM_TERM:
            excused |= run_s <= terms.settled_s
            if settling_s := requirements.edition.get("settling_s"):
                excused |= np.fmin(reach_s, run_s) - run_s + table["time_s"] < settling_s
        limit = requirements.limits[name]
        ruling = rulings[name] = Ruling(values, limit.outside(values), excused, limit, reach_s=reach_s)
        if name == "slope_per_min" and terms.slopes:
            ruling.outside, ruling.limit = _outside_slope(values, run_s, terms), terms.slopes[-1][1]
        ruling.doubt(BRIDGED, bridged)
        ruling.doubt(ASTRAY, overlapping(reach_s, run_s, terms.excursions, AFTERMATH_S))
    return rulings


def in_some_window(ruling: Ruling, run_s: Floats, judged_from_s: float) -> Flags:
    """Which bursts lie within a window that does not reach back into the warm-up."""
    assert ruling.reach_s is not None
    opens_s = np.where(~np.isnan(ruling.values) & (ruling.reach_s >= judged_from_s), ruling.reach_s, np.inf)
    found: Flags = np.minimum.accumulate(opens_s[::-1])[::-1] <= run_s
    return found
