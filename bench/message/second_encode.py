"""The message that a second-generation beacon with a given 23-hex ID sends."""

from dataclasses import dataclass
from fractions import Fraction

from bench.message import second_bch
from bench.message.bits import Bits
from bench.message.second_fields import CANCELLATION_FIELD, KINDS, RETURN_LINK_FIELD, TRIGGER_CODES
from bench.message.second_layout import (
    ALL_BITS,
    DATA_BITS,
    LATITUDE,
    LONGITUDE,
    SELF_TEST_FRONT,
    STEPS_PER_DEGREE,
    CoordinateField,
    bits_of_id,
)

_KIND_CODES = {kind: code for code, kind in KINDS.items()}
_NO_ALTITUDE = 1023
_NO_FIX, _FIX_2D, _FIX_3D = range(3)


@dataclass(frozen=True)
class Content:
    """What a message says beside its ID."""

    kind: str = "plb"
    homer: bool = False
    rls: bool = False
    position: tuple[float, float] | None = None
    altitude_m: float | None = None
    field: int = 0  # the number of the rotating field
    trigger: str = "manual"
    hours: int = 0  # since activation
    fix_utc_s: int | None = None  # of the day
    self_test: bool = False


def _with_ones(bits: Bits, first: int, last: int) -> Bits:
    return bits.put(first, last, 2 ** (last - first + 1) - 1)


def _altitude_code(content: Content) -> int:
    """Returns the altitude in steps of 16 m from −400 m."""
    if content.position is None or content.altitude_m is None:
        return _NO_ALTITUDE
    steps = round((content.altitude_m + 400) / 16)
    return min(max(steps, 0), _NO_ALTITUDE - 1)


def _fix_code(content: Content) -> int:
    if content.position is None:
        return _NO_FIX
    if content.altitude_m is None:
        return _FIX_2D
    return _FIX_3D


def _ordinary_field(bits: Bits, content: Content) -> Bits:
    bits = bits.put(159, 164, min(content.hours, 63))
    if content.position is None:
        bits = _with_ones(bits, 165, 175)  # no minutes since the fix
        bits = _with_ones(bits, 186, 193)  # no HDOP or VDOP
    else:
        bits = bits.put(190, 193, 1)  # a VDOP of up to 2. The zeros before it mean a new fix, and an HDOP of up to 1
    bits = bits.put(176, 185, _altitude_code(content))
    bits = bits.put(194, 195, list(TRIGGER_CODES).index(content.trigger))
    bits = bits.put(196, 198, 5)  # a full battery
    return bits.put(199, 200, _fix_code(content))


def _elt_dt_field(bits: Bits, content: Content) -> Bits:
    bits = _with_ones(bits, 159, 175)  # no time of the fix
    if content.fix_utc_s is not None:
        bits = bits.put(159, 175, content.fix_utc_s)
    bits = bits.put(176, 185, _altitude_code(content))
    bits = bits.put(186, 189, TRIGGER_CODES[content.trigger])
    bits = bits.put(190, 191, _fix_code(content))
    return bits.put(192, 193, 2)  # a full battery


def _return_link_field(bits: Bits, content: Content) -> Bits:
    bits = bits.put(161, 161, 1)  # it accepts automatic replies
    return bits.put(167, 169, 1)  # from Galileo


def _two_way_field(bits: Bits, content: Content) -> Bits:
    return bits.put(159, 161, 1)  # through Galileo


def _cancellation_field(bits: Bits, content: Content) -> Bits:
    bits = bits.put(141, 154, 0)
    bits = _with_ones(bits, 159, 200)
    if content.trigger == "manual":
        return bits.put(201, 202, 0b10)
    return bits.put(201, 202, 0b01)


# Each of these fills in its rotating field. Any other field is left as zeros.
_ROTATING_FIELDS = {
    0: _ordinary_field,
    1: _elt_dt_field,
    RETURN_LINK_FIELD: _return_link_field,
    4: _two_way_field,
    CANCELLATION_FIELD: _cancellation_field,
}


def _with_coordinate(bits: Bits, field: CoordinateField, degrees: float | None) -> Bits:
    if degrees is None:
        return bits.put(field.flag, field.last, field.default)
    count = int(abs(Fraction(degrees)) * STEPS_PER_DEGREE + Fraction(1, 2))
    bits = bits.put(field.flag, field.flag, degrees < 0)
    return bits.put(field.flag + 1, field.last, count)


def encode_second(hex_id: str, content: Content) -> str:
    """Returns the message as 63 hex digits."""
    bits = Bits(bits_of_id(hex_id).text.replace("-", "0"))
    bits = bits.put(41, 41, content.homer)
    bits = bits.put(42, 42, content.rls)
    latitude, longitude = content.position or (None, None)
    bits = _with_coordinate(bits, LATITUDE, latitude)
    bits = _with_coordinate(bits, LONGITUDE, longitude)
    bits = bits.put(138, 140, _KIND_CODES[content.kind])
    bits = _with_ones(bits, 141, 154)
    bits = bits.put(155, 158, content.field)
    if content.field in _ROTATING_FIELDS:
        bits = _ROTATING_FIELDS[content.field](bits, content)
    data = bits.get(1, DATA_BITS)
    word = (data << (ALL_BITS - DATA_BITS)) | second_bch.check_bits(data)
    if content.self_test:
        word |= SELF_TEST_FRONT << ALL_BITS
    return f"{word:063X}"
