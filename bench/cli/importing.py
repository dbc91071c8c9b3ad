"""t007 import and t007 declare."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from bench.cli.console import say
from bench.cli.results import conclude
from bench.cli.running import requirements_of
from bench.errors import InputError, suggest
from bench.inputs import columns
from bench.inputs.beacon import Place
from bench.inputs.table import read_table
from bench.inputs.text import MINUS_SIGNS
from bench.record import imports, tables, writer

# The kinds that hold bursts, with the options that each takes.
_BURST_KINDS = {"lifetime": (), "gradient": ("half",), "thermal-shock": ("soak_c",)}


def _options(kind: str, given: Mapping[str, Any]) -> dict[str, Any]:
    options = {key: value for key, value in given.items() if value is not None}
    needs = tables.KINDS[kind].needs if kind in tables.KINDS else ()
    takes = tables.KINDS[kind].takes if kind in tables.KINDS else _BURST_KINDS[kind]
    for key in sorted(options.keys() - {*needs, *takes}):
        raise InputError(f"--{key.replace('_', '-')} does not apply to import {kind}")
    for key in sorted(needs - options.keys()):
        raise InputError(f"import {kind} needs --{key.replace('_', '-')}")
    if options.get("half", "both") not in ("both", "up", "down"):
        raise InputError("--half must be up, down or both")
    if "position" in options:
        try:
            options["position"] = TypeAdapter(Place).validate_python(
                options["position"].translate(MINUS_SIGNS).split(",")
            )
        except ValidationError:
            raise InputError("--position must be LAT,LON in degrees, such as 50.814305,-1.201760") from None
    return options


def add(
    kind: str,
    path: Path,
    beacon: Path,
    out: Path,
    renames: Mapping[str, str],
    given: Mapping[str, Any],
    simulated: bool,
) -> int:
    kind = kind.lower().replace("aging", "ageing")
    if kind not in (known := [*_BURST_KINDS, *tables.KINDS]):
        raise InputError(f"unknown kind of import '{kind}'; {suggest(kind, known)}")
    options, requirements = _options(kind, given), requirements_of(beacon)
    rows: list[writer.Statement] = []
    if kind in _BURST_KINDS:
        table = read_table(path, columns.BURSTS, renames)
        rows, meta = imports.burst_rows(path, table, kind, requirements)
    else:
        table, kept = tables.read_kind(kind, path, renames, options, requirements.beacon)
        meta = {"table": kept}
    for note in (*table.notes, *meta.get("assumptions", ())):
        say(f"  {note}")
    folder = imports.add_import(
        out, kind, path, requirements, rows, meta | {"options": options, "simulated": simulated}
    )
    say(f"Imported {len(table.lines)} rows as {folder}")
    return conclude(out, [folder])


def declare(beacon: Path, out: Path) -> int:
    folder = imports.add_import(out, "declarations", beacon, requirements_of(beacon), [], {})
    say(f"Recorded the beacon file as {folder}")
    return conclude(out, [folder])
