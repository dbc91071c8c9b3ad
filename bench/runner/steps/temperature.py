"""Soak, temperature step and ramp."""

from typing import Any

from bench.judging.conditions.probe import SLOWEST_LAG_S
from bench.record.codes import EventCode
from bench.runner.checks.settings import slow_step
from bench.runner.loop.bench import Bench
from bench.runner.loop.climate import SAMPLE_S, TemperatureSample
from bench.runner.steps.kind import DryRunRack, Estimate, StepKind, StepStart
from bench.runner.unattended.ended import Ended
from bench.standards.rows import LONG_RUNS
from bench.steps import Action, AwaitAmbient, Done, Ramp, Ramped, Soak, Soaked, Stepped, StepTemperature

_SETTLING_S = 1800.0  # allowed beyond twice the time that the slew rate needs
_PROBE_FOLLOWS_S = 4 * SLOWEST_LAG_S
_SOAK_ATTEMPTS = 3
_ANY_ROOM_C = 10.0  # further from ambient than this, the chamber has not come back from the run before


def _send_profile(bench: Bench) -> None:
    """Sets the chamber to what the journal has, or asks the operator to."""
    if bench.station.chamber:
        bench.insist(bench.station.chamber, bench.climate.send_profile)
        return
    commanded = bench.journal.commanded
    text = f"Set the chamber to {commanded.to_c:g} °C"
    if commanded.rate_c_per_h:
        text += f" at {commanded.rate_c_per_h:g} °C/h"
    action: Action = {"do": "chamber", "to_c": commanded.to_c, "rate_c_per_h": commanded.rate_c_per_h}
    bench.ask(f"{text}.", action=action)


def record_temperature(bench: Bench, settled: bool = False) -> None:
    """Logs a temperature reading now: the operator's, where no sensor gives one.

    With `settled`, the operator is to answer only once the beacon is in tolerance.
    """
    target_c = bench.climate.target_c()
    if bench.climate.has_sensor or target_c is None:
        bench.climate.sample()
        return
    tolerance_c = bench.edition["tolerance_c"]
    question = "What is the temperature at the beacon, in °C?"
    action: Action = {"do": "temperature", "near_c": None}
    if settled:
        condition = f"Once the beacon is at {target_c:g} ± {tolerance_c:g} °C"
        question = f"{condition}: what is the temperature at the beacon, in °C?"
        action["near_c"] = target_c
    reading_c = None
    while reading_c is None:
        reading_c = bench.ask(question, "number", action)
    if abs(reading_c - target_c) > tolerance_c:
        bench.journal.say(f"{reading_c:g} °C is outside {target_c:.1f} ± {tolerance_c:g} °C")
    bench.climate.log(TemperatureSample(reading_c, "operator"))


def _patience_s(bench: Bench, from_c: float | None, to_c: float) -> float:
    """Returns how long the chamber is given to get from one temperature to another."""
    rack = bench.station.rack
    if from_c is None:
        from_c = rack.ambient_c
    return 2 * abs(to_c - from_c) / rack.slew_c_per_min * 60 + _SETTLING_S


def _has_waited_enough(bench: Bench, to_c: float, deadline_s: float) -> bool:
    """Once the air is there, a probe on the beacon's case is given the time that it needs to follow."""
    climate = bench.climate
    if climate.is_near(climate.chamber_c, to_c):
        deadline_s += _PROBE_FOLLOWS_S
    return climate.has_sensor and bench.now() > deadline_s


def _plan_move(rack: DryRunRack, to_c: float, outside: bool = False) -> tuple[float, bool]:
    """Moves the beacon to a temperature. Returns how many degrees that is, and whether it takes a person."""
    distance_c = abs(to_c - rack.temperature_c)
    person = rack.outside or outside or not rack.has("chamber")
    rack.temperature_c = to_c
    rack.outside = outside
    return distance_c, person


def _chamber_c(step: Soak) -> float:
    """Returns the chamber's set point during a soak."""
    if step.chamber_c is None:
        return step.to_c
    return step.chamber_c


