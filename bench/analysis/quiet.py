"""The rack's own noise, as the quiet time round a burst shows it.

Noise that is there only during a burst is the beacon's, and so excuses nothing.
"""

import numpy as np

from bench.analysis.capture import Samples, block_power, smooth

_PIECE_S = 0.008
_MOST_OVER_LEAST = 1.5  # the noise may be so much stronger than it is in the quietest piece


def most_noise(samples: Samples, rate_hz: float) -> float:
    """Returns the most that the rack's noise can be, in volts squared.

    It is infinite if the samples cannot tell. A recorder's squelch gives zeros, which say nothing of its noise.
    """
    pieces = block_power(samples, max(8, int(_PIECE_S * rate_hz)))
    near_zeros = smooth((pieces == 0).astype(float), 3) > 0
    return _MOST_OVER_LEAST * float(pieces[~near_zeros].min(initial=np.inf))
