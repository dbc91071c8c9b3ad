"""The sheets behind the tables: runs, appendices, the message, equipment, events, and traceability."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from bench.analysis.stability import STABILITY
from bench.families.requirements import Requirements
from bench.message.decode import decode
from bench.record.stored_run import BY_HAND_S, RunRecord
from bench.report import equipment, plots, summary, tables
from bench.report.document import Bulk, Cell, Document, Sheet, range_of
from bench.rules.bursts import rule_bursts
from bench.rules.ruling import ITEMS, Ruling, Terms
from bench.steps import Aim, Measure
from bench.verdict import evidence
from bench.verdict.judgement import Judgement
from bench.verdict.profiles import profile_of
from bench.verdict.rows import Listing, Plot

SIMULATED = "SIMULATED: these results come from a simulated rack or simulated data, and are no evidence of any beacon."
PRE_COMPLIANCE = "PRE-COMPLIANCE: the rack had no traceable scale of frequency or of power. This is no type approval."
_HIDDEN = ("run_s", "series", "window_start_s", "time_error_s", "stamp_s")
_MOST_EVENTS = 2000


def _column(values: "pd.Series[Any]") -> list[Any]:
    """Rounded so that a plain cell shows sensible digits: a format on each would double the time to write."""
    name = str(values.name)
    if name == "time_utc":
        values = values.dt.strftime("%Y-%m-%d %H:%M:%S")
    elif name in ("short_term", "slope_per_min", "residual"):
        values = values.map(lambda value: float(f"{value:.2e}"))
    elif values.dtype == float:
        values = values.round(4 if name.endswith(("_rad", "symmetry")) else 1 if name.endswith("_us") else 3)
    return list(values.astype(object).where(values.notna(), None))


def _rulings(run: RunRecord, requirements: Requirements) -> dict[str, Ruling]:
    """For the run's distress bursts."""
    if run.procedure in ITEMS:
        return profile_of(run, requirements).rulings
    bursts, constant = run.bursts[run.distress], run.procedure == "constant-temperature"
    rulings = rule_bursts(
        evidence.table_of(bursts), requirements, Terms(switch_error_s=BY_HAND_S, any_coding=not constant)
    )
    for name in STABILITY if constant or run.about.own else ():
        values = bursts[name].to_numpy(float)
        rulings[name] = Ruling(values, requirements.limits[name].outside(values), np.zeros(len(values), bool))
    warming = run.during(*run.taken(Measure, Aim.WARM_UP))[run.distress] & bursts["on_at_least_ms"].isna().to_numpy()
    for name in rulings.keys() - {"first_burst_s", "message_hex", "message length"}:
        rulings[name].excused = rulings[name].excused | warming
    return rulings


def _bursts(run: RunRecord, judgement: Judgement) -> Bulk:
    bursts, places = run.bursts, np.flatnonzero(run.distress)
    names = [str(name) for name in bursts if name not in _HIDDEN and bursts[name].notna().any()]
    marks: dict[int, dict[int, str]] = {}
    remarks: list[str | None] = [None] * len(bursts)
    for name, ruling in _rulings(run, judgement.rules(run)).items():
        fails = ruling.fails
        for index in np.flatnonzero(ruling.outside).tolist():
            place = int(places[index])
            if name in names:
                marks.setdefault(place, {})[names.index(name)] = "fail" if fails[index] else "excused"
            remark = name if fails[index] else f"{name} ({'excused' if ruling.excused[index] else 'in doubt'})"
            remarks[place] = ", ".join(filter(None, (remarks[place], remark)))
    columns = [*(_column(bursts[name]) for name in names), remarks]
    formats = ["0.000" if name.endswith("_hz") else "" for name in names]
    return Bulk([*names, "out_of_limits"], [*formats, ""], [list(row) for row in zip(*columns, strict=True)], marks)


def _run_sheet(run: RunRecord, judgement: Judgement) -> Sheet:
    table = _bursts(run, judgement)
    wide = {"message_hex": 42, "time_utc": 19, "step": 24, "notes": 40, "faults": 30, "out_of_limits": 30}
    widths = [wide.get(name, 15) for name in table.header]
    sheet = Sheet(tables.sheet_name(run), f"Run {run.name}", [*widths, *[15] * 10])
    origin = (
        f"Imported from {run.about.source.name}" if run.about.source else f"Started {run.utc(0):%Y-%m-%d %H:%M} UTC"
    )
    use = "" if run.name in judgement.findings.used else " NOT USED for the verdict."
    notes = "".join(f" Note: {text}." for text in run.about.assumptions)
    if run.blind_s:
        notes += f" Blind time: {run.blind_s[1]:.3f} s after a usual burst, and {run.blind_s[0]:.1f} s in all."
    sheet.say(f"{origin}; {run.state}; {run.burst_count} bursts, listed below the plots.{use}{notes}")
    sheet.parts += [plots.run_plots(run, judgement.rules(run)), table]
    return sheet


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
        key=lambda run: (run.name not in judgement.findings.used, run.procedure != "constant-temperature"),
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
        own = [(event.run_s, " → ".join(filter(None, (event.prompt, event.text)))) for event in run.events()]
        for one in run.states:
            if one.state not in ("running", "waiting") and not run.imported:
                own.append((one.run_s, f"{one.state}: {one.reason}".rstrip(": ")))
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


def _trace(judgement: Judgement) -> Sheet:
    edition = judgement.requirements.edition
    sheet = Sheet("Traceability", "Records, software and limits", (24, 20, 10, 72))
    limits_hash = hashlib.sha256(edition.model_dump_json().encode()).hexdigest()
    sheet.say(f"Written by t007-bench {version('t007-bench')}. Limit set {edition.name}, SHA-256 {limits_hash}.")
    rows = []
    for run in judgement.runs:
        source = run.about.source
        made = f"imported from {source.name}, SHA-256 {source.sha256}" if source else ""
        state = run.state + (f": {run.reason}" if run.reason else "")
        origin = f"serial {run.beacon.serial}; t007-bench {run.about.software}; edition {run.edition.name}"
        about = f"{run.digest}\n{origin}\n{made}"
        rows.append((run.name, state, "used" if run.name in judgement.findings.used else "not used", about.strip()))
    sheet.table(("Run", "State", "Use", "SHA-256 of the record's content"), rows)
    sheet.say("Limits applied", "heading")
    applied = {
        (row.quantity, range_of(row.limit, row.quantity), row.limit.basis, row.limit.clause): 0
        for row in judgement.rows
        if row.limit and row.run
    }
    sheet.table(("Quantity", "Range", "Basis", "Clause"), list(applied))
    sheet.say("Durations, tolerances and rules", "heading")
    sheet.table(
        ("Setting", "Value", "Basis", "Clause"),
        [(k, f"{s.value:g}", s.basis, s.clause) for k, s in edition.settings.items()],
    )
    return sheet


def build(judgement: Judgement) -> Document:
    beacon = judgement.requirements.beacon
    sheets = [
        summary.summary(judgement),
        tables.table_f1(judgement),
        tables.table_c2(judgement),
        *(_appendix(name, parts) for name, parts in sorted(judgement.findings.appendices.items())),
        _message(judgement),
        *(_run_sheet(run, judgement) for run in judgement.runs if run.burst_count),
        equipment.equipment(judgement),
        _events(judgement),
        _trace(judgement),
    ]
    subject = f"Model {beacon.model}, serial {beacon.serial}, made by {beacon.manufacturer}"
    banners = [SIMULATED] if judgement.simulated else []
    if judgement.pre_compliance:
        banners.append(PRE_COMPLIANCE)
    return Document(subject, " ".join(banners), sheets)
