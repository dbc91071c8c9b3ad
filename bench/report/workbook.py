"""The document as an xlsx workbook, laid out to be printed. No other code knows Excel's number formats."""

import io
import math
import textwrap
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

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
from bench.report.cells import Cell, Style
from bench.report.charts import Charts
from bench.report.document import Bulk, Document, Sheet, Table


@dataclass(frozen=True)
class _Look:
    """How the workbook draws a style."""

    size: int = 10
    bold: bool = False
    fill: str | None = None
    across: str = "left"
    frame: Literal["thin", "dashed", "thick"] | None = None
    upright: str = "center"
    spare_points: int = 4  # of a row's height, beyond its lines of text


_GREEN = "E2EFDA"
_YELLOW = "FFF2CC"
_RED = "F4B6B6"
_LOOKS = {
    Style.TITLE: _Look(size=15, bold=True),
    Style.HEADING: _Look(size=12, bold=True, upright="bottom", spare_points=12),
    Style.TEXT: _Look(),
    Style.NOTE: _Look(size=9),
    Style.BANNER: _Look(bold=True, fill=_YELLOW, across="center", frame="thin"),
    Style.OVERALL_PASS: _Look(size=18, bold=True, fill=_GREEN, across="center", frame="thin"),
    Style.OVERALL_INCOMPLETE: _Look(size=18, bold=True, fill=_YELLOW, across="center", frame="dashed"),
    Style.OVERALL_FAIL: _Look(size=18, bold=True, fill=_RED, across="center", frame="thick"),
    Style.HEAD: _Look(bold=True, fill="D9D9D9", across="center", frame="thin"),
    Style.ITEM: _Look(bold=True, fill="F2F2F2", frame="thin"),
    Style.LABEL: _Look(frame="thin"),
    Style.RESULT: _Look(across="center", frame="thin"),
    Style.CAUTION: _Look(fill=_YELLOW, across="center", frame="thin"),
    Style.EXEMPT: _Look(fill=_YELLOW, across="center", frame="dashed"),
    Style.FAIL: _Look(bold=True, fill=_RED, across="center", frame="thick"),
}
_POINTS_PER_CHARACTER = 5.3
_EMU_PER_POINT = 12700
_PLOT_POINTS = 230  # its height
_PHOTO_POINTS = 340  # its height
_TALLEST_ROW_POINTS = 409
_A4 = 9
_PAGE_SHAPE = {True: 0.66, False: 1.42}  # printable height over width of A4, by landscape
_LETTERS_PER_DIGIT = {True: 1.05, False: 1.17}  # how many fit in the width of a digit, by whether they are bold
_FREE_TEXT_COLUMNS = ("step", "notes", "faults")
_PLOT_DATA = "Plot data"
_LONGEST_PARAGRAPH = 1500  # characters, which fit into the tallest row
_MOST_LINES = 12

BurstRows = dict[tuple[str, int | None], int]  # by a sheet's name and a burst's number, the row that it stands in


def _number_format(cell: Cell) -> str:
    """Returns Excel's format for a cell. It holds the marks, so that the cell itself stays a number."""
    if cell.notation is None:
        return "General"
    digits = "0"
    if cell.notation.decimals:
        digits += "." + "0" * cell.notation.decimals
    if cell.notation.scientific:
        digits += "E+00"
    if cell.marks:
        return f'{digits}" {" ".join(cell.marks)}"'
    return digits


def _apply(look: _Look, made: Any, is_link: bool) -> None:
    if is_link:
        made.font = Font("Arial", look.size, look.bold, color="1F4E79", underline="single")
    else:
        made.font = Font("Arial", look.size, look.bold, color="000000")
    made.alignment = Alignment(look.across, look.upright, wrap_text=True)
    side = Side(look.frame, color="808080" if look.frame == "thin" else "000000")
    made.border = Border(side, side, side, side)
    made.fill = PatternFill()
    if look.fill:
        made.fill = PatternFill("solid", look.fill)


def _count_lines(text: str, width: float, look: _Look) -> int:
    """Estimates how many lines a text takes in a cell that is `width` characters wide."""
    room = (width - 1) * 10 / look.size * _LETTERS_PER_DIGIT[look.bold]
    count = 0
    for line in text.split("\n"):
        length = len(line) + 0.3 * sum(character.isupper() for character in line)
        if length > room:
            count += math.ceil(length / room * 1.08)  # a line ends with a whole word
        else:
            count += 1
    return count


def _pieces(text: str) -> list[str]:
    """Cuts a long text into pieces that each fit into a row."""
    pieces = []
    lines = text.split("\n")
    for first in range(0, len(lines), _MOST_LINES):
        paragraph = "\n".join(lines[first : first + _MOST_LINES])
        pieces += textwrap.wrap(paragraph, _LONGEST_PARAGRAPH, replace_whitespace=False, drop_whitespace=False)
    return pieces or [text]


def _size(width_points: float, height_points: float) -> XDRPositiveSize2D:
    return XDRPositiveSize2D(int(width_points * _EMU_PER_POINT), int(height_points * _EMU_PER_POINT))


