"""The commands that run procedures on a rack: run, resume and stop."""

import gc
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from pathlib import Path

from bench.cli.console import ExitStatus, hours, say, say_table
from bench.cli.progress import Progress
from bench.cli.remaining import remaining_jobs, remaining_lines, remaining_of
from bench.cli.simulation import named_rack
from bench.errors import InputError
from bench.inputs.beacon import read_beacon
from bench.inputs.rack import Rack
from bench.record.campaign import Campaign, check_belongs, open_campaign
from bench.record.description import Job
from bench.record.stored_run import RunRecord
from bench.runner import dry_run, jobs, queue, stopping
from bench.standards.families import checked_edition
from bench.standards.requirements import Requirements
from bench.steps import Measure, Ramp, Soak, StepTemperature


def requirements_of(beacon_file: Path, of_the_test: Mapping[str, str] | None = None) -> Requirements:
    beacon = read_beacon(beacon_file, of_the_test)
    return Requirements(checked_edition(beacon.edition), beacon)


def _timeline_rows(job: Job, plan: dry_run.Plan, now: datetime) -> list[tuple[str, ...]]:
    versions = [job.options[key] for key in ("role", "half") if key in job.options]
    title = " ".join([job.name, *versions])
    rows: list[tuple[str, ...]] = []
    for planned in plan:
        step = planned.step
        name = step.name
        if isinstance(step, Soak | StepTemperature | Ramp):
            name += f" ({step.to_c:g} °C)"
        remark = ""
        if isinstance(step, Measure) and step.open_ended:
            remark = "to the first failure; the time is a guess"
        elif planned.estimate.person:
            remark = f"PERSON NEEDED at about {now + timedelta(seconds=planned.start_s):%a %H:%M}"
        rows.append((hours(planned.start_s), hours(planned.estimate.duration_s), title, name, remark))
    return rows


def _print_timeline(wanted: list[Job], requirements: Requirements, rack: Rack, out: Path | None) -> None:
    """Prints the dry run of these jobs."""
    earlier = []
    if out:
        earlier = queue.finished_procedures(out, rack)
    plans = dry_run.plan(wanted, requirements, rack, earlier)
    now = datetime.now()
    rows: list[tuple[str, ...]] = [("from", "lasts", "procedure", "step", "")]
    for job, plan in zip(wanted, plans, strict=True):
        rows += _timeline_rows(job, plan, now)
    say_table(rows)
    for text in dry_run.warnings(*plans):
        say(f"warning: {text}")
    total_s = dry_run.duration_s(*plans)
    say(f"About {hours(total_s)} h in all: started now, it ends {now + timedelta(seconds=total_s):%a %Y-%m-%d %H:%M}")


def _conclude(out: Path, folders: Sequence[Path]) -> int:
    from bench.cli.results import conclude  # only now, since it loads pandas

    return conclude(out, folders)


def _jobs_that_remain(
    settings: Mapping[str, str], requirements: Requirements, rack: Rack, out: Path | None
) -> list[Job]:
    """Prints what the campaign still lacks, and returns the jobs that this rack can run of it."""
    runs: Sequence[RunRecord] = []
    if out:
        check_belongs(out, requirements, rack)
        runs = list(Campaign(out))
    left = remaining_of(runs, requirements, rack)
    wanted = remaining_jobs(left, settings, rack)
    say_table(remaining_lines(left))
    return wanted


def run(
    words: Sequence[str],
    rack_name: str,
    beacon: Path,
    out: Path | None,
    settings: Mapping[str, str],
    files: Sequence[Path],
    is_dry_run: bool,
    allow_expired: bool,
) -> int:
    requirements = requirements_of(beacon)
    if out is None and not is_dry_run:
        raise InputError("--out is missing: the campaign folder that the runs go into")
    with named_rack(rack_name, beacon, files) as (rack, rack_file):
        if "remaining" not in map(str.lower, words):
            wanted = jobs.make_jobs(words, settings, rack.plugins)
        elif len(words) > 1:
            raise InputError("remaining stands alone: it chooses the procedures")
        else:
            wanted = _jobs_that_remain(settings, requirements, rack, out)
            if not wanted:
                return ExitStatus.DONE
        wanted = jobs.in_versions(wanted, requirements)
        if is_dry_run or out is None:
            _print_timeline(wanted, requirements, rack, out)
            return ExitStatus.DONE
        gc.freeze()  # all that is imported stays, and to search it for garbage takes a fifth of a second
        with Progress() as progress:
            folders = queue.start(wanted, requirements, rack, rack_file, out, progress, allow_expired)
    if dropped := wanted[len(folders) :]:
        say(f"Not started: {', '.join(job.name for job in dropped)}")
    return _conclude(out, folders)


def resume(out: Path, rack_file: Path | None) -> int:
    with Progress() as progress:
        folders = queue.resume(out, rack_file, progress)
    if folders:
        return _conclude(out, folders)
    record = open_campaign(out).current
    text = f"Nothing to resume: {record.name} is {record.state}"
    if record.reason:
        text += f" ({record.reason})"
    say(text)
    return ExitStatus.DONE


def stop(out: Path, rack_file: Path | None) -> int:
    with Progress() as progress:
        name, ending = stopping.stop(out, rack_file, progress.say)
    if ending.is_safe:
        say(f"{name} is {ending.state}")
        return ExitStatus.DONE
    say(f"{name} is {ending.state}, but THE RACK IS NOT SAFE: see to it by hand")
    return ExitStatus.INCOMPLETE


def safe(rack_name: str, files: Sequence[Path]) -> int:
    with named_rack(rack_name, None, files) as (rack, _), Progress() as progress:
        undone = stopping.make_rack_safe(rack, progress.say)
    if undone:
        say("THE RACK IS NOT SAFE: see to it by hand. If a run is using it, use t007 stop")
        return ExitStatus.INCOMPLETE
    say("All that the bench can work is safe")
    return ExitStatus.DONE
