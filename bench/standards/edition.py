"""A limit file, resolved through the files that it extends."""

import fnmatch
from collections.abc import Collection
from math import inf
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import Field, PositiveFloat, model_validator

import bench
from bench.errors import InputError, suggest
from bench.inputs.toml import Folded, TomlTable, beside, fold_keys, read_toml, validate

T = TypeVar("T")
_FOLDER = Path(bench.__path__[-1]) / "limits"
_TABLES = ("limits", "settings", "classes", "channels", "uncertainty")
# The limits that an edition may leave out; the judges ask for every other one.
_OPTIONAL = {
    *("rls_bit_rate_bps", "period_mean_s", "period_shortest_s", "period_longest_s", "period_std_s"),
    *("early_update_s", "late_update_s", "spread_db"),
}
NEWEST = {1: "2024", 2: "t018-2024"}  # by generation
TRACKING = "dt_"  # the prefix of an ELT(DT)'s entries. An edition has all of them, or none
# Rules that came after the first release. A limit file without one gets the bench's; a stored run does not.
_LATER_SETTINGS = ("shock_step_s",)


class Sourced(TomlTable):
    clause: str = ""
    basis: Annotated[Literal["read", "derived", "recalled", "bench", "lab"], Folded] = "lab"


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

    def margin(self, value: float) -> float:
        """How far inside the nearer bound a value lies; negative outside."""
        low = inf if self.min is None else value - self.min
        return low if self.max is None else min(low, self.max - value)

    def outside(self, values: Any) -> Any:
        """For one value or an array. A missing value (NaN) is not outside, and is no evidence either."""
        low, high = -inf if self.min is None else self.min, inf if self.max is None else self.max
        return (values <= low) | (values >= high) if self.exclusive else (values < low) | (values > high)


class Unproven(Limit):
    """A limit on what the rack measures on no traceable scale. It is shown, and nothing passes or fails it."""

    why: str = Field("", exclude=True)

    def outside(self, values: Any) -> Any:
        return values < -inf


class Recorded(Limit):
    """In the place of a limit, for what has none."""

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


class Mask(Sourced):
    band_hz: tuple[float, float]
    resolution_hz: float = Field(ge=30, le=1000)
    steps: list[tuple[PositiveFloat, float]] = Field(min_length=1)
    line_hz: tuple[float, float] | None = None  # two steps between which it is a straight line

    @property
    def all_steps(self) -> list[tuple[float, float]]:
        """With such a line as a step for each resolution bandwidth."""
        levels = dict(self.steps)
        if self.line_hz is None or not set(self.line_hz) <= levels.keys():
            return self.steps
        (low, high), count = self.line_hz, int((self.line_hz[1] - self.line_hz[0]) / self.resolution_hz)
        fine = {
            low + (high - low) * n / count: levels[low] + (levels[high] - levels[low]) * n / count for n in range(count)
        }
        return sorted((levels | fine).items())


class Edition(TomlTable):
    name: str
    title: str
    generation: Literal[1, 2] = 1
    omit: list[str] = []
    limits: dict[str, Limit]
    settings: dict[str, Setting]
    classes: dict[str, TemperatureClass]
    channels: dict[str, Channel]
    mask: Mask
    uncertainty: dict[str, float] = {}

    def __getitem__(self, setting: str) -> float:
        return self.settings[setting].value

    def get(self, setting: str, otherwise: float = 0) -> float:
        """For a setting that only some kinds of beacon have."""
        return self[setting] if setting in self.settings else otherwise

    def for_prefix(self, prefix: str | None, but: Collection[str] = ()) -> "Edition":
        """Each entry with that prefix in the place of the one without it. Those of other kinds are left out."""

        def chosen(entries: dict[str, T]) -> dict[str, T]:
            plain = {key: value for key, value in entries.items() if not key.startswith(TRACKING)}
            own = {
                key.removeprefix(prefix): value for key, value in entries.items() if prefix and key.startswith(prefix)
            }
            return plain | {key: value for key, value in own.items() if key not in but}

        return self.model_copy(update={"limits": chosen(self.limits), "settings": chosen(self.settings)})

    def has_row(self, row_id: str) -> bool:
        return not row_id.startswith(tuple(self.omit))


def built_in() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def _overlay(base: Any, own: Any) -> Any:
    """A figure that a file changes is that file's own: it does not inherit the claim that it was read."""
    if not isinstance(own, dict) or not isinstance(base, dict):
        return own
    return base | {"basis": "lab"} | fold_keys(own)


def _resolve(name: str, chain: tuple[Path, ...]) -> dict[str, Any]:
    if name in built_in():
        path = _FOLDER / f"{name}.toml"
    else:
        path = beside(chain[-1], name) if chain else Path(name).resolve()
        if not name.lower().endswith(".toml") and not path.is_file():
            raise InputError(f"unknown edition '{name}'; use {', '.join(built_in())} or the path of a limit file")
    if path in chain:
        raise InputError(f"{path}: extends itself")
    try:
        own = fold_keys(read_toml(path))
        base = _resolve(str(own.pop("extends")).strip(), (*chain, path)) if "extends" in own else {}
        for entry in own.pop("without", []):
            table, _, key = entry.lower().partition(".")
            if table not in _TABLES or not (dropped := fnmatch.filter(base.get(table, {}), key)):
                raise ValueError(f"without: the file that it extends has no '{entry}'")
            base[table] = {name: value for name, value in base[table].items() if name not in dropped}
        for table in _TABLES:
            old = base.get(table, {})
            own[table] = old | {key: _overlay(old.get(key), new) for key, new in fold_keys(own.get(table, {})).items()}
        if "mask" in own:
            own["mask"] = _overlay(base.get("mask"), own["mask"])
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    except (AttributeError, TypeError):
        raise InputError(f"{path}: {', '.join(_TABLES)} must be tables, and without a list of names") from None
    title = f"{path.name}, based on {base['title']}" if base else path.name
    return {**base, "name": path.stem if name in built_in() else path.name, "title": title, **own}


def load_edition(name: str) -> Edition:
    """A built-in edition by its year, or a laboratory's own by its path."""
    edition = validate(Edition, _resolve(name.strip(), ()), name)
    if name.strip() not in built_in():
        newest = _resolve(NEWEST[edition.generation], ())
        for key in _LATER_SETTINGS:
            edition.settings.setdefault(key, Setting(**newest["settings"][key]))
        for table in ("limits", "settings", "uncertainty"):
            own, known = (getattr(edition, table), newest[table].keys() | (_OPTIONAL if table == "limits" else set()))
            for key in own.keys() - known:
                raise InputError(f"{name}: {table}: unknown key '{key}'; {suggest(key, known)}")
            tracking = {key for key in known if key.startswith(TRACKING)}
            optional = _OPTIONAL | (set() if f"{TRACKING}power_dbm" in edition.limits else tracking)
            if table != "uncertainty" and (lacking := sorted(known - own.keys() - optional)):
                raise InputError(
                    f'{name}: {table}.{lacking[0]} is missing; start with extends = "{NEWEST[edition.generation]}"'
                )
    return edition
