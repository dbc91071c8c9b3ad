"""The fields of a second-generation message (T.018 Tables 3.1 to 3.9), as tables."""

from collections.abc import Callable

from bench.message.readers import Reader, Spec, Value, read_characters, read_flag, read_hex, read_letters

KINDS = {0: "elt", 1: "epirb", 2: "plb", 3: "elt-dt", 7: "system"}
TRIGGER_CODES = {"manual": 0b0001, "sensor": 0b0100, "avionics": 0b1000}
RETURN_LINK_FIELD = 2
CANCELLATION_FIELD = 15
_DOP_TOPS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 30, 50)


def _number(
    most: int | None = None, none: int | None = None, least: int = 0, then: Callable[[int], Value] = int
) -> Reader:
    """Returns a reader that checks a number's range, and converts it with `then`. The code `none` means no value."""

    def read(bits: str) -> Value:
        value = int(bits, 2)
        if value == none:
            return None
        too_large = most is not None and value > most
        if value < least or too_large:
            raise ValueError(f"reads {value}; expected {least} to {most}")
        return then(value)

    return read


def _named(names: dict[int, str | None]) -> Reader:
    """Returns a reader that names these codes. All others are spare."""

    def read(bits: str) -> Value:
        code = int(bits, 2)
        if code not in names:
            raise ValueError(f"reads {bits}, which is spare")
        return names[code]

    return read


def _flag(key: str, label: str, bit: int) -> Spec:
    return Spec(key, label, bit, bit, read_flag)


def fixed(first: int, last: int, bit: str) -> Spec:
    """Returns the field of spare bits that must all be `bit`."""
    expected = {"0": "zeros", "1": "ones"}[bit]

    def read(bits: str) -> Value:
        if set(bits) != {bit}:
            raise ValueError(f"must be all {expected}")
        return None

    return Spec("", "Spare bits", first, last, read)


def _operator_or_none(bits: str) -> Value:
    if int(bits, 2) == 0:
        return None
    return read_letters(bits)


def _time_of_day(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def _question_and_answer(slot: int, first: int) -> list[Spec]:
    return [
        Spec(f"question_{slot}", f"Question {slot}", first, first + 6, _number()),
        Spec(f"answer_{slot}", f"Answer {slot}", first + 7, first + 10, _number()),
    ]


IDENTITY = [
    Spec("tac", "Type-approval certificate", 1, 16, _number()),
    Spec("serial", "Serial number", 17, 30, _number()),
    Spec("country_code", "Country code", 31, 40, _number(999)),
    _flag("homer", "Homer", 41),
    _flag("rls", "Return link", 42),
    _flag("test_protocol", "Test protocol", 43),
]
VESSEL_IDS: dict[int, tuple[str, list[Spec]]] = {
    0: ("none", [Spec("", "No vessel ID, or national use", 94, 137, read_hex)]),
    1: (
        "mmsi",
        [
            Spec("mmsi", "MMSI", 94, 123, _number(999_999_999, none=111_111)),
            Spec("ais_digits", "Last digits of the AIS identity", 124, 137, _number(9999, none=10922)),
        ],
    ),
    2: ("call sign", [Spec("call_sign", "Radio call sign", 94, 135, read_characters), fixed(136, 137, "0")]),
    3: (
        "registration",
        [Spec("registration", "Aircraft registration", 94, 135, read_characters), fixed(136, 137, "0")],
    ),
    4: (
        "aircraft address",
        [
            Spec("aircraft_address", "Aircraft address", 94, 117, read_hex),
            Spec("operator", "Operator designator", 118, 132, _operator_or_none),
            fixed(133, 137, "0"),
        ],
    ),
    5: (
        "operator",
        [
            Spec("operator", "Operator designator", 94, 108, read_letters),
            Spec("operator_serial", "The operator's serial number", 109, 120, _number(4095, least=1)),
            fixed(121, 137, "1"),
        ],
    ),
    7: ("system test", [Spec("", "For system testing", 94, 137, read_hex)]),
}
_VESSEL_ID_NAMES = _named({code: name for code, (name, _) in VESSEL_IDS.items()})
VESSEL_TYPE = Spec("vessel_id_type", "Kind of vessel ID", 91, 93, _VESSEL_ID_NAMES)
BEACON_TYPE = Spec("beacon_type", "Kind of beacon", 138, 140, _named(dict(KINDS)))

_DOP = _named({**{code: f"up to {top}" for code, top in enumerate(_DOP_TOPS)}, 14: "over 50", 15: None})
_BATTERY = _named({**{code: f"up to {top} %" for code, top in enumerate((5, 10, 25, 50, 75, 100))}, 7: None})
_FIX = _named({0: "none", 1: "2D", 2: "3D"})
_PROVIDER = _named({1: "Galileo", 2: "GLONASS", 3: "BDS"})
_ALTITUDE = Spec("altitude_m", "Altitude, m", 176, 185, _number(none=1023, then=lambda code: 16 * code - 400))
_TIME = _number(86400, none=2**17 - 1, then=_time_of_day)
ROTATING: dict[int, list[Spec]] = {
    0: [
        Spec("hours_since_activation", "Hours since activation", 159, 164, _number()),
        Spec("minutes_since_fix", "Minutes since the fix", 165, 175, _number(none=2047)),
        _ALTITUDE,
        Spec("hdop", "HDOP", 186, 189, _DOP),
        Spec("vdop", "VDOP", 190, 193, _DOP),
        Spec("activation", "Activation", 194, 195, _named({0: "manual", 1: "sensor", 2: "external"})),
        Spec("battery", "Battery", 196, 198, _BATTERY),
        Spec("fix", "Fix", 199, 200, _FIX),
        fixed(201, 202, "0"),
    ],
    1: [
        Spec("fix_utc", "Time of the fix", 159, 175, _TIME),
        _ALTITUDE,
        Spec("activation", "Latest trigger", 186, 189, _named({code: name for name, code in TRIGGER_CODES.items()})),
        Spec("fix", "Fix", 190, 191, _FIX),
        Spec("battery", "Battery", 192, 193, _named({0: "up to 33 %", 1: "up to 66 %", 2: "over 66 %", 3: None})),
        fixed(194, 202, "0"),
    ],
    RETURN_LINK_FIELD: [
        fixed(159, 160, "0"),
        Spec("rlm_accepted", "Replies accepted", 161, 162, _named({1: "manual", 2: "automatic", 3: "both"})),
        fixed(163, 166, "0"),
        Spec("rls_provider", "Return-link provider", 167, 169, _PROVIDER),
        _flag("rlm_type1_received", "Type-1 reply received", 170),
        Spec("rlm_type2_received", "Type-2 reply received", 171, 171, _number(0, then=bool)),
        Spec("rlm_copy", "Copy of the reply", 172, 191, read_hex),
        fixed(192, 202, "0"),
    ],
    3: [Spec("national_use", "National use", 159, 202, read_hex)],
    4: [
        Spec("rls_provider", "Two-way provider", 159, 161, _PROVIDER),
        Spec("question_set", "Version of the questions", 162, 166, _number()),
        _flag("acknowledged", "Acknowledged", 167),
        fixed(168, 169, "0"),
        *_question_and_answer(1, first=170),
        *_question_and_answer(2, first=181),
        *_question_and_answer(3, first=192),
    ],
    CANCELLATION_FIELD: [
        fixed(159, 200, "1"),
        Spec("deactivation", "Deactivation", 201, 202, _named({2: "manual", 1: "automatic"})),
    ],
}
FIELD_NUMBER = Spec("rotating_field", "Rotating field", 155, 158, _number())
