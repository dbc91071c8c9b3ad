"""A limit file, resolved through the files that it extends."""

import fnmatch
from collections.abc import Collection
from math import inf
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import Field, PositiveFloat, model_validator

import bench
from bench.errors import InputError, suggest
from bench.inputs.paperwork import Text
from bench.inputs.toml import Folded, TomlTable, beside, fold_keys, read_toml, validate

T = TypeVar("T")
_FOLDER = Path(bench.__path__[-1]) / "limits"
_TABLES = ("limits", "settings", "classes", "channels", "uncertainty")
NEWEST = {1: "2024", 2: "t018-2024"}  # by generation
_ELT_DT = "dt_"  # the prefix of an ELT(DT)'s entries. An edition has all of them, or none
# Rules that came after the first release. A limit file without one gets the bench's; a stored run does not.
_LATER_SETTINGS = ("shock_step_s",)


class Sourced(TomlTable):
    clause: str = ""
    basis: Annotated[Literal["read", "derived", "recalled", "checked", "bench", "lab"], Folded] = "lab"


class Limit(Sourced):
    min: float | None = None
    max: float | None = None
    exclusive: bool = False

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("a limit needs a min or a max")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max")
        return self

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest value. A side with no limit is infinite."""
        low = -inf
        high = inf
        if self.min is not None:
            low = self.min
        if self.max is not None:
            high = self.max
        return low, high

    def margin(self, value: float) -> float:
        """Returns how far inside the nearer bound a value lies. It is negative for a value that is outside."""
        low, high = self.bounds
        return min(value - low, high - value)

    def outside(self, values: Any) -> Any:
        """Whether a value, or each of an array, is outside. A missing value (NaN) is not, and is no evidence either."""
        low, high = self.bounds
        if self.exclusive:
            return (values <= low) | (values >= high)
        return (values < low) | (values > high)


class Uncalibrated(Limit):
    """A limit on what the rack measures on no traceable scale. It is shown, and nothing passes or fails it."""

    why: str = Field("", exclude=True)

    def outside(self, values: Any) -> Any:
        return values < -inf


class Recorded(Limit):
    """It stands in the place of a limit, for a quantity that is only recorded."""

    min: float | None = -1e9


class Setting(Sourced):
    value: float = Field(ge=0)


class TemperatureClass(Sourced):
    tmin_c: float
    tmax_c: float
    ramp_c_per_h: PositiveFloat


class Channel(Sourced):
    mhz: float = Field(gt=406, lt=406.1)
    tolerance_hz: PositiveFloat
    aged_hz: tuple[float, float]

    @property
    def hz(self) -> int:
        return round(self.mhz * 1e6)

    @property
    def limit(self) -> Limit:
        """The limit on the carrier frequency of a beacon on this channel."""
        low_hz = self.hz - self.tolerance_hz
        high_hz = self.hz + self.tolerance_hz
        return Limit(min=low_hz, max=high_hz, clause=self.clause, basis=self.basis)


class Mask(Sourced):
    band_hz: tuple[float, float]
    resolution_hz: float = Field(ge=30, le=1000)
    steps: list[tuple[PositiveFloat, float]] = Field(min_length=1)
    line_hz: tuple[float, float] | None = None  # two steps between which it is a straight line

    @property
    def all_steps(self) -> list[tuple[float, float]]:
        """The steps, with the straight line cut into a step for each resolution bandwidth."""
        levels = dict(self.steps)
        if self.line_hz is None or not set(self.line_hz) <= levels.keys():
            return self.steps
        low_hz, high_hz = self.line_hz
        low_dbc = levels[low_hz]
        high_dbc = levels[high_hz]
        count = int((high_hz - low_hz) / self.resolution_hz)
        for step in range(count):
            levels[low_hz + (high_hz - low_hz) * step / count] = low_dbc + (high_dbc - low_dbc) * step / count
        return sorted(levels.items())


def _ordinary(entries: dict[str, T]) -> dict[str, T]:
    return {key: value for key, value in entries.items() if not key.startswith(_ELT_DT)}


def _only_of_an_elt_dt(entries: dict[str, T]) -> dict[str, T]:
    return {key: value for key, value in entries.items() if key.startswith(_ELT_DT)}


def _of_an_elt_dt(entries: dict[str, T], but: Collection[str]) -> dict[str, T]:
    chosen = _ordinary(entries)
    for key, value in entries.items():
        usual_key = key.removeprefix(_ELT_DT)
        if usual_key != key and usual_key not in but:
            chosen[usual_key] = value
    return chosen


class Edition(TomlTable):
    name: str
    title: str
    generation: Literal[1, 2] = 1
    result_table: Literal["F.1", "C2"] | None = None  # the table that the PDF has
    omit: list[str] = []
    # Of a laboratory's file that `t007 limits` began.
    checked_by: str = ""
    checked_on: Text = ""
    checked_against: str = ""
    limits: dict[str, Limit]
    settings: dict[str, Setting]
    classes: dict[str, TemperatureClass]
    channels: dict[str, Channel]
    mask: Mask
    uncertainty: dict[str, float] = {}

    def __getitem__(self, setting: str) -> float:
        return self.settings[setting].value

    def get(self, setting: str, otherwise: float = 0) -> float:
        """Returns a setting that only some kinds of beacon have."""
        if setting in self.settings:
            return self[setting]
        return otherwise

    def has_row(self, row_id: str) -> bool:
        return not row_id.startswith(tuple(self.omit))

    def unconfirmed(self) -> dict[str, dict[str, Sourced]]:
        """Returns the entries that were not read in the standard, by their table and their key."""
        found = {}
        for table in ("limits", "settings", "classes", "channels"):
            entries: dict[str, Sourced] = getattr(self, table)
            found[table] = {key: entry for key, entry in entries.items() if entry.basis == "recalled"}
        return found

    @property
    def has_elt_dt(self) -> bool:
        """Whether it has the limits of a first-generation ELT(DT)."""
        return f"{_ELT_DT}power_dbm" in self.limits

    @property
    def asks_for_table_c2(self) -> bool:
        """Whether the report has Table C2 of 1998 in the place of Table F.1."""
        if self.result_table:
            return self.result_table == "C2"
        # Runs of formats 1 and 2 hold no such key, and nor do a laboratory's older copies of the 1998 file.
        # Temperature class 0 came after 1998, so a file that has it is not made from that edition.
        return "Issue 3" in self.title and "0" not in self.classes

    def is_same_as(self, other: "Edition") -> bool:
        """Whether both give the same verdicts under the same name. The layout of the report may differ."""
        return self.model_dump(exclude={"result_table"}) == other.model_dump(exclude={"result_table"})

    def self_test_length(self, long_message: bool) -> Limit:
        if long_message:
            return self.limits["long_self_test_ms"]
        return self.limits["short_self_test_ms"]

    def for_ordinary_beacons(self) -> "Edition":
        """Returns the edition without the entries of an ELT(DT)."""
        return self.model_copy(update={"limits": _ordinary(self.limits), "settings": _ordinary(self.settings)})

    def with_elt_dt_of(self, other: "Edition") -> "Edition":
        """Returns the edition with the entries of an ELT(DT) that it lacks, taken from another."""
        limits = _only_of_an_elt_dt(other.limits) | self.limits
        settings = _only_of_an_elt_dt(other.settings) | self.settings
        return self.model_copy(update={"limits": limits, "settings": settings})

    def for_elt_dt(self, but: Collection[str] = ()) -> "Edition":
        """Returns the edition with each entry of an ELT(DT) in the place of the usual one, but for those in `but`."""
        limits = _of_an_elt_dt(self.limits, but)
        settings = _of_an_elt_dt(self.settings, but)
        return self.model_copy(update={"limits": limits, "settings": settings})


def built_in() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def _overlay(base: Any, own: Any, checked_by: object) -> Any:
    """A figure that a file changes is that file's own. It does not inherit the claim that it was read.

    `checked_by` is None unless the file is a checklist. Once it has a name, the entries that it lists are confirmed.
    """
    if not isinstance(own, dict) or not isinstance(base, dict):
        return own
    own = fold_keys(own)
    entry = base | {"basis": "lab"} | own
    if own.get("basis") == "checked":  # only a checklist with a name can say that
        entry["basis"] = "recalled" if checked_by is not None else "lab"
    if checked_by is None or entry["basis"] != "recalled":
        return entry
    if any(value != base.get(key) for key, value in own.items() if key not in Sourced.model_fields):
        return entry | {"basis": "lab"}
    if str(checked_by).strip():
        return entry | {"basis": "checked"}
    return entry


def _path_of(name: str, extended_by: tuple[Path, ...]) -> Path:
    if name in built_in():
        return _FOLDER / f"{name}.toml"
    path = Path(name).resolve()
    if extended_by:
        path = beside(extended_by[-1], name)
    if not name.lower().endswith(".toml") and not path.is_file():
        raise InputError(f"unknown edition '{name}'; use {', '.join(built_in())} or the path of a limit file")
    return path


def _take_out(entry: str, base: dict[str, Any]) -> None:
    """Takes what an entry of `without` names, such as "limits.dt_*", out of the file that is extended."""
    table, _, pattern = entry.lower().partition(".")
    if table not in _TABLES or not fnmatch.filter(base.get(table, {}), pattern):
        raise ValueError(f"without: the file that it extends has no '{entry}'")
    for key in fnmatch.filter(base[table], pattern):
        del base[table][key]


def _merged(base: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    merged = base | own
    for table in _TABLES:
        entries = dict(base.get(table, {}))
        for key, entry in fold_keys(own.get(table, {})).items():
            entries[key] = _overlay(entries.get(key), entry, own.get("checked_by"))
        merged[table] = entries
    if "mask" in own:
        merged["mask"] = _overlay(base.get("mask"), own["mask"], own.get("checked_by"))
    return merged


def _resolve(name: str, extended_by: tuple[Path, ...] = ()) -> dict[str, Any]:
    """Returns the keys of a limit file, laid over those of the files that it extends."""
    path = _path_of(name, extended_by)
    if path in extended_by:
        raise InputError(f"{path}: extends itself")
    names = {"name": path.name, "title": path.name}
    base: dict[str, Any] = {}
    try:
        own = fold_keys(read_toml(path))
        if name in built_in():
            names["name"] = name
        own.pop("optional", None)  # only the built-in list counts, but a laboratory's copy of the file has one too
        if "extends" in own:
            base = _resolve(str(own.pop("extends")).strip(), (*extended_by, path))
            names["title"] = f"{path.name}, based on {base['title']}"
        for entry in own.pop("without", []):
            _take_out(entry, base)
        return _merged(base, names | own)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    except (AttributeError, TypeError):
        raise InputError(f"{path}: {', '.join(_TABLES)} must be tables, and without a list of names") from None


def _optional_limits() -> set[str]:
    """Returns the limits that a laboratory's file may leave out. The newest built-in editions list them."""
    return {key for name in NEWEST.values() for key in read_toml(_FOLDER / f"{name}.toml").get("optional", ())}


