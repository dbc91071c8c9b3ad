"""Rohde & Schwarz FSV, FSVA, FSV3000, FSW and FPL: simple I/Q mode, and swept."""

from typing import ClassVar

import numpy as np

from bench import Capture, Health, Identity, RackError
from bench.rack.driver import Options
from bench.rack.roles import Setup, Sweep

from ..rf import attenuation_db
from ..swept import NO_OFFSETS, PLAIN_TRACE, Swept, trace_mode

_NOT_LOCKED = 2 | 256  # the local oscillator; no usable external reference
_OVERLOAD = 1 | 4


def _power_trigger(setup: Setup) -> tuple[str, ...]:
    return (
        ":TRIG:SOUR IFP",
        f":TRIG:LEV:IFP {setup.trigger_dbm:.2f}",
        ":TRIG:SLOP POS",
        f":TRIG:HOLD {-setup.pretrigger_s:g}",  # despite its name, the offset
    )


class RsFsv(Swept):
    roles = ("analyzer", "spectrum")
    models = r"(FSVA?|FSW|FPL)[-\d].*"
    # trigger_port is the connector that is to start the counter; 0 where the output is fixed, as on the FSV.
    defaults: ClassVar[Options] = {**Swept.defaults, "sample_rate_hz": 200e3, "trigger_port": 2}
    trace_query = ":TRAC? TRACE1"
    _preset = False

    def identify(self) -> Identity:
        identity = super().identify()
        self.has_trigger_output = not identity.model.upper().startswith("FPL")
        return identity

    def prepare(self) -> None:
        self._preset = False  # the reset waits, since it may hold a capture

    def _front_end(self, full_scale_dbm: float, iq: bool) -> None:
        if not self._preset:
            # Into spectrum mode, and transducer factors off: no one command does that on every model.
            self.wait("*CLS;*RST")
            self._preset = True
        if iq:
            iq_state = "ON"
            corrections: tuple[str, ...] = NO_OFFSETS
        else:
            iq_state = "OFF"
            corrections = PLAIN_TRACE
        self.send(
            ":ABOR;*CLS",
            ":INIT:CONT OFF",
            f":TRAC:IQ:STAT {iq_state}",
            f":ROSC:SOUR {self.reference_source}",
            f":INP:ATT {attenuation_db(full_scale_dbm)}",
            ":SWE:COUN 0",
            *corrections,
        )

    def _trigger_commands(self, setup: Setup) -> list[str]:
        """Returns the commands for its trigger, and for the output that starts the counter."""
        commands = list(_power_trigger(setup))
        if setup.free_run:
            commands.append(":TRIG:SOUR IMM")
        port = self.options["trigger_port"]
        if port and self.has_trigger_output:
            commands += [f":OUTP:TRIG{port}:DIR OUTP", f":OUTP:TRIG{port}:OTYP DEV"]
        return commands

    def configure(self, setup: Setup) -> None:
        self._front_end(setup.full_scale_dbm, iq=True)
        self.send(f":TRAC:IQ:SRAT {self.options['sample_rate_hz']:.3f}")
        self._rate_hz = self.number(":TRAC:IQ:SRAT?")
        self._setup = setup
        self.send(
            f":FREQ:CENT {setup.center_hz:.3f}",
            f":DISP:WIND:TRAC:Y:RLEV {setup.full_scale_dbm:.1f}",
            f":TRAC:IQ:RLEN {round(self._rate_hz * setup.length_s)}",
            *self._trigger_commands(setup),
            ":FORM REAL,32",  # always little-endian
            ":TRAC:IQ:DATA:FORM IQP",  # or all the I would come before all the Q
        )

    def configured(self, setup: Setup) -> bool:
        if not self.number(":TRAC:IQ:STAT?"):
            return False
        queries = ":TRAC:IQ:SRAT?;:TRAC:IQ:RLEN?;:FREQ:CENT?;:TRIG:HOLD?;:TRIG:LEV:IFP?"
        rate_hz, count, *found = self.numbers(f"{queries};:DISP:WIND:TRAC:Y:RLEV:OFFS?;:FREQ:OFFS?", 7)
        wanted = (setup.center_hz, -setup.pretrigger_s, setup.trigger_dbm, 0, 0)
        self._setup = setup
        self._rate_hz = rate_hz
        same = np.allclose(found, wanted, rtol=0, atol=0.011) and count == round(rate_hz * setup.length_s)
        source = "IMM" if setup.free_run else "IFP"
        # If all is as wanted, it needs no reset either.
        self._preset = same and self.link.query(":TRIG:SOUR?;:TRIG:SLOP?;:TRAC:IQ:DATA:FORM?") == f"{source};POS;IQP"
        return self._preset

    def align(self) -> None:
        if self.parse(self.link.query(":ABOR;*CAL?", slow=True), "*CAL?"):
            raise RackError("its self-alignment failed")

    def arm(self) -> None:
        self.send_at_once(":ABOR;*CLS;:INIT;*OPC")

    def health(self) -> Health:
        registers = self.numbers(":STAT:QUES:FREQ:COND?;:STAT:QUES:FREQ:EVEN?;:STAT:QUES:POW:COND?", 3)
        frequency_now, frequency_lately, power = map(int, registers)
        unlocked = (frequency_now | frequency_lately) & _NOT_LOCKED
        return Health(reference_ok=not unlocked, overload=bool(power & _OVERLOAD))

    def fetch(self) -> Capture:
        # Already rms volts. Without :MEM the query would start a new capture.
        samples = self.pairs(":TRAC:IQ:DATA:MEM?", self._rate_hz * self._setup.length_s)
        return Capture(samples, self._rate_hz, self._setup.center_hz)

    def sweep(self, sweep: Sweep) -> None:
        self._front_end(sweep.full_scale_dbm, iq=False)
        self.start_sweeps(sweep, ":DET POS", ":FORM ASC", f":DISP:TRAC1:MODE {trace_mode(sweep)}")

    def on_trigger(self, setup: Setup) -> tuple[str, ...]:
        return (*_power_trigger(setup), ":DET SAMP", ":FORM REAL,32")

    def is_swept(self) -> bool:
        return not self.number(":TRAC:IQ:STAT?")
