"""Starts, resumes and stops the runs of a campaign."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from bench.acquisition.front_end import FrontEnd
from bench.acquisition.racks import open_front_end
from bench.errors import BenchError, InputError, RackError
from bench.inputs.rack import Rack, read_rack
from bench.rack.clock import Clock, SimulatorGone
from bench.rack.plugins import is_shipped
from bench.rack.station import Station
from bench.record import campaign, folder, writer
from bench.record.claim import state_design
from bench.record.codes import EventCode, GapKind
from bench.record.description import CheckResult, Context, Job
from bench.record.stored_run import RunRecord
from bench.runner import dry_run, performer
from bench.runner.checks.demands import Demands
from bench.runner.checks.pre_run import check_rack
from bench.runner.jobs import procedure_of
from bench.runner.journal import Journal
from bench.runner.loop.bench import Bench, Display
from bench.runner.unattended.notify import Notifier, check_addresses
from bench.runner.unattended.requests import Requests
from bench.standards.requirements import Requirements
from bench.steps import Point, Ramp

_STOP_WAIT_S = 600.0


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


@contextmanager
def _open(rack: Rack, rack_file: str | None, display: Display) -> Iterator[_Queue]:
    with ExitStack() as stack:
        notifier = Notifier(rack)
        stack.callback(notifier.finish)
        front_end = stack.enter_context(open_front_end(rack))
        if not stack.enter_context(front_end.station.clock.kept_running()):
            display.say("warning: this computer cannot be kept awake; switch its sleep mode off")
        yield _Queue(front_end, display, stack.enter_context(Requests().listening()), notifier, rack_file)


def finished_procedures(out: Path, rack: Rack) -> list[str]:
    """A rehearsal has done nothing to a real beacon."""
    finished = [run for run in campaign.Campaign(out) if run.state == "finished" and run.rack]
    return [run.procedure for run in finished if rack.simulation or not (run.rack and run.rack.simulation)]


def _demands(plans: list[dry_run.Plan], out: Path, allow_expired: bool) -> Demands:
    wanted = {one.estimate.chamber_c for plan in plans for one in plan if one.estimate.chamber_c is not None}
    ramp_c_per_h = max(
        (one.step.rate_c_per_h for plan in plans for one in plan if isinstance(one.step, Ramp)), default=0
    )
    steps = [one.step for plan in plans for one in plan]
    points = tuple((step.azimuth_deg, step.elevation_deg) for step in steps if isinstance(step, Point))
    warnings = dry_run.warnings(*plans)
    return Demands(
        dry_run.duration_s(*plans), tuple(sorted(wanted)), out, allow_expired, warnings, ramp_c_per_h, points
    )


def _checked(queue: _Queue, requirements: Requirements, demands: Demands) -> list[CheckResult]:
    findings = [*check_rack(queue.front_end, requirements, demands), *check_addresses(queue.station.rack)]
    if errors := [finding.text for finding in findings if finding.level == "error"]:
        if queue.runs:
            queue.notifier.tell("t007: the next run did not start", "; ".join(errors))
        raise RackError("\n".join(errors))
    for finding in findings:
        if finding.level in ("warning", "override") and not queue.runs:
            queue.display.say(f"{finding.level}: {finding.text}")
    return findings


def _run(queue: _Queue, record: RunRecord, run_s: float, plans: list[dry_run.Plan]) -> str:
    queue.runs.append(record.folder)
    with folder.hold(record.folder / folder.LOCK, InputError(f"{record.folder}: is held by another t007")):
        journal = Journal(record, queue.station, queue.notifier, queue.display.say, run_s)
        bench = Bench(queue.front_end, journal, queue.requests, queue.display)
        state = performer.perform(bench, plans[0], dry_run.duration_s(*plans[1:]))
    untold = queue.station.rack.notify and state != "interrupted" and not journal.has_told_of_failure
    if untold and (failed := queue.display.failures(record.folder)):
        journal.say(f"FAILURE in {record.name}: {'; '.join(failed)}", tell=True)
    return state


def _work_through(queue: _Queue, jobs: list[Job], requirements: Requirements, out: Path, allow_expired: bool) -> None:
    rack = queue.station.rack
    for index, job in enumerate(jobs):
        earlier = finished_procedures(out, rack)
        plans = dry_run.plan(jobs[index:], requirements, rack, earlier)
        findings = _checked(queue, requirements, _demands(plans, out, allow_expired))
        queue.requests.check()
        about = replace(
            campaign.describe_run(job.name, requirements, queue.station.clock.utc()),
            file=job.file,
            own=not is_shipped(procedure_of(job)),
            options=job.options,
            context=Context(rack.ambient_c, earlier, list(queue.station.connections)),
            queue=jobs[index + 1 :],
            rack=rack.model_dump(mode="json"),
            rack_file=queue.rack_file,
            simulated=queue.station.simulated,
            unproven=queue.front_end.uncalibrated,
            allow_expired=allow_expired,
            findings=[finding for finding in findings if finding.level != "ok"],
        )
        state_design(out, requirements.beacon)
        if _run(queue, RunRecord(writer.create_run(out, about)), 0.0, plans) != "finished":
            return


def start(
    jobs: list[Job],
    requirements: Requirements,
    rack: Rack,
    rack_file: Path | None,
    out: Path,
    display: Display,
    allow_expired: bool = False,
) -> list[Path]:
    """Runs the jobs in order, until one does not reach its end. Returns their folders."""
    dry_run.plan(jobs, requirements, rack, finished_procedures(out, rack))
    campaign.check_belongs(out, requirements, rack)
    with campaign.holding(out), _open(rack, str(rack_file.resolve()) if rack_file else None, display) as queue:
        runs = campaign.Campaign(out)
        if runs and runs.current.state == "interrupted" and queue.station.beacon_is_on():
            raise InputError(
                f"{runs.current.name} is interrupted, and its beacon is still on: use t007 resume or t007 stop"
            )
        _work_through(queue, jobs, requirements, out, allow_expired)
    return queue.runs


def _rack_of(record: RunRecord, rack_file: Path | None, display: Display) -> Rack:
    """The rack as the record has it. Only addresses may have changed, and the secrets were never stored."""
    assert record.rack
    path = rack_file or record.about.rack_file
    if path is None:
        return record.rack
    try:
        now = read_rack(Path(path))
    except InputError as error:
        if rack_file:
            raise
        display.say(f"warning: nobody will be notified, since {error}")
        return record.rack
    instruments = dict(record.rack.instruments)
    if rack_file:
        for role in instruments.keys() & now.instruments.keys():
            address = now.instruments[role].model_dump(include={"resource", "adapter"})
            instruments[role] = instruments[role].model_copy(update=address)
    return record.rack.model_copy(update={"instruments": instruments, "notify": now.notify, "heartbeat": now.heartbeat})


def _run_time_now(record: RunRecord, clock: Clock) -> float:
    """By the monotonic clock if the computer has not restarted; otherwise the outage is bridged by UTC."""
    if not record.starts:
        return 0.0
    start = record.starts[-1]
    if start.epoch and start.epoch == clock.epoch():
        return max(record.last_s, clock.now() - start.origin)
    clock.check_restart()
    stamps = [(row.run_s, row.utc_s) for row in record.last_temperatures(1) if row.utc_s is not None]
    run_s, utc_s = max([(start.run_s, start.utc_s), *stamps])
    now_s = run_s + clock.utc() - utc_s
    if now_s < record.last_s - 1:
        raise InputError(
            "the computer's clock is behind the record, so the outage cannot be timed; set it, then resume"
        )
    return max(now_s, record.last_s)


def _reconnect(queue: _Queue, record: RunRecord) -> None:
    """Without configuring anything: the analyzer may hold a burst."""
    known = record.equipment
    for role, connection in queue.station.connections.items():
        connection.identity = known.get(role)
        if role in (queue.front_end.listener.role, "chamber", "switch"):
            try:
                connection.do(lambda instrument: None)
            except RackError as error:
                raise RackError(f"{error}. The run is unchanged; resume it when the instrument is back") from None


def resume(out: Path, rack_file: Path | None, display: Display) -> list[Path]:
    """Goes on with the latest run and those queued behind it. Empty if there is nothing to do."""
    campaign.open_campaign(out)
    with campaign.holding(out):
        record = campaign.open_campaign(out).current
        later = record.about.queue
        if record.state == "stopped" or (
            record.state == "finished" and (not later or record.events(EventCode.CANCELLED))
        ):
            return []
        requirements, rack = record.requirements, _rack_of(record, rack_file, display)
        if record.state != "finished":
            performer.check_journal(record)
        with _open(rack, record.about.rack_file, display) as queue:
            state = record.state
            if state != "finished":
                earlier = record.about.context.earlier
                plans = dry_run.plan([record.about.job, *later], requirements, rack, earlier)
                _reconnect(queue, record)
                state = _run(queue, record, _run_time_now(record, queue.station.clock), plans)
            if state == "finished":
                _work_through(queue, later, requirements, out, record.about.allow_expired)
        return queue.runs


def _stop_rack(record: RunRecord, rack_file: Path | None, display: Display) -> None:
    with _open(_rack_of(record, rack_file, display), None, display) as queue:
        run_s = record.last_s
        with suppress(InputError):  # a wrong clock must not keep the rack from being made safe
            run_s = _run_time_now(record, queue.station.clock)
        journal = Journal(record, queue.station, queue.notifier, display.say, run_s)
        with closing(journal.writer):
            if record.state != "interrupted":
                performer.finish(queue.station, journal, record.state, record.reason)
                return
            performer.finish(queue.station, journal, "stopped", "stopped by t007 stop after an interruption")
            if journal.commanded.on_s is not None:
                journal.open_gap(GapKind.ANALYZER, "the bench was not running", record.last_s)


def stop(out: Path, rack_file: Path | None, display: Display) -> RunRecord:
    """Ends the latest run safely, whether or not its bench is alive. The queue behind it is dropped."""
    deadline = time.monotonic() + _STOP_WAIT_S
    campaign.open_campaign(out)
    while folder.is_held(out / folder.CAMPAIGN_LOCK):
        if time.monotonic() > deadline:
            raise BenchError("the bench does not react; end its process, then use t007 stop again")
        with suppress(OSError):
            (campaign.open_campaign(out).current.folder / folder.STOP).touch()
        time.sleep(0.2)
    with campaign.holding(out):
        record = campaign.open_campaign(out).current
        notes = []
        if record.state == "interrupted" or not record.left_safe:
            try:
                _stop_rack(record, rack_file, display)
            except SimulatorGone as gone:  # and with it all that could be unsafe
                notes.append(writer.entry(record.last_s, "state", {"state": "stopped", "reason": str(gone)}))
        if record.state == "finished" and record.about.queue and not record.events(EventCode.CANCELLED):
            notes.append(writer.entry(record.last_s, "event", {"code": "cancelled", "text": "the queue was dropped"}))
        if notes:
            with closing(writer.Writer(record.folder)) as log:
                log.commit(*notes)
    return RunRecord(record.folder)
