"""The phase transitions at the full sample rate: rise, fall, symmetry and bit rate (T.001 2.3.6)."""

from dataclasses import dataclass

import numpy as np

from bench.analysis.capture import Capture, Floats, Indices, phasor
from bench.analysis.demodulate import Symbols
from bench.analysis.phase import PhaseTrack

_REACH = 0.36  # of a half-bit, either side of an edge
_DRIFT_S = 0.004
_MOST_SAMPLES_HZ = 250e3
_FINE = 6
# The polynomial through six samples at −2 … 3, read at even steps from 0 to 1.
_LAGRANGE = (np.vander(np.linspace(0, 1, _FINE + 1), 6) @ np.linalg.inv(np.vander(np.arange(-2, 4)))).astype(np.float32)


@dataclass(frozen=True)
class Edges:
    start_s: float
    bit_rate_bps: float
    rise_s: float
    fall_s: float
    symmetry: float


def _traces(
    capture: Capture, track: PhaseTrack, levels: tuple[float, float], at_s: Floats, reach_s: float
) -> tuple[Floats, Floats, float]:
    """The phase round each instant, against the carrier; each trace's first time; the time step."""
    rate = capture.rate_hz
    block = max(1, int(rate / _MOST_SAMPLES_HZ * 1.25))
    width = (2 * int(reach_s * rate / block) + 7) * block
    first = np.clip(np.rint(at_s * rate).astype(np.intp) - width // 2, 0, len(capture.samples) - width)
    part = np.lib.stride_tricks.sliding_window_view(capture.samples, width)[first]
    spin = 2 * np.pi * track.offset_hz / rate
    # The burst's axis puts sample k at (k + 0.5)/rate, but the mixer's phase was zero at sample 0.
    early, middle, late = track.carrier_phase(
        (first + width / 2) / rate + np.array([[-_DRIFT_S], [0], [_DRIFT_S]]), levels
    )
    part *= phasor(-spin * np.arange(width))
    part *= phasor(spin * width / 2 - middle)[:, None]
    if block > 1:
        part = part.reshape(len(part), -1, block).sum(axis=2)
    # The carrier drifts within a trace too, which would shorten one kind of edge and lengthen the other.
    drift = ((late - early) / (2 * _DRIFT_S * rate) - spin).astype(np.float32)
    traces = np.angle(part) - drift[:, None] * np.arange((block - width) / 2, width / 2, block, dtype=np.float32)
    return traces, (first + block / 2) / rate, block / rate


def _cross(traces: Floats, rows: Indices, below: Indices, level: Floats) -> Floats:
    """Where each trace passes its level, between sample `below` and the next."""
    below = np.minimum(np.maximum(below, 2), traces.shape[1] - 4)
    six = traces.take(rows * traces.shape[1] + below + np.arange(-2, 4)[:, None]) - level.astype(np.float32)
    fine = np.einsum("ij,jk->ik", _LAGRANGE, six)
    counted = np.minimum((fine < 0).sum(axis=0), _FINE)
    under, over = (fine[np.maximum(counted - back, 0), np.arange(len(rows))] for back in (1, 0))
    result: Floats = below + (counted - 1 + np.minimum(np.abs(under) / (np.abs(over - under) + 1e-9), 1)) / _FINE
    return result


def measure_edges(capture: Capture, symbols: Symbols, track: PhaseTrack, levels: tuple[float, float]) -> Edges:
    high, low = levels
    # The half-bits that begin with an edge. The first comes from the carrier, and the last is left out.
    index = np.flatnonzero(np.diff(symbols.signs[:-2], prepend=0))
    sense = symbols.signs[index]
    at_s = symbols.start_s + index * symbols.half_bit_s
    traces, first_s, step_s = _traces(capture, track, levels, at_s, _REACH * symbols.half_bit_s)
    # Turn the falling edges over, so that every trace rises from `source` to `target`.
    traces *= sense[:, None].astype(np.float32)
    source, target = np.where(sense > 0, low, -high), np.where(sense > 0, high, -low)
    source[0] = 0
    marks = np.array([0.9 * source, 0.1 * source, (source + target) / 2, 0.1 * target, 0.9 * target])

    # Walk outwards from the middle, so that ringing beyond the first crossing does not count.
    limits, count = marks.astype(np.float32)[:, :, None], traces.shape[1]
    inner_low, middle, inner_high = (traces < limits[1:4]).sum(axis=2, dtype=np.int16)
    after = np.arange(count, dtype=np.int16) >= middle[:, None]
    foot = count - 1 - ((traces < limits[0]) & ~after)[:, ::-1].argmax(axis=1)
    top = ((traces >= limits[4]) & after).argmax(axis=1) - 1
    below = np.concatenate((foot, inner_low - 1, middle - 1, inner_high - 1, top))
    rows = np.tile(np.arange(len(index)), len(marks))
    leave, near_source, half, near_target, arrive = (
        first_s + _cross(traces, rows, below, marks.ravel()).reshape(marks.shape) * step_s
    )

    up, down = sense > 0, sense < 0
    up[0] = down[0] = False
    # Rising and falling edges share a slope but not an intercept, or asymmetry would tilt the fit.
    spread = [(index[side] - index[side].mean(), half[side]) for side in (up, down)]
    half_bit_s = sum((x * t).sum() for x, t in spread) / sum((x * x).sum() for x, _ in spread)
    widths, short = near_source[1:] - near_target[:-1], np.diff(index) == 1
    positive, negative = (widths[short & side[:-1]].mean() for side in (up, down))
    return Edges(
        float(half[0]),
        float(0.5 / half_bit_s),
        float((arrive - leave)[up].mean()),
        float((arrive - leave)[down].mean()),
        float(abs(positive - negative) / (positive + negative)),
    )
