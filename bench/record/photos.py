"""Photographs of a set-up: kept as they were given, and shown at a size that a report can carry."""

import hashlib
import io
import warnings
from dataclasses import dataclass
from pathlib import Path

from PIL import Image, ImageOps

from bench.errors import InputError
from bench.inputs.text import read_bytes
from bench.record.additions import PHOTOS
from bench.record.folder import replacing

MOST_MB = 50
_FORMATS = ("JPEG", "PNG", "WEBP", "TIFF", "BMP")
_SHOWN = (1600, 1600)


@dataclass(frozen=True)
class Photo:
    jpeg: bytes
    width: int
    height: int


def shown(path: Path) -> Photo:
    """Returns the picture upright, and with none of its metadata."""
    try:
        with warnings.catch_warnings(action="error", category=Image.DecompressionBombWarning):
            image = ImageOps.exif_transpose(Image.open(io.BytesIO(read_bytes(path, MOST_MB)), formats=_FORMATS))
        image.thumbnail(_SHOWN)
        plain = Image.new("RGB", image.size, "white")
        with_alpha = image.convert("RGBA")
        plain.paste(with_alpha, mask=with_alpha)
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError, Image.DecompressionBombWarning):
        raise InputError(f"{path}: is not a readable picture of a usual size; save it as JPEG or PNG") from None
    data = io.BytesIO()
    plain.save(data, "JPEG", quality=85)
    return Photo(data.getvalue(), *plain.size)


def keep(campaign: Path, path: Path) -> str:
    """Copies a picture into the campaign, and returns its name there."""
    shown(path)
    data = path.read_bytes()
    name = hashlib.sha256(data).hexdigest()[:16] + path.suffix.lower()[:6]
    with replacing(campaign / PHOTOS / name) as scratch:
        scratch.write_bytes(data)
    return name
