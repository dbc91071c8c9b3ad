"""Frequency stability over a sliding window of bursts (T.007 A.3.2.1)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bench.analysis.capture import Floats

WINDOW = 18
STABILITY = ("nominal_hz", "short_term", "slope_per_min", "residual")


def windows(time_s: Floats, f1_hz: Floats, f2_hz: Floats, f3_hz: Floats, series: Floats) -> dict[str, Floats]:
    """The four results, each against its window's last burst, and when that window opened.

    A window lies within one series of consecutive bursts, so none spans a gap. NaN marks no result.
    """
    result = {name: np.full(len(time_s), np.nan) for name in (*STABILITY, "window_start_s")}
    if len(time_s) < WINDOW:
        return result
    t, f1, f2, f3 = (sliding_window_view(column, WINDOW) for column in (time_s, f1_hz, f2_hz, f3_hz))
    minutes = (t - t.mean(axis=1, keepdims=True)) / 60
    drift = (f2 - f2[:, :1]) / f2[:, :1]
    drift = drift - drift.mean(axis=1, keepdims=True)
    slope = (minutes * drift).sum(axis=1) / (minutes**2).sum(axis=1)
    values = (
        f1.mean(axis=1),
        np.sqrt((((f2 - f3) / f2) ** 2).mean(axis=1) / 2),
        slope,
        np.sqrt(((drift - slope[:, None] * minutes) ** 2).mean(axis=1)),
        t[:, 0],
    )
    unbroken = series[WINDOW - 1 :] == series[: 1 - WINDOW]
    for column, value in zip(result.values(), values, strict=True):
        column[WINDOW - 1 :] = np.where(unbroken, value, np.nan)
    return result
