"""The simulated beacon's faults, read from what it sends and from what the instruments show."""

import numpy as np
import pytest
from worlds import make, run, starts

from bench.errors import InputError
from bench.message.decode import decode
from sim_instruments import spectra
from sim_instruments.dialects import DIALECTS
from sim_instruments.waveform import baseband

SHORT_ID = "ADDD02000940401"


def press(world, seconds, control="self_test"):
    world.beacon.sent.clear()
    start_s = world.now
    world.beacon.contact(control, True)
    world.advance(start_s + seconds)
    world.beacon.contact(control, False)
    world.advance(start_s + 200)
    return list(world.beacon.sent)


def message(keys=None, **simulation):
    return run(make(keys, **simulation), 51)[0].shape.message_hex


@pytest.mark.parametrize(
    ("changes", "powers"),
    [
        ([{"power_dbm": 30}], [30, 30, 30, 30]),
        ([{"after_s": 120, "power_dbm": 30}], [37, 37, 30, 30]),
        ([{"after_s": 60, "bursts": 1, "power_dbm": 30}], [37, 30, 37, 37]),
        ([{"power_dbm": 30}, {"after_s": 60, "bursts": 2, "power_dbm": 40}], [30, 40, 40, 30]),
        ([{"only": "self-test", "power_dbm": 30}], [37, 37, 37, 37]),
    ],
)
def test_a_change_holds_always_once_or_from_a_given_time(changes, powers):
    assert [burst.power_dbm for burst in run(make(changes=changes), 201)] == powers


@pytest.mark.parametrize(("only", "powers"), [("distress", [37, 37]), ("self-test", [30, 30]), ("held", [37, 30])])
@pytest.mark.parametrize("press_s", [2, 7])
def test_a_change_can_pick_the_held_self_test(only, powers, press_s):
    world = make({"self_test_press_s": press_s}, changes=[{"only": only, "power_dbm": 30}])
    assert [burst.power_dbm for seconds in (press_s, 180) for burst in press(world, seconds)] == powers


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"skip": True}, [50, 150, 200]),
        ({"extra_burst_s": 1.5}, [50, 100, 101.5, 150, 200]),
        ({"periods_s": [10]}, [50, 100, 110, 160]),
        ({"tail_ms": 46000}, [50, 100, 150, 200]),
        ({"tail_ms": 70000}, [50, 100, 171.5]),
    ],
)
def test_one_burst_can_upset_the_schedule(change, expected):
    assert starts(run(make(changes=[{"after_s": 60, "bursts": 1} | change]), 201)) == expected


def test_self_tests_come_at_activation_in_pairs_or_only_for_the_right_press():
    sent = run(make(self_test_at_activation=True), 101)
    assert (starts(sent), [decode(b.shape.message_hex).self_test for b in sent]) == ([3, 50, 100], [True, False, False])
    assert starts(press(make(self_test_bursts=2, self_test_gap_s=1.5), 2)) == [5, 6.5]
    for control in ("self_test", "gnss_self_test"):
        world = make(**{f"{control}_window_s": [5, 10]})
        assert [len(press(world, seconds, control)) for seconds in (2, 5, 7, 10, 180)] == [0, 1, 1, 1, 0]


def test_the_message_can_be_wrong_in_each_way():
    good = message()
    for bit in (1, 50, 144):
        assert (int(message(wrong_bit=bit), 16) ^ int(good, 16), len(message(wrong_bit=bit))) == (1 << 144 - bit, 36)
    assert decode(message(sent_hex_id=SHORT_ID)).hex_id == SHORT_ID
    assert message(self_test_sync=True) == "FFFED0" + good[6:]
    assert message(wrong_length=True) == good[:28]
    assert [len(message({"hex_id": SHORT_ID}, wrong_length=wrong)) for wrong in (False, True)] == [28, 36]


def test_a_changed_position_error_does_not_wait_for_a_fix():
    world = make(changes=[{"after_s": 60, "bursts": 1, "position_error_m": 11112.5}])
    world.beacon.receiver.take_input((50, 1), 0, steady=True)
    latitudes = [decode(burst.shape.message_hex).position[0] for burst in run(world, 151)]
    assert latitudes == pytest.approx([50, 50.1, 50], abs=0.001)


def test_a_changed_slope_starts_without_a_step():
    sent = run(make(changes=[{"after_s": 120, "slope_per_min": 6e-9}]), 201)
    assert np.diff([burst.frequency_hz for burst in sent]) == pytest.approx([0, 2.03, 2.03], abs=0.001)


def test_the_oscillator_follows_the_beacons_own_temperature():
    world = make(ppb_per_c=12, first_burst_s=1200)
    world.climate.outside_c = 32  # from 22 °C, for one time constant
    (burst,) = run(world, 1201)
    assert burst.frequency_hz - 406.028e6 == pytest.approx((12 - 10 / np.e) * 12 * 0.406028, abs=0.2)


