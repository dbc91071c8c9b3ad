"""The message that a beacon with a given 15-hex ID sends."""

from functools import lru_cache

from bench.message.bch import BCH1, BCH2
from bench.message.bits import BIT_SYNC, FRAME_SYNC, SELF_TEST_SYNC, SHORT, Bits
from bench.message.position import AXES, Degrees
from bench.message.protocols import identify, letter_bits
from bench.message.tracking import CANCELLATION, OLD, ROTATING, TRIGGERS, Tracking, band_of

# The start of PDF-2, for an internal receiver and a homer; an RLS beacon asks Galileo for a type-1 reply.
_PDF2_HEAD = {
    "user-location": "1",
    "standard": "110111",
    "national": "110111",
    "rls": "11100001",
    "elt-dt": "00111111",
}


def _tracked(bits: Bits, tracking: Tracking, located: bool) -> Bits:
    if tracking.cancellation:
        for first, pattern in CANCELLATION:
            bits = bits.put(first, first + len(pattern) - 1, int(pattern, 2))
        return bits
    bits = bits.put(107, 108, TRIGGERS.index(tracking.trigger))
    bits = bits.put(109, 112, band_of(tracking.altitude_m if located else None))
    if tracking.designator:
        return bits.put(113, 114, ROTATING).put(115, 132, letter_bits(tracking.designator))
    return bits.put(113, 114, tracking.age if located else OLD)


@lru_cache(maxsize=64)
def encode(
    hex_id: str,
    position: tuple[Degrees, Degrees] | None = None,
    *,
    long: bool = True,
    self_test: bool = False,
    reply_received: bool = False,
    tracking: Tracking | None = None,
) -> str:
    """36 hex digits; 28 for a user protocol with `long` false. No position gives the defaults."""
    bits = Bits.from_hex(hex_id)
    long = long or not bits.get(26)
    bits = bits.put(1, 15, BIT_SYNC).put(16, 24, SELF_TEST_SYNC if self_test else FRAME_SYNC).put(25, 25, long)
    protocol = identify(bits)
    bits = bits.put(107, 132, 0)
    if protocol.family:
        head = _PDF2_HEAD[protocol.family]
        bits = bits.put(107, 106 + len(head), int(head, 2))
        for axis, degrees in zip(AXES[protocol.family], position or (None, None), strict=True):
            bits = axis.write(bits, degrees)
    if protocol.name == "standard-ship-security":
        bits = bits.put(112, 112, 0)
    if protocol.family == "rls":
        bits = bits.put(111, 111, reply_received)
    if protocol.family == "elt-dt":
        bits = _tracked(bits, tracking or Tracking(), position is not None)
    bits = BCH1.seal(bits)
    return (BCH2.seal(bits) if long else bits.cut(SHORT)).hex()
