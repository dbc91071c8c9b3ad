"""The result of one row. Its verdict is never set: it follows from the evidence and the reasons."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum, StrEnum, auto
from typing import Any

from bench.record.stored_run import RunRecord
from bench.standards.edition import Limit, Uncalibrated
from bench.standards.rows import Row


class Verdict(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    INCOMPLETE = "incomplete"
    NOT_MEASURED = "not measured"
    NOT_APPLICABLE = "n/a"
    OUT_OF_SCOPE = "out of scope"


def combine(verdicts: Iterable[Verdict]) -> Verdict:
    """Returns the verdict of an item, or of the whole campaign. A pass needs every part."""
    found = set(verdicts) - {Verdict.NOT_APPLICABLE, Verdict.OUT_OF_SCOPE}
    if not found:
        return Verdict.NOT_APPLICABLE
    if len(found) == 1:
        return found.pop()
    if Verdict.FAIL in found:
        return Verdict.FAIL
    return Verdict.INCOMPLETE


class Evidence(Enum):
    """What a result rests on."""

    SEEN = auto()  # there are values or messages to judge by. Nothing else can give a pass
    LACKING = auto()  # the test was made, and gave nothing to judge by
    NOT_MEASURED = auto()
    NOT_NEEDED = auto()  # the row does not apply to this beacon
    OUT_OF_SCOPE = auto()  # the campaign does not cover the row's item


class Effect(Enum):
    """What a reason does to the verdict."""

    FAILS = auto()
    INCOMPLETE = auto()  # it takes a pass away, and leaves a failure as it is
    NONE = auto()


class Need(Enum):
    """What a rack needs before a further run can complete a result."""

    GNSS_INSTRUMENT = auto()


@dataclass(frozen=True)
class Noticed:
    """One row's part of a finding."""

    kind: str  # a code, which like findings share
    text: str
    bursts: tuple[int, ...] = ()  # their numbers
    absent_run: str = ""  # the name of the run that it is about, if that is gone


@dataclass(frozen=True)
class Reason:
    effect: Effect
    text: str = ""  # for people. It is empty where the figures, or the row of the test conditions, say it
    at_s: float | None = None  # when the beacon failed, on the run's time
    need: Need | None = None
    finding: Noticed | None = None  # a person may accept it, and it then has no effect


def failure(text: str = "", at_s: float | None = None) -> Reason:
    return Reason(Effect.FAILS, text, at_s)


def incomplete(text: str = "", need: Need | None = None) -> Reason:
    return Reason(Effect.INCOMPLETE, text, need=need)


def finding(kind: str, text: str, bursts: Iterable[int] = ()) -> Reason:
    return Reason(Effect.INCOMPLETE, text, finding=Noticed(kind, text, tuple(map(int, bursts))))


def remark(text: str) -> Reason:
    return Reason(Effect.NONE, text)


