"""What the power meters have in common: those with a gate, and the older ones that only average."""

import math
from functools import lru_cache

import numpy as np

from ..instrument import SimulatedInstrument
from ..scpi import Refused, ScpiError, command
from ..shape import Shape
from ..waveform import Transmission, levels
from ..world import World
from .one_shot import OneShotInstrument

SETTLING_S = 0.015  # of an averaging meter, with one average and on a fixed range
AUTORANGE_SETTLING_S = 2.0
_FLOOR_DBM = -62.0


@lru_cache(maxsize=4)
def _mean_gain(shape: Shape, from_s: float, to_s: float) -> float:
    if shape.parts:
        return float(np.interp(np.linspace(from_s, to_s, 5003), *levels(shape)).mean())
    return float(shape.gain(np.linspace(from_s, to_s, 2003)).mean())


class GatedPowerMeter(OneShotInstrument):
    """A meter that triggers on a burst's level, and reads the mean power within a gate."""

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        world.rf_inputs.append(self._on_burst)

    def gate(self, burst: Transmission) -> tuple[float, float]:
        """Returns when the gate opens and closes, in seconds after the trigger."""
        raise NotImplementedError

    def trigger_dbm(self) -> float:
        return float(self.values["level"])

    def free_reading(self) -> float | None:
        if self.values["source"].startswith("INT"):
            return None
        milliwatts = sum(burst.milliwatts(self.world.now) for burst in self.world.bursts_since(self.world.now))
        if not milliwatts:
            return _FLOOR_DBM
        return 10 * math.log10(milliwatts) - self.loss_db

    def _on_burst(self, burst: Transmission) -> None:
        if not self.armed:
            return
        triggered_s = burst.reaches_s(self.trigger_dbm() + self.loss_db)
        if triggered_s is None:
            return
        opens_after_s, closes_after_s = self.gate(burst)
        opens_s = triggered_s + opens_after_s
        closes_s = triggered_s + closes_after_s
        on_air_s = min(closes_s, burst.shape.end_s) - max(opens_s, burst.shape.ramp_s / 2)
        share = max(on_air_s / (closes_s - opens_s), 1e-6)
        if self.values["averaging"]:  # over four gates, of which three were empty
            share /= 4
        share *= max(_mean_gain(burst.shape, opens_s, closes_s), 1e-6)
        reading_dbm = burst.power_dbm - self.loss_db + 10 * math.log10(share) + self.world.rng.gauss(0, 0.004)
        self.finish(reading_dbm, burst.start_s - self.world.now + closes_s)

    def added_db(self) -> float:
        """Returns what offsets and corrections add to a reading."""
        if self.values["offset_on"]:
            return float(self.values["offset"])
        return 0.0

    def in_unit(self) -> str:
        """Returns the reading as a reply, in the unit that is set."""
        level_dbm = self.result() + self.added_db()
        if self.values["unit"] == "DBM":
            return f"{level_dbm:+.8E}"
        return f"{10 ** (level_dbm / 10 - 3):+.8E}"

    @command(":CALibration#:ZERO:AUTO")
    def _zero(self, argument: str) -> None:
        if argument.upper() != "ONCE":
            raise Refused(ScpiError.ILLEGAL_VALUE)


class AveragingPowerMeter(SimulatedInstrument):
    """A meter with a thermal sensor's lag and no trigger."""

    reply_end = b"\r\n"

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        world.rf_inputs.append(self._on_burst)

    def _on_burst(self, burst: Transmission) -> None:
        for after_s in (0.02, 0.12, 0.22, 0.32):  # moments at which a polling bench would read something new
            self.world.at(burst.start_s + after_s, self.world.wake)

    def milliwatts(self, settling_s: float) -> float:
        """Returns the present reading, which rises towards a burst's power with this time constant."""
        now = self.world.now
        milliwatts = 1e-6
        for burst in self.world.bursts_since(now):
            if burst.start_s < now < burst.end_s:
                settled = -math.expm1((burst.start_s - now) / settling_s)
                milliwatts += burst.milliwatts(now) * 10 ** (-self.loss_db / 10) * settled
        return milliwatts
