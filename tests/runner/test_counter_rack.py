"""A rack with no I/Q analyzer, through the drivers and the whole bench."""

from unittest import mock

import numpy as np
import pytest
from bad_beacons import HEALTHY, OF_ONE_BURST
from crashes import crash_at, let_pass
from harness import NARROW_CLASS, t007
from storm import check_against_truth, weather_storm

from sim_instruments.dialects.keysight_53230a import SimulatedKeysight53230A

NO_ANALYZER = {"analyzer": "none"}
CLASSIC = {**NO_ANALYZER, "spectrum": "agilent-esa", "counter": "pendulum-cnt90", "power_meter": "hp-436a"}
BARE = {"temperatures": "ambient", "vswr": False, "spurious": "skip", "self_test": False}
TRUTH = {
    "power_dbm": (37, 0.05),
    "power_rise_ms": (1.2, 0.05),
    "pre_burst_dbm": (-14, 0.6),
    "preamble_ms": (160.4, 0.1),
    "bit_rate_bps": (401, 0.02),
    "phase_pos_rad": (1.15, 0.01),
    "phase_neg_rad": (-1.05, 0.01),
    "mod_rise_us": (60, 5),
    "mod_fall_us": (200, 5),
}


def some_bursts(lab, count=3):
    plan = f"def own(run):\n    run.switch_on()\n    run.measure('look', bursts={count})\n"
    result = lab.run(lab.write("own.py", plan))
    assert result.status == 0, result.out + result.err
    return lab.record.bursts


@pytest.mark.parametrize(
    ("use", "direct"),
    [(NO_ANALYZER, False), (NO_ANALYZER, True), (CLASSIC, False), ({**CLASSIC, "spectrum": "rs-fsv"}, False)],
)
def test_each_rack_gives_the_beacons_true_values(lab, use, direct):
    lab.beacon({name: true for name, (true, _) in TRUTH.items()} | {"short_term": 0}).rack(use)
    assert "instruments.analyzer" not in lab.rack_file.read_text()
    if direct:
        lab.edit_rack("lo_hz = 405900000.0", "")
    assert lab.check("--live").status == 0
    lab.sent.clear()
    bursts = some_bursts(lab)
    for name, (true, allowed) in TRUTH.items():
        assert bursts[name].tolist() == pytest.approx([true] * 3, abs=allowed), name
    for gate in ("f1_hz", "f2_hz", "f3_hz"):
        assert bursts[gate].tolist() == pytest.approx([burst.frequency_hz for burst in lab.sent], abs=0.02)
    assert bursts["message_hex"].tolist() == [burst.shape.message_hex for burst in lab.sent]
    assert (bursts["power_dbm"] == bursts["meter_dbm"]).all() and bursts["notes"].isna().all()


@pytest.mark.slow
@pytest.mark.parametrize("use", [NO_ANALYZER, pytest.param(CLASSIC, marks=pytest.mark.slow)])
def test_a_healthy_beacon_passes_items_1_to_8_with_a_swept_mask(lab, use):
    lab.rack(use)
    assert lab.run("constant-temperature", temperatures="ambient").status == 0
    report = lab.report()
    assert {row["verdict"] for row in report["rows"] if row["condition"] == "ambient"} == {"pass", "n/a"}
    assert (report.row("6.margin_db", condition="ambient")["comment"], report["gaps"]) == ("swept max-hold", [])


@pytest.mark.slow
def test_and_items_9_to_11(lab):
    lab.edition(classes=NARROW_CLASS)
    lab.rack(NO_ANALYZER)
    assert lab.run("gradient").status == 0
    assert lab.report()["items"]["11"] == "pass"
    lab.edition()
    lab.out = lab.folder / "second"
    assert lab.run("thermal-shock", "lifetime", margin_h=0).status == 0
    rows = [row for row in lab.report()["rows"] if row["run"] and "predischarge" not in row["id"]]
    assert {row["verdict"] for row in rows} <= {"pass", "n/a"} and {"9.residual", "10.homer_mhz"} <= {
        r["id"] for r in rows
    }


