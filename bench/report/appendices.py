"""The sheet of an appendix, from the tables, plots and texts that an item has given."""

from collections.abc import Sequence
from typing import Any

from bench.judging.outcome import Exhibit, Listing, Plot
from bench.report.cells import Cell, Notation, Style
from bench.report.document import Sheet

# In characters.
_NARROWEST_COLUMN = 10.0
_WIDEST_COLUMN = 44
_PORTRAIT_WIDTH = 135
_LANDSCAPE_FROM = 160


def _column_notation(column: Sequence[Any]) -> Notation | None:
    """Returns as many decimals as a column needs, unless it mixes sizes."""
    figures = [value for value in column if isinstance(value, float)]
    if any(0 < abs(figure) < 1e-3 for figure in figures):
        return None
    decimals = 0
    for figure in figures:
        fraction = f"{figure:.9f}".rstrip("0").partition(".")[2]
        decimals = max(decimals, len(fraction))
    if decimals == 0:
        return None
    return Notation(decimals)


def _cell(value: Any, style: Style, notation: Notation | None) -> Cell:
    if not isinstance(value, float):
        return Cell(value, style)
    if 0 < abs(value) < 1e-5:
        return Cell(value, style, Notation(2, scientific=True))
    return Cell(value, style, notation)


def _add_listing(sheet: Sheet, listing: Listing) -> None:
    notations = [_column_notation(column) for column in zip(*listing.rows, strict=True)]
    rows = []
    for row, values in enumerate(listing.rows):
        cells = []
        for column, value in enumerate(values):
            style = Style.FAIL if (row, column) in listing.bad else Style.RESULT
            cells.append(_cell(value, style, notations[column]))
        rows.append(cells)
    sheet.say(listing.title, Style.HEADING)
    sheet.table(listing.header, rows)


def _widths(listings: list[Listing]) -> list[float]:
    """Returns columns that fit every listing, and are widened to fill the page."""
    count = max((len(listing.header) for listing in listings), default=1)
    widths = [_NARROWEST_COLUMN] * count
    for listing in listings:
        for column, head in enumerate(listing.header):
            texts = [Cell(row[column]).text for row in listing.rows] + head.split()
            longest = max(map(len, texts), default=0)
            widths[column] = max(widths[column], min(_WIDEST_COLUMN, 1.2 * longest + 2))
    stretch = max(1, _PORTRAIT_WIDTH / sum(widths))
    return [width * stretch for width in widths]


def appendix(name: str, exhibits: list[Exhibit]) -> Sheet:
    widths = _widths([exhibit for exhibit in exhibits if isinstance(exhibit, Listing)])
    sheet = Sheet(name, name, widths, landscape=sum(widths) > _LANDSCAPE_FROM)
    for exhibit in exhibits:
        if isinstance(exhibit, Plot):
            sheet.plot(exhibit)
        elif isinstance(exhibit, Listing):
            _add_listing(sheet, exhibit)
        else:
            sheet.say(exhibit)
    return sheet
