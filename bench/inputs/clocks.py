"""A burst table's times, where they are a clock's and do not count from switch-on."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from pathlib import Path

from bench.errors import InputError
from bench.inputs import cells
from bench.inputs.cells import Cell

NO_DATE = date(1970, 1, 1)  # the first day of a table that gives only times of day
_ZONE = re.compile(r"(?<=\d) ?(Z|UTC|[+-]\d\d:?\d\d)$")
_DAY = timedelta(days=1)
_LATEST_ELAPSED_S = 1200  # a table that counts from switch-on has begun by the end of the warm-up
HOW = 'Give --switch-on TIME, such as "2024-03-14 09:00:00", by the same clock as the table'


@dataclass(frozen=True)
class SwitchOn:
    moment: datetime
    zoned: bool

    @classmethod
    def read(cls, given: str) -> "SwitchOn":
        text = str(cells.tidy(given))
        clock = _ZONE.sub("", text).strip()
        try:
            moment = cells.moment(f"{NO_DATE} {text}" if cells.is_time_of_day(clock) else text, cells.day_first([text]))
        except ValueError as error:
            raise InputError(f"--switch-on {given!r:.60} {error}") from None
        if ":" not in text and not cells.is_dated(text):
            raise InputError(f"--switch-on {given!r:.60} has no time of day")
        return cls(moment, ":" not in text or clock != text)

    @property
    def dated(self) -> bool:
        return abs(self.moment.date() - NO_DATE) > _DAY

    def for_table(self, first_row: datetime) -> datetime:
        """Where either lacks a date, it is taken to lie within half a day of the first row, or in the day before it."""
        if self.dated and first_row.date() != NO_DATE:
            return self.moment
        same_day = datetime.combine(first_row.date(), self.moment.time(), UTC)
        return same_day - _DAY if same_day > first_row + _DAY / 2 else same_day


@dataclass(frozen=True)
class TimeColumn:
    """One whose header says that it holds a time."""

    index: int
    header: str
    name: str  # what the header, or --column, calls it
    in_seconds: bool  # whether the header reads as time_s
    cells: list[Cell]

    def _all(self, test: Callable[[Cell], object]) -> bool:
        filled = [cell for cell in self.cells if cell is not None]
        return bool(filled) and all(map(test, filled))

    @cached_property
    def holds_days(self) -> bool:
        return not self.in_seconds and self._all(lambda cell: ":" not in _day(cell) and not cells.is_dated(_day(cell)))

    @property
    def holds_moments(self) -> bool:
        return not self.holds_days and self._all(cells.is_dated)

    def holds_a_clock(self, likely: bool) -> bool:
        """Hours and minutes that start from nothing count from switch-on, unless a clock is `likely`."""
        if self.name.startswith("elapsed") or self._all(lambda cell: isinstance(cell, timedelta)):
            return False
        if not self._all(lambda cell: cells.is_time_of_day(cell) or cells.clock_s(cell) is not None):
            return False
        first_s = cells.clock_s(next(cell for cell in self.cells if cell is not None))
        from_nothing = self.in_seconds and first_s is not None and first_s <= _LATEST_ELAPSED_S
        return not from_nothing or (likely and not self.name.startswith("time_s"))


def _day(cell: Cell) -> str:
    return str(cell.date() if isinstance(cell, datetime) and cell.time() == time() else cell)


def _on_days(column: list[Cell]) -> list[Cell]:
    """Times of day, with a new day wherever the clock goes back by hours. Some loggers count on beyond 24."""
    result: list[Cell] = []
    day = NO_DATE
    last = None
    for cell in column:
        try:
            if cell is not None and not cells.is_time_of_day(cell):
                cell = str(timedelta(seconds=(cells.clock_s(cell) or 0) % _DAY.total_seconds()))
            now = cells.moment(f"{NO_DATE} {cell}", None)
        except ValueError:  # the reader of the column will name its line
            result.append(cell)
            continue
        if last and now < last - _DAY / 2:
            day += _DAY
        last = now
        result.append(f"{day} {cell}")
    return result


def guesses(columns: list[TimeColumn], used: list[int]) -> list[str]:
    """Of hours and minutes that could as well be a clock's, just after midnight."""
    doubtful = [one for one in columns if one.index not in used and one.holds_a_clock(likely=True)]
    return [f"'{one.header}' is taken as time since switch-on; a time of day needs --switch-on" for one in doubtful]


def as_utc(path: Path, columns: list[TimeColumn], switch_on: SwitchOn | None) -> tuple[TimeColumn | None, list[int]]:
    """The one column of moments that these make, and the places of those that it stands in for."""
    days = [one for one in columns if one.holds_days]
    moments = [one for one in columns if one.holds_moments]
    clocks = [one for one in columns if one.holds_a_clock(likely=bool(days or switch_on))]
    used = [one.index for one in (*days, *moments, *clocks)]
    made = None
    if max(len(days), len(moments), len(clocks)) > 1 or not (moments or clocks):
        return None, []
    if moments:
        made = moments[0]
    elif days and all(cell is None or cells.is_time_of_day(cell) for cell in clocks[0].cells):
        pairs = zip(days[0].cells, clocks[0].cells, strict=True)
        both: list[Cell] = [None if day is None or at is None else f"{_day(day)} {at}" for day, at in pairs]
        made = replace(clocks[0], header=f"{days[0].header}' with '{clocks[0].header}", cells=both)
    elif switch_on:
        made = replace(clocks[0], cells=_on_days(clocks[0].cells))
    elif not any(one.in_seconds and one.index not in used for one in columns):
        header = clocks[0].header
        raise InputError(
            f"{path}: column '{header}' holds times of day. {HOW}. "
            f'If they count from switch-on, give --column "{header}=elapsed"'
        )
    zone = _ZONE.search(str(next(filter(None, made.cells), ""))) if made else None
    if switch_on and not switch_on.zoned and zone and zone[0].strip("+-0:ZUTC "):
        raise InputError(f"--switch-on needs a zone, since {path} states one: end it with {zone[0].strip()}")
    return made, used
