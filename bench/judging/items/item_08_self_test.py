"""Item 8, the self-test mode (T.007 A.3.6): one burst, with the self-test's sync, the right ID and no position."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from bench.analysis.geo import distance_m
from bench.inputs.beacon import Beacon
from bench.judging.bursts.checked import CheckedBursts, columns_of
from bench.judging.bursts.limit_result import BurstConditions
from bench.judging.bursts.signal import ANOMALY, counts_against, faults_of
from bench.judging.conditions.coverage import HIDES_NO_BURST_S, has_gap
from bench.judging.conditions.steps import bursts_in
from bench.judging.items.at_temperature import AtTemperature
from bench.judging.items.messages import bits_sent, different_messages, has_default_position
from bench.judging.items.other_signals import signal_of
from bench.judging.judge import Judge
from bench.judging.result import Result, failure, incomplete, remark
from bench.message.bits import SELF_TEST_SYNC
from bench.message.decode import Message, decode
from bench.standards.edition import Limit
from bench.standards.rows import Check
from bench.steps import Aim, Measure, Navigate, Position, SelfTest

_FULL_POWER_WITHIN_DB = 1.0  # T.018 asks for a burst of full power, and gives no tolerance
# By row, whether that field of a self-test's message is right.
_IS_RIGHT: dict[str, Callable[[Message, Beacon], object]] = {
    "frame_sync": lambda message, beacon: message.bits.get(16, 24) == SELF_TEST_SYNC,
    "format_flag": lambda message, beacon: message.bits.get(25) == beacon.long,
    "default_position": lambda message, beacon: has_default_position(message),
}


def _bursts(test: AtTemperature, *aims: Aim) -> pd.DataFrame:
    return bursts_in(test.run, *(test.run.last(SelfTest, aim, test.at) for aim in aims))


def _press_s(beacon: Beacon, aim: Aim) -> float:
    if aim == Aim.GNSS_SELF_TEST and beacon.gnss_self_test_press_s:
        return beacon.gnss_self_test_press_s
    return beacon.self_test_press_s


def _count(test: AtTemperature, row_id: str, aim: Aim, may_be_none: bool = False) -> Iterator[Result]:
    """One press of the control must give one burst. With `may_be_none`, it may also give none."""
    step = test.run.last(SelfTest, aim, test.at)
    if step is None:
        return
    watched = step.result
    if watched is None:
        yield test.judge.lacking(row_id, "the analyzer did not watch a whole self-test")
        return
    count = max(len(bursts_in(test.run, step)), watched.swept or 0)
    wanted = 1
    if may_be_none and not count:
        wanted = 0
    result = test.judge.counted(row_id, count, wanted, at_s=step.start_s)

    if watched.swept is not None:
        result = result.given(remark("counted on the analyzer, in zero span"))
    elif count and (watched.blind_s or 0) > HIDES_NO_BURST_S:
        dead_time = f"the analyzer's dead time of {watched.blind_s:.1f} s"
        result = result.given(incomplete(f"a further burst may have come in {dead_time}"))

    pressed_s = _press_s(test.run.typed_beacon, aim)
    amended = f"the control was pressed for {pressed_s:g} s, which has since been amended"
    if may_be_none:
        if not count:
            result = result.given(remark("a held control starts no self-test"))
    elif pressed_s != _press_s(test.run.beacon, aim):
        result = _after_a_wrong_press(result, count, amended)
    elif not count:
        result = result.given(remark("check the beacon file's press time"))
    yield result


def _after_a_wrong_press(result: Result, count: int, why: str) -> Result:
    """A press of the wrong length proves nothing, but no press may give more than one burst."""
    if count > 1:
        return result.given(remark(why))
    return result.inconclusive(why)


def _length(judge: Judge, row_id: str, bursts: pd.DataFrame, limit: Limit) -> Result:
    """A carrier that outlasts the capture is longer than any limit."""
    durations_ms = bursts["duration_ms"].fillna(bursts["on_at_least_ms"])
    result = judge.within(row_id, durations_ms, limit, at_s=bursts["run_s"])
    for index, fault in faults_of(columns_of(bursts)):
        if counts_against(fault) == "duration_ms":
            return result.given(failure(bursts["faults"].iloc[index], bursts["run_s"].iloc[index]))
    if durations_ms.isna().any():
        return result.given(incomplete("the rack lost the length of a burst"))
    return result


def _whole_message(judge: Judge, row_id: str, bursts: pd.DataFrame) -> Result:
    faults = list(bursts["faults"].dropna())
    for message_hex in bursts["message_hex"].dropna():
        faults += judge.requirements.message_faults(message_hex, self_test=True)
    if faults:
        return judge.seen(row_id, failure(faults[0]))
    if bursts.empty or bursts["message_hex"].isna().any():
        return judge.lacking(row_id)
    return judge.seen(row_id)


def _fields(test: AtTemperature, messages: list[Message]) -> Iterator[Result]:
    beacon = test.requirements.beacon
    for row in test.requirements.table.rows_of("8", Check.MESSAGE_FIELD):
        if not row.applies(beacon):
            continue
        text = ""
        if row.quantity == "format_flag":
            text = bits_sent(messages, 25, 25)
        are_right = [_IS_RIGHT[row.quantity](message, beacon) for message in messages]
        yield test.judge.all_right(row.id, are_right, text=text)


def _signal(test: AtTemperature, row_id: str, bursts: pd.DataFrame) -> Result:
    """The burst must keep the limits of the signal, and have the full power. Its length has a row of its own."""
    checked = CheckedBursts.singly(bursts, test.requirements, BurstConditions(any_coding=True))
    quantities = [name for name in test.requirements.burst_limits if name != "duration_ms"]
    quantities += [name for name in checked.results if name.startswith(ANOMALY)]
    result = checked.other_limits_result(test.judge, row_id, quantities)
    in_operation_dbm = bursts_in(test.run, test.run.last(Measure, Aim.BURST_SET, test.at))["power_dbm"].median()
    weaker_db = in_operation_dbm - bursts["power_dbm"].min()
    if weaker_db > _FULL_POWER_WITHIN_DB:
        why = f"it is {weaker_db:.1f} dB weaker than the bursts in operation, and should have the full power"
        return result.unless_failed(incomplete(why))
    return result


def _position_error(test: AtTemperature, bursts: pd.DataFrame, true_position: Position) -> Result:
    errors_m = []
    for message_hex in bursts["message_hex"].dropna():
        if position := decode(message_hex).fine_position:
            errors_m.append(distance_m(position, true_position))
        else:
            errors_m.append(np.nan)
    limit = test.requirements.fix_error(test.requirements.beacon.coding.family)
    result = test.judge.within("8.gnss_error_m", errors_m, limit)
    if np.isnan(errors_m).any():
        return result.given(remark("its burst carries no position"))
    return result


def _gnss_self_test(test: AtTemperature) -> Iterator[Result]:
    """The GNSS self-test must give one long burst, with the position that the bench gave."""
    given = test.run.last(Navigate, Aim.GNSS_SELF_TEST, test.at)
    if given is None or not given.step.position:
        return
    last_step = test.run.last(SelfTest, Aim.GNSS_SELF_TEST, test.at) or given
    if has_gap(test.run, given.start_s, test.run.span(last_step)[1], "gnss"):
        yield test.judge.lacking("8.gnss_message", "the navigation input was away meanwhile")
        return
    bursts = _bursts(test, Aim.GNSS_SELF_TEST)
    yield from _count(test, "8.gnss_bursts", Aim.GNSS_SELF_TEST)
    yield _whole_message(test.judge, "8.gnss_message", bursts)
    yield _length(test.judge, "8.gnss_duration_ms", bursts, test.requirements.edition.self_test_length(True))
    yield _position_error(test, bursts, given.step.position)


def judge(test: AtTemperature) -> Iterator[Result]:
    if test.run.last(SelfTest, Aim.SELF_TEST, test.at) is None:
        return
    a_press_works = len(_bursts(test, Aim.SELF_TEST)) == 1
    yield from _count(test, "8.bursts", Aim.SELF_TEST)
    yield from _count(test, "8.held_bursts", Aim.HELD_SELF_TEST, may_be_none=a_press_works)

    bursts = _bursts(test, Aim.SELF_TEST, Aim.HELD_SELF_TEST)
    messages = different_messages(bursts["message_hex"])
    yield from _fields(test, messages)
    yield _whole_message(test.judge, "8.hex_id", bursts)
    with_the_gnss_self_test = _bursts(test, Aim.SELF_TEST, Aim.HELD_SELF_TEST, Aim.GNSS_SELF_TEST)
    for row in test.requirements.table.rows_of("8", Check.OTHER_LIMITS):
        if row.optional:
            reasons = signal_of(with_the_gnss_self_test, test.requirements, "", exempt=("duration_ms",))
            yield from test.judge.if_any(row.id, reasons)
        elif len(bursts):
            yield _signal(test, row.id, with_the_gnss_self_test)

    # A long message may be cut at bit 112, and must then keep the short length.
    is_long = test.requirements.beacon.long
    if messages:
        is_long = any(message.bits.has(113, 144) for message in messages)
    yield _length(test.judge, "8.duration_ms", bursts, test.requirements.edition.self_test_length(is_long))
    yield from _gnss_self_test(test)
