"""The simulated beacon: its controls, and what it sends when."""

import math
import random
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle
from typing import Protocol

from bench.inputs.beacon import Beacon
from bench.inputs.simulation import BurstChange, BurstKind, Simulation
from bench.message.decode import decode
from bench.message.encode import encode
from bench.message.tracking import EltDtContent
from bench.rack.roles import LOADS
from bench.standards.edition import Edition

from .changes import Changes, amount_of, with_changed_fields
from .climate import Climate
from .receiver import METRES_PER_DEGREE, Position, Receiver, north_of
from .transmitter import Conditions, Transmitter, either, with_parts
from .waveform import Transmission
from .witness import Entered, Event, Sent

_DEAD_SHARE = 1.2  # of the battery's life, after which nothing is sent
_HOMER_BREAK_S = 1.5
_REACTION_S = 3.0  # from a switch-on, or the end of the declared press, to a self-test burst
_RECOVERY_S = 1.0  # from the end of a carrier that stayed on to the burst that waited for it
_SHORTEST_PERIOD_S = 1.2  # a change of the schedule never lets two bursts overlap
_SHORT_DIGITS = 28
_CORRUPTED_BIT = 50
STANDBY_MA = 3e-6
IDLE_MA = 22.3
BURST_MA = 1545.0


@dataclass(frozen=True)
class SelfTest:
    burst_at_s: float
    length_s: float
    milliamperes: float
    window_s: tuple[float, float] | None  # the presses that start it, as they end; None for any, as it begins


def flipped(message_hex: str, bit: int) -> str:
    behind = 4 * len(message_hex) - bit
    return message_hex if behind < 0 else f"{int(message_hex, 16) ^ 1 << behind:0{len(message_hex)}X}"


def moved(period_s: float, truth: Simulation) -> float:
    """The period after a burst, with the changes of the schedule that hold for that burst."""
    return max(_SHORTEST_PERIOD_S, period_s + amount_of(truth, "schedule"))


def _even_periods(rng: random.Random) -> Iterator[float]:
    """Dealt from a shuffled pack, so that any 18 hold a shortest and a longest, as T.007 wants."""
    while True:
        pack = [47.6 + 4.5 * card / 8 + rng.uniform(0, 0.3) for card in range(9)]
        rng.shuffle(pack)
        yield from pack


class Surroundings(Protocol):
    """What the beacon needs of the world."""

    now: float
    climate: Climate

    def at(self, when: float, action: Callable[[], None]) -> None: ...

    def transmit(self, burst: Transmission) -> None: ...

    def tell(self, event: Event) -> None: ...


