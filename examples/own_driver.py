"""A laboratory's own driver. In the rack file:

plugins = ["own_driver.py"]

[instruments.thermometer]
driver = "two-wire-probe"
resource = "TCPIP0::192.0.2.15::5025::SOCKET"
lead_error_c = 0.2
"""

from bench import Driver, RackError


class TwoWireProbe(Driver):
    """A two-wire Pt100 on a Truevolt multimeter, less what its leads add."""

    name = "two-wire-probe"
    roles = ("thermometer",)
    models = "3446[15]A"
    defaults = {"lead_error_c": 0.0}

    def prepare(self):
        self.send("*CLS", ":CONF:TEMP RTD,85", ":UNIT:TEMP C")
        # Whatever its last user left would go into the readings.
        self.send(":TEMP:TRAN:RTD:RES 100", ":TEMP:NULL OFF", ":CALC:SCAL OFF")

    def temperature(self):
        reading = self.number(":READ?")
        if reading > 9e37:
            raise RackError("the probe is open")
        return reading - self.options["lead_error_c"]
