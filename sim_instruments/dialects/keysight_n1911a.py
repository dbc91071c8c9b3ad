"""Keysight N1911A. Traps: free run, averaging over bursts, a level trigger only in normal mode and speed."""

from typing import ClassVar

from ..scpi import Refused, ScpiError, ScpiSetting, command
from ..waveform import Transmission
from .power_meter import GatedPowerMeter

_RATIO_DB = 60.0
_ADDED_DB = {"table": 1.2, "display_offset": 0.5, "relative": -2.0}


class SimulatedKeysightN1911A(GatedPowerMeter):
    identity = "Agilent Technologies,N1911A,SIMULATED,A2.01.06"
    settings: ClassVar[dict[str, ScpiSetting]] = {
        "continuous": ScpiSetting(":INITiate#:CONTinuous", True),
        "frequency": ScpiSetting("[:SENSe#]:FREQuency", 50e6, (1e3, 1e12)),
        "unit": ScpiSetting(":UNIT#:POWer", "DBM", ("DBM", "W"), left="W"),
        "offset": ScpiSetting("[:SENSe#]:CORRection:GAIN2", 3, (-100, 100)),
        "offset_on": ScpiSetting("[:SENSe#]:CORRection:GAIN2:STATe", False, left=True),
        "table": ScpiSetting("[:SENSe#]:CORRection:CSET2:STATe", False, left=True, lasting=True),
        "display_offset": ScpiSetting(":CALCulate#:GAIN:STATe", False, left=True),
        "relative": ScpiSetting(":CALCulate#:RELative:STATe", False, left=True),
        "math": ScpiSetting(":CALCulate#:MATH[:EXPRession]", "(SENS1)", ("(SENS1)",), left="(SENS1/SENS2)"),
        "speed": ScpiSetting("[:SENSe#]:MRATe", "NORM", ("NORMal", "DOUBle", "FAST"), left="FAST"),
        "detector": ScpiSetting("[:SENSe#]:DETector:FUNCtion", "NORM", ("AVERage", "NORMal"), left="AVER"),
        "source": ScpiSetting(":TRIGger#[:SEQuence]:SOURce", "IMM", ("IMMediate", "INTernal#", "EXTernal", "BUS")),
        "auto_level": ScpiSetting(":TRIGger[:SEQuence]:LEVel:AUTO", True),
        "level": ScpiSetting(":TRIGger[:SEQuence]:LEVel", 0, (-40, 20)),
        "slope": ScpiSetting(":TRIGger[:SEQuence]:SLOPe", "POS", ("POSitive", "NEGative")),
        "delay": ScpiSetting(":TRIGger[:SEQuence]:DELay", 0, (-1, 1)),
        "gate_offset": ScpiSetting("[:SENSe#]:SWEep#:OFFSet:TIME", 0, (-1, 1)),
        "gate": ScpiSetting("[:SENSe#]:SWEep#:TIME", 1e-4, (1e-8, 1)),
        "feed": ScpiSetting(":CALCulate#:FEED#", "POW:AVER", ("POWer:AVERage ON SWEEP1", "POWer:PEAK ON SWEEP1")),
        "averaging": ScpiSetting("[:SENSe#]:AVERage[:STATe]", True),
        "video_averaging": ScpiSetting("[:SENSe#]:AVERage2[:STATe]", False),
    }

    def changed(self, name: str) -> None:
        unable = self.values["detector"] == "AVER" or self.values["speed"] == "FAST"
        if name == "source" and self.values["source"] == "INT" and unable:
            self.values["source"] = "IMM"
            raise Refused(ScpiError.SETTINGS_CONFLICT)

    def added_db(self) -> float:
        over_the_other_sensor_db = 0.0 if self.values["math"] == "(SENS1)" else _RATIO_DB
        return (
            super().added_db()
            + over_the_other_sensor_db
            + sum(added_db for name, added_db in _ADDED_DB.items() if self.values[name])
        )

    def gate(self, burst: Transmission) -> tuple[float, float]:
        opens_s = self.values["delay"] + self.values["gate_offset"]
        return opens_s, opens_s + self.values["gate"]

    @command(":FETCh#?")
    def _fetch(self, argument: str) -> str:
        if self.pending():
            raise Refused(ScpiError.STALE_DATA)
        return self.in_unit()
