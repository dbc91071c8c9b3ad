"""A record's file as it stood at one moment. Rows that the bench appends later are not seen."""

import hashlib
import json
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bench.errors import InputError
from bench.record import salvage, schema
from bench.record.journal import Entry

if TYPE_CHECKING:
    import pandas as pd

_ROWS_AT_A_TIME = 500


def _uri_path(path: Path) -> str:
    """Returns the path for a URI with no host part, which SQLite refuses, even for a network share."""
    quoted = path.absolute().as_uri().removeprefix("file:")
    if quoted.startswith("///"):
        return quoted
    return f"//{quoted}"


class NewerFormat(InputError):
    """The record is sound, but this release cannot read it."""


def _sharing_equal_texts(texts: tuple[object, ...]) -> list[object]:
    first_seen: dict[object, object] = {}
    return [first_seen.setdefault(text, text) for text in texts]


class Snapshot:
    """Reads the description and the journal at once, and the two long tables when they are asked for.

    Of a file that is damaged, it has what could be saved.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._saved: bytes | None = None  # a sound file in memory, if the one on the disk could not be read
        self.damage = ""
        self.counts: dict[str, int] = {}  # of rows, by table
        self.columns: dict[str, list[str]] = {}  # those that this file's format has, by table
        try:
            self._read_outline()
        except (sqlite3.Error, OSError, ValueError, TypeError) as trouble:
            remains = salvage.remains_of(path, trouble)
            with closing(sqlite3.connect(":memory:")) as db:
                remains.write_into(db)
                self._saved = db.serialize()
            self.damage = remains.damage
            self._read_outline()

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        if self._saved:
            db = sqlite3.connect(":memory:")
            db.deserialize(self._saved)
        elif damage := salvage.damage_by_size(self._path):
            raise sqlite3.DatabaseError(damage)
        else:
            db = sqlite3.connect(f"file:{_uri_path(self._path)}?mode=ro", uri=True, timeout=30)
        with closing(db):
            db.execute("BEGIN")
            yield db

    def _read_outline(self) -> None:
        with self._reading() as db:
            self.format: int = db.execute("PRAGMA user_version").fetchone()[0]
            if self.format > schema.VERSION:
                newer = f"has format {self.format}, from a newer t007-bench"
                raise NewerFormat(f"{self._path}: {newer}; this one reads {schema.VERSION}")
            salvage.check_content(db)
            self.meta = {key: json.loads(value) for key, value in db.execute("SELECT * FROM meta")}
            entries = db.execute("SELECT * FROM journal")
            self.journal = [Entry(run_s, kind, json.loads(data)) for run_s, kind, data in entries]
            self.last_s: float = max((entry.run_s for entry in self.journal), default=0.0)
            for table in schema.COLUMNS:
                count, last_s = db.execute(f"SELECT COUNT(*), MAX(run_s) FROM {table}").fetchone()
                self.counts[table] = count
                self.last_s = max(self.last_s, last_s or 0)
                self.columns[table] = [column[1] for column in db.execute(f"PRAGMA table_info({table})")]

    def rows(self, table: str, last: int | None = None) -> Iterator[tuple[Any, ...]]:
        """Yields the rows of a table: all of them, or only so many of the last."""
        count = self.counts[table]
        skipped = 0
        if last is not None:
            skipped = count - last
        try:
            with self._reading() as db:
                yield from db.execute(f"SELECT * FROM {table} WHERE rowid > ? AND rowid <= ?", (skipped, count))
        except sqlite3.Error as error:
            raise InputError(f"{self._path}: can no longer be read ({error})") from None

    def frame(self, table: str, without: Collection[str]) -> "pd.DataFrame":
        """Returns a table with today's columns. One that the file's format lacks is empty.

        The rows go straight into arrays, with equal texts shared: as Python objects, a long run is five times the size.
        """
        import pandas as pd

        count = self.counts[table]
        arrays = {}
        for name in schema.COLUMNS[table]:
            if name not in without:
                arrays[name] = np.full(count, None, object if name in schema.TEXT_COLUMNS else float)
        rows = self.rows(table)
        for first in range(0, count, _ROWS_AT_A_TIME):
            place = slice(first, first + _ROWS_AT_A_TIME)
            cells_by_column = zip(*islice(rows, _ROWS_AT_A_TIME), strict=True)
            for name, cells in zip(self.columns[table], cells_by_column, strict=True):
                if name not in arrays:
                    continue
                if name in schema.TEXT_COLUMNS:
                    arrays[name][place] = _sharing_equal_texts(cells)
                else:
                    arrays[name][place] = cells
        series = {name: pd.Series(array, dtype=array.dtype, copy=False) for name, array in arrays.items()}
        return pd.DataFrame(series, copy=False)

    def digest(self) -> str:
        """Returns the SHA-256 of what the record holds, which does not depend on how SQLite lays it out."""
        journal = [(entry.run_s, entry.kind, entry.data) for entry in self.journal]
        content = (self.meta, journal, list(self.rows("bursts")), list(self.rows("temperatures")))
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
