"""The log of a live run: its time, its events and gaps, and what the rack was last commanded to do."""

import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from bench.rack.connection import Connection
from bench.rack.station import Station
from bench.record import writer
from bench.record.causes import in_words
from bench.record.codes import EntryKind, EventCode, GapKind
from bench.record.description import Description
from bench.record.journal import Gap
from bench.record.stored_run import RunRecord
from bench.standards.schedule import Schedule


class RunLog:
    """Appends to the journal of a record, and shows each event. Its times are seconds since the run began."""

    def __init__(self, record: RunRecord, station: Station, show: Callable[[str], None], run_s: float) -> None:
        """`record` is the run as it stands on the disk, and `run_s` is the run's time now."""
        self.record = record
        self.requirements = record.requirements
        self.writer = writer.Writer(record.folder, rehearsal=station.rack.simulation is not None)
        self.writer.tell_of_damage = partial(self.say, tell=True)
        self._clock = station.clock
        self._show = show
        self._origin = self._clock.now() - run_s
        self.hears_one_beacon = True  # or else, as from the reference loop, no signal is foreign
        self.commanded = record.last_commanded
        self.open_gaps = {gap.kind: gap for gap in record.gaps if gap.open}
        self._closed_gaps = [gap for gap in record.gaps if not gap.open]
        self._used_keys = {event.key for event in record.events() if event.key}
        self.event_codes = Counter(event.code for event in record.events())  # of all events so far
        # A series is a stretch of bursts with none lost between them.
        self.series = record.series
        for row in record.last_bursts(1):
            self.series = max(self.series, row.series)
        for connection in station.connections.values():
            connection.report = self._link_changed

    def now(self) -> float:
        return self._clock.now() - self._origin

    def to_clock(self, run_s: float) -> float:
        """Returns the station clock's reading at a time of the run."""
        return run_s + self._origin

    def from_clock(self, clock_s: float) -> float:
        """Returns the time of the run at a reading of the station's clock."""
        return clock_s - self._origin

    @property
    def schedule(self) -> Schedule:
        """The schedule that the beacon should be keeping now."""
        return self.requirements.schedules[self.commanded.schedule]

    def write(self, kind: EntryKind, /, **data: Any) -> None:
        self.writer.commit(writer.entry(self.now(), kind, data))

    def command(self, **changes: Any) -> None:
        """Records what the rack is about to be told, so that a resume knows of it."""
        self.commanded = replace(self.commanded, **changes)
        self.write(EntryKind.SITUATION, **asdict(self.commanded))

    def event(self, code: EventCode, text: str, *, tell: bool = False, once: str | None = None, **data: Any) -> None:
        """Records and shows an event. With `once`, only the first event of that key in the run counts."""
        if once in self._used_keys:
            return
        if once:
            self._used_keys.add(once)
            data["key"] = once
        self.event_codes[code] += 1
        self.write(EntryKind.EVENT, code=code, text=text, **data)
        self.say(text, tell=tell)

    def say(self, text: str, *, tell: bool = False) -> None:
        """Shows a text. `tell` marks one that should also reach somebody who is not there."""
        self._show(text)

    def _next_series(self) -> writer.Statement:
        self.series += 1
        return writer.entry(self.now(), EntryKind.SERIES, {"series": self.series})

    def break_series(self) -> None:
        """Records that a burst may be lost between the last one and the next."""
        self.writer.commit(self._next_series())

    def open_gap(self, kind: GapKind, cause: str, start_s: float) -> None:
        """Begins a gap, unless one of that kind is open."""
        if kind in self.open_gaps:
            return
        self.open_gaps[kind] = Gap(kind, cause, start_s, start_s, open=True)
        entry = writer.entry(self.now(), EntryKind.GAP, {"kind": kind, "cause": cause, "start_s": start_s})
        self.writer.commit(entry, self._next_series())
        self.say(f"gap: {in_words(cause)}")

    def close_gap(self, kind: GapKind, end_s: float | None = None) -> None:
        """Ends the gap of that kind, if one is open. By default it ends now."""
        if kind not in self.open_gaps:
            return
        if end_s is None:
            end_s = self.now()
        gap = self.open_gaps.pop(kind)
        self._closed_gaps.append(replace(gap, end_s=end_s, open=False))
        entry = writer.entry(self.now(), EntryKind.GAP_END, {"kind": kind, "end_s": end_s})
        self.writer.commit(entry, self._next_series())
        self.say(f"the gap has ended after {end_s - gap.start_s:.0f} s")

    @property
    def gaps(self) -> list[Gap]:
        """All gaps so far. Those that are open reach until now."""
        still_open = [replace(gap, end_s=self.now()) for gap in self.open_gaps.values()]
        return self._closed_gaps + still_open

    def _link_changed(self, connection: Connection[Any]) -> None:
        if connection.up:
            self.event(EventCode.LINK_BACK, f"{connection.role} answers again")
        else:
            self.event(EventCode.LINK_LOST, connection.error)


@contextmanager
def scratch_log(station: Station, about: Description, show: Callable[[str], None]) -> Iterator[RunLog]:
    """Yields the log of a run that is not kept, so that a check can take its bursts just as a run does."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        record = RunRecord(writer.create_run(Path(scratch), about))
        log = RunLog(record, station, show, run_s=0)
        with closing(log.writer):
            try:
                yield log
            finally:
                station.stop_reporting()
