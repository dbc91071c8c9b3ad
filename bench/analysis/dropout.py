"""Drop-outs: the power falls 3 dB or more below the level next to it, for 1 ms or more, and the burst goes on."""

from dataclasses import dataclass

import numpy as np

from bench.analysis.capture import Capture, Floats, smooth
from bench.analysis.demodulate import LONGEST_BURST_S, Carrier

_BLOCK_S, _STRETCH_S = 1e-4, 0.01
# A little short of 3 dB and 1 ms, so that one of just that size is found wherever it falls among the blocks.
_SHARE, _SHORTEST_S = 10 ** (-2.75 / 10), 0.85e-3
_SIGMAS = 8  # noise is averaged until the threshold is this far from the level


@dataclass(frozen=True)
class PowerTrack:
    """The power of signal and noise, in volts squared, over each tenth of a millisecond of a capture."""

    blocks: Floats
    block_s: float
    samples_per_block: int

    def between(self, start_s: float, end_s: float) -> Floats:
        return self.blocks[max(0, round(start_s / self.block_s)) : max(0, round(end_s / self.block_s))]


@dataclass(frozen=True)
class Dropout:
    length_s: float
    depth_db: float


def power_track(capture: Capture) -> PowerTrack:
    block = max(1, int(capture.rate_hz * _BLOCK_S + 1e-6))
    samples = np.ascontiguousarray(capture.samples[: len(capture.samples) // block * block], np.complex64)
    parts = samples.view(np.float32).reshape(-1, 2 * block)
    return PowerTrack(np.einsum("ij,ij->i", parts, parts) / block, block / capture.rate_hz, block)


def _median(values: Floats) -> Floats:
    """Along the last axis; several times faster than np.median."""
    return np.sort(values)[..., values.shape[-1] // 2]


def _levels_nearby(power: Floats, size: int) -> Floats:
    """For each stretch of `size` blocks, the highest level within two stretches. A brief dip moves no median."""
    levels = _median(power[: len(power) // size * size].reshape(-1, size))
    padded = np.zeros(len(levels) + 5, levels.dtype)
    padded[2:-3] = levels
    result: Floats = np.maximum.reduce([padded[shift : shift + len(levels) + 1] for shift in range(5)])
    return result


def find_dropout(track: PowerTrack, carrier: Carrier, level: float, noise: float) -> Dropout | None:
    """The first one. In more noise it must last longer to be found, so that noise alone never makes one."""
    plateau = track.between(carrier.start_s + 0.01, min(carrier.start_s + 0.11, carrier.end_s))
    # By theory, or as seen if that is more: noise that is narrower than the capture averages out more slowly.
    scatter = max(
        ((2 * level * noise + noise**2) / track.samples_per_block) ** 0.5,
        1.05 * float(_median(np.abs(plateau[4:] - plateau[:-4]))),
    )
    width = int((_SIGMAS * scatter / ((1 - _SHARE) * level)) ** 2) | 1
    # After a long, deep drop-out, the rest of the burst may lie outside what was taken for the carrier.
    from_s = max(0.0, min(carrier.start_s, carrier.end_s - LONGEST_BURST_S) - 0.005)
    power = track.between(from_s, max(carrier.end_s, carrier.start_s + LONGEST_BURST_S) + 0.005) - noise
    size = max(round(_STRETCH_S / track.block_s), 4 * width)
    if len(power) < 3 * size:
        return None
    power = smooth(power, width)
    nearby = np.maximum(_levels_nearby(power, size), level / 4).repeat(size)[: len(power)]
    (up,) = (power > 0.9 * nearby).nonzero()
    if not len(up):
        return None
    low = power[up[0] : up[-1] + 1] < _SHARE * nearby[up[0] : up[-1] + 1]
    if not low.any():
        return None
    runs = up[0] + 1 + np.flatnonzero(low[1:] != low[:-1]).reshape(-1, 2)
    shortest = _SHORTEST_S / track.block_s
    for first, end in runs[runs[:, 1] - runs[:, 0] >= shortest]:
        after = power[end : up[-1] + 1]
        # A click before or after the burst is no part of it.
        if min(np.count_nonzero(side > level / 8) for side in (power[:first], power[end:])) < shortest:
            continue
        if power[:first].max() < 0.75 * nearby[first]:  # a step up: the level never was there
            continue
        back = after >= _SHARE * nearby[first]
        last = end + (int(back.argmax()) if back.any() else len(after))
        left = max(float(_median(power[first:last])), noise, 1e-10 * level)
        depth_db = max(3.0, float(10 * np.log10(nearby[first] / left)))
        return Dropout(float((last - first) * track.block_s), depth_db)
    return None
