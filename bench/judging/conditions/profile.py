"""The profile of a long run: its warm-up, its judged time, its temperatures and its slope limits.

Times count from switch-on, unless they are said to be on the run's time.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bench.analysis.capture import Flags, Floats
from bench.analysis.ramps import find_corners
from bench.analysis.stability import WINDOW
from bench.judging.bursts.checked import CheckedBursts, columns_of
from bench.judging.bursts.limit_result import BurstConditions, Span
from bench.judging.conditions.coverage import excursion_spans
from bench.judging.conditions.steps import switch_error_s
from bench.judging.conditions.temperature import gaps_in, read_c, readings_of
from bench.record.journal import Gap
from bench.record.stored_run import RunRecord
from bench.standards.edition import Limit
from bench.standards.gradient import Leg
from bench.standards.requirements import Requirements
from bench.steps import Aim, Ramp, StepTemperature, SwitchOff


@dataclass(frozen=True)
class Segment:
    """A stretch of the judged time that has one limit on the slope."""

    name: str | None
    start_s: float
    end_s: float
    slope: Limit
    is_ramp: bool = False


@dataclass(frozen=True)
class Profile:
    run: RunRecord
    requirements: Requirements
    segments: list[Segment]
    course: list[tuple[float, float]]  # prescribed times and temperatures, with straight lines between them
    start_s: float = 0.0  # the end of the warm-up
    settling_s: float = 0.0  # up to here, the temperature need not yet be in tolerance
    exempt_s: float = -1.0  # up to here, the slope and the residual are exempt
    points: dict[str, float] = field(default_factory=dict)  # those of a gradient

    @property
    def end_s(self) -> float:
        """The time up to which the procedure prescribes measuring."""
        return self.segments[-1].end_s

    @property
    def on_s(self) -> float | None:
        return switched_on_s(self.run)

    @property
    def origin_s(self) -> float:
        """The moment of switch-on, on the run's time. For a run that never came so far, it is the run's end."""
        if self.on_s is None:
            return self.run.last_s
        return self.on_s

    @property
    def span(self) -> Span:
        """The judged time, on the run's time."""
        return self.origin_s + self.start_s, self.origin_s + self.end_s

    @property
    def held_span(self) -> Span:
        """The time in which the temperature must be in tolerance, on the run's time."""
        return self.origin_s + max(self.start_s, self.settling_s), self.origin_s + self.end_s

    @property
    def judged_from_s(self) -> float:
        """The end of the warm-up, on the run's time."""
        if not self.start_s:
            return -np.inf
        return self.span[0]

    def target_c(self, run_s: Floats) -> Floats:
        """Returns the temperature that the edition prescribes at each time of the run."""
        at_s, levels_c = zip(*self.course, strict=True)
        prescribed_c = np.interp(run_s - (self.on_s or 0), at_s, levels_c)
        return np.where(run_s < self.held_span[0], np.nan, prescribed_c)

    @cached_property
    def gaps(self) -> list[Gap]:
        """The gaps from the warm-up's end to switch-off. A lifetime run goes on beyond the judged time."""
        start_s, end_s = self.span
        end_s = max(end_s, self.run.last_s)
        if off := self.run.last(SwitchOff):
            end_s = min(end_s, off.start_s)
        return gaps_in(self.run, self.requirements.edition, [(start_s, end_s)], self.target_c)

    @cached_property
    def checked(self) -> CheckedBursts:
        """The distress bursts, and their windows. Only an imported table's own windows are taken ready-made."""
        run = self.run
        bursts = run.bursts
        if not run.distress.all():  # which spares a copy of a long run
            bursts = bursts[run.distress]
        columns = columns_of(bursts)
        if not run.imported:
            columns = columns_of(bursts, without=self.requirements.windowed)
        ready_window_s = 0.0
        if run.about.timed:
            ready_window_s = (WINDOW - 1) * self.requirements.schedule.usual_s
        conditions = BurstConditions(
            judged_from_s=self.judged_from_s,
            settled_s=self.origin_s + self.exempt_s,
            slopes=[(self.origin_s + segment.end_s, segment.slope) for segment in self.segments],
            excursions=excursion_spans(self.gaps),
            switch_error_s=switch_error_s(run),
            ready_window_s=ready_window_s,
        )
        return CheckedBursts.in_windows(columns, self.requirements, conditions)

    def within(self, segment: Segment) -> Flags:
        """Returns the bursts of a segment. A window belongs to the segment that holds its last burst."""
        time_s = self.checked.columns["time_s"]
        after_its_start = (time_s > segment.start_s) | (segment is self.segments[0])
        before_its_end = (time_s <= segment.end_s) | (segment is self.segments[-1])
        chosen: Flags = after_its_start & before_its_end
        return chosen


def switched_on_s(run: RunRecord) -> float | None:
    """Returns when the beacon was first switched on, on the run's time."""
    if run.imported:
        return 0.0
    return next((commanded.on_s for _, commanded in run.commanded if commanded.on_s is not None), None)


