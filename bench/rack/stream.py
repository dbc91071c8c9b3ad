"""A receiver that streams all the time. A thread empties it, and its samples are the clock that times the bursts."""

import threading
import time
from collections import deque
from dataclasses import dataclass, replace

from bench.analysis.capture import Pairs
from bench.analysis.finder import Finder, Found
from bench.errors import LinkError, RackError
from bench.rack.clock import Clock
from bench.rack.roles import Block, Receiver, Setup, Tuning

OFFSET_HZ = 237_300  # off the carrier, clear of the receiver's spike and image, by no simple fraction of a rate
ERROR_S = 0.05  # of the stream's time against the bench's clock
_FOLLOWED_S = 60.0  # how long a carrier that stays on is followed; T.001 allows 45
_SETTLING_S = 1.0  # after tuning, in which old samples still arrive
_LATEST_S = 0.3  # by which a block of samples has usually come
_HIDES_A_BURST_S = 0.4
_NOTICED_WITHIN_S = 3.0
_NAP_S = 0.005
_SLIP_S = 0.06  # under half of an rtl_tcp block
_LEAST_LOOKS, _MOST_LOOKS = 8, 100  # at the clock after a burst, to see whether the stream has slipped
_MOST_WAITING = 16


@dataclass(frozen=True)
class Caught:
    at_s: float  # of its first sample, on the bench's clock
    stream_s: float | None  # the same by counting samples, unless some have gone uncounted since the last burst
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
        self._held: list[News] = []  # from a burst on, until the clock has shown that no samples went missing in it
        self._looks: list[float] = []
        self._last_origin_s: float | None = None  # at the burst before
        self._origins: deque[float] = deque(maxlen=24)
        self.origin_s, self.listening = None, False

    @property
    def quiet_until_s(self) -> float | None:
        with self._lock:
            if not self.listening or self.news or self._held or self._finder is None or self.origin_s is None:
                return None
            return self.origin_s + self._finder.quiet_until / self.tuning.rate_hz

    @property
    def following(self) -> bool:
        finder = self._finder
        return finder is not None and finder.following

    @property
    def confirming(self) -> bool:
        """It holds a burst back, and wants `catch_up` every few hundredths of a second."""
        return bool(self._held)

    def _deafen(self, cause: str, earlier_s: float = 0) -> None:
        self.news.extend(replace(one, spoilt=True) if isinstance(one, Caught) else one for one in self._held)
        if self.listening and self._finder and self.origin_s is not None:
            self.news.append(Deaf(self.origin_s + self._finder.quiet_until / self.tuning.rate_hz - earlier_s, cause))
        self._begin()

    def stop(self, cause: str = "the receiver was not streaming") -> None:
        if self._thread:
            self._stopping.set()
            self._thread.join(self._timeout_s)
            self._thread = None
            self._deafen(cause)

    def _start(self, setup: Setup) -> None:
        self.tuning, self._setup = self._receiver.tune(setup.center_hz - OFFSET_HZ), setup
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
            if len(self.news) + len(self._held) >= _MOST_WAITING:
                self._deafen("more bursts came than the bench could take", earlier_s=1)
                return
            if isinstance(one, Found):
                self._held.append(Caught(at_s, one.first / rate_hz, one.pairs, one.spoilt))
                self._looks = []
            else:
                carrier = LongCarrier(at_s, one.count / rate_hz, one.ended, one.start_seen)
                (self._held if self._held else self.news).append(carrier)
        if self._finder.listening and not self.listening:
            self.listening = True
            self.news.append(Listening())

    def _is_behind(self, now: float) -> bool:
        with self._lock:
            if self._finder and self.origin_s is not None:
                return self.origin_s + self._finder.count / self.tuning.rate_hz < now - _LATEST_S
            return not self._count and self._began_s is not None and now > self._began_s + _SETTLING_S

    def _confirm(self, origin_s: float) -> None:
        """Samples that are late catch up, and those that are lost never do. rtl_tcp loses whole blocks, in silence."""
        self._looks.append(origin_s)
        slip_s = min(self._looks) - min(self._origins)
        if len(self._looks) < (_MOST_LOOKS if slip_s > _SLIP_S else _LEAST_LOOKS):
            return
        origin_s, before_s = min(self._looks), self._last_origin_s
        counted = before_s is None or abs(origin_s - before_s) <= _SLIP_S
        for one in self._held:
            if isinstance(one, Caught):
                spoilt = one.spoilt or slip_s > _SLIP_S
                one = replace(one, at_s=one.at_s + slip_s, stream_s=one.stream_s if counted else None, spoilt=spoilt)
            self.news.append(one)
        self._held, self._last_origin_s = [], origin_s
        if slip_s > _HIDES_A_BURST_S:
            self._deafen("the receiver's samples fell behind the clock", earlier_s=_NOTICED_WITHIN_S)
        else:
            self._origins = deque([origin_s], maxlen=self._origins.maxlen)
            self.origin_s = origin_s + self._skipped / self.tuning.rate_hz

    def _set_time(self) -> None:
        """Samples arrive late by a varying time and never early, so the earliest that they have come is the truth."""
        now, rate_hz = self._clock.now(), self.tuning.rate_hz
        if self._began_s is None:
            self._began_s = now
        if self._held:
            self._confirm(now - self._count / rate_hz)
            return
        if self._count:
            self._origins.append(now - self._count / rate_hz)
        if not self._origins or now < self._began_s + _SETTLING_S:
            return
        if min(list(self._origins)[-3:]) - min(self._origins) > _HIDES_A_BURST_S:
            self._deafen("the receiver's samples fell behind the clock", earlier_s=_NOTICED_WITHIN_S)
            return
        if self._finder is None:
            self._finder = Finder(
                rate_hz,
                self._setup.center_hz - self.tuning.center_hz,
                _FOLLOWED_S,
                self._setup.pretrigger_s,
                self._setup.length_s,
            )
            self._skipped = self._count
        self.origin_s = min(self._origins) + self._skipped / rate_hz

    def catch_up(self, setup: Setup) -> None:
        """Starts the stream if need be, and takes in all that has come by now. RackError if it has broken off."""
        if self._thread is None:
            self._start(setup)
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
