"""Each protocol's name and fields (T.001 Annex A), as tables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise

from bench.message.bits import Bits
from bench.message.tracking import BAND_TOPS_M, CANCELLATION

RLS_TEST_ID = "193BFCE031BFDFF"  # T.007 A.3.8.8

Value = str | int | bool | None
Reader = Callable[[str], Value]


@dataclass(frozen=True)
class Spec:
    """`read` turns the field's bits into its value, or raises ValueError with what is wrong."""

    key: str
    label: str
    first: int
    last: int
    read: Reader = str


BAUDOT = dict(
    zip(
        bytes.fromhex("38332E3230362B252C3A3E292726232D3D2A34213C2F393735312418170D1D19100A01151C0C03"),
        "ABCDEFGHIJKLMNOPQRSTUVWXYZ -/0123456789",
        strict=True,
    )
)


def characters(bits: str, width: int = 6) -> str:
    codes = [int(bits[i : i + width].rjust(6, "1"), 2) for i in range(0, len(bits), width)]
    if any(code not in BAUDOT for code in codes):
        raise ValueError("holds a code that is no Baudot character")
    return "".join(BAUDOT[code] for code in codes)


def letter_bits(letters: str) -> int:
    """Five bits each, as an operator's designator is sent."""
    codes = {character: code for code, character in BAUDOT.items()}
    return int("".join(f"{codes[letter] & 31:05b}" for letter in letters), 2)


def _text(bits: str) -> str:
    return characters(bits).strip()


def _letters(width: int) -> Reader:
    def read(bits: str) -> str:
        text = characters(bits, width)
        if not text.isalpha():
            raise ValueError(f"reads {text!r}; expected three letters")
        return text

    return read


def _call_sign(bits: str) -> str:
    digits = [int(bits[i : i + 4], 2) for i in range(24, 36, 4)]
    if max(digits) > 10:
        raise ValueError("holds a digit above 9")
    return (characters(bits[:24]) + "".join("0123456789 "[d] for d in digits)).strip()


def _number(least: int = 0, most: int | None = None, plus: int = 0) -> Reader:
    def read(bits: str) -> int:
        value = int(bits, 2)
        top = most or (1 << len(bits)) - 1
        if not least <= value <= top:
            raise ValueError(f"reads {value}; expected {least} to {top}")
        return value + plus

    return read


def _mmsi(bits: str) -> str:
    return f"{_number(most=999_999)(bits):06}"


def _hex(bits: str) -> str:
    return f"{int(bits, 2):0{(len(bits) + 3) // 4}X}"


def _flag(bits: str) -> bool:
    return bits == "1"


def _choice(*names: str | None) -> Reader:
    def read(bits: str) -> str:
        name = dict(enumerate(names)).get(int(bits, 2))
        if name is None:
            raise ValueError(f"reads {bits}, which is not assigned")
        return name

    return read


def _fixed(first: int, pattern: str) -> Spec:
    def read(bits: str) -> str:
        if bits != pattern:
            raise ValueError(f"read {bits}; expected {pattern}")
        return bits

    return Spec("", "Fixed bits", first, first + len(pattern) - 1, read)


def _altitude(bits: str) -> str | None:
    tops = BAND_TOPS_M
    bands = [f"over {low} m, up to {top} m" for low, top in pairwise(tops)]
    return [f"up to {tops[0]} m", *bands, f"over {tops[-1]} m", None][int(bits, 2)]


def _other_emergency(bits: str) -> str:
    if bits[3] == "1":
        raise ValueError("has its spare bit set")
    named = [n for n, bit in zip(("fire", "medical help", "disabled"), bits, strict=False) if bit == "1"]
    return ", ".join(named) or "unspecified"


def _serial(first: int, last: int, least: int = 1) -> Spec:
    return Spec("serial_number", "Serial number", first, last, _number(least))


def _tac(first: int, plus: int = 0) -> Spec:
    return Spec("tac", "Type-approval certificate", first, first + 9, _number(1, plus=plus))


def _address(first: int) -> Spec:
    return Spec("aircraft_address", "Aircraft address", first, first + 23, _hex)


def _operator(first: int, width: int = 5, key: str = "operator") -> Spec:
    return Spec(key, "Operator designator", first, first + 3 * width - 1, _letters(width))


def _national(first: int, last: int, key: str = "national_use") -> Spec:
    return Spec(key, "National use", first, last)


def _mmsi_digits(first: int) -> Spec:
    return Spec("mmsi_digits", "MMSI, last six digits", first, first + 19, _mmsi)


def _source(bit: int) -> Spec:
    return Spec("position_source", "Position source", bit, bit, _choice("external", "internal"))


def _homer(bit: int) -> Spec:
    return Spec("homer", "121.5 MHz homer", bit, bit, _flag)


