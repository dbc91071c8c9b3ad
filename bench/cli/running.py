"""The commands that run procedures on a rack: run, resume and stop."""

import gc
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from bench.cli import planning
from bench.cli.console import ExitStatus, say, say_table
from bench.cli.progress import Progress
from bench.cli.remaining import remaining_jobs, remaining_lines, remaining_of
from bench.cli.simulation import named_rack
from bench.errors import InputError
from bench.inputs.beacon import read_beacon
from bench.inputs.rack import Rack
from bench.record.campaign import Campaign, check_belongs, open_campaign
from bench.record.description import Job
from bench.record.stored_run import RunRecord
from bench.runner import dry_run, jobs, queue, stopping, timetable
from bench.standards.families import checked_edition
from bench.standards.requirements import Requirements


def requirements_of(beacon_file: Path, of_the_test: Mapping[str, str] | None = None) -> Requirements:
    beacon = read_beacon(beacon_file, of_the_test)
    return Requirements(checked_edition(beacon.edition), beacon)


@dataclass(frozen=True)
class RunFlags:
    """The flags of t007 run that say how and when."""

    dry_run: bool = False
    summary: bool = False
    start: str | None = None
    allow_expired: bool = False
    of_the_test: Mapping[str, str] | None = None


def _conclude(out: Path, folders: Sequence[Path]) -> int:
    from bench.cli.conclusion import conclude  # only now, since it loads pandas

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
    beacon = requirements.beacon
    is_coded_for = {"return-link": beacon.return_link, "navigation": beacon.coding.family is not None}
    for name, is_coded in is_coded_for.items():
        if name in left.procedures and not is_coded:
            say(f"{name} is left for later: it needs a beacon file whose unit is coded for it")
    return [job for job in wanted if is_coded_for.get(job.name, True)]


def _wanted_jobs(
    words: Sequence[str], settings: Mapping[str, str], requirements: Requirements, rack: Rack, out: Path | None
) -> list[Job]:
    if not _asks_for_remaining(words):
        return jobs.make_jobs(words, settings, rack.plugins)
    if len(words) > 1:
        raise InputError("remaining chooses the procedures itself, so give no other procedure with it")
    return _jobs_that_remain(settings, requirements, rack, out)


def _asks_for_remaining(words: Sequence[str]) -> bool:
    return "remaining" in map(str.lower, words)


def _check_flags(flags: RunFlags, out: Path | None) -> None:
    if flags.summary and not flags.dry_run:
        raise InputError("--summary shortens a dry run: give --dry-run too")
    if out is None and not flags.dry_run:
        raise InputError("--out is missing: the campaign folder that the runs go into")


def run(
    words: Sequence[str],
    rack_name: str,
    beacon: Path,
    out: Path | None,
    settings: Mapping[str, str],
    files: Sequence[Path],
    flags: RunFlags,
) -> int:
    requirements = requirements_of(beacon, flags.of_the_test)
    _check_flags(flags, out)
    start = None
    if flags.start is not None:
        start = planning.read_start(flags.start, may_be_past=flags.dry_run)
    with named_rack(rack_name, beacon, files) as (rack, rack_file):
        wanted = _wanted_jobs(words, settings, requirements, rack, out)
        if not wanted:
            return ExitStatus.DONE
        wanted = jobs.in_versions(wanted, requirements)
        past = dry_run.Past()
        if out:
            past = queue.past_of(out, rack, requirements)
        if _asks_for_remaining(words) and start and rack.working_hours:
            wanted = timetable.arranged(wanted, requirements, rack, past, start)
        if flags.dry_run or out is None:
            planning.show(wanted, dry_run.plan(wanted, requirements, rack, past), rack, start, flags.summary)
            return ExitStatus.DONE
        gc.freeze()  # all that is imported stays, and to search it for garbage takes a fifth of a second
        with Progress() as progress:
            folders = queue.start(wanted, requirements, rack, rack_file, out, progress, flags.allow_expired, start)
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
    say(f"{name} is {ending.state}, but THE RACK IS NOT SAFE: make it safe by hand")
    return ExitStatus.INCOMPLETE


def safe(rack_name: str, files: Sequence[Path]) -> int:
    with named_rack(rack_name, None, files) as (rack, _), Progress() as progress:
        undone = stopping.make_rack_safe(rack, progress.say)
    if undone:
        say("THE RACK IS NOT SAFE: make it safe by hand. If a run is using it, use t007 stop")
        return ExitStatus.INCOMPLETE
    say("Everything that the bench controls is now safe")
    return ExitStatus.DONE
