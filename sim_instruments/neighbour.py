"""Another beacon nearby, whose bursts reach the rack."""

import random
from collections import deque

from bench.inputs.beacon import Beacon
from bench.inputs.simulation import Simulation
from bench.inputs.surroundings import Neighbour
from bench.message.encode import encode

from .beacon import Surroundings
from .transmitter import Conditions, Transmitter
from .waveform import Transmission

NEIGHBOUR_ID = "2DDC048006FFBFF"  # of the standard test protocol


class NeighbouringBeacon:
    """A healthy first-generation beacon. It is silent unless the beacon file has [simulation.neighbour]."""

    def __init__(self, world: Surroundings, beacon: Beacon) -> None:
        self._world = world
        self._channel_hz = beacon.channel_hz
        self._rng = random.Random(beacon.simulation.seed + 5)
        self.sent: deque[Transmission] = deque(maxlen=100)
        if neighbour := beacon.simulation.neighbour:
            world.at(neighbour.after_s, lambda: self._send(neighbour, neighbour.bursts))

    def _send(self, neighbour: Neighbour, bursts_left: int) -> None:
        truth = Simulation.model_construct(power_dbm=neighbour.power_dbm, frequency_offset_hz=neighbour.offset_hz)
        conditions = Conditions(self._world.now, running_s=0, above_c=0, age=0, mismatch=False)
        burst = Transmitter(truth, self._channel_hz, self._rng).burst(truth, encode(NEIGHBOUR_ID), conditions)
        self.sent.append(burst)
        self._world.transmit(burst)
        if bursts_left > 1:
            next_s = self._world.now + self._rng.uniform(47.5, 52.5)
            self._world.at(next_s, lambda: self._send(neighbour, bursts_left - 1))
