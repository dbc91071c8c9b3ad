"""Item 10, the operating lifetime at minimum temperature (T.007 A.2.3).

With a pre-discharged battery, the beacon must keep its limits for the declared time. The pre-discharge and the homer
have files of their own.
"""

from dataclasses import dataclass

import numpy as np

from bench.judging.claim import Submission
from bench.judging.conditions.profile import profile_of
from bench.judging.conditions.temperature import held_c
from bench.judging.items.cancellations import cancellations_at_off
from bench.judging.items.long_run import LongRun
from bench.judging.items.long_run_conditions import under_conditions
from bench.judging.items.other_signals import stuck_carrier
from bench.judging.outcome import Outcome
from bench.judging.result import Effect, Evidence, Reason, Result, Verdict, changed, incomplete, remark
from bench.judging.schedule.account import broken_s, missed_s
from bench.record.codes import EventCode, GapKind
from bench.standards.quantities import quantity_of
from bench.standards.schedule import CRASH
from bench.steps import Aim, Measure, Trigger

_CRASH_EARLY_MIN = 1  # the crash is made just after a burst, and so may come a little before its time


@dataclass(frozen=True, order=True)
class _EndOfLife:
    time_s: float  # since switch-on
    cause: str = ""  # empty if no failure was seen, so that the life is at least so long


def _failures(test: LongRun) -> list[_EndOfLife]:
    on_s = test.profile.on_s or 0
    time_s = test.checked.columns["time_s"]
    due_s = missed_s(test.profile.run, (on_s, np.inf))
    ends = [_EndOfLife(at_s - on_s, "a missed burst, or silence") for at_s in due_s]
    ends += [_EndOfLife(at_s - on_s, "a broken burst") for at_s in broken_s(test.profile.run, (on_s, np.inf))]
    causes = {name: f"a burst whose {quantity_of(name).label.lower()} is out of limits" for name in test.followed}
    causes["message_hex"] = "a burst with a wrong message"
    for name, cause in causes.items():
        fails = test.checked[name].fails
        if fails.any():
            ends.append(_EndOfLife(float(time_s[fails.argmax()]), cause))
    return ends


def _unsure_s(test: LongRun) -> list[float]:
    """Returns each time, since switch-on, at which a long gap or a value in doubt may hide a failure."""
    profile = test.profile
    longest_s = profile.requirements.edition["gap_longest_s"]
    long_gaps = [gap for gap in profile.gaps if gap.end_s - gap.start_s > longest_s and gap.kind != GapKind.TABLE]
    times_s = [gap.start_s - (profile.on_s or 0) for gap in long_gaps]
    for name in test.profile.requirements.ending_the_life:
        times_s += test.checked.columns["time_s"][test.checked[name].in_doubt].tolist()
    return times_s


def _end_of_life(test: LongRun) -> _EndOfLife:
    """Returns for how long the beacon is known to have kept its limits.

    Within the declared time, the rows themselves show a gap or a doubt. Beyond it, the first of them ends the count.
    """
    last_burst = _EndOfLife(float(np.nanmax(test.checked.columns["time_s"], initial=0)))
    end = min(_failures(test), default=last_burst)
    unsure_s = [at_s for at_s in _unsure_s(test) if test.profile.end_s < at_s < end.time_s]
    if unsure_s:
        return _EndOfLife(min(unsure_s))
    return end


def _doubts_of(row: Result) -> list[Reason]:
    """Returns what leaves another row incomplete. If that is only a finding, to accept it clears the duration too."""
    doubts = [reason for reason in row.reasons if reason.effect == Effect.INCOMPLETE]
    if row.evidence == Evidence.SEEN and all(reason.finding for reason in doubts):
        return doubts
    return [incomplete()]


def _cancellations(test: LongRun) -> list[Reason]:
    """They are judged only while the battery must still be good, and not after a run-on."""
    run = test.profile.run
    if run.steps_of(Measure, Aim.RUN_ON) or run.events(EventCode.FAILURE):
        return []
    return cancellations_at_off(run, test.profile.requirements)


def _duration(test: LongRun, others: list[Result]) -> Result:
    end = _end_of_life(test)
    result = test.judge.within("10.duration_h", end.time_s / 3600, at_s=[(test.profile.on_s or 0) + end.time_s])
    if end.cause:
        result = result.given(remark(f"ended by {end.cause}"))
    elif result.failed:
        result = result.inconclusive("still running, with no failure, when the test ended")
    else:
        result = result.given(remark("still running, with no failure, when the test ended"))
    # The duration counts to the first failure, and an incomplete row may hide that.
    for other in others:
        if other.verdict == Verdict.INCOMPLETE and other.quantity in test.followed:
            result = result.given(*_doubts_of(other))
    return result


def _temperature(test: LongRun) -> Result:
    requirements = test.profile.requirements
    tmin_c = requirements.temperatures.tmin_c
    tolerance_c = requirements.edition["tolerance_c"]
    readings_c = held_c(test.profile.run, test.profile.span)
    result = test.judge.recorded("10.temperature_c", readings_c)
    if len(readings_c) and abs(readings_c.median() - tmin_c) > tolerance_c:
        return result.given(incomplete(f"not at {tmin_c:g} ± {tolerance_c:g} °C"))
    return result


def _crash(test: LongRun) -> tuple[Result, list[str]]:
    """Returns the time of the crash, and its unmet condition. The test chooses that time, so it fails no beacon."""
    limit = test.profile.requirements.limits["crash_min"]
    note = ""
    if limit.max:
        note = "which time is the worst case is the maker's to show"
    crash = test.profile.run.last(Trigger)
    if crash is None:
        return test.judge.recorded("10.crash_min", [], note, limit=limit), ["no crash is shown"]
    after_min = (crash.start_s - (test.profile.on_s or 0)) / 60
    result = test.judge.recorded("10.crash_min", after_min, note, limit=limit)
    if limit.margin(after_min) < -_CRASH_EARLY_MIN:
        return result, [f"the crash came after {after_min:.0f} min"]
    return result, []


def judge(submission: Submission, earlier: Outcome) -> Outcome:
    run = submission.latest("lifetime")
    if run is None:
        return Outcome()
    requirements = submission.requirements_of(run)
    profile = profile_of(run, requirements)
    test = LongRun(profile, until_s=profile.end_s + requirements.beyond_lifetime_s)
    followed = [*test.results(), test.other_limits(stuck_carrier(run, (0, profile.span[1])), _cancellations(test))]
    results = [_duration(test, followed), _temperature(test), *followed]
    unmet: list[str] = []
    if after_a_crash := requirements.schedules.get(CRASH):
        crash, unmet = _crash(test)
        results.append(crash)
        if after_a_crash.power:
            enough = remark(f"after the crash, {after_a_crash.power.min:g} dBm is enough")
            results = changed(results, "10.power_dbm", enough)
    return Outcome(under_conditions(test, results, unmet, soak_c=requirements.temperatures.tmin_c))
