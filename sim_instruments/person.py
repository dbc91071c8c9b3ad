"""Somebody who does what a prompt asks, at once, so that a rehearsal needs nobody."""

from collections.abc import Iterator
from typing import Any

from bench.message.bits import Bits
from bench.message.decode import decode
from bench.message.encode import encode
from bench.message.protocols import family_of
from bench.rack.roles import LOADS

from .world import World

# Bits 41-66 that make a valid identity of each form: serial numbers, letters, digits or a call sign.
_PAYLOADS = (0x3E7018C, 0x1E7018C, 0x0E7018C, 0x2E7018C, 0x318C7D0, 0x0789000, 0, 0x1C63001)
_USER_IDS = ("9929D65028154D1", "993B8CEEC84A8D1", "99264AD8E33BB21", "ADDD02000940401")
# The simulated battery needs no pre-discharge and has had none, so every number that is asked for is zero.
_ANSWERS = {"enter": "", "yes/no": "yes", "number": "0"}


def _candidate_ids() -> Iterator[str]:
    """Yields IDs among which each protocol has a valid one."""
    yield from _USER_IDS
    location = Bits.from_hex("193BFCE031BFDFF")
    for payload in _PAYLOADS:
        for protocol_code in range(16):
            yield location.put(37, 40, protocol_code).put(41, 66, payload).hex(26, 85)
    serial_user = Bits.from_hex("992F40018C00F9D")
    for serial_type in range(8):
        yield serial_user.put(40, 42, serial_type).hex(26, 85)
    yield serial_user.put(40, 42, 1).put(44, 61, 0o707070).hex(26, 85)  # with the operator's designator AAA
    yield serial_user.put(37, 39, 0b100).hex(26, 85)  # national user


def _id_for(protocol: str) -> str:
    for hex_id in _candidate_ids():
        message = decode(encode(hex_id, long=bool(family_of(protocol))))
        if message.protocol == protocol and not message.errors:
            return message.hex_id
    raise KeyError(protocol)


def _read_temperature(world: World, near_c: float | None) -> str | None:
    """Returns the temperature around the beacon, or None while it is not yet near the one that is waited for."""
    around_c = world.climate.around_c
    if near_c is None or abs(around_c - near_c) < 2:
        return f"{around_c:.1f}"
    return None


def _point(world: World, action: dict[str, Any]) -> None:
    """Sets the turntable, the mast and the polarisation. What the action does not name stays where it is."""
    for role, key in (("turntable", "azimuth_deg"), ("mast", "height_cm")):
        axis = world.range.axes[role]
        axis.place(action.get(key, axis.at(world.now)))
    world.range.polarise(world.now, action.get("vertical", world.range.vertical))


def _work_on_beacon(world: World, action: dict[str, Any]) -> None:
    beacon = world.beacon
    match action:
        case {"do": "contact", "contact": contact, "closed": closed}:
            world.operate(contact, closed)
        case {"do": "load", "load": wanted}:
            for load in LOADS:
                world.operate(load, load == wanted)
        case {"do": "battery"}:
            beacon.used_s = 0
        case {"do": "position", "position": place, "move_every_s": every_s}:
            position = tuple(place) if place else None
            altitude_m = action.get("altitude_m", 0)
            beacon.receiver.take_input(position, world.now, steady=True, move_every_s=every_s, altitude_m=altitude_m)
        case {"do": "recode", "protocol": protocol, "hex_id": hex_id}:
            beacon.hex_id = hex_id or _id_for(protocol)
            beacon.long = bool(family_of(protocol))
        case {"do": "reply", "hex_id": hex_id, "type": kind}:
            beacon.receive_reply(hex_id, kind)


def operate(world: World, action: dict[str, Any] | None, answer: str) -> str | None:
    """Does what a prompt asks. Returns what the operator then types, or None while the operator still waits."""
    if action is None:
        return _ANSWERS[answer]
    match action:
        case {"do": "temperature", "near_c": near_c}:
            return _read_temperature(world, near_c)
        case {"do": "chamber", "to_c": to_c, "rate_c_per_h": rate}:
            world.climate.running = True
            world.climate.aim(to_c, rate)
        case {"do": "place", "outside_c": outside_c}:
            world.climate.outside_c = outside_c
        case {"do": "range", "on": on}:
            world.range.in_use = on
        case {"do": "point"}:
            _point(world, action)
        case _:
            _work_on_beacon(world, action)
    return _ANSWERS[answer]
