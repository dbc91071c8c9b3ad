"""Steps are found by their purpose, and the shipped procedures are plug-ins like any other."""

import json
import re
import shutil
import sqlite3
from contextlib import closing

import pytest
from harness import NARROW_CLASS, ROOT, t007

from bench import steps
from bench.inputs.rack import read_rack
from bench.rack.station import open_station
from bench.runner.steps import kind_of


def reword(campaign):
    """Every step gets the same name, in the journal and beside its bursts."""
    for path in campaign.glob("*/record.sqlite"):
        with closing(sqlite3.connect(path)) as db, db:
            db.executescript("DROP TRIGGER journal_update; DROP TRIGGER bursts_update; UPDATE bursts SET step = 'x'")
            for rowid, data in db.execute("SELECT rowid, data FROM journal WHERE kind = 'step'").fetchall():
                reworded = json.dumps(json.loads(data) | {"name": "x"})
                db.execute("UPDATE journal SET data = ? WHERE rowid = ?", (reworded, rowid))


@pytest.mark.slow
def test_rewording_every_steps_name_changes_no_verdict(lab):
    lab.edition(classes=NARROW_CLASS | {"1": {}}, settings={"no_input_s": {"value": 60}, "shock_step_c": {"value": 2}})
    lab.beacon(protocols=["standard-test", "rls-test"], gnss_self_test=True, position=[50.8, -1.2])
    procedures = (
        "constant-temperature",
        "thermal-shock",
        "lifetime",
        "gradient",
        "coding",
        "return-link",
        "navigation",
    )
    assert lab.run(*procedures, margin_h=0).status in (0, 1)
    before = lab.report()
    assert {row["id"].partition(".")[0] for row in before["rows"] if row["verdict"] == "pass"} >= {
        *map(str, [*range(1, 12), 13, 16, 17, 18])
    }
    reword(lab.out)
    assert {taken.step.name for taken in lab.record.steps} == {"x"}
    assert lab.report() == before


def test_every_kind_of_step_can_be_planned_and_performed():
    assert len(steps.KINDS) == 20
    assert all(kind_of(object.__new__(kind)).step is kind for kind in steps.KINDS.values())


@pytest.mark.parametrize("name", ["thermal_shock", "gradient", "lifetime", "coding"])
def test_a_copy_of_a_shipped_procedure_is_a_plug_in(lab, name):
    lab.edition(classes=NARROW_CLASS if name == "gradient" else {})
    text = (ROOT / "procedures" / f"{name}.py").read_text(encoding="utf-8")
    copy = lab.write("own.py", text.replace(f"def {name}(", "def own("))

    def timeline(procedure):
        result = t007(*lab.run_arguments(procedure), "--dry-run")
        assert result.status == 0, result.err
        return re.findall(r"(?m)^(\d+:\d+) +(\d+:\d+) +\S+ +(.*?)(?:  |$)", result.out)

    assert timeline(copy) == timeline(name) != []


def test_all_that_the_shipped_procedures_use_is_in_the_manual():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "procedures").glob("*.py"))
    used = set(re.findall(r"\b(?:run|requirements|edition|spec|coded|coding|temperatures|leg)\.(?=(\w+))", source))
    manual = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
    assert {name for name in used | set(filter(None, steps.Aim)) if not re.search(rf"[`.]{name}\b", manual)} == set()


def test_a_run_that_format_1_left_interrupted_is_refused_with_the_reason_and_stops_safely(lab):
    run = lab.out / "01-thermal-shock"
    shutil.copytree(ROOT / "tests" / "format-1" / "campaign" / run.name, run)
    world = lab.rack().world
    with closing(sqlite3.connect(run / "record.sqlite")) as db, db:
        db.executescript("DROP TRIGGER journal_delete; DROP TRIGGER meta_update")
        hold = db.execute("SELECT rowid FROM journal WHERE kind = 'step' AND data LIKE '%\"hold\"%'").fetchone()[0]
        db.execute("DELETE FROM journal WHERE rowid > ?", (hold,))
        rack = read_rack(lab.rack_file).model_dump_json()
        db.execute("UPDATE meta SET value = ? WHERE key = 'rack'", (rack,))
        db.execute("DELETE FROM journal WHERE kind = 'start'")
    with open_station(read_rack(lab.rack_file)) as station:
        station.switch.do(lambda switch: switch.set("on", True))
    result = t007("resume", lab.out)
    assert (result.status, "earlier release" in result.err, "t007 stop" in result.err) == (2, True, True)
    assert world.beacon.activations == 1
    assert (t007("stop", lab.out).status, lab.status()["state"], len(lab.record.bursts)) == (0, "stopped", 38)
    with open_station(read_rack(lab.rack_file)) as station:
        assert not station.beacon_is_on()
