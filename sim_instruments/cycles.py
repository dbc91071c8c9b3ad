"""When the carrier's cycles end at a counter's input, directly or behind the rack's mixer."""

from functools import lru_cache

import numpy as np

from .arrays import Real
from .instrument import SimulatedInstrument
from .shape import Shape
from .waveform import Transmission, baseband

LO_HZ = 405.9e6
SENSITIVITY_DBM = -22.0
_RATE_HZ = 400e3
_COUNT = 330_000  # samples, which last longer than any counter's memory


@lru_cache(maxsize=24)
def _power_and_turns(shape: Shape) -> tuple[Real, Real, Real]:
    """Returns times, and at each the burst's relative power and its phase in cycles."""
    first_s = shape.extent_s[0]
    signal = baseband(shape, _RATE_HZ, first_s, _COUNT)
    turns = np.unwrap(np.angle(signal).astype(float)) / (2 * np.pi)
    return first_s + np.arange(_COUNT) / _RATE_HZ, np.abs(signal) ** 2, turns


def _is_hidden(burst: Transmission, bursts: list[Transmission]) -> bool:
    """Returns whether a stronger burst overlaps this one. A counter follows only the strongest."""
    for other in bursts:
        overlaps = other.start_s < burst.end_s and burst.start_s < other.end_s
        if overlaps and other.power_dbm > burst.power_dbm:
            return True
    return False


def _ends_in_burst_s(burst: Transmission, lo_hz: float, every: int, loss_db: float) -> Real:
    """Returns when each `every`-th cycle ends, on the burst's own time, while it is strong enough to be counted."""
    t, power, turns = _power_and_turns(burst.shape)
    count = (burst.frequency_hz - lo_hz) * (t - t[0]) + turns + burst.drifted_turns(t)
    if burst.shape.parts:  # a counter never counts backwards, whatever noise does to the phase
        count = np.maximum.accumulate(count)
    ends_s = np.interp(np.arange(every, count[-1], every), count, t)
    sample = ((ends_s - t[0]) * _RATE_HZ).astype(int)
    level_mw = power[sample] * 10 ** ((burst.power_dbm - loss_db) / 10)
    counted_s: Real = ends_s[level_mw > 10 ** (SENSITIVITY_DBM / 10)]
    return counted_s


def cycle_ends_s(
    counter: SimulatedInstrument, since_s: float, lo_hz: float, every: int, most: int, jitter_s: float
) -> Real:
    """Returns when each `every`-th cycle since `since_s` ended, counted from the first burst's start.

    A filter keeps the homer out.
    """
    world = counter.world
    on_air = world.bursts_since(since_s)
    bursts = [burst for burst in on_air if not _is_hidden(burst, on_air)]
    pieces: list[Real] = [np.zeros(0)]
    for burst in bursts:
        ends_s = _ends_in_burst_s(burst, lo_hz, every, counter.loss_db)
        while_armed = (ends_s > since_s - burst.start_s) & (ends_s < world.now - burst.start_s)
        pieces.append(burst.start_s - bursts[0].start_s + ends_s[while_armed])
    times_s = np.concatenate(pieces)[:most]
    rng = np.random.default_rng(world.rng.getrandbits(32))
    result: Real = times_s + rng.normal(0, jitter_s, len(times_s))
    return result
