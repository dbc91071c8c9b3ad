"""Repetition periods, each with how far it may be off."""

import numpy as np

from bench.analysis.capture import Floats

CLOCKS = ("run_s", "time_error_s", "stamp_s", "series")  # the columns that `periods` takes
LARGEST_PERIOD_ERROR_S = 0.3  # replies of 50 ms stay well within it; a period that is less sure is not reported
_STAMP_ERROR_S = 1e-4  # the trigger's place on the burst's rise may vary


def _before(values: Floats) -> Floats:
    """Returns for each burst the value of the burst before it."""
    return np.concatenate(([np.nan], values))[:-1]


def periods(run_s: Floats, error_s: Floats, stamp_s: Floats, series: Floats) -> tuple[Floats, Floats]:
    """Returns the time since the burst before, and its error. NaN at the start of a series.

    An instrument's own time stamps are used if the bench's clock agrees with them, which shows that they run on.
    """
    follows = series == _before(series)
    polled_s = np.where(follows, run_s - _before(run_s), np.nan)
    polled_error_s = np.where(follows, error_s + _before(error_s), np.nan)
    stamped_s = stamp_s - _before(stamp_s)
    agrees = np.abs(stamped_s - polled_s) <= polled_error_s + 0.05  # an analyzer reports with some scatter of its own
    return np.where(agrees, stamped_s, polled_s), np.where(agrees, _STAMP_ERROR_S, polled_error_s)
