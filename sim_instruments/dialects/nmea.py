"""The beacon's navigation input. It takes only GGA sentences with a fix and a right checksum, and never answers."""

import re
from functools import reduce
from operator import xor
from typing import Any, ClassVar

from ..instrument import SimulatedInstrument

_PLACE = r"(\d\d)([0-5]\d\.\d+),([NS]),(\d{3})([0-5]\d\.\d+),([EW])"
_GGA = re.compile(rf"\$(G.GGA,[\d.]+,{_PLACE},[1-9],\d\d,[\d.]*,(-?[\d.]*),.*)\*([0-9A-F][0-9A-F])")


def _signed_degrees(degrees: str, minutes: str, hemisphere: str) -> float:
    size = int(degrees) + float(minutes) / 60
    if hemisphere in "SW":
        return -size
    return size


class NmeaInput(SimulatedInstrument):
    request_end = b"\r\n"
    rack_options: ClassVar[dict[str, Any]] = {"interval_s": 10}  # a real receiver wants 1; this rehearses faster

    def handle(self, line: str) -> bytes | None:
        found = _GGA.fullmatch(line)
        if not found:
            return None
        checksum = reduce(xor, found[1].encode("latin-1"))
        if checksum == int(found[9], 16):
            latitude = _signed_degrees(*found.group(2, 3, 4))
            longitude = _signed_degrees(*found.group(5, 6, 7))
            self.world.beacon.receiver.take_input(
                (latitude, longitude), self.world.now, altitude_m=float(found[8] or 0)
            )
        return None
