"""Triggers, cancellation and the crash; and the flight."""

import pytest
from harness import t007
from tracker import PLAIN, failing, tracker

slow = pytest.mark.slow
ONE, TWO = ["manual"], ["manual", "avionics"]


@slow
def test_a_healthy_one_passes(lab):
    assert tracker(lab, triggers=TWO).run("activation").status == 0
    report = lab.report()
    assert report["items"]["19"] == "pass"
    assert report.row("19.cancel_period_s")["max"] == pytest.approx(10, abs=0.02)
    assert "not known to the bench" in report.row("19.activation_scripts")["label"]
    assert t007("report", lab.out).status == 0


@slow
@pytest.mark.parametrize("use", [{}, {"switch": "manual"}])
@pytest.mark.parametrize("kind", ["crash-survivable", "combined"])
def test_so_does_one_that_survives_a_crash_also_by_prompts(lab, kind, use):
    tracker(lab, elt_dt=kind, operator_designator="ABC").rack(use)
    result = lab.run("activation")
    assert (result.status, lab.report()["items"]["19"]) == (0, "pass"), result.out[-1500:]


def cancelling(**keys):
    return {"changes": [{"only": "cancellation", **keys}]}


@slow
@pytest.mark.parametrize(
    ("simulation", "triggers", "row"),
    [
        ({"cancellations": 9}, ONE, "19.cancellations"),
        (cancelling(periods_s=[10.55]), ONE, "19.cancel_period_s"),
        ({"deaf_to": ["new trigger"]}, ONE, "19.restart"),
        *(
            pytest.param(*case, marks=slow)
            for case in (
                ({"first_burst_s": 5.1}, ONE, "19.first_burst_s"),
                ({"cancellations": 11}, ONE, "19.cancellations"),
                ({"cancellations": 0}, ONE, "19.cancellations"),
                ({"cancel_delay_s": 5.1}, ONE, "19.cancel_first_s"),
                (cancelling(periods_s=[9.45]), ONE, "19.cancel_period_s"),
                (cancelling(after_s=40, bursts=1, wrong_bit=120), ONE, "19.cancel_message"),
                (cancelling(power_dbm=35), ONE, "19.other_limits"),
                (cancelling(frequency_offset_hz=6000), ONE, "19.other_limits"),
                ({"keep_schedule": True}, ONE, "19.restart"),
                ({"sent_trigger": "manual"}, TWO, "19.trigger"),
                ({"stop_on_any_lift": True}, TWO, "19.trigger"),
                ({"deaf_to": ["avionics"]}, TWO, "19.missed_bursts"),
            )
        ),
    ],
)
def test_each_fault_fails_its_row(lab, simulation, triggers, row):
    assert tracker(lab, simulation, triggers=triggers).run("activation").status == 1
    assert row in failing(lab)


def crashed(*periods_s):
    return {"changes": [{"only": "crash", "after_s": 1790, "periods_s": list(periods_s)}]}


@slow
@pytest.mark.parametrize(
    ("simulation", "row"),
    [
        ({"crash_delay_s": 5.1}, "19.crash_first_burst_s"),
        ({"changes": [{"only": "crash", "sent_trigger": "avionics"}]}, "19.trigger"),
        ({"deaf_to": ["crash"]}, "19.crash_first_burst_s"),
        ({"phase_bursts": [24, 42, 94]}, "19.missed_bursts"),
        ({"phase_bursts": [24, 42, 96]}, "19.crash_period_s from burst 96"),
        (crashed(115.1, 125.05), "19.crash_period_s from burst 96"),
        (crashed(115.25, 124.9), "19.crash_period_shortest_s"),
        (crashed(115.1, 124.75), "19.crash_period_longest_s"),
        (crashed(115.1, 124.9, *[120] * 7), "19.crash_period_std_s"),
    ],
)
def test_so_does_each_fault_after_a_crash(lab, simulation, row):
    tracker(lab, simulation, triggers=ONE, elt_dt="crash-survivable").run("activation")
    assert row in failing(lab)


@slow
def test_no_load_moves_and_no_self_test_is_pressed_under_the_cancellation(lab):
    beacon, moved = tracker(lab).rack().world.beacon, []
    contact = beacon.contact
    beacon.contact = lambda name, closed: (moved.append((name, beacon._cancelling)), contact(name, closed))
    assert lab.run("constant-temperature", **PLAIN | {"vswr": True, "self_test": True}).status == 0
    assert {"short", "self_test"} <= {name for name, _ in moved}
    assert not [name for name, cancelling in moved if cancelling]


@slow
def test_a_healthy_one_follows_its_track(lab):
    assert tracker(lab, operator_designator="ABC").run("navigation").status == 0
    assert lab.report()["items"]["17"] == "pass"
    bands = {text[27] for text in lab.record.bursts["message_hex"][lab.record.bursts["step"] == "flight"]}
    assert len(bands) == 15  # the 28th digit is bits 109 to 112


