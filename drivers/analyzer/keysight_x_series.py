"""Keysight X-Series (N9000, N9010, N9020, N9030, N9040): IQ Analyzer mode, and swept."""

from typing import ClassVar

import numpy as np

from bench import Capture, Health, LinkError, RackError
from bench.analysis.capture import dbm
from bench.rack.driver import Options
from bench.rack.roles import Setup, Sweep

from ..rf import attenuation_db
from ..swept import PLAIN_TRACE, Swept, trace_mode

_OVERLOAD = 1 << 4
_ALIGNMENT_EXPIRED = 1 << 14


def _source(setup: Setup) -> str:
    if setup.free_run:
        return "IMM"
    return "VID"


def _video_trigger(setup: Setup) -> tuple[str, ...]:
    return (
        f":TRIG:VID:LEV {setup.trigger_dbm:.2f}",
        ":TRIG:VID:SLOP POS",
        f":TRIG:VID:DEL {-setup.pretrigger_s:g}",
        ":TRIG:VID:DEL:STAT ON",
        ":TRIG:ATR:STAT OFF",
    )


class XSeries(Swept):
    roles = ("analyzer", "spectrum")
    models = r"N90[0-4]\d[AB]"
    defaults: ClassVar[Options] = {**Swept.defaults, "sample_rate_hz": 200e3}
    _scale_checked = False
    _swept = False
    trace_query = ":TRAC:DATA? TRACE1"

    def prepare(self) -> None:
        self._swept = False  # after a restart it is in SA mode, but not set up

    def is_refusal(self, code: int) -> bool:
        # Positive codes are conditions that come and go by themselves. `health` reads those that matter.
        return code < 0

    def _mode(self, mode: str, measurement: str, full_scale_dbm: float) -> None:
        """Selects a mode and its measurement, and takes away what its last user left."""
        self.send("*CLS", ":ABOR")
        self.wait(f":INST:SEL {mode}")
        self.send(
            f":CONF:{measurement}",  # presets the measurement, so it comes first
            ":INIT:CONT OFF",
            ":ABOR",
            f":ROSC:SOUR:TYPE {self.reference_source}",
            f":POW:ATT {attenuation_db(full_scale_dbm)}",
            ":CAL:AUTO OFF",
            ":CORR:SA:GAIN 0",  # external gain, which no preset clears
        )
        self.link.write(":CORR:CSET:ALL OFF")
        # A mode or model that does not know the command applies no corrections.
        errors = [error for error in self.errors() if not error.startswith("-113")]
        if errors:
            raise RackError(f"its amplitude corrections cannot be switched off: {'; '.join(errors)}")
        if mode == "SA":
            self.send(*PLAIN_TRACE)
        self._swept = mode == "SA"

    def configure(self, setup: Setup) -> None:
        self._mode("BASIC", "WAV", setup.full_scale_dbm)
        self.send(
            f":FREQ:CENT {setup.center_hz:.3f}",
            f":WAV:SRAT {self.options['sample_rate_hz']:.3f}",
            f":WAV:SWE:TIME {setup.length_s:g}",
            ":WAV:AVER:STAT OFF",
            f":TRIG:WAV:SOUR {_source(setup)}",
            *_video_trigger(setup),
            ":TRIG1:OUTP MAIN",  # starts the counter's gate
            ":FORM:DATA REAL,32",
            ":FORM:BORD SWAP",
        )
        self._rate_hz = self.number(":WAV:SRAT?")
        self._setup = setup

    def _present_mode(self) -> str:
        return self.link.query(":INST:SEL?").strip('"').upper()

    def configured(self, setup: Setup) -> bool:
        if self._present_mode() != "BASIC":
            return False
        queries = ":WAV:SRAT?;:FREQ:CENT?;:WAV:SWE:TIME?;:TRIG:VID:DEL?;:TRIG:VID:LEV?;:CORR:SA:GAIN?"
        rate_hz, *found = self.numbers(queries, 6)
        wanted = (setup.center_hz, setup.length_s, -setup.pretrigger_s, setup.trigger_dbm, 0)
        self._setup = setup
        self._rate_hz = rate_hz
        if not np.allclose(found, wanted, rtol=0, atol=0.011):
            return False
        return self.link.query(":TRIG:WAV:SOUR?;:TRIG:VID:SLOP?") == f"{_source(setup)};POS"

    def align(self) -> None:
        self.wait(":ABOR;:CAL")

    def arm(self) -> None:
        self.send_at_once(":ABOR;*CLS;:INIT:IMM;*OPC")

    def health(self) -> Health:
        query = ":STAT:QUES:FREQ:COND?;:STAT:QUES:FREQ:EVEN?;:STAT:QUES:INT:COND?;:STAT:QUES:CAL:COND?;:ROSC:SOUR?"
        *registers, in_use = self.fields(query, 5)
        unlocked, was_unlocked, integrity, calibration = (int(self.parse(text, query)) for text in registers)
        locked = not unlocked and not was_unlocked and in_use == self.reference_source
        return Health(locked, overload=bool(integrity & _OVERLOAD), aligned=not calibration & _ALIGNMENT_EXPIRED)

    def fetch(self) -> Capture:
        # Keysight's samples are peak volts.
        samples = self.pairs(":FETC:WAV0?", self._rate_hz * self._setup.length_s) * np.float32(0.5**0.5)
        if not self._scale_checked:
            self._check_scale(dbm(float(np.mean(np.abs(samples) ** 2))))
        return Capture(samples, self._rate_hz, self._setup.center_hz)

    def _check_scale(self, mean_dbm: float) -> None:
        """Compares the samples' mean power with the analyzer's own, which shows a wrong scale or byte order."""
        reply = self.link.query_block(":FETC:WAV1?")
        if reply.isascii() and reply.count(b",") >= 6:
            own_dbm = self.parse(reply.decode().split(",")[1], ":FETC:WAV1?")
        elif len(reply) >= 28 and len(reply) % 4 == 0:
            own_dbm = float(np.frombuffer(reply, "<f4")[1])
        else:
            raise LinkError(f":FETC:WAV1? gave {reply[:40]!r}")
        if not abs(own_dbm - mean_dbm) < 0.5:
            raise RackError(f"its samples average {mean_dbm:.2f} dBm, but it reports {own_dbm:.2f} dBm")
        self._scale_checked = True

    def sweep(self, sweep: Sweep) -> None:
        if not self._swept:
            self._mode("SA", "SAN", sweep.full_scale_dbm)
        self.send(":INIT:CONT OFF", f":POW:ATT {attenuation_db(sweep.full_scale_dbm)}")
        self.start_sweeps(sweep, ":DET:TRAC POS", ":FORM:DATA ASC", f":TRAC1:TYPE {trace_mode(sweep)}")

    def on_trigger(self, setup: Setup) -> tuple[str, ...]:
        return (":TRIG:SOUR VID", *_video_trigger(setup), ":DET:TRAC SAMP", ":FORM:DATA REAL,32", ":FORM:BORD SWAP")

    def is_swept(self) -> bool:
        return self._present_mode() == "SA"
