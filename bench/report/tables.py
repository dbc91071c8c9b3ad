"""Table F.1 and Table C2."""

from collections.abc import Callable, Sequence
from itertools import groupby

from bench.judging.judgement import Judgement
from bench.judging.result import Result, Verdict, combine
from bench.record.stored_run import RunRecord
from bench.report import units
from bench.report.additions import note_text
from bench.report.document import Cell, Sheet, Table, format_of, range_of, scale_of
from bench.standards.rows import CONDITIONS

DECISION_RULE = (
    "Decision rule: a result is held against its limit as measured, and the measurement uncertainty neither widens "
    "nor narrows the limit. A result that lies within that uncertainty of its limit, on either side, is flagged "
    "marginal. The one exception: a repetition period or first-burst delay that misses by less than the bench's "
    "timing error does not fail."
)
_NOTES = (
    "✗ and a heavy frame mark a failure; ? incomplete evidence; (m) marginal. A verdict links to its evidence.",
    "† The limit is recalled, not read in the standard: check it before signing.",
    "‡ The limit is the laboratory's or this bench's own.",
    DECISION_RULE,
)
MARKS = "✗ failed; ? incomplete; (m) marginal; † a recalled limit; ‡ the laboratory's or the bench's own limit."
_STYLES = {Verdict.FAIL: "fail", Verdict.INCOMPLETE: "doubt", Verdict.NOT_MEASURED: "doubt"}
_MARKS = {Verdict.FAIL: " ✗", Verdict.INCOMPLETE: " ?"}
# The 1998 table gives both extremes of these, on lines of their own.
_BOTH_ENDS = {
    "3.period_s": ("shortest", "longest"),
    "3.bit_rate_bps": ("lowest", "highest"),
    "3.preamble_ms": ("shortest", "longest"),
}


def verdict_cell(verdict: Verdict, link: str = "") -> Cell:
    """The link is on this short cell, since LibreOffice does not wrap the text of a linked one."""
    return Cell(verdict.upper() if verdict == Verdict.FAIL else verdict, _STYLES.get(verdict, "result"), link=link)


def evidence_sheet(row: Result) -> str:
    return row.sheet or (sheet_name(row.run) if row.run and row.run.procedure != "declarations" else "")


def sheet_name(run: RunRecord) -> str:
    return run.name[:31]


def label_of(row: Result) -> str:
    return f"{row.label}, {'configuration ' * row.variant.isdigit()}{row.variant}" if row.variant else row.label


def unit_of(row: Result) -> str:
    return "MHz" if scale_of(row.quantity) != 1 else row.unit


def range_text(row: Result, unit: bool = False) -> str:
    if row.limit is None:
        return row.row.expected if row.row else "none" * (row.quantity == "missed_bursts")
    text = f"{range_of(row.limit, row.quantity)} {unit_of(row) * unit}".strip()
    return text + {"recalled": " †", "lab": " ‡", "bench": " ‡"}.get(row.limit.basis, "")


def result_cell(row: Result, value: float | None, span: int = 1) -> Cell:
    """Of two extremes, only the one that is out of limits is marked."""
    verdict = row.verdict
    if value is None:
        words = {Verdict.PASS: "✓", Verdict.FAIL: "FAIL", Verdict.INCOMPLETE: "incomplete"}.get(verdict, verdict)
        text = row.text + _MARKS.get(verdict, "") if row.text else words
        return Cell(text, _STYLES.get(verdict, "result"), span=span)
    if verdict == Verdict.FAIL and row.limit and not row.limit.outside(value) and row.limit.outside(row.worst):
        verdict = Verdict.PASS
    near = row.is_near(value)
    suffix = _MARKS.get(verdict, "") + " (m)" * bool(near)
    digits = format_of(row.quantity)
    # A value that rounds onto its limit would hide why it fails.
    digits = digits.replace("0E", "000E") if near else digits
    return Cell(
        value * scale_of(row.quantity), _STYLES.get(verdict, "result"), digits + f'"{suffix}"' * bool(suffix), span
    )


