"""Draws a run: a beacon for the corner that is dealt, the procedure's options, and what is changed in the beacon."""

import random

from benchmarks.search import beacons, disk, durations, observe, rack_draws
from benchmarks.search.beacons import ORDINARY, SECOND
from benchmarks.search.burst_level import first_burst, length_ms
from benchmarks.search.changes import draw_field_change, draw_signal_change
from benchmarks.search.command import Keys
from benchmarks.search.corners import Corner
from benchmarks.search.rehearsal import PLACE
from benchmarks.search.run_level import RunCase
from benchmarks.search.shrink import without
from benchmarks.search.trial import between, either_sign, spread_over_decades, weighted

# The IDs that an ordinary beacon needs for some procedures.
_IDS = {
    "return-link": (beacons.RETURN_LINK_ID,),
    "navigation": (beacons.STANDARD_ID, beacons.RETURN_LINK_ID, beacons.NATIONAL_ID, beacons.USER_LOCATION_ID),
    "antenna": (beacons.STANDARD_ID, beacons.RETURN_LINK_ID, beacons.SHORT_ID),
}
_LASTS_S = {"cancellation": 90, "mismatch": 400}  # how far into these states a change may begin


def _draw_design(rng: random.Random, corner: Corner) -> Keys:
    design = beacons.draw_design(rng, corner.family, _IDS.get(corner.procedure, ()))
    design |= {"lifetime_h": durations.LIFETIME_H, "homer": rng.random() < 0.5, "battery": beacons.BATTERY}
    if design.get("elt_dt") == "combined":  # its first window of stability opens only after 15 min
        design["lifetime_h"] = 0.6
    if corner.procedure == "lifetime":
        design["battery"] = beacons.BATTERY | {"discharged_h": 1}
    if corner.procedure == "antenna":
        design["antenna_configurations"] = [rng.choice((3, 4, 4))]
    elif corner.procedure not in ("navigation", "coding"):
        design["position"] = list(PLACE)
    if design["kind"] == "elt-dt":
        design["triggers"] = rng.choice((["manual"], ["manual"], ["manual", "sensor"], ["manual", "avionics"]))
    elif design["hex_id"] != beacons.SHORT_ID:
        design["gnss_self_test"] = rng.random() < 0.3
    return design


def _draw_options(rng: random.Random, corner: Corner, design: Keys) -> Keys:
    options: Keys = {}
    if corner.procedure == "constant-temperature":
        options["temperatures"] = rng.choice(("ambient", "tmin", "tmax"))
        options["vswr"] = rng.random() < 0.8
        options["self_test"] = rng.random() < 0.6
        if corner.rack == "counter":
            options["spurious"] = "skip"
    elif corner.procedure == "thermal-shock":
        options["direction"] = rng.choice(("down", "up"))
    elif corner.procedure == "lifetime":
        options["margin_h"] = 0
    elif corner.procedure == "gradient":
        options["half"] = rng.choice(("up", "down"))
        if corner.rack != "sdr" and rng.random() < 0.3:
            options["half"] = "both"
    if corner.procedure in ("thermal-shock", "gradient") and design.get("elt_dt") == "combined":
        options["role"] = rng.choice(("elt-dt", "elt"))
    return options


def _draw_state(rng: random.Random, corner: Corner, design: Keys, options: Keys) -> str:
    """Draws one of the states that the procedure takes the beacon through."""
    weights = {"distress": 10, "off": 1}
    if design["kind"] == "elt-dt":
        weights = {"distress": 10, "armed": 2, "cancellation": 3}
    if corner.procedure == "activation":
        weights["cancellation"] = 5
    if options.get("vswr"):
        weights["mismatch"] = 20
    if options.get("self_test") or corner.procedure in ("coding", "battery-current"):
        weights["self-test"] = 4
    if design.get("elt_dt", "stand-alone") != "stand-alone" and corner.procedure in ("lifetime", "activation"):
        weights["crash"] = 5
    if options.get("role") == "elt":  # the crash comes at switch-on
        weights["crash"] = weights.pop("distress")
    return weighted(rng, weights)


def _draw_what_changes(rng: random.Random, corner: Corner, beacon: Keys) -> Keys:
    healthy = first_burst(beacon)
    weights = {"signal": 12, "schedule": 1, "count": 1, "field": 2, "position": 1}
    if corner.procedure in ("navigation", "coding"):
        weights["position"] = 24
    if corner.procedure == "antenna":
        weights["count"] = 10
    what = weighted(rng, weights)
    if what == "signal":
        # A run takes a hundred times as long as a burst, so fewer of its draws are spent on harmless sizes.
        return draw_signal_change(rng, beacon, length_ms(healthy), large_share=0.65)
    if what == "field":
        return draw_field_change(rng, len(observe.message_of(healthy).bits))
    if what == "schedule":
        return {"what": what, "amount": either_sign(rng, spread_over_decades(rng, 0.01, 40))}
    if what == "position":
        return {"what": what, "amount": either_sign(rng, spread_over_decades(rng, 10, 1e6))}
    if rng.random() < 0.5:
        return {"what": what, "amount": -1}
    return {"what": what, "amount": 1, "spacing_s": between(rng, 1.5, 15, 1)}


