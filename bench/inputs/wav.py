"""WAV files of I/Q or audio. scipy's reader can map neither 24-bit nor cut-off files, and skips the tuning."""

import re
import struct
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO

from bench.inputs.names import is_on_band, tuning_in_name
from bench.inputs.samples import Recording, binary
from bench.inputs.text import encoding_of, file_size

_TYPES = {(1, 8): "u1", (1, 16): "<i2", (1, 24): "V3", (1, 32): "<i4", (3, 32): "<f4", (3, 64): "<f8"}
_MOST_CHUNKS = 100
_MOST_OF_A_CHUNK = 1 << 16
_WRAP = 1 << 32
_SIZE_NOT_KNOWN = (_WRAP - 1, _WRAP // 2 - 1)
_EXTENSIBLE = 0xFFFE  # a format code which says that the real one comes later in the chunk


def _chunks(file: IO[bytes], at: int, total: int) -> tuple[dict[bytes, bytes], int]:
    """Returns the chunks from `at` on, and where they end: at the data, the file's end, or what is no chunk."""
    chunks = {}
    for _ in range(_MOST_CHUNKS):
        file.seek(at)
        name, size = struct.unpack("<4sI", file.read(8).ljust(8, b"\0"))
        if name == b"data" or at + 8 + size > total or not re.fullmatch(rb"[ -~]{4}", name):
            break
        chunks[name] = file.read(min(size, _MOST_OF_A_CHUNK))
        at += 8 + size + size % 2
    return chunks, at


def _tuned_hz(auxi: bytes) -> float:
    """Returns the centre that an auxi chunk states, or zero. SDR Console writes XML, and the others a structure."""
    text = auxi.decode(encoding_of(auxi) or "latin-1", "replace")
    if text.lstrip("\ufeff\0 \r\n").startswith("<"):
        found = re.search(r"""RadioCenterFreq\s*(?:=\s*["']|>)\s*(\d+(?:\.\d*)?)""", text)
        if not found:
            return 0
        return float(found[1])
    return int.from_bytes(auxi[32:36], "little")


def _sample_format(chunk: bytes) -> tuple[str, int, int]:
    """Returns numpy's code for one value, the number of channels and the sample rate."""
    code, channels, rate_hz, _, _, bits = struct.unpack_from("<HHIIHH", chunk)
    if code == _EXTENSIBLE:
        (code,) = struct.unpack_from("<H", chunk, 24)
    if (code, bits) not in _TYPES or channels not in (1, 2):
        raise ValueError("it must hold one or two channels of plain integer or float samples")
    return _TYPES[code, bits], channels, rate_hz


def read_wav(path: Path, stack: ExitStack, center_hz: float | None) -> Recording:
    """Reads a WAV file. Its centre is the one given, or else the one in the file, or else the one in its name."""
    file = stack.enter_context(path.open("rb"))
    total = file_size(path)
    head = file.read(12)
    if head[:4] not in (b"RIFF", b"RF64") or head[8:] != b"WAVE":
        raise ValueError("it is no WAV file")
    chunks, at = _chunks(file, 12, total)
    file.seek(at)
    if file.read(4) != b"data":
        raise ValueError("it has no data")
    (stated,) = struct.unpack("<I", file.read(4))
    start = at + 8
    kind, channels, rate_hz = _sample_format(chunks[b"fmt "])
    if b"ds64" in chunks:
        stated = struct.unpack_from("<Q", chunks[b"ds64"], 8)[0]
    size = total - start
    notes = []
    if size < stated and stated not in _SIZE_NOT_KNOWN:
        notes.append(f"the file is cut short: it holds {100 * size // stated} % of what its header declares")
    elif stated <= size:
        # The size wraps at 4 GiB, and a recorder that is killed leaves an old one. It holds if only chunks follow.
        unwrapped = stated + (size - stated) // _WRAP * _WRAP
        after, end = _chunks(file, start + unwrapped + unwrapped % 2, total)
        if end >= total:
            size = unwrapped
            chunks = after | chunks
    center_hz = center_hz or _tuned_hz(chunks.get(b"auxi", b""))
    if not center_hz:
        center_hz = tuning_in_name(path).center_hz or 0
        if center_hz:
            notes.append(f"the centre of {center_hz:.0f} Hz is taken from the file's name")
    return replace(
        binary(file, start, size, kind, channels),
        rate_hz=rate_hz,
        center_hz=center_hz if is_on_band(center_hz) else None,
        maybe_audio=True,
        notes=tuple(notes),
    )
