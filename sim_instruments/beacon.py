"""The simulated beacon: its controls, and what it sends when."""

import math
import random
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle
from typing import NamedTuple, Protocol

from bench.inputs.beacon import Beacon
from bench.inputs.simulation import BurstChange, BurstKind, Simulation
from bench.message.decode import decode
from bench.message.encode import encode
from bench.message.tracking import EltDtContent
from bench.rack.roles import LOADS
from bench.standards.edition import Edition

from .changes import Changes, amount_of, with_changed_fields
from .climate import ChamberClimate
from .events import Entered, Event, Sent
from .receiver import METRES_PER_DEGREE, GnssReceiver, Position, north_of
from .transmitter import Conditions, Transmitter, either, with_parts
from .waveform import Transmission

_DEAD_SHARE = 1.2  # of the battery's life, after which nothing is sent
_HOMER_BREAK_S = 1.5
_REACTION_S = 3.0  # from a switch-on, or the end of the declared press, to a self-test burst
_RECOVERY_S = 1.0  # from the end of a carrier that stayed on to the burst that waited for it
_SHORTEST_PERIOD_S = 1.2  # a change of the schedule never lets two bursts overlap
_SHORT_DIGITS = 28
CORRUPTED_BIT = 50
STANDBY_MA = 3e-6
IDLE_MA = 22.3
BURST_MA = 1545.0


@dataclass(frozen=True)
class SelfTestMode:
    """How one kind of self-test starts and runs."""

    burst_at_s: float
    length_s: float
    milliamperes: float
    window_s: tuple[float, float] | None  # the lengths of a press that start it on release. None: any press, at once


@dataclass
class CurrentDraw:
    """A current that the beacon takes from its battery for a while, above the standby current."""

    start_s: float
    end_s: float
    milliamperes: float


class HomerSignal(NamedTuple):
    """The homing transmitter while it is on."""

    frequency_hz: float
    peak_dbm: float
    breaks: list[tuple[float, float]]  # the start and end of each recent break for a burst


def flipped(message_hex: str, bit: int) -> str:
    """Returns the message with this bit inverted, if it has so many bits."""
    bits_behind = 4 * len(message_hex) - bit
    if bits_behind < 0:
        return message_hex
    return f"{int(message_hex, 16) ^ (1 << bits_behind):0{len(message_hex)}X}"


def changed_period_s(period_s: float, truth: Simulation) -> float:
    """Returns the period after a burst, with the changes of the schedule that hold for that burst."""
    return max(_SHORTEST_PERIOD_S, period_s + amount_of(truth, "schedule"))


def _even_periods(rng: random.Random) -> Iterator[float]:
    """Yields shuffled sets of nine periods, so that any 18 hold a shortest and a longest, as T.007 wants."""
    while True:
        periods_s = [47.6 + 4.5 * step / 8 + rng.uniform(0, 0.3) for step in range(9)]
        rng.shuffle(periods_s)
        yield from periods_s


class Surroundings(Protocol):
    """What the beacon needs of the world."""

    now: float
    climate: ChamberClimate

    def at(self, when: float, action: Callable[[], None]) -> None: ...

    def transmit(self, burst: Transmission) -> None: ...

    def announce(self, event: Event) -> None: ...


