"""Draws the rack of a run: its instruments, its manners, and its troubles."""

import random

from benchmarks.search.beacons import SECOND
from benchmarks.search.command import Keys
from benchmarks.search.corners import Corner
from benchmarks.search.rehearsal import Trouble
from benchmarks.search.trial import between, either_sign, spread_over_decades

_LONGEST_LAG_S = 600  # of a probe on the beacon's case
_REAL_WARM_UP_S = 900


def draw_instruments(rng: random.Random, corner: Corner) -> Keys:
    """Returns the drivers by role, as `t007 sim --use` takes them."""
    use: Keys = {
        "power_meter": rng.choice(("keysight-n1911a", "keysight-n1911a", "rs-nrp")),
        "chamber": rng.choice(("watlow-f4t", "weiss-simserv", "espec", "thermotron")),
        "counter": rng.choice(("keysight-53230a", "pendulum-cnt90")),
    }
    if corner.gives_positions:
        use["gnss"] = rng.choice(("nmea", "rs-smbv100b", "safran-gsg"))
    if corner.rack == "counter":
        return use | {"analyzer": "none", "spectrum": rng.choice(("keysight-x-series", "rs-fsv", "agilent-esa"))}
    if corner.rack == "sdr":
        return use | {"analyzer": "rtl-tcp", "counter": "none"}
    use["analyzer"] = rng.choice(("keysight-x-series", "rs-fsv"))
    for role in ("counter", "power_meter", "spectrum"):  # an analyzer can do without each
        if rng.random() < 0.2:
            use[role] = "none"
    return use


def _draw_probe(rng: random.Random, corner: Corner) -> Keys:
    keys: Keys = {}
    # With a probe's manners, a gradient's ramps keep their full length, and take long to rehearse.
    if corner.procedure == "gradient" and (corner.rack == "sdr" or rng.random() < 0.7):
        return keys
    if rng.random() < 0.4:
        keys["probe_lag_s"] = round(between(rng, 0.07, 1) * _LONGEST_LAG_S)
        if corner.procedure == "thermal-shock":  # where its warm-up is shortened, so is the lag
            keys["probe_lag_s"] = round(keys["probe_lag_s"] * corner.warm_up_s / _REAL_WARM_UP_S)
    if rng.random() < 0.25:
        keys["wild_pct"] = spread_over_decades(rng, 0.2, 3)
        keys["wild_c"] = either_sign(rng, between(rng, 3.5, 8, 1))
    return keys


def draw_manners(rng: random.Random, corner: Corner) -> Keys:
    """Returns keys of [simulation] for what a sound rack and its surroundings do. Each is in some of the draws."""
    manners: Keys = {"rack": {}}
    if corner.in_the_chamber:
        manners["rack"] = _draw_probe(rng, corner)
    if corner.rack == "sdr" and rng.random() < 0.7:
        manners["rack"]["crystal_ppm"] = between(rng, -60, 60, 0)
    if rng.random() < 0.3:
        manners["control_delay_s"] = between(rng, 0.3, 1.6, 1)
    if corner.gives_positions and rng.random() < 0.5:
        manners["receiver_error_m"] = between(rng, 1, 10, 0)
    if rng.random() < 0.1:
        manners["neighbour"] = {
            "power_dbm": between(rng, 10, 33, 0),
            "offset_hz": either_sign(rng, rng.choice((9000, 12_000, 18_000))),
            "after_s": round(corner.on_s + rng.uniform(30, corner.on_for_s)),
            "bursts": rng.choice((1, 1, 3)),
        }
    if corner.procedure == "antenna" and rng.random() < 0.5:
        manners["interference"] = {
            "level_dbm": between(rng, -25, 5, 0),
            "every_s": between(rng, 5, 45, 0),
            "length_ms": spread_over_decades(rng, 0.1, 20),
        }
    return manners


def _draw_link_trouble(rng: random.Random, corner: Corner, use: Keys) -> Trouble:
    """Half of them strike the instrument that hears the bursts."""
    listener = "analyzer"
    if corner.rack == "counter":
        listener = "spectrum"
    others = [role for role in ("counter", "power_meter", "chamber", "thermometer") if use.get(role) != "none"]
    kind = rng.choice(("drop", "drop", "garbage", "reboot", "late", "truncate"))
    if corner.rack == "analyzer" and rng.random() < 0.2:  # the analyzer itself reports these
        kind = rng.choice(("reference", "overload"))
        others = [listener]
    lasts_s = 0
    if kind in ("drop", "reboot", "reference", "overload"):
        lasts_s = rng.choice((0, 5, 20, 70))
    at_s = round(corner.on_s + rng.uniform(60, corner.on_for_s))
    return Trouble(kind, rng.choice((listener, rng.choice(others))), at_s, lasts_s)


def _draw_chamber_trouble(rng: random.Random, corner: Corner) -> Trouble:
    """It begins in the soak, or just before the beacon is switched on, or after that."""
    kind = rng.choice(("defrost", "stall", "outside"))
    at_s = round(corner.on_s + rng.choice((-rng.uniform(0, corner.soak_s), -100, rng.uniform(0, corner.on_for_s))))
    if kind == "defrost":
        return Trouble(kind, "chamber", at_s, lasts_s=240)
    return Trouble(kind, "chamber", at_s, lasts_s=round(rng.uniform(300, 2400)))


def draw_troubles(rng: random.Random, corner: Corner, use: Keys, near_a_limit: bool) -> list[Trouble]:
    """An analyzer that is off frequency matters most where the carrier is `near_a_limit`."""
    count = rng.choices((0, 1, 2), weights=(78, 18, 4))[0]
    troubles = [_draw_link_trouble(rng, corner, use) for _ in range(count)]
    if corner.in_the_chamber and rng.random() < 0.12:
        troubles.append(_draw_chamber_trouble(rng, corner))
    has_second_opinion = corner.rack == "analyzer" and use["counter"] != "none" and corner.family != SECOND
    if has_second_opinion and rng.random() < 0.01 + 0.6 * near_a_limit:
        troubles.append(Trouble("offset", "analyzer", 0, lasts_s=1e6))
    return troubles
