"""Another signal that overlaps a burst. What the beacon itself sends comes and goes with its burst."""

import numpy as np
from scipy import fft

from bench.analysis.capture import Capture, Flags, Floats, Samples, block_power, blocks_of, tone

_PIECE_S = 0.008
_CLEAR_S = 0.004  # of the burst's edge
_NEAREST_HZ = 2000
_OVER_NOISE = 30  # of a line over the median bin, in power
_WEAKEST_SHARE = 1e-4  # of the burst's power. A weaker signal is under the mask, and disturbs nothing
_BAND_HZ = 1000
_FILTER_S = 0.004
_CLEAR_OF_SIDEBANDS_HZ = 5000
_SIDEBAND_SHARE = 1.6e-3  # of the burst's power, in a bin at that offset. Further out it falls by 20 dB a decade
_PREAMBLE_S = 0.14  # surely unmodulated
_SPREAD_HZ = 30_000
_LEAST_PIECES = 2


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


def _pieces(capture: Capture) -> tuple[Floats, Floats]:
    """Returns the frequency of each bin, and for each piece of the capture the power in each."""
    size = int(_PIECE_S * capture.rate_hz)
    window = np.hanning(size).astype(np.float32)
    pieces = blocks_of(capture.samples, size) * (window / window.sum())
    return fft.fftfreq(size, 1 / capture.rate_hz), np.abs(fft.fft(pieces)) ** 2


def _power_at_the_ends(capture: Capture) -> tuple[float, float]:
    size = int(_PIECE_S * capture.rate_hz)
    first, last = capture.samples[:size], capture.samples[-size:]
    return float(np.mean(np.abs(first) ** 2)), float(np.mean(np.abs(last) ** 2))


def _own_lines(power: Floats, apart_hz: Floats, is_on: Flags, level: float) -> Floats:
    """Returns the most that a burst can itself put into each bin of each piece.

    Its edges and its data have sidebands, and its preamble has none. A spur of its own lasts for the whole burst.
    """
    first, last = np.flatnonzero(is_on)[[0, -1]]
    sidebands = level * _SIDEBAND_SHARE * (_CLEAR_OF_SIDEBANDS_HZ / np.maximum(apart_hz, 1)) ** 2
    most = np.zeros_like(power)
    most[max(first - 1, 0) : first + 2] = sidebands
    most[first + int(_PREAMBLE_S / _PIECE_S) : last + 2] = sidebands
    if last - first > 2:
        most[first : last + 1] += 4 * power[first + 1 : last].min(axis=0)
    return most


def line_through_one_end(capture: Capture, carrier_hz: float, is_spread: bool) -> float | None:
    """Returns the frequency of another burst that runs into the one at `carrier_hz`, if the capture shows one.

    Two bursts outlast a capture, at one of its ends. The other burst is a line beside the carrier. A counter has no
    spectrum of its own, but there that line beats with the carrier for as long as both are on.
    """
    quieter, louder = sorted(_power_at_the_ends(capture))
    level = float(block_power(capture.samples, int(_PIECE_S * capture.rate_hz)).max())
    if louder <= _WEAKEST_SHARE * level or quieter > louder / 10:
        return None
    bins_hz, power = _pieces(capture)
    apart_hz = np.abs(bins_hz - carrier_hz)
    own = power[:, apart_hz < (_SPREAD_HZ if is_spread else _BAND_HZ)].sum(axis=1)
    if own.max() < level / 10:
        return None
    beside = np.where(apart_hz > _CLEAR_OF_SIDEBANDS_HZ, power, 0)
    if is_spread:  # only outside such a burst does a line stand out
        beside = beside[[0, -1]]
        least = louder / 10
    else:
        beside = np.where(beside > _own_lines(power, apart_hz, own > level / 10, level), beside, 0)
        least = max(louder / 50, _WEAKEST_SHARE * level / 3)
    is_there = beside.max(axis=1) > least
    if is_there.sum() < (1 if is_spread else _LEAST_PIECES):
        return None
    return float(np.median(bins_hz[beside[is_there].argmax(axis=1)]))


def strongest_line_hz(capture: Capture) -> float:
    """Returns the frequency at which the capture has the most power, counted from its centre."""
    bins_hz, power = _pieces(capture)
    return float(bins_hz[power.mean(axis=0).argmax()])
