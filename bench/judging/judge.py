"""Makes results from evidence. Each result gets its row, its limit and its uncertainty here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bench.analysis.capture import Flags, Floats
from bench.judging.result import Effect, Evidence, Reason, Result, failure, incomplete, remark
from bench.judging.uncertainty import Origin, Uncertainty, uncertainties
from bench.record.stored_run import RunRecord
from bench.standards.edition import Limit, Recorded, Uncalibrated
from bench.standards.quantities import quantity_of
from bench.standards.requirements import Requirements


def _as_array(values: ArrayLike | None) -> Floats:
    return np.atleast_1d(np.asarray(values, float))


def _first_outside(outside: Flags, at_s: ArrayLike | None) -> Reason:
    text = ""
    if len(outside) > 1:
        text = f"{outside.sum()} of {len(outside)} out of limits"
    if at_s is None:
        return failure(text)
    return failure(text, float(np.asarray(at_s)[outside.argmax()]))


@dataclass(frozen=True)
class Judge:
    """Makes the results that come from one run, or from one temperature of it. It keeps none of them.

    Each method takes further fields of the result by name, such as `variant` or `text`.
    """

    requirements: Requirements
    run: RunRecord | None = None
    condition: str | None = None
    sheet: str = ""

    @cached_property
    def _uncertainties(self) -> dict[str, Uncertainty]:
        return uncertainties(self.requirements, self.run)

    def stated_error(self, quantity: str) -> float:
        """Returns the error that the rack file states, or else the one that a test facility is allowed."""
        stated = self.requirements.edition.uncertainty
        if self.run and self.run.rack:
            stated = stated | self.run.rack.uncertainty
        return stated.get(quantity, 0)

    def allowed_error(self, quantity: str) -> float:
        """Returns the error that a pass may allow for. A rack file that states more passes no more beacons."""
        return min(self.stated_error(quantity), self.requirements.edition.uncertainty.get(quantity, 0))

    def _result(self, row_id: str, evidence: Evidence, reasons: Sequence[Reason], **fields: Any) -> Result:
        if isinstance(fields.get("limit"), Recorded):
            fields["limit"] = None
        row = self.requirements.table.rows.get(row_id)
        fields = {"condition": self.condition, "run": self.run, "sheet": self.sheet} | fields
        return self._with_uncertainty(Result(row_id, evidence, tuple(reasons), row, **fields))

    def _with_uncertainty(self, result: Result) -> Result:
        uncertainty = self._uncertainties.get(quantity_of(result.quantity).measured_as or result.quantity)
        if uncertainty is None:
            return result
        if result.limit and uncertainty.source == Origin.ALLOWANCE:
            low, high = result.limit.bounds
            if uncertainty.value >= (high - low) / 2:
                return replace(result, too_narrow=True)
        return replace(result, uncertainty=uncertainty.value)

    # Results that are no figures

    def seen(self, row_id: str, *reasons: Reason, **fields: Any) -> Result:
        """For a row whose evidence is there. It passes unless one of the reasons is against it."""
        return self._result(row_id, Evidence.SEEN, reasons, **fields)

    def lacking(self, row_id: str, why: str = "", **fields: Any) -> Result:
        """For a test that was made, and gave nothing to judge by."""
        return self._result(row_id, Evidence.LACKING, [remark(why)], **fields)

    def not_measured(self, row_id: str, why: str = "", **fields: Any) -> Result:
        return self._result(row_id, Evidence.NOT_MEASURED, [remark(why)], **fields)

    def not_applicable(self, row_id: str, why: str = "", **fields: Any) -> Result:
        return self._result(row_id, Evidence.NOT_NEEDED, [remark(why)], **fields)

    def if_any(self, row_id: str, reasons: Sequence[Reason], **fields: Any) -> list[Result]:
        """For a row that is shown only if something stands against it."""
        if all(reason.effect == Effect.NONE for reason in reasons):
            return []
        return [self.seen(row_id, *reasons, **fields)]

    def all_right(self, row_id: str, are_right: Sequence[object], **fields: Any) -> Result:
        """For observations that are each right or wrong. A pass needs at least one, and all must be right."""
        if not are_right:
            return self.lacking(row_id, **fields)
        if not all(are_right):
            return self.seen(row_id, failure(), **fields)
        return self.seen(row_id, **fields)

    # Figures

    def counted(self, row_id: str, count: int, wanted: int, at_s: float | None = None) -> Result:
        result = self.seen(row_id, min=count, max=count)
        if count != wanted:
            return result.given(failure(at_s=at_s))
        return result

    def no_values(self, row_id: str, **fields: Any) -> Result:
        """For a row with no value. An imported table may lack a column, but a run should have measured it."""
        if self.run and self.run.imported:
            return self.not_measured(row_id, **fields)
        return self.lacking(row_id, **fields)

    def recorded(self, row_id: str, values: ArrayLike | None, note: str = "", **fields: Any) -> Result:
        """For figures that pass by being recorded. A `limit` among the fields is shown, but is not checked here."""
        known = _as_array(values)
        known = known[~np.isnan(known)]
        if not len(known):
            return self.no_values(row_id, **fields).given(remark(note))
        result = self.seen(row_id, remark(note), min=float(known.min()), max=float(known.max()), **fields)
        if isinstance(result.limit, Uncalibrated):
            return result.given(incomplete(result.limit.why))
        return result

    def within(
        self,
        row_id: str,
        values: ArrayLike,
        limit: Limit | None = None,
        *,
        at_s: ArrayLike | None = None,
        error_s: ArrayLike = 0,
        **fields: Any,
    ) -> Result:
        """For figures that must each keep a limit. By default that is the row's own.

        `at_s` is the time of each value. For a measured time, `error_s` is the bench's own error, one for all or one
        for each. A time that is outside by less than that does not fail.
        """
        limit = limit or self.requirements.limits[self.requirements.table.rows[row_id].limit_key]
        result = self.recorded(row_id, values, limit=limit, **fields)
        given = _as_array(values)
        outside = limit.outside(given)
        if np.any(error_s):
            result = replace(result, uncertainty=max(float(np.max(error_s)), result.uncertainty or 0))
            outside_by = -np.array([limit.margin(value) for value in given])
            surely_outside = outside & ~(outside_by < error_s)
            if outside.any() and not surely_outside.any():
                return result.given(remark("outside by less than the timing error"))
            outside = surely_outside
        if outside.any():
            return result.given(_first_outside(outside, at_s))
        return result

    # The test conditions

    def under_conditions(
        self,
        results: Sequence[Result],
        row_id: str,
        unmet: Sequence[str],
        notes: Sequence[str] = (),
        findings: Sequence[Reason] = (),
        **fields: Any,
    ) -> list[Result]:
        """Returns a test's results, and the result of its conditions.

        An unmet condition takes each pass of a run away. An import's values stand, and only its item is incomplete.
        """
        conditions = self.seen(row_id, *map(incomplete, unmet), *findings, *map(remark, notes), **fields)
        is_imported = self.run is not None and self.run.imported
        if unmet and not is_imported:
            results = [result.given(incomplete()) for result in results]
        return [*results, conditions]
