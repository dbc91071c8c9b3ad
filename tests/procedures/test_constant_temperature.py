from itertools import islice
from random import Random

import openpyxl
import pytest
from harness import PUBLISHED, t007

from sim_instruments.beacon import _even_periods
from sim_instruments.pace import AT_ONCE

AMBIENT = {"temperatures": "ambient"}
BARE = AMBIENT | {"spurious": "skip", "vswr": False, "self_test": False}


@pytest.mark.slow
def test_a_healthy_beacon_passes_items_1_to_8_at_three_temperatures(lab):
    assert lab.run("constant-temperature").status == 0
    report = lab.report()
    assert {report["items"][str(item)] for item in (*range(1, 9), 13)} == {"pass"}
    assert [row["condition"] for row in report.rows("1.power_dbm")] == ["tmin", "ambient", "tmax"]
    assert report.row("13.continuous_transmission")["declared"]
    assert lab.record.events("missed") == lab.record.gaps == []


def test_the_rlb33s_published_values_come_back_in_table_c2(lab):

    values = {
        "power_dbm": 38.3,
        "power_rise_ms": 0.75,
        "short_term": 8.7e-11,
        "residual": 8.9e-11,
        "bit_rate_bps": 398.85,
    }
    values |= {
        "preamble_ms": 160.93,
        "phase_pos_rad": 1.13,
        "phase_neg_rad": -1.08,
        "mod_rise_us": 90,
        "mod_fall_us": 90,
    }
    lab.beacon(values | {"frequency_offset_hz": 214, "slope_per_min": -7.9e-11}, frequency_mhz=406.025, edition="1998")
    assert lab.run("constant-temperature", **BARE).status == 0
    t007("report", lab.out)
    rows = list(openpyxl.load_workbook(lab.out / "report.xlsx")["Table C2"].iter_rows(values_only=True))
    ambient = {row[1]: row[5] for row in reversed(rows)}
    for label, expected, allowed in [
        ("Transmitter power output", 38.3, 0.05),
        ("Power rise time", 0.75, 0.01),
        ("Power 1 ms before the burst", -22, 1.5),
        ("Nominal value", 406.025214, 1e-6),
        ("Short-term stability", 8.7e-11, 3e-12),
        ("Medium-term stability: slope", -7.9e-11, 3e-12),
        ("Medium-term stability: residual", 8.9e-11, 3e-12),
        ("Bit rate, lowest", 398.85, 0.01),
        ("CW preamble, longest", 160.93, 0.02),
        ("Total transmission time", 522.05, 0.15),
        ("Phase deviation, positive", 1.13, 0.004),
        ("Phase deviation, negative", -1.08, 0.004),
        ("Rise time", 90, 2.5),
        ("Fall time", 90, 2.5),
    ]:
        assert ambient[label] == pytest.approx(expected, abs=allowed), label


def test_any_18_periods_of_the_healthy_beacon_meet_both_windows_for_any_seed():
    for seed in range(500):
        periods = list(islice(_even_periods(Random(seed)), 40))
        for first in range(22):
            chosen = periods[first : first + 18]
            assert 47.6 <= min(chosen) <= 47.95 and 52.05 <= max(chosen) <= 52.4 and 49 < sum(chosen) / 18 < 51


def test_a_set_that_misses_only_a_window_is_repeated_and_all_sets_are_reported(lab):
    lab.beacon({"periods_s": [49, 51] * 20 + [47.7, 52.3] + [49, 51] * 20})
    lab.rack(pace=AT_ONCE)
    assert lab.run("constant-temperature", **BARE).status == 0
    row = lab.report().row("3.period_shortest_s", condition="ambient")
    assert (row["verdict"], row["comment"]) == ("pass", "sets: 49.00–51.00, 47.70–52.30")


def test_a_quick_check_needs_no_chamber_and_is_no_type_approval(lab):
    lab.rack({"chamber": "none", "thermometer": "none"})
    assert lab.run("constant-temperature", quick=True, **BARE).status == 0
    report = lab.report()
    assert report.row("1.power_dbm", condition="ambient")["min"] == pytest.approx(38.3, abs=0.1)
    assert report.having("pass") == set()
    assert "not a type-approval result" in report.row("1.conditions", condition="ambient")["comment"]


@pytest.mark.parametrize(
    ("driver", "simulation"), [("keysight-x-series", {}), ("hp-8566", {"spur_dbc": -33, "spur_offset_hz": -15300})]
)
@pytest.mark.slow
def test_the_two_spurious_methods_agree_within_1_db(lab, driver, simulation):
    margins = []
    for method in ("iq", "swept"):
        lab.beacon(simulation).rack({"spectrum": driver})
        lab.run("constant-temperature", **BARE | {"spurious": method})
        margins.append(lab.report().row("6.margin_db", condition="ambient"))
    assert margins[0]["min"] == pytest.approx(margins[1]["min"], abs=1)
    assert {row["verdict"] for row in margins} == {"fail" if simulation else "pass"}


def test_captures_too_narrow_for_the_band_do_not_pass_item_6(lab):
    lab.rack()
    lab.edit_rack("loss_db = 36.2", "loss_db = 36.2\nsample_rate_hz = 100e3")
    lab.run("constant-temperature", **BARE | {"spurious": "iq"})
    assert lab.report().row("6.margin_db", condition="ambient")["verdict"] == "incomplete"


@pytest.mark.parametrize("switch", ["keysight-34970a", "manual"])
def test_loads_change_only_with_the_beacon_off_and_self_tests_work_by_prompt_too(lab, switch):
    beacon, changes = lab.rack({"switch": switch}).world.beacon, []
    contact = beacon.contact
    beacon.contact = lambda name, closed: (changes.append((name, closed, beacon.on_s)), contact(name, closed))
    assert lab.run("constant-temperature", spurious="skip", **AMBIENT).status == 0
    loads = [(name, on_s) for name, closed, on_s in changes if closed and name in ("open", "short", "mismatch")]
    assert loads == [("open", None), ("short", None), ("mismatch", None)]
    rows = [row for row in lab.report()["rows"] if row["id"][0] in "378" and row["condition"] == "ambient"]
    assert {row["verdict"] for row in rows} == {"pass", "n/a"}


@pytest.mark.slow
@pytest.mark.parametrize("bursts", [0, 2])
def test_a_self_test_of_other_than_one_burst_fails(lab, bursts):
    lab.beacon({"self_test_bursts": bursts})
    assert lab.run("constant-temperature", **BARE | {"self_test": True}).status == 1
    assert lab.report().having("fail") == {"8.bursts", "8.held_bursts"}


def test_the_thermometer_at_the_beacon_decides_the_soak(lab):
    lab.rack({"chamber": "manual"})
    lab.sim.world.climate.outside_c = 28  # the beacon is not where the chamber's air is
    assert "did not reach and hold 20 °C (last: 28.2 °C)" in lab.run("constant-temperature", **BARE).out


def test_declared_rows_come_from_the_beacon_file_too_and_may_follow_the_runs(lab):
    lab.beacon(declared={"continuous_transmission": False, "self_test_indicators": False})
    lab.import_("lifetime", PUBLISHED / "rlb33-lifetime.csv")
    assert (lab.report()["items"]["13"], lab.report()["items"]["8"]) == ("incomplete", "fail")
    lab.beacon(declared={"continuous_transmission": True})
    assert t007("declare", "--beacon", lab.beacon_file, "--out", lab.out).status == 0
    assert lab.report()["items"]["13"] == "pass"
