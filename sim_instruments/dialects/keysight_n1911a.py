"""Keysight N1911A. Traps: free run, averaging over bursts, a level trigger only in normal mode and speed."""

from typing import ClassVar

from ..scpi import Refused, ScpiError, Setting, command
from ..waveform import Transmission
from .power_meter import GatedPowerMeter

_ADDED_DB = {"table": 1.2, "display_offset": 0.5, "relative": -2.0}


class KeysightN1911A(GatedPowerMeter):
    identity = "Agilent Technologies,N1911A,SIMULATED,A2.01.06"
    settings: ClassVar[dict[str, Setting]] = {
        "continuous": Setting(":INITiate#:CONTinuous", True),
        "frequency": Setting("[:SENSe#]:FREQuency", 50e6, (1e3, 1e12)),
        "unit": Setting(":UNIT#:POWer", "DBM", ("DBM", "W"), left="W"),
        "offset": Setting("[:SENSe#]:CORRection:GAIN2", 3, (-100, 100)),
        "offset_on": Setting("[:SENSe#]:CORRection:GAIN2:STATe", False, left=True),
        "table": Setting("[:SENSe#]:CORRection:CSET2:STATe", False, left=True, lasting=True),
        "display_offset": Setting(":CALCulate#:GAIN:STATe", False, left=True),
        "relative": Setting(":CALCulate#:RELative:STATe", False, left=True),
        "speed": Setting("[:SENSe#]:MRATe", "NORM", ("NORMal", "DOUBle", "FAST"), left="FAST"),
        "detector": Setting("[:SENSe#]:DETector:FUNCtion", "NORM", ("AVERage", "NORMal"), left="AVER"),
        "source": Setting(":TRIGger#[:SEQuence]:SOURce", "IMM", ("IMMediate", "INTernal#", "EXTernal", "BUS")),
        "auto_level": Setting(":TRIGger[:SEQuence]:LEVel:AUTO", True),
        "level": Setting(":TRIGger[:SEQuence]:LEVel", 0, (-40, 20)),
        "slope": Setting(":TRIGger[:SEQuence]:SLOPe", "POS", ("POSitive", "NEGative")),
        "delay": Setting(":TRIGger[:SEQuence]:DELay", 0, (-1, 1)),
        "gate_offset": Setting("[:SENSe#]:SWEep#:OFFSet:TIME", 0, (-1, 1)),
        "gate": Setting("[:SENSe#]:SWEep#:TIME", 1e-4, (1e-8, 1)),
        "feed": Setting(":CALCulate#:FEED#", "POW:AVER", ("POWer:AVERage ON SWEEP1", "POWer:PEAK ON SWEEP1")),
        "averaging": Setting("[:SENSe#]:AVERage[:STATe]", True),
        "video_averaging": Setting("[:SENSe#]:AVERage2[:STATe]", False),
    }

    def changed(self, name: str) -> None:
        unable = self.v["detector"] == "AVER" or self.v["speed"] == "FAST"
        if name == "source" and self.v["source"] == "INT" and unable:
            self.v["source"] = "IMM"
            raise Refused(ScpiError.SETTINGS_CONFLICT)

    def added_db(self) -> float:
        return super().added_db() + sum(added_db for name, added_db in _ADDED_DB.items() if self.v[name])

    def gate(self, burst: Transmission) -> tuple[float, float]:
        opens_s = self.v["delay"] + self.v["gate_offset"]
        return opens_s, opens_s + self.v["gate"]

    @command(":FETCh#?")
    def _fetch(self, argument: str) -> str:
        if self.pending():
            raise Refused(ScpiError.STALE_DATA)
        return self.in_unit()
