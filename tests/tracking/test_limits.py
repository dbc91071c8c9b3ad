"""An ELT(DT)'s messages, limits and schedule. The figures are T.001's, typed here anew."""

import pytest
from bad_beacons import HEALTHY, OF_ONE_BURST
from harness import t007
from tracker import OFF_AIR_ID, PLAIN, failing, tracker

from bench.message.encode import encode
from bench.message.tracking import EltDtContent
from sim_instruments.pace import AT_ONCE

OFF_AIR = "FFFE2F8E390000000AE018A81700EDA84498"
OFF_AIR_CANCELLATION = "FFFE2F8E390000003F5FD2B4ED8F1E0F01EE"
PLACE = (43 + 36 / 60 + 52 / 3600, 1 + 21 / 60 + 44 / 3600)
slow = pytest.mark.slow


def test_two_messages_received_off_the_air_are_read_and_made_as_they_were_sent():
    read = t007("decode", OFF_AIR, "--json").json[0]
    assert (read["hex_id"], read["country_code"], read["activation"], read["valid"]) == (
        OFF_AIR_ID,
        227,
        "manual",
        True,
    )
    assert (read["altitude"], read["position_age"]) == ("up to 400 m", "up to 2 s")
    assert (read["latitude_deg"], read["longitude_deg"]) == pytest.approx(PLACE)
    cancelled = t007("decode", OFF_AIR_CANCELLATION, "--json").json[0]
    assert (cancelled["hex_id"], cancelled["cancellation"], cancelled["valid"]) == (OFF_AIR_ID, True, True)
    assert encode(OFF_AIR_ID, PLACE, tracking=EltDtContent(altitude_m=150)) == OFF_AIR
    assert encode(OFF_AIR_ID, tracking=EltDtContent(cancellation=True)) == OFF_AIR_CANCELLATION


@slow
def test_a_healthy_one_passes_items_1_to_8_with_no_medium_term_rows(lab):
    result = tracker(lab, operator_designator="abc").run("constant-temperature", temperatures="ambient")
    assert result.status == 0, result.out
    report = lab.report()
    assert {row["verdict"] for row in report["rows"] if row["condition"] == "ambient"} == {"pass", "n/a"}
    assert not report.rows("5.slope_per_min") + report.rows("9.residual")
    assert {row["variant"]: round(row["min"], 1) for row in report.rows("3.period_s", condition="ambient")} == {
        "bursts 2–24": 4.9,
        "bursts 25–45": 9.9,
        "bursts 25–45: extra bursts": 5,
        "from burst 46": pytest.approx(27.1, abs=0.11),
        "from burst 46: extra bursts": 15,
    }
    for ending in ("xlsx", "pdf"):
        assert t007("report", lab.out, "--out", lab.folder / f"report.{ending}").status == 0


def once(after_s, period_s):
    return {"changes": [{"after_s": after_s, "bursts": 1, "periods_s": [period_s]}]}


def steady(*periods_s):
    return {"changes": [{"after_s": 289, "periods_s": list(periods_s)}]}


# The row, and the beacon just inside and just outside.
EDGES = [
    ("1.power_dbm", {"power_dbm": 36.1}, {"power_dbm": 35.9}),
    ("1.power_dbm", {"power_dbm": 38.9}, {"power_dbm": 39.1}),
    ("1.power_rise_ms", {"power_rise_ms": 1.9}, {"power_rise_ms": 2.1}),
    ("3.bit_rate_bps", {"bit_rate_bps": 400.35}, {"bit_rate_bps": 400.45}),
    ("3.bit_rate_bps", {"bit_rate_bps": 399.65}, {"bit_rate_bps": 399.55}),
    ("4.mod_rise_us", {"mod_rise_us": 146}, {"mod_rise_us": 154}),
    ("4.mod_fall_us", {"mod_fall_us": 146}, {"mod_fall_us": 154}),
    ("5.short_term", {"short_term": 1.9e-9}, {"short_term": 2.1e-9}),
    ("3.first_burst_s", {"first_burst_s": 4.9}, {"first_burst_s": 5.1}),
    ("3.period_s bursts 2–24", once(50, 4.98), once(50, 5.03)),
    ("3.period_s bursts 2–24", once(50, 4.82), once(50, 4.77)),
    ("3.period_s bursts 25–42", once(200, 9.98), once(200, 10.03)),
    ("3.period_s bursts 25–42", once(200, 9.82), once(200, 9.77)),
    ("3.period_s from burst 43", steady(27.03, 29.97), steady(26.97, 29.97)),
    ("3.period_s from burst 43", steady(27.03, 29.97), steady(27.03, 30.03)),
    ("3.period_shortest_s", steady(27.17, 29.9), steady(27.23, 29.9)),
    ("3.period_longest_s", steady(27.1, 29.83), steady(27.1, 29.77)),
    ("3.period_std_s", steady(27.1, 29.9, *[28.5] * 4), steady(27.1, 29.9, *[28.5] * 7)),
]


