"""t007 trace: from a row of the report to its runs, bursts and captures."""

from pathlib import Path
from typing import Any

import pandas as pd

from bench.cli.console import ExitStatus, say, say_json, say_table
from bench.errors import InputError, suggest
from bench.judging.judgement import Judgement, judge_campaign
from bench.judging.result import Result
from bench.record import captures
from bench.record.campaign import open_campaign
from bench.record.stored_run import RunRecord
from bench.report.results import describe, range_text, unit_of, verdict_text, when
from bench.report.units import tested_on
from bench.report.wording import distinct, listed, shown

_MOST_OF_A_FINDING = 3  # bursts
_SAME_BURST_S = 0.25


def _burst(run: RunRecord, number: int, why: str) -> dict[str, Any]:
    """Returns a burst's whole row, with its capture if that was kept."""
    (row,) = run.bursts[run.bursts["burst"] == number].to_dict("records")
    values = {name: None if pd.isna(value) else value for name, value in row.items()}
    values["time_utc"] = values["time_utc"] and values["time_utc"].isoformat()
    kept = [str(path) for path in captures.kept(run.folder) if captures.burst_of(path) == number]
    return {"why": why, "burst": number, "capture": next(iter(kept), None), "values": values}


def _first_that_failed(result: Result, run: RunRecord) -> int | None:
    """Returns the burst at the time of the first failure. A missed burst has none."""
    if result.failed_s is None:
        return None
    at_that_time = run.bursts["burst"][(run.bursts["run_s"] - result.failed_s).abs() < _SAME_BURST_S]
    return next(map(int, at_that_time), None)


def _bursts_behind(result: Result) -> list[dict[str, Any]]:
    run = result.run
    if run is None:
        return []
    found = []
    for why, number, value in (("least", result.min_burst, result.min), ("greatest", result.max_burst, result.max)):
        if number is not None and value is not None:
            figure = f"{shown(result.quantity, value)} {unit_of(result)}".strip()
            found.append(_burst(run, number, f"{why}, {figure}"))
    if failed := _first_that_failed(result, run):
        found.append(_burst(run, failed, "first to fail"))
    for reason in result.reasons:
        if reason.finding:
            found += [_burst(run, number, "finding") for number in reason.finding.bursts[:_MOST_OF_A_FINDING]]
    return found


def _burst_lines(burst: dict[str, Any], run: RunRecord) -> list[tuple[str, str]]:
    values = burst["values"]
    place = [f"burst {burst['burst']}"]
    if values["time_utc"]:
        place.append(f"{values['time_utc'][:19].replace('T', ' ')} UTC")
    if values["time_s"] is not None:
        place.append(f"{values['time_s']:.0f} s after switch-on")
    lines = [(burst["why"], listed([*place, values["message_hex"]], ", "))]
    if not run.imported:
        lines.append(("  capture", burst["capture"] or "not kept"))
    return lines


def _show(result: Result, judgement: Judgement) -> None:
    say(f"{result.id}: {describe(result)}: {verdict_text(result.verdict)}")
    figures = distinct(shown(result.quantity, value) for value in (result.min, result.max) if value is not None)
    lines = [("result", result.text or " to ".join(figures)), ("first failed", when(result))]
    lines += [("range", range_text(result, with_unit=True)), ("comment", result.comment)]
    if result.limit:
        lines.append(("clause", result.limit.clause))
    if run := result.run:
        lines.append(("run", f"{run.name}: {tested_on([run], judgement)}"))
        if source := run.about.source:
            lines.append(("file", f"{source.name}, SHA-256 {source.sha256}"))
        bursts = _bursts_behind(result)
        for burst in bursts:
            lines += _burst_lines(burst, run)
        if not bursts:
            lines.append(("bursts", f"no single burst gives this result. See the sheet {result.sheet or run.name}"))
    say_table((f"  {name}", text) for name, text in lines if text)


def trace(campaign: Path, row_id: str, as_json: bool) -> int:
    judgement = judge_campaign(open_campaign(campaign))
    results = [result for result in judgement.results if result.id == row_id.strip().lower()]
    if not results:
        known = {result.id for result in judgement.results}
        raise InputError(f"the report has no row '{row_id}'; {suggest(row_id, known)}")
    if as_json:
        say_json([result.as_json() | {"bursts": _bursts_behind(result)} for result in results])
        return ExitStatus.DONE
    for result in results:
        _show(result, judgement)
    say("To measure a capture again and draw it: t007 analyze CAPTURE --plot")
    return ExitStatus.DONE
