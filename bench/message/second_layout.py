"""Where the ID and the position stand in a second-generation message (T.018). In hex, two bits precede bit 1."""

from typing import NamedTuple

from bench.message.bits import Bits

DATA_BITS = 202
ALL_BITS = 250
SELF_TEST_FRONT = 0b10  # the two bits before bit 1
STEPS_PER_DEGREE = 32768
_ID_PARTS = ((31, 40), (1, 30), (43, 43), (91, 137))  # an ID has a 1 before the first of them, and 101 after it
_ID_PART_BITS = 88


class CoordinateField(NamedTuple):
    """The bits of a latitude or longitude: the hemisphere, and then a count of steps."""

    name: str
    flag: int
    last: int
    most_degrees: int
    default: int  # the count that stands for no position


LATITUDE = CoordinateField("latitude", 44, 66, 90, default=0b1111111_000001111100000)
LONGITUDE = CoordinateField("longitude", 67, 90, 180, default=0b11111111_111110000011111)


def binary_digits(hex_text: str) -> str:
    return f"{int(hex_text, 16):0{4 * len(hex_text)}b}"


def has_id_mark(hex_id: str) -> bool:
    """Returns whether an ID has the fixed bits of the second generation: a 1 first, and 101 in bits 12 to 14."""
    text = binary_digits(hex_id)
    return text[0] == "1" and text[11:14] == "101"


def bits_of_id(hex_id: str) -> Bits:
    """Returns a message that has only the bits which this ID of 15 or 23 digits holds."""
    text = binary_digits(hex_id)
    rest = (text[1:11] + text[14:]).ljust(_ID_PART_BITS, "-")
    bits = ["-"] * ALL_BITS
    for first, last in _ID_PARTS:
        width = last - first + 1
        bits[first - 1 : last] = rest[:width]
        rest = rest[width:]
    return Bits("".join(bits))


def id_of(bits: Bits) -> str:
    """Returns a message's ID, with as many digits as the bits that are present give."""
    country, *others = [bits.span(first, last) for first, last in _ID_PARTS]
    text = f"1{country}101{''.join(others)}".rstrip("-")
    return f"{int(text, 2):0{len(text) // 4}X}"
