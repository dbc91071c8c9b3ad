"""The document as an xlsx workbook, laid out to be printed."""

import io
import math
from collections.abc import Sequence
from copy import copy
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.drawing.image import Image
from openpyxl.drawing.spreadsheet_drawing import AnchorMarker, OneCellAnchor
from openpyxl.drawing.xdr import XDRPositiveSize2D
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.utils.indexed_list import IndexedList
from openpyxl.worksheet.hyperlink import Hyperlink
from openpyxl.worksheet.pagebreak import Break
from openpyxl.worksheet.properties import PageSetupProperties

from bench.judging.outcome import Plot
from bench.record.folder import replacing
from bench.record.photos import Photo
from bench.report.charts import FIRST_ROW, Charts
from bench.report.document import Bulk, Cell, Document, Sheet, Table, clean

# Style: size, bold, fill, alignment, frame.
_STYLES: dict[str, tuple[int, bool, str | None, str, Any]] = {
    "title": (15, True, None, "left", None),
    "heading": (12, True, None, "left", None),
    "text": (10, False, None, "left", None),
    "note": (9, False, None, "left", None),
    "banner": (10, True, "FFF2CC", "center", "thin"),
    "verdict": (18, True, "E2EFDA", "center", "thin"),
    "verdict doubt": (18, True, "FFF2CC", "center", "dashed"),
    "verdict fail": (18, True, "F4B6B6", "center", "thick"),
    "head": (10, True, "D9D9D9", "center", "thin"),
    "item": (10, True, "F2F2F2", "left", "thin"),
    "label": (10, False, None, "left", "thin"),
    "result": (10, False, None, "center", "thin"),
    "doubt": (10, False, "FFF2CC", "center", "thin"),
    "excused": (10, False, "FFF2CC", "center", "dashed"),
    "fail": (10, True, "F4B6B6", "center", "thick"),
}
_POINTS_PER_CHARACTER, _EMU_PER_POINT = 5.3, 12700
_PLOT_POINTS, _PHOTO_POINTS = 230, 340  # their heights
_PAGE_SHAPE = {True: 0.66, False: 1.42}  # printable height over width of A4, by landscape


