"""A campaign makes one claim: of one design, with all that any of its beacon files has stated.

A later file may add to the claim. Only an amendment, which changes what the files say, can take from it.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from bench.analysis.battery import predischarge
from bench.inputs.beacon import Antenna, Battery, Beacon, TrackingKind
from bench.record import folder
from bench.record.states import may_speak_for, modifications_in, states_of
from bench.record.stored_run import RunRecord

# The runs of a campaign agree in these. Units and codings may differ.
DESIGN = ("manufacturer", "kind", "generation", "temperature_class", "frequency_mhz")
# These hold for every run, whatever its own file says.
CLAIMED = (
    "models",
    "lifetime_h",
    "maintenance_years",
    "elt_dt",
    "triggers",
    "homer",
    "gnss_self_test",
    "protocols",
    "antenna_configurations",
    "satellite_configurations",
    "antenna",
    "battery",
    "items",
    "modifications",
)
_OF_THE_CODING = ("hex_id", "long_message", "rotating_field", "operator_designator")
_SAME_TEST = {"currents": "battery-current"}  # an import, and the procedure that measures the same
_USUAL_BATTERY_FACTOR = 1.65  # here it only ranks the packs


def design_of(beacon: Beacon) -> dict[str, object]:
    """Capitals and blanks in the maker's name make no other design."""
    design = {key: getattr(beacon, key) for key in DESIGN}
    return design | {"manufacturer": "".join(beacon.manufacturer.casefold().split())}


def differences(beacon: Beacon, claimed: Beacon) -> list[str]:
    """Returns the keys in which a beacon is of another design. Its file may add a model to those that are claimed."""
    own = design_of(beacon)
    keys = [key for key, value in design_of(claimed).items() if own[key] != value]
    if not set(beacon.all_models) & set(claimed.all_models):
        keys.insert(0, "model")
    return keys


def _union(lists: Iterable[Sequence[Any]]) -> list[Any]:
    return list(dict.fromkeys(one for values in lists for one in values))


def _fullest_coding(files: Sequence[Beacon]) -> Beacon:
    """Returns the first file whose coding needs the most tests."""
    only_their_codings = [one.model_copy(update={"protocols": []}) for one in files]
    return max(only_their_codings, key=lambda one: (one.return_link, one.coding.family is not None, one.long))


def _navigation(files: Sequence[Beacon]) -> str:
    """An external input needs all that an internal receiver does, and one declaration more."""
    return max((one.position_source for one in files), key=("none", "internal", "external").index)


def _antenna(files: Sequence[Beacon]) -> Antenna:
    """The worst VSWR counts. One is given up only if its unit was modified, and a file then states another."""
    stating = [one for one in files if one.antenna.vswr]
    modifications = modifications_in(files)
    latest = []
    for index, old in enumerate(stating):
        if not any(may_speak_for(new, old, modifications) for new in stating[index + 1 :]):
            latest.append(old)
    return Antenna.model_construct(
        integral=all(one.antenna.integral for one in files),
        vswr=max((one.antenna.vswr or 0 for one in latest), default=None),
        polarisation=next(filter(None, (one.antenna.polarisation for one in files)), None),
    )


def _battery(files: Sequence[Beacon]) -> Battery | None:
    """Returns the pack that needs the longest pre-discharge. Its texts come from the latest file that has them."""
    packs = [one.battery for one in reversed(files) if one.battery]
    if not packs:
        return None
    worst = max(packs, key=lambda pack: predischarge(pack.model_dump(), _USUAL_BATTERY_FACTOR).hours)
    texts = {
        key: next(filter(None, (getattr(pack, key) for pack in packs)), "") for key in ("chemistry", "description")
    }
    return worst.model_copy(update=texts)


def _homer_mhz(files: Sequence[Beacon]) -> float:
    """A file that does not name the frequency has the usual one, which takes nothing from the claim."""
    usual_mhz: float = Beacon.model_fields["homer_mhz"].default
    return next((one.homer_mhz for one in reversed(files) if one.homer_mhz != usual_mhz), usual_mhz)


def _scope(files: Sequence[Beacon]) -> list[int] | None:
    """A file that names no items claims them all."""
    if any(one.items is None for one in files):
        return None
    to_test_again = [modification.items for modification in modifications_in(files)]
    return sorted(_union([*(one.items or [] for one in files), *to_test_again]))


def merged(by_their_states: Sequence[Beacon], first: Beacon | None = None) -> Beacon:
    """Returns the last of these files, with all that any of them claims. `first` is the one that came first in time."""
    files = [first or by_their_states[0], *by_their_states]
    coded = _fullest_coding(files)
    claimed: dict[str, Any] = {key: getattr(coded, key) for key in _OF_THE_CODING}
    claimed |= {
        "models": _union(one.all_models for one in files),
        "lifetime_h": max(one.lifetime_h for one in files),
        "maintenance_years": max(one.maintenance_years for one in files),
        "elt_dt": max((one.elt_dt for one in files), key=get_args(TrackingKind).index),
        "triggers": _union(one.triggers for one in files),
        "homer": any(one.homer for one in files),
        "gnss_self_test": any(one.gnss_self_test for one in files),
        "navigation": _navigation(files),
        "antenna_configurations": _union(one.antenna_configurations for one in files),
        "satellite_configurations": _union(one.satellite_configurations for one in files),
        "antenna": _antenna(by_their_states),
        "homer_mhz": _homer_mhz(by_their_states),
        "battery": _battery(files),
        "items": _scope(files),
        "modifications": modifications_in(files),
    }
    if coded.generation == 1:
        # A first file that lists no protocols claims that of its ID. A later unit's own coding claims none.
        listed = [files[0].all_protocols, *(one.protocols for one in files)]
        if coded.return_link and not any(name.startswith("rls") for name in _union(listed)):
            listed.append(coded.all_protocols)  # but for a return link, which brings a limit of its own
        claimed["protocols"] = _union(listed)
    return files[-1].model_copy(update=claimed)


