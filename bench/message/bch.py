"""The two BCH codes of T.001 Annex B, and the CRC behind the return link's Moffset."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations

from bench.message.bits import Bits


def _remainder(value: int, generator: int) -> int:
    """Returns the remainder of a division of two polynomials, each with one bit for a coefficient."""
    while value.bit_length() >= generator.bit_length():
        value ^= generator << (value.bit_length() - generator.bit_length())
    return value


@dataclass(frozen=True)
class Code:
    """A BCH code over the bits from `first` to `last`. The last of them are its check bits."""

    first: int
    last: int
    generator: int
    corrects: int

    @property
    def first_check(self) -> int:
        check_bits = self.generator.bit_length() - 1
        return self.last - check_bits + 1

    def ok(self, bits: Bits) -> bool | None:
        """Returns whether the check bits are right, or None if the message does not reach to their end."""
        if not bits.has(self.first, self.last):
            return None
        return self._syndrome(bits) == 0

    def seal(self, bits: Bits) -> Bits:
        """Returns the message with the right check bits."""
        blank = bits.put(self.first_check, self.last, 0)
        return blank.put(self.first_check, self.last, self._syndrome(blank))

    def wrong_bits(self, bits: Bits) -> list[int]:
        """Returns the bits that a ground station would correct, or an empty list if there are too many."""
        bit_by_syndrome = _single_errors(self)
        syndrome = self._syndrome(bits)
        # The syndromes of single errors add up. So try all but one of the errors, and look up the last.
        for others in range(self.corrects):
            for tried in combinations(bit_by_syndrome, others):
                rest = syndrome
                for single in tried:
                    rest ^= single
                if rest in bit_by_syndrome:
                    return sorted(bit_by_syndrome[single] for single in (*tried, rest))
        return []

    def _syndrome(self, bits: Bits) -> int:
        return _remainder(bits.get(self.first, self.last), self.generator)


@cache
def _single_errors(code: Code) -> dict[int, int]:
    """Returns the number of each bit, by the syndrome that an error in that bit alone gives."""
    return {_remainder(1 << (code.last - bit), code.generator): bit for bit in range(code.first, code.last + 1)}


BCH1 = Code(25, 106, 0x26D9E3, corrects=3)
BCH2 = Code(107, 144, 0x1539, corrects=2)


def moffset(hex_id: str) -> int:
    """Returns the minute of each hour at which an RLS beacon listens (T.001 B3)."""
    return _remainder(int(hex_id, 16) << 16, 0x18005) % 60
