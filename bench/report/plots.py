"""What is plotted of a run, and the thinning that keeps every extreme."""

from dataclasses import replace

import numpy as np

from bench.analysis.burst import burst_shape
from bench.analysis.capture import Capture, Floats
from bench.analysis.spectrum import peak_spectrum
from bench.analysis.spread.chips import CHIP_RATE
from bench.analysis.spread.measure import examine
from bench.analysis.spread.modulation import constellation
from bench.errors import InputError
from bench.inputs.captures import open_recording
from bench.judging.conditions.profile import Profile, profile_of
from bench.judging.items.item_06_spurious import mask_plot
from bench.judging.outcome import Curve, Plot
from bench.record import captures
from bench.record.stored_run import RunRecord
from bench.standards.edition import Limit, Mask, Recorded
from bench.standards.requirements import MEDIUM_TERM, Requirements
from bench.standards.rows import LONG_RUNS

COLOURS = ("1F4E79", "C55A11", "548235", "7030A0", "7F6000", "2E75B6")
_BUCKETS = 150
_CROWDED = 0.04  # of the axis: marks that lie nearer share a label
# Title, axis, and the factor that makes the figures readable.
_QUANTITIES = {
    "nominal_hz": ("Nominal frequency", "Hz from the channel", 1),
    "short_term": ("Short-term stability", "1E-9", 1e9),
    "slope_per_min": ("Medium-term stability: slope", "1E-9 per minute", 1e9),
    "residual": ("Medium-term stability: residual", "1E-9", 1e9),
    "power_dbm": ("Power output", "dBm", 1),
    "frequency_hz": ("Carrier frequency", "Hz from the channel", 1),
    "chip_rate_cps": ("Chip rate", "chip/s from 38 400", 1),
    "chip_drift_cps2": ("Chip-rate variation", "chip/s²", 1),
    "evm_pct": ("Error vector magnitude", "%", 1),
}


