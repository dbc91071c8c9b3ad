"""Power, and the instants at which it passes 10 % and 90 % (T.001 2.2.2, 2.3.2)."""

from dataclasses import dataclass

import numpy as np

from bench.analysis.capture import Capture, Floats, mean, smooth
from bench.analysis.demodulate import Carrier

S1_DELAY_S, GATE_S = 0.012, 0.1
EDGE_SNR_DB = 25.0
_SEARCH_S = 0.02
_AHEAD_S = 0.001
_SLOW_RISE_S = 0.005  # T.001's limit
_SLOW_SEARCH_S = 0.15


@dataclass(frozen=True)
class Envelope:
    """Times are on the burst's axis, where sample k lies at (k + 0.5)/rate. Levels are in volts squared."""

    level: float
    snr_db: float
    clipped: bool
    end_s: float | None
    start_s: float | None = None
    rise_s: float | None = None
    before: float | None = None
    rise_is_bound: bool = False  # the capture starts above 10 %, and what it shows of the rise is too slow already
    quiet: float = np.inf  # the level well ahead of the burst: unlike `noise`, it holds none of the beacon's own spurs

    @property
    def noise(self) -> float:
        return float(self.level * 10 ** (-self.snr_db / 10))


def _power(capture: Capture, start_s: float, end_s: float) -> tuple[Floats, int]:
    first = max(0, round(start_s * capture.rate_hz))
    part = capture.samples[first : max(0, round(end_s * capture.rate_hz))]
    power = np.abs(part)
    return np.square(power, out=power), first


def crossings(power: Floats, level: float) -> tuple[float, float] | None:
    """Where a rising edge passes 10 % and 90 %, walking outwards from its middle."""

    def find(values: Floats) -> tuple[float, float] | None:
        middle = int((values > 0.5 * level).argmax())
        below, above = (values[:middle] < 0.1 * level).nonzero()[0], values[middle:] >= 0.9 * level
        if not len(below) or not above.any():
            return None
        low, high = int(below[-1]), middle + int(above.argmax()) - 1
        return (
            low + float((0.1 * level - values[low]) / (values[low + 1] - values[low])),
            high + float((0.9 * level - values[high]) / (values[high + 1] - values[high])),
        )

    rough = find(power) if len(power) else None
    if rough is None or (length := int(rough[1] - rough[0])) < 16:
        return rough
    # Noise makes a slow edge cross early; smoothing over an eighth of it does not move it.
    first = max(0, int(rough[0]) - length)
    fine = find(smooth(power[first : int(rough[1]) + length], length // 8))
    return (first + fine[0], first + fine[1]) if fine else rough


def _clipped(capture: Capture, carrier: Carrier) -> bool:
    """I or Q sits on one rail while the envelope bulges beyond it."""
    first, last = (round(t * capture.rate_hz) for t in (carrier.start_s + 0.01, carrier.end_s - 0.01))
    part = capture.samples[first : last : max(1, (last - first) // 700) | 1]
    reach, power = np.maximum(np.abs(part.real), np.abs(part.imag)), np.abs(part) ** 2
    rail = reach.max()
    on_rail = np.count_nonzero(reach > 0.9999 * rail) > 0.05 * len(reach)
    return bool(on_rail and power.mean() > 1.05 * rail**2 and power.std() > 0.01 * power.mean())


def _trend(power: Floats, at: float) -> float:
    """The level that a straight line through `power` has at sample `at`."""
    half = len(power) // 2
    early, late = mean(power[:half]), mean(power[half : 2 * half])
    return early + (late - early) * (at / half - 0.5)


def _slow_rise(capture: Capture, carrier: Carrier) -> tuple[float | None, float] | None:
    """The 10 % and 90 % samples of a rise that reaches into gate S1. The first is None if the capture lacks it."""
    power, first = _power(capture, carrier.start_s - _SLOW_SEARCH_S, carrier.start_s + _SLOW_SEARCH_S)
    level = float(smooth(power, int(0.01 * capture.rate_hz)).max())
    if found := crossings(power, level):
        return first + found[0], first + found[1]
    power = smooth(power, int(0.001 * capture.rate_hz))
    top = int((power >= 0.9 * level).argmax())
    return (None, first + top) if top > _SLOW_RISE_S * capture.rate_hz and power[0] < 0.8 * level else None


def _end_s(capture: Capture, carrier: Carrier) -> float | None:
    tail, _ = _power(capture, carrier.end_s - 0.04, carrier.end_s - 0.008)
    falling, first = _power(capture, carrier.end_s - _SEARCH_S, carrier.end_s + _SEARCH_S)
    fall = crossings(falling[::-1], _trend(tail, len(tail) + 0.008 * capture.rate_hz))
    return (first + len(falling) - 0.5 - fall[1]) / capture.rate_hz if fall else None


def measure_envelope(capture: Capture, carrier: Carrier) -> Envelope:
    rate = capture.rate_hz

    def gate(start_s: float) -> tuple[Floats, int]:
        return _power(capture, start_s + S1_DELAY_S, min(start_s + S1_DELAY_S + GATE_S, carrier.end_s - 0.005))

    plateau, plateau_first = gate(carrier.start_s)
    # The power steps from sample to sample by noise alone: mean square 4SN + 2N², against a mean of S + N.
    total = mean(plateau)
    jitter = min(mean((plateau[3::3] - plateau[:-3:3]) ** 2) / 2 / total**2, 0.999)
    signal_share = float(np.sqrt(1 - jitter))
    snr_db = float(10 * np.log10(signal_share / max(1 - signal_share, 1e-12)))

    # Each edge is measured against the level next to it, so that droop moves neither.
    rising, first = _power(capture, carrier.start_s - _SEARCH_S, carrier.start_s + _SEARCH_S)
    rise = crossings(rising, _trend(plateau, carrier.start_s * rate - plateau_first))
    points: tuple[float | None, float] | None = rise and (first + rise[0], first + rise[1])
    if snr_db >= EDGE_SNR_DB and (rise is None or rise[1] - rise[0] > 2 * _SLOW_RISE_S * rate):
        points = _slow_rise(capture, carrier) or points
    end_s, clipped = _end_s(capture, carrier), _clipped(capture, carrier)
    if points is None:
        return Envelope(total * signal_share, snr_db, clipped, end_s)
    foot, top = points
    start_s = (top + 0.5) / rate
    settled, _ = gate(start_s)
    level = (mean(settled) if len(settled) else total) * signal_share
    if foot is None:
        seen_s = min(start_s, start_s - carrier.start_s + _SLOW_SEARCH_S)
        return Envelope(level, snr_db, clipped, end_s, start_s, seen_s, rise_is_bound=True)
    foot_s = (foot + 0.5) / rate
    ahead, _ = _power(capture, foot_s - _AHEAD_S - 1e-4, foot_s - _AHEAD_S + 1e-4)
    before = mean(ahead) if len(ahead) and foot_s > _AHEAD_S else None
    early, _ = _power(capture, foot_s - _SEARCH_S, foot_s - _SEARCH_S / 2)
    quiet = mean(early) if len(early) > _AHEAD_S * rate else np.inf
    return Envelope(level, snr_db, clipped, end_s, start_s, start_s - foot_s, before, quiet=quiet)
