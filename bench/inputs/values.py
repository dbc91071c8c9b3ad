"""One column of a user's table, turned into values in the bench's unit."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from statistics import median
from typing import Any, TypeVar

from bench.errors import InputError
from bench.inputs import cells
from bench.inputs.cells import Cell
from bench.inputs.columns import UNITS, Column, slug

CLOCK_UNIT = "h:mm:ss"
_WITH_UNIT = re.compile(r"(.{0,40}\d) ?(°?[^\W\d]{1,7})")
HEMISPHERES = {"latitude_deg": "NS", "longitude_deg": "EW"}
T = TypeVar("T")


@dataclass(frozen=True)
class WrittenColumn:
    """A column as the file has it, without its empty cells."""

    path: Path
    header: str
    column: Column  # what the bench takes it for
    unit: str | None  # None if the file states none
    lines: list[int]  # the line number of each cell
    cells: list[Cell]

    def read_each(self, read: Callable[[Cell], T]) -> list[T]:
        """Reads every cell. An error names the line and the cell."""
        values = []
        for line, cell in zip(self.lines, self.cells, strict=True):
            try:
                values.append(read(cell))
            except ValueError as error:
                where = f"{self.path}, line {line}, column '{self.header}'"
                raise InputError(f"{where}: {str(cell)[:60]!r} {error}") from None
        return values


def convert(written: WrittenColumn, table_marks: set[str], delimiter: str) -> tuple[list[Any], str | None]:
    """Returns the column's values, and the unit that they were written in.

    `table_marks` are the decimal marks of the whole table. They count where the column itself shows none.
    """
    column = written.column
    if column.unit:
        written = _with_unit_from_cells(written)
    if column.name in HEMISPHERES:
        signed = [cells.signed(cell, HEMISPHERES[column.name]) for cell in written.cells]
        written = replace(written, cells=signed)

    if column.kind == "text":
        return written.read_each(str), written.unit
    if column.kind == "time":
        day_is_first = cells.day_first(written.cells)
        return written.read_each(lambda cell: cells.moment(cell, day_is_first).isoformat()), written.unit
    if column.unit == "s" and written.cells and all(cells.clock_s(cell) is not None for cell in written.cells):
        return written.read_each(cells.clock_s), CLOCK_UNIT

    mark = _decimal_mark(written, table_marks, delimiter)
    numbers = written.read_each(lambda cell: cells.number(cell, mark))
    unit = _unit(written, [float(number) for number in numbers])
    values = [UNITS[column.unit][unit](float(number)) for number in numbers]
    _check_range(written, values)
    if column.name in ("f2_hz", "f3_hz") and numbers:
        _check_not_rounded(written, numbers, unit)
    return values, unit


def _with_unit_from_cells(written: WrittenColumn) -> WrittenColumn:
    """Takes the unit off the cells, if each ends in the same one and the header names no other."""
    numbers: list[Cell] = []
    units = set()
    for cell in written.cells:
        found = _WITH_UNIT.fullmatch(str(cell))
        if not found:
            return written
        numbers.append(found[1])
        units.add(slug(found[2]))
    if len(units) != 1:
        return written
    unit = units.pop()
    if unit and unit in UNITS[written.column.unit] and written.unit in (None, unit):
        return replace(written, cells=numbers, unit=unit)
    return written


def _decimal_mark(written: WrittenColumn, table_marks: set[str], delimiter: str) -> str | None:
    """Returns the column's decimal mark, or None if the file does not settle it."""
    marks = cells.decimal_marks(written.cells) or table_marks
    if len(marks) == 1:
        return next(iter(marks))
    may_have_decimal_commas = delimiter == ";" or any("," in str(cell) for cell in written.cells)
    if marks:
        return None
    if may_have_decimal_commas:
        return _only_believable_mark(written)
    return "."


def _only_believable_mark(written: WrittenColumn) -> str | None:
    """A latitude of 50,814 can only have a decimal comma."""
    column = written.column
    units = UNITS[column.unit]
    conversions = [to_own for unit, to_own in units.items() if written.unit in (None, unit)]
    believable = []
    for mark in ".,":
        with suppress(ValueError):
            numbers = [float(cells.number(cell, mark)) for cell in written.cells]
            if any(all(column.least <= to_own(one) <= column.most for one in numbers) for to_own in conversions):
                believable.append(mark)
    if len(believable) == 1:
        return believable[0]
    return None


def _unit(written: WrittenColumn, numbers: list[float]) -> str:
    """Returns the stated unit, or else the only one that the values leave possible."""
    column = written.column
    units = UNITS[column.unit]
    if written.unit:
        if written.unit not in units:
            expected = ", ".join(units)
            raise InputError(f"{written.path}: column '{written.header}' has an unknown unit; expected {expected}")
        return written.unit
    if not numbers:
        return ""
    if column.unit == "hz" and column.least > 0:  # a carrier lies in the band in only one unit
        for unit, to_hz in units.items():
            if column.least <= to_hz(numbers[0]) <= column.most:
                return unit
        return "hz"
    if _needs_a_stated_unit(written, numbers):
        how = f'--column "{written.header}={column.stems[0]}_UNIT"'
        raise InputError(f"{written.path}: column '{written.header}' states no unit. Add one in brackets, or use {how}")
    return next(iter(units))


def _needs_a_stated_unit(written: WrittenColumn, numbers: list[float]) -> bool:
    column = written.column
    if column.unit == "days":
        return "day" not in slug(written.header)
    if column.name in ("power_dbm", "eirp_dbm"):
        return median(numbers) < 20  # such numbers may well be watts
    return column.unit in ("s", "ma", "hz")


def _check_range(written: WrittenColumn, values: list[float]) -> None:
    column = written.column
    for line, cell, value in zip(written.lines, written.cells, values, strict=True):
        if not column.least <= value <= column.most:
            raise InputError(
                f"{written.path}, line {line}, column '{written.header}': {cell!r} cannot be {column.name} "
                f"({column.least:g} to {column.most:g}). Is the unit right?"
            )


def _check_not_rounded(written: WrittenColumn, frequencies: list[Decimal], unit: str) -> None:
    """Refuses rounded frequencies, since they would pass for perfect stability."""
    finest_exponent = min(int(frequency.as_tuple().exponent) for frequency in frequencies)
    step_hz = UNITS["hz"][unit](10.0**finest_exponent)
    if step_hz > 1.5:
        raise InputError(f"{written.path}: column '{written.header}' is rounded to {step_hz:g} Hz; save all its digits")
