"""BCH(250,202) of T.018 Appendix B. It corrects six bits."""

from itertools import zip_longest

_GENERATOR = 0x1C7EB85DF3C97
_CHECK_BITS = 48
_LENGTH = 250
_CORRECTS = 6
_FIELD_POLYNOMIAL = 0x11D  # x^8 + x^4 + x^3 + x^2 + 1


def _powers_of_the_root() -> list[int]:
    """Returns the 255 elements of GF(256) other than zero, as the powers of a root of the field's polynomial."""
    powers = [1]
    while len(powers) < 255:
        element = powers[-1] << 1
        if element > 0xFF:
            element ^= _FIELD_POLYNOMIAL
        powers.append(element)
    return powers


_POWERS = _powers_of_the_root()
_LOGS = {value: power for power, value in enumerate(_POWERS)}


def check_bits(data: int) -> int:
    """Returns the 48 check bits of these 202 data bits."""
    value = data << _CHECK_BITS
    while value.bit_length() > _CHECK_BITS:
        value ^= _GENERATOR << (value.bit_length() - _CHECK_BITS - 1)
    return value


def _times(one: int, other: int) -> int:
    if one == 0 or other == 0:
        return 0
    return _POWERS[(_LOGS[one] + _LOGS[other]) % 255]


def _at(polynomial: list[int], power: int) -> int:
    """Returns a polynomial's value at that power of the root. Its lowest coefficient comes first."""
    total = 0
    for degree, coefficient in enumerate(polynomial):
        total ^= _times(coefficient, _POWERS[degree * power % 255])
    return total


def _error_locator(syndromes: list[int]) -> tuple[list[int], int]:
    """Returns the polynomial whose roots locate the errors, and their number, by Berlekamp and Massey."""
    locator = [1]
    correction = [1]
    errors = 0
    for step in range(len(syndromes)):
        correction = [0, *correction]
        discrepancy = 0
        for degree, coefficient in enumerate(locator[: step + 1]):
            discrepancy ^= _times(coefficient, syndromes[step - degree])
        if not discrepancy:
            continue
        corrected = []
        for coefficient, change in zip_longest(locator, correction, fillvalue=0):
            corrected.append(coefficient ^ _times(discrepancy, change))
        if 2 * errors <= step:
            inverse = _POWERS[-_LOGS[discrepancy] % 255]
            correction = [_times(coefficient, inverse) for coefficient in locator]
            errors = step + 1 - errors
        locator = corrected
    return locator, errors


def wrong_bits(word: int) -> list[int]:
    """Returns the bits that a ground station would correct, or an empty list if there are too many."""
    coefficients = [(word >> degree) & 1 for degree in range(_LENGTH)]
    syndromes = [_at(coefficients, power) for power in range(1, 2 * _CORRECTS + 1)]
    locator, errors = _error_locator(syndromes)
    found = [_LENGTH - degree for degree in range(_LENGTH) if _at(locator, -degree) == 0]
    if len(found) != errors or errors > _CORRECTS:
        return []
    return sorted(found)
