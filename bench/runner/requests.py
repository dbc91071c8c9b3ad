"""What reaches a running bench from outside: signals, `t007 stop`, and the operator's answers."""

import math
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from queue import Empty, SimpleQueue
from types import FrameType
from typing import Any

from bench.errors import InputError
from bench.inputs.text import MINUS_SIGNS
from bench.record import folder
from bench.runner.session import Ended

# A shutdown must not cost the run, so only Ctrl-C ends it.
_SIGNALS = {"SIGINT": "stopped", "SIGTERM": "interrupted", "SIGHUP": "interrupted", "SIGBREAK": "interrupted"}
HOW_TO_ANSWER = {"enter": "Press Enter when done.", "yes/no": "Answer yes or no.", "number": "Type the number."}


class Requests:
    """A signal only leaves a note, so the exchange or commit in progress is never cut."""

    def __init__(self) -> None:
        self._signal: str | None = None

    def _note(self, number: int, frame: FrameType | None) -> None:
        self._signal = self._signal or signal.Signals(number).name

    @contextmanager
    def listening(self) -> Iterator["Requests"]:
        numbers = [getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)]
        # Under nohup, SIGHUP is ignored on purpose.
        numbers = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
        main = threading.current_thread() is threading.main_thread()
        before = {number: signal.signal(number, self._note) for number in numbers if main}
        try:
            yield self
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    def check(self, run: Path | None = None) -> None:
        if self._signal == "SIGINT":
            raise Ended("stopped by Ctrl-C")
        if self._signal:
            raise Ended(f"{self._signal} arrived; beacon and chamber are left as they are", "interrupted")
        if run and (run / folder.STOP).exists():
            raise Ended("stopped by t007 stop")


@cache
def _typed_lines() -> SimpleQueue[str]:
    lines: SimpleQueue[str] = SimpleQueue()

    def read() -> None:
        # Not sys.stdin: a thread that waits inside its buffer makes the interpreter abort at exit.
        line = b""
        with suppress(OSError):
            while byte := os.read(0, 1):
                line += byte
                if byte == b"\n":
                    lines.put(line.decode(errors="replace"))
                    line = b""

    threading.Thread(target=read, daemon=True).start()
    return lines


def forget_typing() -> None:
    """A key pressed hours ago must not answer the next prompt."""
    if sys.stdin and sys.stdin.isatty():
        with suppress(Empty):
            while True:
                _typed_lines().get(timeout=0.05)


def given_answer(run: Path, prompt_id: str) -> str | None:
    """From the keyboard or from `t007 answer`."""
    posted = folder.peek(run / folder.ANSWER)
    if posted:
        (run / folder.ANSWER).unlink(missing_ok=True)
    if posted.get("prompt") == prompt_id:
        return str(posted["text"])
    try:
        return _typed_lines().get_nowait()
    except Empty:
        return None


def parse_answer(kind: str, text: str) -> Any:
    text = text.strip().lower()
    if kind == "yes/no":
        if text not in ("y", "yes", "n", "no"):
            raise InputError(f"{text!r} is not yes or no")
        return text.startswith("y")
    if kind == "enter" or not text:
        return None
    with suppress(ValueError):
        if math.isfinite(value := float(text.translate(MINUS_SIGNS).replace(",", "."))):
            return value
    raise InputError(f"{text!r} is not a number")
