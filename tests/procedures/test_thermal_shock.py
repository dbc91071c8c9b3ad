import numpy as np
import pytest
from harness import t007

import bench


@pytest.mark.slow
def test_a_healthy_beacon_passes_and_every_burst_is_measured_as_sent(lab):
    lab.beacon(edition="2024")
    assert lab.run("thermal-shock").status == 0
    report, bursts = lab.report(), lab.record.bursts
    assert report["items"]["9"] == "pass"
    assert report["verdict"] == "incomplete"
    off_s = lab.step("switch off").start_s + lab.record.starts[-1].origin
    sent = [burst for burst in lab.sent if burst.start_s + 0.6 < off_s]  # switch-off may cut one
    assert len(bursts) == len(sent) == pytest.approx(2.25 * 3600 / 50, abs=2)
    assert np.allclose(bursts["power_dbm"], [burst.power_dbm for burst in sent], atol=0.03)
    assert np.allclose(bursts["analyzer_dbm"], [burst.power_dbm for burst in sent], atol=0.01)
    assert np.allclose(bursts["f2_hz"], [burst.frequency_hz for burst in sent], rtol=0, atol=0.004)
    assert (
        np.abs(bursts["period_s"][1:] - np.diff([one.start_s for one in sent])) <= bursts["period_error_s"][1:]
    ).all()
    assert bursts["period_error_s"].max() < 0.04
    assert (bursts["f1_hz"] == bursts["counter_hz"]).all()
    assert bursts["slope_per_min"].first_valid_index() == 17
    # 30 °C at the simulated chamber's 3 °C/min, less the tolerance.
    assert report.row("9.step_s")["min"] == pytest.approx(27 + 30, abs=32)  # at 1 °C/s, read once a minute


@pytest.mark.slow
def test_one_stored_run_passes_under_2019_and_fails_under_1998(lab):
    lab.beacon({"slope_per_min": 1.5e-9}, edition="2019")
    assert lab.run("thermal-shock").status == 0
    assert lab.report()["items"]["9"] == "pass"
    old = lab.report("--edition", "1998")
    assert old.having("fail") == {"9.slope_per_min"}
    assert old.row("9.slope_per_min")["max"] == pytest.approx(1.5e-9, rel=0.03)
    assert t007("report", lab.out, "--edition", "1998").status == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "use", [{}, {"thermometer": "none"}, {"chamber": "manual", "switch": "manual", "thermometer": "none"}]
)
@pytest.mark.parametrize("transfer", [False, True])
def test_the_step_goes_up_by_slew_or_by_transfer_on_any_rack(lab, use, transfer):
    lab.rack(use)
    assert lab.run("thermal-shock", direction="up", transfer=transfer).status == 0
    report = lab.report()
    assert report["items"]["9"] == "pass"
    assert report.row("9.soak_c")["min"] == pytest.approx(20, abs=2)
    assert report.row("9.temperature_c")["max"] == pytest.approx(50, abs=1)
    assert ("transfer" in report.row("9.step_s")["comment"]) == transfer


def test_a_step_out_of_the_class_is_refused_before_the_chamber_moves(lab):
    result = lab.run("thermal-shock", soak_c=0)
    assert (result.status, lab.sim.world.climate.running) == (2, False)
    assert "-30 °C is outside the beacon's class" in result.err


def test_a_shortened_run_is_incomplete_under_the_real_edition(lab):
    assert lab.run("thermal-shock").status == 0
    report = lab.report("--edition", "2024")
    assert report["items"]["9"] == report.row("9.power_dbm")["verdict"] == "incomplete"
    assert "soak lasted" in report.row("9.conditions")["comment"]
    assert "of 2.00 h" in report.row("9.conditions")["comment"]


def test_the_soak_counts_from_when_the_temperature_is_in_tolerance(lab):
    assert lab.run("thermal-shock", soak_c=50).status == 0
    soak = lab.step("soak")
    assert soak.result.from_s > 50 - 3 - 22  # at 1 °C/s
    assert soak.end_s - soak.result.from_s >= 300


def test_a_chamber_that_never_gets_there_ends_the_run_as_incomplete(lab):
    lab.rack(faults=["stall@0"])
    result = lab.run("thermal-shock", "lifetime", soak_c=50)
    assert result.status == 3
    assert "did not reach and hold 50 °C" in result.out
    assert "Not started: lifetime" in result.out
    assert (lab.report()["items"]["9"], lab.sent) == ("incomplete", [])


@pytest.mark.slow
def test_a_repeat_adds_a_run_and_the_report_uses_the_latest_that_reached_its_end(lab):
    lab.beacon({"power_dbm": 34})
    assert lab.run("thermal-shock").status == 1
    lab.beacon().rack()
    assert lab.run("thermal-shock").status == 0
    lab.rack(faults=["alarm@30m"])
    assert lab.run("thermal-shock").status == 3
    report = lab.report()
    assert [run.state for run in bench.open_campaign(lab.out)] == ["finished", "finished", "stopped"]
    assert [run["used"] for run in report["runs"]] == [False, True, False]
    assert report["items"]["9"] == "pass"


def test_a_message_with_another_id_fails(lab):
    lab.rack()
    lab.beacon(hex_id="2DDC048006FFBFF")
    assert lab.run("thermal-shock").status == 1
    assert "the ID is 2DDC5D8002FFBFF" in lab.report().row("9.message_hex")["comment"]


def test_a_beacon_that_never_transmits_fails(lab):
    lab.rack(faults=["silence@0+10h"])
    assert lab.run("thermal-shock").status == 1
    assert lab.report().having("fail") == {"9.missed_bursts"}
