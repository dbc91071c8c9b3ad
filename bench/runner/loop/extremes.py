"""Follows which bursts hold a least or a greatest value, so that their captures can be kept."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from math import isnan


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
