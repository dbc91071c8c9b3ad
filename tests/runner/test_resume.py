import random
import signal
import socket
import sqlite3
import sys
import time
from contextlib import closing
from unittest import mock

import pytest
from crashes import Crash, crash_at, let_pass
from harness import NARROW_CLASS, Lab, t007, wait_for
from storm import check_against_truth

from bench.rack import operator
from bench.rack.simulated import SimulatedClock
from bench.record.journal import Prompt
from bench.runner.loop import climate
from bench.runner.loop.bench import Bench
from sim_instruments.pace import AT_ONCE


def committed(lab):
    for path in lab.out.glob("*/record.sqlite"):
        with closing(sqlite3.connect(path, timeout=30)) as db:
            return db.execute("SELECT burst, run_s, f2_hz FROM bursts").fetchall()
    return []


def test_a_burst_is_on_the_disk_before_the_chamber_is_asked(lab, monkeypatch):
    own = lab.write("own.py", "def own(run):\n    run.switch_on()\n    run.measure('look', bursts=5)\n")
    drop_out = {"what": "gain", "amount": -40, "from_ms": 80, "to_ms": 100}
    lab.beacon({"changes": [drop_out | {"after_s": 125, "bursts": 1}]})
    lab.rack(pace=AT_ONCE)
    die_in_the_chamber_query_after(lab, monkeypatch, 3, own)
    assert len(committed(lab)) == 3
    assert list(lab.out.glob("*/captures/000003-failing*"))
    assert t007("resume", lab.out).status == 0
    bursts = lab.record.bursts
    assert bursts["run_s"].diff().tolist()[1:] == pytest.approx([50] * (len(lab.sent) - 1), abs=2.6)
    assert bursts["temperature_c"].isna().tolist() == [False, False, True, False, False]
    assert bursts["temperature_c"].dropna().tolist() == pytest.approx([22] * 4, abs=0.5)  # the simulated room


def die_in_the_chamber_query_after(lab, monkeypatch, bursts, *procedures):
    usual = climate.read_chamber

    def deadly(chamber):
        if len(lab.sent) == bursts:
            raise Crash
        return usual(chamber)

    with monkeypatch.context() as patch, pytest.raises(Crash):
        patch.setattr(climate, "read_chamber", deadly)
        lab.run(*procedures)


def test_a_failure_is_told_although_the_bench_died_just_after_its_burst(lab, monkeypatch):
    lab.beacon({"changes": [{"power_dbm": 33, "after_s": 125, "bursts": 1}]}).rack(pace=AT_ONCE)
    die_in_the_chamber_query_after(lab, monkeypatch, 3, "lifetime")
    assert "FAILURE: burst 3" in t007("resume", lab.out).out
    assert len(lab.sent) == 3


def test_a_carrier_is_followed_although_the_bench_died_just_after_its_burst(lab, monkeypatch):
    lab.beacon({"changes": [{"tail_ms": 60_000, "after_s": 125, "bursts": 1}]}).rack(pace=AT_ONCE)
    own = lab.write("own.py", "def own(run):\n    run.switch_on()\n    run.measure('look', bursts=4)\n")
    die_in_the_chamber_query_after(lab, monkeypatch, 3, own)
    t007("resume", lab.out)
    assert lab.report().row("13.carrier_s")["verdict"] == "fail"


@pytest.mark.slow
def test_twenty_kills_lose_no_burst_duplicate_none_and_keep_the_verdict(lab, tmp_path_factory):
    simulation = {"battery_life_h": 9}
    lab.beacon(simulation, lifetime_h=8)
    lab.spawn("sim", "--beacon", lab.beacon_file, "--write-rack", lab.rack_file)
    wait_for(lab.rack_file.exists)
    rng, before = random.Random(1), []
    process = lab.spawn(*lab.run_arguments("lifetime"))
    for _ in range(20):
        wanted = len(before) + rng.randint(1, 12)
        wait_for(lambda: len(committed(lab)) >= wanted)  # noqa: B023
        time.sleep(rng.uniform(0, 0.03))
        process.kill()
        process.wait()
        now = committed(lab)
        assert now[: len(before)] == before
        assert lab.status()["state"] == "interrupted"
        before, process = now, lab.spawn("resume", lab.out)
    assert process.wait(300) == 0
    bursts, report = lab.record.bursts, lab.report()
    assert committed(lab)[: len(before)] == before
    assert bursts["run_s"].diff().dropna().between(44, 56).all()
    with Lab(tmp_path_factory.mktemp("calm")) as calm:
        calm.beacon(simulation, lifetime_h=8).run("lifetime")
        assert report["items"] == calm.report()["items"]
        assert len(bursts) == pytest.approx(len(calm.record.bursts), abs=1)
    assert report["items"]["10"] == "pass"


