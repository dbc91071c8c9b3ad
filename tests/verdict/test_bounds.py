"""A value that is exactly on a bound passes, unless the limit is exclusive. The values come from imported tables."""

import pytest

ON_THE_BOUND = [
    pytest.param(False, "pass", id="inclusive"),
    pytest.param(True, "fail", id="exclusive"),
]
# Each is a column of a table, its limit in T.001, and one of the two bounds.
BURST_BOUNDS = [
    pytest.param("power_dbm", {"min": 35, "max": 39}, 35, id="power at min"),
    pytest.param("power_dbm", {"min": 35, "max": 39}, 39, id="power at max"),
    pytest.param("slope_per_min", {"min": -1e-9, "max": 1e-9}, -1e-9, id="slope at min"),
    pytest.param("slope_per_min", {"min": -1e-9, "max": 1e-9}, 1e-9, id="slope at max"),
    pytest.param("residual", {"max": 3e-9}, 3e-9, id="residual at max"),
]


def import_lifetime(lab, column, value):
    """Import a little more than an hour at Tmin, in which every burst has this value."""
    lines = [f"time_s,temperature_c,{column}"]
    for time_s in range(50, 4000, 50):
        lines.append(f"{time_s},-20,{value}")
    lab.import_("lifetime", lab.write("lifetime.csv", "\n".join(lines)))


@pytest.mark.parametrize(("exclusive", "verdict"), ON_THE_BOUND)
@pytest.mark.parametrize(("column", "limit", "bound"), BURST_BOUNDS)
def test_a_burst_on_a_bound_fails_only_an_exclusive_limit(lab, column, limit, bound, exclusive, verdict):
    lab.edition(limits={column: limit | {"exclusive": exclusive}})
    import_lifetime(lab, column, bound)
    row = lab.report().row(f"10.{column}")
    assert row["min"] == row["max"] == bound
    assert row["verdict"] == verdict


@pytest.mark.parametrize("power_dbm", [35.001, 38.999])
def test_a_burst_just_inside_an_exclusive_limit_passes(lab, power_dbm):
    lab.edition(limits={"power_dbm": {"min": 35, "max": 39, "exclusive": True}})
    import_lifetime(lab, "power_dbm", power_dbm)
    assert lab.report().row("10.power_dbm")["verdict"] == "pass"


@pytest.mark.parametrize(("exclusive", "verdict"), ON_THE_BOUND)
def test_a_share_of_good_fixes_on_its_min_fails_only_an_exclusive_limit(lab, exclusive, verdict):
    lab.edition(limits={"success_pct": {"min": 80, "exclusive": exclusive}})
    lines = ["cta_deg,hex_id,latitude_deg,longitude_deg"]
    for cta_deg, latitude_deg in zip(range(5, 20, 3), (50, 50, 50, 50, 51), strict=True):
        lines.append(f"{cta_deg},2DDC5D8002FFBFF,{latitude_deg},1")
    table = lab.write("passes.csv", "\n".join(lines))
    lab.import_("satellite", table, "--position", "50,1", "--configuration", 8)
    row = lab.report().row("14.success_pct", variant="8")
    assert row["min"] == 80
    assert row["verdict"] == verdict


@pytest.mark.parametrize(("exclusive", "verdict"), ON_THE_BOUND)
def test_a_vswr_on_its_max_fails_only_an_exclusive_limit(lab, exclusive, verdict):
    lab.edition(limits={"vswr": {"max": 1.5, "exclusive": exclusive}})
    lab.beacon(antenna={"integral": False, "vswr": 1.5})
    table = lab.write("antenna.csv", "azimuth_deg,elevation_deg,eirp_dbm\n0,10,37\n")
    lab.import_("antenna", table, "--configuration", 3)
    row = lab.report().row("15.vswr", variant="3")
    assert row["max"] == 1.5
    assert row["verdict"] == verdict
