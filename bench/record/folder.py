"""The small files beside a record: its lock, the live status, and requests from other commands."""

import json
import os
import re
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


def run_number(path: Path) -> int | None:
    """Returns the number at the start of a run's name, or None if the name is not that of a run."""
    found = re.match(r"(\d+)-", path.name)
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


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a scratch file that takes the place of `path` only once it is whole."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        open_in_excel = path.with_name(f"~${path.name}").exists()
        if open_in_excel and path.exists():
            raise PermissionError
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(path)
    except PermissionError:
        raise InputError(
            f"{path}: cannot be written. If it is open in Excel, close it or choose another name; it is unchanged."
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def post(path: Path, data: Mapping[str, object]) -> None:
    """Writes a small JSON file, which a reader sees whole or not at all."""
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(data), encoding="utf-8")


def peek(path: Path) -> dict[str, Any]:
    """Returns what a small JSON file holds, or nothing if it cannot be read."""
    try:
        data: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return data
