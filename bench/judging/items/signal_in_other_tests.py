"""Some tests are not about the signal. All that the beacon sends in one of them must still keep every limit."""

from dataclasses import replace

from bench.judging.bursts.checked import CheckedBursts, columns_of
from bench.judging.bursts.limit_result import BurstConditions, Unsure
from bench.judging.claim import Submission
from bench.judging.conditions.steps import switch_error_s
from bench.judging.items.cancellations import cancellations_at_off
from bench.judging.items.known_fields import known_fields
from bench.judging.items.other_signals import (
    fall_of_power,
    faults_at_activation,
    not_for_distress,
    self_tests,
    sent_while_off,
    stuck_carrier,
)
from bench.judging.items.positions import wrong_positions
from bench.judging.outcome import Outcome
from bench.judging.result import Reason, failure
from bench.judging.schedule.account import missed_s
from bench.judging.schedule.randomness import randomness
from bench.record.stored_run import RunRecord
from bench.standards.requirements import MEDIUM_TERM, Requirements

_ROWS = {
    "battery-current": "10.battery_limits",
    "battery-discharge": "10.battery_limits",
    "coding": "16.other_limits",
    "navigation": "17.other_limits",
    "return-link": "18.other_limits",
}
_RECODING = ("coding", "navigation", "return-link")  # in these, the beacon may have another ID than its file
_WARM_UP_S = 900  # T.001 4.2


def outside_the_chamber(run: RunRecord, requirements: Requirements, any_coding: bool) -> CheckedBursts:
    """Checks the distress bursts of a run in which nothing holds the temperature."""
    conditions = BurstConditions(switch_error_s=switch_error_s(run), any_coding=any_coding, settling_s=_WARM_UP_S)
    columns = columns_of(run.bursts[run.distress], without=requirements.windowed)
    checked = CheckedBursts.in_windows(columns, requirements, conditions, each_carrier_fails=True)
    results = dict(checked.results)
    for name in results.keys() & MEDIUM_TERM:
        results[name] = results[name].unsure_where(Unsure.NO_CHAMBER, True)
    return replace(checked, results=results)


def _reasons(run: RunRecord, requirements: Requirements) -> list[Reason]:
    any_coding = run.procedure in _RECODING
    checked = outside_the_chamber(run, requirements, any_coding)
    reasons = checked.breaches(checked.results) or stuck_carrier(run, (0, run.last_s))
    has_a_row_for_missed = f"{_ROWS[run.procedure].partition('.')[0]}.missed_bursts" in requirements.table.rows
    if not (any_coding and has_a_row_for_missed):
        reasons += [failure("a burst was missed", at_s) for at_s in missed_s(run, (0, run.last_s))[:1]]
    if any_coding:
        reasons += not_for_distress(run)
    return [
        *reasons,
        *faults_at_activation(run.bursts[run.wake_ups], requirements, any_coding),
        *randomness(checked, requirements),
        *wrong_positions(run, requirements),
        *known_fields(run, requirements, any_coding=any_coding),
        *self_tests(run, requirements, any_coding),
        *cancellations_at_off(run, requirements, any_coding=any_coding),
        *sent_while_off(run),
        *fall_of_power(run, requirements),
    ]


def judge(submission: Submission, earlier: Outcome) -> Outcome:
    runs = [run for run in submission.current_runs(earlier.used) if run.procedure in _ROWS and run.burst_count]
    results = []
    for run in runs:
        results += submission.judge(run).if_any(_ROWS[run.procedure], _reasons(run, submission.requirements_of(run)))
    return Outcome(results, also_used=[run for run in runs if run.procedure in _RECODING])
