"""The simulated beacon's power amplifier, oscillator and modulator. By default they are those of an ACR RLB-33."""

import math
import random
from dataclasses import dataclass, replace

from bench.inputs.simulation import Behaviour, Simulation

from .parts import Part
from .shape import Shape
from .waveform import Transmission

_OFFSET_HZ = 214
_OF_THE_SIGNAL = ("gain", "phase", "frequency", "timing", "deviation", "edge", "skew", "tone", "noise")
_WOBBLE_STARTS_RAD = (0.3, 2.4, 4.5)  # only a few, so that the samples can be reused


def either(given: float | None, otherwise: float) -> float:
    """Returns the value that the beacon file gives, or the other if it gives none. Zero counts as given."""
    if given is None:
        return otherwise
    return given


@dataclass(frozen=True)
class Conditions:
    """What a burst depends on, apart from the beacon file."""

    now_s: float
    running_s: float  # since switch-on
    above_c: float  # the beacon's own temperature, over 20 °C
    age: float  # the share of the battery's life that is used
    mismatch: bool


def _power_dbm(truth: Behaviour, at: Conditions, end_of_life_dbm: float) -> float:
    if truth.power_dbm is not None:
        return truth.power_dbm
    fresh_dbm = 38.3 + 0.0055 * at.above_c - 7.5e-5 * at.above_c**2
    power_dbm = fresh_dbm - (fresh_dbm - end_of_life_dbm) * at.age**7
    if at.mismatch:
        power_dbm -= 1.2
    return power_dbm


def _sense(truth: Behaviour) -> int:
    if truth.unmodulated:
        return 0
    if truth.inverted:
        return -1
    return 1


def _shape(truth: Behaviour, message_hex: str, power_dbm: float, mismatch: bool, wobble_start_rad: float) -> Shape:
    pulled_rad = 0.0
    edge_us = 90
    if mismatch:  # it pulls the modulator a little
        pulled_rad = 0.02
        edge_us = 100
    return Shape(
        message_hex=message_hex,
        power_rise_ms=either(truth.power_rise_ms, 0.75),
        leak_db=round((truth.pre_burst_dbm - power_dbm) * 4) / 4,  # in steps, so that the samples can be reused
        preamble_ms=either(truth.preamble_ms, 160.93),
        tail_ms=truth.tail_ms,
        bit_rate_bps=either(truth.bit_rate_bps, 400.0),
        phase_pos_rad=either(truth.phase_pos_rad, 1.13 + pulled_rad),
        phase_neg_rad=either(truth.phase_neg_rad, -1.08 - pulled_rad),
        mod_rise_us=either(truth.mod_rise_us, edge_us),
        mod_fall_us=either(truth.mod_fall_us, edge_us),
        symmetry=either(truth.symmetry, 0.008),
        spur_dbc=either(truth.spur_dbc, -52),
        spur_offset_hz=truth.spur_offset_hz,
        sense=_sense(truth),
        droop_db=truth.droop_db,
        message_sag_db=truth.message_sag_db,
        dropout_db=truth.dropout_db,
        dropout_ms=truth.dropout_ms,
        edge_dip_db=truth.edge_dip_db,
        settle_rad=truth.settle_rad,
        settle_ms=truth.settle_ms,
        settle_cycles=truth.settle_cycles,
        ring_pct=truth.ring_pct,
        ring_hz=truth.ring_hz,
        wobble_rad=truth.wobble_rad,
        wobble_hz=truth.wobble_hz,
        wobble_start_rad=wobble_start_rad,
    )


def with_parts(shape: Shape, truth: Simulation) -> Shape:
    """Adds the parts that hold for this burst. One that names no end lasts until the transmitter is switched off."""
    parts = []
    for change in truth.changes:
        if change.what not in _OF_THE_SIGNAL:
            continue
        from_s = change.from_ms / 1e3
        to_s = max(shape.message_end_s, from_s + 1e-3)
        if change.to_ms is not None:
            to_s = change.to_ms / 1e3
        lasting = change.to_ms is None
        parts.append(
            Part(change.what, change.amount, change.form, from_s, to_s, lasting, change.offset_hz, change.rate_hz)
        )
    return replace(shape, parts=tuple(parts))


class Transmitter:
    """Makes each burst. `usual` is the beacon without any of its changes."""

    def __init__(self, usual: Simulation, channel_hz: float, rng: random.Random, end_of_life_dbm: float = 35) -> None:
        self._end_of_life_dbm = end_of_life_dbm
        self._usual = usual
        self._channel_hz = channel_hz
        self._rng = rng
        self._count = 0
        self.restart()

    def restart(self) -> None:
        self._drift_hz = 0.0  # what changed slopes have added up to
        self._drifted_s = 0.0  # the running time up to which they are added

    def _offset_hz(self, truth: Behaviour, at: Conditions) -> float:
        """Returns the carrier's offset: an RLB-33's, unless the beacon file sets any part of it."""
        usual = self._usual
        set_values = (truth.frequency_offset_hz, usual.slope_per_min, usual.residual, usual.ppb_per_c)
        if all(value is None for value in set_values):
            offset_hz = _OFFSET_HZ - 0.248 * at.above_c - 0.00108 * at.above_c**2 + 4 * math.exp(-at.running_s / 480)
            if at.mismatch:
                offset_hz += 12
            return offset_hz
        drift_hz = (usual.slope_per_min or 0) * self._channel_hz * at.running_s / 60
        thermal_hz = (usual.ppb_per_c or 0) * 1e-9 * self._channel_hz * at.above_c
        return either(truth.frequency_offset_hz, _OFFSET_HZ) + drift_hz + thermal_hz

    def _wander(self, truth: Behaviour) -> float:
        """Returns this burst's fractional distance from the carrier's trend. A set residual alternates in sign."""
        if truth.residual is None:
            return self._rng.gauss(0, 9e-11)
        sign: int = (-1) ** self._count
        return truth.residual * sign

    def _frequency_hz(self, truth: Behaviour, at: Conditions) -> float:
        # A changed slope is added up from burst to burst, so that it starts and ends without a step.
        further_per_min = (truth.slope_per_min or 0) - (self._usual.slope_per_min or 0)
        self._drift_hz += further_per_min * self._channel_hz * (at.running_s - self._drifted_s) / 60
        self._drifted_s = at.running_s
        return self._channel_hz * (1 + self._wander(truth)) + self._offset_hz(truth, at) + self._drift_hz

    def burst(self, truth: Behaviour, message_hex: str, at: Conditions) -> Transmission:
        self._count += 1
        power_dbm = _power_dbm(truth, at, self._end_of_life_dbm)
        # Short-term stability worsens as the battery ends. The draw is made even if a set value takes its place.
        short_term = self._rng.gauss(0, 8e-11 + 2e-8 * max(0.0, at.age - 0.97))
        if truth.short_term is not None:
            short_term = truth.short_term * self._rng.choice((-1, 1))
        frequency_hz = self._frequency_hz(truth, at)
        wobble_start_rad = 0.0
        if truth.wobble_rad:
            wobble_start_rad = self._rng.choice(_WOBBLE_STARTS_RAD)
        return Transmission(
            start_s=at.now_s,
            shape=_shape(truth, message_hex, power_dbm, at.mismatch, wobble_start_rad),
            power_dbm=power_dbm,
            frequency_hz=frequency_hz,
            late_step_hz=short_term * 2**0.5 * frequency_hz,
            phase_rad=self._rng.uniform(0, 6.28),
            homer_overlap=truth.homer_overlap,
        )
