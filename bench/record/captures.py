"""Captures kept as evidence, as SigMF pairs in volts at the beacon's terminal."""

import json
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from bench.analysis.capture import Capture

FOLDER = "captures"
RESERVE_BYTES = 200e6  # left free for the rows


def _data_file(run: Path, burst: int, why: str) -> Path:
    return run / FOLDER / f"{burst:06}-{why}.sigmf-data"


def keep(run: Path, burst: int, why: str, capture: Capture, utc: str, unproven: Sequence[str] = ()) -> bool:
    """Writes a burst's capture, with the scales that it lacks. Returns false if the disk has no room to spare."""
    data = _data_file(run, burst, why)
    meta = {
        "global": {
            "core:datatype": "cf32_le",
            "core:version": "1.2.0",
            "core:sample_rate": capture.rate_hz,
            "core:recorder": "t007-bench",
            "core:extensions": [{"name": "t007", "version": "1.0.0", "optional": True}],
            "t007:unit": "rms volts",
            "t007:unproven": list(unproven),
        },
        "captures": [
            {"core:sample_start": 0, "core:frequency": capture.center_hz, "core:datetime": utc.replace("+00:00", "Z")}
        ],
        "annotations": [],
    }
    try:
        if shutil.disk_usage(run).free < RESERVE_BYTES:
            return False
        data.parent.mkdir(exist_ok=True)
        data.write_bytes(np.asarray(capture.samples, "<c8").tobytes())
        data.with_suffix(".sigmf-meta").write_text(json.dumps(meta, indent=1), encoding="utf-8")
    except OSError:
        _remove(data)
        return False
    return True


def _remove(data: Path) -> None:
    for path in (data.with_suffix(".sigmf-meta"), data):
        with suppress(OSError):
            path.unlink()


def give_up(run: Path, burst: int, why: str) -> None:
    _remove(_data_file(run, burst, why))


def kept(run: Path, why: str = "*") -> list[Path]:
    return sorted((run / FOLDER).glob(f"*-{why}.sigmf-meta"))


def burst_of(path: Path) -> int | None:
    """Returns the number of the burst that a kept capture holds."""
    number, _, _ = path.name.partition("-")
    if number.isdecimal():
        return int(number)
    return None


def give_up_one(run: Path) -> bool:
    """Frees the room of the capture that says least. Returns false if none is left."""
    for why in ("burst", "hourly", "extreme", "*"):
        if found := kept(run, why):
            _remove(found[-1].with_suffix(".sigmf-data"))
            return not found[-1].exists()
    return False
