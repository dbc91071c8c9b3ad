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
# These keys hold a name or a number plate, which must stay just as it is typed.
_NAMES = "model|serial|asset|firmware|hardware|order|(?:modification[_-])?state|report[_-](?:number|issue)|hex[_-]id"
_BARE_NAME = re.compile(rf"(?mi)^([ \t]*(?:{_NAMES})[ \t]*=[ \t]*)(\d[\w.+/:-]*)(?=[ \t\xa0]*(?:#|$))")
_QUOTED_TEXT = re.compile(r'(?m)^([ \t]*([\w-]+)[ \t]*=[ \t]*)("(?:[^"\\\n]|\\.)*")')


def _with_plain_backslashes(match: re.Match[str]) -> str:
    """In a name, a backslash stands for itself. So it does in any text, where it would make a word lose its letter."""
    start, key, text = match.groups()
    plain = r"\\[ntrbf][a-z]"
    if re.fullmatch(_NAMES, key, re.I):
        plain = r'\\[^"\\u]'
    return start + re.sub(rf"(\\\\)|({plain})", lambda found: found[1] or "\\" + found[2], text)


def _escape_path(match: re.Match[str]) -> str:
    """Doubles the backslashes in a quoted Windows path, unless they are doubled already or are real escapes."""
    path = match[1]
    is_doubled = "\\" not in path.replace("\\\\", "")
    is_real_escape = re.match(r"\\(u[0-9A-Fa-f]{4}|[tn]|$)(?!.*\.\w+$)", path)
    if is_doubled or is_real_escape:
        return match[0]
    return '"' + path.replace("\\", "\\\\") + '"'


def _undo_word_processor(text: str) -> str:
    """Replaces the no-break spaces, curly quotes, capitals and dashes that a word processor puts in."""
    text = re.sub(r"(?m)^[^\"'#\n=]*=[ \t\xa0]*", lambda key: key[0].replace("\xa0", " "), text)
    text = _CURLY.sub(r'\1"\2"', text)
    return _BARE_VALUE.sub(lambda found: found[1] + found[2].lower().translate(MINUS_SIGNS), text)


def _with_its_line(error: Exception, text: str) -> str:
    """Returns the parser's complaint, followed by the line that it is about."""
    found = re.search(r"at line (\d+)", str(error))
    if not found:
        return str(error)
    line = text.split("\n")[int(found[1]) - 1].strip()[:100]
    if not line or "://" in line:  # a notification address holds a secret
        return str(error)
    return f"{error}: {line}"


def parse_toml(text: str, source: object) -> dict[str, Any]:
    text = _undo_word_processor(_BARE_NAME.sub(r'\1"\2"', text))
    try:
        return tomllib.loads(_QUOTED_TEXT.sub(_with_plain_backslashes, _WINDOWS_PATH.sub(_escape_path, text)))
    except (ValueError, RecursionError) as error:
        hint = "Text needs straight quotes, and a number a decimal point and no unit."
        raise InputError(f"{source}: not valid TOML: {_with_its_line(error, text)}\n{hint}") from None


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(read_text(path, MOST_MB), path)


def fold_keys(table: Any) -> Any:
    """Returns the table with its keys in lower case, and with underscores for their hyphens and blanks."""
    if not isinstance(table, dict):
        return table
    folded = {re.sub(r"[- ]", "_", str(key).strip().lower()): value for key, value in table.items()}
    if len(folded) < len(table):
        raise ValueError("a key is given twice, in different spellings")
    return folded


def _fold_choice(value: Any) -> Any:
    if isinstance(value, list):
        return [_fold_choice(one) for one in value]
    if isinstance(value, str):
        return value.strip().lower()
    return value


Folded = BeforeValidator(_fold_choice)
FoldedKeys = BeforeValidator(fold_keys)
Name = Annotated[str, Folded]


class TomlTable(BaseModel):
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
            for key in data:
                if key not in cls.model_fields:
                    raise ValueError(cls._misplaced(key) or f"unknown key '{key}'; {suggest(key, cls.model_fields)}")
        return data

    @classmethod
    def _misplaced(cls, key: str) -> str | None:
        """Returns where an unknown key belongs, if it is a key of one of the tables within this one."""
        for name, field in cls.model_fields.items():
            for model in (field.annotation, *get_args(field.annotation)):
                if get_origin(model) or key not in getattr(model, "model_fields", ()):
                    continue
                if get_origin(field.annotation) is dict:
                    return f"'{key}' belongs under [{name}.NAME]"
                return f"'{key}' belongs under [{name}]"
        return None

    @field_validator("*", mode="before")
    @classmethod
    def _no_flag_for_a_number(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool) and "bool" not in str(cls.model_fields[info.field_name or ""].annotation):
            raise ValueError("true or false makes no sense here")
        return value


M = TypeVar("M", bound=BaseModel)


def explain(error: ValidationError) -> str:
    """Returns a model's complaints in one line, each with its key and the value that was found."""
    parts = []
    for detail in error.errors():
        where = ".".join(str(part) for part in detail["loc"])
        text = detail["msg"].removeprefix("Value error, ")
        if detail["type"] == "missing":
            text = "is missing"
        found = detail["input"]
        may_be_secret = "://" in str(found) or "notify" in where
        if not isinstance(found, dict | list) and not may_be_secret:
            text += f" (found {str(found)[:60]!r})"
        if where:
            text = f"{where}: {text}"
        parts.append(text)
    return "; ".join(parts)


def validate(model: type[M], data: object, source: object) -> M:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise InputError(f"{source}: {explain(error)}") from None


def beside(path: Path, name: str) -> Path:
    """Returns the path of a file that the file at `path` names. A relative name starts from that file's folder."""
    return (path.parent / name.replace("\\", "/")).resolve()