def _lifetime(run: RunRecord, requirements: Requirements) -> Profile:
    whole = Segment(None, 0, requirements.lifetime_s, requirements.limits["slope_per_min"])
    course = [(0.0, requirements.temperatures.tmin_c)]
    return Profile(run, requirements, [whole], course, exempt_s=requirements.edition["lifetime_excused_s"])


def _thermal_shock(run: RunRecord, requirements: Requirements) -> Profile:
    """The temperature after the step is the one that the run aimed at. That of a table is the one that it held."""
    edition = requirements.edition
    start_s = edition["warm_up_s"]
    end_s = start_s + edition["shock_hold_s"]
    settling_s = edition.get("settling_s")
    to_c = np.nan
    if step := run.last(StepTemperature):
        to_c = step.step.to_c
    elif run.imported:
        to_c = float(read_c(run, (max(start_s, settling_s), end_s)).median())
    whole = Segment(None, start_s, end_s, requirements.limits["shock_slope_per_min"])
    return Profile(run, requirements, [whole], [(0.0, to_c)], start_s, settling_s)


def gradient_points(legs: list[Leg], warm_up_s: float, reached: dict[str, float]) -> dict[str, float]:
    """Returns the time of each point: as it was reached, and from there on as the edition prescribes."""
    points = {legs[0].start: warm_up_s}
    for leg in legs:
        start_s = points[leg.start]
        points[leg.end] = max(start_s, reached.get(leg.end, start_s + leg.duration_s))
    return points


def _points_reached(run: RunRecord, requirements: Requirements) -> dict[str, float]:
    """Returns when the run's ramps began and ended."""
    on_s = switched_on_s(run) or 0
    reached = {}
    for leg in requirements.gradient_legs():
        if not leg.is_ramp:
            continue
        ramp = run.last(Ramp, Aim(leg.purpose))
        if ramp and ramp.result:
            reached[leg.start] = ramp.result.from_s - on_s
            reached[leg.end] = ramp.result.to_s - on_s
        elif ramp:
            reached[leg.start] = ramp.start_s - on_s
    return reached


def _corners_of_a_table(run: RunRecord, requirements: Requirements) -> dict[str, tuple[float, float]]:
    """Returns the time and the temperature of each corner that an imported table shows."""
    if not run.imported:
        return {}
    readings = readings_of(run)
    at_s = readings["run_s"].to_numpy(float)
    temperatures_c = readings["temperature_c"].to_numpy(float)
    limits = requirements.temperatures
    return find_corners(at_s, temperatures_c, limits.tmin_c, limits.tmax_c, requirements.edition["tolerance_c"])


def _gradient_course(
    legs: list[Leg], points: dict[str, float], corners_c: dict[str, float]
) -> list[tuple[float, float]]:
    """A ramp runs between the levels that the chamber really held. Each dwell must be at the class's own level."""
    course = []
    for leg in legs:
        from_c = leg.from_c
        to_c = leg.to_c
        if leg.is_ramp:
            from_c = corners_c.get(leg.start, from_c)
            to_c = corners_c.get(leg.end, to_c)
        course += [(points[leg.start] + 1e-3, from_c), (points[leg.end], to_c)]
    return [*course, (points[legs[-1].end] + 1e-3, corners_c.get(legs[-1].end, legs[-1].to_c))]


def _gradient_segments(legs: list[Leg], points: dict[str, float], requirements: Requirements) -> list[Segment]:
    """The wider limit of a ramp holds on for some minutes after its end."""
    extension_s = requirements.edition["gradient_extension_s"]
    names = {point: point for point in points}
    times_s = dict(points)
    for leg in legs:
        if leg.follows_a_ramp:
            names[leg.start] = f"{leg.start}+{extension_s / 60:g} min"
            times_s[leg.start] += extension_s
    segments = []
    for leg in legs:
        slope = requirements.limits["slope_per_min"]
        if leg.is_ramp:
            slope = requirements.limits["ramp_slope_per_min"]
        name = f"{names[leg.start]} to {names[leg.end]}"
        segments.append(Segment(name, times_s[leg.start], times_s[leg.end], slope, leg.is_ramp))
    return segments


def _gradient(run: RunRecord, requirements: Requirements) -> Profile:
    """In the down half the first window closes at about C+15 min, so the time before it has no segment."""
    warm_up_s = requirements.edition["warm_up_s"]
    legs = requirements.gradient_legs(run.options.get("half", "both"))
    corners = _corners_of_a_table(run, requirements)
    reached = {name: at_s for name, (at_s, _) in corners.items()} or _points_reached(run, requirements)
    points = gradient_points(legs, warm_up_s, reached)
    course = _gradient_course(legs, points, {name: level_c for name, (_, level_c) in corners.items()})
    return Profile(run, requirements, _gradient_segments(legs, points, requirements), course, warm_up_s, points=points)


_PROFILES = {"thermal-shock": _thermal_shock, "lifetime": _lifetime, "gradient": _gradient}


def profile_of(run: RunRecord, requirements: Requirements) -> Profile:
    return _PROFILES[run.procedure](run, requirements)
