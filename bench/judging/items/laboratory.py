"""The rows of a laboratory's own procedures. Each has its own limit, and the bench's rules for missing values."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

import numpy as np

from bench.analysis.codes import faults_in
from bench.counting import counted
from bench.judging.bursts.checked import CheckedBursts, columns_of
from bench.judging.bursts.limit_result import BurstConditions, Columns, LimitResult, Span, against, none_of
from bench.judging.bursts.signal import counts_against
from bench.judging.claim import Submission
from bench.judging.conditions.coverage import as_gaps, excursion_spans, unmet_coverage, unmet_end
from bench.judging.conditions.steps import commanded_at, into_the_mismatch, recodings_in, switch_error_s
from bench.judging.conditions.temperature import gaps_in
from bench.judging.items.cancellations import signal_of_cancellations
from bench.judging.items.other_signals import sent_while_off, stuck_carrier
from bench.judging.judge import Judge
from bench.judging.outcome import Outcome, joined
from bench.judging.result import Reason, Result, incomplete, remark
from bench.judging.schedule.account import missed_if_any
from bench.record.journal import ExecutedStep
from bench.record.stored_run import RunRecord
from bench.standards.edition import Limit
from bench.standards.requirements import Requirements
from bench.steps import Aim, AnyStep, Measure, Measured, Ramp, Require, SwitchOff


def _checked(columns: Columns, column: str, limit: Limit, of_one_burst: bool) -> LimitResult:
    """A fault of the signal fails its own quantity, and each value that it has cost."""
    checked = against(columns[column].astype(float), limit, none_of(columns))
    if column == "power_dbm":
        in_message_dbm = columns["message_power_dbm"]
        checked = replace(
            checked, outside=checked.outside | limit.outside(in_message_dbm), second_values=in_message_dbm
        )
    reasons = {}
    for index, (codes, texts) in enumerate(zip(columns["fault_codes"], columns["faults"], strict=True)):
        quantities = [counts_against(fault) for fault in faults_in(codes, texts)]
        has_cost_the_value = of_one_burst and np.isnan(checked.values[index])
        if column in quantities or (quantities and has_cost_the_value):
            reasons[index] = texts
    return checked.outside_at(reasons)


def _required(judge: Judge, run: RunRecord, required: Require, steps: list[ExecutedStep[AnyStep]]) -> Result:
    requirements = judge.requirements
    column = required.column
    limit = requirements.as_measured(column, Limit(min=required.min, max=required.max, clause=run.procedure))
    columns = columns_of(run.bursts[run.during(*steps)])
    of_one_burst = column in requirements.waveform.quantities
    checked = CheckedBursts(columns, {column: _checked(columns, column, limit, of_one_burst)})
    variant = f"{run.procedure}: {required.step}"
    result = checked.result(judge, f"lab.{column}", column, own_label=required.name, variant=variant)

    lost = checked[column].lost
    if of_one_burst and lost.any():
        cause = f"the rack lost {column} on {counted(lost.sum(), 'burst')}"
        holes = as_gaps(lost, checked.run_s, requirements.schedule.usual_s, cause)
        if unmet_coverage([*run.gaps, *holes], [run.span(step) for step in steps], requirements.edition):
            result = result.given(incomplete(cause))
        else:
            result = result.given(remark(cause))
    if any(isinstance(step.result, Measured) and not step.result.met for step in steps):
        result = result.given(incomplete("the step did not get its bursts"))
    return result


def _checked_steps(run: RunRecord) -> Iterator[tuple[Measure | Ramp, Span]]:
    """Yields each step that names a slope limit, with the time in which its bursts are checked.

    As in the live run, that lasts through waits and prompts, until the next measurement or the switch-off.
    """
    ends = [one for one in run.steps if isinstance(one.step, Measure | Ramp | SwitchOff)]
    ends_s = [*(one.start_s for one in ends[1:]), run.last_s]
    for executed, end_s in zip(ends, ends_s, strict=False):
        step = executed.step
        if isinstance(step, Measure | Ramp) and step.slope and step.purpose.aim != Aim.RUN_ON:
            yield step, (executed.start_s, end_s)


def _outside_the_limits(run: RunRecord, requirements: Requirements, step: Measure | Ramp, span: Span) -> list[Reason]:
    """Checks the bursts of that time against every limit of the edition. Into the 3:1 load, the power is exempt."""
    if step.slope not in requirements.limits:
        return [incomplete(f"step '{step.name}' names no limit of the edition: {step.slope}")]
    start_s, end_s = span
    bursts = run.bursts
    in_the_span = bursts["run_s"].between(start_s, end_s).to_numpy()
    if not in_the_span.any():
        return []
    commanded = commanded_at(run, bursts["run_s"][in_the_span].iloc[0])
    settled_s = -inf
    if isinstance(step, Measure) and step.excused_s is not None:
        settled_s = (commanded.on_s or 0) + step.excused_s
    conditions = BurstConditions(
        judged_from_s=min(start_s, commanded.judged_from_s or start_s),
        settled_s=settled_s,
        slopes=[(inf, requirements.limits[step.slope])],
        excursions=excursion_spans(run.gaps),
        switch_error_s=switch_error_s(run),
        any_coding=any(one.start_s < end_s for one in recodings_in(run)),
    )
    since_switch_on = run.distress & bursts["run_s"].between((commanded.on_s or 0) - 1, end_s).to_numpy()
    reasons = signal_of_cancellations(run, requirements, span, ())
    if since_switch_on.any():
        checked = CheckedBursts.in_windows(columns_of(bursts[since_switch_on]), requirements, conditions)
        chosen = in_the_span[since_switch_on]
        reasons += checked.breaches([name for name in checked.results if name != "power_dbm"], chosen)
        reasons += checked.breaches(["power_dbm"], chosen & ~into_the_mismatch(run)[since_switch_on])
    return reasons


def _limits_of_the_edition(judge: Judge, run: RunRecord) -> list[Result]:
    """A missed burst fails such a run. So does a burst outside any limit, where the procedure asks for that check."""
    results = [replace(one, own_label="Missed bursts") for one in missed_if_any(judge, run, "lab.missed_bursts")]
    reasons = sent_while_off(run)
    if run.bursts["on_at_least_ms"].isna().all():  # so the carrier came on in a gap, and no row can show it
        reasons += stuck_carrier(run, (0, run.last_s))
    for step, span in _checked_steps(run):
        reasons += _outside_the_limits(run, judge.requirements, step, span)
    if run.unproven and any(_checked_steps(run)):
        reasons.append(incomplete(f"the rack has no traceable scale of {' or '.join(run.unproven)}"))
    if reasons:
        results.append(judge.seen("lab.other_limits", *reasons, own_label="Limits of the edition"))
    return results


def _of_one_run(judge: Judge, run: RunRecord) -> Outcome:
    results = []
    spans = [span for _, span in _checked_steps(run)]
    for executed in run.steps_of(Require):
        steps = [one for one in run.steps if one.step.name == executed.step.step]
        spans += [run.span(step) for step in steps]
        results.append(_required(judge, run, executed.step, steps))
    results += _limits_of_the_edition(judge, run)

    spans = list(dict.fromkeys(spans))
    edition = judge.requirements.edition
    unmet = unmet_coverage(gaps_in(run, edition, spans), spans, edition) + unmet_end(run)
    if results or unmet:
        label = "Test conditions and coverage"
        results = judge.under_conditions(results, "lab.conditions", unmet, own_label=label, variant=run.procedure)
    return Outcome(results, also_used=[run])


def judge(submission: Submission, earlier: Outcome) -> Outcome:
    procedures = dict.fromkeys(run.procedure for run in submission.runs if run.about.own)
    runs = [submission.latest(procedure) for procedure in procedures]
    return joined(_of_one_run(submission.judge(run), run) for run in runs if run)
