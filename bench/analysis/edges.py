"""The phase transitions at the full sample rate: rise, fall, symmetry and bit rate (T.001 2.3.6)."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bench.analysis.capture import Capture, Flags, Floats, Indices, mean_or_nan, phasor
from bench.analysis.demodulate import Symbols
from bench.analysis.phase import PhaseTrack

_REACH = 0.36  # of a half-bit, either side of an edge
_DRIFT_S = 0.004  # either side of an edge, over which the carrier's frequency is taken
_MOST_SAMPLES_HZ = 250e3
_FINE = 6  # steps between two samples
_SIX = np.arange(-2, 4)
# The polynomial through six samples at −2 … 3, read at even steps from 0 to 1.
_LAGRANGE = np.vander(np.linspace(0, 1, _FINE + 1), 6) @ np.linalg.inv(np.vander(_SIX))


@dataclass(frozen=True)
class Edges:
    """What the phase edges of one burst give."""

    start_s: float
    bit_rate_bps: float
    rise_s: float
    fall_s: float
    symmetry: float
    usual_rise_s: tuple[float, float]  # the quickest and the slowest, but for a tenth of the edges at each end
    usual_fall_s: tuple[float, float]
    half_bits: Indices  # those that begin with an edge
    middles_s: Floats  # the time of each of those edges
    lengths_s: Floats  # of each but the first, which has only half the swing
    symmetries: Floats  # of each two pulses in a row


@dataclass(frozen=True)
class _Traces:
    """The phase against the carrier, with a row for each edge."""

    radians: Floats
    first_s: Floats  # the time of each row's first sample
    step_s: float


@dataclass(frozen=True)
class _Passages:
    """When each edge passes five levels, on its way from its old level to its new one."""

    leave_s: Floats  # 90 % of the old level
    near_old_s: Floats  # 10 % of the old level
    middle_s: Floats
    near_new_s: Floats  # 10 % of the new level
    arrive_s: Floats  # 90 % of the new level


def _traces(capture: Capture, track: PhaseTrack, at_s: Floats, reach_s: float) -> _Traces:
    """Returns the phase round each instant. A fast capture is averaged in blocks first."""
    rate = capture.rate_hz
    block = max(1, int(rate / _MOST_SAMPLES_HZ * 1.25))
    step_s = block / rate
    count = 2 * int(reach_s * rate / block) + 7
    width = count * block
    first = np.clip(np.rint(at_s * rate).astype(np.intp) - width // 2, 0, len(capture.samples) - width)
    samples = sliding_window_view(capture.samples, width)[first]
    if block > 1:
        mixer = phasor(2 * np.pi * track.offset_hz / rate * ((block - 1) / 2 - np.arange(block)))
        samples = np.einsum("ijk,k->ij", samples.reshape(len(samples), count, block), mixer)

    # The carrier drifts within a trace too, which would shorten one kind of edge and lengthen the other.
    middle_s = (first + width / 2) / rate
    early, middle, late = track.carrier_phase(np.array([middle_s - _DRIFT_S, middle_s, middle_s + _DRIFT_S]))
    radians_per_s = (late - early) / (2 * _DRIFT_S)
    # The burst's axis puts sample k at (k + 0.5)/rate, but the mixer's phase was zero at sample 0.
    middle -= np.pi * track.offset_hz / rate
    from_middle_s = (np.arange(count) - (count - 1) / 2) * step_s
    # Without its whole turns the carrier's phase is small, so that the samples' single precision is enough.
    at_middle = (middle % (2 * np.pi)).astype(np.float32)
    gained = np.outer(radians_per_s.astype(np.float32), from_middle_s.astype(np.float32))
    # This is np.angle. numpy vectorises it only on copies, which saves about a tenth of a rehearsed burst's time.
    angles = np.arctan2(samples.imag.copy(), samples.real.copy())
    radians = angles - at_middle[:, None] - gained
    radians -= 2 * np.pi * np.rint(radians / (2 * np.pi))
    return _Traces(radians, (first + block / 2) / rate, step_s)


def _crossing_s(traces: _Traces, level: Floats, below: Indices) -> Floats:
    """Returns when each trace rises through its level, which is between sample `below` and the next."""
    rows = np.arange(len(below))
    below = np.clip(below, 2, traces.radians.shape[1] - 4)
    # A column for each edge: the six samples round its crossing, and then the fine steps between the middle two.
    six = traces.radians[rows, below + _SIX[:, None]] - level
    fine = _LAGRANGE @ six
    steps_under = np.minimum(np.sum(fine < 0, axis=0), _FINE)
    under = fine[np.maximum(steps_under - 1, 0), rows]
    over = fine[steps_under, rows]
    share = np.minimum(np.abs(under) / (np.abs(over - under) + 2e-9 * np.pi), 1)
    result: Floats = traces.first_s + (below + (steps_under - 1 + share) / _FINE) * traces.step_s
    return result


def _passages(traces: _Traces, old: Floats, new: Floats) -> _Passages:
    """Times traces that each rise from the level `old` to the level `new`."""

    def is_under(level: Floats) -> Flags:
        return traces.radians < level[:, None].astype(np.float32)

    def count_under(level: Floats) -> Indices:
        result: Indices = np.sum(is_under(level), axis=1, dtype=np.int16)
        return result

    def inner_crossing_s(level: Floats) -> Floats:
        return _crossing_s(traces, level, count_under(level) - 1)

    # Walk outwards from the middle, so that ringing beyond the first crossing does not count.
    # An edge that does not begin or end within its trace has lasted at least to that end of it.
    middle = (old + new) / 2
    columns = np.arange(traces.radians.shape[1], dtype=np.int16)
    before_middle = columns < count_under(middle)[:, None]
    last_at_old = np.where(is_under(0.9 * old) & before_middle, columns, 0).max(axis=1)
    still_rising = is_under(0.9 * new) | before_middle
    still_rising[:, -1] = False
    last_rising = still_rising.argmin(axis=1) - 1
    return _Passages(
        leave_s=_crossing_s(traces, 0.9 * old, last_at_old),
        near_old_s=inner_crossing_s(0.1 * old),
        middle_s=inner_crossing_s(middle),
        near_new_s=inner_crossing_s(0.1 * new),
        arrive_s=_crossing_s(traces, 0.9 * new, last_rising),
    )


def _half_bit_s(half_bits: Indices, times_s: Floats, rising: Flags, falling: Flags) -> float:
    """Returns the slope of the edges' times over their half-bits' numbers, by least squares.

    Rising and falling edges share a slope but not an intercept, or asymmetry would tilt the fit.
    """
    sum_xt = np.float64(0)
    sum_xx = np.float64(0)
    for side in (rising, falling):
        x = half_bits[side] - mean_or_nan(half_bits[side])
        sum_xt += np.sum(x * times_s[side])
        sum_xx += np.sum(x**2)
    return float(sum_xt / sum_xx)


def _usual_range(lengths_s: Floats) -> tuple[float, float]:
    """Returns the shortest and the longest, but for a tenth of them at each end."""
    tenth = len(lengths_s) // 10
    if tenth == 0:
        return np.nan, np.nan
    ordered = np.sort(lengths_s)
    return float(ordered[tenth]), float(ordered[-1 - tenth])


def measure_edges(capture: Capture, symbols: Symbols, track: PhaseTrack, levels: tuple[float, float]) -> Edges:
    """Measures the edges of a message whose settled positive and negative deviations are `levels`."""
    high, low = levels
    # The half-bits that begin with an edge. The first comes from the carrier.
    half_bits = np.flatnonzero(np.diff(symbols.signs, prepend=0))
    sense = symbols.signs[half_bits].astype(np.float32)
    at_s = symbols.start_s + half_bits * symbols.half_bit_s
    traces = _traces(capture, track, at_s, _REACH * symbols.half_bit_s)

    # Turn the falling edges over, so that every trace rises.
    traces = _Traces(traces.radians * sense[:, None], traces.first_s, traces.step_s)
    old = np.where(sense > 0, low, -high)
    new = np.where(sense > 0, high, -low)
    old[0] = 0
    passages = _passages(traces, old, new)

    rising = sense > 0
    falling = sense < 0
    rising[0] = False  # the first edge has only half the swing
    falling[0] = False
    lengths_s = passages.arrive_s - passages.leave_s
    pulses_s = passages.near_old_s[1:] - passages.near_new_s[:-1]
    is_short = np.diff(half_bits) == 1
    positive_s = mean_or_nan(pulses_s[is_short & rising[:-1]])
    negative_s = mean_or_nan(pulses_s[is_short & falling[:-1]])
    # A long pulse counts as the short one that it would be without its second half-bit.
    as_short_s = (pulses_s - (np.diff(half_bits) - 1) * symbols.half_bit_s)[1:]
    return Edges(
        start_s=float(passages.middle_s[0]),
        bit_rate_bps=0.5 / _half_bit_s(half_bits, passages.middle_s, rising, falling),
        rise_s=mean_or_nan(lengths_s[rising]),
        fall_s=mean_or_nan(lengths_s[falling]),
        symmetry=abs(positive_s - negative_s) / (positive_s + negative_s),
        usual_rise_s=_usual_range(lengths_s[rising]),
        usual_fall_s=_usual_range(lengths_s[falling]),
        half_bits=half_bits,
        middles_s=passages.middle_s,
        lengths_s=lengths_s[1:],
        symmetries=np.abs(np.diff(as_short_s)) / (as_short_s[1:] + as_short_s[:-1]),
    )
