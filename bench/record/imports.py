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
from bench.record.codes import EntryKind, GapKind, RunState
from bench.record.description import Description, Exported, Source, TableRow
from bench.record.rows import BurstRow, TemperatureRow
from bench.standards.requirements import Requirements
from bench.standards.schedule import CANCELLATION

_TIMES = ("time_s", "time_utc")
# The columns that say nothing of a burst itself.
_BESIDE_THE_BURST = (
    *("line", "burst", *_TIMES, "temperature_c", "homer_power_dbm"),
    *("simulated", "run_failed", "run_shortfall"),
)
FINISHED = writer.entry(0, EntryKind.STATE, {"state": RunState.FINISHED})


def _is_filled(path: Path, rows: list[TableRow], key: str) -> bool:
    """Returns whether every row has this column, or none has. Anything between is an error."""
    blank_lines = [row["line"] for row in rows if row.get(key) is None]
    if 0 < len(blank_lines) < len(rows):
        raise InputError(f"{path}, line {blank_lines[0]}: has no {key}")
    return not blank_lines


def is_by_clock(table: ImportedTable) -> bool:
    """Returns whether the table's only times are a clock's."""

    def states(key: str) -> bool:
        return any(cell is not None for cell in table.columns.get(key, ()))

    return states("time_utc") and not states("time_s")


def _times_from_clock(path: Path, rows: list[TableRow], origin_s: float, switch_on: SwitchOnTime | None) -> None:
    first = datetime.fromisoformat(rows[0]["time_utc"])
    origin = first - timedelta(seconds=origin_s)
    if switch_on:
        origin = switch_on.for_table(first)
    if not timedelta(seconds=-1) < first - origin < timedelta(days=7):
        raise InputError(
            f"--switch-on: the first row of {path} would lie {(first - origin).total_seconds() / 3600:+.2f} h "
            "from it. Is it by the table's clock? A time that states no zone is UTC"
        )
    for row in rows:
        row["time_s"] = max(0.0, (datetime.fromisoformat(row["time_utc"]) - origin).total_seconds())
        if switch_on and first.date() == NO_DATE:
            # The table has only times of day, so the date can come only from the switch-on.
            row["time_utc"] = None
            if switch_on.dated:
                row["time_utc"] = (switch_on.moment + timedelta(seconds=row["time_s"])).isoformat()


def _fill_in_times(path: Path, rows: list[TableRow], origin_s: float, switch_on: SwitchOnTime | None) -> list[str]:
    """Gives each row its time_s, and returns what had to be assumed for it."""
    start = "the end of the warm-up" if origin_s else "switch-on"
    if switch_on is None and _is_filled(path, rows, "time_s"):
        return []
    if _is_filled(path, rows, "time_utc"):
        _times_from_clock(path, rows, origin_s, switch_on)
        if switch_on:
            return []
        return [f"the first row is taken as {start}"]
    if switch_on:
        raise InputError(f"--switch-on does not apply: {path} has no dates or times of day")
    for row in rows:
        row["time_s"] = origin_s + (row["burst"] - 1) * NOMINAL_PERIOD_S
    return [f"no time column: {NOMINAL_PERIOD_S:g} s a burst is assumed, with burst 1 at {start}"]


def _has_a_measurement(row: TableRow) -> bool:
    return any(cell is not None for column, cell in row.items() if column not in _BESIDE_THE_BURST)


def _has_a_time(row: TableRow) -> bool:
    return any(row.get(column) is not None for column in _TIMES)


def _distress_rows(path: Path, table: ImportedTable) -> list[TableRow]:
    """Returns the rows of distress bursts, each with its line and its number. A row with no measurement is a hole."""
    rows: list[TableRow] = []
    for cells, line in zip(table.rows(), table.lines, strict=True):
        row: TableRow = cells | {"line": line}
        if row.pop("schedule", None) == CANCELLATION:
            continue
        number = row.setdefault("burst", len(rows) + 1)
        if number is None or number % 1:
            raise InputError(f"{path}, line {line}: has no whole burst number")
        rows.append(row)
    return list(filter(_has_a_measurement, rows))


def _tidy_message(path: Path, row: TableRow) -> None:
    """Checks that the row's message can be decoded, and writes it as the bench does."""
    if not row.get("message_hex"):
        return
    try:
        decode(row["message_hex"])
    except InputError as error:
        raise InputError(f"{path}, line {row['line']}: {error}") from None
    row["message_hex"] = "".join(row["message_hex"].split()).upper()


