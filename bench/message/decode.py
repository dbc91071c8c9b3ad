"""Hex digits to a checked message. The bits are reported as sent: BCH correction is only advice."""

from functools import lru_cache

from bench.message.bch import BCH1, BCH2
from bench.message.bits import BIT_SYNC, FRAME_SYNC, LONG, SELF_TEST_SYNC, SHORT, Bits, hex_digits
from bench.message.message import Field
from bench.message.message import Message as Message
from bench.message.position import AXES, Axis
from bench.message.protocols import Protocol, Spec, Value, identify
from bench.message.second import decode_second, is_second_generation


def _angle(seconds: int) -> str:
    return f"{seconds // 3600}°{seconds // 60 % 60:02}′"


class _Decoder:
    def __init__(self, bits: Bits) -> None:
        self.fields: list[Field] = []
        self.errors: list[str] = []
        self.remarks: list[str] = []
        self.bits = self._without_padding(bits)

    def _without_padding(self, bits: Bits) -> Bits:
        if bits.span(25, 25) == "0":
            if bits.span(113, LONG).strip("-") not in ("", "0" * 32, "1" * 32):
                self.errors.append("the format flag says short, but data follow bit 112")
            return bits.cut(SHORT)
        if bits.has(25, SHORT) and len(set(bits.span(113, LONG))) == 1 and not BCH2.ok(bits):
            self.remarks.append("PDF-2 is absent: the long message ends at bit 112")
            return bits.cut(SHORT)
        return bits

    def add(self, first: int, last: int, label: str, value: Value, key: str = "", valid: bool = True) -> None:
        self.fields.append(Field(first, last, label, self.bits.span(first, last), value, key, valid))

    def read(self, spec: Spec) -> None:
        if not self.bits.has(spec.first, spec.last):
            return
        try:
            value = spec.read(self.bits.span(spec.first, spec.last))
            valid = True
        except ValueError as error:
            value = None
            valid = False
            self.errors.append(f"{spec.label} (bits {spec.first}–{spec.last}) {error}")
        self.add(spec.first, spec.last, spec.label, value, spec.key, valid)

    def sync(self) -> bool | None:
        """Whether the frame sync is the self-test's."""
        if not self.bits.has(1, 24):
            return None
        good = self.bits.get(1, 15) == BIT_SYNC
        mode = {FRAME_SYNC: "operation", SELF_TEST_SYNC: "self-test"}.get(self.bits.get(16, 24))
        self.add(1, 15, "Bit sync", "correct" if good else "wrong")
        self.add(16, 24, "Frame sync", mode or "wrong")
        self.errors += ["the bit sync is wrong"] * (not good) + ["the frame sync is wrong"] * (not mode)
        return mode == "self-test"

    def bch(self, protocol: Protocol) -> tuple[bool | None, bool | None]:
        results = BCH1.ok(self.bits), None if protocol.name == "orbitography" else BCH2.ok(self.bits)
        for name, code, ok in zip(("BCH-1", "BCH-2"), (BCH1, BCH2), results, strict=True):
            if ok is not None:
                self.add(code.first_check, code.last, name, "correct" if ok else "wrong")
            if ok is False:
                self.errors.append(f"{name} is wrong")
                if wrong := code.wrong_bits(self.bits):
                    self.remarks.append(f"{name} would hold with bit {', '.join(map(str, wrong))} inverted")
        return results

    def axis(self, axis: Axis, offsets: bool) -> tuple[float | None, bool]:
        """The coordinate, and whether all its bits have their defaults."""
        label = axis.name.capitalize()
        span = axis.offset_span
        span = span if span and offsets and self.bits.has(*span) else None
        default = axis.is_default(self.bits)
        degrees = None
        coarse = "invalid"
        offset = "invalid"
        try:
            hemisphere = ("NS" if axis.name == "latitude" else "EW")[self.bits.get(axis.flag)]
            coarse = "default" if default else f"{_angle(axis.coarse_s(self.bits))} {hemisphere}"
            s = axis.offset_s(self.bits) if span else None
            offset = "default" if s is None else f"{'−' if s < 0 else '+'}{abs(s) // 60}′{abs(s) % 60:02}″"
            degrees = None if default else axis.read(self.bits, bool(span))
        except ValueError as error:
            self.errors.append(str(error))
        self.add(axis.flag, axis.last, label, coarse, valid=default or degrees is not None)
        if span:
            self.add(*span, f"{label} offset", offset)
            if default and offset != "default":
                self.remarks.append(f"the {axis.name} has its default, but its offset has not")
        return degrees, default and offset == "default"

    def position(self, protocol: Protocol) -> tuple[tuple[float, float] | None, bool]:
        if protocol.family is None or protocol.cancellation:
            return None, False
        axes = AXES[protocol.family]
        if not self.bits.has(axes[0].flag, axes[1].last):
            return None, False
        (lat, lat_default), (lon, lon_default) = (self.axis(axis, protocol.offsets) for axis in axes)
        return None if lat is None or lon is None else (lat, lon), lat_default and lon_default


@lru_cache(maxsize=512)
def decode(text: str) -> Message:
    """Takes 15, 22, 28, 30 or 36 hex digits, or of the second generation 23, 51 or 63; in any case and spacing."""
    if is_second_generation(digits := hex_digits(text)):
        return decode_second(digits)
    decoder = _Decoder(Bits.from_hex(text))
    bits = decoder.bits
    protocol = identify(bits)
    self_test = decoder.sync()
    withdrawn = bits.span(25, 26) == "00"
    if withdrawn:
        decoder.remarks.append("a short location message: this format is withdrawn")
    if protocol.name.endswith(("spare", "reserved")):
        decoder.errors.append("the protocol code is not assigned")
    if bits.has(25, 25):
        decoder.add(25, 25, "Format flag", "long" if bits.get(25) else "short", "format")
    decoder.add(26, 26, "Protocol flag", "user" if bits.get(26) else "location")
    decoder.add(27, 36, "Country code", bits.get(27, 36))
    decoder.add(37, 39 if bits.get(26) else 40, "Protocol", protocol.name)
    for spec in protocol.specs:
        if not (withdrawn and spec.first > 106):
            decoder.read(spec)
    position, default = decoder.position(protocol)
    bch1_ok, bch2_ok = decoder.bch(protocol)
    identity = bits
    for axis in AXES.get(protocol.family or "", ()):
        identity = axis.write(identity, None)
    return Message(
        bits,
        identity.hex(26, 85),
        protocol.name,
        protocol.family,
        self_test,
        bch1_ok,
        bch2_ok,
        position,
        default,
        protocol.cancellation,
        tuple(sorted(decoder.fields, key=lambda field: field.first)),
        tuple(decoder.errors),
        tuple(decoder.remarks),
    )


def message_faults(text: str, hex_id: str, self_test: bool = False) -> list[str]:
    """Why a burst's message is not what the beacon with this ID must send; empty if it is."""
    message = decode(text)
    faults = list(message.errors)
    if message.hex_id != hex_id:
        faults.append(f"the ID is {message.hex_id}, not {hex_id}")
    if message.self_test is (not self_test):
        faults.append(f"it has the frame sync of {'operation' if self_test else 'a self-test'}")
    if message.bch1_ok is None:
        faults.append("it is only an ID")
    elif message.bits.get(25) and not message.bits.has(113, LONG) and not self_test:
        faults.append("the long message ends at bit 112")
    elif message.bits.span(25, 26) == "00":
        faults.append("it is a short location message")
    return faults
