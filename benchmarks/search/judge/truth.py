"""What the simulated world really did, free of noise. It is all that the judges read."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Track = NDArray[np.floating[Any]]
STEP_S = 1e-4  # between the points of a track
IN_THE_CHAMBER = ("constant-temperature", "thermal-shock", "lifetime", "gradient")


@dataclass(frozen=True)
class Biphase:
    """The modulation of a first-generation burst."""

    start_s: float
    end_s: float
    level_s: Track  # the middle of each half-bit
    level_rad: Track  # the modulation's phase there
    depth: Track  # at each time of the burst, the deviation against the nominal one
    edge_s: Track  # when each full edge passes through zero
    edge_us: Track  # its rise or fall time, between the 90 % levels
    edge_half_bit: Track  # the number of the half-bit that it begins


@dataclass(frozen=True)
class Spread:
    """The modulation of a second-generation burst."""

    fall_ms: float
    chips: Track  # at each time of the burst, how many chips the I arm has sent
    q_behind_chips: Track
    q_size: Track  # the amplitude of the Q arm against that of the I arm
    symbol_sizes: Track  # of the 150 symbols


@dataclass(frozen=True)
class Signal:
    """One burst. Its times count from the foot of its power rise."""

    t: Track
    power_dbm: Track  # of all that is sent, also before and after the burst
    gain_db: Track  # of the keyed carrier alone, against its nominal power
    carrier_hz: float
    carrier_rad: Track  # against a steady carrier of that frequency, without the modulation
    settling_rad: Track  # the part of that which is the loop's error, as it dies away
    added_dbc: float  # the strongest tone or noise during the burst
    rise_ms: float
    on_s: float  # the 90 % point of the rise
    off_s: float  # the 90 % point of the fall
    spectrum_hz: Track  # from `carrier_hz`
    spectrum_dbm: Track  # in 100 Hz: held at its peak for the first generation, and averaged for the second
    modulation: Biphase | Spread


@dataclass(frozen=True)
class Message:
    bits: str  # as sent, with bit 1 first
    right_bits: str  # as a healthy beacon would have sent them
    position_error_m: float | None  # None if it has no position


@dataclass(frozen=True)
class Burst:
    start_s: float  # on the world's time
    kind: str  # "distress", "crash", "cancellation", "self-test" or "off"
    load: str | None  # "open", "short" or "mismatch"; None for 50 Ω
    in_pause: bool  # the rack's only analyzer was sweeping, as the procedure had planned
    signal: Signal
    message: Message


@dataclass(frozen=True)
class State:
    """A stretch of a run in which one kind of burst is due."""

    kind: str
    load: str | None
    from_s: float  # when the control acted
    to_s: float
    bursts: list[Burst]


@dataclass(frozen=True)
class Trouble:
    """A fault of the rack."""

    kind: str
    role: str  # of the instrument that it strikes
    from_s: float
    to_s: float


@dataclass(frozen=True)
class Run:
    states: list[State]
    end_s: float
    control_delay_s: float
    troubles: list[Trouble]
    neighbour_s: list[float]  # when another beacon sent
    climate_s: Track
    around_c: Track  # the air around the beacon
    set_point_c: Track  # the chamber's
    gains_dbi: Track  # of the antenna, at each prescribed point


@dataclass(frozen=True)
class Plan:
    """The test that was asked for."""

    procedure: str
    rack: str  # "analyzer", "counter" or "sdr"
    has_second_listener: bool  # a swept analyzer beside the one that hears the bursts
    generation: int
    kind: str  # "epirb", "plb", "elt" or "elt-dt"
    after_a_crash: str  # of an ELT(DT): "stand-alone", "crash-survivable" or "combined"
    as_an_elt: bool  # a combined unit is tested in its ordinary role
    channel_hz: float
    warm_up_s: float
    lifetime_s: float
    middle_bursts: int  # of the second generation's schedule, which a limit file shortens
    set_periods: int  # over which the spread of its last phase is taken
    raised: bool  # the antenna is in configuration 4
    soak_s: float
    soak_at: str | None  # "tmin", "tmax" or "ambient", where the procedure prescribes one of them
    temperature_class: int
