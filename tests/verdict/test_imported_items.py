import numpy as np
import openpyxl
import pandas as pd
import pytest
from harness import NARROW_CLASS, PUBLISHED, t007

from bench.analysis.ageing import slope_share

RANGE = ("--antenna-factor", 21.4, "--cable-loss", 4.5, "--distance", 3)
AT_TUV = ("--position", "50.814305,-1.2017598", "--configuration", 8)


def sheet(lab, name):
    t007("report", lab.out)
    return list(openpyxl.load_workbook(lab.out / "report.xlsx")[name].iter_rows(values_only=True))


@pytest.mark.parametrize("name", ["plb100-antenna.csv", "as-printed/plb100-antenna.csv"])
def test_the_plb100s_antenna_has_44_points_within_limits_and_60_with_the_credit(lab, name):
    assert lab.import_("antenna", PUBLISHED / name, *RANGE, beacon=PUBLISHED / "plb100.toml").status == 1
    report, expected = lab.report(), pd.read_csv(PUBLISHED / "plb100-antenna.expected.csv")
    grid = [row[1:6] for row in sheet(lab, "F-B Antenna") if str(row[0]).endswith("°")]
    assert np.ravel(grid) == pytest.approx(expected["eirp_dbm"], abs=0.0201)
    assert report.row("15.spread_db")["min"] == pytest.approx(1.47, abs=0.01)
    assert [report.row(f"15.{name}_pct")["min"] for name in ("within", "credited")] == pytest.approx(
        [100 * 44 / 60, 100]
    )


def test_the_plb410_is_located_in_26_of_27_passes(lab):
    beacon = lab.write("b.toml", (PUBLISHED / "plb410.toml").read_text().replace("193BFCE031BFDFF", "1D7BFCE031BFDFF"))
    assert lab.import_("satellite", PUBLISHED / "plb410-satellite.csv", *AT_TUV, beacon=beacon).status == 0
    report, expected = lab.report(), pd.read_csv(PUBLISHED / "plb410-satellite.expected.csv")
    errors_km = [row[7] for row in sheet(lab, "F-A Satellite") if row[8] in ("good", "bad")]
    assert errors_km == pytest.approx(expected["error_km"], abs=0.005)
    assert (report["items"]["14"], report.row("14.success_pct", variant="8")["min"]) == (
        "pass",
        pytest.approx(96.3, abs=0.01),
    )


def test_passes_of_another_beacon_fail_and_too_few_are_incomplete(lab):
    assert lab.import_("satellite", PUBLISHED / "plb410-satellite.csv", *AT_TUV).status == 1
    rows = "".join(f"{cta},2DDC5D8002FFBFF,50.8143,-1.2017\n" for cta in (0.5, 2, -21, 10, 5, 22))
    lab.import_("satellite", lab.write("few.csv", f"cta_deg,hex_id,latitude_deg,longitude_deg\n{rows}"), *AT_TUV)
    assert (lab.report()["items"]["14"], lab.report().row("14.passes")["min"]) == ("incomplete", 4)


def test_twelve_coding_rows_pass_and_rls_elt_fails(lab):
    assert lab.import_("coding", PUBLISHED / "plb410-coding.csv", beacon=PUBLISHED / "plb410.toml").status == 1
    rows = lab.report().rows("16.message_hex")
    assert (len(rows), [row["variant"] for row in rows if row["verdict"] != "pass"]) == (13, ["rls-elt"])
    assert rows[9]["comment"].count("it is standard-plb-serial") == 3


def test_thirty_days_of_ageing_give_163_hz_in_five_years(lab):
    assert lab.import_("ageing", PUBLISHED / "oscillator-ageing.csv").status == 0
    assert (lab.report()["items"]["12"], lab.report().row("12.drift_5y_hz")["min"]) == (
        "pass",
        pytest.approx(-163, abs=1),
    )


@pytest.mark.parametrize(("a_hz", "days", "verdict"), [(-280, 30, "pass"), (280, 30, "fail"), (-1, 10, "incomplete")])
def test_ageing_is_held_against_the_channels_own_bounds(lab, a_hz, days, verdict):
    rows = "".join(f"{day},{a_hz * np.log(day + 1):.4f}\n" for day in range(days + 1))
    lab.import_("ageing", lab.write("ageing.csv", f"day,offset_hz\n{rows}"))
    row = lab.report().row("12.drift_5y_hz")  # 406.028 MHz: +2 and −5 kHz
    assert (row["verdict"], row["min"]) == (verdict, pytest.approx(a_hz * np.log(1827.25), rel=1e-3))


LIFE = "time_s,power_dbm,temperature_c\n0,38,{0}\n3600,37,{0}\n4000,30,{0}\n"


