"""A burst table's times, where they are a clock's and do not count from switch-on."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

from bench.errors import InputError
from bench.inputs import cells
from bench.inputs.cells import Cell

NO_DATE = date(1970, 1, 1)  # the first day of a table that gives only times of day
_DAY = timedelta(days=1)
_LATEST_ELAPSED_S = 1200  # a table that counts from switch-on has begun by the end of the warm-up
HOW = 'Give --switch-on TIME, such as "2024-03-14 09:00:00", by the same clock as the table'


@dataclass(frozen=True)
class SwitchOn:
    moment: datetime

    @classmethod
    def read(cls, given: str) -> "SwitchOn":
        text = str(cells.tidy(given))
        try:
            return cls(
                cells.moment(f"{NO_DATE} {text}" if cells.is_time_of_day(text) else text, cells.day_first([text]))
            )
        except ValueError as error:
            raise InputError(f"--switch-on {given!r:.60} {error}") from None

    def for_table(self, first_row: datetime) -> datetime:
        """Where either lacks a date, it is taken to lie in the day before the first row."""
        if NO_DATE not in (self.moment.date(), first_row.date()):
            return self.moment
        same_day = datetime.combine(first_row.date(), self.moment.time(), UTC)
        return same_day - _DAY if same_day > first_row + _DAY / 2 else same_day


def joined(days: list[Cell], times: list[Cell]) -> list[Cell] | None:
    """A Date and a Time column as one. None if they are not such a pair."""
    days = [cell.date() if isinstance(cell, datetime) and cell.time() == time() else cell for cell in days]
    if any(":" in str(cell) for cell in days) or not are_times_of_day(times):
        return None
    return [None if day is None or at is None else f"{day} {at}" for day, at in zip(days, times, strict=True)]


def are_times_of_day(column: list[Cell]) -> bool:
    return any(cell is not None for cell in column) and all(c is None or cells.is_time_of_day(c) for c in column)


def may_be_elapsed(column: list[Cell]) -> bool:
    """Whether times of day are better read as h:mm:ss from switch-on."""
    seconds = [cells.clock_s(cell) for cell in column if cell is not None]
    known = [one for one in seconds if one is not None]
    return len(known) == len(seconds) and known[0] <= _LATEST_ELAPSED_S


def dated(column: list[Cell]) -> list[Cell]:
    """Times of day, with a new day wherever the clock goes back by hours."""
    result: list[Cell] = []
    day, last = NO_DATE, None
    for cell in column:
        if cell is not None:
            try:
                now = cells.moment(f"{NO_DATE} {cell}", None)
            except ValueError:  # the reader of the column will name its line
                result.append(cell)
                continue
            if last and now < last - _DAY / 2:
                day += _DAY
            last = now
        result.append(None if cell is None else f"{day} {cell}")
    return result
