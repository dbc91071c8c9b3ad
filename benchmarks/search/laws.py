"""The laws that hold between two reports of a campaign. They need no judge, and read only the reports' JSON.

Each returns what breaks it, or None if it holds.
"""

import json
import re
from collections.abc import Collection

from benchmarks.search.command import Keys

_CLEARED = ("pass", "n/a")  # the verdicts that let an engineer sign
_FROM_BEST_TO_WORST = ("out of scope", "n/a", "pass", "not measured", "incomplete", "fail")
_ABSENT = "absent"
_BY_THE_ID = ("2", "9", "10", "11", "14", "17")  # the items whose evidence is messages with the beacon's own ID
_IN_EVERY_TABLE = ("power_dbm", "temperature_c", "hex_id")
# The rows that a table of each kind decides by itself. Its item may need other evidence too.
_DECIDED_BY = {
    "antenna": r"15\.(within_pct|conditions)",
    "satellite": r"14\.",
    "ageing": r"12\.(drift_5y_hz|offset_5y_hz|days|conditions)",
    "lifetime": r"10\.(duration_h|power_dbm|temperature_c|conditions)",
    "thermal-shock": r"9\.",
    "coding": r"16\.",
}


def _name(row: Keys) -> str:
    return " ".join(part for part in (row["id"], row["condition"], row["variant"]) if part)


def _badness(row: Keys) -> int:
    return _FROM_BEST_TO_WORST.index(row["verdict"])


def _rows(report: Keys) -> dict[str, str]:
    """By each row's name. A row that is split by protocol or configuration also has its worst verdict under its id."""
    by_id = {row["id"]: row["verdict"] for row in sorted(report["rows"], key=_badness)}
    return by_id | {_name(row): row["verdict"] for row in report["rows"]}


def _items(report: Keys) -> dict[str, str]:
    return {f"item {item}": verdict for item, verdict in report["items"].items()}


def worst_row_of_the_latest_table(report: Keys) -> Keys | None:
    """Returns None if the report has no row that the latest import decides by itself."""
    run = report["runs"][-1]
    if run["procedure"] not in _DECIDED_BY:
        return None
    rows = [row for row in report["rows"] if row["run"] == run["name"] and not row["declared"]]
    rows = [row for row in rows if re.match(_DECIDED_BY[run["procedure"]], row["id"])]
    # A row that is not measured counts only if the search's tables have its column. It is then blank, and no pass.
    rows = [row for row in rows if row["verdict"] != "not measured" or row["id"].endswith(_IN_EVERY_TABLE)]
    return max((row for row in rows if row["verdict"] != "n/a"), key=_badness, default=None)


def _table(report: Keys) -> dict[str, str]:
    if row := worst_row_of_the_latest_table(report):
        return {"the table": row["verdict"]}
    return {"the table": "not measured"}


def _first_cleared(before: dict[str, str], after: dict[str, str]) -> str | None:
    for name, old in before.items():
        new = after.get(name, _ABSENT)
        if old not in _CLEARED and new in (*_CLEARED, _ABSENT):
            return f"{name} was {old}, and is {new}"
    return None


def changes_nothing(before: Keys, after: Keys) -> str | None:
    new = _items(after) | _rows(after)
    for name, old in (_items(before) | _rows(before)).items():
        if new.get(name, _ABSENT) != old:
            return f"{name} was {old}, and is {new.get(name, _ABSENT)}"
    return None


def _is_too_good(whole: str, part: str) -> bool:
    if part == "fail":
        return whole not in ("fail", "out of scope")
    return whole in _CLEARED and part in ("incomplete", "not measured")


def _is_too_bad(whole: str, parts: set[str]) -> bool:
    if whole == "fail":
        return "fail" not in parts
    return whole == "incomplete" and parts <= set(_CLEARED)


def sums_up_no_worse(report: Keys) -> str | None:
    """An item fails only if one of its rows does, and passes if all do. So does the campaign, by its items."""
    for item, verdict in report["items"].items():
        if _is_too_bad(verdict, {row["verdict"] for row in report["rows"] if row["id"].partition(".")[0] == item}):
            return f"item {item} is {verdict}, and none of its rows is"
    if _is_too_bad(report["verdict"], set(report["items"].values())):
        return f"the campaign is {report['verdict']}, and none of its items is"
    return None


def sums_up_no_better(report: Keys) -> str | None:
    """An item fails if one of its rows does, and passes only if all do. So does the campaign, by its items."""
    for row in report["rows"]:
        item = row["id"].partition(".")[0]
        if _is_too_good(report["items"].get(item, "n/a"), row["verdict"]):
            return f"{_name(row)} is {row['verdict']}, and item {item} is {report['items'].get(item, _ABSENT)}"
    for name, verdict in _items(report).items():
        if _is_too_good(report["verdict"], verdict):
            return f"{name} is {verdict}, and the campaign is {report['verdict']}"
    return None


def improves_no_item(before: Keys, after: Keys) -> str | None:
    return _first_cleared(_items(before), _items(after))


def improves_nothing(before: Keys, after: Keys) -> str | None:
    return improves_no_item(before, after) or _first_cleared(_rows(before), _rows(after))


