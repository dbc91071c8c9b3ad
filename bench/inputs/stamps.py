"""A counter's table of time stamps or of periods, as a time-interval analyzer's own software saves it."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from pathlib import Path

import numpy as np

from bench.analysis.stamps import Stamps
from bench.counting import counted
from bench.errors import InputError
from bench.inputs.text import encoding_of, file_size, read_text
from bench.inputs.vsa import fields_of

KINDS = ("stamps", "periods")
MOST_MB = 200
BAND_HZ = (405.9e6, 406.2e6)
_MOST_HEAD_LINES = 50
_COARSEST_RAD = 0.1  # of the last digit that is written
_SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9, "ps": 1e-12}
_UNIT = rf"(?:[ _/(\[]+({'|'.join(_SECONDS)})[)\]]?)?"  # which may follow a column's name
_NAMES = {
    "stamps": r"(?:time[ _]?stamp|stamp|time)s?",
    "periods": r"(?:period|interval)s?",
    "cycles": r"(?:cycle[ _]?count|cycle|count|event)s?",
}


@dataclass(frozen=True)
class _Header:
    """What a table's header says of its columns."""

    kind: str
    seconds: float = 1  # in one unit of the times
    times_at: int = 0
    cycles_at: int | None = None
    width: int = 1


def _header(line: str) -> _Header | None:
    """Returns the header in this line, if it names nothing but times and cycles. A table of bursts has a time too."""
    index_of = {}
    unit_of = {}
    cells = [cell for cell in fields_of(line.lstrip("\ufeff# ")) if cell]
    for index, cell in enumerate(cells):
        for name, pattern in _NAMES.items():
            if match := re.fullmatch(pattern + _UNIT, cell.strip().lower()):
                index_of[name] = index
                unit_of[name] = match[1] or "s"
    kinds = [kind for kind in KINDS if kind in index_of]
    if len(kinds) != 1 or len(index_of) != len(cells):
        return None
    kind = kinds[0]
    return _Header(kind, _SECONDS[unit_of[kind]], index_of[kind], index_of.get("cycles"), len(cells))


def holds_stamps(path: Path, kind: str | None) -> bool:
    """Returns whether the file is a counter's table, by the `kind` that the user gave or else by its header."""
    if kind:
        return kind.lower() in KINDS
    if path.suffix.lower() not in (".csv", ".tsv", ".txt") or not file_size(path):
        return False
    with path.open("rb") as file:
        head = file.read(8000)
    text = head.decode(encoding_of(head) or "utf-8", "replace")
    lines = text.replace("\ufffd", "µ").splitlines()  # a byte that is not UTF-8 is most likely the µ of a unit
    return any(map(_header, lines[:_MOST_HEAD_LINES]))


def _find_header(lines: list[str], kind: str | None) -> tuple[int, _Header]:
    """Returns the header, with its line number before it. A table without one has a single column, and line 0."""
    for number, line in enumerate(lines[:_MOST_HEAD_LINES], 1):
        if header := _header(line):
            return number, header
    return 0, _Header((kind or "stamps").lower())


def _numbers(cells: list[str]) -> list[Decimal]:
    """Returns the cells as numbers, or an empty list if any of them is no sensible number."""
    try:
        numbers = [Decimal(cell) for cell in cells]
    except InvalidOperation:
        return []
    if all(number.is_finite() and abs(number.adjusted()) < 30 for number in numbers):
        return numbers
    return []


def _columns(path: Path, kind: str | None) -> tuple[_Header, list[Decimal], list[Decimal]]:
    """Returns the table's header, its times, and its cycle counts if it has any."""
    lines = read_text(path, MOST_MB).splitlines()
    header_line, header = _find_header(lines, kind)
    times = []
    cycles = []
    for number, line in enumerate(lines[header_line:], header_line + 1):
        text = line
        if header.width == 1:  # a comma can then only be a decimal mark
            text = line.replace(",", ".")
        cells = [cell for cell in fields_of(text) if cell]
        if not cells or cells[0].startswith("#"):
            continue
        numbers = _numbers(cells)
        if len(numbers) != header.width:
            raise InputError(
                f"{path}, line {number}: expected {counted(header.width, 'number')}, and found {line[:40]!r}"
            )
        times.append(numbers[header.times_at])
        if header.cycles_at is not None:
            cycles.append(numbers[header.cycles_at])
    if len(times) < 100:
        raise InputError(f"{path}: has {len(times)} rows, too few for any burst")
    return header, times, cycles


def _from_the_first(values: list[Decimal], kind: str) -> np.ndarray:
    """Returns running totals. A clock's large origin is taken off while every digit is still there."""
    if kind == "periods":
        return np.cumsum(np.array(values, float))
    return np.array([value - values[0] for value in values], float)


def _check_digits(path: Path, header: _Header, times: list[Decimal], stamps: Stamps) -> None:
    """Refuses times that are rounded so much that they hide the phase."""
    # Trailing zeros may be left out, so each stretch of 100 rows counts by its finest.
    exponents = np.array([int(time.as_tuple().exponent) for time in times])
    stretches = exponents[: len(times) // 100 * 100].reshape(-1, 100)
    step_s = 10.0 ** stretches.min(axis=1).max() * header.seconds
    error_rad = 2 * math.pi * stamps.input_hz * step_s
    if header.kind == "periods":  # their errors add up over the rows of 100 ms
        error_rad *= 0.1 / stamps.interval_s
    if error_rad > _COARSEST_RAD:
        raise InputError(f"{path}: its times are rounded to {step_s:g} s, which hides the phase; save every digit")


def read_stamps(path: Path, kind: str | None, lo_hz: float, cycles_a_row: int) -> tuple[Stamps, float]:
    """Reads a counter's table. Returns its stamps, and the carrier's frequency to the nearest kHz."""
    header, times, cycles = _columns(path, kind)
    times_s = _from_the_first(times, header.kind) * header.seconds
    counts = cycles_a_row * np.arange(len(times), dtype=float)
    if cycles:
        counts = _from_the_first(cycles, header.kind)
    if not ((np.diff(times_s) > 0).all() and (np.diff(counts) > 0).all()):
        raise InputError(
            f"{path}: its times and counts must rise from row to row; for periods, name the column period_s"
        )
    stamps = Stamps(counts, times_s, lo_hz)
    lo_is_below = lo_hz < 406.05e6
    carrier_hz = lo_hz + stamps.input_hz if lo_is_below else lo_hz - stamps.input_hz
    if not BAND_HZ[0] < carrier_hz < BAND_HZ[1]:
        raise InputError(
            f"{path}: the counter saw {stamps.input_hz:.0f} Hz, which makes no carrier at 406 MHz. Give the mixer's "
            "oscillator with --lo, and the cycles to a row with --cycles"
        )
    _check_digits(path, header, times, stamps)
    return stamps, round(carrier_hz, -3)
