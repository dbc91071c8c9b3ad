"""A user's table: which row is its header, which rows are data, and which column is which."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bench.errors import InputError, suggest
from bench.inputs import cells, clocks
from bench.inputs.cells import Cell
from bench.inputs.columns import UNITS, Column, match_header, slug
from bench.inputs.grid import HEADER_WITHIN, MOST_COLUMNS, MOST_ROWS, Line, read_grid
from bench.inputs.values import CLOCK_UNIT, WrittenColumn, convert

_SUMMARY_WORDS = ("total", "sum", "average", "mean", "min", "max", "minimum", "maximum")
Match = tuple[Column, str | None]  # the column that a header names, and the unit if it states one


@dataclass(frozen=True)
class ImportedTable:
    """Columns under the bench's names and in its units. None marks an empty cell."""

    columns: dict[str, list[Any]]
    lines: list[int]
    notes: list[str]
    guesses: list[str] = field(default_factory=list)  # for whoever signs the report

    def rows(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in zip(*self.columns.values(), strict=True)]


class _HeaderMatcher:
    """Finds the bench's columns among a file's headers."""

    def __init__(
        self, columns: Sequence[Column], renames: Mapping[str, str], extra: Callable[[str], Column | None]
    ) -> None:
        self.columns = columns
        self.extra = extra
        self.renames = {_rename_key(theirs): ours for theirs, ours in renames.items()}
        for ours in renames.values():
            if not match_header(ours, columns):
                known = [column.name for column in columns]
                raise InputError(f"--column: no column '{ours}' here; {suggest(ours, known)}")

    def match(self, cell: Cell) -> Match | None:
        header = "" if cell is None else str(cell)[:200]
        if renamed := self.renames.get(_rename_key(header)):
            return match_header(renamed, self.columns)
        if extra := self.extra(header):
            return extra, extra.unit
        return match_header(header, self.columns)

    def score(self, row: list[Cell]) -> int:
        """Returns how many known columns a row names. At least one name must have letters, or it is a row of data."""
        matched = [cell for cell in row[:MOST_COLUMNS] if self.match(cell)]
        for cell in matched:
            if isinstance(cell, str) and any(map(str.isalpha, cell)):
                return len(matched)
        return 0

    def scores(self, lines: list[Line]) -> list[int]:
        """Returns the score of each line that is near enough to the top to be the header."""
        return [self.score(row) for _, row in lines[:HEADER_WITHIN]]

    def best_score(self, lines: list[Line]) -> int:
        return max(self.scores(lines), default=0)


def _rename_key(header: str) -> str:
    return slug(header) or header


class _TableReader:
    """Reads one table. `read` gives the order of the steps."""

    def __init__(self, path: Path, matcher: _HeaderMatcher) -> None:
        self.path = path
        self.matcher = matcher
        self.grid = read_grid(path, matcher.best_score)
        self.names: list[Cell] = []  # the header of each of the file's columns
        self.found: dict[int, Match] = {}  # the known columns, by their index in the file
        self.body: list[Line] = []
        self.notes: list[str] = []

    def read(self, switch_on: clocks.SwitchOnTime | None) -> ImportedTable:
        header, below = self._split_at_header()
        self.names = list(header)
        if below and _holds_only_units(below[0][1]):
            self.names = _with_units(header, below[0][1])
            below = below[1:]
        self._find_columns()
        self._keep_data_rows(header, below)
        guesses = self._join_dates_and_times(switch_on)
        self._check_no_column_twice()
        values = self._values()
        for index, name in enumerate(self.names):
            if index not in self.found and name is not None:
                self.notes.append(f"'{name}' is ignored")
        return ImportedTable(values, [number for number, _ in self.body], self.notes, guesses)

    def _split_at_header(self) -> tuple[list[Cell], list[Line]]:
        """Returns the row that names the most columns, and the lines below it."""
        scores = self.matcher.scores(self.grid.lines)
        if not any(scores):
            known = ", ".join(column.name for column in self.matcher.columns)
            raise InputError(f"{self.path}: no header row names any of {known}. Use --column THEIRS=OURS")
        index = scores.index(max(scores))
        _, header = self.grid.lines[index]
        if len(header) > MOST_COLUMNS:
            raise InputError(f"{self.path}: has more than {MOST_COLUMNS} columns, which is the limit")
        return header, self.grid.lines[index + 1 :]

    def _find_columns(self) -> None:
        for index, name in enumerate(self.names):
            if match := self.matcher.match(name):
                self.found[index] = match
        in_file = {_rename_key(str(name)) for name in self.names}
        for theirs in self.matcher.renames:
            if theirs not in in_file:
                raise InputError(f"--column: {self.path} has no column '{theirs}'")
        present = [column for column, _ in self.found.values()]
        for column in self.matcher.columns:
            if column.required and column not in present:
                raise InputError(f"{self.path}: has no column {column.name}. Use --column THEIRS={column.name}")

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
            for (_, row), cell in zip(self.body, joined.cells, strict=True):
                row[joined.index] = cell
        return clocks.guesses(times, used)

    def _check_no_column_twice(self) -> None:
        present = [column.name for column, _ in self.found.values()]
        for column in self.matcher.columns:
            if present.count(column.name) > 1:
                raise InputError(f"{self.path}: more than one column could be {column.name}; rename or remove one")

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


def _is_remark(filled: Sequence[Cell], table_has_numbers: bool) -> bool:
    """Returns whether a row's filled cells are a comment, a summary, or a sentence among numbers."""
    first = str(filled[0])
    if first.startswith("#") or slug(first) in _SUMMARY_WORDS:
        return True
    return table_has_numbers and len(filled) == 1 and first[0].isalpha() and " " in first


def _holds_only_units(row: list[Cell]) -> bool:
    known = {"utc"}.union(*UNITS.values())
    given = {slug(str(cell)) for cell in row if cell is not None}
    return bool(given) and given <= known


def _with_units(header: list[Cell], units: list[Cell]) -> list[Cell]:
    """Returns the header with each unit of the row below it added in brackets."""
    names = list(header)
    for index, unit in enumerate(units[: len(header)]):
        if unit:
            names[index] = f"{header[index]} ({str(unit).strip('()[]')})"
    return names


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
    matcher = _HeaderMatcher(columns, renames or {}, extra)
    return _TableReader(path, matcher).read(switch_on)
