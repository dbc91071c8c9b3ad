"""A value outside its limit is only in doubt if the temperature may be the cause.

That holds if the temperature was out of tolerance at the burst, within its window, or in the 30 min before its window.
The rule is in docs/requirements.md.
"""

import pytest

CARRIER_HZ = 406_028_000
WARM_S = range(2500, 2600)  # Two bursts come in this time.
BACK_S = 2600  # This is the first reading that is in tolerance again.
ITEMS = {"thermal-shock": "9", "lifetime": "10"}
WINDOWED = ["nominal_hz", "short_term", "slope_per_min", "residual"]


def import_table(lab, kind, bad_s, warm_by_c):
    """Import two hours at −20 °C with one excursion, and one burst whose frequencies and power are far off."""
    lines = ["time_s,f1_hz,f2_hz,f3_hz,power_dbm,temperature_c"]
    for time_s in range(50, 7400, 50):
        temperature_c = -20
        if time_s in WARM_S:
            temperature_c += warm_by_c
        values = f"{CARRIER_HZ},{CARRIER_HZ},{CARRIER_HZ},37"
        if time_s == bad_s:
            values = f"{CARRIER_HZ + 20_000},{CARRIER_HZ + 50},{CARRIER_HZ},34"
        lines.append(f"{time_s},{values},{temperature_c}")
    lab.edition(settings={"shock_hold_s": {"value": 6000}})
    lab.beacon(lifetime_h=2)
    lab.import_(kind, lab.write("table.csv", "\n".join(lines)))
    return lab.report()


def windowed_verdicts(report, kind):
    return {report.row(f"{ITEMS[kind]}.{name}")["verdict"] for name in WINDOWED}


@pytest.mark.parametrize("kind", ITEMS)
@pytest.mark.parametrize("after_s", [50, 30 * 60 - 50])
def test_a_bad_window_within_30_minutes_of_an_excursion_is_in_doubt(lab, kind, after_s):
    report = import_table(lab, kind, bad_s=BACK_S + after_s, warm_by_c=4)
    assert windowed_verdicts(report, kind) == {"incomplete"}


@pytest.mark.parametrize("kind", ITEMS)
def test_a_bad_window_that_opens_more_than_30_minutes_after_an_excursion_fails(lab, kind):
    report = import_table(lab, kind, bad_s=BACK_S + 30 * 60 + 50, warm_by_c=4)
    assert windowed_verdicts(report, kind) == {"fail"}


def test_a_bad_window_that_closes_before_an_excursion_fails(lab):
    report = import_table(lab, "lifetime", bad_s=WARM_S[0] - 100, warm_by_c=4)
    assert windowed_verdicts(report, "lifetime") == {"fail"}


@pytest.mark.parametrize(
    ("warm_by_c", "verdict"), [(-3.1, "incomplete"), (-2.9, "fail"), (2.9, "fail"), (3.1, "incomplete")]
)
def test_a_bad_burst_is_in_doubt_only_if_the_temperature_is_more_than_3_degrees_off(lab, warm_by_c, verdict):
    report = import_table(lab, "lifetime", bad_s=WARM_S[0], warm_by_c=warm_by_c)
    assert report.row("10.power_dbm")["verdict"] == verdict
    assert windowed_verdicts(report, "lifetime") == {verdict}


def test_a_low_power_after_an_excursion_fails_since_it_has_no_window(lab):
    report = import_table(lab, "lifetime", bad_s=BACK_S + 50, warm_by_c=4)
    assert report.row("10.power_dbm")["verdict"] == "fail"


def test_good_values_pass_through_a_short_excursion(lab):
    report = import_table(lab, "lifetime", bad_s=None, warm_by_c=4)
    assert [gap["kind"] for gap in report["gaps"]] == ["temperature"]
    assert windowed_verdicts(report, "lifetime") == {"pass"}


def test_a_defrost_in_the_warm_up_puts_a_bad_slope_of_item_5_in_doubt(lab):
    """The chamber is 12 °C too warm for about 4 min, and is back 9 min before the first window opens."""
    lab.edition(settings={"tolerance_c": {"value": 13}})
    lab.beacon({"slope_per_min": 3e-9})
    lab.rack(faults=["defrost@7m"])
    lab.run("constant-temperature", temperatures="ambient", spurious="skip", vswr=False, self_test=False)
    assert lab.report().row("5.slope_per_min", condition="ambient")["verdict"] == "fail"

    strict = lab.edition(name="strict.toml", settings={"tolerance_c": {"value": 3}})
    assert lab.report("--edition", strict).row("5.slope_per_min", condition="ambient")["verdict"] == "incomplete"
