"""Starts, resumes and stops the runs of a campaign."""

import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from bench.editions.requirements import Requirements
from bench.errors import BenchError, InputError, RackError
from bench.inputs.rack import Rack, read_rack
from bench.inputs.toml import validate
from bench.rack.check import Demands, Finding, check_rack
from bench.rack.clock import Clock, SimulatorGone
from bench.rack.driver import Identity
from bench.rack.station import Station, open_station
from bench.record import campaign, folder, writer
from bench.record.run import RunRecord
from bench.runner import conduct, timeline
from bench.runner.jobs import Job
from bench.runner.live import Display, Live
from bench.runner.notify import Notifier, check_addresses
from bench.runner.requests import Requests
from bench.runner.session import Session

_STOP_WAIT_S = 600.0


@dataclass
class Bench:
    """One sitting at a rack."""

    station: Station
    display: Display
    requests: Requests
    notifier: Notifier
    rack_file: str | None
    runs: list[Path] = field(default_factory=list)


@contextmanager
def _sitting(rack: Rack, rack_file: str | None, display: Display) -> Iterator[Bench]:
    from wakepy import keep

    with ExitStack() as stack:
        notifier = Notifier(rack.notify)
        stack.callback(notifier.finish)
        station = stack.enter_context(open_station(rack))
        if not rack.simulation:
            with warnings.catch_warnings(action="ignore"):
                if not stack.enter_context(keep.running(on_fail="pass")).active:
                    display.say("warning: this computer cannot be kept awake; switch its sleep mode off")
        yield Bench(station, display, stack.enter_context(Requests().listening()), notifier, rack_file)


def finished_procedures(out: Path) -> list[str]:
    return [run.procedure for run in campaign.Campaign(out) if run.state == "finished" and not run.imported]


def demands_of(plans: list[list[timeline.Planned]], out: Path, allow_expired: bool) -> Demands:
    steps = [step for steps in plans for step in steps]
    wanted = {step.order.args.get("chamber_c", step.order.args["to_c"]) for step in steps if "to_c" in step.order.args}
    return Demands(sum(step.duration_s for step in steps), tuple(sorted(wanted)), out, allow_expired)


def _checked(bench: Bench, requirements: Requirements, demands: Demands) -> list[Finding]:
    findings = [*check_rack(bench.station, requirements, demands), *check_addresses(bench.station.rack.notify)]
    if errors := [finding.text for finding in findings if finding.level == "error"]:
        if bench.runs:
            bench.notifier.tell("t007: the next run did not start", "; ".join(errors))
        raise RackError("\n".join(errors))
    for finding in findings:
        if finding.level in ("warning", "override") and not bench.runs:
            bench.display.say(f"{finding.level}: {finding.text}")
    return findings


def _sit(bench: Bench, record: RunRecord, run_s: float, plans: list[list[timeline.Planned]]) -> str:
    bench.runs.append(record.folder)
    with folder.hold(record.folder / folder.LOCK, InputError(f"{record.folder}: is held by another t007")):
        session = Session(record, bench.station, bench.notifier, bench.display.say, run_s)
        later_s = sum(step.duration_s for steps in plans[1:] for step in steps)
        state = conduct.conduct(Live(session, bench.requests, bench.display), plans[0], later_s)
    untold = bench.station.rack.notify and state != "interrupted" and not session.has_told("failure")
    if untold and (failed := bench.display.failures(record.folder)):
        session.say(f"FAILURE in {record.name}: {'; '.join(failed)}", tell=True)
    return state


def _work_through(bench: Bench, jobs: list[Job], requirements: Requirements, out: Path, allow_expired: bool) -> None:
    rack = bench.station.rack
    for index, job in enumerate(jobs):
        earlier = finished_procedures(out)
        plans = timeline.plan(jobs[index:], requirements, rack, earlier)
        findings = _checked(bench, requirements, demands_of(plans, out, allow_expired))
        bench.requests.check()
        meta = campaign.describe_run(
            job.name,
            requirements,
            bench.station.clock.utc(),
            file=job.file,
            own=not job.function.__module__.startswith("procedures."),
            options=job.options,
            context={"ambient_c": rack.ambient_c, "earlier": earlier},
            queue=[asdict(later) for later in jobs[index + 1 :]],
            rack=rack.model_dump(mode="json"),
            rack_file=bench.rack_file,
            simulated=bench.station.simulated,
            allow_expired=allow_expired,
            findings=[asdict(finding) for finding in findings if finding.level != "ok"],
        )
        if _sit(bench, RunRecord(writer.create_run(out, meta)), 0.0, plans) != "finished":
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
    timeline.plan(jobs, requirements, rack, finished_procedures(out))
    campaign.check_belongs(out, requirements)
    with campaign.holding(out), _sitting(rack, str(rack_file.resolve()) if rack_file else None, display) as bench:
        runs = campaign.Campaign(out)
        if runs and runs.current.state == "interrupted" and bench.station.beacon_is_on():
            raise InputError(
                f"{runs.current.name} is interrupted, and its beacon is still on: use t007 resume or t007 stop"
            )
        _work_through(bench, jobs, requirements, out, allow_expired)
    return bench.runs


