"""Files of format version 3. They are never rewritten: a later format must still open them."""

import shutil

import pytest
from harness import ROOT, t007

import bench

STORED = ROOT / "tests" / "format-3"


def test_a_partial_campaign_opens_with_all_that_people_have_added(lab):
    shock, ageing = bench.open_campaign(shutil.copytree(STORED / "campaign", lab.out))
    assert (shock.format, shock.state, ageing.procedure, shock.beacon.firmware) == (3, "finished", "ageing", "1.11")
    # The true values of the beacon file's [simulation].
    assert shock.bursts["power_dbm"].tolist() == pytest.approx([37.5] * len(shock.bursts), abs=0.03)
    assert shock.bursts["anomaly_codes"].count() == 1
    report = lab.report()
    assert (report["verdict"], report["items"]["9"], report["items"]["10"]) == ("pass", "pass", "out of scope")
    assert [finding["accepted_by"] for finding in report["findings"]] == ["The tester"] * 3
    assert (len(report["amendments"]), len(report["notes"]), len(report["withdrawals"])) == (1, 1, 1)
    assert t007("report", lab.out).status == 0


def test_the_beacon_rack_and_limit_files_still_plan_a_run():
    files = ("--rack", STORED / "rack.toml", "--beacon", STORED / "beacon.toml")
    assert t007("run", "thermal-shock", *files, "--dry-run").status == 0
