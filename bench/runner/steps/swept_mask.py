"""The spectrum from a swept analyzer. It takes a burst for each trace, and proves that the analyzer still hears."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from bench.analysis.capture import Floats
from bench.errors import RackError
from bench.rack.connection import Connection
from bench.rack.roles import SpectrumRole, Sweep
from bench.rack.station import setup_for
from bench.record.rows import BurstRow
from bench.runner.loop.bench import Bench
from bench.runner.steps.repeat import ATTEMPTS

_SEGMENT_HZ = 1000.0
_SEGMENT_S = 0.25
_SEGMENT_POINTS = 101
_SIDEBANDS_PER_STEP = 5
_SEARCHED_HZ = 4000.0  # in one trace
_SIDEBANDS_HZ = (0, -400, -200, 200, 400)
_BESIDE_THE_CARRIER_HZ = 20e3
_LEAST_CONTRAST_DB = 20.0  # of a carrier against the usual level beside it. Noise alone has about 10 dB
_LEVEL_ERROR_DB = 3.0  # against the other instruments
_DRIFT_DB = 1.5  # from the first reading of the carrier
_LOST_DB = 6.0  # more than any drift of its frequency explains
_TRACES_BETWEEN_PROOFS = 15
_SUDDEN_FALL_DB = 6.0  # of the usual level, from one segment to the next


@dataclass(frozen=True)
class PeakLevels:
    frequency_hz: Floats
    level_dbc: Floats
    carrier_hz: float


def next_burst(bench: Bench) -> BurstRow:
    bursts = bench.bursts
    before = bursts.count
    bench.wait(2 * bench.edition["silent_s"], lambda: bursts.count > before)
    if bursts.count == before or not bursts.recent[-1].values.keys() >= {"analyzer_hz", "analyzer_dbm"}:
        raise RackError("no sound burst came")
    return bursts.recent[-1]


def _heard_a_burst(bench: Bench) -> bool:
    """Waits for a burst, and returns whether it surely began after this call."""
    called_s = bench.now()
    row = next_burst(bench)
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

    def level_dbm(self, at_hz: float) -> float:
        """Rests on one frequency for a whole burst."""
        return float(self.trace(at_hz, 0).max())

    def refined_hz(self, near_hz: float) -> float:
        """Returns the top of a line, from three readings around it. In dB, the filter's curve is a parabola there."""
        step_hz = self.bench.edition.mask.resolution_hz / 2
        below, middle, above = (self.level_dbm(near_hz + side * step_hz) for side in (-1, 0, 1))
        bend_db = 2 * middle - below - above
        if bend_db <= 0:
            return near_hz
        return near_hz + step_hz * float(np.clip((above - below) / (2 * bend_db), -3, 3))

    def _searched_hz(self, near_hz: float) -> float:
        centres_hz = near_hz + _SEARCHED_HZ * np.array([-1, 0, 1])
        traces = np.array([self.trace(center_hz, _SEARCHED_HZ) for center_hz in centres_hz])
        which, point = np.unravel_index(traces.argmax(), traces.shape)
        peak_hz = self.refined_hz(float(centres_hz[which] + _SEARCHED_HZ * (point / (traces.shape[1] - 1) - 0.5)))
        # That line may be a sideband of the data. Only the carrier has the preamble's full power.
        return max((peak_hz + apart_hz for apart_hz in _SIDEBANDS_HZ), key=self.level_dbm)

    def carrier_hz(self, row: BurstRow, expected_dbm: float | None) -> float:
        """Returns where this analyzer sees the carrier. It may not share the reference of the other instruments."""
        if "frequency" in self.bench.journal.record.unproven:
            return self._searched_hz(self.bench.requirements.beacon.channel_hz)
        measured_hz = row.values["analyzer_hz"]
        if expected_dbm is not None and self.level_dbm(measured_hz) > expected_dbm - _LEVEL_ERROR_DB:
            return self.refined_hz(measured_hz)
        return self._searched_hz(measured_hz)

    def carrier_dbm(self, carrier_hz: float, expected_dbm: float | None, within_db: float) -> float:
        """Raises RackError if the carrier has another level. An analyzer that hears nothing would pass any mask."""
        level_dbm = self.level_dbm(carrier_hz)
        role = self.connection.role
        if expected_dbm is None:
            beside_dbm = np.median(self.trace(carrier_hz + _BESIDE_THE_CARRIER_HZ, _SEGMENT_HZ))
            if level_dbm - beside_dbm < _LEAST_CONTRAST_DB:
                raise RackError(f"the {role} hears no carrier; check its cable and its reference")
        elif abs(level_dbm - expected_dbm) > within_db:
            off = f"{level_dbm - expected_dbm:+.1f} dB off"
            raise RackError(f"the {role} reads the carrier {off}; check its cable and its loss_db")
        return level_dbm


