"""What every way of drawing a plot needs: its colours, its ticks, and the thinning that keeps every extreme."""

import math
from dataclasses import replace

import numpy as np

from bench.analysis.capture import Floats
from bench.judging.outcome import Curve, CurveKind, Plot

COLOURS = ("1F4E79", "C55A11", "548235", "7030A0", "7F6000", "2E75B6")
_BUCKETS = 150
_MOST_STEPS = 8  # between the ticks of an axis


def thin(curve: Curve, buckets: int = _BUCKETS) -> Curve:
    """Keeps the ends, the least and greatest value of each bucket, and a break where a bucket has one."""
    x = np.asarray(curve.x, float)
    y = np.asarray(curve.y, float)
    if len(x) <= 3 * buckets or not curve.is_data:
        return replace(curve, x=x, y=y)
    size = math.ceil(len(y) / buckets)
    grid = np.pad(y, (0, -len(y) % size), "edge").reshape(-1, size)
    starts = size * np.arange(len(grid))
    blank = np.isnan(grid)
    least = starts + np.where(blank, np.inf, grid).argmin(axis=1)
    greatest = starts + np.where(blank, -np.inf, grid).argmax(axis=1)
    breaks = (starts + blank.argmax(axis=1))[blank.any(axis=1)]
    last = len(y) - 1
    kept = np.unique(np.minimum(np.concatenate(([0, last], least, greatest, breaks)), last))
    return replace(curve, x=x[kept], y=y[kept])


def _ticks(values: Floats, air: float) -> list[float]:
    """Returns round ticks that take in the values, with the share `air` to spare at each end."""
    known = values[np.isfinite(values)]
    if len(known) == 0:
        known = np.array([0.0, 1.0])
    least = float(known.min())
    greatest = float(known.max())
    spare = 0.5
    if greatest > least:
        spare = (greatest - least) * air
    low = least - spare
    high = greatest + spare
    if least >= 0:
        low = max(0, low)
    decade = 10 ** np.floor(np.log10((high - low) / _MOST_STEPS))
    step = next(factor * decade for factor in (1, 2, 5, 10) if (high - low) / (factor * decade) <= _MOST_STEPS)
    return [round(float(step * count), 12) for count in range(math.floor(low / step), math.ceil(high / step) + 1)]


def ticks_of(plot: Plot) -> tuple[list[float], list[float]]:
    """Returns the ticks of the x axis and of the y axis, which take in the data and the limits."""
    drawn = [curve for curve in plot.curves if curve.is_data or curve.kind is CurveKind.LIMIT]
    x = np.concatenate([np.asarray(curve.x, float) for curve in drawn])
    y = np.concatenate([np.asarray(curve.y, float) for curve in drawn])
    return _ticks(x, air=0), _ticks(y, air=0.03)
