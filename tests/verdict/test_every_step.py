"""All that was recorded is judged, in whatever step it was recorded."""

import pytest
from second_beacon import second
from tracker import PLAIN, failing, tracker

SPUR = {"what": "tone", "amount": -22, "offset_hz": 10e3}


@pytest.mark.slow
@pytest.mark.parametrize("change", [SPUR, {"preamble_ms": 153}, {"short_term": 6.9e-9}, {"power_rise_ms": 8}])
def test_into_the_mismatch_every_limit_holds(lab, change):
    lab.beacon({"changes": [change | {"only": "mismatch"}]})
    lab.run("constant-temperature", **PLAIN | {"vswr": True})
    assert failing(lab) == {"7.other_limits"}


def test_but_for_that_on_the_power(lab):
    lab.beacon({"changes": [{"what": "gain", "amount": -5, "only": "mismatch"}]})
    assert lab.run("constant-temperature", **PLAIN | {"vswr": True}).status == 0


@pytest.mark.slow
@pytest.mark.parametrize("change", [{"power_dbm": 33}, {"frequency_offset_hz": 1500}, {"phase_pos_rad": 1.3}, SPUR])
def test_a_self_test_keeps_the_limits_of_the_signal(lab, change):
    lab.beacon({"changes": [change | {"only": "self-test"}]})
    lab.run("constant-temperature", **PLAIN | {"self_test": True})
    assert failing(lab) == {"8.other_limits"}


def test_so_does_one_in_the_coding_test(lab):
    lab.beacon({"changes": [{"power_dbm": 33, "only": "self-test"}]}).run("coding")
    assert failing(lab) == {"16.other_limits"}


def test_a_self_test_that_a_timer_cuts_passes(lab):
    lab.beacon({"changes": [{"what": "gain", "amount": -100, "from_ms": 443, "only": "self-test"}]})
    assert lab.run("constant-temperature", **PLAIN | {"self_test": True}).status == 0


@pytest.mark.parametrize(("hours", "verdict"), [(1.1, "fail"), (0.5, "incomplete")])
def test_periods_that_are_not_random_fail_a_long_run_unless_chance_can_explain_them(lab, hours, verdict):
    lab.edition(limits={"duration_h": {"min": hours}})
    lab.beacon({"periods_s": [49.5, 50.5]}, lifetime_h=hours).run("lifetime", margin_h=0)
    assert lab.report().row("10.other_limits")["verdict"] == verdict


@pytest.mark.slow
@pytest.mark.parametrize(
    "change", [{"power_dbm": 33}, {"what": "count", "amount": -1, "bursts": 1}, {"what": "schedule", "amount": 2}]
)
@pytest.mark.parametrize(
    ("procedure", "options", "row"),
    [("lifetime", {"margin_h": 0}, "10.other_limits"), ("constant-temperature", PLAIN, "1.other_limits")],
)
def test_the_cancellation_after_each_run_is_judged(lab, change, procedure, options, row):
    tracker(lab, {"changes": [change | {"only": "cancellation"}]}).run(procedure, **options)
    assert failing(lab) == {row}


def test_a_position_that_was_never_given_fails_the_coding_test(lab):
    lab.beacon({"changes": [{"what": "position", "amount": 50e3, "only": "distress"}]}).rack({"gnss": "nmea"})
    lab.run("coding")
    assert "km from any that was given" in lab.report().row("16.other_limits", verdict="fail")["comment"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bits", "amount", "verdict"),
    [([159, 164], 63, "fail"), ([41, 41], 1, "incomplete"), ([194, 195], 1, "incomplete")],
)
def test_a_field_whose_truth_the_bench_knows_must_have_it(lab, bits, amount, verdict):
    second(lab, {"changes": [{"what": "field", "bits": bits, "amount": amount, "sealed": True}]}).run("thermal-shock")
    assert lab.report().row("9.other_limits")["verdict"] == verdict


@pytest.mark.parametrize(
    "simulation",
    [
        {"changes": [{"self_test_sync": True, "only": "distress", "after_s": 60}]},
        {"self_test_at_activation": True, "changes": [{"only": "self-test", "bursts": 1, "power_dbm": 30}]},
    ],
)
def test_a_test_that_recodes_the_beacon_still_checks_the_kind_of_each_burst(lab, simulation):
    lab.beacon(simulation, hex_id="193BFCE031BFDFF").run("return-link")
    assert "18.other_limits" in lab.report().having("fail")


def test_a_silence_that_begins_in_the_warm_up_does_not_hide_the_bursts_after_it(lab):
    lab.beacon({"changes": [{"skip": True, "after_s": 830, "bursts": 4}]}).run("thermal-shock")
    assert "9.missed_bursts" in lab.report().having("fail")
