"""Codes for a beacon's faults, a rack's losses and a burst's anomalies, and their wording for people.

Logic reads only the codes. Their values are stored in records, and so never change.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Self


class FaultCode(StrEnum):
    """What is wrong with the signal that the beacon sent."""

    # The envelope.
    BROKEN = auto()
    DROP_OUT = auto()
    STAYS_ON = auto()
    UNCLEAN_FALL = auto()
    SLOW_RISE = auto()
    # The modulation.
    NO_PREAMBLE = auto()
    NO_CLEAR_EDGES = auto()
    UNEVEN_RISING_EDGES = auto()
    UNEVEN_FALLING_EDGES = auto()
    WRONG_MODULATION = auto()
    BARE_CARRIER = auto()
    INVERTED = auto()
    # The length of the message.
    CUT_OFF = auto()
    TOO_LONG = auto()
    CUT_BY_CAPTURE = auto()  # the length is wrong, but the capture ends there, so the beacon may be sound
    # Only in the second generation.
    CHIPS_LOST = auto()
    WRONG_CHIPS = auto()
    PREAMBLE_NOT_ZEROS = auto()
    # Wording in an old record or an imported table that no release wrote.
    UNKNOWN = auto()


class LossCode(StrEnum):
    """Why the rack lacks a value, or cannot vouch for it."""

    # The capture.
    STARTS_LATE = auto()
    ENDS_EARLY = auto()
    CLIPPING = auto()
    LOW_SIGNAL_TO_NOISE = auto()
    LOW_SAMPLE_RATE = auto()
    NOISY_MESSAGE = auto()
    NOISY_MASK = auto()
    NOISE_FLOOR = auto()
    GATE_NOT_FILLED = auto()
    NOT_FINITE = auto()
    ANOTHER_SIGNAL = auto()
    # The analyzer or the receiver.
    OVERLOAD = auto()
    EARLY_TRIGGER = auto()
    REFERENCE_LOST = auto()
    ALIGNMENT_EXPIRED = auto()
    LOST_SAMPLES = auto()
    # A gated counter or a power meter.
    INSTRUMENT_AWAY = auto()
    NO_READING = auto()
    INSTRUMENT_UNLOCKED = auto()
    DISAGREEMENT = auto()
    # A time-stamping counter.
    NO_STAMPS = auto()
    STAMPS_OF_SEVERAL_BURSTS = auto()
    STAMPS_DO_NOT_SPAN = auto()
    SKIPPED_CYCLES = auto()
    # A recording.
    AUDIO_ONLY = auto()
    UNKNOWN_CENTER = auto()
    NO_ENVELOPE = auto()
    SPARSE_STAMPS = auto()
    STAMPS_START_LATE = auto()
    STAMPS_PAUSE = auto()


class AnomalyCode(StrEnum):
    """What is left unexplained in a capture. It breaks no limit by the standard's method, and a person must see it."""

    PHASE = auto()
    POWER = auto()
    FREQUENCY = auto()
    CHIP_TIMING = auto()
    BEFORE = auto()
    AFTER = auto()
    OVERLAP = auto()
    UNPROVED_LOSS = auto()  # the rack seems to have lost a part of the burst, but only the signal says so


