"""Table F.1 and Table C2."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bench.judging.judgement import Judgement
from bench.judging.result import Result, Verdict, combine
from bench.report import units
from bench.report.additions import short_note_text
from bench.report.cells import Cell, Style
from bench.report.document import Sheet, Table
from bench.report.results import (
    comment_of,
    evidence_sheet,
    grouped,
    label_of,
    linked_cell,
    range_text,
    results_of,
    unit_of,
    verdict_cell,
)
from bench.standards.rows import CONDITIONS

DECISION_RULE = (
    "Decision rule: a result is checked against its limit as measured, and the measurement uncertainty neither widens "
    "nor narrows the limit. A result that lies within that uncertainty of its limit, on either side, is flagged "
    "marginal. The one exception: a repetition period or first-burst delay that misses by less than the bench's "
    "timing error does not fail."
)
_NOTES = (
    "✗ and a heavy frame mark a failure; ? incomplete evidence; (m) marginal.",
    "A verdict links to its evidence, and a figure to its burst.",
    "‡ The limit is the laboratory's or this bench's own.",
    DECISION_RULE,
)
_UNCONFIRMED = "† The limit is unconfirmed, since it was not read in the standard: check it before signing."
_MARKS = "✗ failed; ? incomplete; (m) marginal; ‡ the laboratory's or the bench's own limit"
# The 1998 table gives both extremes of these, on lines of their own.
_BOTH_ENDS = {
    "3.period_s": ("shortest", "longest"),
    "3.bit_rate_bps": ("lowest", "highest"),
    "3.preamble_ms": ("shortest", "longest"),
}


@dataclass(frozen=True)
class _Layout:
    """What differs between the two tables."""

    name: str
    note: str
    submitted: bool
    result_heads: tuple[str, ...]  # over results that have no temperature. Each takes three columns
    column_width: float
    lines: Callable[[list[Result], Judgement], list[list[Cell]]]  # the lines of one group of results
    only_if_failed: tuple[str, ...] = ()  # the items that the table lacks

    @property
    def columns(self) -> int:
        """The number of columns for results."""
        return 3 * len(self.result_heads)


def _line(group: list[Result], cells: list[Cell], suffix: str = "") -> list[Cell]:
    """Returns a whole line of the table, round the cells of its results."""
    measured = [result for result in group if result.run]
    first = (measured or group)[0]
    return [
        Cell(None, Style.LABEL),
        Cell(label_of(first) + suffix, Style.LABEL),
        Cell(range_text(first), Style.RESULT),
        Cell(unit_of(first), Style.RESULT),
        *cells,
        verdict_cell(combine(result.verdict for result in group), evidence_sheet(first)),
        Cell(comment_of(group), Style.LABEL),
    ]


def _lines_of_f1(group: list[Result], judgement: Judgement) -> list[list[Cell]]:
    """Each result shows both its extremes, or one figure if they read the same."""
    span = 6 // len(group)
    cells = []
    for result in group:
        least = linked_cell(result, result.min, span // 2)
        greatest = linked_cell(result, result.max, span // 2)
        if least.text == greatest.text:
            cells.append(linked_cell(result, result.worst, span))
        else:
            cells += [least, greatest]
    return [_line(group, cells)]


def _holds_its_item_back(group: list[Result], judgement: Judgement) -> bool:
    if judgement.items[group[0].item] == Verdict.NOT_MEASURED:
        return False
    return combine(result.verdict for result in group) not in (Verdict.PASS, Verdict.NOT_APPLICABLE)


def _lines_of_c2(group: list[Result], judgement: Judgement) -> list[list[Cell]]:
    """A row that the 1998 table lacks is shown only where it holds an item back."""
    first = group[0]
    if first.row and not first.row.in_c2 and not _holds_its_item_back(group, judgement):
        return []
    span = 3 // len(group)
    if first.id not in _BOTH_ENDS:
        return [_line(group, [linked_cell(result, result.worst, span) for result in group])]
    least, greatest = _BOTH_ENDS[first.id]
    return [
        _line(group, [linked_cell(result, result.min, span) for result in group], f", {least}"),
        _line(group, [linked_cell(result, result.max, span) for result in group], f", {greatest}"),
    ]


def _temperature_heads(judgement: Judgement, span: int) -> list[Cell]:
    cells = []
    for condition, text in CONDITIONS.items():
        if condition in judgement.temperatures:
            text += f" {judgement.temperatures[condition]:+.1f} °C"
        cells.append(Cell(text, Style.HEAD, span=span))
    return cells


def _item_line(item: str, judgement: Judgement, layout: _Layout) -> list[Cell]:
    """Returns the line that opens an item, with its title and its verdict."""
    results = results_of(item, judgement)
    number = int(item) if item.isdigit() else None
    heads = [Cell(text, Style.HEAD, span=3) for text in layout.result_heads]
    remark = None
    if not results:
        remark = "not in this edition"
    elif results[0].condition:
        heads = _temperature_heads(judgement, layout.columns // 3)
    return [
        Cell(number, Style.ITEM),
        Cell(judgement.title_of(item), Style.ITEM, span=3),
        *heads,
        verdict_cell(judgement.items[item]),
        Cell(remark, Style.ITEM),
    ]


def _remark_line(text: str, is_caution: bool, layout: _Layout) -> list[Cell]:
    style = Style.CAUTION if is_caution else Style.LABEL
    return [Cell(None, Style.LABEL), Cell(text, style, span=layout.columns + 5)]


def _lines_of_item(item: str, judgement: Judgement, layout: _Layout) -> list[list[Cell]]:
    lines = [_item_line(item, judgement, layout)]
    if runs := judgement.runs_of(item):
        tested_on = f"Tested on {units.tested_on(runs, judgement)}"
        lines.append(_remark_line(tested_on, units.in_earlier_state(item, judgement), layout))
    for note in judgement.added.standing_notes.values():
        if note.item == item:
            lines.append(_remark_line(short_note_text(note), note.deviation, layout))
    for group in grouped(results_of(item, judgement)):
        lines += layout.lines(group, judgement)
    return lines


def _has_an_unconfirmed_limit(judgement: Judgement) -> bool:
    shown = [result for result in judgement.results if result.item in judgement.items_in_scope]
    return any(result.limit and result.limit.basis == "recalled" for result in shown)


def key_to_marks(judgement: Judgement) -> str:
    if _has_an_unconfirmed_limit(judgement):
        return f"{_MARKS}; † an unconfirmed limit."
    return f"{_MARKS}."


def _table(judgement: Judgement, layout: _Layout) -> Sheet:
    header = [Cell(text, Style.HEAD) for text in ("Item", "Parameter", "Range of specification", "Unit")]
    header.append(Cell("Test results", Style.HEAD, span=layout.columns))
    header += [Cell("Verdict", Style.HEAD), Cell("Comments", Style.HEAD)]
    body: list[list[Cell]] = []
    breaks = []
    for item, verdict in judgement.items_in_scope.items():
        if item in layout.only_if_failed and verdict != Verdict.FAIL:
            continue
        breaks.append(len(body))
        body += _lines_of_item(item, judgement, layout)

    result_widths = [layout.column_width] * layout.columns
    sheet = Sheet(
        name=layout.name,
        title=f"{layout.name}: summary of 406 MHz beacon test results",
        widths=(6, 40, 20, 9, *result_widths, 13, 32),
        parts=[Table([header], body, breaks)],
        landscape=True,
        repeat_header=True,
        submitted=layout.submitted,
    )
    notes = [layout.note, *judgement.requirements.table.heading.caveats]
    if _has_an_unconfirmed_limit(judgement):
        notes.append(_UNCONFIRMED)
    for text in (*notes, *_NOTES):
        sheet.say(text, Style.NOTE)
    sign(sheet, (2, 3, layout.columns + 1), signatories(judgement))
    return sheet


def signatories(judgement: Judgement) -> list[str]:
    return [units.stated(judgement, "tested_by"), units.stated(judgement, "approved_by")]


def sign(sheet: Sheet, spans: tuple[int, int, int], names: Sequence[str]) -> None:
    """Adds the boxes in which the tester and the approver sign."""
    rows = []
    for role, name in zip(("Tested by", "Approved by"), names, strict=True):
        rows.append((f"{role} (name)\n{name}\n", "Date\n\n", "Signature\n\n"))
    sheet.table((), rows, spans)


def table_f1(judgement: Judgement, submitted: bool) -> Sheet:
    """Returns the main table of results."""
    requirements = judgement.requirements
    layout = _Layout(
        name=requirements.table.heading.table,
        note="Two figures are the least and the greatest measured; one figure stands for both.",
        submitted=submitted,
        result_heads=("Min", "Max"),
        column_width=11.5,
        lines=_lines_of_f1,
    )
    return _table(judgement, layout)


def table_c2(judgement: Judgement, submitted: bool) -> Sheet:
    """Returns the results in the layout of 1998."""
    edition = judgement.requirements.edition
    layout = _Layout(
        name="Table C2",
        note=f"The layout of 1998, judged by edition {edition.name}. "
        "Each figure is the extreme that is nearest to its limit.",
        submitted=submitted,
        result_heads=("Result",),
        column_width=17,
        lines=_lines_of_c2,
        only_if_failed=("18",),
    )
    return _table(judgement, layout)