def with_one_such_burst(lab, simulation, **options):
    lab.beacon({"changes": [{"after_s": 1200, "bursts": 1, **simulation}]}, position=[50.8, -1.2]).rack(NO_ANALYZER)
    lab.sim.world.beacon.receiver.take_input((50.8, -1.2), 0, steady=True)
    return lab.run("constant-temperature", **BARE | options)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[] if name in ("drop-out", "tail beyond the capture") else pytest.mark.slow)
        for name in OF_ONE_BURST
        if name != "spur"
    ],
)
def test_one_bad_burst_fails_its_row(lab, name):
    simulation, row_id = OF_ONE_BURST[name]
    with_one_such_burst(lab, simulation)
    assert (row_id in lab.report().having("fail"), lab.report()["gaps"]) == (True, [])


@pytest.mark.slow
@pytest.mark.parametrize("name", HEALTHY)
def test_a_healthy_variant_fails_nothing(lab, name):
    assert (with_one_such_burst(lab, HEALTHY[name]).status, lab.report()["gaps"]) == (0, [])


@pytest.mark.slow
def test_a_spur_fails_the_swept_mask_and_a_stuck_carrier_item_13(lab):
    lab.beacon({"spur_dbc": -28, "changes": [{"after_s": 1200, "bursts": 1, "tail_ms": 46000}]}).rack(NO_ANALYZER)
    lab.run("constant-temperature", **BARE | {"spurious": "iq"})
    assert {"6.margin_db", "13.carrier_s"} <= lab.report().having("fail")


def test_a_beacon_that_falls_silent_while_the_mask_is_swept_does_not_pass_it(lab):
    lab.rack(NO_ANALYZER, faults=["silence@45m+9h"])
    lab.run("constant-temperature", **BARE | {"spurious": "iq"})
    assert lab.record.events("pause") and lab.report().row("6.margin_db", condition="ambient")["verdict"] != "pass"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "kind"), [("drop:counter@30m+10m", "stamps"), ("reference:counter@30m+10m", "reference")]
)
def test_a_counter_that_is_away_or_unlocked_costs_coverage_and_fails_nothing(lab, fault, kind):
    lab.rack(NO_ANALYZER, faults=[fault])
    lab.run("thermal-shock")
    report, bursts = lab.report(), lab.record.bursts
    assert (report["items"]["9"], {gap["kind"] for gap in report["gaps"]}) == ("incomplete", {kind})
    assert bursts["f2_hz"].isna().sum() >= 11 and bursts[["power_dbm", "duration_ms"]].notna().all(axis=None)


def test_a_counter_on_its_own_reference_is_pre_compliance(lab):
    lab.rack(NO_ANALYZER)
    lab.edit_rack("lo_hz = ", "external_reference = false\nlo_hz = ")
    some_bursts(lab, 1)
    assert lab.record.unproven == ["frequency"]


def test_the_live_check_finds_a_counter_that_keeps_no_stamps_of_a_short_burst(lab):
    lab.rack(NO_ANALYZER)
    with mock.patch.object(SimulatedKeysight53230A, "cycle_ends_s", return_value=(1, np.zeros(0))):
        result = lab.check("--live")
    assert (result.status, "the counter gave no stamps" in result.err) == (3, True)


@pytest.mark.parametrize(
    ("use", "old", "new", "said"),
    [
        ({**NO_ANALYZER, "spectrum": "hp-8566"}, "", "", "must show the time before its trigger"),
        (CLASSIC, "lo_hz = 405900000.0", "", "behind a mixer"),
        (NO_ANALYZER, "lo_hz = 405900000.0", "lo_hz = 405.9", "80 kHz to 10 MHz from the channel"),
        (NO_ANALYZER, "lo_hz = 405900000.0", "lo_hz = 405.91e6", "the counter's lo_hz"),
        (NO_ANALYZER, "[instruments.counter]", "[instruments.counter_]", "unknown role"),
    ],
)
def test_a_rack_that_cannot_work_is_told_why(lab, use, old, new, said):
    lab.rack(use)
    lab.edit_rack(old, new)
    result = lab.check("--live")
    assert result.status in (2, 3) and said in result.out + result.err


def test_it_resumes_after_a_crash(lab, monkeypatch):
    lab.rack(NO_ANALYZER)
    crash_at(lab, monkeypatch, 1800, "thermal-shock")
    let_pass(lab, 45)
    assert (lab.record.state, t007("resume", lab.out).status, lab.report()["items"]["9"]) == ("interrupted", 0, "pass")
    check_against_truth(lab)
    assert lab.sim.world.beacon.closed == set()


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3))])
def test_a_storm_gives_no_wrong_value_or_verdict(lab, seed):
    assert weather_storm(lab, seed, CLASSIC if seed > 1 else NO_ANALYZER) != "not started"
