"""A cell of the report. It is a typed value, which the workbook, the page and the PDF each draw in their own way."""

import re
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_CONTROL_PICTURES = 0x2400  # where Unicode has them
LONGEST_TEXT = 30_000  # Excel takes little more


class Style(StrEnum):
    """How a cell looks. The values are the names that page.html and report.typ use."""

    PLAIN = ""
    # Lines of text.
    TITLE = "title"
    HEADING = "heading"
    TEXT = "text"
    NOTE = "note"
    BANNER = "banner"
    OVERALL_PASS = "verdict"
    OVERALL_INCOMPLETE = "verdict doubt"
    OVERALL_FAIL = "verdict fail"
    # Cells of a table.
    HEAD = "head"
    ITEM = "item"
    LABEL = "label"
    RESULT = "result"
    CAUTION = "doubt"
    EXEMPT = "excused"
    FAIL = "fail"


class Symbol(StrEnum):
    """A mark after a result."""

    FAILED = "✗"
    INCOMPLETE = "?"
    MARGINAL = "(m)"


@dataclass(frozen=True)
class Notation:
    """How a number is written."""

    decimals: int
    scientific: bool = False

    def text(self, value: float) -> str:
        if self.scientific:
            return f"{value:.{self.decimals}E}"
        return f"{value:.{self.decimals}f}"


@dataclass(frozen=True)
class Cell:
    value: Any = None
    style: Style = Style.PLAIN
    notation: Notation | None = None  # without one, a number has the digits that it needs
    marks: tuple[Symbol, ...] = ()
    span: int = 1  # columns
    link: str = ""  # the name of a sheet
    burst: int | None = None  # the link leads to this burst's row on that sheet

    @property
    def text(self) -> str:
        """The value and its marks, as a reader sees them."""
        return " ".join((self._value_text(), *self.marks))

    def _value_text(self) -> str:
        if self.value is None:
            return ""
        if not isinstance(self.value, int | float):
            return clean(str(self.value))
        if self.notation is None:
            return f"{self.value:.12g}"
        return self.notation.text(self.value)


def _picture(found: re.Match[str]) -> str:
    character = found[0]
    if character < " ":
        return chr(_CONTROL_PICTURES + ord(character))
    return "\ufffd"


def clean(text: str) -> str:
    """Returns a text that breaks no file. A control character shows as its picture."""
    return _CONTROL.sub(_picture, text)[:LONGEST_TEXT]
