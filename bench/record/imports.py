"""Results measured elsewhere, added to a campaign as runs of their own."""

import hashlib
import time
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

from bench.analysis.stability import NOMINAL_PERIOD_S
from bench.errors import InputError
from bench.inputs.clocks import NO_DATE, SwitchOnTime
from bench.inputs.table import ImportedTable
from bench.message.decode import decode
from bench.record import campaign, old_wording, writer
from bench.record.claim import state_design
from bench.record.description import Description, Exported, Source, TableRow
from bench.record.rows import BurstRow, TemperatureRow
from bench.standards.requirements import Requirements
from bench.standards.schedule import CANCELLATION

_BOOKKEEPING = ("burst", "time_s", "time_utc")
FINISHED = writer.entry(0, "state", {"state": "finished"})


def _has(path: Path, rows: list[TableRow], key: str) -> bool:
    blank = [row["line"] for row in rows if row.get(key) is None]
    if 0 < len(blank) < len(rows):
        raise InputError(f"{path}, line {blank[0]}: has no {key}")
    return not blank


def is_by_clock(table: ImportedTable) -> bool:
    """Whether its only times are a clock's."""
    stated = {key for key in _BOOKKEEPING[1:] if any(cell is not None for cell in table.columns.get(key, ()))}
    return stated == {"time_utc"}


def _times(path: Path, rows: list[TableRow], origin_s: float, switch_on: SwitchOnTime | None) -> list[str]:
    """Fills in time_s, and returns what had to be assumed for it."""
    start = "switch-on" if not origin_s else "the end of the warm-up"
    if switch_on is None and _has(path, rows, "time_s"):
        return []
    if _has(path, rows, "time_utc"):
        first = datetime.fromisoformat(rows[0]["time_utc"])
        origin = switch_on.for_table(first) if switch_on else first - timedelta(seconds=origin_s)
        if not timedelta(seconds=-1) < first - origin < timedelta(days=7):
            raise InputError(
                f"--switch-on: the first row of {path} would lie {(first - origin).total_seconds() / 3600:+.2f} h "
                "from it. Is it by the table's clock? A time that states no zone is UTC"
            )
        for row in rows:
            row["time_s"] = max(0.0, (datetime.fromisoformat(row["time_utc"]) - origin).total_seconds())
            if switch_on and first.date() == NO_DATE:
                at = switch_on.moment + timedelta(seconds=row["time_s"])
                row["time_utc"] = at.isoformat() if switch_on.dated else None
        return [] if switch_on else [f"the first row is taken as {start}"]
    if switch_on:
        raise InputError(f"--switch-on does not apply: {path} has no dates or times of day")
    for row in rows:
        row["time_s"] = origin_s + (row["burst"] - 1) * NOMINAL_PERIOD_S
    return [f"no time column: {NOMINAL_PERIOD_S:g} s a burst is assumed, with burst 1 at {start}"]


def burst_rows(
    path: Path,
    table: ImportedTable,
    kind: str,
    requirements: Requirements,
    origin_s: float,
    switch_on: SwitchOnTime | None = None,
) -> tuple[list[writer.Statement], list[str]]:
    """The record's rows for another bench's burst table, and what had to be assumed about its times.

    `origin_s` is the time of its first row, if nothing says.
    """
    rows: list[TableRow] = [row | {"line": line} for row, line in zip(table.rows(), table.lines, strict=True)]
    rows = [row for row in rows if row.pop("schedule", None) != CANCELLATION]
    for number, row in enumerate(rows, 1):
        if "burst" in row and (row["burst"] is None or row["burst"] % 1):
            raise InputError(f"{path}, line {row['line']}: has no whole burst number")
        row.setdefault("burst", number)
    # A row that says nothing of its burst is a hole.
    beside = (*_BOOKKEEPING, "line", "temperature_c", "homer_power_dbm", "simulated", "run_failed", "run_shortfall")
    rows = [row for row in rows if any(v is not None for k, v in row.items() if k not in beside)]
    if not rows:
        raise InputError(f"{path}: holds no measured values. Use --column THEIRS=OURS to name its columns")
    edition = requirements.edition
    if requirements.phased and not any(row.get(key) is not None for row in rows for key in _BOOKKEEPING[1:]):
        raise InputError(f"{path}: needs a time column, since this beacon's period changes from phase to phase")
    assumptions = _times(path, rows, origin_s, switch_on)
    statements: list[writer.Statement] = []
    # What lies between the start and the first row is a hole like any other.
    last: TableRow = {"burst": rows[0]["burst"] - 1, "time_s": 0.0}
    series = 0
    for row in rows:
        if row is not rows[0] and (row["time_s"] <= last["time_s"] or row["burst"] <= last["burst"]):
            raise InputError(f"{path}, line {row['line']}: time and burst number must rise from row to row")
        if row.get("message_hex"):
            try:
                decode(row["message_hex"])
            except InputError as error:
                raise InputError(f"{path}, line {row['line']}: {error}") from None
            row["message_hex"] = "".join(row["message_hex"].split()).upper()
        if row["time_s"] - last["time_s"] > requirements.missed_s or row["burst"] > last["burst"] + 1:
            series += 1
            start_s = min(last["time_s"] + requirements.schedule.usual_s, row["time_s"])
            gap = {"kind": "table", "cause": "the table has no rows here", "start_s": start_s}
            if (
                row is not rows[0]
                or kind == "lifetime"
                or row["time_s"] > edition["warm_up_s"] + edition["missed_burst_s"]
            ):
                statements += [
                    writer.entry(row["time_s"], "gap", gap),
                    writer.entry(row["time_s"], "gap_end", {"kind": "table", "end_s": row["time_s"]}),
                ]
        row["fault_codes"] = old_wording.fault_codes(row.get("faults"))
        statements += [
            writer.burst_row(BurstRow.from_columns(row | {"run_s": row["time_s"], "series": series})),
            writer.temperature_row(TemperatureRow(row["time_s"], row.get("temperature_c"), source="imported")),
        ]
        last = row
    return statements, assumptions


def exported(table: ImportedTable) -> Exported | None:
    """None for a table that another bench wrote."""
    rows = table.rows()
    if "simulated" not in rows[0]:
        why = "an earlier release exported it without its verdicts; export it again"
        return Exported(False, [], why) if "analyzer_hz" in rows[0] else None
    failed = dict.fromkeys(name for row in rows for name in (row.get("run_failed") or "").split())
    shortfall = next((row["run_shortfall"] for row in rows if row.get("run_shortfall")), "")
    simulated = any((row["simulated"] or "").lower() not in ("no", "false", "0", "") for row in rows)
    lacked = {word for row in rows for word in (row.get("run_unproven") or "").lower().split()}
    return Exported(simulated, list(failed), shortfall, sorted(lacked & {"frequency", "power"}))


def describe_import(kind: str, source: Path, requirements: Requirements) -> Description:
    origin = Source(source.name, hashlib.sha256(source.read_bytes()).hexdigest())
    return replace(campaign.describe_run(kind, requirements, time.time()), source=origin)


def add_import(out: Path, requirements: Requirements, about: Description, rows: list[writer.Statement]) -> Path:
    campaign.check_belongs(out, requirements)
    campaign.make_folder(out)
    state_design(out, requirements.beacon)
    return writer.create_run(out, about, [*rows, FINISHED])
