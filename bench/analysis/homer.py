"""The 121.5 MHz homer, from analyzer traces in dBm."""

import numpy as np

from bench.analysis.capture import Floats

_ABOVE_NOISE_DB = 20


def homer_line(frequency_hz: Floats, level_dbm: Floats) -> tuple[float, float] | None:
    """Frequency and peak level; None if nothing stands out of the noise."""
    if level_dbm.max() < np.median(level_dbm) + _ABOVE_NOISE_DB:
        return None
    # The middle of the line, since the swept tone's sidebands flatten its top.
    top = frequency_hz[level_dbm > level_dbm.max() - 3]
    return float(top.min() + top.max()) / 2, float(level_dbm.max())


def duty_cycle_pct(level_dbm: Floats) -> float:
    """On-time between the first and last start in a zero-span trace, which spans whole periods."""
    on = level_dbm > level_dbm.max() - 10
    starts = np.flatnonzero(on[1:] & ~on[:-1]) + 1
    if len(starts) < 2:
        return float(100 * on.mean())
    whole = on[starts[0] : starts[-1]]
    # A peak detector counts the point at each end of a break as on: one too many, on average.
    return float(100 * (whole.sum() - (len(starts) - 1)) / len(whole))
