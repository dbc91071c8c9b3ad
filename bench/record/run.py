"""One run read back: a snapshot, which may be taken while the bench goes on writing."""

import hashlib
import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bench.analysis.stability import STABILITY, windows
from bench.editions.edition import Edition
from bench.errors import InputError
from bench.inputs.beacon import Beacon
from bench.inputs.toml import validate
from bench.record import folder, schema

if TYPE_CHECKING:
    import pandas as pd

PERIOD_ERROR_S = 0.02  # a period that is less sure than this is not reported
BY_HAND_S = 2.0  # how far a key press may be from the act that it marks
_PIECE = 500  # rows


@dataclass(frozen=True)
class Entry:
    run_s: float
    kind: str
    data: dict[str, Any]


@dataclass(frozen=True)
class Step:
    kind: str
    name: str
    args: dict[str, Any]
    start_s: float
    end_s: float | None = None
    result: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Gap:
    kind: str
    cause: str
    start_s: float
    end_s: float
    open: bool = False


@contextmanager
def _reading(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(f"file:{_quoted(path)}?mode=ro", uri=True, timeout=30)) as db:
            db.execute("BEGIN")
            version = db.execute("PRAGMA user_version").fetchone()[0]
            if version > schema.VERSION:
                raise InputError(
                    f"{path}: has format {version}, from a newer t007-bench; this one reads {schema.VERSION}"
                )
            yield db
    except sqlite3.Error as error:
        raise InputError(f"{path}: is not a readable record ({error})") from None


def _quoted(path: Path) -> str:
    """A URI with no host part, which SQLite refuses, even for a network share."""
    uri = path.absolute().as_uri().removeprefix("file:")
    return uri if uri.startswith("///") else f"//{uri}"