@pytest.mark.slow
@pytest.mark.parametrize("run_s", [100, 600, 2600, 4300])
def test_resume_goes_on_in_the_same_step_without_cycling_the_beacon_and_then_with_the_queue(lab, monkeypatch, run_s):
    lab.edition(classes=NARROW_CLASS)
    crash_at(lab, monkeypatch, run_s, "gradient", "lifetime", half="up", margin_h=0)
    assert lab.status()["queue"] == ["lifetime"]
    assert lab.report()["items"]["11"] == "incomplete"
    let_pass(lab, 30)
    assert t007("resume", lab.out).status == 0
    report = lab.report()
    assert lab.sim.world.beacon.activations == 2
    assert (report["items"]["10"], report.row("11.conditions", variant="up half")["verdict"]) == ("pass", "pass")
    assert "Nothing to resume" in t007("resume", lab.out).out


def test_an_outage_of_minutes_is_a_gap_and_the_step_keeps_its_deadline(lab, monkeypatch):
    lab.rack(pace=AT_ONCE)
    crash_at(lab, monkeypatch, 2300, "thermal-shock")
    let_pass(lab, 200)
    assert t007("resume", lab.out).status == 0
    (gap,) = lab.report()["gaps"]
    assert (gap["cause"], gap["duration_s"]) == ("the bench was not running", pytest.approx(200, abs=55))
    assert lab.step("hold").end_s - lab.step("switch on").start_s == pytest.approx(2400, abs=1)
    check_against_truth(lab)


@pytest.mark.parametrize("in_a_wait", [False, True])
def test_a_computer_that_was_suspended_finds_a_gap_and_no_failure(lab, monkeypatch, in_a_wait):
    owner, name = (SimulatedClock, "poll") if in_a_wait else (Bench, "_chores")
    usual, naps = getattr(owner, name), [900]

    def with_a_nap(self, *arguments):
        result = usual(self, *arguments)
        own = self if in_a_wait else self.station.clock
        if own.now() > 1500 and naps:
            own.sleep(naps.pop())
        return result

    monkeypatch.setattr(owner, name, with_a_nap)
    assert lab.run("thermal-shock").status == 3
    assert max(gap["duration_s"] for gap in lab.report()["gaps"]) == pytest.approx(900, abs=55)
    assert lab.report().having("fail") == set()


def test_after_too_long_an_outage_resume_says_why_and_leaves_the_rack_safe(lab, monkeypatch):
    crash_at(lab, monkeypatch, 1500, "thermal-shock")
    let_pass(lab, 900)
    result = t007("resume", lab.out)
    assert (result.status, lab.sim.world.beacon.on_s, lab.sim.world.climate.target_c) == (3, None, 20)
    assert "can no longer pass" in result.out
    assert "run thermal-shock again" in result.out


def test_a_beacon_that_the_outage_switched_off_is_not_switched_on_again(lab, monkeypatch):
    crash_at(lab, monkeypatch, 1500, "thermal-shock")
    lab.sim.ports["switch"].instrument.power_on()
    assert "the switch has opened" in t007("resume", lab.out).out
    assert (lab.sim.world.beacon.activations, lab.report()["items"]["9"]) == (1, "incomplete")


def test_a_soak_that_nobody_saw_starts_again(lab, monkeypatch):
    crash_at(lab, monkeypatch, 200, "thermal-shock")
    let_pass(lab, 3600)
    assert t007("resume", lab.out).status == 0
    assert lab.step("soak").result.from_s > 3600


def test_a_procedure_that_has_changed_is_refused(lab, monkeypatch):
    plan = "def own(run):\n    run.switch_on()\n    run.measure('look', {})\n"
    crash_at(lab, monkeypatch, 200, lab.write("own.py", plan.format(600)))
    lab.write("own.py", plan.format(7000))
    assert lab.spawn("resume", lab.out).wait(60) == 2
    assert "it has changed" in (lab.folder / "output.txt").read_text(encoding="utf-8")
    assert lab.status()["state"] == "interrupted"


@pytest.mark.slow
@pytest.mark.parametrize("jump_s", [3600, -3600])
@pytest.mark.parametrize("reboot", [False, True])
def test_the_wall_clock_jumping_an_hour_changes_no_duration(lab, monkeypatch, jump_s, reboot):
    lab.rack(pace=AT_ONCE)
    utc = SimulatedClock.utc
    monkeypatch.setattr(SimulatedClock, "utc", lambda self: utc(self) + jump_s * (self.now() > 1000))
    crash_at(lab, monkeypatch, 2000, "thermal-shock")
    if reboot:  # the monotonic clock has a new origin, so the outage is bridged by UTC
        monkeypatch.setattr(SimulatedClock, "epoch", lambda self: None)
    assert t007("resume", lab.out).status == 0
    assert lab.step("hold").end_s - lab.step("switch on").start_s == pytest.approx(2400, abs=1)
    assert lab.record.bursts["time_s"].diff().dropna().between(45, 55).all()
    assert lab.record.bursts["time_utc"].diff().dt.total_seconds().abs().max() > 3000


