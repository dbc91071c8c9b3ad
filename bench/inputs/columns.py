"""What a table's column may be called, and the units that it may be in."""

import math
import operator
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

from bench.analysis.quantities import MODULATION, POWER, TIMING

Convert = Callable[[float], float]
ZONE_IN_A_HEADER = re.compile(r"[ ,]*[(\[]?(?:GMT|UTC) ?([+-])(\d\d?)(?::?(\d\d))?[)\]]?\s*$", re.I)


def _scales(**factors: float) -> dict[str, Convert]:
    """Returns, for each unit, the conversion that multiplies by its factor."""
    return {unit: partial(operator.mul, float(factor)) for unit, factor in factors.items()}


def _mw_to_dbm(power_mw: float) -> float:
    if power_mw > 0:
        return 10 * math.log10(power_mw)
    return -math.inf


def _f_to_c(fahrenheit: float) -> float:
    return (fahrenheit - 32) / 1.8


# The first unit of each kind is the bench's own.
UNITS: Mapping[str, Mapping[str, Convert]] = {
    "": {"": float},
    "s": _scales(s=1, sec=1, seconds=1, ms=1e-3, min=60, minutes=60, h=3600, hr=3600, hours=3600),
    "days": _scales(days=1, day=1, d=1, h=1 / 24, hours=1 / 24, weeks=7, years=365.25),
    "hz": _scales(hz=1, khz=1e3, mhz=1e6),
    "dbm": {
        **_scales(dbm=1),
        "dbw": lambda v: v + 30,
        "w": lambda v: _mw_to_dbm(v * 1e3),
        "mw": _mw_to_dbm,
        "dbuv": lambda v: v - 107,
    },
    "c": {**_scales(c=1, degc=1, deg_c=1), **dict.fromkeys(("f", "degf", "deg_f"), _f_to_c), "k": lambda v: v - 273.15},
    "ma": _scales(ma=1, a=1e3, ua=1e-3, na=1e-6),
    "deg": _scales(deg=1, degrees=1),
    "ratio": {"": float, **_scales(ppb=1e-9, ppm=1e-6), "100_ms": float, "100ms": float},
    "per_min": _scales(per_min=1, min=1, ppb_min=1e-9, ppb_per_min=1e-9, ppm_min=1e-6) | {"1_min": float},
}
_SPELT_OUT = {
    **dict.fromkeys(("watt", "watts"), "w"),
    **dict.fromkeys(("milliwatt", "milliwatts"), "mw"),
    **dict.fromkeys(("amp", "amps", "amperes"), "a"),
    "hertz": "hz",
    "kilohertz": "khz",
    "megahertz": "mhz",
    "week": "weeks",
    "hrs": "hours",
    "mins": "minutes",
    "fahrenheit": "degf",
    "celsius": "degc",
    "kelvin": "k",
}
_ALSO_WORDS = ("min", "na", "day")  # in the middle of a header, these need not be units


@dataclass(frozen=True)
class Column:
    """A column that the bench knows, with the range in which its values are believable."""

    name: str
    aliases: str = ""  # blank-separated, without units
    unit: str = ""
    least: float = -math.inf
    most: float = math.inf
    kind: Literal["number", "text", "time"] = "number"
    required: bool = False
    has_mixed_units: bool = False  # each row has a unit of its own, so the header may state none
    in_heading: str = ""  # the pattern of a value that may stand once above the table, for every row

    @property
    def stems(self) -> list[str]:
        """The names that a header may have before its unit."""
        return [self.name.removesuffix(f"_{self.unit}"), *self.aliases.split()]


def slug(text: str) -> str:
    """Returns the text's words in lower case, without accents, and joined by underscores."""
    text = text.replace("#", " no ").replace("µ", "u").replace("μ", "u")
    text = unicodedata.normalize("NFKD", text).casefold()
    without_accents = "".join(character for character in text if not unicodedata.combining(character))
    return "_".join(re.findall(r"[^\W_]+", without_accents))


def _words(text: str) -> list[str]:
    """Returns the words of a header, with each unit in its short form."""
    with_degrees = re.sub(r"[°º˚] ?([CF])\b", r" deg\1", text)
    return [_SPELT_OUT.get(word, word) for word in slug(with_degrees).split("_")]


def _with_its_unit_apart(header: str) -> str:
    """Parts the words of a header such as TempF, OffsetkHz or powerdBm."""
    header = re.sub(
        r"(?<=[A-Za-z])(kHz|KHz|MHz|dBm|dBW|mW|mA|uA|Deg[CF])$|(?<=[a-z])(?<![km])(Hz|[CFK])$", r" \g<0>", header
    )
    return re.sub(r"(?i)(?<=[a-z])(?<!deg)[km]hz$", r" \g<0>", header)


def unit_in(header: str, kind: str) -> tuple[str, bool] | None:
    """Returns the unit that any header has, and whether that is surely meant as a unit. "Sensor A" may not be.

    `kind` is that of the column. A unit of another kind counts only at the header's end, or if it is a ratio.
    """
    known = set().union(*UNITS.values()) - {""}
    set_apart = re.search(r"(?:[(\[]([^()\[\]]*)[)\]]|(?:,| / | in |(?=°))([^,/]*))\s*$", header)
    if set_apart and (unit := slug(set_apart[1] or set_apart[2] or "")) in known:
        return unit, True
    words = _words(_with_its_unit_apart(header))
    in_brackets = ["_".join(_words(text)) for text in re.findall(r"[(\[]([^()\[\]]*)[)\]]", header)]
    for word in (*in_brackets, *(word for word in words if len(word) > 1 and word not in _ALSO_WORDS)):
        if word and word in UNITS[kind]:
            return word, True
    if ratio := re.search(r"\b(pp[mb]|1e-?\d+|months?)\b|%", header, re.IGNORECASE):
        return slug(ratio[0]) or "%", True
    if words[-1] in known and len(words) > 1:
        return words[-1], len(words[-1]) > 1
    return None


