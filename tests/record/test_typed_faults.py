"""A `faults` cell of an imported table, as a person may have written it."""

import csv
import shutil

import pytest
from harness import ROOT, t007


@pytest.mark.parametrize("cell", ["drop-out, then the carrier stays on", "note:\nthe carrier stays on"])
def test_a_stuck_carrier_counts_wherever_the_cell_tells_of_it(tmp_path, cell):
    stored = shutil.copytree(ROOT / "tests" / "format-2", tmp_path / "stored")
    table = tmp_path / "bursts.csv"
    t007("export", stored / "campaign", "--out", table)
    with table.open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["run"].startswith("01")]
    rows[25]["faults"] = cell
    with table.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    campaign = tmp_path / "campaign"
    t007("import", "thermal-shock", table, "--beacon", stored / "beacon.toml", "--out", campaign, "--soak-c", 20)
    verdicts = {row["id"]: row["verdict"] for row in t007("report", campaign, "--json").json["rows"]}
    assert verdicts["13.carrier_s"] == "incomplete"
