"""Soak, temperature step and ramp."""

from typing import Any

from bench.judging.ruling import ITEMS
from bench.record.codes import EventCode
from bench.runner.checks.settings import slow_step
from bench.runner.loop.bench import Bench
from bench.runner.loop.climate import SAMPLE_S, TemperatureSample
from bench.runner.steps.kind import Begun, Estimate, Kind, PaperRack
from bench.runner.unattended.ended import Ended
from bench.steps import (
    Action,
    AwaitAmbient,
    Done,
    Ramp,
    Ramped,
    Soak,
    Soaked,
    Stepped,
    StepTemperature,
)

_SETTLING_S = 1800.0  # allowed beyond twice the time that the slew rate needs
_SOAK_ATTEMPTS = 3
_ANY_ROOM_C = 10.0  # further from ambient than this, the chamber has not come back from the run before


def _send(bench: Bench) -> None:
    commanded = bench.journal.commanded
    if bench.station.chamber:
        bench.insist(bench.station.chamber, bench.climate.send_profile)
    else:
        rate = f" at {commanded.rate_c_per_h:g} °C/h" if commanded.rate_c_per_h else ""
        action: Action = {"do": "chamber", "to_c": commanded.to_c, "rate_c_per_h": commanded.rate_c_per_h}
        bench.ask(f"Set the chamber to {commanded.to_c:g} °C{rate}.", action=action)


def witness(bench: Bench, settled: bool = False) -> None:
    """A temperature reading now: the operator's, where no sensor gives one."""
    target_c = bench.climate.target_c()
    if bench.climate.has_sensor or target_c is None:
        bench.climate.sample()
        return
    tolerance_c = bench.edition["tolerance_c"]
    when = f"Once the beacon is at {target_c:g} ± {tolerance_c:g} °C: what" if settled else "What"
    action: Action = {"do": "temperature", "near_c": target_c if settled else None}
    reading_c = None
    while reading_c is None:
        reading_c = bench.ask(f"{when} is the temperature at the beacon, in °C?", "number", action)
    if abs(reading_c - target_c) > tolerance_c:
        bench.journal.say(f"{reading_c:g} °C is outside {target_c:.1f} ± {tolerance_c:g} °C")
    bench.climate.log(TemperatureSample(reading_c, "operator"))


def _patience_s(bench: Bench, from_c: float | None, to_c: float) -> float:
    rack = bench.station.rack
    distance_c = abs(to_c - (rack.ambient_c if from_c is None else from_c))
    return 2 * distance_c / rack.slew_c_per_min * 60 + _SETTLING_S


def _move(paper: PaperRack, to_c: float, outside: bool = False) -> tuple[float, bool]:
    """How many degrees that is, and whether it takes a person."""
    distance_c, person = abs(to_c - paper.temperature_c), paper.outside or outside or not paper.has("chamber")
    paper.temperature_c, paper.outside = to_c, outside
    return distance_c, person


def plan_soak(paper: PaperRack, step: Soak) -> Estimate:
    distance_c, person = _move(paper, step.to_c, outside=step.chamber_c is not None)
    travel_s = distance_c / paper.rack.slew_c_per_min * 60
    return Estimate(travel_s + step.duration_s, person, step.to_c if step.chamber_c is None else step.chamber_c)


def _start_soak(bench: Bench, step: Soak, resumed: bool) -> None:
    commanded = bench.journal.commanded
    to_c, outside_c = (step.to_c, None) if step.chamber_c is None else (step.chamber_c, step.to_c)
    if not resumed or (commanded.to_c, commanded.outside_c) != (to_c, outside_c):
        if outside_c is not None:
            text = f"Place the beacon, switched off, outside the chamber in surroundings at {outside_c:g} °C."
            bench.ask(text, action={"do": "place", "outside_c": outside_c})
        bench.climate.start_hold(to_c, outside_c=outside_c, holding=bench.journal.commanded.on_s is None)
        _send(bench)
    elif not bench.station.chamber and bench.climate.steady_since_s is None:
        _send(bench)


