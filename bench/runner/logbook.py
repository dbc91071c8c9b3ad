"""Commits each burst, keeps captures as evidence, and follows the margins as they come."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from bench.analysis.capture import Capture
from bench.analysis.stability import STABILITY, WINDOW, windows
from bench.editions.edition import Limit
from bench.editions.requirements import FOLLOWED, MEDIUM_TERM
from bench.record import captures, writer
from bench.record.campaign import iso
from bench.record.run import PERIOD_ERROR_S
from bench.runner.climate import Climate
from bench.runner.readings import Readings
from bench.runner.session import Session
from bench.runner.watch import Caught

_WINDOW_INPUTS = ("time_s", "f1_hz", "f2_hz", "f3_hz", "series")
_RECENT = 200


class Logbook:
    def __init__(self, session: Session, readings: Readings, climate: Climate) -> None:
        self._session, self._readings, self._climate = session, readings, climate
        self.count = session.record.burst_count
        self.recent = deque(session.record.rows("bursts", last=_RECENT), maxlen=_RECENT)
        self.margins: dict[str, dict[str, float]] = {}
        self.step = ""
        self.judging: Mapping[str, Any] = {}  # the arguments of the step, while it has a slope limit
        self.failed_s = max((entry.run_s for entry in session.record.events("failure")), default=None)
        self.capture: Capture | None = None
        self._kept = 0
        self._hour = self.recent[-1]["run_s"] // 3600 if self.recent else None
        self._failing = len(captures.kept(session.record.folder, "failing"))

    def add(self, caught: Caught) -> None:
        session, on_s = self._session, self._session.situation.on_s
        previous_s = self.recent[-1]["run_s"] if self.recent else caught.run_s
        overload = caught.health.overload or caught.burst.clipped
        for kind, bad, cause in (
            ("reference", not caught.health.reference_ok, "the analyzer was not surely locked to its reference"),
            ("overload", overload, "the analyzer's input was overloaded; check loss_db"),
        ):
            if bad:
                session.open_gap(kind, cause, max(previous_s, on_s or 0, caught.run_s - 60))
            else:
                session.close_gap(kind, caught.run_s - caught.error_s - 0.001)
        row = self._readings.row(caught.burst, caught.health) | {
            "burst": self.count + 1,
            "run_s": caught.run_s,
            "time_s": None if on_s is None else caught.run_s - on_s,
            "time_utc": iso(session.clock.utc() - session.now() + caught.run_s),
            "time_error_s": caught.error_s,
            "step": self.step,
            "series": session.series,
            "digest": caught.digest,
        }
        self.count += 1
        self.recent.append(row)
        self.capture = caught.capture
        self._climate.sample(lambda temperature_c: writer.burst_row(row | {"temperature_c": temperature_c}))
        self._keep(row, self._judge(row))

    def _judge(self, row: dict[str, Any]) -> bool:
        session, limits = self._session, self._session.requirements.limits
        if not self.judging:
            self.margins = {}
            return False
        names = {name: self.judging["slope"] if name == "slope_per_min" else name for name in FOLLOWED}
        applied: dict[str, Limit] = {name: limits[key] for name, key in names.items()}
        last = [self.recent[index] for index in range(-min(WINDOW, len(self.recent)), 0)]
        values = dict(row)
        if last[0]["run_s"] >= (session.situation.judged_from_s or 0):
            found = windows(*(np.array([one.get(name) for one in last], float) for name in _WINDOW_INPUTS))
            values |= {name: float(found[name][-1]) for name in STABILITY if not np.isnan(found[name][-1])}
        if (row["time_s"] or 0) <= self.judging.get("excused_s", -1):
            applied = {name: limit for name, limit in applied.items() if name not in MEDIUM_TERM}
        if session.requirements.power_disputed(row.get("meter_dbm", np.nan), row["analyzer_dbm"] or np.nan):
            del applied["power_dbm"]
        self.margins = {
            name: {"value": values[name], "margin": limit.margin(values[name])}
            for name, limit in applied.items()
            if values.get(name) is not None
        }
        failures = session.requirements.failures(values, applied)
        # At the wrong temperature a reading outside its limit says nothing sure about the beacon.
        if failures and "temperature" not in session.open_gaps:
            self.fail(f"burst {row['burst']} is out of limits: {'; '.join(failures)}")
        return bool(failures)

    def fail(self, text: str) -> None:
        self.failed_s = self._session.now()
        self._session.event("failure", f"FAILURE: {text}", tell=True, once="failure")

    def _keep(self, row: dict[str, Any], failing: bool) -> None:
        rack, hour = self._session.station.rack, row["run_s"] // 3600
        if self.count == 1:
            self.keep("first")
        elif (failing or row["faults"]) and self._failing < rack.failing_captures:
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
        self._kept = self.count
        if not captures.keep(self._session.record.folder, self.count, why, self.capture, self.recent[-1]["time_utc"]):
            self._session.event("disk", "the disk is nearly full: captures are given up", tell=True, once="disk")

    def since(self, start_s: float) -> list[dict[str, Any]]:
        return [row for row in self.recent if row["run_s"] >= start_s]

    def streak(self, start_s: float, timing: bool) -> list[dict[str, Any]]:
        """The latest consecutive bursts since a time; with `timing`, only those whose times are sure."""
        streak: list[dict[str, Any]] = []
        for row in reversed(self.since(start_s)):
            if row["series"] != self._session.series or (timing and row["time_error_s"] > PERIOD_ERROR_S / 2):
                break
            streak.insert(0, row)
        return streak
