"""Item 9, the thermal shock (T.007 A.2.2).

The beacon is soaked while it is off. It is then switched on as its temperature steps, and must keep its limits.
"""

import numpy as np

from bench.judging.claim import Submission, latest
from bench.judging.conditions import probe
from bench.judging.conditions.profile import Profile, profile_of
from bench.judging.conditions.steps import between
from bench.judging.conditions.temperature import held_c, read_c
from bench.judging.items.cancellations import cancellations_at_off
from bench.judging.items.long_run import LongRun
from bench.judging.items.long_run_conditions import under_conditions, variant_of
from bench.judging.items.other_signals import stuck_carrier
from bench.judging.judge import Judge
from bench.judging.outcome import Outcome
from bench.judging.result import Reason, Result, finding, incomplete
from bench.standards.edition import Limit
from bench.steps import Soak, Stepped, StepTemperature


def _soak(profile: Profile) -> tuple[float, list[float]]:
    """Returns the temperature of the soak, and the readings that show it. A table's first row stands for them."""
    run = profile.run
    if run.imported:
        at_switch_on_c = read_c(run, (0, profile.requirements.edition["shock_lag_s"]))
        soak_c = run.options.get("soak_c", next(iter(at_switch_on_c), np.nan))
        return soak_c, [soak_c]
    soak = run.last(Soak)
    if soak is None:
        return np.nan, []
    if soak.result is None:
        return soak.step.to_c, []
    return soak.step.to_c, read_c(run, (soak.result.from_s, soak.end_s or 0)).tolist()


def _after_the_step_c(profile: Profile) -> float:
    _, temperature_c = profile.course[0]
    return temperature_c


def _unmet_size(profile: Profile, soak_c: float) -> list[str]:
    """A table shows only measured temperatures, so its step may fall short by the tolerance."""
    edition = profile.requirements.edition
    least_c = edition["shock_step_c"] - 1e-9
    if profile.run.imported:
        least_c -= edition["tolerance_c"]
    if profile.on_s is None or abs(_after_the_step_c(profile) - soak_c) >= least_c:
        return []
    return [f"no step of {edition['shock_step_c']:g} °C is shown"]


def _the_step(profile: Profile) -> Stepped | None:
    """In a table, the step comes at switch-on."""
    if profile.run.imported:
        return Stepped(0.0)
    step = profile.run.last(StepTemperature)
    if step is None or profile.on_s is None:
        return None
    return step.result


def _time_of_the_step(test: LongRun, step: Stepped) -> tuple[Result, list[str]]:
    """Returns its result, and its unmet condition. A slow step is a fault of the test, and not of the beacon."""
    edition = test.profile.requirements.edition
    took_s = step.transfer_s
    how = "the operator's transfer"
    if took_s is None:
        log = test.profile.run.temperatures
        off_c = (log[["temperature_c", "chamber_c"]] - _after_the_step_c(test.profile)).abs()
        has_arrived = (off_c <= edition["tolerance_c"]).any(axis=1) & (log["run_s"] >= step.at_s)
        took_s = log["run_s"][has_arrived].min() - step.at_s
        how = "chamber slew, to the first reading in tolerance"

    longest = edition.settings.get("shock_step_s")
    if longest is None:
        return test.judge.recorded("9.step_s", took_s, how), []
    limit = Limit(max=longest.value, clause=longest.clause, basis=longest.basis)
    result = test.judge.recorded("9.step_s", took_s, how, limit=limit)
    if took_s <= longest.value:
        return result, []
    unmet = f"the step is not shown to take {longest.value:g} s or less; a slow chamber needs transfer=true"
    return result.given(incomplete()), [unmet]


def _probe_left_behind(profile: Profile, step: Stepped) -> list[Reason]:
    """The chamber's own sensor may step, although its air does not reach the beacon. The probe there shows that."""
    settled_s, _ = profile.held_span
    log = between(profile.run.temperatures, (step.at_s, settled_s)).dropna(subset="slowest_c")
    probe_c, slowest_c, chamber_c = log[["temperature_c", "slowest_c", "chamber_c"]].to_numpy(float).T
    behind_c = np.abs(probe.unexplained_c(probe_c, slowest_c, chamber_c))
    if not (behind_c > profile.requirements.edition["tolerance_c"]).any():
        return []
    worst = int(behind_c.argmax())
    after_min = (log["run_s"].iloc[worst] - step.at_s) / 60
    readings = f"the probe read {probe_c[worst]:.1f} °C, and the chamber {chamber_c[worst]:.1f} °C"
    return [finding("shock", f"the shock may not have reached the beacon: after {after_min:.0f} min {readings}")]


def _of_one_run(profile: Profile) -> list[Result]:
    test = LongRun(profile)
    run = profile.run
    soak_c, soak_readings_c = _soak(profile)
    unmet = _unmet_size(profile, soak_c)
    results = [
        test.judge.recorded("9.soak_c", soak_readings_c),
        test.judge.recorded("9.temperature_c", held_c(run, profile.held_span)),
    ]
    if step := _the_step(profile):
        step_time, too_slow = _time_of_the_step(test, step)
        results.append(step_time.given(*_probe_left_behind(profile, step)))
        unmet += too_slow
        apart_s = abs(profile.origin_s - step.at_s)
        if apart_s > profile.requirements.edition["shock_lag_s"]:
            unmet.append(f"switch-on and the temperature step were {apart_s:.0f} s apart")
    results += test.results()
    stuck = stuck_carrier(run, (0, np.inf))
    results.append(test.other_limits(stuck, cancellations_at_off(run, profile.requirements)))
    return under_conditions(test, results, unmet, soak_c=None)


def judge(submission: Submission, earlier: Outcome) -> Outcome:
    """A combined ELT(DT) needs a run in each of its roles."""
    results = []
    lacking = []
    for role in submission.claimed.family.roles:
        if run := latest(submission.in_role(role), "thermal-shock"):
            results += _of_one_run(profile_of(run, submission.requirements_of(run)))
        elif submission.latest("thermal-shock"):
            lacking.append(Judge(submission.claimed).not_measured("9.conditions", variant=variant_of(role)))
    return Outcome(results + lacking)
