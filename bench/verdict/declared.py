"""Rows that somebody states, in the beacon file or at a prompt; and a laboratory's own rows."""

from collections.abc import Sequence

from bench.editions.edition import Limit
from bench.record.stored_run import RunRecord
from bench.rules.coverage import gap_shortfalls
from bench.steps import (
    Aim,
    Ask,
    Measured,
    Require,
)
from bench.verdict import evidence
from bench.verdict.rows import Findings, Judge, Rules

# Papers that have not been supplied leave an item open; they do not fail the beacon.
_PAPERS = ("self_test_description", "continuous_transmission", "navigation_protection")


def judge_declared(findings: Findings, runs: Sequence[RunRecord], rules: Rules) -> None:
    lines = rules.claimed.family.lines
    row_ids = {row_id.partition(".")[2]: row_id for row_id, line in lines.items() if line.expected == "yes"}
    stated: dict[str, tuple[bool, RunRecord, str]] = {}
    for run in runs:
        stated |= {key: (value, run, "in the beacon file") for key, value in run.beacon.declared.items()}
        for asked in run.taken(Ask, Aim.DECLARATION):
            if asked.result and not run.about.own:
                stated[asked.step.purpose.case] = (bool(asked.result.answer), run, "at a prompt")
    for key, (yes, run, where) in stated.items():
        judge, line = Judge(findings, rules(run), None, sheet="Events"), lines[row_ids[key]]
        if line.applies(run.beacon):
            limit = judge.requirements.limits.get(line.limit)
            ok = yes or (None if key in _PAPERS else False)
            judge.tick(row_ids[key], ok, where, text="yes" if yes else "no", declared=True, limit=limit).run = run
    findings.used |= {run.name for run in [evidence.latest(runs, "declarations")] if run}


def judge_own(findings: Findings, runs: Sequence[RunRecord], rules: Rules) -> None:
    for procedure in dict.fromkeys(run.procedure for run in runs if run.about.own):
        run = evidence.latest(runs, procedure)
        assert run
        judge, spans = Judge(findings, rules(run), run), []
        for required in (one.step for one in run.taken(Require)):
            measured = [one for one in run.steps if one.step.name == required.step]
            spans += [run.span(one) for one in measured]
            bursts, column = run.bursts[run.during(*measured)], required.column
            limit = Limit(min=required.min, max=required.max, clause=procedure)
            row = judge.values(f"lab.{column}", bursts[column], limit, at_s=bursts["run_s"], label=required.name)
            row.variant = f"{procedure}: {required.step}"
            if any(isinstance(one.result, Measured) and not one.result.met for one in measured):
                row.doubt("the step did not get its bursts")
        spans = list(dict.fromkeys(spans))
        if due_s := evidence.silences_s(run, (0, run.last_s)):
            evidence.judge_silences(judge, "lab.missed_bursts", due_s).label = "Missed bursts"
        shortfalls = gap_shortfalls(evidence.gaps_in(run, rules(run), spans), spans, rules(run).edition)
        if run.state != "finished":
            shortfalls.append(evidence.how_ended(run))
        if judge.rows or shortfalls:
            judge.conditions("lab.conditions", shortfalls, label="Test conditions and coverage", variant=procedure)
