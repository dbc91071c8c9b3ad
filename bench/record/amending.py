"""From what is typed at t007 amend to the changes of each run."""

import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product

from pydantic import JsonValue

from bench.errors import InputError, suggest
from bench.inputs.beacon import Beacon
from bench.inputs.rack import RF_ROLES, ROLES, Rack
from bench.inputs.text import MINUS_SIGNS
from bench.inputs.toml import validate
from bench.record import amended
from bench.record.additions import Change
from bench.record.claim import CLAIMED, DESIGN, claim_of
from bench.record.stored_run import RunRecord
from bench.standards.edition import Edition
from bench.standards.families import checked_edition
from bench.standards.requirements import Requirements

_OF_THE_RACK = (
    "laboratory",
    "tested_by",
    "approved_by",
    "clauses",
    "equipment",
    "range.antenna_factor_db",
    "range.cable_loss_db",
    *(f"{role}.{key}" for role, key in product(RF_ROLES, amended.LOSSES)),
    *(f"{role}.{key}" for role, key in product(ROLES, amended.LABELS)),
)
_OF_THE_WHOLE_CAMPAIGN = {"model", *DESIGN, *CLAIMED} - {"protocols"}


def _meanings(text: str) -> list[JsonValue]:
    """Returns what the text may mean, the plainest first. The file's own rules choose."""
    if not text:
        return [None]
    plain = text.translate(MINUS_SIGNS)
    found: list[JsonValue] = [text, plain]
    with suppress(tomllib.TOMLDecodeError, RecursionError):
        as_toml = tomllib.loads(f"value = {plain}")["value"]
        if text.startswith(('"', "'")):
            found.insert(0, as_toml)
        else:
            found.append(as_toml)
    as_list: JsonValue = [part.strip() for part in plain.strip("[]()").split(",")]
    return [*found, as_list]


def _file_with(run: RunRecord, file: str, changes: Sequence[Change]) -> Beacon | Rack:
    """Returns a run's beacon file or rack file, with its earlier amendments and these changes."""
    changes = [*run.changes, *changes]
    if file == "rack":
        return validate(Rack, amended.with_changes(run.about.rack, file, changes), "--set")
    return validate(Beacon, amended.with_changes(run.about.beacon, file, changes), "--set")


def _value_of(file: Beacon | Rack, change: Change) -> JsonValue:
    return amended.value_at(file.model_dump(mode="json"), amended.path_of(change.file, change.key))


def _first_valid_meaning(run: RunRecord, change: Change, text: str, others: Sequence[Change]) -> JsonValue:
    errors = []
    for meaning in _meanings(text):
        try:
            file = _file_with(run, change.file, [*others, replace(change, new=meaning)])
        except InputError as error:
            errors.append(error)
            continue
        if meaning is None:
            return None
        return _value_of(file, change)
    raise errors[0]


def _applies_to(change: Change, run: RunRecord) -> bool:
    """Returns whether the run was made with something that the change can correct."""
    if change.file == "beacon":
        return True
    if run.rack is None:
        return False
    table, _, key = change.key.rpartition(".")
    if not table:
        return True
    if table == "range":
        return run.rack.range is not None
    if table.startswith("equipment."):
        return True
    if key in amended.LABELS:
        return table in run.rack.instruments
    return getattr(run.rack.instruments.get(table), key, None) is not None


def _latest_changes(runs: Sequence[RunRecord]) -> list[Change]:
    """Returns the latest change of each key that was ever amended."""
    if not runs:
        return []
    by_key = {}
    for amendment in runs[-1].added.amendments:
        for change in amendment.changes:
            by_key[change.key] = change
    return list(by_key.values())


def _file_for(change: Change, beacon: Beacon, rack: Rack | None) -> Beacon | Rack | None:
    if change.file == "rack":
        return rack
    return beacon


def check_not_amended(runs: Sequence[RunRecord], beacon: Beacon, rack: Rack | None) -> None:
    """Refuses a file that still holds a mistake: it would cost another pack, or undo the amendment."""
    for change in _latest_changes(runs):
        file = _file_for(change, beacon, rack)
        if file is None or change.key.startswith("test."):  # each test has circumstances of its own
            continue
        value = _value_of(file, change)
        # A value that some run has to this day was no mistake everywhere.
        files_of_runs = [_file_for(change, run.beacon, run.rack) for run in runs]
        still_in_use = [_value_of(own, change) for own in files_of_runs if own]
        if value in change.old.values() and value not in still_in_use:
            raise InputError(
                f"the {change.file} file has {change.key} = {value}, which was amended to {change.new}. "
                "Correct the file; or if it is right, take the amendment back with t007 amend"
            )


