"""A stretch of I/Q samples, and the few operations on it that every analysis needs."""

from dataclasses import dataclass
from math import isqrt, log10
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Samples = NDArray[np.complexfloating[Any, Any]]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
Pairs = NDArray[Any]  # a row of I and Q for each sample: unsigned bytes, or floats with a full scale of 1

# glibc hands each freed megabyte back to the system, and faults it in again for the next capture, until
# it has once seen a larger block freed. That would cost a sixth of the time per burst.
np.empty(1 << 24, np.uint8)

_AT_ONCE = 4000  # samples in one matrix product. A larger one wakes the BLAS threads, which then spin


@dataclass(frozen=True)
class Capture:
    """Complex samples in rms volts across 50 Ω."""

    samples: Samples
    rate_hz: float
    center_hz: float

    @property
    def length_s(self) -> float:
        return len(self.samples) / self.rate_hz


def amplified(capture: Capture, gain_db: float) -> Capture:
    return Capture(capture.samples * np.float32(10 ** (gain_db / 20)), capture.rate_hz, capture.center_hz)


def dbm(volts_squared: float) -> float:
    return 10 * log10(max(volts_squared, 1e-20) / 50) + 30


def mean(values: NDArray[Any]) -> float:
    """NaN for none. On short arrays, numpy's own takes three times as long."""
    return float(values.sum()) / len(values) if len(values) else np.nan


def running_total(values: NDArray[Any]) -> NDArray[Any]:
    """Of all that lies before each sample, and then of the whole, in double precision."""
    total = np.empty(len(values) + 1, complex if values.dtype.kind == "c" else float)
    total[0], total[1:] = 0, values
    return total.cumsum(out=total)


def smooth(values: NDArray[Any], width: int) -> NDArray[Any]:
    """A centred moving mean over an odd number of samples, with the ends mirrored."""
    half = min(width // 2, len(values) - 1)
    if half < 1:
        return values
    total = running_total(np.concatenate((values[half - 1 :: -1], values, values[: -half - 1 : -1])))
    result: NDArray[Any] = (total[2 * half + 1 :] - total[: -2 * half - 1]) * (1 / (2 * half + 1))
    return result


def phasor(radians: Floats) -> Samples:
    """exp(jθ) in single precision, several times faster than np.exp."""
    turns = radians / (2 * np.pi)
    reduced = ((turns - np.rint(turns)) * (2 * np.pi)).astype(np.float32)
    result = np.empty(reduced.shape, np.complex64)
    result.real, result.imag = np.cos(reduced), np.sin(reduced)
    return result


def tone(radians_per_sample: float, count: int, first: complex = 1) -> Samples:
    """A steady phasor, as the product of a slow and a fast one: that needs few sines."""
    side = isqrt(count) + 1
    fast = np.exp(1j * radians_per_sample * np.arange(side))
    slow = first * np.exp(1j * radians_per_sample * side * np.arange(side))
    result: Samples = (slow.astype(np.complex64)[:, None] * fast.astype(np.complex64)).ravel()[:count]
    return result


def _weighted_blocks(values: NDArray[Any], weights: NDArray[Any]) -> NDArray[Any]:
    """The weighted sum of each whole block. A block is as long as the weights."""
    block = len(weights)
    batch = max(1, _AT_ONCE // block)
    whole, end = len(values) // (batch * block) * batch * block, len(values) // block * block
    batches, rest = values[:whole].reshape(-1, batch, block), values[whole:end].reshape(-1, block)
    return np.concatenate(((batches @ weights).ravel(), rest @ weights))


def mix_down(samples: Samples, cycles_per_sample: float, block: int) -> Samples:
    """Shifts a carrier to zero and averages blocks of samples, without touching each sample twice."""
    step = -2 * np.pi * cycles_per_sample
    if block > 1:
        samples = _weighted_blocks(samples, (np.exp(1j * step * np.arange(block)) / block).astype(np.complex64))
    return samples * tone(step * block, len(samples))


class Means:
    """The mean of a sampled signal between any two instants, counted in samples from the first's start."""

    def __init__(self, values: NDArray[Any]) -> None:
        self._values, self._total = values, running_total(values)

    def over(self, start: Floats, width: float) -> NDArray[Any]:
        ends = np.minimum(np.maximum((start, start + width), 0), len(self._values) - 1e-6)
        whole = ends.astype(np.intp)
        before, after = self._total.take(whole) + (ends - whole) * self._values.take(whole)
        result: NDArray[Any] = (after - before) * (1 / width)
        return result
