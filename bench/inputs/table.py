"""A user's table: which row is its header, which rows are data, and which column is which."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Any

from bench.errors import InputError
from bench.inputs import cells, clocks
from bench.inputs.cells import Cell
from bench.inputs.columns import UNITS, ZONE_IN_A_HEADER, Column, slug
from bench.inputs.grid import HEADER_WITHIN, MOST_COLUMNS, MOST_ROWS, Line, read_grid
from bench.inputs.headers import HeaderMatcher, Match, with_units
from bench.inputs.values import CLOCK_UNIT, HEMISPHERES, WrittenColumn, convert

_SUMMARY_WORDS = ("total", "sum", "average", "mean", "min", "max", "minimum", "maximum")
_WORDS_OF_A_HEMISPHERE = {"latitude_deg": {"n", "s", "north", "south"}, "longitude_deg": {"e", "w", "east", "west"}}
_NAMES_OF_A_HEMISPHERE = {"hemisphere", "hemi", "hem", "dir", "ref", "lat", "latitude", "lon", "long", "longitude"}


@dataclass(frozen=True)
class ImportedTable:
    """Columns under the bench's names and in its units. None marks an empty cell."""

    columns: dict[str, list[Any]]
    lines: list[int]
    notes: list[str]
    guesses: list[str] = field(default_factory=list)  # for whoever signs the report
    zone: timedelta | None = None  # of its clock, where a header states that

    def rows(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in zip(*self.columns.values(), strict=True)]


