"""How a field's bits become its value, in the ways that both generations of message share."""

from collections.abc import Callable
from dataclasses import dataclass

Value = str | int | bool | None
Reader = Callable[[str], Value]


@dataclass(frozen=True)
class Spec:
    """Where a field stands. `read` turns its bits into its value, or raises ValueError with what is wrong."""

    key: str
    label: str
    first: int
    last: int
    read: Reader = str


# The modified Baudot code of T.001 Annex A, with six bits to a character.
BAUDOT = dict(
    zip(
        bytes.fromhex("38332E3230362B252C3A3E292726232D3D2A34213C2F393735312418170D1D19100A01151C0C03"),
        "ABCDEFGHIJKLMNOPQRSTUVWXYZ -/0123456789",
        strict=True,
    )
)
_BAUDOT_CODES = {character: code for code, character in BAUDOT.items()}


def characters(bits: str, width: int = 6) -> str:
    """Reads Baudot characters. With a width of five, the leading 1 that every letter has is left out."""
    text = ""
    for start in range(0, len(bits), width):
        code = int(bits[start : start + width].rjust(6, "1"), 2)
        if code not in BAUDOT:
            raise ValueError("holds a code that is no Baudot character")
        text += BAUDOT[code]
    return text


def letter_bits(letters: str) -> int:
    """Encodes letters in five bits each, as an operator's designator is sent."""
    value = 0
    for letter in letters:
        value = (value << 5) | (_BAUDOT_CODES[letter] & 0b11111)
    return value


def read_letters(bits: str, width: int = 5) -> str:
    text = characters(bits, width)
    if not text.isalpha():
        raise ValueError(f"reads {text!r}; expected three letters")
    return text


def read_characters(bits: str) -> str:
    return characters(bits).strip()


def read_hex(bits: str) -> str:
    digits = (len(bits) + 3) // 4
    return f"{int(bits, 2):0{digits}X}"


def read_flag(bits: str) -> bool:
    return bits == "1"