@slow
@pytest.mark.parametrize(
    ("row", "inside", "outside"), [pytest.param(*edge, marks=[slow] if at % 3 else []) for at, edge in enumerate(EDGES)]
)
def test_just_outside_fails_that_row_alone(lab, row, inside, outside):
    tracker(lab, outside).rack(pace=AT_ONCE)
    lab.run("constant-temperature", **PLAIN)
    assert failing(lab) == {row}


@slow
@pytest.mark.parametrize(("row", "inside", "outside"), EDGES)
def test_just_inside_passes(lab, row, inside, outside):
    tracker(lab, inside).rack(pace=AT_ONCE)
    assert lab.run("constant-temperature", **PLAIN).status == 0
    assert {one["verdict"] for one in lab.report().rows(row.split()[0], condition="ambient")} == {"pass"}


@pytest.mark.parametrize(
    ("simulation", "row"),
    [
        ({"phase_bursts": [23]}, "3.missed_bursts"),
        ({"phase_bursts": [25]}, "3.period_s bursts 25–45"),
        ({"changes": [{"after_s": 30, "bursts": 1, "skip": True}]}, "3.missed_bursts"),
        ({"changes": [{"after_s": 400, "bursts": 1, "skip": True}]}, "3.missed_bursts"),
        ({"no_designator": True}, "2.message_hex"),
        ({"extra_late_s": 0.55}, "3.period_s bursts 25–45: extra bursts"),
    ],
)
@pytest.mark.slow
def test_a_schedule_that_is_out_of_step_fails(lab, simulation, row):
    tracker(lab, simulation, operator_designator="ABC").run("constant-temperature", **PLAIN)
    assert row in failing(lab)


@slow
def test_an_outage_loses_the_count_and_the_schedule_is_taken_again(lab):
    tracker(lab).rack(faults=["drop:analyzer@520+25"])
    assert lab.run("constant-temperature", **PLAIN).status == 0
    assert lab.record.gaps and (lab.record.bursts["schedule_number"] == 1).sum() == 2
    assert {row["verdict"] for row in lab.report().rows("3.period_s", condition="ambient")} == {"pass"}


def test_its_self_test_must_be_long(lab):
    tracker(lab, {"self_test_cut": True}).run("constant-temperature", **PLAIN | {"self_test": True})
    assert failing(lab) == {"8.hex_id"}


@slow
@pytest.mark.parametrize("name", sorted(OF_ONE_BURST.keys() - {"wrong position"}))
def test_one_bad_burst_in_the_first_minute_of_a_shock_fails_it(lab, name):
    change = {"after_s": 12, "bursts": 1} | OF_ONE_BURST[name][0]
    assert tracker(lab, {"changes": [change]}).run("thermal-shock").status == 1
    assert lab.report()["items"]["9"] == "fail"


@slow
@pytest.mark.parametrize("name", HEALTHY)
def test_a_healthy_variant_passes_it(lab, name):
    tracker(lab, HEALTHY[name]).run("thermal-shock")
    assert lab.report()["items"]["9"] == "pass"


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"hex_id": "2DDC5D8002FFBFF"}, "does not suit the kind"),
        ({"kind": "plb"}, "does not suit the kind"),
        ({"gnss_self_test": False}, "GNSS self-test"),
        ({"elt_dt": "twin"}, "stand-alone"),
        ({"edition": "1998"}, "no limits for an ELT(DT)"),
    ],
)
def test_a_beacon_file_that_does_not_fit_is_refused(lab, keys, cause):
    result = t007("run", "activation", "--rack", "sim", "--beacon", tracker(lab, **keys).beacon_file, "--dry-run")
    assert (result.status, cause in result.err) == (2, True), result.err
