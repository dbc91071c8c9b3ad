"""Keysight 34465A. Trap: a full memory drops its oldest readings and queues no error."""

from typing import ClassVar

import numpy as np

from ..beacon import STANDBY_MA
from ..scpi import Refused, Scpi, ScpiError, ScpiSetting, block, command, number, register

_MEMORY = 50_000
_LEADS_C = 1.2
_NULL_C = 1.5
_NULL_A = 1.0
_SCALE = 0.5
_PT100_PER_C = 0.00385


class SimulatedKeysight34465A(Scpi):
    identity = "Keysight Technologies,34465A,SIMULATED,A.03.00-02.40-03.00-00.52-01-01"
    probe_wires = 4
    settings: ClassVar[dict[str, ScpiSetting]] = {
        "unit": ScpiSetting(":UNIT:TEMPerature", "C", ("C", "F", "K"), left="F"),
        "probe_ohms": ScpiSetting("[:SENSe]:TEMPerature:TRANsducer:(FRTD|RTD):RESistance", 100, (80, 120), left=100.3),
        "temperature_null": ScpiSetting("[:SENSe]:TEMPerature:NULL[:STATe]", False, left=True),
        "current_null": ScpiSetting("[:SENSe]:CURRent[:DC]:NULL[:STATe]", False, left=True),
        "scaling": ScpiSetting(":CALCulate:SCALe[:STATe]", False, left=True),
        "nplc": ScpiSetting("[:SENSe]:CURRent[:DC]:NPLC", 10, (0.001, 100)),
        "auto_zero": ScpiSetting("[:SENSe]:CURRent[:DC]:ZERO:AUTO", True),
        "source": ScpiSetting(":TRIGger:SOURce", "IMM", ("IMMediate", "EXTernal", "BUS")),
        "delay": ScpiSetting(":TRIGger:DELay", 0, (0, 3600)),
        "pace": ScpiSetting(":SAMPle:SOURce", "IMM", ("IMMediate", "TIMer")),
        "interval": ScpiSetting(":SAMPle:TIMer", 1, (2e-5, 3600)),
        "count": ScpiSetting(":SAMPle:COUNt", 1, (1, 1e9)),
    }

    def reset(self, argument: str = "") -> None:
        super().reset()
        self._function = "VOLT"
        self._range_a = 3.0
        self._wires = 4

    def abort(self, argument: str = "") -> None:
        self._started_s: float | None = None
        self._removed = 0

    @command(":CONFigure:TEMPerature")
    def _measure_temperature(self, argument: str) -> None:
        wires_by_probe = {"FRTD,85": 4, "RTD,85": 2}
        probe = argument.upper().replace(" ", "")
        if probe not in wires_by_probe:
            raise Refused(ScpiError.ILLEGAL_VALUE)
        self.values |= {"temperature_null": False, "scaling": False}  # as a change of function does
        self._function = "TEMP"
        self._wires = wires_by_probe[probe]

    @command(":CONFigure:CURRent[:DC]")
    def _measure_current(self, argument: str) -> None:
        self._function = "CURR"
        self._range_a = number(argument)

    @command(":READ?")
    def _read(self, argument: str) -> str:
        if self._wires > self.probe_wires:
            return "+9.90000000E+37"
        celsius = self.world.read_probe_c() + 0.2 + self.world.rng.gauss(0, 0.02)
        if self._function != "TEMP":
            return "+1.00000000E-04"
        if self._wires == 2:
            celsius += _LEADS_C
        # It takes the probe's resistance at 0 °C to be what is set, and not the true 100 Ω.
        celsius = ((1 + _PT100_PER_C * celsius) * 100 / self.values["probe_ohms"] - 1) / _PT100_PER_C
        if self.values["temperature_null"]:
            celsius -= _NULL_C
        if self.values["scaling"]:
            celsius *= _SCALE
        value = {"C": celsius, "F": celsius * 1.8 + 32, "K": celsius + 273.15}[self.values["unit"]]
        return f"{value:+.8E}"

    @command(":INITiate[:IMMediate]")
    def _initiate(self, argument: str) -> None:
        self._started_s = self.world.now
        self._removed = 0

    @property
    def _interval_s(self) -> float:
        """The true time between two samples. The timer cannot make it shorter than their integration."""
        integration_s: float = self.values["nplc"] / 50
        if self.values["auto_zero"]:
            integration_s *= 2
        if self.values["pace"] == "TIM":
            return float(max(integration_s, self.values["interval"]))
        return integration_s

    def _made(self) -> int:
        """Returns the number of samples that it has made since it was started."""
        if self._started_s is None:
            return 0
        return int(min(self.values["count"], (self.world.now - self._started_s) / self._interval_s))

    @command(":STATus:QUEStionable:CONDition?")
    def _overflow(self, argument: str) -> str:
        return register(16384, self._made() - self._removed > _MEMORY)

    @command(":STATus:QUEStionable[:EVENt]?")
    def _events(self, argument: str) -> str:
        timer_is_too_fast = self.values["pace"] == "TIM" and self._interval_s > self.values["interval"]
        return register(4, timer_is_too_fast)

    @command(":R?")
    def _remove(self, argument: str) -> bytes:
        """Returns the samples in its memory, and removes them."""
        made = self._made()
        oldest = max(self._removed, made - _MEMORY)
        times_s = (self._started_s or 0) + np.arange(oldest, made) * self._interval_s
        self._removed = made
        amperes = np.full(len(times_s), STANDBY_MA / 1e3)
        for draw in self.world.beacon.draws:
            first, end = np.searchsorted(times_s, (draw.start_s, draw.end_s))
            amperes[first:end] += draw.milliamperes / 1e3
        overloaded = amperes > 1.2 * self._range_a
        if self.values["current_null"]:
            amperes -= _NULL_A
        if self.values["scaling"]:
            amperes *= _SCALE
        amperes[overloaded] = 9.9e37
        if self._function != "CURR":
            amperes *= 0
        return block(",".join(f"{value:+.8E}" for value in amperes).encode())
