"""Beacons and chambers as they come: bad in ways that look harmless, and healthy in ways that look bad."""

import shutil

import numpy as np
import pytest
from harness import PUBLISHED, ROOT, t007
from records import doctored, run

from bench.drivers.analyzer.keysight_x_series import XSeries
from sim_instruments.pace import ORDINARY

SELF_TESTS = {"temperatures": "ambient", "vswr": False, "spurious": "skip"}


def ambient(report, row_id):
    return report.row(row_id, condition="ambient")


@pytest.mark.slow
@pytest.mark.parametrize(("tail_s", "verdict"), [(46, "fail"), (44, "pass"), (500, "fail")])
def test_a_carrier_that_stays_on_is_followed_to_45_s_whatever_was_declared(lab, tail_s, verdict):
    stuck = {"changes": [{"after_s": 1000, "bursts": 1, "tail_ms": tail_s * 1000}]}
    lab.beacon(stuck, declared={"continuous_transmission": True})
    assert lab.run("thermal-shock").status == 1
    report = lab.report()
    assert (report["items"]["13"], report.row("9.other_limits")["verdict"]) == (verdict, "fail")
    assert report.row("13.carrier_s")["max"] == pytest.approx(min(tail_s + 0.52, 45.6), abs=0.6)


def test_a_held_self_test_that_stays_on_fails_items_8_and_13(lab):
    lab.beacon({"changes": [{"only": "held", "tail_ms": 46000}]})
    assert lab.run("constant-temperature", **SELF_TESTS).status == 1
    assert {"8.duration_ms", "13.carrier_s"} <= lab.report().having("fail")


def test_a_breach_of_another_limit_is_told_at_once_and_the_lifetime_goes_on(lab):
    lab.beacon({"changes": [{"after_s": 600, "bursts": 3, "symmetry": 0.08}]})
    assert lab.run("lifetime", margin_h=0).status == 1
    report, (told,) = lab.report(), lab.record.events("breach")
    first = lab.record.bursts.query("symmetry > 0.05").iloc[0]
    assert told.run_s - first["run_s"] < 1 + ORDINARY.handover_s
    assert (report.having("fail"), report.row("10.duration_h")["verdict"]) == ({"10.other_limits"}, "pass")
    assert report.row("10.other_limits")["comment"].startswith(f"symmetry: 3 bursts, first burst {first['burst']}")
    omitting = lab.write("own.toml", 'extends = "short.toml"\nomit = ["10.other_limits"]')
    assert lab.report("--edition", omitting).having("fail") == set()


def test_a_first_burst_that_comes_early_fails_a_long_run(lab):
    lab.beacon({"first_burst_s": 30})
    assert lab.run("thermal-shock").status == 1
    assert "first_burst_s" in lab.report().row("9.other_limits")["comment"]
    assert lab.record.events("breach")[0].run_s < lab.step("switch on").start_s + 35


def test_a_breach_that_another_procedure_sees_fails_its_item(lab):
    lab.beacon({"bit_rate_bps": 390})
    assert lab.run("coding").status == 1
    assert lab.report().having("fail") == {"16.other_limits"}


@pytest.mark.slow
@pytest.mark.parametrize("use", [{"spectrum": "none"}, {"spectrum": "agilent-esa"}])
@pytest.mark.parametrize("overlap", [False, True])
def test_the_homer_must_break_for_each_burst(lab, use, overlap):
    lab.beacon({"homer_overlap": overlap}).rack(use)
    assert lab.run("lifetime", margin_h=0).status == overlap
    assert lab.step("homer at start").result.overlaps is overlap


@pytest.mark.slow
@pytest.mark.parametrize("use", [{"spectrum": "none"}, {"spectrum": "agilent-esa"}])
@pytest.mark.parametrize(("bursts", "verdict"), [(1, "pass"), (2, "fail")])
def test_a_second_self_test_burst_is_counted_though_the_analyzer_is_busy(lab, use, bursts, verdict):
    lab.beacon({"self_test_bursts": bursts, "self_test_gap_s": 1.5}).rack(use)
    lab.run("constant-temperature", **SELF_TESTS)
    report = lab.report()
    for row in (ambient(report, "8.bursts"), ambient(report, "8.held_bursts")):
        assert (row["verdict"], row["max"]) == (verdict, bursts)
    assert report["runs"][0]["blind_s"] == pytest.approx(2 * len(lab.record.bursts), rel=0.15)


