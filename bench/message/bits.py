"""A message as the standard numbers it: bit 1 is sent first, and any bit may be absent."""

from dataclasses import dataclass

from bench.errors import InputError

SHORT = 112
LONG = 144
BIT_SYNC = 0x7FFF
FRAME_SYNC = 0b000101111
SELF_TEST_SYNC = 0b011010000
_FIRST_BIT_BY_DIGITS = {15: 26, 22: 25, 28: 1, 30: 25, 36: 1}


def hex_digits(text: str) -> str:
    """Returns the text's hex digits in upper case, without blanks, separators or a leading 0x."""
    digits = "".join(text.split()).upper().removeprefix("0X").replace("-", "").replace(":", "")
    for digit in digits:
        if digit not in "0123456789ABCDEF":
            raise InputError(f"{text.strip()[:60]!r} is not hexadecimal: it holds {digit!r}")
    return digits


@dataclass(frozen=True)
class Bits:
    """A message's bits as text, with "-" for each absent one. A range of bits includes its `last`."""

    text: str = "-" * LONG

    @classmethod
    def from_hex(cls, text: str) -> "Bits":
        """Reads an ID or a message. The number of digits tells at which bit they start."""
        digits = hex_digits(text)
        shown = text.strip()[:60]
        if len(digits) not in _FIRST_BIT_BY_DIGITS:
            raise InputError(f"{shown!r} has {len(digits)} hex digits; expected 15, 22, 28, 30 or 36, or 23, 51 or 63")
        first = _FIRST_BIT_BY_DIGITS[len(digits)]
        return cls().put(first, first + 4 * len(digits) - 1, int(digits, 16))

    def has(self, first: int, last: int) -> bool:
        return "-" not in self.span(first, last)

    def span(self, first: int, last: int) -> str:
        return self.text[first - 1 : last]

    def get(self, first: int, last: int | None = None) -> int:
        """Returns these bits, or this one bit, as a number."""
        return int(self.span(first, last or first), 2)

    def put(self, first: int, last: int, value: int) -> "Bits":
        """Returns a copy in which these bits hold the value."""
        width = last - first + 1
        if not 0 <= value < 1 << width:
            raise ValueError(f"{value} does not fit bits {first}-{last}")
        return Bits(f"{self.text[: first - 1]}{value:0{width}b}{self.text[last:]}")

    def cut(self, last: int) -> "Bits":
        """Returns a copy in which all bits after `last` are absent."""
        return Bits(self.text[:last].ljust(LONG, "-"))

    def hex(self, first: int = 1, last: int | None = None) -> str:
        """Returns these bits in hex, aligned to the right. By default they are the whole message."""
        last = last or len(self.text.rstrip("-"))
        digits = (last - first + 4) // 4
        return f"{self.get(first, last):0{digits}X}"
