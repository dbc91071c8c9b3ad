"""What the counters have in common: one gated frequency reading, or time stamps of the carrier's cycles."""

import math
import re
from collections.abc import Mapping

import numpy as np

from ..arrays import Real
from ..cycles import LO_HZ, SENSITIVITY_DBM, cycle_ends_s
from ..scpi import Refused, ScpiError, ScpiSetting
from ..waveform import Transmission, levels
from ..world import World
from .one_shot import OneShotInstrument

MIXER_CHANNEL = 1
RF_CHANNEL = 3
_NO_READING = 9.91e37
_SCALED_HZ = 25.0  # what the last user's arithmetic adds to a reading
_TRIGGER_PULSE_S = 0.58  # the analyzer's output falls as its capture ends

INPUT_1 = {
    "impedance": ScpiSetting(":INPut#:IMPedance", 1e6, (50, 1e6)),
    "coupling": ScpiSetting(":INPut#:COUPling", "AC", ("AC", "DC")),
    "threshold": ScpiSetting(":INPut#:LEVel", 9, (-5, 9)),  # the reset value stands for the automatic level
    "edge": ScpiSetting(":INPut#:SLOPe", "POS", ("POSitive", "NEGative")),
    "byte_order": ScpiSetting(":FORMat:BORDer", "NORM", ("NORMal", "SWAPped")),
}


class SimulatedCounter(OneShotInstrument):
    """A counter. Its gate is started through the cable from the analyzer's trigger output."""

    opened_s = 0.0
    dulling: tuple[str, ...] = ()  # settings of input 1, with any of which it misses the mixer's signal

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        world.trigger_cable.append(self._trigger)

    @property
    def stamping(self) -> bool:
        """Whether it is configured for time stamps."""
        return bool(self.values.get("stamp_count"))

    def configure(self, argument: str, presets: Mapping[str, ScpiSetting]) -> None:
        """Obeys CONFigure, which chooses the channel and presets the gate and the trigger."""
        self.preset(presets)
        self.values["channel"] = 1
        if channel := re.search(r"\(@([123])\)", argument):
            self.values["channel"] = int(channel[1])
        self.values["stamp_count"] = 0
        self.values["threshold"] = INPUT_1["threshold"].reset

    def configure_stamps(self, argument: str, presets: Mapping[str, ScpiSetting]) -> None:
        count = re.match(r"\((\d+)\)", argument)
        if not count or not 0 < int(count[1]) <= 1e6:
            raise Refused(ScpiError.OUT_OF_RANGE)
        self.configure(argument, presets)
        self.values["stamp_count"] = int(count[1])

    def _timebase_error(self) -> float:
        if self.reference_lost or self.values["reference"] != "EXT":
            return 2e-7
        return 0

    def _can_stamp(self) -> bool:
        """Returns whether it runs free on a channel with a signal. The mixer's signal needs a threshold of 0 V."""
        if not self.armed or self.values["source"] != "IMM" or self.timed_out():
            return False
        if self.values["channel"] == MIXER_CHANNEL:
            is_dull = any(self.values[name] != self.settings[name].reset for name in self.dulling)
            return not (self.values["threshold"] or is_dull)
        return bool(self.values["channel"] == RF_CHANNEL)

    def cycle_ends_s(self, most_a_second: float, jitter_s: float) -> tuple[int, Real]:
        """Returns the number of cycles to a stamp, and the stamps since it was armed."""
        lo_hz = 0.0
        if self.values["channel"] == MIXER_CHANNEL:
            lo_hz = LO_HZ
        every = math.ceil((self.world.channel_hz - lo_hz) / most_a_second)
        if not self._can_stamp():
            return every, np.zeros(0)
        true_s = cycle_ends_s(self, self.armed_s, lo_hz, every, self.values["stamp_count"], jitter_s)
        return every, true_s * (1 - self._timebase_error())

    def free_reading(self) -> float | None:
        if self.values["source"].startswith("EXT") or self.stamping:
            return None
        return _NO_READING

    def timed_out(self) -> bool:
        return False

    def _trigger(self, burst: Transmission, triggered_s: float) -> None:
        if not self.armed or self.stamping:
            return
        opens_s = triggered_s + self.values["delay"]
        if self.values["slope"] != "POS":
            opens_s += _TRIGGER_PULSE_S
        self.opened_s = burst.start_s + opens_s
        self.finish(self._gate_hz(burst, opens_s), self.opened_s + self.values["gate"] - self.world.now)

    def _gate_hz(self, burst: Transmission, opens_s: float) -> float:
        """Returns the reading of a gate that opens at this moment of the burst's own time."""
        rng = self.world.rng
        gate_s = self.values["gate"]
        closes_s = opens_s + gate_s
        gained_rad = np.diff(burst.shape.carrier_rad(np.array([opens_s, closes_s])))[0]
        mean_hz = burst.frequency_hz + gained_rad / (2 * math.pi * gate_s)
        reading_hz: float = mean_hz * (1 + self._timebase_error()) + rng.gauss(0, 0.02)
        if self.values["math"]:
            reading_hz += _SCALED_HZ
        if (
            self.timed_out()
            or self.values.get("channel") != RF_CHANNEL
            or not self._is_strong(burst, opens_s, closes_s)
        ):
            return _NO_READING
        if closes_s > burst.shape.modulation_s:  # a step of the modulation counts as frequency
            reading_hz += rng.choice((-1, 1)) * 2.2 / (2 * math.pi * gate_s)
        return reading_hz

    def _is_strong(self, burst: Transmission, from_s: float, to_s: float) -> bool:
        """Returns whether the burst is above the counter's sensitivity throughout this time."""
        if from_s < burst.shape.ramp_s or to_s > burst.shape.end_s:
            return False
        if not burst.shape.parts:
            return True
        t, power = levels(burst.shape)
        weakest = power[(t >= from_s) & (t <= to_s)].min(initial=1)
        return bool(weakest * 10 ** ((burst.power_dbm - self.loss_db) / 10) > 10 ** (SENSITIVITY_DBM / 10))
