"""Several units, models and modification states in one campaign, and runs that are copied in or deleted."""

import math
import shutil

import pytest
from harness import BEACON, t007

ID = BEACON["hex_id"]
USER_ID = "ADCD00800440401"
MODELS = {"models": ["A", "B"], "antenna": {"polarisation": "linear"}}
LIFE = "time_s,power_dbm,temperature_c\n0,38.5,-20\n3600,38.5,-20\n3650,38.5,-20\n"
HEADER = "satellite,pass,tca_utc,cta_deg,hex_id,latitude_deg,longitude_deg"


def passes(good, bad=0, day=1):
    return [
        f"S{10 + k % 3},{100 * day + k},2024-03-{day:02} {2 * k:02}:10:00,{3 + 1.3 * k + day / 10:.1f},{ID},"
        f"{45.0031 + k / 1e4 + 0.2 * (k >= good):.4f},5.0012"
        for k in range(good + bad)
    ]


def satellite(lab, rows, *flags, header=HEADER, **keys):
    table = lab.write("passes.csv", "\n".join([header, *rows]))
    return lab.beacon(**keys).import_("satellite", table, "--position", "45,5", *flags)


def ageing(lab, **keys):
    rows = "".join(f"{day},{-20 * math.log(day + 1):.1f}\n" for day in range(31))
    return lab.beacon(**keys).import_("ageing", lab.write("ageing.csv", f"day,offset_hz\n{rows}"))


def antenna(lab, level, /, *flags, header="azimuth_deg,elevation_deg,eirp_dbm", elevations=range(10, 51, 10), **keys):
    rows = "".join(f"{az},{up},{level(az)}\n" for az in range(0, 360, 30) for up in elevations)
    return lab.beacon(**keys).import_("antenna", lab.write("eirp.csv", f"{header}\n{rows}"), *flags)


def by_somebody(*arguments):
    return t007(*arguments, "--reason", "Checked", "--by", "The tester")


def test_a_location_protocol_that_is_listed_claims_the_navigation_test(lab):
    ageing(lab, kind="epirb", hex_id=USER_ID, protocols=["standard-epirb-serial"])
    assert lab.report()["items"]["17"] == "not measured"


def test_a_return_link_tightens_the_bit_rate_whichever_unit_came_first(lab):
    ageing(lab)
    ageing(lab, hex_id="193BFCE031BFDFF", serial="2")
    lab.beacon({"bit_rate_bps": 402})
    lab.run("constant-temperature", temperatures="ambient", spurious="skip", vswr=False, self_test=False)
    assert lab.report().row("3.bit_rate_bps", condition="ambient")["verdict"] == "fail"


@pytest.mark.parametrize(("present", "earlier"), [("2", "1"), ("Rev 2", "Rev 1"), ("B", "A"), ("A", "0"), ("2a", "2")])
def test_a_pass_in_an_earlier_state_replaces_no_failure(lab, present, earlier):
    satellite(lab, passes(2, 4), modification_state=present)
    satellite(lab, passes(6, day=2), modification_state=earlier)
    ageing(lab, modification_state="prototype")
    assert lab.report()["items"]["14"] == "fail"


def test_only_a_repeat_on_its_own_model_replaces_a_failure(lab):
    satellite(lab, passes(2, 4), model="A", **MODELS)
    satellite(lab, passes(6, day=2), model="B", **MODELS)
    assert "on model A" in lab.report().row("14.success_pct", verdict="fail")["comment"]
    satellite(lab, passes(6, day=3), model="A", **MODELS)
    assert lab.report()["items"]["14"] == "pass"


def test_two_models_with_one_serial_number_are_two_units(lab):
    lab.beacon(model="B", **MODELS).import_("lifetime", lab.write("life.csv", LIFE))
    antenna(lab, lambda azimuth: 41, "--power", 36, model="A", **MODELS)
    assert lab.report().row("15.loss_db")["verdict"] == "not measured"


def test_a_stated_vswr_is_judged(lab):
    ageing(lab, antenna={"vswr": 2.4})
    assert lab.report()["items"]["15"] == "fail"


@pytest.mark.slow
def test_each_model_keeps_its_own_source_of_the_position(lab):
    lab.beacon({"time_to_fix_s": 120}, model="A", **MODELS).run("navigation")
    lab.beacon(model="B", navigation="external", **MODELS).import_("lifetime", lab.write("l.csv", LIFE), "--simulated")
    report = lab.report()
    assert ("fail" in report["items"]["17"], "external source" in report.row("17.conditions")["comment"]) == (
        False,
        True,
    )
    assert by_somebody("amend", lab.out, "--set", "navigation=none").status == 0


def elsewhere(lab, make):
    own, lab.out = lab.out, lab.folder / "other"
    make()
    other, lab.out = lab.out, own
    return other


