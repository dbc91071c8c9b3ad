"""Finds damage in a record's file, and saves the rows that can still be read. The file itself is never changed."""

import json
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bench.record import folder, schema

Rows = dict[int, tuple[Any, ...]]  # by their places in the table, from 1

_PAGE_BYTES = 4096
_MOST_LOST_ROWS = 20_000  # after so many unreadable rows, the rest of a table is given up
_NEEDED_COLUMNS = {"bursts": ("burst", "run_s", "series"), "temperatures": ("run_s",)}


def log_of(path: Path) -> Path:
    """Returns SQLite's write-ahead log, which holds the latest rows of a record."""
    return path.with_name(f"{path.name}-wal")


def size_of(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0


def damage_by_size(path: Path) -> str:
    """Call this before the file is opened, since SQLite deletes the log of an empty file."""
    if not path.exists():
        return "its record is gone"
    if size_of(path) == 0:
        return "its record is empty"
    if size_of(path) % _PAGE_BYTES and not size_of(log_of(path)):
        return "its record is cut short"
    return ""


def check_content(db: sqlite3.Connection) -> None:
    """Raises DatabaseError unless every page of the record is sound."""
    (answer,) = db.execute("PRAGMA quick_check(1)").fetchone()
    if answer != "ok":
        raise sqlite3.DatabaseError("a page is spoilt")


def readable_rows(db: sqlite3.Connection, table: str) -> Rows:
    """Asks for each row by itself, so that a spoilt page costs only the rows that lie on it."""
    rows: Rows = {}
    place = last_found = 0
    while place - last_found < _MOST_LOST_ROWS:
        place += 1
        with suppress(sqlite3.Error):
            row = db.execute(f"SELECT * FROM {table} WHERE rowid = ?", (place,)).fetchone()
            if row is None:
                break
            rows[place] = row
            last_found = place
    return rows


@contextmanager
def opened_copy(path: Path) -> Iterator[sqlite3.Connection]:
    """Yields a copy of the record and its log, which SQLite opens even if pages are missing."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        copy = Path(scratch) / path.name
        for source, target in ((path, copy), (log_of(path), log_of(copy))):
            with suppress(FileNotFoundError):
                shutil.copyfile(source, target)
        with copy.open("ab") as file:
            file.truncate(max(size_of(copy) // _PAGE_BYTES, 1) * _PAGE_BYTES)
        with closing(sqlite3.connect(copy)) as db:
            db.execute("PRAGMA writable_schema = ON")
            yield db


def _whole_start(rows: Rows) -> list[tuple[Any, ...]]:
    """Returns the entries before the first that is lost. A later one may make no sense without it."""
    entries = []
    for place, row in enumerate(rows.values(), 1):
        if place not in rows or not _is_json(row[-1]):
            break
        entries.append(row)
    return entries


def _is_json(text: Any) -> bool:
    try:
        json.loads(text)
    except (TypeError, ValueError):
        return False
    return True


@dataclass
class Remains:
    """What could be read of a record."""

    damage: str  # it is empty if the record is sound, and only its disk kept it from being opened
    version: int = schema.VERSION
    columns: dict[str, tuple[str, ...]] = field(default_factory=lambda: dict(schema.COLUMNS))
    meta: dict[str, str] = field(default_factory=dict)
    journal: list[tuple[Any, ...]] = field(default_factory=list)
    tables: dict[str, Rows] = field(default_factory=dict)

    def read_from(self, db: sqlite3.Connection) -> None:
        self.version = db.execute("PRAGMA user_version").fetchone()[0] or schema.VERSION
        for table in schema.COLUMNS:
            if names := [column[1] for column in db.execute(f"PRAGMA table_info({table})")]:
                self.columns[table] = tuple(names)
                self.tables[table] = readable_rows(db, table)
        self.meta = {key: value for key, value in readable_rows(db, "meta").values() if _is_json(value)}
        self.journal = _whole_start(readable_rows(db, "journal"))
        check_content(db)

    def _usable(self, table: str) -> Iterator[tuple[Any, ...]]:
        needed = [self.columns[table].index(name) for name in _NEEDED_COLUMNS[table]]
        for _, row in sorted(self.tables.get(table, {}).items()):
            if not self.damage or all(isinstance(row[index], float) for index in needed):
                yield row

    def write_into(self, db: sqlite3.Connection) -> None:
        db.executescript(f"BEGIN; {schema.create_script(self.columns, self.version)}")
        db.executemany("INSERT INTO meta VALUES (?, ?)", self.meta.items())
        db.executemany("INSERT INTO journal VALUES (?, ?, ?)", self.journal)
        for table, names in self.columns.items():
            db.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * len(names))})", self._usable(table))
        db.commit()


def as_meta(description: Mapping[str, object]) -> dict[str, str]:
    return {key: json.dumps(value) for key, value in description.items()}


def remains_of(path: Path, trouble: Exception) -> Remains:
    """Returns what is left of a record that could not be read, for the reason `trouble`."""
    remains = Remains(damage_by_size(path))
    try:
        with opened_copy(path) as db:
            remains.read_from(db)
    except (OSError, sqlite3.Error):
        remains.damage = remains.damage or f"its record cannot be read ({trouble})"
    is_the_disks_fault = isinstance(trouble, sqlite3.OperationalError) and bool(remains.meta)
    if not (remains.damage or is_the_disks_fault):
        remains.damage = f"its record cannot be read ({trouble})"
    if remains.damage:
        remains.meta |= as_meta(folder.peek(path.with_name(folder.DESCRIPTION)))
    return remains
