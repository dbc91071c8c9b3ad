"""Changes made of general parts, read from the samples and from the instruments. Expected values are in closed form."""

import numpy as np
import pytest
from worlds import make, phase_of, run, samples_of, starts

from bench.errors import InputError
from bench.message.decode import decode

CLEAN = {"spur_dbc": -120, "preamble_ms": 160, "power_rise_ms": 0.8, "short_term": 0, "symmetry": 0}
LEVELS = {"phase_pos_rad": 1.1, "phase_neg_rad": -1.1}
MODULATION_S = 0.1609
TRACKER = {"kind": "elt-dt", "hex_id": "1C720000003FDFF"}
SECOND = {"hex_id": "99349C3C3E790006C81EAAA"}


def changed(*changes, keys=None):
    return run(make(keys, **CLEAN | LEVELS, changes=list(changes)), 51.5)[0]


def level_db(burst, times_s):
    return 20 * np.log10(np.abs(samples_of(burst, times_s)) + 1e-9)


def zero_crossing_s(burst, near_s):
    times_s = near_s + np.arange(-600, 600) * 1e-6
    return times_s[np.abs(phase_of(burst, times_s)).argmin()]


@pytest.mark.parametrize(
    ("form", "levels_db"),
    [
        ({}, [0, -6, -6, 0]),
        ({"form": "ramp"}, [0, -1.5, -4.5, 0]),
        ({"form": "sine", "rate_hz": 10}, [0, -6, 6, 0]),
    ],
)
def test_a_part_has_its_form_within_its_stretch_and_is_nothing_outside(form, levels_db):
    burst = changed({"what": "gain", "amount": -6, "from_ms": 20, "to_ms": 120, **form})
    assert level_db(burst, [0.019, 0.045, 0.095, 0.121]) == pytest.approx(levels_db, abs=0.01)


def test_a_random_part_has_its_amount_as_its_rms_value():
    burst = changed({"what": "phase", "amount": 0.1, "form": "random", "rate_hz": 20e3})
    assert phase_of(burst, 0.01 + np.arange(14_000) * 1e-5).std() == pytest.approx(0.1, rel=0.05)


def test_parts_add_up_and_one_with_no_end_lasts_through_the_tail():
    burst = changed({"what": "gain", "amount": -2, "tail_ms": 50}, {"what": "gain", "amount": -3, "from_ms": 300})
    assert level_db(burst, [0.1, 0.4, 0.56]) == pytest.approx([-2, -5, -5], abs=0.01)


def test_a_change_of_frequency_leaves_the_phase_that_it_has_gained():
    burst = changed({"what": "frequency", "amount": 10, "from_ms": 20, "to_ms": 45})
    assert phase_of(burst, [0.02, 0.03, 0.1]) == pytest.approx([0, 0.2 * np.pi, 0.5 * np.pi], abs=0.002)


def test_a_quick_clock_brings_the_edges_and_the_switch_off_earlier():
    burst = changed({"what": "timing", "amount": 10_000})
    tenth_edge_s = (MODULATION_S + 0.0125) / 1.01
    assert zero_crossing_s(burst, tenth_edge_s) == pytest.approx(tenth_edge_s, abs=2e-6)
    assert burst.end_s - burst.start_s == pytest.approx((MODULATION_S + 0.36) / 1.01)


def test_a_skew_makes_only_the_falling_edges_late():
    burst = changed({"what": "skew", "amount": 100})
    falling_s = MODULATION_S + 0.00125
    rising_s = MODULATION_S + 0.0025
    late_s = [zero_crossing_s(burst, edge_s) - edge_s for edge_s in (falling_s, rising_s)]
    assert late_s == pytest.approx([100e-6, 0], abs=2e-6)


def test_one_edge_alone_can_be_slow():
    burst = changed({"what": "edge", "amount": 200, "from_ms": 163, "to_ms": 164})

    def edge_us(edge_s):
        return np.count_nonzero(np.abs(phase_of(burst, edge_s + np.arange(-600, 600) * 1e-6)) < 0.99)

    assert [edge_us(MODULATION_S + 0.0025 * bit) for bit in (1, 2)] == pytest.approx([290, 90], abs=2)


