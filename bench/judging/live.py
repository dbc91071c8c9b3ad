"""Checks the latest burst of a live run, by the same checks as the report."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isnan

import numpy as np

from bench.analysis.stability import WINDOW
from bench.judging.bursts import windows
from bench.judging.bursts.check import check_bursts, columns_needed
from bench.judging.bursts.limit_result import BurstConditions, Columns, LimitResult, Unsure
from bench.record.rows import BurstRow
from bench.record.schema import TEXT_COLUMNS
from bench.record.status import Margin
from bench.standards.edition import Recorded
from bench.standards.quantities import quantity_of
from bench.standards.requirements import Requirements

LOOK_BACK = 2 * WINDOW  # bursts, so that a window is filled although some have no frequency
_FOR_A_PERIOD = 3  # bursts, since an extra one may lie between two regular ones


@dataclass(frozen=True)
class Outside:
    """A quantity of the latest burst that is not surely within its limit."""

    quantity: str
    text: str
    ends_life: bool  # it has a row of its own in a lifetime run, and so ends the life if it fails
    unsure: Unsure | None  # why it does not fail, if it does not


@dataclass(frozen=True)
class LiveResult:
    margins: dict[str, Margin]
    outside: list[Outside]
    values: dict[str, float]  # of each quantity that is checked on this burst


def _columns(rows: Sequence[BurstRow], names: Sequence[str]) -> Columns:
    columns = {}
    for name in names:
        cells = [row.columns.get(name) for row in rows]
        if name in TEXT_COLUMNS:
            columns[name] = np.array(cells, object)
        else:
            columns[name] = np.array(cells, float)
    return columns


def _margin(result: LimitResult) -> Margin | None:
    value = float(result.values[-1])
    if result.limit is None or isinstance(result.limit, Recorded) or isnan(value):
        return None
    return Margin(value, result.limit.margin(value))


def _in_words(name: str, result: LimitResult) -> str:
    """Returns what is wrong with the latest burst, such as "power is 34.85 dBm, under its limit of 35.00 dBm"."""
    index = len(result.values) - 1
    value = float(result.values[index])
    if index in result.reasons or result.limit is None or isnan(value):
        return result.text(name, index)
    quantity = quantity_of(name)
    low, high = result.limit.bounds
    if quantity.text(value) in (quantity.text(low), quantity.text(high)):  # it would round onto its limit
        quantity = replace(quantity, decimals=quantity.decimals + 2)
    text = f"{quantity.label.lower()} is {quantity.text(value)}"
    if value <= low:
        return f"{text}, under its limit of {quantity.text(low)}"
    if value >= high:
        return f"{text}, over its limit of {quantity.text(high)}"
    return text


def check_latest(rows: Sequence[BurstRow], requirements: Requirements, conditions: BurstConditions) -> LiveResult:
    """Checks the last of these distress bursts, and the window that ends with it."""
    results = windows.check_windows(_columns(rows, windows.COLUMNS), requirements, conditions)
    conditions = replace(conditions, in_windows=True)
    results |= check_bursts(_columns(rows[-_FOR_A_PERIOD:], columns_needed(requirements)), requirements, conditions)
    margins = {}
    outside = []
    values = {}
    for name, result in results.items():
        if result.exempt[-1]:
            continue
        values[name] = float(result.values[-1])
        if name in requirements.followed and (margin := _margin(result)):
            margins[name] = margin
        unsure = next((why for why, flags in result.unsure.items() if flags[-1]), None)
        if result.outside[-1] or unsure:
            ends_life = name in requirements.ending_the_life
            outside.append(Outside(name, _in_words(name, result), ends_life, unsure))
    return LiveResult(margins, outside, values)
