"""Appends to a run's record. What a call has added is on the disk when it returns."""

import json
import re
import sqlite3
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from bench.errors import BenchError
from bench.record import absent, captures, folder, schema
from bench.record.codes import EntryKind
from bench.record.description import Description
from bench.record.rows import BurstRow, TemperatureRow

Statement = tuple[str, Sequence[Any]]


def _insert(table: str, values: Sequence[Any]) -> Statement:
    return f"INSERT INTO {table} VALUES ({', '.join('?' * len(values))})", values


def entry(run_s: float, kind: EntryKind, data: Mapping[str, Any]) -> Statement:
    return _insert("journal", (run_s, kind, json.dumps(data)))


def burst_row(row: BurstRow) -> Statement:
    columns = row.columns
    return _insert("bursts", [columns.get(name) for name in schema.COLUMNS["bursts"]])


def temperature_row(row: TemperatureRow) -> Statement:
    return _insert("temperatures", [getattr(row, name) for name in schema.COLUMNS["temperatures"]])


def next_number(campaign: Path) -> int:
    """Returns the number that the campaign's next run gets."""
    numbers = [folder.run_number(path) or 0 for path in campaign.iterdir()]
    return max([*numbers, *absent.listed_runs(campaign)], default=0) + 1


def create_run(campaign: Path, about: Description, rows: Iterable[Statement] = ()) -> Path:
    """Returns a new folder, numbered after the others. The record appears in it whole or not at all."""
    name = re.sub(r"[^a-z0-9]+", "-", about.procedure.lower())
    run = campaign / f"{next_number(campaign):02}-{name}"
    run.mkdir()
    scratch = run / "record.new"
    try:
        with closing(sqlite3.connect(scratch)) as db:
            db.executescript(f"BEGIN; {schema.create_script()}")
            meta = [(key, json.dumps(value)) for key, value in asdict(about).items()]
            db.executemany("INSERT INTO meta VALUES (?, ?)", meta)
            for statement in rows:
                db.execute(*statement)
            db.commit()
    except sqlite3.Error as error:
        raise BenchError(f"{run}: the record cannot be written ({error})") from None
    scratch.rename(run / schema.FILE)
    absent.add_to_list(run, about.simulated)
    return run


class Writer:
    def __init__(self, run: Path, rehearsal: bool = False) -> None:
        """A rehearsal outlasts its process but not a power cut, which would end its rack too."""
        self.folder = run
        self._db = sqlite3.connect(run / schema.FILE, timeout=30)
        self._db.execute("PRAGMA journal_mode = WAL")
        if rehearsal:
            self._db.execute("PRAGMA synchronous = NORMAL")
        else:
            self._db.execute("PRAGMA synchronous = FULL")

    def commit(self, *statements: Statement) -> None:
        """Writes all of them or none. On a full disk, kept captures give way to rows."""
        while True:
            try:
                with self._db:
                    for statement in statements:
                        self._db.execute(*statement)
                return
            except sqlite3.OperationalError as error:
                full = error.sqlite_errorname in ("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE")
                if not (full and captures.give_up_one(self.folder)):
                    raise BenchError(f"{self.folder}: the record cannot be written ({error})") from None

    def close(self) -> None:
        # A record at rest is a single file, unless a reader happens to have it open.
        with suppress(sqlite3.OperationalError):
            self._db.execute("PRAGMA busy_timeout = 200")
            self._db.execute("PRAGMA journal_mode = DELETE")
        self._db.close()
