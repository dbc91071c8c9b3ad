"""Bursts of a stored run that have been checked, and the results that rows get from them."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bench.analysis.capture import Flags, Floats
from bench.analysis.stability import STABILITY
from bench.counting import counted
from bench.judging.bursts.check import check_bursts
from bench.judging.bursts.limit_result import FINDINGS, BurstConditions, Columns, LimitResult, LimitResults, Unsure
from bench.judging.bursts.windows import check_windows
from bench.judging.judge import Judge
from bench.judging.result import Reason, Result, failure, finding, incomplete, remark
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
    def in_windows(
        cls, columns: Columns, requirements: Requirements, conditions: BurstConditions, each_carrier_fails: bool = False
    ) -> "CheckedBursts":
        """Checks each burst, and each window. `each_carrier_fails` is for bursts that may lie in no window."""
        windows = check_windows(columns, requirements, conditions)
        conditions = replace(conditions, in_windows=not each_carrier_fails)
        return cls(columns, windows | check_bursts(columns, requirements, conditions))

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
        return self._doubts(quantity, chosen)

    def _doubts(self, quantity: str, chosen: Chosen, named: str = "") -> list[Reason]:
        """Returns a reason for each doubt on these bursts. `named` opens a text that does not name the quantity."""
        checked = self[quantity]
        reasons = []
        for why, flags in checked.unsure.items():
            indices = np.flatnonzero(flags & chosen & ~checked.exempt).tolist()
            if indices and why in FINDINGS:
                first = f"first burst {self.number(indices[0])}: {checked.text(quantity, indices[0])}"
                text = f"{counted(len(indices), 'burst')}, {first}"
                if why is not Unsure.UNEXPLAINED:
                    text += f", but {why.value}"
                kind = FINDINGS[why].format(quantity=quantity).replace("_", "-")
                reasons.append(finding(kind, text, map(self.number, indices)))
            elif indices:
                reasons.append(incomplete(f"{named}{len(indices)} out of limits, but {why.value}"))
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

    def breaches(self, quantities: Collection[str], chosen: Chosen = True, where: str = "") -> list[Reason]:
        """Names each of these quantities that is out, with its first burst and the count. Failures hide doubts."""
        failures = []
        doubts = []
        for name in quantities:
            checked = self[name]
            fails = checked.fails & chosen
            if fails.any():
                first = int(fails.argmax())
                count = counted(fails.sum(), "burst")
                text = f"{name}: {count}, first burst {self.number(first)} ({checked.text(name, first)})"
                failures.append(failure(f"{text} {where}".strip(), float(self.run_s[first])))
            else:
                doubts += self._doubts(name, chosen, named=f"{name}: ")
        failures.sort(key=lambda reason: (reason.at_s, reason.text))
        return failures or doubts

    def other_limits_result(
        self, judge: Judge, row_id: str, quantities: Collection[str], chosen: Chosen = True
    ) -> Result:
        """Returns one result for many quantities. It cannot pass on a rack that has no scale for one of them."""
        limits = {name: self[name].limit for name in quantities if name != "f1_hz"}  # a window's row says that one
        unscaled = [f"{name} is {limit.why}" for name, limit in limits.items() if isinstance(limit, Uncalibrated)]
        return judge.seen(row_id, *self.breaches(quantities, chosen)).unless_failed(*map(incomplete, unscaled))

    def outside_in_the_warm_up(self) -> str:
        """Returns what the warm-up exempts, so that it is still named. That a frequency moves then is no news."""
        named = []
        for name, checked in self.results.items():
            count = (checked.outside & checked.exempt).sum()
            if count and name not in STABILITY:
                named.append(f"{name} on {counted(count, 'burst')}")
        if not named:
            return ""
        return f"out of limits in the warm-up, which is excused: {', '.join(named)}"
