"""Which bursts of a long run are judged, and by which slope limit. Times count from switch-on."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from bench.analysis.capture import Flags, Floats
from bench.analysis.ramps import find_corners
from bench.analysis.stability import WINDOW
from bench.judging import evidence
from bench.judging.bursts import rule_bursts
from bench.judging.ruling import Ruling, Table, Terms
from bench.judging.windows import rule_windows
from bench.record.journal import Gap
from bench.record.stored_run import RunRecord
from bench.standards.edition import Limit
from bench.standards.requirements import Requirements
from bench.steps import Aim, Ramp, StepTemperature, SwitchOff


@dataclass(frozen=True)
class Segment:
    name: str | None
    start_s: float
    end_s: float
    slope: Limit


@dataclass(frozen=True)
class Profile:
    run: RunRecord
    requirements: Requirements
    on_s: float | None  # on the run's time
    start_s: float
    end_s: float  # up to which the procedure prescribes measuring
    segments: list[Segment]
    course: list[tuple[float, float]]  # times and temperatures, with straight lines between
    excused_s: float = -1.0
    points: dict[str, float] = field(default_factory=dict)

    @property
    def span(self) -> tuple[float, float]:
        """The judged time, on the run's time."""
        on_s = self.run.last_s if self.on_s is None else self.on_s
        return on_s + self.start_s, on_s + self.end_s

    @property
    def times_s(self) -> Floats:
        result: Floats = self.run.bursts["time_s"].to_numpy(float)
        return result

    @cached_property
    def gaps(self) -> list[Gap]:
        """To the run's end, since a lifetime goes on beyond the judged time."""
        end_s, off = max(self.span[1], self.run.last_s), self.run.last(SwitchOff)
        span = (self.span[0], min(end_s, off.start_s) if off else end_s)
        return evidence.gaps_in(self.run, self.requirements, [span], self.target_c)

    def target_c(self, run_s: Floats) -> Floats:
        """The temperature that the edition prescribes."""
        at_s, levels_c = zip(*self.course, strict=True)
        return np.where(run_s < self.held_span[0], np.nan, np.interp(run_s - (self.on_s or 0), at_s, levels_c))

    @property
    def held_span(self) -> tuple[float, float]:
        """In which the temperature must be in tolerance. At a shock's first burst it is still settling."""
        settling_s = self.requirements.edition.get("settling_s") if self.run.procedure == "thermal-shock" else 0
        return self.span[0] + max(0.0, settling_s - self.start_s), self.span[1]

    @cached_property
    def table(self) -> Table:
        """The distress bursts. Windows that the bench can fit by itself are left to the rules."""
        table, distress = evidence.table_of(self.run.bursts), self.run.distress
        own = {
            name: values
            for name, values in table.items()
            if self.run.imported or name not in self.requirements.windowed
        }
        return own if distress.all() else {name: values[distress] for name, values in own.items()}

    @cached_property
    def rulings(self) -> dict[str, Ruling]:
        on_s, schedule = self.span[0] - self.start_s, self.requirements.schedule
        terms = Terms(
            judged_from_s=self.judged_from_s,
            settled_s=on_s + self.excused_s,
            slopes=[(on_s + segment.end_s, segment.slope) for segment in self.segments],
            excursions=evidence.excursion_spans(self.gaps),
            switch_error_s=evidence.switch_error_s(self.run),
            ready_window_s=(WINDOW - 1) * schedule.usual_s if self.run.about.timed else 0,
        )
        return rule_windows(self.table, self.requirements, terms) | rule_bursts(self.table, self.requirements, terms)

    @property
    def judged_from_s(self) -> float:
        return self.span[0] if self.start_s else -np.inf

    def within(self, segment: Segment) -> Flags:
        """A window belongs to the segment that holds its last burst."""
        first, last, times_s = segment is self.segments[0], segment is self.segments[-1], self.table["time_s"]
        result: Flags = ((times_s > segment.start_s) | first) & ((times_s <= segment.end_s) | last)
        return result


