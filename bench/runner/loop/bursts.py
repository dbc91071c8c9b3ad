"""Commits each burst, shows it to the live check, and keeps captures as evidence."""

from collections import deque
from collections.abc import Hashable
from itertools import islice
from math import inf, nan

from bench.acquisition.front_end import FrontEnd
from bench.acquisition.source import BurstSource, HeardBurst
from bench.analysis.capture import Capture
from bench.analysis.codes import LossCode
from bench.analysis.timing import LARGEST_PERIOD_ERROR_S
from bench.judging.live import LOOK_BACK
from bench.record import captures, writer
from bench.record.campaign import iso
from bench.record.codes import EventCode
from bench.record.journal import ExecutedStep
from bench.record.rows import BurstRow
from bench.runner.journal import Journal
from bench.runner.loop.climate import ClimateControl
from bench.runner.loop.extremes import Extremes, values_in_a_long_run, values_in_a_set
from bench.runner.loop.limit_watch import LimitWatch
from bench.standards.rows import LONG_RUNS
from bench.standards.schedule import CANCELLATION, WHILE_OFF
from bench.steps import AnyStep

_WAKE_UP_NOTE = "a self-test at activation"
_RECENT = 200
_LOST_SCALES = {LossCode.OVERLOAD: "power", LossCode.ALIGNMENT_EXPIRED: "power", LossCode.REFERENCE_LOST: "frequency"}


def _counts(row: BurstRow, start_s: float) -> bool:
    return row.run_s >= start_s and not row.wake_up


def _notes_cell(heard: HeardBurst) -> str | None:
    notes = [note.text for note in heard.reading.notes]
    if heard.wake_up:
        notes.insert(0, _WAKE_UP_NOTE)
    return "; ".join(notes) or None