def test_another_run_of_its_number_does_not_stand_for_a_deleted_one(lab):
    satellite(lab, passes(6))
    satellite(lab, passes(2, 4, day=2))
    other = elsewhere(lab, lambda: (ageing(lab), ageing(lab)))
    shutil.rmtree(lab.out / "02-satellite")
    shutil.copytree(other / "02-ageing", lab.out / "02-ageing")
    assert lab.report()["items"]["14"] == "incomplete"


def test_an_accepted_hole_in_the_numbers_does_not_grow(lab):
    satellite(lab, passes(6))
    other = elsewhere(lab, lambda: [ageing(lab) for _ in range(4)])
    for name in ("03-ageing", "04-ageing"):
        shutil.copytree(other / name, lab.out / name)
    assert by_somebody("accept", lab.out, "02-missing").status == 0
    shutil.rmtree(lab.out / "03-ageing")
    assert lab.report()["items"]["runs"] == "incomplete"


def test_after_an_amendment_a_run_of_the_old_design_is_the_stranger(lab):
    satellite(lab, passes(2, 4))
    other = elsewhere(lab, lambda: (ageing(lab), satellite(lab, passes(6))))
    by_somebody("amend", lab.out, "--set", "temperature_class=1")
    shutil.copytree(other / "02-satellite", lab.out / "02-satellite")
    assert lab.report()["items"]["14"] == "fail"


def test_a_folder_with_a_date_for_its_name_is_no_run(lab):
    ageing(lab)
    (lab.out / "2024-03-14").mkdir()
    lab.write("campaign/2024-03-14/photo.jpg", "")
    assert ("02-ageing" in ageing(lab).out, lab.report()["missing_runs"]) == (True, [])


def test_several_units_in_one_ageing_table_are_not_averaged(lab):
    rows = "".join(f"{day},{size * math.log(day + 1):.1f}\n" for size in (-1100, -20, -30) for day in range(31))
    lab.import_("ageing", lab.write("ageing.csv", f"day,offset_hz\n{rows}"))
    assert lab.report().row("12.drift_5y_hz")["verdict"] == "incomplete"


def test_an_ageing_table_that_lacks_its_first_days_fails_nothing_by_a_bad_fit(lab):
    rows = "".join(f"{day + 30},{-400 * math.log(day + 1):.1f}\n" for day in range(31))
    lab.import_("ageing", lab.write("ageing.csv", f"day,offset_hz\n{rows}"))
    assert lab.report().row("12.drift_5y_hz")["verdict"] == "incomplete"


def test_the_same_table_in_watts_serves_no_second_configuration(lab):
    antenna(lab, lambda azimuth: 37 + azimuth / 300, "--configuration", 1)
    antenna(lab, lambda azimuth: round(10 ** (0.7 + azimuth / 3000), 2), "--configuration", 2, header="az,el,EIRP (W)")
    assert "the same table" in lab.report().row("15.conditions", variant="2")["comment"]


def test_a_table_must_name_one_of_the_configurations_that_are_claimed(lab):
    ageing(lab, antenna_configurations=[1, 4])
    assert "say which with --configuration" in antenna(lab, lambda azimuth: 37).err


def test_one_point_does_not_stand_for_two(lab):
    keys = {"hex_id": "9934039823D000000000000", "frequency_mhz": 406.05, "edition": "t018-2024"}
    antenna(lab, lambda azimuth: 38, elevations=[*range(10, 80, 5), 82], **keys)
    assert "12 of the 192 prescribed points are missing" in lab.report().row("15.conditions")["comment"]


@pytest.mark.parametrize("again", [lambda row: f"SARSAT-{row[1:]}", lambda row: row.replace("-01 0", "-01 1")])
def test_a_pass_counts_once_however_another_station_writes_it(lab, again):
    satellite(lab, passes(3, 2) + [again(row) for row in passes(3)])
    assert lab.report().row("14.success_pct")["comment"] == "3 of 5"


def test_passes_of_one_day_are_told_apart_by_their_numbers(lab):
    satellite(lab, [f"S10,{k},2024-03-01,{3 + k},{ID},45.001,5.001" for k in range(6)])
    assert lab.report().row("14.success_pct")["comment"] == "6 of 6"


def test_a_heading_does_not_overrule_the_ids_in_the_rows(lab):
    header = f"Beacon 2DDC5D8004FFBFF\n{HEADER.replace('hex_id', 'Decoded')}"
    assert "but the heading has" in satellite(lab, passes(6), header=header).err


@pytest.mark.parametrize("spare", ["System", "Side of track"])
@pytest.mark.parametrize("letter", "SW")
def test_a_spare_column_of_letters_is_no_hemisphere(lab, spare, letter):
    satellite(lab, [f"{row},{letter}" for row in passes(6)], header=f"{HEADER},{spare}")
    assert lab.report()["items"]["14"] == "pass"