@slow
@pytest.mark.parametrize(
    ("simulation", "row"),
    [
        ({"position_error_m": 300}, "17.fix_error_m"),
        ({"position_lag_s": 4.5}, "17.track_error_m"),
        ({"altitude_error_m": 1200}, "17.altitude_error_m"),
        ({"sent_age": 3}, "17.freshness"),  # still fresh long after the input has gone
        ({"sent_age": 2}, "17.freshness"),
        ({"changes": [{"after_s": 1000, "position_error_m": 50_000}]}, "17.last_position_min"),
        ({"position_hold_min": 4}, "17.last_position_min"),
        ({"truncate_position": True}, "17.encoding"),
    ],
)
def test_each_fault_of_navigation_fails_its_row(lab, simulation, row):
    tracker(lab, simulation).run("navigation")
    assert row in failing(lab)


@slow
def test_with_no_instrument_to_fly_it_the_track_stays_open(lab):
    tracker(lab).rack({"gnss": "manual"})
    lab.run("navigation")
    report = lab.report()
    assert (report.row("17.fix_error_m")["verdict"], report.row("17.track_error_m")["verdict"]) == (
        "pass",
        "incomplete",
    )


@slow
def test_the_cancellation_after_a_crash_is_judged_too(lab):
    tracker(lab, cancelling(after_s=85, wrong_bit=120), elt_dt="combined", triggers=ONE).run("activation")
    assert lab.report().row("19.cancel_message")["comment"].startswith("2 of 3 times")


@slow
def test_a_gap_before_an_extra_burst_fails_nothing(lab):
    tracker(lab, operator_designator="ABC").rack(faults=["reboot:analyzer@617+72"])
    lab.run("thermal-shock")
    assert lab.record.gaps and not failing(lab)


@pytest.mark.parametrize("simulation", [{"cancellations": 3}, pytest.param(cancelling(power_dbm=30), marks=slow)])
def test_a_chamber_run_judges_its_cancellation_and_can_be_exported_and_imported(lab, simulation):
    tracker(lab, simulation).run("thermal-shock")
    assert failing(lab) == {"9.other_limits"}
    t007("export", lab.out, "--out", lab.folder / "own.csv")
    assert lab.import_("thermal-shock", lab.folder / "own.csv").status == 1


@slow
@pytest.mark.parametrize("change", [{"after_s": 1064, "skip": True}, {"after_s": 1080, "periods_s": [40]}])
def test_it_may_not_stop_or_slow_down_as_it_reaches_its_lifetime(lab, change):
    tracker(lab, {"changes": [change]}).run("lifetime", margin_h=0)
    assert lab.report()["items"]["10"] == "fail"


def test_a_crash_at_a_time_that_could_not_pass_is_refused(lab):
    assert "at most 10" in tracker(lab, elt_dt="crash-survivable").run("lifetime", crash_after_min=11).err


@slow
@pytest.mark.parametrize(("count", "verdict", "said"), [(10, "pass", "were not counted"), (2, "fail", "came, not 10")])
def test_a_gap_in_the_cancellation_excuses_only_what_it_can_hide(lab, count, verdict, said):
    tracker(lab, {"cancellations": count}).rack(faults=["reboot:analyzer@2040+30"])
    lab.run("thermal-shock")
    row = lab.report().row("9.other_limits")
    assert (row["verdict"], said in row["comment"], bool(lab.record.gaps)) == (verdict, True, True)


@slow
def test_a_wrong_held_position_does_not_pass_behind_a_gap_of_the_input(lab):
    tracker(lab, {"changes": [{"after_s": 1000, "position_error_m": 50_000}]}).rack(faults=["drop:gnss@3480+20"])
    lab.run("navigation")
    row = lab.report().row("17.last_position_min")
    assert (row["verdict"], "is not checked" in row["comment"]) == ("incomplete", True)


def test_one_more_burst_before_a_prompt_cancellation_is_a_finding(lab):
    sim = tracker(lab, {"cancel_delay_s": 4.4}, triggers=ONE).rack()
    beacon = sim.world.beacon
    cancel = beacon._start_cancelling

    def after_one_more_burst():
        last = sim.world.now
        sim.world.at(last + 1.2, lambda: beacon._send(beacon._truth, beacon.sent[0].shape.message_hex, "distress"))
        cancel()

    beacon._start_cancelling = after_one_more_burst
    lab.run("activation")
    report = lab.report()
    assert ([one["id"] for one in report["findings"]], report.having("fail")) == (["01-burst-before-cancelling"], set())


def test_a_stated_uncertainty_widens_no_limit(lab):
    tracker(lab, cancelling(periods_s=[10.7]), triggers=ONE).rack(top="uncertainty = { period_s = 0.25 }")
    lab.run("activation")
    assert lab.report().row("19.cancel_period_s")["verdict"] == "incomplete"


@slow
def test_a_first_burst_that_calls_its_stored_position_recent_is_a_finding(lab):
    beacon = tracker(lab).rack().world.beacon
    send, schedules = beacon._send_position, []

    def first_burst_says_recent(truth, with_designator):
        if beacon._plan not in schedules:
            schedules.append(beacon._plan)
            truth = truth.model_copy(update={"sent_age": 2})
        send(truth, with_designator)

    beacon._send_position = first_burst_says_recent
    lab.run("navigation")
    report = lab.report()
    assert report.row("17.freshness")["verdict"] == "incomplete"
    assert "01-stored-position" in [one["id"] for one in report["findings"]]
