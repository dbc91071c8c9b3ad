"""A whole campaign judged: every row of Table F.1, the verdict of each item, and the gaps."""

import re
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import product
from typing import Any

from bench.inputs.beacon import Beacon
from bench.judging import (
    activation,
    battery,
    breaches,
    coding,
    constant_temperature,
    declared,
    field_tests,
    long_runs,
    navigation,
    oscillator,
    return_link,
)
from bench.judging.evidence import is_whole
from bench.judging.profiles import profile_of
from bench.judging.rows import FAIL, NOT_APPLICABLE, NOT_MEASURED, Findings, Row, Rules, combine
from bench.judging.ruling import ITEMS
from bench.record import additions
from bench.record.claim import Claim, claim_of
from bench.record.journal import Gap
from bench.record.stored_run import RunRecord
from bench.standards.edition import Edition
from bench.standards.family import CONDITIONS
from bench.standards.requirements import Requirements

_JUDGES: list[Callable[[Findings, Sequence[RunRecord], Rules], None]] = [
    constant_temperature.judge_constant_temperature,
    long_runs.judge_long_runs,
    battery.judge_battery,
    oscillator.judge_oscillator,  # after the runs whose frequencies it starts from
    field_tests.judge_field_tests,
    coding.judge_coding,
    navigation.judge_navigation,
    return_link.judge_return_link,
    activation.judge_activation,
    declared.judge_declared,
    declared.judge_own,
    breaches.judge_breaches,
]


@dataclass(frozen=True)
class Judgement:
    runs: Sequence[RunRecord]
    claim: Claim
    rules: Rules
    findings: Findings
    rows: list[Row]
    items: dict[str, str]
    gaps: list[tuple[RunRecord, Gap]]
    set_aside: list[Row]  # failures in runs that a repeat has replaced

    @property
    def requirements(self) -> Requirements:
        return self.rules.claimed

    @property
    def verdict(self) -> str:
        return combine(self.items.values())

    @property
    def simulated(self) -> bool:
        return any(run.simulated for run in self.claim.runs)

    @property
    def pre_compliance(self) -> bool:
        """Whether a run that counts was made on a rack with no locked reference, or no calibrated power."""
        return any(run.unproven for run in self.claim.runs if run.name in self.findings.used)

    @cached_property
    def added(self) -> additions.Additions:
        return self.runs[0].added

    def runs_of(self, item: str) -> list[RunRecord]:
        """Those whose measurements it rests on."""
        own = {row.run for row in self.rows if row.item == item and not row.declared and row.verdict != NOT_MEASURED}
        return [run for run in self.runs if run in own]

    def is_earlier_state(self, run: RunRecord) -> bool:
        """States that are numbered count up. Of others, the present one came last into the campaign."""
        states = list(dict.fromkeys(one.beacon.modification_state for one in self.claim.runs))
        if all(re.fullmatch(r"\d{1,9}(\.\d{1,9})*", state) for state in states):
            states.sort(key=lambda state: [int(part) for part in state.split(".")])
        return run.beacon.modification_state != states[-1]

    def title_of(self, item: str) -> str:
        return self.requirements.family.items.get(item, "Laboratory's own tests")

    def failures_of(self, run: RunRecord) -> list[Row]:
        return [row for row in (*self.rows, *self.set_aside) if row.run is run and row.verdict == FAIL]

    def as_json(self) -> dict[str, Any]:
        return {
            "edition": self.requirements.edition.name,
            "verdict": self.verdict,
            "simulated": self.simulated,
            "pre_compliance": self.pre_compliance,
            "items": self.items,
            "gaps": [
                {
                    "run": run.name,
                    "kind": gap.kind,
                    "cause": gap.cause,
                    "start_s": gap.start_s,
                    "end_s": gap.end_s,
                    "duration_s": gap.end_s - gap.start_s,
                    "start_utc": None if run.imported else run.utc(gap.start_s).isoformat(),
                    "end_utc": None if run.imported else run.utc(gap.end_s).isoformat(),
                }
                for run, gap in self.gaps
            ],
            "runs": [
                {
                    "name": r.name,
                    "procedure": r.procedure,
                    "state": r.state,
                    "serial": r.beacon.serial,
                    "modification_state": r.beacon.modification_state,
                    "earlier_state": self.is_earlier_state(r),
                    "imported": r.imported,
                    "used": r.name in self.findings.used,
                    "left_out": self.claim.left_out.get(r.name),
                    "predates": r.predates,
                    "blind_s": r.blind_s[0] if r.blind_s else None,
                    "failed": sorted({row.id for row in self.failures_of(r)}),
                }
                for r in self.runs
            ],
            "amendments": [
                asdict(one) | {"changes": [{"key": c.key, "old": c.old, "new": c.new} for c in one.changes]}
                for one in self.added.amendments
            ],
            "notes": [asdict(one) for one in self.added.notes],
            "rows": [row.as_json() for row in self.rows],
        }


