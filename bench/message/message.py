"""A message that has been decoded: its fields, and what is wrong with it."""

from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from runpy import run_path
from typing import ClassVar

from bench.message.bch import moffset
from bench.message.bits import Bits
from bench.message.protocols import Value
from bench.message.tracking import FRESH, OLD


@dataclass(frozen=True)
class Field:
    first: int
    last: int
    label: str
    bits: str
    value: Value
    key: str = ""
    valid: bool = True


@dataclass(frozen=True)
class Message:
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
        return next((field.value for field in self.fields if field.key == key), None)

    @property
    def rotating(self) -> bool:
        """Whether an ELT(DT) sends other data in place of its position's offsets."""
        return self.value("rotating_field") is not None

    @property
    def fine_position(self) -> tuple[float, float] | None:
        return None if self.rotating else self.position

    @property
    def present_position(self) -> tuple[float, float] | None:
        """One that an ELT(DT) calls old may be from anywhere."""
        return None if self.family == "elt-dt" and self.bits.span(113, 114) == f"{OLD:02b}" else self.fine_position

    @property
    def has_fix(self) -> bool:
        """An ELT(DT) keeps its last position from one activation to the next, so only a fresh one shows a fix."""
        return self.position is not None and (self.family != "elt-dt" or self.bits.span(113, 114) == f"{FRESH:02b}")

    def valid(self, first: int, last: int) -> bool:
        """Whether the fields that start within these bits hold values that T.001 allows."""
        return all(field.valid for field in self.fields if first <= field.first <= last)

    def as_json(self) -> dict[str, object]:
        latitude, longitude = self.position or (None, None)
        return {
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
            **{field.key: field.value for field in self.fields if field.key},
            **({"cancellation": self.cancellation} if self.family == "elt-dt" else {}),
            **({"moffset": moffset(self.hex_id)} if self.family == "rls" else {}),
            "valid": not self.errors,
            "remarks": [*self.errors, *self.remarks],
        }

    def table(self) -> list[tuple[str, str, str, str]]:
        """(bit numbers, field, bits, meaning), as laboratories print a message."""
        rows = []
        for field in self.fields:
            meaning = {True: "yes", False: "no"}[field.value] if isinstance(field.value, bool) else field.value
            if field.label == "Country code":
                meaning = f"{meaning} ({country_name(self.country_code) or 'not allocated'})"
            numbers = f"{field.first}–{field.last}" if field.last > field.first else str(field.first)
            rows.append((numbers, field.label, field.bits, "" if meaning in (None, field.bits) else str(meaning)))
        return rows


@cache
def _countries() -> dict[int, tuple[str, str]]:
    """The ITU's maritime identification digits, which AIS shares."""
    # Only the table's own file is run: importing the whole package would double the time of t007 decode.
    package = find_spec("pyais")
    assert package and package.origin
    table: dict[int, tuple[str, str]] = run_path(str(Path(package.origin).with_name("constants.py")))["COUNTRY_MAPPING"]
    return table


def country_name(code: int) -> str | None:
    return _countries().get(code, (None, None))[1]
