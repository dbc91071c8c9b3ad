"""What a campaign still lacks, for t007 status and t007 run remaining."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from bench.inputs.rack import Rack
from bench.record.description import Job
from bench.record.stored_run import RunRecord
from bench.runner import jobs
from bench.standards.requirements import Requirements

if TYPE_CHECKING:
    from bench.judging.remaining import Remaining


def remaining_of(runs: Iterable[RunRecord], requirements: Requirements, rack: Rack | None) -> "Remaining":
    """Returns what is left to do. A rehearsal has done nothing for a real rack."""
    from bench.judging.remaining import remaining

    if rack and not rack.simulation:
        runs = [run for run in runs if not run.simulated]
    return remaining(list(runs), requirements, rack)


def remaining_lines(left: "Remaining") -> list[tuple[str, str]]:
    lines = {
        "to run": ", ".join(left.procedures) or "nothing",
        "to import": ", ".join(left.imports),
        "to declare": ", ".join(left.declare),
        "beyond this rack": "; ".join(left.beyond),
    }
    return [(name, text) for name, text in lines.items() if text]


def remaining_jobs(left: "Remaining", settings: Mapping[str, str], rack: Rack) -> list[Job]:
    """Returns the jobs that are left to run.

    A setting is checked against every procedure that could be wanted, so that one command serves each time.
    """
    from bench.judging.remaining import ORDER

    given = {job.name: job for job in jobs.make_jobs(ORDER, settings, rack.plugins)}
    return [replace(given[name], options=options | given[name].options) for name, options in left.run]
