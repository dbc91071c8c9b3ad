"""Draws a healthy beacon of each family, with the blemishes that real ones have."""

import random

from benchmarks.search.command import Keys
from benchmarks.search.trial import between

ORDINARY = "ordinary"
TRACKING = "ELT(DT)"
SECOND = "second generation"
FAMILIES = (ORDINARY, TRACKING, SECOND)

# All but the last three are test-coded, and so may radiate on the range.
STANDARD_ID = "2DDC5D8002FFBFF"
RETURN_LINK_ID = "193BFCE031BFDFF"
SHORT_ID = "ADDD02000940401"
TRACKING_ID = "1C720000003FDFF"
SECOND_ID = "99349C3C3E790006C81EAAA"
NATIONAL_ID = "1936E08CBF81FE0"
USER_LOCATION_ID = "992F40018C00F9D"
OTHER_STANDARD_ID = "192FF380C6FFBFF"

# A pack that needs only ten minutes of pre-discharge.
BATTERY = {
    "capacity_ah": 1.4,
    "self_discharge_pct_per_year": 0.05,
    "shelf_life_years": 1,
    "replacement_years": 5,
    "self_tests_per_year": 1,
    "self_test_ma": 70,
    "self_test_s": 14,
    "standby_ma": 0.000003,
    "discharge_ma": 38,
}

_CHANNELS_MHZ = (406.025, 406.028, 406.031, 406.037, 406.040, 406.076)
_CHANCE_OF_A_BLEMISH = 0.4


def generation_of(design: Keys) -> int:
    if design["hex_id"] == SECOND_ID:
        return 2
    return 1


def channel_hz_of(design: Keys) -> int:
    return round(float(design["frequency_mhz"]) * 1e6)


def draw_design(rng: random.Random, family: str, ids: tuple[str, ...] = ()) -> Keys:
    """Returns the keys of a beacon file. `ids` are those that an ordinary beacon may have; by default any."""
    keys: Keys = {
        "manufacturer": "Maker",
        "model": "Model",
        "serial": "1",
        "kind": rng.choice(("epirb", "plb", "elt")),
        "temperature_class": rng.choice((0, 1, 2)),
        "frequency_mhz": rng.choice(_CHANNELS_MHZ),
        "lifetime_h": 24,
    }
    if family == ORDINARY:
        keys["hex_id"] = rng.choice(ids or (STANDARD_ID, RETURN_LINK_ID, SHORT_ID, NATIONAL_ID, USER_LOCATION_ID))
        if keys["hex_id"] == USER_LOCATION_ID:
            keys["long_message"] = True
    elif family == TRACKING:
        keys |= {"kind": "elt-dt", "hex_id": TRACKING_ID}
        if rng.random() < 0.3:
            keys["operator_designator"] = "ABC"
    else:
        # The simulator sends field 3 in every burst, where a healthy beacon sends it among its usual fields.
        keys |= {"hex_id": SECOND_ID, "frequency_mhz": 406.05, "rotating_field": rng.choice((0, 0, 0, 2))}
        if rng.random() < 0.2:
            keys |= {"kind": "elt-dt", "rotating_field": 1}
    if keys["kind"] == "elt-dt":
        keys["elt_dt"] = rng.choice(("stand-alone", "stand-alone", "crash-survivable", "combined"))
    return keys


def _first_generation(rng: random.Random, design: Keys) -> tuple[Keys, list[Keys]]:
    weakest_dbm = 36
    slowest_rise_ms = 4.5
    slowest_edge_us = 225
    rate_off_bps = 1.2
    if design["kind"] == "elt-dt":
        weakest_dbm = 37
        slowest_rise_ms = 1.7
        slowest_edge_us = 130
    if design["hex_id"] in (TRACKING_ID, RETURN_LINK_ID):
        rate_off_bps = 0.28
    edge_us = between(rng, 75, slowest_edge_us, 0)
    values = {
        "power_dbm": between(rng, weakest_dbm, 38.6),
        "power_rise_ms": between(rng, 0.2, slowest_rise_ms),
        "pre_burst_dbm": between(rng, -40, -14, 0),
        "preamble_ms": between(rng, 158.9, 161),
        "bit_rate_bps": between(rng, 400 - rate_off_bps, 400 + rate_off_bps),
        "phase_pos_rad": between(rng, 1.045, 1.155, 3),
        "phase_neg_rad": between(rng, -1.155, -1.045, 3),
        "mod_rise_us": edge_us,
        "mod_fall_us": edge_us + between(rng, -5, 5, 0),
        "symmetry": between(rng, 0, 0.035, 3),
        "spur_dbc": between(rng, -65, -48, 0),
    }
    blemishes = [
        {"settle_rad": between(rng, -1.1, 1.1), "settle_ms": between(rng, 1, 16, 1)},
        {"ring_pct": between(rng, 1, 8, 1), "ring_hz": between(rng, 5000, 10_000, -2)},
        {"wobble_rad": between(rng, 0.003, 0.02, 3), "wobble_hz": between(rng, 5, 120, 0)},
        {"droop_db": between(rng, 0.05, 0.7)},
        {"tail_ms": between(rng, 0.1, 3)},
        {"edge_dip_db": between(rng, 0.1, 1, 1)},
    ]
    return values, blemishes


def _second_generation(rng: random.Random) -> tuple[Keys, list[Keys]]:
    """Its limits on EVM, stability and length leave room only for smaller blemishes."""
    values = {
        "power_dbm": between(rng, 34, 39),
        "power_rise_ms": between(rng, 0.08, 0.35),
        "power_fall_ms": between(rng, 0.08, 0.35),
        "pre_burst_dbm": between(rng, -40, -14, 0),
        "pulse": rng.choice(("half-sine", "rrc")),
        "chip_rate_cps": between(rng, 38399.65, 38400.35),
        "chip_drift_cps2": between(rng, -0.2, 0.2),
        "iq_offset_chips": between(rng, 0.494, 0.506, 3),
        "iq_imbalance_pct": between(rng, 0, 11, 1),
        "evm_pct": between(rng, 0, 1.2, 1),
        "spur_dbc": between(rng, -70, -52, 0),
    }
    blemishes = [
        {"settle_rad": between(rng, -0.05, 0.05, 3), "settle_ms": between(rng, 1, 6, 1)},
        {"wobble_rad": between(rng, 0.002, 0.012, 3), "wobble_hz": between(rng, 5, 120, 0)},
        {"droop_db": between(rng, 0.02, 0.3)},
        {"tail_ms": between(rng, 0.1, 0.8)},
    ]
    return values, blemishes


def draw_transmitter(rng: random.Random, family: str, design: Keys) -> Keys:
    """Returns the keys of [simulation] for a transmitter that is meant to be healthy. The judge has the last word."""
    if family == SECOND:
        values, blemishes = _second_generation(rng)
    else:
        values, blemishes = _first_generation(rng, design)
    keys = {"seed": rng.randrange(10**6), "frequency_offset_hz": between(rng, -850, 850, 0), **values}
    for blemish in blemishes:
        if rng.random() < _CHANCE_OF_A_BLEMISH:
            keys |= blemish
    if "settle_rad" in keys:
        damping = random.Random(keys["seed"])
        keys["settle_cycles"] = damping.choice((0, between(damping, 0.2, 1.5, 1)))
    return keys
