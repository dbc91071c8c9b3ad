"""Yokogawa TA720.

Its traps are headers in its replies, a text format, coarse stamps, and periods that are all a little long.
"""

from typing import ClassVar

import numpy as np

from ..cycles import LO_HZ, cycle_ends_s
from ..scpi import Refused, Scpi, ScpiError, ScpiSetting, block, command

_MOST_SAMPLES = 1_024_000
_JITTER_S = 100e-12  # of each period by itself, which is the worse of the two ways to read its data sheet
_TOO_LONG_S = 300e-12
_PAUSE_S = 0.02  # a longer one in the signal closes the gate


class SimulatedYokogawaTa720(Scpi):
    identity = "YOKOGAWA,704510,SIMULATED,F1.05"
    no_error = '0,"NO ERROR"'
    settings: ClassVar[dict[str, ScpiSetting]] = {
        "headers": ScpiSetting(":COMMunicate:HEADer", True),
        "function": ScpiSetting(":MEASure:FUNCtion", "PWID,A", ("PERiod,A", "PWIDth,A")),
        "coupling": ScpiSetting(":INPut:ACHannel:COUPling", "DC", ("AC", "DC")),
        "impedance": ScpiSetting(":INPut:ACHannel:IMPedance", "I1M", ("I50", "I1M")),
        "interval": ScpiSetting(":SAMPle:INTerval", "1US", ("MINimum", "1US")),
        "gate": ScpiSetting(":SAMPle:GATE:MODE", "EVEN", ("EVENt", "TIME", "EXTernal")),
        "polarity": ScpiSetting(":SAMPle:GATE:POLarity", "NEG", ("POSitive", "NEGative")),
        "format": ScpiSetting(":MEMory:FORMat", "ASC", ("ASCii", "BINary")),
        "data": ScpiSetting(":MEMory:DATaselect", "MEAS", ("MEASuredata", "TSTamp", "FREQuency")),
        "end": ScpiSetting(":MEMory:END", 1000, (1, _MOST_SAMPLES)),
    }
    _SET_UP: ClassVar[dict[str, str]] = {"function": "PER,A", "interval": "MIN", "gate": "EXT", "polarity": "POS"}
    # What only its panel can set.
    stamps_time = True
    level_is_manual = True
    order = ">"

    def power_on(self) -> None:
        self._started_s: float | None = None
        self._data: dict[str, bytes] = {}
        super().power_on()

    def _measure_if_the_gate_has_closed(self) -> None:
        is_set_up = all(self.values[name] == value for name, value in self._SET_UP.items())
        if self._started_s is None or not (is_set_up and self.level_is_manual):
            return
        bursts = self.world.bursts_since(self._started_s)
        if not any(burst.end_s < self.world.now for burst in bursts):
            return
        ends_s = cycle_ends_s(self, self._started_s, LO_HZ, 1, _MOST_SAMPLES, jitter_s=0)
        if len(ends_s) < 2:
            return
        pauses = np.flatnonzero(np.diff(ends_s) > _PAUSE_S)
        if len(pauses):
            ends_s = ends_s[: pauses[0] + 1]
        if self.reference_lost:
            ends_s = ends_s * (1 - 2e-7)
        rng = np.random.default_rng(self.world.rng.getrandbits(32))
        periods_s = np.diff(ends_s) + rng.normal(_TOO_LONG_S, _JITTER_S, len(ends_s) - 1)
        self._data = {
            "MEAS": np.rint(periods_s / 25e-12).astype(f"{self.order}u4").tobytes(),
            "TST": np.floor((ends_s[1:] - ends_s[0]) / 100e-9).astype(f"{self.order}u4").tobytes(),
        }
        self._started_s = None

    @command(":SSTart")
    def _start(self, argument: str) -> None:
        self._measure_if_the_gate_has_closed()
        if self._started_s is not None:
            raise Refused(ScpiError.INIT_IGNORED)
        self._started_s = self.world.now
        self._data = {}

    @command(":STATus:ERRor?")
    def _error(self, argument: str) -> str:
        return self._next_error(argument)

    @command(":STATus:CONDition?")
    def _condition(self, argument: str) -> str:
        self._measure_if_the_gate_has_closed()
        return str(int(bool(self._data)))

    @command(":MEMory:SIZE?")
    def _size(self, argument: str) -> str:
        if not self.stamps_time:
            return "NAN"
        return str(len(self._data.get("MEAS", b"")) // 4)

    @command(":MEMory:SEND?")
    def _send(self, argument: str) -> bytes:
        if self.values["data"] not in self._data or self.values["format"] != "BIN":
            raise Refused(ScpiError.STALE_DATA)
        return block(self._data[self.values["data"]][: 4 * int(self.values["end"])])