@pytest.mark.parametrize(
    ("simulation", "at_s", "level_db"),
    [
        ({"droop_db": 1}, 0.261, -0.5),
        ({"message_sag_db": 2.7}, 0.15, 0),
        ({"message_sag_db": 2.7}, 0.3, -2.7),
        ({"dropout_db": 20, "dropout_ms": 2}, 0.3128, -20),
        ({"dropout_db": 20, "dropout_ms": 2}, 0.3142, 0),
        ({"edge_dip_db": 3}, 0.161774 + 0.0025, -3),
        ({"edge_dip_db": 3}, 0.161774 + 0.003, 0),
        ({"tail_ms": 46000}, 46.5, 0),
    ],
)
def test_the_envelope_has_the_set_level(simulation, at_s, level_db):
    (burst,) = run(make(**simulation), 51)
    assert 20 * np.log10(abs(baseband(burst.shape, 100e3, at_s, 1)[0])) == pytest.approx(level_db, abs=0.05)


@pytest.mark.parametrize(("simulation", "phase"), [({}, 1.13), ({"inverted": True}, -1.08), ({"unmodulated": True}, 0)])
def test_the_first_half_bit_shows_the_modulation_sense(simulation, phase):
    (burst,) = run(make(**simulation), 51)
    assert np.angle(baseband(burst.shape, 100e3, 0.1624, 1)[0]) == pytest.approx(phase, abs=0.01)


def zero_span(world, center_hz, resolution_hz, from_s):
    """A point each second for the next 100 s."""
    instrument = DIALECTS["spectrum"]["hp-8566"](world, "spectrum")
    sweep = spectra.Sweeping(from_s, center_hz, 0, resolution_hz, 100, 101, repeat=False, hold=False)
    return spectra.trace(instrument, sweep)


@pytest.mark.parametrize("resolution_hz", [100, 30e3])
@pytest.mark.parametrize(("off_s", "lit"), [(140, 47), (70, 20)])
def test_a_stuck_carrier_shows_at_zero_span_until_it_ends_or_is_switched_off(resolution_hz, off_s, lit):
    world = make(tail_ms=46000, periods_s=[200])
    run(world, off_s)
    world.beacon.contact("on", False)
    world.advance(150)
    assert (zero_span(world, 406.028e6, resolution_hz, 40.1) > 37 - 36.8 - 1).sum() == lit


@pytest.mark.parametrize(("at_s", "on"), [(90, True), (99, False)])
def test_a_stuck_carrier_shows_on_a_free_running_analyzer_and_meter(at_s, on):
    world = make(tail_ms=46000)
    analyzer = DIALECTS["analyzer"]["keysight-x-series"](world, "analyzer")
    meter = DIALECTS["power_meter"]["rs-nrp"](world, "power_meter")
    analyzer.as_new()
    meter.as_new()
    run(world, at_s)
    analyzer.handle(":INST BASIC;:FREQ:CENT 406.028E6;:CAL:AUTO OFF;:INIT")
    meter_dbm = float(meter.handle(":UNIT:POW DBM;:INIT;:FETC?")) + 33.1
    world.advance(at_s + 0.5)
    analyzer_dbm = 10 * np.log10(np.mean(np.abs(analyzer.samples(ohms=50)) ** 2) / 50) + 30 + 36.2
    assert [abs(level - 37) < 0.1 for level in (analyzer_dbm, meter_dbm)] == [on, on]


@pytest.mark.parametrize(("overlap", "breaks"), [(False, [(50, 51.5)]), (True, [])])
def test_the_homer_breaks_for_a_burst_unless_it_overlaps(overlap, breaks):
    world = make(homer_overlap=overlap)
    run(world, 60)
    assert world.beacon.homer()[2] == breaks


@pytest.mark.parametrize(
    ("simulation", "said"),
    [
        ({"changes": [{"tail_sm": 1}]}, "unknown key 'tail_sm'.*tail_ms"),
        ({"changes": [{"tail_ms": 600001}]}, "changes.0.tail_ms.*600000"),
        ({"changes": [{"seed": 1}]}, "'seed' cannot change"),
        ({"changes": [{"after_s": 1}]}, "nothing is changed"),
        ({"changes": [{"only": "hold", "skip": True}]}, "'distress', 'self-test', 'held'"),
        ({"after_s": 1}, r"belongs under \[\[simulation.changes\]\]"),
        ({"sent_hex_id": "12"}, "sent_hex_id: expected 15 hex digits"),
        ({"self_test_window_s": [10, 5]}, "the shortest and the longest"),
        ({"wrong_bit": 113}, "the message has 112 bits"),
    ],
)
def test_a_wrong_key_is_explained(simulation, said):
    with pytest.raises(InputError, match=said):
        make({"hex_id": SHORT_ID}, **simulation)
