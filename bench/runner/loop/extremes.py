"""Follows which bursts hold a least or a greatest value, so that their captures can be kept."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from math import isnan, nan

from bench.record.journal import ExecutedStep
from bench.standards.requirements import Requirements
from bench.steps import Aim, AnyStep, SelfTest


@dataclass(frozen=True)
class _Extreme:
    value: float
    burst: int


class Extremes:
    """Each key names one quantity in one part of a run, such as the power at Tmin into 50 Ω."""

    def __init__(self) -> None:
        self._least: dict[Hashable, _Extreme] = {}
        self._greatest: dict[Hashable, _Extreme] = {}

    def add(self, burst: int, values: Mapping[Hashable, float]) -> None:
        """Of equal values the first counts, as it does in the report."""
        for key, value in values.items():
            if isnan(value):
                continue
            if key not in self._least or value < self._least[key].value:
                self._least[key] = _Extreme(value, burst)
            if key not in self._greatest or value > self._greatest[key].value:
                self._greatest[key] = _Extreme(value, burst)

    @property
    def bursts(self) -> set[int]:
        return {extreme.burst for extreme in (*self._least.values(), *self._greatest.values())}


def values_in_a_long_run(
    checked: Mapping[str, float], executed: ExecutedStep[AnyStep], part: Hashable, requirements: Requirements
) -> dict[Hashable, float]:
    """Returns a burst's values for the rows of a shock, a lifetime or a gradient."""
    if executed.step.purpose.aim == Aim.RUN_ON:
        return {}
    followed = {name: value for name, value in checked.items() if name in requirements.followed}
    values: dict[Hashable, float] = {(name, part): value for name, value in followed.items()}
    # The slope has a row for each segment of a gradient.
    values["slope_per_min", executed.number, part] = followed.get("slope_per_min", nan)
    return values


def values_in_a_set(
    measured: Mapping[str, float],
    checked: Mapping[str, float],
    executed: ExecutedStep[AnyStep],
    only_followed: bool,
    requirements: Requirements,
) -> dict[Hashable, float]:
    """Returns a burst's values for the rows of items 1 to 8."""
    step = executed.step
    if step.purpose.aim == Aim.WARM_UP:
        return {}
    # A row takes all the bursts at one temperature into one load. A self-test has rows of its own.
    part: Hashable = (step.purpose.case, step.purpose.aim == Aim.MISMATCH)
    if isinstance(step, SelfTest):
        part = executed.number
    values = {name: measured.get(name, nan) for name in requirements.waveform.quantities} | dict(checked)
    if only_followed:
        values = {name: value for name, value in values.items() if name in requirements.followed}
    return {(name, part): value for name, value in values.items()}
