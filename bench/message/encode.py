"""The message that a beacon with a given 15-hex ID sends."""

from functools import lru_cache

from bench.message.bch import BCH1, BCH2
from bench.message.bits import BIT_SYNC, FRAME_SYNC, SELF_TEST_SYNC, SHORT, Bits
from bench.message.position import AXES, Degrees
from bench.message.protocols import identify
from bench.message.readers import letter_bits
from bench.message.tracking import CANCELLATION, NO_ALTITUDE, OLD, ROTATING, TRIGGERS, EltDtContent, band_of

# The start of PDF-2, for an internal receiver and a homer; an RLS beacon asks Galileo for a type-1 reply.
_PDF2_HEAD = {
    "user-location": "1",
    "standard": "110111",
    "national": "110111",
    "rls": "11100001",
    "elt-dt": "00111111",
}
_HOMER_BIT = {"standard": 112, "national": 112, "rls": 108}


def _with_elt_dt_fields(bits: Bits, tracking: EltDtContent, has_position: bool) -> Bits:
    if tracking.cancellation:
        for first, pattern in CANCELLATION:
            bits = bits.put(first, first + len(pattern) - 1, int(pattern, 2))
        return bits
    altitude_band = NO_ALTITUDE
    age = OLD
    if has_position:
        altitude_band = band_of(tracking.altitude_m)
        age = tracking.age
    bits = bits.put(107, 108, TRIGGERS.index(tracking.trigger))
    bits = bits.put(109, 112, altitude_band)
    if tracking.designator:
        bits = bits.put(113, 114, ROTATING)
        return bits.put(115, 132, letter_bits(tracking.designator))
    return bits.put(113, 114, age)


@lru_cache(maxsize=64)
def encode(
    hex_id: str,
    position: tuple[Degrees, Degrees] | None = None,
    *,
    long: bool = True,
    self_test: bool = False,
    reply_received: bool = False,
    tracking: EltDtContent | None = None,
    homer: bool = True,
) -> str:
    """Returns the message as 36 hex digits, or as 28 for a user protocol if `long` is false.

    Without a position, the position's fields have their defaults.
    """
    bits = Bits.from_hex(hex_id)
    is_location_protocol = not bits.get(26)
    long = long or is_location_protocol
    bits = bits.put(1, 15, BIT_SYNC)
    bits = bits.put(16, 24, SELF_TEST_SYNC if self_test else FRAME_SYNC)
    bits = bits.put(25, 25, long)
    protocol = identify(bits)
    bits = bits.put(107, 132, 0)
    if protocol.family:
        head = _PDF2_HEAD[protocol.family]
        bits = bits.put(107, 106 + len(head), int(head, 2))
        for axis, degrees in zip(AXES[protocol.family], position or (None, None), strict=True):
            bits = axis.write(bits, degrees)
    if protocol.family in _HOMER_BIT:
        homer_bit = _HOMER_BIT[protocol.family]
        bits = bits.put(homer_bit, homer_bit, homer and protocol.name != "standard-ship-security")
    if protocol.family == "rls":
        bits = bits.put(111, 111, reply_received)
    if protocol.family == "elt-dt":
        bits = _with_elt_dt_fields(bits, tracking or EltDtContent(), has_position=position is not None)
    bits = BCH1.seal(bits)
    if long:
        return BCH2.seal(bits).hex()
    return bits.cut(SHORT).hex()
