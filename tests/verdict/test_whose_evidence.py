"""Imported evidence counts only where it is what the standard asks for, and of the unit that it is joined to."""

import numpy as np
import pytest
from harness import BEACON

ID = BEACON["hex_id"]
ANTENNA = {"polarisation": "linear"}
GRID = [(azimuth, elevation) for azimuth in range(0, 360, 30) for elevation in range(10, 51, 10)]
LIFE = "time_s,power_dbm,temperature_c\n0,37,-20\n3600,37,-20\n3650,37,-20\n"
AT_AMBIENT = {"temperatures": "ambient", "vswr": False, "self_test": False, "spurious": "skip"}


def antenna(lab, points, eirp_dbm, *flags):
    rows = "".join(f"{azimuth},{elevation},{eirp_dbm(azimuth, elevation)}\n" for azimuth, elevation in points)
    lab.import_("antenna", lab.write("eirp.csv", f"azimuth_deg,elevation_deg,eirp_dbm\n{rows}"), *flags)
    return lab.report()


def dented(azimuth, elevation):
    return 20 if azimuth in (0, 30) else 37


def test_points_between_the_prescribed_ones_do_not_count(lab):
    fine = [(azimuth, elevation) for azimuth in range(0, 361, 5) for elevation in range(10, 51, 10)]
    row = antenna(lab, fine, dented).row("15.within_pct")
    assert (row["verdict"], row["comment"]) == ("fail", "50 of 60")


def test_nor_do_those_overhead_where_a_monopole_is_weak(lab):
    overhead = [(azimuth, elevation) for azimuth in range(0, 360, 30) for elevation in (60, 70, 80, 90)]
    report = antenna(lab, GRID + overhead, lambda azimuth, elevation: 37 if elevation <= 50 else 15)
    assert (report.row("15.within_pct")["min"], report.row("15.eirp_dbm")["min"]) == (100, 37)


@pytest.mark.parametrize(("off_deg", "verdict"), [(3, "pass"), (4, "incomplete")])
def test_a_point_may_be_three_degrees_off(lab, off_deg, verdict):
    shifted = [(azimuth + off_deg, elevation) for azimuth, elevation in GRID]
    assert antenna(lab, shifted, lambda *_: 37).row("15.conditions")["verdict"] == verdict


@pytest.mark.parametrize(("count", "verdict"), [(4, "incomplete"), (6, "incomplete"), (7, "fail")])
def test_a_part_of_a_table_fails_only_once_the_rest_could_not_save_it(lab, count, verdict):
    lab.beacon(antenna=ANTENNA).import_("lifetime", lab.write("life.csv", LIFE))
    report = antenna(lab, GRID[:count], dented, "--power", 37)
    assert [report.row(f"15.{name}")["verdict"] for name in ("within_pct", "eirp_eol_dbm")] == [verdict] * 2
    assert report["items"]["15"] == verdict


def test_one_table_serves_one_configuration(lab):
    antenna(lab, GRID, lambda *_: 37, "--configuration", 1)
    report = antenna(lab, GRID, lambda *_: 37, "--configuration", 2)
    assert [row["verdict"] for row in report.rows("15.conditions")] == ["pass", "incomplete"]


@pytest.mark.slow
def test_the_loss_at_the_end_of_life_takes_both_powers_from_one_unit(lab):
    lab.beacon(antenna=ANTENNA, serial="A").import_("lifetime", lab.write("life.csv", LIFE))
    lab.beacon(antenna=ANTENNA, serial="B")
    assert antenna(lab, GRID, lambda *_: 37, "--power", 35.06).row("15.loss_db")["verdict"] == "not measured"
    for serial, power_dbm in (("A", 37.36), ("B", 35.06)):
        lab.beacon({"power_dbm": power_dbm}, serial=serial).rack()
        lab.run("constant-temperature", **AT_AMBIENT)
    row = lab.report().row("15.loss_db")
    assert (row["verdict"], row["min"]) == ("pass", pytest.approx(0.36, abs=0.1))


def satellite(lab, header, rows, *flags):
    text = "\n".join([f"{header},cta_deg,hex_id,latitude_deg,longitude_deg", *rows])
    lab.import_("satellite", lab.write("passes.csv", text), "--position", "45,5", *flags)
    return lab.report()


def fix(start, cta_deg, error_km=1.0, hex_id=ID):
    return f"{start},{cta_deg},{hex_id},{45 + error_km / 111.2:.4f},5"


@pytest.mark.parametrize(
    ("header", "start"),
    [
        ("satellite,tca_utc", "S1{0},2024-03-14 0{0}:1{1}"),
        ("satellite,pass", "{2}1{0},41{0}"),
        ("station,tca_utc", "90{1},2024-03-14 0{0}:10:{1}0"),
    ],
)
def test_a_pass_counts_once_however_many_stations_solve_it(lab, header, start):
    solutions = [(number, station) for number in range(3) for station in range(3)] + [(3, 0), (4, 0)]
    rows = [
        fix(start.format(number, station, "S" * (station == 1)), 5 + 3 * number + station / 10, 1 + 9 * (number > 2))
        for number, station in solutions
    ]
    report = satellite(lab, header, rows)
    assert (report.row("14.passes")["min"], report.row("14.success_pct")["min"]) == (5, 60)


