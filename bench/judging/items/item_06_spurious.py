"""Item 6, the spurious emissions (T.001 2.3.4): the spectrum into 50 Ω must stay under the mask."""

from dataclasses import replace

import numpy as np

from bench.analysis.capture import Floats
from bench.analysis.spectrum import Peak, mask_dbc, worst_peaks
from bench.analysis.stability import WINDOW
from bench.judging.items.at_temperature import AtTemperature
from bench.judging.outcome import Curve, CurveKind, Listing, Outcome, Plot
from bench.judging.result import Result, incomplete, remark
from bench.standards.edition import Mask
from bench.standards.rows import CONDITIONS, Check

SHEET = "Spurious emissions"
_LEAST_LISTED = 4
_MOST_LISTED = 40
_PLOT_FLOOR_DBC = -80
_METHODS = {"iq": "I/Q captures", "swept": "swept max-hold"}


def mask_plot(title: str, offset_hz: Floats, level_dbc: Floats, mask: Mask, how: str = "peak hold") -> Plot:
    corners_hz = [offset_hz.min(), offset_hz.max()]
    for step_hz, _ in mask.all_steps:
        corners_hz += [-step_hz - 0.01, -step_hz + 0.01, step_hz - 0.01, step_hz + 0.01]
    shown_hz = np.unique(np.clip(corners_hz, offset_hz.min(), offset_hz.max()))
    spectrum = Curve("spectrum", offset_hz / 1e3, np.maximum(level_dbc, _PLOT_FLOOR_DBC))
    limit = Curve("mask", shown_hz / 1e3, mask_dbc(shown_hz, mask.all_steps), CurveKind.LIMIT)
    return Plot(title, "kHz from the carrier", f"dBc in {mask.resolution_hz:g} Hz, {how}", [spectrum, limit])


def _listing(title: str, peaks: list[Peak], carrier_hz: float) -> Listing:
    """`peaks` has the worst first. It lists each one that is over the mask, and at least the four nearest."""
    offenders = sum(peak.margin_db < 0 for peak in peaks)
    rows = []
    for peak in peaks[: max(_LEAST_LISTED, offenders)]:
        frequency_mhz = round((carrier_hz + peak.offset_hz) / 1e6, 5)
        offset_khz = round(peak.offset_hz / 1e3, 2)
        rows.append([frequency_mhz, offset_khz, peak.level_dbc, peak.limit_dbc, round(peak.margin_db, 2)])
    listed = "the peaks nearest to the mask"
    if offenders:
        listed = f"offenders and {listed}"
    header = ("Frequency, MHz", "Offset, kHz", "Level, dBc", "Mask, dBc", "Margin, dB")
    return Listing(f"{title}: {listed}", header, rows, {(index, 4) for index in range(offenders)})


def _of_the_spectrum(test: AtTemperature) -> Outcome:
    step = test.spectrum
    if step is None:
        return Outcome()
    if step.result is None:
        return Outcome([test.judge.lacking("6.margin_db", "the rack gave no spectrum")])
    mask = test.requirements.edition.mask
    carrier_hz = step.result.carrier_hz
    offset_hz = np.array(step.result.offset_hz)
    level_dbc = np.array(step.result.level_dbc)
    peaks = worst_peaks(offset_hz, level_dbc, mask.steps, _MOST_LISTED)
    method = _METHODS.get(step.result.method or step.step.method, _METHODS["swept"])

    result = test.judge.within(
        "6.margin_db", peaks[0].margin_db, at_s=test.run.span(step)[1:], note=method, sheet=SHEET
    )
    is_noisy = test.run.has_account and test.run.bursts["mask_margin_db"][test.run.during(step)].isna().all()
    if result.failed and step.result.method == "iq" and is_noisy:
        result = result.inconclusive("the rack's own noise reaches the mask: give it a stronger signal, or sweep")
    ends_hz = np.array([offset_hz.min(), offset_hz.max()]) + carrier_hz
    band_hz = mask.band_hz
    if step.result.method == "iq" and test.run.has_account:  # an earlier release did not place the band so
        band_hz = test.requirements.band_as_read_hz(carrier_hz)
    if np.abs(ends_hz - band_hz).max() > mask.resolution_hz:
        covered = f"{ends_hz[0] / 1e6:.3f} to {ends_hz[1] / 1e6:.3f} MHz"
        result = result.given(incomplete(f"covers only {covered}: raise sample_rate_hz, or sweep"))
    if test.run.edition.mask.resolution_hz != mask.resolution_hz:
        result = result.given(incomplete("measured at another resolution"))

    at = CONDITIONS[test.at]
    listing = _listing(f"At {at}, by {method}", peaks, carrier_hz)
    plot = mask_plot(f"Spurious emissions at {at}", offset_hz, level_dbc, mask)
    return Outcome([result], {SHEET: [listing, plot]})


def _by_spectrum(test: AtTemperature) -> Outcome:
    """The recorded spectrum gives the margin. Any single burst that is over the mask fails the row too."""
    outcome = _of_the_spectrum(test)
    if test.matched is None or not test.matched.reasons("mask_margin_db"):
        return outcome
    bursts = test.matched["mask_margin_db"]
    result: Result = next(iter(outcome.results), test.judge.recorded("6.margin_db", bursts.values, limit=bursts.limit))
    how_far = remark(f"a single burst is {-np.nanmin(bursts.values):.1f} dB over")
    return replace(outcome, results=[result.unless_failed(*test.matched.reasons("mask_margin_db"), how_far)])


def _by_every_burst(test: AtTemperature) -> Outcome:
    """A spread burst gives its whole spectrum, so none is recorded apart."""
    if test.matched is None:
        return Outcome()
    result = test.matched.result(test.judge, "6.margin_db", "mask_margin_db")
    if (~test.matched["mask_margin_db"].lost).sum() < WINDOW:
        result = result.given(incomplete("noise hid the mask"))
    return Outcome([result])


_MASK = {Check.SPECTRUM: _by_spectrum, Check.SPECTRUM_OF_EVERY_BURST: _by_every_burst}


def judge(test: AtTemperature) -> Outcome:
    mask = _MASK[test.requirements.table.rows["6.margin_db"].check](test)
    return replace(mask, results=[*mask.results, *test.measured_rows("6", test.matched)])
