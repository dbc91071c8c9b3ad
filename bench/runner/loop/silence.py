"""Silence is the beacon's failure only with the source shown to be listening, and the switch closed."""

from math import inf
from typing import NoReturn

from bench.acquisition.source import BurstSource
from bench.errors import RackError
from bench.rack.station import Station
from bench.record.codes import EventCode, GapKind, RunState
from bench.runner.journal import Journal
from bench.runner.loop.bursts import BurstLog
from bench.runner.loop.limit_watch import LimitWatch
from bench.runner.unattended.ended import Ended
from bench.standards.rows import LONG_RUNS
from bench.standards.schedule import CANCELLATION

_ASK_AGAIN_S = 5.0
_READ_ON_S = 0.5


class SilenceWatch:
    def __init__(
        self, station: Station, journal: Journal, source: BurstSource, bursts: BurstLog, limit_watch: LimitWatch
    ) -> None:
        self._station = station
        self._journal = journal
        self._source = source
        self._bursts = bursts
        self._limit_watch = limit_watch
        self._missed_after_s = -inf  # the start of the silence in which a burst was last reported as missed
        self._missed_in_the_warm_up = 0  # in that silence

    def check(self) -> float:
        """Reports a burst that is overdue, and returns when the next will be. Raises Ended if the beacon is silent."""
        journal = self._journal
        commanded = journal.commanded
        coverage = self._source.coverage
        origin_s = commanded.origin_s
        none_expected = commanded.load in ("open", "short") or commanded.schedule == CANCELLATION
        if origin_s is None or none_expected or not self._source.status().listening:
            return inf
        quiet_from_s = max(origin_s, coverage.unbroken_since_s, coverage.last_burst_s or 0)
        number = coverage.number if quiet_from_s == coverage.last_burst_s else None
        due = journal.schedule.after(quiet_from_s - origin_s, number)
        silent_s = quiet_from_s + journal.requirements.edition["silent_s"]
        # A miss in the warm-up is exempt, so it must not hide the bursts that are due after it.
        if self._missed_after_s != quiet_from_s:
            self._missed_in_the_warm_up = 0
        later_s = self._missed_in_the_warm_up * due.longest_s
        has_counted = self._missed_after_s == quiet_from_s and not self._missed_in_the_warm_up
        is_too_late = later_s > 0 and quiet_from_s + due.missed_s + later_s >= silent_s
        only_silence_is_left = coverage.last_burst_s is None or has_counted or is_too_late
        overdue_s = silent_s if only_silence_is_left else quiet_from_s + due.missed_s + later_s
        if journal.now() < overdue_s - 1e-6:
            return overdue_s
        if not self.is_proven() or not self.contact_holds():
            return journal.now() + _ASK_AGAIN_S
        if coverage.quiet_until_s < overdue_s - 1e-3:  # a stream has not yet been read as far as that
            return journal.now() + _READ_ON_S
        if only_silence_is_left:
            self._fell_silent(quiet_from_s + due.longest_s)
        self._missed_after_s = quiet_from_s
        due_s = quiet_from_s + due.longest_s + later_s
        self._missed_a_burst(due_s)
        is_judged = self._limit_watch.step is not None and due_s >= (commanded.judged_from_s or 0)
        if is_judged or journal.record.procedure not in LONG_RUNS:
            self._missed_in_the_warm_up = 0
            return silent_s
        self._missed_in_the_warm_up += 1
        return journal.now()

    def _fell_silent(self, due_s: float) -> NoReturn:
        silent_s = self._journal.requirements.edition["silent_s"]
        text = f"the beacon sent nothing for {silent_s:g} s with the analyzer armed."
        if not self._source.coverage.last_burst_s:
            text += " None ever came: check the cables and loss_db too."
        if EventCode.FOREIGN in self._journal.event_codes:
            text += " A foreign signal was heard: check the beacon file's hex_id and frequency_mhz."
        self._journal.event(EventCode.SILENT, text, due_s=due_s)
        self._limit_watch.fail("the beacon fell silent")
        raise Ended("the beacon fell silent", RunState.FINISHED)

    def _missed_a_burst(self, due_s: float) -> None:
        self._journal.event(EventCode.MISSED, "the beacon missed a burst", due_s=due_s)
        self._journal.break_series()
        if self._limit_watch.step:
            self._limit_watch.fail("the beacon missed a burst")

    def is_proven(self) -> bool:
        """Returns whether the source proves that it was listening, and that nothing has come."""
        coverage = self._source.coverage
        before = (coverage.unbroken_since_s, coverage.last_burst_s)
        self._source.demand_proof()
        self._bursts.take_from(self._source)
        after = (coverage.unbroken_since_s, coverage.last_burst_s)
        return self._source.status().listening and before == after

    def contact_holds(self) -> bool:
        """Returns false if the switch cannot be asked. Raises Ended if the beacon's contact has opened."""
        journal = self._journal
        switch = self._station.switch
        triggers = journal.commanded.triggers
        held_by_another_trigger = bool(triggers) and "manual" not in triggers
        if switch is None or not self._station.wired("on") or held_by_another_trigger:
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
