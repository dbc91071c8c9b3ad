"""A triggered digitizer as a burst source: it is armed, asked whether it holds a capture, and emptied."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from math import inf
from typing import Protocol, TypeVar

from bench.acquisition.coverage import CoverageLog
from bench.acquisition.foreign import ForeignSignals
from bench.acquisition.front_end import FrontEnd, capture_setup
from bench.acquisition.log import RunLog
from bench.acquisition.long_carrier import CarrierFollower
from bench.acquisition.readings import GatedInstruments, take_reading
from bench.acquisition.source import HeardBurst, Measurement, SourceStatus, digest_of
from bench.analysis.capture import Capture, amplified
from bench.analysis.codes import WORDING, LossCode
from bench.errors import RackError
from bench.rack.roles import FAST_POLL_S, SLOW_POLL_S, AnalyzerRole, Health
from bench.record.codes import EntryKind, EventCode

T = TypeVar("T")
_FETCH_ATTEMPTS = 3
_TO_A_SWEEP_S = 1.0  # how long it may take to start one
_UNALIGNED = WORDING[LossCode.ALIGNMENT_EXPIRED]


class CaptureMeter(Protocol):
    """Turns the digitizer's capture into a measurement, with the help of any other instrument that it needs."""

    def arm(self) -> None:
        """Arms that other instrument. It is called just before the digitizer is armed."""

    def measure(self, capture: Capture, health: Health) -> Measurement | None:
        """Returns None if the capture holds no burst."""


class _Arming(Enum):
    OFF = auto()
    LISTENING = auto()  # armed, and it answered the last poll
    OUT_OF_TOUCH = auto()  # it was armed, and may still be, or may hold a capture
    SPENT = auto()  # its capture is taken, and it must be armed again
    UNKNOWN = auto()  # it must be set up, and armed
    FOLLOWING = auto()  # the carrier has outlasted the capture, and is watched in zero span


_MAY_BE_ARMED = (_Arming.LISTENING, _Arming.OUT_OF_TOUCH)
_NOT_ARMED = (_Arming.SPENT, _Arming.UNKNOWN)
# What each state becomes when an exchange fails.
_AFTER_FAULT = {_Arming.LISTENING: _Arming.OUT_OF_TOUCH, _Arming.SPENT: _Arming.UNKNOWN}
# What each state becomes when it turns out that the digitizer is not armed.
_AFTER_DISARMING = {_Arming.LISTENING: _Arming.SPENT, _Arming.OUT_OF_TOUCH: _Arming.UNKNOWN}


@dataclass
class _Pickup:
    """How far the bench has got with the capture that the digitizer holds."""

    fetches: int = 0
    health_asked: bool = False
    health: Health | None = None


@dataclass(frozen=True)
class _Fetched:
    capture: Capture
    health: Health
    earliest_s: float  # the capture ended between these two times
    latest_s: float