_BEACON_NUMBER = Spec("beacon_number", "Beacon number", 76, 81, _text)
_DEVICE = Spec("locating_device", "Locating device", 84, 85, _choice("none", "121.5 MHz", "SART", "other"))
_MARITIME_CODES = _choice(
    *("unspecified", "fire or explosion", "flooding", "collision", "grounding", "listing", "sinking"),
    *("disabled and adrift", "abandoning ship"),
)
_USER: Mapping[int, tuple[str, list[Spec]]] = {
    0: ("orbitography", [Spec("orbitography_data", "Orbitography data", 40, 85, _hex)]),
    1: (
        "aviation",
        [
            Spec("registration", "Aircraft registration", 40, 81, _text),
            Spec("beacon_number", "ELT number", 82, 83, _number()),
        ],
    ),
    2: (
        "maritime",
        [Spec("ship_id", "MMSI digits or call sign", 40, 75, _text), _BEACON_NUMBER, _fixed(82, "00")],
    ),
    4: ("national-user", [_national(40, 85)]),
    5: ("reserved", []),
    6: (
        "call-sign",
        [Spec("call_sign", "Radio call sign", 40, 75, _call_sign), _BEACON_NUMBER, _fixed(82, "00")],
    ),
    7: ("test", [_national(40, 85)]),
}
_PLAIN_SERIAL = [_serial(44, 63, least=0), _national(64, 73)]
_SERIAL_USER: Mapping[int, tuple[str, list[Spec]]] = {
    0: ("elt-serial", _PLAIN_SERIAL),
    1: ("elt-operator", [_operator(44, 6), _serial(62, 73)]),
    2: ("epirb-float-free", _PLAIN_SERIAL),
    3: ("elt-address", [_address(44), Spec("beacon_number", "ELT number", 68, 73, _number())]),
    4: ("epirb-serial", _PLAIN_SERIAL),
    6: ("plb-serial", _PLAIN_SERIAL),
}
_TAC_SERIAL = [_tac(41), _serial(51, 64)]
_NATIONAL_SERIAL = [_serial(41, 58, least=0)]
_LOCATION: Mapping[int, tuple[str, list[Spec]]] = {
    2: ("standard-epirb-mmsi", [_mmsi_digits(41), Spec("beacon_number", "Beacon number", 61, 64, _number())]),
    3: ("standard-elt-address", [_address(41)]),
    4: ("standard-elt-serial", _TAC_SERIAL),
    5: ("standard-elt-operator", [_operator(41), _serial(56, 64)]),
    6: ("standard-epirb-serial", _TAC_SERIAL),
    7: ("standard-plb-serial", _TAC_SERIAL),
    8: ("national-elt", _NATIONAL_SERIAL),
    10: ("national-epirb", _NATIONAL_SERIAL),
    11: ("national-plb", _NATIONAL_SERIAL),
    12: ("standard-ship-security", [_mmsi_digits(41), _fixed(61, "0000")]),
    14: ("standard-test", [Spec("test_data", "Test data", 41, 64, _hex)]),
    15: ("national-test", _NATIONAL_SERIAL),
}
_RLS_KINDS = (("elt", 2000), ("epirb", 1000), ("plb", 3000), ("test", 0))
_RLS_PDF2 = [
    _source(107),
    _homer(108),
    Spec("rlm_accepted", "Replies accepted", 109, 110, _choice(None, "manual", "automatic", "both")),
    Spec("rlm_type1_received", "Type-1 reply received", 111, 111, _flag),
    Spec("rlm_type2_received", "Type-2 reply received", 112, 112, _flag),
    Spec("rls_provider", "Return-link provider", 113, 114, _choice(None, "Galileo", "GLONASS", "BDS")),
]
_ELT_DT_IDS: Mapping[int, tuple[str, list[Spec]]] = {
    0: ("address", [_address(43)]),
    1: ("operator", [_operator(43), _serial(58, 66)]),
    2: ("serial", [_tac(43), _serial(53, 66)]),
    3: ("reserved", []),
}
_AGES = _choice("rotating field follows", "over 60 s, or default", "2 s to 60 s", "up to 2 s")
_ELT_DT_PDF2 = [
    Spec("activation", "Latest trigger", 107, 108, _choice("manual", "own sensor", "external")),
    Spec("altitude", "Altitude", 109, 112, _altitude),
    Spec("position_age", "Position age", 113, 114, _AGES),
]
_ROTATING = [
    Spec("rotating_field", "Rotating field", 115, 117, _choice("operator designator")),
    _operator(118, key="rotating_operator"),
]


@dataclass(frozen=True)
class Protocol:
    name: str
    specs: list[Spec]
    family: str | None = None  # the key to its position fields, if it has any
    offsets: bool = True  # False where other data take the place of the position offsets
    cancellation: bool = False


