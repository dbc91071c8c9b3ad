"""Somebody who answers: a person at the keyboard or with `t007 answer`. A simulated rack has its own."""

import math
import os
import sys
import threading
from abc import ABC, abstractmethod
from contextlib import suppress
from functools import cache
from pathlib import Path
from queue import Empty, SimpleQueue

from bench.errors import InputError
from bench.inputs.text import MINUS_SIGNS
from bench.record import folder
from bench.record.journal import Prompt
from bench.steps import Action, AnswerKind

HOW_TO_ANSWER = {"enter": "Press Enter when done.", "yes/no": "Answer yes or no.", "number": "Type the number."}


class Operator(ABC):
    name = "operator"
    pause_s = 0.1  # between two looks for an answer
    answers_at_once = False  # also where a person would first have to watch the beacon

    def expect_prompt(self) -> None:  # noqa: B027
        """Is called just before a prompt is shown."""

    @abstractmethod
    def answer(self, run: Path, prompt: Prompt, action: Action | None) -> str | None:
        """Returns what has been typed, or None while nothing has."""

    def has_done(self, action: Action | None) -> None:  # noqa: B027
        """Is called once an answer is accepted."""

    def tell_to(self, action: Action) -> None:  # noqa: B027
        """Is called with an instruction that waits for no answer."""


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

    if sys.platform == "win32":
        # There, loading OpenBLAS waits for any read of a piped input to end (numpy issue 24290).
        import scipy.linalg  # noqa: F401

    threading.Thread(target=read, daemon=True).start()
    return lines


class Person(Operator):
    def expect_prompt(self) -> None:
        """Throws away what was typed, since a key pressed hours ago must not answer the next prompt."""
        if sys.stdin and sys.stdin.isatty():
            with suppress(Empty):
                while True:
                    _typed_lines().get(timeout=0.05)

    def answer(self, run: Path, prompt: Prompt, action: Action | None) -> str | None:
        posted = folder.peek(run / folder.ANSWER)
        if posted:
            with suppress(OSError):  # Windows refuses while a scanner has it open; its id keeps it from a second use
                (run / folder.ANSWER).unlink()
        if posted.get("prompt") == prompt.id:
            self.name = str(posted.get("by") or Operator.name)
            return str(posted["text"])
        try:
            self.name = Operator.name
            return _typed_lines().get_nowait()
        except Empty:
            return None


def parse_answer(kind: AnswerKind, text: str) -> bool | float | None:
    text = text.strip().lower()
    if kind == "yes/no":
        if text not in ("y", "yes", "n", "no"):
            raise InputError(f"{text!r} is not yes or no")
        return text.startswith("y")
    if kind == "enter" or not text:
        return None
    with suppress(ValueError):
        value = float(text.translate(MINUS_SIGNS).replace(",", "."))
        if math.isfinite(value):
            return value
    raise InputError(f"{text!r} is not a number")


def post_answer(run: Path, prompt: Prompt, text: str, by: str) -> None:
    """Leaves an answer for the bench that is waiting in the folder `run`. Raises InputError if it makes no sense."""
    parse_answer(prompt.answer, text)
    if folder.peek(run / folder.ANSWER).get("prompt") == prompt.id:
        raise InputError("somebody has just answered this prompt")
    folder.post(run / folder.ANSWER, {"prompt": prompt.id, "text": text, "by": " ".join(by.split())[:200]})
