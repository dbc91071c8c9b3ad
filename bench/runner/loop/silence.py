"""Silence is the beacon's failure only with the source shown to be listening, and the switch closed."""

from math import inf

from bench.acquisition.source import BurstSource
from bench.errors import RackError
from bench.rack.station import Station
from bench.record.codes import EventCode, GapKind
from bench.runner.journal import Journal
from bench.runner.loop.bursts import BurstLog
from bench.runner.loop.referee import Referee
from bench.runner.unattended.ended import Ended
from bench.standards.schedule import CANCELLATION

_ASK_AGAIN_S = 5.0


class Silence:
    def __init__(
        self, station: Station, journal: Journal, source: BurstSource, bursts: BurstLog, referee: Referee
    ) -> None:
        self._station, self._journal, self._source, self._bursts = station, journal, source, bursts
        self._referee, self._missed_after_s = referee, -inf

    def mind(self) -> float:
        """Returns when a burst will next be overdue."""
        journal, coverage, commanded = self._journal, self._source.coverage, self._journal.commanded
        origin_s, edition = commanded.origin_s, journal.requirements.edition
        unheard = commanded.load in ("open", "short") or commanded.schedule == CANCELLATION
        if origin_s is None or not self._source.status().listening or unheard:
            return inf
        heard_s = max(origin_s, coverage.unbroken_since_s, coverage.last_burst_s or 0)
        due = journal.schedule.after(heard_s - origin_s, coverage.number if heard_s == coverage.last_burst_s else None)
        silent_s = heard_s + edition["silent_s"]
        only_silence_is_left = coverage.last_burst_s is None or self._missed_after_s == heard_s
        overdue_s = silent_s if only_silence_is_left else heard_s + due.missed_s
        if journal.now() < overdue_s - 1e-6:
            return overdue_s
        if not self.confirmed() or not self.contact_holds():
            return journal.now() + _ASK_AGAIN_S
        if only_silence_is_left:
            hint = "" if coverage.last_burst_s else " None ever came: check the cables and loss_db too."
            text = f"the beacon sent nothing for {edition['silent_s']:g} s with the analyzer armed.{hint}"
            journal.event(EventCode.SILENT, text, due_s=heard_s + due.longest_s)
            self._referee.fail("the beacon fell silent")
            raise Ended("the beacon fell silent", "finished")
        self._missed_after_s = heard_s
        journal.event(EventCode.MISSED, "the beacon missed a burst", due_s=heard_s + due.longest_s)
        journal.break_series()
        if self._referee.step:
            self._referee.fail("the beacon missed a burst")
        return silent_s

    def confirmed(self) -> bool:
        """Whether the source proves that it was listening, and that nothing has come."""
        coverage = self._source.coverage
        before = (coverage.unbroken_since_s, coverage.last_burst_s)
        self._source.demand_proof()
        self._bursts.take_from(self._source)
        return self._source.status().listening and before == (coverage.unbroken_since_s, coverage.last_burst_s)

    def contact_holds(self) -> bool:
        """False if the switch cannot be asked. A contact that has opened ends the run."""
        journal, switch = self._journal, self._station.switch
        if (
            switch is None
            or not self._station.wired("on")
            or "manual" not in (journal.commanded.triggers or ["manual"])
        ):
            return True
        since_s = self._source.coverage.last_burst_s or journal.now()
        try:
            closed = switch.do(lambda relays: relays.is_closed("on"))
        except RackError as error:
            journal.open_gap(GapKind.SWITCH, f"no burst came, and the {error}", since_s)
            return False
        if not closed:
            journal.open_gap(GapKind.SWITCH, "the switch had opened", since_s)
            raise Ended("the switch has opened, so the beacon was off; run the procedure again with a fresh battery")
        journal.close_gap(GapKind.SWITCH)
        return True
