"""A failure never leaves the report without a word. It may be replaced, but it is then still named."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from bench.judging.claim import Submission, is_whole
from bench.judging.every_item import ItemJudges
from bench.judging.items.declared import declarations_in
from bench.judging.result import Effect, Reason, Result, Verdict, remark
from bench.judging.scope import may_replace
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


def _is_unsettled(result: Result) -> bool:
    has_an_open_finding = any(reason.finding and reason.effect == Effect.INCOMPLETE for reason in result.reasons)
    return result.failed or has_an_open_finding


def _unsettled_in_repeated_tests(submission: Submission, judges: ItemJudges) -> dict[RunRecord, list[Result]]:
    """Returns the failures and open findings that each run has by itself, if its procedure has another run too."""
    found = {}
    for run in submission.runs:
        if sum(other.procedure == run.procedure for other in submission.runs) > 1:
            results = judges.judge(submission.only(run)).results
            results = [one for one in results if submission.claimed.edition.has_row(one.id) and not one.declared]
            found[run] = list(filter(_is_unsettled, results))
    return found


def _put(results: list[Result], standing: Result) -> None:
    """Puts a result in the place of its row, unless what is there is as bad."""
    for index, result in enumerate(results):
        if _is_the_same_row(result, standing):
            if not result.failed and (standing.failed or not _is_unsettled(result)):
                results[index] = standing
            return
    results.append(standing)


def _whose(run: RunRecord, submission: Submission) -> Reason:
    if len(submission.claimed.beacon.all_models) > 1:
        return remark(f"on model {run.beacon.model}, serial {run.beacon.serial}, in {run.name}")
    return remark(f"on serial {run.beacon.serial}, in {run.name}")


def _still_open(run: RunRecord, unsettled: list[Result], submission: Submission, judges: ItemJudges) -> list[Result]:
    """Returns what stays open of a run's unsettled items, because the runs that came in its place may not replace it.

    The campaign is judged again without those runs.
    """
    later = [one for one in submission.runs[submission.runs.index(run) :] if one.procedure == run.procedure]
    repeats = [one for one in later if may_replace(one, run, submission.claim)]
    if repeats == later or not unsettled:
        return []
    others = [one for one in submission.runs if one in repeats or one not in later]
    results = [one for one in judges.judge(replace(submission, runs=others)).results if one.run in repeats]
    items = {one.item for one in unsettled}
    found = [one for one in results if one.item in items and one.verdict in (Verdict.FAIL, Verdict.INCOMPLETE)]
    for old in unsettled:
        is_measured_again = any(_is_the_same_row(one, old) and one.verdict != Verdict.NOT_MEASURED for one in results)
        if not is_measured_again and old.row and not old.row.optional:
            found.append(old.inconclusive("the repeat has not measured it"))
    return [one.given(_whose(one.run, submission)) for one in found if one.run and not one.declared]


def _weigh_repeats(submission: Submission, counting: Sequence[Result], judges: ItemJudges) -> Weighed:
    """A failure stands until a whole run replaces it that has the right to.

    So to stop a failing repeat does not bring an old pass back.
    """
    results = list(counting)
    replaced = []
    unsettled = _unsettled_in_repeated_tests(submission, judges)
    for run, own in unsettled.items():
        for result in _still_open(run, own, submission, judges):
            _put(results, result)
    for run, own in unsettled.items():
        for failed in (result for result in own if result.failed):
            counting_runs = [result.run for result in results if _is_the_same_row(result, failed)]
            later_runs = submission.runs[submission.runs.index(run) + 1 :]
            was_repeated = any(is_whole(later) and later in counting_runs for later in later_runs)
            if run in counting_runs:
                continue
            if run.state == RunState.FINISHED or run.options.get("quick") or was_repeated:
                replaced.append(failed)
            else:
                _put(results, failed.given(remark(f"in {run.name}, which did not reach its end")))
    return Weighed(results, replaced)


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
    weighed = _weigh_repeats(submission, counting, judges)
    shown = [result for result in weighed.results if submission.claimed.edition.has_row(result.id)]
    replaced = list(weighed.replaced)
    for failed in _earlier_failures(submission, judges):
        if not any(_names_it(known, failed) for known in (*shown, *replaced)):
            replaced.append(failed)
    return Weighed(weighed.results, replaced)
