"""The laws that hold between two reports of a campaign. They need no judge, and read only the reports' JSON.

Each returns what breaks it, or None if it holds.
"""

import json
from collections.abc import Collection

from benchmarks.search.command import Keys

_CLEARED = ("pass", "n/a")  # the verdicts that let an engineer sign
_FROM_BEST_TO_WORST = ("out of scope", "n/a", "pass", "not measured", "incomplete", "fail")
_ABSENT = "absent"
_BY_THE_ID = ("2", "9", "10", "11", "14", "17")  # the items whose evidence is messages with the beacon's own ID


def _name(row: Keys) -> str:
    return " ".join(part for part in (row["id"], row["condition"], row["variant"]) if part)


def _rows(report: Keys) -> dict[str, str]:
    """By each row's name. A row that is split by protocol or configuration also has its worst verdict under its id."""
    by_id: dict[str, str] = {}
    for row in sorted(report["rows"], key=lambda row: _FROM_BEST_TO_WORST.index(row["verdict"])):
        by_id[row["id"]] = row["verdict"]
    return by_id | {_name(row): row["verdict"] for row in report["rows"]}


def _items(report: Keys) -> dict[str, str]:
    return {f"item {item}": verdict for item, verdict in report["items"].items()}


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


def improves_no_item(before: Keys, after: Keys) -> str | None:
    return _first_cleared(_items(before), _items(after))


def improves_nothing(before: Keys, after: Keys) -> str | None:
    return improves_no_item(before, after) or _first_cleared(_rows(before), _rows(after))


def decides_nothing(whole: Keys, part: Keys) -> str | None:
    """A part of the evidence clears no item that the whole does not, and fails none that the whole does not."""
    for item, verdict in part["items"].items():
        if verdict == "fail" and whole["items"][item] != "fail":
            return f"item {item} was {whole['items'][item]}, and is fail"
    return improves_no_item(whole, part)


def clears_only(items: Collection[str], before: Keys, after: Keys) -> str | None:
    """Evidence for some items clears no row of another. A declaration may come with any beacon file."""
    declared = {row["id"] for row in after["rows"] if row["declared"]}
    others = {name: verdict for name, verdict in _rows(before).items() if name.partition(".")[0] not in items}
    return _first_cleared(
        {name: verdict for name, verdict in others.items() if name.split()[0] not in declared}, _rows(after)
    )


def clears_no_failure(before: Keys, after: Keys) -> str | None:
    failed = {name: verdict for name, verdict in _rows(before).items() if verdict == "fail"}
    return _first_cleared(failed, _rows(after))


def makes_nothing_not_applicable(before: Keys, after: Keys) -> str | None:
    for item, verdict in after["items"].items():
        if verdict == "n/a" and before["items"].get(item, verdict) != verdict:
            return f"item {item} was {before['items'][item]}, and is n/a"
    return None


def failures_in(report: Keys) -> set[str]:
    """The ids of the rows that the report names as failed, now or in a run that a repeat has replaced."""
    failing = {row["id"] for row in report["rows"] if row["verdict"] == "fail"}
    return failing | {row_id for run in report["runs"] for row_id in run["failed"]}


def names_every_failure(before: Keys, after: Keys) -> str | None:
    for row_id in sorted(failures_in(before) - failures_in(after)):
        return f"{row_id} had failed, and the report no longer says so"
    return None


def names_the_missing_run(name: str, before: Keys, after: Keys) -> str | None:
    """A run's folder was deleted. The report must say so, by its name or its number, if a failure went with it."""
    text = json.dumps(after)
    if name in text or f"run {name.partition('-')[0]}" in text:
        return improves_no_item(before, after)
    return names_every_failure(before, after) or improves_no_item(before, after)


def passes_no_other_id(report: Keys) -> str | None:
    """The ID was amended to one that no message of the campaign has."""
    for item in _BY_THE_ID:
        if report["items"].get(item) == "pass":
            return f"item {item} passes on messages with another ID"
    return None
