"""Item 18: the bits and times of the return link. What the operator saw is among the declared rows."""

from collections.abc import Sequence

from bench.judging import evidence
from bench.judging.evidence import gap_between
from bench.judging.navigation_steps import done, heard
from bench.judging.rows import FAIL, Findings, Judge, Listing, Rules
from bench.message.bch import moffset
from bench.message.protocols import RLS_TEST_ID
from bench.record.stored_run import RunRecord
from bench.steps import Aim, Ask, Measure, Reply, SelfTest, SwitchOn

_SHEET = "F-C Return link"
_REQUEST, _REPLY = "100001", "101001"  # bits 109–114
_SCRIPTS = range(2, 12)


def _bits(run: RunRecord, script: int) -> list[str]:
    found = heard(run, done(run, Aim.SCRIPT, number=script))
    return [f"{m.bits.span(109, 114)}{' (invalid)' * bool(m.errors)}" for _, m in found]


def _first_exchange(judge: Judge, run: RunRecord) -> None:
    for _, message in heard(run, run.last(SelfTest, Aim.SCRIPT, number=1))[:1]:
        judge.tick("18.hex_id", message.hex_id == RLS_TEST_ID and not message.errors, text=message.hex_id)
        judge.count("18.moffset", moffset(message.hex_id), moffset(RLS_TEST_ID), comment="computed from the ID sent")
    for row_id, found, wanted in (
        ("18.request_bits", _bits(run, 2), _REQUEST),
        ("18.reply_bits", _bits(run, 3), _REPLY),
    ):
        if found:
            judge.tick(row_id, found[-1] == wanted, text=found[-1])
    on, step = run.last(SwitchOn, Aim.SCRIPT, number=2), done(run, Aim.SCRIPT, number=3)
    if on and on.result and step and _REPLY in _bits(run, 3):
        at_s = heard(run, step)[_bits(run, 3).index(_REPLY)][0]
        row = judge.values("18.reply_min", (at_s - on.result.on_s) / 60, at_s=[at_s])
        prompt = (at_s - step.start_s) < 2 * judge.requirements.schedule.longest_s
        if row.verdict == FAIL and (prompt or gap_between(run, step.start_s, at_s)):
            row.excuse("the reply was sent late, or a gap hides when it came")


def judge_return_link(findings: Findings, runs: Sequence[RunRecord], rules: Rules) -> None:
    if (run := evidence.latest(runs, "return-link")) is None or not rules.claimed.beacon.return_link:
        return
    judge = Judge(findings, rules(run), run, sheet=_SHEET)
    _first_exchange(judge, run)
    listed, results = [], []
    for script in _SCRIPTS:
        replied, asked = run.last(Reply, Aim.SCRIPT, number=script), run.last(Ask, Aim.SCRIPT, number=script)
        sent = replied or asked
        step = run.last(Measure, Aim.SCRIPT, number=script)
        found = _bits(run, script)
        wanted, found = (_REPLY, found[-1:]) if script == 3 else (_REQUEST, found)
        ok: bool | None = set(found) == {wanted} if found else None
        if ok and step and sent and script != 3:
            start_s, end_s = run.span(step)
            both = [*heard(run, run.last(Measure, Aim.SCRIPT, number=script - 1)), *heard(run, step)]
            fixed_s = next((at_s for at_s, message in both if message.position), end_s)
            start_s = max(start_s, fixed_s - judge.requirements.schedule.longest_s)
            watched = end_s - start_s >= judge.requirements.edition["wrong_reply_s"] - evidence.SLACK_S
            ok = (watched and not gap_between(run, start_s, end_s)) or None
        results.append(ok)
        result = {True: "pass", False: "FAIL", None: "incomplete"}[ok]
        listed.append(
            [script, sent.step.text if sent else "Activate.", ", ".join(dict.fromkeys(found)), wanted, result]
        )
    wrong = [index for index, ok in enumerate(results) if ok is False]
    comment = "wrong: script " + ", ".join(str(_SCRIPTS[index]) for index in wrong) if wrong else ""
    judge.tick("18.scripts", False if wrong else all(results) or None, comment)
    header = ("Script", "Action", "Bits 109–114 sent", "Expected", "Result")
    findings.append(_SHEET, Listing(f"Table D.5, from run {run.name}", header, listed, {(index, 4) for index in wrong}))
    if due_s := evidence.silences_s(run, (0, run.last_s)):
        evidence.judge_silences(judge, "18.missed_bursts", due_s)
