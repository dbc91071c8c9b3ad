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

from bench.judging.outcome import Curve, Plot
from bench.report.plots import COLOURS, extent, thin

FIRST_ROW = 4
DASHES = ("solid", "sysDash", "sysDot", "dashDot", "lgDash", "lgDashDot")
_HATCHES = 12


def _font(size: int, bold: bool = False) -> CharacterProperties:
    return CharacterProperties(sz=size * 100, b=bold, solidFill="000000")


def _title(text: str, size: int, bold: bool = False) -> Title:
    run = RegularTextRun(rPr=_font(size, bold), t=text)
    return Title(tx=Text(rich=RichText(p=[Paragraph(r=[run])])), overlay=False)


def _small() -> RichText:
    return RichText(p=[Paragraph(pPr=ParagraphProperties(defRPr=_font(9)), endParaRPr=_font(9))])


def _as_line(curve: Curve, low: float, high: float) -> Curve:
    """A scatter chart has no bands or markers of its own: a mark is a vertical line, a shade a dense zigzag."""
    if curve.kind == "mark":
        return Curve(curve.name, [curve.x[0]] * 2, [high, low], curve.kind)
    if curve.kind == "shade":
        x = np.repeat(np.linspace(curve.x[0], curve.x[1], 4 * _HATCHES), 2)
        return Curve(curve.name, x, [high, low, low, high] * 2 * _HATCHES, curve.kind)
    return thin(curve)


class Charts:
    def __init__(self, sheet: Any) -> None:
        self._sheet = sheet
        self._columns: list[list[Any]] = []

    def _reference(self, name: str, values: Any) -> Reference:
        self._columns.append([name, *(None if np.isnan(v) else float(f"{v:.7g}") for v in values)])
        return Reference(self._sheet, len(self._columns), FIRST_ROW + 1, len(self._columns), FIRST_ROW + len(values))

    def chart(self, plot: Plot) -> ScatterChart:
        chart: Any = ScatterChart(scatterStyle="lineMarker")
        chart.title, chart.display_blanks, chart.roundedCorners = _title(plot.title, 11, True), "gap", False
        ticks = extent(plot)
        for axis, label, marks in zip((chart.x_axis, chart.y_axis), (plot.x_label, plot.y_label), ticks, strict=True):
            axis.title, axis.delete, axis.txPr, axis.crosses = _title(label, 9), False, _small(), "min"
            axis.scaling.min, axis.scaling.max, axis.majorUnit = (marks[0], marks[-1], round(marks[1] - marks[0], 12))
            axis.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill="D9D9D9", w=6000))
            axis.tickLblPos = "low"
        data = [curve.name for curve in plot.curves if curve.kind in ("data", "points")]
        for curve in sorted(plot.curves, key=lambda curve: curve.kind != "shade"):
            line = _as_line(curve, ticks[1][0], ticks[1][-1])
            x, y = (self._reference(plot.x_label, line.x), self._reference(f"{plot.title}: {curve.name}", line.y))
            series: Any = Series(y, x, title=curve.name or curve.kind)
            series.smooth, series.marker.symbol, pen = False, "none", series.graphicalProperties.line
            if curve.name in data:
                place = data.index(curve.name) % len(COLOURS)
                pen.solidFill, pen.width, pen.prstDash = COLOURS[place], 12000, DASHES[place]
            else:
                pens = {
                    "limit": ("C00000", 15000, "dash"),
                    "mark": ("595959", 6000, "sysDot"),
                    "shade": ("E0E0E0", 25000, "solid"),
                }
                pen.solidFill, pen.width, pen.prstDash = pens[curve.kind]
            if curve.kind == "points":
                series.marker.symbol, series.marker.size, pen.solidFill, pen.noFill = "circle", 4, None, True
                series.marker.graphicalProperties = GraphicalProperties(solidFill=COLOURS[0])
            if curve.kind == "mark" and curve.name:
                hide: Any = dict.fromkeys(("showVal", "showCatName", "showLegendKey", "showPercent"), False)
                name = DataLabel(idx=0, showSerName=True, dLblPos="t", txPr=_small(), **hide)
                series.dLbls = DataLabelList(dLbl=[name], showSerName=False, **hide)
            chart.series.append(series)
        if len(data) > 1:
            chart.legend.position, chart.legend.txPr = "b", _small()
            unnamed = [index for index, series in enumerate(chart.series) if series.tx.v not in data]
            chart.legend.legendEntry = [LegendEntry(index, delete=True) for index in unnamed]
        else:
            chart.legend = None
        result: ScatterChart = chart
        return result

    def write(self) -> None:
        for row in zip_longest(*self._columns):
            self._sheet.append(row)
