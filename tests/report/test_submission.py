"""A report that a laboratory can submit: its scope, its papers, and the way from a number to its burst."""

import re
from pathlib import Path
from unittest import mock

import openpyxl
import pypdf
import pypdf.annotations
import pytest
import typst
from harness import PUBLISHED, t007
from PIL import Image

from bench.record import captures
from benchmarks.search.pages import misplaced, text_of

BY = ("--by", "A. Tester")
HEALTHY = "burst,power_dbm\n1,37\n"
NAVIGATION = (PUBLISHED.parent / "change-notice" / "navigation.csv").read_text(encoding="utf-8").replace("3601", "3500")
RLS = {"hex_id": "193BFCE031BFDFF", "edition": "2019", "declared": {"navigation_protection": True}}
MODIFIED = {"state": "1", "what": "Another oscillator", "by": "The maker"}


def pdf_of(lab, *flags):
    result = t007("report", lab.out, "--out", lab.folder / "report.pdf", *flags)
    assert result.status in (0, 1), result.err
    assert misplaced(lab.folder / "report.pdf") == []
    return text_of(lab.folder / "report.pdf")


def workbook_of(lab):
    t007("report", lab.out)
    return openpyxl.load_workbook(lab.out / "report.xlsx")


def words_in(sheet):
    return " ".join(str(cell) for row in sheet.iter_rows(values_only=True) for cell in row if cell is not None)


def planned(lab):
    return t007(*lab.run_arguments("remaining"), "--dry-run", "--summary").out


def import_navigation(lab, text=NAVIGATION, *flags):
    return lab.import_("navigation", lab.write("navigation.csv", text), *flags)


def test_a_partial_campaign_passes_and_says_what_it_adds_to(lab):
    lab.beacon(items=[9], approval="Certificate 1234", change="another oscillator").rack()
    assert re.search(r"to run +thermal-shock\n(?!to )", planned(lab))
    lab.run("remaining")
    report = lab.report()
    assert (report["verdict"], set(report["items"].values())) == ("pass", {"pass", "out of scope"})
    assert re.search("to run +nothing", planned(lab))
    text = pdf_of(lab)
    assert "This is a partial report" in text and "Certificate 1234" in text
    assert "Satellite qualitative" not in text


def test_the_scope_hides_no_failure_and_only_an_amendment_narrows_it(lab):
    lab.beacon(items=[9, 10]).import_("lifetime", lab.write("weak.csv", "burst,power_dbm\n1,30\n"))
    lab.beacon(items=[14]).import_("lifetime", lab.write("weak.csv", "burst,power_dbm\n1,30\n"))
    assert lab.report()["items"]["9"] == "not measured"
    assert t007("amend", lab.out, "--set", "items=[14]", "--reason", "Less", *BY).status == 0
    report = lab.report()
    assert (report["verdict"], report["items"]["10"], report["items"]["9"]) == ("fail", "fail", "out of scope")
    assert "Item 10 is outside the scope" in pdf_of(lab)


@pytest.mark.parametrize("items", [[], [0], [19], ["all"]])
def test_a_scope_that_makes_no_sense_is_refused(lab, items):
    assert "items" in lab.beacon(items=items).import_("lifetime", lab.write("table.csv", HEALTHY)).err


def test_a_limit_file_that_omits_most_items_still_gives_a_pdf(lab):
    lab.write("few.toml", f'extends = "2024"\nomit = {[f"{item}." for item in range(1, 19) if item != 10]}')
    lab.beacon(edition="few.toml").import_("lifetime", lab.write("table.csv", HEALTHY))
    assert "not in this edition" in pdf_of(lab)


@pytest.mark.parametrize(("stale", "verdict"), [([9], "incomplete"), ([14], "pass")])
def test_a_modification_makes_only_its_items_stale(lab, stale, verdict):
    lab.beacon(items=[9]).run("thermal-shock")
    lab.beacon(items=[9], modification_state="1")
    assert re.search("to declare +modifications", planned(lab))
    lab.beacon(items=[9], modification_state="1", modifications=[MODIFIED | {"items": stale}])
    assert ("thermal-shock" in planned(lab)) == (verdict == "incomplete")
    t007("declare", "--beacon", lab.beacon_file, "--out", lab.out)
    assert lab.report()["items"]["9"] == verdict
    book = workbook_of(lab)
    assert "serial 1, state 0 (an EARLIER STATE)" in words_in(book["Table F.1"])
    assert "Tested in an earlier modification state: item 9" in words_in(book["Summary"])
    lab.run("remaining")
    assert lab.report()["items"]["9"] == "pass"


