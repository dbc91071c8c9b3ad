"""A row of the result tables, and the ways in which one is judged."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bench.analysis.capture import Flags, Floats
from bench.judging.ruling import Ruling
from bench.judging.uncertainty import ALLOWANCE, uncertainties
from bench.record.claim import Claim, design_of, is_same_family
from bench.record.stored_run import RunRecord
from bench.standards.edition import Edition, Limit, Recorded, Unproven
from bench.standards.family import Line
from bench.standards.requirements import Requirements

PASS, FAIL, INCOMPLETE, NOT_MEASURED, NOT_APPLICABLE = "pass", "fail", "incomplete", "not measured", "n/a"
_SHARED_UNCERTAINTY = {
    "tcxo_residual": "residual",
    "tcxo_slope_per_min": "slope_per_min",
    "gnss_duration_ms": "duration_ms",
    "eirp_eol_dbm": "eirp_dbm",
    "first_burst_s": "period_s",
}


class Rules:
    """The limit set and the campaign's claim, applied to each run."""

    def __init__(self, claim: Claim, edition: Edition | None) -> None:
        self._claim, self._chosen, self._applied = claim, edition, dict[str, Requirements]()
        self.claimed = Requirements(edition or claim.speaker.edition, claim.beacon)

    def __call__(self, run: RunRecord) -> Requirements:
        if run.name not in self._applied:
            self._applied[run.name] = self._apply(run)
        return self._applied[run.name]

    def _apply(self, run: RunRecord) -> Requirements:
        claimed = self.claimed.beacon
        if design_of(run.beacon) != design_of(claimed) or not is_same_family(run.beacon, claimed):
            return run.requirements
        edition = self.claimed.limit_file
        if self._chosen is None:  # a rule of procedure that came later does not reach back
            kept = {key: value for key, value in edition.settings.items() if key in run.edition.settings}
            edition = edition.model_copy(update={"settings": kept})
        return Requirements(edition, self._claim.beacon_of(run), run.unproven, run.options.get("role"))


def combine(verdicts: Iterable[str]) -> str:
    """A pass needs every part."""
    found = set(verdicts) - {NOT_APPLICABLE}
    if len(found) <= 1:
        return found.pop() if found else NOT_APPLICABLE
    return FAIL if FAIL in found else INCOMPLETE


