"""When the carrier's cycles end at a counter's input, directly or behind the rack's mixer."""

from functools import lru_cache

import numpy as np

from .arrays import Real
from .instrument import Instrument
from .shape import Shape
from .waveform import Transmission, baseband

LO_HZ = 405.9e6
SENSITIVITY_DBM = -22.0
_RATE_HZ, _COUNT = 400e3, 330_000  # longer than any counter's memory lasts


@lru_cache(maxsize=24)
def _power_and_turns(shape: Shape) -> tuple[Real, Real, Real]:
    first_s = shape.extent_s[0]
    signal = baseband(shape, _RATE_HZ, first_s, _COUNT)
    turns = np.unwrap(np.angle(signal).astype(float)) / (2 * np.pi)
    return first_s + np.arange(_COUNT) / _RATE_HZ, np.abs(signal) ** 2, turns


def _strongest(bursts: list[Transmission]) -> list[Transmission]:
    """Of bursts that overlap, a counter follows only the strongest."""

    def hides(one: Transmission, other: Transmission) -> bool:
        overlap = one.start_s < other.end_s and other.start_s < one.end_s
        return overlap and one.power_dbm > other.power_dbm

    return [burst for burst in bursts if not any(hides(other, burst) for other in bursts)]


def cycle_ends_s(counter: Instrument, since_s: float, lo_hz: float, every: int, most: int, jitter_s: float) -> Real:
    """Of each `every`-th cycle since a time, counted from the first burst's start. A filter keeps the homer out."""
    world = counter.world
    parts = [np.zeros(0)]
    origin_s = None
    for burst in _strongest(world.bursts_since(since_s)):
        origin_s = burst.start_s if origin_s is None else origin_s
        t, power, turns = _power_and_turns(burst.shape)
        count = (burst.frequency_hz - lo_hz) * (t - t[0]) + turns + burst.drifted_turns(t)
        if burst.shape.parts:  # a counter never counts backwards, whatever noise does to the phase
            count = np.maximum.accumulate(count)
        ends_s = np.interp(np.arange(every, count[-1], every), count, t)
        level_mw = power[((ends_s - t[0]) * _RATE_HZ).astype(int)] * 10 ** ((burst.power_dbm - counter.loss_db) / 10)
        seen = (ends_s > since_s - burst.start_s) & (ends_s < world.now - burst.start_s)
        parts.append(burst.start_s - origin_s + ends_s[seen & (level_mw > 10 ** (SENSITIVITY_DBM / 10))])
    times_s = np.concatenate(parts)[:most]
    result: Real = times_s + np.random.default_rng(world.rng.getrandbits(32)).normal(0, jitter_s, len(times_s))
    return result
