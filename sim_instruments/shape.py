"""A burst apart from its power and frequency: its envelope, its carrier's phase and its modulation, at any time."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .arrays import Real
from .parts import Part, integral, total

BRIEF_TAIL_MS = 100.0
_DROPOUT_BIT = 60  # after which the drop-out begins
_SAG_S = 1e-3  # how long the level takes to sag
_DROPOUT_EDGE_S = 20e-6
_QUICKEST_EDGE_US = 5.0
_SETTLED_TIME_CONSTANTS = 3  # in `settle_ms`, the loop's error falls to 5 %


@dataclass(frozen=True)
class PhaseEdges:
    """The boundaries between half-bits. Where the levels on both sides are equal, there is no edge."""

    before_rad: Real
    after_rad: Real
    middle_s: Real
    length_s: Real  # of the whole raised cosine
    timed_share: float  # of that length, between the two 90 % levels


@dataclass(frozen=True)
class Shape:
    """The form of one burst. Its time runs from the foot of the power rise.

    The modulation and the switch-off follow the beacon's own clock, which a change of timing moves from the true time.
    """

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
    settle_rad: float = 0.0
    settle_ms: float = 5.0
    settle_cycles: float = 0.0
    ring_pct: float = 0.0
    ring_hz: float = 7000.0
    wobble_rad: float = 0.0
    wobble_hz: float = 20.0
    wobble_start_rad: float = 0.0
    parts: tuple[Part, ...] = ()
    biphase: bool = True  # a second-generation burst has chips instead, of which its shape knows nothing

    @property
    def ramp_s(self) -> float:
        """The length of the whole power rise, which is a straight line."""
        return self.power_rise_ms / 1e3 / 0.8

    @property
    def modulation_s(self) -> float:
        """When the preamble ends and the first bit begins."""
        return 0.9 * self.ramp_s + self.preamble_ms / 1e3

    @property
    def message_end_s(self) -> float:
        return self.modulation_s + 4 * len(self.message_hex) / self.bit_rate_bps

    @cached_property
    def end_s(self) -> float:
        """The true time at which the transmitter is switched off."""
        return float(self.true_s(np.array([self.message_end_s + self.tail_ms / 1e3]))[0])

    @cached_property
    def extent_s(self) -> tuple[float, float]:
        """The first and the last moment of the whole signal, with all that is added to it."""
        added = [part for part in self.parts if part.is_added]
        first_s = min([0.0, *(part.from_s for part in added)])
        last_s = max([self.end_s, *(part.to_s for part in added if not part.lasting)])
        return first_s, last_s

    def own_s(self, t: Real) -> Real:
        """Returns what the beacon's own clock reads at each true time."""
        return t + 1e-6 * integral(self.parts, "timing", t)

    def true_s(self, own_s: Real) -> Real:
        """Returns the true time at which the beacon's own clock has each reading."""
        t = own_s
        for _ in range(12):  # each turn leaves at most a tenth of the error
            t = t + (own_s - self.own_s(t))
        return t

    @property
    def stuck(self) -> bool:
        """Whether the carrier stays on after the message for more than a moment."""
        return self.tail_ms > BRIEF_TAIL_MS

    def gain(self, t: Real) -> Real:
        """Returns the power while the transmitter is keyed, as a share of the nominal power."""
        loss_db = np.zeros(t.shape) - total(self.parts, "gain", t)
        if self.droop_db:
            loss_db += self.droop_db * np.clip(t / self.message_end_s, 0, 1)
        if self.message_sag_db:
            loss_db += self.message_sag_db * np.clip((t - self.modulation_s) / _SAG_S + 1, 0, 1)
        if self.dropout_db:
            half_s = self.dropout_ms / 2e3
            middle_s = self.modulation_s + _DROPOUT_BIT / self.bit_rate_bps + half_s
            loss_db += self.dropout_db * np.clip((half_s - np.abs(t - middle_s)) / _DROPOUT_EDGE_S + 1, 0, 1)
        if self.edge_dip_db and self.sense and self.biphase:
            nearest, since_s = self._nearest_boundary(t)
            is_edge = self.edges.before_rad != self.edges.after_rad
            progress = np.clip(since_s / self.edges.length_s[nearest], -0.5, 0.5)
            loss_db += self.edge_dip_db * is_edge[nearest] * np.cos(np.pi * progress) ** 2
        result: Real = np.exp(loss_db * (-math.log(10) / 10))
        return result

    def settling_rad(self, t: Real) -> Real:
        """Returns the loop's phase error. It dies away after the transmitter is keyed, and may swing as it does."""
        settling_times = np.clip(t / (self.settle_ms / 1e3), 0, 20)
        swing = np.cos(2 * np.pi * self.settle_cycles * settling_times)
        error_rad: Real = self.settle_rad * np.exp(-_SETTLED_TIME_CONSTANTS * settling_times) * swing
        return error_rad

    def carrier_rad(self, t: Real) -> Real:
        """Returns the phase of the carrier against a steady one, without the modulation."""
        phase_rad = np.zeros(t.shape) + total(self.parts, "phase", t)
        phase_rad += 2 * np.pi * integral(self.parts, "frequency", t)
        if self.settle_rad:
            phase_rad += self.settling_rad(t)
        if self.wobble_rad:
            phase_rad += self.wobble_rad * np.sin(2 * np.pi * self.wobble_hz * t + self.wobble_start_rad)
        return phase_rad

    def modulation_rad(self, t: Real) -> Real:
        """Returns the phase that carries the message. Each edge is a raised cosine, after which it may ring."""
        if not (self.sense and self.biphase):
            return np.zeros(t.shape)
        edges = self.edges
        nearest, since_s = self._nearest_boundary(t)
        length_s = edges.length_s[nearest]
        moved = (1 + np.sin(np.pi * np.clip(since_s / length_s, -0.5, 0.5))) / 2
        if self.ring_pct:
            moved += self.ring_pct / 100 * _ringing(np.clip((since_s - length_s / 2) * self.ring_hz, 0, 10))
        phase_rad: Real = edges.before_rad[nearest] + (edges.after_rad - edges.before_rad)[nearest] * moved
        return phase_rad * self.deviation(t)

    def deviation(self, t: Real) -> Real | float:
        """Returns the depth of the modulation, as a share of the set one."""
        return 1 + total(self.parts, "deviation", t) / 100

    @cached_property
    def edges(self) -> PhaseEdges:
        """The edges of the biphase-L message, timed so that T.001's definitions give back the set values."""
        high = self.phase_pos_rad
        low = self.phase_neg_rad
        half_s = 0.5 / self.bit_rate_bps

        def place(level: float) -> float:
            """Returns where an edge has this phase, from its middle and as a share of its length."""
            return math.asin((2 * level - high - low) / (high - low)) / math.pi

        share = place(0.9 * high) - place(0.9 * low)
        rise_s = self.mod_rise_us * 1e-6 / share
        fall_s = self.mod_fall_us * 1e-6 / share
        # T.001 times a pulse between its 10 % points. The falling edges come late by what gives the set symmetry.
        lost_high_s = (rise_s + fall_s) * place(0.1 * high)
        lost_low_s = -(rise_s + fall_s) * place(0.1 * low)
        late_s = (self.symmetry * (2 * half_s - lost_high_s - lost_low_s) + lost_high_s - lost_low_s) / 2

        bits = np.unpackbits(np.frombuffer(bytes.fromhex(self.message_hex), np.uint8))
        is_high = np.column_stack((bits, 1 - bits)).ravel() ^ (self.sense < 0)
        after_rad = np.where(is_high, high, low)
        before_rad = np.concatenate(([0], after_rad[:-1]))
        rising = after_rad > before_rad
        boundary_s = self.modulation_s + np.arange(len(after_rad)) * half_s
        middle_s = boundary_s + np.where(rising, 0, late_s + 1e-6 * total(self.parts, "skew", boundary_s))
        length_s = np.where(rising, rise_s, fall_s) + 1e-6 * total(self.parts, "edge", boundary_s) / share
        length_s = np.maximum(length_s, 1e-6 * _QUICKEST_EDGE_US)
        return PhaseEdges(before_rad, after_rad, middle_s, length_s, share)

    def _nearest_boundary(self, t: Real) -> tuple[NDArray[np.intp], Real]:
        """Returns the number of the nearest boundary between half-bits, and the time since the middle of its edge."""
        middle_s = self.edges.middle_s
        own_s = self.own_s(t)
        half_bits = np.rint((own_s - self.modulation_s) * 2 * self.bit_rate_bps).astype(np.intp)
        nearest = np.clip(half_bits, 0, len(middle_s) - 1)
        return nearest, own_s - middle_s[nearest]


def _ringing(cycles: Real) -> Real:
    """Returns a damped sine that sets out smoothly from zero. Its first peak is 1."""
    turns = cycles.astype(np.float32)
    result: Real = np.sin(np.float32(2 * np.pi) * turns) * turns * np.exp(-3 * turns) / 0.1192
    return result
