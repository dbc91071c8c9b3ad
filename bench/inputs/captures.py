"""Recordings of I/Q samples or receiver audio, read in pieces. Nothing is ever unpacked to the disk."""

import json
import math
import re
import struct
import tarfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import IO, Any

import numpy as np
from defusedxml import ElementTree

from bench.analysis.capture import Capture, Floats
from bench.errors import InputError
from bench.inputs import cells, vsa
from bench.inputs.text import decode_text, file_size, read_text

MOST_MEMBERS, MOST_META_MB, MOST_RATE_HZ = 100, 10, 10e6
_RAW = {"cf32": "<f4", "cfile": "<f4", "fc32": "<f4", "iq": "<f4", "cs16": "<i2", "cs8": "i1", "cu8": "u1"}
_RS_TYPES = {"float32": "<f4", "float64": "<f8", "int8": "i1", "int16": "<i2", "int32": "<i4"}
_WAV_TYPES = {(1, 8): "u1", (1, 16): "<i2", (1, 24): "V3", (1, 32): "<i4", (3, 32): "<f4", (3, 64): "<f8"}


@dataclass(frozen=True)
class Recording:
    """`frames(first, count)` gives a row for each sample and a column for each channel."""

    frames: Callable[[int, int], Floats]
    count: int
    rate_hz: float
    center_hz: float | None = None
    volts: float | None = None  # rms volts per unit, if the file states its scale
    channels: int = 2
    maybe_audio: bool = False
    start: datetime | None = None

    def capture(self, first: int, count: int) -> Capture:
        pairs = np.ascontiguousarray(self.frames(first, count)[:, :2], np.float32)
        return Capture(pairs.view(np.complex64)[:, 0] * np.float32(self.volts or 1), self.rate_hz, self.center_hz or 0)


