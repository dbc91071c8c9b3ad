"""Hex digits to a checked message. The bits are reported as sent: BCH correction is only advice."""

from functools import lru_cache

from bench.message.bch import BCH1, BCH2, Code
from bench.message.bits import BIT_SYNC, FRAME_SYNC, LONG, SELF_TEST_SYNC, SHORT, Bits, hex_digits
from bench.message.message import Field
from bench.message.message import Message as Message
from bench.message.position import AXES, PositionAxis
from bench.message.protocols import Protocol, identify
from bench.message.readers import Spec, Value
from bench.message.second import decode_second, is_second_generation

_FRAME_SYNC_NAMES = {FRAME_SYNC: "operation", SELF_TEST_SYNC: "self-test"}
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}


def _correct_or_wrong(correct: bool) -> str:
    return "correct" if correct else "wrong"


def _coarse_text(axis: PositionAxis, bits: Bits) -> str:
    if axis.is_default(bits):
        return "default"
    seconds = axis.coarse_s(bits)
    hemisphere = _HEMISPHERES[axis.name][bits.get(axis.flag)]
    return f"{seconds // 3600}°{seconds // 60 % 60:02}′ {hemisphere}"


def _offset_text(offset_s: int | None) -> str:
    if offset_s is None:
        return "default"
    sign = "−" if offset_s < 0 else "+"
    minutes, seconds = divmod(abs(offset_s), 60)
    return f"{sign}{minutes}′{seconds:02}″"


class _Decoder:
    """Collects the fields of a first-generation message, with its errors and remarks."""

    def __init__(self, bits: Bits) -> None:
        self.fields: list[Field] = []
        self.errors: list[str] = []
        self.remarks: list[str] = []
        self.bits = self._without_padding(bits)

    def _without_padding(self, bits: Bits) -> Bits:
        """Cuts off the zeros or ones with which a receiver fills a message of 112 bits up to 144."""
        after_short = bits.span(113, LONG)
        if bits.span(25, 25) == "0":
            if after_short.strip("-") not in ("", "0" * 32, "1" * 32):
                self.errors.append("the format flag says short, but data follow bit 112")
            return bits.cut(SHORT)
        if bits.has(25, SHORT) and len(set(after_short)) == 1 and not BCH2.ok(bits):
            self.remarks.append("PDF-2 is absent: the long message ends at bit 112")
            return bits.cut(SHORT)
        return bits

    def _add(self, first: int, last: int, label: str, value: Value, key: str = "", valid: bool = True) -> None:
        self.fields.append(Field(first, last, label, self.bits.span(first, last), value, key, valid))

    def _read(self, spec: Spec) -> None:
        if not self.bits.has(spec.first, spec.last):
            return
        try:
            value = spec.read(self.bits.span(spec.first, spec.last))
        except ValueError as error:
            self.errors.append(f"{spec.label} (bits {spec.first}–{spec.last}) {error}")
            self._add(spec.first, spec.last, spec.label, None, spec.key, valid=False)
        else:
            self._add(spec.first, spec.last, spec.label, value, spec.key)

    def read_sync(self) -> bool | None:
        """Reads bits 1 to 24. Returns whether the frame sync is the self-test's, or None if they are absent."""
        if not self.bits.has(1, 24):
            return None
        bit_sync_ok = self.bits.get(1, 15) == BIT_SYNC
        frame_sync = self.bits.get(16, 24)
        self._add(1, 15, "Bit sync", _correct_or_wrong(bit_sync_ok))
        self._add(16, 24, "Frame sync", _FRAME_SYNC_NAMES.get(frame_sync, "wrong"))
        if not bit_sync_ok:
            self.errors.append("the bit sync is wrong")
        if frame_sync not in _FRAME_SYNC_NAMES:
            self.errors.append("the frame sync is wrong")
        return frame_sync == SELF_TEST_SYNC

    def read_protocol(self, protocol: Protocol) -> None:
        """Reads the flags, the country, and the protocol's fields other than the position."""
        bits = self.bits
        withdrawn = _is_short_location(bits)
        if withdrawn:
            self.remarks.append("a short location message: this format is withdrawn")
        if protocol.name.endswith(("spare", "reserved")):
            self.errors.append("the protocol code is not assigned")
        if bits.has(25, 25):
            self._add(25, 25, "Format flag", ("short", "long")[bits.get(25)], "format")
        self._add(27, 36, "Country code", bits.get(27, 36), "country_code")
        if bits.get(26):
            self._add(26, 26, "Protocol flag", "user")
            self._add(37, 39, "Protocol", protocol.name)
        else:
            self._add(26, 26, "Protocol flag", "location")
            self._add(37, 40, "Protocol", protocol.name)
        for spec in protocol.specs:
            if spec.first <= BCH1.last or not withdrawn:
                self._read(spec)

    def check_bch(self, name: str, code: Code) -> bool | None:
        """Returns whether the code's check bits are right, or None if they are absent."""
        ok = code.ok(self.bits)
        if ok is None:
            return None
        self._add(code.first_check, code.last, name, _correct_or_wrong(ok))
        if not ok:
            self.errors.append(f"{name} is wrong")
            if wrong := code.wrong_bits(self.bits):
                self.remarks.append(f"{name} would hold with bit {', '.join(map(str, wrong))} inverted")
        return ok

    def _read_axis(self, axis: PositionAxis, offsets: bool) -> tuple[float | None, bool]:
        """Returns one coordinate, and whether all its bits have their defaults."""
        offset_span = None
        if offsets and axis.offset_span and self.bits.has(*axis.offset_span):
            offset_span = axis.offset_span
        coarse_is_default = axis.is_default(self.bits)
        offset_is_default = False
        offset_s = None
        degrees = None
        coarse_text = "invalid"
        offset_text = "invalid"
        try:
            coarse_text = _coarse_text(axis, self.bits)
            if offset_span:
                offset_s = axis.offset_s(self.bits)
            offset_text = _offset_text(offset_s)
            offset_is_default = offset_s is None
            if not coarse_is_default:
                degrees = axis.read(self.bits, with_offset=bool(offset_span))
        except ValueError as error:
            self.errors.append(str(error))
        label = axis.name.capitalize()
        self._add(axis.flag, axis.last, label, coarse_text, valid=coarse_is_default or degrees is not None)
        if offset_span:
            self._add(*offset_span, f"{label} offset", offset_text)
            if coarse_is_default and not offset_is_default:
                self.remarks.append(f"the {axis.name} has its default, but its offset has not")
        return degrees, coarse_is_default and offset_is_default

    def read_position(self, protocol: Protocol) -> tuple[tuple[float, float] | None, bool]:
        """Returns the position if there is one, and whether all its bits have their defaults."""
        if protocol.family is None or protocol.cancellation:
            return None, False
        latitude_axis, longitude_axis = AXES[protocol.family]
        if not self.bits.has(latitude_axis.flag, longitude_axis.last):
            return None, False
        latitude, latitude_is_default = self._read_axis(latitude_axis, protocol.offsets)
        longitude, longitude_is_default = self._read_axis(longitude_axis, protocol.offsets)
        if latitude is None or longitude is None:
            return None, latitude_is_default and longitude_is_default
        return (latitude, longitude), False


