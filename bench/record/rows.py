"""A burst and a temperature reading, as the bench commits them."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self


@dataclass(frozen=True)
class BurstRow:
    burst: int
    run_s: float
    series: int
    values: Mapping[str, float]  # by column; what was not measured is absent
    time_s: float | None = None  # since switch-on
    time_utc: str | None = None
    time_error_s: float | None = None
    step: str | None = None
    step_number: int | None = None
    message_hex: str | None = None
    faults: str | None = None
    notes: str | None = None
    fault_codes: str | None = None  # separated by spaces, in the order of `faults`
    loss_codes: str | None = None  # separated by spaces
    anomalies: str | None = None
    anomaly_codes: str | None = None  # separated by spaces, in the order of `anomalies`
    wake_up: bool = False  # whether it is a self-test at activation
    digest: str | None = None
    schedule: str | None = None  # if not that of an activation

    @cached_property
    def columns(self) -> Mapping[str, object]:
        return {**vars(self), **self.values}

    @classmethod
    def from_columns(cls, columns: Mapping[str, Any]) -> Self:
        own = {field.name: columns.get(field.name) for field in fields(cls) if field.name != "values"}
        values = {name: value for name, value in columns.items() if name not in own and value is not None}
        # SQLite has stored every number as a float.
        for name in ("burst", "series", "step_number"):
            if own[name] is not None:
                own[name] = int(columns[name])
        own["wake_up"] = bool(own["wake_up"])
        return cls(values=values, **own)  # type: ignore[arg-type]


@dataclass(frozen=True)
class TemperatureRow:
    run_s: float
    temperature_c: float | None
    target_c: float | None = None
    chamber_c: float | None = None
    source: str | None = None
    utc_s: float | None = None
    burst: int | None = None  # the number of the burst that it was taken for
    slowest_c: float | None = None  # what the slowest probe would read, if a probe is in the chamber
