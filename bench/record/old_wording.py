"""Turns sentences into codes, for records of formats 1 and 2 and for imported tables.

The patterns are those of the releases that wrote the sentences. They do not follow today's wording.
"""

import re
from dataclasses import replace
from functools import lru_cache

from bench.analysis.codes import FaultCode, LossCode
from bench.record.codes import CheckCode
from bench.record.description import CheckResult

# The first pattern that fits the start of a sentence gives its code.
_FAULTS = {
    "drop-out": FaultCode.DROP_OUT,
    "the carrier stays on": FaultCode.STAYS_ON,
    "the power does not fall": FaultCode.UNCLEAN_FALL,
    "slow power rise": FaultCode.SLOW_RISE,
    "no preamble": FaultCode.NO_PREAMBLE,
    "no clear phase edges": FaultCode.NO_CLEAR_EDGES,
    "uneven rising edges": FaultCode.UNEVEN_RISING_EDGES,
    "uneven falling edges": FaultCode.UNEVEN_FALLING_EDGES,
    "wrong modulation": FaultCode.WRONG_MODULATION,
    "bare carrier": FaultCode.BARE_CARRIER,
    "inverted modulation sense": FaultCode.INVERTED,
    ".*, at the end of the capture": FaultCode.CUT_BY_CAPTURE,
    "cut off after": FaultCode.CUT_OFF,
    "too long": FaultCode.TOO_LONG,
    "the chips are lost": FaultCode.CHIPS_LOST,
    r"\d+ chips are not those": FaultCode.WRONG_CHIPS,
    "the preamble is not all zeros": FaultCode.PREAMBLE_NOT_ZEROS,
}
_LOSSES = {
    "the capture starts too late": LossCode.STARTS_LATE,
    "the capture ends too early": LossCode.ENDS_EARLY,
    "clipping": LossCode.CLIPPING,
    "signal-to-noise under": LossCode.LOW_SIGNAL_TO_NOISE,
    "sample rate under": LossCode.LOW_SAMPLE_RATE,
    "too much noise to read the message": LossCode.NOISY_MESSAGE,
    "noise hides the mask": LossCode.NOISY_MASK,
    "the rack's noise floor": LossCode.NOISE_FLOOR,
    "the gate is not filled": LossCode.GATE_NOT_FILLED,
    ": no ": LossCode.NOT_FINITE,
    "the analyzer was overloaded": LossCode.OVERLOAD,
    "the analyzer triggered too early": LossCode.EARLY_TRIGGER,
    "the 10 MHz reference was lost": LossCode.REFERENCE_LOST,
    "the analyzer's alignment had expired": LossCode.ALIGNMENT_EXPIRED,
    "the receiver lost samples": LossCode.LOST_SAMPLES,
    r"the \w+ was away": LossCode.INSTRUMENT_AWAY,
    r"the \w+ gave no reading": LossCode.NO_READING,
    r"the \w+ lost its reference": LossCode.INSTRUMENT_UNLOCKED,
    r"the \w+ reads .* from the analyzer": LossCode.DISAGREEMENT,
    "the counter gave no stamps": LossCode.NO_STAMPS,
    "the counter saw more than one burst": LossCode.STAMPS_OF_SEVERAL_BURSTS,
    "the counter's stamps do not span": LossCode.STAMPS_DO_NOT_SPAN,
    "the counter skipped cycles": LossCode.SKIPPED_CYCLES,
}
_WAKE_UP = "a self-test at activation"


def _fault_code(sentence: str) -> FaultCode:
    for pattern, code in _FAULTS.items():
        if re.match(pattern, sentence):
            return code
    return FaultCode.UNKNOWN


@lru_cache(maxsize=256)
def fault_codes(faults: object) -> str | None:
    """Returns the `fault_codes` cell that goes with a `faults` cell."""
    if not isinstance(faults, str):
        return None
    return " ".join(_fault_code(sentence) for sentence in faults.split("; "))


@lru_cache(maxsize=256)
def loss_codes(notes: object) -> str | None:
    """Returns the `loss_codes` cell that goes with a `notes` cell. A note that tells of no loss gives no code."""
    if not isinstance(notes, str):
        return None
    codes = []
    for sentence in notes.split("; "):
        for pattern, code in _LOSSES.items():
            if re.match(pattern, sentence) and code not in codes:
                codes.append(code)
    return " ".join(codes) or None


def tells_of_a_stuck_carrier(faults: object) -> bool:
    """Returns whether a `faults` cell says so anywhere. A person may have typed it after another fault."""
    return isinstance(faults, str) and "the carrier stays on" in faults


def is_wake_up(notes: object) -> bool:
    """Returns whether a `notes` cell marks its burst as a self-test at activation."""
    return isinstance(notes, str) and _WAKE_UP in notes


def with_code(check: CheckResult) -> CheckResult:
    """Returns a line of the pre-run check with the code that it would have today."""
    if found := re.match(r"(\w+): cannot report ", check.text):
        return replace(check, code=CheckCode.BLIND_SPOT, role=found[1])
    if check.text.startswith("this rack cannot give "):
        return replace(check, code=CheckCode.BEYOND_THE_RACK)
    return check
