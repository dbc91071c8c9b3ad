"""Rohde & Schwarz FSW.

Traps: all I before all Q, rms volts, no byte-order command, a trigger port that is an input, another application,
a transducer factor, an FFT that it chooses by itself.
"""

from typing import ClassVar

import numpy as np

from ..scpi import Refused, ScpiError, ScpiSetting, command, register
from .analyzer import FALLING_EDGE_S, OUT_OF_REACH_DBM, SWEPT, Request, SimulatedAnalyzer

_TRANSDUCER_DB = 1.2


def _unsigned_register(bits: int, is_set: bool) -> str:
    return register(bits, is_set).removeprefix("+")


class SimulatedRsFsw(SimulatedAnalyzer):
    identity = "Rohde&Schwarz,FSW-26,SIMULATED,6.20SP1"
    trigger_output = "port 2"  # or "fixed", as on the FSV, or "none", as on the FPL
    no_error = '0,"No error"'
    settings: ClassVar[dict[str, ScpiSetting]] = {
        **SWEPT,
        "mode": ScpiSetting(":INSTrument[:SELect]", "SAN", ("SANalyzer", "ADEMod"), left="ADEM"),
        "transducer": ScpiSetting("[:SENSe]:CORRection:TRANsducer[:STATe]", False, left=True),
        "sweep_type": ScpiSetting("[:SENSe]:SWEep:TYPE", "AUTO", ("AUTO", "SWEep", "FFT"), left="FFT"),
        "slope": ScpiSetting(":TRIGger[:SEQuence]:SLOPe", "POS", ("POSitive", "NEGative"), left="NEG"),
        "iq": ScpiSetting(":TRACe:IQ[:STATe]", False),
        "rate": ScpiSetting(":TRACe:IQ:SRATe", 32e6, (100, 1e10)),
        "count": ScpiSetting(":TRACe:IQ:RLENgth", 1001, (1, 4e8)),
        "order": ScpiSetting(":TRACe:IQ:DATA:FORMat", "IQBL", ("IQBLock", "IQPair", "COMPatible")),
        "attenuation": ScpiSetting(":INPut:ATTenuation", 10, (0, 75)),
        "reference": ScpiSetting("[:SENSe]:ROSCillator:SOURce", "INT", ("INTernal", "EXTernal", "EAUTo")),
        "sweeps": ScpiSetting("[:SENSe]:SWEep:COUNt", 0, (0, 200_000)),
        "source": ScpiSetting(":TRIGger[:SEQuence]:SOURce", "IMM", ("IMMediate", "EXTernal", "IFPower", "VIDeo")),
        "trigger_level": ScpiSetting(":TRIGger[:SEQuence]:LEVel:IFPower", -20, (-70, 30)),
        "offset": ScpiSetting(":TRIGger[:SEQuence]:HOLDoff[:TIME]", 0, (-30, 30)),
        "port": ScpiSetting(":OUTPut:TRIGger2:DIRection", "INP", ("INPut", "OUTPut")),
        "port_type": ScpiSetting(":OUTPut:TRIGger2:OTYPe", "DEV", ("DEVice", "TARMed", "UDEFined")),
        "detector": ScpiSetting("[:SENSe]:DETector[:FUNCtion]", "APE", ("APEak", "POSitive", "RMS", "SAMPle")),
        "trace": ScpiSetting(":DISPlay[:WINDow#]:TRACe#:MODE", "WRIT", ("WRITe", "MAXHold")),
    }

    def request(self) -> Request | None:
        values = self.values
        delay_s = values["offset"]
        if values["slope"] == "NEG" and values["source"] != "IMM":
            delay_s += FALLING_EDGE_S
        if not values["iq"]:
            return self.zero_span(values["trigger_level"], delay_s)
        level_dbm = {"IMM": None, "IFP": values["trigger_level"]}.get(values["source"], OUT_OF_REACH_DBM)
        port_is_output = values["port"] == "OUTP" and values["port_type"] == "DEV"
        trigger_out = port_is_output or self.trigger_output == "fixed"
        return Request(values["rate"], int(values["count"]), delay_s, level_dbm, trigger_out)

    def changed(self, name: str) -> None:
        if name == "port" and self.trigger_output != "port 2":
            self.values["port"] = "INP"
            raise Refused(ScpiError.UNDEFINED_HEADER)
        if name == "iq" and self.values["mode"] != "SAN":
            self.values["iq"] = False
            raise Refused(ScpiError.SETTINGS_CONFLICT)
        super().changed(name)

    def added_db(self) -> float:
        if self.values["transducer"]:
            return super().added_db() + _TRANSDUCER_DB
        return super().added_db()

    def format(self, value: float) -> str:
        return f"{value:.12g}"

    @command("*CAL?")
    def _align(self, argument: str) -> str:
        self.align()
        return "0"

    @command(":TRACe:IQ:DATA:MEMory?")
    def _samples(self, argument: str) -> bytes | str:
        samples = self.samples(ohms=50)
        if self.values["order"] == "IQP":
            return self.data(samples.view(np.float32), "<")
        return self.data(np.concatenate((samples.real, samples.imag)), "<")

    @command(":TRACe#[:DATA]?")
    def _trace(self, argument: str) -> bytes | str:
        return self.data(self.levels(), "<")

    @command(":STATus:QUEStionable:FREQuency:CONDition?")
    def _unlocked(self, argument: str) -> str:
        return _unsigned_register(256, self.reference_lost and self.uses_external())

    @command(":STATus:QUEStionable:FREQuency[:EVENt]?")
    def _was_unlocked(self, argument: str) -> str:
        return _unsigned_register(256, self.lost_reference_lately() and self.uses_external())

    @command(":STATus:QUEStionable:POWer:CONDition?")
    def _power(self, argument: str) -> str:
        return _unsigned_register(4, self.overloaded)