def _draw_change(rng: random.Random, corner: Corner, beacon: Keys, options: Keys) -> Keys:
    """Draws a state, what changes in it and how much, and then on which of its bursts."""
    state = _draw_state(rng, corner, beacon, options)
    if state in ("off", "armed"):
        return {"only": state, "what": "count", "amount": 1, "spacing_s": spread_over_decades(rng, 40, 3000)}
    change = _draw_what_changes(rng, corner, beacon) | {"only": state}
    if state == "self-test" and change.get("what") == "schedule":  # a self-test has no period
        change["only"] = "distress"
    if state != "self-test" and rng.random() < 0.7:
        change["after_s"] = round(rng.uniform(0, _LASTS_S.get(state, corner.on_for_s)))
    return change | rng.choice(({}, {}, {"bursts": 1}, {"bursts": rng.randint(2, 5)}, {"every": rng.randint(2, 6)}))


def _draw_habits(rng: random.Random, corner: Corner) -> Keys:
    """Returns keys of [simulation] for what shows only over many bursts. Each may be within its limit, or not."""
    keys: Keys = {}
    if corner.procedure == "antenna" and rng.random() < 0.3:
        keys["eirp_offset_db"] = between(rng, -10, 6, 1)
    if corner.family == ORDINARY and rng.random() < 0.03:
        reach_s = rng.uniform(0, 2.4)
        keys["periods_s"] = [between(rng, 50 - reach_s, 50 + reach_s) for _ in range(7)]
    if rng.random() < 0.05:
        keys["frequency_offset_hz"] = either_sign(rng, between(rng, 900, 1500, 0))
    if corner.in_the_chamber and rng.random() < 0.1:
        keys["ppb_per_c"] = either_sign(rng, spread_over_decades(rng, 0.05, 10))
    if rng.random() < 0.04:
        keys["first_burst_s"] = spread_over_decades(rng, 2, 70)
    if corner.family != SECOND and rng.random() < 0.08:
        keys[rng.choice(("slope_per_min", "residual", "short_term"))] = spread_over_decades(rng, 2e-10, 1e-8)
    return keys


def _draw_short_self_test(rng: random.Random, beacon: Keys) -> Keys:
    """Returns a change with which a self-test ends after bit 112: by the count of its bits, or by a timer."""
    if rng.random() < 0.4:
        return {"only": "self-test", "self_test_cut": True}
    shape = first_burst(beacon).burst.shape
    end_ms = 1e3 * (shape.modulation_s + 112 / shape.bit_rate_bps) + rng.uniform(0.1, 3)
    return {"only": "self-test", "what": "gain", "amount": -100, "from_ms": round(end_ms, 1)}


def draw(rng: random.Random, corner: Corner) -> RunCase:
    design = _draw_design(rng, corner)
    options = _draw_options(rng, corner, design)
    use = rack_draws.draw_instruments(rng, corner)
    simulation = beacons.draw_transmitter(rng, corner.family, design) | durations.simulation_to_suit(design)
    healthy = design | {"simulation": simulation}
    count = rng.choices((0, 1, 2), weights=(3, 6, 1.5))[0]
    changes = [_draw_change(rng, corner, healthy, options) for _ in range(count)]
    has_self_tests = options.get("self_test") or corner.procedure in ("coding", "navigation")
    if corner.family == ORDINARY and has_self_tests and not design.get("gnss_self_test") and rng.random() < 0.25:
        changes.insert(0, _draw_short_self_test(rng, healthy))
    if corner.procedure == "lifetime" and rng.random() < 0.1:  # its power and its stability then follow its battery
        simulation = without(simulation, ["power_dbm"]) | {"battery_life_h": between(rng, 0.2, 0.7)}
    simulation = simulation | _draw_habits(rng, corner) | rack_draws.draw_manners(rng, corner) | {"changes": changes}
    troubles = rack_draws.draw_troubles(rng, corner, use, near_a_limit=abs(simulation["frequency_offset_hz"]) >= 900)
    grows = corner.rack != "sdr" and rng.random() < 0.25
    disk_trouble = None
    if rng.random() < 0.08:
        disk_trouble = disk.draw(rng)
    return RunCase(corner, options, use, design, simulation, troubles, grows, disk_trouble)
