"""A section for each test: its unit, dates, equipment, method, results and plots, and below them every burst."""

from collections.abc import Sequence

import numpy as np

from bench.judging.judgement import Judgement
from bench.judging.outcome import Listing, Plot
from bench.judging.result import Result, Verdict, combine
from bench.record.causes import in_words
from bench.record.stored_run import RunRecord
from bench.report import methods, results, units
from bench.report.additions import short_note_text
from bench.report.burst_table import burst_table
from bench.report.cells import Cell, Style
from bench.report.document import Sheet, printed_widths
from bench.report.equipment import equipment_of
from bench.report.evidence import evidence_of
from bench.report.run_plots import follows_a_course, run_plots
from bench.report.tables import key_to_marks
from bench.report.wording import distinct, listed
from bench.standards.rows import CONDITIONS
from bench.standards.words import option_words
from bench.steps import Point

_WIDTH = 15  # characters, of a usual column
_WIDE = {"message_hex": 42, "time_utc": 19, "step": 24, "notes": 40, "faults": 30, "anomalies": 40, "out_of_limits": 30}


def _spans(widths: Sequence[float], *shares: float) -> list[int]:
    """Returns how many whole columns come nearest to each of these shares of the page. Each gets at least one."""
    edges = np.cumsum(widths) / sum(widths)
    cuts = [0]
    for number, share in enumerate(np.cumsum(shares[:-1]), 1):
        nearest = int(np.abs(edges - share).argmin()) + 1
        earliest = cuts[-1] + 1
        latest = len(widths) - len(shares) + number
        cuts.append(min(max(nearest, earliest), latest))
    return [int(span) for span in np.diff([*cuts, len(widths)])]


def _antenna_range(run: RunRecord) -> str:
    if run.rack is None or run.rack.range is None or not run.steps_of(Point):
        return ""
    site = run.rack.range
    return (
        f"{site.distance_m:g} m; antenna factor {site.antenna_factor_db:g} dB/m; cable loss {site.cable_loss_db:g} dB"
    )


def _dates(run: RunRecord) -> str:
    if source := run.about.source:
        tested = run.beacon.test.date or "the date of the test is not stated"
        return f"{tested}; imported from {source.name} on {run.utc(0):%Y-%m-%d}"
    return f"{run.utc(0):%Y-%m-%d %H:%M} to {run.utc(run.last_s):%Y-%m-%d %H:%M} UTC"


def _room(run: RunRecord) -> str:
    test = run.beacon.test
    parts = []
    if test.room_c:
        parts.append(f"{test.room_c} °C")
    if test.humidity_pct:
        parts.append(f"{test.humidity_pct} % relative humidity")
    return ", ".join(parts)


def _outcome(run: RunRecord, judgement: Judgement) -> str:
    state = str(run.state)
    if run.reason:
        state += f" ({in_words(run.reason)})"
    parts = [state]
    if run.burst_count:
        parts.append(f"{run.burst_count} bursts")
    if run.blind_s and run.blind_s[1]:
        total_s, usual_s = run.blind_s
        parts.append(f"after each burst the rack needs {usual_s:.2f} s until it listens again ({total_s:.0f} s in all)")
    if run.name not in judgement.used:
        parts.append("NOT USED for the verdict")
    return "; ".join([*parts, *run.about.assumptions])


def _account(run: RunRecord, judgement: Judgement) -> str:
    account = judgement.account_of(run)
    if account is None:
        return ""
    due = f"{account.measured} measured, {account.missed} missed, {account.broken} broken, {account.lost} lost"
    return f"{due}. Other signals: {account.extra} extra, {account.foreign} foreign"


def _options(run: RunRecord) -> str:
    text = "; ".join(": ".join(option_words(key, value)) for key, value in run.options.items() if value is not None)
    without_brackets_and_quotes = text.translate(str.maketrans("", "", "[]'"))
    return without_brackets_and_quotes[:500]


def _particulars(run: RunRecord, judgement: Judgement) -> list[tuple[str, str]]:
    items = {item for item in judgement.items if run in judgement.runs_of(item)}
    state = units.state_of(run, judgement)
    notes = judgement.added.standing_notes.values()
    found = {
        "Unit": f"{units.unit_of(run, judgement)}, modification state {state}, ID {run.beacon.hex_id}",
        "Dates": _dates(run),
        "Engineer": units.engineer_of(run),
        "Location": run.beacon.test.location,
        "Room": _room(run),
        "Equipment": "; ".join(one.text for one in equipment_of(run)),
        "Method": methods.method_of(run),
        "Options": _options(run),
        "Range": _antenna_range(run),
        "Outcome": _outcome(run, judgement),
        "Due bursts": _account(run, judgement),
        "Notes": "\n".join(short_note_text(note) for note in notes if note.item in items),
    }
    return [(name, text) for name, text in found.items() if text]


