"""Keysight N1911A and N1912A with a P-Series sensor: the mean over a gate, on its own level trigger."""

from bench.rack.roles import Setup

from ..rf import GatedDriver


class KeysightN1911A(GatedDriver):
    roles = ("power_meter",)
    models = "N191[12]A"

    def configure(self, setup: Setup) -> None:
        self.send(
            ":ABOR;*CLS",
            ":INIT:CONT OFF",
            ":SENS1:MRAT NORM",  # at its fastest it refuses a level trigger
            f":SENS1:FREQ {setup.center_hz:.3f}",
            ":UNIT1:POW DBM",
            ":SENS1:CORR:GAIN2:STAT OFF",  # the bench applies the path loss
            ":SENS1:CORR:CSET2:STAT OFF",  # a table of offsets
            ":CALC1:GAIN:STAT OFF",  # the display's offset
            ":CALC1:REL:STAT OFF",
            ':CALC1:MATH "(SENS1)"',  # an N1912A may have been left showing a ratio, or its other sensor
            ":SENS1:DET:FUNC NORM",  # gates need it
            ":TRIG:SOUR INT1",
            ":TRIG:LEV:AUTO OFF",
            f":TRIG:LEV {setup.trigger_dbm:.2f}",
            ":TRIG:SLOP POS",
            ":TRIG:DEL 0",
            f":SENS1:SWE1:OFFS:TIME {setup.gate_delay_s:g}",
            f":SENS1:SWE1:TIME {setup.gate_s:g}",
            ':CALC1:FEED1 "POW:AVER ON SWEEP1"',
            ":SENS1:AVER OFF",
            ":SENS1:AVER2 OFF",
        )

    def zero(self) -> None:
        self.wait(":ABOR;:CAL:ZERO:AUTO ONCE")

    def arm(self) -> None:
        self.send_at_once(":ABOR;*CLS;:INIT;*OPC")

    def read(self) -> float | None:
        if not self.completed(ask_again=True):
            return None
        return self.reading(":FETC1?")
