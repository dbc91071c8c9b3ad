"""The coverage log: each moment with the beacon on holds a burst, is quiet, or is dead time. Gaps follow from it."""

from collections.abc import Collection
from dataclasses import dataclass

from bench.acquisition.log import RunLog
from bench.record.codes import GapKind
from bench.standards.schedule import Due

_EARLY_S = 1.0  # how long before the shortest period a burst is looked for; at most a tenth of that period
_LONGEST_REACH_BACK_S = 60.0
_USUAL_DEAD_TIME_S = 10.0  # a longer one is a fault of the rack in itself

# What can cost the values of a burst that was heard. Each is a kind of gap, with this cause.
_TROUBLES = {
    GapKind.REFERENCE: "the rack was not surely locked to its reference",
    GapKind.OVERLOAD: "the analyzer's input was overloaded; check loss_db",
    GapKind.STAMPS: "the counter gave no usable time stamps",
    GapKind.SAMPLES: "the receiver lost samples",
}


@dataclass
class WatchQuality:
    """How well a stretch of time was watched."""

    outages: int = 0  # how often a fault kept the source from listening
    longest_dead_time_s: float = 0.0


class CoverageLog:
    def __init__(self, log: RunLog) -> None:
        """Starts where the record ends: after a crash, nothing is known beyond its last entry."""
        self._log = log
        self.last_burst_s = self._last_recorded_burst_s()
        self.last_error_s = next((row.time_error_s or 0 for row in log.record.last_bursts(1)), 0.0)  # of that time
        self.number: int | None = None  # that burst's place in its schedule, as long as none can have been lost
        self.quiet_until_s = log.record.last_s
        if self.last_burst_s is not None:
            next_from_s = self.last_burst_s - self.last_error_s + self._earliest_period_s
            self.quiet_until_s = min(self.quiet_until_s, next_from_s)
        self.unbroken_since_s = log.now()  # since when no burst can have been lost
        self.dead_from_s: float | None = None  # the start of the present dead time
        self.cause = "the bench was not running"  # of the present dead time
        self._after_nothing = False
        self._had_wake_up = False  # whether a self-test has come at activation
        self._dead_time_s = 0.0  # since the last burst
        self._watch = WatchQuality()

    def _last_recorded_burst_s(self) -> float | None:
        """Returns the time of the record's last burst, if that belongs to the present schedule."""
        origin_s = self._log.commanded.origin_s
        for row in self._log.record.last_bursts(1):
            if origin_s is not None and row.run_s >= origin_s:
                return row.run_s
        return None

    @property
    def due(self) -> Due:
        """When the next burst is due, counted from the last burst, or else from the start of the schedule."""
        since_s = None
        if self.last_burst_s is not None:
            since_s = self.last_burst_s - (self._log.commanded.origin_s or 0)
        return self._log.schedule.after(since_s, self.number)

    @property
    def period_start_s(self) -> float:
        """The time of the last burst, or else the start of the schedule."""
        return self.last_burst_s or self._log.commanded.origin_s or 0

    @property
    def _earliest_period_s(self) -> float:
        shortest_s = self.due.shortest_s
        return shortest_s - min(_EARLY_S, shortest_s / 10)

    def expect_burst_from_s(self) -> float:
        """Returns the time from which the next burst is looked for."""
        return self.period_start_s + self._earliest_period_s

    def open(self, last_burst_s: float | None) -> None:
        """Begins the log, as the source starts to listen."""
        now = self._log.now()
        self.last_burst_s = last_burst_s
        self.number = None
        self.quiet_until_s = now
        self.unbroken_since_s = now
        self.dead_from_s = None
        self._dead_time_s = 0.0
        self._had_wake_up = False

    def close(self) -> None:
        """Ends the gaps that only a sound burst would have ended."""
        for kind in _TROUBLES:
            self._log.close_gap(kind)

    def restart_schedule(self, error_s: float) -> None:
        """Starts the schedule anew. A burst within the error of this moment may be its first, or not."""
        now = self._log.now()
        if self.last_burst_s is not None and now - self.last_burst_s < error_s:
            self.last_burst_s = now
        else:
            self.last_burst_s = None
        self.number = None

    def start_watch(self) -> WatchQuality:
        """Returns a tally that counts from now on."""
        self._watch = WatchQuality()
        return self._watch

    def count_outage(self) -> None:
        self._watch.outages += 1

    def log_troubles(self, troubles: Collection[GapKind], run_s: float, error_s: float) -> None:
        """Opens or closes a gap for each trouble that a burst can have. Call it before `log_burst`.

        A trouble reaches back to the last burst, and lasts until a burst comes without it.
        """
        last_good_s = self.last_burst_s or self._log.commanded.on_s or run_s
        since_s = max(last_good_s, run_s - _LONGEST_REACH_BACK_S)
        for kind, cause in _TROUBLES.items():
            if kind in troubles:
                self._log.open_gap(kind, cause, since_s)
            else:
                self._log.close_gap(kind, run_s - error_s - 0.001)

    def log_burst(self, run_s: float, message_hex: str | None, faulty: bool) -> bool:
        """Returns true if the burst is a self-test at activation, which the schedule does not count from."""
        requirements = self._log.requirements
        on_s = self._log.commanded.on_s
        is_first = not self._had_wake_up and not self.last_burst_s
        if is_first and not faulty and message_hex and on_s is not None:
            self._had_wake_up = requirements.is_self_test_at_activation(message_hex, run_s - on_s)
            if self._had_wake_up:
                return True
        self.number = self._number_in_schedule(run_s)
        self.last_burst_s = run_s
        return False

    def _number_in_schedule(self, run_s: float) -> int | None:
        """Returns the place of a new burst in its schedule, or None if a burst can have been lost or missed."""
        origin_s = self._log.commanded.origin_s
        if origin_s is None or run_s < origin_s:
            return None
        if self.unbroken_since_s > (self.last_burst_s or origin_s):
            return None
        if self.last_burst_s is None:
            return 1
        if self.number and run_s - self.last_burst_s < self.due.missed_s:
            return self.number + 1
        return None

    def log_quiet(self, until_s: float) -> None:
        """Notes that the source was listening up to this time, and that nothing came."""
        self.quiet_until_s = max(self.quiet_until_s, until_s)

    def log_was_listening(self) -> None:
        """Notes that the source has proved to have listened throughout a time in which it could not be asked."""
        self._log.close_gap(GapKind.ANALYZER)
        self.cause = ""

    def log_still_away(self) -> None:
        """Opens the gap without waiting for its end, once a burst has surely gone by."""
        last_s = self.last_burst_s
        if last_s is None:
            last_s = self.quiet_until_s
        if self._log.commanded.on_s is not None and self._log.now() > last_s + 2 * self.due.longest_s:
            self._log.open_gap(GapKind.ANALYZER, self.cause, self.dead_from_s or self.quiet_until_s)

    def begin_dead_time(self, from_s: float, after_nothing: bool = False) -> None:
        """`after_nothing` marks the dead time after a trigger with nothing in its capture, which excuses no burst."""
        self.dead_from_s = from_s
        self._after_nothing = after_nothing

    @property
    def _excuses_nothing(self) -> bool:
        is_brief = self._log.now() - (self.dead_from_s or 0) < _USUAL_DEAD_TIME_S
        return self._after_nothing and is_brief and not self.cause

    def could_have_lost_burst(self) -> bool:
        """Returns whether a burst can have begun in the present dead time."""
        if self.dead_from_s is None or self._log.commanded.on_s is None or self._excuses_nothing:
            return False
        now = self._log.now()
        if self.last_burst_s is not None:
            return now > min(self.last_burst_s, self.dead_from_s) + self._earliest_period_s
        if self._had_wake_up:
            return now > self.expect_burst_from_s()
        # Before the first burst, any moment counts: one that comes too early is a failure too.
        return now > self.dead_from_s

    def end_dead_time(self) -> None:
        """Ends the dead time. It is a gap if a burst can have fallen into it."""
        now = self._log.now()
        if self.dead_from_s is not None:
            length_s = now - self.dead_from_s
            self._dead_time_s += length_s
            self._watch.longest_dead_time_s = max(self._watch.longest_dead_time_s, length_s)
            if self.could_have_lost_burst():
                cause = self.cause or "the bench was too slow to arm the analyzer"
                self._log.open_gap(GapKind.ANALYZER, cause, self.dead_from_s)
        if GapKind.ANALYZER in self._log.open_gaps or (self.last_burst_s is None and not self._excuses_nothing):
            self.unbroken_since_s = now
        self._log.close_gap(GapKind.ANALYZER, now)
        self.dead_from_s = None
        self._after_nothing = False
        self.quiet_until_s = now
        self.cause = ""

    def take_dead_time_s(self) -> float:
        """Returns the dead time since the last burst, and starts to count anew."""
        dead_time_s = self._dead_time_s
        self._dead_time_s = 0.0
        return dead_time_s
