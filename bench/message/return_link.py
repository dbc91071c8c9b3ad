"""Galileo's short return-link message, as a GNSS simulator takes it."""

_ACKNOWLEDGEMENT = 0b0001
_PARAMETERS = {1: 0b10, 2: 0b01}  # the first two of their 16 bits, by type. Those of type 2 are unconfirmed


def short_reply(hex_id: str, kind: int) -> tuple[int, ...]:
    """Returns four words of 20 bits. They hold the 15-hex ID, the code, the parameters, and last an even parity."""
    id_and_code = (int(hex_id, 16) << 4) | _ACKNOWLEDGEMENT
    parameters = _PARAMETERS[kind] << 14
    bits = (id_and_code << 16) | parameters
    bits |= bits.bit_count() % 2
    return tuple((bits >> shift) & 0xFFFFF for shift in (60, 40, 20, 0))
