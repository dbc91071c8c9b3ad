"""Finds a burst's carrier, extent and bits in a narrow band, so that noise matters little."""

import cmath
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from bench.analysis.capture import (
    Capture,
    Flags,
    Floats,
    Means,
    Samples,
    blocks_of,
    mean_or_nan,
    mix_down,
    phasor,
    running_total,
    smooth,
    tone,
)
from bench.analysis.quiet import most_noise
from bench.message.bits import LONG, SHORT

_NARROW_RATE_HZ = 10e3
_LEAST_HALF_BIT_RATE_HZ = 700.0
_MOST_HALF_BIT_RATE_HZ = 900.0
_COARSE = 4  # narrow samples to one, where a tenth of a millisecond does not matter
_SHORTEST_BURST_S = 0.05
_PREAMBLE_S = 0.14  # as much of it as is surely there
_SURE_DB_HZ = 47.0
_NEAR_HZ = 1000
_TAIL_BITS = 2  # an amplifier may stay on for so long after the message. The limit on the duration judges that
_DRIFTS_HZ_PER_S = np.arange(-400, 401, 8)  # those that are tried. Between two of them the phase is 0.15 rad off
_DRIFT_RATE_HZ = 400.0  # the mean over a whole bit leaves little of the modulation
LONGEST_BURST_S = 0.53  # T.001 allows 525.2 ms; the rest is for the error of a noisy start


def _phase_movement(samples: Samples) -> float:
    """Returns the variance of the phase's change over three samples."""
    return float(np.var(np.angle(samples[3:] * samples[:-3].conj())))


@dataclass(frozen=True)
class Carrier:
    """The burst mixed down to zero. Sample k covers k/rate to (k+1)/rate on the burst's time axis."""

    samples: Samples
    rate_hz: float
    offset_hz: float
    start_s: float  # half-power points, good to a millisecond or two
    end_s: float

    def _between(self, from_s: float, to_s: float) -> Samples:
        """Returns the burst's samples between two times, which count from its start."""
        first = int(min(self.start_s + from_s, self.end_s) * self.rate_hz)
        end = int(min(self.start_s + to_s, self.end_s) * self.rate_hz)
        return self.samples[first:end]

    @property
    def level(self) -> float:
        """The power of its preamble, in volts squared."""
        return float(np.mean(np.abs(self._between(0, _PREAMBLE_S)) ** 2))

    @property
    def modulated(self) -> bool:
        """Whether its phase moves more where the message belongs than it does in the preamble."""
        preamble = self._between(0.01, _PREAMBLE_S)
        message = self._between(0.2, 0.4)
        if min(len(preamble), len(message)) < 100:
            return False
        return _phase_movement(message) > 2 * _phase_movement(preamble) + 0.003

    @cached_property
    def noisy(self) -> bool:
        """Whether noise may have changed the extent or the bits of a sound burst."""
        part = self._between(0, _PREAMBLE_S)  # a wrong modulation would pass for noise
        # Most steps from sample to sample are noise alone, and the median of their square is 2 ln 2 of its power.
        noise = float(np.median(np.abs(np.diff(part)) ** 2)) / (2 * np.log(2))
        noise = min(noise, most_noise(self.samples, self.rate_hz))
        signal = self.level - noise
        return bool(signal * self.rate_hz < 10 ** (_SURE_DB_HZ / 10) * noise)


@dataclass(frozen=True)
class Symbols:
    """The half-bits of a message, on the burst's time axis."""

    start_s: float
    half_bit_s: float
    signs: Floats  # +1 or −1 for each half-bit, as sent
    biphase: bool

    @property
    def count(self) -> int:
        return len(self.signs) // 2

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.signs) * self.half_bit_s

    @property
    def inverted(self) -> bool:
        """Whether the 15 ones of the bit sync came as zeros."""
        return bool(self.signs[:30:2].sum() < 0)

    @property
    def message_hex(self) -> str | None:
        """The bits as sent, with an inverted sense undone."""
        bits = (self.signs[::2] > 0) ^ self.inverted
        if not self.biphase or len(bits) < SHORT:
            return None
        length = LONG if len(bits) >= LONG else SHORT
        return np.packbits(bits[:length]).tobytes().hex().upper()


