"""The small files beside a record: its lock, the live status, and requests from other commands."""

import json
import os
import re
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from bench.errors import BenchError, InputError

# In a campaign's folder.
CAMPAIGN_LOCK = "campaign.lock"
DESIGN = "campaign.json"
# In a run's folder.
LOCK = "run.lock"
LIVE = "live.json"
STOP = "stop.request"
ANSWER = "answer.json"
WAITING = "waiting.json"  # in a campaign: until when its next run waits
DESCRIPTION = "description.json"  # a second copy, so that the rack is known even if the record is lost
END = "end.json"  # how the run ended, if that could not be written into its record

_END_BYTES = 4096
_RENAME_S = 5.0


def run_number(path: Path) -> int | None:
    """Returns the number at the start of a run's name, or None if the name is not that of a run."""
    found = re.match(r"(?!\d{4}-\d\d)(\d+)-", path.name)  # a date is no number of a run
    if found is None:
        return None
    return int(found[1])


@contextmanager
def hold(path: Path, busy: BenchError) -> Iterator[None]:
    """Holds a lock, or raises `busy`. The system frees it when its holder dies, so a crash leaves none behind."""
    lock = FileLock(path, mode=0o666)
    try:
        lock.acquire(timeout=1)  # `is_held` takes it for an instant
    except Timeout:
        raise busy from None
    try:
        yield
    finally:
        lock.release()


def is_held(path: Path) -> bool:
    if not path.exists():
        return False
    try:
        with FileLock(path, mode=0o666).acquire(timeout=0.1, poll_interval=0.01):
            return False
    except Timeout:
        return True
    except OSError:  # a read-only copy
        return False


def rename(old: Path, new: Path) -> None:
    """Tries for some seconds, since Windows refuses while a virus scanner or any other program reads either file."""
    deadline = time.monotonic() + _RENAME_S
    while True:
        try:
            old.replace(new)
            return
        except PermissionError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.05)


def _check_not_open_in_excel(path: Path) -> None:
    """Windows itself protects an open file. Elsewhere, only Excel's owner file shows that it is open."""
    owner_file = path.with_name(f"~${path.name}")
    if sys.platform != "win32" and owner_file.exists() and path.exists():
        raise InputError(
            f"{path}: seems to be open in Excel, and is unchanged. Close it, or choose another name. "
            f"If it is not open, delete {owner_file.name}, which Excel has left beside it."
        )


def cannot_be_written(path: Path) -> InputError:
    return InputError(
        f"{path}: cannot be written. If it is open in Excel or another program, close it or choose another name; "
        "it is unchanged."
    )


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a scratch file that takes the place of `path` only once it is whole."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        _check_not_open_in_excel(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        rename(scratch, path)
    except PermissionError:
        raise cannot_be_written(path) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def note_end(run: Path, data: Mapping[str, object]) -> bool:
    """Writes over the end file in its place, which needs no room on a full disk. Returns whether that worked."""
    path = run / END
    try:
        path.touch()
        with path.open("r+b") as file:
            file.write(json.dumps(data).encode().ljust(_END_BYTES))
    except OSError:
        return False
    return True


def post(path: Path, data: Mapping[str, object]) -> None:
    """Writes a small JSON file, which a reader sees whole or not at all."""
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(data), encoding="utf-8")


def peek(path: Path) -> dict[str, Any]:
    """Returns what a small JSON file holds, or nothing if it cannot be read."""
    try:
        data = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    if isinstance(data, dict):
        return data
    return {}