def nominal_points(requirements: Requirements, half: str, reached: dict[str, float]) -> dict[str, float]:
    """The gradient's points: as they were reached, and from there on where the edition puts them."""
    edition, temperatures = requirements.edition, requirements.temperatures
    ramp_s = (temperatures.tmax_c - temperatures.tmin_c) / temperatures.ramp_c_per_h * 3600
    legs = {"B": edition["gradient_lead_s"], "C": ramp_s, "D": edition["gradient_dwell_s"], "E": ramp_s}
    legs["F"] = edition["gradient_dwell_s"]
    legs["D"] = edition.get("gradient_down_dwell_s", legs["D"]) if half == "down" else legs["D"]
    names = {"both": "ABCDEF", "up": "ABCD", "down": "CDEF"}[half]
    points = {names[0]: edition["warm_up_s"]}
    for before, name in pairwise(names):
        points[name] = max(points[before], reached.get(name, points[before] + legs[name]))
    return points


def _reached(run: RunRecord, on_s: float) -> dict[str, float]:
    reached = {}
    for start, end, aim in (("B", "C", Aim.RAMP_UP), ("D", "E", Aim.RAMP_DOWN)):
        if (ramp := run.last(Ramp, aim)) and ramp.result:
            reached[start], reached[end] = ramp.result.from_s - on_s, ramp.result.to_s - on_s
        elif ramp:
            reached[start] = ramp.start_s - on_s
    return reached


def _gradient_segments(points: dict[str, float], requirements: Requirements) -> list[Segment]:
    extension_s = requirements.edition["gradient_extension_s"]
    steady, changing = requirements.limits["slope_per_min"], requirements.limits["ramp_slope_per_min"]
    marks = {
        f"{name}+{extension_s / 60:g} min" if name in "CE" else name: at_s + extension_s * (name in "CE")
        for name, at_s in points.items()
    }
    return [
        Segment(f"{start} to {end}", marks[start], marks[end], changing if "+" in end else steady)
        for start, end in pairwise(marks)
    ]


def profile_of(run: RunRecord, requirements: Requirements) -> Profile:
    edition, limits = requirements.edition, requirements.limits
    switched = next((commanded.on_s for _, commanded in run.commanded if commanded.on_s is not None), None)
    on_s = 0.0 if run.imported else switched
    temperatures, readings = requirements.temperatures, run.temperatures.dropna(subset="temperature_c")
    if run.procedure == "lifetime":
        segment, course = (
            Segment(None, 0, requirements.lifetime_s, limits["slope_per_min"]),
            [(0.0, temperatures.tmin_c)],
        )
        return Profile(run, requirements, on_s, 0, segment.end_s, [segment], course, edition["lifetime_excused_s"])
    if run.procedure == "thermal-shock":
        start_s, stepped = edition["warm_up_s"], run.last(StepTemperature)
        segment = Segment(None, start_s, start_s + edition["shock_hold_s"], limits["shock_slope_per_min"])
        held_c = evidence.between(readings, (max(start_s, edition.get("settling_s")), segment.end_s))["temperature_c"]
        to_c = stepped.step.to_c if stepped else float(held_c.median()) if len(held_c) and run.imported else np.nan
        return Profile(run, requirements, on_s, start_s, segment.end_s, [segment], [(0.0, to_c)])
    half = run.options.get("half", "both")
    corners = {}
    if run.imported:
        at_s, read_c = readings["run_s"].to_numpy(float), readings["temperature_c"].to_numpy(float)
        corners = find_corners(at_s, read_c, temperatures.tmin_c, temperatures.tmax_c, edition["tolerance_c"])
    reached = {name: at_s for name, (at_s, _) in corners.items()} or _reached(run, on_s or 0)
    points = nominal_points(requirements, half, reached)
    course = []
    for name, time_s in points.items():
        # A ramp runs between the levels that the chamber really held; those are held to the class's.
        level_c = temperatures.tmax_c if name in "CD" else temperatures.tmin_c
        ramp_c = corners[name][1] if name in corners else level_c
        first_c, then_c = (level_c, ramp_c) if name in "BD" else (ramp_c, level_c)
        course += [(time_s, first_c), (time_s + 1e-3, then_c)]
    segments = _gradient_segments(points, requirements)
    # In the down half the first window closes at about C+15 min, so C to C+15 min has none of its own.
    start_s = edition["warm_up_s"]
    return Profile(run, requirements, on_s, start_s, segments[-1].end_s, segments, course, points=points)
