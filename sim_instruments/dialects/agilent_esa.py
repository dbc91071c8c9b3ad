"""Agilent E4407B. Traps: blanks in its identity, 401 points, MODE where the X-Series has TYPE, digital bandwidths."""

from typing import ClassVar

from ..scpi import Setting, command, register
from .analyzer import SWEPT, Analyzer, Request

_CORRECTION_DB = 1.2
_AVERAGED_DB = -10.0  # most of the sweeps in an average have no burst


class AgilentEsa(Analyzer):
    identity = "Hewlett-Packard, E4407B, SIMULATED, A.14.01"
    narrowest_hz = 1.0  # 1 kHz without the option
    digital_sweep_s = 0.0  # its shortest sweep at 300 Hz and less. No source gives it
    settings: ClassVar[dict[str, Setting]] = {
        **SWEPT,
        "points": Setting("[:SENSe]:SWEep:POINts", 401, (101, 8192)),
        "attenuation": Setting("[:SENSe]:POWer[:RF]:ATTenuation", 10, (0, 65)),
        "gain": Setting("[:SENSe]:CORRection:OFFSet[:MAGNitude]", 0, (-81.9, 81.9), left=-3, lasting=True),
        "corrections": Setting("[:SENSe]:CORRection:CSET:ALL[:STATe]", False, left=True),
        "averaging": Setting("[:SENSe]:AVERage[:STATe]", False, left=True),
        "align": Setting(":CALibration:AUTO", True),
        "source": Setting(":TRIGger[:SEQuence]:SOURce", "IMM", ("IMMediate", "VIDeo", "EXTernal")),
        "trigger_level": Setting(":TRIGger[:SEQuence]:VIDeo:LEVel", -25, (-130, 30)),
        "offset": Setting(":TRIGger[:SEQuence]:OFFSet", 0, (-1, 1)),
        "offset_on": Setting(":TRIGger[:SEQuence]:OFFSet:STATe", False),
        "byte_order": Setting(":FORMat:BORDer", "NORM", ("NORMal", "SWAPped")),
        "detector": Setting("[:SENSe]:DETector[:FUNCtion]", "POS", ("POSitive", "NEGative", "SAMPle")),
        "trace": Setting(":TRACe#:MODE", "WRIT", ("WRITe", "MAXHold")),
    }

    def request(self) -> Request | None:
        delay_s = 0.0
        if self.v["offset_on"]:
            delay_s = self.v["offset"]
        return self.zero_span(self.v["trigger_level"], delay_s)

    @command(":CALibration[:ALL]")
    def _align(self, argument: str) -> None:
        self.align()

    def changed(self, name: str) -> None:
        v = self.v
        v["resolution"] = max(v["resolution"], self.narrowest_hz)
        if v["resolution"] <= 300:
            v["sweep_time"] = max(v["sweep_time"], self.digital_sweep_s)
        super().changed(name)

    def added_db(self) -> float:
        added_db: float = super().added_db() - self.v["gain"]
        if self.v["corrections"]:
            added_db += _CORRECTION_DB
        if self.v["averaging"]:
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
