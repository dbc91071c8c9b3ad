"""Keeps the beacon's navigation input fed with the position that was commanded."""

from contextlib import suppress
from math import inf
from typing import Any

from bench.errors import RackError
from bench.rack.station import Station
from bench.record.journal import Fix
from bench.runner.journal import Journal
from bench.steps import Flight, Position


def _send(output: Any, fix: Fix, utc_s: float) -> None:
    """A laboratory's own driver may know no altitude."""
    if hasattr(output, "fly"):
        output.fly(fix, utc_s)
    else:
        output.report(fix.position, utc_s)


class NavigationInput:
    def __init__(self, station: Station, journal: Journal) -> None:
        self._station, self._journal = station, journal
        self._due_s = -inf

    def give(self, position: Position | None, move_every_s: float | None, flight: Flight | None) -> None:
        journal = self._journal
        moving = (journal.now(), move_every_s) if move_every_s else None
        journal.command(position=position, moving=moving, flight=flight, flown_from_s=journal.now())
        journal.close_gap("gnss")
        self._due_s = -inf
        self.feed()

    def feed(self) -> float:
        """Returns when it is next due."""
        journal, gnss = self._journal, self._station.gnss
        fix = journal.commanded.fix_at(journal.now())
        if gnss is None or fix is None:
            return inf
        if journal.now() >= self._due_s - 1e-6:
            longest_s = journal.requirements.edition.get("fresh_s", inf) / 2
            self._due_s = journal.now() + min(float(gnss.driver.options.get("interval_s", 1.0)), longest_s)
            with suppress(RackError):
                gnss.do(lambda output: _send(output, fix, self._station.clock.utc()))
        if gnss.up:
            journal.close_gap("gnss")
        else:
            journal.open_gap("gnss", gnss.error, journal.now())
        return self._due_s
