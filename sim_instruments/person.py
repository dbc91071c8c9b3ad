"""Somebody who does what a prompt asks, at once, so that a rehearsal needs nobody."""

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


def _id_for(protocol: str) -> str:
    base = Bits.from_hex("193BFCE031BFDFF")
    serial = Bits.from_hex("992F40018C00F9D")
    location = [base.put(37, 40, code).put(41, 66, payload) for payload in _PAYLOADS for code in range(16)]
    user = [serial.put(40, 42, kind) for kind in range(8)] + [serial.put(40, 42, 1).put(44, 61, 0o707070)]
    user.append(serial.put(37, 39, 0b100))
    for hex_id in (*_USER_IDS, *(bits.hex(26, 85) for bits in (*location, *user))):
        message = decode(encode(hex_id, long=bool(family_of(protocol))))
        if message.protocol == protocol and not message.errors:
            return message.hex_id
    raise KeyError(protocol)


def operate(world: World, action: dict[str, Any] | None, answer: str) -> str | None:
    """What the operator types; None while still waiting. The simulated pack needs and has had no pre-discharge."""
    beacon = world.beacon
    climate = world.climate
    match action:
        case {"do": "contact", "contact": contact, "closed": closed}:
            world.operate(contact, closed)
        case {"do": "load", "load": wanted}:
            for load in LOADS:
                world.operate(load, load == wanted)
        case {"do": "chamber", "to_c": to_c, "rate_c_per_h": rate}:
            climate.running = True
            climate.aim(to_c, rate)
        case {"do": "temperature", "near_c": near_c}:
            return f"{climate.around_c:.1f}" if near_c is None or abs(climate.around_c - near_c) < 2 else None
        case {"do": "place", "outside_c": outside_c}:
            climate.outside_c = outside_c
        case {"do": "range", "on": on}:
            world.range.in_use = on
        case {"do": "point"} if action:
            for axis, key in zip(world.range.axes.values(), ("azimuth_deg", "height_cm"), strict=True):
                axis.place(action.get(key, axis.at(world.now)))
            world.range.polarise(world.now, action.get("vertical", world.range.vertical))
        case {"do": "battery"}:
            beacon.used_s = 0
        case {"do": "position", "position": position, "move_every_s": every_s}:
            beacon.receiver.hear(
                position and tuple(position), world.now, True, every_s, (action or {}).get("altitude_m", 0)
            )
        case {"do": "recode", "protocol": protocol, "hex_id": hex_id}:
            beacon.hex_id = hex_id or _id_for(protocol)
            beacon.long = bool(family_of(protocol))
        case {"do": "reply", "hex_id": hex_id, "type": kind}:
            beacon.hear_reply(hex_id, kind)
    return {"enter": "", "yes/no": "yes", "number": "0"}[answer]