def test_a_modified_unit_leaves_the_others_untouched(lab):
    lab.import_("lifetime", lab.write("table.csv", HEALTHY))
    lab.beacon(serial="2", modification_state="1", modifications=[MODIFIED | {"serial": "2", "items": []}])
    lab.import_("gradient", lab.write("table.csv", HEALTHY))
    assert [run["earlier_state"] for run in lab.report()["runs"]] == [False, False]
    assert "Another oscillator" in words_in(workbook_of(lab)["Introduction"])


def test_the_form_has_what_is_tested_and_refuses_a_second_copy_of_it(lab):
    lab.beacon(firmware="1.10", application={"Oscillator": "TCXO"}, order="50201-00")
    lab.import_("lifetime", lab.write("table.csv", HEALTHY), "--test", "date=2019-06-06", "--test", "room_c=21.5")
    text = pdf_of(lab)
    assert all(words in text for words in ("Firmware 1.10", "Oscillator TCXO", "50201-00", "2019-06-06", "21.5 °C"))
    assert "makes no statement of compliance" in text
    lab.beacon(application={"Lifetime h": "48"})
    assert "belongs at the top" in lab.import_("lifetime", lab.folder / "table.csv").err


def test_a_run_lists_only_what_it_used_and_each_label_can_be_amended(lab):
    lab.rack(top='equipment = [{ name = "Attenuator", serial = "A1" }, { name = "Horn", procedures = ["antenna"] }]')
    lab.run("thermal-shock")
    labels = ("equipment.1.serial=A2", "analyzer.asset=TE-7", "equipment.3.name=Cable", "test.engineer=Somebody")
    result = t007("amend", lab.out, *(f"--set={label}" for label in labels), "--reason", "Mistyped", *BY)
    assert result.status == 0, result.err
    words = words_in(workbook_of(lab)["01-thermal-shock"])
    assert all(word in words for word in ("Attenuator: A2", "TE-7", "Cable", "Somebody", "Chamber:"))
    assert not any(word in words for word in ("Turntable", "Horn", "GNSS input"))


def test_item_17_passes_by_import_in_each_configuration(lab):
    lab.beacon(**RLS, satellite_configurations=[7, 8])
    assert (import_navigation(lab).status, lab.report()["items"]["17"]) == (0, "pass")
    assert lab.report().row("17.fix_error_m", variant="place B, configuration 8")["max"] == 46.83


@pytest.mark.parametrize(
    ("old", "new", "verdict"),
    [
        ("B,8,46.83", "B,8,501", "fail"),
        ("clearance,,,pass", "clearance,,,fail", "fail"),
        ("3500", "3700", "fail"),
        ("3500", "3601", "incomplete"),
        ("fix_error_m,B,8,46.83\n", "", "incomplete"),
        (",8,", ",7,", "incomplete"),
        ("encoding,rls", "encoding,standard", "incomplete"),
        ("last_position_min,,,240.37\n", "", "incomplete"),
    ],
)
def test_but_not_with_a_wrong_or_a_lacking_result(lab, old, new, verdict):
    assert old in NAVIGATION
    lab.beacon(**RLS, satellite_configurations=[7, 8])
    assert import_navigation(lab, NAVIGATION.replace(old, new)).status != 2
    assert lab.report()["items"]["17"] == verdict


@pytest.mark.parametrize("row", ["speed,,,1", "clearance,,,maybe", "acquisition_s,,,50", 'fix_error_m,A,,"1,200"'])
def test_a_row_that_could_be_misread_is_refused(lab, row):
    assert "line 20" in import_navigation(lab.beacon(**RLS), f"{NAVIGATION}{row}\n").err


def test_an_annex_and_a_logo_go_into_the_pdf_and_a_note_can_be_withdrawn(lab):
    lab.import_("lifetime", lab.write("table.csv", HEALTHY))
    Image.new("RGB", (300, 100), "blue").save(lab.folder / "logo.png")
    Image.new("RGB", (300, 400), "red").save(lab.folder / "annex.pdf")
    pages_before = pdf_of(lab).count("page ")
    assert t007("note", lab.out, "Mistyped", "--deviation", *BY).status == 0
    assert t007("note", lab.out, "The maker's papers", "--attach", lab.folder / "annex.pdf", *BY).status == 0
    assert t007("note", lab.out, "Logo", "--logo", lab.folder / "logo.png", *BY).status == 0
    assert [t007("note", lab.out, "--withdraw", number, *BY).status for number in (1, 1, 9)] == [0, 2, 2]
    text = pdf_of(lab)
    assert "Annex 1: The maker's papers" in text and text.count("page ") > pages_before
    assert (text.count("Mistyped"), "Note 1 was withdrawn by A. Tester" in text) == (1, True)
    assert len(pypdf.PdfReader(lab.folder / "report.pdf").pages[0].images) == 1
    assert "not a readable PDF" in t007("note", lab.out, "Papers", "--attach", lab.folder / "logo.png", *BY).err


