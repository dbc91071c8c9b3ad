"""The spectrum: from the captures of a few bursts, or swept."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from bench.analysis.capture import Floats
from bench.analysis.spectrum import peak_spectrum
from bench.errors import RackError
from bench.rack.connection import Connection
from bench.rack.roles import SpectrumRole, Sweep
from bench.rack.station import setup_for
from bench.record.rows import BurstRow
from bench.runner.loop.bench import Bench
from bench.runner.steps.kind import DryRunRack, Estimate, StepKind, StepStart
from bench.runner.steps.repeat import ATTEMPTS, repeat_on_fault
from bench.steps import Spectrum, Trace

_BURSTS_NEEDED = {"iq": 4, "swept": 152}
_SEGMENT_HZ = 1000.0
_SEGMENT_S = 0.25
_SEGMENT_POINTS = 101
_SIDEBANDS_PER_STEP = 5
_SEARCHED_HZ = 4000.0  # for a carrier of which only the channel is known
_SIDEBANDS_HZ = (0, -400, -200, 200, 400)
_ON_THE_CARRIER_DB = 1.0
_LEVEL_ERROR_DB = 3.0
_TRACES_BETWEEN_PROOFS = 15


@dataclass(frozen=True)
class _PeakLevels:
    frequency_hz: Floats
    level_dbc: Floats
    carrier_hz: float


def _next_burst(bench: Bench) -> BurstRow:
    bursts = bench.bursts
    before = bursts.count
    bench.wait(2 * bench.edition["silent_s"], lambda: bursts.count > before)
    if bursts.count == before or not bursts.recent[-1].values.keys() >= {"analyzer_hz", "analyzer_dbm"}:
        raise RackError("no sound burst came")
    return bursts.recent[-1]


def _from_captures(bench: Bench) -> _PeakLevels:
    levels_dbc = []
    for _ in range(_BURSTS_NEEDED["iq"]):
        row = _next_burst(bench)
        assert bench.bursts.capture
        frequency_hz, level_dbm = peak_spectrum(bench.bursts.capture, bench.edition.mask.resolution_hz)
        levels_dbc.append(level_dbm - row.values["analyzer_dbm"])
    bench.bursts.keep_capture("spectrum")
    return _PeakLevels(frequency_hz, np.max(levels_dbc, axis=0), row.values["analyzer_hz"])


def _heard_a_burst(bench: Bench) -> bool:
    """Waits for a burst, and returns whether it surely began after this call."""
    called_s = bench.now()
    row = _next_burst(bench)
    return row.run_s - (row.time_error_s or 0) > called_s


def _detected_a_burst(bench: Bench) -> bool:
    """Waits for a whole period while the source is paused, and returns whether there was a burst to see."""
    detector = bench.front_end.burst_detector
    assert detector  # the dry run has seen to it
    detector.arm()
    bench.wait(bench.journal.schedule.longest_s + 1)
    return detector.saw_whole_burst()


def _sidebands_hz(bench: Bench, row: BurstRow, carrier_hz: float) -> list[float]:
    """Returns the frequencies of the data's sidebands that lie just outside each step of the mask."""
    mask = bench.edition.mask
    low_hz, high_hz = mask.band_hz
    spacing_hz = (row.values.get("bit_rate_bps") or 400) / 2
    found = []
    for edge_hz, _ in mask.steps:
        first_line = np.ceil(edge_hz / spacing_hz - 0.25)
        for line in first_line + np.arange(_SIDEBANDS_PER_STEP):
            offset_hz = max(line * spacing_hz, edge_hz + 10)
            found += [carrier_hz - offset_hz, carrier_hz + offset_hz]
    return [at_hz for at_hz in found if low_hz < at_hz < high_hz]


