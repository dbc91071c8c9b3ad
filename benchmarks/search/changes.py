"""Draws changes to a beacon from general parts: what, how much, and over which stretch of a burst."""

import random
from math import inf

from benchmarks.search.beacons import channel_hz_of, generation_of
from benchmarks.search.command import Keys
from benchmarks.search.trial import between, spread_over_decades, weighted

# The least and the greatest size of each part of the signal. Sizes run from the harmless to the fatal.
_FIRST_SIZES = {
    "gain": (0.05, 100),
    "phase": (0.01, 3.1),
    "frequency": (0.1, 40e3),
    "timing": (100, 80e3),
    "deviation": (0.5, 200),
    "edge": (3, 550),
    "skew": (3, 300),
}
_SIZES = {1: _FIRST_SIZES, 2: _FIRST_SIZES | {"timing": (0.5, 500), "skew": (0.02, 12)}}  # by generation
_MOST_UPWARDS = {"gain": 6, "deviation": 60}
_WEAKEST_ADDED_DBC = {False: -65, True: -30}  # by whether the change is to be a large one
_ADDED = ("tone", "noise")
# A change grows no further than this. A phase of 2π is no step at all.
_LARGEST_GROWN = {
    "gain": 120, "phase": 3.1, "frequency": 40e3, "timing": 80e3, "deviation": 60, "edge": 500, "skew": 300,
    "schedule": 120, "position": 1e6,
}  # fmt: skip
_LENGTHS_MS = (440, 520, 1000)
_TRIM_MS = 12  # more than the tolerance of a burst's length and its rise, together
_SHORTEST_BURST_MS = 430
_PART_OF_THE_BURST_DBC = -11  # a burst's rise is timed from a tenth of its power
# How often each is drawn.
PARTS = {
    "gain": 5, "phase": 1.5, "frequency": 3.5, "timing": 1, "deviation": 1, "edge": 1, "skew": 1,
    "tone": 6.5, "noise": 1.5, "envelope": 1,
}  # fmt: skip
_FORMS = {"step": 4, "ramp": 1, "sine": 1, "random": 2}
# The envelope's own times and levels, which are no stretch of the burst.
_ENVELOPE = {
    1: {"power_rise_ms": (0.1, 30), "tail_ms": (0.2, 60_000), "preamble_ms": (150, 170)},
    2: {"power_rise_ms": (0.05, 3), "power_fall_ms": (0.05, 3), "tail_ms": (0.1, 60_000)},
}
# An analyzer's capture starts 20 ms before a burst, or 50 ms for the second generation, and ends about 50 ms after it.
_BEFORE_MS = {1: 18, 2: 48}
_AFTER_MS = 45


def _within(rng: random.Random, length_ms: float) -> Keys:
    """Draws a stretch of the burst. Its start is drawn early as often as evenly, since so much happens there."""
    start_ms = rng.choice((between(rng, 0, length_ms - 1, 1), spread_over_decades(rng, 1, length_ms - 1)))
    return rng.choice(
        (
            {},
            {"from_ms": start_ms},
            {"from_ms": start_ms},
            {"to_ms": max(0.5, start_ms)},
            {"from_ms": start_ms, "to_ms": round(min(length_ms, start_ms + spread_over_decades(rng, 0.5, 300)), 1)},
        )
    )


def _before_or_after(rng: random.Random, generation: int, length_ms: float) -> Keys:
    reach_ms = rng.choice((-_BEFORE_MS[generation], _AFTER_MS))
    near_ms = rng.choice((0, between(rng, 0, 0.6) * reach_ms))
    far_ms = near_ms + between(rng, 0.1, 1) * (reach_ms - near_ms)
    origin_ms = 0.0
    if reach_ms > 0:
        origin_ms = length_ms
    from_ms, to_ms = sorted((origin_ms + near_ms, origin_ms + far_ms))
    return {"from_ms": round(from_ms, 1), "to_ms": round(to_ms, 1)}


def _added(rng: random.Random, what: str, generation: int, length_ms: float, channel_hz: float) -> Keys:
    """A tone or noise lies on the carrier, or anywhere in the band."""
    in_band_hz = between(rng, 406.002e6, 406.098e6, -1) - channel_hz
    change: Keys = {"offset_hz": rng.choice((0, in_band_hz, in_band_hz))}
    if what == "noise":
        change["rate_hz"] = spread_over_decades(rng, 300, 30e3)
    if rng.random() < 0.4:
        return change | _before_or_after(rng, generation, length_ms)
    return change | _within(rng, length_ms)


