"""The arguments that several commands take."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from bench.errors import InputError

Campaign = Annotated[Path, Argument(metavar="DIR", help="The campaign folder.")]
Beacon = Annotated[Path, Option(metavar="FILE", help="The beacon file.")]
RackName = Annotated[str, Option("--rack", metavar="FILE", help="The rack file, or 'sim' for a simulated rack.")]
MovedRack = Annotated[Path | None, Option("--rack", metavar="FILE", help="Use the addresses in this rack file.")]
Json = Annotated[bool, Option("--json", help="Print only JSON.")]
Plugins = Annotated[list[Path] | None, Option("--plugin", metavar="FILE.py", help="A file of drivers or procedures.")]
Expired = Annotated[bool, Option("--allow-expired-calibration", help="Run although a calibration has expired.")]
OfTheTest = Annotated[
    list[str] | None,
    Option("--test", metavar="KEY=VALUE", help="For the report: engineer, location, date, room_c or humidity_pct."),
]
By = Annotated[str, Option(metavar="NAME", help="Your name. The report shows it.")]
Edition = Annotated[str | None, Option(metavar="E", help="The limits: 1998, 2019, 2024, t018-2024, or a limit file.")]


def pairs(flag: str, given: list[str] | None) -> dict[str, str]:
    """Returns the names and values of a flag that is given as NAME=VALUE."""
    found = {}
    for text in given or []:
        if "=" not in text:
            raise InputError(f"{flag} {text}: expected NAME=VALUE")
        if flag == "--column":  # the heading of a user's column may hold an equals sign
            name, _, value = text.rpartition("=")
        else:
            name, _, value = text.partition("=")
        found[name.strip()] = value.strip()
    return found


def _finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("must be a number")
    return value


def number(metavar: str, help: str, **limits: Any) -> Any:
    """Returns an option that takes a finite number."""
    return Option(metavar=metavar, help=help, callback=_finite, **limits)
