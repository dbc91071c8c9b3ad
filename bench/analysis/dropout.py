"""Drop-outs: the power falls 3 dB or more below the level next to it, for 1 ms or more, and the burst goes on."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bench.analysis.capture import Capture, Floats, block_power, blocks_of, smooth
from bench.analysis.demodulate import LONGEST_BURST_S, Carrier

_BLOCK_S = 1e-4
_STRETCH_S = 0.01
# A little short of 3 dB and 1 ms, so that one of just that size is found wherever it falls among the blocks.
_SHARE = 10 ** (-2.75 / 10)
_SHORTEST_S = 0.85e-3
_SIGMAS = 8  # noise is averaged until the threshold is this far from the level


@dataclass(frozen=True)
class PowerTrack:
    """The power of signal and noise, in volts squared, over each tenth of a millisecond of a capture."""

    blocks: Floats
    block_s: float
    samples_per_block: int

    @property
    def length_s(self) -> float:
        return len(self.blocks) * self.block_s

    def between(self, start_s: float, end_s: float) -> Floats:
        return self.blocks[max(0, round(start_s / self.block_s)) : max(0, round(end_s / self.block_s))]


@dataclass(frozen=True)
class Dropout:
    length_s: float
    depth_db: float


def power_track(capture: Capture) -> PowerTrack:
    """Returns the capture's power, block by block."""
    block = max(1, int(capture.rate_hz * _BLOCK_S + 1e-6))
    return PowerTrack(block_power(capture.samples, block), block / capture.rate_hz, block)


def _levels_nearby(power: Floats, size: int) -> Floats:
    """Returns for each block the highest level within two stretches of `size` blocks. A brief dip moves no median."""
    levels = np.median(blocks_of(power, size), axis=1)
    # One more at the end, for the blocks that fill no whole stretch.
    highest = sliding_window_view(np.pad(levels, (2, 3)), 5).max(axis=1)
    return np.repeat(highest, size)[: len(power)]


def _smoothing_width(track: PowerTrack, carrier: Carrier, level: float, noise: float) -> int:
    """Returns the odd number of blocks to average, so that noise alone never reaches the threshold."""
    plateau = track.between(carrier.start_s + 0.01, min(carrier.start_s + 0.11, carrier.end_s))
    # Noise that is narrower than the capture averages out more slowly than by theory.
    scatter_by_theory = np.sqrt((2 * level * noise + noise**2) / track.samples_per_block)
    scatter_seen = 1.05 * float(np.median(np.abs(plateau[4:] - plateau[:-4])))
    scatter = max(scatter_by_theory, scatter_seen)
    return int((_SIGMAS * scatter / ((1 - _SHARE) * level)) ** 2) | 1


def _is_within_burst(power: Floats, first: int, end: int, level: float, shortest: float) -> bool:
    """Returns whether the burst is on at both sides of a dip. A click before or after the burst is no part of it."""
    on_before = np.count_nonzero(power[:first] > level / 8)
    on_after = np.count_nonzero(power[end:] > level / 8)
    return bool(min(on_before, on_after) >= shortest)


def find_dropout(track: PowerTrack, carrier: Carrier, level: float, noise: float) -> Dropout | None:
    """Returns the first drop-out. In more noise it must last longer to be found, so that noise never makes one."""
    width = _smoothing_width(track, carrier, level, noise)
    # After a long, deep drop-out, the rest of the burst may lie outside what was taken for the carrier.
    from_s = max(0.0, min(carrier.start_s, carrier.end_s - LONGEST_BURST_S) - 0.005)
    to_s = max(carrier.end_s, carrier.start_s + LONGEST_BURST_S) + 0.005
    power = track.between(from_s, to_s) - noise
    size = max(round(_STRETCH_S / track.block_s), 4 * width)
    if len(power) < 3 * size:
        return None
    power = smooth(power, width)
    nearby = np.maximum(_levels_nearby(power, size), level / 4)

    at_full_power = np.flatnonzero(power > 0.9 * nearby)
    if len(at_full_power) == 0:
        return None
    burst = slice(at_full_power[0], at_full_power[-1] + 1)
    is_low = power[burst] < _SHARE * nearby[burst]
    dips = burst.start + 1 + np.flatnonzero(np.diff(is_low)).reshape(-1, 2)
    shortest = _SHORTEST_S / track.block_s
    for first, end in dips:
        if end - first < shortest or not _is_within_burst(power, first, end, level, shortest):
            continue
        if power[:first].max() < 0.75 * nearby[first]:  # a step up: the level never was there
            continue
        is_back = power[end : burst.stop] >= _SHARE * nearby[first]
        last = burst.stop
        if is_back.any():
            last = end + int(is_back.argmax())
        lowered = float(np.quantile(power[first:last], 0.5, method="higher"))
        depth_db = float(10 * np.log10(nearby[first] / max(lowered, noise, 1e-10 * level)))
        return Dropout(float((last - first) * track.block_s), max(3.0, depth_db))
    return None