def match_header(header: str, columns: Sequence[Column]) -> tuple[Column, str | None] | None:
    """Returns the column that a header names, and its unit if it states one. A unit in brackets may be unknown."""
    header = ZONE_IN_A_HEADER.sub("", header)
    whole = slug(header)
    for column in columns:
        if whole == column.name:
            own_unit = next(iter(UNITS[column.unit]))
            return column, own_unit
        for stem in column.stems:
            if whole == stem:
                return column, None
            unit = whole.removeprefix(f"{stem}_").removeprefix("in_")
            if whole.startswith(f"{stem}_") and unit in UNITS[column.unit]:
                return column, unit
    bracketed = re.fullmatch(r"([^(\[]*)[(\[]([^()\[\]]*)[)\]]\s*", header)
    if not bracketed:
        return None
    name, unit = bracketed.groups()
    for column in columns:
        if slug(name) in (column.name, *column.stems):
            if column.unit:
                return column, slug(unit)
            return column, None
    return None


def _carrier(name: str, aliases: str = "") -> Column:
    return Column(name, aliases, "hz", 405.9e6, 406.2e6)


_LATITUDE = Column("latitude_deg", "lat doppler_latitude", "deg", -90, 90, required=True)
_LONGITUDE = Column("longitude_deg", "lon long lng doppler_longitude", "deg", -180, 180, required=True)
POSITIONS = (_LATITUDE, _LONGITUDE)
BURSTS = (
    Column("burst", "no n nr number burst_no burst_number", "", 0, 1e7),
    Column(
        "time_utc", "utc date_time datetime timestamp time_stamp date unix_time unix epoch time_of_day", kind="time"
    ),
    Column("time_s", "t elapsed elapsed_time", "s", 0, 1e8),
    Column("message_hex", "message hex digital_message", kind="text"),
    Column("power_dbm", "p406 output_power power_output", "dbm", -30, 50),
    _carrier("f1_hz", "s1"),
    _carrier("f2_hz", "s2"),
    _carrier("f3_hz", "s3"),
    _carrier("nominal_hz", "nominal_frequency f0"),
    Column("short_term", "short_term_stability sts", "ratio", 0, 1e-4),
    Column("slope_per_min", "medium_term_slope medium_term_stability_slope mean_slope", "per_min", -1e-4, 1e-4),
    Column("residual", "sigma medium_term_residual medium_term_stability_residual", "ratio", 0, 1e-4),
    Column("temperature_c", "temp", "c", -100, 150),
    Column("homer_power_dbm", "p121_5 p121", "dbm", -60, 40),
)
# What only the bench's own export holds. They go by their exact names.
EXPORTED = (
    *(
        Column(name)
        for name in (*POWER[1:], *TIMING, *MODULATION, "message_power_dbm", "on_at_least_ms", "analyzer_hz")
    ),
    *(
        Column(name, kind="text")
        for name in ("faults", "schedule", "simulated", "run_failed", "run_shortfall", "run_unproven")
    ),
)
CURRENTS = (
    Column("mode", "operating_mode", kind="text", required=True),
    Column("selection", "mode_selection manual_automatic", kind="text"),
    Column("interval_s", "measuring_interval measurement_interval", "s", 0, 1e7),
    Column("average_ma", "mean average_current mean_current", "ma", 0, 1e5, required=True),
    Column("peak_ma", "peak_current", "ma", 0, 1e5, required=True),
)
CODING = (
    Column("protocol", kind="text", required=True),
    Column("operational_a", "operational operational_message operational_message_a location_a", kind="text"),
    Column("operational_b", "operational_message_b location_b", kind="text"),
    Column("self_test", "self_test_message", kind="text"),
    Column("gnss_self_test", "gnss_self_test_message", kind="text"),
)
NAVIGATION = (
    Column("quantity", "test parameter row", kind="text", required=True),
    Column("result", "value", kind="text", required=True, has_mixed_units=True),
    Column("unit", "units", kind="text"),
    Column("case", "place protocol", kind="text"),
    Column("configuration", "config", "", 1, 8),
)
AGEING = (
    Column("day", "days time age", "days", 0, 1e4, required=True),
    Column("offset_hz", "drift frequency_offset", "hz", -1e5, 1e5, required=True),
)
SATELLITE = (
    Column("satellite", "sat satellite_id", kind="text"),
    Column("pass", "orbit pass_number pass_no", kind="text"),
    Column("tca_utc", "tca time_of_closest_approach", kind="time"),
    Column("cta_deg", "cross_track_angle", "deg", -90, 90, required=True),
    Column(
        "hex_id",
        "id 15_hex_id beacon_id id_from_the_lut 15_hex_id_provided_by_lut",
        kind="text",
        required=True,
        in_heading=r"\b[0-9A-Fa-f]{15}\b",
    ),
    *POSITIONS,
)
ANTENNA = (
    Column("azimuth_deg", "az azimuth_angle", "deg", -180, 360, required=True),
    Column("elevation_deg", "el elevation_angle", "deg", -90, 90),
    Column("eirp_dbm", "erp", "dbm", -30, 70),
    Column("vertical_dbm", "v vert v_pol", "dbm", -150, 50),
    Column("horizontal_dbm", "h hor horiz h_pol", "dbm", -150, 50),
)