def _binary(
    file: IO[bytes], offset: int, size: int, kind: str, channels: int = 2, full_scale: bool = True
) -> Recording:
    dtype = np.dtype(kind)
    width = dtype.itemsize * channels

    def frames(first: int, count: int) -> Floats:
        try:
            file.seek(offset + first * width)
            data = file.read(max(0, min(count, size // width - first)) * width)
        except (OSError, EOFError, tarfile.TarError) as error:
            raise InputError(f"the recording cannot be read to its end ({error})") from None
        values: Any = np.frombuffer(data, dtype, len(data) // width * channels)
        if dtype.kind == "V":  # 24 bits, widened to 32
            values = np.pad(values.view(np.uint8).reshape(-1, 3), ((0, 0), (1, 0))).view("<i4").ravel()
        half = 2.0 ** (8 * values.itemsize - 1)
        with np.errstate(all="ignore"):
            result = values.astype(np.float32, copy=False)
        if values.dtype.kind == "u":
            result = (result - (half - 0.5)) / (half - 0.5)
        elif values.dtype.kind == "i" and full_scale:
            result = result / half
        if len(result) and not -1e10 < result.min() <= result.max() < 1e10:
            raise InputError("the recording holds values that are no samples; is its format right?")
        shaped: Floats = result.reshape(-1, channels)
        return shaped

    return Recording(frames, size // width, 0, channels=channels)


def _sigmf(text: str, file: IO[bytes], size: int) -> Recording:
    meta = json.loads(text)
    about, parts = meta["global"], meta.get("captures") or [{}]
    found = re.fullmatch(r"c([fiu])(8|16|32|64)(?:_([lb])e)?", about["core:datatype"])
    if not found or about.get("core:num_channels", 1) != 1:
        raise ValueError(f"it must hold one channel of complex samples, not {about['core:datatype']}")
    if len({part.get("core:frequency") for part in parts} - {None}) > 1 or any(
        p.get("core:header_bytes") for p in parts[1:]
    ):
        raise ValueError("its frequency changes, or it has headers between its samples")
    kind = f"{'>' if found[3] == 'b' else '<'}{found[1]}{int(found[2]) // 8}"
    header = int(parts[0].get("core:header_bytes", 0))
    stamp = parts[0].get("core:datetime") if len(parts) == 1 and not parts[0].get("core:sample_start") else None
    return replace(
        _binary(file, header, size - header - int(about.get("core:trailing_bytes", 0)), kind),
        rate_hz=float(about.get("core:sample_rate", 0)),
        center_hz=float(parts[0].get("core:frequency", 0)) or None,
        volts=1.0 if about.get("t007:unit") == "rms volts" else None,
        start=stamp and cells.moment(stamp, None),
    )


def _sigmf_pair(path: Path, stack: ExitStack) -> Recording:
    text = read_text(path.with_suffix(".sigmf-meta"), MOST_META_MB)
    named = json.loads(text)["global"].get("core:dataset")
    data = path.with_name(Path(named).name) if named else path.with_suffix(".sigmf-data")
    size = file_size(data)
    return _sigmf(text, stack.enter_context(data.open("rb")), size)


def _iq_tar(text: bytes, member: Callable[[str], tuple[IO[bytes], int]]) -> Recording:
    root = ElementTree.fromstring(text)
    fields = {child.tag: (child.text or "").strip() for child in root}
    if fields["Format"] != "complex" or int(fields.get("NumberOfChannels", 1)) != 1:
        raise ValueError("it must hold one channel of complex samples")
    file, size = member(fields["DataFilename"])
    recording = _binary(file, 0, size, _RS_TYPES[fields["DataType"]], full_scale=False)
    if recording.count < int(fields["Samples"]):
        raise ValueError(f"it declares {fields['Samples']} samples, but holds {recording.count}")
    center = next((node.text for node in root.iter("CenterFrequency")), None)
    return replace(
        recording,
        count=int(fields["Samples"]),
        rate_hz=float(fields["Clock"]),
        center_hz=float(center) if center else None,
        volts=float(fields.get("ScalingFactor", 1)),
    )


def _archive(path: Path, stack: ExitStack) -> Recording:
    archive = stack.enter_context(tarfile.open(path, "r:"))  # noqa: SIM115
    members: list[tarfile.TarInfo] = []
    for count, entry in enumerate(archive, 1):
        if count > MOST_MEMBERS:
            raise ValueError(f"it has more than {MOST_MEMBERS} members")
        members += [entry] * (entry.isreg() and not Path(entry.name).name.startswith("._"))

    def member(ending: str, most_bytes: float = math.inf) -> tuple[IO[bytes], int]:
        found = [entry for entry in members if entry.name.lower().endswith(ending.lower())]
        if len(found) != 1 or found[0].size > most_bytes or not (file := archive.extractfile(found[0])):
            raise ValueError(f"it must hold exactly one {ending}, of a sensible size")
        return file, found[0].size

    if any(entry.name.endswith(".sigmf-meta") for entry in members):
        text = decode_text(member(".sigmf-meta", MOST_META_MB * 1e6)[0].read(), path)
        return _sigmf(text, *member(".sigmf-data"))
    return _iq_tar(member(".xml", MOST_META_MB * 1e6)[0].read(), member)


def _wav(path: Path, stack: ExitStack) -> Recording:
    # Not scipy's reader: that can map neither 24-bit nor cut-off files, and skips the centre frequency.
    file, total = stack.enter_context(path.open("rb")), file_size(path)
    head = file.read(12)
    if head[:4] not in (b"RIFF", b"RF64") or head[8:] != b"WAVE":
        raise ValueError("it is no WAV file")
    chunks: dict[bytes, bytes] = {}
    for _ in range(MOST_MEMBERS):
        name, size = struct.unpack("<4sI", file.read(8))
        if name == b"data":
            break
        chunks[name] = file.read(min(size, 64))
        file.seek(size + size % 2 - len(chunks[name]), 1)
    else:
        raise ValueError("it has no data")
    code, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", chunks[b"fmt "])
    code = struct.unpack_from("<H", chunks[b"fmt "], 24)[0] if code == 0xFFFE else code
    if (code, bits) not in _WAV_TYPES or channels not in (1, 2):
        raise ValueError("it must hold one or two channels of plain integer or float samples")
    size = total - file.tell() if size in (0, 0xFFFFFFFF) else min(size, total - file.tell())
    named = re.search(r"(\d+(?:\.\d+)?)([km]?)hz", path.stem.lower())
    center_hz = float(named[1]) * {"": 1, "k": 1e3, "m": 1e6}[named[2]] if named else 0
    center_hz = struct.unpack_from("<I", chunks[b"auxi"], 32)[0] if len(chunks.get(b"auxi", b"")) >= 36 else center_hz
    # "406MHz" in a name tells what the file is about, not where the receiver was tuned.
    tuned = 396e6 < center_hz < 416e6 and not (named and named[0] == "406mhz" and b"auxi" not in chunks)
    recording = _binary(file, file.tell(), size, _WAV_TYPES[code, bits], channels)
    return replace(recording, rate_hz=rate, center_hz=center_hz if tuned else None, maybe_audio=True)


def _keysight(path: Path, stack: ExitStack) -> Recording:
    pairs, rate_hz, center_hz, volts = vsa.read_mat(path) if path.suffix.lower() == ".mat" else vsa.read_vsa_text(path)
    return Recording(lambda first, count: pairs[first : first + count], len(pairs), rate_hz, center_hz, volts)


_READERS: dict[str, Callable[[Path, ExitStack], Recording]] = {
    **dict.fromkeys(("sigmf-meta", "sigmf-data"), _sigmf_pair),
    **dict.fromkeys(("sigmf", "tar"), _archive),
    **dict.fromkeys(("csv", "txt", "tsv", "mat"), _keysight),
    "wav": _wav,
}


@contextmanager
def open_recording(
    path: Path, rate_hz: float | None = None, center_hz: float | None = None, kind: str | None = None
) -> Iterator[Recording]:
    """A rate or centre that is given overrides the file's; `kind` overrides its extension."""
    size, kind = file_size(path), (kind or path.suffix[1:]).lower()
    if kind not in _RAW and kind not in _READERS:
        raise InputError(
            f"{path}: unknown kind of capture '{kind}'; use --format with one of {', '.join([*_RAW, *_READERS])}"
        )
    with ExitStack() as stack:
        try:
            if kind in _RAW:
                recording = _binary(stack.enter_context(path.open("rb")), 0, size, _RAW[kind])
            else:
                recording = _READERS[kind](path, stack)
        except KeyError as error:
            raise InputError(f"{path}: is no readable capture: {error} is missing or unknown") from None
        except (
            OSError,
            ValueError,
            TypeError,
            AttributeError,
            LookupError,
            ArithmeticError,
            SyntaxError,
            RecursionError,
            struct.error,
            tarfile.TarError,
        ) as error:
            raise InputError(f"{path}: is no readable capture: {error}") from None
        recording = replace(recording, rate_hz=rate_hz or recording.rate_hz, center_hz=center_hz or recording.center_hz)
        if not recording.rate_hz:
            raise InputError(f"{path}: states no sample rate; give it with --rate, in samples per second")
        if not 4e3 <= recording.rate_hz <= MOST_RATE_HZ:
            raise InputError(f"{path}: a rate of {recording.rate_hz:g} S/s is outside 4000 to {MOST_RATE_HZ:.0f}")
        if not (1e-12 < (recording.volts or 1) < 1e6 and 1e5 < (recording.center_hz or 1e6) < 1e10):
            raise InputError(f"{path}: the centre frequency must be in Hz, such as 406025000, and the scale in volts")
        if recording.count <= 0:
            raise InputError(f"{path}: holds no samples")
        yield recording
