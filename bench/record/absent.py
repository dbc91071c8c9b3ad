"""Runs that a campaign once had, and that can no longer be read. One of them may have been a failure."""

import json
from collections.abc import Collection
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from bench.record import folder

_LIST = "runs.jsonl"  # a line for each run that was ever made, so that even the last is missed when it is gone


@dataclass(frozen=True)
class AbsentRun:
    number: int
    name: str  # its folder's; or its number alone, where nothing more is known
    why: str
    is_damaged: bool = False  # its folder is there, but its record cannot be read

    @property
    def test(self) -> str:
        """Its procedure, as a folder's name spells it. It is empty if that is not known."""
        return self.name.partition("-")[2]


@dataclass(frozen=True)
class ListedRun:
    name: str
    simulated: bool
    imported: bool = False


def add_to_list(run: Path, simulated: bool, imported: bool) -> None:
    """The line is only appended, so a program that reads the list never stands in the way."""
    with suppress(OSError), (run.parent / _LIST).open("a", encoding="utf-8") as file:
        file.write(json.dumps(asdict(ListedRun(run.name, simulated, imported))) + "\n")


def listed_runs(campaign: Path) -> dict[str, ListedRun]:
    """Returns the runs that the campaign's list has, by their names. An older campaign has no list."""
    found = {}
    with suppress(OSError):
        for line in (campaign / _LIST).read_bytes().splitlines():
            with suppress(ValueError, TypeError):
                run = ListedRun(**json.loads(line))
                found[run.name] = run
    return found


def number_in(name: str) -> int:
    return folder.run_number(Path(name)) or 0


def deleted_runs(campaign: Path, present: Collection[str], has_real_runs: bool) -> list[AbsentRun]:
    """Returns the runs that the list names, or for which the numbering has a hole, and that are not there.

    A rehearsal is no loss to a campaign that has real runs.
    """
    listed = listed_runs(campaign)
    found = []
    for name, run in listed.items():
        if name not in present and not (run.simulated and has_real_runs):
            found.append(AbsentRun(number_in(name), name, "its folder is gone"))
    last = 0
    for number in sorted(set(map(number_in, (*present, *listed)))):
        if number == last + 2:
            found.append(AbsentRun(last + 1, f"{last + 1:02}", "no folder has this number"))
        elif number > last + 2:
            found.append(AbsentRun(last + 1, f"{last + 1:02}", f"no folder has a number from this to {number - 1:02}"))
        last = number
    return found
