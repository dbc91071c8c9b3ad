"""How long an instrument takes to answer, and the simulated time as a bench reads it without asking."""

import mmap
import random
import struct
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from bench.errors import InputError

_CAPTURE_BYTES = 960_000  # 0.6 s at 200 kS/s


@dataclass(frozen=True)
class Pace:
    """How long replies take. By default it is that of an ordinary rack on an ordinary network."""

    reply_ms: tuple[float, float] = (2, 15)  # the least and the most
    handover_s: float = 2.0  # of a usual capture; a shorter reply takes its share

    def __post_init__(self) -> None:
        if not 0 <= self.reply_ms[0] <= self.reply_ms[1] <= 2000:
            raise InputError("--reply-ms: give the least and then the most, between 0 and 2000")

    @property
    def usual_reply_s(self) -> float:
        return sum(self.reply_ms) / 2e3

    def reply_s(self, size: int, rng: random.Random) -> float:
        """Returns a random time that a reply of so many bytes takes."""
        return rng.uniform(*self.reply_ms) / 1e3 + self.handover_s * size / _CAPTURE_BYTES


ORDINARY = Pace()
AT_ONCE = Pace((0, 0), 0)


class SharedTime:
    """The simulated time, in a file that is mapped to memory. Replies move it, and so a bench need not ask for it."""

    def __init__(self) -> None:
        with tempfile.NamedTemporaryFile(prefix="t007-time-", delete=False) as file:
            file.write(bytes(8))
            file.flush()
            self.path = Path(file.name)
            self._memory = mmap.mmap(file.fileno(), 8)

    def publish(self, now: float) -> None:
        struct.pack_into("d", self._memory, 0, now)

    def close(self) -> None:
        self._memory.close()
        with suppress(OSError):  # Windows refuses while a bench still has it
            self.path.unlink()
