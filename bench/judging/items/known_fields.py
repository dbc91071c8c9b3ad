"""The fields of a message whose truth the bench knows, from the beacon file or from what it has done to the beacon.

Where a sound beacon on another wiring could send the same, a wrong one is a finding and no failure.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bench.inputs.beacon import Beacon
from bench.judging.bursts.limit_result import Span
from bench.judging.conditions.steps import between, commanded_at, recodings_in
from bench.judging.result import Reason, failure, finding
from bench.message.decode import Message, decode
from bench.record.stored_run import RunRecord
from bench.standards.requirements import Requirements
from bench.standards.schedule import ACTIVATION
from bench.steps import Reply, Trigger

_MOST_HOURS = 63
_CLOCK_ERROR = 0.01  # of a beacon's count of hours
_START_ERROR_S = 120


def _wrong_hours(message: Message, time_s: float) -> str | None:
    sent = message.value("hours_since_activation")
    if not isinstance(sent, int) or np.isnan(time_s):
        return None
    error_s = _START_ERROR_S + _CLOCK_ERROR * time_s
    least = min(_MOST_HOURS, (time_s - error_s) // 3600)
    if least <= sent <= (time_s + error_s) // 3600:
        return None
    return f"it says {sent} h since activation, after {time_s / 3600:.1f} h"


def _unlike_the_beacon_file(message: Message, beacon: Beacon) -> Iterator[str]:
    homer = message.value("homer")
    if message.generation == 2 and bool(homer) != beacon.homer:
        yield "its homer bit is not as the beacon file says"
    has_the_bit = message.generation == 1 and message.family and message.protocol != "standard-ship-security"
    if has_the_bit and homer is not None and homer != beacon.has_121_5_homer:
        yield "its homer bit is not as the beacon file says"
    source = message.value("position_source")
    if message.position and source and beacon.position_source == "internal" and source != "internal":
        yield "it calls its position external, but the beacon file states no such input"


def _at_odds_with_itself(message: Message) -> Iterator[str]:
    if message.position or message.cancellation or not (message.family or message.generation == 2):
        return
    if not message.default_position and (message.generation == 2 or message.bits.has(107, 132)):
        yield "only a part of its position has the default"
    tells_of_a_fix = message.value("fix") not in (None, "none") or message.value("minutes_since_fix") is not None
    has_an_altitude = message.value("altitude") is not None or message.value("altitude_m") is not None
    is_new = message.value("position_age") in ("2 s to 60 s", "up to 2 s")
    if tells_of_a_fix or has_an_altitude or is_new:
        yield "it has no position, and yet tells of a fix or an altitude"


def _unexpected(run: RunRecord, requirements: Requirements, message: Message, burst: dict[Any, Any]) -> Iterator[str]:
    """Yields what a message says that the bench did not bring about."""
    commanded = commanded_at(run, burst["run_s"])
    has_only_the_switch = all(step.step.trigger == "crash" for step in run.steps_of(Trigger))
    is_activated = has_only_the_switch and commanded.on_s is not None and commanded.schedule == ACTIVATION
    trigger = requirements.family.messages.state_in(burst["message_hex"]).trigger
    if is_activated and not message.self_test and trigger not in (None, "manual"):
        yield f"it names the trigger '{trigger}', but it was switched on by its control"
    has_only_controls = all(step.step.trigger in ("crash", "cancel", "manual") for step in run.steps_of(Trigger))
    if has_only_controls and message.value("deactivation") not in (None, "manual"):
        yield "it calls the cancellation automatic, but it was switched off by its control"
    if run.has_account or not run.simulated:  # an earlier release's simulator did not set these bits
        yield from _unlike_the_beacon_file(message, run.beacon)
    yield from _at_odds_with_itself(message)
    has_a_reply = message.value("rlm_type1_received") or message.value("rlm_type2_received")
    if has_a_reply and not run.steps_of(Reply):
        yield "it says that a return-link message has come, but the bench sent none"


def _changed_id(run: RunRecord, requirements: Requirements) -> list[Reason]:
    """The ID is that of the beacon file. It changes only when the operator codes the beacon anew."""
    recodings = recodings_in(run)
    ids = {0: requirements.beacon.hex_id}  # by the count of recodings so far
    for burst in run.bursts.dropna(subset="message_hex").to_dict("records"):
        message = decode(burst["message_hex"])
        is_in_hand = any(step.start_s <= burst["run_s"] <= run.span(step)[1] for step in recodings)
        if message.errors or is_in_hand:
            continue
        wanted = ids.setdefault(sum(step.start_s < burst["run_s"] for step in recodings), message.hex_id)
        if message.hex_id != wanted:
            return [failure(f"burst {burst['burst']} has the ID {message.hex_id}, not {wanted}", burst["run_s"])]
    return []


def known_fields(
    run: RunRecord, requirements: Requirements, span: Span = (-np.inf, np.inf), any_coding: bool = False
) -> list[Reason]:
    """Checks each sound message of a run. With `any_coding`, nothing else has checked its ID."""
    if run.imported:
        return []
    reasons = []
    if any_coding:
        reasons += _changed_id(run, requirements)
    bursts = between(run.bursts, span).dropna(subset="message_hex")
    # Of the bursts that have one message, the first and the last say all.
    is_inner = bursts.duplicated("message_hex", keep="first") & bursts.duplicated("message_hex", keep="last")
    wrong_hours = []
    unexpected: dict[str, list[int]] = {}
    for burst in bursts[~is_inner].to_dict("records"):
        message = decode(burst["message_hex"])
        if message.errors:
            continue
        if not message.self_test and (why := _wrong_hours(message, burst["time_s"])):
            wrong_hours.append(failure(f"burst {burst['burst']}: {why}", burst["run_s"]))
        for text in _unexpected(run, requirements, message, burst):
            unexpected.setdefault(text, []).append(burst["burst"])
    reasons += wrong_hours[:1]
    reasons += [finding("message", f"burst {numbers[0]}: {text}", numbers) for text, numbers in unexpected.items()]
    return reasons
