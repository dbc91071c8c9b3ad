"""The extremes within one burst of the first generation, which its means could hide.

Each is moved towards the mean by as much as noise or a spur can have moved it away.
"""

import numpy as np

from bench.analysis.capture import Floats, dbm, running_total
from bench.analysis.demodulate import Symbols
from bench.analysis.dropout import PowerTrack
from bench.analysis.edges import Edges
from bench.analysis.measured import Burst
from bench.analysis.remainder import Demodulated

_RUNNING_S = 0.002
_SIGMAS = 5
_RATE_EDGES = 30  # T.007 takes the bit rate over 15 bits or more
_LEVEL_ERROR = 1.5  # times the greatest error in the preamble, which has fewer readings
# How far a ripple of 1 rad can change an edge's length, and move its middle. Both are shares of its length.
_LENGTH_ERROR = 1.5
_MIDDLE_ERROR = 0.6


def _put(burst: Burst, names: tuple[str | None, str], values: Floats, error: float) -> None:
    """Keeps the least and the greatest value, but only of a quantity whose mean was measured."""
    least_name, greatest_name = names
    values = values[np.isfinite(values)]
    if len(values) == 0:
        return
    usual = float(values.mean())
    if least_name:
        burst.values[least_name] = min(usual, float(values.min()) + error)
    burst.values[greatest_name] = max(usual, float(values.max()) - error)


def put_power(burst: Burst, track: PowerTrack, on_s: tuple[float, float], level: float, noise: float) -> None:
    """Fills in the least and the greatest running mean of the power."""
    count = round(_RUNNING_S / track.block_s)
    from_s, to_s = on_s
    totals = running_total(track.between(from_s + 2 * track.block_s, to_s - 2 * track.block_s))
    means = (totals[count:] - totals[:-count]) / count - noise
    if len(means) == 0:
        return
    # A block holds at least one independent sample of the noise.
    error = _SIGMAS * np.sqrt((2 * level * noise + noise**2) / count)
    usual = float(means.mean())
    burst.values["power_min_dbm"] = dbm(min(usual, float(means.min()) + error))
    burst.values["power_max_dbm"] = dbm(max(usual, float(means.max()) - error))


def _put_levels(burst: Burst, symbols: Symbols, demodulated: Demodulated, levels: tuple[float, float]) -> None:
    remainder = demodulated.remainder
    is_on = demodulated.level_times_s <= remainder.times_s[-1]
    course_rad = np.interp(demodulated.level_times_s, remainder.times_s, remainder.course_rad)
    high, low = levels
    levels_rad = np.where(symbols.signs > 0, high, low) + demodulated.level_phases_rad - course_rad
    error_rad = _LEVEL_ERROR * demodulated.level_ripple_rad
    _put(burst, ("phase_min_rad", "phase_max_rad"), np.abs(levels_rad[is_on]), error_rad)


def _bit_rates_bps(edges: Edges) -> Floats:
    """Returns the rate over each stretch of edges. One edge out of place is no error of it, so two must show it."""
    half_bits = edges.half_bits[1:]
    middles_s = edges.middles_s[1:]
    bits = (half_bits[_RATE_EDGES:] - half_bits[:-_RATE_EDGES]) / 2
    errors_bps = bits / (middles_s[_RATE_EDGES:] - middles_s[:-_RATE_EDGES]) - edges.bit_rate_bps
    next_is_less = np.abs(errors_bps[1:]) < np.abs(errors_bps[:-1])
    return edges.bit_rate_bps + np.where(next_is_less, errors_bps[1:], errors_bps[:-1])


def put_modulation(
    burst: Burst, symbols: Symbols, edges: Edges, demodulated: Demodulated, levels: tuple[float, float]
) -> None:
    """Fills in the extremes of the levels, the edges, the symmetry and the bit rate."""
    if "phase_pos_rad" in burst.values and demodulated.remainder.is_long_enough:
        _put_levels(burst, symbols, demodulated, levels)
    ripple_s = demodulated.ripple_rad * max(edges.rise_s, edges.fall_s)
    if "mod_rise_us" in burst.values and "mod_fall_us" in burst.values:
        _put(burst, ("edge_min_us", "edge_max_us"), 1e6 * edges.lengths_s, 1e6 * _LENGTH_ERROR * ripple_s)
    if "symmetry" in burst.values:
        middle_error_s = _MIDDLE_ERROR * ripple_s
        _put(burst, (None, "symmetry_max"), edges.symmetries, 2 * middle_error_s / symbols.half_bit_s)
        error_bps = edges.bit_rate_bps * 2 * middle_error_s / (_RATE_EDGES * symbols.half_bit_s)
        _put(burst, ("bit_rate_min_bps", "bit_rate_max_bps"), _bit_rates_bps(edges), error_bps)
