"""A probe on the beacon's case lags behind the air by minutes. That is no fault of the test."""

from math import expm1

import numpy as np
from numpy.typing import ArrayLike

from bench.analysis.capture import Floats

SLOWEST_LAG_S = 900.0  # the time constant of the slowest probe that is taken to be in the chamber's air


def slowest_after(before_c: float, air_c: float, elapsed_s: float, probe_c: float) -> float:
    """Returns what the slowest probe would read, which read `before_c` so long ago.

    Where the real probe is ahead, the slowest starts again from there.
    """
    slowest_c = before_c - (air_c - before_c) * expm1(-elapsed_s / SLOWEST_LAG_S)
    return min(slowest_c, probe_c, key=lambda reading_c: abs(reading_c - air_c))


def unexplained_c(probe_c: ArrayLike, slowest_c: ArrayLike, air_c: ArrayLike) -> Floats:
    """Returns how far a probe is from all that it may read: anything between the air and the slowest probe."""
    result: Floats = probe_c - np.clip(probe_c, np.minimum(slowest_c, air_c), np.maximum(slowest_c, air_c))
    return result


def error_c(
    reading_c: ArrayLike, slowest_c: ArrayLike, chamber_c: ArrayLike, target_c: ArrayLike, tolerance_c: float
) -> Floats:
    """Returns how far the beacon is off its temperature. While the air is in tolerance, a probe's lag is no error.

    `slowest_c` is NaN where there is no probe in the chamber.
    """
    may_lag = (np.abs(np.subtract(chamber_c, target_c)) <= tolerance_c) & ~np.isnan(slowest_c)
    return np.where(may_lag, unexplained_c(reading_c, slowest_c, target_c), np.subtract(reading_c, target_c))
