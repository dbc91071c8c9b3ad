"""The document as a PDF, set by Typst. Its texts go in as data, so none is ever taken for markup."""

import json
import tempfile
from pathlib import Path

import matplotlib
import typst

from bench.record.folder import replacing
from bench.record.photos import Photo
from bench.report.cells import Cell, clean
from bench.report.document import Document, Sheet, Table
from bench.report.figures import svg

_TEMPLATE = Path(__file__).with_name("report.typ")
_FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"  # DejaVu has every sign that the tables use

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

    def _line(self, cells: list[Cell], columns: int) -> list[Json]:
        """Returns a row of a table, filled up to the sheet's width."""
        blank = columns - sum(cell.span for cell in cells)
        if blank > 0:
            cells = [*cells, Cell(span=blank)]
        return [self._cell(cell) for cell in cells]

    def _table(self, table: Table, columns: int) -> Json:
        header = []
        for cells in table.header:
            header += self._line(cells, columns)
        rows = []
        for index, cells in enumerate(table.rows):
            rows.append({"cells": self._line(cells, columns), "heads": index in table.breaks})
        return {"kind": "table", "header": header, "rows": rows}

    def _parts(self, sheet: Sheet) -> list[Json]:
        """Empty tables are left out, and so is the long table of bursts."""
        parts: list[Json] = []
        for part in sheet.parts:
            if isinstance(part, Cell):
                parts.append({"kind": "text", **self._cell(part)})
            elif isinstance(part, Table) and part.rows:
                parts.append(self._table(part, len(sheet.printed_widths)))
            elif isinstance(part, Photo):
                is_tall = part.height > 0.6 * part.width
                parts.append({"kind": "photo", "file": self._picture(part.jpeg, "jpg"), "tall": is_tall})
            elif isinstance(part, list) and part:
                parts.append({"kind": "plots", "files": [self._picture(svg(plot), "svg") for plot in part]})
        return parts

    def _sheet(self, sheet: Sheet) -> Json:
        title = sheet.title
        if self._document.cover and sheet is self._sheets[0]:
            title = sheet.name  # the cover has its title
        return {
            "title": clean(title),
            "subject": clean(sheet.subject or self._document.subject),
            "landscape": sheet.landscape,
            "widths": list(sheet.printed_widths),
            "parts": self._parts(sheet),
        }

    def as_json(self) -> Json:
        document = self._document
        return {
            "subject": clean(document.subject),
            "banner": document.banner,
            "footer": document.footer,
            "title": self._sheets[0].title,
            "cover": [(name, clean(text)) for name, text in document.cover],
            "sheets": [self._sheet(sheet) for sheet in self._sheets],
        }


def write_pdf(document: Document, path: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, replacing(path) as written:
        scratch = Path(folder)
        content = _Content(document, scratch).as_json()
        (scratch / "content.json").write_text(json.dumps(content), encoding="utf-8")
        (scratch / "report.typ").write_bytes(_TEMPLATE.read_bytes())
        written.write_bytes(typst.compile(str(scratch / "report.typ"), root=folder, font_paths=[str(_FONTS)]))
