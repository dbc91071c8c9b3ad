"""What was measured on one burst of either generation, and why anything is missing."""

from dataclasses import dataclass, field
from math import inf, isfinite

from bench.analysis.codes import Anomaly, Fault, FaultCode, Loss, LossCode
from bench.analysis.quantities import EXTREMES_OF, MODULATION

MESSAGE_POWER = "message_power_dbm"
OF_THE_MESSAGE = (MESSAGE_POWER, "preamble_ms", "bit_rate_bps", *MODULATION, "f2_hz", "f3_hz")
_OF_THE_PHASE = (*OF_THE_MESSAGE, "f1_hz")
LATE = Loss.of(LossCode.STARTS_LATE)
EARLY = Loss.of(LossCode.ENDS_EARLY)
_NOT_FINITE = Loss.of(LossCode.NOT_FINITE)


@dataclass
class Burst:
    """What was measured on one burst.

    A quantity is either in `values`, or in `missing` with the reason. A missing one that is in `lost_to_faults` was
    lost through one of the beacon's `faults`. Any other is a loss of the rack.
    """

    time_s: float
    message_hex: str | None = None
    values: dict[str, float] = field(default_factory=dict)
    missing: dict[str, Fault | Loss] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)  # what is wrong with the signal itself
    clipped: bool = False
    jumps: bool = False  # its phase jumps, in a recording that may have lost samples
    lost_to_faults: set[str] = field(default_factory=set)
    on_at_least_ms: float | None = None  # how long the carrier was seen, if it is still on as the capture ends
    # The least that a level can truly be, where the rack's own noise is part of its reading.
    at_least: dict[str, float] = field(default_factory=dict)
    noise_limited: set[str] = field(default_factory=set)  # their scatter is as wide as their limit
    generation: int = 1
    anomalies: list[Anomaly] = field(default_factory=list)
    level_dbm: float = -inf  # of the signal, even if it is no burst, or its power cannot be vouched for
    noise: float = inf  # the rack's own, in volts squared
    is_rough: bool = False  # something comes and goes in it, so that a few looks at its spectrum are not enough

    def put(self, name: str, value: float | None, otherwise: Loss = _NOT_FINITE, scale: float = 1) -> None:
        """Keeps a value, unless it is missing already. With no finite value, it is missing for `otherwise`."""
        if value is None or not isfinite(value):
            self.drop(otherwise, name)
        elif name not in self.missing:
            self.values[name] = value * scale

    def drop(self, reason: Fault | Loss, *names: str) -> None:
        """Marks these quantities as missing. One that is missing already keeps its first reason."""
        for name in names:
            for column in (name, *EXTREMES_OF.get(name, ())):
                self.values.pop(column, None)
            self.missing.setdefault(name, reason)

    def add_beacon_fault(self, fault: Fault, *names: str) -> None:
        """Notes a fault of the beacon, and the quantities that it costs. The rack's losses stay the rack's."""
        if fault not in self.faults:
            self.faults.append(fault)
        self.lost_to_faults.update(name for name in names if name not in self.missing)
        self.drop(fault, *names)

    def add_rack_loss(self, reason: Loss, *names: str) -> None:
        """Notes that the rack has lost these and the message, so what looked like a beacon fault may be none."""
        self.missing = {name: why for name, why in self.missing.items() if why not in self.faults}
        self.drop(reason, *names, *self.lost_to_faults)
        self.message_hex = None
        self.faults = []
        self.lost_to_faults = set()

    def without_phase(self, reason: Loss) -> None:
        """Drops all that needs the phase, when only the envelope was seen. The faults of the power stand."""
        self.missing = {name: why for name, why in self.missing.items() if name not in _OF_THE_PHASE}
        self.faults = [fault for fault in self.faults if fault.code is not FaultCode.BARE_CARRIER]
        self.lost_to_faults -= set(_OF_THE_PHASE)
        self.drop(reason, *_OF_THE_PHASE)

    def missing_by_reason(self) -> dict[Fault | Loss, list[str]]:
        """Returns each reason, with the quantities that it cost."""
        found: dict[Fault | Loss, list[str]] = {}
        for name, reason in self.missing.items():
            found.setdefault(reason, []).append(name)
        return found

    def has_loss(self, code: LossCode) -> bool:
        """Returns whether the rack lost a quantity for this reason."""
        return any(reason.code is code for reason in self.missing.values())

    def notes(self) -> list[str]:
        """Returns one line for each reason, with the quantities that it cost."""
        return [f"{reason.text}: no {', '.join(names)}" for reason, names in self.missing_by_reason().items()]
