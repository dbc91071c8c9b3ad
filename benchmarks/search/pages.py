"""What the pages of a PDF hold, and whether each character has a place of its own on them."""

from pathlib import Path
from typing import Any

import numpy as np
import pypdfium2

_MARGIN_PT = 30


def text_of(path: Path) -> str:
    with pypdfium2.PdfDocument(path) as document:
        return " ".join(" ".join(page.get_textpage().get_text_range().split()) for page in document)


def _misplaced_on(page: Any) -> list[str]:
    text = page.get_textpage()
    letters = [text.get_text_range(index, 1) for index in range(text.count_chars())]
    indices = [index for index, letter in enumerate(letters) if letter.isalnum()]
    left, bottom, right, top = np.array([text.get_charbox(index) for index in indices], np.float32).reshape(-1, 4).T
    wrong = (left < _MARGIN_PT) | (right > page.get_width() - _MARGIN_PT) | (bottom < 10)
    # Only letters at about the same height can overlap, so each band of the page is tried by itself.
    for band_pt in range(0, int(page.get_height()), 20):
        near = np.flatnonzero((top > band_pt) & (bottom < band_pt + 20))
        across = np.minimum.outer(right[near], right[near]) - np.maximum.outer(left[near], left[near])
        upright = np.minimum.outer(top[near], top[near]) - np.maximum.outer(bottom[near], bottom[near])
        are_neighbours = np.abs(np.subtract.outer(near, near)) < 3  # as the letters of a ligature are
        wrong[near] |= ((across > 1) & (upright > 1.5) & ~are_neighbours).any(axis=1)
    return ["".join(letters[max(0, indices[at] - 15) : indices[at] + 15]) for at in np.flatnonzero(wrong)[:3]]


def misplaced(path: Path) -> list[tuple[int, str]]:
    """Returns the page and the text round each letter that leaves its page, or that is printed over another."""
    with pypdfium2.PdfDocument(path) as document:
        return [(number, text) for number, page in enumerate(document, 1) for text in _misplaced_on(page)]