class BurstLog:
    def __init__(self, front_end: FrontEnd, journal: Journal, climate: ClimateControl, limit_watch: LimitWatch) -> None:
        record = journal.record
        self._station = front_end.station
        self._unproven = front_end.uncalibrated_in_captures
        self._journal = journal
        self._climate = climate
        self._limit_watch = limit_watch
        self.count = record.burst_count
        self.recent = deque(record.last_bursts(_RECENT), maxlen=_RECENT)
        self.step: ExecutedStep[AnyStep] | None = None  # the step that new bursts belong to
        self.capture: Capture | None = None  # of the latest burst
        self.level_in_capture_dbm = nan  # its power on the capture's own scale, which a receiver may have wrong
        self.silent_from_s = inf  # from when a beacon that is off must send nothing
        self._last_kept = 0  # the number of the last burst whose capture was kept
        self._failing_kept = len(captures.kept(record.folder, "failing"))
        self._anomalies_kept: set[str | None] = {None}
        self._extremes = Extremes()
        self._extremes_kept: set[int] = set()
        self._hour: float | None = None  # of the run, in which the latest burst came
        if self.recent:
            self._hour = self.recent[-1].run_s // 3600

    def take_from(self, source: BurstSource) -> None:
        """Takes every burst that has come. Each is on the disk before the source lets go of it."""
        while heard := source.poll():
            self._add(heard, source.coverage.number)

    def _add(self, heard: HeardBurst, number_in_schedule: int | None) -> None:
        row = self._row_of(heard, number_in_schedule)
        # The burst and its capture go to the disk first, since the bench may hang or die in a query to the chamber.
        self._journal.writer.commit(writer.burst_row(row))
        self.count += 1
        self.recent.append(row)
        self.capture = heard.measurement.capture
        self.level_in_capture_dbm = heard.measurement.burst.values.get("power_dbm", nan)
        distress = []
        outside_a_limit = False
        if heard.wake_up:
            text = "the beacon sent a self-test burst at activation; it is not judged"
            self._journal.event(EventCode.WAKE_UP, text, once="wake-up")
        elif row.time_s is not None:
            distress = self._latest_distress()
            outside_a_limit = self._limit_watch.check(distress)
        elif row.schedule == WHILE_OFF:
            self._limit_watch.breach(WHILE_OFF, f"burst {row.burst} came while the beacon was off or only armed")
        is_evidence = any((outside_a_limit, row.faults, row.anomalies, row.schedule == WHILE_OFF))
        self._keep_if_wanted(row, failing=is_evidence)
        self._keep_if_extreme(row, was_checked=bool(distress))
        self._climate.sample(for_burst=row.burst)
        if outside_a_limit:
            self._limit_watch.judge(distress)

    def check_last_again(self) -> None:
        """Checks the last burst of a resumed run, since the bench may have died before it told of a failure."""
        if not self.recent or self.step is None:
            return
        last = self.recent[-1]
        if last.step_number == self.step.number and last.time_s is not None and not last.wake_up:
            distress = self._latest_distress()
            if self._limit_watch.check(distress):
                self._limit_watch.judge(distress)

    def _schedule_of(self, heard: HeardBurst) -> str:
        """Returns the schedule that a burst belongs to.

        A cancellation message that was under way as a new trigger came is still one.
        """
        commanded = self._journal.commanded
        if commanded.on_s is None and heard.run_s > self.silent_from_s:
            return WHILE_OFF
        at_the_trigger = heard.run_s < (commanded.origin_s or 0) + self._limit_watch.switch_error_s
        if at_the_trigger and self.recent:
            last = self.recent[-1]
            if last.schedule == CANCELLATION and last.message_hex == heard.reading.message_hex:
                return CANCELLATION
        return commanded.schedule

    def _place_in_schedule(self, heard: HeardBurst, number: int | None) -> dict[str, float]:
        """Where the period changes from phase to phase, the judges need each burst's place in its schedule."""
        if len(self._journal.requirements.schedule.phases) == 1:
            return {}
        place = {"schedule_s": heard.run_s - (self._journal.commanded.origin_s or 0)}
        if number is not None:
            place["schedule_number"] = number
        return place

    def _row_of(self, heard: HeardBurst, number_in_schedule: int | None) -> BurstRow:
        journal = self._journal
        reading = heard.reading
        schedule = self._schedule_of(heard)
        values = dict(reading.values)
        time_s = None
        on_s = journal.commanded.on_s
        if on_s is not None and schedule != CANCELLATION:
            time_s = heard.run_s - on_s
            values |= self._place_in_schedule(heard, number_in_schedule)
        step_name = ""
        step_number = None
        if self.step:
            step_name = self.step.step.name
            step_number = self.step.number
        return BurstRow(
            burst=self.count + 1,
            run_s=heard.run_s,
            series=journal.series,
            values=values,
            time_s=time_s,
            time_utc=iso(self._station.clock.utc() - journal.now() + heard.run_s),
            time_error_s=heard.error_s,
            step=step_name,
            step_number=step_number,
            message_hex=reading.message_hex,
            faults="; ".join(fault.text for fault in reading.faults) or None,
            notes=_notes_cell(heard),
            fault_codes=" ".join(fault.code for fault in reading.faults) or None,
            loss_codes=" ".join(reading.loss_codes) or None,
            anomalies="; ".join(anomaly.text for anomaly in reading.anomalies) or None,
            anomaly_codes=" ".join(anomaly.code for anomaly in reading.anomalies) or None,
            wake_up=heard.wake_up,
            digest=heard.digest,
            schedule=schedule or None,
        )

    def _latest_distress(self) -> list[BurstRow]:
        """Returns as many of the latest distress bursts as the live check looks at."""
        start_s = min(self._journal.commanded.on_s or 0, self.recent[-1].run_s)
        newest_first = (row for row in reversed(self.recent) if row.time_s is not None and _counts(row, start_s))
        rows = list(islice(newest_first, LOOK_BACK))
        rows.reverse()
        return rows

    def _keep_if_wanted(self, row: BurstRow, failing: bool) -> None:
        rack = self._station.rack
        hour = row.run_s // 3600
        # A finding needs a plot, so the first capture of each kind of anomaly is always kept.
        is_a_new_anomaly = row.anomaly_codes not in self._anomalies_kept
        self._anomalies_kept.add(row.anomaly_codes)
        if self.count == 1:
            self.keep_capture("first")
        elif failing and (self._failing_kept < rack.failing_captures or is_a_new_anomaly):
            self._failing_kept += 1
            self.keep_capture("failing")
        elif hour != self._hour:
            self.keep_capture("hourly")
        elif rack.keep_captures == "all":
            self.keep_capture("burst")
        self._hour = hour

    def _values_of_rows(self, row: BurstRow, was_checked: bool) -> dict[Hashable, float]:
        """Returns the burst's values that a row of the report shows, each with the part of the run that it is for."""
        if self.step is None or row.wake_up:
            return {}
        requirements = self._journal.requirements
        procedure = self._journal.record.procedure
        checked = self._limit_watch.values if was_checked else {}
        if procedure in LONG_RUNS:
            # A lifetime's rows end with the declared time, which may be within a step.
            is_in_time = procedure != "lifetime" or (row.time_s or 0) <= requirements.lifetime_s
            part = (self._limit_watch.step is not None, is_in_time)
            return values_in_a_long_run(checked, self.step, part, requirements)
        if procedure == "constant-temperature":
            only_followed = self._station.rack.keep_captures == "few"
            return values_in_a_set(row.values, checked, self.step, only_followed, requirements)
        return {}

    def _keep_if_extreme(self, row: BurstRow, was_checked: bool) -> None:
        """Keeps the capture of a new least or greatest value, and gives up the one that it has beaten."""
        self._extremes.add(row.burst, self._values_of_rows(row, was_checked))
        wanted = self._extremes.bursts
        if row.burst in wanted and self._last_kept != row.burst:
            self._write_capture("extreme")
            self._extremes_kept.add(row.burst)
        for burst in self._extremes_kept - wanted:
            captures.give_up(self._journal.record.folder, burst, "extreme")
        self._extremes_kept &= wanted

    def keep_capture(self, why: str) -> None:
        """Writes the latest capture to the disk, unless it is there already."""
        spared = self._station.rack.keep_captures == "few" and why in ("hourly", "last")
        if self.capture is None or self._last_kept == self.count or spared:
            return
        self._last_kept = self.count
        self._write_capture(why)

    def _write_capture(self, why: str) -> None:
        assert self.capture
        row = self.recent[-1]
        time_utc = row.time_utc or ""
        losses = (row.loss_codes or "").split()
        unproven = sorted({*self._unproven, *(scale for code, scale in _LOST_SCALES.items() if code in losses)})
        if not captures.keep(self._journal.record.folder, self.count, why, self.capture, time_utc, unproven):
            text = "the disk is nearly full: captures are given up"
            self._journal.event(EventCode.DISK, text, tell=True, once="disk")

    def since(self, start_s: float) -> list[BurstRow]:
        """Returns the recent bursts since a time, without a self-test at activation."""
        return [row for row in self.recent if _counts(row, start_s)]

    def consecutive(self, start_s: float, timing: bool) -> list[BurstRow]:
        """Returns the latest consecutive bursts since a time. With `timing`, their times must be sure too."""
        rows = []
        for row in reversed(self.since(start_s)):
            badly_timed = (row.time_error_s or 0) > LARGEST_PERIOD_ERROR_S / 2
            if row.series != self._journal.series or (timing and badly_timed):
                break
            rows.append(row)
        rows.reverse()
        return rows
