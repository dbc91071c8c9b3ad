"""Draws a run: a procedure, a beacon, a rack, what is changed in the beacon, and what troubles the rack."""

import random
from functools import cache

from benchmarks.search import beacons, durations, observe
from benchmarks.search.beacons import ORDINARY, SECOND, TRACKING
from benchmarks.search.burst_level import first_burst, length_ms
from benchmarks.search.changes import draw_field_change, draw_signal_change
from benchmarks.search.command import Keys
from benchmarks.search.rehearsal import PLACE, Trouble
from benchmarks.search.run_level import RunCase
from benchmarks.search.trial import between, spread_over_decades, weighted

_ALL = (ORDINARY, TRACKING, SECOND)
_FIRST = (ORDINARY, TRACKING)
# For each procedure: its families, its weight among the draws, and about how long it keeps the beacon on at a time.
PROCEDURES = {
    "constant-temperature": (_ALL, 5, 1000),
    "thermal-shock": (_ALL, 3, 1200),
    "lifetime": (_ALL, 3, 1200),
    "gradient": (_ALL, 1, 2500),
    "navigation": (_FIRST, 3, 600),
    "coding": (_FIRST, 1, 60),
    "return-link": ((ORDINARY,), 1, 200),
    "activation": ((TRACKING, SECOND), 1, 100),
    "antenna": (_FIRST, 1, 2000),
    "battery-current": (_ALL, 0.5, 1800),
    "battery-discharge": (_ALL, 0.5, 500),
}
RACKS = ("analyzer", "counter", "sdr")
# The weight of each family on each rack. A receiver takes ten times as long to rehearse, so it gets one draw of each
# deal. No counter can measure the second generation.
_WEIGHTS: dict[str, dict[str, float]] = {
    ORDINARY: {"analyzer": 8, "counter": 3},
    TRACKING: {"analyzer": 3.5, "counter": 1.5},
    SECOND: {"analyzer": 2},
}
_IN_THE_CHAMBER = ("constant-temperature", "thermal-shock", "lifetime", "gradient")
_BATTERY = {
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


def corners() -> list[tuple[str, str, str]]:
    """Every procedure, family and rack that the bench can put together."""
    return [
        (procedure, family, rack)
        for procedure, (families, _, _) in PROCEDURES.items()
        for family in families
        for rack in RACKS
        if (family, rack) != (SECOND, "counter")
    ]


@cache
def _deck(seed: int) -> list[tuple[str, str, str]]:
    """The corners are dealt like cards, so that a search as long as the deck leaves none empty."""
    deck = []
    for procedure, family, rack in corners():
        copies = PROCEDURES[procedure][1] * _WEIGHTS[family].get(rack, 0)
        deck += [(procedure, family, rack)] * max(1, round(copies))
    random.Random(seed).shuffle(deck)
    return deck


def _draw_design(rng: random.Random, procedure: str, family: str) -> Keys:
    ids = {
        "return-link": (beacons.RETURN_LINK_ID,),
        "navigation": (beacons.STANDARD_ID, beacons.RETURN_LINK_ID, beacons.NATIONAL_ID, beacons.USER_LOCATION_ID),
        "antenna": (beacons.STANDARD_ID, beacons.RETURN_LINK_ID, beacons.SHORT_ID),
    }
    design = beacons.draw_design(rng, family, ids.get(procedure, ()))
    design |= {"lifetime_h": durations.LIFETIME_H, "homer": rng.random() < 0.5, "battery": _BATTERY}
    if design.get("elt_dt") == "combined":  # its first window of stability opens only after 15 min
        design["lifetime_h"] = 0.6
    if procedure == "lifetime":
        design["battery"] = _BATTERY | {"discharged_h": 1}
    if procedure == "antenna":
        design["antenna_configurations"] = [rng.choice((3, 4, 4))]
    elif procedure not in ("navigation", "coding"):
        design["position"] = list(PLACE)
    if design["kind"] == "elt-dt":
        design["triggers"] = rng.choice((["manual"], ["manual"], ["manual", "sensor"], ["manual", "avionics"]))
    elif design["hex_id"] != beacons.SHORT_ID:
        design["gnss_self_test"] = rng.random() < 0.3
    return design


def _draw_options(rng: random.Random, procedure: str, design: Keys, rack: str) -> Keys:
    options: Keys = {}
    if procedure == "constant-temperature":
        options["temperatures"] = rng.choice(("ambient", "tmin", "tmax"))
        options["spurious"] = "skip" if rack == "counter" else "iq"
        options["vswr"] = rng.random() < 0.7
        options["self_test"] = rng.random() < 0.6
    elif procedure == "thermal-shock":
        options["direction"] = rng.choice(("down", "up"))
    elif procedure == "lifetime":
        options["margin_h"] = 0
    elif procedure == "gradient":
        options["half"] = rng.choice(("up", "down") if rack == "sdr" else ("up", "down", "both"))
    if procedure in ("thermal-shock", "gradient") and design.get("elt_dt") == "combined":
        options["role"] = rng.choice(("elt-dt", "elt"))
    return options


def _draw_instruments(rng: random.Random, procedure: str, rack: str) -> Keys:
    use: Keys = {
        "power_meter": rng.choice(("keysight-n1911a", "keysight-n1911a", "rs-nrp")),
        "chamber": rng.choice(("watlow-f4t", "weiss-simserv", "espec", "thermotron")),
        "counter": rng.choice(("keysight-53230a", "pendulum-cnt90")),
    }
    if procedure in ("navigation", "coding", "return-link"):
        use["gnss"] = rng.choice(("nmea", "rs-smbv100b", "safran-gsg"))
    if rack == "counter":
        return use | {"analyzer": "none", "spectrum": rng.choice(("keysight-x-series", "rs-fsv", "agilent-esa"))}
    if rack == "sdr":
        return use | {"analyzer": "rtl-tcp", "counter": "none"}
    use["analyzer"] = rng.choice(("keysight-x-series", "rs-fsv"))
    for role in ("counter", "power_meter", "spectrum"):  # an analyzer can do without each
        if rng.random() < 0.2:
            use[role] = "none"
    return use


def _draw_manners(rng: random.Random, procedure: str, rack: str, settling_s: float, end_s: float) -> Keys:
    """What a sound rack and its surroundings do. Each is there in some of the draws."""
    manners: Keys = {}
    own: Keys = {}
    if rng.random() < 0.3:
        manners["control_delay_s"] = between(rng, 0.3, 1.6, 1)
    if rng.random() < 0.6 and procedure in ("navigation", "coding", "return-link"):
        manners["receiver_error_m"] = between(rng, 1, 10, 0)
    has_probe = procedure in _IN_THE_CHAMBER
    if procedure == "gradient":  # with a probe's manners its ramps keep their full length, and take long to rehearse
        has_probe = rack != "sdr" and rng.random() < 0.3
    if rng.random() < 0.4 and has_probe:  # up to 10 min, where the shock has its 15 min
        own["probe_lag_s"] = round(between(rng, 0.05, 0.67) * settling_s)
    if rng.random() < 0.25 and has_probe:
        own |= {"wild_pct": spread_over_decades(rng, 0.2, 3), "wild_c": rng.choice((-1, 1)) * between(rng, 3.5, 8, 1)}
    if rng.random() < 0.7 and rack == "sdr":
        own["crystal_ppm"] = between(rng, -60, 60, 0)
    if rng.random() < 0.1:
        offset_hz = rng.choice((-1, 1)) * rng.choice((9000, 12_000, 18_000))
        manners["neighbour"] = {
            "power_dbm": between(rng, 5, 31, 0),
            "offset_hz": offset_hz,
            "after_s": round(end_s * between(rng, 0.85, 1) if end_s > 5000 else between(rng, 100, end_s)),
            "bursts": rng.choice((1, 1, 3)),
        }
    if rng.random() < 0.5 and procedure == "antenna":
        manners["interference"] = {
            "level_dbm": between(rng, -25, 5, 0),
            "every_s": between(rng, 5, 45, 0),
            "length_ms": spread_over_decades(rng, 0.1, 20),
        }
    return manners | {"rack": own}


def _draw_troubles(rng: random.Random, procedure: str, use: Keys, on_s: float, end_s: float) -> list[Trouble]:
    """`on_s` is about when the beacon is switched on."""
    troubles = []
    listener = "spectrum" if use["analyzer"] == "none" else "analyzer"
    others = [role for role in ("counter", "power_meter", "chamber", "thermometer") if use.get(role) != "none"]
    for _ in range(rng.choices((0, 1, 2), weights=(75, 20, 5))[0]):
        kind = rng.choice(("drop", "drop", "garbage", "reboot", "late", "truncate"))
        lasts_s = rng.choice((0, 5, 20, 70)) if kind in ("drop", "reboot") else 0
        at_s = round(rng.uniform(on_s + 60, end_s))
        troubles.append(Trouble(kind, rng.choice((listener, rng.choice(others))), at_s, lasts_s))
    if procedure in _IN_THE_CHAMBER and rng.random() < 0.12:
        kind = rng.choice(("defrost", "stall", "outside"))
        lasts_s = 240 if kind == "defrost" else round(rng.uniform(300, 2400))
        at_s = round(max(100, rng.choice((on_s - 60, rng.uniform(on_s, end_s)))))
        troubles.append(Trouble(kind, "chamber", at_s, lasts_s))
    return troubles


def _states_of(procedure: str, design: Keys, options: Keys) -> list[str]:
    """The states that the procedure takes the beacon through. One that is named twice is drawn twice as often."""
    states = ["distress"] * 10 + (["armed"] * 2 if design["kind"] == "elt-dt" else ["off"])
    if options.get("vswr"):
        states += ["mismatch"] * 14
    if options.get("self_test") or procedure in ("coding", "battery-current"):
        states += ["self-test"] * 4
    if design["kind"] == "elt-dt" or procedure == "activation":
        states += ["cancellation"] * 3
    if design.get("elt_dt", "stand-alone") != "stand-alone" and (procedure in ("lifetime", "activation")):
        states += ["crash"] * 5
    return states


def _draw_change(
    rng: random.Random, procedure: str, design: Keys, simulation: Keys, state: str, on_for_s: float
) -> Keys:
    """Draws what changes and how much, and then on which bursts of that state."""
    if state in ("off", "armed"):
        return {"only": state, "what": "count", "amount": 1, "spacing_s": spread_over_decades(rng, 40, 3000)}
    healthy = first_burst(design | {"simulation": simulation})
    generation = 2 if design["hex_id"] == beacons.SECOND_ID else 1
    weights = {"signal": 12, "schedule": 1, "count": 1, "field": 2, "position": 1}
    if procedure in ("navigation", "coding"):
        weights["position"] = 24
    if procedure == "antenna":
        weights["count"] = 10
    what = weighted(rng, weights)
    if what == "signal":
        change = draw_signal_change(rng, generation, length_ms(healthy), round(design["frequency_mhz"] * 1e6))
    elif what == "schedule":
        change = {"what": what, "amount": rng.choice((-1, 1)) * spread_over_decades(rng, 0.01, 40)}
    elif what == "count":
        change = rng.choice(({"amount": -1}, {"amount": 1, "spacing_s": between(rng, 1.5, 15, 1)})) | {"what": what}
    elif what == "field":
        change = draw_field_change(rng, len(observe.message_of(healthy).bits))
    else:
        change = {"what": what, "amount": rng.choice((-1, 1)) * spread_over_decades(rng, 10, 1e6)}
    change["only"] = state
    if state != "self-test" and rng.random() < 0.7:
        change["after_s"] = round(rng.uniform(0, {"cancellation": 90, "mismatch": 400}.get(state, on_for_s)))
    return change | rng.choice(({}, {}, {"bursts": 1}, {"bursts": rng.randint(2, 5)}, {"every": rng.randint(2, 6)}))


def draw(rng: random.Random, seed: int, index: int) -> RunCase:
    procedure, family, rack = _deck(seed)[index % len(_deck(seed))]
    design = _draw_design(rng, procedure, family)
    options = _draw_options(rng, procedure, design, rack)
    use = _draw_instruments(rng, procedure, rack)
    # A soak and a shock keep their real length where that is cheap, since it is there that a probe's manners tell.
    soak_s = 120 if rack == "sdr" else 7200
    warm_up_s = 900 if procedure == "thermal-shock" and rack != "sdr" else 100
    on_s = soak_s + 90 if procedure in _IN_THE_CHAMBER else 60
    on_for_s = PROCEDURES[procedure][2] + warm_up_s * (family == ORDINARY)
    simulation = beacons.draw_transmitter(rng, family, design) | {"position_hold_min": durations.POSITION_HOLD_MIN}
    if family == SECOND and design["kind"] != "elt-dt":
        simulation["phase_bursts"] = [6, 6 + durations.MIDDLE_BURSTS]
    states = _states_of(procedure, design, options)
    count = rng.choices((0, 1, 2), weights=(3, 6, 1))[0]
    changes = [_draw_change(rng, procedure, design, simulation, rng.choice(states), on_for_s) for _ in range(count)]
    if procedure == "antenna" and rng.random() < 0.3:
        simulation["eirp_offset_db"] = between(rng, -10, 6, 1)
    if rng.random() < 0.03 and family == ORDINARY:  # its periods are spread over less than the whole range
        reach_s = rng.uniform(0, 2.4)
        simulation["periods_s"] = [between(rng, 50 - reach_s, 50 + reach_s) for _ in range(7)]
    if rng.random() < 0.05:
        simulation["first_burst_s"] = spread_over_decades(rng, 2, 70)
    if rng.random() < 0.08 and family != SECOND:
        simulation[rng.choice(("slope_per_min", "residual", "short_term"))] = spread_over_decades(rng, 2e-10, 1e-8)
    settling_s = warm_up_s if family == ORDINARY or "role" in options else 900
    simulation |= _draw_manners(
        rng, procedure, rack, 900 if procedure != "thermal-shock" else settling_s, on_s + on_for_s
    )
    troubles = _draw_troubles(rng, procedure, use, on_s, on_s + on_for_s)
    grows = rack != "sdr" and rng.random() < 0.25
    return RunCase(
        procedure,
        family,
        rack,
        options,
        use,
        design,
        simulation | {"changes": changes},
        troubles,
        soak_s,
        warm_up_s,
        grows,
    )
