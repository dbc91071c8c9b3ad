"""t007 run remaining, and what status and the terminal tell."""

import re
import time

import pytest
from harness import NARROW_CLASS, t007

import bench
from bench.record.causes import in_words
from bench.record.status import local_time

PLAIN_ID = "ADDD02000940401"  # no position, and so no navigation


def test_with_dry_run_it_is_the_test_plan(lab):
    result = t007(*lab.run_arguments("remaining"), "--dry-run")
    order = "coding, battery-current, constant-temperature, thermal-shock, navigation, gradient, lifetime, antenna"
    assert (result.status, order in result.out, "ageing, satellite" in result.out) == (0, True, True), result.err
    assert not lab.out.exists()


def test_status_names_what_is_left_and_a_failed_test_is_not(lab):
    lab.beacon({"power_dbm": 34})
    assert lab.run("thermal-shock").status == 1
    left = lab.status()["remaining"]
    assert ("thermal-shock" in left["run"], "gradient" in left["run"]) == (False, True)
    assert ("ageing" in left["import"], "continuous_transmission" in left["declare"]) == (True, True)
    assert re.search("to run +coding, ", t007("status", lab.out).out)


def planned(lab):
    return re.search("to run +(.*)", t007(*lab.run_arguments("remaining"), "--dry-run").out)[1]


@pytest.mark.slow
def test_a_new_state_or_a_longer_claim_opens_a_test_again(lab):
    lab.beacon({"power_dbm": 34})
    assert lab.run("thermal-shock").status == 1
    assert "thermal-shock" not in planned(lab)
    lab.beacon(modification_state="1").rack()
    assert "thermal-shock" in planned(lab)
    lab.edit_rack("homer_loss_db = 35.4\n", "")
    lab.edit_rack("homer_loss_db = 35.9\n", "")
    assert lab.run("lifetime", margin_h=0).status == 0
    assert "lifetime" not in planned(lab) and "no homer_loss_db" in t007("status", lab.out).out
    lab.beacon(modification_state="1", lifetime_h=2)
    assert "lifetime" in planned(lab)


@pytest.mark.slow
def test_it_runs_only_what_is_lacking_until_nothing_is(lab):
    lab.edition(classes=NARROW_CLASS)
    lab.beacon(hex_id=PLAIN_ID)
    assert lab.run("gradient", "constant-temperature", half="up", temperatures="tmin").status == 0
    assert lab.run("remaining", margin_h=0, direction="down").status == 2  # this class has no room for a shock
    lab.edition(classes=NARROW_CLASS, settings={"shock_step_c": {"value": 2}})
    result = lab.run("remaining", margin_h=0)
    assert result.status == 0, result
    assert [run.procedure for run in bench.open_campaign(lab.out)][-2:] == ["lifetime", "antenna"]
    report = lab.report()
    assert {report["items"][str(item)] for item in (*range(1, 12), 16)} == {"pass"}
    assert re.search("to run +nothing", lab.run("remaining", margin_h=0).out)


def test_the_terminal_has_a_bar_and_margins_with_units(lab):
    lab.edition(classes=NARROW_CLASS)
    said = lab.run("gradient", half="up").out
    assert re.search(r"\[#+-+\] +\d+%", said)
    assert re.search(r"carrier frequency 406.\d+ MHz \(margin \d+ Hz\)", said) and "nominal_hz" not in said


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the time zone cannot be set here")
def test_the_finishing_time_is_local(monkeypatch):
    with monkeypatch.context() as patched:
        patched.setenv("TZ", "EST5")
        time.tzset()
        said = local_time("2026-01-02T03:00:00+00:00")
    time.tzset()
    assert said == "Thu 2026-01-01 22:00 local time (03:00 UTC)"


def test_a_gaps_cause_is_in_words():
    raw = "power_meter at TCPIP0::127.0.0.1::5025::SOCKET: *ESR?: [Errno 104] Connection reset by peer"
    assert in_words(raw) == "the power meter lost its connection"
