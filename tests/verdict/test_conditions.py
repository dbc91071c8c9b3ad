"""A run that was not made as prescribed is incomplete, however good the beacon is.

Most tests judge one run twice: under a limit file that it meets, and under one that asks for a little more.
"""

import pytest
from harness import NARROW_CLASS, Lab
from tracker import tracker

from bench import Run
from sim_instruments.pace import AT_ONCE

# The runs are made with these settings.
SETTINGS = {
    "soak_s": 600,
    "warm_up_s": 120,
    "vswr_hold_s": 120,
    "shock_hold_s": 1100,
    "gradient_lead_s": 1100,
    "gradient_dwell_s": 1200,
}
BARE = {"spurious": "skip", "vswr": False, "self_test": False}
# By name, each run has its procedure, its options, and the item whose rows tell its conditions.
RUNS = {
    "ambient": ("constant-temperature", BARE | {"temperatures": "ambient"}, "1"),
    "tmin": ("constant-temperature", BARE | {"temperatures": "tmin"}, "1"),
    "tmax": ("constant-temperature", BARE | {"temperatures": "tmax"}, "1"),
    "shock": ("thermal-shock", {}, "9"),
    "lifetime": ("lifetime", {"margin_h": 0}, "10"),
    "gradient": ("gradient", {}, "11"),
    "down half": ("gradient", {"half": "down"}, "11"),
}
# A defrost makes the chamber 12 °C warmer for 4 min. With this tolerance the soak goes on through it.
WIDE_TOLERANCE_C = 13
PASS = {"pass"}
INCOMPLETE = {"incomplete"}


def limit_file(lab, name, classes=None, **changes):
    """Write a limit file that has the settings of the runs, but for these changes."""
    settings = {key: {"value": value} for key, value in (SETTINGS | changes).items()}
    return lab.edition(name=name, settings=settings, classes=classes or {})


def classes_of(name, **changes):
    """Return the temperature classes of a run. A gradient has a narrow one, so that its ramps are short."""
    class_2 = {"tmin_c": -20, "tmax_c": 55}
    if RUNS[name][0] == "gradient":
        class_2 = NARROW_CLASS["2"]
    return {"2": class_2 | changes}


def moved_classes(name, by_c):
    class_2 = classes_of(name)["2"]
    return classes_of(name, tmin_c=class_2["tmin_c"] + by_c, tmax_c=class_2["tmax_c"] + by_c)


def make_run(lab, name, faults=(), **changes):
    procedure, options, _ = RUNS[name]
    limit_file(lab, "short.toml", classes_of(name), **changes)
    # With the usual margin, a defrost at Tmax would end the run.
    lab.rack(top="overheat_margin_c = 15", faults=list(faults), pace=AT_ONCE)
    lab.run(procedure, **options)


def cut_step(monkeypatch, step, by_s):
    """Make the procedure measure for less time in the step of this name."""
    measure = Run.measure

    def shorter(run, name, *duration_s, **options):
        if name == step:
            return measure(run, name, duration_s[0] - by_s, **options)
        return measure(run, name, *duration_s, **options)

    monkeypatch.setattr(Run, "measure", shorter)


def report_under(lab, classes=None, **changes):
    return lab.report("--edition", limit_file(lab, "other.toml", classes, **changes))


def verdicts(report, *row_ids):
    """Return the verdicts of these rows, but not for the temperatures at which nothing was run."""
    found = set()
    for row_id in row_ids:
        rows = [row for row in report.rows(row_id) if row["run"]]
        assert rows, f"the run gave no row {row_id}"
        found |= {row["verdict"] for row in rows}
    return found


def judged(lab, name, classes=None, **changes):
    """Return the verdicts of a run's conditions and of its power, which stands for all that was measured."""
    item = RUNS[name][2]
    report = report_under(lab, classes or classes_of(name), **changes)
    return verdicts(report, f"{item}.conditions", f"{item}.power_dbm")


@pytest.fixture(scope="module")
def defrosted(tmp_path_factory):
    """Give the laboratory of a named run, whose soak had a defrost in it. Each run is made only once."""
    labs = {}

    def lab_of(name):
        if name not in labs:
            with Lab(tmp_path_factory.mktemp("defrosted")) as lab:
                make_run(lab, name, faults=["defrost@3m"], tolerance_c=WIDE_TOLERANCE_C)
            labs[name] = lab
        return labs[name]

    return lab_of


def tolerantly_judged(defrosted, name, classes=None, **changes):
    """Judge a run with the wide tolerance, so that its defrost does not matter."""
    return judged(defrosted(name), name, classes, tolerance_c=WIDE_TOLERANCE_C, **changes)


@pytest.mark.slow
@pytest.mark.parametrize("name", RUNS)
def test_a_run_passes_under_the_limit_file_that_it_was_made_with(defrosted, name):
    assert tolerantly_judged(defrosted, name) == PASS


# The soak


