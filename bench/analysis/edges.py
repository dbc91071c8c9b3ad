"""The phase transitions at the full sample rate: rise, fall, symmetry and bit rate (T.001 2.3.6)."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bench.analysis.capture import Capture, Floats, Indices, mean, phasor
from bench.analysis.demodulate import Symbols
from bench.analysis.phase import PhaseTrack

_REACH = 0.36  # of a half-bit, either side of an edge
_DRIFT_S = 0.004
_AROUND_S = np.array([[-_DRIFT_S], [0], [_DRIFT_S]])
_MOST_SAMPLES_HZ = 250e3
_FINE = 6
_SIX = np.arange(-2, 4)
# The polynomial through six samples at −2 … 3, read at even steps from 0 to 1.
_LAGRANGE = (np.vander(np.linspace(0, 1, _FINE + 1), 6) @ np.linalg.inv(np.vander(_SIX))).astype(np.float32)


@dataclass(frozen=True)
class Edges:
    start_s: float
    bit_rate_bps: float
    rise_s: float
    fall_s: float
    symmetry: float
    usual_rise_s: tuple[float, float]  # the quickest and the slowest, but for a tenth of the edges at each end
    usual_fall_s: tuple[float, float]


def _fraction(turns: Floats) -> Floats:
    result: Floats = (turns - np.rint(turns)).astype(np.float32)
    return result


def _traces(
    capture: Capture, track: PhaseTrack, levels: tuple[float, float], at_s: Floats, reach_s: float
) -> tuple[Floats, Floats, float]:
    """The phase round each instant, in turns against the carrier; each trace's first time; the time step."""
    rate = capture.rate_hz
    block = max(1, int(rate / _MOST_SAMPLES_HZ * 1.25))
    width = (2 * int(reach_s * rate / block) + 7) * block
    first = np.minimum(np.maximum(np.rint(at_s * rate).astype(np.intp) - width // 2, 0), len(capture.samples) - width)
    part = sliding_window_view(capture.samples, width)[first]
    if block > 1:
        mixer = phasor(2 * np.pi * track.offset_hz / rate * ((block - 1) / 2 - np.arange(block)))
        part = np.einsum("ijk,k->ij", part.reshape(len(part), -1, block), mixer)
    middle_s = (first + width / 2) / rate
    early, middle, late = track.carrier_phase(middle_s + _AROUND_S, levels) / (2 * np.pi)
    # The carrier drifts within a trace too, which would shorten one kind of edge and lengthen the other.
    slope = (late - early) / (2 * _DRIFT_S) * block / rate
    # The burst's axis puts sample k at (k + 0.5)/rate, but the mixer's phase was zero at sample 0.
    start = middle - track.offset_hz / rate / 2 - slope * (part.shape[1] - 1) / 2
    # In turns, less the whole ones, so that single precision is enough.
    turns = np.arctan2(part.imag.copy(), part.real.copy()) * np.float32(0.5 / np.pi)
    turns -= _fraction(slope)[:, None] * np.arange(part.shape[1], dtype=np.float32)
    turns -= _fraction(start)[:, None]
    turns -= np.rint(turns)
    return turns, (first + block / 2) / rate, block / rate


def _cross(traces: Floats, below: Indices, levels: Floats) -> Floats:
    """Where each trace passes each of its levels, between sample `below` and the next."""
    below = np.minimum(np.maximum(below, 2), traces.shape[1] - 4)
    row_starts = np.arange(0, traces.size, traces.shape[1])
    # A column for each crossing: the six samples round it, and then the fine steps between the middle two.
    six = traces.take((row_starts + below).ravel() + _SIX[:, None]) - levels.ravel()
    fine, columns = _LAGRANGE @ six, np.arange(below.size)
    counted = np.minimum((fine < 0).sum(axis=0, dtype=np.int16), _FINE)
    under, over = fine[np.maximum(counted - 1, 0), columns], fine[counted, columns]
    share = np.minimum(np.abs(under) / (np.abs(over - under) + 1e-9), 1)
    result: Floats = below + ((counted - 1 + share) / _FINE).reshape(below.shape)
    return result


def _usual(lengths_s: Floats) -> tuple[float, float]:
    ordered, tenth = np.sort(lengths_s), len(lengths_s) // 10
    return (float(ordered[tenth]), float(ordered[-1 - tenth])) if tenth else (np.nan, np.nan)


def measure_edges(capture: Capture, symbols: Symbols, track: PhaseTrack, levels: tuple[float, float]) -> Edges:
    high, low = (level / (2 * np.pi) for level in levels)
    # The half-bits that begin with an edge. The first comes from the carrier, and the last is left out.
    (index,) = np.concatenate(([True], symbols.signs[1:-2] != symbols.signs[:-3])).nonzero()
    sense = symbols.signs[index]
    at_s = symbols.start_s + index * symbols.half_bit_s
    traces, first_s, step_s = _traces(capture, track, levels, at_s, _REACH * symbols.half_bit_s)
    # Turn the falling edges over, so that every trace rises from `source` to `target`.
    traces *= sense[:, None].astype(np.float32)
    source, target = np.where(sense > 0, low, -high), np.where(sense > 0, high, -low)
    source[0] = 0
    marks = np.array([0.9 * source, 0.1 * source, (source + target) / 2, 0.1 * target, 0.9 * target], np.float32)

    # Walk outwards from the middle, so that ringing beyond the first crossing does not count.
    under = traces < marks[:, :, None]
    inner_low, middle, inner_high = under[1:4].sum(axis=2, dtype=np.int16)
    columns = np.arange(traces.shape[1], dtype=np.int16)
    before = columns < middle[:, None]
    # An edge that does not begin or end within its trace has lasted at least to that end of it.
    foot = ((under[0] & before) * columns).max(axis=1)  # the last sample under the lowest mark, before the middle
    rising = under[4] | before
    rising[:, -1] = False
    top = rising.argmin(axis=1) - 1  # the last one until the highest mark is reached
    below = np.array([foot, inner_low - 1, middle - 1, inner_high - 1, top])
    leave, near_source, half, near_target, arrive = first_s + _cross(traces, below, marks) * step_s

    up, down = sense > 0, sense < 0
    up[0] = down[0] = False
    # Rising and falling edges share a slope but not an intercept, or asymmetry would tilt the fit.
    spread = [(index[side] - mean(index[side]), half[side]) for side in (up, down)]
    half_bit_s = sum(x @ t for x, t in spread) / sum(x @ x for x, _ in spread)
    widths, short = near_source[1:] - near_target[:-1], index[1:] == index[:-1] + 1
    positive, negative = (mean(widths[short & side[:-1]]) for side in (up, down))
    rises_s, falls_s = (arrive - leave)[up], (arrive - leave)[down]
    return Edges(
        float(half[0]),
        float(0.5 / half_bit_s),
        mean(rises_s),
        mean(falls_s),
        float(abs(positive - negative) / (positive + negative)),
        _usual(rises_s),
        _usual(falls_s),
    )
