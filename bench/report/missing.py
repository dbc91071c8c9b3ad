"""Why an item is incomplete, in few words."""

from bench.judging.judgement import Judgement
from bench.judging.result import Result, Verdict
from bench.report.results import label_of, results_of
from bench.report.wording import distinct
from bench.standards.rows import CONDITIONS

_LONGEST = 600  # characters


def _unmet_conditions(item: str, judgement: Judgement) -> list[Result]:
    """Items that are measured at the three temperatures share the test conditions of item 1."""
    ids = {f"{item}.conditions"}
    if any(row.item == item and row.by_temperature for row in judgement.requirements.table.rows.values()):
        ids.add("1.conditions")
    return [result for result in judgement.results if result.id in ids and result.verdict == Verdict.INCOMPLETE]


def _not_measured(results: list[Result]) -> list[str]:
    """Returns the temperatures that are lacking if that says it all, and otherwise the rows."""
    absent = [result for result in results if result.verdict == Verdict.NOT_MEASURED]
    if all(result.condition for result in absent):
        return distinct(f"at {CONDITIONS[result.condition or '']}" for result in absent)
    return distinct(label_of(result).lower() for result in absent)


def missing(judgement: Judgement, item: str) -> str:
    """Returns why an item is incomplete. The text is empty if it is not."""
    if judgement.items[item] != Verdict.INCOMPLETE:
        return ""
    results = results_of(item, judgement)
    conditions = _unmet_conditions(item, judgement)
    incomplete = [result for result in results if result.verdict == Verdict.INCOMPLETE]
    if conditions:  # they explain every row that has a figure, or no reason of its own
        incomplete = [one for one in incomplete if one.min is None and one.comment and one not in conditions]
    reasons = [result.comment for result in conditions]
    for result in incomplete:
        reasons.append(f"{label_of(result).lower()}: {result.comment or 'no result'}")
    if lacking := _not_measured(results):
        reasons.append(f"not measured: {'; '.join(lacking)}")
    return "; ".join(distinct(reasons))[:_LONGEST]
