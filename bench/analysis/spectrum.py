"""The peak-held spectrum of a burst, and its distance from the mask (T.001 2.3.4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import log, log10, pi, sqrt

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from bench.analysis.capture import Capture, Floats, Indices
from bench.analysis.codes import LossCode
from bench.analysis.demodulate import LONGEST_BURST_S
from bench.analysis.measured import Burst

USABLE_SHARE = 0.8  # of the sample rate, within an analyzer's passband
_MOMENTS_S = (0.08, -0.003, 0.0, 0.18, 0.27, 0.33)  # into the burst: the preamble, the rise, the bit sync, the data
_LAST_MOMENTS_S = (-0.0025, 0.0)  # from its end
_QUIET_AFTER_S = 0.02
_NEAR_THE_MASK = 0.75  # of the voltage that it allows
_NOISE_PEAK = 4.5  # times its rms voltage: passed in one bin of 600 million


def _sigma(capture: Capture, resolution_hz: float) -> float:
    """Returns the Gaussian filter's standard deviation in time, in samples."""
    return sqrt(log(2)) / (pi * resolution_hz) * capture.rate_hz


@lru_cache(maxsize=4)
def _gaussian(size: int, sigma: float) -> Floats:
    """Returns the filter's window, with a gain of 1."""
    window = np.exp(-0.5 * ((np.arange(size) - size / 2) / sigma) ** 2).astype(np.float32)
    result: Floats = window / window.sum()
    return result


def peak_spectrum(capture: Capture, resolution_hz: float) -> tuple[Floats, Floats]:
    """Returns frequency and dBm, as a Gaussian filter with a peak detector would show if it rested on every bin."""
    sigma = _sigma(capture, resolution_hz)
    size = 2 ** int(np.ceil(np.log2(4 * capture.rate_hz / resolution_hz)))
    window = _gaussian(size, sigma)
    padded = np.pad(capture.samples, (0, max(0, size - len(capture.samples))))
    frames = sliding_window_view(padded, size)[:: max(1, int(sigma / 1.5))]
    peak = np.zeros(size, np.float32)
    for first in range(0, len(frames), 16):  # a few at a time, to keep memory small
        volts = np.abs(np.fft.fft(frames[first : first + 16] * window))
        peak = np.maximum(peak, volts.max(axis=0))
    offsets = np.fft.fftshift(np.fft.fftfreq(size, 1 / capture.rate_hz))
    usable = np.abs(offsets) <= USABLE_SHARE * capture.rate_hz / 2
    level = 10 * np.log10(np.maximum(np.fft.fftshift(peak).astype(float) ** 2, 1e-20) / 50) + 30
    return capture.center_hz + offsets[usable], level[usable]


def mask_dbc(offset_hz: Floats, steps: Sequence[tuple[float, float]]) -> Floats:
    """Returns the mask's level at each offset from the carrier. A breakpoint belongs to the stricter side."""
    edges_hz, levels_dbc = zip(*sorted(steps), strict=True)
    innermost_dbc = 0  # inside the first step the mask is the carrier itself
    if edges_hz[0] <= 1:
        innermost_dbc = levels_dbc[0]
    step = np.searchsorted(edges_hz, np.abs(offset_hz), side="right")
    result: Floats = np.array([innermost_dbc, *levels_dbc], float)[step]
    return result


@lru_cache(maxsize=4)
def _judged_bins(
    size: int,
    rate_hz: float,
    center_hz: float,
    carrier_hz: float,
    steps: tuple[tuple[float, float], ...],
    band_hz: tuple[float, float],
) -> tuple[Indices, Floats]:
    """Returns the FFT's bins beyond the mask's first step, and the share of the carrier's voltage allowed in each."""
    from_center_hz = fft.fftfreq(size, 1 / rate_hz)
    frequency_hz = center_hz + from_center_hz
    offset_hz = frequency_hz - carrier_hz
    judged = (np.abs(from_center_hz) <= USABLE_SHARE * rate_hz / 2) & (np.abs(offset_hz) >= min(steps)[0])
    judged &= (frequency_hz >= band_hz[0]) & (frequency_hz <= band_hz[1])
    return np.flatnonzero(judged), (10 ** (mask_dbc(offset_hz[judged], steps) / 20)).astype(np.float32)


