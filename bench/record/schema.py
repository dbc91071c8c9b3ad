"""The format of a run's file. docs/files.md describes it; a change needs a new version and a migration."""

from collections.abc import Mapping, Sequence

from bench.analysis.quantities import EXTREMES, QUANTITIES, SECOND_ONLY
from bench.analysis.stability import STABILITY

VERSION = 3
FIRST_WITH_CODES = 3  # earlier formats tell of faults and losses only in sentences
FIRST_WITH_ACCOUNT = 3  # earlier formats took a broken burst for a false trigger, and lack all that is unexplained
FILE = "record.sqlite"

# Every other column holds numbers.
TEXT_COLUMNS = (
    *("time_utc", "message_hex", "step", "schedule", "digest", "source"),
    *("faults", "notes", "fault_codes", "loss_codes", "anomalies", "anomaly_codes"),
)
COLUMNS = {
    "bursts": (
        *("burst", "time_s", "time_utc", "message_hex", *QUANTITIES),
        "temperature_c",  # stored only for an imported table; a run has it among its temperatures
        *STABILITY,  # stored only for an imported table of ready windows
        *("counter_hz", "meter_dbm", "analyzer_hz", "analyzer_dbm", "homer_power_dbm"),
        *("message_power_dbm", "on_at_least_ms", "mask_margin_db", "blind_s", "stamp_s"),
        *("schedule", "schedule_s", "schedule_number", *SECOND_ONLY),
        *("run_s", "time_error_s", "step", "step_number", "series", "faults", "notes", "digest"),
        *("fault_codes", "loss_codes", "wake_up", *EXTREMES, "anomalies", "anomaly_codes"),
    ),
    "temperatures": ("run_s", "temperature_c", "target_c", "chamber_c", "source", "utc_s", "burst", "slowest_c"),
}


def _declaration(column: str) -> str:
    if column in TEXT_COLUMNS:
        return f"{column} TEXT"
    return f"{column} REAL"


def create_script(columns_by_table: Mapping[str, Sequence[str]] = COLUMNS, version: int = VERSION) -> str:
    """Returns the SQL that makes an empty record, whose tables can only be appended to."""
    tables = {"meta": "key TEXT PRIMARY KEY, value TEXT", "journal": "run_s REAL, kind TEXT, data TEXT"}
    for table, columns in columns_by_table.items():
        tables[table] = ", ".join(map(_declaration, columns))
    statements = []
    for table, declarations in tables.items():
        statements.append(f"CREATE TABLE {table} ({declarations});")
        for change in ("update", "delete"):
            statements.append(
                f"CREATE TRIGGER {table}_{change} BEFORE {change} ON {table} "
                "BEGIN SELECT RAISE(ABORT, 'the record is append-only'); END;"
            )
    statements.append(f"PRAGMA user_version = {version};")
    return "".join(statements)
