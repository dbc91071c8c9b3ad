"""A stretch of I/Q samples, and the few operations on it that every analysis needs."""

from dataclasses import dataclass
from math import log10
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Samples = NDArray[np.complexfloating[Any, Any]]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
Pairs = NDArray[Any]  # a row of I and Q for each sample: unsigned bytes, or floats with a full scale of 1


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
    """Returns the capture with this gain applied."""
    return Capture(capture.samples * np.float32(10 ** (gain_db / 20)), capture.rate_hz, capture.center_hz)


def dbm(volts_squared: float) -> float:
    """Returns the power of a mean square voltage across 50 Ω."""
    return 10 * log10(max(volts_squared, 1e-20) / 50) + 30


def mean_or_nan(values: NDArray[Any]) -> float:
    """Returns the mean, or NaN if there are no values."""
    if len(values) == 0:
        return np.nan
    return float(values.mean())


def blocks_of(values: NDArray[Any], size: int) -> NDArray[Any]:
    """Returns a row for each whole block of `size` values. What is left over at the end is dropped."""
    count = len(values) // size
    return values[: count * size].reshape(count, size)


def block_power(samples: Samples, size: int) -> Floats:
    """Returns the mean square voltage of each whole block of `size` samples."""
    blocks = blocks_of(samples, size)
    result: Floats = np.vecdot(blocks, blocks).real / size
    return result


def running_total(values: NDArray[Any]) -> NDArray[Any]:
    """Returns the sum of all that lies before each sample, and then the sum of the whole, in double precision."""
    return np.cumsum(np.concatenate((np.zeros(1), values)))


def smooth(values: NDArray[Any], width: int) -> NDArray[Any]:
    """Returns a centred moving mean over an odd number of samples, with the ends mirrored."""
    half = min(width // 2, len(values) - 1)
    if half < 1:
        return values
    span = 2 * half + 1
    mirrored = np.concatenate((values[:half][::-1], values, values[-half:][::-1]))
    total = running_total(mirrored)
    result: NDArray[Any] = (total[span:] - total[:-span]) / span
    return result


def phasor(radians: Floats) -> Samples:
    """Returns exp(jθ) in single precision.

    np.exp takes six times as long, which would add over a tenth to the time of a second-generation burst.
    """
    whole_turns = np.rint(radians / (2 * np.pi))
    reduced = (radians - 2 * np.pi * whole_turns).astype(np.float32, copy=False)
    result = np.empty(reduced.shape, np.complex64)
    result.real = np.cos(reduced)
    result.imag = np.sin(reduced)
    return result


def tone(radians_per_sample: float, count: int) -> Samples:
    """Returns `count` samples of a steady phasor whose phase starts at zero."""
    return phasor(radians_per_sample * np.arange(count, dtype=float))


def mix_down(samples: Samples, cycles_per_sample: float, block: int) -> Samples:
    """Shifts a carrier to zero, and returns the mean of each block of samples.

    The mixer's phase has two parts: one within a block, and one from block to block.
    """
    step = -2 * np.pi * cycles_per_sample
    means: Samples = np.einsum("ij,j->i", blocks_of(samples, block), tone(step, block) / block)
    return means * tone(step * block, len(means))


class Means:
    """The mean of a sampled signal between any two instants, counted in samples from the first's start."""

    def __init__(self, values: NDArray[Any]) -> None:
        self._values = values
        self._total = running_total(values)

    def _integral_to(self, instants: Floats) -> NDArray[Any]:
        instants = np.clip(instants, 0, len(self._values) - 1e-6)
        whole = instants.astype(np.intp)
        result: NDArray[Any] = self._total[whole] + (instants - whole) * self._values[whole]
        return result

    def over(self, start: Floats, width: float) -> NDArray[Any]:
        """Returns the mean over `width` samples from each start."""
        result: NDArray[Any] = (self._integral_to(start + width) - self._integral_to(start)) / width
        return result
