"""Bytes to text, however an editor or a spreadsheet saved them."""

import codecs
import locale
import logging
import sys
from pathlib import Path

from bench.errors import InputError

log = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
MINUS_SIGNS = str.maketrans(dict.fromkeys("−–—‐‑", "-"))


def file_size(path: Path) -> int:
    """Returns the file's size in bytes, or says why there is no such file to read."""
    try:
        if path.is_file():
            return path.stat().st_size
        if path.exists():
            raise InputError(f"{path}: is not a file")
        raise InputError(f"{path}: no such file")
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error})") from None


def read_bytes(path: Path, most_mb: int) -> bytes:
    size = file_size(path)
    if size > most_mb * 1e6:
        raise InputError(f"{path}: {size / 1e6:.0f} MB is over the limit of {most_mb} MB for this kind of file")
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None


def encoding_of(data: bytes) -> str | None:
    """Returns the Unicode form that the first bytes show, or None if they show none."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:400]
    # UTF-16 without a mark shows by its zeros, since the high byte of each ASCII character is zero.
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.6 * len(high_bytes):
            return name
    return None


def decode_text(data: bytes, source: object) -> str:
    """Returns the bytes as text with LF line ends. `source` names them in an error."""
    marked = encoding_of(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise InputError(f"{source}: is marked as {marked}, but byte {error.start} is not") from None
        page = locale.getencoding() if sys.platform == "win32" else "cp1252"
        text = data.decode(page, errors="replace")
        log.warning(f"{source}: not Unicode, so read as code page {page}. If names look wrong, save it as UTF-8.")
    if "\0" in text:
        raise InputError(f"{source}: is not a text file")
    text = text.replace("\ufeff", "")
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    return text.rstrip("\x1a")  # DOS marks the end of a file so


def read_text(path: Path, most_mb: int) -> str:
    return decode_text(read_bytes(path, most_mb), path)
