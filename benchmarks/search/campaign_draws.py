"""Draws a campaign: a claim, and a series of steps whose beacon files differ a little."""

import random
from dataclasses import replace

from benchmarks.search import beacons, durations
from benchmarks.search.beacons import ORDINARY, SECOND, TRACKING
from benchmarks.search.campaign_level import LAWS, CampaignCase
from benchmarks.search.campaign_steps import LAX_LIMITS, Step
from benchmarks.search.command import Keys
from benchmarks.search.tables import Measured
from benchmarks.search.trial import between, weighted
from benchmarks.search.twists import TWISTS

# The tables that each family has, and how often each is drawn.
_TABLES = {
    ORDINARY: {
        "antenna": 4,
        "satellite": 4,
        "ageing": 3,
        "lifetime": 3,
        "thermal-shock": 2,
        "currents": 1,
        "coding": 2,
    },
    TRACKING: {"antenna": 2, "ageing": 1, "currents": 1},
    SECOND: {"antenna": 1, "ageing": 1, "currents": 1},
}
_RUNS = {
    ORDINARY: ("constant-temperature", "thermal-shock", "lifetime", "coding", "navigation", "return-link", "antenna"),
    TRACKING: ("thermal-shock", "coding"),
    SECOND: ("thermal-shock",),
}
_OPTIONS: dict[str, Keys] = {
    "constant-temperature": {"temperatures": "ambient", "vswr": False, "self_test": False, "spurious": "skip"},
    "lifetime": {"margin_h": 0},
    "antenna": {"configuration": 4},
}
_OPTIONAL = ("antenna", "antenna_configurations", "satellite_configurations", "protocols", "gnss_self_test", "declared")
_AMENDMENTS: Keys = {"serial": "7", "lifetime_h": 0.6, "modification_state": "3", "homer": False}
_AMENDMENTS_OF_ONE_RUN: Keys = {"battery.replacement_years": 10, "antenna.polarisation": "rhcp"}
_MOSTLY_MEASURED = (1, 9, 10, 12, 14, 15, 16, 17)  # the items that these steps give
_CHANCE_OF_A_RUN = 0.07  # for each step; a run takes ten times as long as an import


def all_corners() -> list[str]:
    """What a full search should have tried."""
    return [
        *(f"family: {family}" for family in beacons.FAMILIES),
        *(f"run {procedure}" for procedure in _RUNS[ORDINARY]),
        *(f"import {kind}" for kind in _TABLES[ORDINARY]),
        "declare",
        *(f"amend {key}" for key in (*_AMENDMENTS, "hex_id")),
        *(f"law: {law}" for law in LAWS),
    ]


def _draw_claim(rng: random.Random, family: str) -> Keys:
    claim = beacons.draw_design(rng, family, (beacons.STANDARD_ID, beacons.RETURN_LINK_ID))
    claim |= {
        "lifetime_h": rng.choice((durations.LIFETIME_H, 0.5)),
        "modification_state": "1",
        "homer": True,
        "antenna": {"polarisation": "linear"},
        "antenna_configurations": rng.choice(([3], [4], [3, 4])),
        "battery": beacons.BATTERY | {"discharged_h": 1},
        "declared": {"self_test_protection": rng.random() < 0.85, "continuous_transmission": True},
    }
    if rng.random() < 0.4:
        claim["antenna"] |= {"integral": False, "vswr": rng.choice((1.2, 2.4))}
    if family == ORDINARY:
        claim["satellite_configurations"] = rng.choice(([7], [7, 8]))
        claim["gnss_self_test"] = rng.random() < 0.5
        if rng.random() < 0.4:
            claim["protocols"] = ["standard-test", "rls-test"]
    return claim


def _of_another_design(rng: random.Random, step: Step, claim: Keys) -> Step:
    """The file is one that the laboratory has for another beacon, of the same generation."""
    ways: list[Keys] = [
        {"manufacturer": "Rival"},
        {"manufacturer": "Rival", "declared": {"self_test_protection": True}},
        {"model": "Another model"},
        {"temperature_class": (claim["temperature_class"] + 1) % 3},
        {"kind": rng.choice([kind for kind in ("epirb", "plb", "elt") if kind != claim["kind"]])},
    ]
    if beacons.generation_of(claim) == 1:
        ways[-1]["hex_id"] = beacons.STANDARD_ID
    changed = rng.choice(ways + ways[-1:])
    if "kind" not in changed:
        return replace(step, changed=changed)
    return replace(step, changed=changed, left_out=["elt_dt", "operator_designator", "rotating_field"])


