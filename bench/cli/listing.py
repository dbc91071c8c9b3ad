"""t007 drivers and t007 procedures. A plug-in that does not load is listed with its error."""

import inspect
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bench.cli.console import ExitStatus, say, say_json, say_table
from bench.errors import InputError
from bench.rack import plugins
from bench.runner import jobs


def _about_driver(name: str, load: plugins.Loader) -> dict[str, Any]:
    try:
        driver = load()
        return {"name": name, "roles": list(driver.roles), "options": dict(driver.defaults)}
    except (InputError, AttributeError) as error:
        return {"name": name, "roles": [], "options": {}, "error": str(error)}


def drivers(files: Sequence[Path], as_json: bool) -> int:
    available = plugins.available("driver", map(str, files))
    found = [_about_driver(name, load) for name, load in sorted(available.items())]
    if as_json:
        say_json(found)
        return ExitStatus.DONE
    rows = []
    for driver in found:
        remark = driver.get("error") or ", ".join(driver["options"])
        rows.append((driver["name"], ", ".join(driver["roles"]), remark))
    say_table(rows)
    return ExitStatus.DONE


def _default_text(default: object) -> str:
    """Returns an option's default as one would type it."""
    if default is None:
        return ""
    if isinstance(default, tuple):
        return ",".join(map(str, default)).lower()
    return str(default).lower()


def procedures(files: Sequence[Path]) -> int:
    for name, load in sorted(plugins.available("procedure", map(str, files)).items()):
        try:
            function = load()
            options = jobs.parameters(function)
        except (InputError, TypeError) as error:
            say(f"{name}: {error}")
            continue
        first_paragraph = (inspect.getdoc(function) or "").split("\n\n")[0]
        say(f"{name}: {' '.join(first_paragraph.split())}")
        for key, (_, default) in options.items():
            say(f"    --set {key}={_default_text(default) or '…'}")
    return ExitStatus.DONE
