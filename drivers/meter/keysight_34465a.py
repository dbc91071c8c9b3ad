"""Keysight 34465A and 34470A: battery current as an evenly spaced stream, or a Pt100 at the beacon."""

from typing import ClassVar

import numpy as np

from bench import Driver, RackError
from bench.analysis.capture import Floats
from bench.rack.driver import NOT_A_READING, Options

_MEMORY_OVERFLOW = 1 << 14
_TIMING_VIOLATED = 1 << 2


class Keysight34465A(Driver):
    roles = ("ammeter", "thermometer")
    models = "344(65|70)A"
    defaults: ClassVar[Options] = {"four_wire": True}

    def prepare(self) -> None:
        self.send(":ABOR;*CLS")
        if self.role == "thermometer":
            probe = "FRTD" if self.options["four_wire"] else "RTD"
            self.send(
                f":CONF:TEMP {probe},85",
                f":SENS:TEMP:TRAN:{probe}:RES 100",
                ":SENS:TEMP:NULL:STAT OFF",
                ":CALC:SCAL:STAT OFF",
                ":UNIT:TEMP C",
            )

    def temperature(self) -> float:
        value = self.number(":READ?")
        if abs(value) >= NOT_A_READING:
            raise RackError("its probe is open")
        return value

    def start(self, range_a: float, interval_s: float) -> None:
        self.send(
            ":ABOR;*CLS",
            f":CONF:CURR:DC {range_a:g}",  # autoranging would lose the start of a burst
            ":SENS:CURR:DC:NULL:STAT OFF",
            ":CALC:SCAL:STAT OFF",
            ":SENS:CURR:DC:NPLC 0.2",
            ":SENS:CURR:DC:ZERO:AUTO OFF",
            ":TRIG:SOUR IMM",
            ":TRIG:DEL 0",
            ":SAMP:SOUR TIM",
            f":SAMP:TIM {interval_s:g}",
            ":SAMP:COUN 1000000000",
            ":INIT",
        )

    def drain(self) -> Floats:
        # A full memory drops its oldest readings with no error, and reading it out clears the sign.
        memory, events = self.numbers(":STAT:QUES:COND?;:STAT:QUES:EVEN?", 2)
        if int(memory) & _MEMORY_OVERFLOW or int(events) & _TIMING_VIOLATED:
            raise RackError("it has lost readings")
        text = self.link.query_block(":R?").decode("latin-1")
        if not text:
            return np.zeros(0)
        amperes = np.array([self.parse(value, ":R?") for value in text.split(",")])
        if (np.abs(amperes) >= NOT_A_READING).any():
            raise RackError("the current is over its range")
        return amperes

    def stop(self) -> None:
        self.send(":ABOR")
