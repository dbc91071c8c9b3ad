"""What the three levels of the search have in common: a case, and what came of trying it."""

import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Protocol

from benchmarks.search.judge.calls import Grade


class Wrong(StrEnum):
    FALSE_PASS = "false_pass"  # a broken law counts as one too
    FALSE_FAIL = "false_fail"
    NEEDLESS_INCOMPLETE = "needless_incomplete"


@dataclass(frozen=True)
class Trial:
    """What came of one case."""

    grade: Grade | None  # the judge's. A law needs none
    verdict: str | None  # the bench's: "pass", "fail", "incomplete", or "crash" if it ended with a traceback
    wrong: Wrong | None = None
    kind: str = ""  # wrong verdicts with the same reason have the same kind
    detail: str = ""
    tried: tuple[str, ...] = ()  # further corners, of which only the attempt can tell


class Case(Protocol):
    """One draw. It is a dataclass of plain values, so that it can be printed whole."""

    @property
    def corners(self) -> list[str]:
        """The corners of the search that it belongs to, for the count of draws."""

    def attempt(self, folder: Path) -> Trial:
        """Gives it to the bench and to the judge. Its files go into that empty folder."""

    def simpler(self) -> Iterator["Case"]:
        """Yields cases that are like it, but with less in them. The boldest comes first."""


def wrong_of(grade: Grade, verdict: str) -> Wrong | None:
    """Holds the bench's verdict against the judge's grade. A crash wastes the test, whatever the beacon was like."""
    if verdict == "pass" and grade == Grade.BAD:
        return Wrong.FALSE_PASS
    if verdict == "fail" and grade <= Grade.DISTURBED:
        return Wrong.FALSE_FAIL
    if verdict == "crash" or (verdict == "incomplete" and grade == Grade.GOOD):
        return Wrong.NEEDLESS_INCOMPLETE
    return None


def spread_over_decades(rng: random.Random, least: float, most: float) -> float:
    """Draws a size of which each decade is as likely as any other, to three digits."""
    return float(f"{least * (most / least) ** rng.random():.3g}")


def weighted(rng: random.Random, weights: Mapping[str, float]) -> str:
    """Draws one of the names, each as often as its weight says."""
    return rng.choices(list(weights), list(weights.values()))[0]


def either_sign(rng: random.Random, size: float) -> float:
    return rng.choice((-1, 1)) * size


def between(rng: random.Random, least: float, most: float, decimals: int = 2) -> float:
    return round(rng.uniform(least, most), decimals)
