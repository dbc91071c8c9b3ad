"""Amendments, deviations, remarks and photographs, as the report shows them."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pydantic import JsonValue

from bench.counting import counted
from bench.errors import InputError
from bench.judging.judgement import Judgement
from bench.judging.result import Verdict
from bench.record import annexes, photos
from bench.record.additions import ANNEXES, PHOTOS, Additions, Amendment, Change, Note
from bench.report.cells import Style
from bench.report.document import Sheet
from bench.report.wording import listed
from bench.standards.rows import CONDITIONS

SHEET = "Amendments and notes"
_LONGEST_IN_A_TABLE = 600  # characters


def _text(value: JsonValue) -> str:
    if value is None:
        return "not given"
    if isinstance(value, str):
        return value
    return json.dumps(value)


def _old_values(change: Change) -> str:
    runs: dict[str, list[str]] = {}
    for name, old in change.old.items():
        runs.setdefault(_text(old), []).append(name.partition("-")[0])
    return "; ".join(f"{old} (run {', '.join(numbers)})" for old, numbers in runs.items())


def change_text(change: Change) -> str:
    return f"{change.key}: was {_old_values(change)}; is now {_text(change.new)}"


def _verdicts_by_label(judgement: Judgement, item: str) -> dict[str, Verdict]:
    found = {}
    for result in judgement.results:
        if result.item == item:
            temperature = CONDITIONS.get(result.condition or "")
            found[listed([result.label, result.variant, temperature], ", ")] = result.verdict
    return found


def _changed_rows(before: Judgement, after: Judgement, item: str) -> list[str]:
    """Returns a text for each way in which rows of an item have changed."""
    old = _verdicts_by_label(before, item)
    new = _verdicts_by_label(after, item)
    labels_by_change: dict[str, list[str]] = {}
    for label in old | new:
        was = old.get(label, Verdict.NOT_MEASURED)
        now = new.get(label, Verdict.NOT_MEASURED)
        if was != now:
            labels_by_change.setdefault(f"{was} → {now}", []).append(label)
    texts = []
    for change, labels in labels_by_change.items():
        if len(labels) < 4:
            texts.append(f"{'; '.join(labels)}: {change}")
        else:
            texts.append(f"{len(labels)} rows: {change}")
    return texts


def changed_verdicts(before: Judgement, after: Judgement) -> list[str]:
    """Returns a line for each item that has changed, or that has a row that has."""
    lines = []
    for item, now in after.items.items():
        was = before.items.get(item, Verdict.NOT_MEASURED)
        rows = _changed_rows(before, after, item)
        if was != now:
            line = f"Item {item}: {was} → {now}"
        elif rows:
            line = f"Item {item}: stays {now}"
        else:
            continue
        if rows:
            line += f" ({'. '.join(rows)})"
        lines.append(line)
    return lines


def note_text(note: Note) -> str:
    if note.deviation:
        opening = "Deviation"
    elif note.photo:
        opening = "Photograph"
    elif note.annex:
        opening = "Annex"
    else:
        opening = "Remark"
    if note.item:
        opening += f", item {note.item}"
    return f"{opening}: {note.text} ({note.by}, {note.utc[:10]})"


def short_note_text(note: Note) -> str:
    """A row of a workbook cannot be higher than about 30 lines, so a table has only the start of a long note."""
    if len(note.text) <= _LONGEST_IN_A_TABLE:
        return note_text(note)
    start = note.text[:_LONGEST_IN_A_TABLE]
    return note_text(replace(note, text=f"{start} … The whole text is under “{SHEET}”"))


def _add_amendment(sheet: Sheet, number: int, amendment: Amendment) -> None:
    sheet.say(f"Amendment {number}, by {amendment.by} on {amendment.utc[:10]}", Style.HEADING)
    sheet.say(f"Reason: {amendment.reason}")
    rows = [(change.key, _old_values(change), _text(change.new)) for change in amendment.changes]
    sheet.table(("Key", "Old value", "New value"), rows)
    for text in amendment.verdicts or ["It changed no verdict."]:
        sheet.say(text)


def _campaign_folder(judgement: Judgement) -> Path:
    return judgement.runs[0].folder.parent


def _add_notes(sheet: Sheet, title: str, notes: dict[int, Note], campaign: Path) -> None:
    if notes:
        sheet.say(title, Style.HEADING)
    for number, note in notes.items():
        if note.photo:
            try:
                sheet.parts.append(photos.shown(campaign / PHOTOS / Path(note.photo).name))
            except InputError:
                sheet.say(f"THE PHOTOGRAPH {note.photo} IS MISSING from the campaign's folder.")
        sheet.say(f"Note {number}. {note_text(note)}")


def _add_withdrawals(sheet: Sheet, added: Additions) -> None:
    if added.withdrawals:
        sheet.say("Withdrawn notes", Style.HEADING)
    notes = dict(enumerate(added.notes, 1))
    for withdrawal in added.withdrawals:
        who = f"Note {withdrawal.note} was withdrawn by {withdrawal.by} on {withdrawal.utc[:10]}"
        sheet.say(listed([who, withdrawal.reason], ": "))
        if note := notes.get(withdrawal.note):
            sheet.say(f"It read: {note_text(note)}", Style.NOTE)


def additions_sheet(judgement: Judgement) -> Sheet:
    """Returns the sheet, which has no parts if nothing was added."""
    sheet = Sheet(SHEET, SHEET, (30, 52, 52))
    for number, amendment in enumerate(judgement.added.amendments, 1):
        _add_amendment(sheet, number, amendment)
    deviations = {}
    remarks = {}
    for number, note in judgement.added.standing_notes.items():
        if note.deviation:
            deviations[number] = note
        elif not (note.is_logo or note.annex):
            remarks[number] = note
    _add_notes(sheet, "Deviations from the procedure", deviations, _campaign_folder(judgement))
    _add_notes(sheet, "Remarks and photographs", remarks, _campaign_folder(judgement))
    _add_withdrawals(sheet, judgement.added)
    return sheet


def logo(judgement: Judgement) -> photos.Photo | None:
    """Returns the latest logo that can still be read."""
    for note in reversed(judgement.added.standing_notes.values()):
        if note.is_logo and note.photo:
            with suppress(InputError):
                return photos.shown(_campaign_folder(judgement) / PHOTOS / Path(note.photo).name)
    return None


def annex_sheets(judgement: Judgement) -> list[Sheet]:
    """Only the PDF has an annex's own pages."""
    sheets: list[Sheet] = []
    for number, note in judgement.added.standing_notes.items():
        if note.annex is None:
            continue
        name = f"Annex {len(sheets) + 1}"
        sheet = Sheet(name, f"{name}: {note.text[:200]}", (134,))
        sheet.say(f"Note {number}. {note_text(note)}")
        sheets.append(sheet)
        try:
            annex = annexes.read(_campaign_folder(judgement) / ANNEXES / Path(note.annex).name)
        except InputError:
            sheet.say(f"THE FILE {note.annex} IS MISSING from the campaign's folder.", Style.CAUTION)
            continue
        sheet.say(
            f"It has {counted(annex.pages, 'page')}. The PDF has the annex here. SHA-256 {annex.sha256}.", Style.NOTE
        )
        sheet.parts.append(annex)
    return sheets
