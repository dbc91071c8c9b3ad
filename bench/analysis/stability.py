"""Frequency stability over a sliding window of bursts (T.007 A.3.2.1)."""

import numpy as np

from bench.analysis.capture import Floats

WINDOW = 18
NOMINAL_PERIOD_S = 50.0
STABILITY = ("nominal_hz", "short_term", "slope_per_min", "residual")
_AT_ONCE = 1000  # windows, so that memory does not grow with the run
_BACK = np.arange(1 - WINDOW, 1)  # a window's bursts, counted from its last


def _results(time_s: Floats, f1: Floats, f2: Floats, f3: Floats) -> dict[str, Floats]:
    """Returns the results of some windows. Each row of the arguments is one window."""
    minutes = (time_s - time_s.mean(axis=1, keepdims=True)) / 60
    drift = (f2 - f2[:, :1]) / f2[:, :1]
    drift = drift - drift.mean(axis=1, keepdims=True)
    slope = np.sum(minutes * drift, axis=1) / np.sum(minutes**2, axis=1)
    return {
        "nominal_hz": f1.mean(axis=1),
        "short_term": np.sqrt(np.sum(((f2 - f3) / f2) ** 2, axis=1) / (2 * WINDOW)),
        "slope_per_min": slope,
        "residual": np.sqrt(np.mean((drift - slope[:, None] * minutes) ** 2, axis=1)),
        "window_start_s": time_s[:, 0],
    }


def windows(time_s: Floats, f1_hz: Floats, f2_hz: Floats, f3_hz: Floats, series: Floats) -> dict[str, Floats]:
    """Returns the four results, each against its window's last burst, and when that window opened.

    A window lies within one series of consecutive bursts, so none spans a gap. NaN marks no result.
    """
    table = {name: np.full(len(time_s), np.nan) for name in (*STABILITY, "window_start_s")}
    inputs = np.array([time_s, f1_hz, f2_hz, f3_hz, series])
    for last in range(WINDOW - 1, len(time_s), _AT_ONCE):
        lasts = np.arange(last, min(last + _AT_ONCE, len(time_s)))
        *columns, series_of = inputs[:, lasts[:, None] + _BACK]
        in_one_series = series_of[:, 0] == series_of[:, -1]
        for name, values in _results(*columns).items():
            table[name][lasts] = np.where(in_one_series, values, np.nan)
    return table