class _SheetWriter:
    """Writes one sheet from top to bottom, and breaks its pages."""

    def __init__(self, book: Workbook, sheet: Sheet, charts: Charts, styles: dict[Any, Any], rows: BurstRows) -> None:
        """`styles` keeps openpyxl's styles for the whole workbook, since it is slow to make them."""
        self._burst_rows = rows
        self._out: Any = book.create_sheet(sheet.name)
        self._sheet = sheet
        self.has_bursts = any(isinstance(part, Bulk) for part in sheet.parts)
        self._charts = charts
        self._styles = styles
        self._columns = len(sheet.printed_widths)
        self._row = 0
        # In points.
        self._width = sum(sheet.printed_widths) * _POINTS_PER_CHARACTER
        self._used = 0.0  # of the present page's height
        self._repeated = 0.0  # the height of what repeats on every page

    def write(self, document: Document) -> None:
        sheet = self._sheet
        self._set_up(document.footer)
        if sheet.repeat_header:
            self._out.freeze_panes = "A5" if document.banner else "A4"
        self._text(Cell(sheet.title, Style.TITLE))
        self._text(Cell(sheet.subject or document.subject, Style.TEXT))
        if document.banner:
            self._text(Cell(document.banner, Style.BANNER))
        for index, part in enumerate(sheet.parts):
            match part:
                case Cell():
                    self._text(part, following=sheet.parts[index + 1 :])
                case Table():
                    self._table(part)
                case Bulk():
                    self._bulk(part)
                case Photo():
                    self._photo(part)
                case list():
                    self._plots(part)

    def _set_up(self, footer: str) -> None:
        out = self._out
        for number, width in enumerate(self._sheet.widths, 1):
            out.column_dimensions[get_column_letter(number)].width = width
        out.sheet_view.showGridLines = False
        out.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        out.page_setup.orientation = "landscape" if self._sheet.landscape else "portrait"
        out.page_setup.paperSize = _A4
        out.page_setup.fitToWidth = 1
        out.page_setup.fitToHeight = 0
        out.page_margins.left = 0.5
        out.page_margins.right = 0.5
        out.page_margins.top = 0.5
        out.page_margins.bottom = 0.7
        out.page_margins.footer = 0.3
        out.oddFooter.left.text = footer.replace("&", "&&")
        out.oddFooter.left.font = "Arial,Regular"
        out.oddFooter.right.text = "&A, page &P of &N"
        out.oddFooter.right.font = "Arial,Regular"

    def _styled(self, cell: Cell) -> Any:
        """Returns openpyxl's cell for one of ours."""
        made: Any
        if isinstance(cell.value, str):
            made = WriteOnlyCell(self._out, cell.text)
            made.data_type = "s"  # never a formula
        else:
            made = WriteOnlyCell(self._out, cell.value)
        number_format = _number_format(cell)
        key = (cell.style, number_format, bool(cell.link))
        if key not in self._styles:
            if cell.style is not Style.PLAIN:
                _apply(_LOOKS[cell.style], made, bool(cell.link))
            made.number_format = number_format
            self._styles[key] = made._style
        made._style = copy(self._styles[key])
        return made

    def _height(self, cells: list[Cell]) -> float:
        """Returns a row's height, since no spreadsheet fits that of a merged cell by itself."""
        height = 0.0
        column = 0
        for cell in cells:
            look = _LOOKS[cell.style]
            lines = 1
            if isinstance(cell.value, str):
                lines = _count_lines(cell.text, sum(self._sheet.widths[column : column + cell.span]), look)
            height = max(height, lines * look.size * 1.3 + look.spare_points)
            column += cell.span
        return min(height, _TALLEST_ROW_POINTS)

    def _height_of_all(self, rows: list[list[Cell]]) -> float:
        return sum(self._height(row) for row in rows)

    def _keep_together(self, height: float) -> None:
        """Starts a new page if so much does not fit on this one."""
        page = self._width * _PAGE_SHAPE[self._sheet.landscape]
        if self._used + height > page and self._used > page / 3:
            self._out.row_breaks.append(Break(id=self._row))
            self._used = self._repeated

    def _append(self, row: list[Any], height: float) -> None:
        self._row += 1
        self._used += height
        self._out.row_dimensions[self._row].height = height
        self._out.append(row)

    def _blank(self, height: float) -> None:
        self._append([], height)

    def _line(self, cells: list[Cell]) -> None:
        height = self._height(cells)
        self._keep_together(height)
        number = self._row + 1
        row: list[Any] = []
        for cell in cells:
            made = self._styled(cell)
            if cell.link:
                target_row = self._burst_rows.get((cell.link, cell.burst), 1)
                made.hyperlink = Hyperlink(ref="", location=f"'{cell.link}'!A{target_row}")
            row.append(made)
            if cell.span > 1:
                first = get_column_letter(len(row))
                row += [self._styled(Cell(None, cell.style)) for _ in range(cell.span - 1)]
                self._out.merged_cells.add(f"{first}{number}:{get_column_letter(len(row))}{number}")
        self._append(row, height)

    def _text(self, cell: Cell, following: Sequence[object] = ()) -> None:
        """A heading stays with the start of its table, and with the whole of a short one that has a plot."""
        if cell.style is Style.HEADING:
            match following:
                case [Table(rows=rows), list(), *_] if len(rows) < 10:
                    self._keep_together(80 + self._height_of_all(rows) + _PLOT_POINTS)
                case _:
                    self._keep_together(100)
        for piece in _pieces(cell.text):
            self._line([Cell(piece, cell.style, span=self._columns)])

    def _header(self, table: Table) -> None:
        for row in table.header:
            self._line(row)

    def _table(self, table: Table) -> None:
        self._keep_together(self._height_of_all(table.header + table.rows[:2]))
        self._header(table)
        if self._sheet.repeat_header and not self._repeated:
            self._out.print_title_rows = f"1:{self._row}"
            self._repeated = self._used
        # The rows from one break to the next stay together.
        ends = dict(zip(table.breaks, [*table.breaks[1:], len(table.rows)], strict=False))
        for index, row in enumerate(table.rows):
            self._keep_together(self._height_of_all(table.rows[index : ends.get(index, index + 1)]))
            if self._used == 0:  # a new page, on which nothing repeats by itself
                self._header(table)
            self._line(row)
        self._blank(8)

    def _anchor(self, left: float) -> AnchorMarker:
        """Returns the place in the last row that is `left` points from the sheet's edge."""
        column = 0
        while left > self._sheet.widths[column] * _POINTS_PER_CHARACTER:
            left -= self._sheet.widths[column] * _POINTS_PER_CHARACTER
            column += 1
        return AnchorMarker(column, int(left * _EMU_PER_POINT), self._row - 1)

    def _plots(self, plots: list[Plot]) -> None:
        across = 2 if len(plots) > 1 else 1
        width = self._width * 0.98 / across
        for index, plot in enumerate(plots):
            place = index % across
            if place == 0:
                self._keep_together(_PLOT_POINTS + 6)
                self._blank(_PLOT_POINTS + 6)
            chart: Any = self._charts.chart(plot)
            chart.anchor = OneCellAnchor(self._anchor(place * (width + 4)), _size(width, _PLOT_POINTS))
            self._out.add_chart(chart)

    def _photo(self, photo: Photo) -> None:
        scale = min(_PHOTO_POINTS / photo.height, 0.9 * self._width / photo.width)
        height = photo.height * scale
        self._keep_together(height + 40)
        self._blank(height + 6)
        image: Any = Image(io.BytesIO(photo.jpeg))
        image.anchor = OneCellAnchor(self._anchor(0), _size(photo.width * scale, height))
        self._out.add_image(image)

    def _bulk(self, bulk: Bulk) -> None:
        out = self._out
        out.print_area = f"A1:{get_column_letter(self._columns)}{self._row}"
        self._append([self._styled(Cell(name, Style.HEAD)) for name in bulk.header], 18)
        out.auto_filter.ref = f"A{self._row}:{get_column_letter(len(bulk.header))}{self._row + len(bulk.rows)}"
        for row_number, burst in enumerate(bulk.bursts, self._row + 1):
            self._burst_rows[self._sheet.name, burst] = row_number
        # One cell object serves a whole column, since a row is written out as it is appended.
        formatted = {}
        for column, notation in enumerate(bulk.notations):
            if notation:
                formatted[column] = self._styled(Cell(0, notation=notation))
        free_texts = [column for column, name in enumerate(bulk.header) if name in _FREE_TEXT_COLUMNS]
        for number, values in enumerate(bulk.rows):
            row = list(values)
            for column, cell in formatted.items():
                if values[column] is not None:
                    cell.value = values[column]
                    row[column] = cell
            for column in free_texts:
                if _needs_care(values[column]):
                    row[column] = self._styled(Cell(values[column]))
            for column, style in bulk.marks.get(number, {}).items():
                row[column] = self._styled(Cell(values[column], style, bulk.notations[column]))
            out.append(row)


def _needs_care(text: str | None) -> bool:
    """Returns whether a plain text would be taken for a formula or an error, or would break the file."""
    if not text:
        return False
    return text.startswith(("=", "#")) or not text.isprintable()


def write_workbook(document: Document, path: Path) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        book = Workbook(write_only=True)
        # Column widths count in the default font. This one measures the same in Excel and LibreOffice.
        book._fonts = IndexedList([Font("Arial", 10)])  # type: ignore[attr-defined]
        book._named_styles["Normal"].font = Font("Arial", 10)  # type: ignore[attr-defined]
        charts = Charts(book.create_sheet(_PLOT_DATA), document.banner)
        styles: dict[Any, Any] = {}
        burst_rows: BurstRows = {}
        writers = [_SheetWriter(book, sheet, charts, styles, burst_rows) for sheet in document.sheets]
        # The sheets with bursts are written first, since the others link to their rows.
        for writer in sorted(writers, key=lambda writer: not writer.has_bursts):
            writer.write(document)
        charts.write()
        book.move_sheet(_PLOT_DATA, len(document.sheets))
        book.save(file)
