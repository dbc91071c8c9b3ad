"""The plots of one captured burst."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from bench.analysis.burst import burst_shape
from bench.analysis.capture import Capture, Floats, block_power
from bench.analysis.spectrum import peak_spectrum
from bench.analysis.spread.measure import examine
from bench.analysis.spread.modulation import constellation
from bench.analysis.spread.track import Tracked
from bench.errors import InputError
from bench.inputs.captures import open_recording
from bench.judging.items.item_06_spurious import mask_plot
from bench.judging.outcome import Curve, CurveKind, Plot
from bench.record import captures
from bench.record.stored_run import RunRecord
from bench.standards.edition import Mask
from bench.standards.family import Keying, Waveform
from bench.standards.rows import Check

_WAVEFORMS = ("Rise of the power", "Phase of the first bits", "Constellation of the symbols", "Chip timing of I")
_OF_THE_WHOLE_BURST = ("Envelope", "Phase", "Frequency", "Chip timing of I")


def _against_ms(title: str, y_label: str, milliseconds: Floats, values: Floats) -> Plot:
    return Plot(title, "ms", y_label, [Curve(title, milliseconds, values)])


def _round_about(sample: int, before_s: float, after_s: float, rate_hz: float) -> slice:
    return slice(max(0, sample - int(before_s * rate_hz)), sample + int(after_s * rate_hz))


def _biphase_plots(capture: Capture, mask: Mask, with_spectrum: bool) -> list[Plot]:
    """Returns the envelope and the phase, each whole and in detail."""
    times_s, power_dbm, phase = burst_shape(capture)
    milliseconds = times_s * 1e3
    power_dbm = np.maximum(power_dbm, power_dbm.max() - 80)
    half_power = int(np.argmax(power_dbm > power_dbm.max() - 3))
    rise = _round_about(half_power, 0.004, 0.003, capture.rate_hz)
    first_edge = int(np.argmax(np.abs(np.nan_to_num(phase)) > 0.5))
    bits = _round_about(first_edge, 0.002, 0.008, capture.rate_hz)
    plots = [
        _against_ms("Envelope", "dBm", milliseconds, power_dbm),
        _against_ms("Rise of the power", "dBm", milliseconds[rise], power_dbm[rise]),
        _against_ms("Phase", "rad", milliseconds, phase),
        _against_ms("Phase of the first bits", "rad", milliseconds[bits], phase[bits]),
    ]
    if with_spectrum:
        frequency_hz, level_dbm = peak_spectrum(capture, mask.resolution_hz)
        offset_hz = frequency_hz - frequency_hz[level_dbm.argmax()]
        plots.append(mask_plot("Spectrum", offset_hz, level_dbm - level_dbm.max(), mask))
    return plots


def _symbol_plots(tracked: Tracked) -> list[Plot]:
    fit = tracked.fit
    milliseconds = fit.t * 1e3
    signs = 1 - 2 * tracked.bits[fit.symbols]
    points = (constellation(tracked) * signs * np.array([1, 1j])).sum(axis=1)
    symbols = Curve("symbols", points.real, points.imag, CurveKind.POINTS)
    frequency_hz = np.gradient(tracked.phase, fit.t) / (2 * np.pi)
    timing = Curve("Timing", milliseconds, fit.slips[:, 0] - fit.slips[0, 0])
    return [
        Plot("Constellation of the symbols", "I", "Q", [symbols], square=True),
        _against_ms("Frequency", "Hz from its mean", milliseconds, frequency_hz - frequency_hz.mean()),
        Plot("Chip timing of I", "ms", "chips ahead", [timing]),
    ]


def _spread_plots(capture: Capture, mask: Mask, with_spectrum: bool) -> list[Plot]:
    """Returns the envelope, and what the symbols show if they could be followed."""
    found = examine(capture, mask.all_steps, expected=True)
    if found is None:
        return []
    size = int(1e-4 * capture.rate_hz)
    power = block_power(capture.samples, size)
    power_dbm = 10 * np.log10(np.maximum(power, power.max() * 1e-8) / 50) + 30
    milliseconds = np.arange(len(power)) * size / capture.rate_hz * 1e3
    plots = [_against_ms("Envelope", "dBm", milliseconds, power_dbm)]
    if found.tracked:
        plots += _symbol_plots(found.tracked)
    if with_spectrum:
        plots.append(mask_plot("Spectrum", found.offset_hz, found.level_dbc, mask, "averaged"))
    return plots


_PLOTS = {Keying.BIPHASE: _biphase_plots, Keying.SPREAD: _spread_plots}


def capture_plots(capture: Capture, waveform: Waveform, mask: Mask, with_spectrum: bool = True) -> list[Plot]:
    """Returns the plots that suit this waveform, and the spectrum under the mask."""
    return _PLOTS[waveform.keying](capture, mask, with_spectrum)


def _plots_of(run: RunRecord, path: Path, with_spectrum: bool) -> list[Plot]:
    try:
        with open_recording(path) as recording:
            capture = recording.capture(0, recording.count)
            return capture_plots(capture, run.requirements.waveform, run.edition.mask, with_spectrum)
    except InputError:
        return []


def plots_of_first_capture(run: RunRecord) -> list[Plot]:
    """Returns the plots of the first capture that a run kept. A spectrum that has an appendix is left out."""
    has_appendix = any(row.check == Check.SPECTRUM for row in run.requirements.table.rows.values())
    for path in captures.kept(run.folder):
        return _plots_of(run, path, with_spectrum=not has_appendix)
    return []


def _of_a_kept_burst(run: RunRecord, numbers: Collection[int], titles: Collection[str]) -> list[Plot]:
    """Returns some plots of the first of these bursts whose capture was kept."""
    for path in captures.kept(run.folder):
        number = captures.burst_of(path)
        if number in numbers:
            chosen = [plot for plot in _plots_of(run, path, with_spectrum=False) if plot.title in titles]
            return [replace(plot, title=f"{plot.title} of burst {number}") for plot in chosen]
    return []


def plots_of_a_kept_burst(run: RunRecord, numbers: Collection[int]) -> list[Plot]:
    """Returns plots of one of these bursts over its whole length."""
    return _of_a_kept_burst(run, numbers, _OF_THE_WHOLE_BURST)


def waveforms_of(run: RunRecord, numbers: Collection[int]) -> list[Plot]:
    """Returns plots of the edges and the modulation of one of these bursts."""
    return _of_a_kept_burst(run, numbers, _WAVEFORMS)
