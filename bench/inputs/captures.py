"""Opens a recording of any kind."""

import struct
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from bench.errors import InputError
from bench.inputs import vsa
from bench.inputs.archives import read_archive
from bench.inputs.names import named
from bench.inputs.samples import Recording, binary
from bench.inputs.sigmf import read_pair
from bench.inputs.text import file_size
from bench.inputs.wav import read_wav

MOST_RATE_HZ = 10e6
_RAW = {"cf32": "<f4", "cfile": "<f4", "fc32": "<f4", "iq": "<f4", "cs16": "<i2", "cs8": "i1", "cu8": "u1"}
_PAIR = ("sigmf-meta", "sigmf-data")
_ARCHIVES = ("sigmf", "tar", "gz", "xz", "zip")
_TEXT = ("csv", "txt", "tsv")
_KINDS = (*_RAW, *_PAIR, *_ARCHIVES, *_TEXT, "mat", "wav")


def _raw(path: Path, stack: ExitStack, kind: str, rate_hz: float | None, center_hz: float | None) -> Recording:
    name = named(path)
    notes = []
    if name.rate_hz and not rate_hz:
        notes.append(f"the rate of {name.rate_hz:.0f} S/s is taken from the file's name")
    if name.center_hz and not center_hz:
        notes.append(f"the centre of {name.center_hz:.0f} Hz is taken from the file's name")
    recording = binary(stack.enter_context(path.open("rb")), 0, file_size(path), _RAW[kind])
    return replace(recording, rate_hz=name.rate_hz or 0, center_hz=name.center_hz, notes=tuple(notes))


def _read(path: Path, stack: ExitStack, kind: str, rate_hz: float | None, center_hz: float | None) -> Recording:
    if kind in _RAW:
        return _raw(path, stack, kind, rate_hz, center_hz)
    if kind in _PAIR:
        return read_pair(path, stack, rate_hz)
    if kind in _ARCHIVES:
        return read_archive(path, stack, rate_hz)
    if kind == "wav":
        return read_wav(path, stack, center_hz)
    pairs, stated_rate_hz, stated_center_hz, volts = vsa.read_mat(path) if kind == "mat" else vsa.read_text(path)
    return Recording(
        lambda first, count: pairs[first : first + count], len(pairs), stated_rate_hz, stated_center_hz, volts
    )


@contextmanager
def open_recording(
    path: Path, rate_hz: float | None = None, center_hz: float | None = None, kind: str | None = None
) -> Iterator[Recording]:
    """What is given overrides the file's rate, extension and centre, but not centres that differ by segment."""
    file_size(path)
    kind = (kind or ("cf32" if named(path).by_gqrx and path.suffix.lower() == ".raw" else path.suffix[1:])).lower()
    if kind not in _KINDS:
        raise InputError(f"{path}: unknown kind of capture '{kind}'; use --format with one of {', '.join(_KINDS)}")
    with ExitStack() as stack:
        try:
            recording = _read(path, stack, kind, rate_hz, center_hz)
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
            zipfile.BadZipFile,
            NotImplementedError,
        ) as error:
            raise InputError(f"{path}: is no readable capture: {error}") from None
        recording = replace(recording, rate_hz=rate_hz or recording.rate_hz, center_hz=center_hz or recording.center_hz)
        if center_hz and len({one.center_hz for one in recording.segments}) == 1:
            recording = replace(recording, segments=tuple(replace(one, center_hz=None) for one in recording.segments))
        elif center_hz and recording.segments:
            note = "its segments differ in their centres, so --center holds only for those that state none"
            recording = replace(recording, notes=(*recording.notes, note))
        if not recording.rate_hz:
            raise InputError(f"{path}: states no sample rate; give it with --rate, in samples per second")
        if not 4e3 <= recording.rate_hz <= MOST_RATE_HZ:
            raise InputError(f"{path}: a rate of {recording.rate_hz:g} S/s is outside 4000 to {MOST_RATE_HZ:.0f}")
        centres_hz = [part.center_hz or 1e6 for _, part in recording.parts()]
        if not (1e-12 < (recording.volts or 1) < 1e6 and all(1e5 < one < 1e10 for one in centres_hz)):
            raise InputError(f"{path}: the centre frequency must be in Hz, such as 406025000, and the scale in volts")
        if recording.count <= 0:
            raise InputError(f"{path}: holds no samples")
        yield recording
