"""The journal of a live run: its time, its events and gaps, and what the rack was last asked for."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

from bench.rack.station import Connection, Station
from bench.record import writer
from bench.record.causes import in_words
from bench.record.journal import FAILURES, Gap
from bench.record.stored_run import RunRecord
from bench.runner.unattended.ended import Ended
from bench.runner.unattended.notify import Notifier
from bench.standards.schedule import Schedule


class Journal:
    def __init__(
        self, record: RunRecord, station: Station, notifier: Notifier, show: Callable[[str], None], run_s: float
    ) -> None:
        self.record, self._station, self._clock = record, station, station.clock
        self.requirements = record.requirements
        self.writer = writer.Writer(record.folder, rehearsal=station.rack.simulation is not None)
        self._notifier, self._show = notifier, show
        self._origin = self._clock.now() - run_s
        self.commanded = record.last_commanded
        self.open_gaps = {gap.kind: gap for gap in record.gaps if gap.open}
        self._closed_gaps = [gap for gap in record.gaps if not gap.open]
        self._told = {event.key for event in record.events() if event.key}
        # A series is a stretch of bursts with none lost between them.
        self.series = max([record.series, *(row.series for row in record.last_bursts(1))])
        for connection in station.connections.values():
            connection.report = self._link_changed

    def now(self) -> float:
        return self._clock.now() - self._origin

    @property
    def schedule(self) -> Schedule:
        """The one that the beacon should be keeping now."""
        return self.requirements.schedules[self.commanded.schedule]

    def absolute(self, run_s: float) -> float:
        return run_s + self._origin

    def log(self, kind: str, /, **data: Any) -> None:
        self.writer.commit(writer.entry(self.now(), kind, data))

    def command(self, **changes: Any) -> None:
        """Called before the rack is told, so that a resume knows of it."""
        self.commanded = replace(self.commanded, **changes)
        self.log("situation", **asdict(self.commanded))

    def event(self, code: str, text: str, *, tell: bool = False, once: str | None = None, **data: Any) -> None:
        """With `once`, only the first event of that key in the run counts."""
        if once in self._told:
            return
        if once:
            self._told.add(once)
            data["key"] = once
        self.log("event", code=code, text=text, **data)
        self.say(text, tell=tell)

    @property
    def has_told_of_failure(self) -> bool:
        return any(key.startswith(FAILURES) for key in self._told)

    def say(self, text: str, *, tell: bool = False) -> None:
        self._show(text)
        if tell:
            beacon = self.requirements.beacon
            self._notifier.tell(f"t007: {beacon.model} {beacon.serial}, {self.record.procedure}", text)

    def beat(self) -> None:
        self._notifier.beat(self._clock.now())
        if self._notifier.beat_failed:
            self.event("heartbeat", "the heartbeat address did not take a call", tell=True, once="heartbeat")

    def _break(self) -> writer.Statement:
        self.series += 1
        return writer.entry(self.now(), "series", {"series": self.series})

    def break_series(self) -> None:
        self.writer.commit(self._break())

    def open_gap(self, kind: str, cause: str, start_s: float) -> None:
        if kind not in self.open_gaps:
            self.open_gaps[kind] = Gap(kind, cause, start_s, start_s, open=True)
            data = {"kind": kind, "cause": cause, "start_s": start_s}
            self.writer.commit(writer.entry(self.now(), "gap", data), self._break())
            self.say(f"gap: {in_words(cause)}")

    def close_gap(self, kind: str, end_s: float | None = None) -> None:
        if kind in self.open_gaps:
            gap, end_s = self.open_gaps.pop(kind), self.now() if end_s is None else end_s
            self._closed_gaps.append(replace(gap, end_s=end_s, open=False))
            self.writer.commit(writer.entry(self.now(), "gap_end", {"kind": kind, "end_s": end_s}), self._break())
            self.say(f"the gap has ended after {end_s - gap.start_s:.0f} s")

    @property
    def gaps(self) -> list[Gap]:
        return [*self._closed_gaps, *(replace(gap, end_s=self.now()) for gap in self.open_gaps.values())]

    def cannot_pass(self, why: str) -> None:
        """The run goes on, since it may yet show a failure. But somebody may prefer to save the battery."""
        text = f"the run CAN NO LONGER PASS: {why}. It goes on; t007 stop ends it"
        self.event("hopeless", text, tell=True, once="hopeless")

    def _link_changed(self, connection: Connection[Any]) -> None:
        if connection.up:
            self.event("link_back", f"{connection.role} answers again")
        else:
            self.event("link_lost", connection.error)

    def watch_outages(self) -> None:
        """Tells of a long outage in good time, and gives up on one that has no end."""
        now = self.now()
        outages = [(f"a gap ({kind})", gap.start_s, True) for kind, gap in self.open_gaps.items()]
        for connection in self._station.connections.values():
            if connection in self._station.axes and not self.commanded.ranging:
                continue
            if connection.away_since is not None:
                outages.append((f"the outage of the {connection.role}", connection.away_since - self._origin, False))
        for what, start_s, vital in outages:
            if now - start_s > self.requirements.edition["gap_longest_s"] / 2:
                text = f"{what} has lasted {(now - start_s) / 60:.0f} min"
                self.event("outage", text, tell=True, once=f"{what} {start_s:.0f}")
                if vital and now - start_s > self._station.rack.give_up_h * 3600:
                    raise Ended(f"{text}; mend the rack and run the procedure again")