def _gap_entries(last_s: float, next_s: float, requirements: Requirements) -> list[writer.Statement]:
    """Returns the journal's entries for a hole between two rows."""
    start_s = min(last_s + requirements.schedule.usual_s, next_s)
    gap = {"kind": GapKind.TABLE, "cause": "the table has no rows here", "start_s": start_s}
    return [
        writer.entry(next_s, EntryKind.GAP, gap),
        writer.entry(next_s, EntryKind.GAP_END, {"kind": GapKind.TABLE, "end_s": next_s}),
    ]


def _statements(path: Path, rows: list[TableRow], kind: str, requirements: Requirements) -> list[writer.Statement]:
    edition = requirements.edition
    statements: list[writer.Statement] = []
    # What lies between the start and the first row is a hole like any other.
    last: TableRow = {"burst": rows[0]["burst"] - 1, "time_s": 0.0}
    series = 0
    for row in rows:
        is_first = row is rows[0]
        time_s = row["time_s"]
        if not is_first and (time_s <= last["time_s"] or row["burst"] <= last["burst"]):
            raise InputError(f"{path}, line {row['line']}: time and burst number must rise from row to row")
        _tidy_message(path, row)
        if time_s - last["time_s"] > requirements.missed_s or row["burst"] > last["burst"] + 1:
            series += 1
            # Only a lifetime's table must hold the warm-up.
            may_start_later = is_first and kind != "lifetime"
            if not may_start_later or time_s > edition["warm_up_s"] + edition["missed_burst_s"]:
                statements += _gap_entries(last["time_s"], time_s, requirements)
        added = {"run_s": time_s, "series": series, "fault_codes": old_wording.fault_codes(row.get("faults"))}
        statements.append(writer.burst_row(BurstRow.from_columns(row | added)))
        statements.append(writer.temperature_row(TemperatureRow(time_s, row.get("temperature_c"), source="imported")))
        last = row
    return statements


def burst_rows(
    path: Path,
    table: ImportedTable,
    kind: str,
    requirements: Requirements,
    origin_s: float,
    switch_on: SwitchOnTime | None = None,
) -> tuple[list[writer.Statement], list[str]]:
    """Returns the record's rows for another bench's burst table, and what had to be assumed about its times.

    `origin_s` is the time of its first row, if nothing says.
    """
    rows = _distress_rows(path, table)
    if not rows:
        raise InputError(f"{path}: holds no measured values. Use --column THEIRS=OURS to name its columns")
    if len(requirements.schedule.phases) > 1 and not any(map(_has_a_time, rows)):
        raise InputError(f"{path}: needs a time column, since this beacon's period changes from phase to phase")
    assumptions = _fill_in_times(path, rows, origin_s, switch_on)
    return _statements(path, rows, kind, requirements), assumptions


def _words_in(rows: list[TableRow], column: str) -> list[str]:
    """Returns the words in a column, each once."""
    words: list[str] = []
    for row in rows:
        words += (row.get(column) or "").split()
    return list(dict.fromkeys(words))


def exported(table: ImportedTable) -> Exported | None:
    """Returns what a table that this bench wrote says of its run, or None for another bench's table."""
    rows = table.rows()
    if "simulated" not in rows[0]:
        if "analyzer_hz" in rows[0]:
            return Exported(False, [], "an earlier release exported it without its verdicts; export it again")
        return None
    simulated = any((row["simulated"] or "").lower() not in ("no", "false", "0", "") for row in rows)
    shortfall = next((row["run_shortfall"] for row in rows if row.get("run_shortfall")), "")
    lacked = {word.lower() for word in _words_in(rows, "run_unproven")}
    return Exported(simulated, _words_in(rows, "run_failed"), shortfall, sorted(lacked & {"frequency", "power"}))


def describe_import(kind: str, source: Path, requirements: Requirements) -> Description:
    origin = Source(source.name, hashlib.sha256(source.read_bytes()).hexdigest())
    return replace(campaign.describe_run(kind, requirements, time.time()), source=origin)


def add_import(out: Path, requirements: Requirements, about: Description, rows: list[writer.Statement]) -> Path:
    """Adds a finished run with these rows to a campaign, and returns its folder."""
    campaign.check_belongs(out, requirements)
    campaign.make_folder(out)
    campaign.Campaign(out).list_every_run()
    state_design(out, requirements.beacon)
    return writer.create_run(out, about, [*rows, FINISHED])
