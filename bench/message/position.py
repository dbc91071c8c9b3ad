"""Positions in the location protocols (T.001 A3.3), in whole seconds of arc so that ties are exact."""

import math
from dataclasses import dataclass
from fractions import Fraction

from bench.message.bits import Bits

Degrees = float | Fraction
_OFFSET_STEP_S = 4


def _nearest(value: Fraction, step: int) -> int:
    return math.floor(value / step + Fraction(1, 2)) * step


@dataclass(frozen=True)
class Axis:
    """One coordinate: a hemisphere flag, a coarse value and, in most protocols, an offset."""

    name: str
    flag: int
    coarse: tuple[tuple[int, int], ...]  # (width, seconds of arc per count), most significant first
    offset: int | None = None  # the sign bit; minutes and four bits of seconds follow
    minute_bits: int = 0

    @property
    def last(self) -> int:
        return self.flag + sum(width for width, _ in self.coarse)

    @property
    def offset_span(self) -> tuple[int, int] | None:
        return None if self.offset is None else (self.offset, self.offset + self.minute_bits + 4)

    @property
    def default(self) -> int:
        width = self.coarse[0][0]
        return (1 << width) - 1 << self.last - self.flag - width

    @property
    def default_offset(self) -> int:
        return 1 << self.minute_bits + 4 | 0xF

    def is_default(self, bits: Bits) -> bool:
        return bits.get(self.flag, self.last) == self.default

    def coarse_s(self, bits: Bits) -> int:
        total = 0
        first = self.flag + 1
        for width, unit_s in self.coarse:
            count = bits.get(first, first + width - 1) * unit_s
            if first > self.flag + 1 and count >= 3600:
                raise ValueError(f"the minutes of the {self.name} read {count // 60}")
            total = total + count
            first = first + width
        return total

    def offset_s(self, bits: Bits) -> int | None:
        """None where the offset is absent or has its default."""
        span = self.offset_span
        if span is None or not bits.has(*span) or bits.get(*span) == self.default_offset:
            return None
        minutes = bits.get(span[0] + 1, span[1] - 4)
        steps = bits.get(span[1] - 3, span[1])
        if steps == 15 or minutes > 30:
            raise ValueError(f"the {self.name} offset reads {minutes}′{steps * _OFFSET_STEP_S}″")
        return (minutes * 60 + steps * _OFFSET_STEP_S) * (1 if bits.get(span[0]) else -1)

    def read(self, bits: Bits, with_offset: bool) -> float:
        """Signed degrees. ValueError names a field that no position can have."""
        coarse = self.coarse_s(bits)
        seconds = coarse + ((with_offset and self.offset_s(bits)) or 0)
        most = 90 if self.name == "latitude" else 180
        if max(coarse, seconds) > most * 3600:
            raise ValueError(f"the {self.name} reads {max(coarse, seconds) / 3600:.4f}°, above {most}°")
        return (-seconds if bits.get(self.flag) else seconds) / 3600

    def write(self, bits: Bits, degrees: Degrees | None) -> Bits:
        span = self.offset_span
        if degrees is None:
            bits = bits.put(self.flag, self.last, self.default)
            return bits.put(*span, self.default_offset) if span else bits
        # A float stands for the simplest fraction near it, or its binary error could tip a tie.
        seconds = abs(Fraction(degrees) * 3600).limit_denominator(10_000)
        rest = coarse = _nearest(seconds, self.coarse[-1][1])
        value = int(degrees < 0)
        for width, unit_s in self.coarse:
            value = value << width | rest // unit_s
            rest = rest % unit_s
        bits = bits.put(self.flag, self.last, value)
        if span is None:
            return bits
        offset = _nearest(seconds, _OFFSET_STEP_S) - coarse
        minutes, rest = divmod(abs(offset), 60)
        return bits.put(*span, ((offset >= 0) << self.minute_bits | minutes) << 4 | rest // _OFFSET_STEP_S)


def _axes(
    flag: int, width: int, unit_s: int, extra: tuple[tuple[int, int], ...], offset: int, minute_bits: int
) -> tuple[Axis, Axis]:
    """Longitude follows latitude, and is one bit wider."""
    lat = Axis("latitude", flag, ((width, unit_s), *extra), offset or None, minute_bits)
    next_offset = offset + minute_bits + 5 if offset else None
    return lat, Axis("longitude", lat.last + 1, ((width + 1, unit_s), *extra), next_offset, minute_bits)


AXES = {
    "user-location": _axes(108, 7, 3600, ((4, 240),), 0, 0),
    "standard": _axes(65, 9, 900, (), 113, 5),
    "national": _axes(59, 7, 3600, ((5, 120),), 113, 2),
    "rls": _axes(67, 8, 1800, (), 115, 4),
    "elt-dt": _axes(67, 8, 1800, (), 115, 4),
}


def position_hex(bits: Bits, family: str) -> str:
    """The location bits as Annex D prints them: the coarse field, then the offsets if they were sent."""
    lat, lon = AXES[family]
    spans = [(lat.flag, lon.last)]
    if lat.offset_span and lon.offset_span:
        spans.append((lat.offset_span[0], lon.offset_span[1]))
    return ", ".join(bits.hex(*span) for span in spans if bits.has(*span))
