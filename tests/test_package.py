"""The wheel, away from the checkout."""

import json
import os
import subprocess
import sys
import zipfile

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


def test_the_public_names_are_few_and_all_there():
    assert all(getattr(bench, name) for name in bench.__all__)
    assert len(bench.__all__) == 11


def test_decode_loads_no_heavy_library():
    code = "import sys, bench.cli.main, bench.cli.decoding; print({'numpy', 'pandas', 'pyvisa'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