def _is(bits: Bits, first: int, pattern: str) -> bool:
    return bits.span(first, first + len(pattern) - 1) == pattern


def _user(bits: Bits) -> Protocol:
    code = bits.get(37, 39)
    long = _is(bits, 25, "1")
    if code == 3:
        name, specs = _SERIAL_USER.get(bits.get(40, 42), ("spare", []))
        specs = [
            Spec("", "Serial type", 40, 42),
            Spec("", "Certificate flag", 43, 43, _flag),
            *specs,
            _tac(74) if bits.get(43) else _national(74, 83, "national_use_2"),
        ]
    else:
        name, specs = _USER[code]
    if code in (0, 4, 5):
        rest = [_national(107, 132 if long else 112, "national_use_2")] if code == 4 else []
        return Protocol(name, [*specs, *rest])
    if code != 7:
        specs = [*specs, _DEVICE]
    if long:
        return Protocol(f"user-location-{name}", [*specs, _source(107)], "user-location")
    maritime = code in (2, 6) or name.startswith("epirb")
    emergency = Spec("emergency", "Emergency", 109, 112, _MARITIME_CODES if maritime else _other_emergency)
    tail = [
        Spec("", "Emergency code entered", 107, 107, _flag),
        Spec("activation", "Activation", 108, 108, _choice("manual", "manual or automatic")),
        emergency if _is(bits, 107, "1") and code != 7 else _national(109, 112, "national_use_3"),
    ]
    return Protocol(f"user-{name}", [*specs, *tail])


def _rls(bits: Bits) -> Protocol:
    kind, plus = _RLS_KINDS[bits.get(41, 42)]
    if _is(bits, 43, "1111"):
        types = _choice("first EPIRB", "second EPIRB", "PLB", "test")
        # 999, the certificate number of test beacons before the MMSI form existed, begins with its marker.
        legacy = bits.get(43, 52) == 999
        identity = [_fixed(43, "1111"), _mmsi_digits(47), *([_tac(43, plus), _serial(53, 66, 0)] * legacy)]
        kind = "epirb" if kind == "elt" and not legacy else kind
    else:
        types = _choice("ELT", "EPIRB", "PLB", "test")
        identity = [_tac(43, plus), _serial(53, 66)]
    specs = [Spec("beacon_type", "Beacon type", 41, 42, types), *identity, *_RLS_PDF2]
    return Protocol(f"rls-{kind}", specs, "rls")


def _elt_dt(bits: Bits) -> Protocol:
    name, identity = _ELT_DT_IDS[bits.get(41, 42)]
    if len(set(bits.span(43, 66))) == 1:
        name = "test"
        identity = [Spec("test_data", "Test pattern", 43, 66, _hex)]
    name = f"elt-dt-{name}"
    specs = [Spec("", "Identity type", 41, 42), *identity]
    if _is(bits, *CANCELLATION[0]):
        return Protocol(name, [*specs, *(_fixed(*part) for part in CANCELLATION)], "elt-dt", False, True)
    rotating = _is(bits, 113, "00")
    return Protocol(name, [*specs, *_ELT_DT_PDF2, *(_ROTATING * rotating)], "elt-dt", not rotating)


def _location(bits: Bits) -> Protocol:
    code = bits.get(37, 40)
    if code in (9, 13):
        return _elt_dt(bits) if code == 9 else _rls(bits)
    if code not in _LOCATION:
        return Protocol("spare", [])
    name, specs = _LOCATION[code]
    if name.startswith("standard"):
        homer = _fixed(112, "0") if code == 12 else _homer(112)
        return Protocol(name, [*specs, _fixed(107, "1101"), _source(111), homer], "standard")
    offsets = not _is(bits, 110, "0")
    pdf2 = [_fixed(107, "110"), Spec("", "Offsets follow", 110, 110, _flag), _source(111), _homer(112)]
    return Protocol(name, [*specs, *pdf2, _national(127 if offsets else 113, 132)], "national", offsets)


def identify(bits: Bits) -> Protocol:
    return _user(bits) if bits.get(26) else _location(bits)


def family_of(name: str) -> str | None:
    """The key to a named protocol's position fields, if it has any."""
    families = ("user-location", "standard", "national", "rls", "elt-dt")
    return next((family for family in families if name.startswith(family) and name != "national-user"), None)


def names() -> list[str]:
    """Every protocol that a beacon may be coded with."""
    user = [name for name, _ in (*_USER.values(), *_SERIAL_USER.values())]
    user = [name for name in user if name not in ("orbitography", "national-user", "reserved")]
    return [
        *(f"{form}-{name}" for form in ("user", "user-location") for name in user),
        "national-user",
        *(name for name, _ in _LOCATION.values()),
        *(f"rls-{kind}" for kind, _ in _RLS_KINDS),
        *(f"elt-dt-{kind}" for kind in ("address", "operator", "serial", "test")),
    ]
