"""The two BCH codes of T.001 Annex B, and the CRC behind the return link's Moffset."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations

from bench.message.bits import Bits


def _remainder(value: int, generator: int) -> int:
    while (shift := value.bit_length() - generator.bit_length()) >= 0:
        value ^= generator << shift
    return value


@dataclass(frozen=True)
class Code:
    first: int
    last: int
    generator: int
    corrects: int

    @property
    def first_check(self) -> int:
        return self.last - self.generator.bit_length() + 2

    def ok(self, bits: Bits) -> bool | None:
        """None where the message does not reach to the end of the code."""
        return self._syndrome(bits) == 0 if bits.has(self.first, self.last) else None

    def seal(self, bits: Bits) -> Bits:
        blank = bits.put(self.first_check, self.last, 0)
        return blank.put(self.first_check, self.last, self._syndrome(blank))

    def wrong_bits(self, bits: Bits) -> list[int]:
        """The bits that a ground station would correct; empty if there are too many."""
        single = _single_errors(self)
        syndrome = self._syndrome(bits)
        for others in range(self.corrects):
            for chosen in combinations(single, others):
                rest = syndrome
                for one in chosen:
                    rest ^= one
                if rest in single:
                    return sorted(single[one] for one in (*chosen, rest))
        return []

    def _syndrome(self, bits: Bits) -> int:
        return _remainder(bits.get(self.first, self.last), self.generator)


@cache
def _single_errors(code: Code) -> dict[int, int]:
    return {_remainder(1 << code.last - bit, code.generator): bit for bit in range(code.first, code.last + 1)}


BCH1 = Code(25, 106, 0x26D9E3, corrects=3)
BCH2 = Code(107, 144, 0x1539, corrects=2)


def moffset(hex_id: str) -> int:
    """T.001 B3: the minute of each hour at which an RLS beacon listens."""
    return _remainder(int(hex_id, 16) << 16, 0x18005) % 60
