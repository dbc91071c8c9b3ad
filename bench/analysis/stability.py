"""Frequency stability over a sliding window of bursts (T.007 A.3.2.1)."""

import numpy as np

from bench.analysis.capture import Floats

WINDOW = 18
NOMINAL_PERIOD_S = 50.0
STABILITY = ("nominal_hz", "short_term", "slope_per_min", "residual")
_AT_ONCE = 1000  # windows, so that memory does not grow with the run
_BACK = np.arange(1 - WINDOW, 1)  # a window's bursts, counted from its last


def _results(t: Floats, f1: Floats, f2: Floats, f3: Floats) -> tuple[Floats, ...]:
    """Each row is a window."""
    minutes = (t - t.sum(axis=1, keepdims=True) / WINDOW) / 60
    drift = (f2 - f2[:, :1]) / f2[:, :1]
    drift = drift - drift.sum(axis=1, keepdims=True) / WINDOW
    slope = (minutes * drift).sum(axis=1) / (minutes**2).sum(axis=1)
    return (
        f1.sum(axis=1) / WINDOW,
        np.sqrt((((f2 - f3) / f2) ** 2).sum(axis=1) / (2 * WINDOW)),
        slope,
        np.sqrt(((drift - slope[:, None] * minutes) ** 2).sum(axis=1) / WINDOW),
        t[:, 0],
    )


def windows(time_s: Floats, f1_hz: Floats, f2_hz: Floats, f3_hz: Floats, series: Floats) -> dict[str, Floats]:
    """The four results, each against its window's last burst, and when that window opened.

    A window lies within one series of consecutive bursts, so none spans a gap. NaN marks no result.
    """
    table = np.full((len(STABILITY) + 1, len(time_s)), np.nan)
    inputs = np.array([time_s, f1_hz, f2_hz, f3_hz, series])
    for last in range(WINDOW - 1, len(time_s), _AT_ONCE):
        lasts = np.arange(last, min(last + _AT_ONCE, len(time_s)))
        *columns, own = inputs.take(lasts[:, None] + _BACK, axis=1)
        table[:, last : last + _AT_ONCE] = np.where(own[:, 0] == own[:, -1], _results(*columns), np.nan)
    return dict(zip((*STABILITY, "window_start_s"), table, strict=True))