@pytest.mark.parametrize(
    ("header", "scale"),
    [
        ("kHz", 1e3),
        ("Error (kHz) mean", 1e3),
        ("Error (kilohertz)", 1e3),
        ("ppm", None),
        ("OffsetkHz", 1e3),
        ("DFKHZ", 1e3),
    ],
)
def test_a_renamed_column_keeps_a_unit_anywhere_in_its_header(lab, header, scale):
    rows = "".join(f"{day},{-1100 * math.log(day + 1) / (scale or 406):.5f}\n" for day in range(31))
    result = lab.import_("ageing", lab.write("ageing.csv", f"day,{header}\n{rows}"), "--column", f"{header}=offset_hz")
    assert result.status == (1 if scale else 2)


def grid(lab, title, elevations, level):
    rows = "".join(f"{azimuth}{f',{level}' * len(elevations)}\n" for azimuth in range(0, 360, 30))
    return lab.import_("antenna", lab.write("grid.csv", f"{title}\nAzimuth,{','.join(map(str, elevations))}\n{rows}"))


def test_a_grid_takes_the_unit_in_its_title(lab):
    grid(lab, "EIRP (dBW)", range(10, 51, 10), 8)
    assert lab.report().row("15.eirp_dbm")["min"] == pytest.approx(38)


def test_two_grids_side_by_side_are_refused(lab):
    assert "more than one column" in grid(lab, "Two units", [10, 20, 30, 40, 50] * 2, 37).err


def modified(state, items, **keys):
    return {"state": state, "what": "A change", "by": "The maker", "items": items, **keys}


def declare(lab, **keys):
    return t007("declare", "--beacon", lab.beacon(**keys).beacon_file, "--out", lab.out)


UNIT_9 = {"serial": "9", "modification_state": "1", "modifications": [modified("1", [], serial="9")]}


def test_a_repeat_that_is_too_short_does_not_bring_another_units_pass_back(lab):
    satellite(lab, passes(6), **UNIT_9)
    satellite(lab, passes(2, 4, day=2))
    satellite(lab, passes(2, day=3))
    assert lab.report()["items"]["14"] == "incomplete"
    satellite(lab, passes(6, day=4))
    assert lab.report()["items"]["14"] == "pass"


def test_nor_does_a_modification_of_something_else(lab):
    satellite(lab, passes(6), **UNIT_9)
    satellite(lab, passes(2, 4, day=2))
    declare(lab, modification_state="2", modifications=[modified("2", [])])
    assert lab.report()["items"]["14"] == "fail"


@pytest.mark.parametrize("states", [("A3", "B1"), ("EVT2", "DVT1"), ("1", "Rev 2")])
@pytest.mark.parametrize(("first", "second", "verdict"), [((6,), (2, 4), "fail"), ((2, 4), (6,), "pass")])
def test_a_later_series_of_states_comes_later_whatever_its_numbers(lab, states, first, second, verdict):
    records = [modified(state, [14]) for state in states]
    satellite(lab, passes(*first), modification_state=states[0], modifications=records[:1])
    satellite(lab, passes(*second, day=2), modification_state=states[1], modifications=records)
    assert lab.report()["items"]["14"] == verdict


def test_a_units_own_state_does_not_shield_it_from_a_change_of_the_design(lab):
    satellite(lab, passes(6), serial="9", modification_state="2", modifications=[modified("2", [], serial="9")])
    changed = {"modification_state": "1", "modifications": [modified("1", [14])]}
    declare(lab, **changed)
    assert lab.report()["items"]["14"] == "incomplete"
    satellite(lab, passes(6, day=2), **changed)
    assert lab.report()["items"]["14"] == "pass"


def test_another_model_clears_no_failure_that_a_repeat_did_not_measure(lab):
    lab.beacon(model="A", **MODELS).import_("lifetime", lab.write("life.csv", LIFE.replace("38.5", "30")))
    lab.import_("lifetime", lab.write("life.csv", "time_s,f1_hz\n0,406028000\n50,406028001\n"))
    lab.beacon(model="B", **MODELS).import_("lifetime", lab.write("life.csv", LIFE))
    assert lab.report().row("10.power_dbm")["verdict"] == "incomplete"


def test_nor_one_in_a_row_that_appears_only_on_failure(lab):
    lab.beacon({"power_dbm": 30}, model="A", **MODELS).run("coding")
    lab.beacon(model="B", **MODELS).rack()
    lab.run("coding")
    assert lab.report().row("16.other_limits")["verdict"] == "fail"


def test_nor_a_declared_no_or_a_stated_vswr(lab):
    declare(lab, model="A", models=["A", "B"], declared={"self_test_protection": False}, antenna={"vswr": 2.4})
    declare(lab, model="B", models=["A", "B"], declared={"self_test_protection": True}, antenna={"vswr": 1.2}, **UNIT_9)
    assert lab.report().having("fail") == {"8.self_test_protection", "15.vswr"}


def test_a_vswr_from_before_a_modification_must_be_stated_again(lab):
    antenna(lab, lambda azimuth: 37, antenna={"vswr": 1.2})
    antenna(lab, lambda azimuth: 38, modification_state="1", modifications=[modified("1", [15])])
    assert lab.report().row("15.vswr")["verdict"] == "incomplete"