@pytest.mark.parametrize("name", RUNS)
def test_a_soak_that_left_the_tolerance_is_incomplete(defrosted, name):
    assert judged(defrosted(name), name, tolerance_c=11) == INCOMPLETE


@pytest.mark.parametrize("name", ["tmin", "tmax", "lifetime", "gradient", "down half"])
def test_a_soak_is_checked_against_the_class_and_not_against_its_own_set_point(defrosted, name):
    """The class is 2 °C colder than the run. Only the defrost in the soak is then more than 13 °C off."""
    assert tolerantly_judged(defrosted, name, moved_classes(name, by_c=-2)) == INCOMPLETE


@pytest.mark.parametrize(("by_c", "expected"), [(12, PASS), (14, INCOMPLETE)])
def test_a_soak_that_was_too_cold_is_incomplete(defrosted, by_c, expected):
    """Any gap is allowed here, so the temperature after the soak does not matter."""
    any_gap = {"gap_longest_s": 10_000, "gap_floor_s": 10_000}
    assert tolerantly_judged(defrosted, "tmax", moved_classes("tmax", by_c), **any_gap) == expected


@pytest.mark.parametrize("name", RUNS)
def test_a_soak_that_was_too_short_is_incomplete(defrosted, name):
    """A soak ends on a reading, so it may have lasted up to a minute longer than was set."""
    assert tolerantly_judged(defrosted, name, soak_s=SETTINGS["soak_s"] + 70) == INCOMPLETE


def test_the_time_to_reach_the_temperature_does_not_count_as_soak(defrosted):
    soak = defrosted("tmin").step("tmin: soak")
    with_cooling_s = soak.end_s - soak.start_s
    assert tolerantly_judged(defrosted, "tmin", soak_s=with_cooling_s - 5) == INCOMPLETE


# The times after switch-on


@pytest.mark.parametrize("name", ["ambient", "tmin", "tmax"])
def test_a_warm_up_that_was_too_short_is_incomplete(defrosted, name):
    assert tolerantly_judged(defrosted, name, warm_up_s=SETTINGS["warm_up_s"] + 10) == INCOMPLETE


@pytest.mark.parametrize("name", ["shock", "gradient", "down half"])
def test_a_long_run_is_incomplete_if_a_longer_warm_up_leaves_too_little_of_it(defrosted, name):
    assert tolerantly_judged(defrosted, name, warm_up_s=SETTINGS["warm_up_s"] + 70) == INCOMPLETE


@pytest.mark.parametrize(
    ("name", "setting"),
    [("shock", "shock_hold_s"), ("gradient", "gradient_lead_s"), ("gradient", "gradient_dwell_s")],
)
def test_a_stay_at_one_temperature_that_was_too_short_is_incomplete(defrosted, name, setting):
    assert tolerantly_judged(defrosted, name, **{setting: SETTINGS[setting] + 70}) == INCOMPLETE


@pytest.mark.slow
@pytest.mark.parametrize("step", ["until D", "until F"])
def test_each_dwell_of_a_gradient_must_be_long_enough(lab, monkeypatch, step):
    cut_step(monkeypatch, step, by_s=120)
    make_run(lab, "down half")
    assert judged(lab, "down half") == INCOMPLETE
    assert judged(lab, "down half", gradient_dwell_s=SETTINGS["gradient_dwell_s"] - 120) == PASS


@pytest.mark.parametrize("load", ["open", "short"])
def test_too_little_time_into_one_load_leaves_item_7_incomplete(lab, monkeypatch, load):
    """The procedure holds each load for 120 s and one longest period, so this one is held for 110 s."""
    cut_step(monkeypatch, f"ambient: {load}", by_s=52.5 + 10)
    limit_file(lab, "short.toml")
    lab.rack(pace=AT_ONCE)
    lab.run("constant-temperature", temperatures="ambient", spurious="skip", self_test=False)
    item_7 = [row["id"] for row in lab.report()["rows"] if row["id"].startswith("7.")]
    assert verdicts(lab.report(), *item_7) == INCOMPLETE
    assert verdicts(report_under(lab, vswr_hold_s=100), *item_7) == PASS


# The thermal shock's step


def test_a_step_that_was_too_small_is_incomplete(defrosted):
    assert tolerantly_judged(defrosted, "shock", shock_step_c=31) == INCOMPLETE


@pytest.mark.parametrize(("soak_c", "verdict"), [(17.5, "pass"), (16.5, "incomplete")])
def test_the_step_of_an_imported_shock_may_be_too_small_only_by_the_tolerance(lab, soak_c, verdict):
    lines = ["time_s,temperature_c,power_dbm"]
    for time_s in range(50, 2500, 50):
        lines.append(f"{time_s},-10,37")
    lab.import_("thermal-shock", lab.write("shock.csv", "\n".join(lines)), "--soak-c", soak_c)
    assert lab.report().row("9.conditions")["verdict"] == verdict


