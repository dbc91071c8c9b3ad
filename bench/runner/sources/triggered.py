"""The triggered I/Q analyzer as a burst source: it is armed, asked whether it holds a capture, and emptied."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from math import inf
from typing import Any, TypeVar

from bench.analysis.burst import Burst
from bench.analysis.capture import Capture, amplified
from bench.analysis.codes import WORDING, LossCode
from bench.errors import RackError
from bench.rack.roles import FAST_POLL_S, SLOW_POLL_S, Analyzer, Health
from bench.rack.station import Connection, Station, setup_to_hear
from bench.runner.journal import Journal
from bench.runner.sources.account import Account, troubles_of
from bench.runner.sources.readings import Readings
from bench.runner.sources.source import Heard
from bench.runner.sources.zero_span import Follower

T = TypeVar("T")
_FETCH_ATTEMPTS = 3
_UNALIGNED = WORDING[LossCode.ALIGNMENT_EXPIRED]
_LOST_SETTINGS = "the analyzer had lost its settings"


class State(Enum):
    OFF = auto()
    LISTENING = auto()  # armed, and it answered the last poll
    OUT_OF_TOUCH = auto()  # it was armed, and may still be, or may hold a capture
    SPENT = auto()  # its capture is taken, and it must be armed again
    UNKNOWN = auto()  # it must be set up, and armed
    FOLLOWING = auto()  # the carrier has outlasted the capture, and is watched in zero span


# What each state becomes when an exchange fails, and when it turns out that the analyzer is not armed.
_AFTER_FAULT = {State.LISTENING: State.OUT_OF_TOUCH, State.SPENT: State.UNKNOWN}
_UNARMED = {State.LISTENING: State.SPENT, State.OUT_OF_TOUCH: State.UNKNOWN}


@dataclass
class _Pickup:
    """How far the bench has got with the capture that the analyzer holds."""

    fetches: int = 0
    health_asked: bool = False
    health: Health | None = None


@dataclass(frozen=True)
class _Fetched:
    capture: Capture
    health: Health
    earliest_s: float  # the capture ended between these two times
    latest_s: float


@dataclass(frozen=True)
class Examined:
    capture: Capture
    burst: Burst | None
    health: Health
    troubles: tuple[str, ...] = ()  # beyond those of its health


class TriggeredAnalyzer:
    def __init__(self, station: Station, journal: Journal) -> None:
        self._journal, self._clock, self._connection = journal, station.clock, station.listener
        self._readings = Readings(station, journal)
        self._setup = setup_to_hear(self._connection, journal.requirements)
        self.account, self.gives = Account(journal), journal.requirements.family.quantities
        self._digest = next((row.digest for row in journal.record.last_bursts(1)), None)
        # After a crash the analyzer may well be armed still, or hold a burst.
        self._state = State.OFF if journal.commanded.on_s is None else State.OUT_OF_TOUCH
        self._pickup = _Pickup()
        self._station = station
        self._clears = 0  # the link's count of device clears when the analyzer was armed
        took_s = [entry.data["took_s"] for entry in journal.record.journal if entry.kind == "aligned"]
        self._aligning_s = took_s[-1] if took_s else inf  # how long the last alignment took
        self._timing = False  # whether a set of periods is being timed
        self._follower: Follower | None = None
        self._lost_from_s: float | None = None  # the start of a gap, in which a carrier may have come on for good
        self._looked = False  # whether that has been looked for in the present blind time

    @property
    def following(self) -> bool:
        return self._state is State.FOLLOWING

    @property
    def sure(self) -> bool:
        return self._state is State.LISTENING

    @property
    def error(self) -> str:
        return self._connection.error

    def occupies(self, connection: Connection[Any]) -> bool:
        return connection is self._connection and self._state is not State.OFF

    def _once(self, action: Callable[[Analyzer], T]) -> T:
        return self._connection.once(lambda driver: action(self._station.ear))

    def _arm_the_others(self) -> None:
        self._readings.arm()

    def _measure(self, capture: Capture, health: Health) -> Examined:
        requirements = self._journal.requirements
        return Examined(capture, requirements.family.measure(capture, requirements.edition), health)

    def calibrate(self, zero: bool = True) -> None:
        if zero:
            self._readings.zero()
        self._align()

    def _align(self) -> None:
        began_s = self._journal.now()
        try:
            self._connection.do(lambda driver: self._station.ear.align())
            if self._connection.do(lambda driver: self._station.ear.health()).aligned is False:
                raise RackError("the analyzer still asks for an alignment")
            self._aligning_s = self._journal.now() - began_s
            self._journal.log("aligned", took_s=self._aligning_s)
        except RackError as error:
            self._aligning_s = inf
            self._journal.event("alignment", f"not aligned: {error}")

    def _renew_alignment(self) -> None:
        """Between two bursts, if the last one took clearly less time than there is, and no period is being timed."""
        journal, on_s = self._journal, self._journal.commanded.on_s
        if on_s is not None and not self._timing and journal.now() + 1.5 * self._aligning_s < self.account.due_s():
            journal.break_series()  # a burst that is out of its time would not be heard
            journal.event("realignment", f"planned pause of {self._aligning_s:.0f} s: {_UNALIGNED}")
            self._align()
            self._state = State.UNKNOWN
        else:
            journal.event("unaligned", f"{_UNALIGNED}, and cannot be renewed now", once="unaligned")

    def start(self, last_burst_s: float | None = None) -> None:
        self._state, self._lost_from_s = State.UNKNOWN, None
        self.account.open(last_burst_s)
        self.poll()
        if not self.sure:
            self.account.blind(self.account.quiet_until_s)

    def stop(self) -> None:
        self._stop_following()
        if self._state is not State.OFF:
            if not self.sure and self.account.blind_from_s is None:
                self.account.blind(self.account.quiet_until_s)
            self.account.settle()
        self._state = State.OFF
        self.account.close()

    def question(self) -> None:
        self._state = _AFTER_FAULT.get(self._state, self._state)
        self.account.cause = _LOST_SETTINGS

    def wait(self, until_s: float, fast: bool) -> None:
        """It is polled every 5 ms once a burst is due, since that is what times the burst."""
        journal, interval_s, on_s = self._journal, SLOW_POLL_S, self._journal.commanded.on_s
        self._timing = fast
        if self.sure and self._lost_from_s is not None:
            until_s = min(until_s, journal.now() + 1)
        if self.sure and on_s is not None:
            due_s = self.account.due_s()
            if fast or due_s - 1e-6 <= journal.now():
                interval_s = FAST_POLL_S
            else:
                until_s = min(until_s, due_s)
        elif self._follower:
            self._clock.sleep(min(until_s, self._follower.due_s) - journal.now())
            return
        elif self._state not in (State.OFF, State.LISTENING):
            until_s = min(until_s, journal.now() + max(0, self._connection.retry_at - self._clock.now()))
        quiet = self._clock.poll(interval_s, journal.absolute(until_s))
        if quiet is not None and self.sure:
            self.account.quiet(quiet - journal.absolute(0))

    def _stop_following(self) -> None:
        if self._follower:
            self._follower.close()
            self._state, self._follower = State.UNKNOWN, None
            self.account.cause = self.account.cause or "the analyzer was looking at the carrier in zero span"

    def _look_for_carrier(self) -> None:
        """A carrier that came on in a gap has no edge left to trigger on. It is looked for once no burst is due."""
        account, now, unarmed = self.account, self._journal.now(), self._state in (State.SPENT, State.UNKNOWN)
        if unarmed and not self._looked and account.could_have_lost():
            self._lost_from_s = self._lost_from_s or account.blind_from_s
        last_s = account.last_burst_s or self._journal.commanded.origin_s or 0
        if self._lost_from_s is None or now < last_s + account.due.longest_s + 1:
            return
        if self._state is State.LISTENING:
            account.blind(now)
        elif unarmed:
            self._connection.once(lambda analyzer: None)  # raises while it is away
        else:
            return
        self._follower = Follower(self._station, self._journal, now, 0, max(now - self._lost_from_s, 1e-3))
        self._state, self._lost_from_s, self._looked = State.FOLLOWING, None, True
        self._follower.goes_on()

    def poll(self) -> Heard | None:
        if self._follower and not self._follower.goes_on():
            self._stop_following()
        try:
            if self._state in (State.LISTENING, State.OUT_OF_TOUCH):
                fetched = self._once(self._look)
                if fetched and (heard := self._examine(fetched)):
                    return heard
            self._look_for_carrier()
            if self._state is State.SPENT and self._pickup.health and self._pickup.health.aligned is False:
                self._renew_alignment()
            if self._state in (State.SPENT, State.UNKNOWN):
                self._arm_the_others()
                self._once(self._arm)
                self.account.settle()
        except RackError as error:
            self._failed(str(error))
        return None

    def _failed(self, cause: str) -> None:
        account = self.account
        if self._pickup.fetches or self._state in (State.SPENT, State.UNKNOWN):
            account.lapse()
        if self._state in _AFTER_FAULT or account.cause == _LOST_SETTINGS:
            account.cause = cause
        self._state = _AFTER_FAULT.get(self._state, self._state)
        account.still_away()

    def _unarmed(self, since_s: float) -> None:
        self._state = _UNARMED[self._state]
        self.account.blind(since_s)

    def _arm(self, analyzer: Analyzer) -> None:
        if self._state is State.UNKNOWN and not analyzer.configured(self._setup):
            analyzer.configure(self._setup)
        analyzer.arm()
        self._state, self._pickup, self._looked = State.LISTENING, _Pickup(), False
        self._clears = self._connection.clears

    def _look(self, analyzer: Analyzer) -> _Fetched | None:
        account, pickup, recovering = self.account, self._pickup, self._state is State.OUT_OF_TOUCH
        if recovering and (pickup.fetches >= _FETCH_ATTEMPTS or not analyzer.configured(self._setup)):
            account.lapse()
            self._unarmed(account.quiet_until_s)
            return None
        asked_s = self._journal.now()
        if not analyzer.completed(ask_again=recovering):
            if self._connection.clears != self._clears:  # a finished capture outlasts one, but a wait does not
                account.lapse()
                self._unarmed(account.quiet_until_s)
                return None
            if recovering:
                account.was_listening()
            self._state = State.LISTENING
            account.quiet(asked_s)
            self._readings.poll()
            return None
        latest_s = self._journal.now()
        if pickup.health is None:
            # Reading the latched flags clears them: if the reply is lost, so is the proof of lock.
            asked_before, pickup.health_asked = pickup.health_asked, True
            health = analyzer.health()
            pickup.health = replace(health, reference_ok=health.reference_ok and not asked_before)
        pickup.fetches += 1
        capture = analyzer.fetch()
        self._state = State.LISTENING
        return _Fetched(capture, pickup.health, account.quiet_until_s, latest_s)

    def _examine(self, fetched: _Fetched) -> Heard | None:
        raw, last_s = fetched.capture, self.account.last_burst_s
        digest = f"{zlib.crc32(raw.samples[::61].tobytes()):08x}"
        if digest == self._digest:
            self._unarmed(fetched.earliest_s if last_s is None else last_s)
            return None
        examined = self._measure(amplified(raw, self._connection.loss_db), fetched.health)
        if (burst := examined.burst) is None:
            self._unarmed(fetched.earliest_s)
            text = "the analyzer triggered on something that is no burst"
            self._journal.event("false_trigger", text, once="false trigger")
            return None
        back_s = len(raw.samples) / raw.rate_hz - burst.time_s
        earliest_s, latest_s = self._narrowed(fetched.earliest_s - back_s, fetched.latest_s - back_s)
        run_s, error_s = (earliest_s + latest_s) / 2, (latest_s - earliest_s) / 2
        self.account.mind([*troubles_of(burst, examined.health), *examined.troubles], run_s, error_s)
        self._digest, self._lost_from_s = digest, None
        reading = self._readings.of(burst, examined.health, self.account.take_blind_s())
        wake_up = self.account.heard(burst, run_s)
        self._unarmed(earliest_s + back_s)
        if "on_at_least_ms" in reading.values:
            self._state, self._looked = State.FOLLOWING, True
            self._follower = Follower(self._station, self._journal, run_s, reading.values["on_at_least_ms"] / 1e3)
        return Heard(run_s, error_s, reading, examined.capture, digest, wake_up)

    def _narrowed(self, earliest_s: float, latest_s: float) -> tuple[float, float]:
        """A capture that was held through an outage is of the burst after the last one, if it can be."""
        last_s, due = self.account.last_burst_s, self.account.due
        if last_s is not None and latest_s - earliest_s > 2 * SLOW_POLL_S:
            low_s, high_s = last_s + due.shortest_s, last_s + due.longest_s
            if low_s < latest_s and earliest_s < high_s:
                return max(earliest_s, low_s), min(latest_s, high_s)
        return earliest_s, latest_s
