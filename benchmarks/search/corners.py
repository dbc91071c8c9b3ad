"""The corners of the run level: each procedure, with each family, on each kind of rack."""

import random
from dataclasses import dataclass
from functools import cache

from benchmarks.search.beacons import FAMILIES, ORDINARY, SECOND, TRACKING
from benchmarks.search.judge.truth import IN_THE_CHAMBER

RACKS = ("analyzer", "counter", "sdr")


@dataclass(frozen=True)
class _Procedure:
    families: tuple[str, ...]
    weight: float  # among the draws
    on_for_s: float  # about how long it keeps the beacon on at a time, after any warm-up


PROCEDURES = {
    "constant-temperature": _Procedure(FAMILIES, weight=6.5, on_for_s=1000),
    "thermal-shock": _Procedure(FAMILIES, weight=3, on_for_s=1100),
    "lifetime": _Procedure(FAMILIES, weight=3, on_for_s=1150),
    "gradient": _Procedure(FAMILIES, weight=1, on_for_s=2500),
    "navigation": _Procedure((ORDINARY, TRACKING), weight=3, on_for_s=600),
    "coding": _Procedure((ORDINARY, TRACKING), weight=1, on_for_s=60),
    "return-link": _Procedure((ORDINARY,), weight=1, on_for_s=200),
    "activation": _Procedure((TRACKING, SECOND), weight=1, on_for_s=100),
    "antenna": _Procedure((ORDINARY, TRACKING), weight=1, on_for_s=2000),
    "battery-current": _Procedure(FAMILIES, weight=0.3, on_for_s=1800),
    "battery-discharge": _Procedure(FAMILIES, weight=0.3, on_for_s=500),
}
# A receiver takes ten times as long to rehearse, so each of its corners has only one card in the deck.
_WEIGHTS = {
    (ORDINARY, "analyzer"): 9,
    (ORDINARY, "counter"): 3.5,
    (TRACKING, "analyzer"): 3.5,
    (TRACKING, "counter"): 1.5,
    (SECOND, "analyzer"): 2,
}


@dataclass(frozen=True)
class Corner:
    procedure: str
    family: str
    rack: str

    def __str__(self) -> str:
        return f"{self.procedure} | {self.family} | {self.rack}"

    @property
    def in_the_chamber(self) -> bool:
        return self.procedure in IN_THE_CHAMBER

    @property
    def gives_positions(self) -> bool:
        return self.procedure in ("navigation", "coding", "return-link")

    @property
    def soak_s(self) -> float:
        """A soak keeps its real length where that is cheap, since it is there that a probe's manners tell."""
        if self.rack == "sdr":
            return 120
        return 7200

    @property
    def warm_up_s(self) -> float:
        """A shock's warm-up keeps its real length too. A probe that lags needs it to catch up."""
        if self.procedure == "thermal-shock" and self.rack != "sdr":
            return 900
        return 100

    @property
    def on_s(self) -> float:
        """About when the beacon is first switched on."""
        if self.in_the_chamber:
            return self.soak_s + 90
        return 60

    @property
    def on_for_s(self) -> float:
        """About how long the beacon stays on at a time."""
        if self.family == ORDINARY:
            return self.warm_up_s + PROCEDURES[self.procedure].on_for_s
        return PROCEDURES[self.procedure].on_for_s


def all_corners() -> list[Corner]:
    """No counter can measure the second generation, so that corner does not exist."""
    return [
        Corner(name, family, rack)
        for name, procedure in PROCEDURES.items()
        for family in procedure.families
        for rack in RACKS
        if (family, rack) != (SECOND, "counter")
    ]


@cache
def _deck(seed: int) -> list[Corner]:
    deck = []
    for corner in all_corners():
        cards = PROCEDURES[corner.procedure].weight * _WEIGHTS.get((corner.family, corner.rack), 0)
        deck += [corner] * max(1, round(cards))
    random.Random(seed).shuffle(deck)
    return deck


def deal(seed: int, number: int) -> Corner:
    """The corners are dealt like cards, so that a search as long as the deck leaves none empty."""
    return _deck(seed)[number % len(_deck(seed))]