class RunRecord:
    """Of this class, `name`, `folder`, `procedure`, `state`, `bursts` and `temperatures` are public."""

    def __init__(self, path: Path) -> None:
        self.folder, self.name = path, path.name
        self._alive = folder.is_held(path / folder.LOCK)
        with _reading(path / schema.FILE) as db:
            self.meta: dict[str, Any] = {key: json.loads(value) for key, value in db.execute("SELECT * FROM meta")}
            self.journal = [Entry(t, kind, json.loads(data)) for t, kind, data in db.execute("SELECT * FROM journal")]
            self._counts: dict[str, int] = {}
            self.last_s: float = max((entry.run_s for entry in self.journal), default=0.0)
            for table in ("bursts", "temperatures"):
                count, last_s = db.execute(f"SELECT COUNT(*), MAX(run_s) FROM {table}").fetchone()
                self._counts[table], self.last_s = count, max(self.last_s, last_s or 0)
        # A new record is there a moment before its bench takes its lock.
        self._alive = self._alive or (not self.journal and folder.is_held(path.parent / folder.CAMPAIGN_LOCK))
        self.procedure: str = self.meta["procedure"]
        self.options: dict[str, Any] = self.meta.get("options", {})
        self.imported: bool = "source" in self.meta
        self.simulated: bool = self.meta.get("simulated", False)
        self.burst_count = self._counts["bursts"]

    def __repr__(self) -> str:
        return f"<run {self.name}: {self.state}, {self.burst_count} bursts>"

    def entries(self, kind: str) -> list[Entry]:
        return [entry for entry in self.journal if entry.kind == kind]

    def latest(self, kind: str) -> dict[str, Any]:
        return next((entry.data for entry in reversed(self.journal) if entry.kind == kind), {})

    def events(self, code: str) -> list[Entry]:
        return [entry for entry in self.entries("event") if entry.data["code"] == code]

    def rows(self, table: str, last: int | None = None) -> list[dict[str, Any]]:
        return [dict(zip(schema.COLUMNS[table], row, strict=True)) for row in self._select(table, last)]

    def _select(self, table: str, last: int | None = None) -> Iterator[tuple[Any, ...]]:
        count = self._counts[table]
        with _reading(self.folder / schema.FILE) as db:
            first = 0 if last is None else count - last
            yield from db.execute(f"SELECT * FROM {table} WHERE rowid > ? AND rowid <= ?", (first, count))

    @cached_property
    def beacon(self) -> Beacon:
        return validate(Beacon, self.meta["beacon"], self.folder)

    @cached_property
    def edition(self) -> Edition:
        return validate(Edition, self.meta["edition"], self.folder)

    def utc(self, run_s: float) -> datetime:
        return datetime.fromisoformat(self.meta["started_utc"]) + timedelta(seconds=run_s)

    @cached_property
    def state(self) -> str:
        """running, waiting, interrupted, stopped or finished."""
        written: str = self.latest("state").get("state", "running")
        return written if self._alive or written in ("stopped", "finished") else "interrupted"

    @property
    def reason(self) -> str:
        last = self.latest("state")
        return str(last.get("reason", "")) if last.get("state") == self.state else "the bench is not running"

    @cached_property
    def steps(self) -> list[Step]:
        steps: list[Step] = []
        for entry in self.journal:
            if entry.kind == "step":
                steps.append(Step(entry.data["kind"], entry.data["name"], entry.data["args"], entry.run_s))
            elif entry.kind == "step_end":
                steps[-1] = replace(steps[-1], end_s=entry.run_s, result=entry.data)
        return steps

    def step(self, name: str) -> Step | None:
        return next((step for step in reversed(self.steps) if step.name == name), None)

    def span(self, step: Step) -> tuple[float, float]:
        return step.start_s, self.last_s if step.end_s is None else step.end_s

    @cached_property
    def gaps(self) -> list[Gap]:
        gaps: list[Gap] = []
        where: dict[str, int] = {}
        for entry in self.journal:
            if entry.kind == "gap":
                where[entry.data["kind"]] = len(gaps)
                gaps.append(Gap(entry.data["kind"], entry.data["cause"], entry.data["start_s"], self.last_s, True))
            elif entry.kind == "gap_end":
                index = where.pop(entry.data["kind"])
                gaps[index] = replace(gaps[index], end_s=entry.data["end_s"], open=False)
        return gaps

    def _frame(self, table: str, without: str) -> "pd.DataFrame":
        """Straight into arrays, and with equal texts shared: as Python objects, a long run is five times the size."""
        import pandas as pd

        names, count, rows = schema.COLUMNS[table], self._counts[table], self._select(table)
        found = {name: np.empty(count, object if name in schema.TEXT_COLUMNS else float) for name in names}
        del found[without]
        for first in range(0, count, _PIECE):
            for name, values in zip(names, zip(*islice(rows, _PIECE), strict=True), strict=True):
                if name in found:
                    shared: dict[Any, Any] = {}
                    piece = list(map(shared.setdefault, values, values)) if name in schema.TEXT_COLUMNS else values
                    found[name][first : first + _PIECE] = piece
        return pd.DataFrame(
            {name: pd.Series(one, dtype=one.dtype, copy=False) for name, one in found.items()}, copy=False
        )

    @cached_property
    def temperatures(self) -> "pd.DataFrame":
        """Every temperature reading, with the profile's target at that moment."""
        return self._frame("temperatures", without="utc_s")

    @cached_property
    def bursts(self) -> "pd.DataFrame":
        """One row per burst, with the 18-burst window that ends at it."""
        import pandas as pd

        frame = self._frame("bursts", without="digest").astype({"burst": int, "series": int})
        frame["time_utc"] = pd.to_datetime(frame["time_utc"], utc=True, format="ISO8601")
        found = windows(*(frame[name].to_numpy(float) for name in ("time_s", "f1_hz", "f2_hz", "f3_hz", "series")))
        for name in STABILITY:
            frame[name] = frame[name].fillna(pd.Series(found[name], dtype=float))
        frame["window_start_s"] = found["window_start_s"]
        sure = frame["time_error_s"] + frame["time_error_s"].shift() <= PERIOD_ERROR_S
        frame["period_s"] = frame["run_s"].diff().where(sure & (frame["series"].diff() == 0))
        return frame

    @cached_property
    def digest(self) -> str:
        """SHA-256 of what the record holds, which does not depend on how SQLite lays it out."""
        journal = [(entry.run_s, entry.kind, entry.data) for entry in self.journal]
        content = (self.meta, journal, list(self._select("bursts")), list(self._select("temperatures")))
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
