"""A table from CSV, TSV or xlsx, as laboratories and their spreadsheets really save it."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from statistics import median
from typing import Any

from bench.errors import InputError, suggest
from bench.inputs import cells, clocks
from bench.inputs.cells import Cell
from bench.inputs.columns import UNITS, Column, match_header, slug
from bench.inputs.text import decode_text, read_bytes

MOST_MB = 50
MOST_ROWS = 200_000
MOST_COLUMNS = 200
MOST_MEMBERS = 1000
_HEADER_WITHIN = 50
_WITH_UNIT = re.compile(r"(.{0,40}\d) ?(°?[^\W\d]{1,7})")
Line = tuple[int, list[Cell]]
Match = tuple[Column, str | None]


@dataclass(frozen=True)
class Table:
    """Columns under the bench's names and in its units; None marks an empty cell."""

    columns: dict[str, list[Any]]
    lines: list[int]
    notes: list[str]
    guesses: list[str] = field(default_factory=list)  # for whoever signs the report

    def rows(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in zip(*self.columns.values(), strict=True)]


def _sheets(data: bytes, path: Path) -> list[list[Line]]:
    import openpyxl

    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
        if len(members) > MOST_MEMBERS or sum(member.file_size for member in members) > 10 * MOST_MB * 1e6:
            raise InputError(f"{path}: unpacks to over {10 * MOST_MB} MB or {MOST_MEMBERS} parts")
        with warnings.catch_warnings(action="ignore"):
            sheets = []
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                rows: Any = islice(sheet.iter_rows(values_only=True), MOST_ROWS + _HEADER_WITHIN + 1)
                sheets.append([(n, [cells.tidy(c) for c in row[:MOST_COLUMNS]]) for n, row in enumerate(rows, 1)])
            return sheets
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(f"{path}: is not a readable xlsx workbook ({error})") from None