def _last_run_for(change: Change, runs: Sequence[RunRecord]) -> RunRecord:
    """Returns the latest run that the change applies to. Raises InputError for a change that cannot be made."""
    is_loss = amended.is_path_loss(change.key)
    if is_loss and change.file != "rack":
        raise InputError(f"--set: unknown path loss '{change.key}'; {suggest(change.key, _OF_THE_RACK)}")
    own = [run for run in runs if _applies_to(change, run)]
    if not own or (is_loss and change.new is None):
        raise InputError(f"--set {change.key}: needs a value, and a run that was made with that in its rack file")
    return own[-1]


def _read_values(texts: Mapping[str, str], runs: Sequence[RunRecord]) -> list[Change]:
    """Returns a change for each key, with the value that its text means.

    Keys may depend on each other, as those of a new table do. So each is read beside the rest: beside the values of
    those that are read already, and the plain text of the others. A list cannot stand as text, so lists are read first.
    """
    unread = []
    for key, text in texts.items():
        file = "beacon"
        if key in _OF_THE_RACK or key.startswith("equipment."):
            file = "rack"
        unread.append(Change(key, file, text or None, {}))
    unread.sort(key=lambda change: "," not in texts[change.key])
    read: list[Change] = []
    while unread:
        change = unread.pop(0)
        run = _last_run_for(change, runs)
        as_text = [other for other in unread if "," not in texts[other.key]]
        others = [other for other in (*read, *as_text) if _applies_to(other, run)]
        new = _first_valid_meaning(run, change, texts[change.key], others)
        limits = None
        if change.key == "edition":
            limits = checked_edition(str(new or "2024")).model_dump(mode="json")
        read.append(replace(change, new=new, limits=limits))
    return read


def _check_against_edition(run: RunRecord, beacon: Beacon, changes: Sequence[Change]) -> None:
    """Raises InputError unless the run's edition, or the new one, can be applied to the amended beacon."""
    edition = run.edition
    if any(change.key == "edition" for change in changes):
        edition = checked_edition(beacon.edition)
    Requirements(edition, beacon)


def _old_values(change: Change, changes: Sequence[Change], runs: Sequence[RunRecord]) -> dict[str, JsonValue]:
    """Returns the value before the change, by the name of each run whose value it alters."""
    old = {}
    for run in runs:
        if not _applies_to(change, run):
            continue
        before = _file_with(run, change.file, [])
        after = _file_with(run, change.file, [other for other in changes if _applies_to(other, run)])
        if isinstance(after, Beacon):
            _check_against_edition(run, after, changes)
        same_limits = change.limits is None or run.edition.is_same_as(Edition.model_validate(change.limits))
        if _value_of(before, change) != _value_of(after, change) or not same_limits:
            old[run.name] = _value_of(before, change)
    return old


def changes_for(runs: Sequence[RunRecord], settings: Mapping[str, str], whole: bool) -> list[Change]:
    """Returns the changes that alter some run. The runs are the `whole` campaign, or a part of it."""
    texts = {key.lower().replace("-", "_").removeprefix("instruments."): text for key, text in settings.items()}
    for key in texts:
        if not whole and key in _OF_THE_WHOLE_CAMPAIGN:
            raise InputError(f"--run: {key} holds for the whole campaign, and cannot be amended for some runs alone")
    changes = _read_values(texts, runs)
    found = []
    for change in changes:
        if old := _old_values(change, changes, runs):
            found.append(replace(change, old=old))
    return found


def check_takes_effect(changes: Sequence[Change], amended_runs: Sequence[RunRecord]) -> None:
    """Refuses a change of some runs that the claim overrules, since the other runs' files still state more."""
    claim = claim_of(amended_runs)
    claimed = claim.beacon
    for change in changes:
        if change.key == "edition" and claim.speaker.name not in change.old:
            raise InputError(
                f"--run: the limit set of {claim.speaker.name} holds for the whole campaign. Leave out --run"
            )
        is_claimed = change.key.partition(".")[0] in (*CLAIMED, "navigation") and change.key != "battery.discharged_h"
        value = _value_of(claimed, change)
        if change.file == "beacon" and is_claimed and value != change.new:
            raise InputError(
                f"--run: {change.key} holds for the whole campaign, and the other runs claim {value}. "
                "Leave out --run to amend them all"
            )
