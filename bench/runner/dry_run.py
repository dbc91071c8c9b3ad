"""The dry run: walks a procedure with no rack, and says how long each step takes and who is needed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from bench.errors import InputError
from bench.inputs.rack import Rack
from bench.rack.resolve import resolve_drivers
from bench.record.description import Context, Job
from bench.runner.jobs import follow_without_rack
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
    can_wait: bool = False  # it is a prompt with the beacon off, so a late answer spoils nothing


Plan = list[Planned]


class _DryRun:
    def __init__(self, rack: DryRunRack) -> None:
        self._rack = rack
        self.plan: Plan = []

    def execute(self, step: AnyStep) -> Any:
        if len(self.plan) > _MOST_STEPS:
            raise InputError(f"it has more than {_MOST_STEPS} steps; does a loop never end?")
        estimate = kind_of(step).plan(self._rack, step)
        self.plan.append(Planned(step, self._rack.now, estimate, isinstance(step, Ask) and self._rack.on_s is None))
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


@dataclass(frozen=True)
class Past:
    """What the rack has done in a campaign before a run."""

    finished: Sequence[str] = ()  # the procedures that have run to their end
    pack_is_spent: bool = False
    is_another_unit: bool = False

    def after(self, job: Job) -> "Past":
        return Past([*self.finished, job.name], pack_is_spent=job.name == "lifetime")


def context_of(rack: Rack, requirements: Requirements, past: Past) -> Context:
    drivers = resolve_drivers(rack)
    return Context(
        ambient_c=rack.ambient_c,
        earlier=list(past.finished),
        roles=list(drivers),
        static_gnss="gnss" in drivers and hasattr(drivers["gnss"].driver, "static_only"),
        switched_on_by_hand=DryRunRack(requirements, rack, 0).by_hand("on"),
        pack_is_spent=past.pack_is_spent,
        is_another_unit=past.is_another_unit,
    )


def plan(jobs: Sequence[Job], requirements: Requirements, rack: Rack, past: Past) -> list[Plan]:
    """Returns each job's steps, timed from the start of the first. A fault in a procedure shows here."""
    plans: list[Plan] = []
    for job in jobs:
        in_role = requirements.in_role(job.options.get("role"))
        dry_run = _DryRun(DryRunRack(in_role, rack, duration_s(*plans)))
        follow_without_rack(job, in_role, context_of(rack, in_role, past), dry_run)
        plans.append(dry_run.plan)
        past = past.after(job)
    return plans
