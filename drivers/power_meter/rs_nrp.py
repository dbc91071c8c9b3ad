"""Rohde & Schwarz NRP diode sensors (S, SN) in burst-average mode: the mean over the burst, less its ends."""

from bench.rack.roles import Setup

from ..rf import GatedDriver

_MEASURED = 2


class RsNrp(GatedDriver):
    roles = ("power_meter",)
    models = r"NRP\d+(S|SN|P).*"

    def configure(self, setup: Setup) -> None:
        self.send(
            ":ABOR;*CLS",
            ":INIT:CONT OFF",
            f":SENS:FREQ {setup.center_hz:.3f}",
            ":UNIT:POW DBM",  # watts after a reset, and so is the trigger level
            ":SENS:CORR:OFFS:STAT OFF",  # the bench applies the path loss
            ":SENS:CORR:SPD:STAT OFF",  # the stored S-parameters of an attenuator
            ':SENS:FUNC "POW:BURS:AVG"',
            ":SENS:POW:BURS:DTOL 1E-3",
            f":SENS:TIM:EXCL:STAR {setup.gate_delay_s:g}",
            ":SENS:TIM:EXCL:STOP 0.01",
            ":SENS:AVER:COUN:AUTO OFF",
            ":SENS:AVER:COUN 1",
            ":SENS:AVER:STAT OFF",
            ":TRIG:SOUR INT",
            ":TRIG:LEV:UNIT DBM",
            f":TRIG:LEV {setup.trigger_dbm:.2f}",
            ":TRIG:SLOP POS",
            ":TRIG:ATR:STAT OFF",
            f":STAT:OPER:MEAS:NTR {_MEASURED}",
            ":STAT:OPER:MEAS:PTR 0",
        )

    def zero(self) -> None:
        self.wait(":ABOR;:CAL:ZERO:AUTO ONCE")

    def arm(self) -> None:
        self.send_at_once(":ABOR;*CLS;:INIT:IMM")

    def read(self) -> float | None:
        if not int(self.number(":STAT:OPER:MEAS:EVEN?")) & _MEASURED:
            return None
        return self.reading(":FETC?")
