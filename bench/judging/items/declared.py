"""The rows that somebody states: in the beacon file, at a prompt, or by an amendment."""

from collections.abc import Iterator
from dataclasses import dataclass

from bench.judging.claim import Submission
from bench.judging.judge import Judge
from bench.judging.outcome import Outcome
from bench.judging.result import Result, failure, remark
from bench.judging.scope import may_replace
from bench.record.claim import Claim
from bench.record.stored_run import RunRecord
from bench.standards.rows import Check, Row
from bench.steps import Aim, Ask

# Papers that have not been supplied leave an item open. They do not fail the beacon.
_PAPERS = ("self_test_description", "continuous_transmission", "navigation_protection")


@dataclass(frozen=True)
class Declaration:
    key: str
    yes: bool
    run: RunRecord
    where: str


def declarations_in(run: RunRecord) -> Iterator[Declaration]:
    """Yields them in their order of time. A laboratory's own procedure declares nothing at its prompts."""
    for key, yes in run.beacon.declared.items():
        yield Declaration(key, yes, run, "in the beacon file")
    for asked in run.steps_of(Ask, Aim.DECLARATION):
        if asked.result and not run.about.own:
            yield Declaration(asked.step.purpose.case, bool(asked.result.answer), run, "stated by the operator")
    for change in run.changes:
        table, _, key = change.key.partition(".")
        if table == "declared" and isinstance(change.new, bool):
            yield Declaration(key, change.new, run, "by an amendment")


def _result(submission: Submission, row: Row, stated: Declaration) -> Result:
    judge = Judge(submission.requirements_of(stated.run), sheet="Events")
    fields = {"declared": True, "run": stated.run, "limit": judge.requirements.limits.get(row.limit)}
    if stated.yes:
        return judge.seen(row.id, remark(stated.where), text="yes", **fields)
    if stated.key in _PAPERS:
        return judge.lacking(row.id, stated.where, text="no", **fields)
    return judge.seen(row.id, failure(stated.where), text="no", **fields)


def _standing(statements: list[Declaration], claim: Claim) -> Declaration:
    """Returns the latest, unless a "no" stands because nothing after it may replace it.

    What a rehearsal says never overrules a real run.
    """
    statements = [one for one in statements if not one.run.simulated] or statements
    for index, stated in enumerate(statements):
        if not stated.yes and not any(may_replace(later.run, stated.run, claim) for later in statements[index + 1 :]):
            return stated
    return statements[-1]


def judge(submission: Submission, earlier: Outcome) -> Outcome:
    statements: dict[str, list[Declaration]] = {}
    for run in submission.runs:
        for stated in declarations_in(run):
            statements.setdefault(stated.key, []).append(stated)
    latest = {key: _standing(own, submission.claim) for key, own in statements.items()}
    results = []
    for row in submission.claimed.table.rows.values():
        if row.check == Check.DECLARED and row.quantity in latest and row.applies(submission.claimed.beacon):
            results.append(_result(submission, row, latest[row.quantity]))
    if declarations := submission.latest("declarations"):
        return Outcome(results, also_used=[declarations])
    return Outcome(results)
