"""A run as it reads with its amendments. The record itself is never changed."""

from collections.abc import Sequence
from copy import deepcopy
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import JsonValue

from bench.inputs.rack import Rack
from bench.record.additions import Change

if TYPE_CHECKING:
    import pandas as pd

LOSSES = ("loss_db", "homer_loss_db")


def is_path_loss(key: str) -> bool:
    return key.rpartition(".")[2] in LOSSES


def path_of(file: str, key: str) -> list[str]:
    parts = key.split(".")
    return ["instruments", *parts] if file == "rack" and parts[-1] in LOSSES else parts


def value_at(data: Any, path: Sequence[str]) -> JsonValue:
    for part in path:
        data = data.get(part) if isinstance(data, dict) else None
    found: JsonValue = data
    return found


def with_changes(data: JsonValue, file: str, changes: Sequence[Change]) -> JsonValue:
    data = deepcopy(data)
    for change in changes:
        if change.file == file:
            *tables, key = path_of(file, change.key)
            table: Any = data
            for name in tables:
                table[name] = table[name] if isinstance(table.get(name), dict) else {}
                table = table[name]
            table.pop(key, None)
            if change.new is not None:
                table[key] = change.new
    return data


def more_loss_db(typed: Rack, amended: Rack, role: str, key: str = "loss_db") -> float:
    """By how much the readings of that role must rise."""
    if role not in typed.instruments:
        return 0.0
    return float((getattr(amended.instruments[role], key) or 0) - (getattr(typed.instruments[role], key) or 0))


def listener_of(rack: Rack) -> str:
    return "analyzer" if "analyzer" in rack.instruments else "spectrum"


def shift_levels(bursts: "pd.DataFrame", typed: Rack, amended: Rack) -> None:
    """Each level moves with the loss of the instrument whose scale it is on."""
    meter_db, own_db = (more_loss_db(typed, amended, role) for role in ("power_meter", listener_of(typed)))
    metered = bursts["meter_dbm"].notna()
    borrowed = (bursts["analyzer_dbm"] - bursts["meter_dbm"]).abs() < 1e-9  # a receiver that has no scale of its own
    for name, on_meter in (
        *((name, metered) for name in ("power_dbm", "message_power_dbm", "meter_dbm")),
        *((name, borrowed) for name in ("analyzer_dbm", "pre_burst_dbm")),
    ):
        bursts[name] += np.where(on_meter, meter_db, own_db)
