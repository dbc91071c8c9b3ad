"""t007 decode."""

import sys
from collections.abc import Sequence

from bench.cli.console import say, say_json, say_table
from bench.errors import InputError
from bench.inputs.text import decode_text
from bench.message.decode import Message, decode

_MOST_INPUT_BYTES = 50_000_000


def _inputs(words: Sequence[str]) -> list[str]:
    # One message typed in groups, with no quotes round it.
    if (
        len(words) > 1
        and all(len(word) < 15 for word in words)
        and len("".join(words)) in (15, 22, 23, 28, 30, 36, 51, 63)
        and "-" not in words
    ):
        return ["".join(words)]
    texts = []
    for word in words:
        if word != "-":
            texts.append(word)
        elif len(data := sys.stdin.buffer.read(_MOST_INPUT_BYTES + 1)) > _MOST_INPUT_BYTES:
            raise InputError(f"standard input is over the limit of {_MOST_INPUT_BYTES // 10**6} MB")
        else:
            texts += [
                line.strip().strip('"') for line in decode_text(data, "standard input").split("\n") if line.strip()
            ]
    return texts


def _show(message: Message) -> None:
    place = "no position" if message.position is None else "position {:.6f}, {:.6f}".format(*message.position)
    place = "cancellation" if message.cancellation else place
    say(f"{len(message.hex_id)}-hex ID {message.hex_id}, {message.protocol}, {place}")
    say_table(((numbers, label, meaning, bits) for numbers, label, bits, meaning in message.table()), "  ")
    for text in (*(f"WRONG: {error}" for error in message.errors), *message.remarks):
        say(f"  {text}")


def run(words: Sequence[str], as_json: bool) -> int:
    results, status = [], 0
    for text in _inputs(words):
        try:
            message = decode(text)
        except InputError as error:
            results.append({"input": text[:100], "error": str(error)})
            status = 2
            if not as_json:
                say(f"error: {error}", error=True)
            continue
        status = max(status, int(False in (message.bch1_ok, message.bch2_ok)))
        if as_json:
            results.append({"input": text, **message.as_json()})  # type: ignore[dict-item]
        else:
            _show(message)
    if as_json:
        say_json(results)
    return status
