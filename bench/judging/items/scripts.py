"""A test that is a list of scripts, each of which the beacon gets right or wrong. Items 17 and 18 have such tests."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from bench.judging.outcome import Listing


class Answer(StrEnum):
    """How a script went, in the words of an appendix."""

    RIGHT = "pass"
    WRONG = "FAIL"
    NOT_SHOWN = "incomplete"

    @classmethod
    def of(cls, is_right: bool) -> "Answer":
        if is_right:
            return cls.RIGHT
        return cls.WRONG


@dataclass(frozen=True)
class Script:
    cells: Sequence[Any]  # its line of the appendix, without the result. The first cell is its name
    answer: Answer
    remark: str = ""  # for the appendix, in the place of the answer


def wrong_ones(scripts: Sequence[Script]) -> list[str]:
    return [str(script.cells[0]) for script in scripts if script.answer == Answer.WRONG]


def all_right(scripts: Sequence[Script]) -> bool:
    return all(script.answer == Answer.RIGHT for script in scripts)


def listing_of(title: str, header: Sequence[str], scripts: Sequence[Script]) -> Listing:
    rows = [[*script.cells, script.remark or str(script.answer)] for script in scripts]
    bad = {(index, len(header)) for index, script in enumerate(scripts) if script.answer == Answer.WRONG}
    return Listing(title, (*header, "Result"), rows, bad)