def start_slowly(lab):
    """The simulator shares this process. A pause of 10 ms moves a burst by 4 s, so no period counts."""
    lab.write("short.toml", 'omit = ["10.other_limits"]\n' + (lab.folder / "short.toml").read_text(encoding="utf-8"))
    lab.rack(speed=400)
    process = lab.spawn(*lab.run_arguments("lifetime", "gradient"))
    wait_for(lambda: lab.status()["bursts"] > 1)
    return process, lab.sim.world


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_sigterm_leaves_the_run_going_and_stop_makes_the_rack_safe_later(lab):
    process, world = start_slowly(lab)
    process.send_signal(signal.SIGTERM)
    assert process.wait(60) == 3
    assert (lab.status()["state"], world.beacon.on_s is not None, world.climate.target_c) == ("interrupted", True, -20)
    assert t007("stop", lab.out).status == 0
    assert (lab.status()["state"], world.beacon.on_s, world.climate.target_c) == ("stopped", None, 20)


@pytest.mark.slow
@pytest.mark.parametrize(
    "how", ["stop", pytest.param("ctrl-c", marks=pytest.mark.skipif(sys.platform == "win32", reason="POSIX"))]
)
def test_a_live_run_can_be_looked_at_holds_its_rack_and_stops_safely(lab, how):
    process, world = start_slowly(lab)
    assert lab.status()["state"] == "running"
    assert lab.report()["items"]["10"] == "incomplete"
    assert t007("export", lab.out, "--out", lab.folder / "so-far.csv").status == 0
    assert "a run is in progress here" in t007("resume", lab.out).err
    assert "the rack is in use" in lab.check().err
    if how == "stop":
        assert t007("stop", lab.out).status == 0
    else:
        process.send_signal(signal.SIGINT)
    assert process.wait(60) == 3
    assert (lab.status()["state"], world.beacon.on_s, world.climate.target_c) == ("stopped", None, 20)
    assert "Nothing to resume" in t007("resume", lab.out).out


def test_a_prompt_waits_until_it_is_answered_from_another_terminal(lab):
    lab.rack()
    lab.edit_rack("[simulation]", "[simulation]\noperator = false")
    process = lab.spawn(
        *lab.run_arguments(lab.write("own.py", "def own(run):\n    run.ask('q', 'Cold?', answer='number')\n"))
    )
    wait_for(lambda: lab.status().get("prompt"))
    assert lab.status()["state"] == "waiting"
    assert "is not a number" in t007("answer", lab.out, "very").err
    assert t007("answer", lab.out, "-20,5").status == 0
    assert (process.wait(60), lab.step("q").result.answer) == (0, -20.5)


def test_what_a_person_confirms_is_done_to_the_simulated_beacon(lab, monkeypatch):
    monkeypatch.setattr(operator.Person, "answer", lambda self, run, prompt, action: "")
    lab.rack({"switch": "manual"})
    lab.edit_rack("[simulation]", "[simulation]\noperator = false")
    assert lab.run("thermal-shock").status == 0


def test_an_answer_to_an_earlier_prompt_is_not_taken(tmp_path, monkeypatch):
    monkeypatch.setattr(operator, "_typed_lines", operator.SimpleQueue)
    (tmp_path / "answer.json").write_text('{"prompt": "old", "text": "yes"}', encoding="utf-8")
    assert operator.Person().answer(tmp_path, Prompt("", "yes/no", "new"), None) is None


def test_run_in_place_of_resume_does_not_cost_the_interrupted_run(lab, monkeypatch):
    crash_at(lab, monkeypatch, 1500, "thermal-shock")
    assert "use t007 resume" in lab.run("thermal-shock").err
    assert "already on" in lab.check("--live").err
    assert (t007("resume", lab.out).status, lab.sim.world.beacon.activations) == (0, 1)


def test_a_run_whose_simulated_rack_has_gone_cannot_resume_but_can_be_stopped(lab):
    process = lab.spawn("run", "lifetime", "--rack", "sim", "--beacon", lab.beacon_file, "--out", lab.out)
    wait_for(lambda: lab.status()["bursts"])
    process.kill()
    process.wait()
    port = lab.record.rack.simulation.port

    def gone():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port))

    wait_for(gone)
    assert "no longer running" in t007("resume", lab.out).err
    assert (t007("stop", lab.out).status, lab.status()["state"]) == (0, "stopped")


@pytest.mark.slow
def test_a_run_on_the_computers_own_clock_keeps_it_awake_and_measures(lab, monkeypatch):
    awake = mock.MagicMock()
    monkeypatch.setattr("wakepy.keep.running", awake)
    sim = lab.beacon({"first_burst_s": 2, "periods_s": [2]}).rack()
    lab.edit_rack(f"[simulation]\nport = {sim._control.number}", "")
    plan = "def own(run):\n    run.switch_on()\n    run.measure('look', bursts=2)\n"
    assert lab.run(lab.write("own.py", plan)).status == 0
    assert (awake.return_value.__enter__.called, lab.record.simulated) == (True, True)
    assert lab.record.bursts["power_dbm"].tolist() == pytest.approx([38.3, 38.3], abs=0.1)
