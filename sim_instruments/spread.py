"""A second-generation burst as samples. It shares no code with the analysis that measures it."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from .arrays import Complex, Real
from .parts import total
from .shape import Shape
from .waveform import Transmission, added, phasor

_CHIPS = 38400
_LEAK_S = 0.1
_PULSE_STEPS = 8192  # to a chip, in the table of the root-raised cosine
# The start of the shift register for the I arm and for the Q arm.
_REGISTERS = (0x000001, 0x1AC1FC)
_SELF_TEST_REGISTERS = (0x52C9F0, 0x3CE928)


@cache
def _code(register: int) -> NDArray[np.int8]:
    """Returns the spreading code as signs, from the shift register of x^23 + x^18 + 1."""
    signs = np.ones(_CHIPS, np.int8)
    for chip in range(_CHIPS):
        if register & 1:
            signs[chip] = -1
        feedback = (register ^ (register >> 18)) & 1
        register = (register >> 1) | (feedback << 22)
    return signs


@cache
def _root_raised_cosine() -> Real:
    """Returns the pulse for a roll-off of 0.8, from its spectrum, with a row for each of the seven chips it spans."""
    chips = np.linspace(-4, 4, 2049)
    cycles = np.linspace(0, 0.9, 901)
    gain = np.cos(np.pi / 2 * np.clip((cycles - 0.1) / 0.8, 0, 1))
    pulse = 2 * np.trapezoid(gain * np.cos(2 * np.pi * chips[:, None] * cycles), cycles)
    within = np.linspace(0, 1, _PULSE_STEPS + 1)
    return np.array([np.interp(within - 0.5 - chip, chips, pulse) for chip in range(-3, 4)], np.float32)


def _arm(levels: Real, chips: Real, pulse: str) -> Real:
    """Returns one arm's signal at these counts of chips, with a mean power of a half."""
    whole = np.floor(chips)
    index = whole.astype(np.intp)
    within = (chips - whole).astype(np.float32)
    if pulse == "half-sine":
        half_sine: Real = np.sin(np.float32(np.pi) * within)
        return levels.take(index, mode="wrap") * half_sine
    if pulse == "rectangular":
        return levels.take(index, mode="wrap") * np.float32(0.5**0.5)
    step = np.rint(within * _PULSE_STEPS).astype(np.intp)
    signal = np.zeros(len(chips), np.float32)
    for neighbour, row in enumerate(_root_raised_cosine(), start=-3):
        signal += levels.take(index + neighbour, mode="wrap") * row.take(step)
    return signal * np.float32(0.5**0.5)


@dataclass(frozen=True)
class Chips:
    """The keys of [simulation] that only a second-generation burst has."""

    pulse: str
    power_fall_ms: float
    chip_rate_cps: float
    chip_drift_cps2: float
    iq_offset_chips: float
    iq_imbalance_pct: float
    evm_pct: float

    def count(self, shape: Shape, t: Real) -> Real:
        """Returns how many chips of the I arm have been sent by each time."""
        own_s = shape.own_s(t)
        return own_s * (self.chip_rate_cps + self.chip_drift_cps2 * (own_s - 1) / 2)

    def q_behind(self, shape: Shape, t: Real) -> Real | float:
        """Returns by how many chips the Q arm lags behind the I arm."""
        return self.iq_offset_chips + 1e-6 * _CHIPS * total(shape.parts, "skew", t)

    def sizes(self) -> Real:
        """Returns the amplitude of each of an arm's 150 symbols."""
        result: Real = 1 + self.evm_pct / 100 * (-1.0) ** np.arange(150)
        return result


def _levels(shape: Shape, chips: Chips, arm: int) -> Real:
    """Returns the level of each chip of arm 0 (I) or 1 (Q). The arms take the message's bits by turns."""
    word = f"{int(shape.message_hex, 16):0252b}"
    registers = _REGISTERS
    if word[0] == "1":
        registers = _SELF_TEST_REGISTERS
    preamble = [0] * 25
    bits = np.array(preamble + [int(bit) for bit in word[2 + arm :: 2]])
    sizes = (1 - 2 * bits) * chips.sizes()
    result: Real = np.repeat(sizes.astype(np.float32), 256) * _code(registers[arm])
    return result


@lru_cache(maxsize=8)
def _baseband(shape: Shape, chips: Chips, rate_hz: float, first_s: float, count: int) -> Complex:
    """Returns the burst at unit power and zero frequency. A change of the deviation changes the Q arm's amplitude."""
    t = first_s + np.arange(count) / rate_hz
    result = np.ones(count, np.complex64)
    if shape.sense:
        sent = chips.count(shape, t)
        ratio = 1 + chips.iq_imbalance_pct / 100
        q_arm = _arm(_levels(shape, chips, 1), sent - chips.q_behind(shape, t), chips.pulse)
        result.real = _arm(_levels(shape, chips, 0), sent, chips.pulse) * ratio
        result.imag = q_arm * shape.sense * shape.deviation(t)
        result *= np.float32((2 / (1 + ratio**2)) ** 0.5)
    if shape.spur_dbc is not None and abs(shape.spur_offset_hz) < rate_hz / 2:
        result += np.float32(10 ** (shape.spur_dbc / 20)) * phasor(2 * np.pi * shape.spur_offset_hz * t)
    keyed = np.clip(t / shape.ramp_s, 0, 1) * np.clip(0.9 + (shape.end_s - t) / (chips.power_fall_ms / 800), 0, 1)
    result *= np.sqrt(keyed * shape.gain(t), dtype=np.float32)
    result[(t < 0) & (t > -_LEAK_S)] = 10 ** (shape.leak_db / 20)
    result *= phasor(shape.carrier_rad(t))
    if shape.parts:
        result += added(shape, t, rate_hz)
    return result


@dataclass(frozen=True, kw_only=True)
class SpreadTransmission(Transmission):
    """A second-generation burst. Its shape gives only envelope and carrier. The chips start at the foot of the rise."""

    chips: Chips
    drift_hz_per_s: float

    def drifted_turns(self, t: Real) -> Real:
        return self.drift_hz_per_s * t * (t - 1) / 2

    def signal(self, first_s: float, count: int, rate_hz: float, center_hz: float, volts: float) -> Complex:
        t = first_s + np.arange(count) / rate_hz
        turns = t * (self.frequency_hz - center_hz) + self.drifted_turns(t) + self.phase_rad
        result = phasor(2 * np.pi * turns) * np.float32(volts)
        result *= _baseband(self.shape, self.chips, rate_hz, first_s, count)
        return result
