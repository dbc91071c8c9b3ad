"""Amendments, deviations, remarks and photographs, as the report shows them."""

import json
from pathlib import Path

from pydantic import JsonValue

from bench.errors import InputError
from bench.judging.judgement import Judgement
from bench.judging.result import Verdict
from bench.record import photos
from bench.record.additions import PHOTOS, Change, Note
from bench.report.document import Sheet
from bench.standards.rows import CONDITIONS

SHEET = "Amendments and notes"


def _text(value: JsonValue) -> str:
    return "not given" if value is None else value if isinstance(value, str) else json.dumps(value)


def _old_values(change: Change) -> str:
    runs: dict[str, list[str]] = {}
    for name, old in change.old.items():
        runs.setdefault(_text(old), []).append(name.partition("-")[0])
    return "; ".join(f"{old} (run {', '.join(numbers)})" for old, numbers in runs.items())


def change_text(change: Change) -> str:
    return f"{change.key}: was {_old_values(change)}; is now {_text(change.new)}"


def changed_verdicts(before: Judgement, after: Judgement) -> list[str]:
    """Each item that has changed, or has a row that has."""

    def rows_of(judgement: Judgement, item: str) -> dict[str, str]:
        return {
            ", ".join(filter(None, (row.label, row.variant, CONDITIONS.get(row.condition or "")))): row.verdict
            for row in judgement.results
            if row.item == item
        }

    found = []
    for item in after.items:
        old, new = rows_of(before, item), rows_of(after, item)
        moved: dict[str, list[str]] = {}
        for name in old | new:
            if (was := old.get(name, Verdict.NOT_MEASURED)) != (now := new.get(name, Verdict.NOT_MEASURED)):
                moved.setdefault(f"{was} → {now}", []).append(name)
        rows = [
            f"{'; '.join(names) if len(names) < 4 else f'{len(names)} rows'}: {how}" for how, names in moved.items()
        ]
        was, now = before.items.get(item, Verdict.NOT_MEASURED), after.items[item]
        if rows or was != now:
            how = f"stays {now}" if was == now else f"{was} → {now}"
            found.append(f"Item {item}: {how}" + (f" ({'. '.join(rows)})" if rows else ""))
    return found


def note_text(note: Note) -> str:
    kind = "Deviation" if note.deviation else "Photograph" if note.photo else "Remark"
    return f"{kind}{f', item {note.item}' if note.item else ''}: {note.text} ({note.by}, {note.utc[:10]})"


def additions_sheet(judgement: Judgement) -> list[Sheet]:
    """None if nothing was added."""
    added, sheet = judgement.added, Sheet(SHEET, SHEET, (30, 52, 52))
    for number, amendment in enumerate(added.amendments, 1):
        sheet.say(f"Amendment {number}, by {amendment.by} on {amendment.utc[:10]}", "heading")
        sheet.say(f"Reason: {amendment.reason}")
        sheet.table(
            ("Key", "Old value", "New value"), [(c.key, _old_values(c), _text(c.new)) for c in amendment.changes]
        )
        for text in amendment.verdicts or ["It changed no verdict."]:
            sheet.say(text)
    for title, deviation in (("Deviations from the procedure", True), ("Remarks and photographs", False)):
        notes = [note for note in added.notes if note.deviation == deviation]
        if notes:
            sheet.say(title, "heading")
        for note in notes:
            if note.photo:
                try:
                    sheet.parts.append(photos.shown(judgement.runs[0].folder.parent / PHOTOS / Path(note.photo).name))
                except InputError:
                    sheet.say(f"THE PHOTOGRAPH {note.photo} IS MISSING from the campaign's folder.")
            sheet.say(note_text(note))
    return [sheet] if sheet.parts else []