@dataclass
class Row:
    id: str
    verdict: str
    label: str = ""
    unit: str = ""
    condition: str | None = None
    variant: str | None = None
    min: float | None = None
    max: float | None = None
    text: str = ""  # a result that is no number
    limit: Limit | None = None
    uncertainty: float | None = None
    too_narrow: bool = False  # its limit is, for a facility's allowance to tell what is marginal
    comment: str = ""
    declared: bool = False
    run: RunRecord | None = None
    sheet: str = ""  # where its evidence is, if not on its run's sheet
    failed_s: float | None = None  # on the run's time
    line: Line | None = None  # None for a laboratory's own row

    def __post_init__(self) -> None:
        if self.line:
            self.label, self.unit = self.line.label, self.line.unit

    @property
    def item(self) -> str:
        return self.id.partition(".")[0]

    @property
    def quantity(self) -> str:
        return self.id.partition(".")[2]

    @property
    def worst(self) -> float | None:
        """The extreme that is nearest to its limit."""
        if self.min is None or self.max is None or self.limit is None:
            return self.max
        return min((self.max, self.min), key=self.limit.margin)

    @property
    def margin(self) -> float | None:
        if self.limit is None or self.worst is None or isinstance(self.limit, Unproven):
            return None
        return self.limit.margin(self.worst)

    def is_near(self, value: float) -> bool:
        """Where the allowance is wider than the limit, a quarter of the limit's width takes its place."""
        if self.limit is None or isinstance(self.limit, Unproven):
            return False
        quarter = ((self.limit.max or 0) - (self.limit.min or 0)) / 4
        return abs(self.limit.margin(value)) < (quarter if self.too_narrow else self.uncertainty or 0)

    @property
    def marginal(self) -> bool:
        return self.worst is not None and self.is_near(self.worst)

    def remark(self, text: str) -> "Row":
        self.comment = "; ".join(filter(None, (self.comment, text)))
        return self

    def doubt(self, why: str = "") -> "Row":
        """Takes a pass back. A failure stands."""
        if self.verdict == PASS:
            self.verdict = INCOMPLETE
        return self.remark(why)

    def fail(self, at_s: float, why: str) -> "Row":
        """For what its own values do not show."""
        self.verdict, self.failed_s = FAIL, at_s
        return self.remark(why)

    def excuse(self, why: str) -> "Row":
        """Takes a pass or a failure back, since the test may be to blame."""
        self.verdict, self.failed_s = INCOMPLETE, None
        return self.remark(why)

    def heed(self, ruling: Ruling, at_s: Floats, chosen: Flags | bool = True) -> "Row":
        """Takes on what the rules have found among the chosen bursts."""
        counted = chosen & ~ruling.excused
        if (fails := ruling.fails & chosen).any():
            first, seen = int(fails.argmax()), (counted & ~ruling.lost).sum()
            self.verdict, self.failed_s = FAIL, float(at_s[first])
            self.remark(f"{fails.sum()} of {seen} out of limits" if seen > 1 else "")
            return self.remark(ruling.reasons.get(first, ""))
        for why, flags in ruling.doubts.items():
            if (doubted := flags & counted).any():
                self.doubt(f"{doubted.sum()} out of limits, but {why}")
        return self

    def as_json(self) -> dict[str, Any]:
        return {
            **{key: getattr(self, key) for key in ("id", "condition", "variant", "min", "max", "unit", "verdict")},
            **{key: getattr(self, key) or None for key in ("label", "text", "comment")},
            "limit": self.limit and self.limit.model_dump(),
            "marginal": self.marginal,
            "uncertainty": self.uncertainty,
            "declared": self.declared,
            "run": self.run and self.run.name,
        }


@dataclass(frozen=True)
class Curve:
    name: str
    x: Sequence[float] | Any
    y: Sequence[float] | Any
    kind: str = "data"  # or points, limit, mark (a named vertical line at x[0]), shade (from x[0] to x[1])


@dataclass(frozen=True)
class Plot:
    title: str
    x_label: str
    y_label: str
    curves: list[Curve]
    polar: bool = False  # x is an azimuth in degrees
    square: bool = False  # both axes have one scale


@dataclass(frozen=True)
class Listing:
    """A table of an appendix. The cells in `bad`, as (row, column), are marked."""

    title: str
    header: Sequence[str]
    rows: list[list[Any]]
    bad: set[tuple[int, int]] = field(default_factory=set)


@dataclass
class Findings:
    """What the judges make: rows, and by sheet name the evidence behind them."""

    rows: list[Row] = field(default_factory=list)
    appendices: dict[str, list[Listing | Plot | str]] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)
    temperatures: dict[str, float] = field(default_factory=dict)

    def append(self, sheet: str, *parts: Listing | Plot | str) -> None:
        self.appendices.setdefault(sheet, []).extend(parts)


