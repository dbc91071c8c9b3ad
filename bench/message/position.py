"""Positions in the location protocols (T.001 A3.3), in whole seconds of arc so that ties are exact."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from bench.message.bits import Bits

Degrees = float | Fraction
_OFFSET_STEP_S = 4
_STEP_BITS = 4  # the last bits of an offset, which count those steps
_NO_STEPS = 0b1111
_MOST_DEGREES = {"latitude": 90, "longitude": 180}


def _nearest(value: Fraction, step: int) -> int:
    """Returns the nearest multiple of the step. A tie is rounded up."""
    return math.floor(value / step + Fraction(1, 2)) * step


class CoarsePart(NamedTuple):
    """One number within a coarse coordinate, such as its degrees or its minutes."""

    width: int  # in bits
    unit_s: int  # seconds of arc per count


@dataclass(frozen=True)
class PositionAxis:
    """Where one coordinate stands in a message: a hemisphere flag, a coarse value and, in most protocols, an offset."""

    name: str
    flag: int
    coarse: tuple[CoarsePart, ...]  # most significant first
    offset: int | None = None  # its sign bit; the minutes and the steps of seconds follow
    minute_bits: int = 0

    @property
    def last(self) -> int:
        """The last bit of the coarse value."""
        return self.flag + sum(part.width for part in self.coarse)

    @property
    def offset_span(self) -> tuple[int, int] | None:
        if self.offset is None:
            return None
        return self.offset, self.offset + self.minute_bits + _STEP_BITS

    @property
    def default(self) -> int:
        """The coarse value that stands for no position: ones in its first part, and zeros in the rest."""
        first_part, *other_parts = self.coarse
        ones = (1 << first_part.width) - 1
        return ones << sum(part.width for part in other_parts)

    @property
    def default_offset(self) -> int:
        """The offset that stands for none: a plus sign, no minutes, and all ones in the seconds."""
        return self._offset_bits(positive=True, minutes=0, steps=_NO_STEPS)

    def _offset_bits(self, positive: bool, minutes: int, steps: int) -> int:
        sign_and_minutes = (positive << self.minute_bits) | minutes
        return (sign_and_minutes << _STEP_BITS) | steps

    def is_default(self, bits: Bits) -> bool:
        return bits.get(self.flag, self.last) == self.default

    def coarse_s(self, bits: Bits) -> int:
        """Returns the coarse value in seconds of arc, without its sign."""
        total_s = 0
        first = self.flag + 1
        for index, part in enumerate(self.coarse):
            part_s = bits.get(first, first + part.width - 1) * part.unit_s
            if index > 0 and part_s >= 3600:
                raise ValueError(f"the minutes of the {self.name} read {part_s // 60}")
            total_s += part_s
            first += part.width
        return total_s

    def offset_s(self, bits: Bits) -> int | None:
        """Returns the offset in seconds of arc, or None where it is absent or has its default."""
        span = self.offset_span
        if span is None or not bits.has(*span) or bits.get(*span) == self.default_offset:
            return None
        sign_bit, last = span
        minutes = bits.get(sign_bit + 1, last - _STEP_BITS)
        steps = bits.get(last - _STEP_BITS + 1, last)
        if steps == _NO_STEPS or minutes > 30:
            raise ValueError(f"the {self.name} offset reads {minutes}′{steps * _OFFSET_STEP_S}″")
        size_s = minutes * 60 + steps * _OFFSET_STEP_S
        if bits.get(sign_bit):
            return size_s
        return -size_s

    def read(self, bits: Bits, with_offset: bool) -> float:
        """Returns the coordinate in signed degrees. A ValueError names a field that no position can have."""
        coarse_s = self.coarse_s(bits)
        seconds = coarse_s
        if with_offset:
            seconds += self.offset_s(bits) or 0
        greatest_s = max(coarse_s, seconds)
        most = _MOST_DEGREES[self.name]
        if greatest_s > most * 3600:
            raise ValueError(f"the {self.name} reads {greatest_s / 3600:.4f}°, above {most}°")
        if bits.get(self.flag):
            seconds = -seconds
        return seconds / 3600

    def write(self, bits: Bits, degrees: Degrees | None) -> Bits:
        """Returns the message with this coordinate, or with the defaults if it is None."""
        span = self.offset_span
        if degrees is None:
            bits = bits.put(self.flag, self.last, self.default)
            if span:
                bits = bits.put(*span, self.default_offset)
            return bits
        # A float stands for the simplest fraction near it, or its binary error could tip a tie.
        seconds = abs(Fraction(degrees) * 3600).limit_denominator(10_000)
        coarse_s = _nearest(seconds, self.coarse[-1].unit_s)
        value = int(degrees < 0)
        rest_s = coarse_s
        for part in self.coarse:
            count, rest_s = divmod(rest_s, part.unit_s)
            value = (value << part.width) | count
        bits = bits.put(self.flag, self.last, value)
        if span is None:
            return bits
        offset_s = _nearest(seconds, _OFFSET_STEP_S) - coarse_s
        minutes, rest_s = divmod(abs(offset_s), 60)
        return bits.put(*span, self._offset_bits(offset_s >= 0, minutes, rest_s // _OFFSET_STEP_S))


def _axes(
    flag: int, coarse: list[CoarsePart], offset: int | None = None, minute_bits: int = 0
) -> tuple[PositionAxis, PositionAxis]:
    """Returns a protocol's two axes, given its latitude's. Longitude follows latitude, and is one bit wider."""
    latitude = PositionAxis("latitude", flag, tuple(coarse), offset, minute_bits)
    wider = CoarsePart(coarse[0].width + 1, coarse[0].unit_s)
    longitude_offset = None
    if latitude.offset_span:
        longitude_offset = latitude.offset_span[1] + 1
    longitude = PositionAxis("longitude", latitude.last + 1, (wider, *coarse[1:]), longitude_offset, minute_bits)
    return latitude, longitude


AXES = {
    "user-location": _axes(108, [CoarsePart(7, 3600), CoarsePart(4, 240)]),
    "standard": _axes(65, [CoarsePart(9, 900)], offset=113, minute_bits=5),
    "national": _axes(59, [CoarsePart(7, 3600), CoarsePart(5, 120)], offset=113, minute_bits=2),
    "rls": _axes(67, [CoarsePart(8, 1800)], offset=115, minute_bits=4),
    "elt-dt": _axes(67, [CoarsePart(8, 1800)], offset=115, minute_bits=4),
}


def position_hex(bits: Bits, family: str) -> str:
    """Returns the location bits as Annex D prints them: the coarse field, then the offsets if they were sent."""
    latitude, longitude = AXES[family]
    spans = [(latitude.flag, longitude.last)]
    if latitude.offset_span and longitude.offset_span:
        spans.append((latitude.offset_span[0], longitude.offset_span[1]))
    return ", ".join(bits.hex(*span) for span in spans if bits.has(*span))
