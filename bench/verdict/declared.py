"""Rows that somebody states, in the beacon file or at a prompt; and a laboratory's own rows."""

from collections.abc import Sequence

from bench.editions.edition import Limit
from bench.record.run import RunRecord
from bench.verdict import evidence
from bench.verdict.layout import LINES
from bench.verdict.rows import Findings, Judge, Rules

_DECLARED = {row_id.partition(".")[2]: row_id for row_id, line in LINES.items() if line.expected == "yes"}
# Papers that have not been supplied leave an item open; they do not fail the beacon.
_PAPERS = ("self_test_description", "continuous_transmission", "navigation_protection")


def judge_declared(findings: Findings, runs: Sequence[RunRecord], rules: Rules) -> None:
    stated: dict[str, tuple[bool, RunRecord, str]] = {}
    for run in runs:
        stated |= {key: (value, run, "in the beacon file") for key, value in run.beacon.declared.items()}
        asked = [step for step in run.steps if step.kind == "ask" and step.name in _DECLARED and step.result]
        stated |= {step.name: (step.result["answer"], run, "at a prompt") for step in asked if not run.meta["own"]}
    for key, (yes, run, where) in stated.items():
        judge, line = Judge(findings, rules(run), None, sheet="Events"), LINES[_DECLARED[key]]
        if line.applies(run.beacon):
            limit = judge.requirements.limits.get(line.limit)
            ok = yes or (None if key in _PAPERS else False)
            judge.tick(_DECLARED[key], ok, where, text="yes" if yes else "no", declared=True, limit=limit).run = run
    findings.used |= {run.name for run in [evidence.latest(runs, "declarations")] if run}


def judge_own(findings: Findings, runs: Sequence[RunRecord], rules: Rules) -> None:
    for procedure in dict.fromkeys(run.procedure for run in runs if run.meta.get("own")):
        run = evidence.latest(runs, procedure)
        assert run
        judge, spans = Judge(findings, rules(run), run), []
        for step in (step for step in run.steps if step.kind == "require"):
            measured = [one for one in run.steps if one.name == step.args["step"]]
            spans += [run.span(one) for one in measured]
            bursts, column = run.bursts[run.bursts["step"] == step.args["step"]], step.args["column"]
            limit = Limit(min=step.args.get("min"), max=step.args.get("max"), clause=procedure)
            row = judge.values(f"lab.{column}", bursts[column], limit, at_s=bursts["run_s"], label=step.name)
            row.variant = f"{procedure}: {step.args['step']}"
            if any(one.result.get("met") is False for one in measured):
                row.doubt("the step did not get its bursts")
        spans = list(dict.fromkeys(spans))
        if due_s := evidence.silences_s(run, (0, run.last_s)):
            evidence.judge_silences(judge, "lab.missed_bursts", due_s).label = "Missed bursts"
        shortfalls = evidence.gap_shortfalls(evidence.gaps_in(run, rules(run), spans), spans, rules(run))
        shortfalls += [evidence.how_ended(run)] * (run.state != "finished")
        if judge.rows or shortfalls:
            judge.conditions("lab.conditions", shortfalls, label="Test conditions and coverage", variant=procedure)
