"""Item 18, the return link (T.007 A.3.8.8, and Table D.5): its bits and its times.

What the operator saw of the beacon's indicators is among the declared rows.
"""

from collections.abc import Iterator

from bench.judging.claim import Submission
from bench.judging.conditions.coverage import has_gap
from bench.judging.conditions.steps import POLL_S
from bench.judging.items.messages import TimedMessage, finished_measurement, heard_in
from bench.judging.items.scripts import Answer, Script, all_right, listing_of, wrong_ones
from bench.judging.judge import Judge
from bench.judging.outcome import Outcome
from bench.judging.result import Result, failure, remark
from bench.judging.schedule.account import missed_if_any
from bench.message.bch import moffset
from bench.message.decode import Message
from bench.message.protocols import RLS_TEST_ID
from bench.record.stored_run import RunRecord
from bench.steps import Aim, Ask, Measure, Reply, SelfTest, SwitchOn

_SHEET = "F-C Return link"
# Bits 109–114, before and after the beacon has had its reply.
_REQUEST = "100001"
_REPLY = "101001"
# The scripts. In each later one the beacon is sent a reply that it must ignore.
_SELF_TEST = 1
_ACTIVATION = 2
_RIGHT_REPLY = 3
_LAST = 11


def _heard_in_script(run: RunRecord, number: int) -> list[TimedMessage]:
    return heard_in(run, finished_measurement(run, Aim.SCRIPT, number=number))


def _bits_of(message: Message) -> str:
    bits = message.bits.span(109, 114)
    if message.errors:
        return f"{bits} (invalid)"
    return bits


def _bits_in_script(run: RunRecord, number: int) -> list[str]:
    return [_bits_of(message) for _, message in _heard_in_script(run, number)]


def _self_test(judge: Judge, run: RunRecord) -> Iterator[Result]:
    heard = heard_in(run, run.last(SelfTest, Aim.SCRIPT, number=_SELF_TEST))
    if not heard:
        return
    _, message = heard[0]
    yield judge.all_right("18.hex_id", [message.hex_id == RLS_TEST_ID and not message.errors], text=message.hex_id)
    result = judge.counted("18.moffset", moffset(message.hex_id), wanted=moffset(RLS_TEST_ID))
    yield result.given(remark("computed from the ID sent"))


def _last_bits(judge: Judge, run: RunRecord, row_id: str, number: int, wanted: str) -> Iterator[Result]:
    if bits := _bits_in_script(run, number):
        yield judge.all_right(row_id, [bits[-1] == wanted], text=bits[-1])


def _time_to_the_acknowledgement(judge: Judge, run: RunRecord) -> Iterator[Result]:
    on = run.last(SwitchOn, Aim.SCRIPT, number=_ACTIVATION)
    step = finished_measurement(run, Aim.SCRIPT, number=_RIGHT_REPLY)
    acknowledged_s = [at_s for at_s, message in heard_in(run, step) if _bits_of(message) == _REPLY]
    if not (on and on.result and step and acknowledged_s):
        return
    at_s = acknowledged_s[0]
    result = judge.within("18.reply_min", (at_s - on.result.on_s) / 60, at_s=[at_s])
    came_at_once = at_s - step.start_s < 2 * judge.requirements.longest_period_s
    if result.failed and (came_at_once or has_gap(run, step.start_s, at_s)):
        result = result.inconclusive("the reply was sent late, or a gap hides when it came")
    yield result


def _was_watched_long_enough(judge: Judge, run: RunRecord, number: int) -> bool:
    """A beacon can take a reply only once it has a fix, so the time before that does not count."""
    step = run.last(Measure, Aim.SCRIPT, number=number)
    assert step
    start_s, end_s = run.span(step)
    heard = [*heard_in(run, run.last(Measure, Aim.SCRIPT, number=number - 1)), *heard_in(run, step)]
    first_fix_s = next((at_s for at_s, message in heard if message.position), end_s)
    start_s = max(start_s, first_fix_s - judge.requirements.longest_period_s)
    long_enough = end_s - start_s >= judge.requirements.edition["wrong_reply_s"] - POLL_S
    return long_enough and not has_gap(run, start_s, end_s)


def _script(judge: Judge, run: RunRecord, number: int) -> Script:
    by_the_rack = run.last(Reply, Aim.SCRIPT, number=number)
    by_the_operator = run.last(Ask, Aim.SCRIPT, number=number)
    sending = by_the_rack or by_the_operator
    action = "Activate."
    if sending:
        action = sending.step.text
    bits = _bits_in_script(run, number)
    wanted = _REQUEST
    if number == _RIGHT_REPLY:
        bits = bits[-1:]
        wanted = _REPLY

    answer = Answer.of(set(bits) == {wanted})
    ignored_a_reply = answer == Answer.RIGHT and sending is not None and number != _RIGHT_REPLY
    if not bits or (ignored_a_reply and not _was_watched_long_enough(judge, run, number)):
        answer = Answer.NOT_SHOWN
    return Script([number, action, ", ".join(dict.fromkeys(bits)), wanted], answer)


def _all_scripts(judge: Judge, scripts: list[Script]) -> Result:
    if wrong := wrong_ones(scripts):
        return judge.seen("18.scripts", failure(f"wrong: script {', '.join(wrong)}"))
    if all_right(scripts):
        return judge.seen("18.scripts")
    return judge.lacking("18.scripts")


def judge(submission: Submission, earlier: Outcome) -> Outcome:
    run = submission.latest("return-link")
    if run is None or not submission.claimed.beacon.return_link:
        return Outcome()
    judge = submission.judge(run, sheet=_SHEET)
    scripts = [_script(judge, run, number) for number in range(_ACTIVATION, _LAST + 1)]
    results = [
        *_self_test(judge, run),
        *_last_bits(judge, run, "18.request_bits", _ACTIVATION, _REQUEST),
        *_last_bits(judge, run, "18.reply_bits", _RIGHT_REPLY, _REPLY),
        *_time_to_the_acknowledgement(judge, run),
        _all_scripts(judge, scripts),
        *missed_if_any(judge, run, "18.missed_bursts"),
    ]
    header = ("Script", "Action", "Bits 109–114 sent", "Expected")
    return Outcome(results, {_SHEET: [listing_of(f"Table D.5, from run {run.name}", header, scripts)]})
