"""No false pass and no false fail: a beacon just inside and just outside each bound of items 1 to 11.

The bounds are the typed ones, not the limit file's. Each case goes through sockets, drivers, record and report.
"""

import pytest
from harness import NARROW_CLASS, Lab
from typed_limits import EDITION_2024, ITEMS_1_TO_11

from sim_instruments.pace import AT_ONCE

MASK_STEPS = EDITION_2024["mask"]["steps"]
SHORT_ID, RLS_ID = "ADDD02000940401", "193BFCE031BFDFF"
PLAIN = {
    "procedure": "constant-temperature",
    "temperatures": "ambient",
    "spurious": "skip",
    "vswr": False,
    "self_test": False,
}
LIFETIME, SHOCK, GRADIENT = (
    {"procedure": "lifetime", "margin_h": 0},
    {"procedure": "thermal-shock"},
    {"procedure": "gradient"},
)
RUN_ON = {"procedure": "lifetime"}
VSWR, SELF_TEST = PLAIN | {"vswr": True}, PLAIN | {"self_test": True}


def key(name):
    return lambda value: {name: value}


def tail(nominal_ms):
    """A burst of any length, by an unmodulated tail or a shorter preamble."""
    return lambda ms: {"preamble_ms": 160 + min(0, ms - nominal_ms), "tail_ms": max(0, ms - nominal_ms)}


def periods(*others):
    return lambda value: {"periods_s": [value, *others]}


def everywhere(quantity, *items):
    runs = {"1": PLAIN, "5": PLAIN, "4": PLAIN, "3": PLAIN, "7": VSWR, "9": SHOCK, "10": LIFETIME, "11": GRADIENT}
    return [(f"{item}.{quantity}", runs[item], {}) for item in items]


# By limit: the beacon that has a given value, how near to the bound is "just", and the rows that must show it.
CASES = {
    "power_dbm": (key("power_dbm"), 0.05, everywhere("power_dbm", "1", "9", "10", "11")),
    "power_rise_ms": (key("power_rise_ms"), 0.05, everywhere("power_rise_ms", "1")),
    "pre_burst_dbm": (key("pre_burst_dbm"), 0.6, everywhere("pre_burst_dbm", "1")),
    "position_error_km": (
        lambda km: {"position_error_m": km * 1e3},
        0.2,
        [("2.position_error_km", PLAIN, {"position": [10, 20]})],
    ),
    "period_s": (periods(47.7, 50, 52.3), 0.02, everywhere("period_s", "3")),
    "period_mean_s": (periods(), 0.02, everywhere("period_mean_s", "3")),
    "period_shortest_s": (periods(50, 52.3), 0.02, everywhere("period_shortest_s", "3")),
    "period_longest_s": (periods(50, 47.7), 0.02, everywhere("period_longest_s", "3")),
    "period_std_s": (
        lambda s: {"periods_s": [50 + side * s * (17 / 18) ** 0.5 for side in (-1, 1)]},
        0.02,
        everywhere("period_std_s", "3"),
    ),
    "bit_rate_bps": (key("bit_rate_bps"), 0.02, everywhere("bit_rate_bps", "3")),
    "rls_bit_rate_bps": (key("bit_rate_bps"), 0.02, [("3.bit_rate_bps", PLAIN, {"hex_id": RLS_ID})]),
    "short_duration_ms": (tail(440), 0.1, [("3.duration_ms", PLAIN, {"hex_id": SHORT_ID})]),
    "long_duration_ms": (tail(520), 0.1, everywhere("duration_ms", "3")),
    "preamble_ms": (key("preamble_ms"), 0.1, everywhere("preamble_ms", "3")),
    "first_burst_s": (key("first_burst_s"), 0.02, everywhere("first_burst_s", "3")),
    "mod_rise_us": (key("mod_rise_us"), 2.5, everywhere("mod_rise_us", "4", "7")),
    "mod_fall_us": (key("mod_fall_us"), 2.5, everywhere("mod_fall_us", "4", "7")),
    "phase_pos_rad": (key("phase_pos_rad"), 0.004, everywhere("phase_pos_rad", "4", "7")),
    "phase_neg_rad": (key("phase_neg_rad"), 0.004, everywhere("phase_neg_rad", "4", "7")),
    "symmetry": (key("symmetry"), 0.001, everywhere("symmetry", "4", "7")),
    "short_term": (key("short_term"), 5e-11, everywhere("short_term", "5", "9", "10", "11")),
    "slope_per_min": (key("slope_per_min"), 5e-11, everywhere("slope_per_min", "5", "10", "11")),
    "shock_slope_per_min": (key("slope_per_min"), 5e-11, everywhere("slope_per_min", "9")),
    "ramp_slope_per_min": (key("slope_per_min"), 5e-11, everywhere("slope_per_min", "11")),
    "residual": (key("residual"), 5e-11, everywhere("residual", "5", "9", "10", "11")),
    "short_self_test_ms": (lambda ms: tail(440)(ms) | {"self_test_cut": True}, 0.1, [("8.duration_ms", SELF_TEST, {})]),
    "long_self_test_ms": (
        tail(520),
        0.1,
        [(row, SELF_TEST, {"gnss_self_test": True}) for row in ("8.duration_ms", "8.gnss_duration_ms")],
    ),
    "duration_h": (key("battery_life_h"), 0.02, [("10.duration_h", RUN_ON, {})]),
}
CHANNEL = (key("frequency_offset_hz"), 1, everywhere("nominal_hz", "5", "7", "9", "10", "11"))
VARIANTS = {"slope_per_min": "A to B", "ramp_slope_per_min": "B to C+15 min"}


