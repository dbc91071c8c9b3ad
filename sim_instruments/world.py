"""Simulated time, and everything physical that it moves."""

import heapq
import math
import random
from collections.abc import Callable
from itertools import count

from bench.editions.edition import Edition
from bench.inputs.beacon import Beacon
from sim_instruments.antenna_range import AntennaRange
from sim_instruments.beacon import SimulatedBeacon
from sim_instruments.climate import Climate
from sim_instruments.pace import AT_ONCE, Pace
from sim_instruments.second import SecondBeacon
from sim_instruments.tracker import Tracker
from sim_instruments.waveform import Transmission


class World:
    def __init__(self, beacon: Beacon, edition: Edition, pace: Pace = AT_ONCE) -> None:
        self.pace, self._scatter = pace, random.Random(beacon.simulation.seed + 2)
        self.now = 0.0
        self.rng = random.Random(beacon.simulation.seed + 1)
        self._timers: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()
        self._woken = False
        self.climate, self.channel_hz = Climate(), beacon.channel_hz
        kind = SecondBeacon if beacon.generation == 2 else Tracker if beacon.kind == "elt-dt" else SimulatedBeacon
        self.beacon = kind(self, beacon, edition)
        self.range = AntennaRange(beacon.simulation.eirp_offset_db)
        self.rf_inputs: list[Callable[[Transmission], None]] = []
        self.trigger_cable: list[Callable[[Transmission], None]] = []  # from the analyzer's trigger output

    def at(self, when: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._timers, (when, next(self._order), action))

    def wake(self) -> None:
        """Something has happened that a polling bench would see."""
        self._woken = True

    def transmit(self, burst: Transmission) -> None:
        for hear in self.rf_inputs:
            hear(burst)

    def reply_s(self, size: int) -> float:
        """How long a reply of so many bytes takes this time."""
        return self.pace.reply_s(size, self._scatter)

    def advance(self, to: float, until_woken: bool = False) -> None:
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
        start, quiet = self.now, None
        if self._woken:
            to = min(until, start + interval_s)
        else:
            interval_s += self.pace.usual_reply_s  # each poll that is skipped would have waited for its reply
            self.advance(until, until_woken=True)
            to = min(until, start + math.ceil((self.now - start) / interval_s) * interval_s)
            quiet = to - interval_s if to - interval_s > start else None
        self.advance(to)
        self._woken = False
        return quiet
