"""What counters and gated power meters have in common: armed, triggered, then one reading."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from ..arrays import Real
from ..cycles import LO_HZ, SENSITIVITY_DBM, cycle_ends_s
from ..scpi import Refused, Scpi, Setting, command
from ..shape import Shape
from ..waveform import Transmission, levels
from ..world import World

_SCALED_HZ = 25.0


class Gated(Scpi):
    def power_on(self) -> None:
        self.armed = False
        self.done_s = 0.0
        self.reading: float | None = None
        super().power_on()

    def abort(self, argument: str = "") -> None:
        if self.pending():
            self.reading = None
        self.armed = False
        self.done_s = 0.0

    def pending(self) -> bool:
        return self.armed or self.world.now < self.done_s

    def free_reading(self) -> float | None:
        """What it reads at once because it is not set to wait for a trigger; None if it waits."""
        raise NotImplementedError

    @command(":INITiate#[:IMMediate]")
    def initiate(self, argument: str = "") -> None:
        if self.pending() or self.v.get("continuous"):
            raise Refused(-213)
        self.reading = self.free_reading()
        self.armed, self.armed_s = self.reading is None, self.world.now

    def finish(self, reading: float, after_s: float) -> None:
        self.armed, self.reading, self.done_s = False, reading, self.world.now + after_s

    def result(self) -> float:
        self._wait("")
        if self.reading is None:
            raise Refused(-230)
        return self.reading


INPUT_1 = {
    "impedance": Setting(":INPut#:IMPedance", 1e6, (50, 1e6)),
    "coupling": Setting(":INPut#:COUPling", "AC", ("AC", "DC")),
    "threshold": Setting(":INPut#:LEVel", 9, (-5, 9)),  # the reset value stands for the automatic level
    "edge": Setting(":INPut#:SLOPe", "POS", ("POSitive", "NEGative")),
    "byte_order": Setting(":FORMat:BORDer", "NORM", ("NORMal", "SWAPped")),
}


class Counter(Gated):
    """Its gate is started through the cable from the analyzer's trigger output."""

    opened_s = 0.0

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        world.trigger_cable.append(self._trigger)

    def configure(self, argument: str, presets: Mapping[str, Setting]) -> None:
        """CONFigure chooses the channel, and presets gate and trigger."""
        channel = re.search(r"\(@([123])\)", argument)
        self.v |= {name: setting.reset for name, setting in presets.items()}
        self.v["channel"] = int(channel[1]) if channel else 1
        self.v["stamp_count"] = 0
        self.v["threshold"] = INPUT_1["threshold"].reset

    def configure_stamps(self, argument: str, presets: Mapping[str, Setting]) -> None:
        if not (count := re.match(r"\((\d+)\)", argument)) or not 0 < int(count[1]) <= 1e6:
            raise Refused(-222)
        self.configure(argument, presets)
        self.v["stamp_count"] = int(count[1])

    def cycle_ends_s(self, most_a_second: float, jitter_s: float) -> tuple[int, Real]:
        """The cycles to a stamp, and the stamps since it was armed. Channel 1 has the mixer, and 3 the carrier."""
        v = self.v
        channel_hz = self.world.channel_hz
        lo_hz = LO_HZ if v["channel"] == 1 else 0
        every = math.ceil((channel_hz - lo_hz) / most_a_second)
        if (
            not self.armed
            or v["source"] != "IMM"
            or v["channel"] == 2
            or (lo_hz and v["threshold"])
            or self.timed_out()
        ):
            return every, np.zeros(0)
        error = 2e-7 if self.reference_lost or v["reference"] != "EXT" else 0
        return every, cycle_ends_s(self, self.armed_s, lo_hz, every, v["stamp_count"], jitter_s) * (1 - error)

    def free_reading(self) -> float | None:
        return None if self.v["source"].startswith("EXT") or self.v.get("stamp_count") else 9.91e37

    def timed_out(self) -> bool:
        return False

    def _trigger(self, burst: Transmission, triggered_s: float) -> None:
        if not self.armed or self.v.get("stamp_count"):
            return
        v = self.v
        shape = burst.shape
        rng = self.world.rng
        opens_s = (
            triggered_s + v["delay"] + (0 if v["slope"] == "POS" else 0.58)
        )  # the output falls as the capture ends
        error = 2e-7 if self.reference_lost or v["reference"] != "EXT" else 0
        gained_rad = np.diff(shape.carrier_rad(np.array([opens_s, opens_s + v["gate"]])))[0]
        mean_hz = burst.frequency_hz + gained_rad / (2 * math.pi * v["gate"])
        reading = mean_hz * (1 + error) + rng.gauss(0, 0.02) + _SCALED_HZ * v["math"]
        self.opened_s = burst.start_s + opens_s
        if self.timed_out() or v.get("channel") != 3 or not self._hears_throughout(burst, opens_s, opens_s + v["gate"]):
            reading = 9.91e37
        elif opens_s + v["gate"] > shape.modulation_s:
            reading += rng.choice((-1, 1)) * 2.2 / (2 * math.pi * v["gate"])
        self.finish(reading, self.opened_s + v["gate"] - self.world.now)

    def _hears_throughout(self, burst: Transmission, from_s: float, to_s: float) -> bool:
        if from_s < burst.shape.ramp_s or to_s > burst.shape.end_s:
            return False
        if not burst.shape.parts:
            return True
        t, power = levels(burst.shape)
        weakest = power[(t >= from_s) & (t <= to_s)].min(initial=1)
        return bool(weakest * 10 ** ((burst.power_dbm - self.loss_db) / 10) > 10 ** (SENSITIVITY_DBM / 10))


