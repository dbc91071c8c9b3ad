"""TOML as Notepad saves it, checked against a model."""

import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from bench.errors import InputError, suggest
from bench.inputs.text import MINUS_SIGNS, read_text

MOST_MB = 1
# A drive, a share or a file name with backslashes, which TOML would take for escapes.
_WINDOWS_PATH = re.compile(r'"((?:[A-Za-z]:|\.{0,2})\\[^"\n]*|[^"\n=\\]*\\[^"\n]*\.(?:toml|py|dll|csv))"', re.I)
_CURLY = re.compile(r'(?m)^([^"\'#\n=]*=[ \t]*)[“„”]([^"“”\n]*)[“”]')
_BARE_VALUE = re.compile(
    r"(?mi)^([ \t]*[\w.-]+[ \t]*=[ \t]*)(true|false|[−–]?[\d.]+(?:e[−–]\d+)?)(?=[ \t\xa0]*(?:#|$))"
)


def _escape_path(match: re.Match[str]) -> str:
    path = match[1]
    escaped = "\\" not in path.replace("\\\\", "")
    if escaped or re.match(r"\\(u[0-9A-Fa-f]{4}|[tn]|$)(?!.*\.\w+$)", path):
        return match[0]
    return '"' + path.replace("\\", "\\\\") + '"'


def parse_toml(text: str, source: object) -> dict[str, Any]:
    text = re.sub(r"(?m)^[^\"'#\n=]*=[ \t\xa0]*", lambda key: key[0].replace("\xa0", " "), text)
    text = _CURLY.sub(r'\1"\2"', text)
    text = _BARE_VALUE.sub(lambda m: m[1] + m[2].lower().translate(MINUS_SIGNS), text)
    try:
        return tomllib.loads(_WINDOWS_PATH.sub(_escape_path, text))
    except (ValueError, RecursionError) as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip()[:100] if found else ""
        # A notification address holds a secret.
        shown = f": {line}" if line and "://" not in line else ""
        hint = "Text needs straight quotes, and a number a decimal point and no unit."
        raise InputError(f"{source}: not valid TOML: {error}{shown}\n{hint}") from None


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(read_text(path, MOST_MB), path)


def fold_keys(table: Any) -> Any:
    """Keys in any case, and with hyphens or blanks for underscores."""
    if not isinstance(table, dict):
        return table
    folded = {re.sub(r"[- ]", "_", str(key).strip().lower()): value for key, value in table.items()}
    if len(folded) < len(table):
        raise ValueError("a key is given twice, in different spellings")
    return folded


def _fold_choice(value: Any) -> Any:
    if isinstance(value, list):
        return [_fold_choice(one) for one in value]
    return value.strip().lower() if isinstance(value, str) else value


Folded = BeforeValidator(_fold_choice)
FoldedKeys = BeforeValidator(fold_keys)
Name = Annotated[str, Folded]


class Table(BaseModel):
    """A TOML table that refuses a key it does not know."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        str_strip_whitespace=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        data = fold_keys(data)
        if not isinstance(data, dict | cls):
            raise ValueError(f"expected a table, such as {{ {next(iter(cls.__annotations__))} = … }}")
        if isinstance(data, dict) and cls.model_config["extra"] == "forbid":
            for key in data.keys() - cls.model_fields.keys():
                raise ValueError(cls._misplaced(key) or f"unknown key '{key}'; {suggest(key, cls.model_fields)}")
        return data

    @classmethod
    def _misplaced(cls, key: str) -> str | None:
        """For a key of one of the tables within this one."""
        for name, field in cls.model_fields.items():
            inner = (field.annotation, *get_args(field.annotation))
            if any(key in getattr(model, "model_fields", ()) for model in inner if not get_origin(model)):
                return f"'{key}' belongs under [{name}{'.NAME' * (get_origin(field.annotation) is dict)}]"
        return None

    @field_validator("*", mode="before")
    @classmethod
    def _no_flag_for_a_number(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool) and "bool" not in str(cls.model_fields[info.field_name or ""].annotation):
            raise ValueError("true or false makes no sense here")
        return value


M = TypeVar("M", bound=BaseModel)


def explain(error: ValidationError) -> str:
    parts = []
    for detail in error.errors():
        where = ".".join(str(part) for part in detail["loc"])
        text = "is missing" if detail["type"] == "missing" else detail["msg"].removeprefix("Value error, ")
        found = detail["input"]
        if not isinstance(found, dict | list) and "://" not in str(found) and "notify" not in where:
            text += f" (found {str(found)[:60]!r})"
        parts.append(f"{where}: {text}" if where else text)
    return "; ".join(parts)


def validate(model: type[M], data: object, source: object) -> M:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise InputError(f"{source}: {explain(error)}") from None


def beside(path: Path, name: str) -> Path:
    """A file that `path` names; a relative name starts from the naming file's folder."""
    return (path.parent / name.replace("\\", "/")).resolve()
