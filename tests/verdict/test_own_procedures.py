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


def test_it_may_require_an_extreme_within_the_burst(lab):
    own = lab.write("own.py", f"{OWN}    run.require('look', 'edge_max_us', max=150)\n")
    assert lab.beacon({"mod_rise_us": 200}).run(own).status == 1
    assert lab.report().row("lab.edge_max_us")["max"] == pytest.approx(200, abs=10)
