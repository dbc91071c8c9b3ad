"""Whole reports, against those that the bench gave before its judging was rebuilt.

They show that a change moved no result, not that a result is right. After a change that is meant to move one, write
them again with T007_WRITE_PINS=1, and read the difference.
"""

import json
import os
import shutil

import pytest
from harness import ROOT
from tracker import tracker

PINNED = ROOT / "tests" / "pinned"
STORED = ["format-1/campaign", "format-2/campaign", "format-2/elt-dt", "format-2/second"]
QUICK_RAMP = {"2": {"ramp_c_per_h": 60}}


def nearly(value):
    """Figures may differ in their last digits from one computer to another."""
    if isinstance(value, dict):
        return {key: nearly(one) for key, one in value.items()}
    if isinstance(value, list):
        return [nearly(one) for one in value]
    if isinstance(value, float):
        return pytest.approx(value, rel=1e-6 if abs(value) < 1e6 else 1e-12, abs=1e-16)
    return value


def assert_as_pinned(name, entries):
    path = PINNED / f"{name}.jsonl"
    if os.environ.get("T007_WRITE_PINS"):
        path.write_text("".join(json.dumps(entry, ensure_ascii=False) + "\n" for entry in entries), encoding="utf-8")
    assert entries == [nearly(json.loads(line)) for line in path.read_text(encoding="utf-8").splitlines()]


@pytest.mark.parametrize("name", STORED)
def test_a_stored_campaign_gives_the_same_report(lab, name):
    shutil.copytree(ROOT / "tests" / name, lab.out)
    report = lab.report()
    rows = report.pop("rows")
    assert_as_pinned(name.replace("/", "-"), [report, *rows])


def ordinary(lab):
    lab.edition(classes=QUICK_RAMP)
    lab.beacon({"seed": 1})
    return ("constant-temperature", "thermal-shock", "gradient", "lifetime", "coding")


def elt_dt(lab):
    tracker(lab, {"seed": 1})
    return ("constant-temperature", "lifetime", "activation")


def second_generation(lab):
    settings = {"middle_bursts": 9, "set_periods": 9, "shock_hold_s": 600, "settling_s": 300}
    lab.edition("t018-2024", settings={key: {"value": value} for key, value in settings.items()})
    lab.beacon({"seed": 1, "phase_bursts": [6, 15]}, hex_id="99349C3C3E790006C81EAAA", frequency_mhz=406.05)
    return ("constant-temperature", "thermal-shock", "activation")


@pytest.mark.slow
@pytest.mark.parametrize("family", [ordinary, elt_dt, second_generation])
def test_a_seeded_rehearsal_gives_the_same_verdicts(lab, family):
    lab.run(*family(lab), temperatures="ambient", vswr=family is ordinary)
    rows = lab.report()["rows"]
    assert_as_pinned(family.__name__, [[row["id"], row["condition"], row["variant"], row["verdict"]] for row in rows])
