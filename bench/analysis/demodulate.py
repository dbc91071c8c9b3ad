"""Finds a burst's carrier, extent and bits in a narrow band, so that noise matters little."""

import cmath
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft  # for these sizes, thrice as fast as numpy's

from bench.analysis.capture import Capture, Flags, Floats, Means, Samples, mean, mix_down, running_total, smooth, tone
from bench.message.bits import LONG, SHORT

_NARROW_RATE_HZ = 10e3
_HALF_BIT_RATES_HZ = (700.0, 900.0)
_COARSE = 4  # narrow samples to one, where a tenth of a millisecond does not matter
_SHORTEST_BURST_S = 0.05
_PREAMBLE_S = 0.14  # as much of it as is surely there
_SURE_DB_HZ = 47.0
LONGEST_BURST_S = 0.53  # T.001 allows 525.2 ms; the rest is for the error of a noisy start


@dataclass(frozen=True)
class Carrier:
    """The burst mixed down to zero. Sample k covers k/rate to (k+1)/rate on the burst's time axis."""

    samples: Samples
    rate_hz: float
    offset_hz: float
    start_s: float  # half-power points, good to a millisecond or two
    end_s: float

    def _between(self, from_s: float, to_s: float) -> Samples:
        first, end = (int(min(self.start_s + at_s, self.end_s) * self.rate_hz) for at_s in (from_s, to_s))
        return self.samples[first:end]

    @property
    def modulated(self) -> bool:
        """Whether its phase moves more where the message belongs than it does in the preamble."""
        parts = self._between(0.01, _PREAMBLE_S), self._between(0.2, 0.4)
        if min(map(len, parts)) < 100:
            return False
        still, moving = (float(np.var(np.angle(part[3:] * part[:-3].conj()))) for part in parts)
        return moving > 2 * still + 0.003

    @property
    def noisy(self) -> bool:
        """Whether noise may have spoilt the extent or the bits of a sound burst."""
        part = self._between(0, _PREAMBLE_S)  # a wrong modulation would pass for noise
        # Most steps from sample to sample are noise alone, and the median of their square is 2 ln 2 of its power.
        noise = float(np.median(np.abs(np.diff(part)) ** 2)) / (2 * np.log(2))
        signal = float(np.mean(np.abs(part) ** 2)) - noise
        return bool(signal * self.rate_hz < 10 ** (_SURE_DB_HZ / 10) * noise)


@dataclass(frozen=True)
class Symbols:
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
        return bool(self.signs[:30:2].sum() < 0)

    @property
    def message_hex(self) -> str | None:
        """The bits as sent, with an inverted sense undone."""
        bits = (self.signs[::2] > 0) ^ self.inverted
        if not self.biphase or len(bits) < SHORT:
            return None
        return np.packbits(bits[: LONG if len(bits) >= LONG else SHORT]).tobytes().hex().upper()


