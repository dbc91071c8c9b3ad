"""A campaign makes one claim: of one design, with what its latest beacon file declares."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bench.inputs.beacon import Beacon
from bench.record import folder
from bench.record.stored_run import RunRecord
from bench.standards.families import family_for

DESIGN = ("model", "temperature_class", "frequency_mhz")  # units and codings may differ within a campaign
CLAIMED = (
    "lifetime_h",
    "elt_dt",
    "triggers",
    "homer",
    "gnss_self_test",
    "antenna_configurations",
    "satellite_configurations",
)
_SAME_TEST = {"currents": "battery-current"}  # an import, and the procedure that measures the same


def is_same_family(one: Beacon, other: Beacon) -> bool:
    """An EPIRB and a PLB are checked against the same limits, and an ELT(DT) is not."""
    return family_for(one).name == family_for(other).name


def design_of(beacon: Beacon) -> tuple[object, ...]:
    return tuple(getattr(beacon, key) for key in DESIGN)


@dataclass(frozen=True)
class Claim:
    speaker: RunRecord  # whose beacon file and limit set speak for the campaign
    runs: list[RunRecord]  # those that count
    left_out: dict[str, str]  # by a run's name, why it does not
    beacon: Beacon  # what is claimed

    def beacon_of(self, run: RunRecord) -> Beacon:
        """Returns the unit and the coding that were tested, with what is claimed now."""
        claimed = {key: getattr(self.beacon, key) for key in CLAIMED}
        claimed["protocols"] = self.beacon.protocols or run.beacon.protocols
        return run.beacon.model_copy(update=claimed)


def _test(run: RunRecord) -> str:
    return _SAME_TEST.get(run.procedure, run.procedure)


def state_design(campaign: Path, beacon: Beacon) -> None:
    """Writes the design into the folder. A run that is copied in later cannot then be taken for the campaign's own."""
    folder.post(campaign / folder.DESIGN, dict(zip(DESIGN, design_of(beacon), strict=True)))


def _design_of_campaign(runs: Sequence[RunRecord]) -> tuple[object, ...]:
    """Returns the design that the folder states. An older folder states none, and has that of most real runs."""
    stated = folder.peek(runs[0].folder.parent / folder.DESIGN)
    design = tuple(stated.get(key) for key in DESIGN)
    if any(design_of(run.beacon) == design for run in runs):
        return design
    real = [run for run in runs if not run.simulated]
    counts = Counter(design_of(run.beacon) for run in real or runs)
    most_common, _ = counts.most_common(1)[0]
    return most_common


def _differences(beacon: Beacon, claimed: Beacon) -> str:
    """Returns in words what the beacon has where it differs from the claimed one."""
    keys = [key for key in (*DESIGN, "kind") if getattr(beacon, key) != getattr(claimed, key)]
    return ", ".join(f"{key} {getattr(beacon, key)}" for key in keys)


def claim_of(runs: Sequence[RunRecord], beacon: Beacon | None = None) -> Claim:
    """Returns the campaign's claim. The latest real run of its design speaks for it, unless `beacon` is given."""
    design = _design_of_campaign(runs)
    of_the_design = [run for run in runs if design_of(run.beacon) == design]
    real = [run for run in of_the_design if not run.simulated]
    really_tested = {_test(run) for run in real}
    speaker = (real or of_the_design)[-1]
    counted = []
    left_out = {}
    for run in runs:
        if run not in of_the_design or not is_same_family(run.beacon, speaker.beacon):
            left_out[run.name] = f"it is of another beacon: {_differences(run.beacon, speaker.beacon)}"
        elif run.simulated and _test(run) in really_tested:
            left_out[run.name] = "it is a rehearsal, and the campaign has a real run of that test"
        else:
            counted.append(run)
    return Claim(speaker, counted, left_out, beacon or speaker.beacon)
