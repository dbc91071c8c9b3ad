"""What no procedure may let pass once it has seen it: any limit of the signal, and a carrier that stays on."""

from collections.abc import Mapping, Sequence

import numpy as np

from bench.analysis.capture import Flags
from bench.record.stored_run import RunRecord
from bench.rules.bursts import rule_bursts
from bench.rules.ruling import Ruling, Table, Terms
from bench.steps import SwitchOn
from bench.verdict import evidence
from bench.verdict.rows import FAIL, Findings, Judge, Row, Rules

# The other procedures that run a beacon into 50 Ω, and the items that answer for what they see.
_ITEMS = {"coding": "16", "navigation": "17", "return-link": "18"}


def judge_others(judge: Judge, row_id: str, rulings: Mapping[str, Ruling], table: Table, chosen: Flags | bool) -> Row:
    """One row for many quantities. It names each that is out, with its first burst and the count."""
    failed, doubts = [], []
    for name, ruling in rulings.items():
        if (fails := ruling.fails & chosen).any():
            first = int(fails.argmax())
            text = f"{name}: {fails.sum()} burst(s), first burst {table['burst'][first]} ({ruling.text(name, first)})"
            failed.append((float(table["run_s"][first]), text))
        elif (doubted := ruling.doubted & chosen).any():
            doubts.append(f"{name}: {doubted.sum()} out of limits, but {next(iter(ruling.doubts))}")
    if failed:
        return judge.tick(row_id, False, "; ".join(text for _, text in sorted(failed)), failed_s=min(failed)[0])
    return judge.tick(row_id, None if doubts else True, "; ".join(doubts))


def _signal(judge: Judge, run: RunRecord) -> None:
    table = evidence.table_of(run.bursts[run.distress])
    error_s = max(map(evidence.switch_error_s, run.taken(SwitchOn)), default=0)
    rulings = rule_bursts(table, judge.requirements, Terms(switch_error_s=error_s, any_coding=True))
    if any(ruling.outside.any() for ruling in rulings.values()):
        judge_others(judge, f"{_ITEMS[run.procedure]}.other_limits", rulings, table, True)


def _carrier(judge: Judge, run: RunRecord) -> None:
    carriers = [event.carrier for event in run.events("carrier") if event.carrier]
    on_s, at_s = [one.on_s for one in carriers], [one.start_s for one in carriers]
    row = judge.values("13.carrier_s", on_s, at_s=at_s, variant=run.procedure)
    unfollowed = np.count_nonzero(run.bursts["on_at_least_ms"].notna()) - sum(one.ended for one in carriers)
    if row.verdict == FAIL:
        row.remark("at least so long")
    elif unfollowed:
        row.doubt(f"the end of {unfollowed} was not seen")


def judge_breaches(findings: Findings, runs: Sequence[RunRecord], rules: Rules) -> None:
    """After the other judges, which say what runs are used."""
    latest = [evidence.latest(runs, procedure) for procedure in dict.fromkeys(run.procedure for run in runs)]
    for run in runs:
        if run.imported or not (run in latest or run.name in findings.used):
            continue
        if run.procedure in _ITEMS and run.distress.any():
            _signal(Judge(findings, rules(run), run), run)
        if run.bursts["on_at_least_ms"].notna().any():
            _carrier(Judge(findings, rules(run), run), run)
