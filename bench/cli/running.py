"""The commands that work a rack: check, run, resume, stop, status and answer."""

import gc
import inspect
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bench.acquisition.racks import open_front_end
from bench.cli.console import hours, say, say_json, say_table
from bench.cli.progress import Progress
from bench.cli.simulation import named_rack
from bench.errors import InputError
from bench.inputs.beacon import read_beacon
from bench.inputs.rack import Rack
from bench.rack import plugins
from bench.rack.operator import parse_answer
from bench.record import folder
from bench.record.campaign import Campaign, check_belongs, open_campaign
from bench.record.causes import in_words
from bench.record.claim import claim_of
from bench.record.description import Job
from bench.record.status import local_time, status_of
from bench.runner import dry_run, jobs, queue
from bench.runner.checks.demands import Demands
from bench.runner.checks.pre_run import check_rack
from bench.runner.checks.settings import slow_step
from bench.runner.unattended.notify import check_addresses, takes_a_call
from bench.standards.families import checked_edition
from bench.standards.quantities import margin_words
from bench.standards.requirements import Requirements
from bench.steps import Measure, Ramp, Soak, StepTemperature

if TYPE_CHECKING:
    from bench.judging.remaining import Remaining

_LONGEST_RUN_S = 60 * 3600.0


def requirements_of(beacon_file: Path) -> Requirements:
    beacon = read_beacon(beacon_file)
    return Requirements(checked_edition(beacon.edition), beacon)


def check(rack_name: str, beacon: Path, files: Sequence[Path], allow_expired: bool, live: bool) -> int:
    requirements = requirements_of(beacon)
    extremes = (requirements.temperatures.tmin_c, requirements.temperatures.tmax_c)
    with named_rack(rack_name, beacon, files) as (rack, _), open_front_end(rack) as front_end:
        slow = slow_step(rack, requirements, requirements.edition["shock_step_c"])
        demands = Demands(
            _LONGEST_RUN_S,
            extremes,
            Path(),
            allow_expired,
            (slow,) if slow else (),
            requirements.temperatures.ramp_c_per_h,
        )
        findings = [*check_rack(front_end, requirements, demands), *check_addresses(rack)]
        say_table(
            (finding.level.upper() if finding.level == "error" else finding.level, finding.text) for finding in findings
        )
        errors = sum(finding.level == "error" for finding in findings)
        if live and not errors:
            from bench.runner.checks.live import try_one_burst

            with Progress() as progress:
                result = try_one_burst(front_end, requirements, progress.say)
            problems = list(result.problems)
            if rack.heartbeat and not takes_a_call(rack.heartbeat):
                problems.append("heartbeat: the address did not take a call")
            say_table(result.table)
            say_table(("ERROR", problem) for problem in problems)
            errors = len(problems)
    but = ", but for the rows that it cannot give" if any("cannot give" in one.text for one in findings) else ""
    say(f"{errors} error(s): the rack is not ready" if errors else f"The rack is ready{but}")
    return 3 if errors else 0


def _print_timeline(wanted: list[Job], plans: list[dry_run.Plan]) -> None:
    now, rows = datetime.now(), [("from", "lasts", "procedure", "step", "")]
    for job, plan in zip(wanted, plans, strict=True):
        title = " ".join([job.name, *(job.options[key] for key in ("role", "half") if key in job.options)])
        for planned in plan:
            step, name, remark = planned.step, planned.step.name, ""
            if isinstance(step, Soak | StepTemperature | Ramp):
                name += f" ({step.to_c:g} °C)"
            if planned.estimate.person:
                remark = f"PERSON NEEDED at about {now + timedelta(seconds=planned.start_s):%a %H:%M}"
            if isinstance(step, Measure) and step.open_ended:
                remark = "to the first failure; the time is a guess"
            rows.append((hours(planned.start_s), hours(planned.estimate.duration_s), title, name, remark))
    say_table(rows)
    for text in dry_run.warnings(*plans):
        say(f"warning: {text}")
    total_s = dry_run.duration_s(*plans)
    say(f"About {hours(total_s)} h in all: started now, it ends {now + timedelta(seconds=total_s):%a %Y-%m-%d %H:%M}")


def _conclude(out: Path, folders: Sequence[Path]) -> int:
    from bench.cli.results import conclude

    return conclude(out, folders)


def _remaining(runs: Campaign | None, requirements: Requirements, rack: Rack | None) -> "Remaining":
    """A rehearsal has done nothing for a real rack."""
    from bench.judging.remaining import remaining

    counted = [run for run in runs or () if not run.simulated or rack is None or rack.simulation]
    return remaining(counted, requirements, rack)


def _in_words(left: "Remaining") -> dict[str, str]:
    return {
        "to run": ", ".join(left.procedures) or "nothing",
        "to import": ", ".join(left.imports),
        "to declare": ", ".join(left.declare),
        "beyond this rack": "; ".join(left.beyond),
    }


def _remaining_jobs(left: "Remaining", settings: Mapping[str, str], rack: Rack) -> list[Job]:
    """A setting is checked against every procedure that could be wanted, so that one command serves each time."""
    from bench.judging.remaining import ORDER

    given = {job.name: job for job in jobs.make_jobs(ORDER, settings, rack.plugins)}
    return [replace(given[name], options=options | given[name].options) for name, options in left.run]


