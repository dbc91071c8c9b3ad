"""The first sheet: the verdict, what failed and when, what is missing, the smallest margins."""

from bench.counting import counted
from bench.judging.judgement import Judgement
from bench.judging.result import Result, Verdict
from bench.report import units
from bench.report.additions import short_note_text
from bench.report.cautions import cautions, deviations
from bench.report.cells import Cell, Style
from bench.report.document import Sheet
from bench.report.equipment import equipment_of
from bench.report.missing import missing
from bench.report.plain import in_plain_words
from bench.report.results import (
    describe,
    evidence_sheet,
    linked_cell,
    margin_text,
    range_text,
    results_of,
    verdict_cell,
    when,
)
from bench.report.tables import DECISION_RULE, sign, signatories
from bench.report.wording import distinct, listed

_MOST_FAILURES = 20
_MOST_MARGINS = 5
_OVERALL_STYLES = {Verdict.PASS: Style.OVERALL_PASS, Verdict.FAIL: Style.OVERALL_FAIL}


def _main_table(judgement: Judgement) -> str:
    return judgement.requirements.table.heading.table


def _result_line(result: Result, remark: str, judgement: Judgement) -> list[Cell | str]:
    return [
        Cell(result.item, Style.RESULT, link=evidence_sheet(result) or _main_table(judgement)),
        describe(result),
        linked_cell(result, result.worst),
        Cell(range_text(result, with_unit=True), Style.RESULT),
        remark,
    ]


def smallest_margins(judgement: Judgement) -> list[Result]:
    """Returns the results that are nearest to failing, by margin over uncertainty. Each quantity comes once."""
    ratios = []
    for result in judgement.results:
        if result.verdict in (Verdict.PASS, Verdict.INCOMPLETE) and result.uncertainty and result.margin is not None:
            ratios.append((result.margin / result.uncertainty, result))
    smallest: dict[str, Result] = {}
    for _, result in sorted(ratios, key=lambda pair: pair[0]):
        smallest.setdefault(result.quantity, result)
    return list(smallest.values())[:_MOST_MARGINS]


def _report_number(judgement: Judgement) -> str:
    parts = [units.stated(judgement, "report_number")]
    if issue := units.stated(judgement, "report_issue"):
        parts.append(f"issue {issue}")
    return listed(parts, ", ")


def _rack_models(judgement: Judgement) -> str:
    models: set[str] = set()
    for run in judgement.claim.with_damaged:
        if not run.imported:
            models.update(one.model for one in equipment_of(run) if one.model)
    return ", ".join(sorted(models)) or "none: all results are imported"


def _count_of_runs(judgement: Judgement) -> str:
    runs = judgement.claim.runs
    parts = [
        f"{len(judgement.used)} used of {len(judgement.runs)}",
        f"{sum(run.imported for run in runs)} imported",
        f"{counted(len(judgement.gaps), 'gap')} in the measurements",
    ]
    return "; ".join(parts)


def scope_text(judgement: Judgement) -> str:
    """Returns what a partial report covers and adds to. The text is empty for a full type approval."""
    items = judgement.requirements.beacon.items
    sentences = []
    if items:
        word = "item" if len(items) == 1 else "items"
        sentences.append(f"This is a partial report. It covers only {word} {', '.join(map(str, items))}")
    if approval := units.stated(judgement, "approval"):
        sentences.append(f"It adds to: {approval}")
    if change := units.stated(judgement, "change"):
        sentences.append(f"The change: {change}")
    return " ".join(f"{sentence.rstrip('.')}." for sentence in sentences)


def particulars(judgement: Judgement) -> list[tuple[str, str]]:
    """Returns who tested what, when, with what and against what, as names with their texts."""
    runs = judgement.claim.with_damaged
    beacon = judgement.requirements.beacon
    edition = judgement.requirements.edition
    temperatures = judgement.requirements.temperatures
    serials = ", ".join(distinct(run.beacon.serial for run in runs))
    hex_ids = ", ".join(distinct(run.beacon.hex_id for run in runs))
    declared = (
        f"class {beacon.temperature_class} ({temperatures.tmin_c:+g} to {temperatures.tmax_c:+g} °C), "
        f"{beacon.frequency_mhz:.3f} MHz, {beacon.lifetime_h:g} h, {beacon.coding.protocol}"
    )
    dates = ""
    if dated := [run for run in runs if not run.imported or run.beacon.test.date]:
        dates = units.dates_of(dated)
    found = {
        "Report": _report_number(judgement),
        "Customer": units.stated(judgement, "customer"),
        "Beacon": f"{', '.join(beacon.all_models)}, made by {beacon.manufacturer}",
        "Kind": beacon.kind_text.rstrip(","),
        "Scope": scope_text(judgement),
        f"Serial number; {len(beacon.hex_id)}-hex ID": f"{serials}; {hex_ids}",
        "Declared": declared,
        "Limit set": f"{edition.name}: {edition.title}",
        "Laboratory": listed(distinct(units.laboratory_of(run) for run in runs), ", "),
        "Rack": _rack_models(judgement),
        "Dates of test": dates,
        "Runs": _count_of_runs(judgement),
    }
    return [(name, text) for name, text in found.items() if text]


