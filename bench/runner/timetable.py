"""When each run starts, so that a person is needed only within the working hours."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cache

from bench.inputs.rack import Rack
from bench.inputs.working_hours import WorkingHours
from bench.record.description import Job
from bench.runner import dry_run
from bench.runner.loop.bench import Outlook
from bench.standards.requirements import Requirements

_ONE_VISIT_S = 900.0  # prompts that follow each other within this time make one visit
_STEP = timedelta(minutes=10)
_STEPS_IN_A_WEEK = 7 * 24 * 6
# The order is free only within a stage. The tests of stage 0 share the first pack, and each of stage 1 takes its own.
# The antenna range is in another room.
_STAGES = {"navigation": 1, "gradient": 1, "battery-discharge": 1, "lifetime": 1, "antenna": 2}


@dataclass(frozen=True)
class Visit:
    """A time in which somebody must be at the rack. It counts from the start of the run."""

    from_s: float
    to_s: float
    steps: tuple[str, ...]
    can_wait: bool  # for the next working hours, in the middle of its run


def visits_of(plan: dry_run.Plan) -> list[Visit]:
    """A person is needed only as a step begins, unless the step is a prompt."""
    visits: list[Visit] = []
    for planned in plan:
        if not planned.estimate.person:
            continue
        from_s = planned.start_s - plan[0].start_s
        to_s = from_s + getattr(planned.step, "takes_s", 0)
        if visits and from_s - visits[-1].to_s <= _ONE_VISIT_S:
            visits[-1] = replace(visits[-1], to_s=to_s, steps=(*visits[-1].steps, planned.step.name))
        else:
            visits.append(Visit(from_s, to_s, (planned.step.name,), planned.can_wait and from_s > 0))
    return visits


@dataclass(frozen=True)
class Slot:
    """The time of one run."""

    start: datetime
    visits: list[Visit]  # as late as they come, after any wait in the run
    waits: list[tuple[float, float]]  # when each would begin if the run never waited, and its length
    end: datetime

    def delayed_s(self, planned_s: float) -> float:
        """Returns a time of the dry run, with the waits before it."""
        return planned_s + sum(length_s for at_s, length_s in self.waits if at_s <= planned_s)


def is_in_hours(visit: Visit, start: datetime, hours: WorkingHours) -> bool:
    return all(hours.include(start + timedelta(seconds=at_s)) for at_s in (visit.from_s, visit.to_s))


def _moments_from(ready: datetime) -> Iterator[datetime]:
    """Yields that moment, and then each round ten minutes of the week that follows."""
    on_the_grid = ready.replace(minute=ready.minute // 10 * 10, second=0, microsecond=0)
    for number in range(_STEPS_IN_A_WEEK + 1):
        yield max(ready, on_the_grid + number * _STEP)


def _later(visit: Visit, by_s: float) -> Visit:
    return replace(visit, from_s=visit.from_s + by_s, to_s=visit.to_s + by_s)


def _slot_from(start: datetime, visits: Sequence[Visit], duration_s: float, hours: WorkingHours) -> Slot:
    """A prompt that can wait stands until somebody comes."""
    delay_s = 0.0
    delayed = []
    waits = []
    for visit in visits:
        due = start + timedelta(seconds=visit.from_s + delay_s)
        if visit.can_wait:
            from_its_start = _later(visit, -visit.from_s)
            answered = next((one for one in _moments_from(due) if is_in_hours(from_its_start, one, hours)), due)
            waits.append((visit.from_s, (answered - due).total_seconds()))
            delay_s += (answered - due).total_seconds()
        delayed.append(_later(visit, delay_s))
    return Slot(start, delayed, waits, start + timedelta(seconds=duration_s + delay_s))


def _slot_of(job: Job, plan: dry_run.Plan, ready: datetime, hours: WorkingHours) -> Slot:
    """Returns the first slot that has every visit within the working hours, or else as many as can be."""
    visits = visits_of(plan)
    duration_s = dry_run.duration_s(plan)
    best = _slot_from(ready, visits, duration_s, hours)
    if not job.waits_for_people:
        return best
    fewest_outside = len(visits) + 1
    for start in _moments_from(ready):
        slot = _slot_from(start, visits, duration_s, hours)
        outside = sum(not is_in_hours(visit, start, hours) for visit in slot.visits)
        if outside < fewest_outside:
            best = slot
            fewest_outside = outside
        if not outside:
            break
    return best


def slots_of(jobs: Sequence[Job], plans: Sequence[dry_run.Plan], ready: datetime, rack: Rack) -> list[Slot]:
    hours = WorkingHours.read(rack.working_hours)
    slots = []
    for job, plan in zip(jobs, plans, strict=True):
        slots.append(_slot_of(job, plan, ready, hours))
        ready = slots[-1].end
    return slots


def outlook(
    now: datetime, ahead: dry_run.Plan, jobs: Sequence[Job], plans: Sequence[dry_run.Plan], rack: Rack
) -> Outlook:
    """Returns the times of a run's steps `ahead` and of the jobs behind it, with every wait for the working hours."""
    slots = [_slot_from(now, visits_of(ahead), dry_run.duration_s(ahead), WorkingHours.read(rack.working_hours))]
    slots += slots_of(jobs, plans, slots[0].end, rack)
    visits_s = [(slot.start - now).total_seconds() + visit.from_s for slot in slots for visit in slot.visits]
    return Outlook(
        run_ends_s=(slots[0].end - now).total_seconds(),
        queue_ends_s=(slots[-1].end - now).total_seconds(),
        person_s=min(visits_s, default=None),
    )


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
        return slots_of(chains[index], plans[index], after, rack)[-1].end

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
    for stage in range(3):
        chains = _chains([job for job in waiting if _STAGES.get(job.name, 0) == stage])
        plans = [dry_run.plan(chain, requirements, rack, past) for chain in chains]
        part, ready = _quickest_order(chains, plans, ready, rack)
        ordered += part
        for job in part:
            past = past.after(job)
    return ordered
