"""What a swept analyzer sees: each bin only at the moments when the sweep passes it."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from bench.inputs.surroundings import Interference

from .arrays import Complex, Real
from .instrument import HOMER_LOSS_DB, Instrument
from .shape import BRIEF_TAIL_MS, Shape
from .waveform import Transmission, baseband, levels

_RATE_HZ = 256e3
_COUNT = 1 << 18
_FIRST_S = -0.2
_RETRACE_S = 0.02
_NOISE_DBM_HZ = -125.0


@dataclass(frozen=True)
class Sweeping:
    start_s: float
    center_hz: float
    span_hz: float
    resolution_hz: float
    time_s: float
    points: int
    repeat: bool
    hold: bool


@lru_cache(maxsize=2)
def _transform(shape: Shape) -> Complex:
    return (np.fft.fft(baseband(shape, _RATE_HZ, _FIRST_S, _COUNT)) / _COUNT).astype(np.complex64)


def _response(offset_hz: Real, resolution_hz: float) -> Real:
    """A Gaussian filter's voltage gain, 3 dB down at half the resolution bandwidth."""
    result: Real = 0.5 ** (2 * (offset_hz / resolution_hz) ** 2)
    return result


def _burst_power(burst: Transmission, sweep: Sweeping, frequency_hz: Real, visits_s: Real) -> Real:
    """Relative power in each bin, at the strongest of its visits."""
    width = 1024
    line_hz = _RATE_HZ / _COUNT
    offset_hz = frequency_hz - burst.frequency_hz
    if np.abs(offset_hz).min() > _RATE_HZ / 2:
        return np.zeros(len(offset_hz))

    def carrier(from_s: float) -> Real:
        lit = (visits_s > from_s) & (visits_s < burst.end_s)
        gain = (lit * burst.shape.gain(visits_s - burst.start_s)).max(axis=1)
        line: Real = gain * _response(offset_hz, sweep.resolution_hz) ** 2
        return line

    if sweep.resolution_hz > width * line_hz / 3:  # so wide a filter passes the envelope whole
        if not burst.shape.parts or burst.shape.stuck:
            return carrier(burst.start_s)
        power = np.interp(visits_s - burst.start_s, *levels(burst.shape), left=0, right=0)
        whole: Real = power.max(axis=1) * _response(offset_hz, sweep.resolution_hz) ** 2
        return whole
    if burst.shape.stuck:  # too long to transform, but after its message it is a plain line
        plain_s = burst.start_s + burst.shape.message_end_s + BRIEF_TAIL_MS / 2e3
        brief = replace(burst, shape=replace(burst.shape, tail_ms=BRIEF_TAIL_MS))
        early_s = np.where(visits_s <= plain_s, visits_s, -1e9)
        return np.maximum(_burst_power(brief, sweep, frequency_hz, early_s), carrier(plain_s))
    around = np.arange(width) - width // 2
    lines = np.rint(offset_hz / line_hz).astype(int)[:, None] + around
    filtered = _transform(burst.shape)[lines % _COUNT] * _response(around * line_hz, sweep.resolution_hz)
    envelope = np.abs(np.fft.ifft(filtered) * width) * (np.abs(offset_hz) < _RATE_HZ / 2)[:, None]
    at = np.rint((visits_s - burst.start_s - _FIRST_S) * line_hz * width).astype(int)
    seen = np.take_along_axis(envelope, np.clip(at, 0, width - 1), axis=1) * ((at >= 0) & (at < width))
    result: Real = seen.max(axis=1) ** 2
    return result


def _pulses_mw(pulses: Interference, sweep: Sweeping, visits_s: Real) -> Real:
    """The power of the interference in each bin. The peak detector shows a pulse that touches the bin at all."""
    bin_s = sweep.time_s / sweep.points
    since_pulse_s = visits_s % pulses.every_s
    touched = (visits_s > 0) & (since_pulse_s < bin_s + pulses.length_ms / 1e3)
    return np.where(touched.any(axis=1), 10 ** (pulses.level_dbm / 10), 0)


def trace(instrument: Instrument, sweep: Sweeping) -> Real:
    """In dBm at the instrument's input."""
    world = instrument.world
    place = np.linspace(0, 1, sweep.points)
    frequency_hz = sweep.center_hz + (place - 0.5) * sweep.span_hz
    cycle_s = sweep.time_s + _RETRACE_S
    first_s = sweep.start_s + place * sweep.time_s
    last = int((world.now - sweep.start_s) / cycle_s) if sweep.repeat else 0
    first = 0 if sweep.hold else max(0, last - 1)

    def visits(start_s: float, end_s: float) -> Real:
        low, high = (int((when - sweep.start_s) // cycle_s) for when in (start_s, end_s))
        times = first_s[:, None] + np.arange(max(first, low), min(last, high) + 1) * cycle_s
        return np.where(times <= world.now, times, -1e9)

    noise = np.random.default_rng(world.rng.getrandbits(32)).uniform(1, 3, sweep.points)
    power_mw = 10 ** (_NOISE_DBM_HZ / 10) * sweep.resolution_hz * noise
    for burst in world.bursts_since(sweep.start_s):
        # Two more sweeps show all that there is to see of a carrier that stays on.
        end_s = min(burst.last_s, max(burst.start_s, sweep.start_s + first * cycle_s) + 1 + 2 * cycle_s)
        if (times := visits(burst.first_s - 0.02, end_s + 0.02)).size:
            loss_db = world.range.loss_db(burst.start_s) if world.range.in_use else instrument.loss_db
            level_mw = 10 ** ((burst.power_dbm - loss_db) / 10)
            power_mw = np.maximum(power_mw, level_mw * _burst_power(burst, sweep, frequency_hz, times))
    if (homer := world.beacon.homer()) and (times := visits(max(sweep.start_s, world.now - 200), world.now)).size:
        homer_hz, level_dbm, breaks = homer
        on = times > 0
        half_s = sweep.time_s / sweep.points / 2
        for start_s, end_s in (one for one in breaks if one[1] > sweep.start_s):
            on &= (times - half_s < start_s) | (times + half_s > end_s)
        gain = _response(frequency_hz - homer_hz, sweep.resolution_hz) ** 2
        power_mw = np.maximum(
            power_mw, 10 ** ((level_dbm - HOMER_LOSS_DB[instrument.role]) / 10) * gain * on.any(axis=1)
        )
    if world.range.in_use and world.interference:
        times = visits(max(sweep.start_s, world.now - 200), world.now)
        passed = _response(frequency_hz - world.channel_hz, sweep.resolution_hz) ** 2
        power_mw = np.maximum(power_mw, passed * _pulses_mw(world.interference, sweep, times))
    result: Real = 10 * np.log10(power_mw)
    return result
