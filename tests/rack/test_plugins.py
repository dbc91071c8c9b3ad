import os
import shutil
import subprocess
import sys

import pytest
from harness import ROOT, t007

EXAMPLES = ROOT / "examples"


def test_a_laboratorys_driver_loads_from_a_file_named_in_the_rack_file(lab):
    shutil.copy(EXAMPLES / "own_driver.py", lab.folder)
    lab.rack(top='plugins = ["own_driver.py"]')
    lab.edit_rack(
        'thermometer]\ndriver = "keysight-34465a"', 'thermometer]\ndriver = "two-wire-probe"\nlead_error_c = 1.2'
    )
    assert lab.run("thermal-shock").status == 0
    assert lab.record.bursts["temperature_c"].iloc[-1] == pytest.approx(-9.8, abs=0.1)
    assert "two-wire-probe" in t007("drivers", "--plugin", EXAMPLES / "own_driver.py").out


@pytest.mark.slow
@pytest.mark.parametrize(("least_dbm", "status", "verdict"), [(36, 0, "pass"), (38.5, 1, "fail")])
def test_a_laboratorys_procedure_has_its_own_rows_a_dry_run_and_the_safe_state(lab, least_dbm, status, verdict):
    arguments = lab.run_arguments(EXAMPLES / "cold_start.py", starts=2, least_dbm=least_dbm)
    assert "start 2" in t007(*arguments, "--dry-run").out
    assert t007(*arguments).status == status
    report = lab.report()
    assert [row["verdict"] for row in report.rows("lab.power_dbm")] == [verdict] * 2
    assert (report["items"]["lab"], lab.sim.world.climate.target_c) == (verdict, 20)
    assert t007("report", lab.out).status == status


@pytest.mark.slow
def test_the_pandas_example_plots_a_campaign(lab):
    lab.run("thermal-shock")
    subprocess.run(
        [sys.executable, EXAMPLES / "plot_campaign.py", lab.out], check=True, env=os.environ | {"MPLBACKEND": "agg"}
    )
    assert (lab.out / "bursts.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("def own(run:", "does not load: SyntaxError"),
        ("import nothing_like_it", "does not load: ModuleNotFoundError"),
        ("raise SystemExit", "does not load"),
        ("x = 1", "needs one function"),
        ("def own(run):\n    run.sok(20, 1)", "no attribute 'sok' (own.py, line 2)"),
        ("def own(run):\n    run.measure('a', 60)", "call switch_on first"),
        ("def own(run):\n    run.soak(90, 1)", "outside the beacon's class"),
        ("def own(run):\n    run.require('a', 'power_dbm', min=1)", "no earlier step"),
        ("def own(run):\n    while True:\n        run.wait('a', 1)", "does a loop never end"),
        ("def own(run, hours):\n    pass", "needs --set hours=VALUE"),
        ("def lifetime(run):\n    pass", "name of an installed procedure"),
    ],
)
def test_a_broken_procedure_is_named_before_anything_moves(lab, code, said):
    result = lab.run(lab.write("own.py", code))
    assert (result.status, said in result.err, lab.sim.world.climate.running) == (2, True, False), result.err


def test_a_driver_that_lacks_a_method_of_its_role_is_named(lab):
    lab.write("own.py", "from bench import Driver\nclass Own(Driver):\n    name, roles = 'own', ('chamber',)")
    lab.rack(top='plugins = "own.py"')
    lab.edit_rack("watlow-f4t", "own")
    assert "lacks read, set, limits, ramps" in lab.check().err


@pytest.mark.parametrize(
    ("reading", "said"),
    [("None", "None is no temperature"), ("float('nan')", "nan is no temperature"), ("1 / 0", "(own.py, line 5)")],
)
def test_the_check_finds_a_driver_that_gives_no_reading(lab, reading, said):
    head = "from bench import Driver\nclass Own(Driver):\n    name, roles = 'own', ('thermometer',)\n"
    lab.write("own.py", f"{head}    def temperature(self):\n        return {reading}")
    lab.rack({"ammeter": "none"}, 'plugins = "own.py"')
    lab.edit_rack("keysight-34465a", "own")
    result = lab.check()
    assert (result.status, said in result.out) == (3, True)


@pytest.mark.slow
def test_entry_points_load_and_a_broken_one_spoils_no_other_command(lab):
    (lab.folder / "labs-1.dist-info").mkdir()
    lab.write("labs-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: labs\nVersion: 1\n")
    lab.write(
        "labs-1.dist-info/entry_points.txt",
        "[t007.drivers]\nbad = missing:X\n[t007.procedures]\ncold = cold_start:cold_start\n",
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (lab.folder, EXAMPLES)))}
    for arguments in (["drivers"], lab.run_arguments("cold", starts=1)):
        assert lab.spawn(*arguments, env=environment).wait(120) == 0
    assert "the plug-in 'bad' (missing:X) does not load" in (lab.folder / "output.txt").read_text(encoding="utf-8")
    assert lab.report()["items"]["lab"] == "pass"
