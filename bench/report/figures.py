"""Plots drawn with matplotlib, for pages and picture files."""

import base64
import io
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bench.analysis.capture import Floats
from bench.judging.outcome import Curve, CurveKind, Plot
from bench.record.folder import replacing
from bench.report.plots import COLOURS, thin, ticks_of

_DASHES = ("-", "--", ":", "-.")


def _colour(place: int) -> str:
    return f"#{COLOURS[place % len(COLOURS)]}"


def _draw_curve(curve: Curve, data_names: list[str], axes: Axes) -> None:
    if curve.is_data:
        place = data_names.index(curve.name)
        style = _DASHES[place % len(_DASHES)]
        if curve.kind is CurveKind.POINTS:
            style = "."
        axes.plot(curve.x, curve.y, style, color=_colour(place), linewidth=1, label=curve.name)
    elif curve.kind is CurveKind.LIMIT:
        axes.plot(curve.x, curve.y, "--", color="#C00000", linewidth=1.2)
    elif curve.kind is CurveKind.SHADE:
        axes.axvspan(curve.x[0], curve.x[-1], color="#E0E0E0", linewidth=0.6)
    else:
        axes.axvspan(curve.x[0], curve.x[-1], color="#808080", linewidth=0.6)
        # A mark's name stands above the frame, clear of the curves.
        axes.text(curve.x[0], 1.01, curve.name, transform=axes.get_xaxis_transform(), size=8, ha="center", va="bottom")


def _draw(plot: Plot, axes: Axes) -> None:
    x_ticks, y_ticks = ticks_of(plot)
    data_names = [curve.name for curve in plot.curves if curve.is_data]
    for curve in plot.curves:
        _draw_curve(thin(curve), data_names, axes)
    axes.set(xticks=x_ticks, yticks=y_ticks, xlim=(x_ticks[0], x_ticks[-1]), ylim=(y_ticks[0], y_ticks[-1]))
    axes.set(xlabel=plot.x_label, ylabel=plot.y_label)
    axes.set_title(plot.title, size=11, weight="bold", parse_math=False, pad=14)
    if plot.square:
        axes.set(xticks=[-1, 0, 1], yticks=[-1, 0, 1], xlim=(-1.5, 1.5), ylim=(-1.5, 1.5), aspect="equal")
    axes.ticklabel_format(useOffset=False)
    axes.grid(color="#E6E6E6")
    if len(data_names) > 1:
        axes.legend(fontsize=7, ncols=len(data_names), loc="lower center")


def _closed(curve: Curve) -> tuple[Floats, Floats]:
    """Returns a polar curve that goes round to its start, with a break wherever an azimuth is missing."""
    x = np.array([*curve.x, curve.x[0] + 360], float)
    y = np.array([*curve.y, curve.y[0]], float)
    holes = np.flatnonzero(np.diff(x) > min(np.diff(x).min() * 1.5, 90)) + 1
    return np.radians(np.insert(x, holes, np.nan)), np.insert(y, holes, np.nan)


def _draw_polar(plot: Plot, figure: Figure) -> None:
    axes: Any = figure.add_axes((0.02, 0.06, 0.76, 0.8), projection="polar")
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    axes.set_thetagrids(range(0, 360, 30))
    axes.set_rlabel_position(15)
    limits = [curve.y[0] for curve in plot.curves if curve.kind is CurveKind.LIMIT]
    for place, curve in enumerate(one for one in plot.curves if one.is_data):
        style = {"color": _colour(place), "linewidth": 1, "marker": "o", "markersize": 2}
        axes.plot(*_closed(curve), linestyle=_DASHES[place % len(_DASHES)], label=curve.name, **style)
    for limit in limits:
        axes.plot(np.radians(np.arange(361)), np.full(361, limit), "--", color="#C00000", label=f"limit, {limit:g}")
    ticks = ticks_of(plot)[1]
    axes.set(ylim=(2 * ticks[0] - ticks[2], ticks[-1]), yticks=ticks[::2])
    axes.tick_params(labelsize=7)
    figure.suptitle(f"{plot.title}: {plot.y_label}", size=11, weight="bold", parse_math=False)
    figure.legend(fontsize=7, loc="center right", title="Elevation", title_fontsize=7, ncols=1 + len(plot.curves) // 12)


def svg(plot: Plot) -> bytes:
    if plot.polar:
        figure = Figure(figsize=(6.4, 5.2))
        _draw_polar(plot, figure)
    else:
        figure = Figure(figsize=(6.4, 3.2))
        _draw(plot, figure.add_axes((0.12, 0.15, 0.85, 0.72)))
    drawn = io.BytesIO()
    figure.savefig(drawn, format="svg", metadata={"Date": None, "Creator": None})
    return drawn.getvalue()


def image(plot: Plot) -> str:
    """Returns a data URL. As an image, an SVG can run no script, and its ids cannot clash with another's."""
    return "data:image/svg+xml;base64," + base64.b64encode(svg(plot)).decode()


def write_figure(plots: list[Plot], path: Path) -> None:
    """Writes the plots as one picture, two in a row. An odd last one takes the whole width."""
    rows = (len(plots) + 1) // 2
    figure = Figure(figsize=(12, 3.2 * rows), layout="constrained")
    for number, plot in enumerate(plots, 1):
        last_place = 2 * rows if number == len(plots) else number
        _draw(plot, figure.add_subplot(rows, 2, (number, last_place)))
    with replacing(path) as scratch:
        figure.savefig(scratch, format=path.suffix[1:].lower())