def eirp_table(lab, step=30, low=0, level=33):
    points = [(azimuth, elevation) for azimuth in range(0, 360, step) for elevation in range(10, 51, 10)]
    rows = "".join(f"{a},{e},{20 if n < low else level}\n" for n, (a, e) in enumerate(points))
    return lab.write("eirp.csv", f"azimuth_deg,elevation_deg,eirp_dbm\n{rows}")


@pytest.mark.parametrize(
    ("table", "configuration", "ambient_dbm", "verdict"),
    [
        ({"low": 6}, 3, 37.5, "pass"),
        ({"low": 7}, 3, 37.5, "fail"),
        ({}, 3, 38.5, "fail"),  # 1.5 dB is lost by the end of life
        ({"step": 60}, 3, 37.5, "incomplete"),
        ({"step": 90, "low": 4, "level": 31}, 4, 37.5, "pass"),
    ],
)
def test_the_share_within_limits_and_the_end_of_life_decide_the_antenna(
    lab, table, configuration, ambient_dbm, verdict
):
    lab.beacon(antenna={"polarisation": "linear"})
    lab.import_("antenna", eirp_table(lab, **table), "--configuration", configuration, "--power", ambient_dbm)
    assert lab.report()["items"]["15"] != "pass"
    lab.import_("lifetime", lab.write("life.csv", LIFE.format(-20)))
    assert (lab.report()["items"]["15"], lab.report().row("15.loss_db")["min"]) == (verdict, ambient_dbm - 37)


@pytest.mark.parametrize("temperature_c", [22, ""])
def test_the_antenna_does_not_pass_on_a_lifetime_that_was_not_at_tmin(lab, temperature_c):
    lab.beacon(antenna={"polarisation": "linear"})
    lab.import_("antenna", eirp_table(lab), "--configuration", 3, "--power", 38)
    lab.import_("lifetime", lab.write("life.csv", LIFE.format(temperature_c)))
    report = lab.report()
    assert (report["items"]["15"], report.row("15.eirp_eol_dbm")["verdict"]) == ("incomplete", "incomplete")


def test_the_antenna_does_not_pass_on_the_power_of_a_quick_check(lab):
    lab.beacon(antenna={"polarisation": "linear"})
    lab.run("constant-temperature", temperatures="ambient", quick=True, vswr=False, self_test=False, spurious="skip")
    lab.import_("antenna", eirp_table(lab), "--configuration", 3)
    lab.import_("lifetime", lab.write("life.csv", LIFE.format(-20).replace(",37,", ",38,")))
    assert lab.report()["items"]["15"] == "incomplete"
    assert "the power at ambient was not" in lab.report().row("15.eirp_eol_dbm")["comment"]


def test_every_declared_configuration_needs_its_table(lab):
    lab.beacon(antenna_configurations=[3, 4])
    assert "say which" in lab.import_("antenna", eirp_table(lab)).err
    lab.import_("antenna", eirp_table(lab), "--configuration", 3)
    assert lab.report().row("15.within_pct", variant="4")["verdict"] == "not measured"


def test_a_range_factor_adds_to_received_levels(lab):
    lab.import_("antenna", lab.write("grid.csv", "Azimuth,10°,20°\n0,-3,-1\n"), "--range-factor", 40)
    assert (lab.report().row("15.eirp_dbm")["min"], lab.report().row("15.eirp_dbm")["max"]) == (37, 39)


@pytest.mark.parametrize(
    ("total", "oscillator", "share"), [(5, 3, 4), (4, -3, 5), (-3, -5, 4), (3, 5, -4), (-4, 3, -5), (-5, -3, -4)]
)
def test_the_six_formulae_of_the_tcxo_procedure(total, oscillator, share):
    assert slope_share(np.array(total), np.array(oscillator)) == share


@pytest.mark.slow
@pytest.mark.parametrize(
    ("maker_slope", "way", "verdict"),
    [(6e-10, "point by point", "pass"), (-6e-10, "point by point", "fail"), (0, "fast track", "pass")],
)
def test_the_tcxo_analysis_goes_point_by_point_where_the_fast_track_fails(lab, maker_slope, way, verdict):
    lab.edition(classes=NARROW_CLASS)
    lab.beacon({"slope_per_min": 6e-10, "residual": 0}).run("gradient")
    rows = "".join(f"{minute},{maker_slope},1e-10\n" for minute in range(130))
    limits = ("--residual-limit", 2e-9, "--slope-limit", 6e-10, "--ramp-slope-limit", 1.5e-9)
    lab.import_("tcxo", lab.write("maker.csv", f"time (min),slope,residual\n{rows}"), *limits)
    row = lab.report().row("12.tcxo_slope_per_min", variant="steady, positive")
    share = {6e-10: 0, -6e-10: np.hypot(6e-10, 6e-10), 0: 6e-10}[maker_slope]
    assert (row["comment"], row["verdict"]) == (way, verdict)
    assert row["max"] == pytest.approx(np.hypot(share, 6e-10) + 1e-10, rel=0.01, abs=0)
