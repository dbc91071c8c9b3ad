"""One run from its first step, or from where it was left, to its end and the safe state."""

import traceback
from contextlib import suppress
from dataclasses import asdict, replace
from importlib.metadata import version
from math import inf
from pathlib import Path
from typing import Any

from bench.errors import BenchError, InputError
from bench.judging.coverage import over_allowance
from bench.rack.plugins import blame
from bench.rack.station import Station
from bench.record import folder, schema
from bench.record.codes import EntryKind, EventCode
from bench.record.journal import Taken, step_to_json
from bench.record.stored_run import RunRecord
from bench.runner import dry_run, jobs
from bench.runner.journal import Journal
from bench.runner.loop.bench import Bench
from bench.runner.run import Run
from bench.runner.steps import kind_of
from bench.runner.steps.beacon import timed_end_s
from bench.runner.steps.contacts import set_contact
from bench.runner.steps.kind import Begun
from bench.runner.unattended.ended import Ended
from bench.runner.unattended.safe import make_safe
from bench.standards.schedule import CANCELLATION
from bench.steps import Aim, AnyStep, Measure, Ramp, SwitchOn, Trigger


class _UpToDate(BenchError):
    """The replay has reached the end of the journal."""


class _Replay:
    def __init__(self, record: RunRecord) -> None:
        self.journalled = iter(record.steps)

    def perform(self, step: AnyStep) -> Any:
        taken = next(self.journalled, None)
        if taken and taken.step != step:
            old, new = (f"'{one.name}' {step_to_json(one)['args']}" for one in (taken.step, step))
            raise InputError(
                f"it has changed: the journal has the step {old}, but it now asks for {new}. "
                "Restore it, or use t007 stop and run it anew"
            )
        if taken is None or taken.end_s is None:
            raise _UpToDate
        return taken.result


def check_journal(record: RunRecord) -> None:
    """Refuses a run that cannot go on as it began."""
    if record.format != schema.VERSION:
        raise InputError(
            f"{record.name} was begun by an earlier release, whose record (format {record.format}) has no room for "
            "what is measured now. Resume it with that release, or end it safely with t007 stop; its data stay readable"
        )
    replay = _Replay(record)
    with suppress(_UpToDate):
        run = Run(record.requirements, record.about.context, replay)
        jobs.follow_on_paper(record.about.job, run)
        if taken := next(replay.journalled, None):
            raise InputError(f"{record.procedure} has changed: it ends before the journal's step '{taken.step.name}'")


class _OnTheBench:
    def __init__(self, bench: Bench, plan: dry_run.Plan, later_s: float) -> None:
        self._bench, self._plan, self._later_s = bench, plan, later_s
        self._journalled = iter(bench.journal.record.steps)
        self._number = 0
        judged = [one for one in plan if isinstance(one.step, Measure | Ramp) and one.step.slope]
        bench.referee.judged_s = dry_run.duration_s([one for one in judged if one.step.purpose.aim != Aim.RUN_ON])

    def _estimate(self, taken: Taken[AnyStep]) -> None:
        """From the dry run, in which a step that depends on results may not appear."""
        self._bench.step_ends_s = taken.start_s
        for index, planned in enumerate(self._plan):
            if planned.step.name == taken.step.name:
                self._bench.step_ends_s += planned.estimate.duration_s
                self._plan = self._plan[index + 1 :]
                break
        self._bench.after_step_s = self._later_s + dry_run.duration_s(self._plan)

    def perform(self, step: AnyStep) -> Any:
        bench, journal = self._bench, self._bench.journal
        self._number += 1
        old = next(self._journalled, None)
        taken = old or Taken(step, self._number, bench.now())
        self._estimate(taken)
        bench.referee.enter(taken)
        if taken.end_s is not None:
            return taken.result
        if old is None:
            journal.write(EntryKind.STEP, **step_to_json(step))
        bench.bursts.step = taken
        if bench.referee.step and journal.commanded.judged_from_s is None:
            journal.command(judged_from_s=taken.start_s)
        if bench.step_ends_s > taken.start_s:  # a step that takes no time is no news
            bench.post()
        result: Any = kind_of(step).perform(bench, step, Begun(taken.start_s, resumed=old is not None))
        journal.write(EntryKind.STEP_END, **({} if result is None else asdict(result)))
        bench.referee.enter(replace(taken, outcome=result))
        return result


