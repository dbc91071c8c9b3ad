"""A finding leaves its item incomplete until a named person accepts it. Nobody can accept anything else."""

import shutil

import openpyxl
import pytest
from harness import ROOT, t007
from second_beacon import second
from tracker import PLAIN

LATE = {"after_s": 1200, "bursts": 3}
LEAK = {"what": "tone", "amount": -17, "from_ms": -15, "to_ms": -2.5}


def accept(lab, finding_id):
    return t007("accept", lab.out, finding_id, "--reason", "=seen, and harmless", "--by", "Tester")


def only_finding(lab, item="9"):
    report = lab.report()
    (finding,) = report["findings"]
    assert (report["items"][item], finding["items"], finding["accepted_by"]) == ("incomplete", [item], None)
    assert not report.having("fail")
    return finding


def test_like_anomalies_are_one_finding_which_a_person_can_accept(lab):
    lab.beacon({"changes": [LEAK | LATE]})
    result = lab.run("thermal-shock")
    finding = only_finding(lab)
    assert (result.status, result.out.count("FINDING at burst"), len(finding["bursts"])) == (3, 1, 3)
    assert (finding["run"], "-17 dBc comes before the burst" in finding["text"]) == (lab.record.name, True)

    assert "Item 9: pass" in accept(lab, finding["id"]).out
    report = lab.report()
    assert (report["items"]["9"], report["findings"][0]["accepted_by"]) == ("pass", "Tester")
    assert accept(lab, finding["id"]).status == 2
    t007("report", lab.out)
    book = openpyxl.load_workbook(lab.out / "report.xlsx")
    first_page = " ".join(str(cell.value) for row in book.worksheets[0] for cell in row)
    assert "Deviation: finding 01-anomaly-before" in first_page and "=seen, and harmless" in first_page
    assert len(book["Findings"]._charts) == 2


@pytest.mark.parametrize("use", [{}, {"analyzer": "none"}])
@pytest.mark.slow
def test_the_beacons_own_leak_and_spur_are_not_taken_for_a_neighbour(lab, use):
    lab.beacon({"spur_dbc": -37, "spur_offset_hz": 15_000, "changes": [LEAK | LATE]}).rack(use)
    lab.run("thermal-shock")
    assert only_finding(lab)["id"] == "01-anomaly-before"


def test_to_accept_one_finding_clears_neither_another_nor_a_failure(lab):
    step = {"what": "phase", "amount": 0.3, "from_ms": 450}
    lab.beacon({"changes": [LEAK | LATE, step | LATE, {"power_dbm": 34, "after_s": 2000, "bursts": 1}]})
    lab.run("thermal-shock")
    assert accept(lab, "01-anomaly-before").status == 0
    assert (lab.report().row("9.other_limits")["verdict"], lab.report()["items"]["9"]) == ("incomplete", "fail")
    refused = accept(lab, "9.power_dbm")
    assert (refused.status, "Nobody can accept a failure" in refused.err) == (2, True)


def test_an_acceptance_does_not_pass_to_another_run_of_the_same_number(lab):
    lab.beacon({"changes": [LEAK | LATE]})
    lab.run("thermal-shock")
    accept(lab, only_finding(lab)["id"])
    shutil.rmtree(lab.record.folder)
    lab.rack()
    (lab.out / "runs.jsonl").unlink()  # or the deleted run would keep its number
    lab.run("thermal-shock")
    only_finding(lab)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "wording"),
    [
        ({"what": "tone", "amount": -17, "from_ms": 521, "to_ms": 560}, "comes after the burst"),
        ({"what": "gain", "amount": -2.6, "from_ms": 440}, "least power over 2 ms is 34"),
        ({"what": "edge", "amount": 300, "from_ms": 300, "to_ms": 302.4}, "slowest phase edge"),
        ({"what": "skew", "amount": 100, "from_ms": 160, "to_ms": 198}, "worst symmetry"),
    ],
)
@pytest.mark.parametrize("use", [{}, {"analyzer": "none"}])
def test_what_a_mean_hides_is_a_finding(lab, change, wording, use):
    lab.beacon({"power_dbm": 37, "changes": [change | LATE]}).rack(use)
    lab.run("thermal-shock")
    report = lab.report()
    assert report["items"]["9"] == "incomplete"
    assert any(wording in finding["text"] for finding in report["findings"])


def test_an_accepted_finding_in_a_lifetime_clears_its_duration_too(lab):
    lab.beacon({"power_dbm": 35.5, "changes": [{"what": "gain", "amount": -1, "from_ms": 500} | LATE]})
    lab.run("lifetime", margin_h=0)
    assert lab.report().row("10.duration_h")["verdict"] == "incomplete"
    accept(lab, lab.report()["findings"][0]["id"])
    assert lab.report().row("10.duration_h")["verdict"] == "pass"


@pytest.mark.parametrize("offset_hz", [1200, -800])
def test_two_instruments_on_either_side_of_a_limit_are_a_finding(lab, offset_hz):
    lab.beacon({"frequency_offset_hz": offset_hz}).rack(faults=["offset:analyzer@0+9h"])
    lab.run("thermal-shock")
    assert lab.report().row("9.nominal_hz")["verdict"] == "incomplete"
    for finding in lab.report()["findings"]:
        assert "disagree across the limit" in finding["text"]
        accept(lab, finding["id"])
    assert lab.report()["items"]["9"] == "pass"


def test_a_shock_that_did_not_reach_the_probe_is_a_finding(lab):
    lab.rack(faults=["outside:chamber@300+600"])
    lab.run("thermal-shock")
    assert "may not have reached the beacon" in only_finding(lab)["text"]
    assert lab.report().row("9.step_s")["verdict"] == "incomplete"


@pytest.mark.slow
@pytest.mark.parametrize("rack", [{"probe_lag_s": 600}, {"wild_pct": 5, "wild_c": 4}])
@pytest.mark.parametrize("procedure", ["thermal-shock", "lifetime"])
def test_a_probe_that_lags_or_reads_wildly_now_and_then_costs_nothing(lab, rack, procedure):
    lab.beacon({"rack": rack})
    assert lab.run(procedure, **{"margin_h": 0} if procedure == "lifetime" else {}).status == 0
    assert (lab.report()["gaps"], lab.record.events("soak")) == ([], [])


def test_defrosts_beyond_the_allowance_are_a_finding(lab):
    lab.rack(faults=["defrost:chamber@25m", "defrost:chamber@35m"])
    result = lab.run("thermal-shock")
    assert "CAN NO LONGER PASS" not in result.out
    accept(lab, only_finding(lab)["id"])
    assert lab.report()["items"]["9"] == "pass"


def test_a_second_generation_beacon_whose_power_falls_is_a_finding(lab):
    second(lab, {"changes": [{"what": "gain", "amount": -9, "after_s": 200}]}).run("thermal-shock")
    assert "the power is up to 9." in only_finding(lab)["text"]


def test_an_anomaly_at_constant_temperature_has_a_row_of_its_own(lab):
    lab.beacon({"changes": [LEAK | LATE]})
    lab.run("constant-temperature", **PLAIN)
    assert lab.report().row("1.other_limits")["verdict"] == "incomplete"


def test_a_stored_run_keeps_its_verdict_and_the_report_names_the_checks_that_it_predates(lab):
    shutil.copytree(ROOT / "tests" / "format-2" / "campaign", lab.out)
    assert lab.report()["findings"] == []
    assert "predate the checks of bursts that die as they start; anomalies" in t007("report", lab.out).out
