"""Rows that somebody states, in the beacon file or at a prompt; and a laboratory's own rows."""

from collections.abc import Sequence

import numpy as np

from bench.analysis.codes import faults_in
from bench.judging import evidence
from bench.judging.coverage import gap_shortfalls, losses
from bench.judging.rows import Findings, Judge, Row, Rules
from bench.judging.ruling import Ruling
from bench.record.journal import FAILURES, Taken
from bench.record.stored_run import RunRecord
from bench.standards.edition import Limit
from bench.steps import (
    Aim,
    AnyStep,
    Ask,
    Measured,
    Require,
)

# Papers that have not been supplied leave an item open; they do not fail the beacon.
_PAPERS = ("self_test_description", "continuous_transmission", "navigation_protection")


def judge_declared(findings: Findings, runs: Sequence[RunRecord], rules: Rules) -> None:
    lines = rules.claimed.family.lines
    row_ids = {row_id.partition(".")[2]: row_id for row_id, line in lines.items() if line.expected == "yes"}
    stated: dict[str, tuple[bool, RunRecord, str]] = {}
    for run in sorted(runs, key=lambda run: not run.simulated):  # what a rehearsal says never overrules
        stated |= {key: (value, run, "in the beacon file") for key, value in run.beacon.declared.items()}
        for asked in run.taken(Ask, Aim.DECLARATION):
            if asked.result and not run.about.own:
                stated[asked.step.purpose.case] = (bool(asked.result.answer), run, "at a prompt")
        for change in run.changes:
            if change.key.startswith("declared.") and isinstance(change.new, bool):
                stated[change.key.partition(".")[2]] = (change.new, run, "by an amendment")
    for key, (yes, run, where) in stated.items():
        if key not in row_ids:
            continue
        judge, line = Judge(findings, rules(run), None, sheet="Events"), lines[row_ids[key]]
        if line.applies(rules.claimed.beacon):
            limit = judge.requirements.limits.get(line.limit)
            ok = yes or (None if key in _PAPERS else False)
            judge.tick(row_ids[key], ok, where, text="yes" if yes else "no", declared=True, limit=limit).run = run
    findings.used |= {run.name for run in [evidence.latest(runs, "declarations")] if run}


def _required(judge: Judge, run: RunRecord, required: Require, measured: list[Taken[AnyStep]]) -> Row:
    """The laboratory's limit, and the bench's rules for a value that is missing."""
    bursts, column, requirements = run.bursts[run.during(*measured)], required.column, judge.requirements
    limit = requirements.as_measured(column, Limit(min=required.min, max=required.max, clause=run.procedure))
    run_s, values = bursts["run_s"].to_numpy(float), bursts[column].to_numpy(float)
    ruling = Ruling(values, limit.outside(values), np.zeros(len(values), bool), limit)
    if column == "power_dbm":
        ruling.second = bursts["message_power_dbm"].to_numpy(float)
        ruling.outside |= limit.outside(ruling.second)
    of_one_burst = column in requirements.family.quantities
    for index, faults in enumerate(bursts["faults"].fillna("")):
        found = faults_in(bursts["fault_codes"].iloc[index], faults)
        own = any(requirements.family.quantity_of(fault.code) == column for fault in found)
        if faults and (own or (of_one_burst and np.isnan(values[index]))):
            ruling.blame(index, faults)
    row = judge.ruled(f"lab.{column}", ruling, run_s, label=required.name)
    if of_one_burst and ruling.lost.any():
        cause = f"the rack lost {column} on {ruling.lost.sum()} burst(s)"
        holes = losses(ruling.lost, run_s, requirements.schedule.usual_s, cause)
        if gap_shortfalls([*run.gaps, *holes], [run.span(one) for one in measured], requirements.edition):
            row.doubt()
        row.remark(cause)
    return row


def judge_own(findings: Findings, runs: Sequence[RunRecord], rules: Rules) -> None:
    for procedure in dict.fromkeys(run.procedure for run in runs if run.about.own):
        run = evidence.latest(runs, procedure)
        assert run
        judge, spans = Judge(findings, rules(run), run), []
        for required in (one.step for one in run.taken(Require)):
            measured = [one for one in run.steps if one.step.name == required.step]
            spans += [run.span(one) for one in measured]
            row = _required(judge, run, required, measured)
            row.variant = f"{procedure}: {required.step}"
            if any(isinstance(one.result, Measured) and not one.result.met for one in measured):
                row.doubt("the step did not get its bursts")
        spans = list(dict.fromkeys(spans))
        if due_s := evidence.silences_s(run, (0, run.last_s)):
            evidence.judge_silences(judge, "lab.missed_bursts", due_s).label = "Missed bursts"
        elif told := [event for event in run.events() if event.code in FAILURES]:
            text = told[0].text.removeprefix("FAILURE: ")
            judge.tick("lab.other_limits", False, text, label="Limits of the edition", failed_s=told[0].run_s)
        shortfalls = gap_shortfalls(evidence.gaps_in(run, rules(run), spans), spans, rules(run).edition)
        if run.state != "finished":
            shortfalls.append(evidence.how_ended(run))
        if judge.rows or shortfalls:
            judge.conditions("lab.conditions", shortfalls, label="Test conditions and coverage", variant=procedure)
