"""Pendulum CNT-91. Traps: continuous and unarmed at first, no lock query, a fetch that never answers."""

from typing import ClassVar

import numpy as np

from ..scpi import ScpiSetting, block, command
from .counter import INPUT_1, RF_CHANNEL, SimulatedCounter

_ORIGIN_S = -4321.0  # of its time stamps
_BYTES_A_STAMP = 16
_MEASUREMENT = {
    "gate": ScpiSetting("[:SENSe]:ACQuisition:APERture", 0.01, (2e-8, 1000)),
    "source": ScpiSetting(":ARM[:STARt]:SOURce", "IMM", ("IMMediate", "EXTernal1", "EXTernal2", "EXTernal4")),
    "slope": ScpiSetting(":ARM[:STARt]:SLOPe", "POS", ("POSitive", "NEGative")),
    "delay": ScpiSetting(":ARM[:STARt]:DELay", 0, (0, 2)),
}


class SimulatedPendulumCnt91(SimulatedCounter):
    identity = "PENDULUM, CNT-91, SIMULATED, V1.14 28 Jun 2006"
    no_error = '0,"No error"'
    settings: ClassVar[dict[str, ScpiSetting]] = {
        **_MEASUREMENT,
        **INPUT_1,
        "filter": ScpiSetting(":INPut#:FILTer[:LPASs][:STATe]", False, left=True),
        "digital_filter": ScpiSetting(":INPut#:FILTer:DIGital[:STATe]", False, left=True),
        "hold_off": ScpiSetting("[:SENSe]:ACQuisition:HOFF[:STATe]", False, left=True),
        "attenuation": ScpiSetting(":INPut#:ATTenuation", 1, (1, 10), left=10),
        "fetch_size": ScpiSetting(":FORMat:SMAX", 10_000, (4, 10_000), left=100, lasting=True),
        "pacing": ScpiSetting(":TRIGger:SOURce", "IMM", ("IMMediate", "TIMer")),
        "pacing_s": ScpiSetting(":TRIGger:TIMer", 0.02, (2e-6, 500)),
        "language": ScpiSetting(":SYSTem:LANGuage", "NAT", ("NATive", "COMPatible")),
        "continuous": ScpiSetting(":INITiate:CONTinuous", True),
        "math": ScpiSetting(":CALCulate:MATH:STATe", False, left=True),
        "calibrate": ScpiSetting(":CALibration:INTerpolator:AUTO", True),
        "time_limit": ScpiSetting(":SYSTem:TOUT", False),
        "format": ScpiSetting(":FORMat[:DATA]", "ASC", ("ASCii", "REAL", "PACKed")),
        "stamps": ScpiSetting(":FORMat:TINFormation", False),
        "reference": ScpiSetting("[:SENSe]:ROSCillator:SOURce", "AUTO", ("INTernal", "EXTernal", "AUTO")),
    }

    _packed = b""
    dulling = ("filter", "digital_filter", "hold_off", "attenuation")

    @command(":CONFigure:ARRay:STSTamp")
    def _configure_stamps(self, argument: str) -> None:
        self.configure_stamps(argument, _MEASUREMENT)

    def abort(self, argument: str = "") -> None:
        """Ends the measurement. What it has stamped can then be fetched."""
        self._packed = b""
        if self.armed and self.stamping and self.values["channel"] != RF_CHANNEL:
            self._packed = self._packed_stamps()
        super().abort(argument)

    def _packed_stamps(self) -> bytes:
        """Returns each stamp as a count of cycles and a time in picoseconds."""
        most_a_second = 50
        if self.values["pacing"] == "TIM":
            most_a_second = 1 / self.values["pacing_s"]
        every, times_s = self.cycle_ends_s(most_a_second, jitter_s=50e-12)
        order = self.byte_order()
        pairs = np.zeros(len(times_s), [("cycles", f"{order}f8"), ("picoseconds", f"{order}i8")])
        pairs["cycles"] = every * np.arange(len(pairs))
        pairs["picoseconds"] = np.rint(times_s * 1e12)
        pairs["picoseconds"] += round((self.armed_s - _ORIGIN_S) * 1e12)
        return pairs.tobytes()

    def format(self, value: float) -> str:
        return f"{value:+.13E}"

    @command(":CONFigure[:SCALar]:FREQuency", ":CONFigure:ARRay:FREQuency[:BTB]")
    def _configure(self, argument: str) -> None:
        self.configure(argument, _MEASUREMENT)

    @command(":FETCh[:SCALar]?", ":FETCh:ARRay?")
    def _fetch(self, argument: str) -> bytes | str:
        """Returns the next stamps, or the frequency. One gate is simulated, so an array of them holds one value."""
        if self.stamping and self.values["format"] == "PACK" and self.values["stamps"]:
            self._wait("")
            most_bytes = _BYTES_A_STAMP * int(self.values["fetch_size"])
            piece = self._packed[:most_bytes]
            self._packed = self._packed[most_bytes:]
            if not piece:
                return ""
            return block(piece)
        reply = self.format(self.result())
        if self.values["stamps"]:
            reply += f",{self.format(self.opened_s - _ORIGIN_S)}"
        return reply
