"""Where the ramps of a logged temperature gradient start and end (T.001 Figure 4.1)."""

import numpy as np

from bench.analysis.capture import Floats, Indices


def _held_c(read_c: Floats, level_c: float, tolerance_c: float) -> float:
    """Returns the temperature that was really held for a nominal level."""
    near = read_c[np.abs(read_c - level_c) <= tolerance_c]
    if len(near) == 0:
        return level_c
    return float(np.median(near))


def _on_the_ramp(outwards: Indices, read_c: Floats, above_c: float, below_c: float) -> Indices:
    """Returns the readings of one ramp. `outwards` numbers the readings from the hottest one away.

    The ramp ends at the first reading at the low level: a defrost beyond that is no part of it.
    """
    at_low = np.flatnonzero(read_c[outwards] <= above_c)
    if len(at_low):
        outwards = outwards[: at_low[0]]
    at_high = np.flatnonzero(read_c[outwards] >= below_c)
    if len(at_high):
        outwards = outwards[at_high[-1] + 1 :]
    return outwards


def find_corners(
    at_s: Floats, read_c: Floats, low_c: float, high_c: float, tolerance_c: float
) -> dict[str, tuple[float, float]]:
    """Returns the time and temperature of B and C, and of D and E, for each ramp that the log holds.

    A ramp is the straight line through its readings. It ends where that meets the level held before or after it.
    """
    if not len(read_c):
        return {}
    corners = {}
    top = int(read_c.argmax())
    margin_c = min(tolerance_c, (high_c - low_c) / 4)
    for names, part, sign in (("BC", slice(0, top + 1), 1), ("ED", slice(top, None), -1)):
        outwards = _on_the_ramp(np.arange(len(read_c))[part][::-sign], read_c, low_c + margin_c, high_c - margin_c)
        if len(outwards) < 3 or np.ptp(read_c[outwards]) < (high_c - low_c) / 4:
            continue
        c_per_s, at_zero_c = np.polyfit(at_s[outwards], read_c[outwards], 1)
        if sign * c_per_s > 0:
            levels_c = (_held_c(read_c[part], low_c, margin_c), _held_c(read_c, high_c, margin_c))
            for name, level_c in zip(names, levels_c, strict=True):
                corners[name] = (float((level_c - at_zero_c) / c_per_s), level_c)
    return corners
