"""What the parts of a live run share: its time, its journal, its gaps, and how the rack was left."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

from bench.editions.requirements import Requirements
from bench.errors import BenchError
from bench.rack.station import Connection, Station
from bench.record import writer
from bench.record.run import RunRecord
from bench.runner.notify import Notifier


class Ended(BenchError):
    """The run ends before its procedure does, in this state."""

    def __init__(self, reason: str, state: str = "stopped") -> None:
        super().__init__(reason)
        self.state = state


@dataclass(frozen=True)
class Situation:
    """What the bench has asked of the rack. It is journalled before it is done, so a resume knows it."""

    on_s: float | None = None
    from_c: float | None = None
    to_c: float | None = None
    ramp_start_s: float = 0.0
    rate_c_per_h: float | None = None
    holding: bool = False  # whether the temperature tolerance applies
    outside_c: float | None = None  # the beacon's soak, while it is not in the chamber
    load: str | None = None
    position: list[float] | None = None
    moving: list[float] | None = None  # since when, and every how many seconds, the position moves on
    judged_from_s: float | None = None

    def position_at(self, now: float) -> tuple[float, float] | None:
        """A moving position goes 11 km towards the equator at each step, and starts over after fifty."""
        if self.position is None:
            return None
        steps = (now - self.moving[0]) // self.moving[1] % 50 if self.moving else 0
        return self.position[0] - steps * (0.1 if self.position[0] > 0 else -0.1), self.position[1]

    def set_point_c(self, now: float) -> float | None:
        if self.to_c is None or self.from_c is None or not self.rate_c_per_h:
            return self.to_c
        moved_c = max(0.0, now - self.ramp_start_s) * self.rate_c_per_h / 3600
        return self.from_c + max(-moved_c, min(moved_c, self.to_c - self.from_c))


class Session:
    def __init__(
        self, record: RunRecord, station: Station, notifier: Notifier, show: Callable[[str], None], run_s: float
    ) -> None:
        self.record, self.station, self.clock = record, station, station.clock
        self.requirements = Requirements(record.edition, record.beacon)
        self.edition = record.edition
        self.writer = writer.Writer(record.folder)
        self._notifier, self._show = notifier, show
        self._origin = self.clock.now() - run_s
        self.situation = Situation(**record.latest("situation"))
        self.open_gaps = {gap.kind: gap.start_s for gap in record.gaps if gap.open}
        self._told = {entry.data["key"] for entry in record.entries("event") if "key" in entry.data}
        last = record.rows("bursts", last=1)
        # A series is a stretch of bursts with none lost between them.
        self.series = int(last[0]["series"]) if last else 0
        breaks = [entry.data["series"] for entry in record.entries("series")]
        self.series = max([self.series, *breaks])
        for connection in station.connections.values():
            connection.report = self._link_changed

    def now(self) -> float:
        return self.clock.now() - self._origin

    def absolute(self, run_s: float) -> float:
        return run_s + self._origin

    def log(self, kind: str, /, **data: Any) -> None:
        self.writer.commit(writer.entry(self.now(), kind, data))

    def change(self, **changes: Any) -> None:
        self.situation = replace(self.situation, **changes)
        self.log("situation", **asdict(self.situation))

    def event(self, code: str, text: str, *, tell: bool = False, once: str | None = None, **data: Any) -> None:
        """With `once`, only the first event of that key in the run counts."""
        if once in self._told:
            return
        if once:
            self._told.add(once)
            data["key"] = once
        self.log("event", code=code, text=text, **data)
        self.say(text, tell=tell)

    def has_told(self, key: str) -> bool:
        return key in self._told

    def say(self, text: str, *, tell: bool = False) -> None:
        self._show(text)
        if tell:
            beacon = self.requirements.beacon
            self._notifier.tell(f"t007: {beacon.model} {beacon.serial}, {self.record.procedure}", text)

    def _break(self) -> writer.Statement:
        self.series += 1
        return writer.entry(self.now(), "series", {"series": self.series})

    def break_series(self) -> None:
        self.writer.commit(self._break())

    def open_gap(self, kind: str, cause: str, start_s: float) -> None:
        if kind not in self.open_gaps:
            self.open_gaps[kind] = start_s
            data = {"kind": kind, "cause": cause, "start_s": start_s}
            self.writer.commit(writer.entry(self.now(), "gap", data), self._break())
            self.say(f"gap: {cause}")

    def close_gap(self, kind: str, end_s: float | None = None) -> None:
        if kind in self.open_gaps:
            start_s, end_s = self.open_gaps.pop(kind), self.now() if end_s is None else end_s
            self.writer.commit(writer.entry(self.now(), "gap_end", {"kind": kind, "end_s": end_s}), self._break())
            self.say(f"the gap has ended after {end_s - start_s:.0f} s")

    def _link_changed(self, connection: Connection[Any]) -> None:
        if connection.up:
            self.event("link_back", f"{connection.role} answers again")
        else:
            self.event("link_lost", connection.error)

    def watch_outages(self) -> None:
        """Tells of a long outage in good time, and gives up on one that has no end."""
        now = self.now()
        outages = [(f"a gap ({kind})", start_s, True) for kind, start_s in self.open_gaps.items()]
        for connection in self.station.connections.values():
            if connection.away_since is not None:
                outages.append((f"the outage of the {connection.role}", connection.away_since - self._origin, False))
        for what, start_s, vital in outages:
            if now - start_s > self.edition["gap_longest_s"] / 2:
                text = f"{what} has lasted {(now - start_s) / 60:.0f} min"
                self.event("outage", text, tell=True, once=f"{what} {start_s:.0f}")
                if vital and now - start_s > self.station.rack.give_up_h * 3600:
                    raise Ended(f"{text}; mend the rack and run the procedure again")
