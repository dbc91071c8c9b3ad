"""Format 1 stored no purpose with a step, and fewer values of a burst. Only this module knows its wording."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict

import numpy as np
from numpy.typing import NDArray

from bench.analysis.capture import Floats
from bench.record.journal import ExecutedStep, Json
from bench.steps import Aim, AnyStep, Purpose

LARGEST_PERIOD_ERROR_S = 0.02  # it reported no period that was less sure
_AT = r"(?P<case>tmin|ambient|tmax): "
_PART = r"(?:: (?:input|on|send))?"
# By procedure; the first pattern that fits a step's name gives its purpose.
_WORDING = {
    "constant-temperature": {
        rf"{_AT}warm-up": Aim.WARM_UP,
        rf"{_AT}set \d+": Aim.BURST_SET,
        rf"{_AT}(?:on into )?open": Aim.OPEN,
        rf"{_AT}(?:on into )?short": Aim.SHORT,
        rf"{_AT}(?:on into mismatch|3:1)": Aim.MISMATCH,
        rf"{_AT}self-test": Aim.SELF_TEST,
        rf"{_AT}self-test held": Aim.HELD_SELF_TEST,
        rf"{_AT}GNSS (?:input|self-test)": Aim.GNSS_SELF_TEST,
        rf"{_AT}(?:switch on|spectrum)": Aim.MATCHED,
        rf"{_AT}.*": Aim.NONE,
    },
    "lifetime": {
        "pre-discharge required": Aim.REQUIRED_DISCHARGE,
        "pre-discharge done": Aim.DISCHARGE,
        "homer at start": Aim.HOMER_AT_START,
        "homer at end": Aim.HOMER_AT_END,
        "run-on": Aim.RUN_ON,
    },
    "battery-discharge": {"discharge": Aim.DISCHARGE},
    "gradient": {"B to C": Aim.RAMP_UP, "D to E": Aim.RAMP_DOWN},
    "coding": {
        rf"(?P<case>\S+) operational_a{_PART}": Aim.SAMPLE_AT_A,
        rf"(?P<case>\S+) operational_b{_PART}": Aim.SAMPLE_AT_B,
        r"(?P<case>\S+) self_test": Aim.SELF_TEST,
        r"(?P<case>\S+) gnss_self_test": Aim.GNSS_SELF_TEST,
    },
    "navigation": {
        "without input|defaults": Aim.DEFAULTS,
        rf"acquisition (?P<case>[AB]){_PART}": Aim.ACQUISITION,
        rf"short update{_PART}": Aim.SHORT_UPDATE,
        rf"long update{_PART}": Aim.LONG_UPDATE,
        rf"clearance{_PART}": Aim.CLEARANCE,
        rf"last fix{_PART}": Aim.LAST_FIX,
        rf"last position{_PART}": Aim.LAST_POSITION,
        rf"(?P<case>\S+) script (?P<number>\d+){_PART}": Aim.SCRIPT,
        rf"(?P<case>\S+) own position (?P<number>\d+){_PART}": Aim.OWN_POSITION,
    },
    "return-link": {rf"script (?P<number>\d+){_PART}": Aim.SCRIPT},
}
_DECLARING = ("constant-temperature", "navigation", "return-link")


def _purpose(procedure: str, step: Json) -> Purpose:
    if procedure in _DECLARING and step["args"].get("answer") == "yes/no":
        return Purpose(Aim.DECLARATION, step["name"])
    for pattern, aim in _WORDING.get(procedure, {}).items():
        if found := re.fullmatch(pattern, step["name"]):
            parts = found.groupdict()
            return Purpose(aim, parts.get("case", ""), int(parts.get("number", 0)))
    return Purpose()


def with_purpose(procedure: str, step: Json) -> Json:
    return {**step, "purpose": asdict(_purpose(procedure, step))}


def step_numbers(steps: Sequence[ExecutedStep[AnyStep]], names: Sequence[object], run_s: Floats) -> Floats:
    """Returns for each burst the number of the latest step of its step's name that had begun, or was about to."""
    numbers = np.full(len(run_s), np.nan)
    named = np.array(names, object)
    for executed in steps:
        numbers[(named == executed.step.name) & (run_s >= executed.start_s - 1)] = executed.number
    return numbers


def faults(named: Iterable[object], notes: Iterable[object], messages: Iterable[object]) -> NDArray[np.object_]:
    """Returns the `faults` column with the one fault that format 1 only noted: a carrier that outlasted the capture.

    After a whole message, that is longer than any limit.
    """
    found = []
    for fault, note, message in zip(named, notes, messages, strict=True):
        if message and not fault and "the capture ends too early: no duration_ms" in str(note):
            fault = "the carrier stays on beyond the capture"
        found.append(fault)
    return np.array(found, object)


def lacks(procedure: str, homer: bool) -> list[str]:
    """Returns the checks for which a run of format 1 holds no data."""
    checks = [
        "the power over the message",
        "drop-outs",
        "the mask on every burst",
        "the blind time",
        "how long a carrier stays on",
    ]
    if procedure == "lifetime" and homer:
        checks.append("the homer's break for each burst")
    if procedure == "thermal-shock":
        checks.append("the longest time for the step")
    return checks
