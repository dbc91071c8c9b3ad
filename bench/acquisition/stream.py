"""A receiver that streams all the time. A thread empties it, and its samples are the clock that times the bursts."""

import threading
import time
from collections import deque
from dataclasses import dataclass, replace

from bench.analysis.capture import Pairs
from bench.analysis.finder import Finder, Found
from bench.errors import LinkError, RackError
from bench.rack.clock import Clock
from bench.rack.roles import Block, ReceiverRole, Setup, Tuning

OFFSET_HZ = 237_300  # off the carrier, clear of the receiver's spike and image, by no simple fraction of a rate
TIME_ERROR_S = 0.05  # of the stream's time against the bench's clock
_FOLLOWED_S = 60.0  # how long a carrier that stays on is followed; T.001 allows 45
_SETTLING_S = 1.0  # after tuning, in which old samples still arrive
_LATEST_S = 0.3  # by which a block of samples has usually come
_HIDES_A_BURST_S = 0.4
_NOTICED_WITHIN_S = 3.0
_NAP_S = 0.005
_SLIP_S = 0.06  # under half of an rtl_tcp block
# How often the clock is read after a burst, to see whether the stream has slipped.
_LEAST_CLOCK_READINGS = 8
_MOST_CLOCK_READINGS = 100
_KEPT_ORIGINS = 24
_MOST_WAITING = 16


@dataclass(frozen=True)
class BurstFound:
    """A stretch of samples that may hold a burst."""

    at_s: float  # the time of its first sample, on the station's clock
    stream_s: float | None  # the same by counting samples, unless some have gone uncounted since the last burst
    pairs: Pairs
    lost_samples: bool


@dataclass(frozen=True)
class CarrierFound:
    """A carrier that was on for longer than any burst."""

    at_s: float
    on_s: float
    ended: bool
    start_seen: bool


@dataclass(frozen=True)
class StreamBroken:
    """From this time on, a burst may be missed."""

    at_s: float
    cause: str


@dataclass(frozen=True)
class StreamListening:
    """From here on no burst is missed."""


News = BurstFound | CarrierFound | StreamBroken | StreamListening


