"""Simulated time, and everything physical that it moves."""

import heapq
import math
import random
from collections.abc import Callable
from functools import partial
from itertools import count

from bench.inputs.beacon import Beacon
from bench.rack.roles import LOADS
from bench.standards.edition import Edition

from .antenna_range import AntennaRange
from .beacon import SimulatedBeacon
from .climate import ChamberClimate
from .events import Event
from .neighbour import NeighbouringBeacon
from .pace import AT_ONCE, Pace
from .second import SimulatedSecondBeacon
from .tracker import SimulatedEltDt
from .waveform import Transmission


def _beacon_class(beacon: Beacon) -> type[SimulatedBeacon]:
    if beacon.generation == 2:
        return SimulatedSecondBeacon
    if beacon.kind == "elt-dt":
        return SimulatedEltDt
    return SimulatedBeacon


class World:
    """The clock, and the beacons, chamber and antenna range that it moves."""

    def __init__(self, beacon: Beacon, edition: Edition, pace: Pace = AT_ONCE) -> None:
        self.pace = pace
        self._scatter = random.Random(beacon.simulation.seed + 2)
        self.now = 0.0
        self.rng = random.Random(beacon.simulation.seed + 1)
        self._timers: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()
        self._woken = False
        self.rack = beacon.simulation.rack
        self.interference = beacon.simulation.interference
        self._control_delay_s = beacon.simulation.control_delay_s
        self._wild = random.Random(beacon.simulation.seed + 3)
        self.climate = ChamberClimate(self.rack.probe_lag_s)
        self.channel_hz = beacon.channel_hz
        self.beacon = _beacon_class(beacon)(self, beacon, edition)
        self.neighbour = NeighbouringBeacon(self, beacon)
        self.range = AntennaRange(beacon.simulation.eirp_offset_db)
        self.rf_inputs: list[Callable[[Transmission], None]] = []
        # From the analyzer's trigger output. It gives the burst, and the trigger's moment on the burst's own time.
        self.trigger_cable: list[Callable[[Transmission, float], None]] = []
        self.observers: list[Callable[[Event], None]] = []

    def at(self, when: float, action: Callable[[], None]) -> None:
        """Plans an action. Those for the same time are done in the order in which they were planned."""
        heapq.heappush(self._timers, (when, next(self._order), action))

    def wake(self) -> None:
        """Notes that something has happened which a polling bench would see."""
        self._woken = True

    def transmit(self, burst: Transmission) -> None:
        for rf_input in self.rf_inputs:
            rf_input(burst)

    def announce(self, event: Event) -> None:
        for observer in self.observers:
            observer(event)

    def bursts_since(self, since_s: float) -> list[Transmission]:
        """Returns both beacons' recent bursts that had not ended by that time, in the order of their starts."""
        found = []
        for sent in (self.beacon.sent, self.neighbour.sent):
            for burst in reversed(sent):
                if burst.last_s < since_s:
                    break
                found.append(burst)
        return sorted(found, key=lambda burst: burst.start_s)

    def operate(self, contact: str, closed: bool) -> None:
        """Works a control of the beacon, which may take its time to act. A load is connected at once."""
        if contact in LOADS or not self._control_delay_s:
            self.beacon.contact(contact, closed)
        else:
            self.at(self.now + self._control_delay_s, partial(self.beacon.contact, contact, closed))

    def read_probe_c(self) -> float:
        """Returns one reading of the thermometer's probe, which now and then is wild."""
        if self._wild.uniform(0, 100) < self.rack.wild_pct:
            return self.climate.probe_c + self.rack.wild_c
        return self.climate.probe_c

    def reply_s(self, size: int) -> float:
        """Returns how long a reply of so many bytes takes this time."""
        return self.pace.reply_s(size, self._scatter)

    def advance(self, to: float, until_woken: bool = False) -> None:
        """Moves the clock on, and does what is planned. `until_woken` stops it at the first event that a poll sees."""
        while self._timers and self._timers[0][0] <= to:
            when, _, action = heapq.heappop(self._timers)
            self._move(when)
            action()
            if until_woken and self._woken:
                return
        self._move(to)

    def _move(self, to: float) -> None:
        if to > self.now:
            self.climate.advance(to - self.now)
            self.now = to

    def poll(self, interval_s: float, until: float) -> float | None:
        """Jumps to the first poll after the next event. Returns the time of the last poll that it skipped."""
        start = self.now
        quiet = None
        if self._woken:
            to = min(until, start + interval_s)
        else:
            interval_s += self.pace.usual_reply_s  # each poll that is skipped would have waited for its reply
            self.advance(until, until_woken=True)
            to = min(until, start + math.ceil((self.now - start) / interval_s) * interval_s)
            if to - interval_s > start:
                quiet = to - interval_s
        self.advance(to)
        self._woken = False
        return quiet
