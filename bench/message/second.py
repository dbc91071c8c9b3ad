"""The second-generation message of T.018: decoding and encoding. In hex, two bits stand before bit 1."""

from dataclasses import dataclass
from fractions import Fraction

from bench.message import second_bch, second_fields
from bench.message.bch import moffset
from bench.message.bits import Bits
from bench.message.message import Field, Message
from bench.message.protocols import Spec
from bench.message.second_fields import CANCELLATION_FIELD, KINDS, TRIGGER_CODES

DATA_BITS = 202
ALL_BITS = 250
ID_DIGITS = 23
DIGITS = (23, 51, 63)
_SELF_TEST = 0b10
_SPACE = 0b100100
_JUSTIFIED = {2: ("left", 94), 3: ("right", 130)}  # by kind of vessel ID, with the first bit of the character there
_ID_PARTS = ((31, 40), (1, 30), (43, 43), (91, 137))  # after a 1, and with 101 after the first
_STEPS = 32768  # of a degree
# The hemisphere's bit, the last bit, the greatest value, and the default.
_AXES = {"latitude": (44, 66, 90, 0b1111111_000001111100000), "longitude": (67, 90, 180, 0b11111111_111110000011111)}


@dataclass(frozen=True)
class SecondMessage(Message):
    generation = 2

    @property
    def country_code(self) -> int:
        return self.bits.get(31, 40)

    @property
    def rotating(self) -> bool:
        """Its position is whole, whatever the rotating field."""
        return False

    def as_json(self) -> dict[str, object]:
        own = {key: value for key, value in super().as_json().items() if key not in ("bch1_ok", "bch2_ok")}
        short = self.hex_id[:15]
        return own | {
            "hex_id_15": short,
            "moffset": moffset(short),
            "bch_ok": self.bch1_ok,
            "cancellation": self.cancellation,
        }


def is_second_generation(digits: str) -> bool:
    """A 15-hex ID shows it by a protocol code that the first generation has reserved."""
    return len(digits) in DIGITS or (len(digits) == 15 and _has_the_mark(f"{int(digits, 16):060b}"))


def _has_the_mark(text: str) -> bool:
    return text[0] + text[11:14] == "1101"


def _from_id(text: str) -> Bits:
    bits = ["-"] * ALL_BITS
    rest = (text[1:11] + text[14:]).ljust(88, "-")
    for first, last in _ID_PARTS:
        bits[first - 1 : last] = rest[: last - first + 1]
        rest = rest[last - first + 1 :]
    return Bits("".join(bits))


def _id_of(bits: Bits) -> str:
    country, *rest = (bits.span(*part) for part in _ID_PARTS)
    text = f"1{country}101{''.join(rest)}".rstrip("-")
    return f"{int(text, 2):0{len(text) // 4}X}"


def _bch_ok(bits: Bits) -> bool | None:
    if not bits.has(1, ALL_BITS):
        return None
    return second_bch.check_bits(bits.get(1, DATA_BITS)) == bits.get(DATA_BITS + 1, ALL_BITS)


def _is_plausible(bits: Bits) -> bool:
    return _bch_ok(bits) is not False and len(set(bits.span(141, 154))) == 1 and bits.get(31, 40) < 1000


class _Reader:
    def __init__(self, bits: Bits) -> None:
        self.bits = bits
        self.fields = list[Field]()
        self.errors = list[str]()

    def read(self, *specs: Spec) -> None:
        for spec in specs:
            if self.bits.has(spec.first, spec.last):
                sent = self.bits.span(spec.first, spec.last)
                try:
                    self.fields.append(Field(spec.first, spec.last, spec.label, sent, spec.read(sent), spec.key))
                except ValueError as error:
                    self.fields.append(Field(spec.first, spec.last, spec.label, sent, None, spec.key, valid=False))
                    self.errors.append(f"{spec.label.lower()} (bits {spec.first}–{spec.last}) {error}")

    def degrees(self, name: str) -> tuple[float | None, bool]:
        """The coordinate, and whether it has its default."""
        flag, last, most, default = _AXES[name]
        count = self.bits.get(flag + 1, last)
        negative = self.bits.get(flag)
        value = None if count > most * _STEPS else (-count if negative else count) / _STEPS
        text = ("no means of a position" if negative else "default") if count == default else f"{value or 0:.5f}°"
        valid = value is not None or count == default
        self.fields.append(
            Field(flag, last, name.capitalize(), self.bits.span(flag, last), text if valid else None, "", valid)
        )
        if not valid:
            self.errors.append(f"the {name} reads {count / _STEPS:.4f}°, above {most}°")
        return value, count == default

    def rest(self) -> None:
        bits = self.bits
        field = self.bits.get(155, 158)
        self.read(second_fields.BEACON_TYPE, second_fields.FIELD_NUMBER, *second_fields.ROTATING.get(field, ()))
        self.read(second_fields.fixed(141, 154, "0" if field == CANCELLATION_FIELD else "1"))
        if field not in second_fields.ROTATING:
            self.errors.append(f"rotating field {field} is spare")
        if field == 2 and bits.get(170, 191) and (bits.get(167, 169) != 1 or not bits.get(170)):
            self.errors.append("bits 170–191 must be zeros, unless a reply has come from Galileo")
        if KINDS.get(bits.get(138, 140)) == "elt-dt" and bits.get(42):
            self.errors.append("an ELT(DT) has no return link")
        self.read(Spec("", "BCH", DATA_BITS + 1, ALL_BITS, lambda sent: "right" if _bch_ok(bits) else "WRONG"))


