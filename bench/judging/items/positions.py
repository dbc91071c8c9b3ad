"""Each position that a beacon sends must be one that the bench has given it."""

from itertools import product
from math import cos, inf, radians

import numpy as np

from bench.analysis.geo import distance_m
from bench.judging.result import Reason, failure, finding
from bench.message.decode import Message, decode
from bench.message.encode import encode
from bench.message.position import position_hex
from bench.record.journal import Commanded
from bench.record.stored_run import RunRecord
from bench.standards.requirements import Requirements
from bench.steps import Position

_METRES_A_DEGREE = 111_000.0
_RECEIVER_ERROR_M = 20.0  # of a beacon's own receiver, under a GNSS simulator
_NEW_WITHIN_S = 1200.0  # a position that is new in a burst was given no longer ago than this
_COARSE_M = 45_000.0  # half a degree, which is all that a burst with the operator's designator has


def _within_the_receivers_error(given: Position, sent: Position) -> list[Position]:
    """Returns the places that a receiver may have found: the one nearest to what was sent, and those at the edges."""
    latitude, longitude = given
    north_deg = _RECEIVER_ERROR_M / _METRES_A_DEGREE
    east_deg = north_deg / max(cos(radians(latitude)), 1e-4)
    apart_deg = (sent[0] - latitude, (sent[1] - longitude + 180) % 360 - 180)
    choices = []
    for apart, most in zip(apart_deg, (north_deg, east_deg), strict=True):
        # Half a step to each side of what was sent, the coarse position may be another.
        choices.append(np.clip([0, apart, apart - 0.0005, apart + 0.0005], -most, most).tolist())
    places = []
    for north, east in product(*choices):
        places.append((max(-90, min(90, latitude + north)), (longitude + east + 180) % 360 - 180))
    return places


def bits_for(sent: Message, position: Position | None, family: str) -> str:
    """Returns the location bits that this message should have for a position."""
    wanted = decode(encode(sent.hex_id, position))
    return position_hex(wanted.bits.cut(len(sent.bits.hex()) * 4), family)


def is_encoded_rightly(run: RunRecord, sent: Message, given: Position | None, family: str) -> bool:
    """Returns whether a message has the bits of a position. A receiver under a simulator may be some metres out."""
    places = [given]
    has_a_receiver = run.beacon.position_source == "internal" and "gnss" in run.equipment
    if has_a_receiver and given and sent.position:
        places += _within_the_receivers_error(given, sent.position)
    return any(position_hex(sent.bits, family) == bits_for(sent, place, family) for place in places)


def _places(commanded: Commanded, from_s: float, to_s: float) -> list[Position]:
    """Returns where the input was between two times, in which nothing new was commanded."""
    step_s = inf
    if commanded.flight and commanded.flight.speed_m_s:
        step_s = 0.5
    elif commanded.moving:
        _, every_s = commanded.moving
        step_s = every_s / 2
    times_s = np.linspace(from_s, to_s, 2 + int((to_s - from_s) / step_s))
    return [fix.position for at_s in times_s if (fix := commanded.fix_at(float(at_s)))]


def _given(run: RunRecord, from_s: float, to_s: float) -> list[Position] | None:
    """Returns each place that the input had between two times, or None if a person was moving it."""
    places = []
    ends_s = [run_s for run_s, _ in run.commanded[1:]] + [inf]
    for (start_s, commanded), end_s in zip(run.commanded, ends_s, strict=True):
        if start_s <= to_s and end_s >= from_s:
            if commanded.moved_by_hand or (commanded.moving and "gnss" not in run.equipment):
                return None
            places += _places(commanded, max(start_s, from_s), min(end_s, to_s))
    return list(dict.fromkeys(places))


def _error_m(run: RunRecord, at_s: float, message: Message) -> float:
    """Returns how far a position is from the nearest that it may stand for. NaN if the bench cannot know."""
    assert message.position
    places = None
    if message.present_position:
        places = _given(run, at_s - _NEW_WITHIN_S, at_s)
    places = places or _given(run, 0, at_s) or []
    return min((distance_m(message.position, place) for place in places), default=np.nan)


def wrong_positions(run: RunRecord, requirements: Requirements) -> list[Reason]:
    """Checks each position when it first appears. Where a person gave the input, a wrong one is only a finding."""
    first_given_s = min((run_s for run_s, commanded in run.commanded if commanded.position), default=inf)
    seen: set[Position] = set()
    for burst in run.bursts.drop_duplicates("message_hex").dropna(subset="message_hex").to_dict("records"):
        message = decode(burst["message_hex"])
        if message.errors or message.position is None or message.position in seen:
            continue
        is_kept_from_before = message.present_position is None and not seen
        if burst["run_s"] < first_given_s or is_kept_from_before:
            continue
        seen.add(message.position)
        _, most_m = requirements.fix_error(message.family).bounds
        if message.rotating:
            most_m = _COARSE_M
        error_m = _error_m(run, burst["run_s"], message)
        if error_m > most_m:
            text = f"the position in burst {burst['burst']} is {error_m / 1e3:.2f} km from any that was given"
            if "gnss" in run.equipment:
                return [failure(text, burst["run_s"])]
            return [finding("position", text, [burst["burst"]])]
    return []
