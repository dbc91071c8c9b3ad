"""Executes one run on the bench: from its first step, or from where it was left, to its end."""

import traceback
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import datetime
from importlib.metadata import version
from math import inf
from typing import Any

from bench.errors import BenchError
from bench.judging.conditions.coverage import over_allowance
from bench.rack.plugins import blame
from bench.record import folder
from bench.record.codes import EntryKind, EventCode, RunState
from bench.record.journal import ExecutedStep, step_to_json
from bench.runner import dry_run, jobs, timetable
from bench.runner.ending import end_run
from bench.runner.loop.bench import Bench
from bench.runner.steps import kind_of
from bench.runner.steps.contacts import set_contact
from bench.runner.steps.kind import StepStart
from bench.runner.steps.measure import timed_end_s
from bench.runner.unattended.ended import Ended
from bench.runner.unattended.safe import BeaconNeeds, make_safe
from bench.standards.schedule import CANCELLATION
from bench.steps import Aim, AnyStep, Measure, Ramp, SwitchOn, Trigger


def _is_judged(step: AnyStep) -> bool:
    """Returns whether the step's time counts towards the allowance for gaps."""
    return isinstance(step, Measure | Ramp) and bool(step.slope) and step.purpose.aim != Aim.RUN_ON


class _OnTheBench:
    """Executes each step that a procedure asks for. One that the journal has as ended gives its old result."""

    def __init__(self, bench: Bench, plan: dry_run.Plan, later: list[dry_run.Plan]) -> None:
        self._bench = bench
        self._plan_ahead = plan
        self._later = later
        self._journalled = iter(bench.journal.record.steps)
        self._number = 0
        bench.limit_watch.judged_s = dry_run.duration_s([planned for planned in plan if _is_judged(planned.step)])

    def _estimate_end(self, executed: ExecutedStep[AnyStep]) -> None:
        """Goes by the dry run, in which a step that depends on results may not appear."""
        self._bench.step_ends_s = executed.start_s
        for index, planned in enumerate(self._plan_ahead):
            if planned.step.name == executed.step.name:
                self._bench.step_ends_s += planned.estimate.duration_s
                self._plan_ahead = self._plan_ahead[index + 1 :]
                break
        if executed.end_s is None:
            bench = self._bench
            step_ends = datetime.fromtimestamp(bench.station.clock.utc() + max(0.0, bench.step_ends_s - bench.now()))
            queued = bench.journal.record.about.queue
            bench.after_step = timetable.outlook(step_ends, self._plan_ahead, queued, self._later, bench.station.rack)

    def execute(self, step: AnyStep) -> Any:
        bench = self._bench
        journal = bench.journal
        self._number += 1
        journalled = next(self._journalled, None)
        executed = journalled or ExecutedStep(step, self._number, bench.now())
        self._estimate_end(executed)
        bench.limit_watch.enter(executed)
        if executed.end_s is not None:
            return executed.result
        if journalled is None:
            journal.write(EntryKind.STEP, **step_to_json(step))
        bench.bursts.step = executed
        bench.watch_while_off()
        if bench.limit_watch.step and journal.commanded.judged_from_s is None:
            journal.command(judged_from_s=executed.start_s)
        if bench.step_ends_s > executed.start_s:  # a step that takes no time is no news
            bench.post_status()
        result: Any = kind_of(step).execute(bench, step, StepStart(executed.start_s, resumed=journalled is not None))
        if result is None:
            journal.write(EntryKind.STEP_END)
        else:
            journal.write(EntryKind.STEP_END, **asdict(result))
        bench.limit_watch.enter(replace(executed, outcome=result))
        return result


def _tell_of_resume(bench: Bench, outage_s: float) -> None:
    temperature = "unknown"
    if bench.climate.latest_c is not None:
        temperature = f"{bench.climate.latest_c:.1f} °C"
    target_c = bench.climate.target_c()
    if target_c is not None:
        temperature += f" (the profile has {target_c:.1f} °C)"
    text = f"resumed after {outage_s:.0f} s; the temperature is {temperature}"
    bench.journal.event(EventCode.RESUMED, text, tell=True)


