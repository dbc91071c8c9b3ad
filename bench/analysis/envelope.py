"""Power, and the instants at which it passes 10 % and 90 % (T.001 2.2.2, 2.3.2)."""

from dataclasses import dataclass

import numpy as np

from bench.analysis.capture import Capture, Floats, mean_or_nan, smooth
from bench.analysis.demodulate import Carrier
from bench.analysis.quiet import most_noise

S1_DELAY_S = 0.012
GATE_S = 0.1
EDGE_SNR_DB = 25.0
_SEARCH_S = 0.02
AHEAD_S = 0.001
_SLOW_RISE_S = 0.005  # T.001's limit
_SLOW_SEARCH_S = 0.15
_SURELY_STEADY = 0.7  # by chance, noise alone may seem to have a steady share of 0.5


@dataclass(frozen=True)
class Envelope:
    """The power of one burst over time.

    Times are on the burst's axis, where sample k lies at (k + 0.5)/rate. Levels are in volts squared.
    """

    level: float
    snr_db: float
    clipped: bool
    end_s: float | None
    start_s: float | None = None
    rise_s: float | None = None
    before: float | None = None
    rise_is_bound: bool = False  # the capture starts above 10 %, and what it shows of the rise is too slow already
    quiet: float = np.inf  # the noise well ahead of the burst: unlike `noise`, it holds none of the beacon's own spurs

    @property
    def noise(self) -> float:
        return float(self.level * 10 ** (-self.snr_db / 10))


@dataclass(frozen=True)
class _Rise:
    """The samples of the capture at which the power passes 10 % and 90 %."""

    foot: float | None  # None if the capture lacks it
    top: float


def _power(capture: Capture, start_s: float, end_s: float) -> tuple[Floats, int]:
    """Returns the power between two times, and the number of its first sample."""
    first = max(0, round(start_s * capture.rate_hz))
    end = max(0, round(end_s * capture.rate_hz))
    return np.abs(capture.samples[first:end]) ** 2, first


def _plain_crossings(power: Floats, level: float) -> tuple[float, float] | None:
    if len(power) == 0:
        return None
    middle = int(np.argmax(power > 0.5 * level))
    below = np.flatnonzero(power[:middle] < 0.1 * level)
    above = power[middle:] >= 0.9 * level
    if len(below) == 0 or not above.any():
        return None
    low = int(below[-1])
    high = middle + int(above.argmax()) - 1
    return (
        low + float((0.1 * level - power[low]) / (power[low + 1] - power[low])),
        high + float((0.9 * level - power[high]) / (power[high + 1] - power[high])),
    )


