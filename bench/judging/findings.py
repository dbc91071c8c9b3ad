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
    kind: str
    run_name: str
    run: RunRecord | None  # None if the finding is that this run is gone
    items: tuple[str, ...]
    bursts: tuple[int, ...]
    text: str
    acceptance: Acceptance | None = None

    @property
    def id(self) -> str:
        number, _, _ = self.run_name.partition("-")
        return f"{number}-{self.kind}"

    @property
    def record(self) -> str:
        """The digest of its run's record. For runs that are gone, it is the text that says which."""
        if self.run is None:
            return self.text
        return self.run.digest

    def as_accepted(self, acceptances: Sequence[Acceptance]) -> "Finding":
        """An acceptance holds only for the record and the bursts that the person was shown."""
        for acceptance in reversed(acceptances):
            is_for_it = acceptance.finding == self.id and acceptance.record == self.record
            if is_for_it and set(self.bursts) <= set(acceptance.bursts):
                return replace(self, acceptance=acceptance)
        return self

    def as_json(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "run": self.run_name,
            "items": list(self.items),
            "bursts": list(self.bursts),
            "text": self.text,
            "accepted_by": self.acceptance and self.acceptance.by,
        }


def _finding_in(result: Result, noticed: Noticed) -> Finding:
    """Returns one result's part of a finding."""
    if noticed.absent_run or result.run is None:
        return Finding(noticed.kind, noticed.absent_run, None, (result.item,), (), noticed.text)
    return Finding(noticed.kind, result.run.name, result.run, (result.item,), noticed.bursts, noticed.text)


def _settled(reason: Reason, result: Result, acceptances: Sequence[Acceptance]) -> Reason:
    if reason.finding is None:
        return reason
    found = _finding_in(result, reason.finding).as_accepted(acceptances)
    if found.acceptance:
        return replace(reason, effect=Effect.NONE, text=f"finding {found.id}, accepted by {found.acceptance.by}")
    return replace(reason, text=f"finding {found.id}: {found.text}")


def with_acceptances(results: Iterable[Result], acceptances: Sequence[Acceptance]) -> list[Result]:
    """Returns the results with each finding named. One that a person has accepted no longer takes the pass away."""
    settled = []
    for result in results:
        if any(reason.finding for reason in result.reasons):
            reasons = dict.fromkeys(_settled(reason, result, acceptances) for reason in result.reasons)
            result = replace(result, reasons=tuple(reasons))
        settled.append(result)
    return settled


def _joined(parts: Sequence[Finding]) -> Finding:
    return replace(
        parts[0],
        items=tuple(dict.fromkeys(item for part in parts for item in part.items)),
        bursts=tuple(sorted({number for part in parts for number in part.bursts})),
        text="; ".join(dict.fromkeys(part.text for part in parts)),
    )


def findings_in(results: Sequence[Result], acceptances: Sequence[Acceptance]) -> list[Finding]:
    """Returns the findings of these results, in the order of the table."""
    alike: dict[tuple[str, str], list[Finding]] = {}
    for result in results:
        for reason in result.reasons:
            if reason.finding:
                part = _finding_in(result, reason.finding)
                alike.setdefault((part.run_name, part.kind), []).append(part)
    return [_joined(parts).as_accepted(acceptances) for parts in alike.values()]
