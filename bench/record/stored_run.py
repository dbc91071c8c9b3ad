"""One run read back: a snapshot, which may be taken while the bench goes on writing."""

import hashlib
import json
import sqlite3
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from bench.analysis.capture import Flags, Floats
from bench.analysis.quantities import FREQUENCIES, SECOND_ONLY
from bench.analysis.stability import STABILITY, windows
from bench.analysis.timing import VAGUEST_PERIOD_S, periods
from bench.errors import InputError
from bench.inputs.beacon import Beacon
from bench.inputs.rack import Rack
from bench.inputs.toml import validate
from bench.record import additions, amended, folder, format_1, old_wording, schema
from bench.record.additions import Additions
from bench.record.causes import in_words
from bench.record.codes import EventCode, GapKind, RunState
from bench.record.description import Description, Job
from bench.record.journal import (
    Commanded,
    Entry,
    Event,
    Gap,
    Identity,
    Start,
    State,
    Taken,
    result_from_json,
    step_from_json,
    typed,
)
from bench.record.rows import BurstRow, TemperatureRow
from bench.standards.edition import Edition
from bench.standards.requirements import Requirements, family_for
from bench.steps import Aim, AnyStep, HomerSeen

if TYPE_CHECKING:
    import pandas as pd

BY_HAND_S = 2.0  # how far a key press may be from the act that it marks
_TRIGGER_IN_HAND_DB = 6.0  # by which a burst of the least power still reaches the trigger
_PIECE = 500  # rows


S = TypeVar("S", bound=AnyStep)
T = TypeVar("T")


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


def _texts(cells: Iterable[str | None]) -> "pd.Series[Any]":
    """Returns a column of text, in which an empty cell stays None."""
    import pandas as pd

    return pd.Series(list(cells), dtype=object)


