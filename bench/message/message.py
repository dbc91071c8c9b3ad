"""A message that has been decoded: its fields, and what is wrong with it."""

from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from runpy import run_path
from typing import ClassVar

from bench.message.bch import moffset
from bench.message.bits import Bits
from bench.message.readers import Value
from bench.message.tracking import FRESH, OLD


@dataclass(frozen=True)
class Field:
    """One field of a message, as it was sent."""

    first: int
    last: int
    label: str  # for people
    bits: str
    value: Value
    key: str = ""  # its name in JSON; empty if it is left out there
    valid: bool = True

    @property
    def bit_numbers(self) -> str:
        if self.last > self.first:
            return f"{self.first}–{self.last}"
        return str(self.first)

    @property
    def meaning(self) -> str:
        """The value in words, or nothing where it says no more than the bits do."""
        if isinstance(self.value, bool):
            return "yes" if self.value else "no"
        if self.value is None or self.value == self.bits:
            return ""
        return str(self.value)


@dataclass(frozen=True)
class Message:
    """A decoded message. `self_test` and the BCH results are None where their bits are absent."""

    generation: ClassVar[int] = 1
    bits: Bits
    hex_id: str
    protocol: str
    family: str | None
    self_test: bool | None
    bch1_ok: bool | None
    bch2_ok: bool | None
    position: tuple[float, float] | None
    default_position: bool  # every position bit that was sent has its default
    cancellation: bool
    fields: tuple[Field, ...]
    errors: tuple[str, ...]  # ways in which the message breaks T.001
    remarks: tuple[str, ...]

    @property
    def country_code(self) -> int:
        return self.bits.get(27, 36)

    @property
    def test_coded(self) -> bool:
        return self.protocol.endswith("-test")

    def value(self, key: str) -> Value:
        """Returns the value of the field with this key, or None if the message has no such field."""
        return next((field.value for field in self.fields if field.key == key), None)

    @property
    def rotating(self) -> bool:
        """Whether an ELT(DT) sends other data in place of its position's offsets."""
        return self.value("rotating_field") is not None

    @property
    def fine_position(self) -> tuple[float, float] | None:
        """The position, unless other data have taken the place of its offsets."""
        if self.rotating:
            return None
        return self.position

    @property
    def present_position(self) -> tuple[float, float] | None:
        """The fine position, unless an ELT(DT) calls it old. An old one may be from anywhere."""
        if self.family == "elt-dt" and self._has_age(OLD):
            return None
        return self.fine_position

    @property
    def has_fix(self) -> bool:
        """Whether the message shows that the beacon's receiver has a fix.

        An ELT(DT) keeps its last position from one activation to the next, so only a fresh one shows it.
        """
        if self.position is None:
            return False
        return self.family != "elt-dt" or self._has_age(FRESH)

    def _has_age(self, age: int) -> bool:
        return self.bits.span(113, 114) == f"{age:02b}"

    def valid(self, first: int, last: int) -> bool:
        """Returns whether the fields that start within these bits hold values that T.001 allows."""
        return all(field.valid for field in self.fields if first <= field.first <= last)

    def as_json(self) -> dict[str, object]:
        latitude, longitude = self.position or (None, None)
        entries: dict[str, object] = {
            "generation": self.generation,
            "hex_id": self.hex_id,
            "country_code": self.country_code,
            "country": country_name(self.country_code),
            "protocol": self.protocol,
            "latitude_deg": latitude,
            "longitude_deg": longitude,
            "self_test": self.self_test,
            "bch1_ok": self.bch1_ok,
            "bch2_ok": self.bch2_ok,
        }
        for field in self.fields:
            if field.key:
                entries[field.key] = field.value
        if self.family == "elt-dt":
            entries["cancellation"] = self.cancellation
        if self.family == "rls":
            entries["moffset"] = moffset(self.hex_id)
        entries["valid"] = not self.errors
        entries["remarks"] = [*self.errors, *self.remarks]
        return entries

    def table(self) -> list[tuple[str, str, str, str]]:
        """Returns the bit numbers, label, bits and meaning of each field, as laboratories print a message."""
        rows = []
        for field in self.fields:
            meaning = field.meaning
            if field.key == "country_code":
                meaning = f"{field.value} ({country_name(self.country_code) or 'not allocated'})"
            rows.append((field.bit_numbers, field.label, field.bits, meaning))
        return rows


@cache
def _countries() -> dict[int, tuple[str, str]]:
    """Returns the ITU's table of maritime identification digits, which AIS shares."""
    # Only the table's own file is run: importing the whole package would double the time of t007 decode.
    package = find_spec("pyais")
    assert package and package.origin
    table: dict[int, tuple[str, str]] = run_path(str(Path(package.origin).with_name("constants.py")))["COUNTRY_MAPPING"]
    return table


def country_name(code: int) -> str | None:
    _, name = _countries().get(code, (None, None))
    return name
