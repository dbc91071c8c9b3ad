"""A whole campaign, judged: every row of the result table, the verdict of each item, and the gaps."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from bench.inputs.beacon import Beacon
from bench.judging.claim import Submission, is_whole
from bench.judging.conditions.profile import profile_of
from bench.judging.findings import Finding, findings_in, with_acceptances
from bench.judging.items import (
    constant_temperature,
    declared,
    item_09_thermal_shock,
    item_10_battery,
    item_10_homer,
    item_10_lifetime,
    item_11_gradient,
    item_12_ageing,
    item_12_tcxo,
    item_13_continuous_transmission,
    item_14_satellite,
    item_15_antenna,
    item_16_coding,
    item_17_navigation,
    item_18_return_link,
    item_19_activation,
    laboratory,
    signal_in_other_tests,
)
from bench.judging.outcome import Exhibit, Outcome, joined
from bench.judging.result import Evidence, Result, Verdict, combine, remark
from bench.judging.schedule.account import Account, account_of
from bench.record.additions import Additions
from bench.record.claim import Claim, claim_of
from bench.record.codes import RunState
from bench.record.journal import Gap
from bench.record.stored_run import RunRecord
from bench.standards.edition import Edition
from bench.standards.requirements import Requirements
from bench.standards.rows import CONDITIONS, LONG_RUNS, Row

# Each is given the outcome of those before it. Items 12 and 15 need figures from items 1 to 11, and the last two
# need to know which runs count.
_ITEMS: list[Callable[[Submission, Outcome], Outcome]] = [
    constant_temperature.judge,
    item_09_thermal_shock.judge,
    item_10_lifetime.judge,
    item_10_battery.judge,
    item_10_homer.judge,
    item_11_gradient.judge,
    item_12_ageing.judge,
    item_12_tcxo.judge,
    item_14_satellite.judge,
    item_15_antenna.judge,
    item_16_coding.judge,
    item_17_navigation.judge,
    item_18_return_link.judge,
    item_19_activation.judge,
    declared.judge,
    laboratory.judge,
    signal_in_other_tests.judge,
    item_13_continuous_transmission.judge,
]


@dataclass(frozen=True)
class Judgement:
    runs: Sequence[RunRecord]  # all of them, also those that the claim leaves out
    submission: Submission
    results: list[Result]  # in the order of the table
    items: dict[str, Verdict]
    used: set[str]  # the names of the runs that count
    set_aside: list[Result]  # failures in runs that a repeat has replaced
    appendices: dict[str, list[Exhibit]]
    temperatures: dict[str, float]  # at which items 1 to 8 were measured
    gaps: list[tuple[RunRecord, Gap]]

    @property
    def claim(self) -> Claim:
        return self.submission.claim

    @property
    def requirements(self) -> Requirements:
        return self.submission.claimed

    def requirements_of(self, run: RunRecord) -> Requirements:
        return self.submission.requirements_of(run)

    @property
    def verdict(self) -> Verdict:
        return combine(self.items.values())

    @property
    def simulated(self) -> bool:
        return any(run.simulated for run in self.claim.runs)

    @property
    def pre_compliance(self) -> bool:
        """Whether a run that counts was made on a rack with no locked reference, or no calibrated power."""
        return any(run.unproven for run in self.claim.runs if run.name in self.used)

    @cached_property
    def findings(self) -> list[Finding]:
        return findings_in(self.results)

    def account_of(self, run: RunRecord) -> Account | None:
        """Returns what became of each due burst. It is None for a run that was not made to show that."""
        if not (run.has_account and run.burst_count):
            return None
        return account_of(run, self.requirements_of(run))

    @property
    def added(self) -> Additions:
        return self.runs[0].added

    def runs_of(self, item: str) -> list[RunRecord]:
        """Returns the runs whose measurements an item rests on."""
        measured = [one for one in self.results if not one.declared and one.verdict != Verdict.NOT_MEASURED]
        own = {result.run for result in measured if result.item == item}
        return [run for run in self.runs if run in own]

    def is_earlier_state(self, run: RunRecord) -> bool:
        """States that are numbered count up. Of other states, the present one came last into the campaign."""
        states = list(dict.fromkeys(one.beacon.modification_state for one in self.claim.runs))
        if all(re.fullmatch(r"\d{1,9}(\.\d{1,9})*", state) for state in states):
            states.sort(key=lambda state: [int(part) for part in state.split(".")])
        return run.beacon.modification_state != states[-1]

    def title_of(self, item: str) -> str:
        return self.requirements.table.items.get(item, "Laboratory's own tests")

    def failures_of(self, run: RunRecord) -> list[Result]:
        return [result for result in (*self.results, *self.set_aside) if result.run is run and result.failed]

    def _run_as_json(self, run: RunRecord) -> dict[str, Any]:
        account = self.account_of(run)
        return {
            "name": run.name,
            "procedure": run.procedure,
            "state": run.state,
            "serial": run.beacon.serial,
            "modification_state": run.beacon.modification_state,
            "earlier_state": self.is_earlier_state(run),
            "imported": run.imported,
            "used": run.name in self.used,
            "left_out": self.claim.left_out.get(run.name),
            "predates": run.predates,
            "blind_s": run.blind_s and run.blind_s[0],
            "due_bursts": account and asdict(account),
            "failed": sorted({result.id for result in self.failures_of(run)}),
        }

    def as_json(self) -> dict[str, Any]:
        amendments = []
        for amendment in self.added.amendments:
            changes = [{"key": change.key, "old": change.old, "new": change.new} for change in amendment.changes]
            amendments.append(asdict(amendment) | {"changes": changes})
        return {
            "edition": self.requirements.edition.name,
            "verdict": self.verdict,
            "simulated": self.simulated,
            "pre_compliance": self.pre_compliance,
            "items": self.items,
            "gaps": [_gap_as_json(run, gap) for run, gap in self.gaps],
            "findings": [finding.as_json() for finding in self.findings],
            "runs": [self._run_as_json(run) for run in self.runs],
            "amendments": amendments,
            "notes": [asdict(note) for note in self.added.notes],
            "rows": [result.as_json() for result in self.results],
        }


def _gap_as_json(run: RunRecord, gap: Gap) -> dict[str, Any]:
    found = {
        "run": run.name,
        "kind": gap.kind,
        "cause": gap.cause,
        "start_s": gap.start_s,
        "end_s": gap.end_s,
        "duration_s": gap.end_s - gap.start_s,
        "start_utc": None,
        "end_utc": None,
    }
    if not run.imported:
        found["start_utc"] = run.utc(gap.start_s).isoformat()
        found["end_utc"] = run.utc(gap.end_s).isoformat()
    return found


def _judge_every_item(submission: Submission) -> Outcome:
    outcome = Outcome()
    for judge in _ITEMS:
        own = judge(submission, outcome)
        outcome = joined([outcome, replace(own, results=with_acceptances(own.results))])
    return outcome


def _is_the_same_row(one: Result, other: Result) -> bool:
    return (one.id, one.condition, one.variant) == (other.id, other.condition, other.variant)


def _failures_in_repeated_tests(submission: Submission) -> Iterator[tuple[RunRecord, Result]]:
    """Yields each failure that a run has by itself, if the campaign has another run of the same procedure."""
    for run in submission.runs:
        if sum(other.procedure == run.procedure for other in submission.runs) > 1:
            for result in _judge_every_item(submission.only(run)).results:
                if result.failed and not result.declared:
                    yield run, result


def _weigh_repeats(submission: Submission, outcome: Outcome) -> tuple[list[Result], list[Result]]:
    """Returns the results that count, and the failures that a repeat has replaced.

    A failure in a run that was stopped stays until a later whole run replaces it. So to stop a failing repeat does
    not bring an old pass back.
    """
    results = list(outcome.results)
    set_aside = []
    for run, failed in _failures_in_repeated_tests(submission):
        places = [at for at, result in enumerate(results) if _is_the_same_row(result, failed)]
        counting_runs = [results[at].run for at in places]
        if run in counting_runs:
            continue
        later_runs = submission.runs[submission.runs.index(run) + 1 :]
        was_repeated = any(is_whole(later) and later in counting_runs for later in later_runs)
        if run.state == RunState.FINISHED or run.options.get("quick") or was_repeated:
            set_aside.append(failed)
            continue
        failed = failed.given(remark(f"in {run.name}, which did not reach its end"))
        if places:
            results[places[0]] = failed
        else:
            results.append(failed)
    return results, set_aside


def _at_each_temperature(found: list[Result], empty: Result, optional: bool) -> Iterator[Result]:
    """Yields each variant of a row at the three temperatures. One that was not measured shows its variant's limit."""
    for variant in dict.fromkeys(result.variant for result in found) or [None]:
        own = [result for result in found if result.variant == variant]
        blank = empty
        if variant:
            blank = replace(empty, variant=variant, limit=own[0].limit)
        for condition in CONDITIONS:
            measured = [result for result in own if result.condition == condition]
            yield from measured
            if not measured and not optional:
                yield replace(blank, condition=condition)