def bounds(name):
    limit = ITEMS_1_TO_11[name]
    if name == "duration_h":  # the tests' edition shortens it
        return [(1, 1)]
    return [(bound, inwards) for bound, inwards in ((limit.min, 1), (limit.max, -1)) if bound is not None]


def cases():
    tolerance_hz = EDITION_2024["channels"]["c"]["tolerance_hz"]
    named = [(name, CASES[name], bounds(name)) for name in ITEMS_1_TO_11 if name in CASES]
    for name, (make, just, rows), ends in [*named, ("channel", CHANNEL, [(-tolerance_hz, 1), (tolerance_hz, -1)])]:
        for row_id, run, keys in rows:
            for bound, inwards in ends:
                for verdict, side in (("pass", 1), ("fail", -1)):
                    simulation = make(bound + side * inwards * just)
                    yield pytest.param(
                        name, row_id, run, keys, simulation, verdict, id=f"{row_id}-{name}={bound}-{verdict}"
                    )


def measure(lab, run, keys, simulation):
    lab.edition(
        classes=NARROW_CLASS if run is GRADIENT else {}, settings={"warm_up_s": {"value": 900 if run is SHOCK else 60}}
    )
    lab.beacon(simulation, **keys).rack(pace=AT_ONCE)
    if "position" in keys:
        lab.sim.world.beacon.receiver.take_input(tuple(keys["position"]), 0, steady=True)
    options = dict(run) | ({"half": "up"} if run is GRADIENT else {})
    result = lab.run(options.pop("procedure"), **options)
    assert result.status in (0, 1), result.out + result.err
    return result.status, lab.report()


def test_every_limit_of_items_1_to_11_has_a_case():
    assert set(ITEMS_1_TO_11) == set(CASES)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "row_id", "run", "keys", "simulation", "verdict"), list(cases()))
def test_just_inside_passes_and_just_outside_fails(lab, name, row_id, run, keys, simulation, verdict):
    status, report = measure(lab, run, keys, simulation)
    (row,) = [
        row
        for row in report.rows(row_id)
        if row["condition"] in (None, "ambient") and (row_id != "11.slope_per_min" or row["variant"] == VARIANTS[name])
    ]
    assert row["verdict"] == verdict
    assert status == 1 or verdict == "pass"


@pytest.mark.slow
@pytest.mark.parametrize(("verdict", "side"), [("pass", -0.4), ("fail", 0.4)])
@pytest.mark.parametrize("step", range(len(MASK_STEPS)))
def test_a_spur_just_under_and_just_over_each_step_of_the_mask(lab, step, verdict, side):
    edge_hz, level_dbc = MASK_STEPS[step]
    # Slow edges, and a place between the sidebands, so that the spur stands alone.
    offset_hz = (-1) ** (step + 1) * (edge_hz + 3700)
    simulation = {"spur_dbc": level_dbc + side, "spur_offset_hz": offset_hz, "mod_rise_us": 240, "mod_fall_us": 240}
    row = measure(lab, PLAIN | {"spurious": "iq"}, {}, simulation)[1].row("6.margin_db", condition="ambient")
    assert (row["verdict"], row["min"]) == (verdict, pytest.approx(-side, abs=0.3))


def test_a_period_that_misses_by_less_than_the_timing_error_is_marginal_and_does_not_fail(tmp_path):
    with Lab(tmp_path) as lab:
        row = measure(lab, PLAIN, {}, {"periods_s": [47.496, 50, 52.3]})[1].row("3.period_s", condition="ambient")
    assert (row["verdict"], row["marginal"]) == ("pass", True)
