"""The whole report of a campaign, sheet by sheet."""

from collections import Counter

from bench.errors import InputError
from bench.judging.judgement import Judgement
from bench.message.decode import decode
from bench.report import submission, summary, tables, units
from bench.report.additions import additions_sheet, annex_sheets, logo
from bench.report.appendices import appendix
from bench.report.burst_plots import plots_of_first_capture
from bench.report.document import Caveat, Document, Sheet
from bench.report.equipment import equipment_sheet
from bench.report.findings import findings_sheet
from bench.report.runs import run_sheet
from bench.report.traceability import events_sheet, traceability_sheet


def _message_sheet(judgement: Judgement) -> Sheet:
    """Shows the commonest message of one run. It prefers a run that counts, and one at constant temperature."""
    sheet = Sheet("Message", "A burst and its message", (12, 36, 60, 36))
    best_first = sorted(
        judgement.claim.runs,
        key=lambda run: (run.name not in judgement.used, run.procedure != "constant-temperature"),
    )
    for run in best_first:
        sent = Counter(run.bursts["message_hex"].dropna())
        if not sent:
            continue
        message_hex, count = sent.most_common(1)[0]
        message = decode(message_hex)
        sheet.say(f"{message_hex}, ID {message.hex_id}: {count} of the {run.burst_count} bursts of {run.name}.")
        sheet.table(("Bits", "Field", "Sent", "Meaning"), message.table())
        for remark in (*message.errors, *message.remarks):
            sheet.say(remark)
        sheet.parts.append(plots_of_first_capture(run))
        return sheet
    sheet.say("No run holds a message.")
    return sheet


def _caveats(judgement: Judgement) -> dict[Caveat, str]:
    found = {}
    if judgement.simulated:
        found[Caveat.SIMULATED] = (
            "these results come from a simulated rack or simulated data, and are no evidence of any beacon."
        )
    if judgement.pre_compliance:
        found[Caveat.PRE_COMPLIANCE] = (
            "the rack had no traceable scale of frequency or of power. This is no type approval."
        )
    return found


def _tables(judgement: Judgement, chosen: str | None) -> list[Sheet]:
    """The workbook has both tables. The PDF has the one that is chosen, and by default that of the limit set."""
    requirements = judgement.requirements
    wants_c2 = requirements.edition.asks_for_table_c2
    if chosen is not None:
        name = chosen.upper().replace(".", "")
        if name not in ("F1", "C2"):
            raise InputError(f"--table {chosen}: must be F.1 or C2")
        wants_c2 = name == "C2"
    if requirements.table.heading.has_table_c2:
        return [tables.table_f1(judgement, not wants_c2), tables.table_c2(judgement, wants_c2)]
    if chosen is not None and wants_c2:
        raise InputError("--table C2: that table of 1998 has no rows for this kind of beacon")
    return [tables.table_f1(judgement, submitted=True)]


def _appendices(judgement: Judgement) -> list[Sheet]:
    sheets = []
    for name, exhibits in sorted(judgement.appendices.items()):
        items = {result.item for result in judgement.results if result.sheet == name}
        sheet = appendix(name, exhibits)
        sheet.submitted = not items or not items.isdisjoint(judgement.items_in_scope)
        sheets.append(sheet)
    return sheets


def build(judgement: Judgement, table: str | None = None) -> Document:
    sheets = [summary.summary(judgement), *_tables(judgement, table)]
    sheets += [submission.introduction(judgement), submission.application_form(judgement)]
    sheets.append(submission.statement(judgement))
    sheets += [sheet for sheet in (findings_sheet(judgement), additions_sheet(judgement)) if sheet.parts]
    tests = [run for run in judgement.runs if run.procedure != "declarations" and not run.damage]
    sheets += [run_sheet(run, judgement) for run in tests]
    sheets += _appendices(judgement)
    sheets.append(_message_sheet(judgement))
    sheets.append(equipment_sheet(judgement))
    sheets.append(events_sheet(judgement))
    sheets.append(traceability_sheet(judgement))
    sheets += annex_sheets(judgement)

    cover = summary.particulars(judgement)
    cover.append(("Overall verdict", judgement.verdict.upper()))
    cover += [("Scope", text) for text in judgement.requirements.table.heading.caveats]
    subject = units.subject_of(judgement.claim.with_damaged, judgement)
    return Document(subject, _caveats(judgement), sheets, cover, logo(judgement))
