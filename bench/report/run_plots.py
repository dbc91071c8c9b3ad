"""The plots of a run's course: each followed quantity with its limits, and the temperature."""

from dataclasses import dataclass, replace

import numpy as np

from bench.analysis.capture import Floats
from bench.analysis.spread.chips import CHIP_RATE
from bench.judging.conditions.profile import Profile, profile_of
from bench.judging.outcome import Curve, CurveKind, Plot
from bench.record.stored_run import RunRecord
from bench.report.plots import thin
from bench.standards.edition import Limit, Recorded
from bench.standards.quantities import quantity_of
from bench.standards.requirements import MEDIUM_TERM, Requirements
from bench.standards.rows import LONG_RUNS

_CROWDED = 0.04  # of the axis: marks that lie nearer share a label
_FEWEST_FOR_A_LINE = 30  # values


@dataclass(frozen=True)
class _Scale:
    """How a quantity is plotted: as (value − zero) × factor, which makes its figures readable."""

    title: str
    y_label: str
    factor: float = 1
    zero: float = 0

    def of(self, value: float) -> float:
        return (value - self.zero) * self.factor


@dataclass(frozen=True)
class _LimitSpan:
    """A limit, and the hours in which it applies."""

    from_h: float
    to_h: float
    limit: Limit


def _scale_of(name: str, channel_hz: float) -> _Scale:
    """A quantity is plotted under its own label and in its own unit, but for those named here."""
    quantity = quantity_of(name)
    special = {
        "nominal_hz": _Scale("Nominal frequency", "Hz from the channel", zero=channel_hz),
        "frequency_hz": _Scale(quantity.label, "Hz from the channel", zero=channel_hz),
        "short_term": _Scale(quantity.label, "1E-9", 1e9),
        "slope_per_min": _Scale("Medium-term stability: slope", "1E-9 per minute", 1e9),
        "residual": _Scale("Medium-term stability: residual", "1E-9", 1e9),
        "power_dbm": _Scale("Power output", quantity.unit),
        "chip_rate_cps": _Scale(quantity.label, "chip/s from 38 400", zero=CHIP_RATE),
    }
    return special.get(name, _Scale(quantity.label, quantity.unit))


def _limit_spans(name: str, requirements: Requirements, profile: Profile | None, end_h: float) -> list[_LimitSpan]:
    """The slope has a limit for each segment of a long run. The last segment reaches to the end of the plot."""
    if profile and name == "slope_per_min":
        spans = []
        from_h = 0.0
        for segment in profile.segments:
            to_h = min(segment.end_s / 3600, end_h)
            if segment is profile.segments[-1]:
                to_h = end_h
            if from_h < end_h:
                spans.append(_LimitSpan(from_h, to_h, segment.slope))
            from_h = to_h
        return spans
    limit = requirements.limits[name]
    if isinstance(limit, Recorded):
        return []
    return [_LimitSpan(0.0, end_h, limit)]


def _limit_curves(spans: list[_LimitSpan], scale: _Scale) -> list[Curve]:
    curves = []
    for side in ("min", "max"):
        x = []
        y = []
        for span in spans:
            bound = getattr(span.limit, side)
            if bound is not None:
                x += [span.from_h, span.to_h]
                y += [scale.of(bound), scale.of(bound)]
        if x:
            curves.append(Curve("limit", x, y, CurveKind.LIMIT))
    return curves


def _point_marks(profile: Profile) -> list[Curve]:
    """Returns a vertical line at each named point of a run."""
    marks: list[Curve] = []
    for label, at_s in profile.points.items():
        at_h = at_s / 3600
        if marks and at_h - marks[-1].x[0] < _CROWDED * profile.end_s / 3600:
            label = f"{marks[-1].name}, {label}"
            marks[-1] = replace(marks[-1], name="")
        marks.append(Curve(label, [at_h], [], CurveKind.MARK))
    return marks


def _background(profile: Profile | None, name: str = "") -> list[Curve]:
    """Returns the marks and the grey bands of a long run, for the plot of the quantity `name`."""
    if profile is None:
        return []
    curves = _point_marks(profile)
    run = profile.run
    if run.procedure == "lifetime" and np.nanmax(run.bursts["time_s"], initial=0) >= profile.end_s:
        curves.append(Curve("declared", [profile.end_s / 3600], [], CurveKind.MARK))
    if profile.exempt_s > 0 and name in MEDIUM_TERM:
        curves.append(Curve("excused", [0, profile.exempt_s / 3600], [], CurveKind.SHADE))
    if profile.start_s:
        curves.append(Curve("warm-up", [0, profile.start_s / 3600], [], CurveKind.SHADE))
    return curves