def draw_signal_change(rng: random.Random, design: Keys, length_ms: float, large_share: float) -> Keys:
    """Returns one table of [[simulation.changes]], which holds for every burst.

    Sizes are drawn by decades, which makes the fatal ones rare. So `large_share` of them are drawn evenly instead.
    """
    is_large = rng.random() < large_share
    generation = generation_of(design)
    what = weighted(rng, PARTS)
    if what == "edge" and generation == 2:  # its chips have no edges to time
        what = "timing"
    if what in _ADDED:
        level_dbc = between(rng, _WEAKEST_ADDED_DBC[is_large], 0, 1)
        return {"what": what, "amount": level_dbc} | _added(rng, what, generation, length_ms, channel_hz_of(design))
    if what == "envelope":
        key, sizes = rng.choice(list(_ENVELOPE[generation].items()))
        return {key: spread_over_decades(rng, *sizes)}
    least, most = _SIZES[generation][what]
    size = spread_over_decades(rng, least, most)
    if is_large:
        size = between(rng, least, most)
    sign = rng.choice((-1, 1))
    if size > _MOST_UPWARDS.get(what, size):
        sign = -1
    if what == "edge" and size > 200:
        sign = 1
    change: Keys = {"what": what, "amount": sign * size, **_within(rng, length_ms)}
    form = weighted(rng, _FORMS)
    if form in ("sine", "random") and size <= _MOST_UPWARDS.get(what, size):  # these swing both ways
        return change | {"form": form, "rate_hz": spread_over_decades(rng, 2, 10_000)}
    if form == "ramp":
        return change | {"form": form}
    return change


def draw_field_change(rng: random.Random, message_bits: int) -> Keys:
    """Changes up to eight bits anywhere in the message, with or without a new BCH code."""
    first = rng.randint(1, message_bits)
    last = min(message_bits, first + rng.choice((0, 0, 1, 3, 7)))
    amount = rng.randint(1, 2 ** (last - first + 1) - 1)
    return {"what": "field", "amount": amount, "bits": [first, last], "sealed": rng.random() < 0.7}


def made_longer(change: Keys) -> Keys | None:
    """Returns the change begun three times as early. None unless more of it is surely no better.

    It never reaches the start of the burst, since a whole burst may be a little weaker where a part of it may not.
    """
    is_a_loss = change.get("what") == "gain" and change["amount"] < -6 and "form" not in change
    if not (is_a_loss or change.get("what") in _ADDED) or not 30 < change.get("from_ms", 0) < _SHORTEST_BURST_MS:
        return None
    return change | {"from_ms": round(max(20, change["from_ms"] / 3), 1)}


def _may_trim_the_burst(change: Keys) -> bool:
    """Whether it is a loss over only one end of the burst. A deep one just makes the burst a little shorter."""
    if change["what"] != "gain" or change["amount"] > 0:
        return False
    at_the_start = change.get("to_ms", _TRIM_MS) < _TRIM_MS
    at_the_end = any(abs(change.get("from_ms", 0) - length_ms) < _TRIM_MS for length_ms in _LENGTHS_MS)
    return at_the_start or at_the_end


def _may_lengthen_the_burst(change: Keys) -> bool:
    """Whether an added signal lies just before the burst or just after it. A strong one counts as a part of it."""
    from_ms = change.get("from_ms", 0)
    to_ms = change.get("to_ms", inf)
    at_the_start = -_TRIM_MS < from_ms < 0
    at_the_end = any(length_ms <= from_ms and to_ms < length_ms + _TRIM_MS for length_ms in _LENGTHS_MS)
    return at_the_start or at_the_end


def made_larger(change: Keys) -> Keys | None:
    """Returns the change made three times as large. None unless more of it is surely no better."""
    what = change.get("what")
    if what in _ADDED:
        amount_dbc = round(change["amount"] + 10, 1)
        if amount_dbc > 0 or (amount_dbc > _PART_OF_THE_BURST_DBC and _may_lengthen_the_burst(change)):
            return None
        return change | {"amount": amount_dbc}
    if what not in _LARGEST_GROWN or _may_trim_the_burst(change):
        return None
    amount = float(f"{3 * change['amount']:.3g}")
    most = _LARGEST_GROWN[what]
    if amount > 0 or change.get("form") in ("sine", "random"):
        most = min(most, _MOST_UPWARDS.get(what, most))
    may_reach_another_channel = what == "frequency" and change.get("from_ms", 0) < 120
    may_reach_the_dead_time = what == "schedule" and amount < 0
    if abs(amount) > most or may_reach_another_channel or may_reach_the_dead_time:
        return None
    return change | {"amount": amount}
