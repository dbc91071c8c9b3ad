"""One run from its first step, or from where it was left, to its end and the safe state."""

import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from bench.editions.requirements import Requirements
from bench.errors import BenchError, InputError
from bench.rack.plugins import blame
from bench.record import folder
from bench.record.run import RunRecord, Step
from bench.runner import beacon_steps, signal_steps, thermal_steps
from bench.runner.jobs import Job
from bench.runner.live import Live
from bench.runner.run import Order, Run
from bench.runner.safe import make_safe
from bench.runner.session import Ended, Session
from bench.runner.timeline import Planned

_HANDLERS: dict[str, Callable[[Live, Step, bool], dict[str, Any]]] = {
    "soak": thermal_steps.soak,
    "ambient": thermal_steps.ambient,
    "temperature": thermal_steps.temperature,
    "ramp": thermal_steps.ramp,
    "on": beacon_steps.switch_on,
    "off": beacon_steps.switch_off,
    "measure": beacon_steps.measure,
    "load": beacon_steps.load,
    "navigate": beacon_steps.navigate,
    "wait": beacon_steps.wait,
    "ask": beacon_steps.ask,
    "require": lambda live, step, resumed: {},
    "self_test": signal_steps.self_test,
    "spectrum": signal_steps.spectrum,
    "homer": signal_steps.homer,
    "current": signal_steps.current,
}


class _UpToDate(BenchError):
    """The replay has reached the end of the journal."""


def job_of(record: RunRecord) -> Job:
    return Job(record.procedure, record.meta.get("file"), record.options)


def check_journal(record: RunRecord) -> None:
    """Refuses a procedure that no longer asks for the steps that the journal holds."""
    steps = iter(record.steps)

    def replay(order: Order) -> dict[str, Any]:
        step = next(steps, None)
        if step and Order(step.kind, step.name, step.args) != order:
            raise InputError(
                f"it has changed: the journal has the step '{step.name}' {step.args}, but it now asks for "
                f"'{order.name}' {order.args}. Restore it, or use t007 stop and run it anew"
            )
        if step is None or step.end_s is None:
            raise _UpToDate
        return step.result

    with suppress(_UpToDate):
        job_of(record).rehearse(Run(Requirements(record.edition, record.beacon), record.meta["context"], replay))
        if step := next(steps, None):
            raise InputError(f"{record.procedure} has changed: it ends before the journal's step '{step.name}'")


class _Performer:
    def __init__(self, live: Live, planned: list[Planned], later_s: float) -> None:
        self._live, self._planned, self._later_s = live, planned, later_s
        self._journal = iter(live.session.record.steps)

    def _estimate(self, step: Step) -> None:
        """From the dry run, in which a step that depends on results may not appear."""
        index = next((i for i, planned in enumerate(self._planned) if planned.order.name == step.name), None)
        self._live.step_ends_s = step.start_s + (0 if index is None else self._planned[index].duration_s)
        self._planned = self._planned[0 if index is None else index + 1 :]
        self._live.after_step_s = self._later_s + sum(planned.duration_s for planned in self._planned)

    def __call__(self, order: Order) -> dict[str, Any]:
        live, session = self._live, self._live.session
        old = next(self._journal, None)
        step = old or Step(order.kind, order.name, order.args, session.now())
        self._estimate(step)
        if step.end_s is not None:
            return step.result
        if old is None:
            session.log("step", **asdict(order))
        live.logbook.step = step.name
        live.logbook.judging = step.args if "slope" in step.args else {}
        if live.logbook.judging and session.situation.judged_from_s is None:
            session.change(judged_from_s=step.start_s)
        if live.step_ends_s > step.start_s:  # a step that takes no time is no news
            live.post()
        result = _HANDLERS[step.kind](live, step, old is not None)
        session.log("step_end", **result)
        return result


