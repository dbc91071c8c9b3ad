"""t007 import and t007 declare."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pydantic import TypeAdapter, ValidationError

from bench.cli.console import say
from bench.cli.results import conclude
from bench.cli.running import requirements_of
from bench.errors import InputError, suggest
from bench.inputs import clocks, columns
from bench.inputs.beacon import Place
from bench.inputs.table import ImportedTable, read_table
from bench.inputs.text import MINUS_SIGNS
from bench.judging.judgement import judge_runs
from bench.judging.result import Verdict
from bench.record import imports, tables, writer
from bench.record.description import Settings, TableRow
from bench.record.stored_run import RunRecord
from bench.standards.requirements import Requirements

# The kinds that hold bursts, with the options that each takes.
_BURST_KINDS = {"lifetime": (), "gradient": ("half",), "thermal-shock": ("soak_c",)}
_ROWS = dict.fromkeys(_BURST_KINDS, "10.nominal_hz") | {
    "tcxo": "12.tcxo_residual",
    "satellite": "14.passes",
    "coding": "16.message_hex",
}  # that not every family has


def _options(kind: str, given: Mapping[str, Any]) -> Settings:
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


def _hangs_on_switch_on(
    kind: str, path: Path, table: ImportedTable, requirements: Requirements, options: Settings
) -> bool:
    """A shock and a schedule are timed from it. Other tables are tried as begun at once, and when all is settled."""
    if kind == "thermal-shock" or requirements.phased:
        return True
    about = replace(imports.describe_import(kind, path, requirements), options=options, timed=False)
    failed = []
    with TemporaryDirectory() as scratch:
        for origin_s in (0, 3600):
            rows, _ = imports.burst_rows(path, table, kind, requirements, origin_s)
            run = RunRecord(writer.create_run(Path(scratch), about, [*rows, imports.FINISHED]))
            failed.append(
                {row.quantity for row in judge_runs([run]).results if row.run is run and row.verdict == Verdict.FAIL}
            )
    # A lifetime that fails may have lasted long enough before its first row.
    return failed[0] != failed[1] or (kind == "lifetime" and bool(failed[0]))


@dataclass(frozen=True)
class Stored:
    folder: Path
    rows: int
    notes: list[str]


def store(
    kind: str,
    path: Path,
    beacon: Path,
    out: Path,
    renames: Mapping[str, str],
    given: Mapping[str, Any],
    simulated: bool,
    switch_on: str | None = None,
) -> Stored:
    kind = kind.lower().replace("aging", "ageing")
    if kind not in (known := [*_BURST_KINDS, *tables.KINDS]):
        raise InputError(f"unknown kind of import '{kind}'; {suggest(kind, known)}")
    options, requirements = _options(kind, given), requirements_of(beacon)
    if kind in _ROWS and _ROWS[kind] not in requirements.table.rows:
        raise InputError(f"import {kind}: this kind of beacon has no row that such a table could fill")
    rows: list[writer.Statement] = []
    if kind in _BURST_KINDS:
        moment = None if switch_on is None else clocks.SwitchOnTime.read(switch_on)
        table = read_table(path, (*columns.BURSTS, *columns.EXPORTED), renames, switch_on=moment)
        origin_s = 0 if kind == "lifetime" else requirements.edition["warm_up_s"]
        rows, assumptions = imports.burst_rows(path, table, kind, requirements, origin_s, moment)
        if assumptions and imports.is_by_clock(table) and _hangs_on_switch_on(kind, path, table, requirements, options):
            raise InputError(
                f"{path}: has clock times, and its verdict depends on when the beacon was switched on. {clocks.HOW}"
            )
        kept: list[TableRow] = []
        exported = imports.exported(table)
    elif switch_on is not None:
        raise InputError(f"--switch-on does not apply to import {kind}")
    else:
        table, kept = tables.read_kind(kind, path, renames, options, requirements.beacon)
        assumptions, exported = [], None
    about = imports.describe_import(kind, path, requirements)
    about = replace(about, options=options, simulated=simulated or bool(exported and exported.simulated), table=kept)
    stated = [f"switched on at {switch_on}, as stated"] if switch_on else []
    guessed = [*table.guesses, *assumptions]
    about = replace(about, assumptions=guessed + stated, timed=not assumptions, exported=exported)
    return Stored(imports.add_import(out, requirements, about, rows), len(table.lines), [*table.notes, *guessed])


def tell(stored: Stored) -> int:
    for note in stored.notes:
        say(f"  {note}")
    say(f"Imported {stored.rows} rows as {stored.folder}")
    return conclude(stored.folder.parent, [stored.folder])


def declare(beacon: Path, out: Path) -> int:
    requirements = requirements_of(beacon)
    folder = imports.add_import(out, requirements, imports.describe_import("declarations", beacon, requirements), [])
    say(f"Recorded the beacon file as {folder}")
    return conclude(out, [folder])
