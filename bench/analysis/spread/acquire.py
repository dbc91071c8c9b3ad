"""Finds the preamble: which codes, when each arm begins, and the carrier."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from bench.analysis.capture import Capture, Floats, Samples, phasor
from bench.analysis.spread.chips import CHIP_RATE, HALF_SINE, Arm

_PREAMBLE_S = 0.166
_PIECE_S = 0.08
_INTO_S = 0.012
_STANDS_OUT = 7.0
_LEAST_DRIFT_HZ_PER_S = 20  # the tracking follows a slower drift by itself
_MOST_DRIFT_HZ_PER_S = 500


@dataclass(frozen=True)
class Acquired:
    """What the preamble tells of a burst."""

    self_test: bool
    starts_s: tuple[float, float]  # of the first chip of I and of Q
    offset_hz: float  # at the first chip
    drift_hz_per_s: float


def _lagged(samples: Samples, rate_hz: float) -> Samples:
    """Returns each sample times the conjugate of the one two chips before, which leaves no carrier."""
    lag = round(2 * rate_hz / CHIP_RATE)
    product = samples[lag:] * samples[:-lag].conj()
    result: Samples = product - product.mean()
    return result


@lru_cache(maxsize=8)
def _pattern(self_test: bool, arm: int, rate_hz: float, size: int) -> Samples:
    """Returns the spectrum of one arm's ideal preamble, after `_lagged`."""
    wave, _ = Arm(self_test, arm).at(np.arange(int(_PREAMBLE_S * rate_hz)) * CHIP_RATE / rate_hz, HALF_SINE)
    result: Samples = fft.fft(_lagged(wave.astype(np.complex64), rate_hz), size)
    return result


def _peak(values: Floats) -> float:
    """Returns where the values peak, between the samples."""
    at = int(values.argmax())
    before = values[at - 1]
    top = values[at]
    after = values[(at + 1) % len(values)]
    return at + float((after - before) / (2 * (2 * top - before - after) + 1e-30))


def _clearness(matches: list[Floats]) -> float:
    """Returns the lower of the two arms' peaks, in times its rms."""
    return min(float(match.max() / (np.sqrt(np.mean(match**2)) + 1e-30)) for match in matches)


def _matches(spectrum: Samples, self_test: bool, rate_hz: float) -> list[Floats]:
    """Returns the correlation with each arm of one set of codes."""
    return [np.abs(fft.ifft(spectrum * _pattern(self_test, arm, rate_hz, len(spectrum)))) for arm in (0, 1)]


def _line_hz(samples: Samples, rate_hz: float) -> float:
    size = fft.next_fast_len(2 * len(samples))
    cycles = _peak(np.abs(fft.fft(samples, size))) / size
    return (cycles - round(cycles)) * rate_hz


def _carrier(capture: Capture, self_test: bool, start_s: float, first: int, least_count: int) -> tuple[float, float]:
    """Returns the carrier at the first chip, and its drift.

    It is the line that is left when the chips of I are taken out of the preamble, from sample `first` on.
    """
    rate_hz = capture.rate_hz
    preamble_end = min(len(capture.samples), int((start_s + _PREAMBLE_S) * rate_hz))
    index = np.arange(first, max(first + least_count, preamble_end))
    t = index / rate_hz - start_s
    wave, _ = Arm(self_test, 0).at(t * CHIP_RATE, HALF_SINE)
    despread = capture.samples[index] * wave
    half = len(t) // 2
    drift_hz_per_s = 0.0
    for _ in range(2):  # the second turn has sharper lines
        steadied = despread * phasor(-np.pi * drift_hz_per_s * t**2)
        moved_hz = _line_hz(steadied[half:], rate_hz) - _line_hz(steadied[:half], rate_hz)
        drift_hz_per_s += moved_hz * rate_hz / half
        if not _LEAST_DRIFT_HZ_PER_S < abs(drift_hz_per_s) < _MOST_DRIFT_HZ_PER_S:
            return _line_hz(despread, rate_hz), 0.0
    return _line_hz(despread * phasor(-np.pi * drift_hz_per_s * t**2), rate_hz), drift_hz_per_s


def acquire(capture: Capture, on_s: float) -> Acquired | None:
    """Finds the preamble of a burst whose power rises at about `on_s`. None if neither set of codes is there."""
    rate_hz = capture.rate_hz
    first = int((on_s + _INTO_S) * capture.rate_hz)
    piece = capture.samples[first : first + int(_PIECE_S * rate_hz)]
    if len(piece) < int(_PIECE_S * rate_hz):
        return None
    size = fft.next_fast_len(int(_PREAMBLE_S * rate_hz) + 1)
    spectrum = fft.fft(_lagged(piece, rate_hz), size).conj()
    as_normal = _matches(spectrum, False, rate_hz)
    as_self_test = _matches(spectrum, True, rate_hz)
    self_test = _clearness(as_self_test) > _clearness(as_normal)
    matches = as_self_test if self_test else as_normal
    if _clearness(matches) < _STANDS_OUT:
        return None
    start_i_s = (first - _peak(matches[0])) / rate_hz
    start_q_s = (first - _peak(matches[1])) / rate_hz
    if abs(start_i_s - start_q_s) > 8 / CHIP_RATE:
        return None
    offset_hz, drift_hz_per_s = _carrier(capture, self_test, start_i_s, first, len(piece))
    return Acquired(self_test, (start_i_s, start_q_s), offset_hz, drift_hz_per_s)
