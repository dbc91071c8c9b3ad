"""Galileo's short return-link message, as a GNSS simulator takes it."""

_ACKNOWLEDGEMENT = 0b0001
_PARAMETERS = {1: 0b10, 2: 0b01}  # their first two bits, by type. That of type 2 is recalled


def short_reply(hex_id: str, kind: int) -> tuple[int, ...]:
    """Four words of 20 bits: the 15-hex ID, the code, the parameters, and last an even parity."""
    bits = (int(hex_id, 16) << 4 | _ACKNOWLEDGEMENT) << 16 | _PARAMETERS[kind] << 14
    bits |= bits.bit_count() % 2
    return tuple(bits >> shift & 0xFFFFF for shift in (60, 40, 20, 0))
