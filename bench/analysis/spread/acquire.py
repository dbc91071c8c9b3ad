"""Finds the preamble: which codes, when each arm begins, and the carrier."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from bench.analysis.capture import Capture, Floats, Samples
from bench.analysis.spread.chips import CHIP_RATE, HALF_SINE, Arm

_PREAMBLE_S, _PIECE_S, _INTO_S = 0.166, 0.08, 0.012
_STANDS_OUT = 7.0


@dataclass(frozen=True)
class Acquired:
    self_test: bool
    starts_s: tuple[float, float]  # of the first chip of I and of Q
    offset_hz: float


def _lagged(samples: Samples, rate_hz: float) -> Samples:
    """Times itself two chips before, which leaves no carrier."""
    lag = round(2 * rate_hz / CHIP_RATE)
    product = samples[lag:] * samples[:-lag].conj()
    result: Samples = product - product.mean()
    return result


@lru_cache(maxsize=8)
def _pattern(self_test: bool, arm: int, rate_hz: float, size: int) -> Samples:
    wave, _ = Arm(self_test, arm).at(np.arange(int(_PREAMBLE_S * rate_hz)) * CHIP_RATE / rate_hz, HALF_SINE)
    result: Samples = fft.fft(_lagged(wave.astype(np.complex64), rate_hz), size)
    return result


def _peak(values: Floats) -> float:
    """Between the samples."""
    at = int(values.argmax())
    before, top, after = values[at - 1], values[at], values[(at + 1) % len(values)]
    return at + float((after - before) / (2 * (2 * top - before - after) + 1e-30))


def _clearness(matches: list[Floats]) -> float:
    """The lower of the two arms' peaks, in times its rms."""
    return min(float(match.max() / (np.sqrt(np.mean(match**2)) + 1e-30)) for match in matches)


def acquire(capture: Capture, on_s: float) -> Acquired | None:
    """`on_s` is about when the power rises. None if neither set of codes is there."""
    rate_hz, first = capture.rate_hz, int((on_s + _INTO_S) * capture.rate_hz)
    piece = capture.samples[first : first + int(_PIECE_S * rate_hz)]
    if len(piece) < int(_PIECE_S * rate_hz):
        return None
    size = fft.next_fast_len(int(_PREAMBLE_S * rate_hz) + 1)
    spectrum = fft.fft(_lagged(piece, rate_hz), size).conj()
    by_codes = {
        self_test: [np.abs(fft.ifft(spectrum * _pattern(self_test, arm, rate_hz, size))) for arm in (0, 1)]
        for self_test in (False, True)
    }
    self_test = _clearness(by_codes[True]) > _clearness(by_codes[False])
    if _clearness(matches := by_codes[self_test]) < _STANDS_OUT:
        return None
    start_i_s, start_q_s = ((first - _peak(match)) / rate_hz for match in matches)
    if abs(start_i_s - start_q_s) > 8 / CHIP_RATE:
        return None
    index = np.arange(
        first, max(first + len(piece), min(len(capture.samples), int((start_i_s + _PREAMBLE_S) * rate_hz)))
    )
    wave, _ = Arm(self_test, 0).at((index / rate_hz - start_i_s) * CHIP_RATE, HALF_SINE)
    size = fft.next_fast_len(2 * len(index))
    line = _peak(np.abs(fft.fft(capture.samples[index] * wave, size))) / size
    return Acquired(self_test, (start_i_s, start_q_s), (line - round(line)) * rate_hz)
