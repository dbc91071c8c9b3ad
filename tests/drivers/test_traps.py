"""What sets one instrument apart from the others of its role."""

from dataclasses import replace

import pytest
from test_conformance import CHANNEL_HZ, SUITES, Rig

from bench import RackError
from bench.rack.roles import Sweep


def simulated(rig):
    return rig.sim.ports[rig.connection.role].instrument


@pytest.mark.parametrize("driver", ["keysight-x-series", "rs-fsv"])
def test_a_free_running_analyzer_gives_a_whole_capture_with_no_beacon_and_then_waits_again(lab, driver):
    rig = Rig(lab, "analyzer", driver)
    free = replace(rig.setup, free_run=True)
    rig.do(lambda a: (a.configure(free), a.arm()))
    rig.sleep(1)
    assert rig.do(lambda a: (a.completed(), a.configured(free), a.configured(rig.setup))) == (True, True, False)
    assert len(rig.do(lambda a: a.fetch()).samples) == pytest.approx(0.6 * 200e3, abs=1)
    SUITES["analyzer"](rig)


@pytest.mark.parametrize(("driver", "told"), [("keysight-x-series", [True, False, True]), ("rs-fsv", [None] * 3)])
def test_an_expired_alignment_is_told_until_the_next_one(lab, driver, told):
    rig = Rig(lab, "analyzer", driver)
    fresh = rig.do(lambda a: (a.configure(rig.setup), a.health())[1])
    simulated(rig).alignment_expired = True
    expired = rig.do(lambda a: a.health())
    rig.connection.once(lambda a: a.align())
    assert [fresh.aligned, expired.aligned, rig.do(lambda a: a.health()).aligned] == told
    assert not simulated(rig).alignment_expired


def test_a_condition_in_the_x_series_error_queue_is_no_refusal_and_hides_none(lab):
    rig = Rig(lab, "analyzer", "keysight-x-series")
    condition = '+64,"Align Now, All required"'
    rig.do(lambda a: a.configure(rig.setup))
    simulated(rig).errors.append(condition)
    rig.connection.once(lambda a: a.send_at_once(":ABOR"))
    simulated(rig).errors.append(condition)
    with pytest.raises(RackError, match="refused: -113"):
        rig.connection.once(lambda a: a.send(":NONSENSE"))


def test_an_x_series_mode_without_corrections_is_no_fault(lab):
    rig = Rig(lab, "analyzer", "keysight-x-series")
    analyzer = simulated(rig)
    analyzer.settings = {name: one for name, one in analyzer.settings.items() if name != "corrections"}
    analyzer.values["corrections"] = False
    SUITES["analyzer"](rig)


def test_an_fsv_is_reset_once_and_not_again_after_a_reconnection_that_finds_it_configured(lab):
    rig = Rig(lab, "analyzer", "rs-fsv")
    rig.do(lambda a: (a.configure(rig.setup), a.configure(rig.setup)))
    rig.connection.close()
    rig.do(lambda a: (a.configured(rig.setup), a.configure(rig.setup)))
    assert sum("*RST" in command for command in rig.said) == 1


@pytest.mark.parametrize(("counter", "warned"), [("keysight-53230a", True), ("pendulum-cnt90", True), ("none", False)])
def test_the_check_says_that_an_fpl_cannot_start_a_counter(lab, counter, warned):
    analyzer = lab.rack({"analyzer": "rs-fsv", "counter": counter}).ports["analyzer"].instrument
    analyzer.identity, analyzer.trigger_output = "Rohde&Schwarz,FPL1003,SIMULATED,1.90", "none"
    result = lab.check()
    assert (result.status, "no trigger output" in result.out) == (0, warned)


@pytest.mark.parametrize(("name", "value", "said"), [("narrowest_hz", 1e3, "1000 Hz"), ("digital_sweep_s", 2, "2 s")])
def test_an_esa_that_cannot_make_the_narrow_sweep_says_why(lab, name, value, said):
    rig = Rig(lab, "spectrum", "agilent-esa")
    setattr(simulated(rig), name, value)
    with pytest.raises(RackError, match=f"{said}.*need an option, and are digital"):
        rig.do(lambda s: s.sweep(Sweep(CHANNEL_HZ, 1000, 100, 0.1, 10, hold=True)))


@pytest.mark.parametrize("condition", [11, 15, 17, 21])
def test_a_437bs_measurement_condition_is_no_refusal_and_hides_none(lab, condition):
    rig = Rig(lab, "power_meter", "hp-437b")
    simulated(rig).condition = condition
    SUITES["power_meter"](rig)
    simulated(rig)._errors = [condition, 52]
    with pytest.raises(RackError, match="refused: error 52"):
        rig.connection.once(lambda meter: meter.zero())


@pytest.mark.parametrize(("condition", "said"), [(1, "cannot zero"), (31, "no sensor")])
def test_a_437b_that_cannot_measure_says_why(lab, condition, said):
    rig = Rig(lab, "power_meter", "hp-437b")
    simulated(rig).condition = condition
    with pytest.raises(RackError, match=said):
        rig.connection.once(lambda meter: meter.zero())


def test_a_cnt91s_stamps_lie_one_repetition_period_apart(lab):
    rig = Rig(lab, "counter", "pendulum-cnt90")
    rig.do(lambda counter: (counter.configure(rig.setup), counter.arm()))
    rig.burst()
    first_s = rig.do(lambda counter: (counter.read(), counter.stamp_s())[1])
    assert rig.do(lambda counter: (counter.arm(), counter.read(), counter.stamp_s())) == (None, None, None)
    rig.station.connections["analyzer"].do(lambda analyzer: analyzer.arm())
    rig.sleep(55)
    second_s = rig.do(lambda counter: (counter.read(), counter.stamp_s())[1])
    assert second_s - first_s == pytest.approx(lab.sent[1].start_s - lab.sent[0].start_s, abs=1e-6)
