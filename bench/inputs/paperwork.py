"""The tables of a beacon file that describe the submission. None of them holds a limit or a measured value."""

import re
from datetime import date
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from bench.inputs.toml import TomlTable

LAST_ITEM = 19
_WARMEST_ROOM_C = 55
ItemNumber = Annotated[int, Field(ge=1, le=LAST_ITEM)]


def _as_text(value: Any) -> Any:
    """A date needs no quotes in TOML, and a person may answer a form with true or false."""
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float):
        raise ValueError("put it in quotes, or it may lose a zero at its end")
    if value is True:
        return "yes"
    if value is False:
        return "no"
    return value


Text = Annotated[str, BeforeValidator(_as_text)]


def _figures_in(text: str) -> list[int]:
    """Returns the whole part of each number in a text."""
    return [int(digits) for digits in re.findall(r"(?<![\d.,])\d{1,9}", text)]


class Modification(TomlTable):
    """A change that was made during the campaign."""

    state: str = Field(min_length=1)  # the modification state that it leads to
    what: str = Field(min_length=1)
    by: str = Field(min_length=1)
    items: list[ItemNumber]  # those that must be tested again
    serial: str = ""  # the unit that was changed. It is empty if the whole design was

    @field_validator("state")
    @classmethod
    def _is_a_new_one(cls, state: str) -> str:
        if state == "0":
            raise ValueError("0 is the state before any change. Give the new state, also as modification_state")
        return state


class Circumstances(TomlTable):
    """Who made one test, where, and in what room."""

    engineer: str = ""
    laboratory: str = ""  # of an import; a run has that of its rack file
    location: str = ""
    date: Text = ""  # of an import; a run knows its own
    room_c: str = ""  # a figure or a range, such as "17.8 to 21.3"
    humidity_pct: str = ""
    equipment: list[str] = []  # of an import; a run has that of its rack file

    @field_validator("date")
    @classmethod
    def _exists(cls, text: str) -> str:
        for day in re.findall(r"\d{4}-\d\d-\d\d", text):
            date.fromisoformat(day)
        return text

    @field_validator("room_c")
    @classmethod
    def _is_in_celsius(cls, text: str) -> str:
        if re.search(r"\bF\b|\dF\b", text) or any(figure > _WARMEST_ROOM_C for figure in _figures_in(text)):
            raise ValueError("expected the room's temperature in °C")
        return text

    @field_validator("humidity_pct")
    @classmethod
    def _is_a_share(cls, text: str) -> str:
        if any(figure > 100 for figure in _figures_in(text)):
            raise ValueError("expected a relative humidity of 0 to 100 %")
        return text