class _Writer:
    def __init__(self, book: Workbook, sheet: Sheet, charts: Charts | None, styles: dict[Any, Any]) -> None:
        self.out: Any = book.create_sheet(sheet.name)
        self._sheet, self._charts, self._styles = sheet, charts, styles
        self._row = 0
        self._used = self._repeated = 0.0
        self.columns = len(sheet.printed_widths)
        self._width = sum(sheet.widths[: self.columns]) * _POINTS_PER_CHARACTER

    def set_up(self, footer: str) -> None:
        out = self.out
        for index, width in enumerate(self._sheet.widths, 1):
            out.column_dimensions[get_column_letter(index)].width = width
        out.sheet_view.showGridLines = False
        out.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        out.page_setup.orientation = "landscape" if self._sheet.landscape else "portrait"
        out.page_setup.paperSize, out.page_setup.fitToWidth, out.page_setup.fitToHeight = 9, 1, 0
        out.page_margins.left = out.page_margins.right = out.page_margins.top = 0.5
        out.page_margins.bottom, out.page_margins.footer = 0.7, 0.3
        out.oddFooter.left.text = footer.replace("&", "&&")
        out.oddFooter.right.text = "&A, page &P of &N"
        out.oddFooter.left.font = out.oddFooter.right.font = "Arial,Regular"

    def _styled(self, cell: Cell) -> Any:
        made: Any = WriteOnlyCell(self.out, clean(cell.value) if isinstance(cell.value, str) else cell.value)
        if isinstance(cell.value, str):
            made.data_type = "s"  # never a formula
        key = (cell.style, cell.format, bool(cell.link))
        if key not in self._styles:
            if cell.style:
                size, bold, fill, alignment, frame = _STYLES[cell.style]
                made.font = Font(
                    "Arial",
                    size,
                    bold,
                    color="1F4E79" if cell.link else "000000",
                    underline="single" if cell.link else None,
                )
                made.alignment = Alignment(alignment, "bottom" if cell.style == "heading" else "center", wrap_text=True)
                side = Side(frame, color="808080" if frame == "thin" else "000000")
                made.border = Border(side, side, side, side)
                made.fill = PatternFill("solid", fill) if fill else PatternFill()
            made.number_format = cell.format or "General"
            self._styles[key] = made._style
        made._style = copy(self._styles[key])
        return made

    def _height(self, cells: list[Cell]) -> float:
        """Set here, since no spreadsheet fits the height of a merged cell by itself."""
        height, column = 0.0, 0
        for cell in cells:
            size, bold, *_ = _STYLES[cell.style]
            room = (sum(self._sheet.widths[column : column + cell.span]) - 1) * 10 / size * (1.05 if bold else 1.17)
            wide = (len(line) + 0.3 * sum(c.isupper() for c in line) for line in cell.text.split("\n"))
            lines = sum(max(1, math.ceil(count / room * (1.08 if count > room else 1))) for count in wide)
            height = max(
                height,
                (lines if isinstance(cell.value, str) else 1) * size * 1.3 + (12 if cell.style == "heading" else 4),
            )
            column += cell.span
        return min(height, 409)

    def _keep_together(self, height: float) -> None:
        page = self._width * _PAGE_SHAPE[self._sheet.landscape]
        if self._used + height > page and self._used > page / 3:
            self.out.row_breaks.append(Break(id=self._row))
            self._used = self._repeated

    def _blank(self, height: float) -> None:
        self._emit([], height)

    def _emit(self, row: list[Any], height: float) -> None:
        self._row += 1
        self._used += height
        self.out.row_dimensions[self._row].height = height
        self.out.append(row)

    def line(self, cells: list[Cell]) -> None:
        self._keep_together(self._height(cells))
        row: list[Any] = []
        for cell in cells:
            first, number = len(row) + 1, self._row + 1
            row += [self._styled(cell), *(self._styled(Cell(None, cell.style)) for _ in range(cell.span - 1))]
            if cell.span > 1:
                self.out.merged_cells.add(f"{get_column_letter(first)}{number}:{get_column_letter(len(row))}{number}")
            if cell.link:
                row[first - 1].hyperlink = Hyperlink(ref="", location=f"'{cell.link}'!A1")
        self._emit(row, self._height(cells))

    def text(self, cell: Cell, following: Sequence[object] = ()) -> None:
        """A heading stays with the start of its table, and with the whole of a short one that has a plot."""
        match cell.style, following:
            case "heading", [Table(rows=rows), list(), *_] if len(rows) < 10:
                self._keep_together(80 + sum(map(self._height, rows)) + _PLOT_POINTS)
            case "heading", _:
                self._keep_together(100)
        self.line([Cell(cell.value, cell.style, span=self.columns)])

    def table(self, table: Table) -> None:
        self._keep_together(sum(self._height(row) for row in [*table.header, *table.rows[:2]]))
        repeat = self._sheet.repeat_header and not self._repeated
        if repeat:
            self.out.print_title_rows = f"1:{self._row + len(table.header)}"
        for row in table.header:
            self.line(row)
        self._repeated = self._used if repeat else self._repeated
        ends = dict(zip(table.breaks, [*table.breaks[1:], len(table.rows)], strict=False))
        for index, row in enumerate(table.rows):
            self._keep_together(sum(self._height(one) for one in table.rows[index : ends.get(index, index + 1)]))
            if self._used == 0:  # a new page, on which nothing repeats by itself
                for head in table.header:
                    self.line(head)
            self.line(row)
        self._blank(8)

    def plots(self, plots: list[Plot]) -> None:
        assert self._charts
        across = 2 if len(plots) > 1 else 1
        width = self._width * 0.98 / across
        for index, plot in enumerate(plots):
            if index % across == 0:
                self._keep_together(_PLOT_POINTS + 6)
                self._blank(_PLOT_POINTS + 6)
            left, column = index % across * (width + 4), 0
            while left > (room := self._sheet.widths[column] * _POINTS_PER_CHARACTER):
                left, column = left - room, column + 1
            chart: Any = self._charts.chart(plot)
            size = XDRPositiveSize2D(int(width * _EMU_PER_POINT), _PLOT_POINTS * _EMU_PER_POINT)
            chart.anchor = OneCellAnchor(AnchorMarker(column, int(left * _EMU_PER_POINT), self._row - 1), size)
            self.out.add_chart(chart)

    def photo(self, photo: Photo) -> None:
        scale = min(_PHOTO_POINTS / photo.height, 0.9 * self._width / photo.width)
        self._keep_together(photo.height * scale + 40)
        self._blank(photo.height * scale + 6)
        image: Any = Image(io.BytesIO(photo.jpeg))
        size = XDRPositiveSize2D(*(int(side * scale * _EMU_PER_POINT) for side in (photo.width, photo.height)))
        image.anchor = OneCellAnchor(AnchorMarker(0, 0, self._row - 1), size)
        self.out.add_image(image)

    def bulk(self, bulk: Bulk) -> None:
        self.out.print_area = f"A1:{get_column_letter(self.columns)}{self._row}"
        self._emit([self._styled(Cell(name, "head")) for name in bulk.header], 18)
        self.out.auto_filter.ref = f"A{self._row}:{get_column_letter(len(bulk.header))}{self._row + len(bulk.rows)}"
        # One cell object serves a whole column, since a row is written out as it is appended.
        formatted = {index: self._styled(Cell(0, format=form)) for index, form in enumerate(bulk.formats) if form}
        texts = [index for index, name in enumerate(bulk.header) if name in ("step", "notes", "faults")]
        for number, values in enumerate(bulk.rows):
            row = values[:]
            for index, cell in formatted.items():
                if row[index] is not None:
                    cell.value, row[index] = row[index], cell
            for index in texts:
                if row[index] and (row[index][0] in "=#" or not row[index].isprintable()):
                    row[index] = self._styled(Cell(row[index]))
            for index, style in bulk.marks.get(number, {}).items():
                row[index] = self._styled(Cell(values[index], style, bulk.formats[index]))
            self.out.append(row)