class Judge:
    """Makes the rows that come from one run, or from one temperature of it."""

    def __init__(
        self,
        findings: Findings,
        requirements: Requirements,
        run: RunRecord | None,
        condition: str | None = None,
        sheet: str = "",
    ) -> None:
        self.findings, self.requirements, self.run = findings, requirements, run
        self.condition, self.sheet = condition, sheet
        self.rows: list[Row] = []
        own = run.rack.uncertainty if run and run.rack else {}
        # What a verdict may allow for. A verification changes only what is called marginal.
        self.uncertainty: dict[str, float] = requirements.edition.uncertainty | own
        self._uncertainties = uncertainties(requirements, run)
        if run:
            findings.used.add(run.name)

    def add(self, row_id: str, verdict: str, **fields: Any) -> Row:
        line = self.requirements.family.lines.get(row_id)
        if isinstance(fields.get("limit"), Recorded):
            fields["limit"] = None
        row = Row(row_id, verdict, condition=self.condition, run=self.run, sheet=self.sheet, line=line, **fields)
        if known := self._uncertainties.get(_SHARED_UNCERTAINTY.get(row.quantity, row.quantity)):
            limit = row.limit
            reach = (limit.max - limit.min) / 2 if limit and limit.min is not None and limit.max is not None else np.inf
            row.too_narrow = known.source == ALLOWANCE and known.value >= reach
            row.uncertainty = None if row.too_narrow else known.value
        self.rows.append(row)
        self.findings.rows.append(row)
        return row

    def has(self, row_id: str) -> bool:
        """Whether this kind of beacon has such a row."""
        return row_id in self.requirements.family.lines

    def row(self, row_id: str) -> Row:
        """The one that this judge has made."""
        return next(row for row in self.rows if row.id == row_id)

    def tick(self, row_id: str, ok: bool | None, comment: str = "", **fields: Any) -> Row:
        """None means that there is nothing to judge by."""
        return self.add(row_id, INCOMPLETE if ok is None else PASS if ok else FAIL, comment=comment, **fields)

    def shown(self, row_id: str, values: Any, **fields: Any) -> Row:
        """A figure that has no limit: it passes by being recorded."""
        known = np.atleast_1d(np.asarray(values, float))
        known = known[~np.isnan(known)]
        if not len(known):
            return self.add(row_id, NOT_MEASURED if self.run and self.run.imported else INCOMPLETE, **fields)
        row = self.add(row_id, PASS, min=float(known.min()), max=float(known.max()), **fields)
        return row.doubt(row.limit.why) if isinstance(row.limit, Unproven) else row

    def values(
        self, row_id: str, values: Any, limit: Limit | str = "", *, at_s: Any = None, slack: Any = 0, **fields: Any
    ) -> Row:
        """`at_s` holds each value's time. A miss by less than `slack` (one, or one each) is the bench's own error."""
        if isinstance(limit, str):
            key = limit or self.requirements.family.lines[row_id].limit or row_id.partition(".")[2]
            limit = self.requirements.limits[key]
        row = self.shown(row_id, values, limit=limit, **fields)
        given = np.atleast_1d(np.asarray(values, float))
        outside = limit.outside(given)
        if np.any(slack):
            row.uncertainty = max(float(np.max(slack)), row.uncertainty or 0)
            spared = outside & (-np.array([limit.margin(value) for value in given]) < slack)
            outside = outside & ~spared
            row.remark("outside by less than the timing error" if spared.any() and not outside.any() else "")
        if outside.any():
            row.verdict = FAIL
            row.failed_s = None if at_s is None else float(np.asarray(at_s)[outside.argmax()])
            row.remark(f"{outside.sum()} of {len(outside)} out of limits" if len(outside) > 1 else "")
        return row

    def ruled(self, row_id: str, ruling: Ruling, at_s: Floats, chosen: Flags | bool = True, **fields: Any) -> Row:
        """What the rules say of the chosen bursts, whose times are `at_s`."""
        counted = chosen & ~ruling.excused
        values = [one[counted] for one in (ruling.values, ruling.second) if one is not None]
        row = self.shown(row_id, np.concatenate(values), **{"limit": ruling.limit, **fields})
        return row.heed(ruling, at_s, chosen)

    def count(self, row_id: str, count: int, wanted: int, **fields: Any) -> Row:
        return self.tick(row_id, count == wanted, min=count, max=count, **fields)

    def conditions(self, row_id: str, shortfalls: list[str], note: str = "", **fields: Any) -> None:
        """A shortfall takes back the run's passes. An import's values stand: only its item is incomplete."""
        if shortfalls and not (self.run and self.run.imported):
            for row in self.rows:
                row.doubt()
        self.tick(row_id, None if shortfalls else True, "; ".join(filter(None, [*shortfalls, note])), **fields)
