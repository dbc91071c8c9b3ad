"""Soak, temperature step and ramp."""

from typing import Any

from bench.errors import RackError
from bench.record.run import Step
from bench.runner.climate import SAMPLE_S
from bench.runner.live import Live
from bench.runner.session import Ended

_SETTLING_S = 1800.0  # allowed beyond twice the time that the slew rate needs
_SOAK_ATTEMPTS = 3
_ANY_ROOM_C = 10.0  # further from ambient than this, the chamber has not come back from the run before


def _send(live: Live) -> None:
    situation = live.session.situation
    if live.station.chamber:
        live.insist(live.station.chamber, live.climate.command)
    else:
        rate = f" at {situation.rate_c_per_h:g} °C/h" if situation.rate_c_per_h else ""
        action = {"do": "chamber", "to_c": situation.to_c, "rate_c_per_h": situation.rate_c_per_h}
        live.ask(f"Set the chamber to {situation.to_c:g} °C{rate}.", action=action)


def witness(live: Live, settled: bool = False) -> None:
    """A temperature reading now: the operator's, where no sensor gives one."""
    target_c = live.climate.target_c()
    if live.climate.has_sensor or target_c is None:
        live.climate.sample()
        return
    tolerance_c = live.session.edition["tolerance_c"]
    when = f"Once the beacon is at {target_c:g} ± {tolerance_c:g} °C: what" if settled else "What"
    action = {"do": "temperature", "near_c": target_c if settled else None}
    while (reading_c := live.ask(f"{when} is the temperature at the beacon, in °C?", "number", action)) is None:
        pass
    if abs(reading_c - target_c) > tolerance_c:
        live.session.say(f"{reading_c:g} °C is outside {target_c:.1f} ± {tolerance_c:g} °C")
    live.climate.note(reading_c, "operator")


def calibrate(live: Live) -> None:
    """With the beacon off: zero the sensor and align the analyzer."""
    live.readings.zero()
    try:
        live.station.analyzer.do(lambda analyzer: analyzer.align())
    except RackError as error:
        live.session.event("alignment", f"not aligned: {error}")


def _patience_s(live: Live, from_c: float | None, to_c: float) -> float:
    distance_c = abs(to_c - (live.station.rack.ambient_c if from_c is None else from_c))
    return 2 * distance_c / live.station.rack.slew_c_per_min * 60 + _SETTLING_S


def soak(live: Live, step: Step, resumed: bool) -> dict[str, Any]:
    session, climate = live.session, live.climate
    to_c, duration_s, chamber_c = step.args["to_c"], step.args["duration_s"], step.args.get("chamber_c")
    profile = {"to_c": to_c, "outside_c": None} if chamber_c is None else {"to_c": chamber_c, "outside_c": to_c}
    if not resumed or any(getattr(session.situation, key) != value for key, value in profile.items()):
        if chamber_c is not None:
            text = f"Place the beacon, switched off, outside the chamber in surroundings at {to_c:g} °C."
            live.ask(text, action={"do": "place", "outside_c": to_c})
        climate.aim(**profile, holding=session.situation.on_s is None)
        _send(live)
    elif not live.station.chamber and climate.steady_since_s is None:
        _send(live)
    climate.sample()
    deadline_s = session.now() + _patience_s(live, climate.latest_c, to_c)
    attempts, counting = 0, False
    while True:
        if not session.situation.holding and abs((climate.latest_c or 0) - to_c) <= session.edition["tolerance_c"]:
            session.change(holding=True)  # a running beacon has arrived
            climate.sample()
        if not climate.has_sensor and climate.steady_since_s is None:
            session.change(holding=True)
            witness(live, settled=True)
        since_s = climate.steady_since_s
        if since_s is None:
            if counting:
                attempts, counting, deadline_s = attempts + 1, False, session.now() + _SETTLING_S
                session.event("soak", f"the temperature left {to_c:g} °C; the soak starts again")
            if attempts >= _SOAK_ATTEMPTS or (climate.has_sensor and session.now() > deadline_s):
                last = "no reading" if climate.latest_c is None else f"{climate.latest_c:.1f} °C"
                raise Ended(f"the chamber did not reach and hold {to_c:g} °C (last: {last}); check it, and run again")
            live.step_ends_s = session.now() + duration_s
            live.pump(session.now() + SAMPLE_S)
            continue
        counting, since_s = True, max(since_s, step.start_s)
        live.step_ends_s = since_s + duration_s
        live.pump(since_s + duration_s, lambda: climate.steady_since_s is None)
        if climate.steady_since_s is not None and (duration_s or climate.has_sensor):
            witness(live)
        if climate.steady_since_s is not None and max(climate.steady_since_s, step.start_s) == since_s:
            if session.situation.on_s is None:
                calibrate(live)
            return {"from_s": since_s}


