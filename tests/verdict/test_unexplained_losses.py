"""What the rack seems to have lost may be the beacon's own doing, and what a neighbour spoils is not."""

from unittest import mock

import pytest
from harness import t007
from second_beacon import second
from tracker import tracker

from bench.inputs.surroundings import Neighbour
from bench.message.encode import encode

slow = pytest.mark.slow
COUNTER = {"analyzer": "none"}
SDR = {"analyzer": "rtl-tcp", "counter": "none"}
ONCE = {"after_s": 1200, "bursts": 1}
AT_AMBIENT = {"temperatures": "ambient", "self_test": False, "spurious": "skip"}


def tone(dbc, from_ms, to_ms):
    return {"what": "tone", "amount": dbc, "from_ms": from_ms, "to_ms": to_ms}


def field(first, last, amount):
    return {"what": "field", "bits": [first, last], "amount": amount}


def findings(lab):
    return [finding["id"].partition("-")[2] for finding in lab.report()["findings"]]


@pytest.mark.parametrize("use", [{}, pytest.param(COUNTER, marks=slow)])
def test_a_pulse_that_triggers_the_capture_too_early_is_the_beacons(lab, use):
    lab.beacon({"changes": [tone(0, -100, -90) | ONCE]}).rack(use | {"power_meter": "none"})
    assert (lab.run("thermal-shock").status, findings(lab)) == (3, ["anomaly-before"])


def test_a_legal_spur_does_not_make_a_leak_the_racks_noise(lab):
    lab.beacon({"spur_dbc": -24, "spur_offset_hz": 5000, "changes": [tone(-30, -100, 600) | ONCE]})
    lab.run("thermal-shock")
    assert "pre_burst_dbm: 1 burst," in lab.report().row("9.other_limits", verdict="fail")["comment"]


def test_the_meters_reading_counts_although_the_analyzer_lost_the_burst(lab):
    lab.beacon({"changes": [{"power_dbm": 31, "after_s": 1160, "bursts": 1}]}).rack(
        faults=["overload:analyzer@1520+70"]
    )
    lab.run("thermal-shock")
    assert (lab.report().row("9.power_dbm")["verdict"], findings(lab)) == ("incomplete", ["instruments-power-dbm"])


@slow
def test_a_receiver_hears_a_stub_of_ten_milliseconds(lab):
    lab.beacon({"changes": [tone(0, 620, 630) | ONCE]}).rack(SDR)
    assert lab.run("thermal-shock").status == 1


def with_a_neighbour_near(world, number, ahead_s, power_dbm):
    """The neighbour starts so long before the beacon's burst of that number."""
    plan, count = world.beacon._after, []

    def after(delay_s, send):
        count.append(delay_s)
        if len(count) == number:
            neighbour = Neighbour(power_dbm=power_dbm, offset_hz=9000)
            world.at(world.now + delay_s - ahead_s, lambda: world.neighbour._send(neighbour, 1))
        plan(delay_s, send)

    world.beacon._after = after


@pytest.mark.parametrize(
    ("use", "ahead_s", "power_dbm"),
    [
        ({}, 0.53, 33),
        (COUNTER, 0.3, 10),
        *(pytest.param(*case, marks=slow) for case in ((COUNTER, 0.3, 33), (COUNTER, -0.1, 20), (SDR, -0.2, 25))),
    ],
)
def test_a_neighbour_that_runs_into_a_burst_is_a_finding_and_no_failure(lab, use, ahead_s, power_dbm):
    with_a_neighbour_near(lab.rack(use).world, 25, ahead_s, power_dbm)
    lab.run("thermal-shock")
    assert (lab.report().having("fail"), findings(lab)) == (set(), ["anomaly-overlap"])


@slow
@pytest.mark.parametrize(("ahead_s", "power_dbm"), [(0.3, 5), (-0.3, 30), (-0.8, 20)])
def test_also_into_a_spread_one(lab, ahead_s, power_dbm):
    with_a_neighbour_near(second(lab).rack().world, 12, ahead_s, power_dbm)
    lab.run("thermal-shock")
    assert (lab.report().having("fail"), findings(lab)) == (set(), ["anomaly-overlap"])


@slow
def test_a_neighbour_in_the_soak_is_foreign_to_a_receiver_with_no_scale(lab):
    lab.beacon({"neighbour": {"power_dbm": 20, "offset_hz": 9000, "after_s": 100}}).rack(SDR)
    assert (lab.run("thermal-shock").status, lab.report()["runs"][0]["due_bursts"]["foreign"]) == (0, 1)


