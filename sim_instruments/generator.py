"""A signal generator that plays the reference loop, at 37 dBm, in the beacon's place.

It makes each case with the simulator's own signal code. The tests hold the written waveform to the same true values.
"""

from functools import partial

from bench.reference.cases import CASES, CHANNEL_MHZ, LOOP_S, SPUR_OFFSET_HZ, Case

from .shape import Shape
from .waveform import Transmission
from .world import World

_LEAKAGE_DB = -70.0


def _shape(case: Case) -> Shape:
    leak_db = _LEAKAGE_DB
    if case.pre_burst_dbm is not None:
        leak_db = case.pre_burst_dbm - case.power_dbm
    return Shape(
        message_hex=case.message_hex,
        power_rise_ms=case.power_rise_ms,
        leak_db=leak_db,
        preamble_ms=case.preamble_ms,
        tail_ms=0,
        bit_rate_bps=case.bit_rate_bps,
        phase_pos_rad=case.phase_pos_rad,
        phase_neg_rad=case.phase_neg_rad,
        mod_rise_us=case.mod_rise_us,
        mod_fall_us=case.mod_fall_us,
        symmetry=case.symmetry,
        spur_dbc=case.spur_dbc,
        spur_offset_hz=SPUR_OFFSET_HZ,
    )


def _send(world: World, case: Case) -> None:
    """Sends a case's burst, and plans it again for the next turn of the loop."""
    carrier_hz = CHANNEL_MHZ * 1e6 + case.carrier_offset_hz
    phase_rad = world.rng.uniform(0, 6.28)
    burst = Transmission(world.now, _shape(case), case.power_dbm, carrier_hz, case.step_hz, phase_rad)
    world.beacon.sent.append(burst)
    world.transmit(burst)
    world.at(world.now + LOOP_S, partial(_send, world, case))


def play_reference(world: World) -> None:
    """Starts the loop, which then plays for ever."""
    world.channel_hz = CHANNEL_MHZ * 1e6
    for case in CASES:
        world.at(world.now + case.start_s - 0.9 * _shape(case).ramp_s, partial(_send, world, case))
