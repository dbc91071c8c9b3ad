"""From what is typed at t007 amend to the changes of each run."""

import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from pydantic import JsonValue

from bench.errors import InputError, suggest
from bench.inputs.beacon import Beacon
from bench.inputs.rack import RF_ROLES, Rack
from bench.inputs.text import MINUS_SIGNS
from bench.inputs.toml import validate
from bench.record import amended
from bench.record.additions import Change
from bench.record.claim import CLAIMED, DESIGN
from bench.record.stored_run import RunRecord
from bench.standards.requirements import Requirements, checked_edition

_OF_THE_RACK = (
    "laboratory",
    "tested_by",
    "approved_by",
    "range.antenna_factor_db",
    "range.cable_loss_db",
    *(f"{r}.{key}" for r in RF_ROLES for key in amended.LOSSES),
)


def _readings(text: str) -> list[JsonValue]:
    """What the text may mean, the plainest first. The file's own rules choose."""
    if not text:
        return [None]
    plain = text.translate(MINUS_SIGNS)
    found: list[JsonValue] = [text, plain]
    with suppress(tomllib.TOMLDecodeError, RecursionError):
        value = tomllib.loads(f"value = {plain}")["value"]
        found.insert(0 if text[0] in "\"'" else 2, value)
    return [*found, [part.strip() for part in plain.strip("[]()").split(",")]]


def _file_with(run: RunRecord, file: str, changes: Sequence[Change]) -> Beacon | Rack:
    data = amended.with_changes(run.about.rack if file == "rack" else run.about.beacon, file, [*run.changes, *changes])
    return validate(Rack, data, "--set") if file == "rack" else validate(Beacon, data, "--set")


def _value_of(file: Beacon | Rack, change: Change) -> JsonValue:
    return amended.value_at(file.model_dump(mode="json"), amended.path_of(change.file, change.key))


def _chosen(run: RunRecord, change: Change, text: str, others: Sequence[Change]) -> JsonValue:
    errors = []
    for reading in _readings(text):
        try:
            file = _file_with(run, change.file, [*others, replace(change, new=reading)])
        except InputError as error:
            errors.append(error)
        else:
            return None if reading is None else _value_of(file, change)
    raise errors[0]


def _runs_of(change: Change, runs: Sequence[RunRecord]) -> list[RunRecord]:
    role, _, key = change.key.rpartition(".")
    if change.file == "beacon":
        return list(runs)
    if role == "range":
        return [run for run in runs if run.rack and run.rack.range]
    return [
        run for run in runs if run.rack and (not role or getattr(run.rack.instruments.get(role), key, None) is not None)
    ]


def check_not_amended(runs: Sequence[RunRecord], beacon: Beacon, rack: Rack | None) -> None:
    """A file that still holds a mistake would cost another pack, or undo the amendment."""
    latest = {change.key: change for one in runs[-1].added.amendments for change in one.changes} if runs else {}
    for change in latest.values():
        file = rack if change.file == "rack" else beacon
        # A value that some run has to this day was no mistake everywhere.
        kept = [_value_of(own, change) for run in runs if (own := run.rack if change.file == "rack" else run.beacon)]
        if file and (value := _value_of(file, change)) in change.old.values() and value not in kept:
            raise InputError(
                f"the {change.file} file has {change.key} = {value}, which was amended to {change.new}. "
                "Correct the file; or if it is right, take the amendment back with t007 amend"
            )


def changes_for(runs: Sequence[RunRecord], settings: Mapping[str, str], whole: bool) -> list[Change]:
    """Of these runs, each change names those whose value it alters. They are the `whole` campaign, or a part."""
    keys = {key.lower().replace("-", "_").removeprefix("instruments."): text for key, text in settings.items()}
    for key in keys.keys() & {*DESIGN, *CLAIMED, "kind"} if not whole else ():
        raise InputError(f"--run: {key} holds for the whole campaign, and cannot be amended for some runs alone")
    # Keys may depend on each other, as those of a new table do. So each is read beside the plain text of the rest.
    changes = [Change(key, "rack" if key in _OF_THE_RACK else "beacon", text or None, {}) for key, text in keys.items()]
    changes.sort(key=lambda change: "," not in keys[change.key])
    for index, change in enumerate(changes):
        if amended.is_path_loss(change.key) and change.file != "rack":
            raise InputError(f"--set: unknown path loss '{change.key}'; {suggest(change.key, _OF_THE_RACK)}")
        if not (own := _runs_of(change, runs)) or (amended.is_path_loss(change.key) and change.new is None):
            raise InputError(f"--set {change.key}: needs a value, and a run that was made with that in its rack file")
        others = [
            one if "," not in keys[one.key] or at < index else replace(one, file="")
            for at, one in enumerate(changes)
            if at != index and own[-1] in _runs_of(one, runs)
        ]
        new = _chosen(own[-1], change, keys[change.key], others)
        limits = checked_edition(str(new or "2024")).model_dump(mode="json") if change.key == "edition" else None
        changes[index] = replace(change, new=new, limits=limits)
    for index, change in enumerate(changes):
        old = {}
        for run in _runs_of(change, runs):
            applied = [one for one in changes if run in _runs_of(one, runs)]
            before, after = _file_with(run, change.file, []), _file_with(run, change.file, applied)
            if isinstance(after, Beacon):
                Requirements(checked_edition(after.edition) if "edition" in keys else run.edition, after)
            same_limits = change.limits in (None, run.edition.model_dump(mode="json"))
            if _value_of(before, change) != _value_of(after, change) or not same_limits:
                old[run.name] = _value_of(before, change)
        changes[index] = replace(change, old=old)
    return [change for change in changes if change.old]
