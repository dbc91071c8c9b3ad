"""A section for each test: its unit, dates, equipment, method, results and plots, and below them every burst."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bench.judging.judgement import Judgement
from bench.judging.marks import Standing, marks_of
from bench.judging.result import Result, Verdict, combine
from bench.record.causes import in_words
from bench.record.stored_run import RunRecord
from bench.report import methods, plots, tables, units
from bench.report.additions import note_text
from bench.report.document import Bulk, Cell, Sheet
from bench.standards.rows import CONDITIONS
from bench.standards.words import spelt
from bench.steps import Point

_HIDDEN = ("generation", "run_s", "series", "window_start_s", "time_error_s", "stamp_s", "fault_codes", "loss_codes")
_REMARKS = {Standing.FAILS: "", Standing.EXEMPT: " (excused)", Standing.IN_DOUBT: " (in doubt)"}
_STYLES = {Standing.FAILS: "fail", Standing.EXEMPT: "excused", Standing.IN_DOUBT: "excused"}
_WIDE = {"message_hex": 42, "time_utc": 19, "step": 24, "notes": 40, "faults": 30, "out_of_limits": 30}


def _column(values: "pd.Series[Any]") -> list[Any]:
    """Rounded so that a plain cell shows sensible digits: a format on each would double the time to write."""
    name = str(values.name)
    if name == "time_utc":
        values = values.dt.strftime("%Y-%m-%d %H:%M:%S")
    elif name in ("short_term", "slope_per_min", "residual"):
        values = values.map(lambda value: float(f"{value:.2e}"))
    elif values.dtype == float:
        values = values.round(4 if name.endswith(("_rad", "symmetry", "_chips")) else 1 if name.endswith("_us") else 3)
    return list(values.astype(object).where(values.notna(), None))


def _bursts(run: RunRecord, judgement: Judgement) -> Bulk:
    bursts = run.bursts
    names = [str(name) for name in bursts if name not in _HIDDEN and bursts[name].notna().any()]
    by_burst = marks_of(run, judgement.requirements_of(run))
    marks: dict[int, dict[int, str]] = {}
    remarks: list[str | None] = []
    for place, number in enumerate(bursts["burst"]):
        own = by_burst.get(number, [])
        remarks.append(", ".join(mark.quantity + _REMARKS[mark.standing] for mark in own) or None)
        for mark in own:
            if mark.quantity in names:
                marks.setdefault(place, {})[names.index(mark.quantity)] = _STYLES[mark.standing]
    columns = [*(_column(bursts[name]) for name in names), remarks]
    formats = ["0.000" if name.endswith("_hz") else "" for name in names]
    return Bulk([*names, "out_of_limits"], [*formats, ""], [list(row) for row in zip(*columns, strict=True)], marks)


def _spans(widths: Sequence[float], *shares: float) -> list[int]:
    """Whole columns, as near to these shares of the page as they come."""
    edges, cuts = np.cumsum(widths) / sum(widths), [0]
    for number, share in enumerate(np.cumsum(shares[:-1]), 1):
        nearest = int(np.abs(edges - share).argmin()) + 1
        cuts.append(min(max(nearest, cuts[-1] + 1), len(widths) - len(shares) + number))
    return [int(span) for span in np.diff([*cuts, len(widths)])]


def _range(run: RunRecord) -> str:
    if run.rack is None or (site := run.rack.range) is None or not run.steps_of(Point):
        return ""
    return (
        f"{site.distance_m:g} m; antenna factor {site.antenna_factor_db:g} dB/m; cable loss {site.cable_loss_db:g} dB"
    )


def _particulars(run: RunRecord, judgement: Judgement) -> list[tuple[str, str]]:
    when = f"{run.utc(0):%Y-%m-%d %H:%M} to {run.utc(run.last_s):%Y-%m-%d %H:%M} UTC"
    if source := run.about.source:
        when = f"imported from {source.name} on {run.utc(0):%Y-%m-%d}"
    course = [run.state + (f" ({in_words(run.reason)})" if run.reason else "")]
    if run.burst_count:
        course.append(f"{run.burst_count} bursts")
    if run.blind_s:
        course.append(f"blind for {run.blind_s[1]:.2f} s after a usual burst, and {run.blind_s[0]:.0f} s in all")
    if run.name not in judgement.used:
        course.append("NOT USED for the verdict")
    options = [f"{key} = {value}" for key, value in run.options.items() if value is not None]
    items = {item for item in judgement.items if run in judgement.runs_of(item)}
    found = [
        (
            "Unit",
            f"serial {run.beacon.serial}, modification state {units.state_of(run, judgement)}, ID {run.beacon.hex_id}",
        ),
        ("Dates", when),
        ("Equipment", "; ".join(f"{spelt(role)}: {unit.text}" for role, unit in run.equipment.items())),
        ("Method", methods.method_of(run)),
        ("Options", "; ".join(options).translate(dict.fromkeys(map(ord, "[]'")))[:500]),
        ("Range", _range(run)),
        ("Course", "; ".join([*course, *run.about.assumptions])),
        ("Notes", "\n".join(note_text(note) for note in judgement.added.notes if note.item in items)),
    ]
    return [(name, text) for name, text in found if text]


def _result(rows: list[Result]) -> list[Cell | str]:
    lines = []
    for row in rows:
        ends = dict.fromkeys(tables.result_cell(row, end).text for end in (row.min, row.max))
        unit = tables.unit_of(row) if row.min is not None else ""
        where = f"{CONDITIONS[row.condition]}: " if row.condition else ""
        lines.append(f"{where}{' to '.join(ends)} {unit}".strip())
    results = [line.partition(": ")[2] for line in lines]
    if len(rows) > 1 and len(set(results)) == 1:
        lines = [f"{results[0]} at {', '.join(CONDITIONS[row.condition or ''] for row in rows)}"]
    text = "\n".join(filter(None, (*lines, tables.comment_of(rows))))
    verdict = tables.verdict_cell(combine(row.verdict for row in rows), rows[0].sheet)
    label = tables.label_of(rows[0])
    return [f"{rows[0].item}: {label}", text, Cell(tables.range_text(rows[0], unit=True), "result"), verdict]


def run_sheet(run: RunRecord, judgement: Judgement) -> Sheet:
    table = _bursts(run, judgement) if run.burst_count else None
    widths = [*(_WIDE.get(name, 15) for name in table.header), *[15] * 10] if table else [15] * 9
    sheet = Sheet(tables.sheet_name(run), f"{methods.title_of(run)} (run {run.name.partition('-')[0]})", widths)
    sheet.subject, sheet.submitted = units.subject_of([run], judgement), run.name in judgement.used
    sheet.parts += [table] if table else []
    printed, bulk, sheet.parts = sheet.printed_widths, sheet.parts, []
    sheet.table((), _particulars(run, judgement), _spans(printed, 0.12, 0.88))
    own = [
        row
        for row in judgement.results
        if row.run is run and not row.declared and row.verdict != Verdict.NOT_APPLICABLE
    ]
    if own:
        sheet.say("Results", "heading")
        header = ("Item, and parameter", "Result", "Range", "Verdict")
        sheet.table(header, [_result(rows) for rows in tables.grouped(own)], _spans(printed, 0.35, 0.35, 0.19, 0.11))
        sheet.say(tables.MARKS, "note")
    elif run.name in judgement.used:
        sheet.say("Its results are in the appendices.")
    if table and plots.follows_a_course(run):
        sheet.parts.append(plots.run_plots(run, judgement.requirements_of(run)))
    sheet.parts += bulk
    return sheet
