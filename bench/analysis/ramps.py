"""Where the ramps of a logged temperature gradient start and end (T.001 Figure 4.1)."""

import numpy as np

from bench.analysis.capture import Floats


def _held_c(read_c: Floats, level_c: float, tolerance_c: float) -> float:
    near = read_c[np.abs(read_c - level_c) <= tolerance_c]
    return float(np.median(near)) if len(near) else level_c


def find_corners(
    at_s: Floats, read_c: Floats, low_c: float, high_c: float, tolerance_c: float
) -> dict[str, tuple[float, float]]:
    """Time and temperature of B and C, and of D and E, for each ramp that the log holds.

    A ramp is the straight line through its readings. It ends where that meets the level held before or after it.
    """
    if not len(read_c):
        return {}
    top, corners = int(read_c.argmax()), {}
    margin_c = min(tolerance_c, (high_c - low_c) / 4)
    for names, part, sign in (("BC", slice(0, top + 1), 1), ("ED", slice(top, None), -1)):
        # From the top outwards to the first reading at the low level: a defrost beyond that is no part of the ramp.
        outwards = np.arange(len(read_c))[part][::-sign]
        outwards = outwards[np.cumsum(read_c[outwards] <= low_c + margin_c) == 0]
        outwards = outwards[np.cumsum(read_c[outwards][::-1] >= high_c - margin_c)[::-1] == 0]
        if len(outwards) < 3 or np.ptp(read_c[outwards]) < (high_c - low_c) / 4:
            continue
        c_per_s, at_zero_c = np.polyfit(at_s[outwards], read_c[outwards], 1)
        if sign * c_per_s > 0:
            levels_c = (_held_c(read_c[part], low_c, margin_c), _held_c(read_c, high_c, margin_c))
            for name, level_c in zip(names, levels_c, strict=True):
                corners[name] = (float((level_c - at_zero_c) / c_per_s), level_c)
    return corners