def run(
    words: Sequence[str],
    rack_name: str,
    beacon: Path,
    out: Path | None,
    settings: Mapping[str, str],
    files: Sequence[Path],
    on_paper: bool,
    allow_expired: bool,
) -> int:
    requirements = requirements_of(beacon)
    if out is None and not on_paper:
        raise InputError("--out is missing: the campaign folder that the runs go into")
    with named_rack(rack_name, beacon, files) as (rack, rack_file):
        if "remaining" not in map(str.lower, words):
            wanted = jobs.make_jobs(words, settings, rack.plugins)
        elif len(words) > 1:
            raise InputError("remaining stands alone: it chooses the procedures")
        else:
            if out:
                check_belongs(out, requirements, rack)
            left = _remaining(Campaign(out) if out else None, requirements, rack)
            wanted = _remaining_jobs(left, settings, rack)
            say_table((key, value) for key, value in _in_words(left).items() if value)
            if not wanted:
                return 0
        wanted = jobs.in_versions(wanted, requirements)
        if on_paper or out is None:
            earlier = queue.finished_procedures(out, rack) if out else []
            _print_timeline(wanted, dry_run.plan(wanted, requirements, rack, earlier))
            return 0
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
    say(f"Nothing to resume: {record.name} is {record.state}" + (f" ({record.reason})" if record.reason else ""))
    return 0


def stop(out: Path, rack_file: Path | None) -> int:
    with Progress() as progress:
        record = queue.stop(out, rack_file, progress)
    safe = record.left_safe
    say(f"{record.name} is {record.state}" + ("" if safe else ", but THE RACK IS NOT SAFE: see to it by hand"))
    return 0 if safe else 3


def status(out: Path, as_json: bool) -> int:
    runs = open_campaign(out)
    found, left = status_of(runs), None
    if not found.state.is_active:  # judging would take the computer from the bench
        speaker = claim_of(runs).speaker
        left = _remaining(runs, Requirements(speaker.edition, speaker.beacon), runs.current.rack)
    if as_json:
        say_json(
            asdict(found)
            | {"remaining": left and {"run": left.procedures, "import": left.imports, "declare": left.declare}}
        )
        return 0
    state = found.state + (f": {found.reason}" if found.reason else "")
    rows = {
        "run": found.run + " (SIMULATED)" * found.simulated,
        "state": state + "; THE BENCH HAS STOPPED REPORTING" * found.stale,
        "step": f"{found.step}, {hours(found.run_s)} h into the run" if found.step else None,
        "bursts": f"{found.bursts}" + (f", the last at {found.last_burst_utc}" if found.last_burst_utc else ""),
        "temperature": found.temperature_c is not None and f"{found.temperature_c:.1f} °C",
        "margins": ", ".join(margin_words(name, one.margin) for name, one in found.margins.items()),
        "failure": found.failure,
        "gaps": found.gaps,
        "away": "; ".join(in_words(text) for text in found.instruments.values() if text != "ok"),
        "ends about": found.finish_utc and local_time(found.finish_utc),
        "queued": ", ".join(found.queue),
        "next": {"interrupted": f"t007 resume {out}, or t007 stop {out}", "waiting": f"t007 answer {out} [ANSWER]"}.get(
            found.state
        ),
    }
    if left:
        rows |= _in_words(left)
    say_table((key, value) for key, value in rows.items() if value)
    return 0


def answer(out: Path, text: str) -> int:
    runs = open_campaign(out)
    prompt = status_of(runs).prompt
    if not prompt:
        raise InputError(f"{runs.current.name} is not waiting for an answer")
    parse_answer(prompt.answer, text)
    folder.post(runs.current.folder / folder.ANSWER, {"prompt": prompt.id, "text": text})
    say(f"Answered: {prompt.text}")
    return 0


def drivers(files: Sequence[Path], as_json: bool) -> int:
    found: list[dict[str, Any]] = []
    for name, load in sorted(plugins.available("driver", map(str, files)).items()):
        try:
            driver = load()
            found.append({"name": name, "roles": list(driver.roles), "options": dict(driver.defaults)})
        except (InputError, AttributeError) as error:
            found.append({"name": name, "roles": [], "options": {}, "error": str(error)})
    if as_json:
        say_json(found)
    else:
        say_table((d["name"], ", ".join(d["roles"]), d.get("error") or ", ".join(d["options"])) for d in found)
    return 0


def procedures(files: Sequence[Path]) -> int:
    for name, load in sorted(plugins.available("procedure", map(str, files)).items()):
        try:
            function = load()
            about = " ".join((inspect.getdoc(function) or "").split("\n\n")[0].split())
            options = {key: default for key, (_, default) in jobs.parameters(function).items()}
        except (InputError, TypeError) as error:
            about, options = str(error), {}
        say(f"{name}: {about}")
        for key, default in options.items():
            text = (
                ",".join(map(str, default)) if isinstance(default, tuple) else "" if default is None else str(default)
            )
            say(f"    --set {key}={text.lower() or '…'}")
    return 0