class TriggeredSource:
    def __init__(self, front_end: FrontEnd, log: RunLog, digitizer: AnalyzerRole, meter: CaptureMeter) -> None:
        self.coverage = CoverageLog(log)
        self._front_end = front_end
        self._log = log
        self._digitizer = digitizer
        self._meter = meter
        self._clock = front_end.station.clock
        self._connection = front_end.listener
        self._gated = GatedInstruments(front_end, log)
        self._foreign = ForeignSignals(log, front_end.has_own_scale)
        self._setup = capture_setup(self._connection, log.requirements)
        self._state = _Arming.OFF
        if log.commanded.on_s is not None:
            # After a crash the digitizer may well be armed still, or hold a burst.
            self._state = _Arming.OUT_OF_TOUCH
        self._last_digest = next((row.digest for row in log.record.last_bursts(1)), None)
        self._pickup = _Pickup()
        self._clears_at_arming = 0  # the link's count of device clears
        self._proof_demanded = False
        self._timing_periods = False  # whether a set of periods is being timed
        self._alignment_s = inf  # how long the last alignment took
        for entry in log.record.journal:
            if entry.kind == EntryKind.ALIGNED:
                self._alignment_s = entry.data["took_s"]
        self._follower: CarrierFollower | None = None
        self._gap_from_s: float | None = None  # the start of a gap, in which a carrier may have come on for good
        self._looked_for_carrier = False  # in the present dead time
        self._is_resuming = self._state is _Arming.OUT_OF_TOUCH

    def _follow_again(self) -> None:
        """Follows the carrier of the last burst, if it stayed on and the bench died before it saw its end.

        Once the next burst may have begun, nobody could tell that from the old carrier.
        """
        self._is_resuming = False
        record = self._log.record
        for row in record.last_bursts(1):
            was_followed = any(event.run_s >= row.run_s for event in record.events(EventCode.CARRIER))
            is_before_the_next = self._log.now() < self.coverage.expect_burst_from_s() - _TO_A_SWEEP_S
            if "on_at_least_ms" in row.values and not was_followed and is_before_the_next:
                self.coverage.begin_dead_time(row.run_s)
                self._follow(row.run_s, seen_s=row.values["on_at_least_ms"] / 1e3)

    @property
    def _listening(self) -> bool:
        return self._state is _Arming.LISTENING

    def status(self) -> SourceStatus:
        return SourceStatus(
            listening=self._listening,
            error=self._connection.error,
            following_carrier=self._state is _Arming.FOLLOWING,
            needs_listener=self._state is not _Arming.OFF,
        )

    def _once(self, action: Callable[[], T]) -> T:
        """Runs an exchange with the digitizer over its connection, which closes the link after a failure."""
        return self._connection.once(lambda driver: action())

    def calibrate(self, zero: bool = True) -> None:
        if zero:
            self._gated.zero()
        self._align()

    def _align(self) -> None:
        began_s = self._log.now()
        try:
            self._connection.do(lambda driver: self._digitizer.align())
            health = self._connection.do(lambda driver: self._digitizer.health())
            if health.aligned is False:
                raise RackError("the analyzer still asks for an alignment")
        except RackError as error:
            self._alignment_s = inf
            self._log.event(EventCode.ALIGNMENT, f"not aligned: {error}")
            return
        self._alignment_s = self._log.now() - began_s
        self._log.write(EntryKind.ALIGNED, took_s=self._alignment_s)

    def _renew_alignment(self) -> None:
        """Aligns between two bursts, if that takes clearly less time than there is, and no period is being timed."""
        log = self._log
        between_bursts = log.commanded.on_s is not None and not self._timing_periods
        if between_bursts and log.now() + 1.5 * self._alignment_s < self.coverage.expect_burst_from_s():
            log.break_series()  # a burst that is out of its time would not be heard
            log.event(EventCode.REALIGNMENT, f"planned pause of {self._alignment_s:.0f} s: {_UNALIGNED}")
            self._align()
            self._state = _Arming.UNKNOWN
        else:
            log.event(EventCode.UNALIGNED, f"{_UNALIGNED}, and cannot be renewed now", once="unaligned")

    def start(self, last_burst_s: float | None = None) -> None:
        self._state = _Arming.UNKNOWN
        self._gap_from_s = None
        self.coverage.open(last_burst_s)
        self.poll()
        if not self._listening:
            self.coverage.begin_dead_time(self.coverage.quiet_until_s)

    def stop(self) -> None:
        self._stop_following()
        if self._state is not _Arming.OFF:
            if not self._listening and self.coverage.dead_from_s is None:
                self.coverage.begin_dead_time(self.coverage.quiet_until_s)
            self._end_dead_time()
        self._state = _Arming.OFF
        self.coverage.close()

    def _end_dead_time(self) -> None:
        self.coverage.end_dead_time()
        self._proof_demanded = False

    def demand_proof(self) -> None:
        """Makes the next poll read the settings back, as it does after a failed exchange."""
        self._state = _AFTER_FAULT.get(self._state, self._state)
        self.coverage.cause = "the analyzer had lost its settings"
        self._proof_demanded = True

    def wait(self, until_s: float, fast: bool) -> None:
        """Polls every 5 ms once a burst is due, since that is what times the burst."""
        log = self._log
        self._timing_periods = fast
        interval_s = SLOW_POLL_S
        if self._listening and self._gap_from_s is not None:
            until_s = min(until_s, log.now() + 1)
        if self._listening and log.commanded.on_s is not None:
            due_s = self.coverage.expect_burst_from_s()
            if fast or due_s - 1e-6 <= log.now():
                interval_s = FAST_POLL_S
            else:
                until_s = min(until_s, due_s)
        elif self._follower:
            self._clock.sleep(min(until_s, self._follower.due_s) - log.now())
            return
        elif self._state not in (_Arming.OFF, _Arming.LISTENING):
            retry_in_s = max(0, self._connection.retry_at - self._clock.now())
            until_s = min(until_s, log.now() + retry_in_s)
        quiet_until = self._clock.poll(interval_s, log.to_clock(until_s))
        if quiet_until is not None and self._listening:
            self.coverage.log_quiet(log.from_clock(quiet_until))

    def poll(self) -> HeardBurst | None:
        if self._is_resuming:
            self._follow_again()
        if self._follower and not self._follower.goes_on():
            self._stop_following()
        try:
            if self._state in _MAY_BE_ARMED:
                heard = self._take_burst()
                if heard:
                    return heard
            self._look_for_carrier()
            health = self._pickup.health
            if self._state is _Arming.SPENT and health and health.aligned is False:
                self._renew_alignment()
            if self._state in _NOT_ARMED:
                self._gated.arm()
                self._meter.arm()
                self._once(self._arm)
                self._end_dead_time()
        except RackError as error:
            self._exchange_failed(str(error))
        return None

    def _exchange_failed(self, cause: str) -> None:
        if self._pickup.fetches or self._state in _NOT_ARMED:
            self.coverage.count_outage()
        if self._state in _AFTER_FAULT or self._proof_demanded:
            self.coverage.cause = cause
            self._proof_demanded = False
        self._state = _AFTER_FAULT.get(self._state, self._state)
        self.coverage.log_still_away()

    def _disarmed(self, since_s: float, after_nothing: bool = False) -> None:
        self._state = _AFTER_DISARMING[self._state]
        self.coverage.begin_dead_time(since_s, after_nothing)

    def _disarmed_by_fault(self) -> None:
        self.coverage.count_outage()
        self._disarmed(self.coverage.quiet_until_s)

    def _arm(self) -> None:
        if self._state is _Arming.UNKNOWN and not self._digitizer.configured(self._setup):
            self._digitizer.configure(self._setup)
        self._digitizer.arm()
        self._state = _Arming.LISTENING
        self._pickup = _Pickup()
        self._looked_for_carrier = False
        self._clears_at_arming = self._connection.clears

    def _fetch_if_completed(self) -> _Fetched | None:
        """Asks the digitizer whether it holds a capture, and returns that."""
        recovering = self._state is _Arming.OUT_OF_TOUCH
        if recovering and (self._pickup.fetches >= _FETCH_ATTEMPTS or not self._digitizer.configured(self._setup)):
            self._disarmed_by_fault()
            return None
        asked_s = self._log.now()
        if not self._digitizer.completed(ask_again=recovering):
            self._nothing_came(asked_s, recovering)
            return None
        latest_s = self._log.now()
        health = self._health_of_capture()
        self._pickup.fetches += 1
        capture = self._digitizer.fetch()
        self._state = _Arming.LISTENING
        return _Fetched(capture, health, self.coverage.quiet_until_s, latest_s)

    def _nothing_came(self, asked_s: float, recovering: bool) -> None:
        # A finished capture outlasts a device clear, but a wait for the trigger does not.
        if self._connection.clears != self._clears_at_arming:
            self._disarmed_by_fault()
            return
        if recovering:
            self.coverage.log_was_listening()
            self._proof_demanded = False
        self._state = _Arming.LISTENING
        self.coverage.log_quiet(asked_s)
        self._gated.poll()

    def _health_of_capture(self) -> Health:
        """Reads the latched flags, which clears them: if the reply is lost, so is the proof of lock."""
        pickup = self._pickup
        if pickup.health is None:
            asked_before = pickup.health_asked
            pickup.health_asked = True
            health = self._digitizer.health()
            pickup.health = replace(health, reference_ok=health.reference_ok and not asked_before)
        return pickup.health

    def _take_burst(self) -> HeardBurst | None:
        """Returns the burst that the digitizer holds, unless it holds none, or one that is recorded already."""
        fetched = self._once(self._fetch_if_completed)
        if fetched is None:
            return None
        digest = digest_of(fetched.capture)
        if digest == self._last_digest:
            last_s = self.coverage.last_burst_s
            self._disarmed(fetched.earliest_s if last_s is None else last_s)
            return None
        measurement = self._meter.measure(amplified(fetched.capture, self._connection.loss_db), fetched.health)
        if measurement is None:
            self._disarmed(fetched.earliest_s, after_nothing=True)
            text = "the analyzer triggered, and its capture holds nothing; check its trigger level and cables"
            self._log.event(EventCode.FALSE_TRIGGER, text, once="false trigger")
            return None
        measurement = self._foreign.with_any_overlap(measurement)
        start_s = fetched.latest_s - fetched.capture.length_s + measurement.burst.time_s
        if self._foreign.is_foreign(measurement, start_s):
            self._disarmed(fetched.earliest_s)
            self.coverage.cause = self.coverage.cause or "the analyzer was busy with a foreign signal"
            return None
        self._last_digest = digest
        self._gap_from_s = None
        return self._log_burst(fetched, measurement, digest)

    def _log_burst(self, fetched: _Fetched, measurement: Measurement, digest: str) -> HeardBurst:
        start_to_end_s = fetched.capture.length_s - measurement.burst.time_s
        earliest_s, latest_s = self._narrowed(fetched.earliest_s - start_to_end_s, fetched.latest_s - start_to_end_s)
        run_s = (earliest_s + latest_s) / 2
        error_s = (latest_s - earliest_s) / 2 + measurement.time_doubt_s
        self.coverage.last_error_s = error_s
        self.coverage.log_troubles(measurement.troubles, run_s, error_s)
        reading = take_reading(measurement, self._gated, self._log, self.coverage.take_dead_time_s())
        wake_up = self.coverage.log_burst(run_s, reading.message_hex, faulty=bool(reading.faults))
        self._disarmed(earliest_s + start_to_end_s)
        if "on_at_least_ms" in reading.values:
            self._follow(run_s, seen_s=reading.values["on_at_least_ms"] / 1e3)
        return HeardBurst(run_s, error_s, measurement, reading, digest, wake_up)

    def _narrowed(self, earliest_s: float, latest_s: float) -> tuple[float, float]:
        """Returns the span in which a burst began.

        A capture that was held through an outage is of the burst after the last one, if it can be.
        """
        last_s = self.coverage.last_burst_s
        if last_s is not None and latest_s - earliest_s > 2 * SLOW_POLL_S:
            due_from_s = last_s - self.coverage.last_error_s + self.coverage.due.shortest_s
            due_until_s = last_s + self.coverage.last_error_s + self.coverage.due.longest_s
            if due_from_s < latest_s and earliest_s < due_until_s:
                return max(earliest_s, due_from_s), min(latest_s, due_until_s)
        return earliest_s, latest_s

    def _follow(self, start_s: float, seen_s: float, unseen_s: float = 0) -> CarrierFollower:
        self._follower = CarrierFollower(self._front_end, self._log, start_s, seen_s, unseen_s)
        self._state = _Arming.FOLLOWING
        self._looked_for_carrier = True
        return self._follower

    def _stop_following(self) -> None:
        if self._follower is None:
            return
        self._follower.close()
        self._follower = None
        self._state = _Arming.UNKNOWN
        if not self.coverage.cause:
            self.coverage.cause = "the analyzer was looking at the carrier in zero span"

    def _look_for_carrier(self) -> None:
        """Looks in zero span after a gap, once no burst is due.

        A carrier that came on in the gap has no edge left to trigger on.
        """
        coverage = self.coverage
        now = self._log.now()
        if self._state in _NOT_ARMED and not self._looked_for_carrier and coverage.could_have_lost_burst():
            self._gap_from_s = self._gap_from_s or coverage.dead_from_s
        if self._gap_from_s is None or now < coverage.period_start_s + coverage.due.longest_s + 1:
            return
        if self._listening:
            coverage.begin_dead_time(now)
        elif self._state in _NOT_ARMED:
            self._connection.once(lambda driver: None)  # raises while it is away
        else:
            return
        follower = self._follow(now, seen_s=0, unseen_s=max(now - self._gap_from_s, 1e-3))
        self._gap_from_s = None
        follower.goes_on()
