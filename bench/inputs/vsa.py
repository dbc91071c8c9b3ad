"""Captures that are held whole: Keysight's text and .mat, in peak volts; Rohde & Schwarz's CSV, in rms; bare pairs."""

import io
import re
import warnings
from array import array
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from bench.analysis.capture import Floats
from bench.inputs.samples import Recording
from bench.inputs.text import MINUS_SIGNS, encoding_of, file_size

# These formats are held whole, and the limits keep them under 300 MB of memory.
MOST_TEXT_MB = 400
MOST_MAT_MB = 80
_MOST_HEADER_LINES = 300
_RMS_PER_PEAK = 0.5**0.5
_NUMBER = r"[-+]?(\d+([.,]\d+)?|\d+\.|\.\d+)([eE][-+]?\d+)?"
_TWO_NUMBERS_WITH_A_BLANK = re.compile(rf" *{_NUMBER} +{_NUMBER}\s*")
_NumberedLine = tuple[int, str]


def fields_of(line: str) -> list[str]:
    """Splits a line into its fields. With semicolons, tabs or blanks between them, a comma is a decimal mark."""
    if not line.isascii():
        line = line.translate(MINUS_SIGNS)
    separator = ","
    if ";" in line or "\t" in line:
        line = line.replace(",", ".").replace("\t", ";")
        separator = ";"
    elif _TWO_NUMBERS_WITH_A_BLANK.fullmatch(line):
        return line.replace(",", ".").split()
    return [part.strip(' "\n') for part in line.split(separator)]


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _pairs(values: "array[float]") -> Floats:
    pairs = np.frombuffer(values, np.float32)[: len(values) // 2 * 2].reshape(-1, 2)
    if not (np.abs(pairs) < 1e10).all():
        raise ValueError("it holds values that are not samples")
    return pairs


def _in_memory(pairs: Floats, rate_hz: float, center_hz: float, volts: float | None) -> Recording:
    """Returns a recording of these I/Q pairs. A centre of zero means that the file states none."""

    def frames(first: int, count: int) -> Floats:
        return pairs[first : first + count]

    return Recording(frames, len(pairs), rate_hz, center_hz or None, volts)


def _from_rohde_schwarz(header: dict[str, str], pairs: Floats) -> Recording:
    if header.get("format", "complex").lower() != "complex" or int(header.get("numberofchannels", 1)) != 1:
        raise ValueError("it must hold one channel of complex samples")
    if len(pairs) < int(header.get("ch1_samples", 0)):
        raise ValueError(f"it declares {header['ch1_samples']} samples, but holds {len(pairs)}")
    rate_hz = float(header["ch1_clock[hz]"])
    center_hz = float(header.get("ch1_centerfrequency[hz]") or 0)
    return _in_memory(pairs, rate_hz, center_hz, volts=1.0)


def _from_keysight_or_bare(header: dict[str, str], values: "array[float]", interval_s: float) -> Recording:
    if header.get("inputzoom", "1").lower() not in ("1", "true"):
        raise ValueError("its samples are real, not I/Q")
    volts = None
    if "xdelta" in header or "measresult" in header:
        volts = _RMS_PER_PEAK * float(header.get("yscale", 1))
    rate_hz = 0.0
    if interval_s:
        rate_hz = 1 / interval_s
    center = header.get("inputcenter") or header.get("center frequency")
    return _in_memory(_pairs(values), rate_hz, float(center or 0), volts)


def _read_header(lines: Iterator[_NumberedLine]) -> tuple[dict[str, str], int, Iterable[_NumberedLine]]:
    """Returns the header's entries, the number of columns that hold samples, and the lines of the samples.

    An analyzer's "MeasResult" export has I and Q by turns in one column. All other files have two columns.
    """
    header: dict[str, str] = {}
    for number, line in islice(lines, _MOST_HEADER_LINES):
        fields = fields_of(line)
        key = fields[0].lower()
        if "measresult" in header:
            if key.startswith("measresult"):
                return header, 1, lines
        elif len(fields) > 1 and _is_number(fields[0]):
            return header, 2, chain([(number, line)], lines)
        header[key] = fields[1] if len(fields) > 1 else ""
    raise ValueError("it is neither an analyzer's export nor two columns of I and Q")


def _read_samples(lines: Iterable[_NumberedLine], columns: int, interval_s: float) -> tuple["array[float]", float]:
    """Returns I and Q by turns, and the sample interval. With one column, the interval may stand beside a sample."""
    values = array("f")
    for number, line in lines:
        fields = fields_of(line)
        if not any(fields):
            continue
        try:
            if columns == 2 and (len(fields) < 2 or any(fields[2:])):
                raise ValueError
            if columns == 1 and not interval_s:
                interval_s = float(fields[1])
            values.extend(map(float, fields[:columns]))
        except (ValueError, IndexError):
            raise ValueError(f"line {number} holds no I/Q sample: {line.strip()[:40]!r}") from None
    return values, interval_s


def _check_is_no_trace(pairs: Floats) -> None:
    """An analyzer's trace has two columns too, but its first is an axis: time or frequency, which only grows."""
    axis = pairs[:, 0]
    if len(axis) > 2 and axis[-1] > axis[0] and (np.diff(axis) >= 0).all():
        raise ValueError(
            "its first column only grows, so it is a trace, such as level against time, and not I/Q. "
            "A trace has no phase: export the I/Q samples instead"
        )


def read_text(path: Path) -> Recording:
    """Reads an analyzer's text export, or two bare columns of I and Q."""
    if file_size(path) > MOST_TEXT_MB * 1e6:
        raise ValueError(f"it is over the limit of {MOST_TEXT_MB} MB for text; save it in a binary format")
    with path.open("rb") as raw:
        encoding = encoding_of(raw.read(400)) or "latin-1"
        raw.seek(0)
        text = io.TextIOWrapper(raw, encoding)
        lines = iter(lambda: text.readline(10_000).lstrip("\ufeff"), "")
        header, columns, sample_lines = _read_header(enumerate(lines, 1))
        values, interval_s = _read_samples(sample_lines, columns, float(header.get("xdelta", 0)))
    _check_is_no_trace(_pairs(values))
    if "ch1_clock[hz]" in header:
        return _from_rohde_schwarz(header, _pairs(values))
    return _from_keysight_or_bare(header, values, interval_s)


def read_mat(path: Path) -> Recording:
    """Reads the MATLAB file that Keysight's analyzers save."""
    from scipy.io import loadmat, whosmat

    if file_size(path) > MOST_MAT_MB * 1e6:
        raise ValueError(f"it is over the limit of {MOST_MAT_MB} MB for .mat files")
    names = ["Y", "XDelta", "InputCenter", "YScale"]
    try:
        with warnings.catch_warnings(action="ignore"):
            if any(np.prod(shape, dtype=float) * 8 > MOST_MAT_MB * 1e6 for _, shape, _ in whosmat(path)):
                raise ValueError(f"it unpacks to over {MOST_MAT_MB} MB")
            found = loadmat(path, variable_names=names, squeeze_me=True)
    except NotImplementedError:
        raise ValueError("it is a version 7.3 file; save it as a plain MATLAB file") from None
    except Exception as error:  # scipy's reader has exceptions of its own, and lets zlib's through
        raise ValueError(str(error)) from None
    if not np.iscomplexobj(found["Y"]) or np.ndim(found["Y"]) != 1:
        raise ValueError("its Y is not one vector of complex samples")
    pairs = _pairs(array("f", np.asarray(found["Y"], np.complex64).tobytes()))
    rate_hz = 1 / float(found["XDelta"])
    center_hz = float(found.get("InputCenter", 0))
    volts = _RMS_PER_PEAK * float(found.get("YScale", 1))
    return _in_memory(pairs, rate_hz, center_hz, volts)
