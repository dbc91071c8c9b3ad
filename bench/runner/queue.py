"""Starts and resumes the runs of a campaign."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from bench.acquisition.front_end import FrontEnd
from bench.acquisition.racks import open_front_end
from bench.errors import BenchError, InputError, RackError
from bench.inputs.rack import Rack
from bench.rack.clock import SimulatorGone
from bench.rack.locks import names_of
from bench.rack.plugins import is_shipped
from bench.rack.station import Station
from bench.record import campaign, folder, last_rack, writer
from bench.record.campaign import iso
from bench.record.claim import state_design
from bench.record.codes import RunState
from bench.record.description import CheckResult, Job
from bench.record.status import local_time
from bench.record.stored_run import RunRecord
from bench.runner import dry_run, executor, recovery, stopping, timetable, waiting
from bench.runner.checks.demands import Demands
from bench.runner.checks.pre_run import check_rack, errors_in
from bench.runner.jobs import procedure_of
from bench.runner.journal import Journal
from bench.runner.loop.bench import Bench, Display
from bench.runner.replay import check_journal
from bench.runner.unattended.ended import Ended
from bench.runner.unattended.notify import Notifier, check_addresses
from bench.runner.unattended.requests import Requests
from bench.runner.unattended.safe import BeaconNeeds, make_safe
from bench.standards.requirements import Requirements
from bench.steps import Point, Ramp


@dataclass
class _Queue:
    """What the runs of one command share."""

    front_end: FrontEnd
    display: Display
    requests: Requests
    notifier: Notifier
    rack_file: str | None
    runs: list[Path] = field(default_factory=list)

    @property
    def station(self) -> Station:
        return self.front_end.station


@dataclass(frozen=True)
class _Order:
    """What the command has asked of all its runs."""

    requirements: Requirements
    out: Path
    allow_expired: bool
    not_before: datetime | None = None
    is_unattended: bool = False  # even its first run starts with nobody there


@contextmanager
def _open(rack: Rack, rack_file: str | None, display: Display) -> Iterator[_Queue]:
    with ExitStack() as stack:
        notifier = Notifier(rack)
        stack.callback(notifier.finish)
        front_end = stack.enter_context(open_front_end(rack))
        kept_awake = stack.enter_context(front_end.station.clock.kept_running())
        if not kept_awake:
            display.say("warning: this computer cannot be kept awake; switch its sleep mode off")
        requests = stack.enter_context(Requests().listening())
        yield _Queue(front_end, display, requests, notifier, rack_file)


def past_of(out: Path, rack: Rack, requirements: Requirements) -> dry_run.Past:
    """Returns what the campaign has had on a rack. A rehearsal counts only for another rehearsal."""
    runs = [run for run in campaign.Campaign(out) if run.rack and (rack.simulation or not run.rack.simulation)]
    finished = [run.procedure for run in runs if run.state is RunState.FINISHED and not run.damage]
    # A run that was stopped at its first prompt has changed nothing on the rack.
    begun = [run for run in runs if run.burst_count or run.state is RunState.FINISHED]
    if not begun:
        return dry_run.Past(finished)
    return dry_run.Past(finished, begun[-1].procedure == "lifetime", begun[-1].beacon.unit != requirements.beacon.unit)


def _demands(plans: list[dry_run.Plan], out: Path, allow_expired: bool) -> Demands:
    temperatures_c = set()
    ramps_c_per_h = [0.0]
    points = []
    for planned in dry_run.steps_of(*plans):
        if planned.estimate.chamber_c is not None:
            temperatures_c.add(planned.estimate.chamber_c)
        if isinstance(planned.step, Ramp):
            ramps_c_per_h.append(planned.step.rate_c_per_h)
        if isinstance(planned.step, Point):
            points.append((planned.step.azimuth_deg, planned.step.elevation_deg))
    return Demands(
        duration_s=dry_run.duration_s(*plans),
        temperatures_c=tuple(sorted(temperatures_c)),
        folder=out,
        allow_expired=allow_expired,
        warnings=dry_run.warnings(*plans),
        ramp_c_per_h=max(ramps_c_per_h),
        points=tuple(points),
    )


def _check_before_run(queue: _Queue, requirements: Requirements, demands: Demands) -> list[CheckResult]:
    """Returns what the pre-run check finds. Raises RackError if that holds an error."""
    results = check_rack(queue.front_end, requirements, demands) + check_addresses(queue.station.rack)
    if errors := errors_in(results):
        raise RackError("\n".join(errors))
    for result in results:
        if result.level in ("warning", "override") and not queue.runs:
            queue.display.say(f"{result.level}: {result.text}")
    return results


def _run(queue: _Queue, record: RunRecord, run_s: float, plans: list[dry_run.Plan]) -> RunState:
    """Executes the run whose plan is the first, and returns the state in which it is left."""
    queue.runs.append(record.folder)
    last_rack.note_taken_by(record.folder)
    with folder.hold(record.folder / folder.LOCK, InputError(f"{record.folder}: is held by another t007")):
        journal = Journal(record, queue.station, queue.notifier, queue.display.say, run_s)
        bench = Bench(queue.front_end, journal, queue.requests, queue.display)
        state = executor.execute(bench, plans[0], plans[1:])
    if queue.station.rack.notify and state is not RunState.INTERRUPTED:
        _tell_what_the_whole_run_shows(queue, journal)
    return state


def _tell_what_the_whole_run_shows(queue: _Queue, journal: Journal) -> None:
    """Some failures show only when the whole run is judged. So may damage in the middle of its record."""
    run = journal.record.folder
    if damage := RunRecord(run).damage:
        journal.say(f"{run.name} CANNOT PASS, since {damage}", tell=True)
    elif not journal.has_told_of_failure and (failures := queue.display.failures(run)):
        journal.say(f"FAILURE in {run.name}: {'; '.join(failures)}", tell=True)


def _prepare_run(queue: _Queue, order: _Order, jobs: list[Job]) -> tuple[RunRecord, list[dry_run.Plan]]:
    """Checks the rack, waits for the first job's time, and makes its record. Returns that, and every job's plan."""
    station = queue.station
    rack = station.rack
    requirements = order.requirements
    job, *later = jobs
    past = past_of(order.out, rack, requirements)
    plans = dry_run.plan(jobs, requirements, rack, past)
    demands = _demands(plans, order.out, order.allow_expired)
    results = _check_before_run(queue, requirements, demands)
    now = datetime.fromtimestamp(station.clock.utc())
    (slot,) = timetable.slots_of([job], plans[:1], max(now, order.not_before or now), rack)
    if slot.start > now:
        queue.display.say(f"{job.name} starts at {local_time(iso(slot.start.timestamp()))}")
        waiting.wait_until(slot.start, station, requirements, queue.requests, queue.notifier, order.out)
        results = _check_before_run(queue, requirements, demands)
        waiting.forget(order.out)
    queue.requests.check()
    about = replace(
        campaign.describe_run(job.name, requirements, station.clock.utc()),
        file=job.file,
        own=not is_shipped(procedure_of(job)),
        options=job.options,
        context=dry_run.context_of(rack, requirements, past),
        queue=later,
        rack=rack.model_dump(mode="json"),
        rack_file=queue.rack_file,
        simulated=station.simulated,
        unproven=queue.front_end.uncalibrated,
        allow_expired=order.allow_expired,
        findings=[result for result in results if result.level != "ok"],
    )
    state_design(order.out, requirements.beacon)
    return RunRecord(writer.create_run(order.out, about)), plans


@contextmanager
def _telling_of_an_early_end(queue: _Queue, out: Path, is_unattended: bool) -> Iterator[None]:
    """Whoever gave the command may have gone home. Only Ctrl-C and t007 stop are no news to anybody."""
    try:
        yield
    except Exception as error:
        was_asked_for = isinstance(error, Ended) and error.state is RunState.STOPPED
        waiting.forget(out)
        if (is_unattended or queue.runs) and not was_asked_for:
            waiting.note_early_end(out, error)
            queue.notifier.tell("t007: no further run will start", "; ".join(str(error).splitlines()))
        raise


def _work_through(queue: _Queue, order: _Order, jobs: list[Job]) -> None:
    waiting.forget(order.out)  # of an earlier command
    with _telling_of_an_early_end(queue, order.out, order.is_unattended):
        for index in range(len(jobs)):
            record, plans = _prepare_run(queue, order, jobs[index:])
            if _run(queue, record, 0.0, plans) is not RunState.FINISHED:
                return


def _may_have_left_its_chamber(last: RunRecord) -> bool:
    if last.rack is None or "chamber" not in last.rack.instruments:
        return False
    was_left_unsafe = last.state is RunState.INTERRUPTED or not last.left_safe
    return was_left_unsafe and (bool(last.damage) or last.last_commanded.to_c is not None)


def _has_the_chamber_of(last: RunRecord, rack: Rack) -> bool:
    assert last.rack
    chamber = rack.instruments.get("chamber")
    return chamber is not None and bool(names_of(chamber) & names_of(last.rack.instruments["chamber"]))


def _take_over_the_chamber(station: Station, out: Path, requirements: Requirements) -> None:
    """The run before may have died in a soak. A new run that needs no chamber would then leave it cold for good."""
    path, last = stopping.run_that_has_the_rack(out)
    if path is None or (last and not _may_have_left_its_chamber(last)):
        return
    can_reach_it = station.chamber is not None and (last is None or _has_the_chamber_of(last, station.rack))
    if can_reach_it:
        if undone := make_safe(station, BeaconNeeds.of(requirements), leave_running=False):
            raise RackError(f"NOT SAFE after {path.name}: {undone[0]}")
        return
    is_lost = last is None and last_rack.taken_by(out) == path and last_rack.file_of(out)
    # With no rack file it was a rehearsal, whose chamber has ended with it.
    is_interrupted = last and last.state is RunState.INTERRUPTED and last.about.rack_file
    if is_lost or is_interrupted:
        raise InputError(
            f"{path.name} may have left its chamber cold or hot, and this rack file lacks it: use t007 stop"
        )


def start(
    jobs: list[Job],
    requirements: Requirements,
    rack: Rack,
    rack_file: Path | None,
    out: Path,
    display: Display,
    allow_expired: bool = False,
    not_before: datetime | None = None,
) -> list[Path]:
    """Runs the jobs in order, until one does not reach its end. Returns their folders."""
    dry_run.plan(jobs, requirements, rack, past_of(out, rack, requirements))
    campaign.check_belongs(out, requirements, rack)
    rack_path = str(rack_file.resolve()) if rack_file else None
    with campaign.holding(out), _open(rack, rack_path, display) as queue:
        runs = campaign.Campaign(out)
        runs.list_every_run()
        if runs and runs.current.state is RunState.INTERRUPTED and queue.station.beacon_is_on():
            raise InputError(
                f"{runs.current.name} is interrupted, and its beacon is still on: use t007 resume or t007 stop"
            )
        _take_over_the_chamber(queue.station, out, requirements)
        last_rack.note_file(out, rack_path)
        order = _Order(requirements, out, allow_expired, not_before, is_unattended=not_before is not None)
        _work_through(queue, order, jobs)
    return queue.runs


def _continue_run(queue: _Queue, record: RunRecord) -> RunState:
    about = record.about
    past = dry_run.Past(about.context.earlier, about.context.pack_is_spent, about.context.is_another_unit)
    plans = dry_run.plan([about.job, *about.queue], record.requirements, queue.station.rack, past)
    recovery.reconnect(queue.front_end, record)
    return _run(queue, record, recovery.run_time_now(record, queue.station.clock), plans)


def _resume(record: RunRecord, rack: Rack, out: Path, display: Display) -> list[Path]:
    state = record.state
    if state is not RunState.FINISHED:
        check_journal(record)
    with _open(rack, record.about.rack_file, display) as queue:
        if state is not RunState.FINISHED:
            waiting.forget(out)
            with _telling_of_an_early_end(queue, out, is_unattended=False):
                state = _continue_run(queue, record)
        if state is RunState.FINISHED:
            order = _Order(record.requirements, out, record.about.allow_expired, is_unattended=True)
            _work_through(queue, order, record.about.queue)
    return queue.runs


def resume(out: Path, rack_file: Path | None, display: Display) -> list[Path]:
    """Goes on with the latest run and those queued behind it. Returns their folders, which may be none."""
    try:
        campaign.check_is_campaign(out)
        with campaign.holding(out):
            record = stopping.latest_readable(out)
            if record.damage and record.rack and not record.left_safe:
                stopping.end_safely(record, rack_file, display.say)
                return [record.folder]
            if record.state is RunState.STOPPED or (record.state is RunState.FINISHED and not record.queued):
                return []
            return _resume(record, recovery.rack_of(record, rack_file, display.say), out, display)
    except SimulatorGone:
        raise
    except (BenchError, OSError) as error:
        with suppress(BenchError, OSError):
            if not folder.is_held(out / folder.CAMPAIGN_LOCK):
                stopping.tell_that_nothing_guards(out, rack_file, display.say, error)
        raise
