"""Commits each burst, shows it to the referee, and keeps captures as evidence."""

from collections import deque
from itertools import islice

from bench.acquisition.source import BurstSource, HeardBurst
from bench.analysis.capture import Capture
from bench.analysis.timing import VAGUEST_PERIOD_S
from bench.rack.station import Station
from bench.record import captures, writer
from bench.record.campaign import iso
from bench.record.codes import EventCode
from bench.record.journal import Taken
from bench.record.rows import BurstRow
from bench.runner.journal import Journal
from bench.runner.loop.climate import Climate
from bench.runner.loop.referee import LOOK_BACK, Referee
from bench.standards.schedule import CANCELLATION
from bench.steps import AnyStep

_WAKE_UP = "a self-test at activation"
_RECENT = 200


def _counts(row: BurstRow, start_s: float) -> bool:
    return row.run_s >= start_s and not row.wake_up


class BurstLog:
    def __init__(self, station: Station, journal: Journal, climate: Climate, referee: Referee) -> None:
        self._station, self._journal, self._climate, record = station, journal, climate, journal.record
        self.count = record.burst_count
        self.recent = deque(record.last_bursts(_RECENT), maxlen=_RECENT)
        self._referee = referee
        self.taken: Taken[AnyStep] | None = None  # the step that the bursts belong to
        self.capture: Capture | None = None
        self._kept = 0
        self._hour = self.recent[-1].run_s // 3600 if self.recent else None
        self._failing = len(captures.kept(record.folder, "failing"))

    def take_from(self, source: BurstSource) -> None:
        """A burst is on the disk before the source lets go of it."""
        while heard := source.poll():
            self._add(heard, source.coverage.number)

    def _schedule_of(self, heard: HeardBurst) -> str:
        """A cancellation message that was under way as a new trigger came is still one."""
        commanded, last = self._journal.commanded, self.recent[-1] if self.recent else None
        early = heard.run_s < (commanded.origin_s or 0) + self._referee.switch_error_s
        repeated = last is not None and (last.schedule, last.message_hex) == (CANCELLATION, heard.reading.message_hex)
        return CANCELLATION if early and repeated else commanded.schedule

    def _add(self, heard: HeardBurst, number: int | None) -> None:
        journal, reading, schedule = self._journal, heard.reading, self._schedule_of(heard)
        on_s = None if schedule == CANCELLATION else journal.commanded.on_s
        series, sample = journal.series, self._climate.read()
        values = dict(reading.values)
        if sample.temperature_c is not None:
            values["temperature_c"] = sample.temperature_c
        if on_s is not None and journal.requirements.phased:
            values["schedule_s"] = heard.run_s - (journal.commanded.origin_s or 0)
            values |= {} if number is None else {"schedule_number": number}
        notes = [note.text for note in reading.notes]
        if heard.wake_up:
            notes.insert(0, _WAKE_UP)
        row = BurstRow(
            burst=self.count + 1,
            run_s=heard.run_s,
            series=series,
            values=values,
            time_s=None if on_s is None else heard.run_s - on_s,
            time_utc=iso(self._station.clock.utc() - journal.now() + heard.run_s),
            time_error_s=heard.error_s,
            step=self.taken.step.name if self.taken else "",
            step_number=self.taken.number if self.taken else None,
            message_hex=reading.message_hex,
            faults="; ".join(fault.text for fault in reading.faults) or None,
            notes="; ".join(notes) or None,
            fault_codes=" ".join(fault.code for fault in reading.faults) or None,
            loss_codes=" ".join(reading.loss_codes) or None,
            wake_up=heard.wake_up,
            digest=heard.digest,
            schedule=schedule or None,
        )
        self.count += 1
        self.recent.append(row)
        self.capture = heard.measurement.capture
        self._climate.log(sample, writer.burst_row(row))
        if heard.wake_up:
            journal.event(
                EventCode.WAKE_UP, "the beacon sent a self-test burst at activation; it is not judged", once="wake-up"
            )
        self._keep(
            row, not heard.wake_up and on_s is not None and self._referee.judge(self._distress(min(on_s, row.run_s)))
        )

    def _distress(self, start_s: float) -> list[BurstRow]:
        """As many of the latest as the referee looks at."""
        latest = (row for row in reversed(self.recent) if row.time_s is not None and _counts(row, start_s))
        return list(islice(latest, LOOK_BACK))[::-1]

    def _keep(self, row: BurstRow, failing: bool) -> None:
        rack, hour = self._station.rack, row.run_s // 3600
        if self.count == 1:
            self.keep("first")
        elif (failing or row.faults) and self._failing < rack.failing_captures:
            self._failing += 1
            self.keep("failing")
        elif hour != self._hour:
            self.keep("hourly")
        elif rack.keep_captures == "all":
            self.keep("burst")
        self._hour = hour

    def keep(self, why: str) -> None:
        """The latest capture, unless it is kept already."""
        spared = self._station.rack.keep_captures == "few" and why in ("hourly", "last")
        if self.capture is None or self._kept == self.count or spared:
            return
        self._kept, folder = self.count, self._journal.record.folder
        if not captures.keep(folder, self.count, why, self.capture, self.recent[-1].time_utc or ""):
            self._journal.event(
                EventCode.DISK, "the disk is nearly full: captures are given up", tell=True, once="disk"
            )

    def since(self, start_s: float) -> list[BurstRow]:
        """Less a self-test at activation."""
        return [row for row in self.recent if _counts(row, start_s)]

    def streak(self, start_s: float, timing: bool) -> list[BurstRow]:
        """The latest consecutive bursts since a time; with `timing`, only those whose times are sure."""
        streak: list[BurstRow] = []
        for row in reversed(self.since(start_s)):
            if row.series != self._journal.series or (timing and (row.time_error_s or 0) > VAGUEST_PERIOD_S / 2):
                break
            streak.insert(0, row)
        return streak
