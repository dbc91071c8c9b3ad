"""What the verdicts alone would hide. It stands on the report's first page, and `t007 report` prints it."""

from collections.abc import Iterator

from bench.analysis.codes import WORDING, LossCode
from bench.counting import counted
from bench.judging.judgement import Judgement
from bench.judging.scope import recorded_late, unexplained_states
from bench.judging.uncertainty import flags
from bench.record.codes import EventCode, disagreement_key
from bench.record.stored_run import RunRecord
from bench.report import units
from bench.report.additions import SHEET, note_text
from bench.report.equipment import equipment_of
from bench.report.findings import finding_text
from bench.report.results import describe
from bench.report.wording import distinct
from bench.standards.edition import NEWEST, Edition, built_in, load_edition
from bench.standards.requirements import AGREEMENT

_MOST_FAILURES = 20


def deviations(judgement: Judgement) -> list[str]:
    """Returns the deviations from the procedure that people have noted, and the findings that they have accepted."""
    noted = [note_text(note) for note in judgement.added.standing_notes.values() if note.deviation]
    return noted + [finding_text(finding) for finding in judgement.findings if finding.acceptance]


def _amended(judgement: Judgement) -> Iterator[str]:
    amendments = judgement.added.amendments
    if not amendments:
        return
    keys = []
    effect = "No verdict changed"
    for amendment in amendments:
        keys += [change.key for change in amendment.changes]
        if amendment.verdicts:
            effect = "Verdicts changed"
    yield f"Amended after the runs: {', '.join(distinct(keys))}. {effect}: see {SHEET}."


def _earlier_states(judgement: Judgement) -> Iterator[str]:
    items = [item for item in judgement.items_in_scope if units.in_earlier_state(item, judgement)]
    if items:
        yield f"Tested in an earlier modification state: item {', '.join(items)}."
    for state in unexplained_states(judgement.claim):
        yield f"No beacon file says what was changed for modification state {state}, or which items that makes stale."
    for state, runs in recorded_late(judgement.claim).items():
        if names := distinct(run.name for run in runs if run.name in judgement.used):
            yield (
                f"A modification to state {state} was written down only after {', '.join(names)}. "
                "The report takes it that the beacon had been changed before that test."
            )


def _beyond_the_scope(judgement: Judgement) -> Iterator[str]:
    for item in judgement.items_in_scope:
        if not judgement.requirements.beacon.has_in_scope(item):
            yield f"Item {item} is outside the scope of this report. It is shown because it has failed."


def _replaced_failures(run: RunRecord, judgement: Judgement) -> Iterator[str]:
    failed = [f"{describe(result)} (item {result.item})" for result in judgement.set_aside if result.run is run]
    listed = "; ".join(distinct(failed)[:_MOST_FAILURES])
    if failed and run.name in judgement.used:
        yield f"Run {run.name} had failed, until a later run, beacon file or limit set replaced that: {listed}."
    elif failed:
        yield f"Run {run.name} is replaced by another, but it failed: {listed}."


def _powers_agree(run: RunRecord) -> bool:
    _, allowed_db = AGREEMENT["power_dbm"]
    difference_db = (run.bursts["meter_dbm"] - run.bursts["analyzer_dbm"]).abs()
    return not (difference_db > allowed_db).any()


def _disagreements(run: RunRecord) -> Iterator[str]:
    """A disagreement on power is over once an amended path loss has removed it."""
    for event in run.events(EventCode.DISAGREEMENT):
        if event.key == disagreement_key("power_meter") and run.loss_amended and _powers_agree(run):
            continue
        yield f"Check the rack: in {run.name}, {event.text}."


def _expired_alignment(run: RunRecord) -> Iterator[str]:
    pauses = len(run.events(EventCode.REALIGNMENT))
    if pauses:
        ending = f"; the bench did not listen during {counted(pauses, 'pause')} to renew it"
    elif run.events(EventCode.UNALIGNED):
        ending = ", and could not be renewed"
    else:
        return
    count = run.bursts["loss_codes"].str.contains(LossCode.ALIGNMENT_EXPIRED, na=False).sum()
    yield f"In {run.name}, {WORDING[LossCode.ALIGNMENT_EXPIRED]} on {counted(count, 'burst')}{ending}."


def _of_a_run_that_counts(run: RunRecord) -> Iterator[str]:
    if run.unproven:
        yield f"Run {run.name} is pre-compliance: its rack had no traceable scale of {' and '.join(run.unproven)}."
    if foreign := run.events(EventCode.FOREIGN):
        signals = counted(len(foreign), "foreign signal")
        yield f"In {run.name}, the report leaves out {signals}. The first time, {foreign[0].text}."
    yield from _disagreements(run)
    yield from _expired_alignment(run)


def _out_of_calibration(run: RunRecord) -> list[str]:
    """An override or an amendment may have let a run use such equipment."""
    ended = run.utc(run.last_s).date()
    expired = [one for one in equipment_of(run) if one.calibration_due and one.calibration_due < ended]
    return [
        f"the calibration of '{one.name}' was due on {one.calibration_due}, before a run had ended" for one in expired
    ]


def _rack_flags(judgement: Judgement) -> list[str]:
    texts: list[str] = []
    for run in judgement.runs:
        if run.rack and run.name in judgement.used:
            texts += flags(run.rack, run.equipment, run.utc(0))
            texts += _out_of_calibration(run)
    return [f"Check the rack: {text}." for text in distinct(texts)]


def _earlier_releases(judgement: Judgement) -> Iterator[str]:
    names = []
    checks: list[str] = []
    for run in judgement.claim.runs:
        if run.predates and run.name in judgement.used:
            names.append(run.name)
            checks += run.predates
    if names:
        lacking = "; ".join(distinct(checks))
        yield f"Made by an earlier release: {', '.join(names)}. These runs predate the checks of {lacking}."


def own_omissions(edition: Edition) -> str:
    """Returns the rows that a laboratory's limit file leaves out, beyond those that the newest edition does."""
    if edition.name in built_in():
        return ""
    usual = load_edition(NEWEST[edition.generation]).omit
    return ", ".join(f"{start}*" for start in edition.omit if start not in usual)


def _own_limit_file(edition: Edition) -> Iterator[str]:
    if edition.name in built_in():
        return
    text = f"Judged by the laboratory's own limit file, {edition.name}."
    if omitted := own_omissions(edition):
        text += f" It leaves out the rows {omitted}."
    if edition.checked_by:
        copy = edition.checked_against or "the laboratory's copy of the standard"
        text += f" {edition.checked_by} has checked the limits that it lists against {copy}"
        if edition.checked_on:
            text += f", on {edition.checked_on}"
        text += "."
    yield text


def cautions(judgement: Judgement) -> list[str]:
    """Returns all else that a reader must know before trusting the verdicts."""
    found = list(judgement.requirements.table.heading.caveats)
    found += [finding_text(finding) for finding in judgement.findings if not finding.acceptance]
    found += _amended(judgement)
    found += _earlier_states(judgement)
    found += _beyond_the_scope(judgement)
    for run in judgement.runs:
        found += _replaced_failures(run, judgement)
        if run.name in judgement.used:
            found += _of_a_run_that_counts(run)
    found += _rack_flags(judgement)
    found += [f"Run {name} is left out: {why}." for name, why in judgement.claim.left_out.items()]
    found += [
        f"Run {gone.name} is damaged, and is left out: {gone.why}." for gone in judgement.absent if gone.is_damaged
    ]
    found += _earlier_releases(judgement)
    found += _own_limit_file(judgement.requirements.edition)
    return found