def decode_second(digits: str) -> SecondMessage:
    text = f"{int(digits, 16):0{4 * len(digits)}b}"
    remarks = []
    self_test = None
    whole = len(digits) > ID_DIGITS
    bits = Bits(text[2:].ljust(ALL_BITS, "-")) if whole else _from_id(text)
    reader = _Reader(bits)
    if not whole and not _has_the_mark(text):
        reader.errors.append("a 23-hex ID must start with a 1, and have 101 in its bits 12–14")
    elif whole:
        shifted = Bits(text[:-2].ljust(ALL_BITS, "-"))
        if text.endswith("00") and not _is_plausible(bits) and _is_plausible(shifted):
            bits = reader.bits = shifted
            remarks.append("it is padded on the right, where T.018 puts two bits in front; it is read so")
        else:
            self_test = int(text[:2], 2) == _SELF_TEST
            reader.errors += ["the two bits in front must be 00, or 10 for a self-test"] if text[1] == "1" else []
    reader.read(*second_fields.IDENTITY, second_fields.VESSEL_TYPE)
    reader.read(*second_fields.VESSEL_IDS.get(bits.get(91, 93), ("", []))[1])
    if bits.get(91, 93) in _JUSTIFIED and bits.has(94, 135):
        side, first = _JUSTIFIED[bits.get(91, 93)]
        if bits.get(first, first + 5) == _SPACE and bits.span(94, 135) != f"{_SPACE:06b}" * 7:
            remarks.append(f"T.018 wants the vessel ID {side}-justified")
    if bits.get(91, 93) == 7 and not bits.get(43):
        reader.errors.append("the vessel ID for system testing needs the test protocol")
    position = None
    default = False
    if whole:
        (latitude, no_latitude), (longitude, no_longitude) = map(reader.degrees, _AXES)
        position = None if latitude is None or longitude is None else (latitude, longitude)
        default = no_latitude and no_longitude
        reader.rest()
    if (bch_ok := _bch_ok(bits)) is False:
        reader.errors.insert(0, "the BCH is wrong")
        if wrong := second_bch.wrong_bits(bits.get(1, ALL_BITS)):
            remarks.append(f"the BCH would hold with bit {', '.join(map(str, wrong))} inverted")
    return SecondMessage(
        bits,
        _id_of(bits),
        "second-generation-test" if bits.get(43) else "second-generation",
        None,
        self_test,
        bch_ok,
        None,
        position,
        default,
        whole and bits.get(155, 158) == CANCELLATION_FIELD,
        tuple(sorted(reader.fields, key=lambda field: field.first)),
        tuple(reader.errors),
        tuple(remarks),
    )


@dataclass(frozen=True)
class Content:
    """What a message says beside its ID."""

    kind: str = "plb"
    homer: bool = False
    rls: bool = False
    position: tuple[float, float] | None = None
    altitude_m: float | None = None
    field: int = 0
    trigger: str = "manual"
    hours: int = 0  # since activation
    fix_utc_s: int | None = None  # of the day
    self_test: bool = False


def _rotating(bits: Bits, content: Content) -> Bits:
    fixed = content.position is not None
    altitude = (
        1023 if content.altitude_m is None or not fixed else min(max(round((content.altitude_m + 400) / 16), 0), 1022)
    )
    fix = 0 if not fixed else 1 if altitude == 1023 else 2
    match content.field:
        case 0:
            bits = (
                bits.put(159, 164, min(content.hours, 63)).put(165, 175, 0 if fixed else 2047).put(176, 185, altitude)
            )
            bits = bits.put(186, 193, 0x01 if fixed else 0xFF).put(194, 195, list(TRIGGER_CODES).index(content.trigger))
            return bits.put(196, 198, 5).put(199, 200, fix)
        case 1:
            bits = bits.put(159, 175, 2**17 - 1 if content.fix_utc_s is None else content.fix_utc_s).put(
                176, 185, altitude
            )
            return bits.put(186, 189, TRIGGER_CODES[content.trigger]).put(190, 191, fix).put(192, 193, 2)
        case 2:
            return bits.put(161, 161, 1).put(167, 169, 1)
        case 4:
            return bits.put(159, 161, 1)
        case 15:
            return bits.put(141, 154, 0).put(159, 200, 2**42 - 1).put(201, 202, 2 if content.trigger == "manual" else 1)
    return bits


def encode_second(hex_id: str, content: Content) -> str:
    """63 hex digits, from a 23-hex ID."""
    bits = Bits(_from_id(f"{int(hex_id, 16):092b}").text.replace("-", "0"))
    bits = (
        bits.put(41, 41, content.homer).put(42, 42, content.rls).put(141, 154, 2**14 - 1).put(155, 158, content.field)
    )
    bits = bits.put(138, 140, {name: code for code, name in KINDS.items()}[content.kind])
    for (flag, last, _, default), degrees in zip(_AXES.values(), content.position or (None, None), strict=True):
        count = default if degrees is None else int(abs(Fraction(degrees)) * _STEPS + Fraction(1, 2))
        bits = bits.put(flag, flag, degrees is not None and degrees < 0).put(flag + 1, last, count)
    data = _rotating(bits, content).get(1, DATA_BITS)
    front = _SELF_TEST if content.self_test else 0
    return f"{(front << DATA_BITS | data) << ALL_BITS - DATA_BITS | second_bch.check_bits(data):063X}"
