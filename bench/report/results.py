"""One result as cells and words, which every table and the console share."""

from collections.abc import Sequence
from dataclasses import replace

from bench.judging.judgement import Judgement
from bench.judging.result import Result, Verdict
from bench.record.stored_run import RunRecord
from bench.report.cells import Cell, Style, Symbol
from bench.report.plain import in_plain_words
from bench.report.wording import distinct, in_shown_unit, listed, notation_of, range_of, shown
from bench.standards.quantities import quantity_of
from bench.standards.rows import CONDITIONS

_STYLES = {Verdict.FAIL: Style.FAIL, Verdict.INCOMPLETE: Style.CAUTION, Verdict.NOT_MEASURED: Style.CAUTION}
_MARKS = {Verdict.FAIL: (Symbol.FAILED,), Verdict.INCOMPLETE: (Symbol.INCOMPLETE,)}
_FOOTNOTES = {"recalled": " †", "lab": " ‡", "bench": " ‡"}  # by a limit's basis


def verdict_text(verdict: Verdict) -> str:
    """Returns a verdict as a word. A failure stands out in capitals."""
    if verdict == Verdict.FAIL:
        return verdict.upper()
    return verdict.value


def verdict_cell(verdict: Verdict, link: str = "") -> Cell:
    """The link is on this short cell, since LibreOffice does not wrap the text of a linked one."""
    return Cell(verdict_text(verdict), _STYLES.get(verdict, Style.RESULT), link=link)


def sheet_name(run: RunRecord) -> str:
    return run.name[:31]  # Excel takes no more


def evidence_sheet(result: Result) -> str:
    """Returns the name of the sheet that has a result's evidence, if there is one."""
    if result.sheet:
        return result.sheet
    if result.run and result.run.procedure != "declarations":
        return sheet_name(result.run)
    return ""


def results_of(item: str, judgement: Judgement) -> list[Result]:
    return [result for result in judgement.results if result.item == item]


def label_of(result: Result) -> str:
    if not result.variant:
        return result.label
    if result.variant.isdigit():
        return f"{result.label}, configuration {result.variant}"
    return f"{result.label}, {result.variant}"


def describe(result: Result) -> str:
    """Returns a result's label, with its temperature if it has one."""
    if result.condition:
        return f"{label_of(result)}, at {CONDITIONS[result.condition]}"
    return label_of(result)


def unit_of(result: Result) -> str:
    if quantity_of(result.quantity).in_mhz:
        return "MHz"
    return result.unit


def range_text(result: Result, with_unit: bool = False) -> str:
    """Returns the range of specification, with the sign of a footnote if the limit needs one."""
    if result.limit is not None:
        text = range_of(result.limit, result.quantity)
        if with_unit:
            text = f"{text} {unit_of(result)}".strip()
        return text + _FOOTNOTES.get(result.limit.basis, "")
    if result.row:
        return result.row.expected
    if result.quantity == "missed_bursts":
        return "none"
    return ""


def _cell_without_figure(result: Result, span: int) -> Cell:
    style = _STYLES.get(result.verdict, Style.RESULT)
    if result.text:
        return Cell(result.text, style, marks=_MARKS.get(result.verdict, ()), span=span)
    if result.passed:
        return Cell("✓", style, span=span)
    return Cell(verdict_text(result.verdict), style, span=span)


def result_cell(result: Result, value: float | None, span: int = 1) -> Cell:
    """Returns the cell of one of a result's extremes. Of the two, only one that is out of limits is marked."""
    if value is None:
        return _cell_without_figure(result, span)
    verdict = result.verdict
    limit = result.limit
    if result.failed and limit and limit.outside(result.worst) and not limit.outside(value):
        verdict = Verdict.PASS
    marks: tuple[Symbol, ...] = _MARKS.get(verdict, ())
    notation = notation_of(result.quantity)
    if result.is_near(value):
        marks = (*marks, Symbol.MARGINAL)
        if notation.scientific:  # a value that rounds onto its limit would hide why it fails
            notation = replace(notation, decimals=notation.decimals + 2)
    return Cell(in_shown_unit(result.quantity, value), _STYLES.get(verdict, Style.RESULT), notation, marks, span)


def linked_cell(result: Result, value: float | None, span: int = 1) -> Cell:
    """Returns the cell of one of a result's extremes, with a link to the burst that gave it."""
    cell = result_cell(result, value, span)
    burst = result.min_burst if value == result.min else result.max_burst
    if result.run is None or value is None or burst is None:
        return cell
    return replace(cell, link=sheet_name(result.run), burst=burst)


def grouped(results: Sequence[Result]) -> list[list[Result]]:
    """Returns the results of each line of a table: the three temperatures of a quantity, or a single result."""
    lines: list[list[Result]] = []
    for result in results:
        if lines and _share_a_line(lines[-1][-1], result):
            lines[-1].append(result)
        else:
            lines.append([result])
    return lines


def _share_a_line(one: Result, other: Result) -> bool:
    if not (one.condition and other.condition):
        return False
    return one.id == other.id and one.variant == other.variant


def comment_of(line: list[Result]) -> str:
    """Returns the comments of one line. Where they differ, each is given with its temperature."""
    texts = distinct(result.comment for result in line)
    if len(texts) > 1:
        texts = [f"{CONDITIONS[result.condition or '']}: {result.comment}" for result in line if result.comment]
    if any(result.declared for result in line):
        texts.insert(0, "declared, not measured")
    return in_plain_words(listed(texts))


def when(result: Result) -> str:
    """Returns when the beacon first failed, if that is known."""
    run = result.run
    failed_s = result.failed_s
    if run is None or failed_s is None:
        return ""
    if run.imported:
        return f"{failed_s / 3600:.2f} h after switch-on"
    clock_time = f"{run.utc(failed_s):%Y-%m-%d %H:%M} UTC"
    on_s = None
    for run_s, commanded in run.commanded:
        if run_s <= failed_s:
            on_s = commanded.on_s
    if on_s is None:
        return clock_time
    return f"{(failed_s - on_s) / 3600:.2f} h after switch-on, {clock_time}"


def failure_text(result: Result) -> str:
    """Returns the quantity in words, with its value, its limit and its time."""
    value = ""
    if result.worst is not None and (result.limit is None or result.limit.outside(result.worst)):
        value = f"{shown(result.quantity, result.worst)} {unit_of(result)}".strip()
    details = listed(
        [value, range_text(result) and f"wanted {range_text(result)}", when(result), in_plain_words(result.comment)]
    )
    return f"{describe(result)}: {details}"


def _difference_text(result: Result, value: float | None) -> str:
    if result.unit == "Hz":
        return f"{value:.0f}"
    return shown(result.quantity, value or 0)


def margin_text(result: Result) -> str:
    """Returns a result's margin and its uncertainty."""
    unit = replace(quantity_of(result.quantity), unit=result.unit).unit_of_a_difference
    margin = f"{_difference_text(result, result.margin)} {unit}".strip()
    text = f"margin {margin}, uncertainty {_difference_text(result, result.uncertainty)}"
    if result.marginal:
        text += ": marginal"
    return text
