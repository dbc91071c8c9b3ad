"""The account of time: each moment with the beacon on is heard, quiet or blind. Gaps follow from it."""

from collections.abc import Collection
from dataclasses import dataclass

from bench.analysis.burst import Burst
from bench.rack.roles import Health
from bench.runner.journal import Journal
from bench.standards.schedule import Due

_EARLY_S = 1.0  # how long before the shortest period a burst is looked for; at most a tenth of it

# What can spoil the values of a burst that was heard. Each is a kind of gap.
_TROUBLES = {
    "reference": "the rack was not surely locked to its reference",
    "overload": "the analyzer's input was overloaded; check loss_db",
    "stamps": "the counter gave no usable time stamps",
    "samples": "the receiver lost samples",
}


def troubles_of(burst: Burst, health: Health) -> list[str]:
    found = {"reference": not health.reference_ok, "overload": health.overload or burst.clipped}
    return [kind for kind, bad in found.items() if bad]


@dataclass
class Watched:
    """How well a stretch of time was watched."""

    lapses: int = 0  # how often a fault left the source blind
    longest_blind_s: float = 0.0


class Account:
    def __init__(self, journal: Journal) -> None:
        """As the record leaves it: after a crash, nothing is known beyond its last entry."""
        self._journal, record, on_s = journal, journal.record, journal.commanded.origin_s
        own = [row.run_s for row in record.last_bursts(1) if on_s is not None and row.run_s >= on_s]
        self.last_burst_s = own[0] if own else None
        self.number: int | None = None  # of that burst in its schedule, as long as none can have been lost
        self.quiet_until_s = min(record.last_s, own[0] + self._earliest_s) if own else record.last_s
        self.unbroken_since_s = journal.now()  # since when no burst can have been lost
        self.blind_from_s: float | None = None
        self.cause = "the bench was not running"
        self.woke = False  # a self-test has come at activation
        self.blind_s = 0.0  # since the last burst
        self._watched = Watched()

    @property
    def due(self) -> Due:
        """After the last burst, or else the start of the schedule."""
        since_s = None if self.last_burst_s is None else self.last_burst_s - (self._journal.commanded.origin_s or 0)
        return self._journal.schedule.after(since_s, self.number)

    @property
    def _earliest_s(self) -> float:
        shortest_s = self.due.shortest_s
        return shortest_s - min(_EARLY_S, shortest_s / 10)

    def restart(self, error_s: float) -> None:
        """The schedule starts anew. A burst within the error of that moment may be its first, or not."""
        now, last_s = self._journal.now(), self.last_burst_s
        self.last_burst_s = now if last_s is not None and now - last_s < error_s else None
        self.number = None

    def watch(self) -> Watched:
        """From now on."""
        self._watched = Watched()
        return self._watched

    def lapse(self) -> None:
        self._watched.lapses += 1

    def open(self, last_burst_s: float | None) -> None:
        self.last_burst_s, self.blind_from_s, self.blind_s = last_burst_s, None, 0.0
        self.woke, self.number = False, None
        self.quiet_until_s = self.unbroken_since_s = self._journal.now()

    def due_s(self) -> float:
        """From when the next burst is looked for."""
        return (self.last_burst_s or self._journal.commanded.origin_s or 0) + self._earliest_s

    def mind(self, troubles: Collection[str], run_s: float, error_s: float) -> None:
        """Before `heard`. A trouble reaches back to the last burst, and lasts until one comes without it."""
        journal = self._journal
        since_s = max(self.last_burst_s or journal.commanded.on_s or run_s, run_s - 60)
        for kind, cause in _TROUBLES.items():
            if kind in troubles:
                journal.open_gap(kind, cause, since_s)
            else:
                journal.close_gap(kind, run_s - error_s - 0.001)

    def close(self) -> None:
        for kind in _TROUBLES:
            self._journal.close_gap(kind)

    def heard(self, burst: Burst, run_s: float) -> bool:
        """True if it is a self-test at activation, which the schedule does not count from."""
        requirements, on_s = self._journal.requirements, self._journal.commanded.on_s
        first = not (self.woke or self.last_burst_s or burst.faults)
        if first and on_s is not None and burst.message_hex:
            self.woke = requirements.family.is_wake_up(burst.message_hex, run_s - on_s, requirements.edition)
            if self.woke:
                return True
        self.number, self.last_burst_s = self._number_of(run_s), run_s
        return False

    def _number_of(self, run_s: float) -> int | None:
        origin_s, last_s = self._journal.commanded.origin_s, self.last_burst_s
        if origin_s is None or run_s < origin_s or self.unbroken_since_s > (last_s or origin_s):
            return None
        if last_s is None:
            return 1
        return self.number + 1 if self.number and run_s - last_s < self.due.missed_s else None

    def take_blind_s(self) -> float:
        blind_s, self.blind_s = self.blind_s, 0.0
        return blind_s

    def quiet(self, until_s: float) -> None:
        """The source was listening up to this time, and nothing came."""
        self.quiet_until_s = max(self.quiet_until_s, until_s)

    def blind(self, from_s: float) -> None:
        self.blind_from_s = from_s

    def was_listening(self) -> None:
        """The source has shown that it listened throughout a time in which it could not be asked."""
        self._journal.close_gap("analyzer")
        self.cause = ""

    def still_away(self) -> None:
        """Once a burst has surely gone by, the gap is told without waiting for its end."""
        last_s = self.quiet_until_s if self.last_burst_s is None else self.last_burst_s
        if self._journal.now() > last_s + 2 * self.due.longest_s:
            self._journal.open_gap("analyzer", self.cause, self.blind_from_s or self.quiet_until_s)

    def could_have_lost(self) -> bool:
        """Whether a burst can have begun in the present blind time."""
        on_s, blind_s = self._journal.commanded.on_s, self.blind_from_s
        if blind_s is None or on_s is None:
            return False
        if self.last_burst_s is not None:
            return self._journal.now() > min(self.last_burst_s, blind_s) + self._earliest_s
        # Before the first burst, any moment counts: one that comes too early is a failure too.
        return self._journal.now() > (self.due_s() if self.woke else blind_s)

    def settle(self) -> None:
        """Ends a blind time. It is a gap if a burst can have fallen into it."""
        journal, now, blind_s = self._journal, self._journal.now(), self.blind_from_s
        if blind_s is not None:
            self.blind_s += now - blind_s
            self._watched.longest_blind_s = max(self._watched.longest_blind_s, now - blind_s)
            if self.could_have_lost():
                journal.open_gap("analyzer", self.cause or "the bench was too slow to arm the analyzer", blind_s)
        if "analyzer" in journal.open_gaps or self.last_burst_s is None:
            self.unbroken_since_s = now
        journal.close_gap("analyzer", now)
        self.blind_from_s, self.quiet_until_s, self.cause = None, now, ""
