"""BCH(250,202) of T.018 Appendix B. It corrects six bits."""

_GENERATOR = 0x1C7EB85DF3C97
_CHECK_BITS = 48
_LENGTH = 250
_CORRECTS = 6

_POWERS = [1]  # of a root of x^8 + x^4 + x^3 + x^2 + 1
for _ in range(254):
    _POWERS.append(_POWERS[-1] << 1 ^ (0x11D if _POWERS[-1] & 0x80 else 0))
_LOGS = {value: power for power, value in enumerate(_POWERS)}


def check_bits(data: int) -> int:
    value = data << _CHECK_BITS
    while value.bit_length() > _CHECK_BITS:
        value ^= _GENERATOR << value.bit_length() - _CHECK_BITS - 1
    return value


def _times(one: int, other: int) -> int:
    return _POWERS[(_LOGS[one] + _LOGS[other]) % 255] if one and other else 0


def _at(polynomial: list[int], power: int) -> int:
    """Its value at that power of the root. The lowest coefficient comes first."""
    total = 0
    for degree, coefficient in enumerate(polynomial):
        total ^= _times(coefficient, _POWERS[degree * power % 255])
    return total


def wrong_bits(word: int) -> list[int]:
    """The bits that a ground station would correct, by Berlekamp and Massey; empty if there are too many."""
    coefficients = [word >> degree & 1 for degree in range(_LENGTH)]
    syndromes = [_at(coefficients, power) for power in range(1, 2 * _CORRECTS + 1)]
    locator = [1]
    before = [1]
    errors = 0
    for step in range(len(syndromes)):
        before = [0, *before]
        discrepancy = 0
        for degree, coefficient in enumerate(locator[: step + 1]):
            discrepancy ^= _times(coefficient, syndromes[step - degree])
        if discrepancy:
            padded = locator + [0] * (len(before) - len(locator))
            mended = [
                one ^ _times(discrepancy, other) for one, other in zip(padded, before + [0] * len(padded), strict=False)
            ]
            if 2 * errors <= step:
                inverse = _POWERS[-_LOGS[discrepancy] % 255]
                before = [_times(one, inverse) for one in locator]
                errors = step + 1 - errors
            locator = mended
    found = [_LENGTH - degree for degree in range(_LENGTH) if _at(locator, -degree) == 0]
    return sorted(found) if len(found) == errors <= _CORRECTS else []