def _strongest_line_hz(capture: Capture, near_hz: float | None) -> float | None:
    """Returns the preamble's frequency, which is the strongest line in any short stretch of the capture."""
    size = 2 ** int(np.log2(capture.rate_hz * 0.016))
    if len(capture.samples) < size:
        return None
    starts = range(0, len(capture.samples) - size + 1, int(capture.rate_hz * 0.07))
    frames = np.array([capture.samples[start : start + size] for start in starts])
    spectra = np.abs(fft.fft(frames))
    lines_hz = fft.fftfreq(size, 1 / capture.rate_hz)
    candidates = spectra
    if near_hz is not None:
        candidates = np.where(np.abs(lines_hz - near_hz) < _NEAR_HZ, spectra, 0)
    frame, line = np.unravel_index(candidates.argmax(), spectra.shape)
    if spectra[frame, line] <= 4.5 * np.mean(spectra[frame]):
        return None
    return float(lines_hz[line])


def _best_stretch(votes: Floats) -> tuple[int, int]:
    """Returns the start and end of the stretch with the highest sum. Each sample votes for or against being in it."""
    total = running_total(votes)
    end = int(np.argmax(total - np.minimum.accumulate(total)))
    start = int(np.argmin(total[: end + 1]))
    return start, end


def _longest_stretch(above: Flags) -> tuple[int, int]:
    """Returns the start and end of the stretch that is mostly true."""
    return _best_stretch(above - 0.5)


def _half_power_points(power: Floats, rate_hz: float) -> tuple[int, int]:
    """Returns the burst's start and end. A message up to 13 dB weaker than its preamble still belongs to it."""
    level = float(np.median(power[power > power.max() / 3]))
    floor = float(power.min())
    if floor >= level / 3:  # the capture shows no quiet time
        floor = 0.0
    start, end = _longest_stretch(power > (level + floor) / 2)

    after = power[end:]
    still_on = after > max(level / 25, 3 * floor)
    weak_part = after
    if not still_on.all():
        weak_part = after[: still_on.argmin()]
    if len(weak_part) > 0.03 * rate_hz:
        _, weak_end = _longest_stretch(after > (np.median(weak_part) + floor) / 2)
        return start, end + weak_end
    # The power may have drooped by its end, so the fall is taken against the level just before it.
    before_the_fall = power[max(start, end - int(0.03 * rate_hz)) : end]
    if len(before_the_fall) and len(after):
        is_down = after <= (np.median(before_the_fall) + floor) / 2
        end += int(is_down.argmax())
    return start, end


def find_carrier(capture: Capture, near_hz: float | None = None) -> Carrier | None:
    """Returns the burst in a narrow band round its carrier, or None if the capture holds no burst.

    Where there are several signals, `near_hz` says which is meant. It counts from the capture's centre.
    """
    offset_hz = _strongest_line_hz(capture, near_hz)
    if offset_hz is None:
        return None
    block = max(1, round(capture.rate_hz / _NARROW_RATE_HZ))
    rate = capture.rate_hz / block
    narrow = mix_down(capture.samples, offset_hz / capture.rate_hz, block)

    coarse_rate = rate / _COARSE
    power = blocks_of(np.abs(narrow) ** 2, _COARSE).sum(axis=1)
    coarse_start, coarse_end = _half_power_points(smooth(power, int(0.008 * coarse_rate)), coarse_rate)
    start = _COARSE * coarse_start
    end = _COARSE * coarse_end
    if (end - start) / rate < _SHORTEST_BURST_S:
        return None

    # The preamble gives the frequency more finely, and a second mixer takes out what is left.
    preamble = narrow[start + int(0.01 * rate) : min(end, start + int(0.11 * rate))]
    spectrum = np.abs(fft.fft(blocks_of(preamble, _COARSE).sum(axis=1), 1024))
    residue_hz = float(fft.fftfreq(1024)[spectrum.argmax()]) * coarse_rate
    # Each block stands for its middle sample; the second mixer must start in step with the first.
    middles_s = np.arange(len(narrow)) / rate + (block - 1) / 2 / capture.rate_hz
    narrow *= phasor(-2 * np.pi * residue_hz * middles_s)
    return Carrier(narrow, rate, offset_hz + residue_hz, start / rate, end / rate)


