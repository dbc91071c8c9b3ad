"""The timeline of the temperature gradient, from point A to point F of T.001 Figure 4.1.

The procedure follows it, the judging checks against it, and the plan takes its length from it.
"""

from dataclasses import dataclass

from bench.standards.edition import Edition, TemperatureClass

_POINTS = {"both": "ABCDEF", "up": "ABCD", "down": "CDEF"}


@dataclass(frozen=True)
class Leg:
    """The stretch between two points: a ramp, or a dwell at one temperature."""

    start: str
    end: str
    duration_s: float
    from_c: float
    to_c: float
    is_ramp: bool = False
    follows_a_ramp: bool = False  # the ramp's wider limit on the slope holds on for its first minutes

    @property
    def name(self) -> str:
        return f"{self.start} to {self.end}"

    @property
    def rises(self) -> bool:
        return self.start == "B"

    @property
    def purpose(self) -> str:
        """For a ramp, the purpose by which the record knows it."""
        if self.rises:
            return "ramp up"
        return "ramp down"


def legs_of(edition: Edition, temperatures: TemperatureClass, half: str) -> list[Leg]:
    """Returns the legs of the whole gradient ("both"), or of its "up" or "down" half. The warm-up comes before them."""
    cold_c = temperatures.tmin_c
    hot_c = temperatures.tmax_c
    ramp_s = (hot_c - cold_c) / temperatures.ramp_c_per_h * 3600
    dwell_s = edition["gradient_dwell_s"]
    hot_dwell_s = dwell_s
    if half == "down":
        hot_dwell_s = edition.get("gradient_down_dwell_s", dwell_s)
    legs = [
        Leg("A", "B", edition["gradient_lead_s"], cold_c, cold_c),
        Leg("B", "C", ramp_s, cold_c, hot_c, is_ramp=True),
        Leg("C", "D", hot_dwell_s, hot_c, hot_c, follows_a_ramp=True),
        Leg("D", "E", ramp_s, hot_c, cold_c, is_ramp=True),
        Leg("E", "F", dwell_s, cold_c, cold_c, follows_a_ramp=True),
    ]
    return [leg for leg in legs if leg.start + leg.end in _POINTS[half]]
