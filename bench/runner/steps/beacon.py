"""Measuring the beacon's bursts, its load and navigation input, and the steps that only wait or ask."""

from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np

from bench.analysis.timing import periods
from bench.errors import InputError
from bench.message.decode import Message, decode
from bench.rack.roles import LOADS
from bench.runner.loop.bench import Bench
from bench.runner.steps.contacts import set_contact
from bench.runner.steps.kind import Begun, Estimate, Kind, PaperRack
from bench.runner.steps.temperature import witness
from bench.steps import (
    Action,
    Answered,
    Ask,
    Done,
    Measure,
    Measured,
    Navigate,
    Reply,
    Require,
    SetLoad,
    Wait,
)

_RUN_ON_SHARE = 0.25  # a guess at how far a battery outlasts its declared life
_SET_ATTEMPTS = 5
_LOAD_TEXTS = {"open": "an open circuit", "short": "a short circuit", "mismatch": "the 3:1 load", None: "50 Ω"}


def plan_measure(paper: PaperRack, step: Measure) -> Estimate:
    period_s = paper.requirements.schedule.usual_s
    if paper.on_s is None:
        raise InputError(f"step '{step.name}' measures a beacon that is off; call switch_on first")
    if step.awaiting not in (None, "default position"):
        return Estimate(min(inf if step.duration_s is None else step.duration_s, 6 * period_s))
    if step.until_s is not None:
        return Estimate(max(0.0, paper.on_s + step.until_s - paper.now))
    if step.duration_s is not None:
        return Estimate(step.duration_s)
    if step.bursts is not None:
        started_s, name = paper.started
        from_its_start = paper.requirements.schedules[name].usual_length_s(step.bursts)
        return Estimate(from_its_start if paper.now - started_s < 60 else step.bursts * period_s)
    return Estimate(paper.requirements.lifetime_s * _RUN_ON_SHARE)


def timed_end_s(step: Measure, start_s: float, on_s: float) -> float | None:
    """None for a step that does not go by the clock."""
    if step.duration_s is not None:
        return start_s + step.duration_s
    return None if step.until_s is None else on_s + step.until_s


def _awaited(bench: Bench, awaiting: str, start_s: float) -> Callable[[Message], bool]:
    earlier = [decode(row.message_hex) for row in bench.bursts.recent if row.run_s < start_s and row.message_hex]
    before = next((message.position for message in reversed(earlier) if not message.errors), None)
    tests: dict[str, Callable[[Message], bool]] = {
        "position": lambda message: message.has_fix,
        "new position": lambda message: message.position not in (None, before),
        "default position": lambda message: message.default_position,
        "reply": lambda message: message.bits.span(111, 111) == "1",
    }
    return tests[awaiting]


def measure(bench: Bench, step: Measure, begun: Begun) -> Measured:
    journal, bursts, on_s = bench.journal, bench.bursts, bench.journal.commanded.on_s or 0
    end_s = timed_end_s(step, begun.start_s, on_s)
    if end_s is None and step.bursts:
        # A gap starts a set of bursts again; a rack that never lets one finish must not hold the run for ever.
        end_s = bench.now() + _SET_ATTEMPTS * (step.bursts + 1) * journal.schedule.missed_s
    if bench.climate.step_began_s is not None and not bench.climate.has_sensor:
        journal.command(holding=True)
        witness(bench, settled=True)  # which times the step
    settled = bench.now() >= on_s + bench.edition.get("settling_s") - 1
    if step.slope and settled and not journal.commanded.holding and journal.commanded.to_c is not None:
        journal.command(holding=True)
        witness(bench)
    awaited = _awaited(bench, step.awaiting, begun.start_s) if step.awaiting else None
    seen, met = -1, False

    def failed() -> bool:
        return bench.referee.failed_s is not None and bench.referee.failed_s >= on_s

    def done() -> bool:
        nonlocal seen, met
        if seen != bursts.count:
            seen = bursts.count
            if step.bursts:
                met = len(bursts.consecutive(begun.start_s, step.timing)) >= step.bursts
            elif awaited:
                heard = [decode(row.message_hex) for row in bursts.since(begun.start_s) if row.message_hex]
                met = any(awaited(message) for message in heard if not message.errors)
        return met or (step.stop_on_failure and failed())

    bench.wait_until(inf if end_s is None else end_s, done, fast=step.timing)
    if step.bursts and met:
        rows = bursts.consecutive(begun.start_s, step.timing)
        columns = np.array(
            [(row.run_s, row.time_error_s, row.values.get("stamp_s"), row.series) for row in rows], float
        )
        periods_s, _ = periods(*columns.T)
        counted = "schedule_number" in rows[-1].values or not bench.requirements.phased
        return Measured(failed(), True, periods_s[1:].tolist(), rows[0].run_s, counted)
    return Measured(failed(), met or not (step.bursts or awaited))


