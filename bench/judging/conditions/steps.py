"""Reads the bursts and the moments of a run's steps."""

import numpy as np
import pandas as pd

from bench.judging.bursts.limit_result import Span
from bench.record.journal import ExecutedStep
from bench.record.stored_run import BY_HAND_S, RunRecord
from bench.steps import AnyStep, SelfTest, SwitchOn, Trigger

POLL_S = 1.0  # a step ends on a poll, and so may be this much shorter or longer than was asked


def between(frame: pd.DataFrame, span: Span) -> pd.DataFrame:
    """Returns the bursts, or the temperature readings, within a span."""
    return frame[frame["run_s"].between(*span)]


def _counts_from_s(executed: ExecutedStep[AnyStep]) -> float:
    """Of a self-test that had to be repeated, only the last attempt counts."""
    if not isinstance(executed.step, SelfTest):
        return executed.start_s - POLL_S
    if executed.result is None:
        return np.inf
    from_s: float = executed.result.from_s
    return from_s


def bursts_in(run: RunRecord, *steps: ExecutedStep[AnyStep] | None) -> pd.DataFrame:
    """Returns the bursts that were heard in these steps."""
    chosen = np.zeros(run.burst_count, bool)
    for executed in steps:
        if executed is not None:
            chosen |= run.during(executed) & (run.bursts["run_s"].to_numpy() >= _counts_from_s(executed))
    return run.bursts[chosen]


def switch_error_s(run: RunRecord) -> float:
    """Returns the greatest error in any moment at which a schedule began."""
    starts = [executed.result for executed in run.steps_of(SwitchOn)]
    starts += [executed.result for executed in run.steps_of(Trigger) if executed.step.closed]
    errors_s = [start.error_s for start in starts if start]
    if not starts or None in starts:
        errors_s.append(BY_HAND_S)
    return max(errors_s)
