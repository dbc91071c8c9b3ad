"""Item 12, the oscillator's ageing (T.007 A.3.5): the measured drift is carried on to five years."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bench.analysis.ageing import LogFit, fit_ageing, fit_with_steady_drift
from bench.analysis.capture import Floats
from bench.judging.claim import Submission
from bench.judging.judge import Judge
from bench.judging.outcome import Curve, CurveKind, Exhibit, Listing, Outcome, Plot
from bench.judging.result import Reason, Result, incomplete, remark
from bench.standards.edition import Limit, Uncalibrated

SHEET = "Oscillator ageing"
_DAYS_A_YEAR = 365.25
_MOST_LISTED = 200
# The bench's own test of the fit. A real oscillator's published table leaves its curve by 0.8 Hz rms.
_CLOSE_FIT_HZ = 1.5
_MORE_THAN_SCATTER = 1.5
_MOST_SCATTER_HZ = 10.0
_DAYS_TO_TELL_SCATTER = 8
_ONE_UNIT_HZ = 60.0  # the most that one oscillator's readings of one day differ by
_LATE_DAY = 3


def _measured_carriers_hz(results: Sequence[Result]) -> list[float]:
    """Returns the least and the greatest carrier frequency of each test that had a locked reference."""
    found = []
    for result in results:
        if result.quantity in ("nominal_hz", "frequency_hz") and not isinstance(result.limit, Uncalibrated):
            found += [hz for hz in (result.min, result.max) if hz]
    return found


def _misfit(fit: LogFit, day: Floats, offset_hz: Floats, end_day: float, limit: Limit) -> list[Reason]:
    """Only a drift that follows the logarithm may be carried on by it.

    A table that leaves the fit by more than its own scatter has another drift too. That must not reach the limit.
    """
    if fit.rms_hz <= _CLOSE_FIT_HZ:
        return []
    text = f"the drift leaves the fitted curve by {fit.rms_hz:.1f} Hz rms"
    if len(day) < _DAYS_TO_TELL_SCATTER or fit.rms_hz > _MOST_SCATTER_HZ:
        return [incomplete(text)]
    better = fit_with_steady_drift(day, offset_hz)
    if fit.rms_hz < _MORE_THAN_SCATTER * better.rms_hz:
        return []
    last_hz_per_day = better.drift_hz(day.max() - 1, day.max())
    at_its_last_rate_hz = better.drift_hz(day.min(), day.max()) + last_hz_per_day * (end_day - day.max())
    worst_hz = min(better.drift_hz(day.min(), end_day), at_its_last_rate_hz, key=limit.margin)
    if limit.outside(worst_hz):
        return [incomplete(f"{text}; it ends at {last_hz_per_day:+.1f} Hz a day, and may reach {worst_hz:+.0f} Hz")]
    return [remark(text)]


def _unless_too_short(result: Result, judge: Judge, day: Floats, drifted_hz: Floats) -> Result:
    """A short table decides nothing, unless its own values are outside the limit already."""
    least_days = judge.requirements.edition["ageing_days"]
    assert result.limit
    if np.ptp(day) >= least_days or result.limit.outside(drifted_hz).any():
        return result
    return result.inconclusive(f"at least {least_days:g} days are needed")


def _unless_unsound(result: Result, readings: pd.DataFrame, fit: LogFit) -> Result:
    """Some tables can neither pass nor fail."""
    by_day = readings.groupby("day")["offset_hz"]
    if (by_day.max() - by_day.min()).max() > _ONE_UNIT_HZ:
        return result.inconclusive("the readings of one day differ: give each unit a table of its own")
    assert result.limit
    is_outside_already = result.limit.outside(by_day.mean().to_numpy() - by_day.mean().iloc[0]).any()
    starts_late = readings["day"].min() > _LATE_DAY
    if result.failed and starts_late and fit.rms_hz > _CLOSE_FIT_HZ and not is_outside_already:
        return result.inconclusive("the table lacks its first days, and so does not show how the curve bends")
    return result


def judge(submission: Submission, earlier: Outcome) -> Outcome:
    run = submission.latest("ageing")
    if run is None:
        return Outcome()
    judge = submission.judge(run, sheet=SHEET)
    years = max(judge.requirements.edition["ageing_years"], judge.requirements.beacon.maintenance_years)
    readings = pd.DataFrame(run.about.table)
    by_day = readings.groupby("day")["offset_hz"].mean()
    day = by_day.index.to_numpy(float)
    offset_hz = by_day.to_numpy(float)
    fit = fit_ageing(day, offset_hz)
    # The curve bends most at its start, so its points lie closest there.
    days = day[0] + np.linspace(0, 1, 200) ** 3 * (years * _DAYS_A_YEAR - day[0])
    # The drift counts from the first reading, since the table may give its offsets from any frequency.
    drift_hz = fit.drift_hz(day[0], days[-1])

    limit = judge.requirements.limits["drift_5y_hz"]
    drift = judge.within("12.drift_5y_hz", drift_hz, note=f"from {np.ptp(day):g} days")
    if years != judge.requirements.edition["ageing_years"]:
        drift = drift.given(remark(f"over the maintenance period of {years:g} years"))
    results = [drift.given(*_misfit(fit, day, offset_hz, days[-1], limit))]
    # The limits are about the channel, so the offset that the beacon starts with counts too.
    if carriers_hz := _measured_carriers_hz(earlier.results):
        offsets_hz = np.array(carriers_hz) - judge.requirements.beacon.channel_hz + drift_hz
        results.append(judge.within("12.offset_5y_hz", offsets_hz, limit))
    results = [_unless_too_short(result, judge, day, offset_hz - offset_hz[0]) for result in results]
    results = [_unless_unsound(result, readings, fit) for result in results]

    rows = [[d, hz, round(float(f), 1)] for d, hz, f in zip(day.tolist(), offset_hz.tolist(), fit.at(day), strict=True)]
    measured_days = days[days <= 1.2 * day.max()]
    curves = [Curve("measured", day, offset_hz, CurveKind.POINTS), Curve("fit", measured_days, fit.at(measured_days))]
    exhibits: list[Exhibit] = [
        f"Least squares: {fit.a_hz:.4g} Hz × ln({fit.b_per_day:.4g} × days + 1) {fit.c_hz:+.3g} Hz, "
        f"which the readings leave by {fit.rms_hz:.1f} Hz rms. From the first reading to {years:g} years, "
        f"it drifts by {drift_hz:.0f} Hz.",
        Plot("Measured drift", "days", "Hz", curves),
        Plot("Extrapolation", "years", "Hz", [Curve("fit", days / _DAYS_A_YEAR, fit.at(days))]),
        Listing("Measured drift", ("Day", "Offset, Hz", "Fit, Hz"), rows[:: 1 + len(rows) // _MOST_LISTED]),
    ]
    return Outcome(results, {SHEET: exhibits})
