"""The loop in the formats that generators take."""

import io
import json
import logging
import tarfile
from collections.abc import Callable
from pathlib import Path

from bench.errors import InputError
from bench.record.folder import replacing
from bench.reference.cases import CASES, CHANNEL_MHZ, FIRST_S
from bench.reference.signal import COUNT, HEADROOM_DB, RATE_HZ, pairs

log = logging.getLogger(__name__)
_ABOUT = "t007-bench reference loop. NEVER RADIATE IT."


def _sigmf_meta() -> bytes:
    about = {"core:datatype": "ci16_le", "core:version": "1.2.0", "core:sample_rate": RATE_HZ}
    bursts = [
        {
            "core:sample_start": round((case.start_s - FIRST_S / 10) * RATE_HZ),
            "core:sample_count": round(0.56 * RATE_HZ),
            "core:label": case.name,
        }
        for case in CASES
    ]
    meta = {
        "global": about | {"core:description": _ABOUT, "core:recorder": "t007-bench"},
        "captures": [{"core:sample_start": 0, "core:frequency": round(CHANNEL_MHZ * 1e6)}],
        "annotations": bursts,
    }
    return json.dumps(meta, indent=1).encode()


def _write(path: Path, *parts: bytes) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        file.writelines(parts)


def _sigmf_archive(path: Path) -> None:
    with replacing(path) as scratch, tarfile.open(scratch, "w", format=tarfile.PAX_FORMAT) as archive:
        for suffix, data in (("meta", _sigmf_meta()), ("data", b"".join(pairs("<")))):
            member = tarfile.TarInfo(f"{path.stem}/{path.stem}.sigmf-{suffix}")
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))


def _sigmf_pair(path: Path) -> None:
    _write(path.with_suffix(".sigmf-data"), *pairs("<"))
    _write(path.with_suffix(".sigmf-meta"), _sigmf_meta())


def _rohde_schwarz(path: Path) -> None:
    """Writes a .wv file. Its level tag makes the generator's level that of a nominal burst."""
    tags = (
        f"{{TYPE: SMU-WV,0}}{{COMMENT:{_ABOUT}}}{{CLOCK:{RATE_HZ}}}{{SAMPLES:{COUNT}}}"
        f"{{LEVEL OFFS:{HEADROOM_DB:.6f},0.000000}}{{WAVEFORM-{4 * COUNT + 1}:#"
    )
    _write(path, tags.encode(), *pairs("<"), b"}")


def _keysight(path: Path) -> None:
    _write(path, *pairs(">"))


_WRITERS: dict[str, Callable[[Path], None]] = {
    ".sigmf": _sigmf_archive,
    ".sigmf-meta": _sigmf_pair,
    ".sigmf-data": _sigmf_pair,
    ".wv": _rohde_schwarz,
    ".bin": _keysight,
    ".waveform": _keysight,
    ".wiq": _keysight,
    ".wfm": _keysight,
}


def write_reference(path: Path) -> None:
    """Writes the loop in the format that the path's extension names."""
    writer = _WRITERS.get(path.suffix.lower())
    if writer is None:
        raise InputError(f"--out {path}: must end in one of {', '.join(_WRITERS)}")
    if path.suffix.lower() == ".wfm":
        log.warning("Keysight's generators take a .wfm file for an encrypted one. Use .waveform, .wiq or .bin")
    writer(path)
