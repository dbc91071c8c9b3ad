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
class SwitchOnTime:
    """When the beacon was switched on, as --switch-on gives it."""

    moment: datetime  # on NO_DATE, if only a time of day was given
    zoned: bool  # whether its time zone is known

    @classmethod
    def read(cls, given: str) -> "SwitchOnTime":
        text = str(cells.tidy(given))
        without_zone = _ZONE.sub("", text).strip()
        with_date = text
        if cells.is_time_of_day(without_zone):
            with_date = f"{NO_DATE} {text}"
        try:
            moment = cells.moment(with_date, cells.day_first([text]))
        except ValueError as error:
            raise InputError(f"--switch-on {given!r:.60} {error}") from None
        if ":" in text:
            return cls(moment, zoned=without_zone != text)
        if cells.is_dated(text):  # a Unix time, which is always in UTC
            return cls(moment, zoned=True)
        raise InputError(f"--switch-on {given!r:.60} has no time of day")

    @property
    def dated(self) -> bool:
        return abs(self.moment.date() - NO_DATE) > _DAY

    def by_clock_in(self, zone: timedelta | None) -> "SwitchOnTime":
        """Returns it in UTC, if it was given by a table's clock whose zone the header states."""
        if self.zoned or zone is None:
            return self
        return SwitchOnTime(self.moment - zone, zoned=True)

    def for_table(self, first_row: datetime) -> datetime:
        """Returns the switch-on by the table's calendar.

        Where either lacks a date, it is on the first row's day. If that puts it over half a day after the first row,
        it is on the day before.
        """
        if self.dated and first_row.date() != NO_DATE:
            return self.moment
        same_day = datetime.combine(first_row.date(), self.moment.time(), UTC)
        if same_day > first_row + _DAY / 2:
            return same_day - _DAY
        return same_day


@dataclass(frozen=True)
class TimeColumn:
    """A column whose header says that it holds a time."""

    index: int
    header: str
    name: str  # what the header, or --column, calls it
    in_seconds: bool  # whether the header reads as time_s
    cells: list[Cell]

    def _all(self, test: Callable[[Cell], bool]) -> bool:
        """Returns whether there are filled cells, and all of them pass the test."""
        filled = [cell for cell in self.cells if cell is not None]
        return bool(filled) and all(map(test, filled))

    @cached_property
    def holds_days(self) -> bool:
        """Whether the cells are dates without a time."""
        return not self.in_seconds and self._all(_is_bare_date)

    @property
    def holds_moments(self) -> bool:
        """Whether each cell has both a date and a time."""
        return not self.holds_days and self._all(cells.is_dated)

    def holds_a_clock(self, likely: bool) -> bool:
        """Returns whether the cells are times of day.

        Hours and minutes that start near zero count from switch-on, unless something else makes a clock `likely`.
        """
        if self.name.startswith("elapsed") or self._all(lambda cell: isinstance(cell, timedelta)):
            return False
        if not self._all(_has_hours_and_minutes):
            return False
        first_s = cells.clock_s(next(cell for cell in self.cells if cell is not None))
        starts_near_zero = first_s is not None and first_s <= _LATEST_ELAPSED_S
        if self.in_seconds and starts_near_zero:
            return likely and not self.name.startswith("time_s")
        return True


def in_zone(cell: Cell, offset: str) -> Cell:
    """Returns a date and time with the zone that its header states, unless it has its own."""
    if ":" not in str(cell) or _ZONE.search(str(cell)):
        return cell
    return f"{cell} {offset}"


def _day(cell: Cell) -> str:
    """Returns the cell's text, without the midnight that a spreadsheet adds to a bare date."""
    if isinstance(cell, datetime) and cell.time() == time():
        return str(cell.date())
    return str(cell)


def _is_bare_date(cell: Cell) -> bool:
    text = _day(cell)
    return ":" not in text and not cells.is_dated(text)


def _has_hours_and_minutes(cell: Cell) -> bool:
    return cells.is_time_of_day(cell) or cells.clock_s(cell) is not None


