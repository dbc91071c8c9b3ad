"""In the short edition a thermal shock switches on at about 6 min, and is judged from 21 to 46 min."""

import pytest
from storm import check_against_truth, weather_storm


def shock(lab, *faults, use=None):
    lab.rack(use, faults=faults)
    result = lab.run("thermal-shock")
    return result, lab.report()


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_a_storm_records_no_wrong_value_and_turns_no_verdict_round(lab, seed):
    assert weather_storm(lab, seed) in ("fail" if seed % 2 else "pass", "incomplete")
    assert len(lab.record.events("link_lost")) > 5


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["drop", "late", "garbage", "truncate"])
def test_a_passing_link_fault_on_any_instrument_costs_no_burst(lab, kind):
    roles = ("analyzer", "counter", "power_meter", "chamber", "switch", "thermometer")
    result, report = shock(lab, *(f"{kind}:{role}@{25 + 3 * i}m" for i, role in enumerate(roles)))
    assert (result.status, report["gaps"]) == (0, [])
    assert {entry.text.split()[0] for entry in lab.record.events("link_back")} == set(roles)
    check_against_truth(lab)


def test_the_capture_held_through_an_outage_is_fetched_and_the_rest_is_a_gap(lab):
    result, report = shock(lab, "drop:analyzer@42m+150s")
    (gap,) = report["gaps"]
    bursts = lab.record.bursts
    assert (result.status, report["items"]["9"]) == (0, "pass")
    assert gap["cause"] == "the analyzer lost its connection"
    assert 150 <= gap["duration_s"] <= 170
    assert bursts["run_s"].between(gap["start_s"], gap["end_s"]).sum() == 1
    assert bursts[bursts["run_s"] > gap["end_s"]][["slope_per_min", "period_s"]].iloc[0].isna().all()
    check_against_truth(lab)


@pytest.mark.slow
@pytest.mark.parametrize(
    "faults",
    [
        ["drop:analyzer@34m+11m"],
        ["drop:analyzer@38m+3m", "drop:analyzer@42m+3m"],
        ["reference:analyzer@38m+6m"],
        ["overload:analyzer@38m+6m"],
        ["drop:chamber@38m+7m", "drop:thermometer@38m+7m"],
    ],
)
def test_more_gap_than_the_limit_file_allows_is_incomplete_and_never_a_failure(lab, faults):
    result, report = shock(lab, *faults)
    assert (result.status, report["items"]["9"]) == (3, "incomplete")
    assert "min allowed" in report.row("9.conditions")["comment"]


def test_a_chamber_that_stalls_for_a_while_is_a_finding(lab):
    result, report = shock(lab, "stall@30m+30m")
    assert (result.status, report["items"]["9"], report["findings"][0]["id"]) == (3, "incomplete", "01-temperature")


def test_a_restarted_analyzer_gets_its_settings_back(lab):
    result, _ = shock(lab, "reboot:analyzer@40m+70s", "reboot:chamber@30m", "reboot:counter@25m")
    assert result.status == 0
    assert lab.record.bursts["counter_hz"].tail(2).notna().all()
    assert lab.record.temperatures["chamber_c"].tail(20).dropna().between(-11, -9).all()
    check_against_truth(lab)


def test_no_frequency_is_recorded_without_the_reference(lab):
    result, report = shock(lab, "reference:analyzer@40m+100s")
    lost = lab.record.bursts[lab.record.bursts["f2_hz"].isna()]
    assert (result.status, [gap["kind"] for gap in report["gaps"]]) == (0, ["reference"])
    assert 2 <= len(lost) <= 3
    assert lost["power_dbm"].notna().all()
    check_against_truth(lab)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "own", "said"),
    [
        ("drop:counter", "counter_hz", "counter was away"),
        ("reference:counter", "counter_hz", "lost its reference"),
        ("drop:power_meter", "meter_dbm", "power_meter was away"),
    ],
)
def test_without_counter_or_meter_the_analyzer_stands_in_and_each_burst_says_so(lab, fault, own, said):
    result, report = shock(lab, f"{fault}@25m+15m")
    without = lab.record.bursts[lab.record.bursts[own].isna()]
    assert (result.status, report["gaps"]) == (0, [])
    assert 17 <= len(without) <= 21
    assert without["notes"].str.contains(said).all()
    check_against_truth(lab)


@pytest.mark.slow
@pytest.mark.parametrize(("fault", "row"), [("silence@40m+53s", "9.missed_bursts"), ("corrupt@40m", "9.message_hex")])
def test_the_beacons_own_fault_is_a_failure_and_no_gap(lab, fault, row):
    result, report = shock(lab, fault)
    assert (result.status, report.having("fail"), report["gaps"]) == (1, {row}, [])


def test_a_switch_that_restarts_is_the_racks_fault(lab):
    result, report = shock(lab, "reboot:switch@30m")
    assert (result.status, report["items"]["9"]) == (3, "incomplete")
    assert "the switch has opened" in result.out


def test_a_wrong_path_loss_raises_an_event(lab):
    lab.rack()
    lab.edit_rack("loss_db = 33.1", "loss_db = 31.1")
    lab.run("thermal-shock")
    (event,) = lab.record.events("disagreement")
    assert "-2.0" in event.text or "-1.99" in event.text


@pytest.mark.slow
@pytest.mark.parametrize(("true_dbm", "loss_db"), [(38, 35.1), (34, 35.1), (36, 31.1)])
def test_a_power_that_meter_and_analyzer_dispute_is_incomplete_and_ends_no_lifetime(lab, true_dbm, loss_db):
    lab.beacon({"power_dbm": true_dbm}).rack()
    lab.edit_rack("loss_db = 33.1", f"loss_db = {loss_db}")
    lab.run("lifetime", margin_h=0)
    report = lab.report()
    assert (report.row("10.power_dbm")["verdict"], report.having("fail")) == ("incomplete", set())
    assert report.row("10.duration_h")["min"] >= 1
    assert report.row("10.duration_h")["verdict"] == "incomplete"


@pytest.mark.slow
def test_an_outage_without_end_does_not_hold_a_lifetime_run_for_ever(lab):
    lab.rack(faults=["drop:analyzer@100m+999h"])
    result = lab.run("lifetime")
    assert (result.status, lab.record.state, lab.sim.world.beacon.on_s) == (3, "stopped", None)
    assert lab.report().row("10.duration_h")["min"] * 3600 < 100 * 60 - lab.step("switch on").start_s
