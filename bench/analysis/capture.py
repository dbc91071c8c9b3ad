"""A stretch of I/Q samples, and the few operations on it that every analysis needs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Samples = NDArray[np.complexfloating[Any, Any]]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

# glibc hands each freed megabyte back to the system, and faults it in again for the next capture, until
# it has once seen a larger block freed. That would cost a sixth of the time per burst.
np.empty(1 << 24, np.uint8)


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
    return float(10 * np.log10(max(volts_squared, 1e-20) / 50) + 30)


def smooth(values: NDArray[Any], width: int) -> NDArray[Any]:
    """A centred moving mean over an odd number of samples, with the ends mirrored."""
    half = min(width // 2, len(values) - 1)
    if half < 1:
        return values
    padded = np.concatenate((values[half::-1], values, values[: -half - 1 : -1]))
    total = np.cumsum(padded, dtype=np.result_type(values.dtype, np.float64))
    result: NDArray[Any] = (total[2 * half + 1 :] - total[: -2 * half - 1]) / (2 * half + 1)
    return result


def phasor(radians: Floats) -> Samples:
    """exp(jθ) in single precision, several times faster than np.exp."""
    turns = radians / (2 * np.pi)
    reduced = ((turns - np.rint(turns)) * (2 * np.pi)).astype(np.float32)
    result = np.empty(reduced.shape, np.complex64)
    result.real, result.imag = np.cos(reduced), np.sin(reduced)
    return result


def mix_down(samples: Samples, cycles_per_sample: float, block: int) -> Samples:
    """Shifts a carrier to zero and averages blocks of samples, without touching each sample twice."""
    count = len(samples) // block
    step = -2 * np.pi * cycles_per_sample
    if block == 1:
        return samples * phasor(step * np.arange(count))
    fine = phasor(step * np.arange(block)) / np.float32(block)
    # Not `@`: that wakes the BLAS threads, which then spin on the other cores.
    sums = np.einsum("ij,j->i", samples[: count * block].reshape(count, block), fine)
    result: Samples = sums * phasor(step * block * np.arange(count))
    return result


class Means:
    """The mean of a sampled signal between any two instants, counted in samples from the first's start."""

    def __init__(self, values: NDArray[Any]) -> None:
        self._values = values
        self._total = np.concatenate(([0], np.cumsum(values, dtype=np.result_type(values.dtype, np.float64))))

    def _upto(self, at: Floats) -> NDArray[Any]:
        at = np.minimum(np.maximum(at, 0), len(self._values) - 1e-6)
        whole = at.astype(np.intp)
        result: NDArray[Any] = self._total[whole] + (at - whole) * self._values[whole]
        return result

    def over(self, start: Floats, width: float) -> NDArray[Any]:
        result: NDArray[Any] = (self._upto(start + width) - self._upto(start)) / width
        return result
