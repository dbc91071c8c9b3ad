"""What the drivers of counters share."""

from typing import ClassVar

from bench import RackError
from bench.rack.driver import Options
from bench.rack.roles import Setup

from ..rf import GatedDriver, Referenced

# For the mixer's signal. The automatic level has no signal to go by between bursts, so the threshold is set.
MIXER_INPUT = (":INP1:IMP 50", ":INP1:COUP AC", ":INP1:LEV 0", ":INP1:SLOP POS")


class CounterDriver(GatedDriver, Referenced):
    """A counter that an analyzer gates. With no analyzer it stamps the carrier's cycles, directly or behind a mixer."""

    roles = ("counter",)
    max_input_dbm = 19
    needs_trigger = True
    defaults: ClassVar[Options] = {**Referenced.defaults, "lo_hz": 0.0}

    @property
    def lo_hz(self) -> float:
        """The frequency of the mixer's oscillator, or zero if there is no mixer."""
        return float(self.options["lo_hz"])

    def blind_spots(self) -> list[str]:
        spots = super().blind_spots()
        if self.lo_hz:
            spots.append("whether the mixer's oscillator is at lo_hz, and locked to the reference")
        return spots

    def input_hz(self, setup: Setup) -> float:
        """Returns the frequency at which the channel reaches the counter's input."""
        hz = abs(setup.center_hz - self.lo_hz)
        if self.lo_hz and not 80e3 <= hz <= 10e6:
            raise RackError(f"lo_hz must lie 80 kHz to 10 MHz from the channel, such as {setup.center_hz - 128e3:.0f}")
        return hz

    def stamp_count(self, setup: Setup, most_a_second: float) -> int:
        """Returns more stamps than any burst gives, even off its channel. They are read before so many have come."""
        return round(1.3 * setup.length_s * min(self.input_hz(setup), most_a_second))
