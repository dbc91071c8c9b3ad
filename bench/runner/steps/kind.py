"""What each kind of step supplies: a plan for the dry run, and its execution on the bench."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from bench.acquisition.racks import front_end_type
from bench.errors import InputError
from bench.inputs.rack import Rack
from bench.rack.resolve import resolve_drivers
from bench.runner.loop.bench import Bench
from bench.standards.requirements import Requirements
from bench.standards.schedule import ACTIVATION
from bench.steps import AnyStep

S = TypeVar("S", bound=AnyStep)


@dataclass(frozen=True)
class Estimate:
    duration_s: float = 0.0
    person: bool = False  # whether somebody must be there
    chamber_c: float | None = None  # the set point that it needs
    warning: str | None = None


@dataclass(frozen=True)
class StepStart:
    start_s: float
    resumed: bool  # an outage has cut the step, and it may be half done


class DryRunRack:
    """The rack as the dry run imagines it. No instrument is touched."""

    def __init__(self, requirements: Requirements, rack: Rack, now: float) -> None:
        self.requirements = requirements
        self.rack = rack
        self.now = now
        self._drivers = resolve_drivers(rack)
        self.captures_spectrum = front_end_type(rack).captures_spectrum
        self.temperature_c = rack.ambient_c
        self.on_s: float | None = None
        self.schedule = ACTIVATION  # the one that last began
        self.schedule_start_s = now
        self.radiating = False
        self.outside = False  # whether the beacon is out of the chamber
        self.step_names: set[str] = set()  # so far

    def start_schedule(self, schedule: str) -> None:
        self.schedule = schedule
        self.schedule_start_s = self.now

    def has(self, role: str) -> bool:
        return role in self._drivers

    def can(self, role: str, method: str) -> bool:
        """Returns whether an instrument plays that role, and its driver has that method."""
        return self.has(role) and hasattr(self._drivers[role].driver, method)

    def needs(self, role: str, step: AnyStep) -> None:
        """Refuses the step unless an instrument plays that role."""
        if not self.has(role):
            raise InputError(f"step '{step.name}' needs [instruments.{role}] in the rack file")

    def by_hand(self, *contacts: str) -> bool:
        """Returns whether a person must work any of these contacts."""
        if not self.has("switch"):
            return True
        found = self._drivers["switch"]
        switch: Any = found.driver(None, "switch", found.options, lambda seconds: None)  # type: ignore[arg-type]
        return not all(switch.wired(contact) for contact in contacts)


@dataclass(frozen=True)
class StepKind(Generic[S]):
    step: type[S]
    plan: Callable[[DryRunRack, S], Estimate]
    execute: Callable[[Bench, S, StepStart], object]  # returns the step's result, or None if the rack lost it
