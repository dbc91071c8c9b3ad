"""What a swept analyzer sees: each bin only at the moments when the sweep passes it."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from bench.inputs.surroundings import Interference

from .arrays import Complex, Real
from .beacon import HomerSignal
from .instrument import HOMER_LOSS_DB, SimulatedInstrument
from .shape import BRIEF_TAIL_MS, Shape
from .waveform import Transmission, baseband, levels

_RATE_HZ = 256e3
_COUNT = 1 << 18
_FIRST_S = -0.2
_RETRACE_S = 0.02
_NOISE_DBM_HZ = -125.0
_FILTER_LINES = 1024  # of the transform, around each bin
_LINE_HZ = _RATE_HZ / _COUNT
_NEVER_S = -1e9  # stands for a visit that does not count
_RECENT_S = 200  # a steady signal is looked for only in the sweeps of this last stretch


@dataclass(frozen=True)
class Sweeping:
    """The settings of the sweeps since `start_s`. A "visit" is a moment at which one of them passes a bin."""

    start_s: float
    center_hz: float
    span_hz: float
    resolution_hz: float
    time_s: float
    points: int
    repeat: bool
    hold: bool

    @property
    def cycle_s(self) -> float:
        return self.time_s + _RETRACE_S

    @property
    def frequency_hz(self) -> Real:
        """The frequency of each bin."""
        return self.center_hz + (np.linspace(0, 1, self.points) - 0.5) * self.span_hz

    def shown(self, now: float) -> tuple[int, int]:
        """Returns the numbers of the first and the last sweep that the trace shows now."""
        last = 0
        if self.repeat:
            last = int((now - self.start_s) / self.cycle_s)
        if self.hold:
            return 0, last
        return max(0, last - 1), last

    def visits_s(self, from_s: float, to_s: float, now: float) -> Real:
        """Returns the visits of the shown sweeps in this time, with a row for each bin and a column for each sweep."""
        first, last = self.shown(now)
        first = max(first, int((from_s - self.start_s) // self.cycle_s))
        last = min(last, int((to_s - self.start_s) // self.cycle_s))
        in_first_sweep_s = self.start_s + np.linspace(0, 1, self.points) * self.time_s
        times_s = in_first_sweep_s[:, None] + np.arange(first, last + 1) * self.cycle_s
        return np.where(times_s <= now, times_s, _NEVER_S)

    def recent_visits_s(self, now: float) -> Real:
        return self.visits_s(max(self.start_s, now - _RECENT_S), now, now)

    def power_gain(self, signal_hz: float) -> Real:
        """Returns the share of a steady signal's power that the filter passes in each bin."""
        return _response(self.frequency_hz - signal_hz, self.resolution_hz) ** 2


@lru_cache(maxsize=2)
def _transform(shape: Shape) -> Complex:
    return (np.fft.fft(baseband(shape, _RATE_HZ, _FIRST_S, _COUNT)) / _COUNT).astype(np.complex64)


def _response(offset_hz: Real, resolution_hz: float) -> Real:
    """Returns a Gaussian filter's voltage gain, which is 3 dB down at half the resolution bandwidth."""
    result: Real = 0.5 ** (2 * (offset_hz / resolution_hz) ** 2)
    return result


def _carrier_power(burst: Transmission, sweep: Sweeping, visits_s: Real, from_s: float) -> Real:
    """Returns the relative power in each bin, with the burst taken as a plain line from `from_s` to its end."""
    on_air = (visits_s > from_s) & (visits_s < burst.end_s)
    gain = (on_air * burst.shape.gain(visits_s - burst.start_s)).max(axis=1)
    result: Real = gain * sweep.power_gain(burst.frequency_hz)
    return result


def _wide_filter_power(burst: Transmission, sweep: Sweeping, visits_s: Real) -> Real:
    """Returns the relative power in each bin, behind a filter so wide that it passes the envelope whole."""
    if not burst.shape.parts or burst.shape.stuck:
        return _carrier_power(burst, sweep, visits_s, burst.start_s)
    power = np.interp(visits_s - burst.start_s, *levels(burst.shape), left=0, right=0)
    result: Real = power.max(axis=1) * sweep.power_gain(burst.frequency_hz)
    return result


def _narrow_filter_power(burst: Transmission, sweep: Sweeping, visits_s: Real) -> Real:
    """Returns the relative power in each bin, from the envelope that the burst has behind that bin's filter."""
    offset_hz = sweep.frequency_hz - burst.frequency_hz
    around = np.arange(_FILTER_LINES) - _FILTER_LINES // 2
    lines = np.rint(offset_hz / _LINE_HZ).astype(int)[:, None] + around
    filtered = _transform(burst.shape)[lines % _COUNT] * _response(around * _LINE_HZ, sweep.resolution_hz)
    in_band = np.abs(offset_hz) < _RATE_HZ / 2
    envelope = np.abs(np.fft.ifft(filtered) * _FILTER_LINES) * in_band[:, None]
    sample = np.rint((visits_s - burst.start_s - _FIRST_S) * _LINE_HZ * _FILTER_LINES).astype(int)
    in_time = (sample >= 0) & (sample < _FILTER_LINES)
    seen = np.take_along_axis(envelope, np.clip(sample, 0, _FILTER_LINES - 1), axis=1) * in_time
    result: Real = seen.max(axis=1) ** 2
    return result


