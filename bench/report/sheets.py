"""The sheets behind the tables (appendices, the message, events, traceability), and the whole document."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

from bench.judging.judgement import Judgement
from bench.judging.outcome import Listing, Plot
from bench.judging.result import Result
from bench.message.decode import decode
from bench.record.causes import in_words
from bench.record.stored_run import RunRecord
from bench.report import equipment, plots, summary, tables, units
from bench.report.additions import additions_sheet
from bench.report.document import Cell, Document, Sheet, range_of
from bench.report.runs import run_sheet
from bench.standards.words import setting_words

SIMULATED = "SIMULATED: these results come from a simulated rack or simulated data, and are no evidence of any beacon."
PRE_COMPLIANCE = "PRE-COMPLIANCE: the rack had no traceable scale of frequency or of power. This is no type approval."
_MOST_EVENTS = 2000


def _figure(value: Any, column: Sequence[Any] = ()) -> Cell:
    """With as many decimals as its column needs, unless the column mixes sizes."""
    if not isinstance(value, float):
        return Cell(value, "result")
    decimals = max(
        (len(f"{one:.9f}".rstrip("0").partition(".")[2]) for one in column if isinstance(one, float)), default=0
    )
    mixed = any(isinstance(one, float) and 0 < abs(one) < 1e-3 for one in column)
    return Cell(
        value,
        "result",
        "0.00E+00" if 0 < abs(value) < 1e-5 else "0." + "0" * decimals if decimals and not mixed else "",
    )


def _appendix(name: str, parts: list[Listing | Plot | str]) -> Sheet:
    listings = [part for part in parts if isinstance(part, Listing)]
    count = max((len(listing.header) for listing in listings), default=1)
    widths = [10.0] * count
    for listing in listings:
        for index, head in enumerate(listing.header):
            texts = [Cell(row[index]).text for row in listing.rows] + head.split()
            widths[index] = max(widths[index], min(44, 1.2 * max(map(len, texts), default=0) + 2))
    widths = [width * max(1, 135 / sum(widths)) for width in widths]
    sheet = Sheet(name, name, widths, landscape=sum(widths) > 160)
    for part in parts:
        if isinstance(part, Plot):
            sheet.plot(part)
        elif isinstance(part, str):
            sheet.say(part)
        else:
            sheet.say(part.title, "heading")
            columns = list(zip(*part.rows, strict=True))
            rows = [[_figure(*pair) for pair in zip(row, columns, strict=True)] for row in part.rows]
            for r, c in part.bad:
                rows[r][c] = Cell(rows[r][c].value, "fail", rows[r][c].format)
            sheet.table(part.header, rows)
    return sheet


def _message(judgement: Judgement) -> Sheet:
    sheet = Sheet("Message", "A burst and its message", (12, 36, 60, 36))
    for run in sorted(
        judgement.claim.runs,
        key=lambda run: (run.name not in judgement.used, run.procedure != "constant-temperature"),
    ):
        sent = Counter(run.bursts["message_hex"].dropna())
        if sent:
            text, count = sent.most_common(1)[0]
            sheet.say(f"{text}, ID {decode(text).hex_id}: {count} of the {run.burst_count} bursts of {run.name}.")
            sheet.table(("Bits", "Field", "Sent", "Meaning"), decode(text).table())
            for remark in (*decode(text).errors, *decode(text).remarks):
                sheet.say(remark)
            sheet.parts.append(plots.burst_plots(run))
            return sheet
    sheet.say("No run holds a message.")
    return sheet


def _events(judgement: Judgement) -> Sheet:
    sheet = Sheet("Events", "Gaps, overrides and events", (24, 19, 19, 9, 48))

    def at(run: RunRecord, run_s: float) -> str:
        return f"{run_s / 3600:.3f} h" if run.imported else f"{run.utc(run_s):%Y-%m-%d %H:%M:%S}"

    gaps = [
        (run.name, at(run, g.start_s), at(run, g.end_s), round(g.end_s - g.start_s), g.cause)
        for run, g in judgement.gaps
    ]
    noted = [(run.name, f.level, f.text) for run in judgement.runs for f in run.about.findings if f.level != "note"]
    events = []
    for run in judgement.runs:
        own = [(event.run_s, " → ".join(filter(None, (event.prompt, in_words(event.text))))) for event in run.events()]
        for one in run.states:
            if not one.state.is_active and not run.imported:
                own.append((one.run_s, f"{one.state}: {in_words(one.reason)}".rstrip(": ")))
        events += [(run.name, at(run, run_s), text) for run_s, text in sorted(own, key=lambda one: one[0])]
    for title, header, rows, spans in (
        ("Gaps", ("Run", "From (UTC)", "To", "Seconds", "Cause"), gaps, (1, 1, 1, 1, 1)),
        ("Overrides and warnings", ("Run", "Kind", "Text"), noted, (1, 1, 3)),
        ("Events", ("Run", "Time (UTC)", "Event"), events, (1, 1, 3)),
    ):
        sheet.say(title if rows else f"{title}: none", "heading")
        if rows:
            sheet.table(header, rows[:_MOST_EVENTS], spans)
        if len(rows) > _MOST_EVENTS:
            sheet.say(f"{len(rows) - _MOST_EVENTS} more are in the records.")
    return sheet


def _range(row: Result) -> str:
    assert row.limit
    return f"{range_of(row.limit, row.quantity)} {tables.unit_of(row)}".strip()


def _trace(judgement: Judgement) -> Sheet:
    edition = judgement.requirements.edition
    sheet = Sheet("Traceability", "Records, software and limits", (38, 22, 10, 66))
    limits_hash = hashlib.sha256(judgement.requirements.limit_file.model_dump_json().encode()).hexdigest()
    sheet.say(f"Written by t007-bench {version('t007-bench')}. Limit set {edition.name}, SHA-256 {limits_hash}.")
    rows = []
    for run in judgement.runs:
        source = run.about.source
        made = f"imported from {source.name}, SHA-256 {source.sha256}" if source else ""
        state = run.state + (f": {in_words(run.reason)}" if run.reason else "")
        unit = f"serial {run.beacon.serial}, state {run.beacon.modification_state}"
        origin = f"{unit}; t007-bench {run.about.software}; edition {run.edition.name}"
        about = f"{run.digest}\n{origin}\n{made}"
        rows.append((run.name, state, "used" if run.name in judgement.used else "not used", about.strip()))
    sheet.table(("Run", "State", "Use", "SHA-256 of the record's content"), rows)
    sheet.say("Limits applied", "heading")
    applied = {
        (row.label, _range(row), row.limit.basis, row.limit.clause): 0
        for row in judgement.results
        if row.limit and row.run
    }
    sheet.table(("Quantity", "Range", "Basis", "Clause"), list(applied))
    sheet.say("Durations, tolerances and rules", "heading")
    sheet.table(
        ("Setting", "Value", "Basis", "Clause"),
        [(*setting_words(key, one.value), one.basis, one.clause) for key, one in edition.settings.items()],
    )
    return sheet


def build(judgement: Judgement) -> Document:
    sheets = [
        summary.summary(judgement),
        tables.table_f1(judgement),
        *([] if judgement.requirements.table.heading else [tables.table_c2(judgement)]),
        *additions_sheet(judgement),
        *(run_sheet(run, judgement) for run in judgement.runs if run.procedure != "declarations"),
        *(_appendix(name, parts) for name, parts in sorted(judgement.appendices.items())),
        _message(judgement),
        equipment.equipment(judgement),
        _events(judgement),
        _trace(judgement),
    ]
    subject = units.subject_of(judgement.claim.runs, judgement)
    cover = [*summary.particulars(judgement), ("Overall verdict", judgement.verdict.upper())]
    if heading := judgement.requirements.table.heading:
        cover.append(("Scope", heading.caveat))
    banners = [SIMULATED] if judgement.simulated else []
    if judgement.pre_compliance:
        banners.append(PRE_COMPLIANCE)
    return Document(subject, " ".join(banners), sheets, cover)
