"""One stated claim: a later beacon file may add to it, and only an amendment takes from it."""

import shutil

import pytest
from harness import t007

TEST_USER_ID = "ADDD02000940401"
ANTENNA = {"polarisation": "linear"}
BATTERY = {
    "capacity_ah": 2,
    "self_discharge_pct_per_year": 1,
    "shelf_life_years": 1,
    "replacement_years": 5,
    "self_tests_per_year": 12,
    "self_test_ma": 50,
    "self_test_s": 10,
    "standby_ma": 0,
    "discharge_ma": 50,
}
LIFE = "time_s,power_dbm,temperature_c\n0,{0},-20\n3600,{0},-20\n3650,{0},-20\n"


def declare(lab, **keys):
    return t007("declare", "--beacon", lab.beacon(**keys).beacon_file, "--out", lab.out)


def amend(lab, setting, *flags):
    return t007("amend", lab.out, "--set", setting, "--reason", "Mistyped", "--by", "The tester", *flags)


def lifetime(lab, power_dbm, **keys):
    return lab.beacon(**keys).import_("lifetime", lab.write("life.csv", LIFE.format(power_dbm)))


def antenna(lab, level_dbm, *flags, **keys):
    rows = "".join(f"{az},{up},{level_dbm}\n" for az in range(0, 360, 30) for up in range(10, 51, 10))
    table = lab.write("eirp.csv", f"azimuth_deg,elevation_deg,eirp_dbm\n{rows}")
    return lab.beacon(**keys).import_("antenna", table, *flags)


def failed_in(lab):
    return [run["failed"] for run in lab.report()["runs"]]


@pytest.mark.parametrize(
    ("claimed", "later", "row"),
    [
        ({}, {"hex_id": TEST_USER_ID}, "17.acquisition_s"),
        ({}, {"navigation": "none"}, "17.acquisition_s"),
        ({"navigation": "external"}, {}, "17.navigation_input_interval"),
        ({"protocols": ["standard-test", "rls-test"]}, {"protocols": ["standard-test"]}, "18.moffset"),
        ({"gnss_self_test": True}, {}, "8.gnss_bursts"),
        ({}, {"homer": False}, "10.homer_h"),
        ({"antenna": {"integral": False}}, {}, "15.vswr"),
    ],
)
def test_a_later_file_takes_no_row_away_and_an_earlier_one_keeps_none_out(lab, claimed, later, row):
    declare(lab, **later)
    assert {one["verdict"] for one in lab.report().rows(row)} == {"n/a"}
    declare(lab, **claimed)
    assert {one["verdict"] for one in lab.report().rows(row)} == {"not measured"}
    declare(lab, **later)
    assert {one["verdict"] for one in lab.report().rows(row)} == {"not measured"}


def test_a_file_that_says_less_is_told_so_and_an_amendment_takes_from_the_claim(lab):
    declare(lab, lifetime_h=2)
    assert "claims more than this beacon file does, in: lifetime_h" in lifetime(lab, 37).err
    assert lab.report().row("10.duration_h")["verdict"] == "incomplete"
    amend(lab, "lifetime_h=1")
    assert lab.report().row("10.duration_h")["limit"]["min"] == 1


def test_a_later_units_own_coding_adds_no_protocol(lab):
    declare(lab)
    assert declare(lab, hex_id=TEST_USER_ID).status == 0
    claimed = t007("status", lab.out, "--json").json["remaining"]["run"]
    assert "navigation" in claimed
    lab.run("coding")
    assert {row["variant"]: row["verdict"] for row in lab.report().rows("16.message_hex")}[
        "standard-test"
    ] == "not measured"


@pytest.mark.parametrize("later", [{}, {"integral": False, "vswr": 1.2}])
def test_a_failed_vswr_stays(lab, later):
    antenna(lab, 37, antenna=ANTENNA | {"integral": False, "vswr": 2.4})
    declare(lab, antenna=later)
    assert (lab.report().row("15.vswr")["verdict"], lab.report().row("15.vswr")["max"]) == ("fail", 2.4)


def test_a_modified_antenna_replaces_it_and_the_failure_is_named(lab):
    antenna(lab, 37, antenna=ANTENNA | {"integral": False, "vswr": 2.4})
    declare(lab, antenna={"integral": False, "vswr": 1.2}, modification_state=1)
    assert (lab.report().row("15.vswr")["verdict"], failed_in(lab)) == ("pass", [["15.vswr"], []])


@pytest.mark.parametrize("other", [{"manufacturer": "Rival"}, {"kind": "epirb"}, {"model": "Another"}])
def test_another_design_is_refused_and_left_out_if_it_is_copied_in(lab, other):
    lifetime(lab, 30)
    (key,) = other
    refused = lifetime(lab, 37, **other)
    assert (refused.status, f"whose {key} is" in refused.err) == (2, True)
    t007("import", "lifetime", lab.folder / "life.csv", "--beacon", lab.beacon_file, "--out", lab.folder / "other")
    shutil.copytree(lab.folder / "other" / "01-lifetime", lab.out / "02-lifetime")
    report = lab.report()
    assert (report["items"]["10"], key in report["runs"][1]["left_out"]) == ("fail", True)


