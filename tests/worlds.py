"""A simulated world with a steady beacon in it, and no rack."""

import numpy as np
from harness import BEACON

from bench.inputs.beacon import Beacon
from bench.inputs.toml import validate
from bench.standards.edition import load_edition
from sim_instruments.world import World

EDITION = load_edition("2024")
STEADY = {"first_burst_s": 50, "periods_s": [50], "power_dbm": 37, "frequency_offset_hz": 0, "residual": 0}


def make(keys=None, **simulation):
    beacon = validate(Beacon, BEACON | (keys or {}) | {"simulation": STEADY | simulation}, "beacon.toml")
    return World(beacon, EDITION)


def run(world, seconds):
    world.operate("on", True)
    world.advance(world.now + seconds)
    return list(world.beacon.sent)


def starts(bursts):
    return [round(burst.start_s, 1) for burst in bursts]


def samples_of(burst, times_s):
    """Returns the burst at those of its own times, at 1 V and with its carrier at zero."""
    first_s = min(times_s)
    places = np.rint((np.asarray(times_s) - first_s) * 1e6).astype(int)
    return burst.signal(first_s, places.max() + 1, 1e6, burst.frequency_hz, 1)[places]


def phase_of(burst, times_s):
    """Returns the phase of a first-generation burst, against its carrier."""
    return np.angle(samples_of(burst, times_s) * np.exp(-1j * burst.phase_rad))
