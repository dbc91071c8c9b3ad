"""Reads the bursts and the moments of a run's steps."""

import numpy as np
import pandas as pd

from bench.analysis.capture import Flags
from bench.judging.bursts.limit_result import Span
from bench.record.journal import Commanded, ExecutedStep
from bench.record.stored_run import BY_HAND_S, RunRecord
from bench.steps import AnyStep, Ask, SelfTest, SwitchOn, Trigger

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


def commanded_at(run: RunRecord, at_s: float) -> Commanded:
    """Returns what the rack had last been asked for, just before a time."""
    earlier = [commanded for run_s, commanded in run.commanded if run_s < at_s]
    return next(reversed(earlier), Commanded())


def recodings_in(run: RunRecord) -> list[ExecutedStep[Ask]]:
    """Returns the prompts at which the operator has coded the beacon anew."""
    return [asked for asked in run.steps_of(Ask) if (asked.step.action or {}).get("do") == "recode"]


def into_the_mismatch(run: RunRecord) -> Flags:
    """Returns which bursts were sent into the 3:1 load."""
    changed_s = [run_s for run_s, _ in run.commanded]
    is_mismatched = np.array([False, *(commanded.load == "mismatch" for _, commanded in run.commanded)])
    return is_mismatched[np.searchsorted(changed_s, run.bursts["run_s"])]


def switch_error_s(run: RunRecord) -> float:
    """Returns the greatest error in any moment at which a schedule began."""
    starts = [executed.result for executed in run.steps_of(SwitchOn)]
    starts += [executed.result for executed in run.steps_of(Trigger) if executed.step.closed]
    errors_s = [start.error_s for start in starts if start]
    if not starts or None in starts:
        errors_s.append(BY_HAND_S)
    return max(errors_s)
