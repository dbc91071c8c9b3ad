import re

import pytest
from harness import NARROW_CLASS, t007


@pytest.fixture
def narrow(lab):
    lab.edition(classes=NARROW_CLASS)
    return lab


def slopes(report):
    return {row["variant"]: row["verdict"] for row in report.rows("11.slope_per_min")}


def test_each_segment_has_its_own_slope_limit(narrow):
    narrow.beacon({"slope_per_min": 1.5e-9})
    assert narrow.run("gradient").status == 1
    assert slopes(narrow.report()) == {
        "A to B": "fail",
        "B to C+15 min": "pass",
        "C+15 min to D": "fail",
        "D to E+15 min": "pass",
        "E+15 min to F": "fail",
    }
    old = narrow.edition("1998", "old.toml", classes=NARROW_CLASS)
    assert set(slopes(narrow.report("--edition", old)).values()) == {"fail"}


@pytest.mark.slow
def test_two_halves_make_a_pass_and_one_does_not(narrow):
    assert narrow.run("gradient", half="up").status == 0
    assert narrow.report()["items"]["11"] == "incomplete"
    assert narrow.run("gradient", half="down").status == 0
    report = narrow.report()
    assert report["items"]["11"] == "pass"
    assert [row["min"] for row in report.rows("11.ramp_c_per_h")] == pytest.approx([5, 5], abs=0.3)


def test_a_ramp_at_the_wrong_rate_is_incomplete_even_within_the_temperature_tolerance(narrow):
    narrow.edition(classes={"2": NARROW_CLASS["2"] | {"ramp_c_per_h": 4}})
    assert narrow.run("gradient", half="up").status == 0
    report = narrow.report("--edition", narrow.edition(name="right.toml", classes=NARROW_CLASS))
    assert report.row("11.ramp_c_per_h")["verdict"] == "incomplete"
    assert report.row("11.power_dbm")["verdict"] == "incomplete"


# From switch-on to F, by the table that T.001 Figure 4.1 gives.
@pytest.mark.parametrize(("temperature_class", "minutes"), [(0, 40 * 60 + 58), (1, 43 * 60 + 15), (2, 35 * 60 + 15)])
def test_the_dry_run_gives_the_standards_timeline_and_touches_nothing(lab, temperature_class, minutes):
    lab.beacon(edition="2024", temperature_class=temperature_class)
    result = t007(*lab.run_arguments("gradient"), "--dry-run")
    at = {name: int(h) * 60 + int(m) for h, m, name in re.findall(r"(?m)^(\d+):(\d+) .*(switch o\w+)", result.out)}
    assert at["switch off"] - at["switch on"] == pytest.approx(minutes, abs=1)
    assert re.search(r"battery +PERSON NEEDED", result.out)
    assert not lab.out.exists()
    assert not lab.sim.world.climate.running