def _signed(line: int, size: int) -> float:
    """An FFT bin in cycles per sample."""
    return ((line + size // 2) % size - size // 2) / size


def _thinned(values: NDArray[Any], by: int) -> NDArray[Any]:
    """The sums of `by` samples at a time."""
    count = len(values) // by * by
    result: NDArray[Any] = sum((values[first:count:by] for first in range(1, by)), values[:count:by])
    return result


def _strongest_line_hz(capture: Capture) -> float | None:
    """The preamble is the strongest line in any short stretch of the capture."""
    size = 1 << int(np.log2(capture.rate_hz * 0.016))
    if len(capture.samples) < size:
        return None
    starts = range(0, len(capture.samples) - size + 1, int(capture.rate_hz * 0.07))
    spectra = np.abs(fft.fft(np.array([capture.samples[start : start + size] for start in starts]), overwrite_x=True))
    frame, line = divmod(int(spectra.argmax()), size)
    if spectra[frame, line] <= 4.5 * mean(spectra[frame]):
        return None
    return _signed(line, size) * capture.rate_hz


def _best_stretch(votes: Floats) -> tuple[int, int]:
    """Each sample votes for or against being inside it."""
    total = running_total(votes)
    end = int((total - np.minimum.accumulate(total)).argmax())
    return int(total[: end + 1].argmin()), end


def _longest_stretch(above: Flags) -> tuple[int, int]:
    return _best_stretch(above - 0.5)


def _extent(power: Floats, rate_hz: float) -> tuple[int, int]:
    """The half-power points. A message that is up to 13 dB weaker than its preamble still belongs to the burst."""
    strong = power[power > power.max() / 3]
    level = float(np.partition(strong, len(strong) // 2)[len(strong) // 2])
    floor = least if (least := float(power.min())) < level / 3 else 0.0
    start, end = _longest_stretch(power > (level + floor) / 2)
    weak = power[end:] > max(level / 25, 3 * floor)
    rest = power[end:] if weak.all() else power[end : end + int(weak.argmin())]
    if len(rest) > 0.03 * rate_hz:
        end += _longest_stretch(power[end:] > (np.median(rest) + floor) / 2)[1]
    return start, end


def find_carrier(capture: Capture) -> Carrier | None:
    offset_hz = _strongest_line_hz(capture)
    if offset_hz is None:
        return None
    block = max(1, round(capture.rate_hz / _NARROW_RATE_HZ))
    rate = capture.rate_hz / block
    narrow = mix_down(capture.samples, offset_hz / capture.rate_hz, block)
    coarse = _thinned(np.abs(narrow) ** 2, _COARSE)
    power = smooth(coarse, int(0.008 * rate / _COARSE))
    start, end = (_COARSE * at for at in _extent(power, rate / _COARSE))
    if (end - start) / rate < _SHORTEST_BURST_S:
        return None
    preamble = narrow[start + int(0.01 * rate) : min(end, start + int(0.11 * rate))]
    residue_hz = _signed(int(np.abs(fft.fft(_thinned(preamble, _COARSE), 1024)).argmax()), 1024) * rate / _COARSE
    # Each block stands for its middle sample; the second mixer must start in step with the first.
    lag = np.exp(-1j * np.pi * residue_hz * (block - 1) / capture.rate_hz)
    narrow *= tone(-2 * np.pi * residue_hz / rate, len(narrow), lag)
    return Carrier(narrow, rate, offset_hz + residue_hz, start / rate, end / rate)


def _half_bit_clock(quadrature: Floats, rate_hz: float) -> tuple[float, float]:
    """Half-bit length and the time of one boundary, from the line that squaring puts at 800 Hz."""
    by = max(1, int(rate_hz / 3200))
    rate_hz /= by
    energy = smooth(_thinned(quadrature, by), 3) ** 2
    energy = (energy - smooth(energy, int(0.01 * rate_hz))).astype(np.float32)
    size = 1 << int(np.log2(len(energy)) + 1.7)
    low, high = (int(hz * size / rate_hz) for hz in _HALF_BIT_RATES_HZ)
    spectrum = np.abs(fft.rfft(energy, size)[low - 1 : high + 1])
    peak = int(spectrum[1:-1].argmax())
    left, top, right = spectrum[peak : peak + 3].tolist()
    shift = 0.5 * (left - right) / min(left - 2 * top + right, -1e-30)
    line_hz = (low + peak + max(-0.5, min(0.5, shift))) * rate_hz / size
    line = (energy * tone(-2 * np.pi * line_hz / rate_hz, len(energy))).sum()
    middle_s = -cmath.phase(line) / (2 * np.pi * line_hz) + 0.5 / rate_hz
    return 1 / line_hz, (middle_s + 0.5 / line_hz) % (1 / line_hz)


def find_symbols(carrier: Carrier) -> Symbols | None:
    """None if the phase shows no steps."""
    rate = carrier.rate_hz
    first = int(carrier.start_s * rate)
    burst = carrier.samples[first : int((carrier.end_s + 0.002) * rate)]
    burst = burst * (1 / mean(np.abs(burst)))
    # Biphase-L has no mean, so a long average leaves the carrier and follows its drift.
    reference = smooth(burst, int(0.03 * rate)).astype(np.complex64)
    quadrature = (burst * reference.conj()).imag / (np.abs(reference) + 1e-30)
    half_bit_s, boundary_s = _half_bit_clock(quadrature, rate)
    starts = np.arange(boundary_s, len(burst) / rate - half_bit_s / 2, half_bit_s)
    levels = Means(quadrature).over((starts + 0.1 * half_bit_s) * rate, 0.8 * half_bit_s * rate)
    steps = (levels[:-1] - levels[1:]) / 2
    # Every bit has a step in its middle; only some have one at their start.
    parity = int(np.abs(steps[1::2]).sum() > np.abs(steps[::2]).sum())
    steps = steps[parity::2]
    sizes = np.abs(steps)
    typical = float(np.sort(sizes)[-len(sizes) // 4])
    if typical < 0.3:
        return None
    begin, end = _best_stretch(np.minimum(sizes, typical) - 0.45 * typical)
    signs = np.where(steps[begin:end, None] > 0, (1.0, -1.0), (-1.0, 1.0)).ravel()
    # Judged up to the end of the burst, since another code has stretches with no steps at all.
    flat = mean(sizes[begin : max(end, begin + SHORT)] < 0.3 * typical)
    start_s = first / rate + float(starts[parity + 2 * begin])
    return Symbols(start_s, half_bit_s, signs, biphase=flat < 0.05 and end - begin >= 24)
