"""Each protocol's name and fields (T.001 Annex A), as tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from bench.message.bits import Bits
from bench.message.readers import Reader, Spec, characters, read_characters, read_flag, read_hex, read_letters
from bench.message.tracking import BAND_TOPS_M, CANCELLATION, NO_ALTITUDE

RLS_TEST_ID = "193BFCE031BFDFF"  # T.007 A.3.8.8


def _call_sign(bits: str) -> str:
    """Reads four Baudot characters and three decimal digits, of which the value 10 is a blank."""
    digits = [int(bits[start : start + 4], 2) for start in range(24, 36, 4)]
    if max(digits) > 10:
        raise ValueError("holds a digit above 9")
    ending = "".join("0123456789 "[digit] for digit in digits)
    return (characters(bits[:24]) + ending).strip()


def _number(least: int = 0, most: int | None = None, plus: int = 0) -> Reader:
    """Returns a reader that checks a number's range, and then adds `plus`."""

    def read(bits: str) -> int:
        value = int(bits, 2)
        top = most or (1 << len(bits)) - 1
        if not least <= value <= top:
            raise ValueError(f"reads {value}; expected {least} to {top}")
        return value + plus

    return read


def _mmsi(bits: str) -> str:
    return f"{_number(most=999_999)(bits):06}"


def _choice(*names: str | None) -> Reader:
    """Returns a reader that names each code, from 0 on. None stands for a code that is not assigned."""
    name_by_code = dict(enumerate(names))

    def read(bits: str) -> str:
        name = name_by_code.get(int(bits, 2))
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
    band = int(bits, 2)
    if band == NO_ALTITUDE:
        return None
    if band == 0:
        return f"up to {BAND_TOPS_M[0]} m"
    if band == len(BAND_TOPS_M):
        return f"over {BAND_TOPS_M[-1]} m"
    return f"over {BAND_TOPS_M[band - 1]} m, up to {BAND_TOPS_M[band]} m"


def _other_emergency(bits: str) -> str:
    """Reads the emergency code of a beacon that is not maritime, which has one bit for each kind."""
    if bits[3] == "1":
        raise ValueError("has its spare bit set")
    kinds = ("fire", "medical help", "disabled")
    named = [kind for kind, bit in zip(kinds, bits, strict=False) if bit == "1"]
    return ", ".join(named) or "unspecified"


def _serial(first: int, last: int, least: int = 1) -> Spec:
    return Spec("serial_number", "Serial number", first, last, _number(least))


def _tac(first: int, plus: int = 0) -> Spec:
    return Spec("tac", "Type-approval certificate", first, first + 9, _number(1, plus=plus))


def _address(first: int) -> Spec:
    return Spec("aircraft_address", "Aircraft address", first, first + 23, read_hex)


def _operator(first: int, width: int = 5, key: str = "operator") -> Spec:
    return Spec(key, "Operator designator", first, first + 3 * width - 1, partial(read_letters, width=width))


def _national(first: int, last: int, key: str = "national_use") -> Spec:
    return Spec(key, "National use", first, last)


def _mmsi_digits(first: int) -> Spec:
    return Spec("mmsi_digits", "MMSI, last six digits", first, first + 19, _mmsi)


def _source(bit: int) -> Spec:
    return Spec("position_source", "Position source", bit, bit, _choice("external", "internal"))


def _homer(bit: int) -> Spec:
    return Spec("homer", "121.5 MHz homer", bit, bit, read_flag)


