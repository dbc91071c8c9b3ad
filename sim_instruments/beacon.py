"""The simulated beacon. Unless its file says otherwise, it follows the published figures of an ACR RLB-33."""

import math
import random
from collections import deque
from collections.abc import Callable, Iterator
from itertools import cycle
from typing import Protocol

from bench.editions.edition import Edition
from bench.inputs.beacon import Beacon
from bench.message.decode import decode
from bench.message.encode import encode
from sim_instruments.climate import Climate
from sim_instruments.receiver import Position, Receiver
from sim_instruments.waveform import Shape, Transmission

_END_OF_LIFE_DBM = 35.0
_DEAD_SHARE = 1.2  # of the battery's life, after which nothing is sent
_HOMER_BREAK_S = 1.5
STANDBY_MA, IDLE_MA, BURST_MA = 3e-6, 22.3, 1545.0
_SELF_TESTS = {"self_test": (5.0, 14.0, 15.0), "gnss_self_test": (100.0, 110.0, 20.0)}  # burst at s, length s, mA


def _either(given: float | None, otherwise: float) -> float:
    return otherwise if given is None else given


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


class SimulatedBeacon:
    def __init__(self, world: Surroundings, beacon: Beacon, edition: Edition) -> None:
        self._world, self._beacon, self._truth = world, beacon, beacon.simulation
        self._rng = random.Random(self._truth.seed)
        self._periods = cycle(self._truth.periods_s) if self._truth.periods_s else _even_periods(self._rng)
        self._life_s = 3600 * _either(self._truth.battery_life_h, max(56, beacon.lifetime_h * 7 / 6))
        self.receiver = Receiver(self._truth, (edition.limits["update_interval_s"].min or 0) + 60)
        self.hex_id, self.long = beacon.hex_id, beacon.long
        self.on_s: float | None = None
        self.used_s = 0.0  # of this battery, before the present activation
        self.closed: set[str] = set()
        self.reply_received = self.silenced = self.corrupt_next = False
        self.sent: deque[Transmission] = deque(maxlen=100)
        self._pulses: deque[list[float]] = deque(maxlen=100)  # start, end, mA
        self.activations = self._count = 0
        self._operating = [0.0, 0.0, IDLE_MA]

    def contact(self, name: str, closed: bool) -> None:
        if closed == (name in self.closed):
            return
        self.closed ^= {name}
        now = self._world.now
        if name == "on" and closed:
            self.on_s, self.reply_received = now, False
            self.activations += 1
            self.receiver.cold_start(now)
            self._operating = [now, math.inf, IDLE_MA]
            self._schedule(_either(self._truth.first_burst_s, self._rng.uniform(49, 52)))
        elif name == "on":
            self.used_s, self.on_s, self._operating[1] = self._used_s(), None, now
        elif name in _SELF_TESTS and closed and self.on_s is None:
            delay_s, length_s, milliamperes = _SELF_TESTS[name]
            self._pulses.append([now, now + length_s, milliamperes])
            for index in range(self._truth.self_test_bursts):
                self._world.at(now + delay_s + 8 * index, self._self_test(gnss=name == "gnss_self_test"))

    @property
    def draws(self) -> list[list[float]]:
        """The recent draws on the battery, above standby: start, end, mA."""
        return [self._operating, *self._pulses]

    def _used_s(self) -> float:
        return self.used_s + (0 if self.on_s is None else self._world.now - self.on_s)

    def _schedule(self, delay_s: float) -> None:
        activation = self.activations

        def due() -> None:
            if self.on_s is not None and activation == self.activations:
                self._schedule(next(self._periods))
                resolution_s = 240 if decode(self.hex_id).family is None else 4
                self._send(self._message(self.receiver.position(self._world.now, resolution_s), self_test=False))

        self._world.at(self._world.now + delay_s, due)

    def _self_test(self, gnss: bool) -> Callable[[], None]:
        def due() -> None:
            message = self._message(self.receiver.live(self._world.now) if gnss else None, self_test=True)
            self._send(message[:28] if self._truth.self_test_cut and not gnss else message)

        return due

    def _message(self, position: Position | None, self_test: bool) -> str:
        position = position if self._beacon.position_source != "none" else None
        text = encode(self.hex_id, position, long=self.long, self_test=self_test, reply_received=self.reply_received)
        if self.corrupt_next:
            self.corrupt_next = False
            return f"{int(text, 16) ^ 1 << 4 * len(text) - 50:X}"
        return text

    def hear_reply(self, hex_id: str, kind: int) -> None:
        if self._truth.accept_any_reply or (hex_id == self.hex_id and kind == 1):
            self.reply_received = True

    def _power_dbm(self, age: float) -> float:
        above_c = self._world.climate.beacon_c - 20
        fresh = 38.3 + 0.0055 * above_c - 7.5e-5 * above_c**2
        sag = (fresh - _END_OF_LIFE_DBM) * age**7
        return _either(self._truth.power_dbm, fresh - sag - 1.2 * ("mismatch" in self.closed))

    def _frequency_hz(self) -> float:
        truth, channel_hz = self._truth, self._beacon.channel_hz
        running_s = 0 if self.on_s is None else self._world.now - self.on_s
        wander = self._rng.gauss(0, 9e-11) if truth.residual is None else truth.residual * (-1) ** self._count
        if (truth.frequency_offset_hz, truth.slope_per_min, truth.residual) == (None, None, None):
            above_c = self._world.climate.beacon_c - 20
            offset_hz = 214 - 0.248 * above_c - 0.00108 * above_c**2 + 4 * math.exp(-running_s / 480)
            offset_hz += 12 * ("mismatch" in self.closed)
        else:
            offset_hz = (
                _either(truth.frequency_offset_hz, 214) + (truth.slope_per_min or 0) * channel_hz * running_s / 60
            )
        return channel_hz * (1 + wander) + offset_hz

    def _send(self, message_hex: str) -> None:
        truth, age = self._truth, self._used_s() / self._life_s
        if self.silenced or age > _DEAD_SHARE:
            return
        self._count += 1
        power_dbm, pull = self._power_dbm(age), "mismatch" in self.closed
        shape = Shape(
            message_hex,
            _either(truth.power_rise_ms, 0.75),
            round((truth.pre_burst_dbm - power_dbm) * 4) / 4,  # in steps, so that the samples can be reused
            _either(truth.preamble_ms, 160.93),
            truth.tail_ms,
            _either(truth.bit_rate_bps, 400.0),
            _either(truth.phase_pos_rad, 1.13 + 0.02 * pull),
            _either(truth.phase_neg_rad, -1.08 - 0.02 * pull),
            _either(truth.mod_rise_us, 90 + 10 * pull),
            _either(truth.mod_fall_us, 90 + 10 * pull),
            _either(truth.symmetry, 0.008),
            _either(truth.spur_dbc, -52),
            truth.spur_offset_hz,
        )
        # Short-term stability worsens as the battery ends.
        natural = self._rng.gauss(0, 8e-11 + 2e-8 * max(0.0, age - 0.97))
        step = natural if truth.short_term is None else truth.short_term * self._rng.choice((-1, 1))
        frequency_hz, now = self._frequency_hz(), self._world.now
        burst = Transmission(
            now, shape, power_dbm, frequency_hz, step * 2**0.5 * frequency_hz, self._rng.uniform(0, 6.28)
        )
        self._pulses.append([now, burst.end_s, BURST_MA])
        if not self.closed & {"open", "short"}:
            self.sent.append(burst)
            self._world.transmit(burst)

    def homer(self) -> tuple[float, float, list[tuple[float, float]]] | None:
        """Frequency, peak level, and the recent breaks for bursts; None while it is off."""
        life_s = 3600 * _either(self._truth.homer_life_h, math.inf)
        if not self._beacon.homer or self.on_s is None or self._used_s() > min(life_s, _DEAD_SHARE * self._life_s):
            return None
        level_dbm = 16.6 - 0.008 * (self._world.climate.beacon_c - 20)
        breaks = [(burst.start_s, burst.start_s + _HOMER_BREAK_S) for burst in self.sent]
        return self._beacon.homer_mhz * 1e6 + 1200, level_dbm, breaks
