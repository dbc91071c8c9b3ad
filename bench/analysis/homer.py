"""The 121.5 MHz homer, from analyzer traces in dBm."""

from collections.abc import Sequence

import numpy as np

from bench.analysis.capture import Flags, Floats

_ABOVE_NOISE_DB = 20
_OFF_DB = 10  # below the peak


def homer_line(frequency_hz: Floats, level_dbm: Floats) -> tuple[float, float] | None:
    """Returns the homer's frequency and peak level, or None if nothing stands out of the noise."""
    if level_dbm.max() < np.median(level_dbm) + _ABOVE_NOISE_DB:
        return None
    # The middle of the line, since the swept tone's sidebands flatten its top.
    top = frequency_hz[level_dbm > level_dbm.max() - 3]
    return float(top.min() + top.max()) / 2, float(level_dbm.max())


def duty_cycle_pct(level_dbm: Floats) -> float:
    """Returns the on-time between the first and last start in a zero-span trace, which spans whole periods."""
    on = level_dbm > level_dbm.max() - _OFF_DB
    starts = np.flatnonzero(on[1:] & ~on[:-1]) + 1
    if len(starts) < 2:
        return float(100 * on.mean())
    whole = on[starts[0] : starts[-1]]
    # A peak detector counts the point at each end of a break as on: one too many, on average.
    return float(100 * (whole.sum() - (len(starts) - 1)) / len(whole))


def homer_is_off(level_dbm: Floats, peak_dbm: float) -> Flags:
    """Returns the points at which the homer is off.

    `peak_dbm` is its level when on, at the analyzer's input: a trace with no break cannot be told from noise.
    """
    return level_dbm <= peak_dbm - _OFF_DB


def homer_overlaps(
    level_dbm: Floats, sweep_s: float, peak_dbm: float, bursts_s: Sequence[tuple[float, float]], error_s: float = 0
) -> bool | None:
    """Whether the homer was on during a burst (T.001 4.5.3). None if no point of the trace lies wholly within one.

    Each burst is its start and end from the start of the trace, and either may be off by `error_s`.
    """
    times_s = np.linspace(0, sweep_s, len(level_dbm))
    margin_s = error_s + sweep_s / (len(level_dbm) - 1) / 2  # a point shows the peak of all the time round it
    inside = np.zeros(len(level_dbm), bool)
    for start_s, end_s in bursts_s:
        inside |= (times_s > start_s + margin_s) & (times_s < end_s - margin_s)
    if not inside.any():
        return None
    return not homer_is_off(level_dbm[inside], peak_dbm).all()
