"""Finds bursts in a receiver's endless stream, in constant memory and at little cost."""

from collections import deque
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import fft

from bench.analysis.capture import Capture, Flags, Indices, Pairs, Samples, tone

TRIGGER_DBFS = -35.0
_HOP_S = 0.005
_FRAME = 128
_BAND_HZ = 80e3
_OVER_NOISE = 100  # of a line over a frame's median bin, in power
_BRIEF_S = 0.02  # a shorter signal is taken by itself, so that it cannot cost a burst just behind it
_SHORTEST_SHARE = 0.7  # of a capture. A drop-out within the shortest burst does not end it
_RATE_HZ = 200e3  # the least that a capture is thinned to
_WINDOW = (np.hanning(_FRAME) / np.hanning(_FRAME).sum()).astype(np.float32)


def as_samples(pairs: Pairs) -> Samples:
    """Returns a receiver's pairs as complex samples, with a full scale of 1."""
    if pairs.dtype == np.uint8:
        pairs = pairs.astype(np.float32) * np.float32(1 / 127.5) - np.float32(1)
    return np.ascontiguousarray(pairs, np.float32).view(np.complex64)[..., 0]


def is_clipped(pairs: Pairs) -> bool:
    """Returns whether the converter reached its rails. Ask before any filter, which would hide them."""
    samples = as_samples(pairs)
    return bool(np.mean(np.maximum(np.abs(samples.real), np.abs(samples.imag)) >= 0.99) > 1e-3)


def step_noise(pairs: Pairs) -> float:
    """Returns the power of the converter's steps, against full scale. A weaker signal may not show at all."""
    steps = np.diff(np.unique(as_samples(pairs[::29]).real))
    if len(steps) == 0:
        return 1.0
    return float(steps.min() ** 2 / 6)


@lru_cache(maxsize=2)
def _low_pass(factor: int) -> Any:
    from scipy.signal import firwin

    return firwin(20 * factor + 1, 1 / factor, window=("kaiser", 7)).astype(np.float32)