def _rack_of(record: RunRecord, rack_file: Path | None, display: Display) -> Rack:
    """The rack as the record has it. Only addresses may have changed, and the secrets were never stored."""
    stored = record.meta["rack"]
    try:
        now = read_rack(rack_file or Path(record.meta["rack_file"])) if rack_file or record.meta["rack_file"] else None
    except InputError as error:
        if rack_file:
            raise
        display.say(f"warning: nobody will be notified, since {error}")
        now = None
    if now and rack_file:
        for role in stored["instruments"].keys() & now.instruments.keys():
            stored["instruments"][role] |= now.instruments[role].model_dump(include={"resource", "adapter"})
    return validate(Rack, stored | {"notify": now.notify if now else []}, record.folder)


def _run_time_now(record: RunRecord, clock: Clock) -> float:
    """By the monotonic clock if the computer has not restarted; otherwise the outage is bridged by UTC."""
    starts = record.entries("start")
    if not starts:
        return 0.0
    anchor = starts[-1].data
    if anchor["epoch"] and anchor["epoch"] == clock.epoch():
        return max(record.last_s, clock.now() - float(anchor["origin"]))
    if record.meta["rack"]["simulation"] and clock.epoch():
        raise SimulatorGone("this is not the simulated rack that the run started on")
    stamps = [(row["run_s"], row["utc_s"]) for row in record.rows("temperatures", last=1)]
    run_s, utc_s = max([(starts[-1].run_s, anchor["utc_s"]), *stamps])
    if (now_s := float(run_s + clock.utc() - utc_s)) < record.last_s - 1:
        raise InputError(
            "the computer's clock is behind the record, so the outage cannot be timed; set it, then resume"
        )
    return max(now_s, record.last_s)


def _reconnect(bench: Bench, record: RunRecord) -> None:
    """Without configuring anything: the analyzer may hold a burst."""
    known = record.latest("start").get("equipment", {})
    for role, connection in bench.station.connections.items():
        connection.identity = Identity(**known[role]) if role in known else None
        if role in ("analyzer", "chamber", "switch"):
            try:
                connection.do(lambda instrument: None)
            except RackError as error:
                raise RackError(f"{error}. The run is unchanged; resume it when the instrument is back") from None


def resume(out: Path, rack_file: Path | None, display: Display) -> list[Path]:
    """Goes on with the latest run and those queued behind it. Empty if there is nothing to do."""
    campaign.open_campaign(out)
    with campaign.holding(out):
        record = campaign.open_campaign(out).current
        queue = [Job(**job) for job in record.meta.get("queue", [])]
        if record.state == "stopped" or (record.state == "finished" and (not queue or record.events("cancelled"))):
            return []
        requirements, rack = Requirements(record.edition, record.beacon), _rack_of(record, rack_file, display)
        if record.state != "finished":
            conduct.check_journal(record)
        with _sitting(rack, record.meta["rack_file"], display) as bench:
            state = record.state
            if state != "finished":
                earlier = record.meta["context"]["earlier"]
                plans = timeline.plan([conduct.job_of(record), *queue], requirements, rack, earlier)
                _reconnect(bench, record)
                state = _sit(bench, record, _run_time_now(record, bench.station.clock), plans)
            if state == "finished":
                _work_through(bench, queue, requirements, out, record.meta["allow_expired"])
        return bench.runs


def _stop_rack(record: RunRecord, rack_file: Path | None, display: Display) -> None:
    with _sitting(_rack_of(record, rack_file, display), None, display) as bench:
        run_s = record.last_s
        with suppress(InputError):  # a wrong clock must not keep the rack from being made safe
            run_s = _run_time_now(record, bench.station.clock)
        session = Session(record, bench.station, bench.notifier, display.say, run_s)
        with closing(session.writer):
            if record.state != "interrupted":
                conduct.finish(session, record.state, record.reason)
                return
            conduct.finish(session, "stopped", "stopped by t007 stop after an interruption")
            if session.situation.on_s is not None:
                session.open_gap("analyzer", "the bench was not running", record.last_s)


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
        if record.state == "interrupted" or not record.latest("state").get("safe", True):
            try:
                _stop_rack(record, rack_file, display)
            except SimulatorGone as gone:  # and with it all that could be unsafe
                notes.append(writer.entry(record.last_s, "state", {"state": "stopped", "reason": str(gone)}))
        if record.state == "finished" and record.meta.get("queue") and not record.events("cancelled"):
            notes.append(writer.entry(record.last_s, "event", {"code": "cancelled", "text": "the queue was dropped"}))
        if notes:
            with closing(writer.Writer(record.folder)) as log:
                log.commit(*notes)
    return RunRecord(record.folder)