def _check_outage(bench: Bench, last: ExecutedStep[AnyStep]) -> None:
    """Raises Ended if the beacon has gone off in the outage, or if the outage took too much of a judged step."""
    record = bench.journal.record
    commanded = bench.journal.commanded
    being_switched = isinstance(last.step, SwitchOn | Trigger) or commanded.schedule == CANCELLATION
    if commanded.on_s is None or being_switched:
        return
    bench.check_contact()
    if last.step is not bench.limit_watch.step or last.end_s is not None:
        return
    lost_until_s = bench.now()
    if isinstance(last.step, Measure):
        end_s = timed_end_s(last.step, last.start_s, commanded.on_s)
        if end_s is None:
            return
        lost_until_s = min(lost_until_s, end_s)
    if why := over_allowance([lost_until_s - record.last_s], inf, bench.edition):
        raise Ended(f"the run can no longer pass: {why}. Fit a fresh battery and run {record.procedure} again")


def _resume(bench: Bench) -> None:
    """Finds out what the outage did."""
    journal = bench.journal
    record = journal.record
    outage_s = bench.now() - record.last_s
    for text in make_safe(
        bench.station, BeaconNeeds.of(bench.requirements), leave_running=True, ranging=journal.commanded.ranging
    ):
        journal.event(EventCode.UNSAFE, text, tell=True)
    for executed in record.steps:
        bench.limit_watch.enter(executed)
        bench.bursts.step = executed
    bench.catch_up()
    _tell_of_resume(bench, outage_s)
    if record.steps:
        _check_outage(bench, record.steps[-1])


def _begin(bench: Bench) -> None:
    if bench.station.wired("on"):
        set_contact(bench, "on", False)
    else:
        bench.journal.say("the beacon must be switched off until the bench asks for it")
    if undone := make_safe(bench.station, BeaconNeeds.of(bench.requirements), leave_running=False, moved=False):
        raise Ended(undone[0])
    if bench.requirements.after_off_s:  # it may have been on until now
        bench.wait(bench.requirements.after_off_s)
    bench.calibrate()


def _log_start(bench: Bench) -> None:
    journal = bench.journal
    clock = bench.station.clock
    equipment = {}
    for role, connection in bench.station.connections.items():
        if connection.identity:
            equipment[role] = asdict(connection.identity)
    journal.write(
        EntryKind.START,
        utc_s=clock.utc(),
        epoch=clock.epoch(),
        origin=journal.to_clock(0),
        software=version("t007-bench"),
        equipment=equipment,
    )
    journal.write(EntryKind.STATE, state=RunState.RUNNING)


def _follow_procedure(bench: Bench, plan: dry_run.Plan, later: list[dry_run.Plan]) -> tuple[RunState, str]:
    """Returns the state in which the procedure ends, and the reason."""
    record = bench.journal.record
    job = record.about.job
    try:
        with suppress(OSError):  # Windows refuses while t007 stop has it open, and then it is meant
            (record.folder / folder.STOP).unlink()
        _log_start(bench)
        if record.starts:
            _resume(bench)
        else:
            _begin(bench)
        jobs.follow(job, bench.requirements, record.about.context, _OnTheBench(bench, plan, later))
    except Ended as end:
        return end.state, str(end)
    except BenchError as error:
        return RunState.STOPPED, str(error)
    except (Exception, SystemExit) as error:  # a fault in a plug-in or in the bench must still leave the rack safe
        with suppress(OSError):
            (record.folder / "error.log").write_text(traceback.format_exc(), encoding="utf-8")
        return RunState.STOPPED, f"{blame(error, jobs.file_of(job))}; see error.log"
    return RunState.FINISHED, ""


def execute(bench: Bench, plan: dry_run.Plan, later: list[dry_run.Plan]) -> RunState:
    """Returns the state in which the run is left. `later` has the plans of the runs that are queued behind it."""
    state, reason = _follow_procedure(bench, plan, later)
    if state is not RunState.INTERRUPTED:
        with suppress(Exception):  # nothing may stand between here and the safe state
            bench.bursts.keep_capture("last")
            bench.end_run()
    try:
        end_run(bench.station, bench.journal, state, reason)
    finally:
        bench.close()
    return state
