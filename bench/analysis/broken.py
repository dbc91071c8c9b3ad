"""A signal that is no whole burst, such as that of a beacon whose battery browns out as its amplifier keys."""

from collections.abc import Sequence

import numpy as np

from bench.analysis.capture import Capture, dbm, smooth
from bench.analysis.codes import Fault, FaultCode
from bench.analysis.dropout import power_track
from bench.analysis.measured import EARLY, LATE, Burst
from bench.analysis.quiet import most_noise

_OVER_NOISE = 30  # in power
_SMOOTHED_BLOCKS = 3
_SHORTEST_S = 0.0005  # anything shorter is a click
_AT_AN_END_S = 0.001


def measure_broken(capture: Capture, quantities: Sequence[str], generation: int) -> Burst | None:
    """Returns the signal of a capture in which no burst was found, or None if the capture holds only noise.

    It is the beacon's fault, unless the capture has cut it.
    """
    track = power_track(capture)
    noise = most_noise(capture.samples, capture.rate_hz)
    power = smooth(track.blocks, _SMOOTHED_BLOCKS)
    peak = float(power.max(initial=0))
    if noise >= peak and not track.blocks.all():  # the recorder gave zeros, and then nothing but the signal
        noise = 0.0
    if peak <= _OVER_NOISE * noise:
        return None
    on = np.flatnonzero(power > peak / 10)
    on_s = len(on) * track.block_s
    if on_s < _SHORTEST_S:
        return None

    start_s = float(on[0] * track.block_s)
    end_s = float((on[-1] + 1) * track.block_s)
    burst = Burst(start_s, generation=generation, level_dbm=dbm(float(power[on].mean())))
    if start_s < _AT_AN_END_S:
        burst.drop(LATE, *quantities)
    elif start_s > capture.length_s / 2 and end_s > capture.length_s - _AT_AN_END_S:
        burst.drop(EARLY, *quantities)
    else:
        burst.add_beacon_fault(Fault.of(FaultCode.BROKEN, f"{1e3 * on_s:.0f} ms"), *quantities)
    return burst
