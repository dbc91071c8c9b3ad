"""The beacon's signal as samples. It shares no code with the analysis that measures it."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Complex = NDArray[np.complex64]
Real = NDArray[np.floating[Any]]
LEAD_S = 0.004  # the oscillator leaks for this long before the power rises
_FALL_S = 30e-6 / 0.8
_BLOCK = 200
_DROPOUT_BIT = 60  # after which the drop-out begins
_SAG_S, _DROPOUT_EDGE_S = 1e-3, 20e-6  # how long the level takes to move
BRIEF_TAIL_MS = 100.0


@dataclass(frozen=True)
class Shape:
    """A burst apart from its power and frequency. Its time runs from the foot of the power rise."""

    message_hex: str
    power_rise_ms: float
    leak_db: float
    preamble_ms: float
    tail_ms: float
    bit_rate_bps: float
    phase_pos_rad: float
    phase_neg_rad: float
    mod_rise_us: float
    mod_fall_us: float
    symmetry: float
    spur_dbc: float | None
    spur_offset_hz: float
    sense: int = 1  # −1 if inverted, 0 if unmodulated
    droop_db: float = 0.0
    message_sag_db: float = 0.0
    dropout_db: float = 0.0
    dropout_ms: float = 0.0
    edge_dip_db: float = 0.0

    @property
    def ramp_s(self) -> float:
        return self.power_rise_ms / 1e3 / 0.8

    @property
    def modulation_s(self) -> float:
        return 0.9 * self.ramp_s + self.preamble_ms / 1e3

    @property
    def message_end_s(self) -> float:
        return self.modulation_s + 4 * len(self.message_hex) / self.bit_rate_bps

    @property
    def end_s(self) -> float:
        return self.message_end_s + self.tail_ms / 1e3

    @property
    def stuck(self) -> bool:
        return self.tail_ms > BRIEF_TAIL_MS

    def gain(self, t: Real) -> Real:
        """The power while the transmitter is keyed, against that at the start."""
        if not (self.droop_db or self.message_sag_db or self.dropout_db or self.edge_dip_db):
            return np.ones(t.shape)
        loss_db = self.droop_db * np.clip(t / self.message_end_s, 0, 1)
        loss_db += self.message_sag_db * np.clip((t - self.modulation_s) / _SAG_S + 1, 0, 1)
        middle_s = self.modulation_s + _DROPOUT_BIT / self.bit_rate_bps + self.dropout_ms / 2e3
        loss_db += self.dropout_db * np.clip((self.dropout_ms / 2e3 - np.abs(t - middle_s)) / _DROPOUT_EDGE_S + 1, 0, 1)
        if self.edge_dip_db and self.sense:
            before, after, progress = _edges(self, t)
            loss_db += self.edge_dip_db * (before != after) * np.cos(np.pi * progress) ** 2
        result: Real = 10 ** (-loss_db / 10)
        return result


def _edges(shape: Shape, t: Real) -> tuple[Real, Real, Real]:
    """The phase before and after the nearest half-bit boundary, and the way through its edge, from −0.5 to 0.5.

    Biphase-L, with edges timed so that T.001's definitions give back the set values.
    """
    high, low, half_s = shape.phase_pos_rad, shape.phase_neg_rad, 0.5 / shape.bit_rate_bps

    def place(level: float) -> float:
        return math.asin((2 * level - high - low) / (high - low)) / math.pi

    share = place(0.9 * high) - place(0.9 * low)
    rise_s, fall_s = shape.mod_rise_us * 1e-6 / share, shape.mod_fall_us * 1e-6 / share
    lost_high, lost_low = (rise_s + fall_s) * place(0.1 * high), -(rise_s + fall_s) * place(0.1 * low)
    late_s = (shape.symmetry * (2 * half_s - lost_high - lost_low) + lost_high - lost_low) / 2
    bits = np.unpackbits(np.frombuffer(bytes.fromhex(shape.message_hex), np.uint8))
    levels = np.concatenate(([0], np.where(np.column_stack((bits, 1 - bits)).ravel() ^ (shape.sense < 0), high, low)))
    nearest = np.clip(np.rint((t - shape.modulation_s) / half_s).astype(int), 0, len(levels) - 2)
    before, after = levels[nearest], levels[nearest + 1]
    since_s = t - shape.modulation_s - nearest * half_s
    progress = np.where(after > before, since_s / rise_s, (since_s - late_s) / fall_s)
    return before, after, np.clip(progress, -0.5, 0.5)


def _phase(shape: Shape, t: Real) -> Real:
    """The edges are raised cosines."""
    if not shape.sense:
        return np.zeros(t.shape)
    before, after, progress = _edges(shape, t)
    result: Real = before + (after - before) * (1 + np.sin(np.pi * progress)) / 2
    return result


@lru_cache(maxsize=24)  # the reference loop has so many shapes
def baseband(shape: Shape, rate_hz: float, first_s: float, count: int) -> Complex:
    """At unit power and zero frequency."""
    t = first_s + np.arange(count) / rate_hz
    power = np.clip(t / shape.ramp_s, 0, 1) * np.clip(0.9 + (shape.end_s - t) / _FALL_S, 0, 1) * shape.gain(t)
    leak = 10 ** (shape.leak_db / 10) * np.clip((t + LEAD_S) / 0.002, 0, 1) * (t < shape.ramp_s)
    signal = np.exp(1j * _phase(shape, t))
    if shape.spur_dbc is not None and abs(shape.spur_offset_hz) < rate_hz / 2:
        signal += 10 ** (shape.spur_dbc / 20) * np.exp(2j * np.pi * shape.spur_offset_hz * t)
    result: Complex = (np.sqrt(np.maximum(power, leak)) * signal).astype(np.complex64)
    return result


@lru_cache(maxsize=4)
def noise(count: int, volts: float) -> Complex:
    """Twice `count` samples."""
    parts = np.random.default_rng(0).standard_normal(4 * count, np.float32) * np.float32(volts / 2**0.5)
    return parts.view(np.complex64)


@dataclass(frozen=True)
class Transmission:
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

    def milliwatts(self, now_s: float) -> float:
        if not self.start_s < now_s < self.end_s:
            return 0.0
        return float(10 ** (self.power_dbm / 10) * self.shape.gain(np.array([now_s - self.start_s]))[0])

    def signal(self, first_s: float, count: int, rate_hz: float, center_hz: float, volts: float) -> Complex:
        """`first_s` is on the burst's own time."""
        blocks = -(-count // _BLOCK)
        t = first_s + np.arange(blocks) * _BLOCK / rate_hz
        offset_hz = self.frequency_hz - center_hz
        step_s = self.shape.modulation_s + 22 / self.shape.bit_rate_bps + 0.1
        turns = offset_hz * t + self.late_step_hz * np.maximum(t + _BLOCK / rate_hz / 2 - step_s, 0)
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
        result = self.signal(first_s, count, rate_hz, center_hz, volts)
        # Fresh noise would cost more than all the rest; a new stretch of a long record does as well.
        at = int(self.phase_rad * 1e9) % count
        result += noise(count, noise_volts)[at : at + count]
        return result
