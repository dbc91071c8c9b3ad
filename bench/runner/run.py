"""The object that a procedure is written against. It only describes steps; an executor carries them out."""

import json
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NoReturn, Protocol, TypeVar

from pydantic import ValidationError

from bench import steps
from bench.analysis.stability import STABILITY
from bench.errors import InputError, suggest
from bench.inputs.beacon import DECLARATIONS
from bench.inputs.toml import explain, validate
from bench.record.description import Context
from bench.record.journal import step_from_json, step_to_json
from bench.standards.edition import Limit
from bench.standards.requirements import Requirements
from bench.steps import Action, Aim, Flight, Measured, Purpose, Step
from bench.steps import Position as Position

R = TypeVar("R")


class Executor(Protocol):
    """The dry run, the bench, or the replay of a journal."""

    def execute(self, step: Step[R]) -> R | None: ...


def _check_length(name: str, key: str, value: float | None) -> None:
    if value is not None and not 0 <= value < math.inf:
        raise InputError(f"step '{name}': {key} = {value} is no length")


class Run:
    """Each method is one journalled step. On resume, a finished step returns its old result at once.

    So a procedure must ask for the same steps whenever it gets the same results: no clock, no
    random numbers, no files. docs/extending.md lists what a procedure may use.
    """

    def __init__(self, requirements: Requirements, context: Context, executor: Executor) -> None:
        self._executor = executor
        self._context = context
        self.requirements = requirements
        self.beacon = requirements.beacon
        self.edition = requirements.edition
        self.tmin_c = requirements.temperatures.tmin_c
        self.tmax_c = requirements.temperatures.tmax_c
        self.ambient_c = context.ambient_c
        self._purpose = Purpose()

    def _do(self, step: Step[R]) -> R | None:
        _check_length(step.name, "duration_s", getattr(step, "duration_s", None))
        stored = json.dumps(step_to_json(replace(step, name=str(step.name), purpose=self._purpose)))
        try:
            # As the journal will give it back, so that the two compare equal on a resume.
            checked: Step[R] = step_from_json(json.loads(stored))
        except ValidationError as error:
            raise InputError(f"step '{step.name}': {explain(error)}") from None
        return self._executor.execute(checked)

    def _in_range(self, temperature_c: float) -> float:
        if not self.tmin_c <= temperature_c <= self.tmax_c:
            raise InputError(
                f"{temperature_c:g} °C is outside the beacon's class, {self.tmin_c:g} to {self.tmax_c:g} °C"
            )
        return temperature_c

    @contextmanager
    def purpose(self, aim: str | None = None, case: str | None = None, number: int | None = None) -> Iterator[None]:
        """Tells the judges what the steps inside are for. What is not given stays as the block around has it."""
        outer = self._purpose
        if aim is not None and aim not in list(Aim):
            raise InputError(f"unknown purpose '{aim}'; {suggest(aim, filter(None, Aim))}")
        if aim is not None:
            self._purpose = replace(self._purpose, aim=Aim(aim))
        if case is not None:
            self._purpose = replace(self._purpose, case=case)
        if number is not None:
            self._purpose = replace(self._purpose, number=number)
        try:
            yield
        finally:
            self._purpose = outer

    def refuse(self, why: str) -> NoReturn:
        """Refuses a beacon or an option that the procedure cannot serve. The dry run does so before anything moves."""
        raise InputError(why)

    def _known_slope(self, name: str, slope: str | None) -> str | None:
        known = [key for key in self.requirements.limits if "slope" in key]
        if slope and slope not in known:
            raise InputError(f"step '{name}': the edition has no slope limit '{slope}'; {suggest(slope, known)}")
        return slope

    def soak(
        self, temperature_c: float, duration_s: float, name: str = "soak", *, chamber_c: float | None = None
    ) -> None:
        """Counts only unbroken time in tolerance. With `chamber_c`, the beacon soaks outside the chamber."""
        if chamber_c is not None:
            self._in_range(chamber_c)
        self._do(steps.Soak(name, self._in_range(temperature_c), duration_s, chamber_c))

    def step_temperature(self, temperature_c: float) -> None:
        """Steps as fast as the chamber can, or by the operator's transfer after a soak outside. It does not wait."""
        self._do(steps.StepTemperature("temperature step", self._in_range(temperature_c)))

    def ramp(self, name: str, temperature_c: float, rate_c_per_h: float, *, slope: str | None = None) -> None:
        """Ramps to a temperature. Bursts are measured on the way."""
        if not rate_c_per_h > 0:
            raise InputError(f"step '{name}': the rate must be above 0 °C/h, in either direction")
        self._do(steps.Ramp(name, self._in_range(temperature_c), rate_c_per_h, self._known_slope(name, slope)))

    def switch_on(self, name: str = "switch on") -> None:
        self._do(steps.SwitchOn(name))

    def trigger(self, trigger: str, closed: bool = True) -> None:
        """Applies or lifts "manual", "sensor" or "avionics"; or works the "crash" sensor or the "cancel" control."""
        verb = "apply" if closed else "lift"
        self._do(steps.Trigger(f"{verb} {trigger}", trigger, bool(closed)))  # type: ignore[arg-type]

    def switch_off(self) -> None:
        self._do(steps.SwitchOff("switch off"))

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
        """Measures for a duration, until a time after switch-on, or for a number of consecutive bursts.

        `slope` names the slope limit, and turns on the live margins and the report of a first failure;
        medium-term results are `excused_s` long after switch-on. `awaiting` ends the step early on a
        message with a "position", a "new position", the "default position" or a "reply". `timing`
        counts only bursts whose periods are sure.
        """
        if duration_s is None and until_s is None and bursts is None and not stop_on_failure:
            raise InputError(f"step '{name}' has no end: give it a duration or a number of bursts")
        self._known_slope(name, slope)
        _check_length(name, "until_s", until_s)
        _check_length(name, "bursts", bursts)
        if bursts is not None:
            bursts = math.ceil(bursts)
        step = steps.Measure(
            name, duration_s, until_s, bursts, slope, excused_s, bool(stop_on_failure), awaiting, bool(timing)
        )
        return self._do(step) or Measured()

    def wait(self, name: str, duration_s: float) -> None:
        self._do(steps.Wait(name, duration_s))

    def ask(
        self, name: str, text: str, *, answer: str = "enter", action: Action | None = None, takes_s: float = 0
    ) -> Any:
        """`answer` is "enter", "yes/no" (a bool) or "number" (None if left empty). Bursts are measured meanwhile.

        `action` tells a simulated operator what a person reads in the text. `takes_s` is for the dry run.
        """
        if answer not in ("enter", "yes/no", "number"):
            raise InputError(f"step '{name}': answer must be 'enter', 'yes/no' or 'number'")
        answered = self._do(steps.Ask(name, str(text), answer, action, takes_s))  # type: ignore[arg-type]
        if answered is None:
            return None
        return answered.answer

    def require(
        self, step: str, column: str, *, min: float | None = None, max: float | None = None, label: str = ""
    ) -> None:
        """Adds a row of the laboratory's own to the report: this column, over the bursts of that step."""
        columns = (*self.requirements.waveform.quantities, *STABILITY, "period_s", "temperature_c")
        if column not in columns:
            raise InputError(f"require: unknown burst column '{column}'; {suggest(column, columns)}")
        validate(Limit, {"min": min, "max": max}, f"require {column}")
        self._do(steps.Require(label or column, str(step), column, min, max))

    def declare(self, *keys: str) -> None:
        """Asks for those of these declarations that apply, and that the beacon file does not make."""
        for key in keys:
            rows = [row_id for row_id in self.requirements.table.rows if row_id.endswith(f".{key}")]
            wanted = bool(rows) and all(map(self.edition.has_row, rows))
            if wanted and key in self.beacon.declarations() and key not in self.beacon.declared:
                with self.purpose(Aim.DECLARATION, key):
                    self.ask(key, DECLARATIONS[key], answer="yes/no")

    def await_ambient(self) -> None:
        """Waits for ambient. A procedure with no temperature of its own may follow one that ends hot or cold."""
        self._do(steps.AwaitAmbient("wait for ambient"))

    def set_load(self, load: str | None) -> None:
        """Connects a load: "open", "short", "mismatch", or None for 50 Ω."""
        self._do(steps.SetLoad(f"load: {load or '50 Ω'}", load))

    def self_test(self, name: str, *, gnss: bool = False, held: bool = False, mode: str | None = None) -> None:
        """Presses the control. With `mode`, the battery current is recorded under that name."""
        contact = "gnss_self_test" if gnss else "self_test"
        self._do(steps.SelfTest(name, contact, bool(held), mode))

    def spectrum(self, name: str, method: str) -> None:
        """Records the spectrum. `method` is "iq" or "swept"."""
        self._do(steps.Spectrum(name, method))  # type: ignore[arg-type]

    def homer(self, name: str) -> None:
        self._do(steps.Homer(name))

    def current(self, mode: str, duration_s: float, range_a: float) -> None:
        self._do(steps.Current(mode, mode, duration_s, range_a))

    def navigate(
        self,
        name: str,
        position: Position | None,
        move_every_s: float | None = None,
        *,
        altitude_m: float | None = None,
        speed_m_s: float = 0,
        climb_m_s: float = 0,
    ) -> None:
        """Gives the beacon's navigation input a position, or takes it away. A flight goes towards the equator."""
        flight = None
        if altitude_m is not None or speed_m_s or climb_m_s:
            flight = Flight(altitude_m or 0, speed_m_s, climb_m_s)
        sent = None
        if position:
            if not (abs(position[0]) <= 90 and abs(position[1]) <= 180):
                raise InputError(f"step '{name}': {position} is not a latitude and longitude")
            # To the digits that NMEA carries, so that beacon and verdict round the same number.
            sent = (round(position[0] * 6e6) / 6e6, round(position[1] * 6e6) / 6e6)
        self._do(steps.Navigate(name, sent, move_every_s, flight))

    def reply(self, name: str, hex_id: str, kind: int = 1) -> None:
        """Sends a return-link message of type 1 or 2, from a GNSS simulator or by a prompt."""
        if not re.fullmatch("[0-9A-Fa-f]{15}", hex_id):
            raise InputError(f"step '{name}': {hex_id!r} is not a 15-hex ID")
        self._do(steps.Reply(name, hex_id.upper(), kind))  # type: ignore[arg-type]

    def radiate(self, on: bool) -> None:
        """Switches the beacon on the antenna range."""
        self._do(steps.Radiate(f"switch {'on' if on else 'off'}, on the range", bool(on)))

    def point(self, azimuth_deg: float, elevation_deg: float, vertical: bool) -> bool:
        """Moves there, and records the level of a burst. Returns false if none stood out of the noise."""
        sense = "vertical" if vertical else "horizontal"
        name = f"azimuth {azimuth_deg:g}°, elevation {elevation_deg:g}°, {sense}"
        if not 0 <= elevation_deg < 90:
            raise InputError(f"step '{name}': the elevation must be from 0° to under 90°")
        received = self._do(steps.Point(name, azimuth_deg % 360, elevation_deg, bool(vertical)))
        return received is None or received.heard

    def recode(self, protocol: str, hex_id: str | None = None) -> None:
        """Asks the operator to code the beacon anew."""
        text = f"Code the beacon with the {protocol} protocol"
        if hex_id:
            text += f" and the ID {hex_id}"
        text += "."
        if not protocol.endswith("-test"):
            text += " It is then NOT TEST-CODED: keep it screened."
        self.ask(f"code {protocol}", text, action={"do": "recode", "protocol": protocol, "hex_id": hex_id})

    @property
    def can_fly(self) -> bool:
        """Whether the rack has an instrument that can move the navigation input."""
        return "gnss" in self._context.roles and not self._context.static_gnss

    @property
    def _waits_for_a_hand(self) -> bool:
        """Whether the bench steps the chamber, but a person switches the beacon on."""
        return self._context.switched_on_by_hand and "chamber" in self._context.roles

    def switch_on_into(self, to_c: float) -> None:
        """Steps the temperature and switches the beacon on, together. What needs a person comes first."""
        if self._waits_for_a_hand:
            self.switch_on()
            self.step_temperature(to_c)
        else:
            self.step_temperature(to_c)
            self.switch_on()

    @property
    def earlier(self) -> list[str]:
        """The procedures that ran to their end in this campaign before this one."""
        return list(self._context.earlier)
