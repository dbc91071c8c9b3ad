"""Keysight N9020A.

Traps: peak volts, big-endian, free run, automatic alignment, internal reference, an external gain that outlasts a
preset, conditions in the error queue.
"""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..scpi import Refused, ScpiError, ScpiSetting, command, register
from .analyzer import FALLING_EDGE_S, OUT_OF_REACH_DBM, SWEPT, Request, SimulatedAnalyzer

_SOURCES = ("IMMediate", "VIDeo", "RFBurst", "EXTernal1", "EXTernal2")
_CORRECTION_DB = 1.2
_WAVEFORM = {
    "rate": ScpiSetting("[:SENSe]:WAVeform:SRATe", 125e3, (12.5, 31.25e6)),
    "length": ScpiSetting("[:SENSe]:WAVeform:SWEep:TIME", 0.002, (1e-6, 100)),
    "averaging": ScpiSetting("[:SENSe]:WAVeform:AVERage[:STATe]", False),
    "iq_source": ScpiSetting(":TRIGger:WAVeform[:SEQuence]:SOURce", "IMM", _SOURCES),
}


class SimulatedXSeries(SimulatedAnalyzer):
    identity = "Agilent Technologies,N9020A,SIMULATED,A.13.15"
    settings: ClassVar[dict[str, ScpiSetting]] = {
        **SWEPT,
        **_WAVEFORM,
        "mode": ScpiSetting(":INSTrument[:SELect]", "SA", ("SA", "BASIC")),
        "attenuation": ScpiSetting("[:SENSe]:POWer[:RF]:ATTenuation", 10, (0, 70)),
        "reference": ScpiSetting("[:SENSe]:ROSCillator:SOURce:TYPE", "INT", ("INTernal", "EXTernal", "SENSe")),
        "align": ScpiSetting(":CALibration:AUTO", "ON", ("ON", "LIGHt", "PARTial", "OFF")),
        "source": ScpiSetting(":TRIGger[:SEQuence]:SOURce", "IMM", _SOURCES),
        "trigger_level": ScpiSetting(":TRIGger[:SEQuence]:VIDeo:LEVel", -25, (-170, 30)),
        "slope": ScpiSetting(":TRIGger[:SEQuence]:VIDeo:SLOPe", "POS", ("POSitive", "NEGative"), left="NEG"),
        "gain": ScpiSetting("[:SENSe]:CORRection:SA[:RF]:GAIN", 0, (-120, 120), left=-3, lasting=True),
        "corrections": ScpiSetting("[:SENSe]:CORRection:CSET:ALL[:STATe]", False, left=True, lasting=True),
        "delay": ScpiSetting(":TRIGger[:SEQuence]:VIDeo:DELay", 1e-6, (-0.15, 0.5)),
        "delayed": ScpiSetting(":TRIGger[:SEQuence]:VIDeo:DELay:STATe", False),
        "auto_trigger": ScpiSetting(":TRIGger[:SEQuence]:ATRigger:STATe", False),
        "output": ScpiSetting(":TRIGger#[:SEQuence]:OUTPut", "HSWP", ("HSWP", "MEASuring", "MAIN", "GATE", "OFF")),
        "byte_order": ScpiSetting(":FORMat:BORDer", "NORM", ("NORMal", "SWAPped")),
        "sweep_type": ScpiSetting("[:SENSe]:SWEep:TYPE", "SWE", ("SWEep", "FFT"), left="FFT"),
        "detector": ScpiSetting("[:SENSe]:DETector:TRACe#", "NORM", ("NORMal", "POSitive", "SAMPle", "AVERage")),
        "trace": ScpiSetting(":TRACe#:TYPE", "WRIT", ("WRITe", "MAXHold")),
    }

    def request(self) -> Request | None:
        values = self.values
        delay_s = 0.0
        if values["delayed"]:
            delay_s = values["delay"]
        iq_runs_free = values["mode"] == "BASIC" and values["iq_source"] == "IMM"
        if values["slope"] == "NEG" and not iq_runs_free:
            delay_s += FALLING_EDGE_S
        if values["mode"] != "BASIC":
            return self.zero_span(values["trigger_level"], delay_s)
        level_dbm: float | None = OUT_OF_REACH_DBM
        if iq_runs_free or values["auto_trigger"]:
            level_dbm = None
        elif values["iq_source"] == "VID":
            level_dbm = values["trigger_level"]
        count = round(values["rate"] * values["length"]) + 1
        return Request(values["rate"], count, delay_s, level_dbm, trigger_out=values["output"] == "MAIN")

    def added_db(self) -> float:
        added_db = 0.0
        if self.values["mode"] == "SA":  # the offsets of level and frequency belong to the swept mode
            added_db = super().added_db()
        added_db -= float(self.values["gain"])
        if self.values["corrections"]:
            added_db += _CORRECTION_DB
        return added_db

    def tuned_hz(self) -> float:
        if self.values["mode"] == "SA":
            return super().tuned_hz()
        return float(self.values["center"])

    def misses(self) -> bool:
        """Unless that is switched off, it aligns itself for one minute in every thirty."""
        return bool(self.values["align"] != "OFF") and self.world.now % 1800 < 60

    @command(":CONFigure:WAVeform")
    def _preset_waveform(self, argument: str) -> None:
        if self.values["mode"] != "BASIC":
            raise Refused(ScpiError.UNDEFINED_HEADER)
        self.preset(_WAVEFORM)

    @command(":CALibration[:ALL]")
    def _align(self, argument: str) -> None:
        if self.alignment_expired:
            self.errors.append('+1064,"Align Now, All required: cleared"')
        self.align()

    @command(":STATus:QUEStionable:CALibration:CONDition?")
    def _calibration(self, argument: str) -> str:
        return register(16384, self.alignment_expired)

    @command(":CONFigure:SANalyzer")
    def _nothing_to_simulate(self, argument: str) -> None:
        pass

    def _data(self, values: NDArray[Any]) -> bytes | str:
        return self.data(values, self.byte_order())

    @command(":FETCh:WAVeform0?")
    def _samples(self, argument: str) -> bytes | str:
        return self._data(self.samples(ohms=100).view(np.float32))

    @command(":FETCh:WAVeform#?")
    def _scalars(self, argument: str) -> bytes | str:
        power_dbm = 10 * np.log10(10 * np.abs(self.samples(ohms=100).astype(complex)) ** 2)
        mean = 10 * np.log10(np.mean(10 ** (power_dbm / 10)))
        top = power_dbm.max()
        return self._data(
            np.array([1 / self.values["rate"], mean, mean, len(power_dbm), top - mean, top, power_dbm.min()])
        )

    @command(":TRACe[:DATA]?")
    def _trace(self, argument: str) -> bytes | str:
        return self._data(self.levels())

    @command("[:SENSe]:ROSCillator:SOURce?")
    def _reference_in_use(self, argument: str) -> str:
        senses_it = self.values["reference"] == "SENS" and not self.reference_lost
        if self.uses_external() or senses_it:
            return "EXT"
        return "INT"

    @command(":STATus:QUEStionable:FREQuency:CONDition?")
    def _unlocked(self, argument: str) -> str:
        return register(1026, self.reference_lost and self.uses_external())

    @command(":STATus:QUEStionable:FREQuency[:EVENt]?")
    def _was_unlocked(self, argument: str) -> str:
        return register(1026, self.lost_reference_lately() and self.uses_external())

    @command(":STATus:QUEStionable:INTegrity:CONDition?")
    def _integrity(self, argument: str) -> str:
        return register(16, self.overloaded)
