"""Agilent E4407B. Traps: blanks in its identity, 401 points, MODE where the X-Series has TYPE, digital bandwidths."""

from typing import ClassVar

from ..scpi import ScpiSetting, command, register
from .analyzer import SWEPT, Request, SimulatedAnalyzer

_CORRECTION_DB = 1.2
_AVERAGED_DB = -10.0  # most of the sweeps in an average have no burst


class SimulatedAgilentEsa(SimulatedAnalyzer):
    identity = "Hewlett-Packard, E4407B, SIMULATED, A.14.01"
    narrowest_hz = 1.0  # 1 kHz without the option
    digital_sweep_s = 0.0  # its shortest sweep at 300 Hz and less. No source gives it
    settings: ClassVar[dict[str, ScpiSetting]] = {
        **SWEPT,
        "points": ScpiSetting("[:SENSe]:SWEep:POINts", 401, (101, 8192)),
        "attenuation": ScpiSetting("[:SENSe]:POWer[:RF]:ATTenuation", 10, (0, 65)),
        "gain": ScpiSetting("[:SENSe]:CORRection:OFFSet[:MAGNitude]", 0, (-81.9, 81.9), left=-3, lasting=True),
        "corrections": ScpiSetting("[:SENSe]:CORRection:CSET:ALL[:STATe]", False, left=True),
        "averaging": ScpiSetting("[:SENSe]:AVERage[:STATe]", False, left=True),
        "align": ScpiSetting(":CALibration:AUTO", True),
        "source": ScpiSetting(":TRIGger[:SEQuence]:SOURce", "IMM", ("IMMediate", "VIDeo", "EXTernal")),
        "trigger_level": ScpiSetting(":TRIGger[:SEQuence]:VIDeo:LEVel", -25, (-130, 30)),
        "offset": ScpiSetting(":TRIGger[:SEQuence]:OFFSet", 0, (-1, 1)),
        "offset_on": ScpiSetting(":TRIGger[:SEQuence]:OFFSet:STATe", False),
        "byte_order": ScpiSetting(":FORMat:BORDer", "NORM", ("NORMal", "SWAPped")),
        "detector": ScpiSetting("[:SENSe]:DETector[:FUNCtion]", "POS", ("POSitive", "NEGative", "SAMPle")),
        "trace": ScpiSetting(":TRACe#:MODE", "WRIT", ("WRITe", "MAXHold")),
    }

    def request(self) -> Request | None:
        delay_s = 0.0
        if self.values["offset_on"]:
            delay_s = self.values["offset"]
        return self.zero_span(self.values["trigger_level"], delay_s)

    @command(":CALibration[:ALL]")
    def _align(self, argument: str) -> None:
        self.align()

    def changed(self, name: str) -> None:
        values = self.values
        values["resolution"] = max(values["resolution"], self.narrowest_hz)
        if values["resolution"] <= 300:
            values["sweep_time"] = max(values["sweep_time"], self.digital_sweep_s)
        super().changed(name)

    def added_db(self) -> float:
        added_db: float = super().added_db() - self.values["gain"]
        if self.values["corrections"]:
            added_db += _CORRECTION_DB
        if self.values["averaging"]:
            added_db += _AVERAGED_DB
        return added_db

    @command(":TRACe[:DATA]?")
    def _trace(self, argument: str) -> bytes | str:
        return self.data(self.levels(), self.byte_order())

    @command(":STATus:QUEStionable:FREQuency:CONDition?")
    def _unlocked(self, argument: str) -> str:
        return "+0"  # it falls back to its own reference without a word

    @command(":STATus:QUEStionable:INTegrity:CONDition?")
    def _integrity(self, argument: str) -> str:
        return register(16, self.overdriven)
