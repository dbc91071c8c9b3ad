"""Keysight 34465A. Trap: a full memory drops its oldest readings and queues no error."""

from typing import ClassVar

import numpy as np

from ..beacon import STANDBY_MA
from ..scpi import Refused, Scpi, Setting, block, command, number

_MEMORY = 50_000
_LEADS_C = 1.2
_NULL_C = 1.5
_NULL_A = 1.0
_SCALE = 0.5
_PT100_PER_C = 0.00385


class Keysight34465A(Scpi):
    identity = "Keysight Technologies,34465A,SIMULATED,A.03.00-02.40-03.00-00.52-01-01"
    probe_wires = 4
    settings: ClassVar[dict[str, Setting]] = {
        "unit": Setting(":UNIT:TEMPerature", "C", ("C", "F", "K"), left="F"),
        "probe_ohms": Setting("[:SENSe]:TEMPerature:TRANsducer:(FRTD|RTD):RESistance", 100, (80, 120), left=100.3),
        "temperature_null": Setting("[:SENSe]:TEMPerature:NULL[:STATe]", False, left=True),
        "current_null": Setting("[:SENSe]:CURRent[:DC]:NULL[:STATe]", False, left=True),
        "scaling": Setting(":CALCulate:SCALe[:STATe]", False, left=True),
        "nplc": Setting("[:SENSe]:CURRent[:DC]:NPLC", 10, (0.001, 100)),
        "auto_zero": Setting("[:SENSe]:CURRent[:DC]:ZERO:AUTO", True),
        "source": Setting(":TRIGger:SOURce", "IMM", ("IMMediate", "EXTernal", "BUS")),
        "delay": Setting(":TRIGger:DELay", 0, (0, 3600)),
        "pace": Setting(":SAMPle:SOURce", "IMM", ("IMMediate", "TIMer")),
        "interval": Setting(":SAMPle:TIMer", 1, (2e-5, 3600)),
        "count": Setting(":SAMPle:COUNt", 1, (1, 1e9)),
    }

    def reset(self, argument: str = "") -> None:
        super().reset()
        self._function = "VOLT"
        self._range_a = 3.0
        self._wires = 4

    def abort(self, argument: str = "") -> None:
        self._started_s: float | None = None
        self._taken = 0

    @command(":CONFigure:TEMPerature")
    def _measure_temperature(self, argument: str) -> None:
        if argument.upper().replace(" ", "") not in ("FRTD,85", "RTD,85"):
            raise Refused(-224)
        self.v |= {"temperature_null": False, "scaling": False}  # as a change of function does
        self._function = "TEMP"
        self._wires = 4 if argument.upper().startswith("F") else 2

    @command(":CONFigure:CURRent[:DC]")
    def _measure_current(self, argument: str) -> None:
        self._function = "CURR"
        self._range_a = number(argument)

    @command(":READ?")
    def _read(self, argument: str) -> str:
        if self._wires > self.probe_wires:
            return "+9.90000000E+37"
        celsius = self.world.read_probe_c() + 0.2 + self.world.rng.gauss(0, 0.02) + _LEADS_C * (self._wires == 2)
        celsius = ((1 + _PT100_PER_C * celsius) * 100 / self.v["probe_ohms"] - 1) / _PT100_PER_C
        celsius = (celsius - _NULL_C * self.v["temperature_null"]) * (_SCALE if self.v["scaling"] else 1)
        value = {"C": celsius, "F": celsius * 1.8 + 32, "K": celsius + 273.15}[self.v["unit"]]
        return f"{value if self._function == 'TEMP' else 1e-4:+.8E}"

    @command(":INITiate[:IMMediate]")
    def _initiate(self, argument: str) -> None:
        self._started_s = self.world.now
        self._taken = 0

    @property
    def _interval_s(self) -> float:
        integration_s = self.v["nplc"] / 50 * (2 if self.v["auto_zero"] else 1)
        return float(max(integration_s, self.v["interval"] if self.v["pace"] == "TIM" else 0))

    def _made(self) -> int:
        elapsed_s = 0 if self._started_s is None else self.world.now - self._started_s
        return int(min(self.v["count"], elapsed_s / self._interval_s))

    @command(":STATus:QUEStionable:CONDition?")
    def _overflow(self, argument: str) -> str:
        return "+16384" if self._made() - self._taken > _MEMORY else "+0"

    @command(":STATus:QUEStionable[:EVENt]?")
    def _events(self, argument: str) -> str:
        return "+4" if self.v["pace"] == "TIM" and self._interval_s > self.v["interval"] else "+0"

    @command(":R?")
    def _remove(self, argument: str) -> bytes:
        made = self._made()
        times = (self._started_s or 0) + np.arange(max(self._taken, made - _MEMORY), made) * self._interval_s
        self._taken = made
        amperes = np.full(len(times), STANDBY_MA / 1e3)
        for start_s, end_s, milliamperes in self.world.beacon.draws:
            amperes[np.searchsorted(times, start_s) : np.searchsorted(times, end_s)] += milliamperes / 1e3
        overloaded = amperes > 1.2 * self._range_a
        amperes = (amperes - _NULL_A * self.v["current_null"]) * (_SCALE if self.v["scaling"] else 1)
        amperes[overloaded] = 9.9e37
        return block(",".join(f"{value:+.8E}" for value in amperes * (self._function == "CURR")).encode())
