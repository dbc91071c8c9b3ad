"""Draws a campaign: a claim, and a series of steps whose beacon files differ a little."""

import random
from dataclasses import replace

from benchmarks.search import beacons, durations
from benchmarks.search.beacons import ORDINARY, SECOND, TRACKING
from benchmarks.search.campaign_level import CampaignCase, Step
from benchmarks.search.command import Keys
from benchmarks.search.tables import Measured
from benchmarks.search.trial import between
from benchmarks.search.twists import TWISTS

# The tables that each family has. One that is named twice is drawn twice as often.
_TABLES = {
    ORDINARY: (
        "antenna",
        "antenna",
        "satellite",
        "satellite",
        "ageing",
        "lifetime",
        "thermal-shock",
        "currents",
        "coding",
    ),
    TRACKING: ("antenna", "antenna", "ageing", "currents"),
    SECOND: ("antenna", "ageing", "currents"),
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
_AMENDMENTS = (
    "serial=7",
    "lifetime_h=0.6",
    f"hex_id={beacons.OTHER_STANDARD_ID}",
    "modification_state=3",
    "homer=false",
)
_CHANCE_OF_A_RUN = 0.1  # for each step; a run takes ten times as long as an import


def _draw_claim(rng: random.Random, family: str) -> Keys:
    claim = beacons.draw_design(rng, family, (beacons.STANDARD_ID, beacons.RETURN_LINK_ID))
    claim |= {
        "lifetime_h": rng.choice((durations.LIFETIME_H, 0.5)),
        "modification_state": "1",
        "antenna": {"polarisation": "linear"},
        "antenna_configurations": rng.choice(([3], [4], [3, 4])),
        "declared": {"self_test_protection": rng.random() < 0.85, "continuous_transmission": True},
    }
    if rng.random() < 0.4:
        claim["antenna"] |= {"integral": False, "vswr": rng.choice((1.2, 2.4))}
    if family == ORDINARY:
        claim["satellite_configurations"] = rng.choice(([7], [7], [7, 8]))
        claim["gnss_self_test"] = rng.random() < 0.5
        if rng.random() < 0.4:
            claim["protocols"] = ["standard-test", "rls-test"]
    return claim


def _with_another_file(rng: random.Random, step: Step, claim: Keys, family: str) -> Step:
    """Laboratories keep a file for each unit, and the files are seldom alike."""
    ways: list[Keys] = [
        {"serial": "2"},
        {"modification_state": rng.choice(("0", "2"))},
        {"lifetime_h": durations.LIFETIME_H},
        {"homer": False},
        {"declared": {"self_test_protection": rng.random() < 0.7}},
        {"manufacturer": "Another maker"},
    ]
    if family == ORDINARY:
        ways += [{"hex_id": rng.choice((beacons.SHORT_ID, beacons.STANDARD_ID))}] * 2
    if claim["kind"] != "elt-dt":
        ways.append({"kind": rng.choice([kind for kind in ("epirb", "plb", "elt") if kind != claim["kind"]])})
    changed: Keys = {}
    for way in rng.sample(ways, rng.choice((0, 1, 1, 2))):
        changed |= way
    left_out = [key for key in _OPTIONAL if key in claim and key not in changed and rng.random() < 0.2]
    return replace(step, changed=step.changed | changed, left_out=left_out)


def _draw_run(rng: random.Random, procedure: str, claim: Keys) -> Step:
    simulation: Keys = {"frequency_offset_hz": 200} | durations.simulation_to_suit(claim)
    if rng.random() < 0.35:
        simulation["power_dbm"] = between(rng, 28, 34.5)
    options = dict(_OPTIONS.get(procedure, {}))
    if procedure == "thermal-shock" and claim.get("elt_dt") == "combined":
        options["role"] = "elt-dt"
    return Step("run", procedure, changed={"simulation": simulation}, options=options)


def _draw_import(rng: random.Random, kind: str) -> Step:
    measured = Measured(kind, rng.randrange(10**6), fault=rng.choice((0, between(rng, 0, 1), between(rng, 0.5, 1))))
    twist = rng.choice([law for law, twist in TWISTS.items() if kind in twist.kinds])
    return Step("import", kind, measured=measured, twist=twist)


def _draw_step(rng: random.Random, family: str, claim: Keys, earlier: list[Step]) -> Step:
    """A third of the steps repeat an earlier test, since that is where evidence replaces other evidence."""
    tested = [step.subject for step in earlier if step.action in ("run", "import")]
    if tested and rng.random() < 0.33:
        subject = rng.choice(tested)
        if subject in _TABLES[family]:
            return _draw_import(rng, subject)
        return _draw_run(rng, subject, claim)
    if rng.random() < _CHANCE_OF_A_RUN:
        runs = [name for name in _RUNS[family] if name != "return-link" or claim["hex_id"] == beacons.RETURN_LINK_ID]
        return _draw_run(rng, rng.choice(runs), claim)
    if earlier and rng.random() < 0.12:
        return Step("declare")
    if earlier and rng.random() < 0.12:
        return Step("amend", rng.choice(_AMENDMENTS))
    return _draw_import(rng, rng.choice(_TABLES[family]))


def draw(rng: random.Random) -> CampaignCase:
    family = rng.choices(beacons.FAMILIES, weights=(8, 1, 1))[0]
    claim = _draw_claim(rng, family)
    steps: list[Step] = []
    for _ in range(rng.randint(2, 5)):
        step = _draw_step(rng, family, claim, steps)
        if steps and step.action != "amend" and rng.random() < 0.55:
            step = _with_another_file(rng, step, claim, family)
        steps.append(step)
    return CampaignCase(family, claim, steps, deleted=rng.choice((None, None, between(rng, 0, 0.99))))