def test_each_extreme_leads_to_its_burst_and_its_capture(lab):
    lab.beacon({"changes": [{"power_dbm": 35.5, "after_s": 1500, "bursts": 1}]}).run("thermal-shock")
    rows = [row for row in lab.report()["rows"] if row["min_burst"]]
    assert len(rows) >= 5
    for row in rows:
        (traced,) = t007("trace", lab.out, row["id"], "--json").json
        assert [Path(burst["capture"]).is_file() for burst in traced["bursts"]] == [True, True]
    least = t007("trace", lab.out, "9.power_dbm", "--json").json[0]["bursts"][0]
    assert t007("analyze", least["capture"], "--json").json[0]["power_dbm"] == pytest.approx(35.5, abs=0.1)
    assert len(list(lab.record.folder.glob("captures/*.sigmf-data"))) < 20

    book = workbook_of(lab)
    cells = [cell for row in book["Table F.1"].iter_rows() for cell in row if cell.hyperlink]
    (cell,) = [cell for cell in cells if isinstance(cell.value, float) and 35.4 < cell.value < 35.6]
    sheet, place = cell.hyperlink.location.split("!")
    assert book[sheet.strip("'")][place].value == least["burst"]
    t007("report", lab.out, "--out", lab.folder / "report.html")
    page = (lab.folder / "report.html").read_text(encoding="utf-8")
    assert page.count(f'01-thermal-shock-burst-{least["burst"]}"') >= 2
    assert "9.power_dbm" in t007("trace", lab.out, "9.power").err


def test_the_marks_go_once_a_named_person_has_checked_the_limits(lab):
    lab.beacon(edition="2024").import_("lifetime", lab.write("table.csv", HEALTHY))
    file = lab.folder / "checked.toml"
    assert [t007("limits", "--out", file).status for _ in range(2)] == [0, 2]
    text = pdf_of(lab, "--edition", file)
    assert "†" in text and "recalled" not in text
    checklist = file.read_text(encoding="utf-8").replace('checked_by = ""', 'checked_by = "Q. Manager"')
    file.write_text(checklist, encoding="utf-8")
    text = pdf_of(lab, "--edition", file)
    assert (text.count("Q. Manager"), "†" in text, "unconfirmed" in text) == (1, False, False)
    file.write_text(checklist.replace("max = -10.0", "max = 0"), encoding="utf-8")
    assert lab.report("--edition", file).rows("1.pre_burst_dbm")[0]["limit"]["basis"] == "lab"


def test_long_words_long_notes_and_foreign_names_lose_nothing(lab):
    lab.beacon(model="M" * 90, manufacturer="中电").import_("coding", PUBLISHED / "plb410-coding.csv")
    t007("note", lab.out, "The door was opened. " * 400 + "THE END", "--deviation", "--item", 16, *BY)
    with mock.patch("bench.report.glyphs.findSystemFonts", list):
        assert "no font on this computer has" in t007("report", lab.out, "--out", lab.folder / "report.pdf").err
        text = pdf_of(lab, "--table", "c2")
    assert all(words in text for words in ("[U+4E2D]", "THE END", "Table C2")) and "Table F.1:" not in text
    notes = workbook_of(lab)["Amendments and notes"]
    assert "THE END" in words_in(notes) and max(row.height for row in notes.row_dimensions.values()) < 400


@pytest.mark.slow
def test_each_temperature_shows_its_message_its_self_test_and_its_waveforms(lab):
    lab.run("constant-temperature", temperatures="ambient,tmax", vswr=False, spurious="skip")
    text = pdf_of(lab)
    assert "Message at Tamb, Tmax" in text and "Self-test at Tamb" in text
    for row in lab.report()["rows"]:
        if row["min_burst"]:
            traced = t007("trace", lab.out, row["id"], "--json").json
            assert all(burst["capture"] for one in traced for burst in one["bursts"]), row["id"]