@lru_cache(maxsize=4)
def _mean_gain(shape: Shape, from_s: float, to_s: float) -> float:
    if shape.parts:
        return float(np.interp(np.linspace(from_s, to_s, 5003), *levels(shape)).mean())
    return float(shape.gain(np.linspace(from_s, to_s, 2003)).mean())


class PowerMeter(Gated):
    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        world.rf_inputs.append(self._hear)

    def gate(self, burst: Transmission) -> tuple[float, float]:
        raise NotImplementedError

    def trigger_dbm(self) -> float:
        return float(self.v["level"])

    def free_reading(self) -> float | None:
        if self.v["source"].startswith("INT"):
            return None
        milliwatts = sum(burst.milliwatts(self.world.now) for burst in self.world.bursts_since(self.world.now))
        return 10 * math.log10(milliwatts) - self.loss_db if milliwatts else -62.0

    def _hear(self, burst: Transmission) -> None:
        level_dbm = burst.power_dbm - self.loss_db
        if self.armed and (triggered_s := burst.reaches_s(self.trigger_dbm() + self.loss_db)) is not None:
            opens_s, closes_s = (triggered_s + after_s for after_s in self.gate(burst))
            lit_s = min(closes_s, burst.shape.end_s) - max(opens_s, burst.shape.ramp_s / 2)
            share = max(lit_s / (closes_s - opens_s), 1e-6) / (4 if self.v["averaging"] else 1)
            share *= max(_mean_gain(burst.shape, opens_s, closes_s), 1e-6)
            reading_dbm = level_dbm + 10 * math.log10(share) + self.world.rng.gauss(0, 0.004)
            self.finish(reading_dbm, burst.start_s - self.world.now + closes_s)

    def added_db(self) -> float:
        return float(self.v["offset"] if self.v["offset_on"] else 0)

    def in_unit(self) -> str:
        level_dbm = self.result() + self.added_db()
        return f"{level_dbm if self.v['unit'] == 'DBM' else 10 ** (level_dbm / 10 - 3):+.8E}"

    @command(":CALibration#:ZERO:AUTO")
    def _zero(self, argument: str) -> None:
        if argument.upper() != "ONCE":
            raise Refused(-224)
