"""The search's judge of a run. The world is worked by hand here, with no bench."""

from dataclasses import replace
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from harness import BEACON

from bench.inputs.beacon import Beacon
from bench.inputs.toml import validate
from benchmarks.search import beacons
from benchmarks.search.judge import schedule
from benchmarks.search.judge.calls import Grade, grade_of
from benchmarks.search.judge.conditions import judge_conditions
from benchmarks.search.judge.run import judge_run
from benchmarks.search.judge.truth import Plan, Run, State
from benchmarks.search.rehearsal import Trouble, Witness
from sim_instruments.server import SimulatedRack

SHOCK = Plan(
    procedure="thermal-shock",
    rack="analyzer",
    has_second_listener=True,
    generation=1,
    kind="plb",
    after_a_crash="stand-alone",
    as_an_elt=False,
    channel_hz=406.028e6,
    warm_up_s=300,
    lifetime_s=1260,
    middle_bursts=59,
    set_periods=50,
    raised=False,
    soak_s=120,
    soak_at=None,
    temperature_class=2,
)
TRACKING = {"kind": "elt-dt", "hex_id": beacons.TRACKING_ID}
ON_S = 200
WEAK = {"what": "gain", "amount": -6, "bursts": 1}


def judged(simulation, plan=SHOCK, keys=None, troubles=(), load=None, ramp_c_per_h=None, control="on"):
    """Switches the beacon on for 25 min. Returns the grade, and the quantities that earned it."""
    simulation = {"frequency_offset_hz": 0, "power_dbm": 37} | simulation
    beacon = validate(Beacon, BEACON | {"edition": "2024", "simulation": simulation} | (keys or {}), "beacon.toml")
    # A receiver is always listening. The other instruments would have to be set up first.
    rack = SimulatedRack(beacon, {"analyzer": "rtl-tcp"}, faults=[str(trouble) for trouble in troubles])
    rack.run(stopped=lambda: True)
    witness = Witness(rack)
    world = rack.world
    world.beacon.receiver.take_input((50, 1), 0, steady=True)
    world.climate.running = True
    world.climate.aim(22, None)
    world.advance(ON_S)
    world.climate.aim(-28, ramp_c_per_h)
    if load:
        world.operate(load, True)
    world.operate(control, True)
    world.advance(ON_S + 1500)
    world.operate(control, False)
    world.advance(world.now + 130)
    calls = [call for call, _ in judge_run(witness.truth_of(simulation, list(troubles), raised=False), plan)]
    grade = grade_of(calls)
    return grade, {call.quantity for call in calls if call.grade == grade > Grade.GOOD}


def once(change, after_s=600):
    return {"changes": [{"after_s": after_s, "bursts": 1} | change]}


@pytest.mark.parametrize("keys", [None, TRACKING, TRACKING | {"operator_designator": "ABC"}])
def test_a_healthy_beacon_with_real_manners_is_good(keys):
    plan = replace(SHOCK, kind="elt-dt", warm_up_s=0) if keys else SHOCK
    assert judged({"manners": "real", "control_delay_s": 0.5}, plan, keys) == (Grade.GOOD, set())


@pytest.mark.parametrize(
    ("simulation", "quantity"),
    [
        (once(WEAK), "power"),
        (once({"what": "count", "amount": -1}), "period"),
        (once({"what": "count", "amount": 1}), "period"),
        (once({"what": "schedule", "amount": 6}), "period"),
        ({"changes": [{"what": "count", "amount": -1, "after_s": 1300}]}, "silence"),
        ({"periods_s": [50]}, "spread of the periods"),
        ({"first_burst_s": 40}, "first burst"),
        (once({"what": "field", "amount": 1, "bits": [30, 36]}), "field: ID or coarse position"),
        (once({"what": "position", "amount": 8000}), "position"),
        ({"slope_per_min": 2.5e-9}, "slope"),
        ({"residual": 4e-9}, "residual"),
        ({"short_term": 2.6e-9}, "short-term stability"),
        ({"changes": [{"only": "off", "what": "count", "amount": 1, "spacing_s": 150}]}, "burst while off or armed"),
    ],
)
def test_one_clear_breach_in_a_run_is_bad(simulation, quantity):
    assert judged(simulation) == (Grade.BAD, {quantity})


