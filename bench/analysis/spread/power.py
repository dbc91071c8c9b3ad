"""The power of a second-generation burst over time: its extent, its edges, drop-outs and clipping."""

from dataclasses import dataclass

import numpy as np

from bench.analysis.capture import Capture, Floats, Samples, block_power, dbm, smooth
from bench.analysis.codes import Fault, FaultCode, Loss, LossCode
from bench.analysis.envelope import crossings
from bench.analysis.measured import EARLY, LATE, Burst
from bench.analysis.spread.chips import CHIP_RATE
from bench.analysis.spread.track import Tracked

EDGES = ("power_rise_ms", "power_fall_ms", "duration_ms")
EDGE_S = 0.012  # an edge is looked for within this time of where it seems to be
_BLOCK_S = 0.001
_SHORTEST_BLOCKS = 50
_LONGEST_S = 1.015
# Ratios of signal to noise, in the capture's bandwidth.
_EDGE_SNR = 100
_DROP_OUT_SNR = 4


@dataclass(frozen=True)
class Extent:
    """From when to when the power is on, to a millisecond or two."""

    on_s: float
    end_s: float
    blocks: Floats  # the mean power in each millisecond of the capture

    @property
    def inner_blocks(self) -> Floats:
        """The blocks of the burst's first second, clear of its edges."""
        first = int(self.on_s / _BLOCK_S) + 3
        end = int(min(self.end_s, self.on_s + 1) / _BLOCK_S) - 3
        return self.blocks[first:end]


def find_extent(capture: Capture) -> Extent | None:
    """Returns when the power is on, or None if it never is for long."""
    size = max(1, int(_BLOCK_S * capture.rate_hz))
    blocks = block_power(capture.samples, size)
    if len(blocks) < 200 or not blocks.any():
        return None
    even = smooth(blocks, 5)
    low, high = np.quantile(even, [0.005, 0.85])
    peak = float(smooth(blocks, 25).max())
    if peak > 10 * high:  # it is on for only a small part of the capture
        high = peak
    threshold = 0.3 * high
    if high > 1.15 * low and low > 0.1 * high:  # the burst stands only a little out of the noise
        threshold = (low + high) / 2
    on = np.flatnonzero(even > threshold)
    if len(on) < _SHORTEST_BLOCKS:
        return None
    return Extent(on[0] * size / capture.rate_hz, (on[-1] + 1) * size / capture.rate_hz, blocks)


def samples_between(capture: Capture, from_s: float, to_s: float) -> Samples:
    """Returns the samples that the capture holds between two times."""
    first = max(0, round(from_s * capture.rate_hz))
    end = max(0, round(to_s * capture.rate_hz))
    return capture.samples[first:end]


def _ideal_power(tracked: Tracked, times_s: Floats) -> Floats:
    """Returns the ripple that the ideal waveform's power has at these times. Its mean is 1."""
    model = tracked.model
    t = times_s - model.start_s
    sizes = np.abs(tracked.fit.gains).mean(axis=0)
    power = np.zeros(len(t))
    for arm in (0, 1):
        wave, _ = model.arms[arm].at(model.chips(arm, t), model.pulse)
        power += (sizes[arm] * wave) ** 2
    return np.where((t > 0) & (t < 1), power / np.mean(power), 1)


def _power_near(capture: Capture, tracked: Tracked | None, at_s: float) -> tuple[Floats, int]:
    """Returns the power round an edge without the waveform's own ripple, and the number of its first sample."""
    first = max(0, round((at_s - EDGE_S) * capture.rate_hz))
    power = np.abs(samples_between(capture, at_s - EDGE_S, at_s + EDGE_S)) ** 2
    chip_width = 2 * int(capture.rate_hz / CHIP_RATE / 2) + 1
    power = smooth(power, chip_width)
    if tracked:
        times_s = (first + np.arange(len(power))) / capture.rate_hz
        power = power / smooth(_ideal_power(tracked, times_s), chip_width)
    return power, first


def _level_from(capture: Capture, from_s: float) -> float:
    """Returns the mean power over 10 ms."""
    return float(np.mean(np.abs(samples_between(capture, from_s, from_s + 0.01)) ** 2))


def _put_rise(burst: Burst, capture: Capture, tracked: Tracked | None, on_s: float) -> None:
    """Fills in the rise time, and moves the burst's time to its 90 % point."""
    power, first = _power_near(capture, tracked, on_s)
    if found := crossings(power, _level_from(capture, on_s + EDGE_S)):
        foot, top = found
        burst.time_s = (first + top) / capture.rate_hz
        burst.put("power_rise_ms", (top - foot) / capture.rate_hz, scale=1e3)
    elif on_s < EDGE_S:
        burst.drop(LATE, "power_rise_ms", "duration_ms")
    else:
        burst.add_beacon_fault(Fault.of(FaultCode.SLOW_RISE), "power_rise_ms", "duration_ms")


def _put_fall(burst: Burst, capture: Capture, tracked: Tracked | None, end_s: float) -> None:
    """Fills in the fall time and the duration."""
    power, first = _power_near(capture, tracked, end_s)
    found = crossings(power[::-1], _level_from(capture, end_s - EDGE_S - 0.01))
    if found is None:
        burst.add_beacon_fault(Fault.of(FaultCode.UNCLEAN_FALL), "power_fall_ms", "duration_ms")
        return
    foot, top = found  # counted back from the last sample
    top_s = (first + len(power) - 1 - top) / capture.rate_hz
    burst.put("power_fall_ms", (top - foot) / capture.rate_hz, scale=1e3)
    burst.put("duration_ms", top_s - burst.time_s, scale=1e3)


def put_edges(burst: Burst, capture: Capture, tracked: Tracked | None, extent: Extent, snr: float) -> None:
    """Fills in the rise, the fall and the duration."""
    stays_on = extent.end_s > capture.length_s - 3 * _BLOCK_S
    if stays_on:
        burst.on_at_least_ms = (capture.length_s - burst.time_s) * 1e3
        if burst.on_at_least_ms > _LONGEST_S * 1e3:
            fault = Fault.of(FaultCode.STAYS_ON, f": at least {burst.on_at_least_ms:.0f} ms")
            burst.add_beacon_fault(fault, "duration_ms", "power_fall_ms")
        burst.drop(EARLY, "duration_ms", "power_fall_ms")
    if snr < _EDGE_SNR:
        burst.drop(Loss.of(LossCode.LOW_SIGNAL_TO_NOISE, "20 dB"), *EDGES)
        return
    _put_rise(burst, capture, tracked, extent.on_s)
    if not stays_on:
        _put_fall(burst, capture, tracked, extent.end_s)


def check_for_dropout(burst: Burst, extent: Extent, level: float, noise: float) -> None:
    """Notes a fault if the power falls to under half within the burst, and noise cannot be the cause."""
    if level <= _DROP_OUT_SNR * noise:
        return
    inner = extent.inner_blocks
    lowest = float(inner[10:-10].min(initial=np.inf))
    if lowest < 0.5 * np.median(inner):
        burst.add_beacon_fault(Fault.of(FaultCode.DROP_OUT, f"{dbm(level) - dbm(lowest):.0f} dB"))


def piles_up_on_rail(capture: Capture, extent: Extent) -> bool:
    """Returns whether the burst's samples pile up on the highest value that a converter has."""
    samples = samples_between(capture, extent.on_s + 0.01, extent.on_s + 0.1)
    _, counts = np.unique(samples.real, return_counts=True)
    return bool(len(counts) > 1 and counts[-1] > max(0.002 * len(samples), 4 * counts[-2]))
