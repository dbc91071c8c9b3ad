"""Keeps the beacon's navigation input at the position that was commanded, and a return-link message on the air."""

from contextlib import suppress
from functools import partial
from math import inf
from typing import Any

from bench.errors import RackError
from bench.message.return_link import short_reply
from bench.rack.connection import Connection
from bench.rack.roles import GivesFlight, GnssRole, SendsReturnLink, SimulatesGnss
from bench.rack.station import Station
from bench.record.codes import GapKind
from bench.record.journal import Fix
from bench.runner.journal import Journal
from bench.steps import Flight, Position

_REPLY_EVERY_S = 60.0
_RETRY_S = 2.0


class NavigationInput:
    def __init__(self, station: Station, journal: Journal) -> None:
        self._station = station
        self._journal = journal
        # A simulator goes on by itself, whereas a plain output must be fed.
        self._is_simulator = station.gnss is not None and isinstance(station.gnss.driver, SimulatesGnss)
        self._due_s = -inf
        self._last_good_s = journal.now()
        self._replied_s: float | None = (
            None  # when the return-link message was last sent; None while none is on the air
        )
        if journal.record.starts:  # one may be on the air from before the outage
            self._replied_s = -inf

    @property
    def delivered(self) -> bool:
        return GapKind.GNSS not in self._journal.open_gaps

    def give(self, position: Position | None, move_every_s: float | None, flight: Flight | None, by_hand: bool) -> None:
        journal = self._journal
        moving = None
        if move_every_s:
            moving = (journal.now(), move_every_s)
        journal.command(position=position, moving=moving, moved_by_hand=by_hand, flight=flight, given_s=journal.now())
        self._feed_at_once()

    def reply(self, reply: tuple[str, int] | None) -> None:
        """Puts a return-link message of this ID and type on the air, or takes it off."""
        self._journal.command(reply=reply)
        self._replied_s = -inf
        self._feed_at_once()

    def _feed_at_once(self) -> None:
        self._journal.close_gap(GapKind.GNSS)
        self._due_s = -inf
        self._last_good_s = self._journal.now()
        self.feed()

    def _send(self, fix: Fix | None, output: Any) -> None:
        now = self._journal.now()
        utc_s = self._station.clock.utc()
        if fix is None:
            output.silence()
        elif isinstance(output, GivesFlight):
            output.fly(fix, utc_s)
        else:  # a laboratory's own driver may know no altitude
            output.report(fix.position, utc_s)
        reply_due = self._replied_s is not None and now - self._replied_s >= _REPLY_EVERY_S
        if reply_due and isinstance(output, SendsReturnLink):
            if reply := self._journal.commanded.reply:
                output.reply(short_reply(*reply))
                self._replied_s = now
            else:
                output.reply(None)
                self._replied_s = None

    def _interval_s(self, gnss: Connection[GnssRole], fix: Fix | None) -> float:
        """Returns after how long the fix must be sent again."""
        if fix is None:
            return inf
        interval_s = float(gnss.driver.options.get("interval_s", 1.0))
        if fix.north_m_s or fix.climb_m_s or not self._is_simulator:
            return min(interval_s, self._journal.requirements.edition.get("fresh_s", inf) / 2)
        return interval_s

    def feed(self) -> float:
        """Sends the position if that is due, and returns when it is next due."""
        journal = self._journal
        gnss = self._station.gnss
        if gnss is None or journal.commanded.moved_by_hand:
            return inf
        now = journal.now()
        fix = journal.commanded.fix_at(now)
        must_be_silenced = self._is_simulator and journal.commanded.given_s is not None
        if fix is None and not must_be_silenced:
            return inf
        if now < self._due_s - 1e-6:
            return self._due_s
        self._due_s = now + self._interval_s(gnss, fix)
        with suppress(RackError):
            if self._is_simulator:
                # One that had stopped is mended at the second attempt, so the first must tell.
                gnss.once(partial(self._send, fix))
            else:
                gnss.do(partial(self._send, fix))
        if gnss.up:
            journal.close_gap(GapKind.GNSS)
            self._last_good_s = now
        else:
            journal.open_gap(GapKind.GNSS, gnss.error, self._last_good_s if self._is_simulator else now)
            self._due_s = min(self._due_s, now + _RETRY_S)
        return self._due_s