def on_channel(wide: Capture, channel_hz: float) -> Capture:
    """Returns the capture shifted to the channel and decimated, which leaves the receiver's spike and image out."""
    from scipy.signal import oaconvolve  # imported late, since scipy.signal is slow to load

    factor = int(wide.rate_hz // _RATE_HZ)
    spin = -2 * np.pi * (channel_hz - wide.center_hz) / wide.rate_hz
    shifted = wide.samples * tone(spin, len(wide.samples))
    thinned = oaconvolve(shifted, _low_pass(factor), "same")[::factor].astype(np.complex64)
    return Capture(thinned[:-10], wide.rate_hz / factor, channel_hz)  # the filter fades the last few out


@dataclass(frozen=True)
class Found:
    """The samples round a burst. Times are counted in samples from the finder's first."""

    first: int
    pairs: Pairs
    has_loss: bool  # the receiver has reported a loss among them


@dataclass(frozen=True)
class StayedOn:
    """A carrier that outlasted its capture has ended, or has been on for as long as anybody need know."""

    first: int
    count: int
    ended: bool
    start_seen: bool


class Finder:
    """Is fed a stream piece by piece, and returns each burst with the samples round it."""

    def __init__(
        self, rate_hz: float, offset_hz: float, longest_s: float, pretrigger_s: float = 0.02, length_s: float = 0.6
    ) -> None:
        """The channel lies `offset_hz` above the centre. A carrier is followed for `longest_s`."""
        self._rate_hz = rate_hz
        self._longest_s = longest_s
        self._hop = int(_HOP_S * rate_hz)
        self._before_s = pretrigger_s + 2 * _HOP_S
        self._after_s = pretrigger_s
        self._length_s = length_s
        self._band = np.abs(fft.fftfreq(_FRAME, 1 / rate_hz) - offset_hz) <= _BAND_HZ
        self._recent: deque[tuple[int, Pairs]] = deque()
        self.count = 0
        self._lost_at = -1
        self._on_at: int | None = None  # where the present carrier began
        self._last_on_at = 0  # where it was last seen
        self._taken = False  # its capture is over, and it is still on
        self._told = False  # its `StayedOn` has been returned

    @property
    def quiet_until(self) -> int:
        """No burst that is yet to be found has begun before this sample."""
        if self._on_at is None or self._taken:
            return self.count
        return self._on_at

    @property
    def listening(self) -> bool:
        """False at first, and until the end of a burst in whose middle the stream began."""
        return self.quiet_until > self._before_s * self._rate_hz

    @property
    def following(self) -> bool:
        """Whether a carrier has outlasted its capture, and is still being timed."""
        return self._on_at is not None and self._taken and not self._told

    def skip(self, count: int) -> None:
        """Notes that so many samples are known to be lost."""
        self.count += count
        self._lost_at = self.count

    def _carrier_is_on(self, pairs: Pairs, starts: Indices) -> Flags:
        """Returns whether a strong line stands near the channel, in a short frame from each start."""
        starts = np.minimum(starts, len(pairs) - _FRAME)
        frames = as_samples(pairs[starts[:, None] + np.arange(_FRAME)])
        power = np.abs(fft.fft(frames * _WINDOW)) ** 2
        line = power[:, self._band].max(axis=1)
        is_on: Flags = line > 10 ** (TRIGGER_DBFS / 10)
        if is_on.any():
            is_on &= line > _OVER_NOISE * np.median(power, axis=1)
        return is_on

    def feed(self, pairs: Pairs) -> list[Found | StayedOn]:
        """Takes the next piece of the stream, and returns what ended in it."""
        first = self.count
        self.count += len(pairs)
        self._recent.append((first, pairs))
        found: list[Found | StayedOn] = []
        starts = np.arange(-first % self._hop, len(pairs), self._hop)
        if len(pairs) >= _FRAME and len(starts):
            states = self._carrier_is_on(pairs, starts)
            if states.any() or self._on_at is not None:
                for start, is_on in zip(starts.tolist(), states.tolist(), strict=True):
                    found += self._step(first + start, is_on)
        self._forget_old_pieces()
        return found

    def _forget_old_pieces(self) -> None:
        needed_from = self.count - 1.5 * self._length_s * self._rate_hz
        while True:
            first, pairs = self._recent[0]
            if first + len(pairs) >= needed_from:
                return
            self._recent.popleft()

    def _step(self, at: int, is_on: bool) -> list[Found | StayedOn]:
        """Takes the state of the carrier at one sample, and returns what has ended there."""
        if is_on:
            self._last_on_at = at
            if self._on_at is None:
                self._on_at = at
                self._taken = False
                self._told = False
        on_at = self._on_at
        if on_at is None:
            return []
        since_s = (at - on_at) / self._rate_hz
        on_s = (self._last_on_at - on_at) / self._rate_hz
        ended = since_s - on_s > self._after_s
        start_seen = on_at > self._before_s * self._rate_hz

        if ended and on_s < _BRIEF_S and start_seen:
            self._on_at = None
            return [self._take(on_at, at)]
        if self._taken:
            return self._follow(on_at, on_s, ended, start_seen)
        if ended and since_s > _SHORTEST_SHARE * self._length_s:
            self._on_at = None
        elif since_s > self._length_s:
            self._taken = True
        else:
            return []
        if not start_seen:
            return []
        return [self._take(on_at, at)]

    def _follow(self, on_at: int, on_s: float, ended: bool, start_seen: bool) -> list[Found | StayedOn]:
        """Times a carrier that has outlasted its capture, and tells of it once."""
        if ended:
            self._on_at = None
        if self._told or not (ended or on_s > self._longest_s):
            return []
        self._told = True
        return [StayedOn(on_at, self._last_on_at - on_at, ended, start_seen)]

    def _take(self, on_at: int, end: int) -> Found:
        first = on_at - int(self._before_s * self._rate_hz)
        parts = [pairs[max(0, first - at) : max(0, end - at)] for at, pairs in self._recent]
        return Found(first, np.concatenate(parts), has_loss=self._lost_at > first)
