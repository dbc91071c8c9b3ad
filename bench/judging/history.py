"""A failure never leaves the report without a word. It may be replaced, but it is then still named."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from bench.judging.claim import Submission, is_whole, latest
from bench.judging.every_item import ItemJudges
from bench.judging.items.declared import declarations_in
from bench.judging.result import Effect, Result, Verdict, remark
from bench.judging.scope import is_in_earlier_state
from bench.record.claim import CLAIMED, claim_of
from bench.record.codes import RunState
from bench.record.stored_run import RunRecord


@dataclass(frozen=True)
class Weighed:
    results: list[Result]  # those that count
    replaced: list[Result]  # failures that no longer do


def _is_the_same_row(one: Result, other: Result) -> bool:
    return (one.id, one.condition, one.variant) == (other.id, other.condition, other.variant)


def _failures(submission: Submission, judges: ItemJudges) -> list[Result]:
    results = judges.judge(submission).results
    return [result for result in results if result.failed and submission.claimed.edition.has_row(result.id)]


def _failures_in_repeated_tests(submission: Submission, judges: ItemJudges) -> Iterator[tuple[RunRecord, Result]]:
    """Yields each failure that a run has by itself, if the campaign has another run of the same procedure."""
    for run in submission.runs:
        if sum(other.procedure == run.procedure for other in submission.runs) > 1:
            for result in _failures(submission.only(run), judges):
                if not result.declared:
                    yield run, result


def _only_another_unit_has_passed(run: RunRecord, counting: Sequence[RunRecord | None], submission: Submission) -> bool:
    """An older run may count because its own unit was modified. That does not mend a unit which nobody has touched."""
    in_time = submission.claim.runs
    own = [other for other in counting if other is not None]
    if not own or not is_whole(run) or is_in_earlier_state(run, submission.claim):
        return False
    has_no_later_run = all(in_time.index(other) < in_time.index(run) for other in own)
    same_test = [one for one in in_time if one.procedure == run.procedure and one.beacon.unit == run.beacon.unit]
    is_in_another_state = all(other.beacon.modification_state != run.beacon.modification_state for other in own)
    return has_no_later_run and is_in_another_state and run is latest(same_test, run.procedure)


def _weigh_repeats(submission: Submission, counting: Sequence[Result], judges: ItemJudges) -> Weighed:
    """A failure in a run that was stopped stays until a later whole run replaces it.

    So to stop a failing repeat does not bring an old pass back.
    """
    results = list(counting)
    replaced = []
    for run, failed in _failures_in_repeated_tests(submission, judges):
        places = [at for at, result in enumerate(results) if _is_the_same_row(result, failed)]
        counting_runs = [results[at].run for at in places]
        if run in counting_runs:
            continue
        later_runs = submission.runs[submission.runs.index(run) + 1 :]
        was_repeated = any(is_whole(later) and later in counting_runs for later in later_runs)
        if _only_another_unit_has_passed(run, counting_runs, submission):
            failed = failed.given(remark(f"on serial {run.beacon.serial}, in {run.name}"))
        elif run.state == RunState.FINISHED or run.options.get("quick") or was_repeated:
            replaced.append(failed)
            continue
        else:
            failed = failed.given(remark(f"in {run.name}, which did not reach its end"))
        if places:
            results[places[0]] = failed
        else:
            results.append(failed)
    return Weighed(results, replaced)


def _unsettled(submission: Submission, judges: ItemJudges) -> list[Result]:
    """Returns the failures, the rows with an open finding, and those of a repeat that has not cleared a failure."""
    once_failed = {failed.item for _, failed in _failures_in_repeated_tests(submission, judges)}
    found = _failures(submission, judges)
    for result in judges.judge(submission).results:
        has_a_finding = any(reason.finding and reason.effect == Effect.INCOMPLETE for reason in result.reasons)
        if result.verdict == Verdict.INCOMPLETE and (has_a_finding or result.item in once_failed):
            found.append(result)
    return found


def _with_each_models_failures(submission: Submission, results: Sequence[Result], judges: ItemJudges) -> list[Result]:
    """One model's pass does not take the place of another's failure. Only a repeat on that model does."""
    found = list(results)
    models = dict.fromkeys(run.beacon.model for run in submission.runs)
    if len(models) == 1:
        return found
    for model in models:
        own = replace(submission, runs=[run for run in submission.runs if run.beacon.model == model])
        for open_one in _unsettled(own, judges):
            places = [at for at, result in enumerate(found) if _is_the_same_row(result, open_one)]
            if not places or open_one.declared or found[places[0]].failed:
                continue
            if open_one.failed or found[places[0]].passed:
                found[places[0]] = open_one.given(remark(f"on model {model}"))
    return found


def _may_replace_a_failure(run: RunRecord, earlier: Sequence[RunRecord]) -> bool:
    """A run may do that as a repeat, by its limit set, or by what its beacon file states."""
    if any(other.procedure == run.procedure for other in earlier):
        return True
    before = earlier[-1]
    has_other_keys = any(
        getattr(run.beacon, key) != getattr(before.beacon, key) for key in (*CLAIMED, "declared", "modification_state")
    )
    has_said_no = any(not stated.yes for other in earlier for stated in declarations_in(other))
    return has_other_keys or has_said_no or not run.edition.is_same_as(before.edition)


def _earlier_failures(submission: Submission, judges: ItemJudges) -> Iterator[Result]:
    """Yields each failure that the report had at some earlier time."""
    runs = submission.claim.runs
    chosen_edition = None
    if submission.edition_was_chosen:
        chosen_edition = submission.claimed.limit_file
    for count in range(1, len(runs)):
        if _may_replace_a_failure(runs[count], runs[:count]):
            yield from _failures(Submission.of(claim_of(runs[:count]), chosen_edition), judges)


def _names_it(known: Result, failed: Result) -> bool:
    """Each beacon file states its declarations again, so for these the run does not matter."""
    return known.failed and _is_the_same_row(known, failed) and (failed.declared or known.run is failed.run)


def weigh(submission: Submission, counting: Sequence[Result], judges: ItemJudges) -> Weighed:
    """Returns the results that count, and every failure that has been replaced."""
    weighed = _weigh_repeats(submission, _with_each_models_failures(submission, counting, judges), judges)
    shown = [result for result in weighed.results if submission.claimed.edition.has_row(result.id)]
    replaced = list(weighed.replaced)
    for failed in _earlier_failures(submission, judges):
        if not any(_names_it(known, failed) for known in (*shown, *replaced)):
            replaced.append(failed)
    return Weighed(weighed.results, replaced)
