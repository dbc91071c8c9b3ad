"""The lines and cells of a CSV, TSV or xlsx file, as laboratories and their spreadsheets really save it."""

import csv
import io
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from bench.errors import InputError
from bench.inputs.cells import Cell, tidy
from bench.inputs.text import decode_text, read_bytes

MOST_MB = 50
MOST_ROWS = 200_000
MOST_COLUMNS = 200
MOST_MEMBERS = 1000
HEADER_WITHIN = 50  # lines from the top
_MOST_LINES = MOST_ROWS + HEADER_WITHIN + 1  # enough to see that a table is too long
_AS_GOOD = 0.7  # a sheet that names this share of the best one's columns may be the table too
_ENOUGH_COLUMNS = 2  # and so may any sheet that names so many
_DELIMITERS = ",\t;| "
Line = tuple[int, list[Cell]]  # its number in the file, and its cells


@dataclass(frozen=True)
class Grid:
    """A file's cells, before any of them has a meaning."""

    lines: list[Line]
    delimiter: str = ""  # empty for a workbook


def _sheet_lines(sheet: Any) -> list[Line]:
    sheet.reset_dimensions()  # the size that a sheet states may be wrong
    rows = islice(sheet.iter_rows(values_only=True), _MOST_LINES)
    lines = []
    for number, row in enumerate(rows, 1):
        lines.append((number, [tidy(cell) for cell in row[:MOST_COLUMNS]]))
    return lines


def _sheets(data: bytes, path: Path) -> list[list[Line]]:
    import openpyxl

    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
        if len(members) > MOST_MEMBERS or sum(member.file_size for member in members) > 10 * MOST_MB * 1e6:
            raise InputError(f"{path}: unpacks to over {10 * MOST_MB} MB or {MOST_MEMBERS} parts")
        with warnings.catch_warnings(action="ignore"):
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return [_sheet_lines(sheet) for sheet in workbook.worksheets]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(f"{path}: is not a readable xlsx workbook ({error})") from None


def _split(text: str, delimiter: str, path: Path, most_lines: int) -> list[Line]:
    if delimiter == " ":
        text = "\n".join(line.strip() for line in text.split("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    lines = []
    try:
        for row in islice(reader, most_lines):
            lines.append((reader.line_num, [tidy(cell) for cell in row]))
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None
    return lines


def read_grid(path: Path, score: Callable[[list[Line]], int]) -> Grid:
    """Reads the sheet, or uses the delimiter, that has the best `score`: the number of known columns in the header."""
    data = read_bytes(path, MOST_MB)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old or encrypted Excel file; save it as .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        sheets = _sheets(data, path)
        if not sheets:
            return Grid([])
        scores = [score(sheet) for sheet in sheets]
        best = max(scores)
        if best and sum(one >= min(_AS_GOOD * best, _ENOUGH_COLUMNS) for one in scores) > 1:
            raise InputError(f"{path}: several sheets hold such a table; save the right one alone")
        return Grid(sheets[scores.index(best)])
    text = decode_text(data, path)
    head = text[:100_000]
    delimiter = max(_DELIMITERS, key=lambda candidate: score(_split(head, candidate, path, HEADER_WITHIN)))
    return Grid(_split(text, delimiter, path, _MOST_LINES), delimiter)
