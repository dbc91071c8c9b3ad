"""What the judging of an item gives: its results, and the tables and plots behind them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Any

from bench.judging.result import Result
from bench.record.stored_run import RunRecord


class CurveKind(StrEnum):
    LINE = auto()  # values, joined by a line
    POINTS = auto()  # values, each as a dot
    LIMIT = auto()
    MARK = auto()  # a named vertical line at x[0]
    SHADE = auto()  # a grey band from x[0] to x[1]


@dataclass(frozen=True)
class Curve:
    name: str
    x: Sequence[float] | Any
    y: Sequence[float] | Any
    kind: CurveKind = CurveKind.LINE

    @property
    def is_data(self) -> bool:
        """Whether it shows values, and not a limit or a time."""
        return self.kind in (CurveKind.LINE, CurveKind.POINTS)


@dataclass(frozen=True)
class Plot:
    title: str
    x_label: str
    y_label: str
    curves: list[Curve]
    polar: bool = False  # x is an azimuth in degrees
    square: bool = False  # both axes have one scale


@dataclass(frozen=True)
class Listing:
    """A table of an appendix. The cells in `bad`, as (row, column), are marked."""

    title: str
    header: Sequence[str]
    rows: list[list[Any]]
    bad: set[tuple[int, int]] = field(default_factory=set)


Exhibit = Listing | Plot | str


@dataclass(frozen=True)
class Outcome:
    results: Sequence[Result] = ()
    appendices: dict[str, list[Exhibit]] = field(default_factory=dict)  # by the name of their sheet
    also_used: Sequence[RunRecord] = ()  # runs that count, though no measured result names them
    temperatures: dict[str, float] = field(default_factory=dict)  # at which items 1 to 8 were measured

    @property
    def used(self) -> set[str]:
        """The names of the runs that count."""
        measured = [result.run for result in self.results if result.run and not result.declared]
        return {run.name for run in (*measured, *self.also_used)}


def joined(outcomes: Iterable[Outcome]) -> Outcome:
    results: list[Result] = []
    appendices: dict[str, list[Exhibit]] = {}
    also_used: list[RunRecord] = []
    temperatures: dict[str, float] = {}
    for outcome in outcomes:
        temperatures |= outcome.temperatures
        results += outcome.results
        also_used += outcome.also_used
        for sheet, exhibits in outcome.appendices.items():
            if exhibits:
                appendices.setdefault(sheet, []).extend(exhibits)
    return Outcome(results, appendices, also_used, temperatures)
