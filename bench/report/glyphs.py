"""Which characters the PDF can show. One that no font has would be an empty box, so it is written as its number."""

import logging
from contextlib import suppress
from pathlib import Path

import matplotlib
from matplotlib.font_manager import findSystemFonts
from matplotlib.ft2font import FT2Font

log = logging.getLogger(__name__)

FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"  # DejaVu has every sign that the tables use


def _not_in(font_file: str, characters: set[str]) -> set[str]:
    with suppress(OSError, RuntimeError, ValueError):
        font = FT2Font(font_file)
        return {character for character in characters if not font.get_char_index(ord(character))}
    return characters


def with_known_characters(text: str) -> str:
    """Returns the text, with a number such as [U+4E2D] for each character that no font of this computer has."""
    lacking = _not_in(str(FONTS / "DejaVuSans.ttf"), {one for one in set(text) if one.isprintable()})
    if lacking:
        for font_file in findSystemFonts():
            lacking = _not_in(font_file, lacking)
    if not lacking:
        return text
    log.warning(
        f"no font on this computer has {' '.join(sorted(lacking)[:20])}, so the PDF has their Unicode numbers. "
        "Install a font that has them, such as Noto Sans CJK, and write the PDF again"
    )
    return text.translate({ord(character): f"[U+{ord(character):04X}]" for character in lacking})
