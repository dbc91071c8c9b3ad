"""A whole campaign, judged: every row of the result table, the verdict of each item, and the gaps."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from bench.inputs.beacon import Beacon
from bench.judging import absent_runs, scope
from bench.judging.claim import Submission
from bench.judging.conditions.profile import profile_of
from bench.judging.every_item import ItemJudges
from bench.judging.findings import Finding, findings_in, with_acceptances
from bench.judging.history import weigh
from bench.judging.outcome import Exhibit, Outcome
from bench.judging.result import Evidence, Result, Verdict, combine
from bench.judging.schedule.account import Account, account_of
from bench.record.absent import AbsentRun
from bench.record.additions import Additions
from bench.record.campaign import Campaign
from bench.record.claim import Claim, claim_of
from bench.record.journal import Gap
from bench.record.stored_run import RunRecord
from bench.standards.edition import Edition
from bench.standards.requirements import Requirements
from bench.standards.rows import CONDITIONS, LONG_RUNS, Row


@dataclass(frozen=True)
class Judgement:
    runs: Sequence[RunRecord]  # all of them, also those that the claim leaves out
    submission: Submission
    results: list[Result]  # in the order of the table
    items: dict[str, Verdict]
    used: set[str]  # the names of the runs that count
    set_aside: list[Result]  # failures that a later run, beacon file or limit set has replaced
    absent: Sequence[AbsentRun]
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
        return any(run.simulated for run in self.claim.with_damaged)

    @property
    def pre_compliance(self) -> bool:
        """Whether a run that counts was made on a rack with no locked reference, or no calibrated power."""
        return any(run.unproven for run in self.claim.runs if run.name in self.used)

    @cached_property
    def findings(self) -> list[Finding]:
        return findings_in(self.results, self.added.acceptances)

    def account_of(self, run: RunRecord) -> Account | None:
        """Returns what became of each due burst. It is None for a run that was not made to show that."""
        if run.damage or not (run.has_account and run.burst_count):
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
        return scope.is_in_earlier_state(run, self.claim)

    @property
    def items_in_scope(self) -> dict[str, Verdict]:
        return {item: verdict for item, verdict in self.items.items() if verdict != Verdict.OUT_OF_SCOPE}

    def title_of(self, item: str) -> str:
        if item == absent_runs.ITEM:
            return absent_runs.TITLE
        return self.requirements.table.items.get(item, "Laboratory's own tests")

    def failures_of(self, run: RunRecord) -> list[Result]:
        return [result for result in (*self.results, *self.set_aside) if result.run is run and result.failed]

    def _run_as_json(self, run: RunRecord) -> dict[str, Any]:
        account = self.account_of(run)
        return {
            "name": run.name,
            "procedure": run.procedure,
            "state": run.state,
            "model": run.beacon.model,
            "serial": run.beacon.serial,
            "modification_state": run.beacon.modification_state,
            "earlier_state": self.is_earlier_state(run),
            "imported": run.imported,
            "used": run.name in self.used,
            "left_out": self.claim.left_out.get(run.name) or run.damage or None,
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
            "missing_runs": [{"name": gone.name, "why": gone.why, "damaged": gone.is_damaged} for gone in self.absent],
            "amendments": amendments,
            "notes": [asdict(note) for note in self.added.notes],
            "withdrawals": [asdict(withdrawal) for withdrawal in self.added.withdrawals],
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


def _verdict_of(item: str, results: Sequence[Result], hidden: Collection[str]) -> Verdict:
    if item in hidden:
        return Verdict.OUT_OF_SCOPE
    return combine(result.verdict for result in results if result.item == item)


def judge_runs(
    runs: Sequence[RunRecord],
    edition: Edition | None = None,
    beacon: Beacon | None = None,
    absent: Sequence[AbsentRun] = (),
) -> Judgement:
    """Judges these runs. By default it uses the limit set that the latest real run stored."""
    submission = Submission.of(claim_of(runs, beacon), edition)
    absent = [*absent, *map(absent_runs.as_absent, submission.claim.damaged)]
    judges = ItemJudges()
    outcome = judges.judge(submission)
    weighed = weigh(submission, outcome.results, judges)
    results = absent_runs.with_absent_runs(_whole_table(weighed.results, submission.claimed), absent)
    results = with_acceptances(results, runs[0].added.acceptances)
    results = scope.with_stale_results(results, submission.claim)
    hidden = scope.hidden_items(results, weighed.replaced, submission.claimed.beacon)
    results = scope.out_of_scope(results, hidden)
    numbers = dict.fromkeys([*submission.claimed.table.items, *(result.item for result in results)])
    return Judgement(
        runs=runs,
        submission=submission,
        results=results,
        items={item: _verdict_of(item, results, hidden) for item in numbers},
        used=outcome.used | Outcome(weighed.results).used,
        set_aside=weighed.replaced,
        absent=absent,
        appendices=outcome.appendices,
        temperatures=outcome.temperatures,
        gaps=[(run, gap) for run in submission.runs for gap in _gaps_of(run, submission)],
    )


def judge_campaign(campaign: Campaign, edition: Edition | None = None) -> Judgement:
    """Judges all of a campaign, with the runs that it has lost."""
    return judge_runs(campaign.runs, edition, absent=campaign.absent)
