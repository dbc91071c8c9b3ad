"""Keeps the beacon's navigation input at the position that was commanded, and a return-link message on the air."""

from contextlib import suppress
from math import inf
from typing import Any

from bench.errors import RackError
from bench.message.return_link import short_reply
from bench.rack.roles import GivesFlight, SendsReturnLink, SimulatesGnss
from bench.rack.station import Station
from bench.record.codes import GapKind
from bench.record.journal import Fix
from bench.runner.journal import Journal
from bench.steps import Flight, Position

_REPLY_EVERY_S = 60.0
_RETRY_S = 2.0


class NavigationInput:
    def __init__(self, station: Station, journal: Journal) -> None:
        self._station, self._journal = station, journal
        self._due_s, self._good_s = -inf, journal.now()
        self._replied_s: float | None = -inf if journal.record.starts else None  # None while none is on the air

    @property
    def delivered(self) -> bool:
        return GapKind.GNSS not in self._journal.open_gaps

    def give(self, position: Position | None, move_every_s: float | None, flight: Flight | None) -> None:
        journal = self._journal
        moving = (journal.now(), move_every_s) if move_every_s else None
        journal.command(position=position, moving=moving, flight=flight, given_s=journal.now())
        self._at_once()

    def reply(self, reply: tuple[str, int] | None) -> None:
        self._journal.command(reply=reply)
        self._replied_s = -inf
        self._at_once()

    def _at_once(self) -> None:
        self._journal.close_gap(GapKind.GNSS)
        self._due_s, self._good_s = -inf, self._journal.now()
        self.feed()

    def _send(self, output: Any, fix: Fix | None) -> None:
        now, reply, utc_s = self._journal.now(), self._journal.commanded.reply, self._station.clock.utc()
        if fix is None:
            output.silence()
        elif isinstance(output, GivesFlight):
            output.fly(fix, utc_s)
        else:  # a laboratory's own driver may know no altitude
            output.report(fix.position, utc_s)
        if (
            self._replied_s is not None
            and now - self._replied_s >= _REPLY_EVERY_S
            and isinstance(output, SendsReturnLink)
        ):
            output.reply(short_reply(*reply) if reply else None)
            self._replied_s = now if reply else None

    def feed(self) -> float:
        """Returns when it is next due."""
        journal, gnss, now = self._journal, self._station.gnss, self._journal.now()
        fix = journal.commanded.fix_at(now)
        if gnss is None or (journal.commanded.given_s is None and fix is None):
            return inf
        holds = isinstance(gnss.driver, SimulatesGnss)  # a simulator, which goes on by itself
        if fix is None and not holds:
            return inf
        if now < self._due_s - 1e-6:
            return self._due_s
        interval_s = float(gnss.driver.options.get("interval_s", 1.0))
        if fix and (fix.north_m_s or fix.climb_m_s or not holds):
            interval_s = min(interval_s, journal.requirements.edition.get("fresh_s", inf) / 2)
        self._due_s = now + interval_s if fix else inf
        with suppress(RackError):
            # A simulator that had stopped is mended at the second attempt, so the first must tell.
            (gnss.once if holds else gnss.do)(lambda output: self._send(output, fix))
        if gnss.up:
            journal.close_gap(GapKind.GNSS)
            self._good_s = now
        else:
            journal.open_gap(GapKind.GNSS, gnss.error, self._good_s if holds else now)
            self._due_s = min(self._due_s, now + _RETRY_S)
        return self._due_s
