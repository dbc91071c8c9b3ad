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

_EMPTY = {"", "-", "--", "---", "n/a", "na", "#n/a", "nan", "null", "none", "*"}
_NO_READING = re.compile(r"[+-]?9[.,]91?0*e\+?0?37", re.I)  # as SCPI writes "not a number" and "out of range"
_GROUPING = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_EXPONENT = r"(?:[eE][+-]?\d{1,3})?"
_SEPARATOR_BESIDE = {".": ",", ",": "."}  # the thousands separator that goes with each decimal mark


def _number_pattern(mark: str) -> re.Pattern[str]:
    """Returns the pattern of a number that has this decimal mark."""
    separator = _SEPARATOR_BESIDE[mark]
    whole_part = rf"(?:\d+|[1-9]\d{{0,2}}(?:\{separator}\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole_part}(?:\{mark}\d*)?|\{mark}\d+){_EXPONENT}", re.A)


_NUMBER = {mark: _number_pattern(mark) for mark in _SEPARATOR_BESIDE}
_HALF_WIDTH = {code: code - 0xFEE0 for code in range(ord("！"), ord("～") + 1)}
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_TIME_OF_DAY = re.compile(r"\d{1,2}:\d\d(:\d\d([.,:]\d+)?)? ?([ap]\.?m\.?)?", re.I)
_COLON_MS = re.compile(r"(\d:\d\d:\d\d):(\d{1,3})(?!\d)")  # as Keysight's loggers write them
_UNIX = re.compile(r"[12]\d{9}(\d{3})?([.,]\d+)?")  # seconds or milliseconds
_SERIAL = re.compile(r"(3[6-9]|[45]\d)\d{3}([.,]\d+)?")  # days, from 1998 to 2064
_SERIAL_ZERO = datetime(1899, 12, 30)
_DAY_MONTH = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2\d{2,4}\b")


def tidy(cell: Cell) -> Cell:
    """Returns the cell without its padding, or None for whatever a laboratory writes into an empty cell."""
    if _NO_READING.fullmatch(str(cell).strip()):
        return None
    if not isinstance(cell, str):
        return cell
    text = cell.strip()
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\u200b", "")
        text = re.sub(r"[\xa0\u2009\u202f]", " ", text).strip()
    if text.startswith('="') and text.endswith('"'):  # how a CSV file makes Excel keep text as text
        text = text[2:-1]
    if text.translate(MINUS_SIGNS).lower() in _EMPTY:
        return None
    return text


def _plain(text: str) -> str:
    """Returns a number's text in ASCII, without blanks or apostrophes between its thousands."""
    if not text.isascii():
        # Only the full-width forms are replaced, since NFKC would also turn 10⁻⁹ into 10-9.
        text = text.translate(_HALF_WIDTH).translate(MINUS_SIGNS)
    return _GROUPING.sub("", text.removeprefix("'"))


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """Returns the marks that these cells use in a way that cannot be a thousands separator."""
    marks = set()
    for text in {cell for cell in cells if isinstance(cell, str)}:
        fits = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(_plain(text))]
        if len(fits) == 1:
            marks.add(fits[0])
    return marks


def number(cell: Cell, mark: str | None) -> Decimal:
    """Reads a number as a Decimal, which keeps the digits as written. `mark` is the decimal mark, if it is known."""
    if isinstance(cell, int | float) and not isinstance(cell, bool) and math.isfinite(cell):
        return Decimal(repr(cell))
    if not isinstance(cell, str):
        raise ValueError("is not a number")
    text = _plain(cell)
    readings = set()
    for candidate, separator in _SEPARATOR_BESIDE.items():
        if mark in (None, candidate) and _NUMBER[candidate].fullmatch(text):
            readings.add(Decimal(text.replace(separator, "").replace(candidate, ".")))
    if len(readings) > 1:
        raise ValueError("may hold a decimal mark or a thousands separator; write it with another number of decimals")
    if not readings or not math.isfinite(max(readings)):
        raise ValueError("is not a number")
    return readings.pop()


def signed(cell: Cell, hemispheres: str) -> Cell:
    """Returns an angle in degrees with a sign. It may have minutes and seconds, and a letter before or after it.

    Of `hemispheres`, the second is negative.
    """
    text = str(cell).translate(MINUS_SIGNS).upper()
    found = re.fullmatch(rf"([-+{hemispheres}]?) ?(\d[\d.,:°º'′’\"″” ]*?) ?([{hemispheres}]?)", text)
    if not isinstance(cell, str) or not found or (found[1] and found[3]):
        return cell
    sign = ""
    parts: list[str] = re.findall(r"[\d.,]+", found[2])
    if (found[1] or found[3]) in ("-", hemispheres[1]):
        sign = "-"
    if len(parts) == 1:
        return sign + parts[0]
    if not re.fullmatch(r"\d{1,3}( [0-5]?\d){1,2}([.,]\d+)?", " ".join(parts)):
        return cell
    degrees: float = sum(float(part.replace(",", ".")) / 60**place for place, part in enumerate(parts))
    return float(f"{sign}{degrees}")