@pytest.mark.parametrize(
    ("simulation", "quantity"),
    [
        ({"cancellations": 9}, "count of cancellations"),
        ({"cancellations": 11}, "count of cancellations"),
        ({"phase_bursts": [25]}, "period"),
        ({"first_burst_s": 6}, "first burst"),
    ],
)
def test_an_elt_dt_is_held_to_its_own_schedule(simulation, quantity):
    assert judged(simulation, replace(SHOCK, kind="elt-dt", warm_up_s=0), TRACKING) == (Grade.BAD, {quantity})


def test_a_burst_that_is_lost_altogether_is_graded_as_one_that_was_not_sent():
    lost = {"what": "gain", "amount": -93}
    not_sent = {"what": "count", "amount": -1}
    assert judged(once(lost, after_s=0)) == judged(once(not_sent, after_s=0)) == (Grade.UNCLEAR, {"first burst"})
    assert judged(once(lost)) == (Grade.BAD, {"period"})
    assert judged({"changes": [lost]})[0] == Grade.BAD


def test_the_warm_up_exempts_a_weak_burst_in_a_shock_but_not_in_a_lifetime():
    assert judged(once(WEAK, after_s=100))[0] == Grade.UNCLEAR
    assert judged(once(WEAK, after_s=100), replace(SHOCK, procedure="lifetime"))[0] == Grade.BAD


def test_nothing_is_asked_after_the_declared_lifetime():
    assert judged(once(WEAK, after_s=1400), replace(SHOCK, procedure="lifetime"))[0] == Grade.UNCLEAR


def test_into_the_mismatch_everything_but_the_power_must_hold():
    assert judged({"power_dbm": 33.5}, load="mismatch")[0] == Grade.GOOD
    assert judged(once({"preamble_ms": 153, "tail_ms": 7}), load="mismatch") == (Grade.BAD, {"preamble"})


def test_a_fault_that_the_rack_cannot_see_is_not_held_against_the_bench():
    spur = once({"what": "tone", "amount": -28, "offset_hz": 30_000})
    assert [judged(spur, replace(SHOCK, rack=rack))[0] for rack in ("analyzer", "counter")] == [
        Grade.BAD,
        Grade.UNCLEAR,
    ]
    assert judged(once(WEAK), troubles=[Trouble("drop", "analyzer", ON_S + 590, 70)])[0] == Grade.UNCLEAR


@pytest.mark.parametrize(
    ("trouble", "grade"),
    [
        (Trouble("drop", "analyzer", 900, 20), Grade.GOOD),
        (Trouble("drop", "analyzer", 900, 70), Grade.DISTURBED),
        (Trouble("defrost", "chamber", 900, 240), Grade.DISTURBED),
        (Trouble("outside", "chamber", ON_S - 10, 600), Grade.BAD),
    ],
)
def test_the_test_itself_is_graded_too(trouble, grade):
    assert judged({}, troubles=[trouble])[0] == grade


def test_a_test_at_the_wrong_temperature_or_after_too_short_a_soak_is_bad():
    lifetime = replace(SHOCK, procedure="lifetime")
    for plan in (replace(lifetime, soak_at="tmin"), replace(lifetime, soak_s=7200)):
        assert judged({}, plan) == (Grade.BAD, {"temperature of the soak"})


def test_only_a_trouble_of_the_instrument_that_listens_hides_a_burst():
    assert judged(once(WEAK), troubles=[Trouble("drop", "thermometer", ON_S + 590, 70)])[0] == Grade.BAD


def test_a_warm_up_exempts_no_wrong_message_and_no_dead_beacon():
    assert judged(once({"what": "field", "amount": 1, "bits": [62, 62]}, after_s=0))[0] == Grade.BAD
    assert judged({"changes": [{"what": "count", "amount": -1}]}) == (Grade.BAD, {"silence"})


