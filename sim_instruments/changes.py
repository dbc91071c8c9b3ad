"""How the simulated beacon behaves on each burst: its [simulation], with the changes that hold just then."""

import math
from dataclasses import dataclass

from bench.inputs.simulation import NOT_ACTIVATED, BurstChange, BurstKind, Simulation
from bench.message import second_bch
from bench.message.bch import BCH1, BCH2
from bench.message.bits import LONG, Bits

_ALSO_COUNTS_AS = {"held": "self-test", "crash": "distress", "off": "armed"}
_SECOND_DIGITS = 63
_SECOND_BITS = 250
_SECOND_CHECK_BITS = 48


@dataclass
class _Tally:
    """How far one change has come."""

    change: BurstChange
    offered: int = 0  # the bursts for which it could have held
    used: int = 0

    def takes_this_burst(self) -> bool:
        """Counts one more burst, and returns whether the change holds for it."""
        is_turn = self.offered % self.change.every == 0
        self.offered += 1
        if not is_turn or self.used >= (self.change.bursts or math.inf):
            return False
        self.used += 1
        return True


class Changes:
    """The beacon file's [[simulation.changes]], with a count of how far each has come."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._tallies = [_Tally(change) for change in simulation.changes]

    @property
    def idle_counts(self) -> list[BurstChange]:
        """The changes that send bursts while the beacon is not activated."""
        return [one for one in self._simulation.changes if one.what == "count" and one.only in NOT_ACTIVATED]

    def next_idle_burst(self, count: BurstChange, since_s: float) -> Simulation | None:
        """Returns the beacon as it is for a burst of that change, or None if the change does not hold just now."""
        (tally,) = (tally for tally in self._tallies if tally.change is count)
        if since_s >= count.after_s and tally.takes_this_burst():
            return self.next_burst("off", since_s, idle_count=count)
        return None

    def next_burst(
        self,
        kind: BurstKind,
        since_s: float,
        since_crash_s: float = 0,
        mismatch: bool = False,
        idle_count: BurstChange | None = None,
    ) -> Simulation:
        """Returns the beacon as it is for this burst. Its `changes` are the parts that hold, and no others.

        It uses up one burst of each change that holds. Of two keys the later one wins, and parts add up.
        """
        states: set[str | None] = {kind, _ALSO_COUNTS_AS.get(kind, kind)}
        if kind not in NOT_ACTIVATED:
            states.add(None)
        if mismatch:
            states.add("mismatch")
        keys: dict[str, object] = {}
        if kind == "cancellation":  # it keeps its own spacing
            keys["periods_s"] = []
        parts = []
        for tally in self._tallies:
            change = tally.change
            if change.what == "count" and kind in NOT_ACTIVATED:  # each of these keeps its own time
                holds = change is idle_count
            elif change.what == "schedule" and kind in ("self-test", "held"):  # which have no period to move
                holds = False
            else:
                elapsed_s = since_s
                if change.only == "crash":
                    elapsed_s = since_crash_s
                holds = change.only in states and elapsed_s >= change.after_s and tally.takes_this_burst()
            if holds:
                keys |= {key: getattr(change, key) for key in change.keys}
                if change.what:
                    parts.append(change)
        return self._simulation.model_copy(update=keys | {"changes": parts})


def amount_of(truth: Simulation, what: str) -> float:
    """Returns the sum of the parts of one kind that hold for a burst."""
    return sum(change.amount for change in truth.changes if change.what == what)


def with_changed_fields(message_hex: str, truth: Simulation) -> str:
    """Adds its amount to each field that a part names. A field that overflows starts again from zero."""
    length = 4 * len(message_hex)
    if len(message_hex) == _SECOND_DIGITS:
        length = _SECOND_BITS
    for change in truth.changes:
        if change.what != "field" or change.bits is None or change.bits[1] > length:
            continue
        first, last = change.bits
        size = 1 << (last - first + 1)
        word = int(message_hex, 16)
        old = (word >> (length - last)) % size
        new = (old + round(change.amount)) % size
        word += (new - old) << (length - last)
        message_hex = f"{word:0{len(message_hex)}X}"
        if change.sealed:
            message_hex = _sealed(message_hex)
    return message_hex


def _sealed(message_hex: str) -> str:
    """Returns the message with its BCH codes worked out again."""
    if len(message_hex) == _SECOND_DIGITS:
        front = int(message_hex, 16) >> _SECOND_CHECK_BITS
        data = front % (1 << (_SECOND_BITS - _SECOND_CHECK_BITS))
        return f"{(front << _SECOND_CHECK_BITS) | second_bch.check_bits(data):0{_SECOND_DIGITS}X}"
    bits = BCH1.seal(Bits.from_hex(message_hex))
    if 4 * len(message_hex) == LONG:
        bits = BCH2.seal(bits)
    return bits.hex()
