"""The object that a procedure is written against. It only describes steps; a performer carries them out."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bench.analysis.quantities import QUANTITIES
from bench.analysis.stability import STABILITY
from bench.editions.edition import Limit
from bench.editions.requirements import Requirements
from bench.errors import InputError, suggest
from bench.inputs.beacon import DECLARATIONS
from bench.inputs.toml import validate

Position = tuple[float, float]
_COLUMNS = (*QUANTITIES, *STABILITY, "period_s", "temperature_c")


@dataclass(frozen=True)
class Order:
    kind: str
    name: str
    args: dict[str, Any]


@dataclass(frozen=True)
class Measured:
    """How a `measure` step ended. In a dry run nothing has failed and nothing was measured."""

    failed: bool
    met: bool
    periods_s: list[float]


class Run:
    """Each method is one journalled step. On resume, a finished step returns its old result at once.

    So a procedure must ask for the same steps whenever it gets the same results: no clock, no
    random numbers, no files. Names that docs/extending.md does not list are private.
    """

    def __init__(
        self, requirements: Requirements, context: dict[str, Any], perform: Callable[[Order], dict[str, Any]]
    ) -> None:
        self._perform, self.requirements, self._context = perform, requirements, context
        self.beacon, self.edition = requirements.beacon, requirements.edition
        self.tmin_c, self.tmax_c = requirements.temperatures.tmin_c, requirements.temperatures.tmax_c
        self.ambient_c: float = context["ambient_c"]

    def _step(self, kind: str, name: str, **args: Any) -> dict[str, Any]:
        given = {key: value for key, value in args.items() if value is not None}
        for key in ("duration_s", "until_s", "bursts"):
            if not 0 <= given.get(key, 0) < float("inf"):
                raise InputError(f"step '{name}': {key} = {given[key]} is no length")
        # As the journal will give it back, so that the two compare equal.
        return self._perform(Order(kind, name, json.loads(json.dumps(given))))

    def _in_range(self, temperature_c: float) -> float:
        if not self.tmin_c <= temperature_c <= self.tmax_c:
            raise InputError(
                f"{temperature_c:g} °C is outside the beacon's class, {self.tmin_c:g} to {self.tmax_c:g} °C"
            )
        return temperature_c

    def soak(
        self, temperature_c: float, duration_s: float, name: str = "soak", *, chamber_c: float | None = None
    ) -> None:
        """Counts only unbroken time in tolerance. With `chamber_c`, the beacon soaks outside the chamber."""
        chamber_c = None if chamber_c is None else self._in_range(chamber_c)
        self._step("soak", name, to_c=self._in_range(temperature_c), duration_s=duration_s, chamber_c=chamber_c)

    def step_temperature(self, temperature_c: float) -> None:
        """As fast as the chamber can, or by the operator's transfer after a soak outside. Does not wait."""
        self._step("temperature", "temperature step", to_c=self._in_range(temperature_c))

    def ramp(self, name: str, temperature_c: float, rate_c_per_h: float, *, slope: str | None = None) -> None:
        """Bursts are measured on the way."""
        if not rate_c_per_h > 0:
            raise InputError(f"step '{name}': the rate must be above 0 °C/h, in either direction")
        self._step("ramp", name, to_c=self._in_range(temperature_c), rate_c_per_h=rate_c_per_h, slope=slope)

    def switch_on(self, name: str = "switch on") -> None:
        self._step("on", name)

    def switch_off(self) -> None:
        self._step("off", "switch off")

    def measure(
        self,
        name: str,
        duration_s: float | None = None,
        *,
        until_s: float | None = None,
        bursts: int | None = None,
        slope: str | None = None,
        excused_s: float | None = None,
        stop_on_failure: bool | None = None,
        awaiting: str | None = None,
        timing: bool | None = None,
    ) -> Measured:
        """For a duration, until a time after switch-on, or for a number of consecutive bursts.

        `slope` names the slope limit, and turns on the live margins and the report of a first failure;
        medium-term results are `excused_s` long after switch-on. `awaiting` ends the step early on a
        message with a "position", a "new position", the "default position" or a "reply". `timing`
        counts only bursts whose periods are sure.
        """
        if duration_s is None and until_s is None and bursts is None and not stop_on_failure:
            raise InputError(f"step '{name}' has no end: give it a duration or a number of bursts")
        result = self._step(
            "measure",
            name,
            duration_s=duration_s,
            until_s=until_s,
            bursts=bursts,
            slope=slope,
            excused_s=excused_s,
            stop_on_failure=stop_on_failure,
            awaiting=awaiting,
            timing=timing,
        )
        return Measured(result.get("failed", False), result.get("met", True), result.get("periods_s", []))

    def wait(self, name: str, duration_s: float) -> None:
        self._step("wait", name, duration_s=duration_s)

    def ask(self, name: str, text: str, *, answer: str = "enter", action: dict[str, Any] | None = None) -> Any:
        """`answer` is "enter", "yes/no" (a bool) or "number" (None if left empty). Bursts are measured meanwhile.

        `action` tells a simulated operator what a person reads in the text.
        """
        if answer not in ("enter", "yes/no", "number"):
            raise InputError(f"step '{name}': answer must be 'enter', 'yes/no' or 'number'")
        return self._step("ask", name, text=text, answer=answer, action=action).get("answer")

    def require(
        self, step: str, column: str, *, min: float | None = None, max: float | None = None, label: str = ""
    ) -> None:
        """A row of the laboratory's own in the report: this column, over the bursts of that step."""
        if column not in _COLUMNS:
            raise InputError(f"require: unknown burst column '{column}'; {suggest(column, _COLUMNS)}")
        validate(Limit, {"min": min, "max": max}, f"require {column}")
        self._step("require", label or column, step=step, column=column, min=min, max=max)

    def declare(self, *keys: str) -> None:
        """Asks for those of these declarations that apply, and that the beacon file does not make."""
        for key in keys:
            wanted = all(self.edition.has_row(f"{item}.{key}") for item in (8, 17))
            if wanted and key in self.beacon.declarations() and key not in self.beacon.declared:
                self.ask(key, DECLARATIONS[key], answer="yes/no")

    def await_ambient(self) -> None:
        """For a procedure with no temperature of its own, which may be queued behind one that ends hot or cold."""
        self._step("ambient", "wait for ambient")

    def set_load(self, load: str | None) -> None:
        """With the beacon off: "open", "short", "mismatch", or None for 50 Ω."""
        self._step("load", f"load: {load or '50 Ω'}", load=load)

    def self_test(self, name: str, *, gnss: bool = False, held: bool = False, mode: str | None = None) -> None:
        """With `mode`, the battery current is recorded under that name."""
        self._step("self_test", name, contact="gnss_self_test" if gnss else "self_test", held=held, mode=mode)

    def spectrum(self, name: str, method: str) -> None:
        self._step("spectrum", name, method=method)

    def homer(self, name: str) -> None:
        self._step("homer", name)

    def current(self, mode: str, duration_s: float, range_a: float) -> None:
        self._step("current", mode, mode=mode, duration_s=duration_s, range_a=range_a)

    def navigate(self, name: str, position: Position | None, move_every_s: float | None = None) -> None:
        """Gives the beacon's navigation input a position, or takes it away."""
        if position and not (abs(position[0]) <= 90 and abs(position[1]) <= 180):
            raise InputError(f"step '{name}': {position} is no latitude and longitude")
        # To the digits that NMEA carries, so that beacon and verdict round the same number.
        sent = position and [round(degrees * 6e6) / 6e6 for degrees in position]
        self._step("navigate", name, position=sent, move_every_s=move_every_s)

    def recode(self, protocol: str, hex_id: str | None = None) -> None:
        text = f"Code the beacon with the {protocol} protocol" + (f" and the ID {hex_id}." if hex_id else ".")
        warning = "" if protocol.endswith("-test") else " It is then NOT TEST-CODED: keep it screened."
        self.ask(f"code {protocol}", text + warning, action={"do": "recode", "protocol": protocol, "hex_id": hex_id})

    @property
    def earlier(self) -> list[str]:
        """The procedures that ran to their end in this campaign before this one."""
        return list(self._context["earlier"])