def plan_soak(rack: DryRunRack, step: Soak) -> Estimate:
    distance_c, person = _plan_move(rack, step.to_c, outside=step.chamber_c is not None)
    travel_s = distance_c / rack.rack.slew_c_per_min * 60
    return Estimate(travel_s + step.duration_s, person, _chamber_c(step))


def _start_soak(bench: Bench, step: Soak, resumed: bool) -> None:
    commanded = bench.journal.commanded
    to_c = _chamber_c(step)
    outside_c = None
    if step.chamber_c is not None:
        outside_c = step.to_c
    if resumed and (commanded.to_c, commanded.outside_c) == (to_c, outside_c):
        if not bench.station.chamber and bench.climate.steady_since_s is None:
            _send_profile(bench)
        return
    if outside_c is not None:
        text = f"Place the beacon, switched off, outside the chamber in surroundings at {outside_c:g} °C."
        bench.ask(text, action={"do": "place", "outside_c": outside_c})
    bench.climate.start_hold(to_c, outside_c=outside_c, holding=commanded.on_s is None)
    _send_profile(bench)


def _look_for_arrival(bench: Bench, to_c: float) -> None:
    """Makes the tolerance apply once the beacon has reached the soak's temperature."""
    climate = bench.climate
    if not bench.journal.commanded.holding and climate.is_near(climate.latest_c or 0, to_c):
        bench.journal.command(holding=True)  # a running beacon has arrived
        climate.sample()
    if not climate.has_sensor and climate.steady_since_s is None:
        bench.journal.command(holding=True)
        record_temperature(bench, settled=True)


def _hold(bench: Bench, step: Soak, since_s: float, start_s: float) -> bool:
    """Waits for the soak's end, and returns whether the temperature stayed in tolerance from `since_s` on."""
    climate = bench.climate
    bench.step_ends_s = since_s + step.duration_s
    bench.wait_until(since_s + step.duration_s, lambda: climate.steady_since_s is None)
    if climate.steady_since_s is not None and (step.duration_s or climate.has_sensor):
        record_temperature(bench)
    return climate.steady_since_s is not None and max(climate.steady_since_s, start_s) == since_s


def _soak_failed(bench: Bench, to_c: float) -> Ended:
    last = "no reading"
    if bench.climate.latest_c is not None:
        last = f"{bench.climate.latest_c:.1f} °C"
    return Ended(f"the chamber did not reach and hold {to_c:g} °C (last: {last}); check it, and run again")


def soak(bench: Bench, step: Soak, start: StepStart) -> Soaked:
    climate = bench.climate
    _start_soak(bench, step, start.resumed)
    climate.sample()
    deadline_s = bench.now() + _patience_s(bench, climate.latest_c, step.to_c)
    restarts = 0
    was_steady = False
    while True:
        _look_for_arrival(bench, step.to_c)
        if climate.steady_since_s is not None:
            was_steady = True
            since_s = max(climate.steady_since_s, start.start_s)
            if _hold(bench, step, since_s, start.start_s):
                break
            continue
        if was_steady:
            was_steady = False
            restarts += 1
            deadline_s = bench.now() + _SETTLING_S
            bench.journal.event(EventCode.SOAK, f"the temperature left {step.to_c:g} °C; the soak starts again")
        if restarts >= _SOAK_ATTEMPTS or _has_waited_enough(bench, step.to_c, deadline_s):
            raise _soak_failed(bench, step.to_c)
        bench.step_ends_s = bench.now() + step.duration_s
        bench.wait(SAMPLE_S)
    if bench.journal.commanded.on_s is None:
        bench.calibrate()
    return Soaked(since_s)


def plan_await_ambient(rack: DryRunRack, step: AwaitAmbient) -> Estimate:
    return Estimate()


def await_ambient(bench: Bench, step: AwaitAmbient, start: StepStart) -> Done:
    """Only waits. The chamber is not touched, since the beacon may well be on the bench top."""
    climate = bench.climate
    ambient_c = bench.station.rack.ambient_c

    def off_c() -> float:
        if climate.latest_c is None:
            return 0
        return abs(climate.latest_c - ambient_c)

    climate.sample()
    if start.resumed or off_c() > _ANY_ROOM_C:
        bench.journal.say(f"waiting for {ambient_c:g} °C")
        bench.wait(_patience_s(bench, climate.latest_c, ambient_c), lambda: off_c() <= bench.edition["tolerance_c"])
        if off_c() > _ANY_ROOM_C:
            raise Ended(f"the beacon is at {climate.latest_c:.1f} °C, not at ambient; check the chamber, and run again")
    return Done()


