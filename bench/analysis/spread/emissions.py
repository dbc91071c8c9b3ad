"""The spectrum of a second-generation burst, and the level between bursts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from bench.analysis.anomalies import outside_the_burst
from bench.analysis.capture import Capture, Floats, Samples, dbm
from bench.analysis.codes import Anomaly, Loss, LossCode
from bench.analysis.dropout import power_track
from bench.analysis.measured import LATE, Burst
from bench.analysis.quiet import most_noise
from bench.analysis.spectrum import USABLE_SHARE, mask_dbc
from bench.analysis.spread.modulation import put_with_scatter
from bench.analysis.spread.power import Extent, samples_between

HALF_BAND_HZ = 50e3
RESOLUTION_HZ = 100
_QUIET_RESOLUTION_HZ = 2000
_AWAY_S = 0.025  # from the burst, where the time between bursts begins
_PIECE_S = 0.005  # of that time, over which a level is averaged


@dataclass(frozen=True)
class MeanSpectrum:
    """An averaged spectrum, in volts squared within its noise bandwidth."""

    offset_hz: Floats
    power: Floats


def _mean_spectrum(samples: Samples, rate_hz: float, noise_bandwidth_hz: float) -> MeanSpectrum:
    """Returns the spectrum against the capture's centre."""
    size = min(round(1.5 * rate_hz / noise_bandwidth_hz), len(samples))
    window = np.hanning(size).astype(np.float32)
    frames = sliding_window_view(samples, size)[:: size // 2] * (window / window.sum())
    power = np.mean(np.abs(fft.fft(frames, fft.next_fast_len(size))) ** 2, axis=0)
    return MeanSpectrum(fft.fftshift(fft.fftfreq(len(power), 1 / rate_hz)), fft.fftshift(power))


def burst_spectrum(capture: Capture, extent: Extent) -> MeanSpectrum:
    """Returns the spectrum of the burst's first second, against the capture's centre."""
    samples = samples_between(capture, extent.on_s + 0.002, min(extent.end_s, extent.on_s + 1) - 0.002)
    return _mean_spectrum(samples, capture.rate_hz, RESOLUTION_HZ)


def looks_spread(capture: Capture, extent: Extent) -> bool:
    """Returns whether the burst is a second long, and has no line in its spectrum."""
    if not 0.8 < extent.end_s - extent.on_s < 1.1:
        return False
    samples = samples_between(capture, extent.on_s, extent.on_s + 0.1)
    power = _mean_spectrum(samples, capture.rate_hz, RESOLUTION_HZ).power
    return bool(power.max() < 0.03 * power.sum())


def _power_in_band(samples: Samples, rate_hz: float, band_middle_hz: float) -> float:
    spectrum = _mean_spectrum(samples, rate_hz, _QUIET_RESOLUTION_HZ)
    in_band = np.abs(spectrum.offset_hz - band_middle_hz) <= HALF_BAND_HZ
    bin_hz = spectrum.offset_hz[1] - spectrum.offset_hz[0]
    return float(float(spectrum.power[in_band].sum()) * bin_hz / _QUIET_RESOLUTION_HZ)


def _noise_per_hz(samples: Samples, rate_hz: float) -> float:
    spectrum = _mean_spectrum(samples, rate_hz, _QUIET_RESOLUTION_HZ)
    usable = np.abs(spectrum.offset_hz) < USABLE_SHARE * rate_hz / 2
    return float(np.median(spectrum.power[usable])) / _QUIET_RESOLUTION_HZ


def put_level_between_bursts(burst: Burst, capture: Capture, extent: Extent, band_middle_hz: float) -> float:
    """Fills in the highest level in the band before and after the burst.

    Returns the power of the capture's own noise, or infinity if it shows no quiet time.
    """
    before = samples_between(capture, 0, extent.on_s - _AWAY_S)
    after = samples_between(capture, extent.end_s + _AWAY_S, capture.length_s)
    parts = [part for part in (before, after) if len(part) > 0.003 * capture.rate_hz]
    if not parts:
        burst.drop(LATE, "pre_burst_dbm")
        return np.inf
    piece_size = int(_PIECE_S * capture.rate_hz)
    pieces = []
    for part in parts:
        pieces += np.array_split(part, max(1, len(part) // piece_size))
    level = max(_power_in_band(piece, capture.rate_hz, band_middle_hz) for piece in pieces)
    noise_per_hz = min(_noise_per_hz(part, capture.rate_hz) for part in parts)
    burst.put("pre_burst_dbm", dbm(level))
    burst.at_least["pre_burst_dbm"] = dbm(level - 1.6 * noise_per_hz * 2 * HALF_BAND_HZ)
    return 1.1 * noise_per_hz * capture.rate_hz


def outside_its_guard_times(burst: Burst, capture: Capture, extent: Extent, level: float) -> list[Anomaly]:
    """Returns any signal between the bursts, however brief."""
    on_s = extent.on_s
    end_s = extent.end_s
    if burst.values.keys() >= {"power_rise_ms", "duration_ms", "power_fall_ms"}:  # these are finer than the extent
        on_s = max(on_s, burst.time_s - burst.values["power_rise_ms"] / 1e3)
        end_s = min(end_s, burst.time_s + (burst.values["duration_ms"] + burst.values["power_fall_ms"]) / 1e3)
    quiet_s = (on_s - _AWAY_S, end_s + _AWAY_S)
    noise = most_noise(capture.samples, capture.rate_hz)
    return outside_the_burst(power_track(capture), burst.time_s, quiet_s, level, noise)


def put_out_of_band(burst: Burst, spectrum: MeanSpectrum, band_middle_hz: float, floor: float) -> None:
    """Fills in the share of the power that is outside the band. `floor` is the noise in one bin."""
    outside = np.abs(spectrum.offset_hz - band_middle_hz) > HALF_BAND_HZ
    signal = spectrum.power - floor
    whole = max(float(signal.sum()), 1e-30)
    share_pct = max(0.0, 100 * float(signal[outside].sum()) / whole)
    noise_share = floor * outside.sum() / whole
    put_with_scatter(burst, "out_of_band_pct", share_pct, 8 * noise_share)
    if 100 * noise_share > 3:
        burst.noise_limited.add("out_of_band_pct")


def round_the_carrier(spectrum: MeanSpectrum, rate_hz: float, carrier_offset_hz: float) -> MeanSpectrum:
    """Returns the usable part of a spectrum, against the carrier."""
    usable = np.abs(spectrum.offset_hz) <= max(USABLE_SHARE * rate_hz / 2, HALF_BAND_HZ)
    return MeanSpectrum(spectrum.offset_hz[usable] - carrier_offset_hz, spectrum.power[usable])


def put_mask_margin(
    burst: Burst, spectrum: MeanSpectrum, steps: Sequence[tuple[float, float]], level: float, floor: float
) -> None:
    """Fills in the margin of a spectrum round the carrier, unless the noise in one bin, `floor`, hides the mask."""
    allowed = level * 10 ** (mask_dbc(np.maximum(np.abs(spectrum.offset_hz), 1), steps) / 10)
    if 2 * floor < allowed.min():
        burst.put("mask_margin_db", -10 * np.log10(np.max((spectrum.power - floor) / allowed)))
    else:
        burst.drop(Loss.of(LossCode.NOISY_MASK), "mask_margin_db")
