"""Plots as Excel's own charts. Their points stand on one sheet of their own."""

from itertools import zip_longest
from typing import Any

import numpy as np
from openpyxl.chart import Reference, ScatterChart, Series
from openpyxl.chart.label import DataLabel, DataLabelList
from openpyxl.chart.legend import LegendEntry
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.chart.text import RichText, Text
from openpyxl.chart.title import Title
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.text import CharacterProperties, Paragraph, ParagraphProperties, RegularTextRun

from bench.judging.outcome import Curve, CurveKind, Plot
from bench.report.plots import COLOURS, thin, ticks_of

_NAMES_ROW = 4  # of the sheet of points
_DASHES = ("solid", "sysDash", "sysDot", "dashDot", "lgDash", "lgDashDot")
_HATCHES = 12
# Colour, width and dashes of what is not data.
_PENS = {
    CurveKind.LIMIT: ("C00000", 15000, "dash"),
    CurveKind.MARK: ("595959", 6000, "sysDot"),
    CurveKind.SHADE: ("E0E0E0", 25000, "solid"),
}


def _font(size: int, bold: bool = False) -> CharacterProperties:
    return CharacterProperties(sz=size * 100, b=bold, solidFill="000000")


def _title(text: str, size: int, bold: bool = False) -> Title:
    run = RegularTextRun(rPr=_font(size, bold), t=text)
    return Title(tx=Text(rich=RichText(p=[Paragraph(r=[run])])), overlay=False)


def _small() -> RichText:
    return RichText(p=[Paragraph(pPr=ParagraphProperties(defRPr=_font(9)), endParaRPr=_font(9))])


def _as_line(curve: Curve, low: float, high: float) -> Curve:
    """A scatter chart has no bands or markers of its own: a mark is a vertical line, a shade a dense zigzag."""
    if curve.kind is CurveKind.MARK:
        return Curve(curve.name, [curve.x[0], curve.x[0]], [high, low], curve.kind)
    if curve.kind is CurveKind.SHADE:
        x = np.repeat(np.linspace(curve.x[0], curve.x[1], 4 * _HATCHES), 2)
        return Curve(curve.name, x, np.tile([high, low, low, high], 2 * _HATCHES), curve.kind)
    return thin(curve)


def _set_axis(axis: Any, label: str, ticks: list[float]) -> None:
    axis.title = _title(label, 9)
    axis.delete = False
    axis.txPr = _small()
    axis.crosses = "min"
    axis.scaling.min = ticks[0]
    axis.scaling.max = ticks[-1]
    axis.majorUnit = round(ticks[1] - ticks[0], 12)
    axis.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill="D9D9D9", w=6000))
    axis.tickLblPos = "low"


def _set_look(series: Any, curve: Curve, data_names: list[str]) -> None:
    series.smooth = False
    series.marker.symbol = "none"
    pen = series.graphicalProperties.line
    if curve.is_data:
        place = data_names.index(curve.name) % len(COLOURS)
        pen.solidFill = COLOURS[place]
        pen.width = 12000
        pen.prstDash = _DASHES[place]
    else:
        pen.solidFill, pen.width, pen.prstDash = _PENS[curve.kind]
    if curve.kind is CurveKind.POINTS:
        series.marker.symbol = "circle"
        series.marker.size = 4
        series.marker.graphicalProperties = GraphicalProperties(solidFill=COLOURS[0])
        pen.solidFill = None
        pen.noFill = True
    if curve.kind is CurveKind.MARK and curve.name:
        hidden: Any = dict.fromkeys(("showVal", "showCatName", "showLegendKey", "showPercent"), False)
        label = DataLabel(idx=0, showSerName=True, dLblPos="t", txPr=_small(), **hidden)
        series.dLbls = DataLabelList(dLbl=[label], showSerName=False, **hidden)


def _set_legend(chart: Any, curves: list[Curve]) -> None:
    """A legend names only the data, and only where there are several curves of them."""
    if sum(curve.is_data for curve in curves) < 2:
        chart.legend = None
        return
    chart.legend.position = "b"
    chart.legend.txPr = _small()
    unnamed = [index for index, curve in enumerate(curves) if not curve.is_data]
    chart.legend.legendEntry = [LegendEntry(index, delete=True) for index in unnamed]


def _stored(value: float) -> float | None:
    if np.isnan(value):
        return None
    return float(f"{value:.7g}")


class Charts:
    """Makes the charts of one workbook, and keeps their points on a hidden sheet."""

    def __init__(self, sheet: Any, banner: str) -> None:
        self._sheet = sheet
        self._columns: list[list[Any]] = []
        sheet.sheet_state = "hidden"
        sheet.append([banner or None])
        sheet.append(["The points of the charts, thinned with every extreme kept."])
        sheet.append([None])

    def _reference(self, name: str, values: Any) -> Reference:
        """Adds a column of points, and returns its place."""
        self._columns.append([name, *map(_stored, values)])
        column = len(self._columns)
        return Reference(self._sheet, column, _NAMES_ROW + 1, column, _NAMES_ROW + len(values))

    def chart(self, plot: Plot) -> ScatterChart:
        chart: Any = ScatterChart(scatterStyle="lineMarker")
        chart.title = _title(plot.title, 11, bold=True)
        chart.display_blanks = "gap"
        chart.roundedCorners = False
        x_ticks, y_ticks = ticks_of(plot)
        _set_axis(chart.x_axis, plot.x_label, x_ticks)
        _set_axis(chart.y_axis, plot.y_label, y_ticks)
        data_names = [curve.name for curve in plot.curves if curve.is_data]
        shades_first = sorted(plot.curves, key=lambda curve: curve.kind is not CurveKind.SHADE)
        for curve in shades_first:
            line = _as_line(curve, y_ticks[0], y_ticks[-1])
            x = self._reference(plot.x_label, line.x)
            y = self._reference(f"{plot.title}: {curve.name}", line.y)
            series = Series(y, x, title=curve.name or curve.kind.value)
            _set_look(series, curve, data_names)
            chart.series.append(series)
        _set_legend(chart, shades_first)
        result: ScatterChart = chart
        return result

    def write(self) -> None:
        """Writes the points, once all the charts are made."""
        for row in zip_longest(*self._columns):
            self._sheet.append(row)
