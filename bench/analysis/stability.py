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
    table = np.full((len(STABILITY) + 1, len(time_s)), np.nan)
    result = dict(zip((*STABILITY, "window_start_s"), table, strict=True))
    if len(time_s) < WINDOW:
        return result
    t, f1, f2, f3 = sliding_window_view(np.array([time_s, f1_hz, f2_hz, f3_hz]), WINDOW, axis=1)
    minutes = (t - t.sum(axis=1, keepdims=True) / WINDOW) / 60
    drift = (f2 - f2[:, :1]) / f2[:, :1]
    drift = drift - drift.sum(axis=1, keepdims=True) / WINDOW
    slope = (minutes * drift).sum(axis=1) / (minutes**2).sum(axis=1)
    values = (
        f1.sum(axis=1) / WINDOW,
        np.sqrt((((f2 - f3) / f2) ** 2).sum(axis=1) / (2 * WINDOW)),
        slope,
        np.sqrt(((drift - slope[:, None] * minutes) ** 2).sum(axis=1) / WINDOW),
        t[:, 0],
    )
    unbroken = series[WINDOW - 1 :] == series[: 1 - WINDOW]
    table[:, WINDOW - 1 :] = np.where(unbroken, values, np.nan)
    return result