def _complete(found: list[Row], requirements: Requirements) -> list[Row]:
    """Every row that the edition has, in order, with or without data."""
    rows: list[Row] = []
    for row_id, line in requirements.family.lines.items():
        if not requirements.edition.has_row(row_id):
            continue
        own, item = [row for row in found if row.id == row_id], row_id.partition(".")[0]
        applies, limit = line.applies(requirements.beacon), requirements.limit_of(row_id)
        by_condition = int(item) <= 8 and line.by_condition
        variants = dict.fromkeys(row.variant for row in own) if by_condition and own else [None]
        for variant, condition in product(variants, CONDITIONS if by_condition else [None]):
            given = [row for row in own if row.condition == condition and (row.variant == variant or not by_condition)]
            shared = next((row.limit for row in own if variant and row.variant == variant), limit)
            verdict = NOT_MEASURED if applies else NOT_APPLICABLE
            if given or not line.optional:
                rows += given or [Row(row_id, verdict, condition=condition, variant=variant, limit=shared, line=line)]
    return rows + [row for row in found if row.line is None]


def _find(runs: Sequence[RunRecord], rules: Rules) -> Findings:
    findings = Findings()
    for judge in _JUDGES:
        judge(findings, runs, rules)
    return findings


def _weigh_repeats(findings: Findings, runs: Sequence[RunRecord], rules: Rules) -> list[Row]:
    """Returns the failures that a repeat has replaced. Stopping a failing repeat does not bring an old pass back."""
    set_aside = []
    for index, run in enumerate(runs):
        if sum(other.procedure == run.procedure for other in runs) == 1:
            continue
        for row in (row for row in _find([run], rules).rows if row.verdict == FAIL and not row.declared):
            rivals = [
                r for r in findings.rows if (r.id, r.condition, r.variant) == (row.id, row.condition, row.variant)
            ]
            if any(rival.run is run for rival in rivals):
                continue
            repeated = any(is_whole(later) and rival.run is later for rival in rivals for later in runs[index + 1 :])
            if run.state == "finished" or run.options.get("quick") or repeated:
                set_aside.append(row)
                continue
            at = findings.rows.index(rivals[0]) if rivals else len(findings.rows)
            findings.rows[at : at + 1] = [row.remark(f"in {run.name}, which did not reach its end")]
            findings.used.add(run.name)
    return set_aside


def judge_runs(runs: Sequence[RunRecord], edition: Edition | None = None, beacon: Beacon | None = None) -> Judgement:
    """By default under the limit set and the beacon file that the latest real run stored."""
    claim = claim_of(runs, beacon)
    rules = Rules(claim, edition)
    findings = _find(claim.runs, rules)
    set_aside = _weigh_repeats(findings, claim.runs, rules)
    rows = _complete(findings.rows, rules.claimed)
    numbers = dict.fromkeys([*rules.claimed.family.items, *(row.item for row in rows)])
    items = {item: combine(row.verdict for row in rows if row.item == item) for item in numbers}
    gaps = []
    for run in claim.runs:
        derived = profile_of(run, rules(run)).gaps if run.procedure in ITEMS else []
        gaps += [(run, gap) for gap in sorted({*run.gaps, *derived}, key=lambda gap: (gap.start_s, gap.kind))]
    return Judgement(runs, claim, rules, findings, rows, items, gaps, set_aside)
