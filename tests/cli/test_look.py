"""t007 look, which has no beacon file."""

import re

import pytest
from harness import BEACON, t007
from second_beacon import TEST_ID, second

slow = pytest.mark.slow


def look(lab, *flags, bursts=2):
    return t007("look", "--rack", lab.rack_file, "--bursts", bursts, *flags)


@pytest.mark.parametrize("mhz", [406.025, pytest.param(406.04, marks=slow)])
@pytest.mark.parametrize("use", [{}, {"analyzer": "none"}, {"analyzer": "rtl-tcp", "counter": "none"}])
def test_each_kind_of_rack_finds_the_beacon_and_switches_it_off_again(lab, use, mhz):
    sim = lab.beacon({"power_dbm": 36}, frequency_mhz=mhz).rack(use)
    result = look(lab, "--json")
    assert [row["hex_id"] for row in result.json] == [BEACON["hex_id"]] * 2, result.err
    for row in result.json:
        assert (row["power_dbm"], row["f1_hz"]) == (pytest.approx(36, abs=0.3), pytest.approx(mhz * 1e6, abs=1000))
        assert row["verdict"] == ("incomplete" if use else "pass")
    sent = len(lab.sent)
    sim.world.advance(sim.world.now + 200)
    assert (len(lab.sent), sim.world.climate.running) == (sent, False)


@slow
def test_it_finds_a_second_generation_beacon(lab):
    second(lab).rack()
    assert [(row["generation"], row["hex_id"]) for row in look(lab, "--json").json] == [(2, TEST_ID)] * 2


def test_it_prints_values_margins_and_the_message(lab):
    lab.beacon({"power_dbm": 34}).rack()
    result = look(lab)
    period_s = float(re.search(r"(\S+) s after the burst before", result.out)[1])
    assert (result.status, period_s) == (1, pytest.approx(lab.sent[-1].start_s - lab.sent[-2].start_s, abs=0.1))
    assert all(words in result.out for words in ("35 to 39", "FAIL", "margin", "Country", BEACON["hex_id"]))


def test_silence_is_named(lab):
    lab.beacon({"battery_life_h": 0.001}).rack()
    assert "no burst came" in look(lab).err


def test_a_beacon_on_another_channel_than_the_stated_one_fails(lab):
    lab.beacon(frequency_mhz=406.031).rack()
    assert [row["failed"] for row in look(lab, "--json", "--frequency", 406.028, bursts=1).json] == [["f1_hz"]]


@slow
def test_a_receiver_finds_a_second_generation_beacon_too(lab):
    second(lab).rack({"analyzer": "rtl-tcp", "power_meter": "none", "counter": "none"})
    assert [(row["generation"], row["faults"]) for row in look(lab, "--json", bursts=1).json] == [(2, [])]
