"""When each run starts, so that a person is needed only within the working hours."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cache

from bench.inputs.rack import Rack
from bench.inputs.working_hours import WorkingHours
from bench.record.description import Job
from bench.runner import dry_run
from bench.standards.requirements import Requirements

_ONE_VISIT_S = 900.0  # prompts that follow each other within this time make one visit
_STEP = timedelta(minutes=10)
_STEPS_IN_A_WEEK = 7 * 24 * 6
# Each of these takes a pack of its own, so it comes after the tests that share the first pack.
_WITH_A_PACK_OF_THEIR_OWN = ("navigation", "gradient", "battery-discharge", "lifetime", "antenna")


@dataclass(frozen=True)
class Visit:
    """A time in which somebody must be at the rack. It counts from the start of the run."""

    from_s: float
    to_s: float
    steps: tuple[str, ...]


def visits_of(plan: dry_run.Plan) -> list[Visit]:
    """A person is needed only as a step begins, unless the step is a prompt."""
    visits: list[Visit] = []
    for planned in plan:
        if not planned.estimate.person:
            continue
        from_s = planned.start_s - plan[0].start_s
        to_s = from_s + getattr(planned.step, "takes_s", 0)
        if visits and from_s - visits[-1].to_s <= _ONE_VISIT_S:
            visits[-1] = Visit(visits[-1].from_s, to_s, (*visits[-1].steps, planned.step.name))
        else:
            visits.append(Visit(from_s, to_s, (planned.step.name,)))
    return visits


def is_in_hours(visit: Visit, start: datetime, hours: WorkingHours) -> bool:
    return all(hours.include(start + timedelta(seconds=at_s)) for at_s in (visit.from_s, visit.to_s))


def earliest_start(visits: Sequence[Visit], ready: datetime, hours: WorkingHours) -> datetime:
    """Returns the first start that puts every visit within the working hours, or else as many as can be."""
    on_the_grid = ready.replace(minute=ready.minute // 10 * 10, second=0, microsecond=0)
    best = ready
    fewest_outside = len(visits) + 1
    for number in range(_STEPS_IN_A_WEEK + 1):
        start = max(ready, on_the_grid + number * _STEP)
        outside = sum(not is_in_hours(visit, start, hours) for visit in visits)
        if outside < fewest_outside:
            best = start
            fewest_outside = outside
        if not outside:
            break
    return best


def _start_of(job: Job, plan: dry_run.Plan, ready: datetime, hours: WorkingHours) -> datetime:
    if job.waits_for_people:
        return earliest_start(visits_of(plan), ready, hours)
    return ready


def starts_of(jobs: Sequence[Job], plans: Sequence[dry_run.Plan], ready: datetime, rack: Rack) -> list[datetime]:
    hours = WorkingHours.read(rack.working_hours)
    starts = []
    for job, plan in zip(jobs, plans, strict=True):
        starts.append(_start_of(job, plan, ready, hours))
        ready = starts[-1] + timedelta(seconds=dry_run.duration_s(plan))
    return starts


def _chains(jobs: Sequence[Job]) -> list[list[Job]]:
    """A lifetime stays straight after the discharge of its pack."""
    chains: list[list[Job]] = []
    for job in jobs:
        if job.name == "lifetime" and chains and chains[-1][-1].name == "battery-discharge":
            chains[-1].append(job)
        else:
            chains.append([job])
    return chains


def _quickest_order(
    chains: list[list[Job]], plans: list[list[dry_run.Plan]], ready: datetime, rack: Rack
) -> tuple[list[Job], datetime]:
    """Returns the order that ends first, and its end. For each set of chains, only its earliest end can matter."""

    @cache
    def end_of(index: int, after: datetime) -> datetime:
        last_start = starts_of(chains[index], plans[index], after, rack)[-1]
        return last_start + timedelta(seconds=dry_run.duration_s(plans[index][-1]))

    @cache
    def best(chosen: frozenset[int]) -> tuple[datetime, tuple[int, ...]]:
        if not chosen:
            return ready, ()
        choices = []
        for last in chosen:
            end, order = best(chosen - {last})
            choices.append((end_of(last, end), (*order, last)))
        return min(choices)

    end, order = best(frozenset(range(len(chains))))
    return [job for index in order for job in chains[index]], end


def arranged(
    jobs: Sequence[Job], requirements: Requirements, rack: Rack, past: dry_run.Past, ready: datetime
) -> list[Job]:
    """Returns the jobs in the order that ends first. Each waits until its visits fall within the working hours."""
    waiting = [replace(job, waits_for_people=True) for job in jobs]
    ordered: list[Job] = []
    for own_pack in (False, True):
        chains = _chains([job for job in waiting if (job.name in _WITH_A_PACK_OF_THEIR_OWN) == own_pack])
        plans = [dry_run.plan(chain, requirements, rack, past) for chain in chains]
        part, ready = _quickest_order(chains, plans, ready, rack)
        ordered += part
        for job in part:
            past = past.after(job)
    return ordered