def _volts_at(capture: Capture, window: Floats, times_s: Floats) -> Floats:
    """Returns a spectrum for each of the times that the capture holds with the whole window."""
    size = len(window)
    firsts = np.rint(times_s * capture.rate_hz).astype(np.intp) - size // 2
    firsts = firsts[(firsts >= 0) & (firsts <= len(capture.samples) - size)]
    if len(firsts) == 0:
        return np.zeros((0, size))
    result: Floats = np.abs(fft.fft(sliding_window_view(capture.samples, size)[firsts] * window, overwrite_x=True))
    return result


def burst_mask_margin_db(
    capture: Capture,
    burst: Burst,
    steps: Sequence[tuple[float, float]],
    resolution_hz: float,
    band_hz: tuple[float, float],
) -> float | None:
    """Returns one burst's margin beyond the mask's first step, in the band that was captured.

    It looks at a few moments, and at every moment if the burst is rough or near the mask. It leaves out what noise
    and other signals could have added, so a margin below zero is a breach. None if noise hides the mask, or the burst's
    carrier was not measured.
    """
    if "power_dbm" not in burst.values or "f1_hz" not in burst.values or burst.has_loss(LossCode.ANOTHER_SIGNAL):
        return None
    sigma = _sigma(capture, resolution_hz)
    window = _gaussian(fft.next_fast_len(int(7.5 * sigma), real=True), sigma)
    # To the nearest hertz, so that one burst after another can use the same mask.
    carrier_hz = round(burst.values["f1_hz"])
    bins, limits = _judged_bins(len(window), capture.rate_hz, capture.center_hz, carrier_hz, tuple(steps), band_hz)
    end_s = burst.time_s + burst.values.get("duration_ms", 1e3 * LONGEST_BURST_S) / 1e3
    moments_s = np.append(burst.time_s + np.array(_MOMENTS_S), end_s + np.array(_LAST_MOMENTS_S))
    volts = _volts_at(capture, window, moments_s)[:, bins]
    if volts.size == 0:
        return None
    allowed = limits * sqrt(50 * 10 ** (burst.values["power_dbm"] / 10 - 3))
    # The preamble has no sidebands, so its median bin is noise, at 0.83 of the rms. But it may be the beacon's noise.
    in_preamble = np.quantile(volts[0], 0.5, method="higher") / 0.83
    noise = _NOISE_PEAK * min(in_preamble, 2 * sqrt(burst.noise * float(np.sum(window**2))))
    if noise > allowed.min():
        return None
    after_the_burst = _volts_at(capture, window, np.array([end_s + _QUIET_AFTER_S]))[:, bins]
    not_its_own = np.maximum(noise, after_the_burst.max(axis=0, initial=0))

    def share_of_the_mask(spectra: Floats) -> float:
        return float(np.max((spectra.max(axis=0, initial=0) - not_its_own) / allowed))

    share = share_of_the_mask(volts)
    if burst.is_rough or share > _NEAR_THE_MASK:
        every_s = np.arange(burst.time_s, end_s, sigma / capture.rate_hz)
        for some_s in np.array_split(every_s, 1 + len(every_s) // 16):  # a few at a time, to keep memory small
            share = max(share, share_of_the_mask(_volts_at(capture, window, some_s)[:, bins]))
    return -20 * log10(max(share, 1e-3))


@dataclass(frozen=True)
class Peak:
    offset_hz: float
    level_dbc: float
    limit_dbc: float

    @property
    def margin_db(self) -> float:
        return self.limit_dbc - self.level_dbc


def worst_peaks(offset_hz: Floats, level_dbc: Floats, steps: Sequence[tuple[float, float]], count: int) -> list[Peak]:
    """Returns the peaks nearest to the mask or furthest over it, worst first, at least 300 Hz apart."""
    limit = mask_dbc(offset_hz, steps)
    # The carrier touches 0 dBc by definition, so it has no margin to report.
    margin = np.where((limit < 0) | (np.abs(offset_hz) > 500), limit - level_dbc, np.inf)
    peaks: list[Peak] = []
    while len(peaks) < count and np.isfinite(margin.min(initial=np.inf)):
        at = int(margin.argmin())
        peaks.append(Peak(float(offset_hz[at]), float(level_dbc[at]), float(limit[at])))
        margin[np.abs(offset_hz - offset_hz[at]) < 300] = np.inf
    return peaks