def _with_another_file(rng: random.Random, step: Step, claim: Keys, family: str) -> Step:
    """Laboratories keep a file for each unit, and the files are seldom alike."""
    if rng.random() < 0.15:
        return _of_another_design(rng, step, claim)
    ways: list[Keys] = [
        {"serial": "2"},
        {"serial": "3"},
        {"modification_state": "0"},
        {"modification_state": rng.choice(("0", "2"))},
        {"lifetime_h": durations.LIFETIME_H},
        {"homer": False},
        {"declared": {"self_test_protection": rng.random() < 0.7}},
        {"edition": LAX_LIMITS},
    ]
    if family == ORDINARY:
        ways += [{"hex_id": beacons.SHORT_ID}, {"hex_id": beacons.STANDARD_ID}]
    changed: Keys = {}
    for way in rng.sample(ways, rng.choice((0, 1, 1, 2))):
        changed |= {key: value for key, value in way.items() if claim.get(key) != value}
    left_out = []
    if rng.random() < 0.6:
        left_out = [key for key in _OPTIONAL if key in claim and key not in changed and rng.random() < 0.25]
    return replace(step, changed=changed, left_out=left_out)


def _draw_run(rng: random.Random, procedure: str) -> Step:
    simulation: Keys = {"frequency_offset_hz": 200}
    if rng.random() < 0.3:
        simulation["power_dbm"] = between(rng, 28, 34.5)
    return Step("run", procedure, options=_OPTIONS.get(procedure, {}), simulation=simulation)


def _draw_import(rng: random.Random, kind: str) -> Step:
    measured = Measured(kind, rng.randrange(10**6), fault=rng.choice((0, between(rng, 0, 1), between(rng, 0.5, 1))))
    twist = rng.choice([law for law, twist in TWISTS.items() if kind in twist.kinds])
    return Step("import", kind, measured=measured, twist=twist)


def _draw_amendment(rng: random.Random) -> Step:
    if rng.random() < 0.4:
        key = rng.choice(list(_AMENDMENTS_OF_ONE_RUN))
        return Step("amend", key, options={"value": _AMENDMENTS_OF_ONE_RUN[key], "run": between(rng, 0, 0.99)})
    key = rng.choice(list(_AMENDMENTS))
    return Step("amend", key, options={"value": _AMENDMENTS[key]})


def _draw_step(rng: random.Random, family: str, claim: Keys, earlier: list[Step]) -> Step:
    """A third of the steps repeat an earlier test, since that is where evidence replaces other evidence."""
    tested = [step.subject for step in earlier if step.action in ("run", "import")]
    if tested and rng.random() < 0.33:
        subject = rng.choice(tested)
        if subject in _TABLES[family]:
            return _draw_import(rng, subject)
        return _draw_run(rng, subject)
    if rng.random() < _CHANCE_OF_A_RUN:
        runs = [name for name in _RUNS[family] if name != "return-link" or claim["hex_id"] == beacons.RETURN_LINK_ID]
        return _draw_run(rng, rng.choice(runs))
    if earlier and rng.random() < 0.12:
        return Step("declare")
    if earlier and rng.random() < 0.2:
        return _draw_amendment(rng)
    return _draw_import(rng, weighted(rng, _TABLES[family]))


def draw(rng: random.Random) -> CampaignCase:
    family = rng.choices(beacons.FAMILIES, weights=(8, 1, 1))[0]
    claim = _draw_claim(rng, family)
    steps: list[Step] = []
    for _ in range(rng.randint(2, 5)):
        step = _draw_step(rng, family, claim, steps)
        if steps and step.action != "amend" and rng.random() < 0.55:
            step = _with_another_file(rng, step, claim, family)
        steps.append(step)
    # A mistyped ID is found last. That matters most where the bench has heard the messages itself.
    has_runs = any(step.action == "run" for step in steps)
    if family == ORDINARY and rng.random() < 0.05 + 0.45 * has_runs:
        steps.append(Step("amend", "hex_id", options={"value": beacons.OTHER_STANDARD_ID}))
    deleted = rng.choice((None, None, between(rng, 0, 0.99)))
    items = []
    if rng.random() < 0.4:
        items = sorted(rng.sample(_MOSTLY_MEASURED, rng.randint(1, 4)))
    return CampaignCase(family, claim, steps, deleted, items)
