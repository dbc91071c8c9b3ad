"""What each kind of step supplies: a plan for the dry run, and its performance on the bench."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from bench.acquisition.racks import front_end_type
from bench.errors import InputError
from bench.inputs.rack import Rack
from bench.rack.resolve import resolve_drivers
from bench.runner.loop.bench import Bench
from bench.standards.requirements import Requirements
from bench.steps import AnyStep

S = TypeVar("S", bound=AnyStep)


@dataclass(frozen=True)
class Estimate:
    duration_s: float = 0.0
    person: bool = False  # whether somebody must be there
    chamber_c: float | None = None  # the set point that it needs
    warning: str | None = None


@dataclass(frozen=True)
class Begun:
    start_s: float
    resumed: bool  # an outage has cut the step, and it may be half done


class PaperRack:
    """The rack as the dry run imagines it. No instrument is touched."""

    def __init__(self, requirements: Requirements, rack: Rack, now: float) -> None:
        self.requirements, self.rack, self.now, self._roles = requirements, rack, now, resolve_drivers(rack)
        self.captures_spectrum = front_end_type(rack).captures_spectrum
        self.temperature_c = rack.ambient_c
        self.on_s: float | None = None
        self.started = (now, "")  # when which of its schedules last began
        self.radiating = False
        self.outside = False  # whether the beacon is out of the chamber
        self.names: set[str] = set()  # of the steps so far

    def has(self, role: str) -> bool:
        return role in self._roles

    def can(self, role: str, method: str) -> bool:
        return self.has(role) and hasattr(self._roles[role].driver, method)

    def needs(self, role: str, step: AnyStep) -> None:
        if not self.has(role):
            raise InputError(f"step '{step.name}' needs [instruments.{role}] in the rack file")

    def by_hand(self, *contacts: str) -> bool:
        if not self.has("switch"):
            return True
        found = self._roles["switch"]
        switch: Any = found.driver(None, "switch", found.options, lambda seconds: None)  # type: ignore[arg-type]
        return not all(switch.wired(contact) for contact in contacts)


@dataclass(frozen=True)
class Kind(Generic[S]):
    step: type[S]
    plan: Callable[[PaperRack, S], Estimate]
    perform: Callable[[Bench, S, Begun], object]  # gives the step's result, or None if the rack spoilt it
