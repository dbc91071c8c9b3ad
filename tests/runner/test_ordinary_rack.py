"""Slow replies, a paused terminal, a slow disk, an expired alignment, and a computer that dies."""

import http.server
import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from crashes import crash_at, let_pass
from harness import t007, wait_for

from bench.cli import progress, simulation
from bench.record import folder
from sim_instruments.pace import Pace

PLAIN = {"temperatures": "ambient", "vswr": False, "spurious": "skip"}


def period_row(lab):
    return lab.report().row("3.period_s", condition="ambient")


@pytest.mark.slow
@pytest.mark.parametrize("reply_ms", [(1, 1), (10, 10), (1, 50), (50, 50)])
@pytest.mark.parametrize("use", [{}, {"power_meter": "hp-437b", "spectrum": "none"}])
def test_items_1_to_8_pass_with_slow_replies_and_each_period_is_within_its_stated_error(lab, reply_ms, use):
    lab.rack(use, pace=Pace(reply_ms))
    assert lab.run("constant-temperature", **PLAIN).status == 0
    assert {row["verdict"] for row in lab.report()["rows"] if row["condition"] == "ambient" and row["run"]} <= {
        "pass",
        "n/a",
    }
    bursts = lab.record.bursts[lab.record.distress]
    true_s = np.diff([burst.start_s for burst in lab.sent[: len(bursts)]])
    assert (np.abs(bursts["period_s"][1:] - true_s) <= bursts["period_error_s"][1:] + 1e-4).all()
    assert bursts["period_error_s"].min() > reply_ms[0] / 1e3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shortest_s", "verdict", "marginal"), [(47.7, "pass", False), (47.43, "incomplete", True), (47.3, "fail", False)]
)
def test_a_periods_own_error_goes_into_its_verdict(lab, shortest_s, verdict, marginal):
    lab.beacon({"periods_s": [shortest_s, 50, 52.2]}).rack(pace=Pace((50, 50)))
    lab.run("constant-temperature", **PLAIN, self_test=False)
    row = period_row(lab)
    assert (row["verdict"], row["marginal"], "timed to ±0.1" in row["comment"]) == (verdict, marginal, True)


def test_a_counters_time_stamps_make_slow_replies_cost_nothing(lab):
    lab.beacon({"periods_s": [47.45, 50, 52.2]}).rack({"counter": "pendulum-cnt90"}, pace=Pace((1, 50)))
    assert "counter's time stamps" in lab.check().out
    assert lab.run("constant-temperature", **PLAIN, self_test=False).status == 1
    assert (period_row(lab)["verdict"], period_row(lab)["min"]) == ("fail", pytest.approx(47.45, abs=1e-3))


def test_the_check_measures_reply_time_and_blind_time(lab):
    lab.rack(pace=Pace((20, 20), handover_s=3))
    result = lab.check()
    assert (result.status, "replies in 20.0 ms" in result.out, "±0.045 s" in result.out) == (0, True, True)
    assert "a capture of 960 kB; dead time 3." in result.out


def test_the_check_says_which_rows_a_rack_cannot_give(lab):
    lab.rack(pace=Pace((200, 200)))
    lab.edit_rack("[instruments.counter]", "sample_rate_hz = 50e3\n[instruments.counter]")
    said = lab.check().out
    assert all(f"cannot give {rows}" in said for rows in ("the periods of item 3", "4.mod_rise_us", "6.margin_db"))


def test_the_check_refuses_a_link_that_leaves_no_time_for_the_next_burst(lab):
    lab.rack(pace=Pace(handover_s=45))
    assert lab.check().status == 3


@pytest.mark.parametrize(("old_c", "left_c"), [(24, 24), (55, 20), (125, 20)])
def test_the_live_check_tries_a_set_point_and_puts_back_one_that_is_safe(lab, old_c, left_c):
    climate = lab.rack().world.climate
    climate.aim(old_c, None)
    result = lab.check("--live")
    assert (result.status, "took a set point of 22 °C" in result.out, climate.target_c) == (0, True, left_c)