def crossings(power: Floats, level: float) -> tuple[float, float] | None:
    """Returns the samples at which a rising edge passes 10 % and 90 %, walking outwards from its middle."""
    rough = _plain_crossings(power, level)
    if rough is None:
        return None
    low, high = rough
    length = int(high - low)
    if length < 16:
        return rough
    # Noise makes a slow edge cross early; smoothing over an eighth of it does not move it.
    first = max(0, int(low) - length)
    fine = _plain_crossings(smooth(power[first : int(high) + length], length // 8), level)
    if fine is None:
        return rough
    return first + fine[0], first + fine[1]


def _clipped(capture: Capture, carrier: Carrier) -> bool:
    """Returns whether I or Q sits on one rail while the envelope bulges beyond it."""
    first = round((carrier.start_s + 0.01) * capture.rate_hz)
    last = round((carrier.end_s - 0.01) * capture.rate_hz)
    odd_step = max(1, (last - first) // 700) | 1
    samples = capture.samples[first:last:odd_step]
    reach = np.maximum(np.abs(samples.real), np.abs(samples.imag))
    power = np.abs(samples) ** 2
    rail = reach.max()
    on_rail = np.count_nonzero(reach > 0.9999 * rail) > 0.05 * len(reach)
    return bool(on_rail and power.mean() > 1.05 * rail**2 and power.std() > 0.01 * power.mean())


def _trend(power: Floats, at: float) -> float:
    """Returns the level that a straight line through `power` has at sample `at`."""
    half = len(power) // 2
    early = mean_or_nan(power[:half])
    late = mean_or_nan(power[half : 2 * half])
    return early + (late - early) * (at / half - 0.5)


def _gate_s1(capture: Capture, carrier: Carrier, start_s: float) -> tuple[Floats, int]:
    """Returns the power in gate S1 of a burst that starts then, and the number of its first sample."""
    opens_s = start_s + S1_DELAY_S
    return _power(capture, opens_s, min(opens_s + GATE_S, carrier.end_s - 0.005))


def _signal_share(plateau: Floats) -> float:
    """Returns S / (S + N) of a steady power.

    The power steps from sample to sample by noise alone: mean square 4SN + 2N², against a mean of S + N.
    """
    mean_square_step = mean_or_nan(np.diff(plateau[::3]) ** 2)
    jitter = min(mean_square_step / 2 / mean_or_nan(plateau) ** 2, 0.999)
    return float(np.sqrt(1 - jitter))


def _slow_rise(capture: Capture, carrier: Carrier) -> _Rise | None:
    """Finds a rise that reaches into gate S1."""
    power, first = _power(capture, carrier.start_s - _SLOW_SEARCH_S, carrier.start_s + _SLOW_SEARCH_S)
    level = float(smooth(power, int(0.01 * capture.rate_hz)).max())
    if found := crossings(power, level):
        return _Rise(first + found[0], first + found[1])
    power = smooth(power, int(0.001 * capture.rate_hz))
    top = int(np.argmax(power >= 0.9 * level))
    if top > _SLOW_RISE_S * capture.rate_hz and power[0] < 0.8 * level:
        return _Rise(None, first + top)
    return None


def _find_rise(capture: Capture, carrier: Carrier, level: float, snr_db: float) -> _Rise | None:
    """Finds the rise to `level`. If there is no quick one, and the noise allows, it looks for a slow one."""
    power, first = _power(capture, carrier.start_s - _SEARCH_S, carrier.start_s + _SEARCH_S)
    rise = None
    is_quick = False
    if found := crossings(power, level):
        foot, top = found
        rise = _Rise(first + foot, first + top)
        is_quick = top - foot <= 2 * _SLOW_RISE_S * capture.rate_hz
    if snr_db >= EDGE_SNR_DB and not is_quick:
        return _slow_rise(capture, carrier) or rise
    return rise


def _end_s(capture: Capture, carrier: Carrier) -> float | None:
    """Returns when the power falls through 90 % of its last level."""
    tail, _ = _power(capture, carrier.end_s - 0.04, carrier.end_s - 0.008)
    falling, first = _power(capture, carrier.end_s - _SEARCH_S, carrier.end_s + _SEARCH_S)
    fall = crossings(falling[::-1], _trend(tail, len(tail) + 0.008 * capture.rate_hz))
    if fall is None:
        return None
    return (first + len(falling) - 0.5 - fall[1]) / capture.rate_hz


def _level_before(capture: Capture, foot_s: float) -> float | None:
    """Returns the level 1 ms before the 10 % point, if the capture holds it."""
    power, _ = _power(capture, foot_s - AHEAD_S - 1e-4, foot_s - AHEAD_S + 1e-4)
    if len(power) == 0 or foot_s <= AHEAD_S:
        return None
    return float(np.mean(power))


def _quiet_level(capture: Capture, foot_s: float) -> float:
    """Returns the noise well ahead of the burst, or infinity if the capture holds too little of that time.

    A steady carrier there is no noise.
    """
    power, _ = _power(capture, foot_s - _SEARCH_S, foot_s - _SEARCH_S / 2)
    if len(power) <= AHEAD_S * capture.rate_hz:
        return np.inf
    level = float(np.mean(power))
    if level > 0 and (steady_share := _signal_share(power)) > _SURELY_STEADY:
        return level * (1 - steady_share)
    return level


def measure_envelope(capture: Capture, carrier: Carrier) -> Envelope:
    """Measures the burst's level, its rise and its end."""
    rate = capture.rate_hz
    plateau, plateau_first = _gate_s1(capture, carrier, carrier.start_s)
    signal_share = max(_signal_share(plateau), 1 - most_noise(capture.samples, rate) / mean_or_nan(plateau))
    snr_db = float(10 * np.log10(signal_share / max(1 - signal_share, 1e-12)))
    level = mean_or_nan(plateau) * signal_share

    # Each edge is measured against the level next to it, so that droop moves neither.
    rise = _find_rise(capture, carrier, _trend(plateau, carrier.start_s * rate - plateau_first), snr_db)
    end_s = _end_s(capture, carrier)
    clipped = _clipped(capture, carrier)
    if rise is None:
        return Envelope(level, snr_db, clipped, end_s)

    start_s = (rise.top + 0.5) / rate
    settled, _ = _gate_s1(capture, carrier, start_s)
    if len(settled):
        level = float(np.mean(settled)) * signal_share
    if rise.foot is None:
        seen_s = min(start_s, start_s - carrier.start_s + _SLOW_SEARCH_S)
        return Envelope(level, snr_db, clipped, end_s, start_s, rise_s=seen_s, rise_is_bound=True)
    foot_s = (rise.foot + 0.5) / rate
    return Envelope(
        level,
        snr_db,
        clipped,
        end_s,
        start_s,
        rise_s=start_s - foot_s,
        before=_level_before(capture, foot_s),
        quiet=_quiet_level(capture, foot_s),
    )