def _against_time(title: str, y_label: str, curves: list[Curve], profile: Profile | None) -> Plot:
    """What a grey band means is said under the axis, where it lies across no curve."""
    x_label = "hours since the start of the run"
    if profile:
        x_label = "hours since switch-on"
    shaded = [curve.name for curve in curves if curve.kind is CurveKind.SHADE]
    if shaded:
        x_label += f" (grey: {', '.join(shaded)})"
    return Plot(title, x_label, y_label, curves)


def _data_curve(run: RunRecord, name: str, hours: Floats, values: Floats) -> Curve:
    kind = CurveKind.LINE
    if np.isfinite(values).sum() < _FEWEST_FOR_A_LINE:
        kind = CurveKind.POINTS
    if run.imported:  # a table of every thirtieth window has nothing but gaps
        return Curve(name, hours, values, kind)
    # A line must not bridge a gap.
    breaks = np.flatnonzero(np.diff(run.bursts["series"])) + 1
    return Curve(name, np.insert(hours, breaks, hours[breaks]), np.insert(values, breaks, np.nan), kind)


def _quantity_plot(run: RunRecord, requirements: Requirements, profile: Profile | None, name: str) -> Plot | None:
    scale = _scale_of(name, requirements.beacon.channel_hz)
    values = (run.bursts[name].to_numpy(float) - scale.zero) * scale.factor
    if not np.isfinite(values).any():
        return None
    clock = "time_s" if profile else "run_s"
    hours = run.bursts[clock].to_numpy(float) / 3600
    end_h = max(float(np.nanmax(hours, initial=0)), 0.01)
    curves = [_data_curve(run, name, hours, values)]
    curves += _limit_curves(_limit_spans(name, requirements, profile, end_h), scale)
    curves += _background(profile, name)
    return _against_time(scale.title, scale.y_label, curves, profile)


def _temperature_plot(run: RunRecord, requirements: Requirements, profile: Profile | None) -> Plot | None:
    readings = run.temperatures.dropna(subset="temperature_c")
    if len(readings) == 0:
        return None
    zero_s = 0.0
    if profile and profile.on_s:
        zero_s = profile.on_s
    hours = (readings["run_s"].to_numpy(float) - zero_s) / 3600
    curves = [Curve("temperature_c", hours, readings["temperature_c"].to_numpy(float))]
    target_c = readings["target_c"].to_numpy(float)
    if np.isfinite(target_c).any():
        tolerance_c = requirements.edition["tolerance_c"]
        for bound_c in (target_c - tolerance_c, target_c + tolerance_c):
            curves.append(replace(thin(Curve("tolerance", hours, bound_c)), kind=CurveKind.LIMIT))
    return _against_time("Temperature", "°C", curves + _background(profile), profile)


def _frequency_against_temperature(run: RunRecord, requirements: Requirements) -> Plot | None:
    bursts = run.bursts
    frequency_hz = bursts["nominal_hz"].fillna(bursts[requirements.waveform.carrier]).to_numpy(float)
    offset_hz = frequency_hz - requirements.beacon.channel_hz
    temperature_c = bursts["temperature_c"].to_numpy(float)
    if not np.any(np.isfinite(offset_hz) & np.isfinite(temperature_c)):
        return None
    curve = Curve("nominal_hz", temperature_c, offset_hz)
    return Plot("Frequency against temperature", "°C", "Hz from the channel", [curve])


def follows_a_course(run: RunRecord) -> bool:
    """In the other procedures the beacon is forever warming up at ambient, and a plot would show only noise."""
    return run.procedure in (*LONG_RUNS, "constant-temperature") or run.about.own


def run_plots(run: RunRecord, requirements: Requirements) -> list[Plot]:
    """Returns each plot for which the run has values."""
    profile = None
    if run.procedure in LONG_RUNS:
        profile = profile_of(run, requirements)
    names: tuple[str, ...] = ("power_dbm",)
    if follows_a_course(run):
        names = requirements.followed
    plots = [_quantity_plot(run, requirements, profile, name) for name in names]
    plots.append(_temperature_plot(run, requirements, profile))
    if run.procedure == "gradient":
        plots.append(_frequency_against_temperature(run, requirements))
    return [plot for plot in plots if plot]
