"""The report's content, apart from any file format."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from bench.judging.outcome import Plot
from bench.record.photos import Photo
from bench.standards.edition import Limit

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_PRINTED_WIDTH = 135  # characters
_SCIENTIFIC = ("short_term", "slope_per_min", "residual")
# By the end of a quantity's name; the first match counts.
_DECIMALS = {
    "evm_pct": 2, "band_pct": 2, "_mhz": 4,
    "bit_rate_bps": 2, "symmetry": 3, "_rad": 3, "_us": 0, "_ms": 2, "_dbm": 2, "_db": 2, "_km": 3,
    "update_s": 0, "interval_s": 0, "step_s": 0, "acquisition_s": 0, "_s": 2, "_c": 1, "_h": 2, "_pct": 1, "_min": 1,
    "vswr": 2, "_cps": 3, "_cps2": 3, "_chips": 4,
}  # fmt: skip


@dataclass(frozen=True)
class Cell:
    value: Any = None
    style: str = ""  # head, item, label, result, fail, doubt, excused, text, note, title, heading, banner
    format: str = ""  # Excel's, for a number
    span: int = 1
    link: str = ""  # the name of a sheet

    @property
    def text(self) -> str:
        """As the format shows it."""
        value = self.value
        if not isinstance(value, int | float):
            return "" if value is None else clean(str(value))
        digits, _, suffix = self.format.partition('"')
        decimals = len(digits.partition(".")[2].partition("E")[0])
        shown = f"{value:.{decimals}{'E' if 'E' in digits else 'f'}}" if digits else f"{value:.12g}"
        return shown + suffix.rstrip('"')


@dataclass(frozen=True)
class Table:
    header: list[list[Cell]]
    rows: list[list[Cell]]
    breaks: Sequence[int] = ()  # the rows before which a page may best end


@dataclass(frozen=True)
class Bulk:
    """A long table of plain values, which is not printed. `marks` gives the style of single cells."""

    header: Sequence[str]
    formats: Sequence[str]
    rows: list[list[Any]]
    marks: dict[int, dict[int, str]]


@dataclass
class Sheet:
    name: str
    title: str
    widths: Sequence[float]
    parts: list[Cell | Table | Bulk | Photo | list[Plot]] = field(default_factory=list)
    landscape: bool = False
    repeat_header: bool = False  # that of its first table, on every page
    subject: str = ""  # in place of the document's
    submitted: bool = True  # whether the PDF has it

    @property
    def printed_widths(self) -> Sequence[float]:
        """A long table of plain values is wider than the page, and is not printed."""
        if not any(isinstance(part, Bulk) for part in self.parts):
            return self.widths
        return self.widths[: next(n for n in range(len(self.widths)) if sum(self.widths[:n]) >= _PRINTED_WIDTH)]

    def say(self, text: str, style: str = "text") -> None:
        self.parts.append(Cell(text, style))

    def table(self, header: Sequence[str], rows: Sequence[Sequence[Any]], spans: Sequence[int] = ()) -> None:
        spans = spans or [1] * len(self.widths)

        def line(values: Sequence[Any], style: str) -> list[Cell]:
            cells = [value if isinstance(value, Cell) else Cell(value, style) for value in values]
            return [Cell(c.value, c.style, c.format, span, c.link) for c, span in zip(cells, spans, strict=False)]

        self.parts.append(Table([line(header, "head")] if header else [], [line(row, "label") for row in rows]))

    def plot(self, plot: Plot) -> None:
        last = self.parts[-1] if self.parts else None
        last.append(plot) if isinstance(last, list) else self.parts.append([plot])


@dataclass(frozen=True)
class Document:
    subject: str
    banner: str  # on every sheet, if there is one
    sheets: list[Sheet]
    cover: Sequence[tuple[str, str]] = ()  # what a submitted report says on its first page

    @property
    def footer(self) -> str:
        """On every printed page."""
        marks = [f"{word}." for word in ("SIMULATED", "PRE-COMPLIANCE") if word in self.banner]
        return " ".join([*marks, " ".join(clean(self.subject).split())[:80]])


def clean(text: str) -> str:
    """A control character shows as its picture, and breaks no file."""
    return _CONTROL.sub(lambda found: chr(0x2400 + ord(found[0])) if found[0] < " " else "\ufffd", text)[:30_000]


def rounded(value: float, sign: str = "") -> str:
    """To two figures, as an error is given."""
    text = f"{value:{sign}.0f}" if 10 <= abs(value) < 1e6 else f"{value:{sign}.2g}"
    return text.replace("e-0", "E-").replace("e-", "E-")


def scale_of(quantity: str) -> float:
    """A carrier is shown in MHz."""
    return 1e-6 if quantity in ("nominal_hz", "frequency_hz", "f1_hz", "f2_hz", "f3_hz") else 1


def format_of(quantity: str) -> str:
    if scale_of(quantity) != 1:
        return "0.000000"
    if quantity.endswith(_SCIENTIFIC):
        return "0.0E+00"
    decimals = next((count for end, count in _DECIMALS.items() if quantity.endswith(end)), 0)
    return "0." + "0" * decimals if decimals else "0"


def shown(quantity: str, value: float) -> str:
    return Cell(value * scale_of(quantity), format=format_of(quantity)).text


def range_of(limit: Limit, quantity: str) -> str:
    bounds = [f"{bound * scale_of(quantity):.7g}" for bound in (limit.min, limit.max) if bound is not None]
    decimals = max(len(text.partition(".")[2]) for text in bounds)

    def number(value: float) -> str:
        digits = "G" if any("e" in text for text in bounds) else f".{decimals}f"
        text = f"{value * scale_of(quantity):{digits}}".replace("E-0", "E-")
        return f"−{text[1:]}" if value < 0 else text

    if limit.min is not None and limit.max is not None:
        return f"±{number(limit.max)}" if limit.min == -limit.max else f"{number(limit.min)} to {number(limit.max)}"
    if limit.max is not None:
        return f"{'<' if limit.exclusive else '≤'} {number(limit.max)}"
    return f"{'>' if limit.exclusive else '≥'} {number(limit.min or 0)}"
