"""Navigation, coding and the return link, with a GNSS simulator in the operator's place."""

import re
from importlib.util import find_spec
from pathlib import Path

import pytest
from harness import ROOT
from tracker import tracker

from bench.message.return_link import short_reply
from sim_instruments.scpi import _header

RLS_ID = "193BFCE031BFDFF"
SIMULATORS = ["rs-smbv100b", "safran-gsg"]
slow = pytest.mark.slow


def prompts(lab):
    return [event.prompt for event in lab.record.events("answer")]


def short(lab, simulation=None):
    lab.edition(
        settings={"no_input_s": {"value": 60}, "defaults_s": {"value": 120}},
        limits={"last_position_min": {"min": 5, "max": 12}},
    )
    return lab.beacon({"position_hold_min": 10} | (simulation or {}), declared={"navigation_protection": True})


def test_the_reply_has_the_words_that_were_worked_out_by_hand():
    assert short_reply(RLS_ID, 1) == (103359, 843825, 785919, 98304)


@slow
@pytest.mark.parametrize("driver", SIMULATORS)
def test_coding_and_the_return_link_ask_only_what_an_eye_must_see(lab, driver):
    lab.beacon(hex_id=RLS_ID).rack({"gnss": driver})
    assert lab.run("coding").status == 0 and prompts(lab) == []
    assert lab.run("return-link").status == 0
    assert all("?" in text for text in prompts(lab))
    assert (lab.report()["items"]["16"], lab.report()["items"]["18"]) == ("pass", "pass")
    assert lab.sim.world.beacon.receiver.live(lab.sim.world.now) is None


@pytest.mark.parametrize("driver", [SIMULATORS[0], pytest.param(SIMULATORS[1], marks=slow)])
def test_navigation_needs_nobody(lab, driver):
    short(lab).rack({"gnss": driver})
    assert lab.run("navigation", battery_ready=True).status == 0
    assert (prompts(lab), lab.report()["items"]["17"]) == ([], "pass")


@slow
@pytest.mark.parametrize("driver", SIMULATORS)
def test_each_flies_an_elt_dts_track(lab, driver):
    tracker(lab).rack({"gnss": driver})
    assert (lab.run("navigation").status, lab.report()["items"]["17"]) == (0, "pass")


@slow
def test_a_receiver_that_is_slow_to_its_first_fix_fails(lab):
    short(lab, {"time_to_fix_s": 610}).rack({"gnss": "safran-gsg"})
    lab.run("navigation", updates_h=0)
    assert "17.acquisition_s" in lab.report().having("fail")


@pytest.mark.parametrize("at_s", [330, *(pytest.param(at_s, marks=slow) for at_s in range(500, 6000, 650))])
def test_a_simulator_that_is_away_is_a_gap_and_fails_nothing(lab, at_s):
    short(lab).rack({"gnss": SIMULATORS[at_s % 100 == 0]}, faults=[f"reboot:gnss@{at_s}+570"])
    lab.run("navigation", battery_ready=True)
    report = lab.report()
    assert (report.having("fail"), {gap["kind"] for gap in report["gaps"]}) == (set(), {"gnss"})


def test_each_command_to_the_smbv_is_one_of_rohde_and_schwarzs_own_package():
    package = Path(find_spec("RsSmbv").origin).parent / "Implementations"
    files = [*(package / "Source" / "Bb" / "Gnss").rglob("*.py"), *(package / "Output").rglob("*.py")]
    text = "".join(path.read_text(encoding="utf-8") for path in files)
    theirs = {
        re.sub(r"<HwInstance>|\{\w+\}", "", one) for one in re.findall(r"'((?:SOURce|OUTPut)<HwInstance>[^ ?']*)", text)
    }
    transcript = (ROOT / "tests/drivers/transcripts/gnss.rs-smbv100b.txt").read_text(encoding="utf-8")
    ours = {re.sub(r"\d+(?=:|$)", "", header) for header in re.findall(r"^:((?:SOUR|OUTP)[^ ?;\n]*)", transcript, re.M)}
    words = ("SAR", "RECeiver", "STA", "E1Os", "E1OS")
    near = [one for one in theirs if one.count(":") < 5 or any(word in one for word in words)]
    assert len(ours) > 10
    assert {header for header in ours if not any(_header(one).fullmatch(header) for one in near)} == set()
    assert re.search(r"ArgSingle\('longitude'[^\n]*ArgSingle\('latitude'", text)


@slow
def test_a_wrong_reply_is_sent_only_once_the_receiver_has_a_fix(lab):
    lab.beacon({"accept_any_reply": True, "time_to_fix_s": 330}, hex_id=RLS_ID).rack({"gnss": SIMULATORS[0]})
    lab.run("return-link")
    assert "18.scripts" in lab.report().having("fail")


@slow
def test_an_ordinary_cold_start_fails_no_response_time(lab):
    short(lab, {"time_to_fix_s": 48}).rack({"gnss": "safran-gsg"})
    lab.run("navigation", battery_ready=True, updates_h=0)
    assert lab.report().having("fail") == set()


def test_a_simulator_that_is_away_fails_no_gnss_self_test(lab):
    lab.beacon(hex_id=RLS_ID, gnss_self_test=True).rack({"gnss": "safran-gsg"}, faults=["reboot:gnss@139+200"])
    lab.run("coding")
    assert lab.report()["items"]["16"] == "incomplete"


@slow
def test_a_gap_does_not_hide_a_position_that_had_long_been_stale(lab):
    short(lab).rack({"gnss": SIMULATORS[0]}, faults=["reboot:gnss@8000+20"])
    receiver, frozen = lab.sim.world.beacon.receiver, []
    fresh = receiver.position

    def position(*when):
        if lab.sim.world.now < 6000:
            frozen[:] = [fresh(*when)]
        return frozen[0]

    receiver.position = position
    lab.run("navigation", battery_ready=True, updates_h=2)
    assert "17.early_update_s" in lab.report().having("fail")