def thin(curve: Curve, buckets: int = _BUCKETS) -> Curve:
    """Keeps the ends, the least and greatest value of each bucket, and a break where a bucket has one."""
    x, y = np.asarray(curve.x, float), np.asarray(curve.y, float)
    if len(x) <= 3 * buckets or curve.kind not in ("data", "points"):
        return replace(curve, x=x, y=y)
    size = -(-len(y) // buckets)
    grid = np.append(y, np.full(-len(y) % size, y[-1])).reshape(-1, size)
    blank = np.isnan(grid)
    places = [np.where(blank, np.inf, grid).argmin(axis=1), np.where(blank, -np.inf, grid).argmax(axis=1)]
    places.append(np.where(blank.any(axis=1), blank.argmax(axis=1), places[0]))
    kept = np.unique(np.minimum([0, len(y), *(np.array(places) + size * np.arange(len(grid))).ravel()], len(y) - 1))
    return replace(curve, x=x[kept], y=y[kept])


def extent(plot: Plot) -> tuple[list[float], list[float]]:
    """Round ticks for each axis, which take in the data and the limits."""

    def ticks(values: Floats, air: float) -> list[float]:
        known = values[np.isfinite(values)]
        low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
        pad = (high - low) * air if high > low else 0.5
        low, high = low - pad if low < 0 else max(0, low - pad), high + pad
        power = 10 ** np.floor(np.log10((high - low) / 8))
        step = next(factor * power for factor in (1, 2, 5, 10) if (high - low) / (factor * power) <= 8)
        return [round(float(step * n), 12) for n in range(int(np.floor(low / step)), int(np.ceil(high / step)) + 1)]

    drawn = [curve for curve in plot.curves if curve.kind in ("data", "points", "limit")]
    x, y = (np.concatenate([np.asarray(getattr(curve, axis), float) for curve in drawn]) for axis in "xy")
    return ticks(x, 0), ticks(y, 0.03)


def _bounds(pieces: list[tuple[float, float, Limit]], scale: float, zero: float) -> list[Curve]:
    curves = []
    for side in ("min", "max"):
        points = [
            (at, (bound - zero) * scale)
            for *ends, limit in pieces
            if (bound := getattr(limit, side)) is not None
            for at in ends
        ]
        if points:
            curves.append(Curve("limit", [at for at, _ in points], [y for _, y in points], "limit"))
    return curves


def _furniture(profile: Profile | None, name: str) -> list[Curve]:
    if profile is None:
        return []
    curves: list[Curve] = []
    for point, at_s in profile.points.items():
        curves.append(Curve(point, [at_s / 3600], [], "mark"))
        if len(curves) > 1 and curves[-1].x[0] - curves[-2].x[0] < _CROWDED * profile.end_s / 3600:
            curves[-2:] = [replace(curves[-2], name=""), replace(curves[-1], name=f"{curves[-2].name}, {point}")]
    if profile.run.procedure == "lifetime" and np.nanmax(profile.run.bursts["time_s"], initial=0) >= profile.end_s:
        curves.append(Curve("declared", [profile.end_s / 3600], [], "mark"))
    if profile.exempt_s > 0 and name in MEDIUM_TERM:
        curves.append(Curve("excused", [0, profile.exempt_s / 3600], [], "shade"))
    return curves + [Curve("warm-up", [0, profile.start_s / 3600], [], "shade")] * bool(profile.start_s)


def _with_key(plot: Plot) -> Plot:
    """What a grey band means is said under the axis, where it lies across no curve."""
    shaded = [curve.name for curve in plot.curves if curve.kind == "shade"]
    return replace(plot, x_label=f"{plot.x_label} (grey: {', '.join(shaded)})") if shaded else plot


def follows_a_course(run: RunRecord) -> bool:
    """In the other procedures the beacon is forever warming up at ambient, and a plot would show only noise."""
    return run.procedure in (*LONG_RUNS, "constant-temperature") or run.about.own


def run_plots(run: RunRecord, requirements: Requirements) -> list[Plot]:
    bursts, channel_hz = run.bursts, requirements.beacon.channel_hz
    profile = profile_of(run, requirements) if run.procedure in LONG_RUNS else None
    x_label = "hours since switch-on" if profile else "hours since the start of the run"
    hours = bursts["time_s" if profile else "run_s"].to_numpy(float) / 3600
    end_h = max(float(np.nanmax(hours, initial=0)), 0.01)
    # A line must not bridge a gap; a table of every thirtieth window has nothing but gaps.
    breaks = np.flatnonzero(np.diff(bursts["series"])) + 1 if not run.imported else np.zeros(0, int)
    plots = []
    for name in requirements.followed if follows_a_course(run) else ["power_dbm"]:
        title, y_label, scale = _QUANTITIES[name]
        zero = channel_hz if name.endswith("_hz") else CHIP_RATE if name == "chip_rate_cps" else 0
        values = (bursts[name].to_numpy(float) - zero) * scale
        if np.isfinite(values).any():
            pieces = (
                [] if isinstance(requirements.limits[name], Recorded) else [(0.0, end_h, requirements.limits[name])]
            )
            if profile and name == "slope_per_min":
                ends = [0.0, *(min(s.end_s / 3600, end_h) for s in profile.segments[:-1]), end_h]
                pieces = [(ends[i], ends[i + 1], s.slope) for i, s in enumerate(profile.segments) if ends[i] < end_h]
            x, y = np.insert(hours, breaks, hours[breaks]), np.insert(values, breaks, np.nan)
            data = Curve(name, x, y, "points" if np.isfinite(values).sum() < 30 else "data")
            plots.append(
                Plot(title, x_label, y_label, [data, *_bounds(pieces, scale, zero), *_furniture(profile, name)])
            )
    readings = run.temperatures.dropna(subset="temperature_c")
    if len(readings):
        at_h = (readings["run_s"].to_numpy(float) - (profile.on_s or 0 if profile else 0)) / 3600
        target_c, tolerance_c = readings["target_c"].to_numpy(float), requirements.edition["tolerance_c"]
        bands = [
            replace(thin(Curve("tolerance", at_h, target_c + sign * tolerance_c)), kind="limit") for sign in (-1, 1)
        ]
        curves = [
            Curve("temperature_c", at_h, readings["temperature_c"].to_numpy(float)),
            *bands * int(np.isfinite(target_c).any()),
        ]
        plots.append(Plot("Temperature", x_label, "°C", [*curves, *_furniture(profile, "")]))
    frequency_hz = bursts["nominal_hz"].fillna(bursts[requirements.waveform.carrier]).to_numpy(float) - channel_hz
    if run.procedure == "gradient" and np.isfinite(frequency_hz + bursts["temperature_c"]).any():
        data = Curve("nominal_hz", bursts["temperature_c"].to_numpy(float), frequency_hz)
        plots.append(Plot("Frequency against temperature", "°C", "Hz from the channel", [data]))
    return [_with_key(plot) for plot in plots]


def burst_plots(run: RunRecord) -> list[Plot]:
    """Of the first capture that the run kept."""
    try:
        with open_recording(captures.kept(run.folder)[0]) as recording:
            mask = run.edition.mask if run.beacon.generation == 2 else None  # the first has an appendix for it
            return PLOTS[run.beacon.generation](recording.capture(0, recording.count), mask)
    except (IndexError, InputError):
        return []


def capture_plots(capture: Capture, mask: Mask | None) -> list[Plot]:
    """Envelope and phase, and with a mask the spectrum under it."""
    times_s, power_dbm, phase = burst_shape(capture)
    milliseconds = times_s * 1e3
    start = int((power_dbm > power_dbm.max() - 3).argmax())
    rise = slice(max(0, start - int(0.004 * capture.rate_hz)), start + int(0.003 * capture.rate_hz))
    turn = int((np.abs(np.nan_to_num(phase)) > 0.5).argmax())
    bits = slice(max(0, turn - int(0.002 * capture.rate_hz)), turn + int(0.008 * capture.rate_hz))
    plots = [
        Plot(title, "ms", unit, [Curve(title, milliseconds[part], values[part])])
        for title, unit, values, part in (
            ("Envelope", "dBm", np.maximum(power_dbm, power_dbm.max() - 80), slice(None)),
            ("Rise of the power", "dBm", np.maximum(power_dbm, power_dbm.max() - 80), rise),
            ("Phase", "rad", phase, slice(None)),
            ("Phase of the first bits", "rad", phase, bits),
        )
    ]
    if mask:
        frequency_hz, level_dbm = peak_spectrum(capture, mask.resolution_hz)
        offset_hz = frequency_hz - frequency_hz[level_dbm.argmax()]
        plots.append(mask_plot("Spectrum", offset_hz, level_dbm - level_dbm.max(), mask))
    return plots


def spread_plots(capture: Capture, mask: Mask | None) -> list[Plot]:
    """Of a second-generation burst."""
    if mask is None or (found := examine(capture, mask.all_steps, expected=True)) is None:
        return []
    size = int(1e-4 * capture.rate_hz)
    power = (np.abs(capture.samples[: len(capture.samples) // size * size]) ** 2).reshape(-1, size).mean(axis=1)
    power_dbm = 10 * np.log10(np.maximum(power, power.max() * 1e-8) / 50) + 30
    plots = [
        Plot(
            "Envelope",
            "ms",
            "dBm",
            [Curve("Envelope", np.arange(len(power)) * size / capture.rate_hz * 1e3, power_dbm)],
        )
    ]
    if tracked := found.tracked:
        t, signs = tracked.fit.t, 1 - 2 * tracked.bits[tracked.fit.symbols]
        points = (constellation(tracked) * signs * np.array([1, 1j])).sum(axis=1)
        frequency_hz = np.gradient(tracked.phase, t) / (2 * np.pi)
        plots += [
            Plot(
                "Constellation of the symbols",
                "I",
                "Q",
                [Curve("symbols", points.real, points.imag, "points")],
                square=True,
            ),
            Plot(
                "Frequency", "ms", "Hz from its mean", [Curve("Frequency", t * 1e3, frequency_hz - frequency_hz.mean())]
            ),
            Plot(
                "Chip timing of I",
                "ms",
                "chips ahead",
                [Curve("Timing", t * 1e3, tracked.fit.slips[:, 0] - tracked.fit.slips[0, 0])],
            ),
        ]
    return [*plots, mask_plot("Spectrum", found.offset_hz, found.level_dbc, mask, "averaged")]


PLOTS = {1: capture_plots, 2: spread_plots}  # by generation