def ambient(live: Live, step: Step, resumed: bool) -> dict[str, Any]:
    """The chamber is not touched, since the beacon may well be on the bench top."""
    session, climate, ambient_c = live.session, live.climate, live.station.rack.ambient_c

    def off_c() -> float:
        return 0 if climate.latest_c is None else abs(climate.latest_c - ambient_c)

    climate.sample()
    if resumed or off_c() > _ANY_ROOM_C:
        session.say(f"waiting for {ambient_c:g} °C")
        end_s = session.now() + _patience_s(live, climate.latest_c, ambient_c)
        live.pump(end_s, lambda: off_c() <= session.edition["tolerance_c"])
        if off_c() > _ANY_ROOM_C:
            raise Ended(f"the beacon is at {climate.latest_c:.1f} °C, not at ambient; check the chamber, and run again")
    return {}


def temperature(live: Live, step: Step, resumed: bool) -> dict[str, Any]:
    session, climate, to_c = live.session, live.climate, step.args["to_c"]
    if session.situation.outside_c is None:
        climate.aim(to_c=to_c, holding=False)
        _send(live)
        return {"at_s": step.start_s if live.station.chamber else session.now()}

    def ready() -> bool:
        return climate.chamber_c is not None and abs(climate.chamber_c - to_c) <= session.edition["tolerance_c"]

    if live.station.chamber:
        live.pump(session.now() + _patience_s(live, climate.chamber_c, to_c), ready)
        if not ready():
            raise Ended(f"the chamber did not reach {to_c:g} °C for the transfer; check it, and run again")
    live.ask(f"Get ready to move the beacon into the chamber, which must be at {to_c:g} °C.")
    taken_s = session.now()
    climate.aim(to_c=to_c, holding=False)
    live.ask("Move the beacon in now, and close the door.", action={"do": "place", "outside_c": None})
    return {"at_s": session.now(), "transfer_s": session.now() - taken_s}


def ramp(live: Live, step: Step, resumed: bool) -> dict[str, Any]:
    session, to_c, rate = live.session, step.args["to_c"], step.args["rate_c_per_h"]
    if not resumed or session.situation.to_c != to_c:
        from_c = live.station.rack.ambient_c if session.situation.to_c is None else session.situation.to_c
        witness(live)
        if not live.station.chamber:
            action = {"do": "chamber", "to_c": to_c, "rate_c_per_h": rate}
            live.ask(f"Start a ramp to {to_c:g} °C at {rate:g} °C/h.", action=action)
        live.climate.aim(from_c=from_c, to_c=to_c, rate_c_per_h=rate, ramp_start_s=session.now(), holding=True)
        if live.station.chamber:
            _send(live)
    situation = session.situation
    end_s = live.step_ends_s = situation.ramp_start_s + abs(to_c - (situation.from_c or 0)) / rate * 3600
    live.pump(end_s)
    witness(live)
    return {"from_s": situation.ramp_start_s, "to_s": end_s}