def test_outside_the_chamber_there_is_no_warm_up():
    moved = once({"what": "position", "amount": 50_000}, after_s=0)
    assert judged(moved, replace(SHOCK, procedure="coding")) == (Grade.BAD, {"position"})


def test_a_position_that_is_moved_a_little_is_neither_good_nor_bad():
    assert judged(once({"what": "position", "amount": 25}), replace(SHOCK, procedure="navigation"))[0] == Grade.UNCLEAR


def test_samples_that_a_receiver_loses_in_silence_disturb_the_test():
    lost = [Trouble("garbage", "analyzer", 900, 0)]
    grades = [judged({}, replace(SHOCK, rack=rack), troubles=lost)[0] for rack in ("analyzer", "sdr")]
    assert grades == [Grade.GOOD, Grade.DISTURBED]


def test_a_ramp_that_the_beacons_air_does_not_follow_is_bad():
    gradient = replace(SHOCK, procedure="gradient")
    assert judged({}, gradient, ramp_c_per_h=5)[0] == Grade.GOOD
    outside = [Trouble("outside", "chamber", ON_S, 2000)]
    assert judged({}, gradient, troubles=outside, ramp_c_per_h=5) == (Grade.BAD, {"ramp that reaches the beacon"})


def test_a_chamber_that_ramps_in_small_steps_follows_its_ramp():
    climate_s = np.arange(0, 2000, 10.0)
    set_point_c = 20 + 0.1 * (climate_s // 70)
    around_c = np.concatenate((set_point_c[:1], set_point_c[:-1]))  # one reading late
    run = Run([State("distress", None, 200, 1900, [])], 2000, 0, [], [], climate_s, around_c, set_point_c, np.zeros(0))
    assert grade_of(judge_conditions(run, replace(SHOCK, procedure="gradient"))) == Grade.GOOD


@pytest.mark.parametrize(
    "trouble", [Trouble("defrost", "chamber", ON_S + 1400, 240), Trouble("outside", "chamber", ON_S + 200, 1000)]
)
def test_a_defrost_or_a_pause_in_a_ramp_only_disturbs_it(trouble):
    assert judged({}, replace(SHOCK, procedure="gradient"), troubles=[trouble], ramp_c_per_h=5)[0] == Grade.DISTURBED


def test_a_self_test_that_is_repeated_in_the_dead_time_is_seen_only_by_the_sweep_of_item_8():
    twice = {"changes": [{"only": "self-test", "what": "count", "amount": 1, "spacing_s": 2}]}
    item_8 = replace(SHOCK, procedure="constant-temperature")
    plans = [item_8, replace(item_8, has_second_listener=False), replace(SHOCK, procedure="coding")]
    assert [judged(twice, plan, control="self_test")[0] for plan in plans] == [Grade.BAD, Grade.UNCLEAR, Grade.UNCLEAR]


def test_an_elt_dt_that_leaves_out_an_extra_burst_with_its_designator_is_not_good():
    plan = replace(SHOCK, kind="elt-dt", warm_up_s=0)
    left_out = once({"what": "count", "amount": -1}, after_s=128)
    assert judged(left_out, plan, TRACKING | {"operator_designator": "ABC"}) == (
        Grade.UNCLEAR,
        {"place of the designator"},
    )


def test_nor_is_one_that_leaves_out_burst_124():
    """After burst 62, every 31st has the designator."""

    def bursts_with(designators):
        return [SimpleNamespace(message=number in designators) for number in range(1, 131)]

    places = {*range(2, 23, 4), 26, 33, 40, 62, 93}
    state = SimpleNamespace(kind="distress")
    with mock.patch.object(schedule, "has_designator", bool):
        in_place = [
            schedule._has_designators_in_place(state, bursts_with(one), SHOCK) for one in (places | {124}, places)
        ]
    assert in_place == [True, False]
