"""Item 8: the self-test and the GNSS self-test."""

import numpy as np
import pandas as pd

from bench.analysis.codes import faults_in
from bench.analysis.geo import distance_m
from bench.inputs.beacon import Beacon
from bench.judging.breaches import judge_others
from bench.judging.bursts import rule_bursts
from bench.judging.coverage import HIDES_NO_BURST_S
from bench.judging.evidence import gap_between, step_bursts, table_of
from bench.judging.rows import FAIL, INCOMPLETE, Judge
from bench.judging.ruling import Terms
from bench.message.bits import SELF_TEST_SYNC
from bench.message.decode import Message, decode
from bench.record.stored_run import RunRecord
from bench.steps import Aim, Measure, Navigate, SelfTest

_FULL_POWER_WITHIN_DB = 1.0


def has_defaults(message: Message) -> bool:
    """A user-location message that is cut at bit 112 has no position bits at all."""
    return message.default_position or (message.family == "user-location" and not message.bits.has(113, 132))


def _messages(bursts: pd.DataFrame) -> list[Message]:
    return [decode(text) for text in bursts["message_hex"].dropna()]


def _press_s(beacon: Beacon, aim: Aim) -> float:
    return (beacon.gnss_self_test_press_s if aim == Aim.GNSS_SELF_TEST else None) or beacon.self_test_press_s


def _count(judge: Judge, run: RunRecord, row_id: str, aim: Aim, may_be_none: bool = False) -> pd.DataFrame:
    step = run.last(SelfTest, aim, judge.condition)
    bursts = step_bursts(run, step)
    if step and (seen := step.result):
        count = max(len(bursts), seen.swept or 0)
        row = judge.count(row_id, count, 0 if may_be_none and not count else 1, failed_s=step.start_s)
        if seen.swept is not None:
            row.remark("counted in zero span")
        elif count and (seen.blind_s or 0) > HIDES_NO_BURST_S:
            row.doubt(f"a further burst may have come in the {seen.blind_s:.1f} s that the analyzer was blind")
        if (pressed := _press_s(run.typed_beacon, aim)) != _press_s(run.beacon, aim) and not may_be_none:
            row.verdict = FAIL if count > 1 else INCOMPLETE
            row.remark(f"the control was pressed for {pressed:g} s, which has since been amended")
        elif not count:
            row.remark("a held control starts no self-test" if may_be_none else "check the beacon file's press time")
    elif step:
        judge.tick(row_id, None, "the analyzer did not watch a whole self-test")
    return bursts


def _length(judge: Judge, row_id: str, bursts: pd.DataFrame, limit: str) -> None:
    """A carrier that outlasts the capture is longer than any limit."""
    durations_ms = bursts["duration_ms"].fillna(bursts["on_at_least_ms"])
    row = judge.values(row_id, durations_ms, limit, at_s=bursts["run_s"])
    for run_s, codes, faults in bursts[["run_s", "fault_codes", "faults"]].dropna().to_numpy():
        if any(judge.requirements.family.quantity_of(one.code) == "duration_ms" for one in faults_in(codes, faults)):
            row.fail(run_s, faults)
            return
    if durations_ms.isna().any():
        row.doubt("the rack lost the length of a burst")


def _correct(judge: Judge, row_id: str, bursts: pd.DataFrame) -> None:
    beacon, family = judge.requirements.beacon, judge.requirements.family
    faults = [
        *bursts["faults"].dropna(),
        *(f for text in bursts["message_hex"].dropna() for f in family.message_faults(text, beacon, True)),
    ]
    all_read = len(bursts) and bursts["message_hex"].notna().all()
    judge.tick(row_id, not faults if faults or all_read else None, "; ".join(faults[:1]))


def _signal(judge: Judge, run: RunRecord, bursts: pd.DataFrame) -> None:
    """T.018 asks for a full-power burst, and gives no tolerance."""
    names = [name for name in (*judge.requirements.family.quantities, "mask_margin_db") if name != "duration_ms"]
    table = table_of(bursts)
    rulings = rule_bursts(table, judge.requirements, Terms(any_coding=True))
    row = judge_others(judge, "8.other_limits", {name: rulings[name] for name in names if name in rulings}, table, True)
    usual = step_bursts(run, run.last(Measure, Aim.BURST_SET, judge.condition))["power_dbm"].median()
    if row.verdict != FAIL and (drop_db := usual - bursts["power_dbm"].min()) > _FULL_POWER_WITHIN_DB:
        row.doubt(f"it is {drop_db:.1f} dB weaker than the bursts in operation, and should have the full power")


def judge_self_tests(judge: Judge, run: RunRecord, at: str) -> None:
    beacon = judge.requirements.beacon
    if run.last(SelfTest, Aim.SELF_TEST, at) is None:
        return
    pressed = _count(judge, run, "8.bursts", Aim.SELF_TEST)
    bursts = pd.concat(
        [pressed, _count(judge, run, "8.held_bursts", Aim.HELD_SELF_TEST, may_be_none=len(pressed) == 1)]
    )
    messages = _messages(bursts)

    def every(row_id: str, results: list[bool], text: str = "") -> None:
        judge.tick(row_id, all(results) if results else None, text=text)

    if judge.has("8.frame_sync"):
        every("8.frame_sync", [m.bits.get(16, 24) == SELF_TEST_SYNC for m in messages])
        flags = ", ".join({m.bits.span(25, 25): 0 for m in messages})
        every("8.format_flag", [m.bits.get(25) == beacon.long for m in messages], flags)
    _correct(judge, "8.hex_id", bursts)
    if judge.has("8.other_limits") and len(bursts):
        _signal(judge, run, bursts)
    if judge.requirements.family.lines["8.default_position"].applies(beacon):
        every("8.default_position", [has_defaults(m) for m in messages])
    # A long message may be cut at bit 112, and is then held to the short length.
    form = "long" if any(m.bits.has(113, 144) for m in messages) or (beacon.long and not messages) else "short"
    _length(judge, "8.duration_ms", bursts, f"{form}_self_test_ms")
    if (given := run.last(Navigate, Aim.GNSS_SELF_TEST, at)) and given.step.position:
        pressed_by = run.last(SelfTest, Aim.GNSS_SELF_TEST, at)
        end_s = run.span(pressed_by or given)[1]
        if gap_between(run, given.start_s, end_s, "gnss"):
            judge.tick("8.gnss_message", None, "the navigation input was away meanwhile")
            return
        bursts = _count(judge, run, "8.gnss_bursts", Aim.GNSS_SELF_TEST)
        _correct(judge, "8.gnss_message", bursts)
        _length(judge, "8.gnss_duration_ms", bursts, "long_self_test_ms")
        errors_m = [
            distance_m(m.fine_position, given.step.position) if m.fine_position else np.nan for m in _messages(bursts)
        ]
        row = judge.values("8.gnss_error_m", errors_m, judge.requirements.fix_error(beacon.coding.family))
        row.remark("its burst carries no position" if np.isnan(errors_m).any() else "")
