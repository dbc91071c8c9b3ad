"""Finds drivers and procedures, the bench's own like anybody's: by entry point, or in a .py file."""

import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable, Iterable
from functools import cache, partial
from importlib.machinery import ModuleSpec, PathFinder
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

import bench
from bench.errors import InputError, suggest
from bench.inputs.text import file_size
from bench.rack.driver import Driver

Loader = Callable[[], Any]
_SHIPPED = "bench.procedures."
# A file is loaded as if it lay among the shipped procedures, so that a copy of one finds what that one imports.
_FROM_A_FILE = f"{_SHIPPED}_plugin_"


class _ReleasedFolders:
    """Finds our folders under the top-level names that earlier releases gave them, for plug-ins that import them.

    A laboratory's own package of such a name comes first. A plain folder of such a name is joined with ours.
    """

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in ("drivers", "procedures", "sim_instruments"):
            return None
        theirs = PathFinder.find_spec(name)
        if theirs and theirs.origin:
            return None
        their_folders = list(theirs.submodule_search_locations or []) if theirs else []
        spec = ModuleSpec(name, loader=None, is_package=True)
        spec.submodule_search_locations = [*their_folders, str(Path(bench.__path__[-1]) / name)]
        return spec


@cache
def _offer_released_folders() -> None:
    sys.meta_path.insert(0, _ReleasedFolders())


def is_shipped(procedure: Callable[..., object]) -> bool:
    """Whether a procedure is one of the bench's own, and not a laboratory's."""
    module = procedure.__module__
    return module.startswith(_SHIPPED) and not module.startswith(_FROM_A_FILE)


def blame(error: BaseException, path: Path | None = None) -> str:
    """Returns an exception in one line, with the place that raised it: the last in `path`, if that is given."""
    text = f"{type(error).__name__}: {error}"
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if path is None or Path(frame.filename) == path:
            return f"{text} ({Path(frame.filename).name}, line {frame.lineno})"
    return text


@cache
def _module(path: Path) -> ModuleType:
    file_size(path)
    _offer_released_folders()
    spec = importlib.util.spec_from_file_location(f"{_FROM_A_FILE}{len(sys.modules)}", path)
    if spec is None or spec.loader is None:
        raise InputError(f"{path}: a plug-in must be a .py file")
    module = importlib.util.module_from_spec(spec)
    sys.modules[spec.name] = module
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise InputError(f"{path}: the plug-in does not load: {blame(error, path)}") from None
    return module


def _is_procedure(value: Any) -> bool:
    return inspect.isfunction(value) and list(inspect.signature(value).parameters)[:1] == ["run"]


def in_file(kind: str, path: Path) -> dict[str, Any]:
    """A file's drivers are its named Driver classes; its procedures, its public functions of `run`."""
    module = _module(path.resolve())
    own = {
        name: value
        for name, value in vars(module).items()
        if not name.startswith("_") and getattr(value, "__module__", None) == module.__name__
    }
    if kind == "procedure":
        return {name.lower().replace("_", "-"): value for name, value in own.items() if _is_procedure(value)}
    classes = [value for value in own.values() if inspect.isclass(value) and issubclass(value, Driver)]
    return {value.name.lower(): value for value in classes if value.name}


def _load(point: EntryPoint) -> Any:
    _offer_released_folders()
    try:
        return point.load()
    except (Exception, SystemExit) as error:
        raise InputError(f"the plug-in '{point.name}' ({point.value}) does not load: {blame(error)}") from None


def _already_loaded(plugin: Any) -> Any:
    return plugin


@cache
def _installed(kind: str) -> dict[str, Loader]:
    return {point.name: partial(_load, point) for point in entry_points(group=f"t007.{kind}s")}


def available(kind: str, files: Iterable[str] = ()) -> dict[str, Loader]:
    """Returns a loader for each name.

    Nothing installed is imported until it is asked for, so a broken plug-in breaks only its own use.
    """
    found = dict(_installed(kind))
    for path in files:
        for name, plugin in in_file(kind, Path(path)).items():
            found[name] = partial(_already_loaded, plugin)
    return found


def find(kind: str, name: str, files: Iterable[str] = ()) -> Any:
    known = available(kind, files)
    if name not in known:
        raise InputError(f"unknown {kind} '{name}'; {suggest(name, known)}")
    return known[name]()