@dataclass(frozen=True)
class Result:
    id: str
    evidence: Evidence
    reasons: tuple[Reason, ...] = ()
    row: Row | None = None  # None for a laboratory's own row
    own_label: str = ""  # that of a laboratory's own row
    condition: str | None = None  # the temperature, in items 1 to 8
    variant: str | None = None  # the segment, configuration or protocol, where a row has several results
    min: float | None = None
    max: float | None = None
    min_burst: int | None = None  # the number of the burst that gave the least value, if one did
    max_burst: int | None = None
    text: str = ""  # a result that is no number
    limit: Limit | None = None
    uncertainty: float | None = None
    too_narrow: bool = False  # the limit is narrower than a facility's allowance, which so cannot tell what is marginal
    declared: bool = False  # somebody stated it, and the bench did not measure it
    run: RunRecord | None = None
    sheet: str = ""  # where its evidence is, if not on its run's sheet

    @property
    def verdict(self) -> Verdict:
        effects = {reason.effect for reason in self.reasons}
        if Effect.FAILS in effects:
            return Verdict.FAIL
        if self.evidence == Evidence.OUT_OF_SCOPE:
            return Verdict.OUT_OF_SCOPE
        if self.evidence == Evidence.NOT_NEEDED:
            return Verdict.NOT_APPLICABLE
        if self.evidence == Evidence.NOT_MEASURED:
            return Verdict.NOT_MEASURED
        if self.evidence == Evidence.SEEN and Effect.INCOMPLETE not in effects:
            return Verdict.PASS
        return Verdict.INCOMPLETE

    @property
    def passed(self) -> bool:
        return self.verdict == Verdict.PASS

    @property
    def failed(self) -> bool:
        return self.verdict == Verdict.FAIL

    def given(self, *reasons: Reason) -> "Result":
        """Returns the result with further reasons."""
        return replace(self, reasons=(*self.reasons, *reasons))

    def unless_failed(self, *reasons: Reason) -> "Result":
        """Returns the result with further reasons, unless it has failed already and so needs none."""
        if self.failed:
            return self
        return self.given(*reasons)

    def inconclusive(self, why: str = "") -> "Result":
        """Returns the result as neither a pass nor a failure, because the test itself may have caused it."""
        kept = [remark(reason.text) for reason in self.reasons]
        return replace(self, reasons=(*kept, incomplete(why)))

    @property
    def comment(self) -> str:
        return "; ".join(reason.text for reason in self.reasons if reason.text)

    @property
    def failed_s(self) -> float | None:
        """When the beacon first failed, on the run's time."""
        return min((reason.at_s for reason in self.reasons if reason.at_s is not None), default=None)

    @property
    def item(self) -> str:
        return self.id.partition(".")[0]

    @property
    def quantity(self) -> str:
        return self.id.partition(".")[2]

    @property
    def label(self) -> str:
        if self.row is None:
            return self.own_label
        return self.row.label

    @property
    def unit(self) -> str:
        if self.row is None:
            return ""
        return self.row.unit

    @property
    def worst(self) -> float | None:
        """The extreme that is nearest to its limit."""
        if self.min is None or self.max is None or self.limit is None:
            return self.max
        return min((self.max, self.min), key=self.limit.margin)

    @property
    def margin(self) -> float | None:
        if self.limit is None or self.worst is None or isinstance(self.limit, Uncalibrated):
            return None
        return self.limit.margin(self.worst)

    @property
    def outside_by(self) -> float:
        """How far the worst value is outside its limit. It is negative for one that is inside."""
        return -(self.margin or 0)

    def is_near(self, value: float) -> bool:
        """Whether a value lies within the uncertainty of the limit.

        Where the facility's allowance is wider than the limit, a quarter of the limit's width is used in its place.
        """
        if self.limit is None or isinstance(self.limit, Uncalibrated):
            return False
        near = self.uncertainty or 0
        if self.too_narrow:
            low, high = self.limit.bounds
            near = (high - low) / 4
        return abs(self.limit.margin(value)) < near

    @property
    def marginal(self) -> bool:
        return self.worst is not None and self.is_near(self.worst)

    def as_json(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "condition": self.condition,
            "variant": self.variant,
            "min": self.min,
            "max": self.max,
            "min_burst": self.min_burst,
            "max_burst": self.max_burst,
            "unit": self.unit,
            "verdict": self.verdict,
            "label": self.label or None,
            "text": self.text or None,
            "comment": self.comment or None,
            "limit": self.limit and self.limit.model_dump(),
            "marginal": self.marginal,
            "uncertainty": self.uncertainty,
            "declared": self.declared,
            "run": self.run and self.run.name,
        }


def changed(results: Iterable[Result], row_id: str, *reasons: Reason) -> list[Result]:
    """Returns the results, with further reasons in those of one row."""
    found = []
    for result in results:
        if result.id == row_id:
            result = result.given(*reasons)
        found.append(result)
    return found
