"""Chambers as they are found: stopped, in a program, or with the cause of an old stop."""

import pytest
from test_conformance import Rig

from bench import RackError
from sim_instruments.dialects import DIALECTS


@pytest.mark.parametrize("driver", DIALECTS["chamber"])
def test_a_stopped_chamber_is_started_towards_the_new_set_point(lab, driver):
    rig = Rig(lab, "chamber", driver)
    climate = rig.world.climate
    assert (climate.running, climate.target_c) == (False, 60)
    rig.do(lambda chamber: chamber.set(-20))
    assert (climate.running, climate.target_c, climate.rate_c_per_h or 0) == (True, -20, 0)


def test_a_thermotrons_old_stop_is_a_warning_and_a_new_one_an_alarm_that_nothing_restarts(lab):
    sim = lab.rack({"chamber": "thermotron"})
    assert "last stopped by its Therm-Alarm" in lab.check().out

    def trip():
        sim.world.climate.running, sim.ports["chamber"].instrument.stop_code = False, 10

    sim.world.at(sim.world.now + 900, trip)
    result = lab.run("thermal-shock")
    assert (result.status, "CHAMBER ALARM: Therm-Alarm" in result.out, sim.world.climate.running) == (3, True, False)


def test_nor_is_a_thermotron_restarted_that_tripped_while_the_bench_was_away(lab):
    rig = Rig(lab, "chamber", "thermotron")
    rig.world.climate.running, rig.sim.ports["chamber"].instrument.stop_code = False, 10
    rig.connection.driver._old_stop = 0  # as in a new process, which resumes without the check
    assert rig.do(lambda chamber: chamber.read()).alarm == "Therm-Alarm"
    with pytest.raises(RackError, match="left stopped"):
        rig.do(lambda chamber: chamber.set(20))


def test_a_thermotron_is_taken_out_of_a_program(lab):
    rig = Rig(lab, "chamber", "thermotron")
    rig.world.climate.running, rig.sim.ports["chamber"].instrument.running_as = True, 1
    rig.do(lambda chamber: chamber.set(-20))
    assert (rig.world.climate.running, rig.world.climate.target_c) == (True, -20)


def test_a_thermotron_that_refuses_the_set_point_does_not_run_on_to_the_old_one(lab):
    rig = Rig(lab, "chamber", "thermotron")
    with pytest.raises(RackError, match="refused"):
        rig.connection.once(lambda chamber: chamber.set(-99))
    assert not rig.world.climate.running