@pytest.mark.parametrize(
    "words", ["#place[First words] #place[Other words]", "#place(dx: 17cm)[#box(width: 9cm)[Too far]]"]
)
def test_the_check_of_the_pages_can_fail(tmp_path, words):
    (tmp_path / "page.typ").write_text(words, encoding="utf-8")
    (tmp_path / "page.pdf").write_bytes(typst.compile(str(tmp_path / "page.typ")))
    assert misplaced(tmp_path / "page.pdf")


FAILING = "burst,power_dbm\n1,30\n"


def lifetime(lab, text, **keys):
    lab.beacon(**keys).import_("lifetime", lab.write("table.csv", text))
    return lab.report()


def test_a_modified_units_pass_does_not_silence_an_untouched_units_failure(lab):
    lifetime(lab, HEALTHY, serial="9", modification_state="1", modifications=[MODIFIED | {"serial": "9", "items": []}])
    assert lifetime(lab, FAILING)["items"]["10"] == "fail"


@pytest.mark.parametrize(("old", "new"), [("1", "A"), ("1.0b", "1.0"), ("28.11.2026", "03.12.2026")])
def test_a_recorded_modification_comes_after_the_state_that_it_changed(lab, old, new):
    lifetime(lab, HEALTHY, modification_state=old)
    report = lifetime(lab, FAILING, modification_state=new, modifications=[MODIFIED | {"state": new, "items": [10]}])
    assert (report["items"]["10"], report["runs"][0]["earlier_state"]) == ("fail", True)


def test_an_incomplete_repeat_does_not_take_a_failed_item_out_of_view(lab):
    lifetime(lab, FAILING, items=[14])
    assert lifetime(lab, HEALTHY, items=[14])["items"]["10"] == "incomplete"


def test_what_must_be_tested_again_joins_the_scope(lab):
    report = lifetime(lab, HEALTHY, items=[10], modification_state="1", modifications=[MODIFIED | {"items": [9]}])
    assert report["items"]["9"] == "not measured"


def test_only_a_whole_table_clears_a_failure_of_item_17(lab):
    import_navigation(lab.beacon(**RLS), NAVIGATION.replace("3500", "9000"), "--configuration", 8)
    import_navigation(lab, "quantity,result\nlate_update_s,703\n")
    assert lab.report()["items"]["17"] == "fail"
    import_navigation(lab)
    assert (lab.report()["items"]["17"], lab.report()["runs"][0]["failed"]) == ("pass", ["17.late_update_s"])


def test_nor_does_another_model_clear_a_finding(lab):
    models = {"models": ["Model", "Other"]}
    import_navigation(lab.beacon(**RLS, **models), NAVIGATION.replace("3500", "3601"))
    import_navigation(lab.beacon(**RLS, **models, model="Other"))
    assert (lab.report()["items"]["17"], len(lab.report()["findings"])) == ("incomplete", 1)


@pytest.mark.parametrize(
    "text", ["quantity,result (min)\nupdate_interval_s,400\n", "quantity,result,unit\nupdate_interval_s,400,min\n"]
)
def test_a_unit_that_is_not_the_quantitys_is_refused(lab, text):
    assert import_navigation(lab.beacon(**RLS), text).status == 2


def test_the_currents_are_planned_again_after_a_modification_of_item_10(lab):
    lab.beacon(items=[10]).run("battery-current")
    assert "battery-current" not in planned(lab)
    lab.beacon(items=[10], modification_state="1", modifications=[MODIFIED | {"items": [10]}])
    assert "battery-current" in planned(lab)


def test_a_modification_that_names_the_state_of_an_earlier_test_is_pointed_out(lab):
    lab.beacon(modification_state="1").import_("lifetime", lab.write("table.csv", HEALTHY))
    lab.beacon(modification_state="1", modifications=[MODIFIED | {"items": [10]}])
    t007("declare", "--beacon", lab.beacon_file, "--out", lab.out)
    assert "written down only after 01-lifetime" in t007("report", lab.out).out


def test_an_import_can_name_its_laboratory(lab):
    lab.import_("lifetime", lab.write("table.csv", HEALTHY), "--test", "laboratory=North Hall")
    assert "North Hall" in words_in(workbook_of(lab)["Summary"])


