"""Proves that the chamber takes a set point."""

from bench.errors import RackError
from bench.rack.roles import read_chamber
from bench.rack.station import Station
from bench.standards.requirements import Requirements

_HELD_C = 3.0


def try_set_point(station: Station, requirements: Requirements) -> str | None:
    """Sets the chamber near its own temperature, and puts the old set point back. Returns what to tell."""
    chamber = station.chamber
    if chamber is None:
        return None
    rack = station.rack
    before = chamber.do(read_chamber)
    low_c = max(rack.min_c, requirements.temperatures.tmin_c)
    high_c = min(rack.max_c, requirements.temperatures.tmax_c)
    tried_c = min(max(round(before.temperature_c), low_c + 1), high_c - 1)
    if abs(tried_c - before.set_point_c) < 0.5:
        tried_c -= 1
    # Setting a chamber starts it, so one that stood still must not be sent off to its last user's set point.
    if low_c <= before.set_point_c <= high_c and abs(before.set_point_c - before.temperature_c) <= _HELD_C:
        back_c = before.set_point_c
        why = "as before"
    else:
        back_c = rack.ambient_c
        why = f"since it was not holding its old {before.set_point_c:g} °C within the class"
    try:
        chamber.do(lambda instrument: instrument.set(tried_c))
        taken_c = chamber.do(read_chamber).set_point_c
    finally:
        chamber.do(lambda instrument: instrument.set(back_c))
    if abs(taken_c - tried_c) > 0.11:
        raise RackError(f"chamber: its set point reads {taken_c:g} °C after it was set to {tried_c:g} °C")
    return f"The chamber took a set point of {tried_c:g} °C. It is left running at {back_c:g} °C, {why}"