class _TableReader:
    """Reads one table. `read` gives the order of the steps."""

    def __init__(self, path: Path, matcher: HeaderMatcher) -> None:
        self.path = path
        self.matcher = matcher
        self.grid = read_grid(path, matcher.best_score)
        self.names: list[Cell] = []  # the header of each of the file's columns
        self.found: dict[int, Match] = {}  # the known columns, by their index in the file
        self.body: list[Line] = []
        self.notes: list[str] = []
        self.guesses: list[str] = []
        self.heading = ""  # all the text above the header
        self.zone: timedelta | None = None

    def read(self, switch_on: clocks.SwitchOnTime | None) -> ImportedTable:
        header, below = self._split_at_header()
        self.names, below = with_units(header, below)
        self._find_columns()
        self._keep_data_rows(header, below)
        self._join_hemispheres()
        self._apply_the_headings_unit()
        self._complete_dates()
        self.guesses += self._join_dates_and_times(switch_on)
        self._apply_the_zone()
        self._check_no_column_twice()
        values = self._values() | self._from_the_heading()
        for index, name in enumerate(self.names):
            if index not in self.found and name is not None:
                self.notes.append(f"'{name}' is ignored")
        return ImportedTable(values, [number for number, _ in self.body], self.notes, self.guesses, self.zone)

    def _split_at_header(self) -> tuple[list[Cell], list[Line]]:
        """Returns the row that names the most columns, and the lines below it."""
        scores = self.matcher.scores(self.grid.lines)
        if not any(scores):
            known = ", ".join(column.name for column in self.matcher.columns)
            raise InputError(f"{self.path}: no header row names any of {known}. Use --column THEIRS=OURS")
        index = scores.index(max(scores))
        _, header = self.grid.lines[index]
        self.heading = " ".join(str(cell) for _, row in self.grid.lines[:index] for cell in row if cell is not None)
        if len(header) > MOST_COLUMNS:
            raise InputError(f"{self.path}: has more than {MOST_COLUMNS} columns, which is the limit")
        return header, self.grid.lines[index + 1 :]

    def _find_columns(self) -> None:
        for index, name in enumerate(self.names):
            if match := self.matcher.match(name):
                self.found[index] = match
        in_file = {self.matcher.renamed_by(str(name)) for name in self.names}
        for theirs in self.matcher.renames:
            if theirs not in in_file:
                raise InputError(f"--column: {self.path} has no column '{theirs}'")
        present = [column for column, _ in self.found.values()]
        for column in self.matcher.columns:
            if column.required and column not in present and self._stated_once(column.in_heading) is None:
                raise InputError(f"{self.path}: has no column {column.name}. Use --column THEIRS={column.name}")

    def _stated_once(self, pattern: str) -> str | None:
        """Returns what the heading has of that pattern, if it has just one such thing."""
        found: set[str] = set(re.findall(pattern, self.heading))
        if pattern and len(found) == 1:
            return found.pop()
        return None

    def _from_the_heading(self) -> dict[str, list[Any]]:
        """Returns the columns that the table lacks, and whose one value stands above it."""
        present = [column for column, _ in self.found.values()]
        values = {}
        for column in self.matcher.columns:
            if column not in present and (value := self._stated_once(column.in_heading)):
                self._check_no_other_than(value, column)
                values[column.name] = [value] * len(self.body)
                self.guesses.append(f"{column.name} is {value} in every row, as the heading says")
        return values

    def _check_no_other_than(self, value: str, column: Column) -> None:
        """The heading speaks for every row only if no line below it has another such value."""
        for number, row in self.grid.lines:
            for other in re.findall(column.in_heading, " ".join(str(cell) for cell in row if cell is not None)):
                if other.upper() != value.upper():
                    raise InputError(
                        f"{self.path}, line {number}: has {other}, but the heading has {value}. "
                        f"Use --column THEIRS={column.name}, or import one listing at a time"
                    )

    def _keep_data_rows(self, header: list[Cell], lines: list[Line]) -> None:
        """Fills the body with the rows of data, each at least as wide as the header."""
        has_numbers = any(column.kind == "number" for column, _ in self.found.values())
        for number, row in lines:
            filled = [cell for cell in row if cell is not None]
            if not filled or row == header:
                continue
            if _is_remark(filled, has_numbers):
                self.notes.append(f"line {number} is not data, and is skipped: {str(filled[0])[:40]!r}")
                continue
            if self.grid.delimiter and any(cell is not None for cell in row[len(header) :]):
                raise InputError(
                    f"{self.path}, line {number}: has more cells than the header has names. "
                    "Are decimal commas mixed with commas between cells?"
                )
            self.body.append((number, row + [None] * (len(header) - len(row))))
        if len(self.body) > MOST_ROWS or len(lines) >= MOST_ROWS + HEADER_WITHIN:
            raise InputError(f"{self.path}: has more than {MOST_ROWS} rows, which is the limit")
        if not self.body:
            raise InputError(f"{self.path}: has a header but no rows")

    def _cells(self, index: int) -> list[Cell]:
        return [row[index] for _, row in self.body]

    def _put_cells(self, index: int, column: Sequence[Cell]) -> None:
        for (_, row), cell in zip(self.body, column, strict=True):
            row[index] = cell

    def _is_its_hemisphere(self, other: int, index: int) -> bool:
        """Returns whether a column that is not known holds the letters of the angle in column `index`."""
        column, _ = self.found[index]
        letters = _WORDS_OF_A_HEMISPHERE[column.name]
        given = {slug(str(cell)) for cell in self._cells(other) if cell is not None}
        header = set(slug(str(self.names[other] or "")).split("_")) - {""}
        is_named_so = header <= letters | _NAMES_OF_A_HEMISPHERE | {HEMISPHERES[column.name].lower()}
        if other in self.found or not given:
            return False
        if header:
            return is_named_so and bool(given & letters or header - _NAMES_OF_A_HEMISPHERE)
        if other == index + 1 and not given & letters:
            raise InputError(f"{self.path}: '{self.names[index]}' has a second cell. Write each angle in one")
        return abs(other - index) == 1 and bool(given & letters)

    def _join_hemispheres(self) -> None:
        """The letter N or S, or E or W, may have a column of its own, or end the angle's header."""
        for index, (column, _) in self.found.items():
            if column.name not in HEMISPHERES:
                continue
            *_, last_word = slug(str(self.names[index])).split("_")
            if last_word in _WORDS_OF_A_HEMISPHERE[column.name]:
                self.found[index] = (column, None)
                if last_word[0].upper() == HEMISPHERES[column.name][1]:
                    self._put_cells(index, [_with_its_letter(cell, last_word) for cell in self._cells(index)])
            for other in range(len(self.names)):
                if self._is_its_hemisphere(other, index):
                    pairs = zip(self._cells(index), self._cells(other), strict=True)
                    self._put_cells(index, [_with_its_letter(*pair) for pair in pairs])
                    self.notes.append(f"column {other + 1} gives the hemisphere of {column.name}")
                    self.names[other] = None

    def _apply_the_headings_unit(self) -> None:
        """A title such as "EIRP (dBW)" gives its unit to the levels whose own headers state none."""
        stated = {slug(text) for text in re.findall(r"[(\[]([^()\[\]]*)[)\]]", self.heading)} & UNITS["dbm"].keys()
        for index, (column, unit) in self.found.items():
            if column.unit != "dbm" or unit or "dbm" in slug(str(self.names[index])) or not stated:
                continue
            if len(stated) > 1:
                raise InputError(f"{self.path}: its heading has several units. Give each level's header its own")
            self.found[index] = (column, next(iter(stated)))

    def _complete_dates(self) -> None:
        """Turns Excel's numbers into dates and times, and gives the heading's year to dates that have none."""
        year = self._stated_once(r"\d[/.-](20\d\d)\b") or self._stated_once(r"\b(20\d\d)-\d\d-")
        has_dates = any(column.kind == "time" for column, _ in self.found.values())
        for index, (column, unit) in self.found.items():
            is_a_bare_time = column.name == "time_s" and unit is None
            # Whole numbers under a header such as "Time" are rather seconds.
            has_fractions = any(re.search(r"[.,]\d{4}", str(cell)) for cell in self._cells(index))
            if column.kind == "time" or (is_a_bare_time and has_fractions):
                dated = [cells.with_year(cell, year) for cell in cells.from_serials(self._cells(index))]
                self._put_cells(index, dated)
            if is_a_bare_time and has_dates:
                self._put_cells(index, cells.from_parts_of_a_day(self._cells(index)))

    def _apply_the_zone(self) -> None:
        for index, (column, _) in self.found.items():
            stated = ZONE_IN_A_HEADER.search(str(self.names[index]))
            if stated and column.kind == "time":
                sign, hours, minutes = stated.groups("00")
                self.zone = timedelta(hours=int(sign + hours), minutes=int(sign + minutes))
                offset = f"{sign}{hours:0>2}:{minutes}"
                self._put_cells(index, [clocks.in_zone(cell, offset) for cell in self._cells(index)])

    def _join_dates_and_times(self, switch_on: clocks.SwitchOnTime | None) -> list[str]:
        """Makes one time_utc of the columns that hold a clock's dates and times. Returns what it had to guess."""
        utc = next((column for column in self.matcher.columns if column.name == "time_utc"), None)
        if utc is None:
            return []
        times = []
        for index, (column, _) in self.found.items():
            if column.name in ("time_s", "time_utc"):
                header = str(self.names[index])
                name = slug(self.matcher.renames.get(slug(header), header))
                in_seconds = column is not utc
                times.append(clocks.TimeColumn(index, header, name, in_seconds, self._cells(index)))
        joined, used = clocks.as_utc(self.path, times, switch_on)
        for index in used:
            del self.found[index]
            self.names[index] = None
        if joined:
            self.found[joined.index] = (utc, None)
            self.names[joined.index] = joined.header
            self._put_cells(joined.index, joined.cells)
        return clocks.guesses(times, used)

    def _check_no_column_twice(self) -> None:
        present = [column.name for column, _ in self.found.values()]
        for name in present:
            if present.count(name) > 1:
                raise InputError(f"{self.path}: more than one column could be {name}; rename or remove one")

    def _values(self) -> dict[str, list[Any]]:
        marks: set[str] = set()
        for index, (column, _) in self.found.items():
            if column.kind == "number":
                marks |= cells.decimal_marks(self._cells(index))
        return {column.name: self._column_values(index, marks) for index, (column, _) in self.found.items()}

    def _column_values(self, index: int, marks: set[str]) -> list[Any]:
        """Returns one column's values, with None for its empty cells, and notes how it was read."""
        column, stated_unit = self.found[index]
        header = str(self.names[index])
        lines = [number for number, row in self.body if row[index] is not None]
        filled: list[Cell] = [cell for cell in self._cells(index) if cell is not None]
        written = WrittenColumn(self.path, header, column, stated_unit, lines, filled)
        values, unit = convert(written, marks, self.grid.delimiter)
        if header != column.name or unit == CLOCK_UNIT:
            note = f"'{header}' is {column.name}"
            if unit and unit != column.unit:
                note += f", from {unit}"
            self.notes.append(note)
        by_line = dict(zip(lines, values, strict=True))
        return [by_line.get(number) for number, _ in self.body]


def _with_its_letter(angle: Cell, hemisphere: Cell) -> Cell:
    """An angle that lacks its letter gets a question mark, and so is refused with its line."""
    if angle is None:
        return None
    return f"{angle} {str(hemisphere or '?')[0].upper()}"


def _is_remark(filled: Sequence[Cell], table_has_numbers: bool) -> bool:
    """Returns whether a row's filled cells are a comment, a summary, or a sentence among numbers."""
    first = str(filled[0])
    if first.startswith("#") or slug(first) in _SUMMARY_WORDS:
        return True
    return table_has_numbers and len(filled) == 1 and first[0].isalpha() and " " in first


def read_table(
    path: Path,
    columns: Sequence[Column],
    renames: Mapping[str, str] | None = None,
    extra: Callable[[str], Column | None] = lambda header: None,
    switch_on: clocks.SwitchOnTime | None = None,
) -> ImportedTable:
    """Reads these columns from a CSV, TSV or xlsx file.

    `renames` maps the file's headers to the bench's, and `extra` may claim headers that are data themselves.
    Times of day need a `switch_on` to count from.
    """
    matcher = HeaderMatcher(columns, renames or {}, extra)
    return _TableReader(path, matcher).read(switch_on)
