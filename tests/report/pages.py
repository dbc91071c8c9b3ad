"""What the pages of a PDF hold, and whether each character has a place of its own on them."""

import numpy as np
import pypdfium2

MARGIN_PT = 30


def text_of(path):
    with pypdfium2.PdfDocument(path) as document:
        return " ".join(" ".join(page.get_textpage().get_text_range().split()) for page in document)


def misplaced(path):
    """Returns the text round each character that leaves its page, or that is printed over another."""
    found = []
    with pypdfium2.PdfDocument(path) as document:
        for number, page in enumerate(document, 1):
            text = page.get_textpage()
            letters = [text.get_text_range(index, 1) for index in range(text.count_chars())]
            indices = [index for index, letter in enumerate(letters) if letter.isalnum()]
            left, bottom, right, top = np.array([text.get_charbox(index) for index in indices]).reshape(-1, 4).T
            across = np.minimum.outer(right, right) - np.maximum.outer(left, left)
            upright = np.minimum.outer(top, top) - np.maximum.outer(bottom, bottom)
            overlaps = np.triu((across > 1) & (upright > 1.5), 2).any(axis=1)
            outside = (left < MARGIN_PT) | (right > page.get_width() - MARGIN_PT) | (bottom < 10)
            for at in np.flatnonzero(overlaps | outside)[:3]:
                found.append((number, "".join(letters[max(0, indices[at] - 15) : indices[at] + 15])))
    return found
