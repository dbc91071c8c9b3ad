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
NAVIGATION_OBSERVED = ("default_position", "clearance", "encoding")
BY_PLACE = ("acquisition_s", "fix_error_m")
BY_PROTOCOL = ("encoding", "response_s")
NAVIGATION_FIGURES = (
    *BY_PLACE,
    "update_interval_s",
    "early_update_s",
    "late_update_s",
    "last_position_min",
    "response_s",
)
_OBSERVED = {"pass": True, "p": True, "yes": True, "correct": True, "fail": False, "f": False, "no": False}
_BY_FACTOR = {"antenna_factor", "cable_loss", "distance"}
_GRID_LEVELS = {"v": "vertical_dbm", "h": "horizontal_dbm", None: "level"}
_GRID_HEADER = re.compile(r"(?:([hv]) *)?(\d\d?(?:[.,]\d+)?) *(?:°|deg)? *([hv])?(?: *[(\[]dbm[)\]])?")


class _TableError(Exception):
    """What is wrong with a table, in words that can follow the file's name."""

    def __init__(self, text: str, row: Mapping[str, Any] | None = None) -> None:
        if row:
            super().__init__(f", line {row['line']}: {text}")
        else:
            super().__init__(f": {text}")


def _check_filled(rows: Rows, *names: str) -> None:
    for row in rows:
        for name in names:
            if row.get(name) is None:
                raise _TableError(f"has no {name}", row)


def _check_distinct(rows: Rows, *names: str) -> None:
    seen = set()
    for row in rows:
        key = tuple(row.get(name) for name in names)
        if key in seen and None not in key:
            raise _TableError(f"repeats the {' and '.join(names)} of an earlier row", row)
        seen.add(key)


def _tidy_messages(rows: Rows, *names: str) -> None:
    for row in rows:
        for name in filter(row.get, names):
            try:
                decode(row[name])
            except InputError as error:
                raise _TableError(str(error), row) from None
            row[name] = "".join(row[name].split()).upper()


def _currents(rows: Rows, options: Settings) -> Rows:
    _check_filled(rows, "mode", "average_ma")
    return rows


def _coding(rows: Rows, options: Settings) -> Rows:
    _check_filled(rows, "protocol")
    for row in rows:
        protocol = columns.slug(row["protocol"]).replace("_", "-")
        if protocol not in protocols.names():
            raise _TableError(f"unknown protocol '{protocol}'; {suggest(protocol, protocols.names())}", row)
        row["protocol"] = protocol
    _check_distinct(rows, "protocol")
    _tidy_messages(rows, *(column.name for column in columns.CODING[1:]))
    return rows


def _observation(row: TableRow) -> bool:
    word = row["result"].strip().lower()
    if word not in _OBSERVED:
        raise _TableError(f"the result of {row['quantity']} must be pass or fail", row)
    return _OBSERVED[word]


def _figure(row: TableRow, has_decimal_commas: bool) -> float:
    """A comma before three digits may be a thousands separator, and so may a point in a table with commas."""
    unit = row["quantity"].rpartition("_")[2]
    if (row.get("unit") or unit).strip().lower() != unit:
        raise _TableError(f"the unit of {row['quantity']} must be {unit}", row)
    if has_decimal_commas and "." in row["result"]:
        raise _TableError("has a decimal point, and other rows have a comma", row)
    text = row["result"].strip()
    if not re.fullmatch(r"\d{1,9}([.,]\d+)?", text) or re.search(r",\d{3}$", text):
        raise _TableError(f"the result of {row['quantity']} must be a plain number, in the unit of that name", row)
    return float(text.replace(",", "."))


def _navigation_case(row: TableRow) -> str | None:
    """Returns the place or the family of protocols that a row is for, if its quantity needs one."""
    case = columns.slug(row.get("case") or "").replace("_", "-")
    if row["quantity"] in BY_PLACE:
        place = case.removeprefix("place-").upper()
        if place not in ("A", "B"):
            raise _TableError(f"{row['quantity']} needs the place, A or B, in the column case", row)
        return f"place {place}"
    if row["quantity"] in BY_PROTOCOL:
        families = {protocols.family_of(name) or "" for name in protocols.names()} - {""}
        if case not in families:
            raise _TableError(f"{row['quantity']} needs one of {', '.join(sorted(families))} in the column case", row)
        return case
    return None


def _navigation(rows: Rows, options: Settings) -> Rows:
    _check_filled(rows, "quantity", "result")
    has_decimal_commas = any(re.search(r",\d\d?$", row["result"]) for row in rows)
    known = (*NAVIGATION_OBSERVED, *NAVIGATION_FIGURES)
    for row in rows:
        row["quantity"] = columns.slug(row["quantity"]).removeprefix("17_")
        if row["quantity"] not in known:
            raise _TableError(f"unknown quantity '{row['quantity']}'; {suggest(row['quantity'], known)}", row)
        if row["quantity"] in NAVIGATION_OBSERVED:
            row["result"] = _observation(row)
        else:
            row["result"] = _figure(row, has_decimal_commas)
        row["case"] = _navigation_case(row)
        configuration = row.get("configuration") or options.get("configuration")
        row["configuration"] = None
        if configuration and row["quantity"] in BY_PLACE:  # the other tests do not depend on it
            row["configuration"] = int(configuration)
    return rows


def _ageing(rows: Rows, options: Settings) -> Rows:
    _check_filled(rows, "day", "offset_hz")
    if len({row["day"] for row in rows}) < 4:
        raise _TableError("a fit of three parameters needs at least four different days")
    return rows


def _tcxo(rows: Rows, options: Settings) -> Rows:
    _check_filled(rows, "time_s", "slope_per_min", "residual")
    return rows


