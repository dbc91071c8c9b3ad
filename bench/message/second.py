"""Decodes the second-generation message of T.018."""

from dataclasses import dataclass

from bench.message import second_bch, second_fields
from bench.message.bch import moffset
from bench.message.bits import Bits
from bench.message.message import Field, Message
from bench.message.readers import Spec, Value
from bench.message.second_fields import CANCELLATION_FIELD, KINDS, RETURN_LINK_FIELD
from bench.message.second_layout import (
    ALL_BITS,
    DATA_BITS,
    LATITUDE,
    LONGITUDE,
    SELF_TEST_FRONT,
    STEPS_PER_DEGREE,
    CoordinateField,
    binary_digits,
    bits_of_id,
    has_id_mark,
    id_of,
)

_ID_DIGITS = 23
_DIGITS = (_ID_DIGITS, 51, 63)
_BAUDOT_SPACE = "100100"
_JUSTIFIED = {2: ("left", 94), 3: ("right", 130)}  # by kind of vessel ID, with the first bit of the character there
_SYSTEM_TEST = 7  # a kind of vessel ID
_GALILEO = 1


@dataclass(frozen=True)
class SecondMessage(Message):
    """A message of T.018. It has only one BCH code, whose result stands in `bch1_ok`."""

    generation = 2

    @property
    def country_code(self) -> int:
        return self.bits.get(31, 40)

    @property
    def rotating(self) -> bool:
        """Always false, since the position is whole whatever the rotating field."""
        return False

    def as_json(self) -> dict[str, object]:
        entries = super().as_json()
        del entries["bch1_ok"]
        del entries["bch2_ok"]
        short_id = self.hex_id[:15]
        return entries | {
            "hex_id_15": short_id,
            "moffset": moffset(short_id),
            "bch_ok": self.bch1_ok,
            "cancellation": self.cancellation,
        }


def is_second_generation(digits: str) -> bool:
    """Returns whether these hex digits are of the second generation.

    Most show it by their number. A 15-hex ID shows it by a protocol code that the first generation has reserved.
    """
    if len(digits) == 15:
        return has_id_mark(digits)
    return len(digits) in _DIGITS


def _bch_ok(bits: Bits) -> bool | None:
    if not bits.has(1, ALL_BITS):
        return None
    return second_bch.check_bits(bits.get(1, DATA_BITS)) == bits.get(DATA_BITS + 1, ALL_BITS)


def _is_plausible(bits: Bits) -> bool:
    """Returns whether the BCH, the spare bits and the country code look as in a real message."""
    spare_bits_alike = len(set(bits.span(141, 154))) == 1
    return _bch_ok(bits) is not False and spare_bits_alike and bits.get(31, 40) < 1000


