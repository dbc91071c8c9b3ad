"""Reads the truth out of the simulated world, in the form that the judges take."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from benchmarks.search.judge import truth
from benchmarks.search.judge.truth import STEP_S, Track
from sim_instruments.arrays import Complex
from sim_instruments.events import Sent
from sim_instruments.shape import Shape
from sim_instruments.spread import SpreadTransmission
from sim_instruments.waveform import Transmission

RATE_HZ = 200e3
AROUND_S = 0.07  # the time before and after a burst that its tracks cover
_LONGEST_TAIL_S = 0.1  # of a carrier that stays on, no more is followed
_RESOLUTION_HZ = 100
_NOTHING_DB = -150.0


def sample_count(shape: Shape) -> int:
    """How many samples it takes from `AROUND_S` before the burst to as long after it."""
    last_s = min(shape.end_s, shape.message_end_s + _LONGEST_TAIL_S)
    return round((last_s + 2 * AROUND_S) / STEP_S) * round(STEP_S * RATE_HZ)


def _decibels(power: Track) -> Track:
    levels_db: Track = 10 * np.log10(power + 10 ** (_NOTHING_DB / 10), dtype=float)
    return levels_db


def _held_spectrum(samples: Complex) -> Track:
    """Returns the peak power behind a Gaussian filter of 100 Hz, in each bin."""
    sigma = math.sqrt(math.log(2)) / (math.pi * _RESOLUTION_HZ) * RATE_HZ
    window = np.exp(-0.5 * (np.arange(-2048, 2048) / sigma) ** 2).astype(np.float32)
    pieces = sliding_window_view(samples, len(window))[:: round(1.2 * sigma)]
    power: Track = (np.abs(fft.fft(pieces * window, overwrite_x=True)).max(axis=0) / window.sum()) ** 2
    return power


def _averaged_spectrum(samples: Complex) -> Track:
    """Returns the mean power in a noise bandwidth of 100 Hz, in each bin, over the second that a burst lasts."""
    window = np.hanning(round(1.5 / _RESOLUTION_HZ * RATE_HZ)).astype(np.float32)
    burst = samples[round(AROUND_S * RATE_HZ) :][: round(RATE_HZ)]
    pieces = sliding_window_view(burst, len(window))[:: len(window) // 3]
    power: Track = (np.abs(fft.fft(pieces * window, overwrite_x=True)) ** 2).mean(axis=0) / window.sum() ** 2
    return power


def _biphase(shape: Shape, t: Track) -> truth.Biphase:
    edges = shape.edges
    half_s = 0.5 / shape.bit_rate_bps
    half_bits = np.arange(len(edges.middle_s))
    level_s = shape.true_s(shape.modulation_s + (half_bits + 0.5) * half_s)
    full = edges.before_rad * edges.after_rad < 0
    before_rad = edges.before_rad[full]
    after_rad = edges.after_rad[full]
    # Between unequal levels, a raised cosine passes through zero a little off its middle.
    off_middle = np.arcsin((before_rad + after_rad) / (before_rad - after_rad)) / np.pi
    start_s, end_s = shape.true_s(np.array([edges.middle_s[0], shape.message_end_s]))
    return truth.Biphase(
        start_s=start_s,
        end_s=end_s,
        level_s=level_s,
        level_rad=shape.modulation_rad(level_s),
        depth=np.ones(len(t)) * shape.deviation(t),
        edge_s=shape.true_s(edges.middle_s[full] + off_middle * edges.length_s[full]),
        edge_us=1e6 * edges.length_s[full] * edges.timed_share,
        edge_half_bit=half_bits[full].astype(float),
    )


def _spread(burst: SpreadTransmission, t: Track) -> truth.Spread:
    chips = burst.chips
    return truth.Spread(
        fall_ms=chips.power_fall_ms,
        chips=chips.count(burst.shape, t),
        q_behind_chips=np.zeros(len(t)) + chips.q_behind(burst.shape, t),
        q_size=np.ones(len(t)) * burst.shape.deviation(t) / (1 + chips.iq_imbalance_pct / 100),
        symbol_sizes=chips.sizes(),
    )


def _keyed_s(shape: Shape, t: Track, gain_db: Track) -> tuple[float, float]:
    """Returns when the power really came and went. A loss of gain at either end makes the burst shorter."""
    keyed = (t > 0) & (t < shape.end_s)
    lit_s = t[keyed & (gain_db > gain_db[keyed].max() - 20)]
    from_s = lit_s[0] - STEP_S / 2
    if lit_s[-1] == t[keyed][-1]:
        return from_s, shape.end_s
    return from_s, lit_s[-1] + STEP_S / 2


@lru_cache(maxsize=32)
def _at_unit_power(burst: Transmission) -> truth.Signal:
    """The signal of a steady burst of 0 dBm. Many bursts of a run differ only in what `signal_of` adds."""
    shape = burst.shape
    per_step = round(STEP_S * RATE_HZ)
    samples = burst.signal(-AROUND_S, sample_count(shape), RATE_HZ, burst.frequency_hz, volts=1)
    t = -AROUND_S + (np.arange(len(samples) // per_step) + 0.5) * STEP_S
    modulation: truth.Biphase | truth.Spread
    if isinstance(burst, SpreadTransmission):
        spectrum = _averaged_spectrum(samples)
        modulation = _spread(burst, t)
    else:
        spectrum = _held_spectrum(samples)
        modulation = _biphase(shape, t)
    gain_db = _decibels(shape.gain(t))
    from_s, to_s = _keyed_s(shape, t, gain_db)
    on_s = max(0.9 * shape.ramp_s, from_s)
    during = [part for part in shape.parts if part.is_added and part.to_s > 0 and part.from_s < shape.end_s]
    return truth.Signal(
        t=t,
        power_dbm=_decibels((np.abs(samples) ** 2).reshape(-1, per_step).mean(axis=1)),
        gain_db=gain_db,
        carrier_hz=burst.frequency_hz,
        carrier_rad=shape.carrier_rad(t),
        settling_rad=shape.settling_rad(t),
        added_dbc=max([shape.spur_dbc or _NOTHING_DB, *(part.amount for part in during)]),
        rise_ms=min(shape.power_rise_ms, 1e3 * (on_s - from_s)),
        on_s=on_s,
        off_s=to_s,
        spectrum_hz=fft.fftfreq(len(spectrum), 1 / RATE_HZ),
        spectrum_dbm=_decibels(spectrum),
        modulation=modulation,
    )


def signal_of(burst: Transmission) -> truth.Signal:
    steady = replace(burst, start_s=0, power_dbm=0, frequency_hz=0, late_step_hz=0, phase_rad=0)
    if isinstance(steady, SpreadTransmission):
        steady = replace(steady, drift_hz_per_s=0)
    unit = _at_unit_power(steady)
    return replace(
        unit,
        power_dbm=unit.power_dbm + burst.power_dbm,
        spectrum_dbm=unit.spectrum_dbm + burst.power_dbm,
        carrier_hz=burst.frequency_hz,
        carrier_rad=unit.carrier_rad + 2 * np.pi * burst.drifted_turns(unit.t),
    )


def message_of(sent: Sent) -> truth.Message:
    def bits(message_hex: str) -> str:
        """In hex, the second generation's 250 bits have two more in front, which are not sent."""
        return f"{int(message_hex, 16):0{4 * len(message_hex)}b}"[-250:]

    return truth.Message(bits(sent.burst.shape.message_hex), bits(sent.right_hex), sent.position_error_m)
