"""The simulated ELT(DT): its triggers, its schedules, and its cancellation."""

from collections.abc import Iterator
from functools import partial

from bench.inputs.beacon import Beacon
from bench.inputs.simulation import BurstKind, Simulation
from bench.message.tracking import FRESH, OLD, RECENT, EltDtContent
from bench.standards.edition import Edition

from . import schedules
from .beacon import SimulatedBeacon, Surroundings, changed_period_s
from .receiver import Position
from .schedules import NextBurst
from .transmitter import either

_TRIGGERS = {"on": "manual", "sensor": "sensor", "avionics": "avionics", "crash": "crash"}
_FIRST_S = 3.0
_CANCEL_PERIOD_S = 10.0


def _age_code(age_s: float) -> int:
    if age_s <= 2:
        return FRESH
    if age_s <= 60:
        return RECENT
    return OLD


class SimulatedEltDt(SimulatedBeacon):
    """An ELT(DT). It sends while any trigger is in force, and cancels when the last is lifted."""

    def __init__(self, world: Surroundings, beacon: Beacon, edition: Edition) -> None:
        super().__init__(world, beacon, edition)
        self._in_force: list[str] = []  # the triggers, in the order in which they came
        self._plan: Iterator[NextBurst] = iter(())
        self._crashed_s: float | None = None
        self._cancelling = False

    def contact(self, name: str, closed: bool) -> None:
        if name not in _TRIGGERS:
            super().contact(name, closed)
        elif closed != (name in self.closed):
            self.closed ^= {name}
            if closed:
                self._apply(_TRIGGERS[name])
            elif _TRIGGERS[name] in self._in_force:
                self._lift(_TRIGGERS[name])

    def _apply(self, trigger: str) -> None:
        deaf_to = self._truth.deaf_to
        if trigger in deaf_to or (self._cancelling and "new trigger" in deaf_to):
            return
        self._in_force.append(trigger)
        keeps_old_schedule = self._cancelling and self._truth.keep_schedule
        if self.on_s is None:
            self._cancelling = False
            self._crashed_s = None
            self._power_up()
            plan = self._plan if keeps_old_schedule else self._schedule()
            self._start(plan, either(self._truth.first_burst_s, _FIRST_S))
        if trigger == "crash" and self._beacon.elt_dt != "stand-alone":
            self._crashed_s = self._world.now
            self._start(self._schedule(), either(self._truth.crash_delay_s, _FIRST_S))

    def _lift(self, trigger: str) -> None:
        self._in_force.remove(trigger)
        if self.on_s is not None and (not self._in_force or self._truth.stop_on_any_lift):
            self._switch_off()
            self._start_cancelling()

    @property
    def _works_as_an_elt(self) -> bool:
        return self._crashed_s is not None and self._beacon.elt_dt == "combined"

    def _schedule(self) -> Iterator[NextBurst]:
        designator = bool(self._beacon.operator_designator)
        if self._works_as_an_elt:
            return schedules.as_an_elt(self._rng, designator)
        crashed = self._crashed_s is not None
        return schedules.in_flight(self._rng, self._truth.phase_bursts, designator, crashed)

    def _start(self, plan: Iterator[NextBurst], first_s: float) -> None:
        """Starts a schedule. Counting it as a new activation drops the bursts that were planned before."""
        self._plan = plan
        self._enter(self._kind)
        self.activations += 1
        self._after(first_s, self._distress)

    @property
    def _kind(self) -> BurstKind:
        if self._crashed_s is None:
            return "distress"
        return "crash"

    def _is_idle(self) -> bool:
        return super()._is_idle() and not self._cancelling

    def _next_truth(self) -> Simulation:
        return self._next_burst(self._kind, self._running_s(), self._world.now - (self._crashed_s or 0))

    def _distress(self, designator: bool = False) -> None:
        truth = self._next_truth()
        following = next(self._plan)
        period_s = following.after_s
        if truth.periods_s:
            period_s = self._next_period_s(truth)
        self._after(changed_period_s(period_s, truth), partial(self._distress, following.designator))
        if following.extra_s and not truth.no_designator:
            self._after(following.extra_s + truth.extra_late_s, self._send_extra)
        self._send_position(truth, with_designator=designator and not truth.no_designator)

    def _send_extra(self) -> None:
        self._send_position(self._next_truth(), with_designator=True)

    def _latest_trigger(self) -> str:
        """Returns the trigger that the message names. A crash alone counts as the beacon's own sensor."""
        for trigger in reversed(self._in_force):
            if trigger != "crash":
                return trigger
        return "sensor"

    def _send_position(self, truth: Simulation, with_designator: bool) -> None:
        position, altitude_m, age_s = self.receiver.latest(self._world.now, truth.position_lag_s)
        content = EltDtContent(
            trigger=truth.sent_trigger or self._latest_trigger(),
            altitude_m=altitude_m + truth.altitude_error_m,
            age=truth.sent_age or _age_code(age_s),
            designator=self._beacon.operator_designator if with_designator else "",
        )
        self._send(truth, self._message(truth, position, truth.self_test_sync, content), self._kind)

    def _self_test_message(self, truth: Simulation, position: Position | None, gnss: bool) -> str:
        designator = self._beacon.operator_designator
        if gnss or truth.no_designator:
            designator = ""
        return self._message(truth, position, self_test=True, tracking=EltDtContent(designator=designator))

    def _start_cancelling(self) -> None:
        now = self._world.now
        self.activations += 1
        self._enter("cancellation")
        self._cancelling = self._truth.cancellations > 0
        self._world.at(now + self._truth.cancel_delay_s, partial(self._cancel, self.activations, now, 1))

    def _cancel(self, activation: int, began_s: float, number: int) -> None:
        """Sends the cancellation burst with this number and plans the next, unless a new trigger has come."""
        if activation != self.activations or not self._cancelling:
            return
        now = self._world.now
        truth = self._next_burst("cancellation", now - began_s)
        self._cancelling = number < self._truth.cancellations
        period_s = _CANCEL_PERIOD_S
        if truth.periods_s:
            period_s = truth.periods_s[number % len(truth.periods_s)]
        self._world.at(now + changed_period_s(period_s, truth), partial(self._cancel, activation, began_s, number + 1))
        message = self._message(truth, None, self_test=False, tracking=EltDtContent(cancellation=True))
        self._send(truth, message, "cancellation")