class SimulatedBeacon:
    """An ordinary first-generation beacon. The ELT(DT) and the second generation build on it."""

    def __init__(self, world: Surroundings, beacon: Beacon, edition: Edition) -> None:
        self._world = world
        self._beacon = beacon
        self._truth = beacon.simulation
        self._rng = random.Random(self._truth.seed)
        self._changes = Changes(self._truth)
        end_of_life_dbm = 36.0 if beacon.kind == "elt-dt" else 35.0
        self._transmitter = Transmitter(self._truth, beacon.channel_hz, self._rng, end_of_life_dbm)
        self._periods: dict[tuple[float, ...], Iterator[float]] = {(): _even_periods(self._rng)}
        self._life_s = 3600 * either(self._truth.battery_life_h, max(56, beacon.lifetime_h * 7 / 6))
        burst_at_s = max(5.0, beacon.self_test_press_s + _REACTION_S)
        self._self_tests = {
            "self_test": SelfTestMode(burst_at_s, burst_at_s + 9, 15.0, self._truth.self_test_window_s),
            "gnss_self_test": SelfTestMode(100.0, 110.0, 20.0, self._truth.gnss_self_test_window_s),
        }
        self._pressed_s: dict[str, float] = {}
        shortest_update_s = edition.limits["update_interval_s"].min or 0
        self.receiver = GnssReceiver(self._truth, shortest_update_s + 60)
        self.hex_id = beacon.hex_id
        self.long = beacon.long
        self.on_s: float | None = None  # when it was switched on; None while it is off
        self.used_s = 0.0  # of this battery, before the present activation
        self.closed: set[str] = set()  # the contacts that are closed
        self.reply_received = False
        self.silenced = False
        self.corrupt_next = False
        self.activations = 0
        self.sent: deque[Transmission] = deque(maxlen=100)
        self._operating = CurrentDraw(0.0, 0.0, IDLE_MA)  # of the latest activation
        self._keyed = CurrentDraw(0.0, 0.0, BURST_MA)  # of the latest burst
        self._pulses: deque[CurrentDraw] = deque(maxlen=100)  # of the recent bursts and self-tests
        self._stuck = False  # whether the latest carrier outlasts its message by more than a moment
        self._position_error_m: float | None = None  # of the latest message
        for count in self._changes.idle_counts:
            world.at(count.spacing_s, partial(self._idle, count))

    def contact(self, name: str, closed: bool) -> None:
        """Closes or opens one of the beacon's controls, or the contact of a load."""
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
    def draws(self) -> list[CurrentDraw]:
        """The recent draws on the battery."""
        return [self._operating, *self._pulses]

    @property
    def _load(self) -> str | None:
        return next((load for load in LOADS if load in self.closed), None)

    def _enter(self, kind: BurstKind) -> None:
        self._world.announce(Entered(self._world.now, kind, self._load))

    def receive_reply(self, hex_id: str, kind: int) -> None:
        """Takes a return-link message. A sound beacon accepts only a type-1 reply to its own ID."""
        if self._truth.accept_any_reply or (hex_id == self.hex_id and kind == 1):
            self.reply_received = True

    def _running_s(self) -> float:
        if self.on_s is None:
            return 0
        return self._world.now - self.on_s

    def _used_s(self) -> float:
        return self.used_s + self._running_s()

    def _power_up(self) -> None:
        now = self._world.now
        self.on_s = now
        self.reply_received = False
        self.activations += 1
        self.receiver.cold_start(now)
        self._transmitter.restart()
        self._operating = CurrentDraw(now, math.inf, IDLE_MA)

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
        self._operating.end_s = now
        self._transmitter.restart()
        self._enter("off")
        if self._carrier_is_stuck_on():
            self._cut_carrier()

    def _carrier_is_stuck_on(self) -> bool:
        return self._stuck and self._world.now < self._keyed.end_s

    def _cut_carrier(self) -> None:
        """Ends the latest burst now, by shortening its tail."""
        now = self._world.now
        self._keyed.end_s = now
        if self.sent and self.sent[-1].end_s > now:
            last = self.sent[-1]
            tail_ms = max(0.0, last.shape.tail_ms - (last.end_s - now) * 1e3)
            self.sent[-1] = replace(last, shape=replace(last.shape, tail_ms=tail_ms))

    def _after(self, delay_s: float, send: Callable[[], None]) -> None:
        """Plans a burst. It waits for a carrier that is still on, and is dropped if its activation has ended."""
        planned_while_on = self.on_s is not None
        activation = self.activations

        def due() -> None:
            activation_has_ended = self.on_s is None or activation != self.activations
            if planned_while_on and activation_has_ended:
                return
            if self._carrier_is_stuck_on():
                self._world.at(self._keyed.end_s + _RECOVERY_S, due)
            else:
                send()

        self._world.at(self._world.now + delay_s, due)

    def _next_burst(self, kind: BurstKind, since_s: float, since_crash_s: float = 0) -> Simulation:
        return self._changes.next_burst(kind, since_s, since_crash_s, mismatch="mismatch" in self.closed)

    def _is_idle(self) -> bool:
        """Returns whether it is neither activated nor sending."""
        return self.on_s is None and self._world.now > self._keyed.end_s

    def _idle(self, count: BurstChange) -> None:
        """Sends the bursts that a change of the count adds while the beacon is not activated, when none are due."""
        now = self._world.now
        self._world.at(now + count.spacing_s, partial(self._idle, count))
        if not self._is_idle():
            return
        truth = self._changes.next_idle_burst(count, since_s=now - self._operating.end_s)
        if truth:
            self._send_one(truth, self._message(truth, None, self_test=False), "off")

    def _next_period_s(self, truth: Simulation) -> float:
        """Returns the next of the periods that the beacon file lists, or a random one if it lists none."""
        periods = self._periods.setdefault(tuple(truth.periods_s), cycle(truth.periods_s))
        return next(periods)

    def _distress(self) -> None:
        """Sends a distress burst, and plans the next."""
        truth = self._next_burst("distress", self._running_s())
        self._after(changed_period_s(self._next_period_s(truth), truth), self._distress)
        resolution_s = 240 if decode(self.hex_id).family is None else 4
        position = self.receiver.position(self._world.now, resolution_s)
        self._send(truth, self._message(truth, position, self_test=truth.self_test_sync), "distress")

    def _press(self, control: str, closed: bool) -> None:
        """Starts a self-test if this press or release of its control calls for one."""
        now = self._world.now
        test = self._self_tests[control]
        if closed:
            self._pressed_s[control] = now
        pressed_s = self._pressed_s[control]
        if test.window_s is None:
            starts = closed
        else:
            shortest_s, longest_s = test.window_s
            starts = not closed and shortest_s <= round(now - pressed_s, 3) <= longest_s
        if starts and self.on_s is None:
            self._enter("self-test")
            self._pulses.append(CurrentDraw(now, now + test.length_s, test.milliamperes))
            self._after(test.burst_at_s, lambda: self._self_test(control, pressed_s))

    def _self_test(self, control: str, pressed_s: float, index: int = 0, count: int | None = None) -> None:
        """Sends burst `index` of a self-test. How many there are is settled at the first."""
        now = self._world.now
        gnss = control == "gnss_self_test"
        kind: BurstKind = "self-test"
        if control == "self_test" and control in self.closed:
            kind = "held"
        truth = self._next_burst(kind, now - pressed_s)
        if count is None:
            count = 1 if control == "on" else truth.self_test_bursts
        if index >= count:
            return
        if index + 1 < count:
            self._after(truth.self_test_gap_s, lambda: self._self_test(control, pressed_s, index + 1, count))
        position = None
        if gnss:
            position = self.receiver.live(now)
        message = self._self_test_message(truth, position, gnss)
        if truth.self_test_cut and not gnss and self._beacon.generation == 1:
            message = message[:_SHORT_DIGITS]
        self._send(truth, message, kind)

    def _self_test_message(self, truth: Simulation, position: Position | None, gnss: bool) -> str:
        return self._message(truth, position, self_test=True)

    def _as_changed(self, truth: Simulation, position: Position | None) -> Position | None:
        """Returns the position with this burst's error, and notes that error.

        The receiver has added the usual error already. A changed one is added here, so it need not wait for a fix.
        """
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
        """Returns a burst's message in hex, with the faults that hold for that burst."""
        position = self._as_changed(truth, position)
        hex_id = truth.sent_hex_id or self.hex_id
        long = self.long != truth.wrong_length
        text = encode(
            hex_id,
            position,
            long=long,
            self_test=self_test,
            reply_received=self.reply_received,
            tracking=tracking,
            homer=self._beacon.has_121_5_homer,
        )
        if truth.wrong_length and not long:  # a location protocol has no short form, so it is cut
            text = text[:_SHORT_DIGITS]
        if truth.wrong_bit:
            text = flipped(text, truth.wrong_bit)
        if self.corrupt_next:
            self.corrupt_next = False
            text = flipped(text, CORRUPTED_BIT)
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
        """Repeats a burst as soon as the transmitter is free."""
        busy_s = self._keyed.end_s - self._world.now
        if busy_s > 0:
            self._after(busy_s + _RECOVERY_S, partial(self._send_again, truth, message_hex, kind))
        else:
            self._send_one(truth, message_hex, kind)

    def _send_one(self, truth: Simulation, message_hex: str, kind: BurstKind) -> None:
        """Puts one burst on the air, unless the beacon skips it or its battery is flat."""
        now = self._world.now
        age = self._used_s() / self._life_s
        if truth.skip or self.silenced or age > _DEAD_SHARE:
            return
        conditions = Conditions(
            now_s=now,
            running_s=self._running_s(),
            above_c=self._world.climate.beacon_c - 20,
            age=age,
            mismatch="mismatch" in self.closed,
        )
        burst = self._burst(truth, with_changed_fields(message_hex, truth), conditions)
        shape = with_parts(burst.shape, truth)
        # The instruments learn of a burst only now, so one with a signal before its rise starts that much later.
        burst = replace(burst, shape=shape, start_s=now - shape.extent_s[0])
        self._world.announce(Sent(burst, kind, self._load, message_hex, self._position_error_m))
        self._keyed = CurrentDraw(now, burst.end_s, BURST_MA)
        self._stuck = burst.shape.stuck
        self._pulses.append(self._keyed)
        if not self.closed & {"open", "short"}:
            self.sent.append(burst)
            self._world.transmit(burst)
        if truth.extra_burst_s:
            once = truth.model_copy(update={"extra_burst_s": None})
            self._after(truth.extra_burst_s, lambda: self._send_one(once, message_hex, kind))

    def homer(self) -> HomerSignal | None:
        """Returns the homing transmitter's signal, or None while it is off."""
        if not self._beacon.homer or self.on_s is None:
            return None
        life_s = 3600 * either(self._truth.homer_life_h, math.inf)
        if self._used_s() > min(life_s, _DEAD_SHARE * self._life_s):
            return None
        level_dbm = 16.6 - 0.008 * (self._world.climate.beacon_c - 20)
        breaks = []
        for burst in self.sent:
            if not burst.homer_overlap:
                breaks.append((burst.start_s, max(burst.start_s + _HOMER_BREAK_S, burst.end_s)))
        return HomerSignal(self._beacon.homer_mhz * 1e6 + 1200, level_dbm, breaks)