def _with_counted_days(clock: TimeColumn) -> TimeColumn:
    """Gives each time of day a date. A new day begins wherever the clock goes back by over half a day."""
    dated: list[Cell] = []
    day = NO_DATE
    last = None
    for cell in clock.cells:
        try:
            if cell is not None and not cells.is_time_of_day(cell):  # some loggers count on beyond 24 h
                seconds = cells.clock_s(cell) or 0
                cell = str(timedelta(seconds=seconds % _DAY.total_seconds()))
            now = cells.moment(f"{NO_DATE} {cell}", None)
        except ValueError:  # the reader of the column will name its line
            dated.append(cell)
            continue
        if last and now < last - _DAY / 2:
            day += _DAY
        last = now
        dated.append(f"{day} {cell}")
    return replace(clock, cells=dated)


def _with_stated_days(clock: TimeColumn, days: TimeColumn) -> TimeColumn:
    """Joins each time of day with the date in the same row."""
    dated: list[Cell] = []
    for day, time_of_day in zip(days.cells, clock.cells, strict=True):
        if day is None or time_of_day is None:
            dated.append(None)
        else:
            dated.append(f"{_day(day)} {time_of_day}")
    return replace(clock, header=f"{days.header}' with '{clock.header}", cells=dated)


def _with_dates(clock: TimeColumn, days: list[TimeColumn], switch_on: SwitchOnTime | None) -> TimeColumn | None:
    """Returns the times of day with dates, or None if there is neither a column of dates nor a switch-on."""
    if days and all(cell is None or cells.is_time_of_day(cell) for cell in clock.cells):
        return _with_stated_days(clock, days[0])
    if switch_on:
        return _with_counted_days(clock)
    return None


def _check_zone(path: Path, column: TimeColumn, switch_on: SwitchOnTime | None) -> None:
    """Refuses a switch-on without a zone, if the table states a zone other than UTC."""
    if switch_on is None or switch_on.zoned:
        return
    first_cell = next(filter(None, column.cells), "")
    zone = _ZONE.search(str(first_cell))
    if zone and zone[0].strip("+-0:ZUTC "):
        raise InputError(f"--switch-on needs a zone, since {path} states one: end it with {zone[0].strip()}")


def guesses(columns: list[TimeColumn], used: list[int]) -> list[str]:
    """Returns a warning for each column of elapsed times that could as well be a clock's, just after midnight."""
    warnings = []
    for column in columns:
        if column.index not in used and column.holds_a_clock(likely=True):
            warnings.append(f"'{column.header}' is taken as time since switch-on; a time of day needs --switch-on")
    return warnings


def as_utc(
    path: Path, columns: list[TimeColumn], switch_on: SwitchOnTime | None
) -> tuple[TimeColumn | None, list[int]]:
    """Returns the one column of dates and times that these make, and the indices of those that it replaces."""
    days = [column for column in columns if column.holds_days]
    moments = [column for column in columns if column.holds_moments]
    clock_is_likely = bool(days or switch_on)
    clocks = [column for column in columns if column.holds_a_clock(clock_is_likely)]
    if max(len(days), len(moments), len(clocks)) > 1:
        return None, []
    used = [column.index for column in (*days, *moments, *clocks)]
    utc: TimeColumn | None
    if moments:
        utc = moments[0]
    elif clocks:
        utc = _with_dates(clocks[0], days, switch_on)
    else:
        return None, []
    if utc:
        _check_zone(path, utc, switch_on)
    else:
        _require_elapsed_times(path, columns, used, clocks[0].header)
    return utc, used


def _require_elapsed_times(path: Path, columns: list[TimeColumn], used: list[int], header: str) -> None:
    """Refuses times of day that have nothing to count from, unless another column gives the elapsed time."""
    if not any(column.in_seconds and column.index not in used for column in columns):
        raise InputError(
            f"{path}: column '{header}' holds times of day. {HOW}. "
            f'If they count from switch-on, give --column "{header}=elapsed"'
        )
