"""What items 14 and 15 share: each configuration that the beacon file declares needs a test of its own."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from bench.judging.claim import Submission
from bench.judging.judge import Judge
from bench.judging.outcome import Outcome, joined
from bench.record.stored_run import RunRecord


def title_of(what: str, run: RunRecord) -> str:
    """Returns the title of a table or a plot, with the run's configuration if it has one."""
    if configuration := run.options.get("configuration"):
        return f"{what}, configuration {configuration}"
    return what


def others_before(run: RunRecord, submission: Submission) -> list[RunRecord]:
    """Returns the runs that count for the other configurations, and that came before this one."""
    earlier = submission.runs[: submission.runs.index(run)]
    return [other for other in submission.by_configuration(run.procedure).values() if other in earlier]


def in_each_configuration(
    submission: Submission,
    procedure: str,
    judge_one: Callable[[RunRecord], Outcome],
    declared: Sequence[int],
    main_row: str,
) -> Outcome:
    """Judges the run of each configuration. One that is `declared` and has none leaves `main_row` not measured."""
    runs = submission.by_configuration(procedure)
    outcomes = []
    for configuration, run in runs.items():
        outcome = judge_one(run)
        if configuration:
            outcome = replace(outcome, results=[replace(one, variant=str(configuration)) for one in outcome.results])
        outcomes.append(outcome)
    for configuration in declared:
        if runs and configuration not in runs:
            outcomes.append(Outcome([Judge(submission.claimed).not_measured(main_row, variant=str(configuration))]))
    return joined(outcomes)