def _take_stock(live: Live) -> None:
    """What the outage did. The watch finds out by itself whether the beacon kept transmitting."""
    session, record = live.session, live.session.record
    outage_s = session.now() - record.last_s
    for text in make_safe(live.station, session.requirements, leave_running=True):
        session.event("unsafe", text, tell=True)
    step = record.steps[-1] if record.steps else None
    if step:
        live.logbook.step = step.name
        live.logbook.judging = step.args if "slope" in step.args else {}
    live.watch.poll()
    live.climate.sample()
    temperature = "unknown" if live.climate.latest_c is None else f"{live.climate.latest_c:.1f} °C"
    target_c = live.climate.target_c()
    temperature += "" if target_c is None else f" (the profile has {target_c:.1f} °C)"
    session.event("resumed", f"resumed after {outage_s:.0f} s; the temperature is {temperature}", tell=True)
    if session.situation.on_s is None or step is None or step.kind == "on":
        return
    live.contact_holds()
    timed = step.kind == "ramp" or step.args.keys() & {"duration_s", "until_s"}
    if "slope" in step.args and timed and step.end_s is None:
        end_s = session.situation.on_s + step.args["until_s"] if "until_s" in step.args else session.now()
        end_s = step.start_s + step.args["duration_s"] if "duration_s" in step.args else end_s
        if why := session.requirements.gap_shortfall([min(session.now(), end_s) - record.last_s], float("inf")):
            raise Ended(f"the run can no longer pass: {why}. Fit a fresh battery and run {record.procedure} again")


def _begin(live: Live) -> None:
    if live.station.wired("on"):
        beacon_steps.set_contact(live, "on", False)
    else:
        live.session.say("the beacon must be switched off until the bench asks for it")
    for text in make_safe(live.station, live.session.requirements, leave_running=False, moved=False):
        raise Ended(text)
    thermal_steps.calibrate(live)


def finish(session: Session, state: str, reason: str) -> None:
    """The safe state comes first: it must not depend on a record that can be written."""
    situation, station = session.situation, session.station
    for connection in station.connections.values():
        connection.report = lambda connection: None
    leave = state == "interrupted"
    try:
        undone = make_safe(station, session.requirements, leave_running=leave, moved=situation.to_c is not None)
    except BenchError as error:
        undone = [f"could not make the rack safe: {error}"]
    by_hand = ["switch the beacon off"] * (situation.on_s is not None and not station.wired("on"))
    by_hand += ["return the chamber to ambient"] * (situation.to_c is not None and not station.chamber)
    text = f"{session.record.name} {state}" + (f": {reason}" if reason else "")
    text += ". A failure was seen" * session.has_told("failure")
    if leave:
        text += ". Go on with t007 resume, or make the rack safe with t007 stop"
    elif by_hand:
        text += f". BY HAND: {' and '.join(by_hand)}"
    session.say(". ".join([text, *(f"NOT SAFE: {one}" for one in undone)]), tell=True)
    for one in undone:
        session.log("event", code="unsafe", text=one)
    session.log("state", state=state, reason=reason, safe=not undone and not leave)


def conduct(live: Live, planned: list[Planned], later_s: float) -> str:
    """Returns the state in which the run is left."""
    session, record = live.session, live.session.record
    resumed, job, clock = bool(record.entries("start")), job_of(record), session.clock
    state, reason = "finished", ""
    try:
        (record.folder / folder.STOP).unlink(missing_ok=True)
        anchor = {"utc_s": clock.utc(), "epoch": clock.epoch(), "origin": session.absolute(0)}
        equipment = {c.role: asdict(c.identity) for c in live.station.connections.values() if c.identity}
        session.log("start", **anchor, software=version("t007-bench"), equipment=equipment)
        session.log("state", state="running")
        _take_stock(live) if resumed else _begin(live)
        job.follow(Run(session.requirements, record.meta["context"], _Performer(live, planned, later_s)))
    except Ended as end:
        state, reason = end.state, str(end)
    except BenchError as error:
        state, reason = "stopped", str(error)
    except (Exception, SystemExit) as error:  # a fault in a plug-in or in the bench must still leave the rack safe
        state, reason = "stopped", f"{blame(error, Path(job.file) if job.file else None)}; see error.log"
        with suppress(OSError):
            (record.folder / "error.log").write_text(traceback.format_exc(), encoding="utf-8")
    if state != "interrupted":
        with suppress(BenchError):
            live.logbook.keep("last")
            live.watch.stop()
    try:
        finish(session, state, reason)
    finally:
        live.step_ends_s, live.logbook.step = 0, ""
        live.post()
        session.writer.close()
    return state