def _burst_power(burst: Transmission, sweep: Sweeping, visits_s: Real) -> Real:
    """Returns the burst's relative power in each bin, at the strongest of its visits."""
    if np.abs(sweep.frequency_hz - burst.frequency_hz).min() > _RATE_HZ / 2:
        return np.zeros(sweep.points)
    if sweep.resolution_hz > _FILTER_LINES * _LINE_HZ / 3:
        return _wide_filter_power(burst, sweep, visits_s)
    if not burst.shape.stuck:
        return _narrow_filter_power(burst, sweep, visits_s)
    # It is too long to transform, but after its message it is a plain line.
    plain_from_s = burst.start_s + burst.shape.message_end_s + BRIEF_TAIL_MS / 2e3
    brief = replace(burst, shape=replace(burst.shape, tail_ms=BRIEF_TAIL_MS))
    early_visits_s = np.where(visits_s <= plain_from_s, visits_s, _NEVER_S)
    message_power = _narrow_filter_power(brief, sweep, early_visits_s)
    return np.maximum(message_power, _carrier_power(burst, sweep, visits_s, plain_from_s))


def _burst_mw(instrument: SimulatedInstrument, burst: Transmission, sweep: Sweeping) -> Real:
    """Returns the power of one burst in each bin."""
    world = instrument.world
    first, _ = sweep.shown(world.now)
    shown_from_s = sweep.start_s + first * sweep.cycle_s
    # Two more sweeps show all that there is to see of a carrier that stays on.
    end_s = min(burst.last_s, max(burst.start_s, shown_from_s) + 1 + 2 * sweep.cycle_s)
    visits_s = sweep.visits_s(burst.first_s - 0.02, end_s + 0.02, world.now)
    if not visits_s.size:
        return np.zeros(sweep.points)
    loss_db = instrument.loss_db
    if world.range.in_use:
        loss_db = world.range.loss_db(burst.start_s)
    return 10 ** ((burst.power_dbm - loss_db) / 10) * _burst_power(burst, sweep, visits_s)


def _homer_mw(instrument: SimulatedInstrument, homer: HomerSignal, sweep: Sweeping) -> Real:
    """Returns the power of the homer in each bin. A bin shows none if all its visits fell within breaks."""
    visits_s = sweep.recent_visits_s(instrument.world.now)
    on = visits_s > 0
    half_bin_s = sweep.time_s / sweep.points / 2
    for start_s, end_s in homer.breaks:
        if end_s > sweep.start_s:
            on &= (visits_s - half_bin_s < start_s) | (visits_s + half_bin_s > end_s)
    level_mw = 10 ** ((homer.peak_dbm - HOMER_LOSS_DB[instrument.role]) / 10)
    result: Real = level_mw * sweep.power_gain(homer.frequency_hz) * on.any(axis=1)
    return result


def _pulses_mw(pulses: Interference, sweep: Sweeping, visits_s: Real) -> Real:
    """Returns the interference's power in each bin. The peak detector shows a pulse that touches the bin at all."""
    bin_s = sweep.time_s / sweep.points
    since_pulse_s = visits_s % pulses.every_s
    touched = (visits_s > 0) & (since_pulse_s < bin_s + pulses.length_ms / 1e3)
    return np.where(touched.any(axis=1), 10 ** (pulses.level_dbm / 10), 0)


def trace(instrument: SimulatedInstrument, sweep: Sweeping) -> Real:
    """Returns the trace in dBm at the instrument's input. Each bin shows the strongest signal in it."""
    world = instrument.world
    noise = np.random.default_rng(world.rng.getrandbits(32)).uniform(1, 3, sweep.points)
    power_mw = 10 ** (_NOISE_DBM_HZ / 10) * sweep.resolution_hz * noise
    for burst in world.bursts_since(sweep.start_s):
        power_mw = np.maximum(power_mw, _burst_mw(instrument, burst, sweep))
    if homer := world.beacon.homer():
        power_mw = np.maximum(power_mw, _homer_mw(instrument, homer, sweep))
    if world.range.in_use and world.interference:
        pulses_mw = _pulses_mw(world.interference, sweep, sweep.recent_visits_s(world.now))
        power_mw = np.maximum(power_mw, sweep.power_gain(world.channel_hz) * pulses_mw)
    result: Real = 10 * np.log10(power_mw)
    return result