def _add_verdict(sheet: Sheet, judgement: Judgement) -> None:
    style = _OVERALL_STYLES.get(judgement.verdict, Style.OVERALL_INCOMPLETE)
    sheet.say(f"Overall verdict: {judgement.verdict.upper()}", style)
    if scope := scope_text(judgement):
        sheet.say(scope, Style.CAUTION)
    by_verdict: dict[Verdict, list[str]] = {}
    for item, verdict in judgement.items.items():
        by_verdict.setdefault(verdict, []).append(item)
    tally = "; ".join(f"{verdict}: {', '.join(items)}" for verdict, items in sorted(by_verdict.items()))
    sheet.say(f"Items, by verdict. {tally}")
    for text in deviations(judgement):
        sheet.say(text, Style.CAUTION)
    for text in cautions(judgement):
        sheet.say(text)


def _add_failures(sheet: Sheet, judgement: Judgement) -> None:
    failed = [result for result in judgement.results if result.failed]
    if not failed:
        sheet.say("Nothing failed", Style.HEADING)
        return
    sheet.say("What failed", Style.HEADING)
    rows = []
    for result in failed[:_MOST_FAILURES]:
        rows.append(_result_line(result, listed([when(result), in_plain_words(result.comment)]), judgement))
    sheet.table(("Item", "Parameter", "Result", "Range", "When, and how"), rows)
    if len(failed) > _MOST_FAILURES:
        sheet.say(f"{len(failed) - _MOST_FAILURES} more rows fail: see {_main_table(judgement)}.")


def _add_margins(sheet: Sheet, judgement: Judgement) -> None:
    rows = [_result_line(result, margin_text(result), judgement) for result in smallest_margins(judgement)]
    if rows:
        sheet.say("Smallest margins", Style.HEADING)
        sheet.table(("Item", "Parameter", "Result", "Range", "Margin"), rows)
    narrow = [result.label.lower() for result in judgement.results if result.too_narrow and result.min is not None]
    if narrow:
        sheet.say(
            f"The rack's own error is not stated for: {', '.join(distinct(narrow))}. The error that a test facility "
            "may have is too large for such a narrow range. So these results are marked as marginal in the outer "
            "quarters of their range.",
            Style.NOTE,
        )


def _item_line(item: str, judgement: Judgement) -> list[Cell | str]:
    """The line links to the sheet that has most of the item's evidence."""
    sheets = [evidence_sheet(result) for result in results_of(item, judgement)]
    sheets = [name for name in sheets if name]
    link = max(sheets, key=sheets.count, default=_main_table(judgement))
    remarks = [in_plain_words(missing(judgement, item))]
    for note in judgement.added.standing_notes.values():
        if note.deviation and note.item == item:
            remarks.append(short_note_text(note))
    if units.in_earlier_state(item, judgement):
        remarks.append(f"Tested in {units.EARLIER}")
    return [
        Cell(item, Style.RESULT, link=link),
        judgement.title_of(item),
        verdict_cell(judgement.items[item], link),
        listed(remarks, "\n"),
    ]


def _add_units(sheet: Sheet, judgement: Judgement) -> None:
    tests = [run for run in judgement.claim.runs if run.procedure != "declarations"]
    rows = []
    for own in units.by_unit(tests):
        items = [item for item in judgement.items_in_scope if set(own) & set(judgement.runs_of(item))]
        unit = (
            f"{units.unit_of(own[0], judgement).removeprefix('serial ')}, in state {units.state_of(own[0], judgement)}"
        )
        rows.append((unit, units.dates_of(own), ", ".join(items) or "none that counts"))
    if rows:
        sheet.say("Units", Style.HEADING)
        sheet.table(("Serial number, and modification state", "Dates", "Items"), rows, (2, 2, 1))


def summary(judgement: Judgement) -> Sheet:
    heading = judgement.requirements.table.heading
    title = heading.pre_compliance_title if judgement.pre_compliance else heading.title
    if judgement.requirements.beacon.items:
        title += " (partial)"
    sheet = Sheet("Summary", title, (6, 44, 15, 24, 44))
    _add_verdict(sheet, judgement)
    _add_failures(sheet, judgement)
    _add_margins(sheet, judgement)
    sheet.say("Items, and what is missing", Style.HEADING)
    items = [_item_line(item, judgement) for item in judgement.items_in_scope]
    sheet.table(("Item", "Test", "Verdict", "Missing, and remarks"), items, (1, 1, 1, 2))
    _add_units(sheet, judgement)
    sheet.say("Particulars", Style.HEADING)
    sheet.table((), particulars(judgement), (2, 3))
    sheet.say(DECISION_RULE, Style.NOTE)
    sign(sheet, (2, 2, 1), signatories(judgement))
    return sheet
