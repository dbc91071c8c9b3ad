"""Appends to a run's record. What a call has added is on the disk when it returns."""

import json
import re
import sqlite3
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from bench.errors import DiskError
from bench.record import absent, captures, folder, salvage, schema
from bench.record.codes import EntryKind, EventCode
from bench.record.description import Description
from bench.record.rows import BurstRow, TemperatureRow
from bench.record.salvage import Remains

Statement = tuple[str, Sequence[Any]]

_DISK_IS_FULL = ("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE")
_FILE_IS_SPOILT = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_IOERR_SHORT_READ")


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
    return max([*numbers, *map(absent.number_in, absent.listed_runs(campaign))], default=0) + 1


def _cannot_be_written(run: Path, error: Exception) -> DiskError:
    return DiskError(f"{run}: the record cannot be written ({getattr(error, 'strerror', None) or error})")


def _write_record(run: Path, content: Remains, rows: Iterable[Statement] = ()) -> None:
    """The record appears in its folder whole or not at all."""
    scratch = run / "record.new"
    scratch.unlink(missing_ok=True)
    with closing(sqlite3.connect(scratch)) as db:
        content.write_into(db)
        for statement in rows:
            db.execute(*statement)
        db.commit()
    folder.rename(scratch, run / schema.FILE)


def create_run(campaign: Path, about: Description, rows: Iterable[Statement] = ()) -> Path:
    """Returns a new folder with its record, numbered after the others."""
    name = re.sub(r"[^a-z0-9]+", "-", about.procedure.lower())
    run = campaign / f"{next_number(campaign):02}-{name}"
    try:
        run.mkdir()
        _write_record(run, Remains("", meta=salvage.as_meta(asdict(about))), rows)
    except (OSError, sqlite3.Error) as error:
        raise _cannot_be_written(run, error) from None
    absent.add_to_list(run, about.simulated, imported=about.rack is None)
    if about.rack:
        folder.post(run / folder.DESCRIPTION, asdict(about))
        folder.note_end(run, {})
    return run


class Writer:
    """If its file is damaged while it is open, it saves what it can into a new one, and goes on there."""

    def __init__(self, run: Path, rehearsal: bool = False) -> None:
        """A rehearsal outlasts its process but not a power cut, which would end its rack too."""
        self.folder = run
        self.tell_of_damage: Callable[[str], None] = lambda text: None
        self._path = run / schema.FILE
        self._rehearsal = rehearsal
        try:
            self._open()
            # These two are small, and a new file needs all of them.
            self._meta = dict(self._db.execute("SELECT * FROM meta"))
            self._journal = self._db.execute("SELECT * FROM journal").fetchall()
        except (OSError, sqlite3.Error) as error:
            raise _cannot_be_written(run, error) from None

    def _open(self) -> None:
        self._db = sqlite3.connect(self._path, timeout=30)
        self._db.execute("PRAGMA journal_mode = WAL")
        if self._rehearsal:
            self._db.execute("PRAGMA synchronous = NORMAL")
        else:
            self._db.execute("PRAGMA synchronous = FULL")
        self._file_number = self._path.stat().st_ino
        self._sizes = self._sizes_now()

    def _sizes_now(self) -> tuple[int, int]:
        return salvage.size_of(self._path), salvage.size_of(salvage.log_of(self._path))

    def _is_cut_short(self) -> bool:
        """While the record is open, its file never gets smaller. Its log may, if a backup program empties it."""
        size, log_size = self._sizes_now()
        size_before, log_size_before = self._sizes
        if size < size_before or self._path.stat().st_ino != self._file_number:
            return True
        if log_size >= log_size_before:
            return False
        if not salvage.log_of(self._path).exists():
            return True
        try:
            with closing(sqlite3.connect(self._path, timeout=30)) as afresh:
                salvage.check_content(afresh)
        except sqlite3.DatabaseError:
            return True
        return False

    def _begin_a_new_file(self) -> None:
        remains = Remains("cut short")
        with suppress(OSError, sqlite3.Error), salvage.opened_copy(self._path) as copy:
            remains.read_from(copy)
        for table in schema.COLUMNS:  # the open connection may still hold pages that the file has lost
            remains.tables[table] = remains.tables.get(table, {}) | salvage.readable_rows(self._db, table)
        self._db.close()
        self.folder.mkdir(parents=True, exist_ok=True)
        number = len(list(self.folder.glob("damaged-*.sqlite"))) + 1
        for file in self.folder.glob(f"{schema.FILE}*"):
            folder.rename(file, file.with_name(file.name.replace("record", f"damaged-{number}")))
        text = "its record was cut short while it ran"
        last_s = max((row[0] for row in self._journal), default=0.0)
        _, event = entry(last_s, EntryKind.EVENT, {"code": EventCode.DAMAGED, "text": text})
        self._journal.append(event)
        _write_record(self.folder, replace(remains, meta=self._meta, journal=self._journal))
        self._open()
        self.tell_of_damage(
            f"THE RECORD WAS CUT SHORT. {len(remains.tables['bursts'])} earlier bursts are saved, and further ones "
            "will be kept. The run CAN NO LONGER PASS. It goes on; t007 stop ends it"
        )

    def _write(self, statements: Sequence[Statement]) -> None:
        """On a full disk, kept captures give way to rows."""
        while True:
            try:
                with self._db:
                    for statement in statements:
                        self._db.execute(*statement)
                return
            except sqlite3.OperationalError as error:
                if not (error.sqlite_errorname in _DISK_IS_FULL and captures.give_up_one(self.folder)):
                    raise

    def commit(self, *statements: Statement) -> None:
        """Writes all of them or none."""
        try:
            if self._is_cut_short():
                self._begin_a_new_file()
            try:
                self._write(statements)
            except sqlite3.DatabaseError as error:
                if getattr(error, "sqlite_errorname", "") not in _FILE_IS_SPOILT:
                    raise
                self._begin_a_new_file()
                self._write(statements)
            self._sizes = self._sizes_now()
        except (OSError, sqlite3.Error) as error:
            raise _cannot_be_written(self.folder, error) from None
        self._journal += [values for sql, values in statements if sql.startswith("INSERT INTO journal")]

    @property
    def entries(self) -> int:
        """How many entries the journal has."""
        return len(self._journal)

    def close(self) -> None:
        # A record at rest is a single file, unless a reader happens to have it open.
        with suppress(sqlite3.Error):
            self._db.execute("PRAGMA busy_timeout = 200")
            self._db.execute("PRAGMA journal_mode = DELETE")
        self._db.close()
