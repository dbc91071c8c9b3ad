"""Captures that are held whole: Keysight's text and .mat, in peak volts; Rohde & Schwarz's CSV, in rms; bare pairs."""

import io
import re
import warnings
from array import array
from itertools import chain, islice
from pathlib import Path

import numpy as np

from bench.analysis.capture import Floats
from bench.inputs.text import MINUS_SIGNS, encoding_of, file_size

MOST_TEXT_MB, MOST_MAT_MB = 400, 80  # these formats are held whole, which keeps them under 300 MB of memory
_MOST_HEADER_LINES = 300
_PEAK = 0.5**0.5
Parts = tuple[Floats, float, float | None, float | None]  # pairs, rate, centre, rms volts per unit


def fields_of(line: str) -> list[str]:
    """With semicolons or tabs between the fields, a comma is a decimal mark."""
    if not line.isascii():
        line = line.translate(MINUS_SIGNS)
    parts = re.split("[;\t]", line.replace(",", ".")) if ";" in line or "\t" in line else line.split(",")
    return [part.strip(' "\n') for part in parts]


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _pairs(values: "array[float]") -> Floats:
    pairs = np.frombuffer(values, np.float32)[: len(values) // 2 * 2].reshape(-1, 2)
    if not (np.abs(pairs) < 1e10).all():
        raise ValueError("it holds values that are no samples")
    return pairs


def _from_rohde_schwarz(header: dict[str, str], pairs: Floats) -> Parts:
    if header.get("format", "complex").lower() != "complex" or int(header.get("numberofchannels", 1)) != 1:
        raise ValueError("it must hold one channel of complex samples")
    if len(pairs) < int(header.get("ch1_samples", 0)):
        raise ValueError(f"it declares {header['ch1_samples']} samples, but holds {len(pairs)}")
    return pairs, float(header["ch1_clock[hz]"]), float(header.get("ch1_centerfrequency[hz]") or 0) or None, 1.0


def read_text(path: Path) -> Parts:
    if file_size(path) > MOST_TEXT_MB * 1e6:
        raise ValueError(f"it is over the limit of {MOST_TEXT_MB} MB for text; save it in a binary format")
    with path.open("rb") as raw:
        encoding = encoding_of(raw.read(400)) or "latin-1"
        raw.seek(0)
        text = io.TextIOWrapper(raw, encoding)
        lines = enumerate(iter(lambda: text.readline(10_000).lstrip("\ufeff"), ""), 1)
        header: dict[str, str] = {}
        columns = 0
        first = []
        for number, line in islice(lines, _MOST_HEADER_LINES):
            fields = fields_of(line)
            results = "measresult" in header
            if results and fields[0].lower().startswith("measresult"):
                columns = 1
            elif not results and len(fields) > 1 and _is_number(fields[0]):
                columns = 2
                first = [(number, line)]
            else:
                header[fields[0].lower()] = fields[1] if len(fields) > 1 else ""
            if columns:
                break
        else:
            raise ValueError("it is neither an analyzer's export nor two columns of I and Q")
        values = array("f")
        interval_s = float(header.get("xdelta", 0))
        for number, line in chain(first, lines):
            fields = fields_of(line)
            try:
                if any(fields):
                    if columns == 2 and (len(fields) < 2 or any(fields[2:])):
                        raise ValueError
                    interval_s = interval_s or (float(fields[1]) if columns == 1 else 0)
                    values.extend(map(float, fields[:columns]))
            except (ValueError, IndexError):
                raise ValueError(f"line {number} holds no I/Q sample: {line.strip()[:40]!r}") from None
    if "ch1_clock[hz]" in header:
        return _from_rohde_schwarz(header, _pairs(values))
    if header.get("inputzoom", "1").lower() not in ("1", "true"):
        raise ValueError("its samples are real, not I/Q")
    center = header.get("inputcenter") or header.get("center frequency")
    volts = _PEAK * float(header.get("yscale", 1)) if header.keys() & {"xdelta", "measresult"} else None
    return _pairs(values), interval_s and 1 / interval_s, float(center or 0) or None, volts


def read_mat(path: Path) -> Parts:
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
    return (
        pairs,
        1 / float(found["XDelta"]),
        float(found.get("InputCenter", 0)) or None,
        _PEAK * float(found.get("YScale", 1)),
    )