def _extremes(row: Result, span: int) -> list[Cell]:
    if result_cell(row, row.min).text == result_cell(row, row.max).text:
        return [result_cell(row, row.worst, span)]
    return [result_cell(row, row.min, span // 2), result_cell(row, row.max, span // 2)]


def comment_of(rows: list[Result]) -> str:
    texts = list(dict.fromkeys(row.comment for row in rows))
    if len(texts) > 1:
        texts = [f"{CONDITIONS[row.condition or '']}: {row.comment}" for row in rows if row.comment]
    return "; ".join(filter(None, ["declared, not measured" * any(row.declared for row in rows), *texts]))


def _line(
    rows: list[Result], results: Callable[[Result, int], list[Cell]], columns: int, suffix: str = ""
) -> list[Cell]:
    first = next((row for row in rows if row.run), rows[0])
    return [
        Cell(None, "label"),
        Cell(label_of(first) + suffix, "label"),
        Cell(range_text(first), "result"),
        Cell(unit_of(first), "result"),
        *(cell for row in rows for cell in results(row, columns // len(rows))),
        verdict_cell(combine(row.verdict for row in rows), evidence_sheet(first)),
        Cell(comment_of(rows), "label"),
    ]


def grouped(rows: list[Result]) -> list[list[Result]]:
    """The rows of one line: the three temperatures of a quantity, or a single row."""
    by_line = groupby(enumerate(rows), lambda pair: (pair[1].id, pair[1].variant) if pair[1].condition else pair[0])
    return [[row for _, row in group] for _, group in by_line]


def _table(
    judgement: Judgement, name: str, columns: int, lines: Callable[[list[Result]], list[list[Cell]]], note: str
) -> Sheet:
    temperatures = judgement.temperatures
    by_temperature = [
        Cell(CONDITIONS[c] + (f" {temperatures[c]:+.1f} °C" if c in temperatures else ""), "head", span=columns // 3)
        for c in CONDITIONS
    ]
    by_extreme = [Cell(text, "head", span=3) for text in (("Min", "Max") if columns == 6 else ("Result",))]
    header = [
        *(Cell(text, "head") for text in ("Item", "Parameter", "Range of specification", "Unit")),
        Cell("Test results", "head", span=columns),
        *(Cell(text, "head") for text in ("Verdict", "Comments")),
    ]
    body: list[list[Cell]] = []
    breaks = []
    for item, verdict in judgement.items.items():
        rows = [row for row in judgement.results if row.item == item]
        if name == "Table C2" and item == "18" and verdict != Verdict.FAIL:
            continue
        breaks.append(len(body))
        body.append(
            [
                Cell(int(item) if item.isdigit() else None, "item"),
                Cell(judgement.title_of(item), "item", span=3),
                *(by_temperature if rows and rows[0].condition else by_extreme),
                verdict_cell(verdict),
                Cell(None if rows else "not in this edition", "item"),
            ]
        )
        remarks = [note_text(note) for note in judgement.added.notes if note.item == item]
        if runs := judgement.runs_of(item):
            remarks.insert(0, f"Tested on {units.tested_on(runs, judgement)}")
        for text in remarks:
            style = "doubt" if text.startswith("Deviation") or units.EARLIER in text else "label"
            body.append([Cell(None, "label"), Cell(text, style, span=columns + 5)])
        body += [line for group in grouped(rows) for line in lines(group)]
    widths = (6, 40, 20, 9, *[11.5 if columns == 6 else 17] * columns, 13, 32)
    title = f"{name}: summary of 406 MHz beacon test results"
    sheet = Sheet(name, title, widths, [Table([header], body, breaks)], landscape=True, repeat_header=True)
    heading = judgement.requirements.table.heading
    for text in (note, *([heading.caveat] if heading else []), *_NOTES):
        sheet.say(text, "note")
    sign(sheet, (2, 3, columns + 1), signatories(judgement))
    sheet.submitted = (name == "Table C2") == judgement.requirements.edition.asks_for_table_c2
    return sheet


def signatories(judgement: Judgement) -> list[str]:
    return [units.stated(judgement, key) for key in ("tested_by", "approved_by")]


def sign(sheet: Sheet, spans: tuple[int, int, int], names: Sequence[str]) -> None:
    roles = zip(("Tested by", "Approved by"), names, strict=True)
    sheet.table((), [(f"{role} (name)\n{name}\n", "Date\n\n", "Signature\n\n") for role, name in roles], spans)


def main_table(judgement: Judgement) -> str:
    heading = judgement.requirements.table.heading
    return heading.table if heading else "Table F.1"


def table_f1(judgement: Judgement) -> Sheet:
    note = "Two figures are the least and the greatest measured; one figure stands for both."
    return _table(judgement, main_table(judgement), 6, lambda rows: [_line(rows, _extremes, 6)], note)


def table_c2(judgement: Judgement) -> Sheet:
    def lines(rows: list[Result]) -> list[list[Cell]]:
        line = rows[0].row
        # A row that the 1998 table lacks is still shown where it holds an item back.
        settled = (
            combine(row.verdict for row in rows) in (Verdict.PASS, Verdict.NOT_APPLICABLE)
            or judgement.items[rows[0].item] == Verdict.NOT_MEASURED
        )
        if line and not line.in_c2 and settled:
            return []
        if ends := _BOTH_ENDS.get(rows[0].id):
            return [
                _line(rows, lambda row, span: [result_cell(row, row.min, span)], 3, f", {ends[0]}"),
                _line(rows, lambda row, span: [result_cell(row, row.max, span)], 3, f", {ends[1]}"),
            ]
        return [_line(rows, lambda row, span: [result_cell(row, row.worst, span)], 3)]

    edition = judgement.requirements.edition.name
    note = f"The layout of 1998, judged by edition {edition}. Each figure is the extreme that is nearest to its limit."
    return _table(judgement, "Table C2", 3, lines, note)
