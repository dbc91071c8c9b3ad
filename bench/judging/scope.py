"""What a campaign covers: the items in its scope, and the results that a modification has made stale."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from bench.inputs.beacon import Beacon
from bench.inputs.paperwork import LAST_ITEM, Modification
from bench.judging.result import Evidence, Result, Verdict, combine, incomplete
from bench.record.claim import Claim
from bench.record.states import may_speak_for, states_of
from bench.record.stored_run import RunRecord


def _states_after(run: RunRecord, claim: Claim) -> list[str]:
    runs = claim.with_damaged
    if run not in runs:
        runs.append(run)
    states = states_of([one.beacon for one in runs], claim.beacon.modifications)
    return states[states.index(run.beacon.modification_state) + 1 :]


def _modifications_after(run: RunRecord, claim: Claim) -> list[Modification]:
    later_states = _states_after(run, claim)
    return [modification for modification in claim.beacon.modifications if modification.state in later_states]


def is_in_earlier_state(run: RunRecord, claim: Claim) -> bool:
    """Whether the run's own unit, or the whole design, was modified afterwards."""
    later_states = _states_after(run, claim)
    for other in claim.with_damaged:
        if other.beacon.unit == run.beacon.unit and other.beacon.modification_state in later_states:
            return True
    return any(one.serial in ("", run.beacon.serial) for one in _modifications_after(run, claim))


def may_replace(new: RunRecord, old: RunRecord, claim: Claim) -> bool:
    """Whether a run may take the place of another's failure, or of its open finding.

    It must be of the same model. It must also have come later, unless the failed unit has since been brought
    into its state.
    """
    if new.beacon.model != old.beacon.model or old.beacon.modification_state in _states_after(new, claim):
        return False
    if claim.runs.index(new) >= claim.runs.index(old):
        return True
    return is_in_earlier_state(old, claim) and may_speak_for(new.beacon, old.beacon, claim.beacon.modifications)


def unexplained_states(claim: Claim) -> list[str]:
    """Returns the later modification states of which no beacon file says what was changed."""
    states = states_of([run.beacon for run in claim.with_damaged])
    if claim.beacon.modification_state not in states:  # a file that has not been run yet
        states.append(claim.beacon.modification_state)
    explained = {modification.state for modification in claim.beacon.modifications}
    return [state for state in states[1:] if state not in explained]


def modifications_that_touch(item: str, run: RunRecord, claim: Claim) -> list[Modification]:
    """Returns the modifications after this run for which the item must be tested again."""
    return [one for one in _modifications_after(run, claim) if item in map(str, one.items)]


def recorded_late(claim: Claim) -> dict[str, list[RunRecord]]:
    """Returns, by a modification's state, the runs in that state whose own beacon file did not yet record it.

    The paperwork may have come late. But somebody may also have forgotten to raise the state.
    """
    found: dict[str, list[RunRecord]] = {}
    for modification in claim.beacon.modifications:
        for run in claim.runs:
            is_in_that_state = run.beacon.modification_state == modification.state
            if is_in_that_state and modification not in run.beacon.modifications:
                found.setdefault(modification.state, []).append(run)
    return found


def with_stale_results(results: Sequence[Result], claim: Claim) -> list[Result]:
    """A pass from before a modification does not count for an item that the modification touches."""
    found = []
    for result in results:
        if result.run and claim.beacon.modifications:
            for modification in modifications_that_touch(result.item, result.run, claim):
                result = result.given(incomplete(f"test it again in modification state {modification.state}"))
        found.append(result)
    return found


def hidden_items(results: Sequence[Result], replaced: Sequence[Result], claimed: Beacon) -> set[str]:
    """Returns the items that the campaign does not cover. One that has ever failed stays in view until it passes."""
    in_view = {result.item for result in results if result.failed}
    for item in {failed.item for failed in replaced}:
        if combine(result.verdict for result in results if result.item == item) != Verdict.PASS:
            in_view.add(item)
    items = {*map(str, range(1, LAST_ITEM + 1)), *(result.item for result in results)}
    return {item for item in items - in_view if not claimed.has_in_scope(item)}


def out_of_scope(results: Sequence[Result], items: Collection[str]) -> list[Result]:
    """Returns the results, with those of these items marked."""
    found = []
    for result in results:
        if result.item in items:
            result = replace(result, evidence=Evidence.OUT_OF_SCOPE)
        found.append(result)
    return found
