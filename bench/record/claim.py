"""A campaign makes one claim: of one design, with what its latest beacon file declares."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bench.inputs.beacon import Beacon
from bench.record import folder
from bench.record.stored_run import RunRecord
from bench.standards.requirements import family_for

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
    """An EPIRB and a PLB are held to the same limits, and an ELT(DT) is not."""
    return type(family_for(one)) is type(family_for(other))


def design_of(beacon: Beacon) -> tuple[object, ...]:
    return tuple(getattr(beacon, key) for key in DESIGN)


@dataclass(frozen=True)
class Claim:
    speaker: RunRecord  # whose beacon file and limit set speak for the campaign
    runs: list[RunRecord]  # those that count
    left_out: dict[str, str]  # by a run's name, why it does not
    beacon: Beacon  # what is claimed

    def beacon_of(self, run: RunRecord) -> Beacon:
        """The unit and the coding that were tested, with what is claimed now."""
        claimed = self.beacon
        protocols = claimed.protocols or run.beacon.protocols
        return run.beacon.model_copy(update={key: getattr(claimed, key) for key in CLAIMED} | {"protocols": protocols})


def _test(run: RunRecord) -> str:
    return _SAME_TEST.get(run.procedure, run.procedure)


def state_design(campaign: Path, beacon: Beacon) -> None:
    """A run that is copied in later cannot then be taken for the campaign's own."""
    folder.post(campaign / folder.DESIGN, dict(zip(DESIGN, design_of(beacon), strict=True)))


def claim_of(runs: Sequence[RunRecord], beacon: Beacon | None = None) -> Claim:
    """The design is the one that the folder states. An older folder states none, and has that of most real runs."""
    stated = folder.peek(runs[0].folder.parent / folder.DESIGN)
    design = tuple(stated.get(key) for key in DESIGN)
    if all(design_of(run.beacon) != design for run in runs):
        real = [run for run in runs if not run.simulated]
        ((design, _),) = Counter(design_of(run.beacon) for run in real or runs).most_common(1)
    own = [run for run in runs if design_of(run.beacon) == design]
    real = [run for run in own if not run.simulated]
    speaker, left_out = (real or own)[-1], {}
    own = [run for run in own if is_same_family(run.beacon, speaker.beacon)]
    for run in runs:
        if run not in own:
            differs = [key for key in (*DESIGN, "kind") if getattr(run.beacon, key) != getattr(speaker.beacon, key)]
            left_out[run.name] = "it is of another beacon: " + ", ".join(
                f"{k} {getattr(run.beacon, k)}" for k in differs
            )
        elif run.simulated and any(_test(other) == _test(run) for other in real):
            left_out[run.name] = "it is a rehearsal, and the campaign has a real run of that test"
    return Claim(speaker, [run for run in runs if run.name not in left_out], left_out, beacon or speaker.beacon)
