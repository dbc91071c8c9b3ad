"""Plots drawn with matplotlib, for pages and picture files."""

import base64
import io
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bench.analysis.capture import Floats
from bench.judging.outcome import Curve, Plot
from bench.record.folder import replacing
from bench.report.plots import COLOURS, extent, thin

_DASHES = ("-", "--", ":", "-.")


def _draw(plot: Plot, axes: Axes) -> None:
    x_ticks, y_ticks = extent(plot)
    data = [curve.name for curve in plot.curves if curve.kind in ("data", "points")]
    for curve in map(thin, plot.curves):
        if curve.kind == "limit":
            axes.plot(curve.x, curve.y, "--", color="#C00000", linewidth=1.2)
        elif curve.name in data:
            place = data.index(curve.name)
            style = "." if curve.kind == "points" else _DASHES[place % len(_DASHES)]
            axes.plot(curve.x, curve.y, style, color=f"#{COLOURS[place % len(COLOURS)]}", linewidth=1, label=curve.name)
        else:
            axes.axvspan(
                curve.x[0], curve.x[-1], color="#E0E0E0" if curve.kind == "shade" else "#808080", linewidth=0.6
            )
            if curve.kind == "mark":  # above the frame, clear of the curves
                axes.text(
                    curve.x[0], 1.01, curve.name, transform=axes.get_xaxis_transform(), size=8, ha="center", va="bottom"
                )
    axes.set(xticks=x_ticks, yticks=y_ticks, xlim=(x_ticks[0], x_ticks[-1]), ylim=(y_ticks[0], y_ticks[-1]))
    axes.set(xlabel=plot.x_label, ylabel=plot.y_label)
    axes.set_title(plot.title, size=11, weight="bold", parse_math=False, pad=14)
    if plot.square:
        axes.set(xticks=[-1, 0, 1], yticks=[-1, 0, 1], xlim=(-1.5, 1.5), ylim=(-1.5, 1.5), aspect="equal")
    axes.ticklabel_format(useOffset=False)
    axes.grid(color="#E6E6E6")
    if len(data) > 1:
        axes.legend(fontsize=7, ncols=len(data), loc="lower center")


def _closed(curve: Curve) -> tuple[Floats, Floats]:
    """Round to its start, with a break wherever an azimuth is missing."""
    x, y = np.array([*curve.x, curve.x[0] + 360], float), np.array([*curve.y, curve.y[0]], float)
    holes = np.flatnonzero(np.diff(x) > min(np.diff(x).min() * 1.5, 90)) + 1
    return np.radians(np.insert(x, holes, np.nan)), np.insert(y, holes, np.nan)


def _draw_polar(plot: Plot, figure: Figure) -> None:
    axes: Any = figure.add_axes((0.02, 0.06, 0.76, 0.8), projection="polar")
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    axes.set_thetagrids(range(0, 360, 30))
    axes.set_rlabel_position(15)
    limits = [curve.y[0] for curve in plot.curves if curve.kind == "limit"]
    for place, curve in enumerate(one for one in plot.curves if one.kind != "limit"):
        style = {"color": f"#{COLOURS[place % len(COLOURS)]}", "linewidth": 1, "marker": "o", "markersize": 2}
        axes.plot(*_closed(curve), linestyle=_DASHES[place % len(_DASHES)], label=curve.name, **style)
    for limit in limits:
        axes.plot(np.radians(np.arange(361)), np.full(361, limit), "--", color="#C00000", label=f"limit, {limit:g}")
    ticks = extent(plot)[1]
    axes.set(ylim=(2 * ticks[0] - ticks[2], ticks[-1]), yticks=ticks[::2])
    axes.tick_params(labelsize=7)
    figure.suptitle(f"{plot.title}: {plot.y_label}", size=11, weight="bold", parse_math=False)
    figure.legend(fontsize=7, loc="center right", title="Elevation", title_fontsize=7, ncols=1 + len(plot.curves) // 12)


def svg(plot: Plot) -> bytes:
    figure = Figure(figsize=(6.4, 5.2 if plot.polar else 3.2))
    if plot.polar:
        _draw_polar(plot, figure)
    else:
        _draw(plot, figure.add_axes((0.12, 0.15, 0.85, 0.72)))
    figure.savefig(drawn := io.BytesIO(), format="svg", metadata={"Date": None, "Creator": None})
    return drawn.getvalue()


def image(plot: Plot) -> str:
    """A data URL. As an image, an SVG can run no script, and its ids cannot clash with another's."""
    return "data:image/svg+xml;base64," + base64.b64encode(svg(plot)).decode()


def write_figure(plots: list[Plot], path: Path) -> None:
    rows = (len(plots) + 1) // 2
    figure = Figure(figsize=(12, 3.2 * rows), layout="constrained")
    for number, plot in enumerate(plots, 1):
        _draw(plot, figure.add_subplot(rows, 2, (number, number + (number == len(plots) and number % 2))))
    with replacing(path) as scratch:
        figure.savefig(scratch, format=path.suffix[1:].lower())
