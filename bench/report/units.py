"""Which unit was tested, in which modification state, and when."""

from collections.abc import Sequence
from typing import Any

from bench.judging.judgement import Judgement
from bench.record.stored_run import RunRecord
from bench.report.wording import distinct

EARLIER = "an EARLIER STATE"


def number_of(run: RunRecord) -> str:
    """Returns the number that a run's folder starts with."""
    return run.name.partition("-")[0]


def dates_of(runs: Sequence[RunRecord]) -> str:
    """Returns the first and the last day of these runs, in UTC. An import has the date that was stated for it."""
    days = []
    stated_dates = []
    for run in runs:
        if not run.imported:
            days += [f"{run.utc(0):%Y-%m-%d}", f"{run.utc(run.last_s):%Y-%m-%d}"]
        elif run.beacon.test.date:
            stated_dates.append(run.beacon.test.date)
    dates = distinct(stated_dates)
    if days:
        dates.append(" to ".join(distinct([min(days), max(days)])))
    return "; ".join(dates) or f"imported {runs[-1].utc(0):%Y-%m-%d}"


def by_unit(runs: Sequence[RunRecord]) -> list[list[RunRecord]]:
    """Returns the runs of each serial number in each modification state."""
    units: dict[tuple[str, ...], list[RunRecord]] = {}
    for run in runs:
        units.setdefault((*run.beacon.unit, run.beacon.modification_state), []).append(run)
    return list(units.values())


def state_of(run: RunRecord, judgement: Judgement) -> str:
    if judgement.is_earlier_state(run):
        return f"{run.beacon.modification_state} ({EARLIER})"
    return run.beacon.modification_state


def in_earlier_state(item: str, judgement: Judgement) -> bool:
    """Returns whether an item rests on a run in an earlier modification state."""
    return any(judgement.is_earlier_state(run) for run in judgement.runs_of(item))


def unit_of(run: RunRecord, judgement: Judgement) -> str:
    """Names a run's unit, with its model if the campaign has several."""
    if len(judgement.requirements.beacon.all_models) > 1:
        return f"{run.beacon.model}, serial {run.beacon.serial}"
    return f"serial {run.beacon.serial}"


def tested_on(runs: Sequence[RunRecord], judgement: Judgement) -> str:
    """Returns a line for each unit, with its state and its dates."""
    lines = []
    for own in by_unit(runs):
        lines.append(f"{unit_of(own[0], judgement)}, state {state_of(own[0], judgement)}, {dates_of(own)}")
    return "\n".join(lines)


def subject_of(runs: Sequence[RunRecord], judgement: Judgement) -> str:
    """Returns the line under a sheet's title, which names the beacon."""
    beacon = judgement.requirements.beacon
    models = beacon.all_models
    if len(runs) == 1:
        models = [runs[0].beacon.model]
    serials = distinct(run.beacon.serial for run in runs)
    word = "serial" if len(serials) == 1 else "serials"
    return f"Model {', '.join(models)}, {word} {', '.join(serials)}, made by {beacon.manufacturer}"


def _latest_stated(judgement: Judgement, key: str) -> Any:
    for run in reversed(judgement.claim.with_damaged):
        for file in (run.rack, run.beacon):
            if value := getattr(file, key, None):
                return value
    return None


def stated(judgement: Judgement, key: str) -> str:
    """Returns a text of the rack or the beacon file, from the latest run that has it."""
    return _latest_stated(judgement, key) or ""


def stated_list(judgement: Judgement, key: str) -> list[str]:
    return _latest_stated(judgement, key) or []


def engineer_of(run: RunRecord) -> str:
    if run.rack:
        return run.beacon.test.engineer or run.rack.tested_by
    return run.beacon.test.engineer


def laboratory_of(run: RunRecord) -> str:
    if run.rack:
        return run.rack.laboratory or run.beacon.test.laboratory
    return run.beacon.test.laboratory
