"""Commits each burst, keeps captures as evidence, and follows the margins as they come."""

from collections import deque

import numpy as np

from bench.analysis.capture import Capture
from bench.analysis.stability import STABILITY, WINDOW, windows
from bench.families.requirements import MEDIUM_TERM
from bench.rack.station import Station
from bench.record import captures, writer
from bench.record.campaign import iso
from bench.record.journal import Taken
from bench.record.rows import BurstRow
from bench.record.status import Margin
from bench.record.stored_run import PERIOD_ERROR_S
from bench.runner.journal import Journal
from bench.runner.loop.climate import Climate
from bench.runner.sources.source import Heard, Source
from bench.steps import AnyStep, Measure, Ramp

_WINDOW_INPUTS = ("time_s", "f1_hz", "f2_hz", "f3_hz", "series")
_RECENT = 200


class BurstLog:
    def __init__(self, station: Station, journal: Journal, climate: Climate) -> None:
        self._station, self._journal, self._climate, record = station, journal, climate, journal.record
        self.count = record.burst_count
        self.recent = deque(record.last_bursts(_RECENT), maxlen=_RECENT)
        self.margins: dict[str, Margin] = {}
        self.taken: Taken[AnyStep] | None = None  # the step that the bursts belong to
        self.failed_s = max((event.run_s for event in record.events("failure")), default=None)
        self.capture: Capture | None = None
        self._kept = 0
        self._hour = self.recent[-1].run_s // 3600 if self.recent else None
        self._failing = len(captures.kept(record.folder, "failing"))

    @property
    def judged_step(self) -> Measure | Ramp | None:
        """The step, while it has a slope limit."""
        step = self.taken.step if self.taken else None
        return step if isinstance(step, Measure | Ramp) and step.slope else None

    def take_from(self, source: Source) -> None:
        """A burst is on the disk before the source lets go of it."""
        while heard := source.poll():
            self._add(heard)

    def _add(self, heard: Heard) -> None:
        journal, reading, on_s = self._journal, heard.reading, self._journal.commanded.on_s
        series, sample = journal.series, self._climate.read()
        values = dict(reading.values)
        if sample.temperature_c is not None:
            values["temperature_c"] = sample.temperature_c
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
            faults=reading.faults,
            notes=reading.notes,
            digest=heard.digest,
        )
        self.count += 1
        self.recent.append(row)
        self.capture = heard.capture
        self._climate.log(sample, writer.burst_row(row))
        self._keep(row, self._judge(row))

    def _judge(self, row: BurstRow) -> bool:
        journal, requirements, step = self._journal, self._journal.requirements, self.judged_step
        if step is None or step.slope is None:
            self.margins = {}
            return False
        applied = {name: requirements.limits[name] for name in requirements.family.followed}
        applied["slope_per_min"] = requirements.limits[step.slope]
        last = [self.recent[index].columns() for index in range(-min(WINDOW, len(self.recent)), 0)]
        values = dict(row.values)
        if self.recent[-len(last)].run_s >= (journal.commanded.judged_from_s or 0):
            found = windows(*(np.array([one.get(name) for one in last], float) for name in _WINDOW_INPUTS))
            values |= {name: float(found[name][-1]) for name in STABILITY if not np.isnan(found[name][-1])}
        if isinstance(step, Measure) and step.excused_s is not None and (row.time_s or 0) <= step.excused_s:
            applied = {name: limit for name, limit in applied.items() if name not in MEDIUM_TERM}
        if requirements.power_disputed(values.get("meter_dbm", np.nan), values.get("analyzer_dbm", np.nan)):
            del applied["power_dbm"]
        self.margins = {
            name: Margin(values[name], limit.margin(values[name])) for name, limit in applied.items() if name in values
        }
        failures = requirements.failures({**row.columns(), **values}, applied)
        # At the wrong temperature a reading outside its limit says nothing sure about the beacon.
        if failures and "temperature" not in journal.open_gaps:
            self.fail(f"burst {row.burst} is out of limits: {'; '.join(failures)}")
        return bool(failures)

    def fail(self, text: str) -> None:
        self.failed_s = self._journal.now()
        self._journal.event("failure", f"FAILURE: {text}", tell=True, once="failure")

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
        if self.capture is None or self._kept == self.count:
            return
        self._kept, folder = self.count, self._journal.record.folder
        if not captures.keep(folder, self.count, why, self.capture, self.recent[-1].time_utc or ""):
            self._journal.event("disk", "the disk is nearly full: captures are given up", tell=True, once="disk")

    def since(self, start_s: float) -> list[BurstRow]:
        return [row for row in self.recent if row.run_s >= start_s]

    def streak(self, start_s: float, timing: bool) -> list[BurstRow]:
        """The latest consecutive bursts since a time; with `timing`, only those whose times are sure."""
        streak: list[BurstRow] = []
        for row in reversed(self.since(start_s)):
            if row.series != self._journal.series or (timing and (row.time_error_s or 0) > PERIOD_ERROR_S / 2):
                break
            streak.insert(0, row)
        return streak
