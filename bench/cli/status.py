"""t007 status and t007 answer. They meet a run only through its folder."""

from dataclasses import asdict
from pathlib import Path

from bench.cli.console import ExitStatus, hours, say, say_json, say_table
from bench.cli.remaining import remaining_lines, remaining_of
from bench.errors import InputError
from bench.rack.operator import parse_answer
from bench.record import folder
from bench.record.campaign import open_campaign
from bench.record.causes import in_words
from bench.record.claim import claim_of
from bench.record.codes import RunState
from bench.record.status import Status, local_time, status_of
from bench.standards.quantities import margin_words
from bench.standards.requirements import Requirements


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
    lines.append(("margins", ", ".join(margin_words(name, one.margin) for name, one in found.margins.items())))
    lines.append(("failure", found.failure))
    lines.append(("gaps", found.gaps))
    lines.append(("away", "; ".join(in_words(text) for text in found.instruments.values() if text != "ok")))
    if found.finish_utc:
        lines.append(("ends about", local_time(found.finish_utc)))
    lines.append(("queued", ", ".join(found.queue)))
    lines.append(("next", _next_command(found.state, out)))
    return [(name, value) for name, value in lines if value]


def status(out: Path, as_json: bool) -> int:
    runs = open_campaign(out)
    found = status_of(runs)
    lines = _lines(found, out)
    to_do = None
    if not found.state.is_active:  # judging would take the computer from the bench
        claim = claim_of(runs)
        left = remaining_of(runs, Requirements(claim.speaker.edition, claim.beacon), runs.current.rack)
        lines += remaining_lines(left)
        to_do = {"run": left.procedures, "import": left.imports, "declare": left.declare}
    if as_json:
        say_json(asdict(found) | {"remaining": to_do})
    else:
        say_table(lines)
    return ExitStatus.DONE


def answer(out: Path, text: str) -> int:
    runs = open_campaign(out)
    prompt = status_of(runs).prompt
    if not prompt:
        raise InputError(f"{runs.current.name} is not waiting for an answer")
    parse_answer(prompt.answer, text)
    folder.post(runs.current.folder / folder.ANSWER, {"prompt": prompt.id, "text": text})
    say(f"Answered: {prompt.text}")
    return ExitStatus.DONE
