"""One cell of a table as a number or a time. Where a spelling has two readings, the file must settle it."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

from dateutil import parser as dates

from bench.inputs.text import MINUS_SIGNS

Cell = str | float | datetime | date | time | timedelta | None

_EMPTY = {"", "-", "--", "---", "n/a", "na", "#n/a", "nan", "null", "none"}
_GROUPING = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_EXPONENT = r"(?:[eE][+-]?\d{1,3})?"
_NUMBER = {
    point: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\{group}\d{{3}})+)(?:\{point}\d*)?|\{point}\d+){_EXPONENT}", re.A
    )
    for point, group in (".,", ",.")
}
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_TIME_OF_DAY = re.compile(r"\d{1,2}:\d\d(:\d\d([.,:]\d+)?)? ?([ap]\.?m\.?)?", re.I)
_COLON_MS = re.compile(r"(\d:\d\d:\d\d):(\d{1,3})(?!\d)")  # as Keysight's loggers write them
_UNIX = re.compile(r"[12]\d{9}(\d{3})?([.,]\d+)?")  # seconds or milliseconds
_DAY_MONTH = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2\d{2,4}\b")


def tidy(cell: Cell) -> Cell:
    """None for whatever a laboratory writes into an empty cell."""
    if not isinstance(cell, str):
        return cell
    text = cell.strip()
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\u200b", "")
        text = re.sub(r"[\xa0\u2009\u202f]", " ", text).strip()
    text = text[2:-1] if text.startswith('="') and text.endswith('"') else text
    return None if text.translate(MINUS_SIGNS).lower() in _EMPTY else text


def _half_width(text: str) -> str:
    """Only the full-width forms: NFKC would also turn 10⁻⁹ into 10-9."""
    return text if text.isascii() else "".join(chr(ord(c) - 0xFEE0) if "！" <= c <= "～" else c for c in text)


def _plain(text: str) -> str:
    return _GROUPING.sub("", _half_width(text).translate(MINUS_SIGNS).removeprefix("'"))


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The marks that these cells use in a way that cannot be a thousands separator."""
    marks = set()
    for text in {cell for cell in cells if isinstance(cell, str)}:
        fits = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(_plain(text))]
        if len(fits) == 1:
            marks.add(fits[0])
    return marks


def number(cell: Cell, mark: str | None) -> Decimal:
    """`mark` is the decimal mark, if it is known. A Decimal keeps the digits that were written."""
    if isinstance(cell, int | float) and not isinstance(cell, bool) and math.isfinite(cell):
        return Decimal(repr(cell))
    text = _plain(cell) if isinstance(cell, str) else ""
    readings = {
        Decimal(text.replace("," if point == "." else ".", "").replace(",", "."))
        for point in (mark or ".,")
        if _NUMBER[point].fullmatch(text)
    }
    if len(readings) > 1:
        raise ValueError("may hold a decimal mark or a thousands separator; write it with another number of decimals")
    if not readings or not math.isfinite(max(readings)):
        raise ValueError("is not a number")
    return readings.pop()


def signed(cell: Cell, hemispheres: str) -> Cell:
    """Degrees with a sign in place of the letter after them. The second of the two letters is the negative one."""
    found = re.fullmatch(rf"([\d.,]+) ?°? ?([{hemispheres}])", str(cell).upper())
    return "-" * (found[2] == hemispheres[1]) + found[1] if found else cell


def _with_point(cell: Cell) -> str:
    return _COLON_MS.sub(lambda found: f"{found[1]}.{int(found[2]):03}", str(cell))


def is_time_of_day(cell: Cell) -> bool:
    found = not isinstance(cell, timedelta) and _TIME_OF_DAY.fullmatch(str(cell))
    return bool(found) and int(str(cell).partition(":")[0]) < 24


def is_dated(cell: Cell) -> bool:
    text = str(cell)
    return bool(_UNIX.fullmatch(text) or (re.search(r"\d:\d\d", text) and re.search(r"\w[-/. ]\w+[-/., ]+\d", text)))


def clock_s(cell: Cell) -> float | None:
    """An elapsed time written as h:mm:ss."""
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    found = _CLOCK.fullmatch(_with_point(cell))
    return found and int(found[1]) * 3600 + int(found[2]) * 60 + float(found[3].replace(",", "."))


def day_first(cells: Iterable[Cell]) -> bool | None:
    """Whether a column's dates put the day first, if any of them shows it."""
    for cell in cells:
        if found := _DAY_MONTH.match(str(cell)):
            if found[2] == "." or int(found[1]) > 12:
                return True
            if int(found[3]) > 12:
                return False
    return None


def moment(cell: Cell, first: bool | None) -> datetime:
    """UTC, unless the cell states a zone."""
    text = _with_point(cell)
    if found := _UNIX.fullmatch(text):
        return datetime.fromtimestamp(float(text.replace(",", ".")) / (1000 if found[1] else 1), UTC)
    found = _DAY_MONTH.match(text)
    if found and first is None and int(found[1]) != int(found[3]):
        raise ValueError("may put the day or the month first; write dates as 2019-07-23")
    try:
        # Parsed against two defaults, so that a missing part of the date shows and is not made up.
        one, other = (
            dates.parse(text[:60], default=default, dayfirst=bool(found and first), tzinfos=_zone)
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
        )
        if one == other:
            return one.astimezone(UTC) if one.tzinfo else one.replace(tzinfo=UTC)
    except (ValueError, ArithmeticError):
        pass
    raise ValueError("is not a date and time in UTC, such as 2019-07-23 15:00:54")


def _zone(name: str | None, offset_s: int | None) -> int | None:
    if name and offset_s is None:
        raise ValueError(name)
    return offset_s