def _take_stock(bench: Bench) -> None:
    """What the outage did."""
    journal, record = bench.journal, bench.journal.record
    outage_s = bench.now() - record.last_s
    for text in make_safe(bench.station, bench.requirements, leave_running=True, ranging=journal.commanded.ranging):
        journal.event(EventCode.UNSAFE, text, tell=True)
    taken = bench.bursts.step = record.steps[-1] if record.steps else None
    for one in record.steps:
        bench.referee.enter(one)
    bench.take_stock()
    temperature = "unknown" if bench.climate.latest_c is None else f"{bench.climate.latest_c:.1f} °C"
    if (target_c := bench.climate.target_c()) is not None:
        temperature += f" (the profile has {target_c:.1f} °C)"
    journal.event(EventCode.RESUMED, f"resumed after {outage_s:.0f} s; the temperature is {temperature}", tell=True)
    on_s, step = journal.commanded.on_s, bench.referee.step
    if (
        on_s is None
        or taken is None
        or isinstance(taken.step, SwitchOn | Trigger)
        or journal.commanded.schedule == CANCELLATION
    ):
        return
    bench.check_contact()
    end_s = timed_end_s(step, taken.start_s, on_s) if isinstance(step, Measure) else bench.now()
    if step is taken.step and end_s is not None and taken.end_s is None:
        lost_s = min(bench.now(), end_s) - record.last_s
        if why := over_allowance([lost_s], inf, bench.edition):
            raise Ended(f"the run can no longer pass: {why}. Fit a fresh battery and run {record.procedure} again")


def _begin(bench: Bench) -> None:
    if bench.station.wired("on"):
        set_contact(bench, "on", False)
    else:
        bench.journal.say("the beacon must be switched off until the bench asks for it")
    if undone := make_safe(bench.station, bench.requirements, leave_running=False, moved=False):
        raise Ended(undone[0])
    if bench.requirements.after_off_s:  # it may have been on until now
        bench.wait(bench.requirements.after_off_s)
    bench.calibrate()


def finish(station: Station, journal: Journal, state: str, reason: str) -> None:
    """The safe state comes first: it must not depend on a record that can be written."""
    commanded, leave = journal.commanded, state == "interrupted"
    station.stop_reporting()
    try:
        undone = make_safe(
            station,
            journal.requirements,
            leave_running=leave,
            moved=commanded.to_c is not None,
            navigated=commanded.position is not None,
            ranging=commanded.ranging,
        )
    except BenchError as error:
        undone = [f"could not make the rack safe: {error}"]
    by_hand = []
    if (commanded.on_s is not None or commanded.ranging) and not station.wired("on"):
        by_hand.append("switch the beacon off")
    if unwired := [name for name in commanded.triggers if name != "manual" and not station.wired(name)]:
        by_hand.append(f"lift the trigger {', '.join(unwired)}")
    if commanded.to_c is not None and not station.chamber:
        by_hand.append("return the chamber to ambient")
    sentences = [f"{journal.record.name} {state}: {reason}" if reason else f"{journal.record.name} {state}"]
    if journal.has_told_of_failure:
        sentences.append("A failure was seen")
    if commanded.on_s is not None and not leave and (after_s := journal.requirements.after_off_s):
        sentences.append(f"The beacon sends its cancellation for {after_s:.0f} s after it is off: keep it connected")
    if leave:
        sentences.append("Go on with t007 resume, or make the rack safe with t007 stop")
    elif by_hand:
        sentences.append(f"BY HAND: {' and '.join(by_hand)}")
    journal.say(". ".join([*sentences, *(f"NOT SAFE: {one}" for one in undone)]), tell=True)
    for one in undone:
        journal.write(EntryKind.EVENT, code="unsafe", text=one)
    journal.write(EntryKind.STATE, state=state, reason=reason, safe=not undone and not leave)


def perform(bench: Bench, plan: dry_run.Plan, later_s: float) -> str:
    """Returns the state in which the run is left."""
    journal, record, clock = bench.journal, bench.journal.record, bench.station.clock
    job, state, reason = record.about.job, "finished", ""
    try:
        with suppress(OSError):  # Windows refuses while t007 stop has it open, and then it is meant
            (record.folder / folder.STOP).unlink()
        anchor = {"utc_s": clock.utc(), "epoch": clock.epoch(), "origin": journal.to_clock(0)}
        equipment = {c.role: asdict(c.identity) for c in bench.station.connections.values() if c.identity}
        journal.write(EntryKind.START, **anchor, software=version("t007-bench"), equipment=equipment)
        journal.write(EntryKind.STATE, state="running")
        if record.starts:
            _take_stock(bench)
        else:
            _begin(bench)
        jobs.follow(job, Run(bench.requirements, record.about.context, _OnTheBench(bench, plan, later_s)))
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
            bench.bursts.keep_capture("last")
            bench.stop_listening()
    try:
        finish(bench.station, journal, state, reason)
    finally:
        bench.close()
    return state
