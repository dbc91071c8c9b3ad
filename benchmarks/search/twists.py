"""Ways to write the same table differently, or to take from it, each with the law that must then hold."""

import random
from collections.abc import Callable
from dataclasses import dataclass, replace

from benchmarks.search import laws
from benchmarks.search.command import Keys
from benchmarks.search.judge.calls import Grade, grade_of
from benchmarks.search.tables import Measured, Table

Convert = Callable[[float], float]
_POWER: dict[str, Convert] = {"W": lambda dbm: 10 ** (dbm / 10 - 3), "dBW": lambda dbm: dbm - 30}
_CARRIER: dict[str, Convert] = {"MHz": lambda hz: hz / 1e6, "kHz": lambda hz: hz / 1e3}
_CURRENT: dict[str, Convert] = {"A": lambda ma: ma / 1e3, "µA": lambda ma: ma * 1e3}
# For each column: a name by which the bench knows it, and other units with their conversions.
_UNITS: dict[str, tuple[str, dict[str, Convert]]] = {
    "power_dbm": ("Power", _POWER),
    "eirp_dbm": ("EIRP", _POWER),
    "f1_hz": ("F1", _CARRIER),
    "f2_hz": ("F2", _CARRIER),
    "f3_hz": ("F3", _CARRIER),
    "offset_hz": ("Offset", {"kHz": lambda hz: hz / 1e3}),
    "time_s": ("Time", {"min": lambda s: s / 60, "h": lambda s: s / 3600}),
    "day": ("Age", {"h": lambda days: days * 24}),
    "temperature_c": ("Temperature", {"°F": lambda c: c * 1.8 + 32, "K": lambda c: c + 273.15}),
    "average_ma": ("Mean", _CURRENT),
    "peak_ma": ("Peak", _CURRENT),
}


def _in_other_units(rng: random.Random, measured: Measured, beacon: Keys) -> list[Table]:
    """Each header states its unit. Some have a name of the laboratory's own, which `--column` explains."""
    table = measured.table(beacon)
    rows = [dict(row) for row in table.rows]
    flags = list(table.flags)
    columns = [column for column in rows[0] if column in _UNITS]
    for column in rng.sample(columns, rng.randint(1, min(2, len(columns)))):
        name, units = _UNITS[column]
        unit = rng.choice(list(units))
        header = f"{name} ({unit})"
        if rng.random() < 0.5:
            header = f"Our {header}"
            flags += ["--column", f"{header}={column}"]
        for row in rows:
            row[header] = f"{units[unit](row.pop(column)):.14g}"
    return [replace(table, rows=rows, flags=flags)]


def _from_another_origin(rng: random.Random, measured: Measured, beacon: Keys) -> list[Table]:
    """An ageing table may give its offsets from the channel, or from any other frequency. The drift is the same."""
    table = measured.table(beacon)
    origin_hz = rng.choice((-4900, -900, 900, 4900))
    return [replace(table, rows=[row | {"offset_hz": round(row["offset_hz"] + origin_hz, 2)} for row in table.rows])]


def _with_spare_rows(rng: random.Random, measured: Measured, beacon: Keys) -> list[Table]:
    return [replace(measured, spare_rows=True).table(beacon)]


def _in_another_order(rng: random.Random, measured: Measured, beacon: Keys) -> list[Table]:
    table = measured.table(beacon)
    return [replace(table, rows=rng.sample(table.rows, len(table.rows)))]


def _imported_twice(rng: random.Random, measured: Measured, beacon: Keys) -> list[Table]:
    return [measured.table(beacon)] * 2


def _under_both_configurations(rng: random.Random, measured: Measured, beacon: Keys) -> list[Table]:
    """A beacon cannot have stood on the ground and above it during the same passes."""
    table = measured.table(beacon)
    return [table, replace(table, flags=[{"7": "8", "8": "7"}.get(flag, flag) for flag in table.flags])]


def _with_rows_repeated(rng: random.Random, measured: Measured, beacon: Keys) -> list[Table]:
    """Some rows stand several times. The passes are not numbered, as in a ground station's listing."""
    table = measured.table(beacon)
    rows = []
    for row in table.rows:
        rows += [{name: cell for name, cell in row.items() if name != "pass"}] * rng.choice((1, 1, 2, 4))
    return [replace(table, rows=rows)]


def _cut_short(rng: random.Random, measured: Measured, beacon: Keys) -> list[Table]:
    """At most the first half is left, which is too little for any test."""
    table = measured.table(beacon)
    return [replace(table, rows=table.rows[: max(4, int(len(table.rows) * rng.uniform(0.2, 0.5)))])]


def _with_cells_blank(rng: random.Random, measured: Measured, beacon: Keys) -> list[Table]:
    """One column is blank, in every row or in half of them."""
    table = measured.table(beacon)
    column = rng.choice(
        [name for name in table.rows[0] if name in ("hex_id", "power_dbm", "temperature_c", "eirp_dbm")]
    )
    share = rng.choice((0.5, 1))
    blank = rng.sample(range(len(table.rows)), round(share * len(table.rows)))
    rows = [dict(row) for row in table.rows]
    for index in blank:
        rows[index][column] = ""
    return [replace(table, rows=rows)]


def _worse(rng: random.Random, measured: Measured, beacon: Keys) -> list[Table]:
    """Returns no table where a crystal's larger fault would work against its own drift, and so mend it."""
    plain = measured.table(beacon)
    worse = measured.worse().table(beacon)
    drifts_further = worse.aged_hz * plain.aged_hz >= plain.aged_hz**2
    if drifts_further or grade_of(worse.calls) == Grade.BAD:
        return [worse]
    return []


@dataclass(frozen=True)
class Twist:
    tables: Callable[[random.Random, Measured, Keys], list[Table]]  # to import in place of the plain table
    holds: Callable[[Keys, Keys], str | None]  # of the report with the plain table, and of the one with these
    kinds: tuple[str, ...]
    is_sound: bool = False  # the tables are as good as the plain one, so the bench may not refuse them


_OF_BURSTS = ("lifetime", "thermal-shock")
_OF_POINTS = ("antenna", "satellite", "ageing")
_MEASURED = (*_OF_POINTS, *_OF_BURSTS)
# By the law that each tries.
TWISTS = {
    "other units change no verdict": Twist(
        _in_other_units, laws.changes_nothing, ("antenna", "ageing", "currents", *_OF_BURSTS), is_sound=True
    ),
    "another origin changes no drift": Twist(_from_another_origin, laws.changes_nothing, ("ageing",), is_sound=True),
    "rows to spare change no verdict": Twist(
        _with_spare_rows, laws.changes_nothing, ("antenna", "satellite"), is_sound=True
    ),
    "the order of rows changes no verdict": Twist(_in_another_order, laws.changes_nothing, _OF_POINTS, is_sound=True),
    "a table imported twice improves nothing": Twist(
        _imported_twice, laws.improves_nothing, (*_MEASURED, "coding", "currents")
    ),
    "a table serves one configuration": Twist(_under_both_configurations, laws.improves_nothing, ("satellite",)),
    "repeated rows improve nothing": Twist(_with_rows_repeated, laws.improves_nothing, ("satellite", "ageing")),
    "a part of a table decides nothing": Twist(_cut_short, laws.decides_nothing, ("antenna", "ageing", *_OF_BURSTS)),
    "blank cells improve nothing": Twist(
        _with_cells_blank, laws.improves_no_table, ("satellite", "antenna", *_OF_BURSTS)
    ),
    "worse never reads better": Twist(_worse, laws.improves_no_table, (*_MEASURED, "coding"), is_sound=True),
}