def write_workbook(document: Document, path: Path) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        book, styles = Workbook(write_only=True), dict[Any, Any]()
        # Column widths count in the default font. This one measures the same in Excel and LibreOffice.
        book._fonts = IndexedList([Font("Arial", 10)])  # type: ignore[attr-defined]
        book._named_styles["Normal"].font = Font("Arial", 10)  # type: ignore[attr-defined]
        points: Any = book.create_sheet("Plot data")
        points.sheet_state = "hidden"
        for text in [document.banner, "The points of the charts, thinned with every extreme kept.", ""][
            : FIRST_ROW - 1
        ]:
            points.append([text or None])
        charts = Charts(points)
        for sheet in document.sheets:
            writer = _Writer(book, sheet, charts, styles)
            writer.set_up(document.footer)
            if sheet.repeat_header:
                writer.out.freeze_panes = f"A{5 if document.banner else 4}"
            subject = sheet.subject or document.subject
            for text, style in ((sheet.title, "title"), (subject, "text"), (document.banner, "banner")):
                if text:
                    writer.text(Cell(text, style))
            for index, part in enumerate(sheet.parts, 1):
                match part:
                    case Cell():
                        writer.text(part, sheet.parts[index:])
                    case Table():
                        writer.table(part)
                    case Bulk():
                        writer.bulk(part)
                    case Photo():
                        writer.photo(part)
                    case _:
                        writer.plots(part)
        charts.write()
        book.move_sheet("Plot data", len(document.sheets))
        book.save(file)
