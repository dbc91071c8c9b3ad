"""The rack is made safe whatever the disk says, and a damaged run costs that run alone."""

import errno
import os
import re
import shutil
import sqlite3
import sys
from contextlib import closing
from unittest import mock

import pandas as pd
import pytest
from filelock import FileLock
from harness import Lab, t007, wait_for

import bench
from bench.record import folder
from benchmarks.search import disk
from sim_instruments.pace import AT_ONCE

COLD = "def cold(run):\n    run.soak(0, 60)\n    run.switch_on()\n    run.measure('look', bursts=30)\n"
only_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits the files of a running process")


def is_safe(lab):
    return (lab.sim.world.beacon.closed, lab.sim.world.climate.target_c) == (set(), 20)


def record_of(lab, number=1):
    (path,) = lab.out.glob(f"{number:02}-*/record.sqlite")
    return path


def cut(path, share):
    os.truncate(path, int(path.stat().st_size * share))


def die_in_the_cold(lab):
    world = (lab.sim or lab.rack()).world
    world.at(world.now + 900, lambda: (process.kill(), process.wait()))
    process = lab.spawn(*lab.run_arguments(lab.write("cold.py", COLD)))
    process.wait(120)
    assert (lab.sim.world.beacon.closed, lab.sim.world.climate.target_c) == ({"on"}, 0)


def stop_with_files_limited_to(lab, kind):
    stop = disk._start(["stop", lab.out])
    disk._limit_files(stop, disk.DiskTrouble(kind, 0, True))
    return stop.communicate(timeout=120)[0], stop.returncode


@pytest.mark.slow
@only_linux
@pytest.mark.parametrize(("kind", "state"), [("full", "stopped"), ("read-only", "interrupted")])
def test_stop_makes_the_rack_safe_on_a_disk_that_takes_nothing(lab, kind, state):
    die_in_the_cold(lab)
    said, status = stop_with_files_limited_to(lab, kind)
    assert (status, is_safe(lab), lab.status()["state"]) == (0, True, state), said
    assert ("cannot be written" in said) == (kind == "read-only")


def test_and_where_not_even_a_lock_can_be_taken(lab, monkeypatch):
    def read_only(*arguments, **keys):
        raise OSError(errno.EROFS, "Read-only file system")

    die_in_the_cold(lab)
    monkeypatch.setattr(FileLock, "acquire", read_only)
    result = t007("resume", lab.out)
    assert (result.status, "NOT SAFE" in result.out, is_safe(lab)) == (2, True, False)
    assert (t007("stop", lab.out).status, is_safe(lab)) == (0, True)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["stop", "resume"])
@pytest.mark.parametrize("share", [0, 0.5])
def test_a_run_whose_record_is_cut_is_ended_safely(lab, command, share):
    die_in_the_cold(lab)
    cut(record_of(lab), share)
    before = record_of(lab).read_bytes()
    assert (t007(command, lab.out).status, is_safe(lab)) == ({"stop": 0, "resume": 3}[command], True)
    assert (lab.status()["state"], record_of(lab).read_bytes()) == ("stopped", before)
    assert "Nothing to resume" in t007("resume", lab.out).out


def test_with_nothing_left_of_the_run_it_takes_the_rack_file(lab):
    die_in_the_cold(lab)
    for path in record_of(lab).parent.glob("*.*"):
        path.write_bytes(b"")
    (lab.out / "rack.json").unlink()
    for command, status in (("stop", 3), ("resume", 2)):
        result = t007(command, lab.out)
        assert (result.status, "NOT SAFE" in result.out + result.err, is_safe(lab)) == (status, True, False)
    assert (t007("stop", lab.out, "--rack", lab.rack_file).status, is_safe(lab)) == (0, True)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["stop", "resume"])
