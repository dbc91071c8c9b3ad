"""t007 amend: what was mistyped is put right, and no evidence is stretched."""

import shutil

import pytest
from harness import BEACON, Lab, t007

import bench

TRUE_ID, TYPED_ID = BEACON["hex_id"], "2DDC5D8004FFBFF"
PLACE = [50.8, -1.2]


def amend(lab, *settings, runs=()):
    flags = [part for one in settings for part in ("--set", one)] + [part for one in runs for part in ("--run", one)]
    return t007("amend", lab.out, *flags, "--reason", "mistyped", "--by", "The tester")


@pytest.fixture(scope="module")
def mistyped(tmp_path_factory):
    """A sound beacon, run with a wrong ID, no position, and both path losses 2 dB too high."""
    with Lab(tmp_path_factory.mktemp("mistyped")) as lab:
        lab.beacon({"power_dbm": 38}).rack()
        lab.sim.world.beacon.receiver.take_input(tuple(PLACE), 0, steady=True)
        lab.beacon(hex_id=TYPED_ID, model="Modle")
        lab.edit_rack("loss_db = 33.1", "loss_db = 35.1")
        lab.edit_rack("loss_db = 36.2", "loss_db = 38.2")
        options = {"temperatures": "ambient", "vswr": False, "self_test": False}
        assert lab.run("constant-temperature", "thermal-shock", "lifetime", margin_h=0, **options).status == 1
    return lab.out


@pytest.fixture
def lab(lab, mistyped):
    shutil.copytree(mistyped, lab.out, ignore=shutil.ignore_patterns("captures"))
    return lab


RIGHT = (f"hex_id={TRUE_ID}", "power_meter.loss_db=33.1", "analyzer.loss_db=36.2")


@pytest.mark.slow
def test_it_puts_the_verdict_right_changes_no_row_and_says_what_it_did(lab):
    digests = [run.digest for run in bench.open_campaign(lab.out)]
    assert lab.report()["items"]["9"] == "fail"
    result = amend(lab, *RIGHT)
    assert (result.status, "Item 9: fail → pass" in result.out) == (0, True), result
    report = lab.report()
    assert (report["items"]["9"], report.row("9.power_dbm")["max"]) == ("pass", pytest.approx(38, abs=0.1))
    assert [run.digest for run in bench.open_campaign(lab.out)] == digests
    (amendment,) = report["amendments"]
    assert {(c["key"], c["old"]["02-thermal-shock"], c["new"]) for c in amendment["changes"]} == {
        ("hex_id", TYPED_ID, TRUE_ID),
        ("power_meter.loss_db", 35.1, 33.1),
        ("analyzer.loss_db", 38.2, 36.2),
    }
    t007("report", lab.out, "--out", lab.folder / "report.html")
    page = (lab.folder / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("Amended after the runs", "The tester", "mistyped", "Item 9: fail → pass"))


def test_a_run_that_the_mistake_ended_early_stays_incomplete(lab):
    amend(lab, *RIGHT)
    assert lab.report().row("10.duration_h")["verdict"] == "incomplete"


def test_a_forgotten_position_completes_item_2(lab):
    amend(lab, *RIGHT)
    assert lab.report().row("2.position_error_km", condition="ambient")["verdict"] == "incomplete"
    amend(lab, "position=50.8,-1.2")
    assert lab.report().row("2.position_error_km", condition="ambient")["verdict"] == "pass"


def test_another_channel_is_judged_against_what_was_sent(lab):
    amend(lab, *RIGHT, "frequency_mhz=406.031")
    assert lab.report().row("9.nominal_hz")["verdict"] == "fail"


def test_once_the_model_is_right_the_folder_takes_further_runs(lab):
    assert "t007 amend" in t007("declare", "--beacon", lab.beacon_file, "--out", lab.out).err
    amend(lab, "model=Model")
    lab.beacon(declared={"self_test_description": True})
    assert t007("declare", "--beacon", lab.beacon_file, "--out", lab.out).status == 0
    assert not any(run["left_out"] for run in lab.report()["runs"])


def test_one_run_alone_can_be_amended(lab):
    amend(lab, "serial=007", "modification_state=1", runs=["3"])
    assert [(run["serial"], run["earlier_state"]) for run in lab.report()["runs"]] == [
        ("1", False),
        ("1", False),
        ("007", False),
    ]


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("hexid=1", "hex_id"),
        ("hex_id=12", "15 hex digits"),
        ("lifetime_h=long", "lifetime_h"),
        ("frequency_mhz=406.05", "no channel"),
        ("meter.loss_db=3", "power_meter.loss_db"),
        ("analyzer.loss_db=-1", "loss_db"),
        ("model=", "model"),
        ("serial=1", "changes nothing"),
    ],
)
def test_a_bad_amendment_is_refused_and_leaves_no_trace(lab, setting, cause):
    result = amend(lab, setting)
    assert (result.status, cause in result.err, lab.report()["amendments"]) == (2, True, []), result.err


def test_it_needs_a_reason_and_a_name(lab):
    assert t007("amend", lab.out, "--set", "serial=2", "--reason", " ", "--by", "A").status == 2
    assert t007("amend", lab.out, "--set", "serial=2", "--reason", "A").status == 2


@pytest.mark.parametrize(
    ("setting", "row"),
    [("lifetime_h=2", "10.duration_h"), ("temperature_class=1", "10.conditions"), ("homer_mhz=243", "10.homer_mhz")],
)
def test_a_longer_life_or_a_colder_class_is_not_shown_by_the_old_run(tmp_path, lasted, setting, row):
    with Lab(tmp_path) as lab:
        shutil.copytree(lasted, lab.out)
        assert lab.report().rows(row)[0]["verdict"] == "pass"
        amend(lab, setting)
        assert lab.report().rows(row)[0]["verdict"] == "incomplete"


@pytest.fixture(scope="module")
def lasted(tmp_path_factory):
    with Lab(tmp_path_factory.mktemp("lasted")) as lab:
        assert lab.run("lifetime", margin_h=0).status == 0
    return lab.out


@pytest.mark.parametrize("setting", ["lifetime_h=48", "model=Another"])
def test_what_holds_for_the_whole_campaign_is_not_amended_for_one_run(lab, setting):
    assert "whole campaign" in amend(lab, setting, runs=["2"]).err


def test_a_file_that_still_holds_the_mistake_is_refused(lab):
    amend(lab, *RIGHT, "model=Model", "lifetime_h=2")
    lab.beacon()
    assert (
        "lifetime_h = 1.0, which was amended to 2.0"
        in t007("declare", "--beacon", lab.beacon_file, "--out", lab.out).err
    )
    lab.beacon(lifetime_h=2, hex_id=TYPED_ID)
    assert "hex_id" in lab.run("lifetime").err


def test_an_answer_at_a_prompt_can_be_amended(lab):
    assert lab.report().row("8.self_test_protection")["verdict"] == "pass"
    amend(lab, "declared.self_test_protection=false", runs=["1"])
    assert lab.report().row("8.self_test_protection")["verdict"] == "fail"


def test_numbered_states_count_up_whatever_their_order(lab):
    amend(lab, "modification_state=10", runs=["1"])
    amend(lab, "modification_state=9", runs=["2"])
    assert [run["earlier_state"] for run in lab.report()["runs"]] == [False, True, True]
