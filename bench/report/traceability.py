"""The sheets for an auditor: the gaps and events of the runs, and the records and limits behind the report."""

import hashlib
from collections.abc import Sequence
from importlib.metadata import version

from bench.judging.judgement import Judgement
from bench.record.causes import in_words
from bench.record.codes import EventCode
from bench.record.journal import Event
from bench.record.stored_run import RunRecord
from bench.report.cells import Style
from bench.report.document import Sheet
from bench.report.plain import in_plain_words
from bench.report.results import unit_of
from bench.report.units import number_of
from bench.report.wording import listed, range_of
from bench.standards.edition import Sourced
from bench.standards.words import setting_words

_MOST_EVENTS = 2000
_BASES = {"recalled": "unconfirmed", "bench": "the bench's own", "lab": "the laboratory's own"}


def _time_text(run: RunRecord, run_s: float) -> str:
    if run.imported:
        return f"{run_s / 3600:.3f} h"
    return f"{run.utc(run_s):%Y-%m-%d %H:%M:%S}"


def _event_text(event: Event) -> str:
    return listed([event.prompt, in_words(event.text)], " → ")


def _prompts_of(run: RunRecord) -> list[tuple[str, str, str]]:
    return [(run.name, _time_text(run, event.run_s), _event_text(event)) for event in run.events(EventCode.ANSWER)]


def _events_of(run: RunRecord) -> list[tuple[str, str, str]]:
    """Returns a run's events and its changes of state, in the order of time. The prompts are not among them."""
    found = [(event.run_s, _event_text(event)) for event in run.events() if event.code != EventCode.ANSWER]
    for change in run.states:
        if not change.state.is_active and not run.imported:
            found.append((change.run_s, f"{change.state}: {in_words(change.reason)}".rstrip(": ")))
    found.sort(key=lambda entry: entry[0])
    return [(run.name, _time_text(run, run_s), text) for run_s, text in found]


def _add_list(
    sheet: Sheet, title: str, header: Sequence[str], rows: Sequence[Sequence[object]], spans: Sequence[int] = ()
) -> None:
    if not rows:
        sheet.say(f"{title}: none", Style.HEADING)
        return
    sheet.say(title, Style.HEADING)
    sheet.table(header, rows[:_MOST_EVENTS], spans)
    if len(rows) > _MOST_EVENTS:
        sheet.say(f"{len(rows) - _MOST_EVENTS} more are in the records.")


def _warnings(judgement: Judgement) -> list[tuple[str, str, str]]:
    """Returns what the checks before the runs have found. A warning that several runs had is given once."""
    numbers: dict[tuple[str, str], list[str]] = {}
    for run in judgement.runs:
        for check in run.about.findings:
            if check.level != "note":
                numbers.setdefault((check.level, in_plain_words(check.text)), []).append(number_of(run))
    return [(", ".join(own), level, text) for (level, text), own in numbers.items()]


def events_sheet(judgement: Judgement) -> Sheet:
    gaps = []
    for run, gap in judgement.gaps:
        seconds = round(gap.end_s - gap.start_s)
        gaps.append((run.name, _time_text(run, gap.start_s), _time_text(run, gap.end_s), seconds, gap.cause))
    events = []
    prompts = []
    for run in judgement.runs:
        events += _events_of(run)
        prompts += _prompts_of(run)
    sheet = Sheet("Events", "Gaps, overrides and events", (24, 19, 19, 9, 48))
    _add_list(sheet, "Gaps", ("Run", "From (UTC)", "To", "Seconds", "Cause"), gaps)
    _add_list(sheet, "Overrides and warnings", ("Runs", "Kind", "Text"), _warnings(judgement), (1, 1, 3))
    _add_list(sheet, "Events", ("Run", "Time (UTC)", "Event"), events, (1, 1, 3))
    if prompts:
        sheet.say(f"The workbook lists the {len(prompts)} prompts to the operator, with the answers.", Style.NOTE)
    sheet.submitted_parts = len(sheet.parts)
    _add_list(sheet, "Prompts", ("Run", "Time (UTC)", "Prompt and answer"), prompts, (1, 1, 3))
    return sheet


def _record_line(run: RunRecord, judgement: Judgement) -> tuple[str, ...]:
    unit = f"serial {run.beacon.serial}, state {run.beacon.modification_state}"
    origin = [run.digest, f"{unit}; t007-bench {run.about.software}; edition {run.edition.name}"]
    if source := run.about.source:
        origin.append(f"imported from {source.name}, SHA-256 {source.sha256}")
    state = listed([run.state, in_words(run.reason)], ": ")
    use = "used" if run.name in judgement.used else "not used"
    return run.name, state, use, "\n".join(origin)


def _basis(entry: Sourced) -> str:
    return _BASES.get(entry.basis, entry.basis)


def _limits_applied(judgement: Judgement) -> list[tuple[str, ...]]:
    lines: list[tuple[str, ...]] = []
    for result in judgement.results:
        if result.limit and result.run and result.item in judgement.items_in_scope:
            bounds = f"{range_of(result.limit, result.quantity)} {unit_of(result)}".strip()
            lines.append((result.label, bounds, _basis(result.limit), result.limit.clause))
    return list(dict.fromkeys(lines))


def traceability_sheet(judgement: Judgement) -> Sheet:
    edition = judgement.requirements.edition
    sheet = Sheet("Traceability", "Records, software and limits", (38, 22, 15, 61))
    limits_hash = hashlib.sha256(judgement.requirements.limit_file.model_dump_json().encode()).hexdigest()
    sheet.say(f"Written by t007-bench {version('t007-bench')}. Limit set {edition.name}, SHA-256 {limits_hash}.")
    records = [_record_line(run, judgement) for run in judgement.runs]
    sheet.table(("Run", "State", "Use", "SHA-256 of the record's content"), records)
    sheet.say("Limits applied", Style.HEADING)
    sheet.table(("Quantity", "Range", "Basis", "Clause"), _limits_applied(judgement))
    sheet.say("Durations, tolerances and rules", Style.HEADING)
    settings = [(*setting_words(key, one.value), _basis(one), one.clause) for key, one in edition.settings.items()]
    sheet.table(("Setting", "Value", "Basis", "Clause"), settings)
    return sheet