def _satellite(rows: Rows, options: Settings) -> Rows:
    _check_filled([row for row in rows if row["latitude_deg"] is not None], "cta_deg")
    _tidy_messages(rows, "hex_id")
    return rows


def _grid_column(header: str) -> Column | None:
    """Returns the column of a grid's header such as 10V, which is an elevation and a polarisation."""
    found = _GRID_HEADER.fullmatch(header.strip().lower())
    if found is None:
        return None
    name = _GRID_LEVELS[found[1] or found[3]]
    elevation_deg = float(found[2].replace(",", "."))
    return Column(f"{name} at {elevation_deg:g}", "", "dbm", -150, 70)


def _no_further_column(header: str) -> None:
    return None


def _are_received_levels(options: Settings) -> bool:
    """Returns whether the options say how to get from a receiver's levels to EIRP."""
    given = options.keys() & {*_BY_FACTOR, "range_factor"}
    if given and given not in (_BY_FACTOR, {"range_factor"}):
        raise _TableError("received levels need --antenna-factor, --cable-loss and --distance, or else --range-factor")
    return bool(given)


def _points_of_grid(rows: Rows, unnamed_level: str) -> Rows:
    """Returns a row for each azimuth and elevation of a grid. A table that is no grid gives none."""
    points: dict[tuple[int, str], TableRow] = {}
    for row in rows:
        for column, level_dbm in row.items():
            name, in_grid, elevation = column.partition(" at ")
            if not in_grid:
                continue
            if name == "level":
                name = unnamed_level
            place = {"line": row["line"], "azimuth_deg": row["azimuth_deg"], "elevation_deg": float(elevation)}
            point = points.setdefault((row["line"], elevation), place)
            point[name] = level_dbm
    return list(points.values())


def _has_any(row: TableRow, names: Sequence[str]) -> bool:
    return any(row.get(name) is not None for name in names)


def _antenna(rows: Rows, options: Settings) -> Rows:
    if _are_received_levels(options):
        wanted = ["vertical_dbm", "horizontal_dbm"]
        complaint = "has no vertical_dbm or horizontal_dbm"
    else:
        wanted = ["eirp_dbm"]
        how = "--antenna-factor, --cable-loss and --distance, or --range-factor"
        complaint = f"has no eirp_dbm; for received levels give {how}"
    rows = _points_of_grid(rows, unnamed_level=wanted[0]) or rows
    levels = [name for name in wanted if name in rows[0]]
    if not levels:
        raise _TableError(complaint)
    # Points that were not measured are left out, unless that leaves nothing.
    rows = [row for row in rows if _has_any(row, levels)] or rows
    _check_filled(rows, "azimuth_deg", "elevation_deg", *levels)
    _check_distinct(rows, "azimuth_deg", "elevation_deg")
    # A table may close its circle. The point at 360°, or at −180°, is then one to spare.
    given = {(row["azimuth_deg"], row["elevation_deg"]) for row in rows}
    kept = []
    for row in rows:
        azimuth_deg = row["azimuth_deg"] % 360
        if azimuth_deg == row["azimuth_deg"] or (azimuth_deg, row["elevation_deg"]) not in given:
            kept.append(row | {"azimuth_deg": azimuth_deg})
    return kept


@dataclass(frozen=True)
class TableKind:
    columns: Sequence[Column]
    check: Callable[[Rows, Settings], Rows]  # returns the rows to keep
    needs: Sequence[str] = ()  # the options that must be given
    takes: Sequence[str] = ()  # the options that may be given
    configurations: Sequence[int] = ()
    further_column: Callable[[str], Column | None] = _no_further_column  # for a header that is none of `columns`


KINDS = {
    "currents": TableKind(columns.CURRENTS, _currents),
    "coding": TableKind(columns.CODING, _coding),
    "navigation": TableKind(columns.NAVIGATION, _navigation, takes=("configuration",)),
    "ageing": TableKind(columns.AGEING, _ageing),
    "tcxo": TableKind(columns.BURSTS, _tcxo, needs=("residual_limit", "slope_limit", "ramp_slope_limit")),
    "satellite": TableKind(
        columns.SATELLITE, _satellite, needs=("position",), takes=("configuration",), configurations=range(5, 9)
    ),
    "antenna": TableKind(
        columns.ANTENNA,
        _antenna,
        takes=(*_BY_FACTOR, "range_factor", "power", "configuration"),
        configurations=range(1, 5),
        further_column=_grid_column,
    ),
}


def _settle_configuration(name: str, options: Settings, beacon: Beacon) -> None:
    """Checks the configuration in the options. If there is none and the beacon file declares one, it is filled in."""
    possible = KINDS[name].configurations
    declared = getattr(beacon, f"{name}_configurations")
    if "configuration" not in options:
        if len(declared) > 1:
            raise InputError(f"the configurations that are declared are {declared}; say which with --configuration")
        if not declared:
            return
        options["configuration"] = declared[0]
    if options["configuration"] not in possible:
        raise InputError(f"--configuration must be {possible[0]} to {possible[-1]} for {name}")


def read_kind(
    name: str, path: Path, renames: Mapping[str, str], options: Settings, beacon: Beacon
) -> tuple[ImportedTable, Rows]:
    """Returns the table as it was read, and its checked rows. It may fill in the options' configuration."""
    kind = KINDS[name]
    if kind.configurations:
        _settle_configuration(name, options, beacon)
    table = read_table(path, kind.columns, renames, kind.further_column)
    rows = [row | {"line": line} for row, line in zip(table.rows(), table.lines, strict=True)]
    try:
        return table, kind.check(rows, options)
    except _TableError as error:
        raise InputError(f"{path}{error}") from None