@pytest.mark.parametrize("share", [0, 0.1])
def test_nor_is_a_run_whose_log_is_cut_taken_for_alive_or_sound(lab, command, share):
    die_in_the_cold(lab)
    cut(record_of(lab).with_name("record.sqlite-wal"), share)
    assert (t007(command, lab.out).status, is_safe(lab)) == ({"stop": 0, "resume": 3}[command], True)
    assert (lab.status()["state"], bool(lab.record.damage)) == ("stopped", True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "spoil", [lambda run: shutil.rmtree(run), lambda run: cut(run.parent / "additions.jsonl", 0.5)]
)
def test_a_resume_that_cannot_begin_tells_somebody_and_stop_still_finds_the_rack(lab, spoil):
    die_in_the_cold(lab)
    t007("note", lab.out, "A remark", "--by", "A. Tester")
    spoil(record_of(lab).parent)
    with mock.patch("bench.runner.stopping._tell") as tell:
        assert t007("resume", lab.out).status == 2
    assert "NOT SAFE" in tell.call_args.args[2]
    assert (t007("stop", lab.out).status, is_safe(lab)) == (0, True)


@pytest.mark.slow
def test_a_new_run_does_not_leave_a_dead_ones_chamber_cold(lab):
    world = lab.rack().world
    world.at(world.now + 900, lambda: (process.kill(), process.wait()))
    process = lab.spawn(*lab.run_arguments(lab.write("soak.py", "def soak(run):\n    run.soak(0, 7200)\n")))
    process.wait(120)
    lab.run(lab.write("own.py", "def own(run):\n    run.wait('a moment', 1)\n"))
    assert is_safe(lab)


def test_safe_needs_no_campaign_and_no_analyzer(lab):
    die_in_the_cold(lab)
    shutil.rmtree(lab.out)
    lab.edit_rack('"keysight-x-series"', '"a-plug-in-that-is-gone"')
    lab.rack_file.write_text('plugins = ["gone.py"]\n' + lab.rack_file.read_text(encoding="utf-8"), encoding="utf-8")
    assert (t007("safe", "--rack", lab.rack_file).status, is_safe(lab)) == (0, True)


def test_safe_says_what_it_could_not_do(lab):
    lab.rack({"switch": "manual"}, faults=["drop:chamber@0+9h"])
    result = t007("safe", "--rack", lab.rack_file)
    assert (result.status, "NOT SAFE: could not set the chamber" in result.out) == (3, True)
    assert "BY HAND: switch the beacon off" in result.out


@pytest.mark.slow
@pytest.mark.parametrize("command", ["stop", "resume"])
def test_an_earlier_damaged_run_does_not_stand_in_the_way(lab, command):
    lab.run("coding")
    die_in_the_cold(lab)
    cut(record_of(lab), 0.2)
    record_of(lab).with_name(folder.DESCRIPTION).unlink()
    assert (t007(command, lab.out).status, is_safe(lab)) == (0, True)
    assert [(run["name"], run["damaged"]) for run in lab.report()["missing_runs"]] == [("01-coding", True)]


