"""The message of each burst: its content, its length, and the position that it gives."""

import numpy as np

from bench.analysis.capture import Flags
from bench.analysis.geo import distance_m
from bench.judging.bursts.limit_result import Columns, LimitResults, against, none_of, without_values
from bench.message.decode import decode
from bench.standards.requirements import Requirements


def _indices_by_message(columns: Columns) -> dict[str, list[int]]:
    """A run has few different messages, so each is decoded only once."""
    indices: dict[str, list[int]] = {}
    for index, message_hex in enumerate(columns["message_hex"]):
        if isinstance(message_hex, str):
            indices.setdefault(message_hex, []).append(index)
    return indices


def check_messages(columns: Columns, requirements: Requirements, any_coding: bool, exempt: Flags) -> LimitResults:
    """With `any_coding`, a message need only be sound in itself. No warm-up exempts a wrong message."""
    beacon = requirements.beacon
    was_read = none_of(columns)
    wrong_content: dict[int, str] = {}
    wrong_length: dict[int, str] = {}
    errors_km = np.full(len(was_read), np.nan)
    for message_hex, indices in _indices_by_message(columns).items():
        was_read[indices] = True
        message = decode(message_hex)
        if any_coding:
            if message.errors:
                wrong_content |= dict.fromkeys(indices, message.errors[0])
            continue
        if faults := requirements.message_faults(message_hex):
            wrong_content |= dict.fromkeys(indices, faults[0])
        elif beacon.position and message.present_position:
            errors_km[indices] = distance_m(message.present_position, beacon.position) / 1e3
        if why := requirements.family.messages.wrong_length(message_hex, beacon):
            wrong_length |= dict.fromkeys(indices, why)
    read = without_values(none_of(columns), seen=was_read)
    return {
        "message_hex": read.outside_at(wrong_content),
        "message length": read.outside_at(wrong_length),
        "position_error_km": against(errors_km, requirements.limits["position_error_km"], exempt),
    }