_BEACON_NUMBER = Spec("beacon_number", "Beacon number", 76, 81, read_characters)
_DEVICE = Spec("locating_device", "Locating device", 84, 85, _choice("none", "121.5 MHz", "SART", "other"))
_MARITIME_CODES = _choice(
    "unspecified",
    "fire or explosion",
    "flooding",
    "collision",
    "grounding",
    "listing",
    "sinking",
    "disabled and adrift",
    "abandoning ship",
)
# The user protocols by their code in bits 37-39. Code 3 stands for all the serial ones.
_USER: Mapping[int, tuple[str, list[Spec]]] = {
    0: ("orbitography", [Spec("orbitography_data", "Orbitography data", 40, 85, read_hex)]),
    1: (
        "aviation",
        [
            Spec("registration", "Aircraft registration", 40, 81, read_characters),
            Spec("beacon_number", "ELT number", 82, 83, _number()),
        ],
    ),
    2: (
        "maritime",
        [Spec("ship_id", "MMSI digits or call sign", 40, 75, read_characters), _BEACON_NUMBER, _fixed(82, "00")],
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
# The serial user protocols by their type in bits 40-42.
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
# The location protocols by their code in bits 37-40. Codes 9 and 13, the ELT(DT) and RLS, have functions below.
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
    14: ("standard-test", [Spec("test_data", "Test data", 41, 64, read_hex)]),
    15: ("national-test", _NATIONAL_SERIAL),
}
# By bits 41-42: the kind of beacon, and what is added to its truncated certificate number.
_RLS_KINDS = (("elt", 2000), ("epirb", 1000), ("plb", 3000), ("test", 0))
_RLS_PDF2 = [
    _source(107),
    _homer(108),
    Spec("rlm_accepted", "Replies accepted", 109, 110, _choice(None, "manual", "automatic", "both")),
    Spec("rlm_type1_received", "Type-1 reply received", 111, 111, read_flag),
    Spec("rlm_type2_received", "Type-2 reply received", 112, 112, read_flag),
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
    """A message's protocol, with its fields other than the flags, the country and the position."""

    name: str
    specs: list[Spec]
    family: str | None = None  # the key to its position fields, if it has any
    offsets: bool = True  # False where other data take the place of the position offsets
    cancellation: bool = False


def _is(bits: Bits, first: int, pattern: str) -> bool:
    """Returns whether the bits from `first` on were sent, and match the pattern."""
    return bits.span(first, first + len(pattern) - 1) == pattern


def _serial_user(bits: Bits) -> tuple[str, list[Spec]]:
    name, identity = _SERIAL_USER.get(bits.get(40, 42), ("spare", []))
    specs = [Spec("", "Serial type", 40, 42), Spec("", "Certificate flag", 43, 43, read_flag), *identity]
    if bits.get(43):
        specs.append(_tac(74))
    else:
        specs.append(_national(74, 83, "national_use_2"))
    return name, specs


def _short_user_ending(bits: Bits, name: str) -> list[Spec]:
    """Returns the fields in bits 107 to 112 of a short message."""
    specs = [
        Spec("", "Emergency code entered", 107, 107, read_flag),
        Spec("activation", "Activation", 108, 108, _choice("manual", "manual or automatic")),
    ]
    if name == "test" or not _is(bits, 107, "1"):
        specs.append(_national(109, 112, "national_use_3"))
    elif name in ("maritime", "call-sign") or name.startswith("epirb"):
        specs.append(Spec("emergency", "Emergency", 109, 112, _MARITIME_CODES))
    else:
        specs.append(Spec("emergency", "Emergency", 109, 112, _other_emergency))
    return specs


def _user(bits: Bits) -> Protocol:
    code = bits.get(37, 39)
    long = _is(bits, 25, "1")
    if code == 3:
        name, specs = _serial_user(bits)
    else:
        name, specs = _USER[code]
    if name in ("orbitography", "reserved"):
        return Protocol(name, specs)
    if name == "national-user":
        last = 132 if long else 112
        return Protocol(name, [*specs, _national(107, last, "national_use_2")])
    if name != "test":
        specs = [*specs, _DEVICE]
    if long:
        return Protocol(f"user-location-{name}", [*specs, _source(107)], "user-location")
    return Protocol(f"user-{name}", [*specs, *_short_user_ending(bits, name)])


def _rls(bits: Bits) -> Protocol:
    kind, plus = _RLS_KINDS[bits.get(41, 42)]
    has_mmsi = _is(bits, 43, "1111")
    if has_mmsi:
        types = _choice("first EPIRB", "second EPIRB", "PLB", "test")
        identity = [_fixed(43, "1111"), _mmsi_digits(47)]
        # 999, the certificate number of test beacons before the MMSI form existed, begins with that form's marker.
        if bits.get(43, 52) == 999:
            identity += [_tac(43, plus), _serial(53, 66, least=0)]
        elif kind == "elt":  # with an MMSI, this code means a ship's first EPIRB
            kind = "epirb"
    else:
        types = _choice("ELT", "EPIRB", "PLB", "test")
        identity = [_tac(43, plus), _serial(53, 66)]
    specs = [Spec("beacon_type", "Beacon type", 41, 42, types), *identity, *_RLS_PDF2]
    return Protocol(f"rls-{kind}", specs, "rls")


def _elt_dt(bits: Bits) -> Protocol:
    kind, identity = _ELT_DT_IDS[bits.get(41, 42)]
    if len(set(bits.span(43, 66))) == 1:  # all zeros or all ones
        kind = "test"
        identity = [Spec("test_data", "Test pattern", 43, 66, read_hex)]
    name = f"elt-dt-{kind}"
    specs = [Spec("", "Identity type", 41, 42), *identity]
    if _is(bits, *CANCELLATION[0]):
        specs += [_fixed(first, pattern) for first, pattern in CANCELLATION]
        return Protocol(name, specs, "elt-dt", offsets=False, cancellation=True)
    specs += _ELT_DT_PDF2
    if _is(bits, 113, "00"):
        return Protocol(name, specs + _ROTATING, "elt-dt", offsets=False)
    return Protocol(name, specs, "elt-dt")


def _standard_location(name: str, identity: list[Spec]) -> Protocol:
    specs = [*identity, _fixed(107, "1101"), _source(111)]
    if name == "standard-ship-security":
        specs.append(_fixed(112, "0"))
    else:
        specs.append(_homer(112))
    return Protocol(name, specs, "standard")


def _national_location(bits: Bits, name: str, identity: list[Spec]) -> Protocol:
    specs = [*identity, _fixed(107, "110"), Spec("", "Offsets follow", 110, 110, read_flag), _source(111), _homer(112)]
    if _is(bits, 110, "0"):
        return Protocol(name, [*specs, _national(113, 132)], "national", offsets=False)
    return Protocol(name, [*specs, _national(127, 132)], "national")


def _location(bits: Bits) -> Protocol:
    code = bits.get(37, 40)
    if code == 9:
        return _elt_dt(bits)
    if code == 13:
        return _rls(bits)
    if code not in _LOCATION:
        return Protocol("spare", [])
    name, identity = _LOCATION[code]
    if family_of(name) == "standard":
        return _standard_location(name, identity)
    return _national_location(bits, name, identity)


def identify(bits: Bits) -> Protocol:
    """Returns the protocol that a message or an ID is coded with."""
    if bits.get(26):
        return _user(bits)
    return _location(bits)


def family_of(name: str) -> str | None:
    """Returns the key to a named protocol's position fields, or None if it has none."""
    if name == "national-user":
        return None
    for family in ("user-location", "standard", "national", "rls", "elt-dt"):
        if name.startswith(family):
            return family
    return None


def names() -> list[str]:
    """Returns the name of every protocol that a beacon may be coded with."""
    user_kinds = []
    for name, _ in (*_USER.values(), *_SERIAL_USER.values()):
        if name not in ("orbitography", "national-user", "reserved"):
            user_kinds.append(name)
    return [
        *(f"user-{kind}" for kind in user_kinds),
        *(f"user-location-{kind}" for kind in user_kinds),
        "national-user",
        *(name for name, _ in _LOCATION.values()),
        *(f"rls-{kind}" for kind, _ in _RLS_KINDS),
        *(f"elt-dt-{kind}" for kind in ("address", "operator", "serial", "test")),
    ]
