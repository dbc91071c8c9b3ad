"""A receiver that streams all the time. A thread empties it, and its samples are the clock that times the bursts."""

import threading
import time
from collections import deque
from dataclasses import dataclass

from bench.analysis.finder import Finder, Found, Pairs
from bench.errors import LinkError, RackError
from bench.rack.clock import Clock
from bench.rack.roles import Block, Receiver, Tuning

OFFSET_HZ = 237_300  # off the carrier, clear of the receiver's spike and image, by no simple fraction of a rate
ERROR_S = 0.05  # of the stream's time against the bench's clock
_FOLLOWED_S = 60.0  # how long a carrier that stays on is followed; T.001 allows 45
_SETTLING_S = 1.0  # after tuning, in which old samples still arrive
_LATEST_S = 0.3  # by which a block of samples has usually come
_HIDES_A_BURST_S = 0.4
_NAP_S = 0.005
_MOST_WAITING = 16


@dataclass(frozen=True)
class Caught:
    at_s: float  # of its first sample, on the bench's clock
    stream_s: float  # the same, by counting samples
    pairs: Pairs
    spoilt: bool


@dataclass(frozen=True)
class LongCarrier:
    at_s: float
    on_s: float
    ended: bool
    start_seen: bool


@dataclass(frozen=True)
class Deaf:
    at_s: float
    cause: str


@dataclass(frozen=True)
class Listening:
    """From here on no burst is missed."""


News = Caught | LongCarrier | Deaf | Listening


class Stream:
    """`catch_up` and `news` are for one thread, which alone asks the clock."""

    def __init__(self, receiver: Receiver, clock: Clock, timeout_s: float) -> None:
        self._receiver, self._clock, self._timeout_s = receiver, clock, timeout_s
        self._lock, self._stopping = threading.RLock(), threading.Event()
        self._thread: threading.Thread | None = None
        self._error: RackError | None = None
        self.tuning = Tuning(1, 0)
        self.news: deque[News] = deque()
        self.listening = False
        self.origin_s: float | None = None  # the clock's time at the finder's first sample
        self._begin()

    def _begin(self) -> None:
        self._finder: Finder | None = None
        self._began_s: float | None = None
        self._count = 0  # samples since the beginning; the finder starts later
        self._skipped = 0
        self._origins: deque[float] = deque(maxlen=24)
        self.origin_s, self.listening = None, False

    @property
    def quiet_until_s(self) -> float | None:
        with self._lock:
            if not self.listening or self.news or self._finder is None or self.origin_s is None:
                return None
            return self.origin_s + self._finder.quiet_until / self.tuning.rate_hz

    @property
    def following(self) -> bool:
        finder = self._finder
        return finder is not None and finder.following

    def _deafen(self, cause: str) -> None:
        if self.listening and self._finder and self.origin_s is not None:
            self.news.append(Deaf(self.origin_s + self._finder.quiet_until / self.tuning.rate_hz, cause))
        self._begin()

    def stop(self, cause: str = "the receiver was not streaming") -> None:
        if self._thread:
            self._stopping.set()
            self._thread.join(self._timeout_s)
            self._thread = None
            self._deafen(cause)

    def _start(self, channel_hz: float) -> None:
        self.tuning, self._channel_hz = self._receiver.tune(channel_hz - OFFSET_HZ), channel_hz
        self._error, self._stopping = None, threading.Event()
        self._thread = threading.Thread(target=self._read_on, args=(self._stopping,), daemon=True)
        self._thread.start()

    def _read_on(self, stopping: threading.Event) -> None:
        while not stopping.wait(_NAP_S) and self._error is None:
            self._empty()

    def _empty(self) -> None:
        with self._lock:
            # A receiver that sends faster than it can be read must not hold the loop for ever.
            until = time.monotonic() + self._timeout_s
            try:
                while self._error is None and time.monotonic() < until and (block := self._receiver.read()):
                    self._take(block)
            except RackError as error:
                self._error = error

    def _take(self, block: Block) -> None:
        rate_hz = self.tuning.rate_hz
        if block.lost is None or block.lost > _HIDES_A_BURST_S * rate_hz:
            self._deafen("the receiver lost samples")
        elif block.lost:
            self._count += block.lost
            if self._finder:
                self._finder.skip(block.lost)
        self._count += len(block.pairs)
        if self._finder is None or self.origin_s is None:
            return
        for one in self._finder.feed(block.pairs):
            at_s = self.origin_s + one.first / rate_hz
            if len(self.news) >= _MOST_WAITING:
                self.news.append(Deaf(at_s, "more bursts came than the bench could take"))
                self._begin()
                return
            if isinstance(one, Found):
                self.news.append(Caught(at_s, one.first / rate_hz, one.pairs, one.spoilt))
            else:
                self.news.append(LongCarrier(at_s, one.count / rate_hz, one.ended, one.start_seen))
        if self._finder.listening and not self.listening:
            self.listening = True
            self.news.append(Listening())

    def _is_behind(self, now: float) -> bool:
        with self._lock:
            if self._finder and self.origin_s is not None:
                return self.origin_s + self._finder.count / self.tuning.rate_hz < now - _LATEST_S
            return not self._count and self._began_s is not None and now > self._began_s + _SETTLING_S

    def _set_time(self) -> None:
        """Samples arrive late by a varying time and never early, so the earliest that they have come is the truth."""
        now, rate_hz = self._clock.now(), self.tuning.rate_hz
        if self._began_s is None:
            self._began_s = now
        if self._count:
            self._origins.append(now - self._count / rate_hz)
        if not self._origins or now < self._began_s + _SETTLING_S:
            return
        if min(list(self._origins)[-3:]) - min(self._origins) > _HIDES_A_BURST_S:
            self._deafen("the receiver's samples fell behind the clock")
            return
        if self._finder is None:
            self._finder = Finder(rate_hz, self._channel_hz - self.tuning.center_hz, _FOLLOWED_S)
            self._skipped = self._count
        self.origin_s = min(self._origins) + self._skipped / rate_hz

    def catch_up(self, channel_hz: float) -> None:
        """Starts the stream if need be, and takes in all that has come by now. RackError if it has broken off."""
        if self._thread is None:
            self._start(channel_hz)
        now, patience = self._clock.now(), time.monotonic() + self._timeout_s
        self._empty()
        while self._error is None and self._is_behind(now):
            if time.monotonic() > patience:
                self._error = LinkError(f"no samples came for {self._timeout_s:g} s")
            time.sleep(_NAP_S)
            self._empty()
        if error := self._error:
            self.stop(str(error))
            raise error
        with self._lock:
            self._set_time()
