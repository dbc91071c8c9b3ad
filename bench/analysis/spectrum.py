"""The peak-held spectrum of a burst, and its distance from the mask (T.001 2.3.4)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bench.analysis.capture import Capture, Floats

USABLE_SHARE = 0.8  # of the sample rate, within an analyzer's passband


def peak_spectrum(capture: Capture, resolution_hz: float) -> tuple[Floats, Floats]:
    """Frequency and dBm, as a Gaussian filter with a peak detector would show if it rested on every bin."""
    sigma = np.sqrt(np.log(2)) / (np.pi * resolution_hz) * capture.rate_hz
    size = 1 << int(np.ceil(np.log2(4 * capture.rate_hz / resolution_hz)))
    window = np.exp(-0.5 * ((np.arange(size) - size / 2) / sigma) ** 2).astype(np.float32)
    window /= window.sum()
    padded = np.pad(capture.samples, (0, max(0, size - len(capture.samples))))
    frames = np.lib.stride_tricks.sliding_window_view(padded, size)[:: max(1, int(sigma / 1.5))]
    peak = np.zeros(size, np.float32)
    for first in range(0, len(frames), 16):
        np.maximum(peak, np.abs(np.fft.fft(frames[first : first + 16] * window)).max(axis=0), out=peak)
    offsets = np.fft.fftshift(np.fft.fftfreq(size, 1 / capture.rate_hz))
    usable = np.abs(offsets) <= USABLE_SHARE * capture.rate_hz / 2
    level = 10 * np.log10(np.maximum(np.fft.fftshift(peak).astype(float) ** 2, 1e-20) / 50) + 30
    return capture.center_hz + offsets[usable], level[usable]


def mask_dbc(offset_hz: Floats, steps: Sequence[tuple[float, float]]) -> Floats:
    """A breakpoint belongs to the stricter side. Inside the first step the mask is the carrier itself."""
    edges, levels = zip(*sorted(steps), strict=True)
    result: Floats = np.array([0, *levels], float)[np.searchsorted(edges, np.abs(offset_hz), side="right")]
    return result


@dataclass(frozen=True)
class Peak:
    offset_hz: float
    level_dbc: float
    limit_dbc: float

    @property
    def margin_db(self) -> float:
        return self.limit_dbc - self.level_dbc


def worst_peaks(offset_hz: Floats, level_dbc: Floats, steps: Sequence[tuple[float, float]], count: int) -> list[Peak]:
    """The peaks nearest to the mask or furthest over it, worst first, at least 300 Hz apart."""
    limit = mask_dbc(offset_hz, steps)
    # The carrier touches 0 dBc by definition, so it has no margin to report.
    margin = np.where((limit < 0) | (np.abs(offset_hz) > 500), limit - level_dbc, np.inf)
    peaks: list[Peak] = []
    while len(peaks) < count and np.isfinite(margin.min(initial=np.inf)):
        at = int(margin.argmin())
        peaks.append(Peak(float(offset_hz[at]), float(level_dbc[at]), float(limit[at])))
        margin[np.abs(offset_hz - offset_hz[at]) < 300] = np.inf
    return peaks
