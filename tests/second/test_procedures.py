"""A second-generation beacon through the procedures. The sets of periods are shortened, as durations are."""

import openpyxl
import pytest
from bad_beacons import OF_ONE_SPREAD_BURST
from harness import NARROW_CLASS, t007
from pypdf import PdfReader
from second_beacon import TEST_ID, second
from tracker import PLAIN, failing

from sim_instruments.pace import AT_ONCE

slow = pytest.mark.slow


@slow
def test_a_healthy_one_passes_and_its_report_claims_only_conformance(lab):
    assert second(lab, rotating_field=2).run("constant-temperature", **PLAIN | {"self_test": True}).status == 0
    report = lab.report()
    measured = {row["verdict"] for row in report["rows"] if row["condition"] == "ambient" and row["id"][0] != "7"}
    assert (measured, report["edition"]) == ({"pass", "n/a"}, "short.toml")
    assert {report["items"][item] for item in ("14", "17", "18")} == {"not measured"}
    assert set(lab.record.bursts["generation"]) == {2} and lab.record.bursts["evm_pct"].max() < 0.7
    for ending in ("xlsx", "pdf"):
        t007("report", lab.out, "--out", lab.folder / f"report.{ending}")
    names = openpyxl.load_workbook(lab.folder / "report.xlsx").sheetnames
    assert "T.018 results" in names and not {"Table F.1", "Table C2"} & set(names)
    cover = " ".join(PdfReader(lab.folder / "report.pdf").pages[0].extract_text().split())
    assert "conformance to C/S T.018" in cover and "no type approval under C/S T.021" in cover


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[] if name == "EVM" else slow) for name in OF_ONE_SPREAD_BURST]
)
def test_one_bad_burst_fails_its_row(lab, name):
    keys, row = OF_ONE_SPREAD_BURST[name]
    second(lab, {"changes": [{"after_s": 30, "bursts": 1, **keys}]}).run("constant-temperature", **PLAIN)
    assert row in failing(lab)


@slow
@pytest.mark.parametrize(
    ("simulation", "keys", "failed"),
    [
        ({"first_burst_s": 7.9, "pulse": "rrc", "inverted": True, "chip_rate_cps": 38400.5}, {"kind": "epirb"}, set()),
        ({"first_burst_s": 5.1}, {}, {"3.first_burst_s"}),
        (
            {"changes": [{"after_s": 26, "bursts": 9, "periods_s": [25.3, 34.9]}]},
            {},
            {"3.period_shortest_s bursts 7–15"},
        ),
        ({"changes": [{"after_s": 500, "bursts": 1, "periods_s": [125.1]}]}, {}, {"3.period_s from burst 16"}),
        ({"no_designator": True}, {"rotating_field": 2}, {"2.message_hex"}),
    ],
)
def test_its_schedule_is_held(lab, simulation, keys, failed):
    second(lab, simulation, **keys).rack(pace=AT_ONCE)
    lab.run("constant-temperature", **PLAIN)
    assert failed <= failing(lab) and (failed or not failing(lab))


@slow
def test_a_healthy_one_passes_the_chamber_and_its_power_feeds_the_antenna_test(lab):
    second(lab, homer=True, antenna={"polarisation": "linear"})
    assert lab.run("constant-temperature", "thermal-shock", "lifetime", margin_h=0).status == 0
    report = lab.report()
    assert {report["items"][str(item)] for item in range(1, 11)} == {"pass"}
    assert report.row("9.soak_c")["max"] - report.row("9.temperature_c")["min"] == pytest.approx(50, abs=1)
    for eirp_dbm, verdict in ((36, "pass"), (34.1, "fail")):  # the cold takes more than 0.1 dB
        rows = "".join(f"{at},{up},{eirp_dbm}\n" for at in range(0, 360, 30) for up in range(10, 86, 5))
        lab.import_("antenna", lab.write("antenna.csv", "azimuth_deg,elevation_deg,eirp_dbm\n" + rows))
        assert lab.report()["items"]["15"] == verdict
    assert t007("report", lab.out, "--out", lab.folder / "report.html").status == 1


@slow
def test_it_passes_the_gradient(lab):
    assert second(lab, classes=NARROW_CLASS).run("gradient").status == 0
    assert lab.report()["items"]["11"] == "pass"


@slow
@pytest.mark.parametrize(
    ("kind", "simulation", "verdict"), [("plb", {}, "pass"), ("elt", {}, "pass"), ("plb", {"cancellations": 9}, "fail")]
)
def test_it_cancels_by_its_control_or_as_it_is_switched_off(lab, kind, simulation, verdict):
    second(lab, simulation, kind=kind).run("activation")
    assert lab.report()["items"]["19"] == verdict


@slow
def test_a_crash_survivable_one_restarts_its_schedule(lab):
    lab.beacon(
        hex_id=TEST_ID,
        frequency_mhz=406.05,
        edition="t018-2024",
        kind="elt-dt",
        elt_dt="crash-survivable",
        triggers=["manual"],
    )
    assert (lab.run("activation").status, lab.report()["items"]["19"]) == (0, "pass")


def test_an_sdr_measures_it_too(lab):
    own = lab.write("own.py", "def own(run):\n    run.switch_on()\n    run.measure('look', 16)\n")
    second(lab).rack({"analyzer": "rtl-tcp"})
    assert (lab.check("--live").status, lab.run(own).status) == (0, 0)
    bursts = lab.record.bursts
    assert (bursts["faults"].count(), list(bursts["iq_offset_chips"])) == (0, pytest.approx([0.5] * 3, abs=0.002))


def test_a_counter_rack_and_the_tests_that_are_left_out_are_refused_with_the_reason(lab):
    second(lab).rack({"analyzer": "none"})
    assert "no carrier whose cycles" in lab.run("thermal-shock").err
    assert "second generation" in lab.run("navigation").err
    assert "generation 1" in lab.beacon(hex_id=TEST_ID, edition="2024").run("thermal-shock").err


@slow
@pytest.mark.parametrize(("keys", "verdict"), [({"evm_pct": 9}, "fail"), ({"power_dbm": 30}, "incomplete")])
def test_the_self_test_burst_is_held_to_the_signals_limits(lab, keys, verdict):
    second(lab, {"changes": [{"only": "self-test", **keys}]}).run("constant-temperature", **PLAIN | {"self_test": True})
    assert lab.report().row("8.other_limits", condition="ambient")["verdict"] == verdict


@slow
def test_on_an_sdr_a_bare_carrier_is_not_taken_for_lost_samples(lab):
    own = lab.write("own.py", "def own(run):\n    run.switch_on()\n    run.measure('look', 6)\n")
    second(lab, {"unmodulated": True}).rack({"analyzer": "rtl-tcp"})
    lab.run(own)
    assert lab.record.bursts["faults"][0].startswith("wrong modulation")


@slow
@pytest.mark.parametrize(("works_for_s", "verdict"), [(180, "pass"), (60, "fail")])
def test_its_cancellation_control_must_work_after_switch_off(lab, monkeypatch, works_for_s, verdict):
    monkeypatch.setattr("bench.sim_instruments.second._CANCEL_AFTER_OFF_S", works_for_s)
    monkeypatch.setattr("sim_instruments.second._CANCEL_AFTER_OFF_S", works_for_s)
    second(lab).run("activation")
    assert (lab.report().row("19.late_cancellation")["verdict"], lab.report()["items"]["19"]) == (verdict, verdict)
