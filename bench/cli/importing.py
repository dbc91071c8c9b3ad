"""t007 import and t007 declare."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pydantic import TypeAdapter, ValidationError

from bench.cli.conclusion import conclude
from bench.cli.console import say
from bench.cli.running import requirements_of
from bench.errors import InputError, suggest
from bench.inputs import clocks, columns
from bench.inputs.beacon import Beacon, Place
from bench.inputs.table import ImportedTable, read_table
from bench.inputs.text import MINUS_SIGNS
from bench.judging.judgement import judge_runs
from bench.record import imports, tables, writer
from bench.record.campaign import Campaign
from bench.record.claim import claim_of
from bench.record.description import Settings, TableRow
from bench.record.stored_run import RunRecord
from bench.standards.requirements import Requirements

# The kinds that hold bursts, with the options that each takes.
_BURST_KINDS = {"lifetime": (), "gradient": ("half",), "thermal-shock": ("soak_c",)}
# A row that an import of each kind fills. Not every family has it.
_ROWS = {
    "lifetime": "10.nominal_hz",
    "gradient": "10.nominal_hz",
    "thermal-shock": "10.nominal_hz",
    "tcxo": "12.tcxo_residual",
    "satellite": "14.passes",
    "coding": "16.message_hex",
    "navigation": "17.acquisition_s",
}


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _position(text: str) -> Any:
    try:
        return TypeAdapter(Place).validate_python(text.translate(MINUS_SIGNS).split(","))
    except ValidationError:
        raise InputError("--position must be LAT,LON in degrees, such as 50.814305,-1.201760") from None


def _options(kind: str, given: Mapping[str, Any]) -> Settings:
    """Returns the options that were given, once they are found to suit this kind of import."""
    options = {key: value for key, value in given.items() if value is not None}
    if kind in tables.KINDS:
        needed = set(tables.KINDS[kind].needs)
        allowed = needed | set(tables.KINDS[kind].takes)
    else:
        needed = set()
        allowed = set(_BURST_KINDS[kind])
    if unknown := options.keys() - allowed:
        raise InputError(f"{_flag(min(unknown))} does not apply to import {kind}")
    if lacking := needed - options.keys():
        raise InputError(f"import {kind} needs {_flag(min(lacking))}")
    if options.get("half", "both") not in ("both", "up", "down"):
        raise InputError("--half must be up, down or both")
    if "position" in options:
        options["position"] = _position(options["position"])
    return options


def _depends_on_switch_on(
    kind: str, path: Path, table: ImportedTable, requirements: Requirements, options: Settings
) -> bool:
    """Returns whether a table's verdict depends on when the beacon was switched on.

    A shock is timed from then, and so is a schedule of several phases. Any other table is judged twice: as begun at
    once, and as begun when all has settled.
    """
    if kind == "thermal-shock" or len(requirements.schedule.phases) > 1:
        return True
    about = replace(imports.describe_import(kind, path, requirements), options=options, timed=False)

    def failures_if_begun_at(origin_s: float) -> set[str]:
        rows, _ = imports.burst_rows(path, table, kind, requirements, origin_s)
        with TemporaryDirectory() as scratch:
            run = RunRecord(writer.create_run(Path(scratch), about, [*rows, imports.FINISHED]))
            return {result.quantity for result in judge_runs([run]).results if result.run is run and result.failed}

    at_once = failures_if_begun_at(0)
    if at_once != failures_if_begun_at(3600):
        return True
    # A lifetime that fails may have lasted long enough before its first row.
    return kind == "lifetime" and bool(at_once)


@dataclass(frozen=True)
class Stored:
    """An import that is in its campaign."""

    folder: Path
    rows: int
    notes: list[str]


def _known_kind(word: str) -> str:
    kind = word.lower().replace("aging", "ageing")
    known = [*_BURST_KINDS, *tables.KINDS]
    if kind not in known:
        raise InputError(f"unknown kind of import '{kind}'; {suggest(kind, known)}")
    return kind


def _read_bursts(
    kind: str,
    path: Path,
    renames: Mapping[str, str],
    requirements: Requirements,
    options: Settings,
    switch_on: str | None,
) -> tuple[ImportedTable, list[writer.Statement], list[str]]:
    """Returns a table of bursts, its rows for the record, and what had to be assumed about its times."""
    moment = None
    if switch_on is not None:
        moment = clocks.SwitchOnTime.read(switch_on)
    table = read_table(path, (*columns.BURSTS, *columns.EXPORTED), renames, switch_on=moment)
    if moment:
        moment = moment.by_clock_in(table.zone)
    origin_s = 0 if kind == "lifetime" else requirements.edition["warm_up_s"]
    rows, assumptions = imports.burst_rows(path, table, kind, requirements, origin_s, moment)
    if assumptions and imports.is_by_clock(table) and _depends_on_switch_on(kind, path, table, requirements, options):
        raise InputError(
            f"{path}: has clock times, and its verdict depends on when the beacon was switched on. {clocks.HOW}"
        )
    return table, rows, assumptions


def _as_claimed(beacon: Beacon, kind: str, out: Path) -> Beacon:
    """A file that lists no configurations has those of the campaign."""
    runs = Campaign(out).runs
    if not runs or getattr(beacon, f"{kind}_configurations", True):
        return beacon
    return claim_of(runs).beacon


def store(
    kind: str,
    path: Path,
    beacon: Path,
    out: Path,
    renames: Mapping[str, str],
    given: Mapping[str, Any],
    simulated: bool,
    switch_on: str | None = None,
    of_the_test: Mapping[str, str] | None = None,
) -> Stored:
    """Reads a table, and adds it to the campaign `out` as a run."""
    kind = _known_kind(kind)
    options = _options(kind, given)
    requirements = requirements_of(beacon, of_the_test)
    if kind in _ROWS and _ROWS[kind] not in requirements.table.rows:
        raise InputError(f"import {kind}: the report of this kind of beacon has no row for such a table")
    if kind == "navigation" and requirements.beacon.position_source == "none":
        raise InputError("import navigation: by its beacon file, this beacon has no navigation device")
    rows: list[writer.Statement] = []
    kept: list[TableRow] = []
    assumptions: list[str] = []
    exported = None
    if kind in _BURST_KINDS:
        table, rows, assumptions = _read_bursts(kind, path, renames, requirements, options, switch_on)
        exported = imports.exported(table)
    elif switch_on is not None:
        raise InputError(f"--switch-on does not apply to import {kind}")
    else:
        table, kept = tables.read_kind(kind, path, renames, options, _as_claimed(requirements.beacon, kind, out))
    if exported and exported.simulated:
        simulated = True
    guessed = [*table.guesses, *assumptions]
    stated = []
    if switch_on:
        stated.append(f"switched on at {switch_on}, as stated")
    about = replace(
        imports.describe_import(kind, path, requirements),
        options=options,
        simulated=simulated,
        table=kept,
        assumptions=guessed + stated,
        timed=not assumptions,
        exported=exported,
    )
    folder = imports.add_import(out, requirements, about, rows)
    return Stored(folder, len(table.lines), [*table.notes, *guessed])


def tell(stored: Stored) -> int:
    """Prints what was imported and what it shows, and returns the exit status."""
    for note in stored.notes:
        say(f"  {note}")
    say(f"Imported {stored.rows} rows as {stored.folder}")
    return conclude(stored.folder.parent, [stored.folder])


def declare(beacon: Path, out: Path) -> int:
    requirements = requirements_of(beacon)
    folder = imports.add_import(out, requirements, imports.describe_import("declarations", beacon, requirements), [])
    say(f"Recorded the beacon file as {folder}")
    return conclude(out, [folder])
