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
from bench.inputs.names import tuning_in_name
from bench.inputs.samples import NoSamples, Recording, binary
from bench.inputs.sigmf import read_pair
from bench.inputs.text import file_size
from bench.inputs.wav import read_wav

MOST_RATE_HZ = 10e6
_RAW = {"cf32": "<f4", "cfile": "<f4", "fc32": "<f4", "iq": "<f4", "cs16": "<i2", "cs8": "i1", "cu8": "u1"}
_PAIR = ("sigmf-meta", "sigmf-data")
_ARCHIVES = ("sigmf", "tar", "gz", "xz", "zip")
_TEXT = ("csv", "txt", "tsv")
_KINDS = (*_RAW, *_PAIR, *_ARCHIVES, *_TEXT, "mat", "wav")
# What the readers of the formats raise, or let through, when a file is damaged.
_READER_ERRORS = (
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
)


def _raw(path: Path, stack: ExitStack, kind: str, rate_hz: float | None, center_hz: float | None) -> Recording:
    """Reads bare I/Q samples, whose rate and centre only the file's name can state."""
    name = tuning_in_name(path)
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
    if kind == "mat":
        return vsa.read_mat(path)
    return vsa.read_text(path)


def _kind_from_name(path: Path) -> str:
    if tuning_in_name(path).by_gqrx and path.suffix.lower() == ".raw":
        return "cf32"
    return path.suffix[1:]


def _with_center(recording: Recording, center_hz: float) -> Recording:
    """Returns the recording with the centre that the user gave. Segments with different centres keep them."""
    recording = replace(recording, center_hz=center_hz)
    stated_centers = {segment.center_hz for segment in recording.segments}
    if len(stated_centers) > 1:
        note = "its segments differ in their centres, so --center holds only for those that state none"
        return replace(recording, notes=(*recording.notes, note))
    segments = tuple(replace(segment, center_hz=None) for segment in recording.segments)
    return replace(recording, segments=segments)


def _check_plausible(recording: Recording, path: Path) -> None:
    if not recording.rate_hz:
        raise InputError(f"{path}: states no sample rate; give it with --rate, in samples per second")
    if not 4e3 <= recording.rate_hz <= MOST_RATE_HZ:
        raise InputError(f"{path}: a rate of {recording.rate_hz:g} S/s is outside 4000 to {MOST_RATE_HZ:.0f}")
    centers_hz = [part.center_hz for _, part in recording.parts() if part.center_hz]
    centers_plausible = all(1e5 < center_hz < 1e10 for center_hz in centers_hz)
    scale_plausible = not recording.volts or 1e-12 < recording.volts < 1e6
    if not (centers_plausible and scale_plausible):
        raise InputError(f"{path}: the centre frequency must be in Hz, such as 406025000, and the scale in volts")
    if recording.count <= 0:
        raise InputError(f"{path}: holds no samples")


@contextmanager
def open_recording(
    path: Path, rate_hz: float | None = None, center_hz: float | None = None, kind: str | None = None
) -> Iterator[Recording]:
    """Opens a recording. A rate, centre or kind that is given takes the place of what the file or its name states."""
    file_size(path)  # raises if there is no such file
    kind = (kind or _kind_from_name(path)).lower()
    if kind not in _KINDS:
        raise InputError(f"{path}: unknown kind of capture '{kind}'; use --format with one of {', '.join(_KINDS)}")
    with ExitStack() as stack:
        try:
            recording = _read(path, stack, kind, rate_hz, center_hz)
        except KeyError as error:
            raise InputError(f"{path}: is not a readable capture: {error} is missing or unknown") from None
        except _READER_ERRORS as error:
            raise InputError(f"{path}: is not a readable capture: {error}") from None
        if rate_hz:
            recording = replace(recording, rate_hz=rate_hz)
        if center_hz:
            recording = _with_center(recording, center_hz)
        _check_plausible(recording, path)
        try:
            yield recording
        except NoSamples as error:
            advice = "It may be damaged."
            if kind in _RAW:
                advice = "If they are integers, give --format cs16, cs8 or cu8."
            raise InputError(f"{path}: {error}. {advice}") from None