class SimulatedBeacon:
    def __init__(self, world: Surroundings, beacon: Beacon, edition: Edition) -> None:
        self._world = world
        self._beacon = beacon
        self._truth = beacon.simulation
        self._rng = random.Random(self._truth.seed)
        self._changes = Changes(self._truth)
        self._transmitter = Transmitter(
            self._truth, beacon.channel_hz, self._rng, 36.0 if beacon.kind == "elt-dt" else 35.0
        )
        self._periods: dict[tuple[float, ...], Iterator[float]] = {(): _even_periods(self._rng)}
        self._life_s = 3600 * either(self._truth.battery_life_h, max(56, beacon.lifetime_h * 7 / 6))
        burst_at_s = max(5.0, beacon.self_test_press_s + _REACTION_S)
        self._self_tests = {
            "self_test": SelfTest(burst_at_s, burst_at_s + 9, 15.0, self._truth.self_test_window_s),
            "gnss_self_test": SelfTest(100.0, 110.0, 20.0, self._truth.gnss_self_test_window_s),
        }
        self._pressed_s: dict[str, float] = {}
        self.receiver = Receiver(self._truth, (edition.limits["update_interval_s"].min or 0) + 60)
        self.hex_id = beacon.hex_id
        self.long = beacon.long
        self.on_s: float | None = None
        self.used_s = 0.0  # of this battery, before the present activation
        self.closed: set[str] = set()
        self.reply_received = self.silenced = self.corrupt_next = False
        self.sent: deque[Transmission] = deque(maxlen=100)
        self._pulses: deque[list[float]] = deque(maxlen=100)  # start, end, mA
        self._keyed = [0.0, 0.0, BURST_MA]  # the pulse of the latest burst
        self._stuck = False  # whether its carrier outlasts its message by more than a moment
        self.activations = 0
        self._operating = [0.0, 0.0, IDLE_MA]
        self._position_error_m: float | None = None  # of the latest message
        for count in self._changes.idle_counts:
            world.at(count.spacing_s, partial(self._idle, count))

    def contact(self, name: str, closed: bool) -> None:
        if closed == (name in self.closed):
            return
        self.closed ^= {name}
        if name == "on" and closed:
            self._switch_on()
        elif name == "on":
            self._switch_off()
        elif name in self._self_tests:
            self._press(name, closed)

    @property
    def draws(self) -> list[list[float]]:
        """The recent draws on the battery, above standby: start, end, mA."""
        return [self._operating, *self._pulses]

    @property
    def _load(self) -> str | None:
        return next((load for load in LOADS if load in self.closed), None)

    def _enter(self, kind: BurstKind) -> None:
        self._world.tell(Entered(self._world.now, kind, self._load))

    def hear_reply(self, hex_id: str, kind: int) -> None:
        if self._truth.accept_any_reply or (hex_id == self.hex_id and kind == 1):
            self.reply_received = True

    def _running_s(self) -> float:
        return 0 if self.on_s is None else self._world.now - self.on_s

    def _used_s(self) -> float:
        return self.used_s + self._running_s()

    def _power_up(self) -> None:
        now = self._world.now
        self.on_s = now
        self.reply_received = False
        self.activations += 1
        self.receiver.cold_start(now)
        self._transmitter.restart()
        self._operating = [now, math.inf, IDLE_MA]

    def _switch_on(self) -> None:
        now = self._world.now
        self._power_up()
        self._enter("distress")
        self._after(either(self._truth.first_burst_s, self._rng.uniform(49, 52)), self._distress)
        if self._truth.self_test_at_activation:
            self._after(_REACTION_S, lambda: self._self_test("on", now))

    def _switch_off(self) -> None:
        now = self._world.now
        self.used_s = self._used_s()
        self.on_s = None
        self._operating[1] = now
        self._transmitter.restart()
        self._enter("off")
        if self._stuck and now < self._keyed[1]:
            self._keyed[1] = now
            if self.sent and (last := self.sent[-1]).end_s > now:
                tail_ms = max(0.0, last.shape.tail_ms - (last.end_s - now) * 1e3)
                self.sent[-1] = replace(last, shape=replace(last.shape, tail_ms=tail_ms))

    def _after(self, delay_s: float, send: Callable[[], None]) -> None:
        """A burst waits for a carrier that is still on. One that an activation plans ends with that activation."""
        on_s = self.on_s
        activation = self.activations

        def due() -> None:
            if on_s is not None and (self.on_s is None or activation != self.activations):
                return
            if self._stuck and self._world.now < self._keyed[1]:
                self._world.at(self._keyed[1] + _RECOVERY_S, due)
            else:
                send()

        self._world.at(self._world.now + delay_s, due)

    def _next_burst(self, kind: BurstKind, since_s: float, since_crash_s: float = 0) -> Simulation:
        return self._changes.next_burst(kind, since_s, since_crash_s, mismatch="mismatch" in self.closed)

    def _is_idle(self) -> bool:
        """Whether it is neither activated nor sending."""
        return self.on_s is None and self._world.now > self._keyed[1]

    def _idle(self, count: BurstChange) -> None:
        """While it is not activated no burst is due, so it sends only those that a change of the count adds."""
        now = self._world.now
        self._world.at(now + count.spacing_s, partial(self._idle, count))
        if self._is_idle() and (truth := self._changes.next_idle_burst(count, now - self._operating[1])):
            self._send_one(truth, self._message(truth, None, self_test=False), "off")

    def _distress(self) -> None:
        truth = self._next_burst("distress", self._running_s())
        periods = self._periods.setdefault(tuple(truth.periods_s), cycle(truth.periods_s))
        self._after(moved(next(periods), truth), self._distress)
        resolution_s = 240 if decode(self.hex_id).family is None else 4
        position = self.receiver.position(self._world.now, resolution_s)
        self._send(truth, self._message(truth, position, self_test=truth.self_test_sync), "distress")

    def _press(self, control: str, closed: bool) -> None:
        now = self._world.now
        test = self._self_tests[control]
        if closed:
            self._pressed_s[control] = now
        pressed_s = self._pressed_s[control]
        if test.window_s is None:
            starts = closed
        else:
            starts = not closed and test.window_s[0] <= round(now - pressed_s, 3) <= test.window_s[1]
        if starts and self.on_s is None:
            self._enter("self-test")
            self._pulses.append([now, now + test.length_s, test.milliamperes])
            self._after(test.burst_at_s, lambda: self._self_test(control, pressed_s))

    def _self_test(self, control: str, pressed_s: float, index: int = 0, count: int | None = None) -> None:
        """Sends burst `index` of a self-test. How many there are is settled at the first."""
        now = self._world.now
        gnss = control == "gnss_self_test"
        kind: BurstKind = "held" if control == "self_test" and control in self.closed else "self-test"
        truth = self._next_burst(kind, now - pressed_s)
        if count is None:
            count = 1 if control == "on" else truth.self_test_bursts
        if index + 1 < count:
            self._after(truth.self_test_gap_s, lambda: self._self_test(control, pressed_s, index + 1, count))
        if index < count:
            message = self._self_test_message(truth, self.receiver.live(now) if gnss else None, gnss)
            if truth.self_test_cut and not gnss and self._beacon.generation == 1:
                message = message[:_SHORT_DIGITS]
            self._send(truth, message, kind)

    def _self_test_message(self, truth: Simulation, position: Position | None, gnss: bool) -> str:
        return self._message(truth, position, self_test=True)

    def _as_changed(self, truth: Simulation, position: Position | None) -> Position | None:
        """The receiver has the usual error already. A changed one does not wait for its next fix."""
        if position is None or self._beacon.position_source == "none":
            self._position_error_m = None
            return None
        error_m = truth.position_error_m + amount_of(truth, "position")
        moved_to = north_of(position, error_m - self._truth.position_error_m)
        # Near a pole it moves less than it was asked to.
        self._position_error_m = abs((moved_to[0] - position[0]) * METRES_PER_DEGREE + self._truth.position_error_m)
        return moved_to

    def _message(
        self, truth: Simulation, position: Position | None, self_test: bool, tracking: EltDtContent | None = None
    ) -> str:
        position = self._as_changed(truth, position)
        hex_id = truth.sent_hex_id or self.hex_id
        long = self.long != truth.wrong_length
        text = encode(
            hex_id, position, long=long, self_test=self_test, reply_received=self.reply_received, tracking=tracking
        )
        if truth.wrong_length and not long:  # a location protocol has no short form, so it is cut
            text = text[:_SHORT_DIGITS]
        if truth.wrong_bit:
            text = flipped(text, truth.wrong_bit)
        if self.corrupt_next:
            self.corrupt_next = False
            text = flipped(text, _CORRUPTED_BIT)
        return text

    def _burst(self, truth: Simulation, message_hex: str, at: Conditions) -> Transmission:
        return self._transmitter.burst(truth, message_hex, at)

    def _send(self, truth: Simulation, message_hex: str, kind: BurstKind) -> None:
        """Sends the burst that is due. A change of the count leaves it out, or has it sent again."""
        counts = [change for change in truth.changes if change.what == "count"]
        if not any(count.amount < 0 for count in counts):
            self._send_one(truth, message_hex, kind)
        for count in counts:
            for number in range(1, round(count.amount) + 1):
                self._after(number * count.spacing_s, partial(self._send_again, truth, message_hex, kind))

    def _send_again(self, truth: Simulation, message_hex: str, kind: BurstKind) -> None:
        """A repeat waits until the transmitter is free."""
        busy_s = self._keyed[1] - self._world.now
        if busy_s > 0:
            self._after(busy_s + _RECOVERY_S, partial(self._send_again, truth, message_hex, kind))
        else:
            self._send_one(truth, message_hex, kind)

    def _send_one(self, truth: Simulation, message_hex: str, kind: BurstKind) -> None:
        now = self._world.now
        age = self._used_s() / self._life_s
        if truth.skip or self.silenced or age > _DEAD_SHARE:
            return
        at = Conditions(now, self._running_s(), self._world.climate.beacon_c - 20, age, "mismatch" in self.closed)
        burst = self._burst(truth, with_changed_fields(message_hex, truth), at)
        shape = with_parts(burst.shape, truth)
        # The instruments learn of a burst only now, so one with a signal before its rise starts that much later.
        burst = replace(burst, shape=shape, start_s=now - shape.extent_s[0])
        self._world.tell(Sent(burst, kind, self._load, message_hex, self._position_error_m))
        self._keyed = [now, burst.end_s, BURST_MA]
        self._stuck = burst.shape.stuck
        self._pulses.append(self._keyed)
        if not self.closed & {"open", "short"}:
            self.sent.append(burst)
            self._world.transmit(burst)
        if truth.extra_burst_s:
            once = truth.model_copy(update={"extra_burst_s": None})
            self._after(truth.extra_burst_s, lambda: self._send_one(once, message_hex, kind))

    def homer(self) -> tuple[float, float, list[tuple[float, float]]] | None:
        """Frequency, peak level, and the recent breaks for bursts; None while it is off."""
        life_s = 3600 * either(self._truth.homer_life_h, math.inf)
        if not self._beacon.homer or self.on_s is None or self._used_s() > min(life_s, _DEAD_SHARE * self._life_s):
            return None
        level_dbm = 16.6 - 0.008 * (self._world.climate.beacon_c - 20)
        breaks = [
            (burst.start_s, max(burst.start_s + _HOMER_BREAK_S, burst.end_s))
            for burst in self.sent
            if not burst.homer_overlap
        ]
        return self._beacon.homer_mhz * 1e6 + 1200, level_dbm, breaks
