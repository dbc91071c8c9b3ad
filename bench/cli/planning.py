"""The plan of t007 run: when it starts, and the lines of its dry run."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

from dateutil import parser

from bench.cli.console import hours, say, say_table
from bench.counting import counted
from bench.errors import InputError
from bench.inputs.rack import Rack
from bench.inputs.working_hours import WorkingHours
from bench.record.description import Job
from bench.runner import dry_run, timetable
from bench.steps import Measure, Ramp, Soak, StepTemperature

_JUST_NOW = timedelta(minutes=5)
_MOST_NAMED_STEPS = 3
_WEEKDAYS = {day[:2]: day for day in ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")}
_TIME_OF_DAY = r"\d\d?:\d\d(:\d\d)?"
_DATE_AND_TIME = rf"\d{{4}}-\d\d-\d\d[ T]+{_TIME_OF_DAY} ?(Z|UTC|[+-]\d\d:?\d\d)?"

Row = tuple[str, ...]


def read_start(text: str, may_be_past: bool) -> datetime:
    """Returns the time of --start by this computer's clock. A time with no date is the next one that comes."""
    now = datetime.now()
    text = text.strip().upper()
    if text == "NOW":
        return now
    has_a_date = re.fullmatch(_DATE_AND_TIME, text)
    has_a_weekday = re.fullmatch(rf"(MO|TU|WE|TH|FR|SA|SU)[A-Z]* +({_TIME_OF_DAY})", text)
    if has_a_weekday:
        text = f"{_WEEKDAYS[has_a_weekday[1]]} {has_a_weekday[2]}"
    try:
        if not (has_a_date or has_a_weekday or re.fullmatch(_TIME_OF_DAY, text)):
            raise ValueError
        start = parser.parse(text).astimezone().replace(tzinfo=None)
    except (ValueError, OverflowError, OSError):
        raise InputError('--start: expected a time such as "2027-01-04 08:00", "Mon 08:00", "18:30" or "now"') from None
    if start > now + timedelta(days=3650):
        raise InputError(f"--start {text}: is over ten years away")
    if start >= now - _JUST_NOW or (has_a_date and may_be_past):
        return start
    if has_a_date:
        raise InputError(f"--start {text}: that time has passed")
    return start + timedelta(days=7 if has_a_weekday else 1)


def _title(job: Job) -> str:
    versions = [str(job.options[key]) for key in ("role", "half", "configuration") if key in job.options]
    return " ".join([job.name, *versions])


def _step_rows(job: Job, plan: dry_run.Plan, slot: timetable.Slot, origin: datetime) -> list[Row]:
    rows: list[Row] = []
    for planned in plan:
        step = planned.step
        moment = slot.start + timedelta(seconds=slot.delayed_s(planned.start_s - plan[0].start_s))
        name = step.name
        if isinstance(step, Soak | StepTemperature | Ramp):
            name += f" ({step.to_c:g} °C)"
        remark = ""
        if isinstance(step, Measure) and step.open_ended:
            remark = "to the first failure; the time is a guess"
        elif planned.estimate.person:
            remark = f"PERSON NEEDED at about {moment:%a %H:%M}"
        since_s = (moment - origin).total_seconds()
        rows.append((hours(since_s), hours(planned.estimate.duration_s), _title(job), name, remark))
    return rows


def _summary_rows(job: Job, slot: timetable.Slot, working_hours: WorkingHours) -> list[Row]:
    start = slot.start
    rows: list[Row] = [(f"{start:%a %Y-%m-%d %H:%M}", hours((slot.end - start).total_seconds()), _title(job))]
    for visit in slot.visits:
        steps = ", ".join(visit.steps[:_MOST_NAMED_STEPS])
        if len(visit.steps) > _MOST_NAMED_STEPS:
            steps += f" and {len(visit.steps) - _MOST_NAMED_STEPS} more"
        text = f"  PERSON NEEDED: {steps}"
        if not timetable.is_in_hours(visit, start, working_hours):
            text += " (outside the working hours)"
        moment = start + timedelta(seconds=visit.from_s)
        rows.append((f"{moment:%a %Y-%m-%d %H:%M}", hours(visit.to_s - visit.from_s), text))
    return rows


def show(jobs: Sequence[Job], plans: Sequence[dry_run.Plan], rack: Rack, start: datetime | None, brief: bool) -> None:
    """Prints a dry run. A `brief` one has a line for each procedure and each visit, and not for each step."""
    origin = start or datetime.now()
    working_hours = WorkingHours.read(rack.working_hours)
    slots = timetable.slots_of(jobs, plans, origin, rack)
    rows: list[Row] = [("from", "lasts", "procedure", "step", "")]
    if brief:
        rows = [("from", "lasts", "procedure, and its visits")]
    in_hours = []
    for job, plan, slot in zip(jobs, plans, slots, strict=True):
        in_hours += [timetable.is_in_hours(visit, slot.start, working_hours) for visit in slot.visits]
        if brief:
            rows += _summary_rows(job, slot, working_hours)
        else:
            rows += _step_rows(job, plan, slot, origin)
    say_table(rows)
    for text in dry_run.warnings(*plans):
        say(f"warning: {text}")
    if not all(in_hours):
        outside = counted(in_hours.count(False), "visit")
        say(f"warning: {outside} cannot be in the working hours. The run then waits for you, and ends later")
    end = slots[-1].end
    total_s = (end - origin).total_seconds()
    running_s = dry_run.duration_s(*plans)
    waiting_s = total_s - running_s
    visits = counted(len(in_hours), "visit")
    say(f"The rack runs for {hours(running_s)} h, waits for {hours(waiting_s)} h, and needs {visits}")
    started = f"at {start:%a %H:%M}" if start else "now"
    say(f"About {hours(total_s)} h in all: started {started}, it ends {end:%a %Y-%m-%d %H:%M}")