def _split(text: str, delimiter: str, path: Path, most: int) -> list[Line]:
    if delimiter == " ":
        text = "\n".join(line.strip() for line in text.split("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(reader.line_num, [cells.tidy(cell) for cell in row]) for row in islice(reader, most)]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None


class _Reader:
    def __init__(
        self,
        path: Path,
        columns: Sequence[Column],
        renames: Mapping[str, str],
        extra: Callable[[str], Column | None],
    ) -> None:
        self.path = path
        self.columns = columns
        self.extra = extra
        self.renames = {slug(theirs) or theirs: ours for theirs, ours in renames.items()}
        self.notes: list[str] = []
        self.delimiter = ""
        for ours in renames.values():
            if not match_header(ours, columns):
                raise InputError(f"--column: no column '{ours}' here; {suggest(ours, (c.name for c in columns))}")

    def match(self, cell: Cell) -> Match | None:
        header = "" if cell is None else str(cell)[:200]
        if renamed := self.renames.get(slug(header) or header):
            return match_header(renamed, self.columns)
        extra = self.extra(header)
        return (extra, extra.unit) if extra else match_header(header, self.columns)

    def header(self, lines: list[Line]) -> tuple[int, int]:
        """How many columns the best header row names, and its index."""

        def score(row: list[Cell]) -> int:
            named = [cell for cell in row[:MOST_COLUMNS] if isinstance(cell, str) and any(map(str.isalpha, cell))]
            return sum(bool(self.match(cell)) for cell in row[:MOST_COLUMNS]) if any(map(self.match, named)) else 0

        scores = [score(row) for _, row in lines[:_HEADER_WITHIN]] or [0]
        return max(scores), scores.index(max(scores))

    def load(self) -> list[Line]:
        data = read_bytes(self.path, MOST_MB)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{self.path}: is an old or encrypted Excel file; save it as .xlsx or CSV")
        if data.startswith(b"PK\x03\x04"):
            sheets = _sheets(data, self.path)
            scores = [self.header(sheet)[0] for sheet in sheets] or [0]
            if scores.count(max(scores)) > 1 and max(scores):
                raise InputError(f"{self.path}: several sheets hold such a table; save the right one alone")
            return sheets[scores.index(max(scores))] if sheets else []
        text = decode_text(data, self.path)
        head = text[:100_000]
        self.delimiter = max(",\t;| ", key=lambda d: self.header(_split(head, d, self.path, _HEADER_WITHIN))[0])
        return _split(text, self.delimiter, self.path, MOST_ROWS + _HEADER_WITHIN + 1)

    def body(self, lines: list[Line], header: list[Cell], found: Mapping[int, Match]) -> list[Line]:
        numeric = [index for index, (column, _) in found.items() if column.kind == "number"]
        kept = []
        for number, row in lines:
            filled = [cell for cell in row if cell is not None]
            if not filled or row == header:
                continue
            first = str(filled[0])
            label = first.startswith("#") or (len(filled) == 1 and numeric and first[0].isalpha() and " " in first)
            if label or slug(first) in (
                "total",
                "sum",
                "average",
                "mean",
                "min",
                "max",
                "minimum",
                "maximum",
            ):
                self.notes.append(f"line {number} is not data, and is skipped: {first[:40]!r}")
            elif any(cell is not None for cell in row[len(header) :]) and self.delimiter:
                raise InputError(
                    f"{self.path}, line {number}: has more cells than the header has names. "
                    "Are decimal commas mixed with commas between cells?"
                )
            else:
                kept.append((number, row + [None] * (len(header) - len(row))))
        if len(kept) > MOST_ROWS or len(lines) >= MOST_ROWS + _HEADER_WITHIN:
            raise InputError(f"{self.path}: has more than {MOST_ROWS} rows, which is the limit")
        if not kept:
            raise InputError(f"{self.path}: has a header but no rows")
        return kept

    def unit(self, header: str, column: Column, unit: str | None, numbers: list[float]) -> str:
        """The stated unit, or the only one that the values leave possible."""
        units = UNITS[column.unit]
        how = f'--column "{header}={column.stems[0]}_UNIT"'
        if unit and unit not in units:
            raise InputError(f"{self.path}: column '{header}' has an unknown unit; expected {', '.join(units)}")
        if unit or not numbers:
            return unit or ""
        if column.unit == "hz" and column.least > 0:
            return next((u for u in units if column.least <= units[u](numbers[0]) <= column.most), "hz")
        vague = column.unit in ("s", "ma", "hz") or (column.unit == "days" and "day" not in slug(header))
        if vague or (column.name == "power_dbm" and median(numbers) < 20):
            raise InputError(f"{self.path}: column '{header}' states no unit. Add one in brackets, or use {how}")
        return next(iter(units))

    def convert(self, header: str, match: Match, body: list[tuple[int, Cell]], marks: set[str]) -> list[Any]:
        column, unit = match
        filled: list[tuple[int, Cell]] = [(number, cell) for number, cell in body if cell is not None]
        if column.unit and (split := _split_units(filled, column, unit)):
            filled, unit = split
        if hemispheres := {"latitude_deg": "NS", "longitude_deg": "EW"}.get(column.name):
            filled = [(number, cells.signed(cell, hemispheres)) for number, cell in filled]
        raw = [cell for _, cell in filled]

        def each(read: Callable[[Cell], Any]) -> list[Any]:
            values = []
            for number, cell in filled:
                try:
                    values.append(read(cell))
                except ValueError as error:
                    raise InputError(
                        f"{self.path}, line {number}, column '{header}': {str(cell)[:60]!r} {error}"
                    ) from None
            return values

        if column.kind == "text":
            values = each(str)
        elif column.kind == "time":
            first = cells.day_first(raw)
            values = each(lambda cell: cells.moment(cell, first).isoformat())
        elif column.unit == "s" and raw and all(cells.clock_s(cell) is not None for cell in raw):
            values = each(cells.clock_s)
            unit = "h:mm:ss"
        else:
            marks = cells.decimal_marks(raw) or marks
            if not marks and self.delimiter != ";" and not any("," in str(cell) for cell in raw):
                marks = {"."}
            mark = next(iter(marks)) if len(marks) == 1 else None
            written = each(lambda cell: cells.number(cell, mark))
            unit = self.unit(header, column, unit, [float(value) for value in written])
            values = [UNITS[column.unit][unit](float(value)) for value in written]
            for (number, cell), value in zip(filled, values, strict=True):
                if not column.least <= value <= column.most:
                    raise InputError(
                        f"{self.path}, line {number}, column '{header}': {cell!r} cannot be {column.name} "
                        f"({column.least:g} to {column.most:g}). Is the unit right?"
                    )
            # Rounded frequencies would pass for perfect stability.
            if column.name in ("f2_hz", "f3_hz") and written:
                step_hz = UNITS["hz"][unit](10.0 ** min(int(value.as_tuple().exponent) for value in written))
                if step_hz > 1.5:
                    raise InputError(
                        f"{self.path}: column '{header}' is rounded to {step_hz:g} Hz; save all its digits"
                    )
        if header != column.name or unit == "h:mm:ss":
            self.notes.append(
                f"'{header}' is {column.name}" + (f", from {unit}" if unit and unit != column.unit else "")
            )
        taken = iter(values)
        return [None if cell is None else next(taken) for _, cell in body]


def _split_units(
    filled: list[tuple[int, Cell]], column: Column, unit: str | None
) -> tuple[list[tuple[int, Cell]], str] | None:
    """The cells without their unit, if each ends in the same one and the header names no other."""
    found = [_WITH_UNIT.fullmatch(str(cell)) for _, cell in filled]
    units = {slug(one[2]) if one else "" for one in found}
    if len(units) == 1 and (own := units.pop()) and own in UNITS[column.unit] and unit in (None, own):
        return [(number, one[1]) for (number, _), one in zip(filled, found, strict=True) if one], own
    return None


def _with_units(header: list[Cell], below: list[Cell]) -> list[Cell] | None:
    """The header joined with the row under it, if that row holds only units."""
    units = {unit for family in UNITS.values() for unit in family} | {"utc"}
    given = [slug(str(cell)) for cell in below if cell is not None]
    if not given or not set(given) <= units:
        return None
    padded = below + [None] * len(header)
    return [f"{name} ({str(unit).strip('()[]')})" if unit else name for name, unit in zip(header, padded, strict=False)]


def _settle_clock(
    names: list[Cell], found: dict[int, Match], body: list[Line], reader: _Reader, switch_on: clocks.SwitchOn | None
) -> list[str]:
    """Makes one time_utc of the columns that hold a clock's dates and times. Returns what it had to guess."""
    utc = next((column for column in reader.columns if column.name == "time_utc"), None)
    times = []
    for index, (column, _) in found.items():
        if utc and column.name in ("time_s", "time_utc"):
            header = str(names[index])
            own = [row[index] for _, row in body]
            name = slug(reader.renames.get(slug(header), header))
            times.append(clocks.TimeColumn(index, header, name, column is not utc, own))
    made, used = clocks.as_utc(reader.path, times, switch_on)
    for index in used:
        del found[index]
        names[index] = None
    if made and utc:
        found[made.index] = (utc, None)
        names[made.index] = made.header
        for (_, row), cell in zip(body, made.cells, strict=True):
            row[made.index] = cell
    return clocks.guesses(times, used)


def read_table(
    path: Path,
    columns: Sequence[Column],
    renames: Mapping[str, str] | None = None,
    extra: Callable[[str], Column | None] = lambda header: None,
    switch_on: clocks.SwitchOn | None = None,
) -> Table:
    """`renames` maps the file's headers to the bench's; `extra` may claim headers that are data themselves.

    Times of day need a `switch_on` to count from.
    """
    reader = _Reader(path, columns, renames or {}, extra)
    lines = reader.load()
    score, index = reader.header(lines)
    if not score:
        known = ", ".join(column.name for column in columns)
        raise InputError(f"{path}: no header row names any of {known}. Use --column THEIRS=OURS")
    header = lines[index][1]
    rest = lines[index + 1 :]
    if len(header) > MOST_COLUMNS:
        raise InputError(f"{path}: has more than {MOST_COLUMNS} columns, which is the limit")
    names = header
    if rest and (joined := _with_units(header, rest[0][1])):
        names = joined
        rest = rest[1:]
    found = {i: match for i, name in enumerate(names) if (match := reader.match(name))}
    for theirs in reader.renames.keys() - {slug(str(name)) or str(name) for name in names}:
        raise InputError(f"--column: {path} has no column '{theirs}'")
    for column in columns:
        if column.required and column not in [one for one, _ in found.values()]:
            raise InputError(f"{path}: has no column {column.name}. Use --column THEIRS={column.name}")
    body = reader.body(rest, header, found)
    names = list(names)
    guesses = _settle_clock(names, found, body, reader, switch_on)
    present = [column.name for column, _ in found.values()]
    for column in columns:
        if present.count(column.name) > 1:
            raise InputError(f"{path}: more than one column could be {column.name}; rename or remove one")
    marks = cells.decimal_marks(row[i] for _, row in body for i, (c, _) in found.items() if c.kind == "number")
    values = {
        match[0].name: reader.convert(str(names[i]), match, [(number, row[i]) for number, row in body], marks)
        for i, match in found.items()
    }
    reader.notes += [f"'{name}' is ignored" for i, name in enumerate(names) if i not in found and name is not None]
    return Table(values, [number for number, _ in body], reader.notes, guesses)
