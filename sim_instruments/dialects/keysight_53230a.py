"""Keysight 53230A. Traps: channel 1 and the falling edge after a reset, a binary block with no length, a time-out."""

import struct
from typing import ClassVar

import numpy as np

from ..scpi import Refused, ScpiError, ScpiSetting, block, command, register
from .counter import INPUT_1, SimulatedCounter

_MEASUREMENT = {
    "gate_source": ScpiSetting("[:SENSe]:FREQuency:GATE:SOURce", "TIME", ("TIME", "EXTernal", "ADVanced")),
    "gate": ScpiSetting("[:SENSe]:FREQuency:GATE:TIME", 0.1, (1e-6, 1000)),
    "source": ScpiSetting(":TRIGger:SOURce", "IMM", ("IMMediate", "EXTernal", "BUS")),
    "slope": ScpiSetting(":TRIGger:SLOPe", "NEG", ("POSitive", "NEGative")),
    "delay": ScpiSetting(":TRIGger:DELay", 0, (0, 3600)),
    "triggers": ScpiSetting(":TRIGger:COUNt", 1, (1, 1e6)),
    "samples": ScpiSetting(":SAMPle:COUNt", 1, (1, 1e6)),
}


class SimulatedKeysight53230A(SimulatedCounter):
    identity = "Agilent Technologies,53230A,SIMULATED,02.05-1519.666-1.19-4.15-127-155-35"
    settings: ClassVar[dict[str, ScpiSetting]] = {
        **_MEASUREMENT,
        **INPUT_1,
        "filter": ScpiSetting(":INPut#:FILTer[:LPASs][:STATe]", False, left=True),
        "probe": ScpiSetting(":INPut#:PROBe", 1, (1, 10), left=10),
        "range": ScpiSetting(":INPut#:RANGe", 5, (5, 500), left=500),
        "noise_rejection": ScpiSetting(":INPut#:NREJect", False, left=True),
        "stamp_rate": ScpiSetting("[:SENSe]:TSTamp:RATE", 1e6, (1e4, 1e6), left=1e4),
        "mode": ScpiSetting("[:SENSe]:FREQuency:MODE", "AUTO", ("AUTO", "RECiprocal", "CONTinuous")),
        "time_limit": ScpiSetting(":SYSTem:TIMeout", 9.9e37, (0.01, 9.9e37), left=1, lasting=True),
        "math": ScpiSetting(":CALCulate#[:STATe]", False, left=True),
        "format": ScpiSetting(":FORMat[:DATA]", "ASC", ("ASCii", "REAL,64")),
        "reference_hz": ScpiSetting("[:SENSe]:ROSCillator:EXTernal:FREQuency", 10e6, (1e6, 10e6)),
        "reference": ScpiSetting("[:SENSe]:ROSCillator:SOURce", "INT", ("INTernal", "EXTernal")),
    }

    _intervals_s = np.zeros(0)
    dulling = ("filter", "probe", "range", "noise_rejection")

    def timed_out(self) -> bool:
        """Counts the wait for the trigger too, which is the worse of the two ways to read its manual."""
        return bool(self.world.now - self.armed_s > self.values["time_limit"])

    @command("*OPT?")
    def _options(self, argument: str) -> str:
        return "010,106"

    @command(":CONFigure:FREQuency")
    def _configure(self, argument: str) -> None:
        self.configure(argument, _MEASUREMENT)

    @command(":DATA:POINts?")
    def _points(self, argument: str) -> str:
        if self.stamping:
            _, stamps_s = self.cycle_ends_s(self.values["stamp_rate"], jitter_s=20e-12)
            self._intervals_s = np.diff(stamps_s)
            return f"{len(self._intervals_s):+}"
        if self.pending() or self.reading is None:
            return "+0"
        return "+1"

    @command(":CONFigure:ARRay:TSTamp")
    def _configure_stamps(self, argument: str) -> None:
        self.configure_stamps(argument, _MEASUREMENT)

    @command(":R?")
    def _remove(self, argument: str) -> bytes:
        """Returns the intervals that :DATA:POINts? last counted, and removes them."""
        intervals_s = self._intervals_s
        self._intervals_s = np.zeros(0)
        self.armed_s = self.world.now
        if not len(intervals_s) or self.values["format"] == "ASC":
            raise Refused(ScpiError.STALE_DATA)
        return block(intervals_s.astype(f"{self.byte_order()}f8").tobytes())

    @command(":FETCh?")
    def _fetch(self, argument: str) -> bytes | str:
        value = self.result()
        if self.values["format"] == "ASC":
            return self.format(value)
        return b"#0" + struct.pack(">d", value)

    @command("[:SENSe]:ROSCillator:EXTernal:CHECk")
    def _check_reference(self, argument: str) -> None:
        if self.values["reference"] != "EXT":
            raise Refused(ScpiError.SETTINGS_CONFLICT)
        if self.reference_lost:
            raise Refused(ScpiError.NO_TIMEBASE)

    @command(":STATus:QUEStionable[:EVENt]?")
    def _questionable(self, argument: str) -> str:
        return register(1024, self.lost_reference_lately() and self.values["reference"] == "EXT")
