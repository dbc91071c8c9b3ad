"""Which unit was tested, in which modification state, and when."""

from collections.abc import Sequence

from bench.judging.judgement import Judgement
from bench.record.stored_run import RunRecord

EARLIER = "an EARLIER STATE"


def dates_of(runs: Sequence[RunRecord]) -> str:
    """In UTC. An import's own dates are not known."""
    measured = [run for run in runs if not run.imported]
    if not measured:
        return f"imported {runs[-1].utc(0):%Y-%m-%d}"
    ends = (measured[0].utc(0), measured[-1].utc(measured[-1].last_s))
    return " to ".join(dict.fromkeys(f"{end:%Y-%m-%d}" for end in ends))


def by_unit(runs: Sequence[RunRecord]) -> list[list[RunRecord]]:
    units: dict[tuple[str, str], list[RunRecord]] = {}
    for run in runs:
        units.setdefault((run.beacon.serial, run.beacon.modification_state), []).append(run)
    return list(units.values())


def state_of(run: RunRecord, judgement: Judgement) -> str:
    return run.beacon.modification_state + (f" ({EARLIER})" if judgement.is_earlier_state(run) else "")


def tested_on(runs: Sequence[RunRecord], judgement: Judgement) -> str:
    return "\n".join(
        f"serial {own[0].beacon.serial}, state {state_of(own[0], judgement)}, {dates_of(own)}" for own in by_unit(runs)
    )


def subject_of(runs: Sequence[RunRecord], judgement: Judgement) -> str:
    beacon = runs[-1].beacon if len(runs) == 1 else judgement.requirements.beacon
    serials = list(dict.fromkeys(run.beacon.serial for run in runs))
    serial = f"serial {serials[0]}" if len(serials) == 1 else f"serials {', '.join(serials)}"
    return f"Model {beacon.model}, {serial}, made by {beacon.manufacturer}"


def stated(judgement: Judgement, key: str) -> str:
    """A text of the beacon or the rack file, from the latest run that has it."""
    files = [file for run in judgement.claim.runs for file in (run.beacon, run.rack)]
    return next((text for file in reversed(files) if (text := getattr(file, key, ""))), "")
