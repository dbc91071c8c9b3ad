"""What no procedure may let pass once it has seen it: any limit of the signal, and a carrier that stays on."""

from collections.abc import Mapping, Sequence

from bench.analysis.capture import Flags
from bench.analysis.codes import FaultCode
from bench.analysis.stability import STABILITY
from bench.judging import evidence
from bench.judging.bursts import rule_bursts, rule_carrier
from bench.judging.rows import FAIL, INCOMPLETE, Findings, Judge, Row, Rules
from bench.judging.ruling import Ruling, Span, Table, Terms
from bench.record.stored_run import RunRecord
from bench.standards.edition import Unproven
from bench.standards.requirements import Requirements
from bench.standards.schedule import CANCELLATION
from bench.steps import SwitchOff

# The other procedures that run a beacon into 50 Ω, and the items that answer for what they see.
_ITEMS = {"coding": "16", "navigation": "17", "return-link": "18"}
_OF_A_DISTRESS_BURST = ("period_s", "first_burst_s", "message_hex", "designator", "position_error_km")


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
        elif isinstance(ruling.limit, Unproven):
            doubts.append(f"{name} is {ruling.limit.why}")
    if failed:
        return judge.tick(row_id, False, "; ".join(text for _, text in sorted(failed)), failed_s=min(failed)[0])
    return judge.tick(row_id, None if doubts else True, "; ".join(doubts))


def in_the_warm_up(rulings: Mapping[str, Ruling]) -> str:
    """What a warm-up excuses is still named. That a frequency moves then is no news."""
    found = {name: (one.outside & one.excused).sum() for name, one in rulings.items() if name not in STABILITY}
    named = [f"{name} on {count} burst(s)" for name, count in found.items() if count]
    return f"out of limits in the warm-up, which is excused: {', '.join(named)}" if named else ""


def heed_wake_ups(row: Row, run: RunRecord, requirements: Requirements, span: Span) -> None:
    """A self-test at activation is let pass only with the beacon's own message."""
    for run_s, text in run.bursts[run.wake_ups & run.bursts["run_s"].between(*span)][
        ["run_s", "message_hex"]
    ].to_numpy():
        if faults := requirements.family.message_faults(text, requirements.beacon, self_test=True):
            row.fail(run_s, f"the self-test at activation: {faults[0]}")
        else:
            row.remark("a self-test came at activation")


def heed_cancelling(row: Row, run: RunRecord, requirements: Requirements) -> None:
    """The signal's limits hold for the cancellation messages too."""
    table = evidence.table_of(run.bursts[run.bursts["schedule"] == CANCELLATION])
    rulings = rule_bursts(table, requirements, Terms()) | rule_carrier(table, requirements)
    for name, ruling in rulings.items():
        if name not in _OF_A_DISTRESS_BURST and ruling.fails.any():
            row.heed(ruling, table["run_s"]).remark(f"{name}, in a cancellation")


def heed_switch_off(row: Row, run: RunRecord, requirements: Requirements) -> None:
    """The cancellation with which a chamber run ends. A distress burst may still come while a person is asked."""
    off = run.last(SwitchOff)
    if not requirements.family.cancels_at_off or off is None or off.end_s is None or run.events("silent"):
        return
    heed_cancelling(row, run, requirements)
    texts = evidence.between(run.bursts, run.span(off))["message_hex"]
    sent = [text for text in texts if not isinstance(text, str) or requirements.message_faults(text)]
    family, wanted = requirements.family, requirements.edition["cancellations"]
    faults = [
        fault
        for text in sent
        if isinstance(text, str)
        for fault in family.message_faults(text, requirements.beacon, cancellation=True)
    ]
    blind_s = [
        gap.end_s - max(gap.start_s, off.start_s)
        for gap in run.gaps
        if gap.end_s > off.start_s and gap.kind != "temperature"
    ]
    # One may be cut at each end of a gap.
    hidden = sum(length_s // requirements.schedules[CANCELLATION].quickest_s + 2 for length_s in blind_s)
    if len(sent) + hidden < wanted or (len(sent) != wanted and not blind_s):
        faults.append(f"{len(sent)} came, not {wanted:g}")
    elif blind_s:  # item 19 is the evidence for them, so this is not worth a night
        row.remark("the cancellation messages at the end were not counted, since a gap lies among them")
    if faults:
        row.fail(row.failed_s or off.start_s, f"the cancellation messages at the end: {faults[0]}")


def _signal(judge: Judge, run: RunRecord) -> None:
    table = evidence.table_of(run.bursts[run.distress])
    error_s = evidence.switch_error_s(run)
    rulings = rule_bursts(table, judge.requirements, Terms(switch_error_s=error_s, any_coding=True))
    if run.events("carrier") or any(ruling.outside.any() for ruling in rulings.values()):
        row = judge_others(judge, f"{_ITEMS[run.procedure]}.other_limits", rulings, table, True)
        heed_carriers(row, run, (0, run.last_s))


def heed_carriers(row: Row, run: RunRecord, span: Span) -> None:
    """One that came on in a gap is in no burst of the record."""
    for event in run.events("carrier"):
        if event.carrier and span[0] <= event.carrier.start_s <= span[1] and row.verdict != FAIL:
            row.fail(event.carrier.start_s, event.text)


def _carrier(judge: Judge, run: RunRecord, stuck: int) -> None:
    carriers = [event.carrier for event in run.events("carrier") if event.carrier]
    on_s, at_s = [one.on_s for one in carriers], [one.start_s for one in carriers]
    row = judge.values("13.carrier_s", on_s, at_s=at_s, variant=run.procedure)
    if run.about.exported and "carrier_s" in run.about.exported.failed:
        row.verdict, row.comment = FAIL, "in the run that this table was exported from"
    elif row.verdict == FAIL:
        row.remark("at least so long")
    elif unfollowed := max(stuck, len(carriers)) - sum(one.ended for one in carriers):
        row.verdict = INCOMPLETE
        row.remark(f"{unfollowed} not seen from start to end")


def judge_breaches(findings: Findings, runs: Sequence[RunRecord], rules: Rules) -> None:
    """After the other judges, which say what runs are used."""
    latest = [evidence.latest(runs, procedure) for procedure in dict.fromkeys(run.procedure for run in runs)]
    for run in runs:
        if not run.burst_count and run.imported:
            continue
        if run in latest or run.name in findings.used:
            if run.procedure in _ITEMS and run.distress.any():
                _signal(Judge(findings, rules(run), run), run)
            stuck = int(run.bursts["fault_codes"].str.contains(FaultCode.STAYS_ON, na=False).sum())
            if stuck or run.events("carrier"):
                _carrier(Judge(findings, rules(run), run), run, stuck)
