"""The manners of a real transmitter, probe, receiver and room. Expected values are in closed form."""

import math

import numpy as np
import pytest
from harness import BEACON
from worlds import make, phase_of, run, starts

from sim_instruments import spectra
from sim_instruments.dialects import DIALECTS
from sim_instruments.events import Entered
from sim_instruments.neighbour import NEIGHBOUR_ID

PLACE = (50.0, 1.0)


def test_a_loop_settles_to_a_twentieth_in_its_stated_time():
    (burst,) = run(make(settle_rad=1, settle_ms=5, spur_dbc=-120), 51)
    assert phase_of(burst, [0.001, 0.005, 0.05]) == pytest.approx([math.exp(-0.6), math.exp(-3), 0], abs=0.002)


def test_a_loop_with_little_damping_swings_through_zero_as_it_settles():
    (burst,) = run(make(settle_rad=1, settle_ms=12, settle_cycles=1, spur_dbc=-120), 51)
    assert phase_of(burst, [0.003, 0.006, 0.012]) == pytest.approx([0, -math.exp(-1.5), math.exp(-3)], abs=0.002)


def test_an_edge_overshoots_by_its_share_of_the_swing_and_has_settled_by_the_middle_of_the_half_bit():
    (burst,) = run(make(ring_pct=5, phase_pos_rad=1.1, phase_neg_rad=-1.1, spur_dbc=-120), 51)
    second_bit_s = burst.shape.modulation_s + 0.0025
    phases = phase_of(burst, second_bit_s + np.arange(125) * 5e-6)
    assert (phases.max(), phases[-1]) == pytest.approx((1.1 + 0.05 * 2.2, 1.1), abs=0.003)


def test_a_wobble_has_its_size_and_its_rate():
    (burst,) = run(make(wobble_rad=0.02, wobble_hz=20, spur_dbc=-120), 51)
    lines = np.abs(np.fft.rfft(phase_of(burst, 0.02 + np.arange(100) * 0.001))) / 50
    assert (lines.argmax(), lines.max()) == (2, pytest.approx(0.02, abs=1e-4))


def test_a_probe_follows_a_step_of_the_air_with_its_time_constant():
    world = make(rack={"probe_lag_s": 600})
    world.climate.outside_c = -8
    world.advance(600)
    assert world.read_probe_c() == pytest.approx(-8 + 30 / math.e)


def test_a_share_of_the_readings_is_wild_and_the_rest_are_true():
    world = make(rack={"wild_pct": 5, "wild_c": -4})
    readings = [world.read_probe_c() for _ in range(4000)]
    assert set(readings) == {22, 18}
    assert readings.count(18) == pytest.approx(200, abs=45)


def test_a_receiver_is_metres_out_on_signals_but_takes_a_sentence_as_it_is():
    receiver = make(receiver_error_m=8).beacon.receiver
    receiver.tune_in((*PLACE, 0), 0)
    latitude, longitude = receiver.live(100)
    north_m = (latitude - PLACE[0]) * 111_200
    east_m = (longitude - PLACE[1]) * 111_200 * math.cos(math.radians(PLACE[0]))
    assert math.hypot(north_m, east_m) == pytest.approx(8, abs=0.05)
    receiver.take_input(PLACE, 200)
    assert receiver.live(200) == PLACE


def test_a_control_acts_late_and_a_load_at_once():
    world = make(control_delay_s=1.5)
    events = []
    world.observers.append(events.append)
    world.operate("mismatch", True)
    assert world.beacon.closed == {"mismatch"}
    assert starts(run(world, 60)) == [51.5]
    assert events[0] == Entered(1.5, "distress", "mismatch")


def test_a_receivers_crystal_moves_both_its_tuning_and_its_sample_rate():
    world = make(rack={"crystal_ppm": 50})
    radio = DIALECTS["analyzer"]["rtl-tcp"](world, "analyzer")
    radio.settings |= {1: 405_800_000, 2: 1_024_000, 3: 1}
    run(world, 51)
    parts = np.frombuffer(radio.block(50.01), np.uint8) - 127.5
    samples = parts[::2] + 1j * parts[1::2]
    assert radio.rate_hz == pytest.approx(1_024_051.2)
    peak_hz = np.abs(np.fft.fft(samples)).argmax() * radio.rate_hz / len(samples)
    assert peak_hz == pytest.approx(228_000 - 405.8 * 50, abs=10)


def test_a_neighbour_is_heard_with_its_own_id_channel_and_level(lab):
    own = lab.write("own.py", "def own(run):\n    run.switch_on()\n    run.measure('look', 90)\n")
    lab.beacon({"first_burst_s": 200, "neighbour": {"power_dbm": 31, "offset_hz": 9000, "after_s": 70}}).rack()
    lab.run(own)
    (heard,) = lab.record.events("foreign")
    assert f"another beacon, {NEIGHBOUR_ID}, +9.0 kHz away" in heard.text
    assert (lab.sent[0].power_dbm, BEACON["hex_id"] != NEIGHBOUR_ID) == (pytest.approx(31, abs=0.2), True)


@pytest.mark.parametrize(("on_the_range", "pulses"), [(True, 5), (False, 0)])
def test_interference_shows_only_on_the_range(on_the_range, pulses):
    world = make(interference={"level_dbm": -7, "every_s": 10, "length_ms": 1})
    world.range.in_use = on_the_range
    analyzer = DIALECTS["spectrum"]["keysight-x-series"](world, "spectrum")
    world.advance(60)
    trace = spectra.trace(analyzer, spectra.Sweeping(5.02, 406.028e6, 0, 100e3, 50, 1001, False, False))
    assert np.isclose(trace, -7).sum() == pulses


def test_real_manners_fill_only_the_keys_that_the_file_leaves_out():
    world = make(manners="Real", tail_ms=2, rack={"probe_lag_s": 7})
    (burst,) = run(world, 52)
    assert (burst.start_s, burst.shape.tail_ms, burst.shape.ring_pct) == (51, 2, 4)
    assert (world.rack.probe_lag_s, world.rack.crystal_ppm) == (7, 30)


def test_with_the_fault_outside_the_chamber_moves_and_the_beacon_does_not(lab):
    rack = lab.rack(faults=["outside@10+600"])
    lab.close()
    climate = rack.world.climate
    rack.world.advance(20)
    climate.running = True
    climate.aim(-10, None)
    rack.world.advance(600)
    assert (climate.air_c, climate.probe_c) == pytest.approx((-10, 22), abs=0.1)
    rack.world.advance(620)
    assert climate.probe_c == pytest.approx(-10, abs=0.1)
