"""Shock, gradient and lifetime of an ELT(DT), and the racks that can keep up with it."""

import pytest
from harness import t007
from tracker import PLAIN, failing, tracker

from sim_instruments.pace import Pace

slow = pytest.mark.slow
NARROW = {"2": {"tmin_c": 10, "tmax_c": 20}}


def test_the_shock_is_50_degrees_and_judged_from_the_first_burst(lab):
    tracker(lab, {"changes": [{"bursts": 1, "power_dbm": 35.5}]}).run("thermal-shock")
    report = lab.report()
    assert report.row("9.soak_c")["max"] - report.row("9.temperature_c")["min"] == pytest.approx(50, abs=1)
    assert (failing(lab), report.row("9.conditions")["verdict"]) == ({"9.power_dbm"}, "pass")


@pytest.mark.slow
def test_the_gradient_is_run_as_two_halves_at_33_degrees_an_hour(lab):
    assert tracker(lab, classes=NARROW).run("gradient").status == 0
    report = lab.report()
    assert ([run["procedure"] for run in report["runs"]], report["items"]["11"]) == (["gradient"] * 2, "pass")
    assert [row["min"] for row in report.rows("11.ramp_c_per_h")] == pytest.approx([33, 33], abs=1)


def test_a_chamber_that_cannot_ramp_so_fast_is_refused(lab):
    tracker(lab).rack()
    lab.edit_rack("slew_c_per_min = 60.0", "slew_c_per_min = 0.5")
    for result in (lab.check(), lab.run("gradient")):
        assert (result.status, "needs 33 °C/h" in result.out + result.err) == (3, True)


@pytest.mark.parametrize(
    ("kind", "hours"), [("stand-alone", 370 / 60), ("crash-survivable", 24), ("combined", 30 + 1 / 6)]
)
def test_each_kind_has_its_own_lifetime(lab, kind, hours):
    tracker(lab, elt_dt=kind, edition="2024")
    t007("declare", "--beacon", lab.beacon_file, "--out", lab.out)
    assert lab.report().row("10.duration_h")["limit"]["min"] == pytest.approx(hours, abs=0.001)


@slow
@pytest.mark.parametrize(
    "kind", ["crash-survivable", pytest.param("combined", marks=slow), pytest.param("stand-alone", marks=slow)]
)
def test_a_healthy_one_lasts_through_its_crash(lab, kind):
    assert tracker(lab, elt_dt=kind, homer=True).run("lifetime", margin_h=0).status == 0
    assert {row["id"] for row in lab.report()["rows"] if row["id"][:3] == "10." and row["verdict"] != "pass"} == {
        "10.aircraft_power"  # which is declared
    }


@slow
@pytest.mark.parametrize(
    ("kind", "failed"), [("combined", set()), ("crash-survivable", {"10.power_dbm", "10.duration_h"})]
)
def test_only_a_combined_unit_may_be_weaker_after_it(lab, kind, failed):
    tracker(lab, {"changes": [{"only": "crash", "power_dbm": 35.5}]}, elt_dt=kind).run("lifetime", margin_h=0)
    assert failing(lab) == failed


@slow
def test_a_combined_unit_keeps_the_medium_term_rows_and_is_shocked_in_both_roles(lab):
    tracker(lab, {"slope_per_min": 2.2e-9}, elt_dt="combined")
    assert lab.run("thermal-shock", role="elt-dt").status == 0
    assert lab.report()["items"]["9"] == "incomplete"
    lab.run("thermal-shock", role="elt")
    lab.run("constant-temperature", **PLAIN)
    assert failing(lab) == {"5.slope_per_min", "9.slope_per_min as ELT"}


@slow
def test_a_healthy_combined_unit_passes_them(lab):
    assert tracker(lab, elt_dt="combined").run("thermal-shock", "constant-temperature", **PLAIN).status == 0
    assert lab.report()["items"]["9"] == "pass"
    assert lab.report().row("5.residual", condition="ambient")["verdict"] == "pass"


@pytest.mark.parametrize(
    "use",
    [
        {"analyzer": "none"},
        pytest.param({"analyzer": "rs-fsv", "power_meter": "hp-437b"}, marks=slow),
        pytest.param({"analyzer": "rtl-tcp"}, marks=slow),
    ],
)
def test_each_burst_source_keeps_up_with_five_seconds(lab, use):
    own = lab.write("own.py", "def own(run):\n    run.switch_on()\n    run.measure('look', 140)\n")
    tracker(lab, operator_designator="ABC").rack(use)
    assert (lab.check("--live").status, lab.run(own).status) == (0, 0)
    assert (list(lab.record.bursts["schedule_number"]), lab.record.gaps) == (list(range(1, 28)), [])


def test_or_the_check_says_that_it_cannot(lab):
    tracker(lab).rack(pace=Pace((2, 15), 4))
    result = lab.check()
    assert (result.status, "no time for the next burst" in result.out) == (3, True)


@slow
def test_a_whole_stand_alone_campaign_passes(lab):
    lab.beacon(
        kind="elt-dt", hex_id="1C720000003FDFF", lifetime_h=6.17, edition="2024", antenna={"polarisation": "linear"}
    )
    assert lab.run("remaining", margin_h=0).status == 0
    lab.import_("ageing", lab.write("ageing.csv", "day,offset_hz\n0,0\n5,3\n10,5\n20,7\n30,8\n"))
    report = lab.report()
    assert {item: verdict for item, verdict in report["items"].items() if verdict != "pass"} == {"18": "n/a"}
    assert t007("report", lab.out, "--out", lab.folder / "report.pdf").status == 0
