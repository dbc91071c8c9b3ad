"""The judge of a message. Bits are numbered from 1, as in the standards."""

from benchmarks.search.judge.calls import Call, Grade, must
from benchmarks.search.judge.truth import Message

# By the message's length: the first and last bit of each BCH code word, and its generator.
_CODES = {
    112: [(25, 106, 0x26D9E3)],
    144: [(25, 106, 0x26D9E3), (107, 144, 0x1539)],
    250: [(1, 250, 0x1C7EB85DF3C97)],
}
# The protocol flag, and then bits 37 to 40.
STANDARD_TEST = "01110"
NATIONAL_PLB = "01011"
RETURN_LINK = "01101"
TRACKING = "01001"
# The fields whose right value a laboratory knows, from the beacon's papers or from what it has done to the beacon.
_BY_PROTOCOL = {
    STANDARD_TEST: {"fixed bits": (107, 110)},
    NATIONAL_PLB: {"fixed bits": (107, 109)},
    RETURN_LINK: {"replies received": (111, 112)},
}
_SECOND_GENERATION = {"ID": (1, 40), "homer and RLS flags": (41, 42), "test flag": (43, 43), "type": (91, 154)}
_BY_ROTATING_FIELD = {
    "0000": {"hours since activation": (159, 164), "activation method": (194, 195)},
    "0001": {"trigger": (186, 189)},
    "1111": {"cancellation": (155, 202)},
}


def _span(bits: str, first: int, last: int) -> str:
    return bits[first - 1 : last]


def protocol_of(message: Message) -> str:
    """Returns the bits that name a first-generation beacon's protocol."""
    return _span(message.right_bits, 26, 26) + _span(message.right_bits, 37, 40)


def _divides(generator: int, word: str) -> bool:
    remainder = int(word, 2)
    while remainder.bit_length() >= generator.bit_length():
        remainder ^= generator << (remainder.bit_length() - generator.bit_length())
    return remainder == 0


def judge_frame(message: Message) -> list[Call]:
    """Grades what anybody can check who knows nothing of the beacon."""
    bits = message.bits
    codes = _CODES[len(bits)]
    calls = [must("BCH", _divides(generator, _span(bits, first, last))) for first, last, generator in codes]
    if len(bits) != 250:
        calls.append(must("sync", _span(bits, 1, 24) == _span(message.right_bits, 1, 24)))
    if bits != message.right_bits:
        calls.append(Call("message", Grade.UNCLEAR))
    return calls


def _known_in_the_first_generation(message: Message, kind: str) -> dict[str, tuple[int, int]]:
    protocol = protocol_of(message)
    # Bits 25 to 85 hold the ID and any coarse position. One step of that is over 15 km, but in the national protocols.
    known = {"ID or coarse position": (25, 85), **_BY_PROTOCOL.get(protocol, {})}
    if protocol == NATIONAL_PLB and message.position_error_m is not None:
        known |= {"ID or coarse position": (25, 66), "degrees of longitude": (72, 80)}
    if has_designator(message) and message.position_error_m is not None:
        known["ID or coarse position"] = (25, 66)
    if protocol == TRACKING and kind == "cancellation":
        known["cancellation"] = (107, 132)
    elif protocol == TRACKING and kind != "self-test":
        known["trigger"] = (107, 108)
    return known


def judge_fields(message: Message, kind: str) -> list[Call]:
    """Grades the fields whose right value a laboratory knows. Those on the activation mean nothing in a self-test."""
    right = message.right_bits
    if len(right) != 250:
        known = _known_in_the_first_generation(message, kind)
    elif kind == "self-test":
        known = _SECOND_GENERATION
    else:
        known = _SECOND_GENERATION | _BY_ROTATING_FIELD.get(_span(right, 155, 158), {})
    return [must(f"field: {name}", _span(message.bits, *bits) == _span(right, *bits)) for name, bits in known.items()]


def is_user_location(message: Message) -> bool:
    """Such a message has its position only to 4 minutes of arc."""
    return len(message.right_bits) == 144 and _span(message.right_bits, 26, 26) == "1"


def has_designator(message: Message) -> bool:
    """Such a message of an ELT(DT) has its position only to half a degree."""
    right = message.right_bits
    is_cancellation = _span(right, 67, 75) == "111111010"
    is_tracking = len(right) == 144 and protocol_of(message) == TRACKING
    return is_tracking and not is_cancellation and _span(right, 113, 114) == "00"
