"""Item 2, the digital message (T.001 Annex A): each field, the whole message, and the position that it gives."""

from collections.abc import Callable, Iterator, Sequence

from bench.analysis.geo import distance_m
from bench.inputs.beacon import Beacon
from bench.judging.bursts.checked import CheckedBursts
from bench.judging.items.at_temperature import AtTemperature
from bench.judging.items.messages import bits_sent, different_messages
from bench.judging.items.other_signals import self_tests_at_activation
from bench.judging.result import Result, finding
from bench.message.bits import BIT_SYNC, FRAME_SYNC
from bench.message.decode import Message
from bench.standards.rows import Check

# By row, whether that field of a message is right.
_IS_RIGHT: dict[str, Callable[[Message, Beacon], object]] = {
    "bit_sync": lambda message, beacon: message.bits.get(1, 15) == BIT_SYNC,
    "frame_sync": lambda message, beacon: message.bits.get(16, 24) == FRAME_SYNC,
    "format_flag": lambda message, beacon: message.bits.get(25) == beacon.long,
    "protocol_flag": lambda message, beacon: message.bits.get(26) == beacon.coding.bits.get(26),
    "hex_id": lambda message, beacon: message.hex_id == beacon.hex_id and message.valid(27, 85),
    "bch1": lambda message, beacon: message.bch1_ok,
    "supplementary": lambda message, beacon: message.valid(107, 112),
    "bch2": lambda message, beacon: message.bch2_ok and message.valid(113, 132),
}
# The fields whose bits the table shows.
_SHOWN = {"format_flag": (25, 25), "protocol_flag": (26, 26), "supplementary": (107, 112)}


def _changes_in_a_short_message(messages: Sequence[Message]) -> bool:
    short = [one for one in messages if one.bits.has(107, 112) and not one.bits.get(25)]
    return len({one.bits.get(107, 112) for one in short}) > 1


def _fields(test: AtTemperature, checked: CheckedBursts) -> Iterator[Result]:
    beacon = test.requirements.beacon
    messages = different_messages(checked.columns["message_hex"])
    for row in test.requirements.table.rows_of("2", Check.MESSAGE_FIELD):
        if not row.applies(beacon):
            continue
        text = ""
        if row.quantity in _SHOWN:
            text = bits_sent(messages, *_SHOWN[row.quantity])
        are_right = [_IS_RIGHT[row.quantity](message, beacon) for message in messages]
        result = test.judge.all_right(row.id, are_right, text=text)
        if row.quantity == "supplementary" and _changes_in_a_short_message(messages):
            result = result.unless_failed(finding("message", "bits 107 to 112 change, and no BCH code protects them"))
        yield result


def _whole_message(test: AtTemperature, checked: CheckedBursts) -> Result:
    result = checked.messages_result(test.judge, "2.message_hex")
    result = result.unless_failed(*checked.reasons("message length"), *checked.reasons("designator"))
    return result.given(*self_tests_at_activation(test.run, test.requirements, test.matched_span))


def _position_error(test: AtTemperature, checked: CheckedBursts) -> Result:
    after_the_warm_up = checked.columns["message_hex"][~checked["position_error_km"].exempt]
    sound = [message for message in different_messages(after_the_warm_up) if not message.errors]
    positions = [message.present_position for message in sound if message.present_position]
    true_position = test.requirements.beacon.position
    if not positions:
        return test.judge.not_applicable("2.position_error_km", "no position was encoded")
    if true_position is None:
        return test.judge.lacking("2.position_error_km", "the beacon file does not give the true position")
    return test.judge.within("2.position_error_km", [distance_m(one, true_position) / 1e3 for one in positions])


def judge(test: AtTemperature) -> Iterator[Result]:
    if test.matched is None:
        return
    yield from _fields(test, test.matched)
    yield _whole_message(test, test.matched)
    yield _position_error(test, test.matched)
