import json
import shutil
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
import sigmf
from harness import t007

from bench.rack import traffic
from bench.record import captures, writer
from bench.runner.unattended import notify


def is_safe(world):
    return (world.beacon.closed, world.climate.target_c) == (set(), 20)


@pytest.mark.parametrize(("fault", "said"), [("alarm@30m", "CHAMBER ALARM"), ("overheat@15m", "OVER-TEMPERATURE")])
def test_an_alarm_or_over_temperature_ends_the_run_at_once(lab, fault, said):
    world = lab.rack(faults=[fault]).world
    result = lab.run("thermal-shock")
    assert (result.status, said in result.out, is_safe(world)) == (3, True, True)
    assert world.now < 31.5 * 60 if "alarm" in fault else world.climate.air_c < 69


def test_a_fault_in_a_procedure_leaves_the_rack_safe(lab):
    plan = "def own(run):\n    run.soak(0, 60)\n    run.switch_on()\n"
    plan += "    if run.measure('a', bursts=2).periods_s:\n        1 / 0\n"
    result = lab.run(lab.write("own.py", plan))
    assert (result.status, is_safe(lab.sim.world)) == (3, True)
    assert "ZeroDivisionError: division by zero (own.py, line 5)" in result.out


def test_a_dead_switch_does_not_keep_the_chamber_from_ambient_and_stop_tries_again(lab):
    world = lab.rack(faults=["drop:switch@29m+9h", "alarm@30m+5m"]).world
    assert "NOT SAFE: could not switch the beacon off" in lab.run("thermal-shock").out
    assert (world.beacon.closed, world.climate.target_c) == ({"on"}, 20)
    lab.sim.ports["switch"].away_until_s = 0
    assert (t007("stop", lab.out).status, is_safe(world)) == (0, True)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("loss_db = 40.5", "loss_db = 10", "may bring 29.0 dBm to an input that takes 19"),
        ("min_c = -70.0", "min_c = -5", "the run needs -10 °C"),
        ("calibration_due = 2", "calibration_due = 1", "calibration is due"),
        ("[range]", "notify = 'nonsense://secret'\n[range]", "address 1 is not one that Apprise knows"),
    ],
)
def test_the_check_refuses_a_rack_that_is_unfit(lab, old, new, said):
    lab.rack()
    lab.edit_rack(old, new)
    result = lab.run("thermal-shock")
    assert (result.status, said in result.err, lab.sim.world.climate.running) == (3, True, False)
    assert "secret" not in result.err
    assert lab.check().status == 3


@pytest.mark.parametrize("role", ["analyzer", "counter"])
def test_the_check_wants_the_reference_locked(lab, role):
    lab.rack(faults=[f"reference:{role}@0+9h"])
    assert f"{role}: not locked" in lab.check().out


def test_the_check_names_blind_spots_and_warns_of_a_live_coding(lab):
    lab.beacon(hex_id="192FF380C6FFBFF").rack()
    result = lab.check()
    assert (result.status, "NOT TEST-CODED" in result.out, "chamber: cannot report alarms" in result.out) == (
        0,
        True,
        True,
    )


def test_an_overridden_calibration_is_in_the_report(lab):
    lab.rack()
    lab.edit_rack("calibration_due = 2", "calibration_due = 1")
    assert t007(*lab.run_arguments("thermal-shock"), "--allow-expired-calibration").status == 0
    t007("report", lab.out, "--out", lab.folder / "report.html")
    assert "analyzer: calibration is due" in (lab.folder / "report.html").read_text(encoding="utf-8")


def test_the_check_wants_disk_space(lab, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=5e7))
    assert "50 MB are free" in lab.run("thermal-shock").err


@pytest.fixture
def inbox():
    messages = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["message"])
            self.send_response(200)
            self.end_headers()

        def log_message(self, *args):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"json://127.0.0.1:{server.server_port}/hunter2", messages
        server.shutdown()


