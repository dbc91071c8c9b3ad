"""The simulated ELT(DT): its triggers, its schedules, and its cancellation."""

from collections.abc import Iterator
from functools import partial
from itertools import cycle

from bench.inputs.beacon import Beacon
from bench.inputs.simulation import BurstKind, Simulation
from bench.message.tracking import FRESH, OLD, RECENT, EltDtContent
from bench.standards.edition import Edition

from . import schedules
from .beacon import SimulatedBeacon, Surroundings, moved
from .receiver import Position
from .schedules import Next
from .transmitter import either

_TRIGGERS = {"on": "manual", "sensor": "sensor", "avionics": "avionics", "crash": "crash"}
_FIRST_S = 3.0
_CANCEL_PERIOD_S = 10.0


class Tracker(SimulatedBeacon):
    def __init__(self, world: Surroundings, beacon: Beacon, edition: Edition) -> None:
        super().__init__(world, beacon, edition)
        self._in_force: list[str] = []
        self._plan: Iterator[Next] = iter(())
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
        goes_on = self._cancelling and self._truth.keep_schedule
        if self.on_s is None:
            self._cancelling = False
            self._crashed_s = None
            self._power_up()
            self._start(self._plan if goes_on else self._schedule(), either(self._truth.first_burst_s, _FIRST_S))
        if trigger == "crash" and self._beacon.elt_dt != "stand-alone":
            self._crashed_s = self._world.now
            self._start(self._schedule(), either(self._truth.crash_delay_s, _FIRST_S))

    def _lift(self, trigger: str) -> None:
        self._in_force.remove(trigger)
        if self.on_s is not None and (not self._in_force or self._truth.stop_on_any_lift):
            self._switch_off()
            self._start_cancelling()

    def _schedule(self) -> Iterator[Next]:
        designator = bool(self._beacon.operator_designator)
        crashed = self._crashed_s is not None
        if crashed and self._beacon.elt_dt == "combined":
            return schedules.as_an_elt(self._rng, designator)
        return schedules.in_flight(self._rng, self._truth.phase_bursts, designator, crashed)

    def _start(self, plan: Iterator[Next], first_s: float) -> None:
        self._plan = plan
        self._enter(self._kind)
        self.activations += 1
        self._after(first_s, self._distress)

    @property
    def _kind(self) -> BurstKind:
        return "distress" if self._crashed_s is None else "crash"

    def _is_idle(self) -> bool:
        return super()._is_idle() and not self._cancelling

    def _next_truth(self) -> Simulation:
        return self._next_burst(self._kind, self._running_s(), self._world.now - (self._crashed_s or 0))

    def _distress(self, designator: bool = False) -> None:
        truth = self._next_truth()
        following = next(self._plan)
        periods = self._periods.setdefault(tuple(truth.periods_s), cycle(truth.periods_s))
        period_s = next(periods) if truth.periods_s else following.after_s
        self._after(moved(period_s, truth), partial(self._distress, following.designator))
        if following.extra_s and not truth.no_designator:
            self._after(following.extra_s + truth.extra_late_s, lambda: self._tracked(self._next_truth(), True))
        self._tracked(truth, designator and not truth.no_designator)

    def _tracked(self, truth: Simulation, designator: bool) -> None:
        position, altitude_m, age_s = self.receiver.latest(self._world.now, truth.position_lag_s)
        tracking = EltDtContent(
            truth.sent_trigger or next((name for name in reversed(self._in_force) if name != "crash"), "sensor"),
            altitude_m + truth.altitude_error_m,
            truth.sent_age or (FRESH if age_s <= 2 else RECENT if age_s <= 60 else OLD),
            self._beacon.operator_designator if designator else "",
        )
        self._send(truth, self._message(truth, position, truth.self_test_sync, tracking), self._kind)

    def _self_test_message(self, truth: Simulation, position: Position | None, gnss: bool) -> str:
        designator = "" if gnss or truth.no_designator else self._beacon.operator_designator
        return self._message(truth, position, True, EltDtContent(designator=designator))

    def _start_cancelling(self) -> None:
        self.activations += 1
        self._enter("cancellation")
        self._cancelling = self._truth.cancellations > 0
        self._world.at(
            self._world.now + self._truth.cancel_delay_s, partial(self._cancel, self.activations, self._world.now, 1)
        )

    def _cancel(self, activation: int, began_s: float, number: int) -> None:
        if activation != self.activations or not self._cancelling:
            return
        truth = self._next_burst("cancellation", self._world.now - began_s)
        self._cancelling = number < self._truth.cancellations
        period_s = truth.periods_s[number % len(truth.periods_s)] if truth.periods_s else _CANCEL_PERIOD_S
        self._world.at(self._world.now + moved(period_s, truth), partial(self._cancel, activation, began_s, number + 1))
        self._send(truth, self._message(truth, None, False, EltDtContent(cancellation=True)), "cancellation")