def soak(bench: Bench, step: Soak, begun: Begun) -> Soaked:
    journal, climate, to_c = bench.journal, bench.climate, step.to_c
    _start_soak(bench, step, begun.resumed)
    climate.sample()
    deadline_s = bench.now() + _patience_s(bench, climate.latest_c, to_c)
    attempts, counting = 0, False
    while True:
        if not journal.commanded.holding and abs((climate.latest_c or 0) - to_c) <= bench.edition["tolerance_c"]:
            journal.command(holding=True)  # a running beacon has arrived
            climate.sample()
        if not climate.has_sensor and climate.steady_since_s is None:
            journal.command(holding=True)
            witness(bench, settled=True)
        since_s = climate.steady_since_s
        if since_s is None:
            if counting:
                attempts, counting, deadline_s = attempts + 1, False, bench.now() + _SETTLING_S
                journal.event(EventCode.SOAK, f"the temperature left {to_c:g} °C; the soak starts again")
            if attempts >= _SOAK_ATTEMPTS or (climate.has_sensor and bench.now() > deadline_s):
                last = "no reading" if climate.latest_c is None else f"{climate.latest_c:.1f} °C"
                raise Ended(f"the chamber did not reach and hold {to_c:g} °C (last: {last}); check it, and run again")
            bench.step_ends_s = bench.now() + step.duration_s
            bench.wait(SAMPLE_S)
            continue
        counting, since_s = True, max(since_s, begun.start_s)
        bench.step_ends_s = since_s + step.duration_s
        bench.wait_until(since_s + step.duration_s, lambda: climate.steady_since_s is None)
        if climate.steady_since_s is not None and (step.duration_s or climate.has_sensor):
            witness(bench)
        if climate.steady_since_s is not None and max(climate.steady_since_s, begun.start_s) == since_s:
            if journal.commanded.on_s is None:
                bench.calibrate()
            return Soaked(since_s)


def await_ambient(bench: Bench, step: AwaitAmbient, begun: Begun) -> Done:
    """The chamber is not touched, since the beacon may well be on the bench top."""
    climate, ambient_c = bench.climate, bench.station.rack.ambient_c

    def off_c() -> float:
        return 0 if climate.latest_c is None else abs(climate.latest_c - ambient_c)

    climate.sample()
    if begun.resumed or off_c() > _ANY_ROOM_C:
        bench.journal.say(f"waiting for {ambient_c:g} °C")
        bench.wait(_patience_s(bench, climate.latest_c, ambient_c), lambda: off_c() <= bench.edition["tolerance_c"])
        if off_c() > _ANY_ROOM_C:
            raise Ended(f"the beacon is at {climate.latest_c:.1f} °C, not at ambient; check the chamber, and run again")
    return Done()


def plan_step(paper: PaperRack, step: StepTemperature) -> Estimate:
    transfer = paper.outside
    distance_c, person = _move(paper, step.to_c)
    return Estimate(0, person, step.to_c, None if transfer else slow_step(paper.rack, paper.requirements, distance_c))


def step_temperature(bench: Bench, step: StepTemperature, begun: Begun) -> Stepped:
    climate, to_c = bench.climate, step.to_c
    if bench.journal.commanded.outside_c is None:
        climate.start_hold(to_c, holding=False)
        _send(bench)
        at_s = begun.start_s if bench.station.chamber else bench.now()
        if bench.journal.record.procedure in ITEMS:
            climate.step_began_s = at_s
        return Stepped(at_s)

    def ready() -> bool:
        return climate.chamber_c is not None and abs(climate.chamber_c - to_c) <= bench.edition["tolerance_c"]

    if bench.station.chamber:
        bench.wait(_patience_s(bench, climate.chamber_c, to_c), ready)
        if not ready():
            raise Ended(f"the chamber did not reach {to_c:g} °C for the transfer; check it, and run again")
    bench.ask(f"Get ready to move the beacon into the chamber, which must be at {to_c:g} °C.")
    taken_s = bench.now()
    climate.start_hold(to_c, holding=False)
    bench.ask("Move the beacon in now, and close the door.", action={"do": "place", "outside_c": None})
    return Stepped(bench.now(), bench.now() - taken_s)


def plan_ramp(paper: PaperRack, step: Ramp) -> Estimate:
    distance_c, person = _move(paper, step.to_c)
    return Estimate(distance_c / step.rate_c_per_h * 3600, person, step.to_c)


def ramp(bench: Bench, step: Ramp, begun: Begun) -> Ramped:
    before_c, to_c, rate = bench.journal.commanded.to_c, step.to_c, step.rate_c_per_h
    if not begun.resumed or before_c != to_c:
        from_c = bench.station.rack.ambient_c if before_c is None else before_c
        witness(bench)
        if not bench.station.chamber:
            action: Action = {"do": "chamber", "to_c": to_c, "rate_c_per_h": rate}
            bench.ask(f"Start a ramp to {to_c:g} °C at {rate:g} °C/h.", action=action)
        bench.climate.start_ramp(from_c, to_c, rate)
        if bench.station.chamber:
            _send(bench)
    commanded = bench.journal.commanded
    end_s = bench.step_ends_s = commanded.ramp_start_s + abs(to_c - (commanded.from_c or 0)) / rate * 3600
    bench.wait_until(end_s)
    witness(bench)
    return Ramped(commanded.ramp_start_s, end_s)


KINDS: list[Kind[Any]] = [
    Kind(Soak, plan_soak, soak),
    Kind(AwaitAmbient, lambda paper, step: Estimate(), await_ambient),
    Kind(StepTemperature, plan_step, step_temperature),
    Kind(Ramp, plan_ramp, ramp),
]