class RunRecord:
    """Of this class, `name`, `folder`, `procedure`, `state`, `bursts` and `temperatures` are public."""

    def __init__(self, path: Path, added: Additions | None = None) -> None:
        self.folder, self.name = path, path.name
        self.added = added or additions.read(path.parent)
        self.changes = self.added.changes_of(self.name)
        self._alive = folder.is_held(path / folder.LOCK)
        with _reading(path / schema.FILE) as db:
            self.format: int = db.execute("PRAGMA user_version").fetchone()[0]
            self._meta = {key: json.loads(value) for key, value in db.execute("SELECT * FROM meta")}
            self.journal = [Entry(t, kind, json.loads(data)) for t, kind, data in db.execute("SELECT * FROM journal")]
            self._counts: dict[str, int] = {}
            self._columns: dict[str, list[str]] = {}
            self.last_s: float = max((entry.run_s for entry in self.journal), default=0.0)
            for table in schema.COLUMNS:
                count, last_s = db.execute(f"SELECT COUNT(*), MAX(run_s) FROM {table}").fetchone()
                self._counts[table], self.last_s = count, max(self.last_s, last_s or 0)
                self._columns[table] = [column[1] for column in db.execute(f"PRAGMA table_info({table})")]
        # A new record is there a moment before its bench takes its lock.
        self._alive = self._alive or (not self.journal and folder.is_held(path.parent / folder.CAMPAIGN_LOCK))
        self.about = typed(Description, self._meta)
        self.procedure, self.options, self.simulated = self.about.procedure, self.about.options, self.about.simulated
        self.imported = self.about.source is not None
        self.unproven = self.about.exported.unproven if self.about.exported else self.about.unproven
        self.burst_count = self._counts["bursts"]

    def __repr__(self) -> str:
        return f"<run {self.name}: {self.state}, {self.burst_count} bursts>"

    @cached_property
    def beacon(self) -> Beacon:
        return validate(Beacon, amended.with_changes(self.about.beacon, "beacon", self.changes), self.folder)

    @cached_property
    def typed_beacon(self) -> Beacon:
        """As the run was made, with no amendment."""
        return validate(Beacon, self.about.beacon, self.folder)

    @cached_property
    def edition(self) -> Edition:
        latest = next((change.limits for change in reversed(self.changes) if change.limits), self.about.edition)
        return validate(Edition, latest, self.folder)

    @property
    def requirements(self) -> Requirements:
        """As it was run."""
        return Requirements(self.edition, self.beacon, self.unproven, self.options.get("role"))

    @cached_property
    def rack(self) -> Rack | None:
        if not self.about.rack:
            return None
        return validate(Rack, amended.with_changes(self.about.rack, "rack", self.changes), self.folder)

    @cached_property
    def _typed_and_amended(self) -> tuple[Rack, Rack] | None:
        """Only if a path loss was amended."""
        if self.rack is None or not any(amended.is_path_loss(change.key) for change in self.changes):
            return None
        return validate(Rack, self.about.rack, self.folder), self.rack

    @property
    def loss_amended(self) -> bool:
        return self._typed_and_amended is not None

    def utc(self, run_s: float) -> datetime:
        return datetime.fromisoformat(self.about.started_utc) + timedelta(seconds=run_s)

    def _entries(self, kind: str, form: type[T]) -> list[T]:
        return [typed(form, {"run_s": entry.run_s, **entry.data}) for entry in self.journal if entry.kind == kind]

    @cached_property
    def starts(self) -> list[Start]:
        return self._entries("start", Start)

    @property
    def equipment(self) -> dict[str, Identity]:
        """By role."""
        return {role: unit for start in self.starts for role, unit in start.equipment.items()}

    @cached_property
    def states(self) -> list[State]:
        return self._entries("state", State)

    @cached_property
    def commanded(self) -> list[tuple[float, Commanded]]:
        """Each change of what the rack was asked for, with its time."""
        return [(entry.run_s, typed(Commanded, entry.data)) for entry in self.journal if entry.kind == "situation"]

    @property
    def last_commanded(self) -> Commanded:
        return self.commanded[-1][1] if self.commanded else Commanded()

    @cached_property
    def _events(self) -> list[Event]:
        events, racks = self._entries("event", Event), self._typed_and_amended
        if (
            racks
            and not self.burst_count
            and amended.more_loss_db(*racks, amended.listener_of(racks[0])) > _TRIGGER_IN_HAND_DB
        ):
            # The trigger was set too high for the true loss, so the silence proves nothing.
            return [event for event in events if event.code not in ("silent", "missed")]
        return events

    def events(self, code: str | None = None) -> list[Event]:
        return [event for event in self._events if code in (None, event.code)]

    @property
    def series(self) -> int:
        """The number of the latest stretch of bursts with none lost between them."""
        return max((entry.data["series"] for entry in self.journal if entry.kind == "series"), default=0)

    @cached_property
    def state(self) -> RunState:
        """One of running, waiting, interrupted, stopped and finished."""
        written = RunState.RUNNING
        if self.states:
            written = self.states[-1].state
        if written.is_active and not self._alive:
            return RunState.INTERRUPTED
        return written

    @property
    def queued(self) -> list[Job]:
        """The jobs that are still to follow this run."""
        if self.state is RunState.STOPPED or self.events(EventCode.CANCELLED):
            return []
        return self.about.queue

    @property
    def reason(self) -> str:
        if self.states and self.states[-1].state == self.state:
            return self.states[-1].reason
        return "the bench is not running"

    @property
    def left_safe(self) -> bool:
        return not self.states or self.states[-1].safe

    @cached_property
    def steps(self) -> list[Taken[AnyStep]]:
        steps: list[Taken[AnyStep]] = []
        for entry in self.journal:
            if entry.kind == "step":
                data = format_1.with_purpose(self.procedure, entry.data) if self.format == 1 else entry.data
                steps.append(Taken(step_from_json(data), len(steps) + 1, entry.run_s))
            elif entry.kind == "step_end":
                steps[-1] = replace(steps[-1], end_s=entry.run_s, outcome=result_from_json(steps[-1].step, entry.data))
        return [self._with_homer_loss(one) for one in steps]

    def _with_homer_loss(self, taken: Taken[AnyStep]) -> Taken[AnyStep]:
        seen, racks = taken.outcome, self._typed_and_amended
        if racks is None or not isinstance(seen, HomerSeen) or seen.homer_power_dbm is None:
            return taken
        role = "spectrum" if "spectrum" in racks[0].instruments else "analyzer"
        level_dbm = seen.homer_power_dbm + amended.more_loss_db(*racks, role, "homer_loss_db")
        return replace(taken, outcome=replace(seen, homer_power_dbm=level_dbm))

    def taken(
        self, kind: type[S], aim: Aim | None = None, case: str | None = None, number: int | None = None
    ) -> list[Taken[S]]:
        """The steps of a kind, and of a purpose as far as it is given."""
        return [
            cast("Taken[S]", one)
            for one in self.steps
            if isinstance(one.step, kind)
            and aim in (None, one.step.purpose.aim)
            and case in (None, one.step.purpose.case)
            and number in (None, one.step.purpose.number)
        ]

    def last(
        self, kind: type[S], aim: Aim | None = None, case: str | None = None, number: int | None = None
    ) -> Taken[S] | None:
        found = self.taken(kind, aim, case, number)
        return found[-1] if found else None

    def lasted_s(self, step: Taken[AnyStep] | None) -> float:
        return 0.0 if step is None else self.span(step)[1] - step.start_s

    def span(self, step: Taken[AnyStep]) -> tuple[float, float]:
        return step.start_s, self.last_s if step.end_s is None else step.end_s

    @cached_property
    def gaps(self) -> list[Gap]:
        gaps: list[Gap] = []
        where: dict[str, int] = {}
        for entry in self.journal:
            if entry.kind == "gap":
                where[entry.data["kind"]] = len(gaps)
                gaps.append(
                    Gap(
                        GapKind(entry.data["kind"]),
                        in_words(entry.data["cause"]),
                        entry.data["start_s"],
                        self.last_s,
                        True,
                    )
                )
            elif entry.kind == "gap_end":
                index = where.pop(entry.data["kind"])
                gaps[index] = replace(gaps[index], end_s=entry.data["end_s"], open=False)
        return gaps

    def _select(self, table: str, last: int | None = None) -> Iterator[tuple[Any, ...]]:
        count = self._counts[table]
        with _reading(self.folder / schema.FILE) as db:
            first = 0 if last is None else count - last
            yield from db.execute(f"SELECT * FROM {table} WHERE rowid > ? AND rowid <= ?", (first, count))

    def last_bursts(self, count: int) -> list[BurstRow]:
        rows = []
        for cells in self._select("bursts", count):
            columns = dict(zip(self._columns["bursts"], cells, strict=True))
            if self.format < schema.FIRST_WITH_CODES:
                columns["fault_codes"] = old_wording.fault_codes(columns["faults"])
                columns["loss_codes"] = old_wording.loss_codes(columns["notes"])
                columns["wake_up"] = old_wording.is_wake_up(columns["notes"])
            rows.append(BurstRow.from_columns(columns))
        return rows

    def last_temperatures(self, count: int) -> list[TemperatureRow]:
        return [TemperatureRow(*row) for row in self._select("temperatures", count)]

    def _frame(self, table: str, without: Collection[str]) -> "pd.DataFrame":
        """Straight into arrays, and with equal texts shared: as Python objects, a long run is five times the size.

        A column that the record's format lacks is empty.
        """
        import pandas as pd

        count, rows = self._counts[table], self._select(table)
        found = {
            name: np.full(count, None, object if name in schema.TEXT_COLUMNS else float)
            for name in schema.COLUMNS[table]
            if name not in without
        }
        for first in range(0, count, _PIECE):
            for name, values in zip(self._columns[table], zip(*islice(rows, _PIECE), strict=True), strict=True):
                if name in found:
                    shared: dict[object, object] = {}
                    piece = list(map(shared.setdefault, values, values)) if name in schema.TEXT_COLUMNS else values
                    found[name][first : first + _PIECE] = piece
        return pd.DataFrame(
            {name: pd.Series(one, dtype=one.dtype, copy=False) for name, one in found.items()}, copy=False
        )

    @cached_property
    def temperatures(self) -> "pd.DataFrame":
        """Every temperature reading, with the profile's target at that moment."""
        return self._frame("temperatures", without=["utc_s", "burst"])

    def _temperatures_by_burst(self) -> "pd.Series[float]":
        """Returns the reading that was logged just after each burst, by the burst's number."""
        unused = set(schema.COLUMNS["temperatures"]) - {"burst", "temperature_c"}
        readings = self._frame("temperatures", without=unused).dropna()
        return readings.set_index("burst")["temperature_c"]

    @cached_property
    def _bursts_and_steps(self) -> tuple["pd.DataFrame", Floats]:
        foreign = [name for name in SECOND_ONLY if name not in family_for(self.beacon).quantities]
        frame = self._frame("bursts", without=["digest", "wake_up", *foreign]).astype({"burst": int, "series": int})
        frame["generation"] = np.int8(self.beacon.generation)
        numbers = frame.pop("step_number").to_numpy(float)
        if self.format == 1:
            numbers = format_1.step_numbers(self.steps, list(frame["step"]), frame["run_s"].to_numpy())
            frame["faults"] = format_1.faults(frame["faults"], frame["notes"], frame["message_hex"])
        if self.format < schema.FIRST_WITH_CODES:
            frame["fault_codes"] = _texts(map(old_wording.fault_codes, frame["faults"]))
            frame["loss_codes"] = _texts(map(old_wording.loss_codes, frame["notes"]))
        frame["temperature_c"] = frame["temperature_c"].fillna(frame["burst"].map(self._temperatures_by_burst()))
        if self._typed_and_amended:
            amended.shift_levels(frame, *self._typed_and_amended)
        return frame, numbers

    @cached_property
    def wake_ups(self) -> Flags:
        """Which bursts are the self-test that a beacon may send as it is switched on."""
        frame, family = self._bursts_and_steps[0], family_for(self.beacon)
        first = (frame["run_s"] - frame["time_s"] > frame["run_s"].shift(fill_value=-np.inf)) & frame["faults"].isna()
        found = np.zeros(len(frame), bool)
        for index in np.flatnonzero(first & frame["message_hex"].notna()).tolist():
            found[index] = family.is_wake_up(
                frame["message_hex"].iloc[index], frame["time_s"].iloc[index], self.edition
            )
        return found

    @cached_property
    def distress(self) -> Flags:
        """Which bursts are those of a beacon that is switched on."""
        result: Flags = self._bursts_and_steps[0]["time_s"].notna().to_numpy() & ~self.wake_ups
        return result

    def during(self, *steps: Taken[AnyStep]) -> Flags:
        """Which bursts were heard in these steps."""
        return np.isin(self._bursts_and_steps[1], [one.number for one in steps]) & ~self.wake_ups

    @cached_property
    def bursts(self) -> "pd.DataFrame":
        """One row per burst, with the 18-burst window that ends at it."""
        import pandas as pd

        frame = self._bursts_and_steps[0]
        frame["time_utc"] = pd.to_datetime(frame["time_utc"], utc=True, format="ISO8601")
        time_s = frame["time_s"].where(self.distress).to_numpy(float)
        series = np.where(self.wake_ups, np.nan, frame["series"])
        found = windows(time_s, *(frame[name].to_numpy(float) for name in FREQUENCIES), series)  # type: ignore[call-arg]
        for name in STABILITY:
            frame[name] = frame[name].fillna(pd.Series(found[name], dtype=float))
        frame["window_start_s"] = found["window_start_s"]
        period_s, error_s = periods(
            *(frame[name].to_numpy(float) for name in ("run_s", "time_error_s", "stamp_s")), series
        )  # type: ignore[call-arg]
        sure = error_s <= (format_1.VAGUEST_PERIOD_S if self.format == 1 else VAGUEST_PERIOD_S)
        frame["period_s"], frame["period_error_s"] = np.where(sure, period_s, np.nan), np.where(sure, error_s, np.nan)
        return frame

    @property
    def blind_s(self) -> tuple[float, float] | None:
        """The time between bursts in which none could have been heard: in all, and after a usual burst."""
        after = self.bursts["blind_s"][self.bursts["blind_s"] > 0]
        return (
            (float(after.sum()), float(after.median()) if len(after) else 0.0)
            if self.bursts["blind_s"].count()
            else None
        )

    @property
    def predates(self) -> list[str]:
        """The checks for which this run holds no data, since it was made before the bench had them."""
        return format_1.lacks(self.procedure, self.beacon.homer) if self.format == 1 and self.rack else []

    @cached_property
    def digest(self) -> str:
        """SHA-256 of what the record holds, which does not depend on how SQLite lays it out."""
        journal = [(entry.run_s, entry.kind, entry.data) for entry in self.journal]
        content = (self._meta, journal, list(self._select("bursts")), list(self._select("temperatures")))
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
