"""The commands that work a rack: check, run, resume, stop, status and answer."""

import inspect
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from bench.cli.console import hours, say, say_json, say_table
from bench.cli.progress import Progress
from bench.cli.simulation import occasional_rack
from bench.editions.requirements import Requirements
from bench.errors import InputError
from bench.inputs.beacon import read_beacon
from bench.inputs.rack import Rack, read_rack
from bench.rack import plugins
from bench.rack.check import Demands, check_rack
from bench.rack.station import open_station
from bench.record import folder
from bench.record.campaign import open_campaign
from bench.record.status import status_of
from bench.runner import campaign, jobs, requests, timeline
from bench.runner.notify import check_addresses
from bench.verdict.layout import checked_edition

_LONGEST_RUN_S = 60 * 3600.0


def requirements_of(beacon_file: Path) -> Requirements:
    beacon = read_beacon(beacon_file)
    return Requirements(checked_edition(beacon.edition), beacon)


@contextmanager
def _rack(name: str, beacon: Path, files: Sequence[Path]) -> Iterator[tuple[Rack, Path | None]]:
    def load(path: Path) -> Rack:
        rack = read_rack(path)
        return rack.model_copy(update={"plugins": [*rack.plugins, *(str(file.resolve()) for file in files)]})

    if name.lower() == "sim":
        with occasional_rack(beacon) as path:
            yield load(path), None
    else:
        yield load(Path(name)), Path(name)


def check(rack_name: str, beacon: Path, files: Sequence[Path], allow_expired: bool, live: bool) -> int:
    requirements = requirements_of(beacon)
    extremes = (requirements.temperatures.tmin_c, requirements.temperatures.tmax_c)
    with _rack(rack_name, beacon, files) as (rack, _), open_station(rack) as station:
        demands = Demands(_LONGEST_RUN_S, extremes, Path(), allow_expired)
        findings = [*check_rack(station, requirements, demands), *check_addresses(rack.notify)]
        say_table(
            (finding.level.upper() if finding.level == "error" else finding.level, finding.text) for finding in findings
        )
        errors = sum(finding.level == "error" for finding in findings)
        if live and not errors:
            from bench.runner.trial import try_one_burst

            rows, problems = try_one_burst(station, requirements, say)
            say_table(rows)
            say_table(("ERROR", problem) for problem in problems)
            errors = len(problems)
    say(f"{errors} error(s): the rack is not ready" if errors else "The rack is ready")
    return 3 if errors else 0


def _print_timeline(queue: list[jobs.Job], plans: list[list[timeline.Planned]]) -> None:
    now, rows = datetime.now(), [("from", "lasts", "procedure", "step", "")]
    for job, steps in zip(queue, plans, strict=True):
        for step in steps:
            args = step.order.args
            name = step.order.name + (f" ({args['to_c']:g} °C)" if "to_c" in args else "")
            remark = f"PERSON NEEDED at about {now + timedelta(seconds=step.start_s):%a %H:%M}" if step.person else ""
            remark = "to the first failure; the time is a guess" if step.open_ended else remark
            rows.append((hours(step.start_s), hours(step.duration_s), job.name, name, remark))
    say_table(rows)
    total_s = sum(step.duration_s for steps in plans for step in steps)
    say(f"About {hours(total_s)} h in all: started now, it ends {now + timedelta(seconds=total_s):%a %Y-%m-%d %H:%M}")


def _conclude(out: Path, folders: Sequence[Path]) -> int:
    from bench.cli.results import conclude

    return conclude(out, folders)


def run(
    words: Sequence[str],
    rack_name: str,
    beacon: Path,
    out: Path | None,
    settings: Mapping[str, str],
    files: Sequence[Path],
    dry_run: bool,
    allow_expired: bool,
) -> int:
    requirements = requirements_of(beacon)
    if out is None and not dry_run:
        raise InputError("--out is missing: the campaign folder that the runs go into")
    with _rack(rack_name, beacon, files) as (rack, rack_file):
        queue = jobs.make_jobs(words, settings, rack.plugins)
        if dry_run or out is None:
            earlier = campaign.finished_procedures(out) if out else []
            _print_timeline(queue, timeline.plan(queue, requirements, rack, earlier))
            return 0
        with Progress() as progress:
            folders = campaign.start(queue, requirements, rack, rack_file, out, progress, allow_expired)
    if dropped := queue[len(folders) :]:
        say(f"Not started: {', '.join(job.name for job in dropped)}")
    return _conclude(out, folders)


def resume(out: Path, rack_file: Path | None) -> int:
    with Progress() as progress:
        folders = campaign.resume(out, rack_file, progress)
    if folders:
        return _conclude(out, folders)
    record = open_campaign(out).current
    say(f"Nothing to resume: {record.name} is {record.state}" + (f" ({record.reason})" if record.reason else ""))
    return 0


def stop(out: Path, rack_file: Path | None) -> int:
    with Progress() as progress:
        record = campaign.stop(out, rack_file, progress)
    safe = record.latest("state").get("safe", True)
    say(f"{record.name} is {record.state}" + ("" if safe else ", but THE RACK IS NOT SAFE: see to it by hand"))
    return 0 if safe else 3


def status(out: Path, as_json: bool) -> int:
    found = status_of(open_campaign(out))
    if as_json:
        say_json(found)
        return 0
    state = found["state"] + (f": {found['reason']}" if found["reason"] else "")
    rows = {
        "run": found["run"] + " (SIMULATED)" * found["simulated"],
        "state": state + "; THE BENCH HAS STOPPED REPORTING" * found["stale"],
        "step": f"{found['step']}, {hours(found['run_s'])} h into the run" if found["step"] else None,
        "bursts": f"{found['bursts']}"
        + (f", the last at {found['last_burst_utc']}" if found["last_burst_utc"] else ""),
        "temperature": found["temperature_c"] is not None and f"{found['temperature_c']:.1f} °C",
        "margins": ", ".join(f"{name} {one['margin']:.3g}" for name, one in found["margins"].items()),
        "failure": found["failure"],
        "gaps": found["gaps"],
        "away": "; ".join(text for text in found["instruments"].values() if text != "ok"),
        "ends about": found["finish_utc"],
        "queued": ", ".join(found["queue"]),
        "next": {"interrupted": f"t007 resume {out}, or t007 stop {out}", "waiting": f"t007 answer {out} [ANSWER]"}.get(
            found["state"]
        ),
    }
    say_table((key, value) for key, value in rows.items() if value)
    return 0


def answer(out: Path, text: str) -> int:
    runs = open_campaign(out)
    prompt = status_of(runs)["prompt"]
    if not prompt:
        raise InputError(f"{runs.current.name} is not waiting for an answer")
    requests.parse_answer(prompt["answer"], text)
    folder.post(runs.current.folder / folder.ANSWER, {"prompt": prompt["id"], "text": text})
    say(f"Answered: {prompt['text']}")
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