def test_with_nothing_to_cover_the_blind_time_the_count_is_incomplete(lab, monkeypatch):
    monkeypatch.setattr(XSeries, "roles", ("analyzer",))
    lab.rack({"spectrum": "none"})
    lab.run("constant-temperature", **SELF_TESTS)
    assert ambient(lab.report(), "8.bursts")["verdict"] == "incomplete"


@pytest.mark.parametrize("use", [{}, {"switch": "manual"}])
def test_the_press_times_are_the_beacon_files(lab, use):
    windows = {"self_test_window_s": [5, 10], "gnss_self_test_window_s": [12, 20]}
    lab.beacon(windows, gnss_self_test=True, self_test_press_s=7, gnss_self_test_press_s=15).rack(use)
    assert lab.run("constant-temperature", **SELF_TESTS).status == 0
    verdicts = {
        row["verdict"] for row in lab.report()["rows"] if row["id"][:2] == "8." and row["condition"] == "ambient"
    }
    assert verdicts == {"pass"}


@pytest.mark.slow
@pytest.mark.parametrize("procedure", ["constant-temperature", "lifetime", "coding"])
def test_a_self_test_at_activation_is_noted_and_fails_nothing(lab, procedure):
    options = {"constant-temperature": {"temperatures": "ambient"}, "lifetime": {"margin_h": 0}, "coding": {}}
    lab.beacon({"self_test_at_activation": True, "first_burst_s": 49})
    assert lab.run(procedure, **options[procedure]).status == 0
    assert (len(lab.record.events("wake_up")), lab.record.gaps) == (1, [])
    if procedure == "constant-temperature":
        assert ambient(lab.report(), "3.first_burst_s")["min"] == pytest.approx(49, abs=0.01)
    elif procedure == "lifetime":
        assert lab.report().row("10.duration_h")["verdict"] == "pass"


@pytest.mark.slow
def test_a_defrost_leaves_windows_in_doubt_and_the_run_goes_on(lab):
    lab.edition(settings={"soak_s": {"value": 7200}})
    lab.beacon({"ppb_per_c": 12}, lifetime_h=3).rack(faults=["defrost@3h"])
    assert lab.run("lifetime", margin_h=0).status == 3
    report, (told,) = lab.report(), lab.record.events("finding")[:1]
    assert (report.having("fail"), lab.record.events("failure"), lab.record.events("hopeless")) == (set(), [], [])
    assert [finding["id"] for finding in report["findings"]] == ["01-temperature"]
    assert "temperature was out of tolerance" in report.row("10.slope_per_min")["comment"]
    assert report.row("10.duration_h")["min"] > 3
    assert told.run_s < 3 * 3600 + 900


@pytest.mark.slow
def test_a_defrost_costs_a_stable_oscillator_nothing(lab):
    lab.beacon(lifetime_h=5).rack(faults=["defrost@2h"])
    assert lab.run("lifetime", margin_h=0).status == 0
    assert (lab.report()["items"]["10"], lab.record.events("hopeless")) == ("pass", [])


def test_gaps_beyond_the_allowance_are_told_at_once(lab):
    lab.rack(faults=["drop:analyzer@25m+400s"])
    assert lab.run("thermal-shock").status == 3
    assert lab.record.events("hopeless")[0].run_s < 25 * 60 + 500


@pytest.mark.slow
def test_a_ramp_is_no_shock_and_a_slow_chamber_is_named_beforehand(lab, monkeypatch):
    lab.rack()
    monkeypatch.setattr("sim_instruments.climate.SLEW_C_PER_MIN", 1.7)
    lab.edit_rack("slew_c_per_min = 60", "slew_c_per_min = 1")
    assert "transfer=true" in lab.check().out
    assert "transfer=true" in t007(*lab.run_arguments("thermal-shock"), "--dry-run").out
    assert "transfer=true" not in t007(*lab.run_arguments("thermal-shock", transfer=True), "--dry-run").out
    assert lab.run("thermal-shock").status == 3
    assert lab.report().row("9.step_s")["verdict"] == lab.report()["items"]["9"] == "incomplete"
    assert lab.record.events("hopeless")[0].run_s - lab.step("temperature step").start_s < 130
    assert lab.run("thermal-shock", transfer=True).status == 0