class _Traces:
    """Takes traces in dBc. The carrier is read again now and then, and at once if the level suddenly falls."""

    def __init__(self, sweeper: _Sweeper, carrier_hz: float, carrier_dbm: float) -> None:
        self._sweeper = sweeper
        self._carrier_hz = carrier_hz
        self._carrier_dbm = carrier_dbm
        self._since_the_proof = 0
        self._usual_dbc = -np.inf  # in the latest segment

    def prove(self) -> None:
        """The carrier may have drifted out of the narrow filter. So it is first looked for, if it reads low."""
        sweeper = self._sweeper
        off_db = sweeper.level_dbm(self._carrier_hz) - self._carrier_dbm
        if abs(off_db) > _LOST_DB:
            raise RackError(f"the {sweeper.connection.role} reads the carrier {off_db:+.1f} dB off; check its cable")
        if abs(off_db) > _DRIFT_DB:
            self._carrier_hz = sweeper.refined_hz(self._carrier_hz)
            sweeper.carrier_dbm(self._carrier_hz, self._carrier_dbm, _DRIFT_DB)
        self._since_the_proof = 0

    def take(self, center_hz: float, span_hz: float) -> Floats:
        if self._since_the_proof == _TRACES_BETWEEN_PROOFS:
            self.prove()
        self._since_the_proof += 1
        return self._sweeper.trace(center_hz, span_hz) - self._carrier_dbm

    def segment(self, center_hz: float) -> Floats:
        """A burst's own skirts lie in each segment. If they are suddenly gone, the analyzer may have been deaf."""
        trace = self.take(center_hz, _SEGMENT_HZ)
        if np.median(trace) < self._usual_dbc - _SUDDEN_FALL_DB:
            self.prove()
            trace = np.maximum(trace, self.take(center_hz, _SEGMENT_HZ))
        self._usual_dbc = float(np.median(trace))
        return trace


def _sweep_band(sweeper: _Sweeper, row: BurstRow) -> PeakLevels:
    bench = sweeper.bench
    expected_dbm = None
    if "power" not in bench.journal.record.unproven:
        expected_dbm = row.values["analyzer_dbm"] - sweeper.connection.loss_db
    carrier_hz = sweeper.carrier_hz(row, expected_dbm)
    traces = _Traces(sweeper, carrier_hz, sweeper.carrier_dbm(carrier_hz, expected_dbm, _LEVEL_ERROR_DB))

    frequencies = []
    segments = []
    for start_hz in np.arange(*bench.edition.mask.band_hz, _SEGMENT_HZ):
        segments.append(traces.segment(start_hz + _SEGMENT_HZ / 2))
        frequencies.append(start_hz + np.linspace(0, _SEGMENT_HZ, len(segments[-1])))
    frequency_hz = np.concatenate(frequencies)
    level_dbc = np.concatenate(segments)
    if level_dbc.max() > _LEVEL_ERROR_DB:
        raise RackError(f"the {sweeper.connection.role} has a stronger line than the carrier; check its reference")
    # A sweep sees a bin for milliseconds, but a sideband's level follows the data. So rest for a whole burst on each.
    for at_hz in _sidebands_hz(bench, row, carrier_hz):
        nearest = np.abs(frequency_hz - at_hz).argmin()
        level_dbc[nearest] = max(level_dbc[nearest], traces.take(at_hz, 0).max())
    traces.prove()
    return PeakLevels(frequency_hz, level_dbc, carrier_hz)


def swept(bench: Bench) -> PeakLevels:
    row = next_burst(bench)
    if spare := bench.station.connections.get("mask") or bench.front_end.spare_analyzer:
        return _sweep_band(_Sweeper(bench, spare, _heard_a_burst), row)
    with bench.pausing("the analyzer sweeps the mask"):
        return _sweep_band(_Sweeper(bench, bench.front_end.listener, _detected_a_burst), row)