@pytest.mark.slow
@pytest.mark.parametrize(("takes_s", "renewed"), [(20, True), (60, False)])
def test_an_expired_alignment_is_renewed_between_bursts_or_else_reported(lab, takes_s, renewed):
    lab.rack(faults=["alignment@25m"]).ports["analyzer"].instrument.aligning_s = takes_s
    assert lab.run("thermal-shock").status == 0
    expired = lab.record.bursts["notes"].str.contains("alignment had expired", na=False).sum()
    assert (expired == 1, expired > 10, lab.record.gaps) == (renewed, not renewed, [])
    assert ("1 pause to renew it" if renewed else "could not be renewed") in t007("report", lab.out).out


def test_no_alignment_hides_a_burst_from_a_set_of_periods(lab):
    lab.beacon({"periods_s": [47.7, 50, 52.2, 50] * 6 + [12, 38] + [50] * 60})
    world, analyzer = lab.rack().world, lab.sim.ports["analyzer"].instrument
    world.rf_inputs.append(lambda burst: setattr(analyzer, "alignment_expired", len(lab.sent) >= 25))
    lab.run("constant-temperature", **PLAIN, self_test=False)
    assert (period_row(lab)["verdict"], period_row(lab)["min"]) == ("fail", pytest.approx(12, abs=0.05))


def test_an_alignment_that_does_not_help_is_tried_once(lab):
    analyzer = lab.rack(faults=["alignment@25m"]).ports["analyzer"].instrument
    analyzer.align = lambda: None
    lab.run("thermal-shock")
    assert (len(lab.record.events("realignment")), len(lab.record.events("unaligned"))) == (1, 1)


@pytest.mark.slow
def test_a_check_during_an_outage_makes_a_gap_and_no_missed_burst(lab, monkeypatch):
    crash_at(lab, monkeypatch, 1500, "thermal-shock")
    let_pass(lab, 70)
    lab.check()
    assert (t007("resume", lab.out).status, len(lab.record.gaps), lab.record.events("missed")) == (0, 1, [])


@pytest.mark.slow
@pytest.mark.parametrize("blocked", [(progress, "say"), (folder, "post")])
def test_neither_a_paused_terminal_nor_a_slow_status_file_holds_up_the_guard(lab, monkeypatch, blocked):
    world, safe, seen = lab.rack(faults=["overheat@20m"]).world, threading.Event(), []
    usual = getattr(*blocked)

    def held_up(*arguments, **options):
        if blocked[0] is progress or arguments[0].name == folder.LIVE:
            safe.wait(300)
        usual(*arguments, **options)

    monkeypatch.setattr(*blocked, held_up)

    def watch():
        try:
            wait_for(lambda: lab.sent and lab.record.state == "stopped")
            seen.append((world.climate.target_c, lab.record.reason[:16]))
        finally:
            safe.set()

    (watcher := threading.Thread(target=watch)).start()
    assert lab.run("thermal-shock").status == 3
    watcher.join()
    assert seen == [(20, "OVER-TEMPERATURE")]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_stop_works_while_the_terminal_is_paused_by_ctrl_s(lab):
    import pty
    import termios

    lab.beacon(lifetime_h=900)
    ours, theirs = pty.openpty()
    termios.tcflow(theirs, termios.TCOOFF)
    plan = "def own(run):\n    run.switch_on()\n    print('a plug-in speaks')\n    run.measure('long', 900 * 3600)\n"
    process = lab.spawn(*lab.run_arguments(lab.write("own.py", plan)), stdout=theirs, stderr=theirs)
    wait_for(lambda: lab.status()["bursts"] > 3)
    assert (t007("stop", lab.out).status, lab.status()["state"], process.poll()) == (0, "stopped", None)
    os.close(ours)
    os.close(theirs)


