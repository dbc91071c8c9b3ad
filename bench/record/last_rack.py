"""Which rack a campaign has last used, and whether a run may have left it unsafe.

This is kept beside the runs, so that it outlasts a run whose folder is lost.
"""

from contextlib import suppress
from pathlib import Path

from bench.errors import InputError
from bench.record import folder

_FILE = "rack.json"


def _write(campaign: Path, **keys: str | None) -> None:
    """A run must not end for this note, and nor must the safe state wait for it."""
    with suppress(InputError):
        folder.post(campaign / _FILE, folder.peek(campaign / _FILE) | keys)


def note_file(campaign: Path, rack_file: str | None) -> None:
    _write(campaign, file=rack_file)


def note_taken_by(run: Path) -> None:
    _write(run.parent, taken_by=run.name)


def note_safe(campaign: Path) -> None:
    if taken_by(campaign):
        _write(campaign, taken_by=None)


def _text(campaign: Path, key: str) -> str | None:
    value = folder.peek(campaign / _FILE).get(key)
    if value and isinstance(value, str):
        return value
    return None


def file_of(campaign: Path) -> str | None:
    return _text(campaign, "file")


def taken_by(campaign: Path) -> Path | None:
    """Returns the folder of the run that has begun on the rack and has not left it safe. The folder may be gone."""
    if name := _text(campaign, "taken_by"):
        return campaign / Path(name).name
    return None