def _results_of(row: Row, results: list[Result], requirements: Requirements) -> list[Result]:
    """Returns the results of one row. Where no item gave one, the row is not measured, or does not apply."""
    found = [result for result in results if result.id == row.id]
    evidence = Evidence.NOT_NEEDED
    if row.applies(requirements.beacon):
        evidence = Evidence.NOT_MEASURED
    empty = Result(row.id, evidence, row=row, limit=requirements.limit_of(row.id))
    if row.by_temperature:
        return list(_at_each_temperature(found, empty, row.optional))
    if found or row.optional:
        return found
    return [empty]


def _whole_table(results: list[Result], requirements: Requirements) -> list[Result]:
    """Returns every row that the edition has, in its order. A laboratory's own rows come last."""
    table = []
    for row in requirements.table.rows.values():
        if requirements.edition.has_row(row.id):
            table += _results_of(row, results, requirements)
    return table + [result for result in results if result.row is None]


def _gaps_of(run: RunRecord, submission: Submission) -> list[Gap]:
    """A long run also has the times in which it was outside this edition's temperature tolerance."""
    gaps = set(run.gaps)
    if run.procedure in LONG_RUNS:
        gaps.update(profile_of(run, submission.requirements_of(run)).gaps)
    return sorted(gaps, key=lambda gap: (gap.start_s, gap.kind))


def judge_runs(runs: Sequence[RunRecord], edition: Edition | None = None, beacon: Beacon | None = None) -> Judgement:
    """Judges a campaign. By default it uses the limit set and the beacon file that the latest real run stored."""
    submission = Submission.of(claim_of(runs, beacon), edition)
    outcome = _judge_every_item(submission)
    counting, set_aside = _weigh_repeats(submission, outcome)
    results = _whole_table(counting, submission.claimed)
    numbers = dict.fromkeys([*submission.claimed.table.items, *(result.item for result in results)])
    return Judgement(
        runs=runs,
        submission=submission,
        results=results,
        items={item: combine(result.verdict for result in results if result.item == item) for item in numbers},
        used=outcome.used | Outcome(counting).used,
        set_aside=set_aside,
        appendices=outcome.appendices,
        temperatures=outcome.temperatures,
        gaps=[(run, gap) for run in submission.runs for gap in _gaps_of(run, submission)],
    )
