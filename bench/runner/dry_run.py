"""The dry run: walks a procedure with no rack, and says how long each step takes and who is needed."""

from dataclasses import dataclass
from typing import Any

from bench.errors import InputError
from bench.inputs.rack import Rack
from bench.rack.resolve import resolve_drivers
from bench.record.description import Context, Job
from bench.runner.jobs import follow_on_paper
from bench.runner.run import Run
from bench.runner.steps import kind_of
from bench.runner.steps.kind import Estimate, PaperRack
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
    def __init__(self, paper: PaperRack) -> None:
        self._paper = paper
        self.plan: Plan = []

    def perform(self, step: AnyStep) -> Any:
        if len(self.plan) > _MOST_STEPS:
            raise InputError(f"it has more than {_MOST_STEPS} steps; does a loop never end?")
        estimate = kind_of(step).plan(self._paper, step)
        self.plan.append(Planned(step, self._paper.now, estimate))
        self._paper.now += estimate.duration_s
        self._paper.names.add(step.name)
        return Answered(_ANSWERS[step.answer]) if isinstance(step, Ask) else None


def duration_s(*plans: Plan) -> float:
    return sum(planned.estimate.duration_s for plan in plans for planned in plan)


def warnings(*plans: Plan) -> tuple[str, ...]:
    return tuple(dict.fromkeys(one.estimate.warning for plan in plans for one in plan if one.estimate.warning))


def plan(jobs: list[Job], requirements: Requirements, rack: Rack, earlier: list[str]) -> list[Plan]:
    """Each job's steps, timed from the start of the first. A fault in a procedure shows here."""
    plans: list[Plan] = []
    for index, job in enumerate(jobs):
        own = requirements.in_role(job.options.get("role"))
        dry_run = _DryRun(PaperRack(own, rack, duration_s(*plans)))
        context = Context(
            rack.ambient_c, [*earlier, *(before.name for before in jobs[:index])], list(resolve_drivers(rack))
        )
        follow_on_paper(job, Run(own, context, dry_run))
        plans.append(dry_run.plan)
    return plans