class SampleStream:
    """`catch_up` and `news` are for one thread, which alone asks the clock.

    An origin is the clock's time less the length of the samples so far. It moves only if samples are late or lost.
    """

    def __init__(self, receiver: ReceiverRole, clock: Clock, timeout_s: float) -> None:
        self._receiver = receiver
        self._clock = clock
        self._timeout_s = timeout_s
        self._lock = threading.RLock()
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self._error: RackError | None = None
        self.tuning = Tuning(1, 0)
        self.news: deque[News] = deque()
        self._reset()

    def _reset(self) -> None:
        self.listening = False
        self.origin_s: float | None = None  # the clock's time at the finder's first sample
        self._finder: Finder | None = None
        self._began_s: float | None = None
        self._count = 0  # samples since the beginning
        self._count_before_finder = 0
        self._origins: deque[float] = deque(maxlen=_KEPT_ORIGINS)
        self._held: list[News] = []  # from a burst on, until the clock has shown that no samples went missing in it
        self._origins_since_burst: list[float] = []
        self._origin_at_last_burst_s: float | None = None

    def _searched_until_s(self) -> float | None:
        """Returns the time up to which the finder has seen no signal, or None if it has not started."""
        if self._finder is None or self.origin_s is None:
            return None
        return self.origin_s + self._finder.quiet_until / self.tuning.rate_hz

    @property
    def quiet_until_s(self) -> float | None:
        """The time up to which nothing has come, or None if that is not known."""
        with self._lock:
            if not self.listening or self.news or self._held:
                return None
            return self._searched_until_s()

    @property
    def following_carrier(self) -> bool:
        finder = self._finder
        return finder is not None and finder.following

    @property
    def confirming(self) -> bool:
        """Whether it holds a burst back. It then wants `catch_up` every few hundredths of a second."""
        return bool(self._held)

    def _break_off(self, cause: str, earlier_s: float = 0) -> None:
        """Gives up the count of samples, and starts anew. The fault may have begun up to `earlier_s` ago."""
        for news in self._held:
            if isinstance(news, BurstFound):
                news = replace(news, lost_samples=True)
            self.news.append(news)
        searched_until_s = self._searched_until_s()
        if self.listening and searched_until_s is not None:
            self.news.append(StreamBroken(searched_until_s - earlier_s, cause))
        self._reset()

    def _fell_behind(self) -> None:
        self._break_off("the receiver's samples fell behind the clock", earlier_s=_NOTICED_WITHIN_S)

    def stop(self, cause: str = "the receiver was not streaming") -> None:
        if self._thread:
            self._stopping.set()
            self._thread.join(self._timeout_s)
            self._thread = None
            self._break_off(cause)

    def _start(self, setup: Setup) -> None:
        self.tuning = self._receiver.tune(setup.center_hz - OFFSET_HZ)
        self._setup = setup
        self._error = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_reading, args=(self._stopping,), daemon=True)
        self._thread.start()

    def _keep_reading(self, stopping: threading.Event) -> None:
        while not stopping.wait(_NAP_S) and self._error is None:
            self._read_all()

    def _read_all(self) -> None:
        with self._lock:
            # A receiver that sends faster than it can be read must not hold the loop for ever.
            until = time.monotonic() + self._timeout_s
            try:
                while self._error is None and time.monotonic() < until:
                    block = self._receiver.read()
                    if block is None:
                        break
                    self._count_samples(block)
                    self._search(block)
            except RackError as error:
                self._error = error

    def _count_samples(self, block: Block) -> None:
        if block.lost is None or block.lost > _HIDES_A_BURST_S * self.tuning.rate_hz:
            self._break_off("the receiver lost samples")
        elif block.lost:
            self._count += block.lost
            if self._finder:
                self._finder.skip(block.lost)
        self._count += len(block.pairs)

    def _search(self, block: Block) -> None:
        """Looks for bursts and long carriers in a block."""
        if self._finder is None or self.origin_s is None:
            return
        rate_hz = self.tuning.rate_hz
        for found in self._finder.feed(block.pairs):
            if len(self.news) + len(self._held) >= _MOST_WAITING:
                self._break_off("more bursts came than the bench could take", earlier_s=1)
                return
            stream_s = found.first / rate_hz
            at_s = self.origin_s + stream_s
            if isinstance(found, Found):
                self._held.append(BurstFound(at_s, stream_s, found.pairs, found.has_loss))
                self._origins_since_burst = []
                continue
            carrier = CarrierFound(at_s, found.count / rate_hz, found.ended, found.start_seen)
            if self._held:
                self._held.append(carrier)
            else:
                self.news.append(carrier)
        if self._finder.listening and not self.listening:
            self.listening = True
            self.news.append(StreamListening())

    def _is_behind(self, now: float) -> bool:
        """Returns whether samples that should have come by now are still missing."""
        with self._lock:
            if self._finder and self.origin_s is not None:
                return self.origin_s + self._finder.count / self.tuning.rate_hz < now - _LATEST_S
            return not self._count and self._began_s is not None and now > self._began_s + _SETTLING_S

    def _confirm(self, origin_s: float) -> None:
        """Releases the held bursts, once the clock has shown whether samples went missing in them.

        Samples that are late catch up, and those that are lost never do. rtl_tcp loses whole blocks, in silence.
        """
        self._origins_since_burst.append(origin_s)
        origin_s = min(self._origins_since_burst)
        slip_s = origin_s - min(self._origins)
        readings_needed = _MOST_CLOCK_READINGS if slip_s > _SLIP_S else _LEAST_CLOCK_READINGS
        if len(self._origins_since_burst) < readings_needed:
            return
        before_s = self._origin_at_last_burst_s
        self._release(slip_s, all_counted=before_s is None or abs(origin_s - before_s) <= _SLIP_S)
        self._origin_at_last_burst_s = origin_s
        if slip_s > _HIDES_A_BURST_S:
            self._fell_behind()
        else:
            self._origins = deque([origin_s], maxlen=_KEPT_ORIGINS)
            self.origin_s = origin_s + self._count_before_finder / self.tuning.rate_hz

    def _release(self, slip_s: float, all_counted: bool) -> None:
        for news in self._held:
            if isinstance(news, BurstFound):
                news = replace(news, at_s=news.at_s + slip_s, lost_samples=news.lost_samples or slip_s > _SLIP_S)
                if not all_counted:
                    news = replace(news, stream_s=None)
            self.news.append(news)
        self._held = []

    def _set_time(self) -> None:
        """Ties the samples to the clock.

        Samples arrive late by a varying time and never early, so the earliest that they have come is the truth.
        """
        now = self._clock.now()
        rate_hz = self.tuning.rate_hz
        if self._began_s is None:
            self._began_s = now
        origin_s = now - self._count / rate_hz
        if self._held:
            self._confirm(origin_s)
            return
        if self._count:
            self._origins.append(origin_s)
        if not self._origins or now < self._began_s + _SETTLING_S:
            return
        latest_origins = list(self._origins)[-3:]
        if min(latest_origins) - min(self._origins) > _HIDES_A_BURST_S:
            self._fell_behind()
            return
        if self._finder is None:
            offset_hz = self._setup.center_hz - self.tuning.center_hz
            self._finder = Finder(rate_hz, offset_hz, _FOLLOWED_S, self._setup.pretrigger_s, self._setup.length_s)
            self._count_before_finder = self._count
        self.origin_s = min(self._origins) + self._count_before_finder / rate_hz

    def catch_up(self, setup: Setup) -> None:
        """Starts the stream if need be, and takes in all that has come. Raises RackError if it has broken off."""
        if self._thread is None:
            self._start(setup)
        now = self._clock.now()
        deadline = time.monotonic() + self._timeout_s
        self._read_all()
        while self._error is None and self._is_behind(now):
            if time.monotonic() > deadline:
                self._error = LinkError(f"no samples came for {self._timeout_s:g} s")
            time.sleep(_NAP_S)
            self._read_all()
        if error := self._error:
            self.stop(str(error))
            raise error
        with self._lock:
            self._set_time()
