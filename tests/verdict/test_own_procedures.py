"""A laboratory's own procedure is judged from its record, like any other."""

import pytest
from harness import t007

from bench.inputs.rack import read_rack

OWN = "def own(run):\n    run.switch_on()\n    run.measure('look', bursts=4, slope='slope_per_min')\n"


@pytest.mark.parametrize(("power_dbm", "more_loss_db", "before", "after"), [(35.5, -1.5, 0, 1), (34, 1.5, 1, 0)])
def test_an_amended_loss_changes_its_verdict(lab, power_dbm, more_loss_db, before, after):
    assert lab.beacon({"power_dbm": power_dbm}).run(lab.write("own.py", OWN)).status == before
    instruments = read_rack(lab.rack_file).instruments
    losses = [
        f"--set={role}.loss_db={instruments[role].loss_db + more_loss_db}" for role in ("analyzer", "power_meter")
    ]
    assert t007("amend", lab.out, *losses, "--reason", "Mistyped", "--by", "The tester").status == 0
    assert t007("report", lab.out, "--json").status == after


def test_its_check_lasts_through_a_wait(lab):
    own = lab.write("own.py", f"{OWN}    run.wait('more', 200)\n")
    assert lab.beacon({"changes": [{"power_dbm": 30, "after_s": 280}]}).run(own).status == 1
    assert lab.report().having("fail") == {"lab.other_limits"}


def test_it_cannot_pass_on_a_time_that_nobody_heard(lab):
    lab.rack(faults=["drop:analyzer@3m+9m"])
    lab.run(lab.write("own.py", OWN.replace("bursts=4", "900")))
    assert lab.report()["items"]["lab"] == "incomplete"


def test_a_slope_limit_that_does_not_exist_is_refused(lab):
    assert "did you mean 'slope_per_min'" in lab.run(lab.write("own.py", OWN.replace("_per_min", "_per_mn"))).err


def test_a_time_into_an_open_is_no_missed_burst(lab):
    steps = "    run.set_load('open')\n    run.wait('open', 300)\n    run.set_load(None)\n"
    own = OWN + steps + OWN.splitlines()[-1]
    assert lab.run(lab.write("own.py", own)).status == 0


def test_but_a_beacon_that_the_open_has_killed_fails(lab):
    steps = (
        "    run.set_load('open')\n    run.wait('open', 100)\n    run.set_load(None)\n    run.measure('after', 200)\n"
    )
    lab.rack(faults=["silence@280s+1h"])
    assert lab.run(lab.write("own.py", OWN + steps)).status == 1


def test_the_bench_listens_on_after_a_self_test_with_the_beacon_on(lab):
    lab.run(lab.write("own.py", f"{OWN}    run.self_test('test')\n    run.wait('more', 500)\n"))
    assert lab.record.bursts["run_s"].max() > lab.record.last_s - 60


def test_a_wait_that_nobody_heard_does_not_pass_either(lab):
    lab.rack(faults=["drop:analyzer@5m+9m"])
    lab.run(lab.write("own.py", f"{OWN}    run.wait('more', 900)\n"))
    assert lab.report()["items"]["lab"] == "incomplete"