def by_state(runs: Sequence[RunRecord]) -> list[RunRecord]:
    """Returns the runs in the order in which they replace each other: by modification state, and then by time."""
    states = states_of([run.beacon for run in runs])
    return sorted(runs, key=lambda run: states.index(run.beacon.modification_state))


@dataclass(frozen=True)
class Claim:
    speaker: RunRecord  # whose limit set speaks for the campaign
    runs: list[RunRecord]  # those that count, in the order of time
    left_out: dict[str, str]  # by a run's name, why it does not
    beacon: Beacon  # what is claimed
    damaged: list[RunRecord]  # these would count, if their records were sound

    @property
    def with_damaged(self) -> list[RunRecord]:
        """A damaged run still says which unit was tested, and by whom."""
        return sorted([*self.runs, *self.damaged], key=lambda run: folder.run_number(run.folder) or 0)

    def beacon_of(self, run: RunRecord) -> Beacon:
        """Returns the unit and the coding that were tested, with what is claimed."""
        claimed = {key: getattr(self.beacon, key) for key in CLAIMED}
        # Another model may well have another source of its position.
        stated = [one.beacon.navigation for one in self.runs if one.beacon.model == run.beacon.model]
        if run.beacon.position_source == "none":
            claimed["navigation"] = self.beacon.navigation
        elif run.beacon.navigation is None and "external" in stated:
            claimed["navigation"] = "external"
        return run.beacon.model_copy(update=claimed)

    def beyond(self, beacon: Beacon) -> dict[str, object]:
        """Returns what is claimed, in each key in which a beacon file says less."""
        own = merged([beacon]).model_dump(mode="json")
        whole = merged([self.beacon, beacon]).model_dump(mode="json")
        keys = [key for key in (*CLAIMED, "navigation") if key not in ("models", "protocols", "modifications")]
        return {key: whole[key] for key in keys if _as_a_set(whole[key]) != _as_a_set(own[key])}


def _as_a_set(value: object) -> object:
    if isinstance(value, list):
        return set(value)
    return value


def _test(run: RunRecord) -> str:
    return _SAME_TEST.get(run.procedure, run.procedure)


def state_design(campaign: Path, beacon: Beacon) -> None:
    """Writes the design into the folder. A run that is copied in later cannot then be taken for the campaign's own."""
    stated = folder.peek(campaign / folder.DESIGN)
    if stated.keys() < {*DESIGN, "model"} or not _is_as_stated(beacon, stated):
        folder.post(campaign / folder.DESIGN, design_of(beacon) | {"model": beacon.model})


def _is_as_stated(beacon: Beacon, stated: dict[str, Any]) -> bool:
    """An older folder states fewer keys, or none."""
    agrees = all(stated.get(key, value) == value for key, value in design_of(beacon).items())
    return agrees and stated.get("model") in beacon.all_models


def _first_of_its_design(runs: Sequence[RunRecord]) -> RunRecord:
    """The design is the one that the folder states. Where that leaves a choice, it is that of most real runs."""
    stated = folder.peek(runs[0].folder.parent / folder.DESIGN)
    candidates = [run for run in runs if _is_as_stated(run.beacon, stated)] or runs
    candidates = [run for run in candidates if not run.simulated] or candidates
    designs = [(run.beacon.model, *design_of(run.beacon).values()) for run in candidates]
    most_common, _ = Counter(designs).most_common(1)[0]
    return candidates[designs.index(most_common)]


def _of_the_design(runs: Sequence[RunRecord]) -> list[RunRecord]:
    """Each run that belongs may name further models, whose runs then belong too."""
    own = [_first_of_its_design(runs)]
    while True:
        models = _union(run.beacon.all_models for run in own)
        design = own[0].beacon.model_copy(update={"models": models})
        found = [run for run in runs if not differences(run.beacon, design)]
        if len(found) == len(own):
            return found
        own = found


def claim_of(runs: Sequence[RunRecord], beacon: Beacon | None = None) -> Claim:
    """Returns the campaign's claim. Its real runs state it, and `beacon` adds to it if it is given."""
    of_the_design = _of_the_design(runs)
    real = [run for run in of_the_design if run.is_a_real_test]
    really_tested = {_test(run) for run in real}
    stating = of_the_design
    if real:
        stating = [run for run in of_the_design if not run.simulated]
    files = [run.beacon for run in by_state(stating)]
    if beacon:
        files.append(beacon)
    claimed = merged(files, first=stating[0].beacon)
    counted = []
    damaged = []
    left_out = {}
    for run in runs:
        if run not in of_the_design:
            own = ", ".join(f"{key} {getattr(run.beacon, key)}" for key in differences(run.beacon, claimed))
            left_out[run.name] = f"it is of another beacon: {own}"
        elif run.simulated and _test(run) in really_tested:
            left_out[run.name] = "it is a rehearsal, and the campaign has a real run of that test"
        elif run.damage:
            damaged.append(run)
        else:
            counted.append(run)
    modifications = modifications_in([claimed, *(run.beacon for run in counted)])  # a rehearsed unit may have one too
    claimed = claimed.model_copy(update={"modifications": modifications})
    return Claim(stating[-1], counted, left_out, claimed, damaged)
