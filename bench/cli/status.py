"""t007 status and t007 answer. They meet a run only through its folder."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from bench.cli.console import ExitStatus, hours, say, say_json, say_table
from bench.cli.remaining import remaining_jobs, remaining_lines, remaining_of
from bench.errors import InputError
from bench.rack.operator import post_answer
from bench.record.campaign import Campaign, open_campaign, run_folders
from bench.record.causes import in_words
from bench.record.claim import claim_of
from bench.record.codes import RunState
from bench.record.status import Status, local_time, status_of
from bench.standards.quantities import margin_words
from bench.standards.requirements import Requirements

if TYPE_CHECKING:
    from bench.judging.remaining import Remaining

_MOST_ALERTS = 5


def _next_command(state: RunState, out: Path) -> str:
    if state == RunState.INTERRUPTED:
        return f"t007 resume {out}, or t007 stop {out}"
    if state == RunState.WAITING:
        return f"t007 answer {out} [ANSWER]"
    return ""


def _progress_lines(found: Status) -> list[tuple[str, object]]:
    """Returns the lines that say where the run stands."""
    run = found.run
    if found.simulated:
        run += " (SIMULATED)"
    state = str(found.state)
    if found.reason:
        state += f": {found.reason}"
    if found.stale:
        state += "; THE BENCH HAS STOPPED REPORTING"
    bursts = str(found.bursts)
    if found.last_burst_utc:
        bursts += f", the last at {found.last_burst_utc}"
    lines: list[tuple[str, object]] = [("run", run), ("state", state)]
    if found.step:
        lines.append(("step", f"{found.step}, {hours(found.run_s)} h into the run"))
    lines.append(("bursts", bursts))
    if found.temperature_c is not None:
        lines.append(("temperature", f"{found.temperature_c:.1f} °C"))
    return lines


def _lines(found: Status, out: Path) -> list[tuple[str, object]]:
    lines = _progress_lines(found)
    margins = [margin_words(name, one.value, one.margin) for name, one in found.margins.items()]
    lines.append(("last burst", ", ".join(margins)))
    lines.append(("gaps", found.gaps))
    lines.append(("away", "; ".join(in_words(text) for text in found.instruments.values() if text != "ok")))
    if found.run_remaining_s:
        lines.append(("this run", f"{hours(found.run_remaining_s)} h are left"))
    lines.append(("queued", ", ".join(found.queue)))
    if found.finish_utc:
        lines.append(
            ("all runs", f"{hours(found.remaining_s or 0)} h are left; ends about {local_time(found.finish_utc)}")
        )
    if found.person_utc:
        lines.append(("a person", f"is next needed at about {local_time(found.person_utc)}"))
    lines.append(("next", _next_command(found.state, out)))
    return [(name, value) for name, value in lines if value]


def _alert_lines(runs: Campaign, found: Status) -> list[tuple[str, object]]:
    from bench.judging.judgement import judge_campaign
    from bench.report.alerts import alerts

    return [("now", alert.text) for alert in alerts(runs, found, judge_campaign(runs))[:_MOST_ALERTS]]


def _hours_left(runs: Campaign, left: "Remaining", requirements: Requirements) -> float | None:
    """Returns how long the latest rack needs for what is left to run, or None if that cannot be planned."""
    from bench.runner import dry_run, jobs, queue

    rack = runs.current.rack
    if rack is None or not left.run:
        return None
    try:
        wanted = jobs.in_versions(remaining_jobs(left, {}, rack), requirements)
        past = replace(queue.past_of(runs.folder, rack, requirements), is_another_unit=False)
        return dry_run.duration_s(*dry_run.plan(wanted, requirements, rack, past)) / 3600
    except InputError:
        return None


def status(out: Path, as_json: bool) -> int:
    if not (as_json or run_folders(out)):
        from bench.report.alerts import about_the_wait

        if wait := about_the_wait(out):
            say(wait.text)
            return ExitStatus.DONE
    runs = open_campaign(out)
    found = status_of(runs)
    lines = _lines(found, out)
    to_do = None
    if not found.state.is_active:  # judging would take the computer from the bench
        claim = claim_of(runs)
        requirements = Requirements(claim.speaker.edition, claim.beacon)
        left = remaining_of(runs, requirements, runs.current.rack)
        lines += remaining_lines(left)
        if not as_json and (left_h := _hours_left(runs, left, requirements)):
            lines.append(("rack time", f"about {hours(3600 * left_h)} h are left"))
        to_do = {"run": left.procedures, "import": left.imports, "declare": left.declare}
    if as_json:
        say_json(asdict(found) | {"remaining": to_do})
    else:
        say_table([*_alert_lines(runs, found), *lines])
    return ExitStatus.DONE


def answer(out: Path, text: str, by: str = "") -> int:
    runs = open_campaign(out)
    prompt = status_of(runs).prompt
    if not prompt:
        raise InputError(f"{runs.current.name} is not waiting for an answer")
    post_answer(runs.current.folder, prompt, text, by)
    say(f"Answered: {prompt.text}")
    return ExitStatus.DONE
