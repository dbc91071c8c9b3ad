"""Printing. Users' text is never taken for markup, and a closed terminal never ends a run."""

import io
import json
import math
import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from enum import IntEnum
from typing import Any, TextIO

# Every control character but the line feed prints as the replacement character.
_CONTROL = dict.fromkeys((*range(10), *range(11, 32), 127), "\ufffd")


class ExitStatus(IntEnum):
    DONE = 0  # and nothing failed
    BEACON_FAILED = 1
    BAD_INPUT = 2
    INCOMPLETE = 3  # or a fault of the rack


def set_up_streams() -> None:
    """Windows gives a pipe or a file its old code page, which lacks signs such as − and Ω. So these get UTF-8."""
    for stream in (sys.stdout, sys.stderr):
        if not isinstance(stream, io.TextIOWrapper):
            continue
        if stream.isatty() or os.environ.get("PYTHONIOENCODING"):
            stream.reconfigure(errors="replace")
        else:
            stream.reconfigure(encoding="utf-8", errors="replace")


def say(text: str = "", *, error: bool = False, to: TextIO | None = None, end: str = "\n") -> None:
    if to is None:
        to = sys.stderr if error else sys.stdout
    with suppress(OSError):
        print(text.translate(_CONTROL), file=to, end=end, flush=True)


def _finite(value: Any) -> Any:
    """Returns the value with None in the place of each NaN and infinity, which JSON lacks."""
    if isinstance(value, dict):
        return {key: _finite(one) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(one) for one in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def say_json(value: Any) -> None:
    """A program will read this, so an output that is cut short is an error. Only a reader that has left is none."""
    with suppress(BrokenPipeError):
        print(json.dumps(_finite(value), indent=1), flush=True)


def _cell_text(cell: object) -> str:
    if cell is None:
        return ""
    return str(cell)


def say_table(rows: Iterable[Sequence[object]], indent: str = "") -> None:
    """Prints the rows in columns."""
    texts = [list(map(_cell_text, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    for row in texts:
        line = "  ".join(text.ljust(width) for text, width in zip(row, widths, strict=True))
        say((indent + line).rstrip())


def hours(seconds: float) -> str:
    """Returns a time as hours and minutes, such as 2:05."""
    minutes = round(seconds / 60)
    return f"{minutes // 60}:{minutes % 60:02}"
