"""What an ELT(DT) says beside its position (T.001 A3.3.8)."""

from bisect import bisect_left
from dataclasses import dataclass
from math import inf

TRIGGERS = ("manual", "sensor", "avionics")  # by their code in bits 107-108
BAND_TOPS_M = (400, 800, 1200, 1600, 2200, 2800, 3400, 4000, 4800, 5600, 6600, 7600, 8800, 10000)
NO_ALTITUDE = 15
ROTATING, OLD, RECENT, FRESH = range(4)  # bits 113-114
NO_DESIGNATOR = "ZGA"
# The fixed bits of a cancellation message: where each part starts, and its pattern.
CANCELLATION = ((67, "1111110101111111010"), (107, "00111100011110000011110000"))


@dataclass(frozen=True)
class EltDtContent:
    """What an ELT(DT) is to put into a message, beside its ID and position."""

    trigger: str = "manual"
    altitude_m: float | None = None
    age: int = FRESH
    designator: str = ""  # takes the place of the position's offsets
    cancellation: bool = False


def band_of(altitude_m: float | None) -> int:
    """Returns the code of the band that holds this altitude."""
    if altitude_m is None:
        return NO_ALTITUDE
    return bisect_left(BAND_TOPS_M, altitude_m)


def off_band_m(code: int, altitude_m: float) -> float:
    """Returns how far an altitude lies outside the band with this code, or 0 if it is inside."""
    edges = (-inf, *BAND_TOPS_M, inf)
    return max(0, edges[code] - altitude_m, altitude_m - edges[code + 1])
