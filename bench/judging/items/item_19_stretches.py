"""Cuts an activation run into stretches, each from one change of a trigger to the next, for item 19."""

from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np
import pandas as pd

from bench.judging.conditions.coverage import has_gap
from bench.judging.conditions.steps import between
from bench.record.journal import ExecutedStep
from bench.record.stored_run import RunRecord
from bench.standards.schedule import CANCELLATION
from bench.steps import Aim, AnyStep, SwitchedOn, SwitchOff, Trigger

_MOST_ERROR_S = 60  # how far before a trigger's moment its bursts are looked for, however unsure that moment is


@dataclass(frozen=True)
class Stretch:
    run: RunRecord
    name: str
    aim: Aim
    at_s: float
    error_s: float  # of that moment
    end_s: float
    triggers: tuple[str, ...]  # those in force, the latest last
    schedule: str
    starts_its_schedule: bool

    @property
    def was_watched(self) -> bool:
        """Whether its moment is known, and the rack listened all through it."""
        return bool(np.isfinite(self.error_s)) and not has_gap(self.run, self.at_s, self.end_s)

    @property
    def bursts(self) -> pd.DataFrame:
        return between(self.run.bursts, (self.at_s - min(self.error_s, _MOST_ERROR_S), self.end_s))

    @property
    def surely_begun_s(self) -> float:
        """A burst before this time may still belong to the stretch before."""
        return self.at_s + self.error_s


def _end_s(run: RunRecord, following: ExecutedStep[AnyStep] | None) -> float:
    """Returns the earliest moment at which the following step can have acted."""
    if following is None:
        return run.last_s
    if isinstance(following.step, Trigger) and isinstance(following.outcome, SwitchedOn):
        return following.outcome.on_s - following.outcome.error_s
    return following.start_s


def stretches_of(run: RunRecord) -> list[Stretch]:
    """A trigger that leaves a cancellation going on begins no new stretch."""
    steps = [one for one in run.steps if isinstance(one.step, Trigger | SwitchOff) and one.end_s is not None]
    stretches: list[Stretch] = []
    last_origin_s = None
    for executed, following in zip_longest(steps, steps[1:]):
        if not isinstance(executed.step, Trigger):
            last_origin_s = None
            continue
        _, done_s = run.span(executed)
        commanded = [one for run_s, one in run.commanded if run_s <= done_s][-1]
        starts_its_schedule = commanded.origin_s != last_origin_s
        last_origin_s = commanded.origin_s
        if commanded.schedule == CANCELLATION and not starts_its_schedule:
            stretches[-1] = replace(stretches[-1], end_s=_end_s(run, following))
            continue
        at_s = done_s
        error_s = np.inf
        if executed.result:
            at_s = executed.result.on_s
            error_s = executed.result.error_s
        stretch = Stretch(
            run,
            executed.step.name,
            executed.step.purpose.aim,
            at_s,
            error_s,
            _end_s(run, following),
            commanded.triggers,
            commanded.schedule,
            starts_its_schedule,
        )
        stretches.append(stretch)
    return stretches
