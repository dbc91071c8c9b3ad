"""Real laboratories' logs, through the same verdicts."""

import openpyxl
import pytest
from harness import PUBLISHED, t007


def load(lab, kind, name, beacon, *flags):
    result = lab.import_(kind, PUBLISHED / name, *flags, beacon=PUBLISHED / f"{beacon}.toml")
    assert result.status in (0, 1), result.err
    return result, lab.report()


@pytest.mark.parametrize("name", ["rlb33-lifetime.csv", "as-printed/rlb33-lifetime.csv"])
def test_the_rlb33_lasts_56_hours_and_its_missing_columns_are_not_measured(lab, name):
    result, report = load(lab, "lifetime", name, "rlb33")
    duration = report.row("10.duration_h")
    assert (result.status, duration["min"]) == (0, pytest.approx(56, abs=0.5))
    assert "power is out of limits" in duration["comment"]
    assert {"10.duration_h", "10.power_dbm", "10.short_term", "10.slope_per_min", "10.residual"} <= report.having(
        "pass"
    )
    assert {"10.nominal_hz", "10.message_hex"} <= report.having("not measured")
    assert report["items"]["10"] == "incomplete"
    assert "50 s a burst" in result.out


@pytest.mark.parametrize(
    ("kind", "slope", "residual"), [("lifetime", -4.7e-10, 4.9e-10), ("gradient", -2.1e-10, 9.2e-11)]
)
def test_18_frequencies_give_the_laboratorys_slope_and_residual(lab, kind, slope, residual):
    _, report = load(lab, kind, f"rlb33-{kind}-first-18.csv", "rlb33")
    window, item = lab.record.bursts.iloc[-1], {"lifetime": "10", "gradient": "11"}[kind]
    assert (window["slope_per_min"], window["residual"]) == pytest.approx((slope, residual), rel=0.12, abs=0)
    assert report.rows(f"{item}.slope_per_min")[0]["min"] == window["slope_per_min"]
    assert report["items"][item] == "incomplete"


@pytest.mark.parametrize("name", ["plb410-lifetime-first-30-min.csv", "as-printed/plb410-lifetime-first-30-min.txt"])
def test_the_first_half_hour_of_the_plb410_is_marked_but_fails_nothing(lab, name):
    result, report = load(lab, "lifetime", name, "plb410")
    assert (result.status, report["items"]["10"], report.having("fail")) == (0, "incomplete", set())
    assert report.row("10.duration_h")["verdict"] == "incomplete"
    assert report.row("10.nominal_hz")["max"] == pytest.approx(406031020, abs=1e-3)
    assert t007("report", lab.out).status == 0
    rows = list(openpyxl.load_workbook(lab.out / "report.xlsx")["01-lifetime"].iter_rows(values_only=True))
    assert [row[0] for row in rows if any("(excused)" in str(cell) for cell in row)] == list(range(18, 26))


def table(lab, hours, *, hole=(), temperature=-20, message="FFFE2F96EE2EC0012B0027FE91F5DAED3A63"):
    lines = ["time_s,f1_hz,f2_hz,f3_hz,power_dbm,temperature_c,message_hex"]
    for burst in range(int(hours * 72)):
        if burst not in hole:
            lines.append(f"{50 * burst + 50},406028100.00,406028100.00,406028100.05,37,{temperature},{message}")
    return lab.write("table.csv", "\n".join(lines))


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({}, "pass"),
        ({"hours": 0.9}, "incomplete"),
        ({"hole": range(30, 45)}, "incomplete"),
        ({"hole": range(15)}, "incomplete"),
        ({"temperature": -10}, "incomplete"),
        ({"temperature": ""}, "incomplete"),
        ({"message": "FFFE2F96EE2EC0012B0027FE91F5DAED3A62"}, "fail"),
    ],
)
def test_an_import_passes_only_if_it_is_whole(lab, changes, verdict):
    lab.edition("1998")
    lab.import_("lifetime", table(lab, **{"hours": 1.2} | changes))
    report = lab.report()
    assert report["items"]["10"] == verdict
    assert report.row("10.power_dbm")["verdict"] == "pass"


def test_a_row_with_nothing_of_its_burst_is_a_gap_and_a_blank_cell_is_noted(lab):
    lines = table(lab, 1.2).read_text(encoding="utf-8").splitlines()
    lines[40], lines[60] = "2000,,,,,-20,", lines[60].replace(",37,", ",,")
    lab.import_("lifetime", lab.write("table.csv", "\n".join(lines)))
    assert [gap["end_s"] for gap in lab.report()["gaps"]] == [2050]
    assert "power_dbm is blank in 1 of" in lab.report().row("10.conditions")["comment"]


def test_a_wrong_temperature_is_named_as_that(lab):
    lab.import_("lifetime", table(lab, 1.2, temperature=22))
    assert lab.report().row("10.temperature_c")["verdict"] == "incomplete"
    assert "the temperature was up to 42.0 °C off" in lab.report().row("10.conditions")["comment"]
