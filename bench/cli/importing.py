"""t007 import."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bench.cli.console import say
from bench.cli.results import conclude
from bench.cli.running import requirements_of
from bench.errors import InputError, suggest
from bench.inputs import columns
from bench.inputs.table import read_table
from bench.record import imports

# Each kind, with the options that it takes.
_KINDS = {"lifetime": (), "gradient": ("half",), "thermal-shock": ("soak_c",)}


def add(
    kind: str,
    path: Path,
    beacon: Path,
    out: Path,
    renames: Mapping[str, str],
    given: Mapping[str, Any],
    simulated: bool,
) -> int:
    kind, options = kind.lower(), {key: value for key, value in given.items() if value is not None}
    if kind not in _KINDS:
        raise InputError(f"unknown kind of import '{kind}'; {suggest(kind, _KINDS)}")
    for key in options.keys() - set(_KINDS[kind]):
        raise InputError(f"--{key.replace('_', '-')} does not apply to import {kind}")
    if options.get("half", "both") not in ("both", "up", "down"):
        raise InputError("--half must be up, down or both")
    requirements = requirements_of(beacon)
    table = read_table(path, columns.BURSTS, renames)
    rows, meta = imports.burst_rows(path, table, kind, requirements)
    for note in (*table.notes, *meta.get("assumptions", ())):
        say(f"  {note}")
    folder = imports.add_import(
        out, kind, path, requirements, rows, meta | {"options": options, "simulated": simulated}
    )
    say(f"Imported {len(table.lines)} rows as {folder}")
    return conclude(out, [folder])