def _extremes_text(result: Result) -> str:
    least = results.result_cell(result, result.min).text
    greatest = results.result_cell(result, result.max).text
    text = " to ".join(distinct([least, greatest]))
    if result.min is not None:
        text += f" {results.unit_of(result)}"
    return text.strip()


def _figures(group: list[Result]) -> list[str]:
    """Returns a line of text for each temperature, or one for all if they read the same."""
    texts = [_extremes_text(result) for result in group]
    temperatures = [CONDITIONS[result.condition] for result in group if result.condition]
    if not temperatures:
        return texts
    if len(group) > 1 and len(set(texts)) == 1:
        return [f"{texts[0]} at {', '.join(temperatures)}"]
    return [f"{temperature}: {text}" for temperature, text in zip(temperatures, texts, strict=True)]


def _result_line(group: list[Result]) -> list[Cell | str]:
    first = group[0]
    return [
        f"{first.item}: {results.label_of(first)}",
        listed([*_figures(group), results.comment_of(group)], "\n"),
        Cell(results.range_text(first, with_unit=True), Style.RESULT),
        results.verdict_cell(combine(result.verdict for result in group), first.sheet),
    ]


def _add_results(sheet: Sheet, run: RunRecord, judgement: Judgement, printed: Sequence[float]) -> None:
    own = [result for result in judgement.results if result.run is run and not result.declared]
    own = [result for result in own if result.verdict not in (Verdict.NOT_APPLICABLE, Verdict.OUT_OF_SCOPE)]
    if own:
        sheet.say("Results", Style.HEADING)
        lines = [_result_line(group) for group in results.grouped(own)]
        sheet.table(
            ("Item, and parameter", "Result", "Range", "Verdict"), lines, _spans(printed, 0.35, 0.35, 0.19, 0.11)
        )
        sheet.say(key_to_marks(judgement), Style.NOTE)
    elif run.name in judgement.used:
        sheet.say("Its results are in the appendices.")


def _add_evidence(sheet: Sheet, run: RunRecord, judgement: Judgement, printed: Sequence[float]) -> None:
    for exhibit in evidence_of(run, judgement.requirements_of(run)):
        if isinstance(exhibit, Plot):
            sheet.plot(exhibit)
        elif isinstance(exhibit, Listing):
            # Each column gets room for its longest text, within reason.
            lengths = [
                min(40, 6 + max(len(str(cell)) for cell in column)) for column in zip(*exhibit.rows, strict=True)
            ]
            if len(lengths) <= len(printed):
                sheet.say(exhibit.title, Style.HEADING)
                sheet.table(exhibit.header, exhibit.rows, _spans(printed, *np.divide(lengths, sum(lengths))))


def _is_submitted(run: RunRecord, judgement: Judgement) -> bool:
    """A run that serves only items outside the scope takes no pages."""
    items = {result.item for result in judgement.results if result.run is run and not result.declared}
    if not items and run.procedure in ("currents", "battery-current", "battery-discharge"):
        items = {"10"}
    return run.name in judgement.used and (not items or not items.isdisjoint(judgement.items_in_scope))


def run_sheet(run: RunRecord, judgement: Judgement) -> Sheet:
    requirements = judgement.requirements_of(run)
    bursts = None
    widths: Sequence[float] = [_WIDTH] * 9
    printed = widths
    if run.burst_count:
        bursts = burst_table(run, requirements)
        widths = [_WIDE.get(name, _WIDTH) for name in bursts.header] + [_WIDTH] * 10
        printed = printed_widths(widths)
    sheet = Sheet(
        name=results.sheet_name(run),
        title=f"{methods.title_of(run)} (run {units.number_of(run)})",
        widths=widths,
        subject=units.subject_of([run], judgement),
        submitted=_is_submitted(run, judgement),
    )
    sheet.table((), _particulars(run, judgement), _spans(printed, 0.12, 0.88))
    _add_results(sheet, run, judgement, printed)
    if bursts:
        if follows_a_course(run):
            sheet.parts.append(run_plots(run, requirements))
        _add_evidence(sheet, run, judgement, printed)
        sheet.parts.append(bursts)
    return sheet
