"""Printing. Users' text is never taken for markup, and a closed terminal never ends a run."""

import json
import math
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, TextIO

_CONTROL = dict.fromkeys((*range(10), *range(11, 32), 127), 65533)


def say(text: str = "", *, error: bool = False, to: TextIO | None = None, end: str = "\n") -> None:
    with suppress(OSError):
        print(text.translate(_CONTROL), file=to or (sys.stderr if error else sys.stdout), end=end, flush=True)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(one) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(one) for one in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def say_json(value: Any) -> None:
    say(json.dumps(_finite(value), indent=1))


def say_table(rows: Iterable[Sequence[object]], indent: str = "") -> None:
    texts = [["" if cell is None else str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    for row in texts:
        say((indent + "  ".join(text.ljust(width) for text, width in zip(row, widths, strict=True))).rstrip())


def hours(seconds: float) -> str:
    minutes = round(seconds / 60)
    return f"{minutes // 60}:{minutes % 60:02}"
