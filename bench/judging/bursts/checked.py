"""Bursts of a stored run that have been checked, and the results that rows get from them."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bench.analysis.capture import Flags, Floats
from bench.analysis.stability import STABILITY
from bench.judging.bursts.check import check_bursts, check_carriers
from bench.judging.bursts.limit_result import BurstConditions, Columns, LimitResult, LimitResults
from bench.judging.bursts.windows import check_windows
from bench.judging.judge import Judge
from bench.judging.result import Reason, Result, failure, incomplete, remark
from bench.standards.edition import Uncalibrated
from bench.standards.requirements import Requirements

Chosen = Flags | bool  # which of the bursts a row is about. True stands for all of them


def columns_of(bursts: pd.DataFrame, without: Collection[str] = ()) -> Columns:
    return {str(name): bursts[name].to_numpy() for name in bursts if name != "time_utc" and name not in without}


@dataclass(frozen=True)
class CheckedBursts:
    """Some bursts, and what the limits say of them."""

    columns: Columns
    results: LimitResults

    @classmethod
    def singly(cls, bursts: pd.DataFrame, requirements: Requirements, conditions: BurstConditions) -> "CheckedBursts":
        """Checks each burst by itself."""
        columns = columns_of(bursts)
        return cls(columns, check_bursts(columns, requirements, conditions))

    @classmethod
    def in_windows(cls, columns: Columns, requirements: Requirements, conditions: BurstConditions) -> "CheckedBursts":
        """Checks each burst, and each window."""
        windows = check_windows(columns, requirements, conditions)
        return cls(columns, windows | check_bursts(columns, requirements, conditions))

    def with_carriers(self, requirements: Requirements) -> "CheckedBursts":
        """Adds each burst's own frequency, which otherwise only a window checks."""
        return replace(self, results=self.results | check_carriers(self.columns, requirements))

    def __getitem__(self, quantity: str) -> LimitResult:
        return self.results[quantity]

    @property
    def run_s(self) -> Floats:
        return self.columns["run_s"]

    def number(self, index: int) -> int:
        """Returns the number that a burst has in its run."""
        return int(self.columns["burst"][index])

    def reasons(self, quantity: str, chosen: Chosen = True) -> list[Reason]:
        """Returns what the chosen bursts show against one quantity. It is empty if they all keep the limit."""
        checked = self[quantity]
        fails = checked.fails & chosen
        if fails.any():
            first = int(fails.argmax())
            judged = (checked.judged & chosen).sum()
            count = ""
            if judged > 1:
                count = f"{fails.sum()} of {judged} out of limits"
            return [failure(count, float(self.run_s[first])), remark(checked.reasons.get(first, ""))]
        reasons = []
        for why, flags in checked.unsure.items():
            if count_in_doubt := (flags & chosen & ~checked.exempt).sum():
                reasons.append(incomplete(f"{count_in_doubt} out of limits, but {why.value}"))
        return reasons

    def result(self, judge: Judge, row_id: str, quantity: str, chosen: Chosen = True, **fields: Any) -> Result:
        """Returns the result of a row for which each of the chosen bursts must keep the quantity's limit."""
        checked = self[quantity]
        indices = np.flatnonzero(chosen & ~checked.exempt)
        values = checked.values[indices]
        if checked.second_values is not None:
            values = np.concatenate((values, checked.second_values[indices]))
            indices = np.concatenate((indices, indices))
        if not np.isnan(values).all():
            fields["min_burst"] = self.number(indices[np.nanargmin(values)])
            fields["max_burst"] = self.number(indices[np.nanargmax(values)])
        fields.setdefault("limit", checked.limit)
        return judge.recorded(row_id, values, **fields).given(*self.reasons(quantity, chosen))

    def messages_result(self, judge: Judge, row_id: str, chosen: Chosen = True) -> Result:
        """Returns the result of a row for which the message of each chosen burst must be right."""
        messages = self["message_hex"]
        counted = chosen & ~messages.exempt
        wrong = messages.outside & counted
        if wrong.any():
            first = int(wrong.argmax())
            text = f"{wrong.sum()} of {counted.sum()} wrong; burst {self.number(first)}: {messages.reasons[first]}"
            return judge.seen(row_id, failure(text, float(self.run_s[first])))
        if (messages.judged & chosen).any():
            return judge.seen(row_id)
        return judge.no_values(row_id)

    def other_limits_result(
        self, judge: Judge, row_id: str, quantities: Collection[str], chosen: Chosen = True
    ) -> Result:
        """Returns one result for many quantities. It names each that is out, with its first burst and the count."""
        failures = []
        doubts = []
        for name in quantities:
            checked = self[name]
            fails = checked.fails & chosen
            in_doubt = checked.in_doubt & chosen
            if fails.any():
                first = int(fails.argmax())
                text = f"{name}: {fails.sum()} burst(s), first burst {self.number(first)} ({checked.text(name, first)})"
                failures.append(failure(text, float(self.run_s[first])))
            elif in_doubt.any():
                why = next(iter(checked.unsure))
                doubts.append(incomplete(f"{name}: {in_doubt.sum()} out of limits, but {why.value}"))
            elif isinstance(checked.limit, Uncalibrated):
                doubts.append(incomplete(f"{name} is {checked.limit.why}"))
        failures.sort(key=lambda reason: (reason.at_s, reason.text))
        return judge.seen(row_id, *(failures or doubts))

    def outside_in_the_warm_up(self) -> str:
        """Returns what the warm-up exempts, so that it is still named. That a frequency moves then is no news."""
        named = []
        for name, checked in self.results.items():
            count = (checked.outside & checked.exempt).sum()
            if count and name not in STABILITY:
                named.append(f"{name} on {count} burst(s)")
        if not named:
            return ""
        return f"out of limits in the warm-up, which is excused: {', '.join(named)}"
