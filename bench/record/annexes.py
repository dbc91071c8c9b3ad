"""PDF files that are added to the report as annexes. They are kept as they were given."""

import hashlib
import io
import logging
from dataclasses import dataclass
from pathlib import Path

from pypdf import PageObject, PdfReader

from bench.errors import InputError
from bench.inputs.text import read_bytes
from bench.record.additions import ANNEXES
from bench.record.folder import replacing

MOST_MB = 50
MOST_PAGES = 500


@dataclass(frozen=True)
class Annex:
    pdf: bytes
    pages: int

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.pdf).hexdigest()


def _has_marks(page: PageObject) -> bool:
    """Whether something lies on top of a page, such as a filled field. The report shows only the page itself."""
    marks = [mark.get_object() for mark in page.annotations or ()]
    return any(mark.get("/Subtype") not in ("/Link", "/Popup") for mark in marks)


def read(path: Path) -> Annex:
    data = read_bytes(path, MOST_MB)
    logging.getLogger("pypdf").setLevel(logging.CRITICAL)
    try:
        reader = PdfReader(io.BytesIO(data))
        pages = 0
        if not reader.is_encrypted:
            pages = len(reader.pages)
        has_marks = pages <= MOST_PAGES and any(_has_marks(reader.pages[number]) for number in range(pages))
    except Exception:  # a spoilt file can raise nearly anything in the library
        raise InputError(f"{path}: is not a readable PDF file") from None
    if not 0 < pages <= MOST_PAGES:
        raise InputError(f"{path}: an annex needs 1 to {MOST_PAGES} pages, and no password. Print it to a new PDF file")
    if has_marks:
        raise InputError(
            f"{path}: has form fields, stamps or comments, which the report cannot show. "
            "Print it to a new PDF file, which makes them a part of its pages"
        )
    return Annex(data, pages)


def keep(campaign: Path, annex: Annex) -> str:
    """Copies an annex into the campaign, and returns its name there."""
    name = f"{annex.sha256[:16]}.pdf"
    with replacing(campaign / ANNEXES / name) as scratch:
        scratch.write_bytes(annex.pdf)
    return name
