"""Rohde & Schwarz NRP18S. Traps: watts for the result and for the trigger level, averaging over bursts."""

import math
from typing import ClassVar

from ..scpi import ScpiSetting, command
from ..waveform import Transmission
from .power_meter import GatedPowerMeter

_SENSOR_1 = 2  # its bit in the measuring register


class SimulatedRsNrp(GatedPowerMeter):
    identity = "ROHDE&SCHWARZ,NRP18S,SIMULATED,03.20.24090501"
    no_error = '0,"No error"'
    settings: ClassVar[dict[str, ScpiSetting]] = {
        "continuous": ScpiSetting(":INITiate:CONTinuous", False),
        "frequency": ScpiSetting("[:SENSe#]:FREQuency", 50e6, (0, 110e9)),
        "unit": ScpiSetting(":UNIT:POWer", "W", ("W", "DBM")),
        "offset": ScpiSetting("[:SENSe#]:CORRection:OFFSet", 3, (-200, 200)),
        "offset_on": ScpiSetting("[:SENSe#]:CORRection:OFFSet:STATe", False, left=True),
        "s_parameters": ScpiSetting("[:SENSe#]:CORRection:SPDevice:STATe", False, left=True, lasting=True),
        "function": ScpiSetting("[:SENSe#]:FUNCtion", "POW:AVG", ("POWer:AVG", "POWer:BURSt:AVG")),
        "dropout": ScpiSetting("[:SENSe#][:POWer]:BURSt:DTOLerance", 1e-6, (0, 0.3)),
        "skip_start": ScpiSetting("[:SENSe#]:TIMing:EXCLude:STARt", 0, (0, 1)),
        "skip_end": ScpiSetting("[:SENSe#]:TIMing:EXCLude:STOP", 0, (0, 0.0512)),
        "auto_count": ScpiSetting("[:SENSe#]:AVERage:COUNt:AUTO", True),
        "count": ScpiSetting("[:SENSe#]:AVERage:COUNt", 4, (1, 65536)),
        "averaging": ScpiSetting("[:SENSe#]:AVERage[:STATe]", True),
        "source": ScpiSetting(":TRIGger:SOURce", "IMM", ("IMMediate", "INTernal", "EXTernal", "BUS")),
        "level_unit": ScpiSetting(":TRIGger:LEVel:UNIT", "W", ("W", "DBM")),
        "level": ScpiSetting(":TRIGger:LEVel", 1e-6, (-40, 23)),
        "slope": ScpiSetting(":TRIGger:SLOPe", "POS", ("POSitive", "NEGative")),
        "auto_trigger": ScpiSetting(":TRIGger:ATRigger[:STATe]", False),
        "falling": ScpiSetting(":STATus:OPERation:MEASuring:NTRansition", 0, (0, 65535)),
        "rising": ScpiSetting(":STATus:OPERation:MEASuring:PTRansition", 65535, (0, 65535)),
    }

    def trigger_dbm(self) -> float:
        level: float = self.values["level"]
        if self.values["level_unit"] == "DBM":
            return level
        return 10 * math.log10(max(level, 1e-7) * 1e3)

    def added_db(self) -> float:
        if self.values["s_parameters"]:
            return super().added_db() + 10
        return super().added_db()

    def gate(self, burst: Transmission) -> tuple[float, float]:
        if self.values["function"] != "POW:BURS:AVG":
            return 0, 1e-5
        return self.values["skip_start"], burst.shape.end_s - self.values["skip_end"]

    @command(":STATus:OPERation:MEASuring[:EVENt]?")
    def _measured(self, argument: str) -> str:
        """Reports the start of a measurement, its end, or both, as the two transition filters allow."""
        events = int(self.values["rising"])
        if self.reading is not None and not self.pending():
            events |= int(self.values["falling"])
        return str(events & _SENSOR_1)

    @command(":FETCh#?")
    def _fetch(self, argument: str) -> str:
        return self.in_unit()