def _check_keys(name: str, edition: Edition, newest: dict[str, Any]) -> None:
    """Refuses a laboratory's file that has a key which the bench does not know, or lacks one that it needs."""
    optional = _optional_limits()
    for table in ("limits", "settings", "uncertainty"):
        own = set(getattr(edition, table))
        known = set(newest[table])
        if table == "limits":
            known |= optional
        if unknown := sorted(own - known):
            raise InputError(f"{name}: {table}: unknown key '{unknown[0]}'; {suggest(unknown[0], known)}")
        lacking = sorted(known - own - optional)
        if not edition.has_elt_dt:
            lacking = [key for key in lacking if not key.startswith(_ELT_DT)]
        if lacking and table != "uncertainty":
            newest_name = NEWEST[edition.generation]
            raise InputError(f'{name}: {table}.{lacking[0]} is missing; start with extends = "{newest_name}"')


def load_edition(name: str) -> Edition:
    """Loads a built-in edition by its year, or a laboratory's own by its path."""
    edition = validate(Edition, _resolve(name.strip()), name)
    if name.strip() not in built_in():
        newest = _resolve(NEWEST[edition.generation])
        for key in _LATER_SETTINGS:
            edition.settings.setdefault(key, Setting(**newest["settings"][key]))
        _check_keys(name, edition, newest)
    return edition
