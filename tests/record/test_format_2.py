"""Files of format version 2. They are never rewritten: a later format must still open them."""

import shutil

import openpyxl
import pytest
from harness import ROOT, t007

import bench

STORED = ROOT / "tests" / "format-2"


def opened(lab, name):
    return bench.open_campaign(shutil.copytree(STORED / name, lab.out))


def test_a_campaign_opens_through_its_amendment_with_its_note_and_its_antenna(lab):
    shock, antenna = opened(lab, "campaign")
    assert (shock.state, antenna.state, len(shock.bursts) > 160) == ("finished", "finished", True)
    # The true values of the beacon file's [simulation].
    assert shock.bursts["power_dbm"].tolist() == pytest.approx([37.5] * len(shock.bursts), abs=0.03)
    report = lab.report()
    assert (report["items"]["9"], report.row("15.within_pct")["comment"]) == ("pass", "20 of 20")
    assert (len(report["amendments"]), len(report["notes"])) == (1, 1)
    assert t007("report", lab.out).status == 0
    trace = str(list(openpyxl.load_workbook(lab.out / "report.xlsx")["Traceability"].values))
    assert "f1cbbf24f02036a1c45d89909d5b9d9c909214dbbed992becce866db61973a65" in trace


@pytest.mark.parametrize(("name", "count", "generation"), [("elt-dt", 82, 1), ("second", 38, 2)])
def test_so_do_those_of_the_other_families(lab, name, count, generation):
    (run,) = opened(lab, name)
    assert (run.bursts["generation"].tolist(), lab.report()["items"]["19"]) == ([generation] * count, "pass")


@pytest.mark.parametrize(
    ("beacon", "rack", "procedure"),
    [("beacon", STORED / "rack.toml", "antenna"), ("elt-dt", "sim", "activation"), ("second", "sim", "activation")],
)
def test_the_beacon_rack_and_limit_files_still_plan_a_run(beacon, rack, procedure):
    assert t007("run", procedure, "--rack", rack, "--beacon", STORED / f"{beacon}.toml", "--dry-run").status == 0
