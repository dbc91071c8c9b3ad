"""Item 12, the oscillator's ageing (T.007 A.3.5): the measured drift is carried on to five years."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bench.analysis.ageing import fit_ageing
from bench.judging.claim import Submission
from bench.judging.outcome import Curve, CurveKind, Exhibit, Listing, Outcome, Plot
from bench.judging.result import Result, incomplete
from bench.standards.edition import Uncalibrated

SHEET = "Oscillator ageing"
_DAYS_A_YEAR = 365.25
_MOST_LISTED = 200


def _measured_carriers_hz(results: Sequence[Result]) -> list[float]:
    """Returns the least and the greatest carrier frequency of each test that had a locked reference."""
    found = []
    for result in results:
        if result.quantity in ("nominal_hz", "frequency_hz") and not isinstance(result.limit, Uncalibrated):
            found += [hz for hz in (result.min, result.max) if hz]
    return found


def judge(submission: Submission, earlier: Outcome) -> Outcome:
    run = submission.latest("ageing")
    if run is None:
        return Outcome()
    judge = submission.judge(run, sheet=SHEET)
    edition = judge.requirements.edition
    table = pd.DataFrame(run.about.table)
    day = table["day"].to_numpy(float)
    offset_hz = table["offset_hz"].to_numpy(float)
    fit = fit_ageing(day, offset_hz)
    # The curve bends most at its start, so its points lie closest there.
    days = np.linspace(0, 1, 200) ** 3 * edition["ageing_years"] * _DAYS_A_YEAR
    drift_hz = float(fit.at(days)[-1])

    drift = judge.within("12.drift_5y_hz", drift_hz, note=f"from {np.ptp(day):g} days")
    if np.ptp(day) < edition["ageing_days"]:
        drift = drift.given(incomplete(f"at least {edition['ageing_days']:g} days are needed"))
    results = [drift]
    # The limits are about the channel, so the offset that the beacon starts with counts too.
    if carriers_hz := _measured_carriers_hz(earlier.results):
        offsets_hz = np.array(carriers_hz) - judge.requirements.beacon.channel_hz + drift_hz - fit.c_hz
        results.append(judge.within("12.offset_5y_hz", offsets_hz, drift.limit))

    rows = [[d, hz, round(float(f), 1)] for d, hz, f in zip(day.tolist(), offset_hz.tolist(), fit.at(day), strict=True)]
    measured_days = days[days <= 1.2 * day.max()]
    curves = [Curve("measured", day, offset_hz, CurveKind.POINTS), Curve("fit", measured_days, fit.at(measured_days))]
    exhibits: list[Exhibit] = [
        f"Least squares: {fit.a_hz:.4g} Hz × ln({fit.b_per_day:.4g} × days + 1) {fit.c_hz:+.3g} Hz, "
        f"which is {drift_hz:.0f} Hz after {edition['ageing_years']:g} years.",
        Plot("Measured drift", "days", "Hz", curves),
        Plot("Extrapolation", "years", "Hz", [Curve("fit", days / _DAYS_A_YEAR, fit.at(days))]),
        Listing("Measured drift", ("Day", "Offset, Hz", "Fit, Hz"), rows[:: 1 + len(rows) // _MOST_LISTED]),
    ]
    return Outcome(results, {SHEET: exhibits})