def test_equipment_with_no_driver_must_be_in_calibration_too(lab):
    lab.rack(top='equipment = [{ name = "Attenuator", calibration_due = 2020-01-31 }]')
    assert "Attenuator: calibration is due on 2020-01-31" in lab.run("coding").err


def test_a_failure_with_no_figure_leads_to_its_burst(lab):
    lab.beacon({"changes": [{"what": "gain", "amount": -100, "from_ms": 300, "after_s": 1500, "bursts": 1}]}).run(
        "thermal-shock"
    )
    (traced,) = t007("trace", lab.out, "9.message_hex", "--json").json
    (burst,) = traced["bursts"]
    assert ("cut off" in burst["values"]["faults"], Path(burst["capture"]).is_file()) == (True, True)


def test_a_failed_report_has_none_of_the_benchs_keys(lab):
    changes = [{"power_dbm": 30, "after_s": 2400}, {"symmetry": 0.08, "after_s": 2000, "bursts": 1}]
    lab.beacon({"changes": changes}, items=[10]).run("lifetime", margin_h=0)
    text = pdf_of(lab)
    assert "ended by a burst whose power is out of limits" in text
    assert re.findall(r"\b[a-z]+_[a-z_]+|\(s\)", text) == []


def test_a_unit_with_a_coarse_protocol_does_not_show_the_accuracy_of_a_fine_one(lab):
    far_off = NAVIGATION.replace("46.83", "4000")
    import_navigation(lab.beacon(**RLS), far_off)
    import_navigation(lab.beacon(**RLS | {"hex_id": "ADDD02000940401"}, long_message=True, serial="2"), far_off)
    assert lab.report()["items"]["17"] == "incomplete"


def test_one_row_does_not_test_a_second_source_of_the_position(lab):
    models = {"models": ["Model", "Other"]}
    import_navigation(lab.beacon(**RLS, **models))
    lab.beacon(**RLS, **models, model="Other", navigation="external")
    import_navigation(lab, "quantity,result\nclearance,pass\n")
    assert "external source" in lab.report().row("17.conditions")["comment"]


def test_a_table_with_configurations_replaces_one_that_named_none(lab):
    lines = [line.replace(",8,", ",,") for line in NAVIGATION.splitlines() if ",7," not in line]
    import_navigation(lab.beacon(**RLS), "\n".join(lines).replace("46.83", "900"))
    assert lab.report()["items"]["17"] == "fail"
    import_navigation(lab)
    assert lab.report()["items"]["17"] == "pass"


def test_an_annex_whose_stamp_would_be_lost_is_refused(lab):
    lab.import_("lifetime", lab.write("table.csv", HEALTHY))
    writer = pypdf.PdfWriter()
    writer.add_blank_page(200, 200)
    writer.add_annotation(0, pypdf.annotations.FreeText(text="APPROVED", rect=(10, 10, 100, 40)))
    writer.write(lab.folder / "form.pdf")
    assert "Print it to a new PDF" in t007("note", lab.out, "Form", "--attach", lab.folder / "form.pdf", *BY).err


def test_a_second_sheet_with_results_is_not_passed_over(lab):
    book = openpyxl.Workbook()
    for line in NAVIGATION.splitlines():
        book.active.append(line.split(","))
    more = book.create_sheet("More")
    more.append(["quantity", "result"])
    more.append(["clearance", "fail"])
    book.save(lab.folder / "both.xlsx")
    assert "several sheets" in lab.beacon(**RLS).import_("navigation", lab.folder / "both.xlsx").err


@pytest.mark.parametrize("pair", ["humidity_pct=400", "date=2019-13-45", "room_c=70 F"])
def test_circumstances_that_cannot_be_are_refused(lab, pair):
    assert lab.import_("lifetime", lab.write("table.csv", HEALTHY), "--test", pair).status == 2


@pytest.mark.slow
def test_each_extreme_at_a_constant_temperature_has_its_capture(lab):
    lab.run("constant-temperature", temperatures="ambient")
    kept = {captures.burst_of(path) for path in captures.kept(lab.record.folder)}
    rows = [row for row in lab.report()["rows"] if row["min_burst"]]
    assert [row["id"] for row in rows if not kept >= {row["min_burst"], row["max_burst"]}] == []


@pytest.mark.parametrize("keys", [{"models": ["Model", 1.10]}, {"application": {"Version": 1.10}}])
def test_a_name_that_reads_as_a_number_must_be_in_quotes(lab, keys):
    assert "in quotes" in lab.beacon(**keys).import_("lifetime", lab.write("table.csv", HEALTHY)).err
