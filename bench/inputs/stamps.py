"""A counter's table of time stamps or of periods, as a time-interval analyzer's own software saves it."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from pathlib import Path

import numpy as np

from bench.analysis.stamps import Stamps
from bench.errors import InputError
from bench.inputs.text import encoding_of, file_size, read_text
from bench.inputs.vsa import fields_of

KINDS = ("stamps", "periods")
MOST_MB = 200
BAND_HZ = (405.9e6, 406.2e6)
_MOST_HEAD_LINES = 50
_COARSEST_RAD = 0.1  # of the last digit that is written
_SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9, "ps": 1e-12}
_NAMES = {
    "stamps": r"(?:time[ _]?stamp|stamp|time)s?",
    "periods": r"(?:period|interval)s?",
    "cycles": r"(?:cycle[ _]?count|cycle|count|event)s?",
}


@dataclass(frozen=True)
class _Header:
    kind: str
    seconds: float = 1
    times_at: int = 0
    cycles_at: int | None = None
    width: int = 1


def _header(line: str) -> _Header | None:
    """Only if it names nothing else: a table of bursts has a time too."""
    found: dict[str, tuple[int, str]] = {}
    cells = [cell for cell in fields_of(line.lstrip("\ufeff# ")) if cell]
    for index, cell in enumerate(cells):
        for name, pattern in _NAMES.items():
            if match := re.fullmatch(rf"{pattern}(?:[ _/(\[]+({'|'.join(_SECONDS)})[)\]]?)?", cell.strip().lower()):
                found[name] = (index, match[1] or "s")
    kinds = [kind for kind in KINDS if kind in found]
    if len(kinds) != 1 or len(found) != len(cells):
        return None
    times_at, unit = found[kinds[0]]
    return _Header(kinds[0], _SECONDS[unit], times_at, found["cycles"][0] if "cycles" in found else None, len(cells))


def holds_stamps(path: Path, kind: str | None) -> bool:
    if kind or path.suffix.lower() not in (".csv", ".tsv", ".txt") or not file_size(path):
        return (kind or "").lower() in KINDS
    with path.open("rb") as file:
        head = file.read(8000)
    lines = head.decode(encoding_of(head) or "utf-8", "replace").replace("\ufffd", "µ").splitlines()
    return any(map(_header, lines[:_MOST_HEAD_LINES]))


def _columns(path: Path, kind: str | None) -> tuple[_Header, list[Decimal], list[Decimal]]:
    lines = read_text(path, MOST_MB).splitlines()
    named = [(number, found) for number, line in enumerate(lines[:_MOST_HEAD_LINES], 1) if (found := _header(line))]
    first, header = named[0] if named else (0, _Header((kind or "stamps").lower()))
    times = []
    cycles = []
    for number, line in enumerate(lines[first:], first + 1):
        cells = [cell for cell in fields_of(line.replace(",", ".") if header.width == 1 else line) if cell]
        if not cells or cells[0].startswith("#"):
            continue
        try:
            numbers = [Decimal(cell) for cell in cells]
        except InvalidOperation:
            numbers = []
        if len(numbers) != header.width or not all(one.is_finite() and abs(one.adjusted()) < 30 for one in numbers):
            raise InputError(f"{path}, line {number}: expected {header.width} number(s), and found {line[:40]!r}")
        times.append(numbers[header.times_at])
        if header.cycles_at is not None:
            cycles.append(numbers[header.cycles_at])
    if len(times) < 100:
        raise InputError(f"{path}: has {len(times)} rows, too few for any burst")
    return header, times, cycles


def _from_the_first(values: list[Decimal], kind: str) -> np.ndarray:
    """A clock's large origin is taken off while every digit is still there."""
    if kind == "periods":
        return np.cumsum(np.array(values, float))
    return np.array([value - values[0] for value in values], float)


def read_stamps(path: Path, kind: str | None, lo_hz: float, cycles_a_row: int) -> tuple[Stamps, float]:
    """And the carrier, roughly."""
    header, times, cycles = _columns(path, kind)
    times_s = _from_the_first(times, header.kind) * header.seconds
    counts = _from_the_first(cycles, header.kind) if cycles else cycles_a_row * np.arange(len(times), dtype=float)
    if not ((np.diff(times_s) > 0).all() and (np.diff(counts) > 0).all()):
        raise InputError(
            f"{path}: its times and counts must rise from row to row; for periods, name the column period_s"
        )
    stamps = Stamps(counts, times_s, lo_hz)
    carrier_hz = lo_hz + (stamps.input_hz if lo_hz < 406.05e6 else -stamps.input_hz)
    if not BAND_HZ[0] < carrier_hz < BAND_HZ[1]:
        raise InputError(
            f"{path}: the counter saw {stamps.input_hz:.0f} Hz, which makes no carrier at 406 MHz. Give the mixer's "
            "oscillator with --lo, and the cycles to a row with --cycles"
        )
    # Trailing zeros may be left out, so each stretch of rows counts by its finest. The errors of periods add up.
    exponents = np.array([int(one.as_tuple().exponent) for one in times])
    step_s = 10.0 ** exponents[: len(times) // 100 * 100].reshape(-1, 100).min(axis=1).max() * header.seconds
    rows = 0.1 / stamps.interval_s if header.kind == "periods" else 1
    if 2 * math.pi * stamps.input_hz * step_s * rows > _COARSEST_RAD:
        raise InputError(f"{path}: its times are rounded to {step_s:g} s, which hides the phase; save every digit")
    return stamps, round(carrier_hz, -3)
