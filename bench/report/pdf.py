"""The document as a PDF, set by Typst. Its texts go in as data, so none is ever taken for markup."""

import json
import tempfile
from itertools import groupby
from pathlib import Path

import typst

from bench.errors import InputError
from bench.record.annexes import Annex
from bench.record.folder import replacing
from bench.record.photos import Photo
from bench.report.cells import Cell, clean
from bench.report.document import Document, Sheet, Table
from bench.report.figures import svg
from bench.report.glyphs import FONTS, with_known_characters

_TEMPLATE = Path(__file__).with_name("report.typ")
_TEXT_WIDTH_PT = {False: 504, True: 750}  # of a page, by whether it is landscape
_WIDEST_LETTER_PT = 7.8
_INSETS_PT = 2  # a word may reach into the rest of a cell's insets

Json = dict[str, object]


class _Content:
    """Turns a document into the data that report.typ sets. Its pictures go into the folder `scratch`."""

    def __init__(self, document: Document, scratch: Path) -> None:
        self._document = document
        self._scratch = scratch
        self._sheets = [sheet for sheet in document.sheets if sheet.submitted]
        self._places = {sheet.name: index for index, sheet in enumerate(self._sheets)}
        self._pictures = 0

    def _picture(self, data: bytes, ending: str) -> str:
        """Writes a picture, and returns its file's name."""
        name = f"{self._pictures}.{ending}"
        self._pictures += 1
        (self._scratch / name).write_bytes(data)
        return name

    def _cell(self, cell: Cell) -> Json:
        return {"text": cell.text, "style": cell.style, "span": cell.span, "link": self._places.get(cell.link)}

    def _line(self, cells: list[Cell], widths_pt: list[float]) -> list[Json]:
        """Returns a row of a table, filled up to the sheet's width. A cell is tight if a word may be too wide."""
        blank = len(widths_pt) - sum(cell.span for cell in cells)
        if blank > 0:
            cells = [*cells, Cell(span=blank)]
        line = []
        column = 0
        for cell in cells:
            room_pt = sum(widths_pt[column : column + cell.span]) - _INSETS_PT
            longest = max(map(len, cell.text.split()), default=0)
            line.append(self._cell(cell) | {"room": room_pt, "tight": longest * _WIDEST_LETTER_PT > room_pt})
            column += cell.span
        return line

    def _table(self, table: Table, sheet: Sheet) -> Json:
        points_each = _TEXT_WIDTH_PT[sheet.landscape] / sum(sheet.printed_widths)
        widths_pt = [width * points_each for width in sheet.printed_widths]
        header = []
        for cells in table.header:
            header += self._line(cells, widths_pt)
        rows = []
        for index, cells in enumerate(table.rows):
            # A line that opens an item is repeated on the next page, unless nothing follows it.
            opens = index in table.breaks and index + 1 not in (*table.breaks, len(table.rows))
            rows.append({"cells": self._line(cells, widths_pt), "heads": opens})
        return {"kind": "table", "header": header, "rows": rows}

    def _parts(self, sheet: Sheet) -> list[Json]:
        """Empty tables are left out, and so is the long table of bursts."""
        parts: list[Json] = []
        for part in sheet.parts[: sheet.submitted_parts]:
            if isinstance(part, Cell):
                parts.append({"kind": "text", **self._cell(part)})
            elif isinstance(part, Table) and part.rows:
                parts.append(self._table(part, sheet))
            elif isinstance(part, Photo):
                is_tall = part.height > 0.6 * part.width
                parts.append({"kind": "photo", "file": self._picture(part.jpeg, "jpg"), "tall": is_tall})
            elif isinstance(part, Annex):
                parts.append({"kind": "annex", "file": self._picture(part.pdf, "pdf"), "pages": part.pages})
            elif isinstance(part, list) and part:
                parts.append({"kind": "plots", "files": [self._picture(svg(plot), "svg") for plot in part]})
        return parts

    def _sheet(self, sheet: Sheet) -> Json:
        title = sheet.title
        if self._document.cover and sheet is self._sheets[0]:
            title = sheet.name  # the cover has its title
        return {
            "title": clean(title),
            "place": self._places[sheet.name],
            "subject": clean(sheet.subject or self._document.subject),
            "widths": list(sheet.printed_widths),
            "has_annex": any(isinstance(part, Annex) for part in sheet.parts),
            "parts": self._parts(sheet),
        }

    def as_json(self) -> Json:
        """Sheets follow each other on a page, for as long as it need not be turned."""
        document = self._document
        stretches = []
        for landscape, sheets in groupby(self._sheets, key=lambda sheet: sheet.landscape):
            stretches.append({"landscape": landscape, "sheets": [self._sheet(sheet) for sheet in sheets]})
        return {
            "subject": clean(document.subject),
            "banner": document.banner,
            "footer": document.footer,
            "title": self._sheets[0].title,
            "logo": document.logo and self._picture(document.logo.jpeg, "jpg"),
            "cover": [(name, clean(text)) for name, text in document.cover],
            "stretches": stretches,
        }


def check_can_be_set(annex: Annex, path: Path) -> None:
    """Refuses an annex now that would stop every later PDF."""
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        (scratch / "annex.pdf").write_bytes(annex.pdf)
        pages = f'#for page in range({annex.pages}) {{ image("annex.pdf", page: page + 1) }}'
        (scratch / "try.typ").write_text(pages, encoding="utf-8")
        try:
            typst.compile(str(scratch / "try.typ"), root=folder)
        except typst.TypstError as error:
            raise InputError(f"{path}: cannot go into the report ({error}). Print it to a new PDF file") from None


def write_pdf(document: Document, path: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, replacing(path) as written:
        scratch = Path(folder)
        content = json.dumps(_Content(document, scratch).as_json(), ensure_ascii=False)
        (scratch / "content.json").write_text(with_known_characters(content), encoding="utf-8")
        (scratch / "report.typ").write_bytes(_TEMPLATE.read_bytes())
        written.write_bytes(typst.compile(str(scratch / "report.typ"), root=folder, font_paths=[str(FONTS)]))