def test_each_run_is_judged_against_what_is_claimed_now(lab):
    assert lab.run("lifetime", margin_h=0).status == 0
    lab.beacon(lifetime_h=168)
    t007("declare", "--beacon", lab.beacon_file, "--out", lab.out)
    row = lab.report().row("10.duration_h")
    assert (row["verdict"], row["limit"]["min"], lab.report()["items"]["10"]) == ("incomplete", 168, "incomplete")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["00-thermal-shock", "09-thermal-shock"])
def test_a_run_of_another_beacon_is_left_out_and_named(lab, name):
    lab.beacon(model="Other", temperature_class=1)
    assert lab.run("thermal-shock").status == 0
    shutil.move(lab.record.folder, lab.folder / "foreign")
    lab.beacon().rack()
    assert lab.run("coding").status == 0
    shutil.move(lab.folder / "foreign", lab.out / name)
    assert lab.report()["items"]["9"] == "not measured"
    assert f"{name} is left out: it is of another beacon: model Other" in t007("report", lab.out).out


@pytest.mark.slow
def test_a_rehearsal_never_replaces_a_real_run(lab):
    lab.beacon({"power_dbm": 34})
    assert lab.run("thermal-shock").status == 1
    with doctored(lab.record.folder, lab.folder / "real") as db:
        db.execute("UPDATE meta SET value = 'false' WHERE key = 'simulated'")
    shutil.copy(lab.folder / "real" / "record.sqlite", lab.record.folder)
    lab.beacon().rack()
    assert lab.run("thermal-shock").status == 0
    report = lab.report()
    assert (report["items"]["9"], report["simulated"]) == ("fail", False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "verdict"), [({"skip": True}, "fail"), ({"tail_ms": 300}, "fail"), ({"droop_db": 1}, "pass")]
)
def test_an_exported_table_keeps_its_failures_and_its_simulated_mark(lab, change, verdict):
    lab.beacon({"changes": [{"after_s": 1300, "bursts": 1, **change}]})
    lab.run("thermal-shock")
    assert t007("export", lab.out, "--out", lab.folder / "table.csv").status == 0
    lab.out = lab.folder / "imported"
    lab.import_("thermal-shock", lab.folder / "table.csv", "--soak-c", 20)
    report = lab.report()
    assert (report["items"]["9"], report["simulated"]) == (verdict, True)


@pytest.mark.parametrize("line", [None, 10, 50, 75, 101])
def test_a_real_gradient_is_judged_by_its_own_temperatures(lab, line):
    lines = (PUBLISHED / "rlb33-gradient.csv").read_text(encoding="utf-8").splitlines()
    if line:
        cells = lines[line].split(",")
        lines[line] = ",".join([*cells[:2], "4e-9", *cells[3:]])
    lab.import_("gradient", lab.write("log.csv", "\n".join(lines)), beacon=PUBLISHED / "rlb33.toml")
    report = lab.report()
    assert report["items"]["11"] == ("fail" if line else "incomplete")
    assert [row["min"] for row in report.rows("11.ramp_c_per_h")] == pytest.approx([4.84, 4.99], abs=0.02)
    assert [gap for gap in report["gaps"] if gap["kind"] == "temperature"] == []
    if not line:
        slopes = report.rows("11.slope_per_min")
        assert ({row["verdict"] for row in slopes}, min(row["min"] for row in slopes)) == ({"pass"}, -2.7e-10)
        assert "shorter" not in report.row("11.conditions")["comment"]


def test_a_stored_run_is_judged_by_the_new_rules_and_names_those_that_it_predates(lab):
    stored = ROOT / "tests" / "format-1" / "campaign" / "03-lifetime"
    with doctored(stored, lab.out / stored.name) as db:
        note = "the capture ends too early: no duration_ms"
        db.execute("UPDATE bursts SET duration_ms = NULL, notes = ? WHERE burst = 9", (note,))
    assert (lab.report().having("fail"), lab.report()["items"]["13"]) == ({"10.other_limits"}, "incomplete")
    assert "predate the checks of the power over the message" in t007("report", lab.out).out


