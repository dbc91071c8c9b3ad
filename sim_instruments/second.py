"""The simulated second-generation beacon, of any kind."""

from collections.abc import Iterator
from dataclasses import fields, replace

from bench.inputs.simulation import Simulation
from bench.message.second_encode import Content, encode_second
from bench.message.second_fields import CANCELLATION_FIELD
from bench.message.tracking import EltDtContent

from . import schedules
from .beacon import CORRUPTED_BIT, flipped
from .receiver import Position
from .schedules import NextBurst
from .spread import Chips, SpreadTransmission
from .tracker import SimulatedEltDt
from .transmitter import Conditions, either
from .waveform import Transmission

_CANCEL_AFTER_OFF_S = 180.0
_TWO_WAY_FIELD = 4
_RETURN_LINK_FIELDS = (2, _TWO_WAY_FIELD)
_BITS_IN_FRONT = 2  # of bit 1, in the hex digits


class SimulatedSecondBeacon(SimulatedEltDt):
    """Every second-generation beacon has phases and a cancellation, so it builds on the ELT(DT)."""

    _number = 0  # of the last burst in its schedule
    _off_s = -1e9

    @property
    def _has_control(self) -> bool:
        """Whether it has a control for cancelling. Without one it cancels at switch-off."""
        if self._beacon.cancel_control is None:
            return not self._beacon.kind.startswith("elt")
        return self._beacon.cancel_control

    def contact(self, name: str, closed: bool) -> None:
        cancel_is_pressed = name == "cancel" and closed and name not in self.closed
        was_on_lately = self.on_s is not None or self._world.now - self._off_s < _CANCEL_AFTER_OFF_S
        if cancel_is_pressed and self._has_control and was_on_lately:
            self._switch_off()
            self._start_cancelling()
        super().contact(name, closed)

    def _lift(self, trigger: str) -> None:
        if not self._has_control:
            super()._lift(trigger)
            return
        self._in_force.remove(trigger)
        if self.on_s is not None and not self._in_force:
            self._switch_off()
            self._off_s = self._world.now

    def _schedule(self) -> Iterator[NextBurst]:
        beacon = self._beacon
        self._number = 0
        if beacon.kind == "elt-dt" and not self._works_as_an_elt:
            return super()._schedule()
        two_way = beacon.rotating_field == _TWO_WAY_FIELD
        return schedules.second_generation(self._rng, self._truth.phase_bursts, two_way)

    def _rotating_field(self, truth: Simulation, tracking: EltDtContent) -> int:
        """Returns the rotating field of the present burst. That of a return link takes turns with field 0."""
        if tracking.cancellation:
            return CANCELLATION_FIELD
        field = self._beacon.rotating_field
        takes_turns = self.on_s is not None and field in _RETURN_LINK_FIELDS
        if takes_turns and (self._number % 2 == 0 or truth.no_designator):
            return 0
        return field

    def _message(
        self, truth: Simulation, position: Position | None, self_test: bool, tracking: EltDtContent | None = None
    ) -> str:
        beacon = self._beacon
        tracking = tracking or EltDtContent()
        self._number += 1
        content = Content(
            beacon.kind,
            beacon.homer,
            rls=beacon.rotating_field in _RETURN_LINK_FIELDS,
            position=self._as_changed(truth, position),
            altitude_m=tracking.altitude_m,
            field=self._rotating_field(truth, tracking),
            trigger=tracking.trigger,
            hours=int(self._running_s() // 3600),
            self_test=self_test,
        )
        text = encode_second(truth.sent_hex_id or self.hex_id, content)
        if self.corrupt_next:
            self.corrupt_next = False
            return flipped(text, CORRUPTED_BIT + _BITS_IN_FRONT)
        if truth.wrong_bit:
            return flipped(text, truth.wrong_bit + _BITS_IN_FRONT)
        return text

    def _burst(self, truth: Simulation, message_hex: str, at: Conditions) -> Transmission:
        """Returns a burst with a first-generation one's power and carrier, and with chips for its modulation."""
        plain = super()._burst(truth, message_hex, at)
        rise_ms = either(truth.power_rise_ms, 0.2)
        length_ms = either(truth.duration_ms, 1000.013 - 1.125 * (rise_ms + truth.power_fall_ms))
        # The shape ends after the 252 bits of the hex digits, so this rate gives it the burst's length.
        bit_rate_bps = 252e3 / length_ms
        shape = replace(plain.shape, power_rise_ms=rise_ms, preamble_ms=0, bit_rate_bps=bit_rate_bps, biphase=False)
        drift_hz_per_s = either(truth.short_term, 5e-10) * plain.frequency_hz * 6
        chips = Chips(**{field.name: getattr(truth, field.name) for field in fields(Chips)})
        return SpreadTransmission(**vars(replace(plain, shape=shape)), chips=chips, drift_hz_per_s=drift_hz_per_s)
