"""The dry run: walks a procedure with no rack, and says how long each step takes and who is needed."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from bench.analysis.stability import NOMINAL_PERIOD_S
from bench.editions.requirements import Requirements
from bench.errors import InputError
from bench.inputs.rack import Rack
from bench.rack.station import resolve
from bench.runner.jobs import Job
from bench.runner.run import Order, Run

_MOST_STEPS = 20_000
_RUN_ON_SHARE = 0.25  # a guess at how far a battery outlasts its declared life
SPECTRUM_BURSTS = {"iq": 4, "swept": 141}
HOMER_S = 115.0


@dataclass(frozen=True)
class Planned:
    order: Order
    start_s: float
    duration_s: float
    person: bool
    open_ended: bool


class _Walker:
    def __init__(self, requirements: Requirements, rack: Rack, start_c: float) -> None:
        self.requirements, self.rack, self.temperature_c = requirements, rack, start_c
        self.roles = resolve(rack)
        self.steps: list[Planned] = []
        self.now = 0.0
        self.on_s: float | None = None
        self.outside = False

    def _by_hand(self, contacts: Collection[str]) -> bool:
        if "switch" not in self.roles:
            return True
        driver, options = self.roles["switch"]
        switch: Any = driver(None, "switch", options, lambda seconds: None)  # type: ignore[arg-type]
        return not all(switch.wired(contact) for contact in contacts)

    def _needs(self, role: str, order: Order) -> None:
        if role not in self.roles:
            raise InputError(f"step '{order.name}' needs [instruments.{role}] in the rack file")

    def _thermal(self, order: Order) -> tuple[float, bool]:
        args = order.args
        distance_c, self.temperature_c = abs(args["to_c"] - self.temperature_c), args["to_c"]
        person, self.outside = self.outside or "chamber" not in self.roles, "chamber_c" in args
        if order.kind == "ramp":
            return distance_c / args["rate_c_per_h"] * 3600, person
        travel_s = distance_c / self.rack.slew_c_per_min * 60
        return (travel_s + args["duration_s"] if order.kind == "soak" else 0), person or self.outside

    def _measure(self, order: Order) -> float:
        args = order.args
        if self.on_s is None:
            raise InputError(f"step '{order.name}' measures a beacon that is off; call switch_on first")
        if "awaiting" in args and args["awaiting"] != "default position":
            return min(float(args.get("duration_s", 3600)), 6 * NOMINAL_PERIOD_S)
        if "until_s" in args:
            return max(0.0, self.on_s + float(args["until_s"]) - self.now)
        open_ended_s = self.requirements.lifetime_s * _RUN_ON_SHARE
        return float(args.get("duration_s", args["bursts"] * NOMINAL_PERIOD_S if "bursts" in args else open_ended_s))

    def _estimate(self, order: Order) -> tuple[float, bool]:
        args = order.args
        if order.kind == "current" or "mode" in args:
            self._needs("ammeter", order)
        match order.kind:
            case "soak" | "temperature" | "ramp":
                return self._thermal(order)
            case "on" | "off":
                self.on_s = self.now if order.kind == "on" else None
                return 0, self._by_hand(["on"])
            case "measure":
                return self._measure(order), False
            case "load":
                return 0, self._by_hand(["open", "short", "mismatch"])
            case "self_test":
                return self.requirements.edition["self_test_watch_s"], self._by_hand([args["contact"]])
            case "spectrum":
                if args["method"] == "swept":
                    self._needs("spectrum", order)
                return SPECTRUM_BURSTS[args["method"]] * NOMINAL_PERIOD_S, False
            case "homer":
                return HOMER_S, False
            case "navigate":
                return 0, "gnss" not in self.roles
            case "require" if not any(step.order.name == args["step"] for step in self.steps):
                raise InputError(f"require: no earlier step is named '{args['step']}'")
        return args.get("duration_s", 0), order.kind == "ask"

    def __call__(self, order: Order) -> dict[str, Any]:
        if len(self.steps) > _MOST_STEPS:
            raise InputError(f"it has more than {_MOST_STEPS} steps; does a loop never end?")
        duration_s, person = self._estimate(order)
        open_ended = order.kind == "measure" and not order.args.keys() & {"duration_s", "until_s", "bursts"}
        self.steps.append(Planned(order, self.now, duration_s, person, open_ended))
        self.now += duration_s
        return {"answer": {"yes/no": True, "number": 0.0}.get(order.args.get("answer", ""))}


def plan(jobs: list[Job], requirements: Requirements, rack: Rack, earlier: list[str]) -> list[list[Planned]]:
    """Each job's steps, timed from the start of the first. A fault in a procedure shows here."""
    plans, now = [], 0.0
    for index, job in enumerate(jobs):
        walker = _Walker(requirements, rack, rack.ambient_c)
        walker.now = now
        context = {"ambient_c": rack.ambient_c, "earlier": [*earlier, *(j.name for j in jobs[:index])]}
        job.rehearse(Run(requirements, context, walker))
        plans.append(walker.steps)
        now = walker.now
    return plans
