import pytest


@pytest.mark.slow
def test_a_battery_that_ends_at_20_hours_fails_a_declared_24(lab):
    lab.beacon({"battery_life_h": 20}, lifetime_h=24, edition="2024")
    assert lab.run("lifetime").status == 1
    report = lab.report()
    assert report["items"]["10"] == report.row("10.duration_h")["verdict"] == "fail"
    assert report.row("10.duration_h")["min"] == pytest.approx(20, abs=0.5)


@pytest.mark.slow
def test_it_runs_on_to_the_first_failure_but_judges_only_the_declared_time(lab):
    lab.beacon({"battery_life_h": 2})
    assert lab.run("lifetime").status == 0
    report = lab.report()
    assert report["items"]["10"] == "pass"
    assert report.row("10.duration_h")["min"] == pytest.approx(2, abs=0.03)
    assert report.row("10.power_dbm")["min"] > 37 > 35 > lab.record.bursts["power_dbm"].min()


def test_a_margin_stops_it_after_the_declared_time(lab):
    assert lab.run("lifetime", margin_h=0.5).status == 0
    row = lab.report().row("10.duration_h")
    assert row["min"] == pytest.approx(1.5, abs=0.05)
    assert "no failure" in row["comment"]


def test_a_beacon_that_falls_silent_has_ended_its_life(lab):
    # With its power fixed, the simulated beacon stops at 1.2 times the battery's life.
    lab.beacon({"battery_life_h": 0.7, "power_dbm": 37})
    assert lab.run("lifetime").status == 1
    row = lab.report().row("10.duration_h")
    assert (row["verdict"], row["min"]) == ("fail", pytest.approx(0.84, abs=0.02))


def test_only_medium_term_results_are_excused_in_the_first_30_minutes(lab):
    lab.beacon({"slope_per_min": 3e-9})
    assert lab.run("lifetime").status == 1
    assert lab.report().row("10.duration_h")["min"] == pytest.approx(0.5, abs=0.02)
    lab.beacon({"short_term": 3e-9}).rack()
    assert lab.run("lifetime").status == 1
    assert lab.report().row("10.duration_h")["min"] == pytest.approx(0.25, abs=0.02)
    lab.beacon({"power_dbm": 34.5}).rack()
    assert lab.run("lifetime").status == 1
    assert lab.report().row("10.duration_h")["min"] < 0.02


@pytest.mark.slow
@pytest.mark.parametrize(("temperature_class", "tmin_c"), [(0, -55), (1, -40), (2, -20)])
def test_it_runs_at_the_minimum_of_the_class(lab, temperature_class, tmin_c):
    lab.beacon(temperature_class=temperature_class)
    assert lab.run("lifetime", margin_h=0).status == 0
    assert lab.record.bursts["temperature_c"].between(tmin_c - 3, tmin_c + 3).all()
