"""Item 6: the spectrum against the mask."""

import numpy as np

from bench.analysis.capture import Floats
from bench.analysis.spectrum import mask_dbc, worst_peaks
from bench.judging.rows import Curve, Judge, Listing, Plot
from bench.record.journal import Taken
from bench.standards.edition import Mask
from bench.standards.family import CONDITIONS
from bench.steps import Spectrum

SHEET = "Spurious emissions"
_LISTED, _MOST_OFFENDERS = 4, 40


def mask_plot(title: str, offset_hz: Floats, level_dbc: Floats, mask: Mask, how: str = "peak hold") -> Plot:
    edges = [side * edge + nudge for edge, _ in mask.all_steps for side in (-1, 1) for nudge in (-0.01, 0.01)]
    corners = np.unique(np.clip([offset_hz.min(), *edges, offset_hz.max()], offset_hz.min(), offset_hz.max()))
    spectrum = Curve("spectrum", offset_hz / 1e3, np.maximum(level_dbc, -80))
    limit = Curve("mask", corners / 1e3, mask_dbc(corners, mask.all_steps), "limit")
    return Plot(title, "kHz from the carrier", f"dBc in {mask.resolution_hz:g} Hz, {how}", [spectrum, limit])


def judge_spectrum(judge: Judge, step: Taken[Spectrum] | None) -> None:
    if step is None:
        return
    if not step.result:
        judge.shown("6.margin_db", []).remark("the rack gave no spectrum")
        return
    assert judge.run
    at = CONDITIONS[judge.condition or ""]
    mask, carrier_hz = judge.requirements.edition.mask, step.result.carrier_hz
    offset_hz, level_dbc = np.array(step.result.offset_hz), np.array(step.result.level_dbc)
    peaks = worst_peaks(offset_hz, level_dbc, mask.steps, _MOST_OFFENDERS)
    peaks = peaks[: max(_LISTED, sum(peak.margin_db < 0 for peak in peaks))]
    method = "I/Q captures" if (step.result.method or step.step.method) == "iq" else "swept max-hold"
    row = judge.values("6.margin_db", peaks[0].margin_db, at_s=[step.end_s], comment=method)
    row.sheet = SHEET
    ends_hz = np.array([offset_hz.min(), offset_hz.max()]) + carrier_hz
    if np.abs(ends_hz - mask.band_hz).max() > mask.resolution_hz:
        row.doubt(f"covers only {ends_hz[0] / 1e6:.3f} to {ends_hz[1] / 1e6:.3f} MHz: raise sample_rate_hz, or sweep")
    if judge.run.edition.mask.resolution_hz != mask.resolution_hz:
        row.doubt("measured at another resolution")
    header = ("Frequency, MHz", "Offset, kHz", "Level, dBc", "Mask, dBc", "Margin, dB")
    rows = [
        [
            round((carrier_hz + p.offset_hz) / 1e6, 5),
            round(p.offset_hz / 1e3, 2),
            p.level_dbc,
            p.limit_dbc,
            round(p.margin_db, 2),
        ]
        for p in peaks
    ]
    offenders = {(index, 4) for index, peak in enumerate(peaks) if peak.margin_db < 0}
    title = f"At {at}, by {method}: {'offenders and ' * bool(offenders)}the peaks nearest to the mask"
    plot = mask_plot(f"Spurious emissions at {at}", offset_hz, level_dbc, mask)
    judge.findings.append(SHEET, Listing(title, header, rows, offenders), plot)
