"""t007 decode."""

import sys
from collections.abc import Sequence

from bench.cli.console import ExitStatus, say, say_json, say_table
from bench.errors import InputError
from bench.inputs.text import decode_text
from bench.message.decode import Message, decode

_MOST_INPUT_BYTES = 50_000_000
_LENGTHS = (15, 22, 23, 28, 30, 36, 51, 63)  # of IDs and messages, in hex digits


def _is_one_in_groups(words: Sequence[str]) -> bool:
    """Returns whether the words are one message that was typed in groups, with no quotes round it."""
    if len(words) < 2 or "-" in words:
        return False
    return all(len(word) < min(_LENGTHS) for word in words) and len("".join(words)) in _LENGTHS


def _lines_of_standard_input() -> list[str]:
    data = sys.stdin.buffer.read(_MOST_INPUT_BYTES + 1)
    if len(data) > _MOST_INPUT_BYTES:
        raise InputError(f"standard input is over the limit of {_MOST_INPUT_BYTES // 10**6} MB")
    lines = [line.strip() for line in decode_text(data, "standard input").split("\n")]
    return [line.strip('"') for line in lines if line]


def _inputs(words: Sequence[str]) -> list[str]:
    if _is_one_in_groups(words):
        return ["".join(words)]
    texts = []
    for word in words:
        if word == "-":
            texts += _lines_of_standard_input()
        else:
            texts.append(word)
    return texts


def _show(message: Message) -> None:
    if message.cancellation:
        place = "cancellation"
    elif message.position is None:
        place = "no position"
    else:
        latitude, longitude = message.position
        place = f"position {latitude:.6f}, {longitude:.6f}"
    say(f"{len(message.hex_id)}-hex ID {message.hex_id}, {message.protocol}, {place}")
    say_table(((numbers, label, meaning, bits) for numbers, label, bits, meaning in message.table()), "  ")
    for error in message.errors:
        say(f"  WRONG: {error}")
    for remark in message.remarks:
        say(f"  {remark}")


def run(words: Sequence[str], as_json: bool) -> int:
    results: list[dict[str, object]] = []
    status = ExitStatus.DONE
    for text in _inputs(words):
        try:
            message = decode(text)
        except InputError as error:
            results.append({"input": text[:100], "error": str(error)})
            status = ExitStatus.BAD_INPUT
            if not as_json:
                say(f"error: {error}", error=True)
            continue
        if False in (message.bch1_ok, message.bch2_ok):  # None is a code that the input does not hold
            status = max(status, ExitStatus.BEACON_FAILED)
        if as_json:
            results.append({"input": text, **message.as_json()})
        else:
            _show(message)
    if as_json:
        say_json(results)
    return status
