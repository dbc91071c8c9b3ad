"""The order of a campaign's modification states, and which of them a unit has gone through."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from bench.inputs.beacon import Beacon
from bench.inputs.paperwork import Modification


@dataclass(frozen=True)
class _Rank:
    series: str  # the word before the first digit, as in EVT2
    numbers: list[int]
    letter: str


def modifications_in(files: Sequence[Beacon]) -> list[Modification]:
    """Returns each modification once, in the order in which the files first record them."""
    by_content = {entry.model_dump_json(): entry for one in files for entry in one.modifications}
    return list(by_content.values())


def _rank_of(state: str) -> _Rank | None:
    """Returns the place of a state such as 2, 1.10, 2a, Rev 3 or B. A word such as "prototype" has none."""
    state = state.lower()
    if re.search(r"\d\d?[./-]\d\d?[./-]\d{4}", state):  # a date that starts with its day, or its month
        return None
    numbers = [int(digits) for digits in re.findall(r"\d{1,9}", state)]
    letter = "".join(re.findall(r"(?<![a-z])[a-z]$", state))
    if not numbers and not letter:
        return None
    series = "".join(re.findall(r"^[^a-z\d]*([a-z]+)\D*\d", state))
    return _Rank(series, numbers or [0], letter)


def _sorted_by_rank(ranks: dict[str, _Rank]) -> list[str]:
    """Within a series the numbers count up. Series with one letter go by the alphabet, and others as they came."""
    series = list(dict.fromkeys(rank.series for rank in ranks.values()))
    named = [name for name in series if name]
    if all(len(name) == 1 for name in named):
        series.sort()

    def place(state: str) -> tuple[int, list[int], str]:
        rank = ranks[state]
        if len(named) < 2 or rank == _Rank("", [0], ""):  # then "Rev 2" comes after "1", and 0 is always the first
            return -1, rank.numbers, rank.letter
        return series.index(rank.series), rank.numbers, rank.letter

    return sorted(ranks, key=place)


def _before_what_they_lack(
    states: list[str], files: Sequence[Beacon], modifications: Sequence[Modification]
) -> list[str]:
    """A unit's own state may have any number. It comes before each later change of the design that its files lack."""
    ordered = list(states)
    of_the_design = [one for one in modifications if not one.serial]
    for state in {one.state for one in modifications} - {one.state for one in of_the_design}:
        last = max((index for index, file in enumerate(files) if file.modification_state == state), default=None)
        if last is not None:
            known = {one.state for one in modifications_in(files[: last + 1])}
            lacking = [ordered.index(one.state) for one in of_the_design if one.state not in known]
            ordered.insert(min([ordered.index(state), *lacking]), ordered.pop(ordered.index(state)))
    return ordered


def states_of(files: Sequence[Beacon], modifications: Sequence[Modification] = ()) -> list[str]:
    """Returns the states of these files, which are in the order of time. The present state is the last.

    Numbers and letters count up. Words count as they came.
    """
    recorded = [*modifications_in(files), *modifications]
    states = list(dict.fromkeys([*(file.modification_state for file in files), *(one.state for one in modifications)]))
    ranks = {state: rank for state in states if (rank := _rank_of(state))}
    if any(re.search(r"[1-9]", state) for state in ranks):  # nothing says whether A comes before 1 or after it
        ranks = {state: rank for state, rank in ranks.items() if re.search(r"\d", state)}
    is_the_origin = recorded and "0" not in states and all(one.state != states[0] for one in recorded)
    if is_the_origin:  # every modification started from the first state
        ranks.pop(states[0], None)
    in_order = iter(_sorted_by_rank(ranks))
    states = [next(in_order) if state in ranks else state for state in states]
    return _before_what_they_lack(states, files, [one for one in recorded if one.state in states])


def may_speak_for(new: Beacon, old: Beacon, modifications: Sequence[Modification]) -> bool:
    """Whether the unit `old` has itself been brought into the later state of `new`, as far as the files tell.

    It has not if that state is another model's, or belongs to another unit alone.
    """
    leading_there = [one for one in modifications if one.state == new.modification_state]
    if new.model != old.model or new.modification_state == old.modification_state:
        return False
    return new.unit == old.unit or not leading_there or any(one.serial in ("", old.serial) for one in leading_there)
