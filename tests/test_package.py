"""The wheel, away from the checkout."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest
from harness import ROOT
from hatchling.builders.wheel import WheelBuilder

import bench


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    (built,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    zipfile.ZipFile(built).extractall(folder / "site")
    return folder / "site"


@pytest.mark.slow
def test_the_demo_from_the_wheel_passes_all_eighteen_items_beside_another_package_named_limits(wheel, tmp_path):
    assert not (wheel / "limits").exists()
    (wheel / "limits").mkdir()
    (wheel / "limits" / "__init__.py").touch()

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(wheel)}
        return subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, check=True, capture_output=True
        ).stdout

    assert str(wheel) in python("-c", "import bench; print(bench.__file__)").decode()
    python("-m", "bench", "demo")
    report = json.loads(python("-m", "bench", "report", "t007-demo", "--json"))
    assert report["items"] == {str(item): "pass" for item in range(1, 19)}
    assert (report["simulated"], report["gaps"]) == (True, [])
    assert openpyxl.load_workbook(tmp_path / "t007-demo" / "report.xlsx", read_only=True).sheetnames[1] == "Table F.1"


def from_the_wheel(wheel, folder, *arguments):
    """Runs Python in `folder`, with the wheel in the place of the checkout."""
    others = [path for path in sys.path if path and Path(path).resolve() != ROOT and "tests" not in Path(path).parts]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(wheel), *others])}
    command = [sys.executable, "-S", *arguments]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=120)


def test_the_wheel_takes_no_top_level_name_but_its_own(wheel):
    assert [path.name for path in wheel.iterdir() if path.suffix != ".dist-info" and path.name != "limits"] == ["bench"]


@pytest.mark.parametrize("is_package", [True, False])
@pytest.mark.parametrize("install", ["wheel", "checkout"])
def test_a_laboratorys_own_drivers_folder_and_ours_both_load(wheel, tmp_path, install, is_package):
    (tmp_path / "drivers").mkdir()
    (tmp_path / "drivers" / "link.py").write_text("MARK = 'theirs'\n", encoding="utf-8")
    if is_package:
        (tmp_path / "drivers" / "__init__.py").touch()
    code = (
        "from bench.rack.plugins import find\n"
        "names = find('driver', 'espec').__name__, find('service', 'link').__name__\n"
        "import drivers.link\n"
        "print(*names, drivers.link.MARK)"
    )
    done = from_the_wheel(wheel if install == "wheel" else ROOT, tmp_path, "-c", code)
    assert done.stdout.split() == ["Espec", "VisaLink", "theirs"], done.stderr


@pytest.mark.parametrize("folders", [[], ["procedures"]])
def test_a_plug_in_that_was_copied_from_a_released_procedure_still_finds_its_imports(wheel, tmp_path, folders):
    for name in folders:
        (tmp_path / name).mkdir()
    text = "from procedures.places import PLACE_A\n\ndef own(run):\n    run.navigate('there', PLACE_A)\n"
    (tmp_path / "own.py").write_text(text, encoding="utf-8")
    code = "import pathlib, bench.rack.plugins as p; print(*p.in_file('procedure', pathlib.Path('own.py')))"
    done = from_the_wheel(wheel, tmp_path, "-c", code)
    assert done.stdout.split() == ["own"], done.stderr


def test_the_public_names_are_few_and_all_there():
    assert all(getattr(bench, name) for name in bench.__all__)
    assert len(bench.__all__) == 11


def test_decode_loads_no_heavy_library():
    code = "import sys, bench.cli.main, bench.cli.decoding; print({'numpy', 'pandas', 'pyvisa'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_broken_installation_does_not_say_that_the_beacon_failed():
    code = "import sys; sys.modules['typer'] = None; from bench.__main__ import main; main()"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (result.returncode, "NOT SAFE" in result.stderr, "Traceback" in result.stderr) == (3, True, False)
