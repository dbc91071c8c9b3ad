"""NMEA 0183 to the beacon's navigation input, over a serial or TCP resource."""

from datetime import UTC, datetime
from typing import Any, ClassVar

from pynmeagps import GET, NMEAMessage

from bench import Driver, Identity
from bench.rack.driver import Options
from bench.record.journal import Fix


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
        self.fly(Fix(position), utc_s)

    def fly(self, fix: Fix, utc_s: float) -> None:
        now = datetime.fromtimestamp(int(utc_s), UTC)
        # Rounded first, or 10.99999999° would be written as 10°60.00000′.
        latitude, longitude = (round(degrees * 6e6) / 6e6 for degrees in fix.position)
        place = {"lat": latitude, "lon": longitude, "time": now.time()}
        knots = round(abs(fix.north_m_s) * 3600 / 1852, 1)
        course_deg = 180.0 if fix.north_m_s < 0 else 0.0
        sentences: dict[str, dict[str, Any]] = {
            "GGA": {
                "quality": 1,
                "numSV": 10,  # the field has two digits
                "HDOP": 1.0,
                "alt": round(fix.altitude_m, 1),
                "altUnit": "M",
                "sep": 0.0,
                "sepUnit": "M",
            },
            "RMC": {"status": "A", "spd": knots, "cog": course_deg, "date": now.date(), "posMode": "A"},
        }
        for name, fields in sentences.items():
            self.link.write(NMEAMessage("GP", name, GET, **place, **fields).serialize().decode("ascii").strip())
