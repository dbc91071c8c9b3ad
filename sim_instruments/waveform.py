"""The beacon's signal as samples. It shares no code with the analysis that measures it."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .arrays import Complex, Real
from .parts import random_course
from .shape import Shape

LEAD_S = 0.004  # the oscillator leaks for this long before the power rises
_FALL_S = 30e-6 / 0.8
_BLOCK = 200  # samples. The carrier is a phasor for each block, times one for each sample within a block
_LEVEL_RATE_HZ = 50_777.0  # of the samples that a trigger or a meter reads. No round offset aliases to zero in it
_NARROWEST_IQ_HZ = 60e3  # samples at a lower rate are a trace in zero span, which shows a tone at any offset
_UNRELATED_STEPS = 50_000  # so far apart, two stretches of the random course have nothing in common


def phasor(radians: Real) -> Complex:
    """Returns exp(jθ), in single precision."""
    reduced = (radians % (2 * np.pi)).astype(np.float32)
    result = np.empty(len(radians), np.complex64)
    result.real = np.cos(reduced)
    result.imag = np.sin(reduced)
    return result


def added(shape: Shape, t: Real, rate_hz: float) -> Complex:
    """Returns the tones and the noise that are added to a burst of unit power."""
    result = np.zeros(len(t), np.complex64)
    for part in shape.parts:
        out_of_band = rate_hz >= _NARROWEST_IQ_HZ and abs(part.offset_hz) >= rate_hz / 2
        if not part.is_added or out_of_band:
            continue
        present = part.within(t) > 0
        if part.lasting:
            present &= t < shape.end_s
        signal = 10 ** (part.amount / 20) * phasor(2 * np.pi * part.offset_hz * t[present])
        if part.what == "noise":
            steps = (t[present] - part.from_s) * part.rate_hz
            signal = signal * (random_course(steps) + 1j * random_course(steps + _UNRELATED_STEPS)) / 2**0.5
        result[present] += signal
    return result


@lru_cache(maxsize=24)  # the reference loop has so many shapes
def baseband(shape: Shape, rate_hz: float, first_s: float, count: int) -> Complex:
    """Returns the burst's samples at unit power and zero frequency."""
    t = first_s + np.arange(count) / rate_hz
    rise = np.clip(t / shape.ramp_s, 0, 1)
    fall = np.clip(0.9 + (shape.end_s - t) / _FALL_S, 0, 1)
    power = rise * fall * shape.gain(t)
    leak = 10 ** (shape.leak_db / 10) * np.clip((t + LEAD_S) / 0.002, 0, 1) * (t < shape.ramp_s)
    signal = phasor(shape.carrier_rad(t) + shape.modulation_rad(t))
    if shape.spur_dbc is not None and abs(shape.spur_offset_hz) < rate_hz / 2:
        signal += np.float32(10 ** (shape.spur_dbc / 20)) * phasor(2 * np.pi * shape.spur_offset_hz * t)
    result: Complex = np.sqrt(np.maximum(power, leak), dtype=np.float32) * signal
    if shape.parts:
        result += added(shape, t, rate_hz)
    return result


@lru_cache(maxsize=8)
def levels(shape: Shape) -> tuple[Real, Real]:
    """Returns times, and the power of the whole signal at each, for up to 1.3 s."""
    first_s = shape.extent_s[0]
    count = int((min(shape.extent_s[1], 1.2) - first_s) * _LEVEL_RATE_HZ)
    signal = baseband(shape, _LEVEL_RATE_HZ, first_s, count)
    return first_s + np.arange(count) / _LEVEL_RATE_HZ, np.abs(signal) ** 2


@lru_cache(maxsize=4)
def noise(count: int, volts: float) -> Complex:
    """Returns twice `count` samples of white noise, and always the same ones."""
    parts = np.random.default_rng(0).standard_normal(4 * count, np.float32) * np.float32(volts / 2**0.5)
    return parts.view(np.complex64)


@dataclass(frozen=True)
class Transmission:
    """One burst on the air. Its "own time" counts from `start_s`, the foot of its power rise."""

    start_s: float
    shape: Shape
    power_dbm: float
    frequency_hz: float
    late_step_hz: float  # added from the opening of gate S3
    phase_rad: float
    homer_overlap: bool = False

    @property
    def end_s(self) -> float:
        return self.start_s + self.shape.end_s

    @property
    def first_s(self) -> float:
        """When its signal begins. A tone or noise may come before the power rises."""
        return self.start_s + self.shape.extent_s[0]

    @property
    def last_s(self) -> float:
        """When its signal ends. A tone or noise may go on after the transmitter is switched off."""
        return self.start_s + self.shape.extent_s[1]

    def reaches_s(self, level_dbm: float) -> float | None:
        """Returns when it first reaches a trigger's level, on its own time, or None if it never does."""
        if not self.shape.parts:
            if self.power_dbm >= level_dbm:
                return 0.0
            return None
        t, power = levels(self.shape)
        above = power >= 10 ** ((level_dbm - self.power_dbm) / 10)
        if above.any():
            return float(t[above.argmax()])
        return None

    def milliwatts(self, now_s: float) -> float:
        """Returns its power at this moment of the world's time."""
        if self.shape.parts and not self.shape.stuck:
            power = np.interp(now_s - self.start_s, *levels(self.shape), left=0, right=0)
            return float(10 ** (self.power_dbm / 10) * power)
        if not self.start_s < now_s < self.end_s:
            return 0.0
        return float(10 ** (self.power_dbm / 10) * self.shape.gain(np.array([now_s - self.start_s]))[0])

    def drifted_turns(self, t: Real) -> Real:
        """Returns the cycles that its oscillator has gained on `frequency_hz`, at each of its own times."""
        step_s = self.shape.modulation_s + 22 / self.shape.bit_rate_bps + 0.1
        turns: Real = self.late_step_hz * np.maximum(t - step_s, 0)
        return turns

    def signal(self, first_s: float, count: int, rate_hz: float, center_hz: float, volts: float) -> Complex:
        """Returns its samples without noise, as a receiver with this centre takes them. `first_s` is its own time."""
        blocks = math.ceil(count / _BLOCK)
        t = first_s + np.arange(blocks) * _BLOCK / rate_hz
        offset_hz = self.frequency_hz - center_hz
        turns = offset_hz * t + self.drifted_turns(t + _BLOCK / rate_hz / 2)
        coarse = (volts * np.exp(1j * (2 * np.pi * turns + self.phase_rad))).astype(np.complex64)
        fine = np.exp(2j * np.pi * offset_hz * np.arange(_BLOCK) / rate_hz).astype(np.complex64)
        carrier = coarse.repeat(_BLOCK).reshape(blocks, _BLOCK)
        carrier *= fine
        result: Complex = carrier.ravel()[:count]
        result *= baseband(self.shape, rate_hz, first_s, count)
        return result

    def samples(
        self, first_s: float, count: int, rate_hz: float, center_hz: float, volts: float, noise_volts: float
    ) -> Complex:
        """Returns its signal with the receiver's noise added."""
        result = self.signal(first_s, count, rate_hz, center_hz, volts)
        # Fresh noise would cost more than all the rest; a new stretch of a long record does as well.
        start = int(self.phase_rad * 1e9) % count
        result += noise(count, noise_volts)[start : start + count]
        return result
