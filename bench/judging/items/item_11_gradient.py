"""Item 11, the temperature gradient (T.007 A.2.4): the beacon must keep its limits on a ramp up and a ramp down."""

import numpy as np

from bench.judging.claim import Submission, gradient_runs
from bench.judging.conditions.profile import Profile, profile_of
from bench.judging.conditions.steps import between
from bench.judging.conditions.temperature import readings_of
from bench.judging.items.cancellations import cancellations_at_off
from bench.judging.items.long_run import LongRun
from bench.judging.items.long_run_conditions import corner_error_s, under_conditions, variant_of
from bench.judging.items.other_signals import stuck_carrier
from bench.judging.judge import Judge
from bench.judging.outcome import Outcome
from bench.judging.result import Result
from bench.standards.edition import Limit
from bench.standards.gradient import Leg

_LEAST_SHARE_OF_A_RAMP = 0.1  # that its readings must span, to give its rate


def _rate_c_per_h(profile: Profile, ramp: Leg) -> float:
    """Returns the rate that a ramp really had, in its own direction. It is NaN if there are too few readings."""
    start_s = profile.points[ramp.start]
    end_s = profile.points[ramp.end]
    lag_s = profile.requirements.edition["shock_lag_s"]
    readings = between(readings_of(profile.run), (profile.origin_s + start_s - lag_s, profile.origin_s + end_s + lag_s))
    if readings["run_s"].nunique() < 2 or np.ptp(readings["run_s"]) <= _LEAST_SHARE_OF_A_RAMP * (end_s - start_s):
        return np.nan
    rate, _ = np.polyfit(readings["run_s"] / 3600, readings["temperature_c"], 1)
    if ramp.rises:
        return float(rate)
    return float(-rate)


def _ramp(test: LongRun, ramp: Leg) -> tuple[Result, list[str]]:
    """Returns a ramp's result, and its unmet condition. A wrong rate is the chamber's fault, not the beacon's."""
    requirements = test.profile.requirements
    wanted = requirements.temperatures.ramp_c_per_h
    tolerance = wanted * requirements.edition["ramp_tolerance_pct"] / 100
    clause = requirements.temperatures.clause
    limit = Limit(min=wanted - tolerance, max=wanted + tolerance, clause=clause, basis="bench")
    rate = _rate_c_per_h(test.profile, ramp)
    result = test.judge.within("11.ramp_c_per_h", rate, limit, variant=ramp.name)
    if result.failed:
        return result.inconclusive(), [f"the ramp from {ramp.name} ran at {rate:.2f} °C/h"]
    return result, []


def _unmet_dwells(profile: Profile, legs: list[Leg]) -> list[str]:
    """The last dwell, from E to F, ends with the run, and so is a matter of the run's length."""
    error_s = profile.requirements.edition["shock_lag_s"]
    if profile.run.imported:
        error_s = corner_error_s(profile)
    unmet = []
    for leg in legs:
        lasted_s = profile.points[leg.end] - profile.points[leg.start]
        if not leg.is_ramp and lasted_s < leg.duration_s - error_s - 1e-6:
            unmet.append(f"{leg.name} was shorter than prescribed")
    return unmet


def _of_one_run(profile: Profile) -> list[Result]:
    test = LongRun(profile)
    run = profile.run
    legs = profile.requirements.gradient_legs(run.options.get("half", "both"))
    results = []
    unmet = []
    for leg in legs:
        if leg.is_ramp:
            rate, wrong_rate = _ramp(test, leg)
            results.append(rate)
            unmet += wrong_rate
    unmet += _unmet_dwells(profile, legs)
    results += test.results()
    stuck = stuck_carrier(run, (0, np.inf))
    results.append(test.other_limits(stuck, cancellations_at_off(run, profile.requirements)))
    return under_conditions(test, results, unmet, soak_c=legs[0].from_c)


def judge(submission: Submission, earlier: Outcome) -> Outcome:
    """Both halves are needed, from one run or from two. A combined ELT(DT) needs them in each of its roles."""
    results = []
    lacking = []
    for role in submission.claimed.family.roles:
        halves = gradient_runs(submission.in_role(role))
        for run in dict.fromkeys(halves.values()):
            if run:
                results += _of_one_run(profile_of(run, submission.requirements_of(run)))
        for half, run in halves.items():
            if run is None and submission.latest("gradient"):
                variant = variant_of(role, f"{half} half")
                lacking.append(Judge(submission.claimed).not_measured("11.conditions", variant=variant))
    return Outcome(results + lacking)