# `{detail}` is the place for figures that differ from burst to burst.
WORDING: Mapping[FaultCode | LossCode | AnomalyCode, str] = {
    FaultCode.BROKEN: "no whole burst: a signal of {detail}, with no message",
    FaultCode.DROP_OUT: "drop-out of {detail}",
    FaultCode.STAYS_ON: "the carrier stays on{detail}",
    FaultCode.UNCLEAN_FALL: "the power does not fall cleanly",
    FaultCode.SLOW_RISE: "slow power rise{detail}",
    FaultCode.NO_PREAMBLE: "no preamble",
    FaultCode.NO_CLEAR_EDGES: "no clear phase edges",
    FaultCode.UNEVEN_RISING_EDGES: "uneven rising edges: {detail}",
    FaultCode.UNEVEN_FALLING_EDGES: "uneven falling edges: {detail}",
    FaultCode.WRONG_MODULATION: "wrong modulation: {detail}",
    FaultCode.BARE_CARRIER: "bare carrier: no modulation",
    FaultCode.INVERTED: "inverted modulation sense",
    FaultCode.CUT_OFF: "cut off after {detail} bits",
    FaultCode.TOO_LONG: "too long: {detail} bits",
    FaultCode.CUT_BY_CAPTURE: "{detail}, at the end of the capture",
    FaultCode.CHIPS_LOST: "the chips are lost after {detail} bits",
    FaultCode.WRONG_CHIPS: "{detail} chips are not those of the spreading codes",
    FaultCode.PREAMBLE_NOT_ZEROS: "the preamble is not all zeros",
    FaultCode.UNKNOWN: "{detail}",
    LossCode.STARTS_LATE: "the capture starts too late",
    LossCode.ENDS_EARLY: "the capture ends too early",
    LossCode.CLIPPING: "clipping",
    LossCode.LOW_SIGNAL_TO_NOISE: "signal-to-noise under {detail}",
    LossCode.LOW_SAMPLE_RATE: "sample rate under {detail}",
    LossCode.NOISY_MESSAGE: "too much noise to read the message",
    LossCode.NOISY_MASK: "noise hides the mask",
    LossCode.NOISE_FLOOR: "the rack's noise floor is {detail}",
    LossCode.GATE_NOT_FILLED: "the gate is not filled",
    LossCode.NOT_FINITE: "",
    LossCode.ANOTHER_SIGNAL: "another signal overlaps the burst",
    LossCode.OVERLOAD: "the analyzer was overloaded",
    LossCode.EARLY_TRIGGER: "the analyzer triggered too early",
    LossCode.REFERENCE_LOST: "the 10 MHz reference was lost",
    LossCode.ALIGNMENT_EXPIRED: "the analyzer's alignment had expired",
    LossCode.LOST_SAMPLES: "the receiver lost samples",
    LossCode.INSTRUMENT_AWAY: "the {role} was away",
    LossCode.NO_READING: "the {role} gave no reading",
    LossCode.INSTRUMENT_UNLOCKED: "the {role} lost its reference",
    LossCode.DISAGREEMENT: "the {role} reads {detail} from the analyzer",
    LossCode.NO_STAMPS: "the counter gave no stamps",
    LossCode.STAMPS_OF_SEVERAL_BURSTS: "the counter saw more than one burst",
    LossCode.STAMPS_DO_NOT_SPAN: "the counter's stamps do not span the burst",
    LossCode.SKIPPED_CYCLES: "the counter skipped cycles",
    LossCode.AUDIO_ONLY: "receiver audio (time_s is that of the first bit)",
    LossCode.UNKNOWN_CENTER: "the centre frequency is unknown{detail}; give --center",
    LossCode.NO_ENVELOPE: "time stamps show no envelope",
    LossCode.SPARSE_STAMPS: "stamps {detail} apart",
    LossCode.STAMPS_START_LATE: "the stamps may not start with the burst",
    LossCode.STAMPS_PAUSE: "the stamps pause: the counter skipped cycles, or the beacon dropped out",
    AnomalyCode.PHASE: "the phase departs by {detail}",
    AnomalyCode.POWER: "the power departs by {detail}",
    AnomalyCode.FREQUENCY: "the frequency moves by {detail}",
    AnomalyCode.CHIP_TIMING: "the chips' timing departs by {detail}",
    AnomalyCode.BEFORE: "a signal of {detail} comes before the burst",
    AnomalyCode.AFTER: "a signal of {detail} comes after the burst",
    AnomalyCode.OVERLAP: "another signal overlaps the burst, {detail} from its carrier",
    AnomalyCode.UNPROVED_LOSS: "either {detail}, or the beacon's signal was broken",
}


@dataclass(frozen=True)
class Fault:
    """A fault of the beacon in one burst."""

    code: FaultCode
    text: str

    @classmethod
    def of(cls, code: FaultCode, detail: object = "") -> Self:
        """Returns the fault with its usual wording."""
        return cls(code, WORDING[code].format(detail=detail))


@dataclass(frozen=True)
class Loss:
    """A loss of the rack in one burst."""

    code: LossCode
    text: str

    @classmethod
    def of(cls, code: LossCode, detail: object = "", role: str = "") -> Self:
        """Returns the loss with its usual wording. `role` names the instrument, where the wording needs one."""
        return cls(code, WORDING[code].format(detail=detail, role=role))


@dataclass(frozen=True)
class Anomaly:
    """Something in one capture that neither the burst, a blemish nor the rack's noise explains."""

    code: AnomalyCode
    text: str

    @classmethod
    def of(cls, code: AnomalyCode, detail: object = "", at_s: float | None = None) -> Self:
        """Returns the anomaly with its usual wording. `at_s` counts from the start of the burst."""
        text = WORDING[code].format(detail=detail)
        if at_s is not None:
            text += f", at {1e3 * at_s:.1f} ms"
        return cls(code, text)


def faults_in(codes: object, texts: object) -> list[Fault]:
    """Returns the faults in one burst's `fault_codes` and `faults` cells. An empty cell gives none."""
    if not (isinstance(codes, str) and isinstance(texts, str) and codes):
        return []
    pairs = zip(codes.split(), texts.split("; "), strict=True)
    return [Fault(FaultCode(code), text) for code, text in pairs]


def anomalies_in(codes: object, texts: object) -> list[Anomaly]:
    """Returns the anomalies in one burst's `anomaly_codes` and `anomalies` cells. An empty cell gives none."""
    if not (isinstance(codes, str) and isinstance(texts, str) and codes):
        return []
    pairs = zip(codes.split(), texts.split("; "), strict=True)
    return [Anomaly(AnomalyCode(code), text) for code, text in pairs]


def losses_in(codes: object) -> list[LossCode]:
    """Returns the codes in one burst's `loss_codes` cell. An empty cell gives none."""
    if not isinstance(codes, str):
        return []
    return [LossCode(code) for code in codes.split()]