def plan_step(rack: DryRunRack, step: StepTemperature) -> Estimate:
    by_transfer = rack.outside
    distance_c, person = _plan_move(rack, step.to_c)
    warning = None
    if not by_transfer:
        warning = slow_step(rack.rack, rack.requirements, distance_c)
    return Estimate(0, person, step.to_c, warning)


def _step_by_chamber(bench: Bench, to_c: float, start: StepStart) -> Stepped:
    """A beacon that is off is switched on straight after the step. So the step waits until the rack can hear it."""
    has_begun = start.resumed and bench.journal.commanded.to_c == to_c
    if bench.journal.commanded.on_s is None and not has_begun:
        bench.wait_until_listening()
    bench.climate.start_hold(to_c, holding=False)
    _send_profile(bench)
    at_s = bench.now()
    if has_begun and bench.station.chamber:
        at_s = start.start_s
    if bench.journal.record.procedure in LONG_RUNS:
        bench.climate.step_began_s = at_s
    return Stepped(at_s)


def _step_by_transfer(bench: Bench, to_c: float) -> Stepped:
    climate = bench.climate

    def chamber_is_ready() -> bool:
        return climate.is_near(climate.chamber_c, to_c)

    if bench.station.chamber:
        bench.wait(_patience_s(bench, climate.chamber_c, to_c), chamber_is_ready)
        if not chamber_is_ready():
            raise Ended(f"the chamber did not reach {to_c:g} °C for the transfer; check it, and run again")
    bench.ask(f"Get ready to move the beacon into the chamber, which must be at {to_c:g} °C.")
    began_s = bench.now()
    climate.start_hold(to_c, holding=False)
    bench.ask("Move the beacon in now, and close the door.", action={"do": "place", "outside_c": None})
    return Stepped(bench.now(), bench.now() - began_s)


def step_temperature(bench: Bench, step: StepTemperature, start: StepStart) -> Stepped:
    if bench.journal.commanded.outside_c is None:
        return _step_by_chamber(bench, step.to_c, start)
    return _step_by_transfer(bench, step.to_c)


def plan_ramp(rack: DryRunRack, step: Ramp) -> Estimate:
    distance_c, person = _plan_move(rack, step.to_c)
    return Estimate(distance_c / step.rate_c_per_h * 3600, person, step.to_c)


def _start_ramp(bench: Bench, step: Ramp) -> None:
    from_c = bench.journal.commanded.to_c
    if from_c is None:
        from_c = bench.station.rack.ambient_c
    record_temperature(bench)
    if not bench.station.chamber:
        action: Action = {"do": "chamber", "to_c": step.to_c, "rate_c_per_h": step.rate_c_per_h}
        bench.ask(f"Start a ramp to {step.to_c:g} °C at {step.rate_c_per_h:g} °C/h.", action=action)
    bench.climate.start_ramp(from_c, step.to_c, step.rate_c_per_h)
    if bench.station.chamber:
        _send_profile(bench)


def ramp(bench: Bench, step: Ramp, start: StepStart) -> Ramped:
    if not start.resumed or bench.journal.commanded.to_c != step.to_c:
        _start_ramp(bench, step)
    commanded = bench.journal.commanded
    end_s = commanded.ramp_start_s + abs(step.to_c - (commanded.from_c or 0)) / step.rate_c_per_h * 3600
    bench.step_ends_s = end_s
    bench.wait_until(end_s)
    record_temperature(bench)
    return Ramped(commanded.ramp_start_s, end_s)


KINDS: list[StepKind[Any]] = [
    StepKind(Soak, plan_soak, soak),
    StepKind(AwaitAmbient, plan_await_ambient, await_ambient),
    StepKind(StepTemperature, plan_step, step_temperature),
    StepKind(Ramp, plan_ramp, ramp),
]
