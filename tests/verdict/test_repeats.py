"""A procedure that was run more than once."""

import openpyxl
import pytest
from harness import t007


def shock(lab, simulation, *faults):
    lab.beacon(simulation).rack(faults=faults)
    return lab.run("thermal-shock")


@pytest.mark.slow
def test_stopping_a_failing_repeat_does_not_bring_the_earlier_pass_back(lab):
    assert shock(lab, {}).status == 0
    assert shock(lab, {}, "alarm@35m").status == 3
    assert lab.report()["items"]["9"] == "pass"
    assert shock(lab, {"power_dbm": 34}, "alarm@35m").status == 1
    row = lab.report().row("9.power_dbm")
    assert (lab.report()["items"]["9"], row["verdict"], row["run"]) == ("fail", "fail", "03-thermal-shock")
    assert shock(lab, {}).status == 0
    assert lab.report()["items"]["9"] == "pass"


@pytest.mark.slow
def test_a_failure_that_a_repeat_has_replaced_is_named(lab):
    options = {"temperatures": "ambient", "vswr": False, "self_test": False, "spurious": "skip"}
    for simulation in ({"bit_rate_bps": 405}, {}):
        lab.beacon(simulation).rack()
        lab.run("constant-temperature", **options)
    assert [run["failed"] for run in lab.report()["runs"]] == [["3.bit_rate_bps"], []]
    said = "Run 01-constant-temperature is replaced by another, but it failed: Bit rate, at Tamb (item 3)"
    assert said in t007("report", lab.out).out
    assert any(said in str(row[0]) for row in openpyxl.load_workbook(lab.out / "report.xlsx")["Summary"].values)


def test_a_run_with_another_limit_set_says_that_it_changes_the_report(lab):
    table = lab.write("table.csv", "burst,power_dbm\n1,37\n")
    assert lab.import_("lifetime", table).err == lab.import_("lifetime", table).err == ""
    assert "judge every run by this one (1998)" in lab.beacon(edition="1998").import_("lifetime", table).err