def test_a_switch_on_more_than_a_minute_after_the_step_is_incomplete(lab, monkeypatch):
    switch_on = Run.switch_on

    def late(run):
        run.wait("delay", 70)
        return switch_on(run)

    monkeypatch.setattr(Run, "switch_on", late)
    make_run(lab, "shock")
    assert judged(lab, "shock") == INCOMPLETE
    assert judged(lab, "shock", shock_lag_s=80) == PASS


# The gradient's ramps


@pytest.mark.parametrize("name", ["gradient", "down half"])
@pytest.mark.parametrize(
    ("prescribed_c_per_h", "expected"), [(4.4, INCOMPLETE), (4.7, PASS), (5.4, PASS), (5.8, INCOMPLETE)]
)
def test_a_ramp_more_than_a_tenth_off_its_rate_is_incomplete(defrosted, name, prescribed_c_per_h, expected):
    """The ramps ran at 5 °C/h."""
    classes = classes_of(name, ramp_c_per_h=prescribed_c_per_h)
    report = report_under(defrosted(name), classes, tolerance_c=WIDE_TOLERANCE_C)
    assert verdicts(report, "11.ramp_c_per_h", "11.power_dbm") == expected


# The temperature while the beacon is measured


def test_the_time_out_of_tolerance_at_a_constant_temperature_counts_as_a_gap(lab):
    """The defrost comes after the soak. With the readings around it, it takes more than 3 and less than 8 min."""
    make_run(lab, "ambient", faults=["defrost@15m"])
    assert judged(lab, "ambient", gap_floor_s=480) == PASS
    # Beyond the allowance it is a finding, which leaves only the row of the conditions incomplete.
    assert judged(lab, "ambient", gap_floor_s=180) == PASS | INCOMPLETE
    assert judged(lab, "ambient", gap_floor_s=480, gap_longest_s=180) == PASS | INCOMPLETE
    assert judged(lab, "ambient", gap_floor_s=180, gap_share_pct=45) == PASS


# The other items


def test_a_spectrum_of_another_resolution_is_incomplete(lab):
    limit_file(lab, "short.toml")
    lab.rack(pace=AT_ONCE)
    lab.run("constant-temperature", temperatures="ambient", vswr=False, self_test=False)
    assert verdicts(lab.report(), "6.margin_db") == PASS
    other = lab.write("other.toml", 'extends = "short.toml"\nmask = { resolution_hz = 300 }')
    assert verdicts(lab.report("--edition", other), "6.margin_db") == INCOMPLETE


def test_default_positions_that_were_awaited_or_watched_too_briefly_are_incomplete(lab):
    settings = {"no_input_s": {"value": 100}, "defaults_s": {"value": 200}}
    limits = {"last_position_min": {"min": 1, "max": 3}}
    lab.edition(settings=settings, limits=limits)
    lab.beacon({"position_hold_min": 2})
    lab.rack(pace=AT_ONCE)
    lab.run("navigation", updates_h=0)
    assert verdicts(lab.report(), "17.default_position") == PASS
    for setting in settings:
        longer = {setting: {"value": settings[setting]["value"] + 10}}
        other = lab.edition(name="other.toml", settings=settings | longer, limits=limits)
        assert verdicts(lab.report("--edition", other), "17.default_position") == INCOMPLETE, setting


@pytest.mark.slow
def test_an_elt_dt_that_was_too_briefly_without_input_is_incomplete(lab):
    """The procedure waits 5 min longer than the 100 s that are set."""
    tracker(lab).rack(pace=AT_ONCE)
    lab.run("navigation")
    assert verdicts(lab.report(), "17.default_position") == PASS
    other = lab.write("other.toml", 'extends = "short.toml"\nsettings.no_input_s.value = 410')
    assert verdicts(lab.report("--edition", other), "17.default_position") == INCOMPLETE


@pytest.mark.slow
def test_a_lifetime_whose_crash_came_too_early_or_too_late_is_incomplete(lab):
    tracker(lab, elt_dt="crash-survivable").rack(pace=AT_ONCE)
    lab.run("lifetime", margin_h=0, crash_after_min=7)
    assert verdicts(lab.report(), "10.conditions") == PASS
    for bound in ("min = 9", "max = 5.5"):
        other = lab.write("other.toml", f'extends = "short.toml"\nlimits.dt_survivable_crash_min.{bound}')
        assert verdicts(lab.report("--edition", other), "10.conditions") == INCOMPLETE, bound


@pytest.mark.slow
def test_a_wrong_reply_that_was_watched_too_briefly_is_incomplete(lab):
    lab.beacon(hex_id="193BFCE031BFDFF")
    lab.rack(pace=AT_ONCE)
    lab.run("return-link")
    assert verdicts(lab.report(), "18.scripts") == PASS
    other = lab.edition(name="other.toml", settings={"wrong_reply_s": {"value": 600}})
    assert verdicts(lab.report("--edition", other), "18.scripts") == INCOMPLETE