def _half_bit_clock(quadrature: Floats, rate_hz: float) -> tuple[float, float]:
    """Returns the half-bit's length and the time of one boundary, from the line that squaring puts at 800 Hz."""
    block = max(1, int(rate_hz / 3200))
    rate_hz /= block
    energy = smooth(blocks_of(quadrature, block).sum(axis=1), 3) ** 2
    energy = (energy - smooth(energy, int(0.01 * rate_hz))).astype(np.float32)

    size = 2 ** int(np.log2(len(energy)) + 1.7)
    spectrum = np.abs(fft.rfft(energy, size))
    low = int(_LEAST_HALF_BIT_RATE_HZ * size / rate_hz)
    high = int(_MOST_HALF_BIT_RATE_HZ * size / rate_hz)
    peak = low + int(spectrum[low:high].argmax())
    # A parabola through three bins places the line between them.
    left, top, right = spectrum[peak - 1 : peak + 2].tolist()
    shift = 0.5 * (left - right) / min(left - 2 * top + right, -1e-30)
    line_hz = (peak + max(-0.5, min(0.5, shift))) * rate_hz / size

    line = np.sum(energy * tone(-2 * np.pi * line_hz / rate_hz, len(energy)))
    middle_s = -cmath.phase(line) / (2 * np.pi * line_hz) + 0.5 / rate_hz
    half_bit_s = 1 / line_hz
    return half_bit_s, (middle_s + half_bit_s / 2) % half_bit_s


def _without_drift(burst: Samples, rate_hz: float) -> Samples:
    """Returns the burst with its carrier held still. The right drift gives the sharpest line in its spectrum."""
    block = int(rate_hz / _DRIFT_RATE_HZ)
    slow = blocks_of(burst, block).mean(axis=1)
    if np.abs(fft.fft(slow, 4 * len(slow))).max() > 0.8 * np.abs(slow).sum():
        return burst
    slow_s = np.arange(len(slow)) * block / rate_hz
    tried = slow * phasor(-np.pi * np.outer(_DRIFTS_HZ_PER_S, slow_s**2))
    spectra = np.abs(fft.fft(tried, 4 * len(slow)))
    drift, line = np.unravel_index(spectra.argmax(), spectra.shape)
    at_start_hz = fft.fftfreq(spectra.shape[1], block / rate_hz)[line]
    times_s = np.arange(len(burst)) / rate_hz
    return burst * phasor(-2 * np.pi * (at_start_hz + _DRIFTS_HZ_PER_S[drift] * times_s / 2) * times_s)


def _without_tail(first_halves: Floats) -> Floats:
    """Returns the bits of the message. What follows its last bit, as the amplifier goes off, is none of them."""
    for length in (SHORT, LONG):
        if length < len(first_halves) <= length + _TAIL_BITS:
            return first_halves[:length]
    return first_halves


def _quadrature(burst: Samples, rate_hz: float) -> Floats:
    """Returns the part of the burst that is at right angles to its carrier, as a share of its amplitude."""
    burst = burst / np.mean(np.abs(burst))
    # Biphase-L has no mean, so a long average leaves the carrier and follows its drift.
    reference = smooth(burst, int(0.03 * rate_hz)).astype(np.complex64)
    result: Floats = (burst * reference.conj()).imag / (np.abs(reference) + 1e-30)
    return result


def find_symbols(carrier: Carrier) -> Symbols | None:
    """Returns the burst's half-bits, or None if its phase shows no steps."""
    rate = carrier.rate_hz
    first = int(carrier.start_s * rate)
    burst = carrier.samples[first : int((carrier.end_s + 0.002) * rate)]
    quadrature = _quadrature(_without_drift(burst, rate), rate)
    half_bit_s, boundary_s = _half_bit_clock(quadrature, rate)
    starts_s = np.arange(boundary_s, len(quadrature) / rate - half_bit_s / 2, half_bit_s)
    levels = Means(quadrature).over((starts_s + 0.1 * half_bit_s) * rate, 0.8 * half_bit_s * rate)

    # Every bit has a step in its middle; only some have one at their start. A one steps down.
    steps = -np.diff(levels) / 2
    parity = int(np.abs(steps[1::2]).sum() > np.abs(steps[::2]).sum())
    steps = steps[parity::2]
    sizes = np.abs(steps)
    typical = float(np.sort(sizes)[-len(sizes) // 4])  # the upper quartile
    if typical < 0.3:
        return None

    begin, end = _best_stretch(np.minimum(sizes, typical) - 0.45 * typical)
    first_halves = _without_tail(np.where(steps[begin:end] > 0, 1.0, -1.0))
    signs = np.column_stack((first_halves, -first_halves)).ravel()
    # Judged up to the end of the burst, since another code has stretches with no steps at all.
    flat_share = mean_or_nan(sizes[begin : max(end, begin + SHORT)] < 0.3 * typical)
    start_s = first / rate + float(starts_s[parity + 2 * begin])
    return Symbols(start_s, half_bit_s, signs, biphase=flat_share < 0.05 and end - begin >= 24)
