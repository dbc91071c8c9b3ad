"""Item 17 from a table of results that were measured elsewhere, such as by the maker."""

from dataclasses import replace

from bench.judging.items.navigation_run import SHEET
from bench.judging.judge import Judge
from bench.judging.outcome import Listing, Outcome
from bench.judging.result import Result, finding
from bench.record.description import TableRow
from bench.record.stored_run import RunRecord
from bench.record.tables import NAVIGATION_OBSERVED
from bench.standards.edition import Limit
from bench.standards.quantities import quantity_of


def variant_of(case: str | None, configuration: int | None) -> str | None:
    """Returns what tells one result of a row from another."""
    if configuration is None:
        return case
    if case is None:
        return str(configuration)
    return f"{case}, configuration {configuration}"


def _limit(judge: Judge, row: TableRow) -> Limit | None:
    requirements = judge.requirements
    if row["quantity"] == "fix_error_m":
        return requirements.fix_error(requirements.beacon.coding.family)
    if row["quantity"] == "response_s" and row["case"] == "rls":
        return requirements.limits.get("rls_response_s")
    return requirements.limit_of(f"17.{row['quantity']}")


def _result(judge: Judge, rows: list[TableRow]) -> Result:
    """Each of the rows that a table has for one result must be right."""
    first = rows[0]
    row_id = f"17.{first['quantity']}"
    variant = variant_of(first["case"], first["configuration"])
    values = [row["result"] for row in rows]
    if first["quantity"] in NAVIGATION_OBSERVED:
        return judge.all_right(row_id, values, variant=variant)
    limit = _limit(judge, first)
    if limit is None:
        return judge.not_applicable(row_id, "the limit set has no such limit", variant=variant)
    result = judge.within(row_id, values, limit, variant=variant)
    if result.failed and "update" in row_id and result.outside_by < judge.requirements.longest_period_s:
        text = "an update shows only in the next burst, and an interval misses its limit by less than one period"
        return replace(result, reasons=(finding("update-interval", text),))
    return result


def _listed(row: TableRow) -> list[object]:
    quantity = quantity_of(row["quantity"])
    result = row["result"]
    if isinstance(result, bool):
        result = "pass" if result else "fail"
    return [quantity.label.capitalize(), row["case"], row["configuration"], result, quantity.unit]


def judge(run: RunRecord, judge: Judge) -> Outcome:
    alike: dict[tuple[object, ...], list[TableRow]] = {}
    for row in run.about.table:
        alike.setdefault((row["quantity"], row["case"], row["configuration"]), []).append(row)
    header = ("Test", "Place or protocol", "Configuration", "Result", "Unit")
    listing = Listing(f"Measured elsewhere, from run {run.name}", header, [_listed(row) for row in run.about.table])
    return Outcome([_result(judge, rows) for rows in alike.values()], {SHEET: [listing]})
