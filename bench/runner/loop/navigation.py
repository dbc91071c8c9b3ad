"""Keeps the beacon's navigation input fed with the position that was commanded."""

from contextlib import suppress
from math import inf

from bench.errors import RackError
from bench.rack.station import Station
from bench.runner.journal import Journal
from bench.steps import Position


class NavigationInput:
    def __init__(self, station: Station, journal: Journal) -> None:
        self._station, self._journal = station, journal
        self._due_s = -inf

    def give(self, position: Position | None, move_every_s: float | None) -> None:
        journal = self._journal
        journal.command(position=position, moving=(journal.now(), move_every_s) if move_every_s else None)
        journal.close_gap("gnss")
        self._due_s = -inf
        self.feed()

    def feed(self) -> float:
        """Returns when it is next due."""
        journal, gnss = self._journal, self._station.gnss
        position = journal.commanded.position_at(journal.now())
        if gnss is None or position is None:
            return inf
        if journal.now() >= self._due_s - 1e-6:
            self._due_s = journal.now() + float(gnss.driver.options.get("interval_s", 1.0))
            with suppress(RackError):
                gnss.do(lambda output: output.report(position, self._station.clock.utc()))
        if gnss.up:
            journal.close_gap("gnss")
        else:
            journal.open_gap("gnss", gnss.error, journal.now())
        return self._due_s