@pytest.mark.slow
def test_somebody_is_told_though_another_service_is_dead_and_the_secret_stays_out(lab, inbox, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(notify, "_LAST_WORDS_S", 3)
    address, messages = inbox
    with socket.create_server(("127.0.0.1", 0)) as dead:
        addresses = [f"json://127.0.0.1:{dead.getsockname()[1]}/hunter2", address]
        lab.rack(
            {"switch": "manual"}, f"notify = {addresses}", faults=["corrupt@25m", "drop:counter@10m+9m", "alarm@40m"]
        )
        result = lab.run("thermal-shock")
    for wanted in ("OPERATOR: Switch the beacon on", "outage of the counter", "FAILURE", "stopped: CHAMBER ALARM"):
        assert sum(wanted in message for message in messages) == 1
    assert lab.report()["gaps"] == []
    t007("report", lab.out, "--out", lab.out / "report.html")
    assert "hunter2" not in result.out + result.err
    assert not any(b"hunter2" in path.read_bytes() for path in lab.out.rglob("*") if path.is_file())


def test_a_failure_that_only_the_verdict_finds_is_told_when_its_run_ends(lab, inbox, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    address, messages = inbox
    lab.beacon({"first_burst_s": 30}).rack(top=f"notify = {[address]}")
    lab.run("constant-temperature", temperatures="ambient", vswr=False, self_test=False, spurious="skip")
    assert "FAILURE in 01-constant-temperature: First-burst delay, at Tamb" in messages


def test_first_last_hourly_and_some_failing_captures_are_kept_as_valid_sigmf(lab):
    lab.edition(settings={"shock_hold_s": {"value": 3600}})
    lab.beacon({"power_dbm": 34}).rack(top="failing_captures = 3")
    lab.run("thermal-shock")
    kept = captures.kept(lab.record.folder)
    reasons = [path.stem.partition("-")[2] for path in kept]
    assert [why for why in reasons if why != "extreme"] == ["first", *["failing"] * 3, "hourly", "last"]
    recording = sigmf.fromfile(str(kept[0]))
    recording.validate()
    assert (abs(recording.read_samples()[10_000:20_000]) ** 2).mean() / 50 == pytest.approx(10**0.4, rel=0.01)


def test_all_captures_can_be_kept(lab):
    lab.rack(top='keep_captures = "all"')
    lab.run("thermal-shock")
    assert len(captures.kept(lab.record.folder)) == lab.record.burst_count


def test_a_filling_disk_costs_captures_and_no_row(lab, monkeypatch):
    monkeypatch.setattr(captures, "RESERVE_BYTES", 1e18)
    assert lab.run("thermal-shock").status == 0
    assert (captures.kept(lab.record.folder), len(lab.record.events("disk"))) == ([], 1)


def test_a_full_disk_gives_up_kept_captures_for_a_row(lab, monkeypatch):
    lab.run("thermal-shock")
    folder, give_up_one = lab.record.folder, captures.give_up_one
    before = len(captures.kept(folder))
    log = writer.Writer(folder)
    log._db.execute("PRAGMA max_page_count = 1")  # SQLite then reports a full disk

    def make_room(run):
        log._db.execute("PRAGMA max_page_count = 100000")
        return give_up_one(run)

    monkeypatch.setattr(captures, "give_up_one", make_room)
    log.commit(writer.entry(0, "big", {"text": "x" * 100_000}))
    log.close()
    assert (sum(entry.kind == "big" for entry in lab.record.journal), len(captures.kept(folder))) == (1, before - 1)


def test_the_traffic_log_is_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(traffic, "MOST_BYTES", 1000)
    log = traffic.Traffic(lambda: 0)
    for count in range(1000):
        log.note("counter", ":FETC?", str(count))
        log.flush(tmp_path)
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 2100
    assert any("'999'" in path.read_text(encoding="utf-8") for path in tmp_path.iterdir())
