"""Items 16, 17 and 18 are not about the signal. A burst that breaks a limit in one of their runs still fails them."""

from bench.judging.bursts.checked import CheckedBursts
from bench.judging.bursts.limit_result import BurstConditions
from bench.judging.claim import Submission
from bench.judging.conditions.steps import switch_error_s
from bench.judging.items.other_signals import stuck_carrier
from bench.judging.outcome import Outcome
from bench.record.codes import EventCode

_ITEMS = {"coding": "16", "navigation": "17", "return-link": "18"}


def judge(submission: Submission, earlier: Outcome) -> Outcome:
    runs = [run for run in submission.current_runs(earlier.used) if run.procedure in _ITEMS and run.distress.any()]
    results = []
    for run in runs:
        conditions = BurstConditions(switch_error_s=switch_error_s(run), any_coding=True)
        checked = CheckedBursts.singly(run.bursts[run.distress], submission.requirements_of(run), conditions)
        if run.events(EventCode.CARRIER) or any(result.outside.any() for result in checked.results.values()):
            row_id = f"{_ITEMS[run.procedure]}.other_limits"
            result = checked.other_limits_result(submission.judge(run), row_id, checked.results)
            results.append(result.unless_failed(*stuck_carrier(run, (0, run.last_s))))
    return Outcome(results, also_used=runs)
