"""A run as it reads with its amendments. The record itself is never changed."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import JsonValue

from bench.inputs.rack import ROLES, Rack
from bench.record.additions import Change

if TYPE_CHECKING:
    import pandas as pd

LOSSES = ("loss_db", "homer_loss_db")
LABELS = ("serial", "asset", "calibration_due")  # of an instrument
_LISTS_OF_TABLES = ("equipment", "modifications")


def is_path_loss(key: str) -> bool:
    return key.rpartition(".")[2] in LOSSES


def path_of(file: str, key: str) -> list[str]:
    """Returns the tables and the key under which a typed key stands in its file."""
    parts = key.split(".")
    if file == "rack" and parts[0] in ROLES:
        return ["instruments", *parts]
    return parts


def _by_number(entries: list[Any]) -> dict[str, Any]:
    """An entry of a list of tables is named by its number, as in equipment.1.serial."""
    return {str(number): entry for number, entry in enumerate(entries, 1)}


def value_at(data: Any, path: Sequence[str]) -> JsonValue:
    """Returns what stands at that path, or None if nothing does."""
    for part in path:
        if isinstance(data, list):
            data = _by_number(data)
        if not isinstance(data, dict):
            return None
        data = data.get(part)
    found: JsonValue = data
    return found


def _entry_of(entries: list[Any], number: str) -> Any:
    """Returns the entry of that number. The number after the last makes a new one."""
    if number == str(len(entries) + 1):
        entries.append({})
    return _by_number(entries).get(number, {})


def with_changes(data: JsonValue, file: str, changes: Sequence[Change]) -> JsonValue:
    """Returns a copy of a beacon file's or a rack file's data, with those of the changes that are for that file."""
    data = deepcopy(data)
    for change in changes:
        if change.file != file:
            continue
        *tables, key = path_of(file, change.key)
        table: Any = data
        if tables and tables[0] in _LISTS_OF_TABLES:
            table = _entry_of(table.setdefault(tables[0], []), tables[-1])
            tables = []
        for name in tables:
            if not isinstance(table.get(name), dict):
                table[name] = {}
            table = table[name]
        table.pop(key, None)
        if change.new is not None:
            table[key] = change.new
    return data


@dataclass(frozen=True)
class LossCorrection:
    """A run's rack as it was typed, and with its path losses amended."""

    typed: Rack
    amended: Rack

    def _more_loss_db(self, roles: Sequence[str], key: str = "loss_db") -> float:
        """Returns by how much the readings must rise, for the first of these roles that the rack has."""
        for role in roles:
            if role in self.typed.instruments:
                before_db = getattr(self.typed.instruments[role], key) or 0
                after_db = getattr(self.amended.instruments[role], key) or 0
                return float(after_db - before_db)
        return 0.0

    @property
    def listener_db(self) -> float:
        """The correction for the instrument that found the bursts."""
        return self._more_loss_db(("analyzer", "spectrum"))

    @property
    def homer_db(self) -> float:
        """The correction for the instrument that measured the homer."""
        return self._more_loss_db(("spectrum", "analyzer"), "homer_loss_db")

    def shift_levels(self, bursts: "pd.DataFrame") -> None:
        """Moves each level of the bursts with the loss of the instrument whose scale it is on."""
        meter_db = self._more_loss_db(("power_meter",))
        metered = bursts["meter_dbm"].notna()
        # A receiver that has no scale of its own reads just what the meter does.
        borrowed = (bursts["analyzer_dbm"] - bursts["meter_dbm"]).abs() < 1e-9
        for name in ("power_dbm", "message_power_dbm", "power_min_dbm", "power_max_dbm", "meter_dbm"):
            bursts[name] += np.where(metered, meter_db, self.listener_db)
        for name in ("analyzer_dbm", "pre_burst_dbm"):
            bursts[name] += np.where(borrowed, meter_db, self.listener_db)
