"""The report's content, apart from any file format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from bench.judging.outcome import Plot
from bench.record.annexes import Annex
from bench.record.photos import Photo
from bench.report.cells import Cell, Notation, Style, clean

_PRINTED_WIDTH = 135  # characters


@dataclass(frozen=True)
class Table:
    header: list[list[Cell]]
    rows: list[list[Cell]]
    breaks: Sequence[int] = ()  # the rows before which a page may best end


@dataclass(frozen=True)
class Bulk:
    """A long table of plain values, which is not printed."""

    header: Sequence[str]
    notations: Sequence[Notation | None]  # by column
    rows: list[list[Any]]
    marks: dict[int, dict[int, Style]]  # the styles of single cells, by row and column

    @property
    def bursts(self) -> list[int]:
        """The number of each row's burst."""
        column = self.header.index("burst")
        return [row[column] for row in self.rows]


def printed_widths(widths: Sequence[float]) -> Sequence[float]:
    """Returns the first columns of a long table, as many as fill the page."""
    count = 0
    while sum(widths[:count]) < _PRINTED_WIDTH and count < len(widths):
        count += 1
    return widths[:count]


def _line(values: Sequence[Any], style: Style, spans: Sequence[int]) -> list[Cell]:
    """Returns a row of a table. A value that is not yet a cell gets this style."""
    cells = []
    for value, span in zip(values, spans, strict=False):
        if not isinstance(value, Cell):
            value = Cell(value, style)
        cells.append(replace(value, span=span))
    return cells


@dataclass
class Sheet:
    name: str
    title: str
    widths: Sequence[float]
    parts: list[Cell | Table | Bulk | Photo | Annex | list[Plot]] = field(default_factory=list)
    landscape: bool = False
    repeat_header: bool = False  # that of its first table, on every page
    subject: str = ""  # in place of the document's
    submitted: bool = True  # whether the PDF has it
    submitted_parts: int | None = None  # the PDF has only so many of its first parts

    @property
    def printed_widths(self) -> Sequence[float]:
        """The widths of the columns that are printed. A long table of plain values is wider than the page."""
        if any(isinstance(part, Bulk) for part in self.parts):
            return printed_widths(self.widths)
        return self.widths

    def say(self, text: str, style: Style = Style.TEXT) -> None:
        """Adds a line of text."""
        self.parts.append(Cell(text, style))

    def table(self, header: Sequence[str], rows: Sequence[Sequence[Any]], spans: Sequence[int] = ()) -> None:
        """Adds a table. `spans` gives how many of the sheet's columns each of its own takes."""
        if not spans:
            spans = [1] * len(self.widths)
        head = []
        if header:
            head.append(_line(header, Style.HEAD, spans))
        self.parts.append(Table(head, [_line(row, Style.LABEL, spans) for row in rows]))

    def plot(self, plot: Plot) -> None:
        """Adds a plot, beside the last one if nothing has come between them."""
        if self.parts and isinstance(self.parts[-1], list):
            self.parts[-1].append(plot)
        else:
            self.parts.append([plot])


class Caveat(StrEnum):
    """Why a whole document is no evidence for a type approval."""

    SIMULATED = "SIMULATED"
    PRE_COMPLIANCE = "PRE-COMPLIANCE"


@dataclass(frozen=True)
class Document:
    subject: str
    caveats: Mapping[Caveat, str]  # each with its explanation
    sheets: list[Sheet]
    cover: Sequence[tuple[str, str]] = ()  # what a submitted report says on its first page
    logo: Photo | None = None

    @property
    def banner(self) -> str:
        """The text at the top of every sheet. It is empty if there is no caveat."""
        return " ".join(f"{caveat}: {explanation}" for caveat, explanation in self.caveats.items())

    @property
    def footer(self) -> str:
        """The text at the foot of every printed page."""
        words = [f"{caveat}." for caveat in self.caveats]
        subject_on_one_line = " ".join(clean(self.subject).split())
        return " ".join([*words, subject_on_one_line[:80]])
