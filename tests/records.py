"""Doctored copies of a record, for what would take too long to run."""

import json
import shutil
import sqlite3
from contextlib import closing, contextmanager

from harness import NARROW_CLASS, Lab, Report

from bench.judging.judgement import judge_runs
from bench.record.stored_run import RunRecord

PLACE = [50.8, -1.2]
# By procedure: its options, and the items that it must not pass if a burst breaks a limit.
CHAMBER = {
    "constant-temperature": ({"temperatures": "ambient", "vswr": False, "self_test": False}, "123456"),
    "thermal-shock": ({}, ["9"]),
    "lifetime": ({"margin_h": 0}, ["10"]),
    "gradient": ({"half": "up"}, ["11"]),
}


def run(lab, procedure, simulation=None, **keys):
    """With a position in its messages."""
    lab.edition(classes=NARROW_CLASS if procedure == "gradient" else {})
    lab.beacon(simulation, position=PLACE, **keys).rack()
    lab.sim.world.beacon.receiver.take_input(tuple(PLACE), 0, steady=True)
    return lab.run(procedure, **(CHAMBER[procedure][0] if procedure in CHAMBER else {}))


def healthy_runs(tmp_path_factory):
    folders = {}
    for procedure in CHAMBER:
        with Lab(tmp_path_factory.mktemp("healthy")) as lab:
            assert run(lab, procedure).status == 0
            folders[procedure] = lab.record.folder
    return folders


@contextmanager
def doctored(source, target):
    """Yields the database of a copy, which may be changed."""
    target.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source / "record.sqlite", target / "record.sqlite")
    with closing(sqlite3.connect(target / "record.sqlite")) as db, db:
        db.execute("PRAGMA synchronous = OFF")
        for (trigger,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            db.execute(f"DROP TRIGGER {trigger}")
        yield db


def lose_bursts(db, first, last):
    """As the bench records an outage of the analyzer."""
    span = db.execute("SELECT MIN(run_s), MAX(run_s) FROM bursts WHERE burst BETWEEN ? AND ?", (first, last)).fetchone()
    if span[0] is None:
        return
    for kind, data in (("gap", {"cause": "lost", "start_s": span[0] - 3}), ("gap_end", {"end_s": span[1] + 3})):
        db.execute("INSERT INTO journal VALUES (?, ?, ?)", (span[1], kind, json.dumps({"kind": "analyzer", **data})))
    kept = db.execute("SELECT * FROM bursts WHERE burst NOT BETWEEN ? AND ?", (first, last)).fetchall()
    db.execute("DELETE FROM bursts")
    db.executemany(f"INSERT INTO bursts VALUES ({', '.join('?' * len(kept[0]))})", kept)
    db.execute("UPDATE bursts SET series = series + 100 WHERE burst > ?", (last,))


def judged(folder):
    return Report(judge_runs([RunRecord(folder)]).as_json())
