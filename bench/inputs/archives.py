"""SigMF archives and Rohde & Schwarz's .iq.tar. Nothing is ever unpacked to the disk."""

import gzip
import io
import lzma
import math
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO

from defusedxml import ElementTree

from bench.inputs.samples import Recording, binary
from bench.inputs.sigmf import MOST_META_MB, read_sigmf
from bench.inputs.text import decode_text

MOST_MEMBERS = 100
MOST_UNPACKED_MB = 200  # what is compressed is held whole, since it cannot be read out of order
_RS_TYPES = {"float32": "<f4", "float64": "<f8", "int8": "i1", "int16": "<i2", "int32": "<i4"}


@dataclass(frozen=True)
class _Member:
    """One file within an archive."""

    name: str  # empty for a folder or a link
    size: int
    open: Callable[[], IO[bytes] | None]


def _unpacked(opener: Callable[[], IO[bytes] | io.BufferedIOBase]) -> IO[bytes]:
    """Returns the contents of a compressed file, in memory."""
    whole = io.BytesIO()
    try:
        with opener() as file:
            while piece := file.read(1 << 20):
                if whole.tell() + len(piece) > MOST_UNPACKED_MB * 1e6:
                    raise ValueError(f"it unpacks to over {MOST_UNPACKED_MB} MB; unpack it first")
                whole.write(piece)
    except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError) as error:
        raise ValueError(f"it cannot be unpacked ({error})") from None
    whole.seek(0)
    return whole


def _members(path: Path, stack: ExitStack) -> list[_Member]:
    """Lists the members of a zip or tar archive. The first bytes tell which it is, and how it is compressed."""
    file: IO[bytes] = stack.enter_context(path.open("rb"))
    head = file.read(6)
    file.seek(0)
    if head.startswith(b"PK\x03\x04"):
        zipped = stack.enter_context(zipfile.ZipFile(file))
        return [
            _Member(one.filename, one.file_size, partial(_unpacked, partial(zipped.open, one)))
            for one in zipped.infolist()
        ]
    if head.startswith(b"\x1f\x8b"):
        file = _unpacked(partial(gzip.GzipFile, path))
    elif head == b"\xfd7zXZ\0":
        file = _unpacked(partial(lzma.LZMAFile, path))
    tar = stack.enter_context(tarfile.open(fileobj=file, mode="r:"))  # noqa: SIM115
    members = []
    for entry in islice(tar, MOST_MEMBERS + 1):
        name = entry.name if entry.isreg() else ""
        members.append(_Member(name, entry.size, partial(tar.extractfile, entry)))
    return members


def _open_member(members: list[_Member], ending: str, most_bytes: float = math.inf) -> tuple[IO[bytes], int]:
    """Opens the only member whose name has this ending, and returns it with its size."""
    found = [member for member in members if member.name.lower().endswith(ending.lower())]
    if len(found) == 1 and found[0].size <= most_bytes:
        file = found[0].open()
        if file:
            return file, found[0].size
    raise ValueError(f"it must hold exactly one {ending}, of a sensible size")


def _read_iq_tar(members: list[_Member]) -> Recording:
    description, _ = _open_member(members, ".xml", MOST_META_MB * 1e6)
    root = ElementTree.fromstring(description.read())
    fields = {child.tag: (child.text or "").strip() for child in root}
    if fields["Format"] != "complex" or int(fields.get("NumberOfChannels", 1)) != 1:
        raise ValueError("it must hold one channel of complex samples")
    file, size = _open_member(members, fields["DataFilename"])
    recording = binary(file, 0, size, _RS_TYPES[fields["DataType"]], full_scale=False)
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


def read_archive(path: Path, stack: ExitStack, rate_hz: float | None) -> Recording:
    """Reads the one recording in an archive. The archive stays open until `stack` is closed."""
    members = _members(path, stack)
    if len(members) > MOST_MEMBERS:
        raise ValueError(f"it has more than {MOST_MEMBERS} members")
    # macOS adds a companion named "._…" to each file.
    members = [member for member in members if not Path(member.name).name.startswith("._")]
    if any(member.name.endswith(".sigmf-meta") for member in members):
        meta, _ = _open_member(members, ".sigmf-meta", MOST_META_MB * 1e6)
        text = decode_text(meta.read(), path)
        data, size = _open_member(members, ".sigmf-data")
        return read_sigmf(text, data, size, rate_hz)
    if any(member.name.lower().endswith(".xml") for member in members):
        return _read_iq_tar(members)
    raise ValueError("it must hold exactly one .sigmf-meta or .xml")
