import pytest
from harness import BEACON

from bench.inputs.beacon import Beacon
from bench.standards.edition import load_edition
from sim_instruments.faults import Faults
from sim_instruments.world import World


def chamber_at(celsius, *faults):
    """Settled, an hour after the start."""
    world = World(Beacon(**BEACON), load_edition("2024"))
    for fault in faults:
        Faults(world, None, {"analyzer": None}).schedule(fault)
    world.climate.running = True
    world.climate.aim(celsius, None)
    world.advance(3600)
    return world


def air_after(world, *seconds):
    readings = []
    for after_s in seconds:
        world.advance(3600 + after_s)
        readings.append(world.climate.air_c)
    return readings


def test_a_defrost_adds_12_degrees_for_4_minutes():
    assert air_after(chamber_at(-20, "defrost@1h"), 0, 60, 240, 300) == pytest.approx([-20, -8, -8, -20], abs=0.1)


def test_an_overheating_chamber_gains_3_degrees_a_minute():
    assert air_after(chamber_at(20, "overheat@1h"), 60, 600) == pytest.approx([23, 50], abs=0.1)


def test_a_step_of_30_degrees_takes_under_a_minute():
    world = chamber_at(20)
    world.climate.aim(-10, None)
    assert air_after(world, 15, 45) == pytest.approx([5, -10], abs=1)


def test_a_ramp_is_followed():
    world = chamber_at(20)
    world.climate.aim(30, 5)
    assert air_after(world, 3600, 7200, 9000) == pytest.approx([25, 30, 30], abs=0.05)
