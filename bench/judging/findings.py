"""Findings: what breaks no limit by the standard's own method, and still no engineer would pass unseen.

A finding leaves its item incomplete until a named person accepts it. Like findings in one run are one finding.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from bench.judging.result import Effect, Noticed, Reason, Result
from bench.record.additions import Acceptance
from bench.record.stored_run import RunRecord


@dataclass(frozen=True)
class Finding:
    id: str
    run: RunRecord
    items: tuple[str, ...]
    bursts: tuple[int, ...]
    text: str
    acceptance: Acceptance | None

    def as_json(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "run": self.run.name,
            "items": list(self.items),
            "bursts": list(self.bursts),
            "text": self.text,
            "accepted_by": self.acceptance and self.acceptance.by,
        }


def _id_of(run: RunRecord, noticed: Noticed) -> str:
    number, _, _ = run.name.partition("-")
    return f"{number}-{noticed.kind}"


def _acceptance_of(run: RunRecord, noticed: Noticed) -> Acceptance | None:
    """An acceptance holds only for the record and the bursts that the person was shown."""
    for acceptance in reversed(run.added.acceptances):
        is_for_it = acceptance.finding == _id_of(run, noticed) and acceptance.record == run.digest
        if is_for_it and set(noticed.bursts) <= set(acceptance.bursts):
            return acceptance
    return None


def _settled(reason: Reason, run: RunRecord) -> Reason:
    if reason.finding is None:
        return reason
    finding_id = _id_of(run, reason.finding)
    if acceptance := _acceptance_of(run, reason.finding):
        return replace(reason, effect=Effect.NONE, text=f"finding {finding_id}, accepted by {acceptance.by}")
    return replace(reason, text=f"finding {finding_id}: {reason.finding.text}")


def with_acceptances(results: Iterable[Result]) -> list[Result]:
    """Returns the results with each finding named. One that a person has accepted no longer takes the pass away."""
    settled = []
    for result in results:
        if result.run and any(reason.finding for reason in result.reasons):
            reasons = dict.fromkeys(_settled(reason, result.run) for reason in result.reasons)
            result = replace(result, reasons=tuple(reasons))
        settled.append(result)
    return settled


def findings_in(results: Sequence[Result]) -> list[Finding]:
    """Returns the findings of these results, in the order of the table."""
    alike: dict[tuple[RunRecord, str], list[tuple[str, Noticed]]] = {}
    for result in results:
        for reason in result.reasons:
            if reason.finding and result.run:
                alike.setdefault((result.run, reason.finding.kind), []).append((result.item, reason.finding))
    findings = []
    for (run, kind), places in alike.items():
        bursts = tuple(sorted({number for _, noticed in places for number in noticed.bursts}))
        text = "; ".join(dict.fromkeys(noticed.text for _, noticed in places))
        whole = Noticed(kind, text, bursts)
        items = tuple(dict.fromkeys(item for item, _ in places))
        findings.append(Finding(_id_of(run, whole), run, items, bursts, text, _acceptance_of(run, whole)))
    return findings
