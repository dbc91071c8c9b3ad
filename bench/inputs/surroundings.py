"""The tables of [simulation] that describe the world around the beacon. Only the simulator reads them."""

from pydantic import Field

from bench.inputs.toml import TomlTable


class RackManners(TomlTable):
    """What a sound rack does that an ideal one does not."""

    probe_lag_s: float = Field(0, ge=0, le=3600)  # the time constant with which the thermometer follows the air
    wild_pct: float = Field(0, ge=0, le=50)  # the share of the thermometer's readings that are wild
    wild_c: float = Field(4, ge=-100, le=100)  # how far off a wild reading is
    crystal_ppm: float = Field(2, ge=-100, le=100)  # of a software-defined receiver


class Neighbour(TomlTable):
    """Another beacon, whose bursts leak into the rack."""

    power_dbm: float = Field(20, ge=-30, le=45)  # as if it were sent at the terminal of the beacon under test
    offset_hz: float = Field(9000, ge=-75e3, le=75e3)  # from the channel of the beacon under test
    after_s: float = Field(600, ge=0)  # from the simulator's start to its first burst
    bursts: int = Field(1, ge=1)


class Interference(TomlTable):
    """Pulses on the beacon's channel, which the probe of the antenna range picks up."""

    level_dbm: float = Field(-5, ge=-100, le=20)  # at the end of the probe's cable
    every_s: float = Field(20, ge=0.1)
    length_ms: float = Field(2, gt=0, le=100)
