"""Imported tables that are not bursts: each is read, checked, and kept whole in its run's description."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bench.errors import InputError, suggest
from bench.inputs import columns
from bench.inputs.beacon import Beacon
from bench.inputs.columns import Column
from bench.inputs.table import ImportedTable, read_table
from bench.message import protocols
from bench.message.decode import decode
from bench.record.description import Settings, TableRow

Rows = list[TableRow]  # each with its "line"
_BY_FACTOR = {"antenna_factor", "cable_loss", "distance"}
_GRID_HEADER = re.compile(r"(?:([hv]) *)?(\d\d?(?:[.,]\d+)?) *(?:°|deg)? *([hv])?(?: *[(\[]dbm[)\]])?")


class _Wrong(Exception):
    def __init__(self, text: str, row: Mapping[str, Any] | None = None) -> None:
        super().__init__(f", line {row['line']}: {text}" if row else f": {text}")


def _filled(rows: Rows, *names: str) -> None:
    for row in rows:
        for name in names:
            if row.get(name) is None:
                raise _Wrong(f"has no {name}", row)


def _distinct(rows: Rows, *names: str) -> None:
    seen = set()
    for row in rows:
        key = tuple(row.get(name) for name in names)
        if key in seen and None not in key:
            raise _Wrong(f"repeats the {' and '.join(names)} of an earlier row", row)
        seen.add(key)


def _hex(rows: Rows, *names: str) -> None:
    for row in rows:
        for name in filter(row.get, names):
            try:
                decode(row[name])
            except InputError as error:
                raise _Wrong(str(error), row) from None
            row[name] = "".join(row[name].split()).upper()


def _currents(rows: Rows, options: Settings) -> Rows:
    _filled(rows, "mode", "average_ma")
    return rows


def _coding(rows: Rows, options: Settings) -> Rows:
    _filled(rows, "protocol")
    for row in rows:
        row["protocol"] = columns.slug(row["protocol"]).replace("_", "-")
        if row["protocol"] not in protocols.names():
            raise _Wrong(f"unknown protocol '{row['protocol']}'; {suggest(row['protocol'], protocols.names())}", row)
    _distinct(rows, "protocol")
    _hex(rows, *(column.name for column in columns.CODING[1:]))
    return rows


def _ageing(rows: Rows, options: Settings) -> Rows:
    _filled(rows, "day", "offset_hz")
    if len({row["day"] for row in rows}) < 4:
        raise _Wrong("a fit of three parameters needs at least four different days")
    return rows


def _tcxo(rows: Rows, options: Settings) -> Rows:
    _filled(rows, "time_s", "slope_per_min", "residual")
    return rows


def _satellite(rows: Rows, options: Settings) -> Rows:
    _filled(rows, "cta_deg")
    _distinct(rows, "satellite", "pass")
    _hex(rows, "hex_id")
    return rows


def _grid_column(header: str) -> Column | None:
    """In a grid, a header such as 10V is an elevation and a polarisation."""
    found = _GRID_HEADER.fullmatch(header.strip().lower())
    name = found and {"v": "vertical_dbm", "h": "horizontal_dbm", None: "level"}[found[1] or found[3]]
    return Column(f"{name} at {float(found[2].replace(',', '.')):g}", "", "dbm", -150, 70) if found else None


def _antenna(rows: Rows, options: Settings) -> Rows:
    received = bool(options.keys() & {*_BY_FACTOR, "range_factor"})
    if received and options.keys() & {*_BY_FACTOR, "range_factor"} not in (_BY_FACTOR, {"range_factor"}):
        raise _Wrong("received levels need --antenna-factor, --cable-loss and --distance, or else --range-factor")
    points: dict[tuple[int, str], TableRow] = {}
    for row in rows:
        for key in [key for key in row if " at " in key]:
            name, _, elevation = key.partition(" at ")
            name = name if name != "level" else "vertical_dbm" if received else "eirp_dbm"
            start = {"line": row["line"], "azimuth_deg": row["azimuth_deg"], "elevation_deg": float(elevation)}
            points.setdefault((row["line"], elevation), start)[name] = row[key]
    rows = list(points.values()) or rows
    levels = [name for name in (("vertical_dbm", "horizontal_dbm") if received else ("eirp_dbm",)) if name in rows[0]]
    if not levels:
        how = "--antenna-factor, --cable-loss and --distance, or --range-factor"
        raise _Wrong(
            "has no vertical_dbm or horizontal_dbm" if received else f"has no eirp_dbm; for received levels give {how}"
        )
    rows = [row for row in rows if any(row.get(name) is not None for name in levels)] or rows
    _filled(rows, "azimuth_deg", "elevation_deg", *levels)
    for row in rows:
        row["azimuth_deg"] %= 360
    _distinct(rows, "azimuth_deg", "elevation_deg")
    return rows


@dataclass(frozen=True)
class Kind:
    columns: Sequence[Column]
    check: Callable[[Rows, Settings], Rows]
    needs: Sequence[str] = ()
    takes: Sequence[str] = ()
    configurations: Sequence[int] = ()


KINDS = {
    "currents": Kind(columns.CURRENTS, _currents),
    "coding": Kind(columns.CODING, _coding),
    "ageing": Kind(columns.AGEING, _ageing),
    "tcxo": Kind(columns.BURSTS, _tcxo, needs=("residual_limit", "slope_limit", "ramp_slope_limit")),
    "satellite": Kind(columns.SATELLITE, _satellite, ("position",), ("configuration",), range(5, 9)),
    "antenna": Kind(
        columns.ANTENNA, _antenna, (), (*_BY_FACTOR, "range_factor", "power", "configuration"), range(1, 5)
    ),
}


def read_kind(
    name: str, path: Path, renames: Mapping[str, str], options: Settings, beacon: Beacon
) -> tuple[ImportedTable, Rows]:
    """Fills in the configuration, if the beacon file declares only one."""
    kind = KINDS[name]
    if kind.configurations:
        declared = getattr(beacon, f"{name}_configurations")
        if "configuration" not in options and len(declared) > 1:
            raise InputError(f"the beacon file declares the configurations {declared}; say which with --configuration")
        options |= {"configuration": declared[0]} if declared and "configuration" not in options else {}
        if options.get("configuration", kind.configurations[0]) not in kind.configurations:
            raise InputError(
                f"--configuration must be {kind.configurations[0]} to {kind.configurations[-1]} for {name}"
            )
    table = read_table(path, kind.columns, renames, _grid_column if name == "antenna" else lambda header: None)
    try:
        return table, kind.check([row | {"line": n} for row, n in zip(table.rows(), table.lines, strict=True)], options)
    except _Wrong as wrong:
        raise InputError(f"{path}{wrong}") from None