@slow
def test_a_crystals_error_puts_no_spread_burst_out_of_the_band(lab):
    second(lab, {"rack": {"crystal_ppm": 60}}).rack(SDR)
    lab.run("thermal-shock")
    assert (lab.report().having("fail"), lab.record.bursts["out_of_band_pct"].max() < 1) == (set(), True)


@slow
@pytest.mark.parametrize("ppm", [-50, 50])
@pytest.mark.parametrize("spurious", ["iq", "swept"])
def test_and_hides_no_spur(lab, ppm, spurious):
    """The mask is at −35 dBc there. The skirt of the modulation adds to the spur, by up to 2 dB."""
    lab.beacon({"rack": {"crystal_ppm": ppm}, "spur_dbc": -25, "spur_offset_hz": -20_000}).rack(SDR)
    lab.edition(settings={"warm_up_s": {"value": 100}, "soak_s": {"value": 10}})
    lab.run("constant-temperature", **AT_AMBIENT | {"vswr": False, "spurious": spurious})
    assert -12 < lab.report().row("6.margin_db", condition="ambient")["min"] < -9


def test_periods_that_stop_being_random_do_not_pass(lab):
    lab.beacon({"changes": [{"after_s": 900, "periods_s": [50]}]}).run("thermal-shock")
    assert (lab.report()["items"]["9"], findings(lab)) == ("incomplete", ["periods"])


@slow
def test_nor_do_they_into_the_mismatch(lab):
    lab.beacon({"changes": [{"only": "mismatch", "periods_s": [50]}]}).run("constant-temperature", **AT_AMBIENT)
    assert lab.report().row("7.other_limits")["verdict"] == "incomplete"


@slow
@pytest.mark.parametrize(
    ("family", "changes", "said"),
    [
        (None, [field(65, 74, -400)], "only a part of its position"),
        (None, [field(112, 112, 1)], "its homer bit"),
        pytest.param(None, [field(118, 122, 1)], "only a part of its position", marks=slow),
        pytest.param(second, [field(199, 200, 2)], "yet tells of a fix", marks=slow),
        pytest.param(tracker, [field(109, 112, 3) | {"only": "distress"}], "yet tells of a fix", marks=slow),
    ],
)
def test_a_message_that_is_at_odds_with_itself_is_a_finding(lab, family, changes, said):
    (family or type(lab).beacon)(lab, {"changes": changes}).run("thermal-shock")
    (finding,) = lab.report()["findings"]
    assert said in finding["text"]


def test_a_beacon_with_no_homer_says_so_in_its_message():
    (decoded,) = t007("decode", "--json", encode("2DDC5D8002FFBFF", homer=False)).json
    assert (decoded["homer"], decoded["valid"]) == (False, True)


@slow
@pytest.mark.parametrize(
    "other",
    [
        {"interference": {"level_dbm": -7, "every_s": 5, "length_ms": 100}},
        {"neighbour": {"power_dbm": 37, "offset_hz": 9000, "after_s": 10, "bursts": 999}},
    ],
)
def test_no_other_signal_passes_a_dead_beacon_on_the_range(lab, other):
    lab.beacon({"changes": [{"what": "gain", "amount": -100}]} | other, antenna={"polarisation": "rhcp"})
    assert (lab.run("antenna").status, {row for row in lab.report().having("pass") if row[:3] == "15."}) == (3, set())


@slow
@pytest.mark.parametrize("instead", ["an old position", "the default"])
def test_only_a_new_position_is_an_update(lab, instead):
    lab.edition(settings={"early_updates_s": {"value": 1500}, "defaults_s": {"value": 200}})
    receiver = lab.rack().world.beacon.receiver
    usual, fixes = receiver.position, []

    def to_and_fro(now, resolution):
        position = usual(now, resolution)
        if position is None or not 1500 < now - receiver._on_s < 4300:
            return position
        if position not in fixes:
            fixes.append(position)
        return [fixes[0], {"the default": None}.get(instead, fixes[:2][-1])][(len(fixes) - 1) % 2]

    with mock.patch.object(receiver, "position", to_and_fro):
        lab.run("navigation")
    assert lab.report().having("fail") & {"17.early_update_s", "17.late_update_s"}
