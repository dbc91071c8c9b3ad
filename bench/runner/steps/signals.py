"""The spectrum and the homer."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from bench.analysis.capture import Floats
from bench.analysis.homer import duty_cycle_pct, homer_is_off, homer_line, homer_overlaps
from bench.analysis.spectrum import peak_spectrum
from bench.errors import RackError
from bench.rack import roles
from bench.rack.connection import Connection
from bench.rack.roles import Sweep
from bench.rack.station import setup_for
from bench.record.codes import EventCode
from bench.record.rows import BurstRow
from bench.runner.loop.bench import Bench
from bench.runner.steps.kind import Begun, Estimate, Kind, PaperRack
from bench.runner.steps.repeat import ATTEMPTS, until_sound
from bench.steps import (
    Homer,
    HomerSeen,
    Spectrum,
    Trace,
)

_SPECTRUM_BURSTS = {"iq": 4, "swept": 141}
_SEGMENT_HZ, _SEGMENT_S, _SEGMENT_POINTS = 1000.0, 0.25, 101
_LINES_PER_STEP = 5
_SWEEP_START_ERROR_S = 0.1
_HOMER_S, _HOMER_FULL_SCALE_DBM = 115.0, 30.0


def _next_burst(bench: Bench) -> BurstRow:
    bursts, count = bench.bursts, bench.bursts.count
    bench.wait(2 * bench.edition["silent_s"], lambda: bursts.count > count)
    if bursts.count == count or not bursts.recent[-1].values.keys() >= {"analyzer_hz", "analyzer_dbm"}:
        raise RackError("no sound burst came")
    return bursts.recent[-1]


def _from_captures(bench: Bench) -> tuple[Floats, Floats, float]:
    levels = []
    for _ in range(_SPECTRUM_BURSTS["iq"]):
        row = _next_burst(bench)
        assert bench.bursts.capture
        frequency_hz, level_dbm = peak_spectrum(bench.bursts.capture, bench.edition.mask.resolution_hz)
        levels.append(level_dbm - row.values["analyzer_dbm"])
    bench.bursts.keep_capture("spectrum")
    return frequency_hz, np.max(levels, axis=0), row.values["analyzer_hz"]


def _heard_a_burst(bench: Bench) -> bool:
    started_s, burst = bench.now(), _next_burst(bench)
    return burst.run_s - (burst.time_error_s or 0) > started_s


def _counted_a_burst(bench: Bench) -> bool:
    """While the only analyzer sweeps, the counter shows that there was a burst to see."""
    detector = bench.front_end.burst_detector
    assert detector  # the dry run has seen to it
    detector.arm()
    bench.wait(bench.journal.schedule.longest_s + 1)
    return detector.saw_whole_burst()


def _swept(bench: Bench) -> tuple[Floats, Floats, float]:
    row = _next_burst(bench)
    if bench.front_end.spare_analyzer:
        return _sweep_band(bench, bench.front_end.spare_analyzer, row, _heard_a_burst)
    with bench.pausing("the analyzer sweeps the mask"):
        return _sweep_band(bench, bench.front_end.listener, row, _counted_a_burst)


def _sweep_band(
    bench: Bench, connection: Connection[roles.SpectrumRole], row: BurstRow, await_burst: Callable[[Bench], bool]
) -> tuple[Floats, Floats, float]:
    """Narrow segments, each swept over and over through a whole burst, so that every bin has seen one."""
    mask, full_scale_dbm = bench.edition.mask, setup_for(connection, 0).full_scale_dbm
    carrier_hz, half_bit_hz = row.values["analyzer_hz"], (row.values.get("bit_rate_bps") or 400) / 2

    def look(center_hz: float, span_hz: float) -> Floats:
        sweep = Sweep(center_hz, span_hz, mask.resolution_hz, _SEGMENT_S, full_scale_dbm, True, _SEGMENT_POINTS)
        for _ in range(ATTEMPTS):
            bench.insist(connection, lambda analyzer: analyzer.sweep(sweep))
            with suppress(RackError):
                if await_burst(bench) and connection.up:
                    return connection.once(lambda analyzer: analyzer.trace())
        raise RackError(f"no burst was seen at {center_hz / 1e6:.4f} MHz")

    reference_dbm = look(carrier_hz, 0).max()
    starts = np.arange(*mask.band_hz, _SEGMENT_HZ)
    traces = [look(start + _SEGMENT_HZ / 2, _SEGMENT_HZ) for start in starts]
    frequency_hz = np.concatenate(
        [s + np.linspace(0, _SEGMENT_HZ, len(t)) for s, t in zip(starts, traces, strict=True)]
    )
    level_dbm = np.concatenate(traces)
    # A sweep sees a bin for milliseconds, but a sideband's level follows the data. So rest for a whole
    # burst on each of the sidebands that lie just outside a step of the mask.
    for edge_hz, _ in mask.steps:
        for line in np.ceil(edge_hz / half_bit_hz - 0.25) + np.arange(_LINES_PER_STEP):
            for side in (-1, 1):
                at_hz = carrier_hz + side * max(line * half_bit_hz, edge_hz + 10)
                if mask.band_hz[0] < at_hz < mask.band_hz[1]:
                    near = np.abs(frequency_hz - at_hz).argmin()
                    level_dbm[near] = max(level_dbm[near], look(at_hz, 0).max())
    return frequency_hz, level_dbm - reference_dbm, carrier_hz


def plan_spectrum(paper: PaperRack, step: Spectrum) -> Estimate:
    if step.method == "swept":
        paper.needs("spectrum", step)
    schedule = paper.requirements.schedule
    if not paper.captures_spectrum:
        return Estimate(_SPECTRUM_BURSTS["swept"] * (schedule.longest_s + 1))
    return Estimate(_SPECTRUM_BURSTS[step.method] * schedule.usual_s)


def spectrum(bench: Bench, step: Spectrum, begun: Begun) -> Trace | None:
    method = step.method if bench.front_end.captures_spectrum else "swept"

    def attempt() -> Trace:
        frequency_hz, level_dbc, carrier_hz = _swept(bench) if method == "swept" else _from_captures(bench)
        low_hz, high_hz = bench.edition.mask.band_hz
        inside = (frequency_hz >= low_hz) & (frequency_hz <= high_hz)
        offset_hz = (frequency_hz[inside] - carrier_hz).round(1)
        return Trace(carrier_hz, offset_hz.tolist(), level_dbc[inside].round(2).tolist(), method)

    return until_sound(bench, step, attempt)


def _homer_on(bench: Bench, connection: Connection[roles.SpectrumRole], loss_db: float) -> HomerSeen:

    def trace(sweep: Sweep, wait_s: float) -> tuple[Floats, float]:
        """With when it began: a burst at its end makes the wait longer."""
        connection.do(lambda analyzer: analyzer.sweep(sweep))
        start_s = bench.now()
        bench.wait(wait_s)
        if not connection.up:
            raise RackError(connection.error)
        return connection.once(lambda analyzer: analyzer.trace()), start_s

    # The full scale is still the burst's, which reaches the same input.
    full_scale_dbm = max(_HOMER_FULL_SCALE_DBM - loss_db, setup_for(connection, 0).full_scale_dbm)
    wide = Sweep(bench.requirements.beacon.homer_mhz * 1e6, 400e3, 10e3, 0.1, full_scale_dbm, hold=True)
    levels, _ = trace(wide, 4)
    line = homer_line(wide.center_hz + np.linspace(-0.5, 0.5, len(levels)) * wide.span_hz, levels)
    if line is None:
        return HomerSeen(found=False)
    time_s = 2 * bench.journal.schedule.longest_s + 5
    levels, start_s = trace(Sweep(line[0], 0, 30e3, time_s, full_scale_dbm, hold=False), time_s + 1)
    overlaps = _overlaps(bench, levels, start_s, time_s, line[1])
    return HomerSeen(True, line[0] / 1e6, line[1] + loss_db, duty_cycle_pct(levels), overlaps)


def _overlaps(bench: Bench, levels: Floats, start_s: float, time_s: float, peak_dbm: float) -> bool | None:
    """By the bursts that were heard meanwhile. With one analyzer, by when they must have come."""
    heard = [row for row in bench.bursts.since(start_s) if "duration_ms" in row.values]
    if heard:
        spans = [(row.run_s - start_s, row.run_s - start_s + row.values["duration_ms"] / 1e3) for row in heard]
        error_s = _SWEEP_START_ERROR_S + max(row.time_error_s or 0 for row in heard)
        return homer_overlaps(levels, time_s, peak_dbm, spans, error_s)
    if bench.front_end.spare_analyzer or not bench.bursts.recent or bench.referee.failed_s is not None:
        return None
    schedule, since_s = bench.journal.schedule, start_s - bench.bursts.recent[-1].run_s
    periods = np.ceil(since_s / schedule.shortest_s)
    due = (periods * schedule.shortest_s - since_s, periods * schedule.longest_s - since_s + 1)
    if due[1] > time_s:
        return None
    times_s = np.linspace(0, time_s, len(levels))
    return not homer_is_off(levels[(times_s >= due[0]) & (times_s <= due[1])], peak_dbm).any()


def homer(bench: Bench, step: Homer, begun: Begun) -> HomerSeen | None:
    connection: Connection[Any] = bench.front_end.swept_analyzer
    loss_db = connection.config.homer_loss_db
    if loss_db is None or not connection.can_sweep:
        why = "has no homer_loss_db" if connection.can_sweep else "cannot sweep"
        text = f"the homer is not measured: the {connection.role} {why}"
        bench.journal.event(EventCode.HOMER, text, once="homer")
        return None

    def attempt() -> HomerSeen:
        if bench.front_end.spare_analyzer:
            return _homer_on(bench, connection, loss_db)
        with bench.pausing("the analyzer measures the homer"):
            return _homer_on(bench, connection, loss_db)

    return until_sound(bench, step, attempt)


KINDS: list[Kind[Any]] = [
    Kind(Spectrum, plan_spectrum, spectrum),
    Kind(Homer, lambda paper, step: Estimate(_HOMER_S), homer),
]
