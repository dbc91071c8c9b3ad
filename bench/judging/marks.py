"""Which values in a run's table of bursts are outside their limits. The marks come from the items' own checks."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from bench.judging.bursts.checked import CheckedBursts
from bench.judging.bursts.limit_result import BurstConditions, against, none_of
from bench.judging.conditions.profile import profile_of
from bench.judging.conditions.steps import switch_error_s
from bench.judging.items.at_temperature import AtTemperature
from bench.record.stored_run import RunRecord
from bench.standards.requirements import Requirements
from bench.standards.rows import CONDITIONS, LONG_RUNS


class Standing(Enum):
    """What a value that is outside its limit means for the beacon."""

    FAILS = auto()
    EXEMPT = auto()
    IN_DOUBT = auto()


@dataclass(frozen=True)
class Mark:
    quantity: str
    standing: Standing


def _every_distress_burst(run: RunRecord, requirements: Requirements) -> CheckedBursts:
    """A laboratory's own procedure may ask for windows too. They are those that the record gives."""
    any_coding = run.procedure != "constant-temperature"
    conditions = BurstConditions(switch_error_s=switch_error_s(run), any_coding=any_coding)
    checked = CheckedBursts.singly(run.bursts[run.distress], requirements, conditions)
    if not run.about.own:
        return checked
    columns = checked.columns
    limits = requirements.limits
    windows = {name: against(columns[name], limits[name], none_of(columns)) for name in requirements.windowed}
    return CheckedBursts(columns, checked.results | windows)


def _checks_of(run: RunRecord, requirements: Requirements) -> Iterator[CheckedBursts]:
    """Yields the checks of a run's bursts. Where two have the same burst, the later is the one that an item made."""
    if run.procedure in LONG_RUNS:
        yield profile_of(run, requirements).checked
        return
    yield _every_distress_burst(run, requirements)
    if run.procedure == "constant-temperature":
        for at in CONDITIONS:
            if matched := AtTemperature(run, requirements, at).matched:
                yield matched


def marks_of(run: RunRecord, requirements: Requirements) -> dict[int, list[Mark]]:
    """Returns the marks of each distress burst, by the burst's number."""
    marks: dict[int, list[Mark]] = {}
    for checked in _checks_of(run, requirements):
        marks |= {number: [] for number in checked.columns["burst"].tolist()}
        for quantity, result in checked.results.items():
            standings = {
                Standing.FAILS: result.fails,
                Standing.EXEMPT: result.outside & result.exempt,
                Standing.IN_DOUBT: result.in_doubt,
            }
            for standing, flags in standings.items():
                for index in np.flatnonzero(flags).tolist():
                    marks[checked.number(index)].append(Mark(quantity, standing))
    return marks
