"""Keysight N1911A. Traps: free run, averaging over bursts, a level trigger only with the normal detector."""

from typing import ClassVar

from sim_instruments.dialects.gated import PowerMeter
from sim_instruments.scpi import Refused, Setting, command
from sim_instruments.waveform import Transmission


class KeysightN1911A(PowerMeter):
    identity = "Agilent Technologies,N1911A,SIMULATED,A2.01.06"
    settings: ClassVar[dict[str, Setting]] = {
        "continuous": Setting(":INITiate#:CONTinuous", True),
        "frequency": Setting("[:SENSe#]:FREQuency", 50e6, (1e3, 1e12)),
        "unit": Setting(":UNIT#:POWer", "DBM", ("DBM", "W")),
        "offset": Setting("[:SENSe#]:CORRection:GAIN2", 0, (-100, 100)),
        "offset_on": Setting("[:SENSe#]:CORRection:GAIN2:STATe", False),
        "detector": Setting("[:SENSe#]:DETector:FUNCtion", "AVER", ("AVERage", "NORMal")),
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
        if name == "source" and self.v["source"] == "INT" and self.v["detector"] == "AVER":
            self.v["source"] = "IMM"
            raise Refused(-221)

    def gate(self, burst: Transmission) -> tuple[float, float]:
        opens_s = self.v["delay"] + self.v["gate_offset"]
        return opens_s, opens_s + self.v["gate"]

    @command(":FETCh#?")
    def _fetch(self, argument: str) -> str:
        if self.pending():
            raise Refused(-230)
        return self.in_unit()
