"""The dry run: walks a procedure with no rack, and says how long each step takes and who is needed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from bench.errors import InputError
from bench.inputs.rack import Rack
from bench.rack.resolve import resolve_drivers
from bench.record.description import Context, Job
from bench.runner.jobs import follow_without_rack
from bench.runner.run import Run
from bench.runner.steps import kind_of
from bench.runner.steps.kind import DryRunRack, Estimate
from bench.standards.requirements import Requirements
from bench.steps import Answered, AnyStep, Ask

_MOST_STEPS = 20_000
_ANSWERS = {"enter": None, "yes/no": True, "number": 0.0}


@dataclass(frozen=True)
class Planned:
    step: AnyStep
    start_s: float
    estimate: Estimate


Plan = list[Planned]


class _DryRun:
    def __init__(self, rack: DryRunRack) -> None:
        self._rack = rack
        self.plan: Plan = []

    def execute(self, step: AnyStep) -> Any:
        if len(self.plan) > _MOST_STEPS:
            raise InputError(f"it has more than {_MOST_STEPS} steps; does a loop never end?")
        estimate = kind_of(step).plan(self._rack, step)
        self.plan.append(Planned(step, self._rack.now, estimate))
        self._rack.now += estimate.duration_s
        self._rack.step_names.add(step.name)
        if isinstance(step, Ask):
            return Answered(_ANSWERS[step.answer])
        return None


def steps_of(*plans: Plan) -> Iterator[Planned]:
    for plan in plans:
        yield from plan


def duration_s(*plans: Plan) -> float:
    return sum(planned.estimate.duration_s for planned in steps_of(*plans))


def warnings(*plans: Plan) -> tuple[str, ...]:
    """Returns the warnings of all steps, each once."""
    found = [planned.estimate.warning for planned in steps_of(*plans) if planned.estimate.warning]
    return tuple(dict.fromkeys(found))


def context_of(rack: Rack, finished: Sequence[str]) -> Context:
    drivers = resolve_drivers(rack)
    static_gnss = "gnss" in drivers and hasattr(drivers["gnss"].driver, "static_only")
    return Context(rack.ambient_c, list(finished), list(drivers), static_gnss)


def plan(jobs: list[Job], requirements: Requirements, rack: Rack, earlier: list[str]) -> list[Plan]:
    """Returns each job's steps, timed from the start of the first. A fault in a procedure shows here.

    `earlier` names the procedures that have run to their end in the campaign.
    """
    plans: list[Plan] = []
    finished = list(earlier)
    for job in jobs:
        in_role = requirements.in_role(job.options.get("role"))
        dry_run = _DryRun(DryRunRack(in_role, rack, duration_s(*plans)))
        context = context_of(rack, finished)
        follow_without_rack(job, Run(in_role, context, dry_run))
        plans.append(dry_run.plan)
        finished.append(job.name)
    return plans
