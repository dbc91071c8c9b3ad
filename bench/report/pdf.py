"""The document as a PDF, set by Typst. Its texts go in as data, so none is ever taken for markup."""

import json
import tempfile
from pathlib import Path

import matplotlib
import typst

from bench.record.folder import replacing
from bench.record.photos import Photo
from bench.report.document import Cell, Document, Sheet, Table, clean
from bench.report.figures import svg

_TEMPLATE = Path(__file__).with_name("report.typ")
_FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"  # DejaVu has every sign that the tables use

Json = dict[str, object]


def _cell(cell: Cell, places: dict[str, int]) -> Json:
    return {"text": cell.text, "style": cell.style, "span": cell.span, "link": places.get(cell.link)}


def _parts(sheet: Sheet, places: dict[str, int], scratch: Path) -> list[Json]:
    def kept(data: bytes, ending: str) -> str:
        name = f"{len(list(scratch.iterdir()))}.{ending}"
        (scratch / name).write_bytes(data)
        return name

    def line(cells: list[Cell]) -> list[Json]:
        blank = len(sheet.printed_widths) - sum(cell.span for cell in cells)
        return [_cell(cell, places) for cell in (*cells, *([Cell(span=blank)] if blank > 0 else []))]

    parts: list[Json] = []
    for part in sheet.parts:
        match part:
            case Cell():
                parts.append({"kind": "text", **_cell(part, places)})
            case Table(header, rows, breaks) if rows:
                lines = [{"cells": line(row), "heads": index in breaks} for index, row in enumerate(rows)]
                parts.append({"kind": "table", "header": [cell for row in header for cell in line(row)], "rows": lines})
            case Photo():
                parts.append({"kind": "photo", "file": kept(part.jpeg, "jpg"), "tall": part.height > 0.6 * part.width})
            case [_, *_]:
                parts.append({"kind": "plots", "files": [kept(svg(plot), "svg") for plot in part]})
    return parts


def write_pdf(document: Document, path: Path) -> None:
    sheets = [sheet for sheet in document.sheets if sheet.submitted]
    places = {sheet.name: index for index, sheet in enumerate(sheets)}
    with tempfile.TemporaryDirectory() as folder, replacing(path) as written:
        scratch = Path(folder)
        content = {
            "subject": clean(document.subject),
            "banner": document.banner,
            "footer": document.footer,
            "title": sheets[0].title,
            "cover": [(name, clean(text)) for name, text in document.cover],
            "sheets": [
                {
                    "title": clean(sheet.name if document.cover and sheet is sheets[0] else sheet.title),
                    "subject": clean(sheet.subject or document.subject),
                    "landscape": sheet.landscape,
                    "widths": list(sheet.printed_widths),
                    "parts": _parts(sheet, places, scratch),
                }
                for sheet in sheets
            ],
        }
        (scratch / "content.json").write_text(json.dumps(content), encoding="utf-8")
        (scratch / "report.typ").write_bytes(_TEMPLATE.read_bytes())
        written.write_bytes(typst.compile(str(scratch / "report.typ"), root=folder, font_paths=[str(_FONTS)]))
