"""The simulated second-generation beacon, of any kind."""

from collections.abc import Iterator
from dataclasses import fields, replace

from bench.inputs.simulation import Simulation
from bench.message.second_encode import Content, encode_second
from bench.message.second_fields import CANCELLATION_FIELD
from bench.message.tracking import EltDtContent

from . import schedules
from .beacon import flipped
from .receiver import Position
from .schedules import Next
from .spread import Chips, SpreadTransmission
from .tracker import Tracker
from .transmitter import Conditions, either
from .waveform import Transmission

_CANCEL_AFTER_OFF_S = 180.0


class SecondBeacon(Tracker):
    _number = 0  # of the last burst in its schedule
    _off_s = -1e9

    @property
    def _has_control(self) -> bool:
        control = self._beacon.cancel_control
        return not self._beacon.kind.startswith("elt") if control is None else control

    def contact(self, name: str, closed: bool) -> None:
        recent = self.on_s is not None or self._world.now - self._off_s < _CANCEL_AFTER_OFF_S
        if name == "cancel" and closed and name not in self.closed and self._has_control and recent:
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

    def _schedule(self) -> Iterator[Next]:
        beacon = self._beacon
        self._number = 0
        if beacon.kind == "elt-dt" and not (beacon.elt_dt == "combined" and self._crashed_s is not None):
            return super()._schedule()
        return schedules.second_generation(self._rng, self._truth.phase_bursts, two_way=beacon.rotating_field == 4)

    def _message(
        self, truth: Simulation, position: Position | None, self_test: bool, tracking: EltDtContent | None = None
    ) -> str:
        beacon = self._beacon
        tracking = tracking or EltDtContent()
        field = self._beacon.rotating_field
        self._number += 1
        if self.on_s is not None and field in (2, 4) and (self._number % 2 == 0 or truth.no_designator):
            field = 0
        content = Content(
            beacon.kind,
            beacon.homer,
            rls=beacon.rotating_field in (2, 4),
            position=self._as_changed(truth, position),
            altitude_m=tracking.altitude_m,
            field=CANCELLATION_FIELD if tracking.cancellation else field,
            trigger=tracking.trigger,
            hours=int(self._running_s() // 3600),
            self_test=self_test,
        )
        text = encode_second(truth.sent_hex_id or self.hex_id, content)
        wrong_bit = 50 if self.corrupt_next else truth.wrong_bit
        self.corrupt_next = False
        return flipped(text, wrong_bit + 2) if wrong_bit else text

    def _burst(self, truth: Simulation, message_hex: str, at: Conditions) -> Transmission:
        plain = super()._burst(truth, message_hex, at)
        rise_ms = either(truth.power_rise_ms, 0.2)
        length_ms = either(truth.duration_ms, 1000.013 - 1.125 * (rise_ms + truth.power_fall_ms))
        shape = replace(
            plain.shape, power_rise_ms=rise_ms, preamble_ms=0, bit_rate_bps=252e3 / length_ms, biphase=False
        )
        drift_hz_per_s = either(truth.short_term, 5e-10) * plain.frequency_hz * 6
        chips = Chips(**{field.name: getattr(truth, field.name) for field in fields(Chips)})
        return SpreadTransmission(**vars(replace(plain, shape=shape)), chips=chips, drift_hz_per_s=drift_hz_per_s)
