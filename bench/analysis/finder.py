"""Finds bursts in a receiver's endless stream, in constant memory and at little cost."""

from collections import deque
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from bench.analysis.capture import Capture, Flags, Pairs, Samples, phasor

TRIGGER_DBFS = -35.0
_HOP_S, _FRAME, _BAND_HZ = 0.005, 128, 80e3
_OVER_NOISE = 100  # of a line over a frame's median bin, in power
_CLICK_S = 0.02
_SHORTEST_SHARE = 0.7  # of a capture. A drop-out within the shortest burst does not end it
_RATE_HZ = 200e3  # the least that a capture is thinned to
_WINDOW = (np.hanning(_FRAME) / np.hanning(_FRAME).sum()).astype(np.float32)


def as_samples(pairs: Pairs) -> Samples:
    if pairs.dtype == np.uint8:
        pairs = pairs.astype(np.float32) * np.float32(1 / 127.5) - np.float32(1)
    return np.ascontiguousarray(pairs, np.float32).view(np.complex64)[..., 0]


def is_clipped(pairs: Pairs) -> bool:
    """Before any filter, which would hide the rails."""
    samples = as_samples(pairs)
    return bool(np.mean(np.maximum(np.abs(samples.real), np.abs(samples.imag)) >= 0.99) > 1e-3)


def step_noise(pairs: Pairs) -> float:
    """The power of its converter's steps, against full scale. A signal that is weaker may not show at all."""
    steps = np.diff(np.unique(as_samples(pairs[::29]).real))
    return float(steps.min() ** 2 / 6) if len(steps) else 1.0


@lru_cache(maxsize=2)
def _low_pass(factor: int) -> Any:
    from scipy.signal import firwin

    return firwin(20 * factor + 1, 1 / factor, window=("kaiser", 7)).astype(np.float32)


def on_channel(wide: Capture, channel_hz: float) -> Capture:
    """Shifted and thinned, which leaves the receiver's own spike and image behind."""
    from scipy.signal import oaconvolve  # ten times as fast as resample_poly is on complex samples

    factor = int(wide.rate_hz // _RATE_HZ)
    spin = -2 * np.pi * (channel_hz - wide.center_hz) / wide.rate_hz
    shifted = wide.samples * phasor(spin * np.arange(len(wide.samples), dtype=float))
    thinned = oaconvolve(shifted, _low_pass(factor), "same")[::factor].astype(np.complex64)
    return Capture(thinned[:-10], wide.rate_hz / factor, channel_hz)  # the filter fades the last few out


@dataclass(frozen=True)
class Found:
    """The samples round a burst. Times are counted in samples from the finder's first."""

    first: int
    pairs: Pairs
    spoilt: bool  # the receiver has reported a loss among them


@dataclass(frozen=True)
class StayedOn:
    """A carrier that outlasted its capture has ended, or has been on for as long as anybody need know."""

    first: int
    count: int
    ended: bool
    start_seen: bool


class Finder:
    def __init__(
        self, rate_hz: float, offset_hz: float, longest_s: float, pretrigger_s: float = 0.02, length_s: float = 0.6
    ) -> None:
        """The channel lies `offset_hz` above the centre. A carrier is followed for `longest_s`."""
        self._rate_hz, self._longest_s, self._hop = rate_hz, longest_s, int(_HOP_S * rate_hz)
        self._before_s, self._after_s, self._length_s = pretrigger_s + 2 * _HOP_S, pretrigger_s, length_s
        self._band = np.abs(fft.fftfreq(_FRAME, 1 / rate_hz) - offset_hz) <= _BAND_HZ
        self._recent: deque[tuple[int, Pairs]] = deque()
        self.count = 0
        self._lost_at = -1
        self._on_at: int | None = None
        self._lit_at = 0
        self._taken = self._told = False

    @property
    def quiet_until(self) -> int:
        """No burst that is yet to be found has begun before this sample."""
        return self.count if self._on_at is None or self._taken else self._on_at

    @property
    def listening(self) -> bool:
        """False at first, and until the end of a burst in whose middle the stream began."""
        return self.quiet_until > self._before_s * self._rate_hz

    @property
    def following(self) -> bool:
        return self._on_at is not None and self._taken and not self._told

    def skip(self, count: int) -> None:
        """So many samples are known to be lost."""
        self.count += count
        self._lost_at = self.count

    def _lit(self, pairs: Pairs, starts: NDArray[np.intp]) -> Flags:
        """Whether a strong line stands near the channel, in a short frame from each start."""
        frames = as_samples(pairs[np.minimum(starts, len(pairs) - _FRAME)[:, None] + np.arange(_FRAME)])
        power = np.abs(fft.fft(frames * _WINDOW)) ** 2
        line = power[:, self._band].max(axis=1)
        lit: Flags = line > 10 ** (TRIGGER_DBFS / 10)
        if lit.any():
            lit &= line > _OVER_NOISE * np.median(power, axis=1)
        return lit

    def feed(self, pairs: Pairs) -> list[Found | StayedOn]:
        first, self.count = self.count, self.count + len(pairs)
        self._recent.append((first, pairs))
        found: list[Found | StayedOn] = []
        starts = np.arange(-first % self._hop, len(pairs), self._hop)
        if (
            len(pairs) >= _FRAME
            and len(starts)
            and ((lit := self._lit(pairs, starts)).any() or self._on_at is not None)
        ):
            for start, on in zip(starts.tolist(), lit.tolist(), strict=True):
                found += self._step(first + start, on)
        while self._recent[0][0] + len(self._recent[0][1]) < self.count - 1.5 * self._length_s * self._rate_hz:
            self._recent.popleft()
        return found

    def _step(self, at: int, lit: bool) -> list[Found | StayedOn]:
        if lit:
            self._lit_at = at
            if self._on_at is None:
                self._on_at, self._taken, self._told = at, False, False
        if (on_at := self._on_at) is None:
            return []
        since_s, on_s = (at - on_at) / self._rate_hz, (self._lit_at - on_at) / self._rate_hz
        off, start_seen = since_s - on_s > self._after_s, on_at > self._before_s * self._rate_hz
        found: list[Found | StayedOn] = []
        if off and on_s < _CLICK_S and start_seen:
            self._on_at = None
        elif self._taken:
            if not self._told and (off or on_s > self._longest_s):
                found, self._told = [StayedOn(on_at, self._lit_at - on_at, off, start_seen)], True
            self._on_at = None if off else on_at
        elif off and since_s > _SHORTEST_SHARE * self._length_s:
            found, self._on_at = [self._take(on_at, at)] if start_seen else [], None
        elif since_s > self._length_s:
            found, self._taken = [self._take(on_at, at)] if start_seen else [], True
        return found

    def _take(self, on_at: int, end: int) -> Found:
        first = on_at - int(self._before_s * self._rate_hz)
        parts = [pairs[max(0, first - at) : max(0, end - at)] for at, pairs in self._recent]
        return Found(first, np.concatenate(parts), spoilt=self._lost_at > first)