@pytest.mark.slow
def test_nor_in_that_of_stopping_a_live_bench(lab):
    lab.rack(speed=50)
    lab.import_("ageing", lab.write("ageing.csv", "day,offset_hz\n0,0\n10,1\n20,2\n30,2\n"))
    process = lab.spawn(*lab.run_arguments("thermal-shock"))
    wait_for(lambda: lab.sim.world.climate.target_c not in (20, None) and lab.sim.world.climate.running)
    cut(record_of(lab), 0.3)
    refused = t007("safe", "--rack", lab.rack_file)
    assert (refused.status, "the rack is in use" in refused.out) == (3, True)
    assert (t007("stop", lab.out).status, process.wait(60), is_safe(lab)) == (0, 3, True)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A campaign with a shock that fails, and then one that passes."""
    with Lab(tmp_path_factory.mktemp("finished")) as lab:
        lab.beacon({"power_dbm": 34}).rack(top="failing_captures = 0", pace=AT_ONCE)
        lab.run("thermal-shock")
        lab.beacon().rack(pace=AT_ONCE)
        lab.run("thermal-shock")
        assert lab.report()["items"]["9"] == "pass"
    return lab.out


@pytest.mark.slow
@pytest.mark.parametrize("share", [0, 0.03, 0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.97, 0.99999])
def test_a_damaged_run_is_named_and_leaves_no_pass_behind(lab, finished, share):
    shutil.copytree(finished, lab.out)
    cut(record_of(lab, 2), share)
    report = lab.report()
    assert (report["items"]["9"], report["items"]["runs"]) == ("fail", "incomplete")
    assert not report.rows("9.power_dbm", run="02-thermal-shock")
    assert "Run 02-thermal-shock is damaged" in t007("report", lab.out, "--out", lab.folder / "report.html").out


def test_an_earlier_pass_does_not_take_its_place_and_its_failure_is_still_named(lab, finished):
    shutil.copytree(finished / "02-thermal-shock", lab.out / "01-thermal-shock")
    shutil.copytree(finished / "01-thermal-shock", lab.out / "02-thermal-shock")
    cut(record_of(lab, 2), 0.99999)
    report = lab.report()
    assert (report["items"]["9"], "had told of a failure" in report["missing_runs"][0]["why"]) == ("incomplete", True)


def test_a_repeat_takes_the_place_of_a_damaged_run(lab, finished):
    shutil.copytree(finished, lab.out)
    cut(record_of(lab, 1), 0.5)
    report = lab.report()
    assert (report["items"]["9"], "runs" in report["items"], len(report["missing_runs"])) == ("pass", False, 1)


@pytest.mark.parametrize("spoil", ["the last page", "a page in the middle"])
def test_the_bursts_that_can_be_read_are_saved(lab, finished, spoil):
    shutil.copytree(finished / "02-thermal-shock", lab.out / "01-thermal-shock")
    whole = lab.record.bursts.set_index("burst")["f2_hz"]
    content = record_of(lab).read_bytes()
    place = content.index(lab.record.bursts["time_utc"][20].strftime("%Y-%m-%dT%H:%M:%S").encode()) // 4096 * 4096
    spoilt = content[:place] + bytes(4096) + content[place + 4096 :]
    record_of(lab).write_bytes(content[:-4096] if spoil == "the last page" else spoilt)
    saved = lab.record.bursts.set_index("burst")["f2_hz"]
    assert len(whole) - 12 <= len(saved) <= len(whole)
    assert saved.equals(whole[saved.index])
    assert t007("export", lab.out, "--out", lab.folder / "saved.csv").status == 0
    assert pd.read_csv(lab.folder / "saved.csv")["run_shortfall"].notna().all()
    for ending in ("xlsx", "pdf"):
        assert t007("report", lab.out, "--out", lab.folder / f"report.{ending}").status == 0
    assert "thermal-shock" in t007("status", lab.out, "--json").json["remaining"]["run"]


def test_a_copy_without_its_log_is_known_to_be_damaged(lab):
    lab.rack(pace=AT_ONCE, speed=300)
    process = lab.spawn(*lab.run_arguments(lab.write("cold.py", COLD)))
    wait_for(lambda: folder.peek(lab.out / "01-cold" / folder.LIVE).get("bursts", 0) > 3)
    process.kill()
    process.wait()
    assert not lab.record.damage
    record_of(lab).with_name("record.sqlite-wal").unlink()
    assert "has lost the last of its" in lab.record.damage


@pytest.mark.slow
@pytest.mark.parametrize(("name", "share"), [("record.sqlite", 0), ("record.sqlite", 0.5), ("record.sqlite-wal", 0.3)])
def test_a_record_that_is_cut_in_mid_run_is_noticed_and_the_further_bursts_are_kept(lab, name, share):
    world = lab.rack(pace=AT_ONCE).world
    world.at(1200, lambda: cut(record_of(lab).with_name(name), share))
    result = lab.run("thermal-shock")
    assert (result.status, "THE RECORD WAS CUT SHORT" in result.out, is_safe(lab)) == (3, True, True)
    (run,) = bench.open_campaign(lab.out)
    later = [burst for burst in lab.sent if burst.start_s > 1201]
    assert list(run.bursts["burst"])[-len(later) :] == list(range(len(lab.sent) - len(later) + 1, len(lab.sent) + 1))
    assert lab.report()["items"]["9"] == "not measured"


def test_a_backup_that_empties_the_log_is_no_damage(lab):
    def back_up():
        with closing(sqlite3.connect(record_of(lab))) as db:
            assert db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone() == (0, 0, 0)

    lab.rack(pace=AT_ONCE).world.at(1200, back_up)
    assert (lab.run("thermal-shock").status, lab.report()["items"]["9"]) == (0, "pass")


@only_linux
def test_a_run_that_a_full_disk_has_ended_is_not_offered_for_resume(lab):
    lab.rack(pace=AT_ONCE).world.at(900, lambda: disk._limit_files(process, disk.DiskTrouble("full", 0, False)))
    process = lab.spawn(*lab.run_arguments(lab.write("cold.py", COLD)))
    assert (process.wait(120), is_safe(lab), lab.status()["state"]) == (3, True, "stopped")
    assert "resume" not in t007("status", lab.out).out


@only_linux
def test_stop_reaches_a_live_bench_whose_run_was_deleted(lab):
    lab.rack(speed=200)
    process = lab.spawn(*lab.run_arguments(lab.write("cold.py", COLD.replace("30", "3000"))))
    wait_for(lambda: lab.sent)
    shutil.rmtree(record_of(lab).parent)
    wait_for(lambda: list(lab.out.glob("01-*/record.sqlite")))
    t007("stop", lab.out)
    assert (process.wait(60), is_safe(lab)) == (3, True)


def test_somebody_is_told_when_damaged_additions_end_the_queue(lab):
    world = lab.rack(top='notify = ["json://127.0.0.1:9"]').world
    world.at(world.now + 200, lambda: (lab.out / "additions.jsonl").write_text("{damaged"))
    cold = lab.write("cold.py", COLD.replace("30", "10"))
    with mock.patch("bench.runner.queue.Notifier.tell") as tell:
        assert t007(*lab.run_arguments(cold, "coding")).status == 2
    assert "additions.jsonl, line 1: is damaged" in tell.call_args.args[1]


@pytest.mark.slow
@pytest.mark.parametrize("command", ["stop", "run"])
def test_a_dead_run_is_not_forgotten_when_its_folder_is_lost_behind_another(lab, command):
    lab.run("coding")
    die_in_the_cold(lab)
    shutil.rmtree(record_of(lab, 2).parent)
    assert "NOT SAFE" in t007("resume", lab.out).out
    if command == "stop":
        t007("stop", lab.out)
    else:
        lab.run("coding")
    assert is_safe(lab)
    assert "Nothing to resume" in t007("resume", lab.out).out


def test_spoilt_limits_in_one_record_cost_that_run_alone(lab):
    for _ in range(2):
        lab.import_("lifetime", lab.write("table.csv", "burst,power_dbm\n1,37\n"))
    record_of(lab).write_bytes(record_of(lab).read_bytes().replace(b'"basis"', b'"basiz"'))
    assert [gone["damaged"] for gone in lab.report()["missing_runs"]] == [True]


@pytest.mark.slow
def test_a_stale_note_of_the_rack_does_not_hide_a_dead_run(lab):
    lab.run("coding")
    die_in_the_cold(lab)
    (lab.out / "rack.json").write_text('{"taken_by": "01-coding"}', encoding="utf-8")
    assert (t007("stop", lab.out).status, is_safe(lab)) == (0, True)


@pytest.mark.slow
def test_a_rack_file_without_the_dead_runs_chamber_is_refused(lab):
    die_in_the_cold(lab)
    lab.sim.world.beacon.contact("on", False)
    lab.sim.ports["switch"].instrument.handle(":ROUT:OPEN (@201)")
    text = lab.rack_file.read_text(encoding="utf-8")
    lab.rack_file.write_text(re.sub(r"\[instruments\.chamber\][^\[]*", "", text), encoding="utf-8")
    assert "may have left its chamber" in lab.run("coding").err


def test_a_limit_that_has_changed_in_the_record_is_damage(lab):
    lab.run("coding")
    record_of(lab).write_bytes(record_of(lab).read_bytes().replace(b'"min": 35.0', b'"min": 31.0'))
    lab.import_("lifetime", lab.write("table.csv", "burst,power_dbm\n1,37\n"))
    assert [gone["name"] for gone in lab.report()["missing_runs"]] == ["01-coding"]