class _SecondDecoder:
    """Collects the fields of a second-generation message or ID, with its errors and remarks."""

    def __init__(self, digits: str) -> None:
        self.fields: list[Field] = []
        self.errors: list[str] = []
        self.remarks: list[str] = []
        self.self_test: bool | None = None
        self.is_whole = len(digits) > _ID_DIGITS
        if self.is_whole:
            self.bits = self._bits_of_message(digits)
        else:
            self.bits = bits_of_id(digits)
            if not has_id_mark(digits):
                self.errors.append("a 23-hex ID must start with a 1, and have 101 in its bits 12–14")

    def _bits_of_message(self, digits: str) -> Bits:
        """Returns the bits without the two that fill up the hex digits, and reads those two."""
        text = binary_digits(digits)
        bits = Bits(text[2:].ljust(ALL_BITS, "-"))
        shifted = Bits(text[:-2].ljust(ALL_BITS, "-"))
        if text.endswith("00") and not _is_plausible(bits) and _is_plausible(shifted):
            self.remarks.append("it is padded on the right, where T.018 puts two bits in front; it is read so")
            return shifted
        front = int(text[:2], 2)
        self.self_test = front == SELF_TEST_FRONT
        if front not in (0, SELF_TEST_FRONT):
            self.errors.append("the two bits in front must be 00, or 10 for a self-test")
        return bits

    def _add(self, first: int, last: int, label: str, value: Value, key: str = "", valid: bool = True) -> None:
        self.fields.append(Field(first, last, label, self.bits.span(first, last), value, key, valid))

    def _read(self, *specs: Spec) -> None:
        for spec in specs:
            if not self.bits.has(spec.first, spec.last):
                continue
            try:
                value = spec.read(self.bits.span(spec.first, spec.last))
            except ValueError as error:
                self.errors.append(f"{spec.label.lower()} (bits {spec.first}–{spec.last}) {error}")
                self._add(spec.first, spec.last, spec.label, None, spec.key, valid=False)
            else:
                self._add(spec.first, spec.last, spec.label, value, spec.key)

    def read_identity(self) -> None:
        """Reads the fields that the ID is made of."""
        self._read(*second_fields.IDENTITY, second_fields.VESSEL_TYPE)
        vessel_type = self.bits.get(91, 93)
        if vessel_type in second_fields.VESSEL_IDS:
            _, specs = second_fields.VESSEL_IDS[vessel_type]
            self._read(*specs)
        if vessel_type in _JUSTIFIED and self.bits.has(94, 135):
            side, first = _JUSTIFIED[vessel_type]
            is_blank = self.bits.span(94, 135) == _BAUDOT_SPACE * 7
            if self.bits.span(first, first + 5) == _BAUDOT_SPACE and not is_blank:
                self.remarks.append(f"T.018 wants the vessel ID {side}-justified")
        if vessel_type == _SYSTEM_TEST and not self.bits.get(43):
            self.errors.append("the vessel ID for system testing needs the test protocol")

    def _read_coordinate(self, field: CoordinateField) -> tuple[float | None, bool]:
        """Returns one coordinate, and whether it has its default."""
        label = field.name.capitalize()
        negative = self.bits.get(field.flag)
        count = self.bits.get(field.flag + 1, field.last)
        if count == field.default:
            meaning = "default"
            if negative:
                meaning = "no means of a position"
            self._add(field.flag, field.last, label, meaning)
            return None, True
        if count > field.most_degrees * STEPS_PER_DEGREE:
            self._add(field.flag, field.last, label, None, valid=False)
            self.errors.append(f"the {field.name} reads {count / STEPS_PER_DEGREE:.4f}°, above {field.most_degrees}°")
            return None, False
        if negative:
            count = -count
        degrees = count / STEPS_PER_DEGREE
        self._add(field.flag, field.last, label, f"{degrees:.5f}°")
        return degrees, False

    def read_position(self) -> tuple[tuple[float, float] | None, bool]:
        """Returns the position if there is one, and whether both coordinates have their defaults."""
        latitude, latitude_is_default = self._read_coordinate(LATITUDE)
        longitude, longitude_is_default = self._read_coordinate(LONGITUDE)
        if latitude is None or longitude is None:
            return None, latitude_is_default and longitude_is_default
        return (latitude, longitude), False

    def read_kind_and_rotating_field(self) -> int:
        """Reads bits 138 to 202, and returns the number of the rotating field."""
        bits = self.bits
        number = bits.get(155, 158)
        self._read(second_fields.BEACON_TYPE, second_fields.FIELD_NUMBER, *second_fields.ROTATING.get(number, ()))
        spare_bit = "0" if number == CANCELLATION_FIELD else "1"
        self._read(second_fields.fixed(141, 154, spare_bit))
        if number not in second_fields.ROTATING:
            self.errors.append(f"rotating field {number} is spare")
        has_galileo_reply = bits.get(167, 169) == _GALILEO and bits.get(170) == 1
        if number == RETURN_LINK_FIELD and bits.get(170, 191) and not has_galileo_reply:
            self.errors.append("bits 170–191 must be zeros, unless a reply has come from Galileo")
        if KINDS.get(bits.get(138, 140)) == "elt-dt" and bits.get(42):
            self.errors.append("an ELT(DT) has no return link")
        return number

    def check_bch(self) -> bool | None:
        """Returns whether the check bits are right, or None if they are absent."""
        ok = _bch_ok(self.bits)
        if ok is None:
            return None
        self._add(DATA_BITS + 1, ALL_BITS, "BCH", "right" if ok else "WRONG")
        if not ok:
            self.errors.insert(0, "the BCH is wrong")
            if wrong := second_bch.wrong_bits(self.bits.get(1, ALL_BITS)):
                self.remarks.append(f"the BCH would hold with bit {', '.join(map(str, wrong))} inverted")
        return ok


def decode_second(digits: str) -> SecondMessage:
    """Decodes an ID of 15 or 23 hex digits, or a message of 51 without its BCH or 63 with it."""
    decoder = _SecondDecoder(digits)
    decoder.read_identity()
    position = None
    default_position = False
    rotating_field = None
    if decoder.is_whole:
        position, default_position = decoder.read_position()
        rotating_field = decoder.read_kind_and_rotating_field()
    bch_ok = decoder.check_bch()
    protocol = "second-generation"
    if decoder.bits.get(43):
        protocol = "second-generation-test"
    return SecondMessage(
        bits=decoder.bits,
        hex_id=id_of(decoder.bits),
        protocol=protocol,
        family=None,
        self_test=decoder.self_test,
        bch1_ok=bch_ok,
        bch2_ok=None,
        position=position,
        default_position=default_position,
        cancellation=rotating_field == CANCELLATION_FIELD,
        fields=tuple(sorted(decoder.fields, key=lambda field: field.first)),
        errors=tuple(decoder.errors),
        remarks=tuple(decoder.remarks),
    )
