"""Files that version 0.1.0 wrote and read. They are never rewritten: a later format must still open them."""

import shutil

import openpyxl
import pytest
from harness import ROOT, t007

import bench

STORED = ROOT / "tests" / "format-1"


@pytest.fixture
def campaign(lab):
    return shutil.copytree(STORED / "campaign", lab.out)


def test_the_campaign_opens_whole(campaign):
    runs = bench.open_campaign(campaign)
    assert [(run.name, run.state, len(run.bursts), len(run.temperatures)) for run in runs] == [
        ("01-thermal-shock", "finished", 38, 50),
        ("02-constant-temperature", "finished", 62, 90),
        ("03-lifetime", "finished", 57, 78),
        ("04-coding", "finished", 4, 22),
        ("05-ageing", "finished", 0, 0),
        ("06-antenna", "finished", 0, 0),
    ]
    # The true values of the beacon file's [simulation].
    assert runs[2].bursts["power_dbm"].tolist() == pytest.approx([37.5] * 57, abs=0.03)
    assert runs[2].bursts["nominal_hz"].tolist()[17:] == pytest.approx([406_031_200] * 40, abs=0.1)


@pytest.mark.slow
def test_it_is_judged_and_reported_as_it_was(lab, campaign):
    report = lab.report()
    assert [item for item, verdict in report["items"].items() if verdict == "pass"] == [
        "9",
        "10",
        "12",
        "13",
        "15",
        "16",
    ]
    # That release had no window for item 9, whose 21 judged bursts lie on both sides of a short gap.
    assert report.row("9.residual")["comment"] == "from all 21 bursts"
    assert {row["verdict"] for row in report["rows"] if row["condition"] == "ambient"} == {"pass", "n/a"}
    assert [(gap["run"], round(gap["duration_s"])) for gap in report["gaps"]] == [("01-thermal-shock", 180)]
    assert lab.report("--edition", "2024")["items"]["10"] == "incomplete"
    assert t007("report", campaign).status == 0
    # A signed report must stay traceable to its record.
    trace = str(list(openpyxl.load_workbook(campaign / "report.xlsx")["Traceability"].values))
    assert "41688cac8cdea08ee4f8073ea219b2a5b305236a020d773bfafba798fe37adfc" in trace


def test_the_beacon_rack_and_limit_files_still_plan_a_run():
    result = t007("run", "lifetime", "--rack", STORED / "rack.toml", "--beacon", STORED / "beacon.toml", "--dry-run")
    assert (result.status, "soak (-20 °C)" in result.out) == (0, True)
