"""Another signal that overlaps a burst. What the beacon itself sends comes and goes with its burst."""

import numpy as np
from scipy import fft

from bench.analysis.capture import Capture, Floats, Samples, tone

_PIECE_S = 0.008
_CLEAR_S = 0.004  # of the burst's edge
_NEAREST_HZ = 2000
_OVER_NOISE = 30  # of a line over the median bin, in power
_WEAKEST_SHARE = 1e-4  # of the burst's power. A weaker signal is under the mask, and disturbs nothing
_BAND_HZ = 1000
_FILTER_S = 0.004


def _spectrum(capture: Capture, from_s: float) -> Floats | None:
    """Returns the power in each bin of one piece, or None if the capture lacks that piece."""
    first = round(from_s * capture.rate_hz)
    size = int(_PIECE_S * capture.rate_hz)
    if first < 0 or first + size > len(capture.samples):
        return None
    window = np.hanning(size)
    result: Floats = np.abs(fft.fft(capture.samples[first : first + size] * window / window.sum())) ** 2
    return result


def other_signal_hz(capture: Capture, carrier_hz: float, on_s: tuple[float, float], level: float) -> float | None:
    """Returns the frequency of a signal that goes on through the start or the end of the burst, if there is one.

    Frequencies count from the capture's centre.
    """
    start_s, end_s = on_s
    outside_and_inside_s = (
        (start_s - _CLEAR_S - _PIECE_S, start_s + _CLEAR_S),
        (end_s + _CLEAR_S, end_s - _CLEAR_S - _PIECE_S),
    )
    for outside_s, inside_s in outside_and_inside_s:
        outside = _spectrum(capture, outside_s)
        inside = _spectrum(capture, inside_s)
        if outside is None or inside is None:
            continue
        bins_hz = fft.fftfreq(len(outside), 1 / capture.rate_hz)
        apart = np.where(np.abs(bins_hz - carrier_hz) > _NEAREST_HZ, outside, 0)
        line_hz = float(bins_hz[apart.argmax()])
        band = np.abs(bins_hz - line_hz) <= _BAND_HZ
        is_a_signal = apart.max() > max(_OVER_NOISE * np.median(outside), _WEAKEST_SHARE * level, outside.max() / 30)
        if is_a_signal and inside[band].sum() > outside[band].sum() / 2:
            return float(np.average(bins_hz[band], weights=outside[band]))
    return None


def only_near(capture: Capture, carrier_hz: float, reach_hz: float) -> Capture:
    """Returns the capture with only what lies within `reach_hz` of the carrier."""
    from scipy.signal import firwin, oaconvolve  # imported late, since scipy.signal is slow to load

    count = int(_FILTER_S * capture.rate_hz) | 1
    turn = tone(2 * np.pi * carrier_hz / capture.rate_hz, count)
    band_pass = firwin(count, reach_hz, fs=capture.rate_hz, window="hann") * turn / turn[count // 2]
    samples: Samples = oaconvolve(capture.samples, band_pass, "same").astype(np.complex64)
    return Capture(samples, capture.rate_hz, capture.center_hz)