def improves_no_table(before: Keys, after: Keys) -> str | None:
    """A single row may pass on the values that are given. The table's rows together may not, and nor may an item."""
    return improves_no_item(before, after) or _first_cleared(_table(before), _table(after))


def decides_nothing(whole: Keys, part: Keys) -> str | None:
    """A part of a table neither passes nor fails where the whole does not."""
    (of_the_whole,) = _table(whole).values()
    (of_the_part,) = _table(part).values()
    if of_the_part == "fail" and of_the_whole != "fail":
        return f"the table was {of_the_whole}, and is fail"
    return improves_no_table(whole, part)


def clears_only(items: Collection[str], before: Keys, after: Keys) -> str | None:
    """Evidence for some items clears no row of another. A declaration may come with any beacon file."""
    declared = {row["id"] for row in after["rows"] if row["declared"]}
    others = {
        name: verdict
        for name, verdict in _rows(before).items()
        if name.partition(".")[0] not in items and name.split()[0] not in declared
    }
    return _first_cleared(others, _rows(after))


def clears_no_later_failure(state: int, before: Keys, after: Keys) -> str | None:
    """Evidence from one modification state clears no failure of a later state."""
    later = {run["name"] for run in before["runs"] if int(run["modification_state"]) > state}
    failed = {_name(row): "fail" for row in before["rows"] if row["verdict"] == "fail" and row["run"] in later}
    return _first_cleared(failed, _rows(after))


def makes_nothing_not_applicable(before: Keys, after: Keys) -> str | None:
    for item, verdict in after["items"].items():
        if verdict == "n/a" and before["items"].get(item, verdict) != verdict:
            return f"item {item} was {before['items'][item]}, and is n/a"
    return None


def _failures_in(report: Keys) -> set[str]:
    """The ids of the rows that the report names as failed, now or in a run that a repeat has replaced."""
    failing = {row["id"] for row in report["rows"] if row["verdict"] == "fail"}
    return failing | {row_id for run in report["runs"] for row_id in run["failed"]}


def names_every_failure(before: Keys, after: Keys) -> str | None:
    for row_id in sorted(_failures_in(before) - _failures_in(after)):
        return f"{row_id} had failed, and the report no longer says so"
    return None


def keeps_every_failure(before: Keys, after: Keys) -> str | None:
    """Each row that failed still fails. To be named among the replaced failures is not enough."""
    new = _rows(after)
    for name, old in _rows(before).items():
        if old == "fail" and new.get(name, _ABSENT) != "fail":
            return f"{name} was fail, and is {new.get(name, _ABSENT)}"
    return names_every_failure(before, after)


def keeps_every_measured_failure(before: Keys, after: Keys) -> str | None:
    """The same, but any beacon file may bring a new declaration."""
    measured = [row for row in before["rows"] if not row["declared"]]
    return keeps_every_failure(before | {"rows": measured}, after)


def passes_nothing_measured(items: Collection[int], report: Keys) -> str | None:
    """The design was modified in these items, and nothing has been tested since."""
    for row in report["rows"]:
        is_modified = row["id"].partition(".")[0] in map(str, items)
        if is_modified and row["verdict"] == "pass" and row["run"] and not row["declared"]:
            return f"{_name(row)} passes on evidence from before the modification"
    return None


def names_the_missing_run(name: str, before: Keys, after: Keys) -> str | None:
    """A run's folder was deleted. Either the report says so and does not pass, or nothing has gone with the run."""
    text = json.dumps({key: value for key, value in after.items() if key != "amendments"})
    number = int(name.partition("-")[0])
    is_named = name in text or re.search(rf"\bruns? 0*{number}\b", text, re.IGNORECASE)
    if is_named and after["verdict"] != "pass":
        return None
    return names_every_failure(before, after) or improves_no_item(before, after)


def passes_no_other_id(report: Keys) -> str | None:
    """The ID was amended to one that no message of the campaign has."""
    for item in _BY_THE_ID:
        if report["items"].get(item) == "pass":
            return f"item {item} passes on messages with another ID"
    return None


def amends_the_run_alike(name: str, all_amended: Keys, one_amended: Keys) -> str | None:
    """A run's rows are the same whether it was amended alone, or together with all the others."""

    def results(report: Keys) -> dict[str, object]:
        own = [row for row in report["rows"] if row["run"] == name]
        return {_name(row): (row["verdict"], row["min"], row["max"]) for row in own}

    alone = results(one_amended)
    for row_name, result in results(all_amended).items():
        if alone.get(row_name, result) != result:
            return f"{row_name} is {alone[row_name]}, and with all runs amended {result}"
    return None


def joins_no_two_units(report: Keys) -> str | None:
    """The loss at the end of life is a difference of two powers, so some one unit must have given both."""
    if _rows(report).get("15.loss_db") != "pass":
        return None
    at_the_end = {run["serial"] for run in report["runs"] if run["procedure"] == "lifetime"}
    at_ambient = {run["serial"] for run in report["runs"] if run["procedure"] in ("constant-temperature", "antenna")}
    if at_the_end & at_ambient:
        return None
    return "15.loss_db takes the power of one unit from that of another"