def from_serials(column: list[Cell]) -> list[Cell]:
    """Returns Excel's date serials as dates and times, and any other column as it is."""
    filled = [str(cell) for cell in column if cell is not None]
    if not all(map(_SERIAL.fullmatch, filled)):
        return column
    moments: list[Cell] = []
    for cell in column:
        if cell is not None:
            milliseconds = round(float(str(cell).replace(",", ".")) * 86_400_000)
            cell = _SERIAL_ZERO + timedelta(milliseconds=milliseconds)
        moments.append(cell)
    return moments


def from_parts_of_a_day(column: list[Cell]) -> list[Cell]:
    """Returns Excel's times of day, which are fractions, as h:mm:ss. Any other column is returned as it is."""
    filled = [str(cell) for cell in column if cell is not None]
    if not all(re.fullmatch(r"0([.,]\d+)?", text) for text in filled):
        return column
    times: list[Cell] = []
    for cell in column:
        if cell is not None:
            cell = str(timedelta(milliseconds=round(float(str(cell).replace(",", ".")) * 86_400_000)))
        times.append(cell)
    return times


def with_year(cell: Cell, year: str | None) -> Cell:
    """Returns a ground station's time, such as 14/03 06H42, as a whole date. That form has the day first."""
    found = re.fullmatch(r"(\d\d?)/(\d\d?)(?:/(\d{2,4}))? +(\d\d?)H(\d\d)", str(cell), re.I)
    if not found or not (found[3] or year):
        return cell
    return f"{found[1]}.{found[2]}.{found[3] or year} {found[4]}:{found[5]}"


def _with_point(cell: Cell) -> str:
    """Returns the cell's text, with a point in place of a colon before the milliseconds."""
    return _COLON_MS.sub(lambda found: f"{found[1]}.{int(found[2]):03}", str(cell))


def is_time_of_day(cell: Cell) -> bool:
    if isinstance(cell, timedelta) or not _TIME_OF_DAY.fullmatch(str(cell)):
        return False
    hours = int(str(cell).partition(":")[0])
    return hours < 24


def is_dated(cell: Cell) -> bool:
    """Returns whether the cell holds both a date and a time, as a Unix time does."""
    text = str(cell)
    if _UNIX.fullmatch(text):
        return True
    has_time = re.search(r"\d:\d\d", text) is not None
    has_date = re.search(r"\w[-/. ]\w+[-/., ]+\d", text) is not None
    return has_time and has_date


def clock_s(cell: Cell) -> float | None:
    """Returns the seconds of an elapsed time that is written as h:mm:ss, or None for any other cell."""
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    found = _CLOCK.fullmatch(_with_point(cell))
    if not found:
        return None
    hours, minutes, seconds = found.groups()
    return int(hours) * 3600 + int(minutes) * 60 + float(seconds.replace(",", "."))


def day_first(cells: Iterable[Cell]) -> bool | None:
    """Returns whether a column's dates put the day first, or None if none of them shows it."""
    for cell in cells:
        if found := _DAY_MONTH.match(str(cell)):
            if found[2] == "." or int(found[1]) > 12:
                return True
            if int(found[3]) > 12:
                return False
    return None


def moment(cell: Cell, day_is_first: bool | None) -> datetime:
    """Reads a date and time, and returns it in UTC. A cell that states no zone is taken to be in UTC."""
    text = _with_point(cell)
    if unix := _UNIX.fullmatch(text):
        seconds = float(text.replace(",", "."))
        if unix[1]:  # it has three more digits, and counts milliseconds
            seconds /= 1000
        return datetime.fromtimestamp(seconds, UTC)
    day_month = _DAY_MONTH.match(text)
    if day_month and day_is_first is None and int(day_month[1]) != int(day_month[3]):
        raise ValueError("may put the day or the month first; write dates as 2019-07-23")
    try:
        return _parse_whole_date(text[:60], day_is_first=bool(day_month and day_is_first))
    except (ValueError, ArithmeticError):
        raise ValueError("is not a date and time in UTC, such as 2019-07-23 15:00:54") from None


def _parse_whole_date(text: str, day_is_first: bool) -> datetime:
    """Parses the text against two different defaults, so that a missing part of the date shows and is not made up."""
    parsed = dates.parse(text, default=datetime(2000, 1, 1), dayfirst=day_is_first, tzinfos=_zone)
    again = dates.parse(text, default=datetime(2004, 3, 3), dayfirst=day_is_first, tzinfos=_zone)
    if parsed != again:
        raise ValueError("a part of the date is missing")
    if parsed.tzinfo:
        return parsed.astimezone(UTC)
    return parsed.replace(tzinfo=UTC)


def _zone(name: str | None, offset_s: int | None) -> int | None:
    """Refuses a zone that has only a name, such as CST, since its offset would be a guess."""
    if name and offset_s is None:
        raise ValueError(name)
    return offset_s