class Beats(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.paths.append(self.path)
        self.server.may_answer.wait(300)

    def log_message(self, *arguments):
        pass


def test_the_heartbeat_is_called_never_waited_for_and_kept_secret(lab):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Beats) as server:
        server.paths, server.may_answer = [], threading.Event()
        threading.Thread(target=server.serve_forever, daemon=True).start()
        lab.rack(top=f'heartbeat = "http://127.0.0.1:{server.server_port}/ping/s3cret"')
        result = lab.run("thermal-shock")
        wait_for(lambda: server.paths)
        server.may_answer.set()
        server.shutdown()
    assert (result.status, set(server.paths), lab.record.gaps) == (0, {"/ping/s3cret"}, [])
    assert "s3cret" not in result.out + result.err
    assert not [path for path in lab.out.rglob("*.*") if b"s3cret" in path.read_bytes()]


def test_the_live_check_names_a_counter_that_loses_its_reference(lab):
    lab.rack({"counter": "keysight-53230a"}, faults=["reference:counter@30+600"])
    assert "the counter lost its reference; check its 10 MHz cable" in lab.check("--live").out


def test_the_live_check_waits_for_a_distress_burst_after_a_self_test_at_activation(lab):
    lab.beacon({"self_test_at_activation": True}).rack()
    assert (lab.check("--live").status, len(lab.sent)) == (0, 2)


def test_the_live_check_calls_the_heartbeat(lab):
    with http.server.HTTPServer(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler) as server:  # it refuses a GET
        threading.Thread(target=server.serve_forever, daemon=True).start()
        lab.rack(top=f'heartbeat = "http://127.0.0.1:{server.server_port}/mistyped"')
        result = lab.check("--live")
        server.shutdown()
    assert (result.status, "did not answer" in result.out) == (3, True)


def test_a_heartbeat_that_is_no_web_address_is_refused_without_being_shown(lab):
    lab.rack(top='heartbeat = "file:///s3cret"')
    result = lab.check()
    assert (result.status, "heartbeat: must be an address" in result.out, "s3cret" in result.out) == (3, True, False)


def test_an_attached_simulator_imports_its_numerics_before_it_reads_its_input(lab):
    """On Windows the other order hangs."""
    script = (
        "import os, sys\n"
        "wanted = {'numpy', 'bench.sim_instruments.server'}\n"
        "os.read = lambda *_: os.write(2, str(wanted <= set(sys.modules)).encode())\n"
        "from bench.cli.main import main\nmain()"
    )
    arguments = ["sim", "--attached", "--beacon", lab.beacon_file, "--write-rack", lab.rack_file]
    done = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, timeout=200, check=False)
    assert done.stderr == b"True"


def test_a_simulator_that_hangs_as_it_starts_is_given_up(lab, monkeypatch):
    monkeypatch.setattr(simulation, "_START_S", 0.001)
    result = t007("check", "--rack", "sim", "--beacon", lab.beacon_file)
    assert (result.status, "did not start" in result.err) == (3, True)


@pytest.mark.slow
def test_a_shortened_shock_on_the_real_clock_over_the_slowest_link(lab):
    """VXI-11, with replies of up to 50 ms and 2 s for each capture."""
    durations = {"soak_s": 1, "warm_up_s": 5, "shock_hold_s": 190, "shock_step_c": 2}
    limits = {"period_s": {"min": 7, "max": 9}, "first_burst_s": {"min": 7}}
    limits |= {"period_shortest_s": {"min": 7, "max": 7.4}, "period_longest_s": {"min": 8.6, "max": 9}}
    limits |= {"period_mean_s": {"min": 7.5, "max": 8.5}}
    lab.edition(settings={key: {"value": value} for key, value in durations.items()}, limits=limits)
    truth = {"first_burst_s": 8, "periods_s": [7.3, 8.7], "power_dbm": 37, "slope_per_min": 0, "residual": 0}
    sim = lab.beacon(truth).rack(link="vxi11", pace=Pace((20, 50)))
    sim.ports["analyzer"].instrument.aligning_s = 1
    lab.edit_rack(f"[simulation]\nport = {sim._control.number}", "")
    assert lab.run("thermal-shock").status == 0
    bursts = lab.record.bursts
    assert (lab.report().having("fail"), lab.record.state, len(bursts) >= 18) == (set(), "finished", True)
    assert np.allclose(bursts["power_dbm"], 37, atol=0.05)
    assert bursts["blind_s"].median() > 2