@pytest.mark.slow
@pytest.mark.parametrize(("tail_s", "item_13"), [(20, "pass"), (46, "incomplete"), (250, "fail")])
@pytest.mark.parametrize("away_s", [7, 15])
def test_a_carrier_that_comes_on_in_a_gap_is_found(lab, tail_s, item_13, away_s):
    stuck = {
        "periods_s": [50],
        "first_burst_s": 50,
        "changes": [{"after_s": 1490, "bursts": 1, "tail_ms": tail_s * 1000}],
    }
    sim = lab.beacon(stuck, declared={"continuous_transmission": True}).rack()

    def restart_before_it(burst):
        if len(lab.sent) == 29:
            sim.world.at(burst.start_s + 45, lambda: sim.faults.strike("reboot", "analyzer", away_s))

    sim.world.rf_inputs.append(restart_before_it)
    assert lab.run("thermal-shock").status == 1
    assert lab.record.bursts["faults"].isna().all()
    assert (lab.report().row("9.other_limits")["verdict"], lab.report()["items"]["13"]) == ("fail", item_13)


@pytest.mark.slow
@pytest.mark.parametrize("procedure", ["constant-temperature", "thermal-shock"])
@pytest.mark.parametrize(
    ("change", "status"), [({"tail_ms": 20000}, 1), ({"wrong_bit": 50}, 1), ({"power_dbm": 33}, 0)]
)
def test_a_warm_up_excuses_no_wrong_message_and_no_stuck_carrier_and_names_the_rest(lab, procedure, change, status):
    assert run(lab, procedure, {"changes": [{"after_s": 300, "bursts": 1, **change}]}).status == status
    assert status or "warm-up, which is excused: power_dbm on 1" in str(lab.report()["rows"])


def test_a_self_test_at_activation_must_carry_the_beacons_id(lab):
    lab.beacon({"self_test_at_activation": True, "changes": [{"only": "self-test", "sent_hex_id": "2DDC048006FFBFF"}]})
    assert lab.run("thermal-shock").status == 1
    assert lab.report().having("fail") == {"9.message_hex"}


@pytest.mark.parametrize(
    ("change", "column"),
    [
        ({"tail_ms": 20000}, "duration_ms"),
        ({"unmodulated": True}, "bit_rate_bps"),
        ({"message_sag_db": 2.5}, "power_dbm"),
    ],
)
def test_a_laboratorys_own_row_drops_no_missing_value(lab, change, column):
    lab.beacon({"power_dbm": 37, "changes": [{"after_s": 100, "bursts": 1, **change}]})
    plan = "def own(run):\n    run.switch_on()\n    run.measure('m', bursts=5)\n"
    plan += f"    run.require('m', '{column}', min=36)\n"
    assert lab.run(lab.write("own.py", plan)).status == 1
    assert lab.report().having("fail") - {"lab.missed_bursts"} == {f"lab.{column}"}  # a bare carrier is a broken burst


@pytest.mark.slow
def test_an_exported_table_keeps_a_failure_of_item_13(lab):
    lab.beacon(
        {"changes": [{"after_s": 1300, "bursts": 1, "tail_ms": 46000}]}, declared={"continuous_transmission": True}
    )
    lab.run("thermal-shock")
    t007("export", lab.out, "--out", lab.folder / "table.csv")
    lab.out = lab.folder / "imported"
    lab.import_("thermal-shock", lab.folder / "table.csv", "--soak-c", 20)
    assert lab.report()["items"]["13"] == "fail"


def test_a_simulated_operator_overrules_no_declaration(lab):
    t007("declare", "--beacon", lab.beacon(declared={"self_test_protection": False}).beacon_file, "--out", lab.out)
    lab.beacon().run("constant-temperature", **SELF_TESTS, self_test=False)
    assert lab.report().row("8.self_test_protection")["verdict"] == "fail"


@pytest.mark.parametrize(("lag_s", "defrost_c"), [(0, 0), (180, 0), (0, 12)])
def test_a_healthy_gradient_log_that_ends_at_f_is_as_prescribed(lab, lag_s, defrost_c):
    points_s = 900 + 3600 * np.cumsum([0, 1, 15, 2, 15, 2])
    time_s = np.arange(50, points_s[-1] + 1, 50)
    read_c = np.interp(time_s - lag_s, points_s, [-20, -20, 55, 55, -20, -20])
    read_c[-60:-56] += defrost_c
    lines = "".join(f"{at},{one:.1f},37\n" for at, one in zip(time_s, read_c, strict=True))
    lab.beacon(edition="2024").import_("gradient", lab.write("log.csv", "time_s,temperature_c,power_dbm\n" + lines))
    assert lab.report().row("11.conditions")["verdict"] == "pass"
