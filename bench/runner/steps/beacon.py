"""The beacon's load and navigation input, and the steps that only wait or ask."""

from contextlib import ExitStack
from typing import Any

from bench.errors import InputError
from bench.rack.roles import LOADS, SendsReturnLink
from bench.runner.loop.bench import Bench
from bench.runner.steps.contacts import set_contact
from bench.runner.steps.kind import DryRunRack, Estimate, StepKind, StepStart
from bench.standards.requirements import Requirements
from bench.steps import Action, Answered, Ask, Done, Navigate, Reply, Require, SetLoad, Wait

_STATIC_ONLY = "static_only"  # a GNSS simulator's driver has this if it cannot be told to move
_LOAD_TEXTS = {"open": "an open circuit", "short": "a short circuit", "mismatch": "the 3:1 load", None: "50 Ω"}


def plan_set_load(rack: DryRunRack, step: SetLoad) -> Estimate:
    return Estimate(person=rack.by_hand(*LOADS))


def _connect(bench: Bench, step: SetLoad) -> None:
    if not all(bench.station.wired(contact) for contact in LOADS):
        bench.ask(f"Connect {_LOAD_TEXTS[step.load]} to the beacon's output.", action={"do": "load", "load": step.load})
        return
    # The old load is opened before the new one is closed.
    for contact in LOADS:
        if contact != step.load:
            set_contact(bench, contact, False)
    if step.load in LOADS:
        set_contact(bench, step.load, True)


def set_load(bench: Bench, step: SetLoad, start: StepStart) -> Done:
    """With the beacon on, the bench pauses meanwhile. A burst cannot be assigned to a load that is being changed."""
    with ExitStack() as stack:
        if bench.journal.commanded.on_s is not None:
            stack.enter_context(bench.pausing("the load is changed"))
        bench.journal.command(load=step.load)
        _connect(bench, step)
    return Done()


def _time_to_lock_s(requirements: Requirements, step: Navigate) -> float:
    """A simulator that only stands still restarts for each position. A tracking receiver must then lock again."""
    if step.position and requirements.tracks:
        return requirements.edition.limits["internal_acquisition_s"].max or 0
    return 0


def plan_navigate(rack: DryRunRack, step: Navigate) -> Estimate:
    if step.flight and (step.flight.speed_m_s or step.flight.climb_m_s):
        rack.needs("gnss", step)
        if rack.can("gnss", _STATIC_ONLY):
            raise InputError(f"step '{step.name}' needs a gnss instrument that can fly a track")
    if rack.has("gnss") and rack.can("gnss", _STATIC_ONLY):
        return Estimate(_time_to_lock_s(rack.requirements, step), person=bool(step.move_every_s))
    return Estimate(person=not rack.has("gnss"))


def _ask_for_position(bench: Bench, step: Navigate) -> None:
    text = "Take the beacon's navigation input away."
    action: Action = {"do": "position", "move_every_s": step.move_every_s, "position": None, "altitude_m": 0}
    if step.position:
        latitude, longitude = step.position
        text = f"Give the beacon the position {latitude:.6f}, {longitude:.6f}."
        action["position"] = [latitude, longitude]
    if step.flight:
        text += f" Its altitude is {step.flight.altitude_m:g} m."
        action["altitude_m"] = step.flight.altitude_m
    if step.move_every_s:
        text += f" Move it by 10 km or more every {step.move_every_s:g} s."
    bench.ask(text, action=action)


def navigate(bench: Bench, step: Navigate, start: StepStart) -> Done:
    gnss = bench.station.gnss
    must_be_moved_by_hand = bool(gnss and step.move_every_s and hasattr(gnss.driver, _STATIC_ONLY))
    if must_be_moved_by_hand:  # the bench leaves the instrument alone while the operator works it
        bench.navigate(step.position, None, step.flight, by_hand=True)
    if gnss is None or must_be_moved_by_hand:
        _ask_for_position(bench, step)
    bench.navigate(step.position, step.move_every_s, step.flight, must_be_moved_by_hand)
    lock_s = _time_to_lock_s(bench.requirements, step)
    if lock_s and gnss and hasattr(gnss.driver, _STATIC_ONLY):
        bench.wait(lock_s)
    return Done()


def plan_reply(rack: DryRunRack, step: Reply) -> Estimate:
    return Estimate(person=not rack.can("gnss", "reply"))


def reply(bench: Bench, step: Reply, start: StepStart) -> Done:
    gnss = bench.station.gnss
    if gnss and isinstance(gnss.driver, SendsReturnLink):
        bench.reply((step.hex_id, step.type))
    else:
        bench.ask(step.text, action={"do": "reply", "hex_id": step.hex_id, "type": step.type})
    return Done()


def plan_wait(rack: DryRunRack, step: Wait) -> Estimate:
    return Estimate(step.duration_s)


def wait(bench: Bench, step: Wait, start: StepStart) -> Done:
    bench.wait_until(start.start_s + step.duration_s)
    return Done()


def plan_ask(rack: DryRunRack, step: Ask) -> Estimate:
    return Estimate(step.takes_s, person=True)


def ask(bench: Bench, step: Ask, start: StepStart) -> Answered:
    if step.takes_s and bench.station.operator.answers_at_once:
        bench.wait_until(start.start_s + step.takes_s)
    return Answered(bench.ask(step.text, step.answer, step.action))


def plan_require(rack: DryRunRack, step: Require) -> Estimate:
    if step.step not in rack.step_names:
        raise InputError(f"require: no earlier step is named '{step.step}'")
    return Estimate()


def require(bench: Bench, step: Require, start: StepStart) -> Done:
    """Does nothing. The step is there for the judges, who read it in the journal."""
    return Done()


KINDS: list[StepKind[Any]] = [
    StepKind(SetLoad, plan_set_load, set_load),
    StepKind(Navigate, plan_navigate, navigate),
    StepKind(Reply, plan_reply, reply),
    StepKind(Wait, plan_wait, wait),
    StepKind(Ask, plan_ask, ask),
    StepKind(Require, plan_require, require),
]