def _is_short_location(bits: Bits) -> bool:
    return bits.span(25, 26) == "00"


def _hex_id(bits: Bits, protocol: Protocol) -> str:
    """Returns the 15-hex ID, which is bits 26 to 85 with the default position."""
    if protocol.family:
        for axis in AXES[protocol.family]:
            bits = axis.write(bits, None)
    return bits.hex(26, 85)


@lru_cache(maxsize=512)
def decode(text: str) -> Message:
    """Decodes 15, 22, 28, 30 or 36 hex digits, or of the second generation 23, 51 or 63, in any case and spacing."""
    digits = hex_digits(text)
    if is_second_generation(digits):
        return decode_second(digits)
    decoder = _Decoder(Bits.from_hex(text))
    protocol = identify(decoder.bits)
    self_test = decoder.read_sync()
    decoder.read_protocol(protocol)
    position, default_position = decoder.read_position(protocol)
    bch1_ok = decoder.check_bch("BCH-1", BCH1)
    bch2_ok = None
    if protocol.name != "orbitography":
        bch2_ok = decoder.check_bch("BCH-2", BCH2)
    return Message(
        bits=decoder.bits,
        hex_id=_hex_id(decoder.bits, protocol),
        protocol=protocol.name,
        family=protocol.family,
        self_test=self_test,
        bch1_ok=bch1_ok,
        bch2_ok=bch2_ok,
        position=position,
        default_position=default_position,
        cancellation=protocol.cancellation,
        fields=tuple(sorted(decoder.fields, key=lambda field: field.first)),
        errors=tuple(decoder.errors),
        remarks=tuple(decoder.remarks),
    )


def message_faults(text: str, hex_id: str, self_test: bool = False) -> list[str]:
    """Returns the ways in which a burst's message is not what the beacon with this ID must send."""
    message = decode(text)
    faults = list(message.errors)
    if message.hex_id != hex_id:
        faults.append(f"the ID is {message.hex_id}, not {hex_id}")
    if self_test and message.self_test is False:
        faults.append("it has the frame sync of operation")
    if not self_test and message.self_test:
        faults.append("it has the frame sync of a self-test")
    if message.bch1_ok is None:
        faults.append("it is only an ID")
    elif message.bits.get(25) and not message.bits.has(113, LONG) and not self_test:
        faults.append("the long message ends at bit 112")
    elif _is_short_location(message.bits):
        faults.append("it is a short location message")
    return faults