def set_load(bench: Bench, step: SetLoad, begun: Begun) -> Done:
    bench.journal.command(load=step.load)
    if all(bench.station.wired(contact) for contact in LOADS):
        for contact in sorted(LOADS, key=lambda contact: contact == step.load):
            set_contact(bench, contact, contact == step.load)
    else:
        bench.ask(f"Connect {_LOAD_TEXTS[step.load]} to the beacon's output.", action={"do": "load", "load": step.load})
    return Done()


def plan_navigate(paper: PaperRack, step: Navigate) -> Estimate:
    if step.flight and (step.flight.speed_m_s or step.flight.climb_m_s):
        paper.needs("gnss", step)
    return Estimate(0, not paper.has("gnss"))


def navigate(bench: Bench, step: Navigate, begun: Begun) -> Done:
    if not bench.station.gnss:
        text = "Take the beacon's navigation input away."
        if step.position:
            text = "Give the beacon the position {:.6f}, {:.6f}.".format(*step.position)
        if step.flight:
            text += f" Its altitude is {step.flight.altitude_m:g} m."
        if step.move_every_s:
            text += f" Move it by 10 km or more every {step.move_every_s:g} s."
        action: Action = {"do": "position", "move_every_s": step.move_every_s}
        action["position"] = list(step.position) if step.position else None
        action["altitude_m"] = step.flight.altitude_m if step.flight else 0
        bench.ask(text, action=action)
    bench.navigate(step.position, step.move_every_s, step.flight)
    return Done()


def reply(bench: Bench, step: Reply, begun: Begun) -> Done:
    if bench.station.gnss and hasattr(bench.station.gnss.driver, "reply"):
        bench.reply((step.hex_id, step.type))
    else:
        bench.ask(step.text, action={"do": "reply", "hex_id": step.hex_id, "type": step.type})
    return Done()


def wait(bench: Bench, step: Wait, begun: Begun) -> Done:
    bench.wait_until(begun.start_s + step.duration_s)
    return Done()


def ask(bench: Bench, step: Ask, begun: Begun) -> Answered:
    return Answered(bench.ask(step.text, step.answer, step.action))


def plan_require(paper: PaperRack, step: Require) -> Estimate:
    if step.step not in paper.names:
        raise InputError(f"require: no earlier step is named '{step.step}'")
    return Estimate()


KINDS: list[Kind[Any]] = [
    Kind(Measure, plan_measure, measure),
    Kind(SetLoad, lambda paper, step: Estimate(0, paper.by_hand(*LOADS)), set_load),
    Kind(Navigate, plan_navigate, navigate),
    Kind(Reply, lambda paper, step: Estimate(0, not paper.can("gnss", "reply")), reply),
    Kind(Wait, lambda paper, step: Estimate(step.duration_s), wait),
    Kind(Ask, lambda paper, step: Estimate(0, person=True), ask),
    Kind(Require, plan_require, lambda bench, step, begun: Done()),
]