def test_a_change_of_deviation_scales_both_levels():
    burst = changed({"what": "deviation", "amount": 20})
    assert phase_of(burst, [MODULATION_S + 0.0006, MODULATION_S + 0.0019]) == pytest.approx([1.32, -1.32], abs=0.002)


@pytest.mark.parametrize("keys", [None, SECOND])
def test_a_tone_may_lie_before_the_burst_which_then_starts_that_much_later(keys):
    tone = {"what": "tone", "amount": -17, "offset_hz": 1000, "from_ms": -15, "to_ms": -5, "pre_burst_dbm": -90}
    burst = changed(tone, keys=keys)
    before = samples_of(burst, [-0.01, -0.00975])
    assert 20 * np.log10(np.abs(before)) == pytest.approx([-17, -17], abs=0.01)
    assert np.angle(before[1] / before[0]) == pytest.approx(np.pi / 2, abs=0.02)
    assert (burst.first_s, burst.start_s) == pytest.approx((50, 50.015))


def test_noise_has_its_level_and_may_outlast_the_burst():
    burst = changed({"what": "noise", "amount": -20, "rate_hz": 30e3, "from_ms": 500, "to_ms": 600})
    power = np.abs(samples_of(burst, 0.53 + np.arange(7000) * 1e-5)) ** 2
    assert 10 * np.log10(power.mean()) == pytest.approx(-20, abs=0.3)
    assert burst.last_s == pytest.approx(50.6)


@pytest.mark.parametrize(
    ("change", "starts_s"),
    [
        ({"what": "schedule", "amount": 7, "after_s": 60, "bursts": 1}, [50, 100, 157, 207]),
        ({"what": "count", "amount": -1, "every": 2}, [100, 200]),
        ({"what": "count", "amount": 2, "spacing_s": 5, "bursts": 1}, [50, 55, 60, 100, 150, 200]),
        ({"what": "count", "amount": -1, "only": "mismatch"}, [50, 100, 150, 200]),
    ],
)
def test_the_schedule_and_the_count_change_on_the_bursts_that_are_named(change, starts_s):
    assert starts(run(make(changes=[change]), 210)) == starts_s


def test_each_change_of_the_count_keeps_its_own_spacing():
    repeats = [{"what": "count", "amount": 1, "spacing_s": spacing_s} for spacing_s in (20, 5)]
    assert starts(run(make(changes=repeats), 90)) == [50, 55, 70]
    while_off = {"what": "count", "amount": 1, "only": "off"}
    world = make(changes=[while_off | {"spacing_s": 600}, while_off | {"spacing_s": 20, "bursts": 1, "after_s": 1500}])
    world.advance(2000)
    assert starts(world.beacon.sent) == [600, 1200, 1500, 1800]


def test_a_self_test_does_not_use_up_a_change_of_the_schedule():
    world = make(changes=[{"what": "schedule", "amount": 10, "bursts": 1}])
    world.operate("self_test", True)
    world.advance(30)
    assert starts(run(world, 120)) == [5, 80, 140]


def test_a_repeat_waits_until_the_transmitter_is_free():
    assert starts(run(make(changes=[{"what": "count", "amount": 1}] * 2), 90)) == [50, 60, 61.5]


def test_a_later_key_wins_while_the_beacon_is_off_too():
    count = {"what": "count", "amount": 1, "only": "off", "power_dbm": 30}
    for changes, power_dbm in (([count], 30), ([count, {"only": "off", "power_dbm": 33}], 33)):
        world = make(changes=changes)
        world.advance(11)
        assert [burst.power_dbm for burst in world.beacon.sent] == [power_dbm]


def test_a_change_for_the_mismatch_holds_while_that_load_is_connected():
    world = make(changes=[{"what": "count", "amount": -1, "only": "mismatch"}])
    world.operate("mismatch", True)
    world.at(120, lambda: world.operate("mismatch", False))
    assert starts(run(world, 210)) == [150, 200]


@pytest.mark.parametrize(("keys", "state"), [(None, "off"), (TRACKER, "armed")])
def test_a_beacon_can_radiate_while_it_is_not_activated_and_only_then(keys, state):
    world = make(keys, changes=[{"only": state, "what": "count", "amount": 1, "spacing_s": 30}])
    world.advance(70)
    assert starts(run(world, 60)) == [30, 60, 120]


