import tomllib

import pytest
from harness import PUBLISHED

from bench.analysis.battery import predischarge
from sim_instruments.pace import AT_ONCE

PACK = tomllib.loads((PUBLISHED / "plb410.toml").read_text(encoding="utf-8"))["battery"]
SMALL = PACK | {"discharge_ma": 384.1}  # 0.367 h


def test_the_plb410_gives_the_laboratorys_pre_discharge_figures(lab):
    found = predischarge(PACK, 1.65)
    figures = (
        found.self_discharge_ah,
        found.self_tests_mah,
        found.gnss_self_tests_mah,
        found.standby_mah,
        found.total_ah,
    )
    assert figures == pytest.approx((0.0819, 16.97, 16.96, 0.1314, 0.1411), rel=6e-4)
    assert lab.import_("currents", PUBLISHED / "plb410-currents.csv", beacon=PUBLISHED / "plb410.toml").status == 0
    row = lab.report().row("10.predischarge_h")
    assert (row["min"], row["verdict"]) == (pytest.approx(3.67, abs=0.005), "incomplete")


@pytest.mark.slow
@pytest.mark.parametrize(("hours", "verdict"), [(None, "incomplete"), (3.6, "incomplete"), (3.75, "pass")])
def test_item_10_does_not_pass_with_less_pre_discharge_than_required(lab, hours, verdict):
    lab.beacon(battery=PACK | ({"discharged_h": hours} if hours else {}))
    assert lab.run("lifetime", margin_h=0).status == 0
    assert lab.report()["items"]["10"] == verdict


def test_a_discharge_queued_behind_a_cold_run_waits_for_ambient(lab):
    lab.beacon(battery=SMALL).rack(pace=AT_ONCE).ports["analyzer"].instrument.aligning_s = 0
    assert lab.run("thermal-shock", "battery-discharge").status == 0
    assert lab.record.temperatures["temperature_c"].iloc[0] < -5
    assert lab.record.bursts["temperature_c"].between(17, 23).all()


@pytest.mark.slow
def test_a_discharge_counts_for_the_lifetime_run_after_it_and_for_no_other(lab):
    lab.beacon(battery=SMALL)
    assert lab.run("battery-discharge", "lifetime", margin_h=0).status == 0
    report = lab.report()
    assert (report["items"]["10"], report.row("10.predischarge_actual_h")["min"]) == (
        "pass",
        pytest.approx(0.367, abs=0.002),
    )
    assert not any(taken.step.kind == "ask" for taken in lab.record.steps)
    lab.run("lifetime", margin_h=0)
    assert lab.report()["items"]["10"] == "incomplete"


def test_currents_are_streamed_beyond_the_meters_memory_and_through_a_fault(lab):
    lab.rack(faults=["garbage:ammeter@20m"])
    assert lab.run("battery-current").status == 0
    modes = {one.step.mode: vars(one.result) for one in lab.record.steps if hasattr(one.step, "mode")}
    # The simulated beacon draws 22.3 mA, and 1545 mA more for 0.52 s in 50.
    assert modes["operating, next 15 min"]["average_ma"] == pytest.approx(22.3 + 1545 * 0.522 / 50, abs=1)
    assert (modes["operating, next 15 min"]["peak_ma"], modes["standby"]["average_ma"]) == pytest.approx((1567.3, 3e-6))
    assert (modes["self-test"]["interval_s"], modes["self-test"]["average_ma"]) == pytest.approx(
        (14, 15 + 1545 * 0.522 / 14), rel=0.02
    )
    assert len(lab.record.events("repeat")) == 1


def test_battery_current_needs_an_ammeter_and_says_so_at_once(lab):
    lab.rack({"ammeter": "none"})
    assert "needs [instruments.ammeter]" in lab.run("battery-current").err


@pytest.mark.slow
@pytest.mark.parametrize(
    "use",
    [
        {},
        {"spectrum": "agilent-esa"},
        {"spectrum": "hp-8566"},
        {"spectrum": "none"},
        {"spectrum": "none", "analyzer": "rs-fsv"},
    ],
)
def test_the_homer_is_measured_at_start_and_end_and_costs_no_gap(lab, use):
    lab.rack(use)
    assert lab.run("lifetime", margin_h=0).status == 0
    report = lab.report()
    assert (report["items"]["10"], report["gaps"]) == ("pass", [])
    for variant in ("start", "end"):
        found = [report.row(f"10.homer_{name}", variant=variant)["min"] for name in ("mhz", "power_dbm", "duty_pct")]
        assert found == [pytest.approx(121.5012, abs=4e-4), pytest.approx(16.8, abs=0.3), pytest.approx(97, abs=0.4)]
    lost = len(lab.sent) - lab.record.burst_count
    assert 4 <= lost <= 6 if use.get("spectrum") == "none" else lost == 0


@pytest.mark.slow
def test_a_homer_that_dies_early_keeps_item_10_from_passing(lab):
    lab.beacon({"homer_life_h": 0.5})
    lab.run("lifetime", margin_h=0)
    assert lab.report().row("10.homer_h")["verdict"] == lab.report()["items"]["10"] == "incomplete"
