"""Which bursts of a long run are judged, and by which slope limit. Times count from switch-on."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd

from bench.analysis.capture import Flags, Floats
from bench.analysis.stability import NOMINAL_PERIOD_S, STABILITY, WINDOW
from bench.editions.edition import Limit
from bench.families.requirements import MEDIUM_TERM, Requirements
from bench.record.stored_run import RunRecord
from bench.steps import Aim, Ramp

LONG_RUNS = {"thermal-shock": "9", "lifetime": "10", "gradient": "11"}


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

    def counts(self, name: str) -> Flags:
        """Which bursts count for this column. A window counts only if none of its bursts is from the warm-up."""
        first_s = self.times_s
        if name in STABILITY and self.start_s:
            back_s = (WINDOW - 1) * NOMINAL_PERIOD_S * self.run.about.timed
            first_s = self.run.bursts["window_start_s"].fillna(self.run.bursts["time_s"] - back_s).to_numpy(float)
        result: Flags = (first_s >= self.start_s) & ((self.times_s > self.excused_s) | (name not in MEDIUM_TERM))
        return result

    def within(self, segment: Segment) -> Flags:
        """A window belongs to the segment that holds its last burst."""
        first, last = segment is self.segments[0], segment is self.segments[-1]
        return ((self.times_s > segment.start_s) | first) & ((self.times_s <= segment.end_s) | last)

    def outside(self) -> pd.DataFrame:
        """For each burst and followed column, whether it is out of limits, judged or not."""
        bursts, limits = self.run.bursts, self.requirements.limits
        found = {name: limits[name].outside(bursts[name].to_numpy(float)) for name in self.requirements.family.followed}
        slopes = bursts["slope_per_min"].to_numpy(float)
        found["slope_per_min"] = np.any([s.slope.outside(slopes) & self.within(s) for s in self.segments], axis=0)
        return pd.DataFrame(found)


def nominal_points(requirements: Requirements, half: str, reached: dict[str, float]) -> dict[str, float]:
    """The gradient's points: as they were reached, and from there on where the edition puts them."""
    edition, temperatures = requirements.edition, requirements.temperatures
    ramp_s = (temperatures.tmax_c - temperatures.tmin_c) / temperatures.ramp_c_per_h * 3600
    legs = {"B": edition["gradient_lead_s"], "C": ramp_s, "D": edition["gradient_dwell_s"], "E": ramp_s}
    legs["F"] = edition["gradient_dwell_s"]
    names = {"both": "ABCDEF", "up": "ABCD", "down": "CDEF"}[half]
    points = {names[0]: edition["warm_up_s"]}
    for before, name in pairwise(names):
        points[name] = reached.get(name, points[before] + legs[name])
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
    if run.procedure == "lifetime":
        segment = Segment(None, 0, requirements.lifetime_s, limits["slope_per_min"])
        return Profile(run, requirements, on_s, 0, segment.end_s, [segment], edition["lifetime_excused_s"])
    if run.procedure == "thermal-shock":
        start_s = edition["warm_up_s"]
        segment = Segment(None, start_s, start_s + edition["shock_hold_s"], limits["shock_slope_per_min"])
        return Profile(run, requirements, on_s, start_s, segment.end_s, [segment])
    points = nominal_points(requirements, run.options.get("half", "both"), _reached(run, on_s or 0))
    segments = _gradient_segments(points, requirements)
    # In the down half the first window closes at about C+15 min, so C to C+15 min has none of its own.
    return Profile(run, requirements, on_s, min(points.values()), segments[-1].end_s, segments, points=points)
