"""The homing transmitter: its frequency, its power, its duty cycle, and whether it breaks for a burst."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bench.analysis.capture import Floats
from bench.analysis.homer import duty_cycle_pct, homer_is_off, homer_line, homer_overlaps
from bench.errors import RackError
from bench.rack.connection import Connection
from bench.rack.roles import SpectrumRole, Sweep
from bench.rack.station import setup_for
from bench.record.codes import EventCode
from bench.record.rows import BurstRow
from bench.runner.loop.bench import Bench
from bench.runner.steps.kind import DryRunRack, Estimate, StepKind, StepStart
from bench.runner.steps.repeat import repeat_on_fault
from bench.steps import Homer, HomerSeen

_SWEEP_START_ERROR_S = 0.1
_USUAL_LENGTH_S = 115.0
_FULL_SCALE_DBM = 30.0


@dataclass(frozen=True)
class _TimedTrace:
    levels_dbm: Floats
    start_s: float  # it cannot be told from the end, since a burst there makes the wait longer
    time_s: float


def _take_trace(bench: Bench, connection: Connection[SpectrumRole], sweep: Sweep, wait_s: float) -> _TimedTrace:
    connection.do(lambda analyzer: analyzer.sweep(sweep))
    start_s = bench.now()
    bench.wait(wait_s)
    if not connection.up:
        raise RackError(connection.error)
    return _TimedTrace(connection.once(lambda analyzer: analyzer.trace()), start_s, sweep.time_s)


def _overlaps_heard_bursts(trace: _TimedTrace, peak_dbm: float, rows: list[BurstRow]) -> bool | None:
    spans = []
    for row in rows:
        from_s = row.run_s - trace.start_s
        spans.append((from_s, from_s + row.values["duration_ms"] / 1e3))
    error_s = _SWEEP_START_ERROR_S + max(row.time_error_s or 0 for row in rows)
    return homer_overlaps(trace.levels_dbm, trace.time_s, peak_dbm, spans, error_s)


def _overlaps_due_burst(bench: Bench, trace: _TimedTrace, peak_dbm: float) -> bool | None:
    schedule = bench.journal.schedule
    last_s = bench.bursts.recent[-1].run_s
    if schedule.phased:
        # The period may change meanwhile. But the trace is so long that it holds a burst.
        return not homer_is_off(trace.levels_dbm, peak_dbm).any()
    since_burst_s = trace.start_s - last_s
    periods = np.ceil(since_burst_s / schedule.shortest_s)
    due_from_s = periods * schedule.shortest_s - since_burst_s
    due_until_s = periods * schedule.longest_s - since_burst_s + 1
    if due_until_s > trace.time_s:
        return None
    times_s = np.linspace(0, trace.time_s, len(trace.levels_dbm))
    while_due = trace.levels_dbm[(times_s >= due_from_s) & (times_s <= due_until_s)]
    return not homer_is_off(while_due, peak_dbm).any()


def _overlaps(bench: Bench, trace: _TimedTrace, peak_dbm: float) -> bool | None:
    """Returns whether the homer stayed on through a burst, or None if that cannot be told.

    It goes by the bursts that were heard meanwhile. With one analyzer, it goes by when they must have come.
    """
    heard = [row for row in bench.bursts.since(trace.start_s) if "duration_ms" in row.values]
    if heard:
        return _overlaps_heard_bursts(trace, peak_dbm, heard)
    if bench.front_end.spare_analyzer or not bench.bursts.recent or bench.limit_watch.failed_s is not None:
        return None
    return _overlaps_due_burst(bench, trace, peak_dbm)


def _measure_homer(bench: Bench, connection: Connection[SpectrumRole], loss_db: float) -> HomerSeen:
    # The full scale is at least the burst's, which reaches the same input.
    full_scale_dbm = max(_FULL_SCALE_DBM - loss_db, setup_for(connection, 0).full_scale_dbm)
    wide = Sweep(bench.requirements.beacon.homer_mhz * 1e6, 400e3, 10e3, 0.1, full_scale_dbm, hold=True)
    levels_dbm = _take_trace(bench, connection, wide, wait_s=4).levels_dbm
    frequency_hz = wide.center_hz + np.linspace(-0.5, 0.5, len(levels_dbm)) * wide.span_hz
    line = homer_line(frequency_hz, levels_dbm)
    if line is None:
        return HomerSeen(found=False)
    line_hz, peak_dbm = line
    time_s = 2 * bench.journal.schedule.longest_s + 5
    zero_span = Sweep(line_hz, 0, 30e3, time_s, full_scale_dbm, hold=False)
    trace = _take_trace(bench, connection, zero_span, wait_s=time_s + 1)
    overlaps = _overlaps(bench, trace, peak_dbm)
    return HomerSeen(True, line_hz / 1e6, peak_dbm + loss_db, duty_cycle_pct(trace.levels_dbm), overlaps)


def plan_homer(rack: DryRunRack, step: Homer) -> Estimate:
    return Estimate(_USUAL_LENGTH_S)


def homer(bench: Bench, step: Homer, start: StepStart) -> HomerSeen | None:
    connection = bench.front_end.swept_analyzer
    loss_db = connection.config.homer_loss_db
    if loss_db is None or not connection.can_sweep:
        why = "has no homer_loss_db" if connection.can_sweep else "cannot sweep"
        bench.journal.event(EventCode.HOMER, f"the homer is not measured: the {connection.role} {why}", once="homer")
        return None

    def attempt() -> HomerSeen:
        if connection is not bench.front_end.listener:
            return _measure_homer(bench, connection, loss_db)
        with bench.pausing("the analyzer measures the homer"):
            return _measure_homer(bench, connection, loss_db)

    return repeat_on_fault(bench, step, attempt)


KINDS: list[StepKind[Any]] = [StepKind(Homer, plan_homer, homer)]
