"""NMEA 0183 to the beacon's navigation input, over a serial or TCP resource."""

from datetime import UTC, datetime
from typing import Any, ClassVar

from pynmeagps import GET, NMEAMessage

from bench import Driver, Identity
from bench.rack.driver import Options


class Nmea(Driver):
    roles = ("gnss",)
    defaults: ClassVar[Options] = {"interval_s": 1.0}
    write_termination = "\r\n"
    baud_rate = 4800

    def blind_spots(self) -> list[str]:
        return ["whether the beacon receives the sentences: nothing answers"]

    def identify(self) -> Identity:
        # A socket opens even when nothing listens; only a write shows it. A receiver skips a blank line.
        self.link.write(" ")
        return Identity("", "NMEA 0183")

    def report(self, position: tuple[float, float], utc_s: float) -> None:
        now = datetime.fromtimestamp(int(utc_s), UTC)
        # Rounded first, or 10.99999999° would be written as 10°60.00000′.
        latitude, longitude = (round(degrees * 6e6) / 6e6 for degrees in position)
        place = {"lat": latitude, "lon": longitude, "time": now.time()}
        sentences: dict[str, dict[str, Any]] = {
            "GGA": {
                "quality": 1,
                "numSV": 10,  # the field has two digits
                "HDOP": 1.0,
                "alt": 0.0,
                "altUnit": "M",
                "sep": 0.0,
                "sepUnit": "M",
            },
            "RMC": {"status": "A", "spd": 0.0, "cog": 0.0, "date": now.date(), "posMode": "A"},
        }
        for name, fields in sentences.items():
            self.link.write(NMEAMessage("GP", name, GET, **place, **fields).serialize().decode("ascii").strip())