@pytest.mark.parametrize("keys", [None, SECOND])
@pytest.mark.parametrize("sealed", [True, False])
def test_a_field_changes_with_or_without_its_bch_code(keys, sealed):
    country_bits = [31, 40] if keys else [27, 36]
    right = decode(changed({"tail_ms": 0}, keys=keys).shape.message_hex)
    sent = decode(
        changed({"what": "field", "amount": 1, "bits": country_bits, "sealed": sealed}, keys=keys).shape.message_hex
    )
    assert (sent.bits.get(*country_bits) - right.bits.get(*country_bits), sent.bch1_ok) == (1, sealed)


def test_a_position_moves_north_and_the_witness_is_told_by_how_much():
    world = make(changes=[{"what": "position", "amount": -11_112.5, "after_s": 60}])
    events = []
    world.observers.append(events.append)
    world.beacon.receiver.take_input((50, 1), 0, steady=True)
    latitudes = [decode(burst.shape.message_hex).position[0] for burst in run(world, 101)]
    assert latitudes == pytest.approx([50, 49.9])
    assert [event.position_error_m for event in events[1:]] == pytest.approx([0, 11_112.5])


@pytest.mark.parametrize("use", [{}, {"analyzer": "none"}, {"analyzer": "rtl-tcp"}], ids=["analyzer", "counter", "sdr"])
def test_every_instrument_sees_a_change(lab, use):
    own = lab.write("own.py", "def own(run):\n    run.switch_on()\n    run.measure('look', bursts=2)\n")
    parts = [
        {"what": "gain", "amount": -1.5},
        {"what": "frequency", "amount": 300},
        {"what": "deviation", "amount": -5},
    ]
    steady = {"power_dbm": 38, "frequency_offset_hz": 0, "residual": 0, "phase_pos_rad": 1.1}
    lab.beacon(steady | {"changes": [part | {"after_s": 60} for part in parts]}).rack(use)
    lab.run(own)
    before, after = (row for _, row in lab.record.bursts.iterrows())
    columns = ["meter_dbm", "message_power_dbm", "f1_hz", "f2_hz", "phase_pos_rad"]
    assert list(after[columns] - before[columns]) == pytest.approx([-1.5, -1.5, 300, 300, -0.055], abs=0.15, rel=0)
    assert after["phase_pos_rad"] == pytest.approx(1.045, abs=0.01)


@pytest.mark.parametrize("keys", [None, SECOND])
def test_a_trigger_fires_only_when_the_changed_burst_reaches_its_level(keys):
    late = changed({"what": "gain", "amount": -40, "to_ms": 30, "edge_dip_db": 1}, keys=keys)
    assert late.reaches_s(27) == pytest.approx(0.03, abs=1e-4)
    assert changed({"what": "gain", "amount": -40}, keys=keys).reaches_s(27) is None


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"what": "gain"}, "needs an amount from -120 to 15 dB"),
        ({"what": "gain", "amount": 40}, "needs an amount from -120 to 15 dB"),
        ({"what": "volume", "amount": 1}, "'gain'"),
        ({"amount": 3}, "needs the kind of part"),
        ({"what": "position", "amount": 3, "from_ms": 5}, "from_ms does not apply to a change of position"),
        ({"what": "tone", "amount": -3, "from_ms": 5, "to_ms": 5}, "to_ms must be later"),
        ({"what": "count", "amount": 0.5}, "a whole number"),
        ({"what": "count", "amount": 3, "only": "off"}, "needs amount = 1"),
        ({"what": "tone", "amount": -3, "only": "armed"}, "no burst is sent while the beacon is armed"),
        ({"what": "schedule", "amount": 3, "only": "self-test"}, "has no period"),
        ({"gain": -3}, 'write what = "gain"'),
        ({"what": "field", "amount": 1}, "needs its first and last bit"),
        ({"what": "field", "amount": 1, "bits": [140, 150]}, "the message has 144 bits"),
    ],
)
def test_a_part_that_makes_no_sense_is_refused_with_the_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        make(changes=[change])