@pytest.mark.parametrize(("other_km", "share_pct"), [(4, 100), (6, 80), (900, 100)])
def test_the_worst_solution_of_a_pass_counts_but_not_its_mirror_image(lab, other_km, share_pct):
    rows = [fix(number, 5 + number) for number in range(5)] + [fix(0, -5, other_km)]
    assert satellite(lab, "pass", rows).row("14.success_pct")["min"] == share_pct


def test_rows_that_nothing_tells_apart_may_be_one_pass(lab):
    rows = [fix("LUT", 7.2, 1 + number / 10) for number in range(5)]
    assert satellite(lab, "station", rows)["items"]["14"] == "incomplete"
    assert satellite(lab, "station", rows[:1] * 5).row("14.passes")["min"] == 1


@pytest.mark.parametrize(("far", "verdict"), [(0, "incomplete"), (2, "fail")])
def test_a_pass_with_no_id_is_no_success_and_no_failure(lab, far, verdict):
    rows = [fix(number, 5 + number, 1 + 9 * (number < far), ID * (number < 3)) for number in range(5)]
    report = satellite(lab, "pass", rows)
    assert (report.row("14.hex_id")["verdict"], report.row("14.success_pct")["verdict"]) == ("incomplete", verdict)


def test_one_listing_serves_one_configuration(lab):
    rows = [fix(number, 5 + number) for number in range(5)]
    satellite(lab, "pass", rows, "--configuration", 7)
    report = satellite(lab, "pass", rows, "--configuration", 8)
    assert [row["verdict"] for row in report.rows("14.success_pct")] == ["pass", "incomplete"]


DAYS = np.arange(31.0)
HEALTHY_HZ = -20 * np.log1p(DAYS)
FIVE_YEARS_HZ = -20 * np.log(1827.25)


def ageing(lab, days, offsets_hz):
    rows = "".join(f"{day},{hz:.3f}\n" for day, hz in zip(days, offsets_hz, strict=True))
    lab.import_("ageing", lab.write("ageing.csv", f"day,offset_hz\n{rows}"))
    return lab.report().row("12.drift_5y_hz")


@pytest.mark.parametrize("origin_hz", [0, 900, -4900])
def test_the_offset_that_a_table_starts_with_is_no_drift(lab, origin_hz):
    row = ageing(lab, DAYS, HEALTHY_HZ + origin_hz)
    assert (row["verdict"], row["min"]) == ("pass", pytest.approx(FIVE_YEARS_HZ, abs=0.5))


def test_a_table_that_starts_on_day_1_is_not_carried_back(lab):
    row = ageing(lab, DAYS[1:], 200 * np.log(DAYS[1:]))
    assert (row["verdict"], row["min"]) == ("pass", pytest.approx(200 * np.log(1826.25), abs=2))


@pytest.mark.parametrize(("hz_per_day", "from_day"), [(5.5, 15), (2, 10), (9, 26)])
def test_a_drift_that_has_turned_round_does_not_pass(lab, hz_per_day, from_day):
    row = ageing(lab, DAYS, HEALTHY_HZ + hz_per_day * np.maximum(DAYS - from_day, 0))
    assert (row["verdict"], "leaves the fitted curve" in row["comment"]) == ("incomplete", True)


@pytest.mark.parametrize(("scatter_hz", "verdict"), [(1, "pass"), (5, "pass"), (20, "incomplete")])
def test_the_scatter_of_a_counter_is_no_other_drift(lab, scatter_hz, verdict):
    noise_hz = np.random.default_rng(1).normal(0, scatter_hz, len(DAYS))
    assert ageing(lab, DAYS, HEALTHY_HZ + noise_hz)["verdict"] == verdict


@pytest.mark.parametrize(("size", "verdict"), [(-20, "incomplete"), (-60, "fail")])
def test_a_short_table_fails_only_on_its_own_values(lab, size, verdict):
    assert ageing(lab, DAYS[:8], size * HEALTHY_HZ[:8])["verdict"] == verdict


@pytest.mark.parametrize(("years", "verdict"), [(3, "pass"), (10, "fail")])
def test_the_second_generation_ages_over_its_maintenance_period_if_that_is_longer(lab, years, verdict):
    lab.beacon(hex_id="99349C3C3E790006C81EAAA", frequency_mhz=406.05, edition="t018-2024", maintenance_years=years)
    row = ageing(lab, DAYS, 155 * np.log1p(DAYS))
    assert (row["verdict"], row["min"]) == (verdict, pytest.approx(155 * np.log1p(max(5, years) * 365.25), abs=1))