@dataclass(frozen=True)
class _Sweeper:
    """Sweeps a narrow segment over and over through a whole burst, so that every bin has seen that burst."""

    bench: Bench
    connection: Connection[SpectrumRole]
    await_burst: Callable[[Bench], bool]

    def trace(self, center_hz: float, span_hz: float) -> Floats:
        connection = self.connection
        full_scale_dbm = setup_for(connection, 0).full_scale_dbm
        resolution_hz = self.bench.edition.mask.resolution_hz
        sweep = Sweep(center_hz, span_hz, resolution_hz, _SEGMENT_S, full_scale_dbm, True, _SEGMENT_POINTS)
        for _ in range(ATTEMPTS):
            self.bench.insist(connection, lambda analyzer: analyzer.sweep(sweep))
            with suppress(RackError):
                if self.await_burst(self.bench) and connection.up:
                    return connection.once(lambda analyzer: analyzer.trace())
        raise RackError(f"no burst was seen at {center_hz / 1e6:.4f} MHz")

    def _searched_hz(self, near_hz: float) -> float:
        """A sweep may catch the preamble beside the carrier. So its peak is refined by resting at three places."""
        trace = self.trace(near_hz, _SEARCHED_HZ)
        peak_hz = near_hz + _SEARCHED_HZ * (float(trace.argmax()) / (len(trace) - 1) - 0.5)
        step_hz = self.bench.edition.mask.resolution_hz / 2
        below, middle, above = (float(self.trace(peak_hz + side * step_hz, 0).max()) for side in (-1, 0, 1))
        bend_db = 2 * middle - below - above
        if bend_db > 0:  # in dB, the top of the filter's curve is a parabola
            peak_hz += step_hz * float(np.clip((above - below) / (2 * bend_db), -3, 3))
        # That line may be a sideband of the data. Only the carrier has the preamble's full power.
        lines_hz = [peak_hz + apart_hz for apart_hz in _SIDEBANDS_HZ]
        return max(lines_hz, key=lambda line_hz: float(self.trace(line_hz, 0).max()))

    def carrier_hz(self, row: BurstRow, expected_dbm: float | None) -> float:
        """Returns where this analyzer sees the carrier. It may not share the reference of the other instruments."""
        if "frequency" in self.bench.journal.record.unproven:
            return self._searched_hz(self.bench.requirements.beacon.channel_hz)
        measured_hz = row.values["analyzer_hz"]
        if expected_dbm is not None and self.trace(measured_hz, 0).max() > expected_dbm - _ON_THE_CARRIER_DB:
            return measured_hz
        return self._searched_hz(measured_hz)

    def carrier_dbm(self, carrier_hz: float, expected_dbm: float | None) -> float:
        """Raises RackError if the carrier has another level. An analyzer that hears nothing would pass any mask."""
        level_dbm = float(self.trace(carrier_hz, 0).max())
        if expected_dbm is not None and abs(level_dbm - expected_dbm) > _LEVEL_ERROR_DB:
            off = f"{level_dbm - expected_dbm:+.1f} dB off"
            raise RackError(f"the {self.connection.role} reads the carrier {off}; check its cable and its loss_db")
        return level_dbm


def _sweep_band(sweeper: _Sweeper, row: BurstRow) -> _PeakLevels:
    bench = sweeper.bench
    expected_dbm = None
    if "power" not in bench.journal.record.unproven:
        expected_dbm = row.values["analyzer_dbm"] - sweeper.connection.loss_db
    carrier_hz = sweeper.carrier_hz(row, expected_dbm)
    reference_dbm = sweeper.carrier_dbm(carrier_hz, expected_dbm)
    taken = count(1)

    def proved_trace(center_hz: float, span_hz: float) -> Floats:
        if next(taken) % _TRACES_BETWEEN_PROOFS == 0:
            sweeper.carrier_dbm(carrier_hz, reference_dbm)
        return sweeper.trace(center_hz, span_hz)

    frequencies = []
    traces = []
    for start_hz in np.arange(*bench.edition.mask.band_hz, _SEGMENT_HZ):
        trace = proved_trace(start_hz + _SEGMENT_HZ / 2, _SEGMENT_HZ)
        traces.append(trace)
        frequencies.append(start_hz + np.linspace(0, _SEGMENT_HZ, len(trace)))
    frequency_hz = np.concatenate(frequencies)
    level_dbm = np.concatenate(traces)
    # A sweep sees a bin for milliseconds, but a sideband's level follows the data. So rest for a whole burst on each.
    for at_hz in _sidebands_hz(bench, row, carrier_hz):
        nearest = np.abs(frequency_hz - at_hz).argmin()
        level_dbm[nearest] = max(level_dbm[nearest], proved_trace(at_hz, 0).max())
    sweeper.carrier_dbm(carrier_hz, reference_dbm)
    return _PeakLevels(frequency_hz, level_dbm - reference_dbm, carrier_hz)


def _swept(bench: Bench) -> _PeakLevels:
    row = _next_burst(bench)
    if spare := bench.station.connections.get("mask") or bench.front_end.spare_analyzer:
        return _sweep_band(_Sweeper(bench, spare, _heard_a_burst), row)
    with bench.pausing("the analyzer sweeps the mask"):
        return _sweep_band(_Sweeper(bench, bench.front_end.listener, _detected_a_burst), row)


def plan_spectrum(rack: DryRunRack, step: Spectrum) -> Estimate:
    if step.method == "swept" and not rack.has("mask"):
        rack.needs("spectrum", step)
    schedule = rack.requirements.schedule
    if not rack.captures_spectrum:
        return Estimate(_BURSTS_NEEDED["swept"] * (schedule.longest_s + 1))
    return Estimate(_BURSTS_NEEDED[step.method] * schedule.usual_s)


def spectrum(bench: Bench, step: Spectrum, start: StepStart) -> Trace | None:
    method = step.method
    if not bench.front_end.captures_spectrum:
        method = "swept"

    def attempt() -> Trace:
        levels = _swept(bench) if method == "swept" else _from_captures(bench)
        low_hz, high_hz = bench.edition.mask.band_hz
        if method != "swept":
            low_hz, high_hz = bench.requirements.band_as_read_hz(levels.carrier_hz)
        inside = (levels.frequency_hz >= low_hz) & (levels.frequency_hz <= high_hz)
        offset_hz = (levels.frequency_hz[inside] - levels.carrier_hz).round(1)
        level_dbc = levels.level_dbc[inside].round(2)
        return Trace(levels.carrier_hz, offset_hz.tolist(), level_dbc.tolist(), method)

    return repeat_on_fault(bench, step, attempt)


KINDS: list[StepKind[Any]] = [StepKind(Spectrum, plan_spectrum, spectrum)]
