"""One run read back: a snapshot, which may be taken while the bench goes on writing."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cached_property
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from bench.analysis.capture import Flags, Floats
from bench.analysis.quantities import FREQUENCIES, SECOND_ONLY
from bench.analysis.stability import STABILITY, windows
from bench.analysis.timing import LARGEST_PERIOD_ERROR_S, periods
from bench.errors import InputError
from bench.inputs.beacon import Beacon
from bench.inputs.rack import Rack
from bench.inputs.toml import validate
from bench.record import additions, amended, folder, format_1, old_wording, schema
from bench.record.additions import Additions
from bench.record.causes import in_words
from bench.record.codes import EntryKind, EventCode, GapKind, RunState
from bench.record.description import Description, Job
from bench.record.journal import (
    FAILURES,
    Commanded,
    Entry,
    Event,
    ExecutedStep,
    Gap,
    Identity,
    Start,
    StateChange,
    result_from_json,
    step_from_json,
    typed,
)
from bench.record.rows import BurstRow, TemperatureRow
from bench.record.snapshot import Snapshot
from bench.standards.edition import Edition
from bench.standards.families import family_for
from bench.standards.requirements import Requirements
from bench.steps import Aim, AnyStep, HomerSeen

if TYPE_CHECKING:
    import pandas as pd

BY_HAND_S = 2.0  # how far a key press may be from the act that it marks
_TRIGGER_IN_HAND_DB = 6.0  # by which a burst of the least power still reaches the trigger
_BEFORE_THE_ACCOUNT = (
    "bursts that die as they start",
    "anomalies, and the extremes within a burst",
    "signals while the beacon is off",
    "whether a probe follows the chamber",
)

S = TypeVar("S", bound=AnyStep)
T = TypeVar("T")


def _texts(cells: Iterable[str | None]) -> "pd.Series[Any]":
    """Returns a column of text, in which an empty cell stays None."""
    import pandas as pd

    return pd.Series(list(cells), dtype=object)


class Unreadable(InputError):
    """So little is left of a run that not even its beacon is known."""

    def __init__(self, run: Path, why: str) -> None:
        super().__init__(f"{run}: is not a readable record, since {why}")
        self.why = why


class RunRecord:
    """Of this class, `name`, `folder`, `procedure`, `state`, `bursts` and `temperatures` are public."""

    def __init__(self, path: Path, added: Additions | None = None, bench_is_gone: bool = False) -> None:
        """`bench_is_gone` is for a caller that holds the campaign's lock itself."""
        self.folder = path
        self.name = path.name
        self.added = added or additions.read(path.parent)
        self.changes = self.added.changes_of(self.name)
        self._alive = folder.is_held(path / folder.LOCK)
        self._posted = folder.peek(path / folder.LIVE)
        self._snapshot = Snapshot(path / schema.FILE)
        self.format = self._snapshot.format
        self.journal = self._snapshot.journal
        self.last_s = self._snapshot.last_s
        self.burst_count = self._snapshot.counts["bursts"]
        is_new = not (self.journal or self._posted or self._snapshot.damage)
        if is_new and not (self._alive or bench_is_gone):
            # A new record is there a moment before its bench takes its lock.
            self._alive = folder.is_held(path.parent / folder.CAMPAIGN_LOCK)
        try:
            self.about = typed(Description, self._snapshot.meta)
        except ValueError:
            raise Unreadable(path, self._snapshot.damage or "its record does not say what was run") from None
        if self.format < schema.FIRST_WITH_CODES:
            findings = [old_wording.with_code(check) for check in self.about.findings]
            self.about = replace(self.about, findings=findings)
        self.procedure = self.about.procedure
        self.options = self.about.options
        self.simulated = self.about.simulated
        self.imported = self.about.source is not None
        self.unproven = (self.about.exported or self.about).unproven

    def __repr__(self) -> str:
        return f"<run {self.name}: {self.state}, {self.burst_count} bursts>"

    @cached_property
    def damage(self) -> str:
        """What has happened to its record. It is empty for a sound one. A damaged run is never judged."""
        if self._snapshot.damage:
            return self._snapshot.damage
        for entry in self._entries(EntryKind.EVENT):
            if entry.data["code"] == EventCode.DAMAGED:
                return str(entry.data["text"])
        posted_bursts = self._posted.get("bursts", 0)
        if posted_bursts > self.burst_count + 1:  # a copy of a live run may be one burst behind
            return f"its record has lost the last of its {posted_bursts} bursts"
        if self._posted.get("entries", 0) > len(self.journal):
            return "its record has lost the last entries of its journal"
        return ""

    @cached_property
    def beacon(self) -> Beacon:
        return validate(Beacon, amended.with_changes(self.about.beacon, "beacon", self.changes), self.folder)

    @cached_property
    def typed_beacon(self) -> Beacon:
        """The beacon file as the run was made, with no amendment."""
        return validate(Beacon, self.about.beacon, self.folder)

    @cached_property
    def edition(self) -> Edition:
        latest = next((change.limits for change in reversed(self.changes) if change.limits), self.about.edition)
        return validate(Edition, latest, self.folder)

    @property
    def requirements(self) -> Requirements:
        """The requirements that it was run under, with its amendments."""
        return Requirements(self.edition, self.beacon, self.unproven, self.options.get("role"))

    @cached_property
    def rack(self) -> Rack | None:
        if not self.about.rack:
            return None
        return validate(Rack, amended.with_changes(self.about.rack, "rack", self.changes), self.folder)

    @cached_property
    def _loss_correction(self) -> amended.LossCorrection | None:
        """None unless a path loss was amended."""
        if self.rack is None or not any(amended.is_path_loss(change.key) for change in self.changes):
            return None
        return amended.LossCorrection(validate(Rack, self.about.rack, self.folder), self.rack)

    @property
    def loss_amended(self) -> bool:
        return self._loss_correction is not None

    @property
    def is_a_real_test(self) -> bool:
        """Whether a real beacon was measured. A declaration does not make a rehearsed campaign a real one."""
        return not self.simulated and self.procedure != "declarations"

    def utc(self, run_s: float) -> datetime:
        return datetime.fromisoformat(self.about.started_utc) + timedelta(seconds=run_s)

    def _entries(self, kind: EntryKind) -> list[Entry]:
        return [entry for entry in self.journal if entry.kind == kind]

    def _typed_entries(self, kind: EntryKind, form: type[T]) -> list[T]:
        return [typed(form, {"run_s": entry.run_s, **entry.data}) for entry in self._entries(kind)]

    @cached_property
    def starts(self) -> list[Start]:
        return self._typed_entries(EntryKind.START, Start)

    @property
    def equipment(self) -> dict[str, Identity]:
        """The instruments by role, as they last answered."""
        found: dict[str, Identity] = {}
        for start in self.starts:
            found |= start.equipment
        return found

    @cached_property
    def states(self) -> list[StateChange]:
        states = self._typed_entries(EntryKind.STATE, StateChange)
        has_ended = bool(states) and states[-1].state in (RunState.STOPPED, RunState.FINISHED)
        if self.damage and not (has_ended or self._alive):
            states.append(StateChange(self.last_s, RunState.STOPPED, self.damage, safe=self.imported))
        with suppress(ValueError):  # as a rule, the end file is empty
            states.append(typed(StateChange, {"run_s": self.last_s, **folder.peek(self.folder / folder.END)}))
        return states

    @cached_property
    def commanded(self) -> list[tuple[float, Commanded]]:
        """Each change of what the rack was asked for, with its time."""
        return [(entry.run_s, typed(Commanded, entry.data)) for entry in self._entries(EntryKind.SITUATION)]

    @property
    def last_commanded(self) -> Commanded:
        if not self.commanded:
            return Commanded()
        _, commanded = self.commanded[-1]
        return commanded

    @cached_property
    def _events(self) -> list[Event]:
        events = self._typed_entries(EntryKind.EVENT, Event)
        correction = self._loss_correction
        if correction and not self.burst_count and correction.listener_db > _TRIGGER_IN_HAND_DB:
            # The trigger was set too high for the true loss, so the silence proves nothing.
            return [event for event in events if event.code not in (EventCode.SILENT, EventCode.MISSED)]
        return events

    def events(self, code: EventCode | None = None) -> list[Event]:
        """Returns all events, or those of one code."""
        return [event for event in self._events if code in (None, event.code)]

    @property
    def failures(self) -> list[Event]:
        """The events that told of a failure. Beyond the declared lifetime, a beacon may fail."""
        run_on_s = min((one.start_s for one in self.steps if one.step.purpose.aim == Aim.RUN_ON), default=inf)
        return [event for event in self._events if event.code in FAILURES and event.run_s <= run_on_s]

    @property
    def series(self) -> int:
        """The number of the latest stretch of bursts with none lost between them."""
        return max((entry.data["series"] for entry in self._entries(EntryKind.SERIES)), default=0)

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
    def steps(self) -> list[ExecutedStep[AnyStep]]:
        """The steps that the run has begun, in their order."""
        steps: list[ExecutedStep[AnyStep]] = []
        for entry in self.journal:
            if entry.kind == EntryKind.STEP:
                data = entry.data
                if self.format == 1:
                    data = format_1.with_purpose(self.procedure, data)
                steps.append(ExecutedStep(step_from_json(data), len(steps) + 1, entry.run_s))
            elif entry.kind == EntryKind.STEP_END:
                outcome = self._with_homer_loss(result_from_json(steps[-1].step, entry.data))
                steps[-1] = replace(steps[-1], end_s=entry.run_s, outcome=outcome)
        return steps

    def _with_homer_loss(self, outcome: object) -> object:
        """Returns a step's result, with any level of the homer moved by an amended loss."""
        correction = self._loss_correction
        if correction is None or not isinstance(outcome, HomerSeen) or outcome.homer_power_dbm is None:
            return outcome
        return replace(outcome, homer_power_dbm=outcome.homer_power_dbm + correction.homer_db)

    def steps_of(
        self, kind: type[S], aim: Aim | None = None, case: str | None = None, number: int | None = None
    ) -> list[ExecutedStep[S]]:
        """Returns the steps of a kind, and of a purpose as far as it is given."""
        found = []
        for executed in self.steps:
            if isinstance(executed.step, kind) and executed.step.purpose.matches(aim, case, number):
                found.append(cast("ExecutedStep[S]", executed))
        return found

    def last(
        self, kind: type[S], aim: Aim | None = None, case: str | None = None, number: int | None = None
    ) -> ExecutedStep[S] | None:
        """Returns the latest of those steps, or None if there is none."""
        found = self.steps_of(kind, aim, case, number)
        if not found:
            return None
        return found[-1]

    def lasted_s(self, step: ExecutedStep[AnyStep] | None) -> float:
        if step is None:
            return 0.0
        start_s, end_s = self.span(step)
        return end_s - start_s

    def span(self, step: ExecutedStep[AnyStep]) -> tuple[float, float]:
        """Returns a step's start and end. One that has not ended reaches to the end of the record."""
        if step.end_s is None:
            return step.start_s, self.last_s
        return step.start_s, step.end_s

    @cached_property
    def gaps(self) -> list[Gap]:
        """The gaps in the order in which they were opened. One that is still open reaches to the end of the record."""
        gaps: list[Gap] = []
        open_at: dict[str, int] = {}  # by kind, the place of the open gap in the list
        for entry in self.journal:
            data = entry.data
            if entry.kind == EntryKind.GAP:
                open_at[data["kind"]] = len(gaps)
                gaps.append(
                    Gap(GapKind(data["kind"]), in_words(data["cause"]), data["start_s"], self.last_s, open=True)
                )
            elif entry.kind == EntryKind.GAP_END:
                index = open_at.pop(data["kind"])
                gaps[index] = replace(gaps[index], end_s=data["end_s"], open=False)
        return gaps

    def last_bursts(self, count: int) -> list[BurstRow]:
        """Returns the latest bursts as they are stored, with no amendment and nothing joined to them."""
        rows = []
        for cells in self._snapshot.rows("bursts", count):
            columns = dict(zip(self._snapshot.columns["bursts"], cells, strict=True))
            if self.format < schema.FIRST_WITH_CODES:
                columns["fault_codes"] = old_wording.fault_codes(columns["faults"])
                columns["loss_codes"] = old_wording.loss_codes(columns["notes"])
                columns["wake_up"] = old_wording.is_wake_up(columns["notes"])
            rows.append(BurstRow.from_columns(columns))
        return rows

    def last_temperatures(self, count: int) -> list[TemperatureRow]:
        return [TemperatureRow(*row) for row in self._snapshot.rows("temperatures", count)]

    @cached_property
    def temperatures(self) -> "pd.DataFrame":
        """Every temperature reading, with the profile's target at that moment."""
        return self._snapshot.frame("temperatures", without=["utc_s", "burst"])

    def _temperatures_by_burst(self) -> "pd.Series[float]":
        """Returns the reading that was logged just after each burst, by the burst's number."""
        unused = set(schema.COLUMNS["temperatures"]) - {"burst", "temperature_c"}
        readings = self._snapshot.frame("temperatures", without=unused).dropna()
        return readings.set_index("burst")["temperature_c"]

    @cached_property
    def _bursts_and_steps(self) -> tuple["pd.DataFrame", Floats]:
        foreign = [name for name in SECOND_ONLY if name not in family_for(self.beacon).waveform.quantities]
        frame = self._snapshot.frame("bursts", without=["digest", "wake_up", *foreign]).astype(
            {"burst": int, "series": int}
        )
        frame["generation"] = np.int8(self.beacon.generation)
        numbers = frame.pop("step_number").to_numpy(float)
        if self.format == 1:
            numbers = format_1.step_numbers(self.steps, list(frame["step"]), frame["run_s"].to_numpy())
            frame["faults"] = format_1.faults(frame["faults"], frame["notes"], frame["message_hex"])
        if self.format < schema.FIRST_WITH_CODES:
            frame["fault_codes"] = _texts(map(old_wording.fault_codes, frame["faults"]))
            frame["loss_codes"] = _texts(map(old_wording.loss_codes, frame["notes"]))
        frame["temperature_c"] = frame["temperature_c"].fillna(frame["burst"].map(self._temperatures_by_burst()))
        if self._loss_correction:
            self._loss_correction.shift_levels(frame)
        return frame, numbers

    @cached_property
    def wake_ups(self) -> Flags:
        """Which bursts are the self-test that a beacon may send as it is switched on."""
        frame = self._bursts_and_steps[0]
        requirements = self.requirements
        first = (frame["run_s"] - frame["time_s"] > frame["run_s"].shift(fill_value=-np.inf)) & frame["faults"].isna()
        found = np.zeros(len(frame), bool)
        for index in np.flatnonzero(first & frame["message_hex"].notna()).tolist():
            found[index] = requirements.is_self_test_at_activation(
                frame["message_hex"].iloc[index], frame["time_s"].iloc[index]
            )
        return found

    @cached_property
    def distress(self) -> Flags:
        """Which bursts are those of a beacon that is switched on."""
        result: Flags = self._bursts_and_steps[0]["time_s"].notna().to_numpy() & ~self.wake_ups
        return result

    def during(self, *steps: ExecutedStep[AnyStep]) -> Flags:
        """Which bursts were heard in these steps."""
        return np.isin(self._bursts_and_steps[1], [one.number for one in steps]) & ~self.wake_ups

    @cached_property
    def bursts(self) -> "pd.DataFrame":
        """One row per burst, with its period and the 18-burst window that ends at it."""
        import pandas as pd

        frame = self._bursts_and_steps[0]
        frame["time_utc"] = pd.to_datetime(frame["time_utc"], utc=True, format="ISO8601")
        series = np.where(self.wake_ups, np.nan, frame["series"])
        self._add_windows(frame, series)
        self._add_periods(frame, series)
        return frame

    def _add_windows(self, frame: "pd.DataFrame", series: Floats) -> None:
        import pandas as pd

        time_s = frame["time_s"].where(self.distress).to_numpy(float)
        f1_hz, f2_hz, f3_hz = (frame[name].to_numpy(float) for name in FREQUENCIES)
        found = windows(time_s, f1_hz, f2_hz, f3_hz, series)
        for name in STABILITY:
            # An imported table may have brought its own.
            frame[name] = frame[name].fillna(pd.Series(found[name], dtype=float))
        frame["window_start_s"] = found["window_start_s"]

    def _add_periods(self, frame: "pd.DataFrame", series: Floats) -> None:
        run_s, time_error_s, stamp_s = (frame[name].to_numpy(float) for name in ("run_s", "time_error_s", "stamp_s"))
        period_s, error_s = periods(run_s, time_error_s, stamp_s, series)
        largest_error_s = format_1.LARGEST_PERIOD_ERROR_S if self.format == 1 else LARGEST_PERIOD_ERROR_S
        sure = error_s <= largest_error_s
        frame["period_s"] = np.where(sure, period_s, np.nan)
        frame["period_error_s"] = np.where(sure, error_s, np.nan)

    @property
    def blind_s(self) -> tuple[float, float] | None:
        """The dead time between bursts: in all, and after a usual burst. It is None if the record holds none."""
        recorded_s = self.bursts["blind_s"].dropna()
        if recorded_s.empty:
            return None
        dead_times_s = recorded_s[recorded_s > 0]
        if dead_times_s.empty:
            return 0.0, 0.0
        return float(dead_times_s.sum()), float(dead_times_s.median())

    @property
    def predates(self) -> list[str]:
        """The checks for which this run holds no data, since it was made before the bench had them."""
        if self.rack is None or self.has_account:
            return []
        if self.format == 1:
            return [*format_1.lacks(self.procedure, self.beacon.homer), *_BEFORE_THE_ACCOUNT]
        if self.procedure == "activation" and "cancel" in self.requirements.controls:
            return [*_BEFORE_THE_ACCOUNT, "a cancellation after switch-off"]
        return list(_BEFORE_THE_ACCOUNT)

    @property
    def has_account(self) -> bool:
        """Whether the bench accounted for each due burst, and explained the whole of it."""
        return self.format >= schema.FIRST_WITH_ACCOUNT and not self.imported

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of what the record holds."""
        return self._snapshot.digest()
