"""Keysight 53230A. Traps: channel 1 and the falling edge after a reset, a binary block with no length, a time-out."""

import struct
from typing import ClassVar

import numpy as np

from ..scpi import Refused, Setting, block, command
from .gated import INPUT_1, Counter

_MEASUREMENT = {
    "gate_source": Setting("[:SENSe]:FREQuency:GATE:SOURce", "TIME", ("TIME", "EXTernal", "ADVanced")),
    "gate": Setting("[:SENSe]:FREQuency:GATE:TIME", 0.1, (1e-6, 1000)),
    "source": Setting(":TRIGger:SOURce", "IMM", ("IMMediate", "EXTernal", "BUS")),
    "slope": Setting(":TRIGger:SLOPe", "NEG", ("POSitive", "NEGative")),
    "delay": Setting(":TRIGger:DELay", 0, (0, 3600)),
    "triggers": Setting(":TRIGger:COUNt", 1, (1, 1e6)),
    "samples": Setting(":SAMPle:COUNt", 1, (1, 1e6)),
}


class Keysight53230A(Counter):
    identity = "Agilent Technologies,53230A,SIMULATED,02.05-1519.666-1.19-4.15-127-155-35"
    settings: ClassVar[dict[str, Setting]] = {
        **_MEASUREMENT,
        **INPUT_1,
        "stamp_rate": Setting("[:SENSe]:TSTamp:RATE", 1e6, (1e4, 1e6), left=1e4),
        "mode": Setting("[:SENSe]:FREQuency:MODE", "AUTO", ("AUTO", "RECiprocal", "CONTinuous")),
        "time_limit": Setting(":SYSTem:TIMeout", 9.9e37, (0.01, 9.9e37), left=1, lasting=True),
        "math": Setting(":CALCulate#[:STATe]", False, left=True),
        "format": Setting(":FORMat[:DATA]", "ASC", ("ASCii", "REAL,64")),
        "reference_hz": Setting("[:SENSe]:ROSCillator:EXTernal:FREQuency", 10e6, (1e6, 10e6)),
        "reference": Setting("[:SENSe]:ROSCillator:SOURce", "INT", ("INTernal", "EXTernal")),
    }

    _intervals_s = np.zeros(0)

    def timed_out(self) -> bool:
        """The worse of the two readings of its manual: the wait for the trigger counts."""
        return bool(self.world.now - self.armed_s > self.v["time_limit"])

    @command("*OPT?")
    def _options(self, argument: str) -> str:
        return "010,106"

    @command(":CONFigure:FREQuency")
    def _configure(self, argument: str) -> None:
        self.configure(argument, _MEASUREMENT)

    @command(":DATA:POINts?")
    def _points(self, argument: str) -> str:
        if self.v.get("stamp_count"):
            self._intervals_s = np.diff(self.cycle_ends_s(self.v["stamp_rate"], 20e-12)[1])
            return f"{len(self._intervals_s):+}"
        return "+0" if self.pending() or self.reading is None else "+1"

    @command(":CONFigure:ARRay:TSTamp")
    def _configure_stamps(self, argument: str) -> None:
        self.configure_stamps(argument, _MEASUREMENT)

    @command(":R?")
    def _remove(self, argument: str) -> bytes:
        """Those that were last counted."""
        intervals_s, self._intervals_s, self.armed_s = self._intervals_s, np.zeros(0), self.world.now
        if not len(intervals_s) or self.v["format"] == "ASC":
            raise Refused(-230)
        return block(intervals_s.astype("<f8" if self.v["byte_order"] == "SWAP" else ">f8").tobytes())

    @command(":FETCh?")
    def _fetch(self, argument: str) -> bytes | str:
        value = self.result()
        return self.format(value) if self.v["format"] == "ASC" else b"#0" + struct.pack(">d", value)

    @command("[:SENSe]:ROSCillator:EXTernal:CHECk")
    def _check_reference(self, argument: str) -> None:
        if self.v["reference"] != "EXT" or self.reference_lost:
            raise Refused(580 if self.v["reference"] == "EXT" else -221)

    @command(":STATus:QUEStionable[:EVENt]?")
    def _questionable(self, argument: str) -> str:
        return "+1024" if self.lost_reference_lately() and self.v["reference"] == "EXT" else "+0"