def test_capitals_make_no_other_maker_and_a_file_may_add_a_model(lab):
    declare(lab)
    assert declare(lab, manufacturer="MAKER").status == 0
    assert declare(lab, model="Sister", models=["Model", "Sister"]).status == 0
    assert declare(lab, model="Sister").status == 0
    assert not any(run["left_out"] for run in lab.report()["runs"])


def test_a_pass_in_an_earlier_state_replaces_no_failure(lab):
    lifetime(lab, 30, modification_state=2, declared={"self_test_protection": False})
    lifetime(lab, 37, modification_state=1, declared={"self_test_protection": True})
    assert lab.report().having("fail") >= {"10.power_dbm", "8.self_test_protection"}
    lifetime(lab, 37, modification_state=2)
    assert lab.report().row("10.power_dbm")["verdict"] == "pass"


def test_a_declared_no_that_a_yes_replaces_is_named(lab):
    for answer in (False, False, True):
        declare(lab, declared={"self_test_protection": answer})
    assert (lab.report().having("fail"), failed_in(lab)) == (set(), [["8.self_test_protection"], [], []])
    assert "but it failed: Protected against repeated bursts" in t007("report", lab.out).out


def test_a_failure_at_the_end_of_life_that_a_new_lifetime_replaces_is_named(lab):
    antenna(lab, 33, "--power", 38, antenna=ANTENNA)
    lifetime(lab, 36, antenna=ANTENNA)
    assert lab.report().having("fail") == {"15.eirp_eol_dbm"}
    lifetime(lab, 38, antenna=ANTENNA)
    assert (lab.report().having("fail"), failed_in(lab)[0]) == (set(), ["15.eirp_eol_dbm"])


@pytest.mark.parametrize("laxer", [{"limits": {"power_dbm": {"min": 20}}}, {"omit": ["10.power"]}])
def test_a_failure_that_a_laxer_limit_file_removes_is_named(lab, laxer):
    lifetime(lab, 34)
    lab.write("lax.toml", 'extends = "short.toml"\nomit = ["10.power", "10.duration"]\n')
    if "limits" in laxer:
        lab.edition(name="lax.toml", **laxer)
    declare(lab, edition="lax.toml")
    assert ("10.power_dbm" in lab.report().having("fail"), "10.power_dbm" in failed_in(lab)[0]) == (False, True)


def test_an_amendment_of_one_run_takes_effect_or_is_refused(lab):
    for _ in range(2):
        declare(lab, battery=BATTERY)
    before_h = lab.report().row("10.predischarge_h")["max"]
    assert amend(lab, "battery.replacement_years=10", "--run", 1).status == 0
    assert lab.report().row("10.predischarge_h")["max"] > 1.5 * before_h
    refused = amend(lab, "battery.replacement_years=2", "--run", 1)
    assert (refused.status, "the other runs claim 5.0" in refused.err) == (2, True)


def test_another_units_predischarge_does_not_count(lab):
    lifetime(lab, 37, battery=BATTERY)
    declare(lab, battery=BATTERY | {"discharged_h": 100}, serial="2")
    assert lab.report().row("10.predischarge_h")["verdict"] == "incomplete"
    declare(lab, battery=BATTERY | {"discharged_h": 100})
    assert lab.report().row("10.predischarge_h")["verdict"] == "pass"


@pytest.mark.slow
@pytest.mark.parametrize("is_last", [False, True])
def test_a_deleted_failure_brings_no_earlier_pass_back_until_a_person_says_what_it_was(lab, is_last):
    lifetime(lab, 37)
    lifetime(lab, 30)
    if not is_last:
        declare(lab)
    shutil.rmtree(lab.out / "02-lifetime")
    report = lab.report()
    assert (report.row("10.power_dbm")["verdict"], report["items"]["runs"]) == ("incomplete", "incomplete")
    assert [(one["id"], one["run"]) for one in report["findings"]] == [("02-missing", "02-lifetime")]
    for name in ("report.xlsx", "report.pdf"):
        assert "run 02-lifetime is missing" in t007("report", lab.out, "--out", lab.folder / name).out

    assert t007("accept", lab.out, "02-missing", "--reason", "The wrong table", "--by", "The tester").status == 0
    assert (lab.report().row("10.power_dbm")["verdict"], lab.report()["items"]["runs"]) == ("pass", "pass")
    declare(lab)
    assert not list(lab.out.glob("02-*"))


def test_in_an_older_campaign_a_hole_in_the_numbering_shows_it(lab):
    for _ in range(5):
        declare(lab)
    (lab.out / "runs.jsonl").unlink()
    for number in (1, 3, 4):
        shutil.rmtree(lab.out / f"0{number}-declarations")
    (lab.out / "06-never-begun").mkdir()
    assert [(one["name"], one["why"]) for one in lab.report()["missing_runs"]] == [
        ("01", "no folder has this number"),
        ("03", "no folder has a number from this to 04"),
    ]


def test_a_deleted_rehearsal_is_no_loss_to_a_real_campaign(lab):
    lab.import_("lifetime", lab.write("life.csv", LIFE.format(30)), "--simulated")
    lifetime(lab, 37)
    shutil.rmtree(lab.out / "01-lifetime")
    assert lab.report()["missing_runs"] == []
