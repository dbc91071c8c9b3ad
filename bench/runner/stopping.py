"""t007 stop and t007 safe. The rack is made safe first, and that is recorded afterwards if the disk allows it."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from bench.errors import BenchError, DiskError, InputError, RackError
from bench.inputs.rack import Rack, read_rack
from bench.rack.clock import SimulatorGone
from bench.rack.station import open_station
from bench.record import additions, campaign, folder, last_rack
from bench.record.absent import listed_runs
from bench.record.codes import EntryKind, EventCode, GapKind, RunState
from bench.record.journal import Commanded
from bench.record.stored_run import RunRecord
from bench.record.writer import Statement, Writer, entry
from bench.runner import dry_run, recovery, waiting
from bench.runner.ending import Ending, by_hand_in, last_message, undo, what_is_left
from bench.runner.unattended.notify import Notifier
from bench.runner.unattended.safe import BeaconNeeds

Say = Callable[[str], None]

_STOP_WAIT_S = 600.0
_MOST_REFUSALS = 150  # half a minute, in which a bench on such a disk usually ends by itself
_AFTER_AN_INTERRUPTION = "stopped by t007 stop after an interruption"


@dataclass(frozen=True)
class Outcome:
    """What became of the attempt to make a rack safe."""

    undone: list[str]
    sentences: list[str]  # what a person must still do
    run_s: float = 0.0


def _tell(rack: Rack, title: str, text: str) -> None:
    notifier = Notifier(rack)
    notifier.tell(title, text)
    notifier.finish()


def _may_use_the_chamber(record: RunRecord, rack: Rack) -> bool:
    """A record may have lost its last command unnoticed. So its procedure is asked too."""
    try:
        (plan,) = dry_run.plan(
            [record.about.job], record.requirements, rack, dry_run.Past(record.about.context.earlier)
        )
    except BenchError:
        return True
    return any(planned.estimate.chamber_c is not None for planned in plan)


def _make_safe(rack: Rack, record: RunRecord | None) -> Outcome:
    """With no record, or a damaged one, everything that the rack has is made safe."""
    beacon = BeaconNeeds()
    commanded: Commanded | None = None
    run_s = 0.0
    if record:
        beacon = BeaconNeeds.of(record.requirements)
        run_s = record.last_s
    if record and not record.damage:
        commanded = record.last_commanded
        if commanded.to_c is None and _may_use_the_chamber(record, rack):
            commanded = replace(commanded, to_c=rack.ambient_c)
    with open_station(rack, to_make_safe=True) as station:
        undone = undo(station, beacon, commanded)
        with suppress(BenchError):  # a wrong clock costs only the time of the last entry
            if record and commanded:
                run_s = recovery.run_time_now(record, station.clock)
        return Outcome(undone, what_is_left(station, beacon.after_off_s, commanded), run_s)


def make_rack_safe(rack: Rack, say: Say) -> list[str]:
    """Makes a rack safe that no bench is using, and returns what could not be done."""
    try:
        outcome = _make_safe(rack, None)
    except BenchError as error:
        outcome = Outcome([str(error)], [])
    for text in (*outcome.sentences, *(f"NOT SAFE: {text}" for text in outcome.undone)):
        say(text)
    return outcome.undone


def _places_for_a_request(out: Path) -> list[Path]:
    """Returns the folders in which a living bench looks for a request to stop."""
    if folder.peek(out / folder.WAITING).get("until"):
        return [out]
    held = [lock.parent for lock in out.glob(f"*/{folder.LOCK}") if folder.is_held(lock)]
    # If somebody has deleted a run's folder, the bench has made it again, but without its lock.
    return held or [run for run in campaign.run_folders(out)[-1:] if not (run / folder.END).exists()]


def _stop_living_bench(out: Path) -> None:
    """Asks a bench that is at work in the campaign to stop, and waits until it has. No record is needed for that."""
    deadline = time.monotonic() + _STOP_WAIT_S
    refusals = 0
    while folder.is_held(out / folder.CAMPAIGN_LOCK):
        if time.monotonic() > deadline:
            raise BenchError("NOT SAFE: the bench does not react; end its process, then use t007 stop again")
        try:
            for place in _places_for_a_request(out):
                (place / folder.STOP).touch()
        except OSError as error:
            refusals += 1
            if refusals > _MOST_REFUSALS:
                raise BenchError(
                    f"NOT SAFE: the bench is still running, and the disk does not take the request to stop "
                    f"({error.strerror}). Press Ctrl-C in its window, or end its process and use t007 stop again"
                ) from None
        time.sleep(0.2)


@contextmanager
def _holding_if_the_disk_allows(out: Path) -> Iterator[None]:
    with ExitStack() as stack:
        with suppress(OSError):
            stack.enter_context(campaign.holding(out))
        yield


def _readable(path: Path) -> RunRecord | None:
    added = additions.Additions()
    with suppress(BenchError, OSError):
        added = additions.read(path.parent)
    with suppress(BenchError, OSError):
        record = RunRecord(path, added, bench_is_gone=True)
        _ = record.rack, record.requirements  # these are read only when they are asked for
        return record
    return None


def _last_folder_of_a_rack(out: Path) -> tuple[Path | None, RunRecord | None]:
    """With only imports, it returns the first of them. No earlier run can stand in the way."""
    imports = {run.name for run in listed_runs(out).values() if run.imported}
    found: tuple[Path | None, RunRecord | None] = (None, None)
    for path in reversed(campaign.run_folders(out)):
        record = _readable(path)
        found = (path, record)
        if not (record.imported if record else path.name in imports):
            break
    return found


def _is_over(record: RunRecord | None) -> bool:
    return record is not None and (record.imported or (record.state is not RunState.INTERRUPTED and record.left_safe))


def run_that_has_the_rack(out: Path) -> tuple[Path | None, RunRecord | None]:
    """Returns the folder of the latest run on a rack, and its record if that can be read.

    If the last folder's run is over, the rack may still be another's: one that was deleted, or behind which a run
    was copied in.
    """
    path, record = _last_folder_of_a_rack(out)
    noted = last_rack.taken_by(out)
    if noted is None or (path and not _is_over(record)):
        return path, record
    noted_record = _readable(noted) if noted in campaign.run_folders(out) else None
    if _is_over(noted_record):
        return path, record
    return noted, noted_record


def _latest_on_a_rack(out: Path) -> tuple[Path, RunRecord | None]:
    path, record = run_that_has_the_rack(out)
    assert path, "a campaign has a run"
    return path, record


def latest_readable(out: Path) -> RunRecord:
    """Returns the latest run that was made on a rack. Raises BenchError if nothing of it can be read."""
    campaign.check_is_campaign(out)
    path, record = _latest_on_a_rack(out)
    if record is None:
        raise InputError(f"{path}: is not a readable record")
    return RunRecord(path, bench_is_gone=True)


def _known_rack(out: Path, rack_file: Path | None) -> Rack | None:
    """Returns the rack of the file that is given, or else of the one that the campaign last used."""
    if rack_file:
        return read_rack(rack_file)
    if last_file := last_rack.file_of(out):
        with suppress(BenchError):
            return read_rack(Path(last_file))
    return None


def tell_that_nothing_guards(out: Path, rack_file: Path | None, say: Say, error: Exception) -> None:
    """A run that could not be taken up has left its beacon and its chamber as they were."""
    rack = _known_rack(out, rack_file)
    if campaign.run_folders(out):
        _, record = _latest_on_a_rack(out)
        if record and record.state is not RunState.INTERRUPTED:
            return
    elif rack is None:
        return
    text = "NOT SAFE: nothing guards the beacon and the chamber. Remove the cause and use t007 resume, or use t007 stop"
    say(text)
    if rack and not isinstance(error, RackError):  # a rack that is slow to start is tried again, and is no news
        _tell(rack, f"t007: {out.resolve().name} could not be resumed", f"{error}. {text}")


def _unwatched_time(record: RunRecord, run_s: float) -> list[Statement]:
    """Returns the gap in which the beacon went on with no bench to hear it."""
    is_open = any(gap.open and gap.kind == GapKind.ANALYZER for gap in record.gaps)
    if record.state is not RunState.INTERRUPTED or record.last_commanded.on_s is None or is_open:
        return []
    gap = {"kind": GapKind.ANALYZER, "cause": "the bench was not running", "start_s": record.last_s}
    return [entry(run_s, EntryKind.GAP, gap)]


def _record_the_end(record: RunRecord, ending: Ending, run_s: float, say: Say) -> None:
    if ending.is_safe:
        last_rack.note_safe(record.folder.parent)
    if record.damage:  # its file stays as it is, for whoever tries to mend it
        if not ending.note_beside_the_record(record.folder):
            say(f"warning: {record.folder} cannot be written. Use t007 stop again when the disk works again")
        return
    try:
        with closing(Writer(record.folder)) as writer:
            ending.write(writer, run_s)
            writer.commit(*_unwatched_time(record, run_s))
    except DiskError as error:
        if not ending.note_beside_the_record(record.folder):
            say(f"warning: {error}. Use t007 stop again when the disk works again")


def end_safely(record: RunRecord, rack_file: Path | None, say: Say) -> Ending:
    """Ends a run whose bench is no longer running."""
    ending = Ending(record.state, record.reason, undone=[])
    if record.state is RunState.INTERRUPTED:
        ending = Ending(RunState.STOPPED, _AFTER_AN_INTERRUPTION, undone=[])
    try:
        rack = recovery.rack_of(record, rack_file, say)
        outcome = _make_safe(rack, record)
    except SimulatorGone as gone:  # and with it all that could be unsafe
        ending = Ending(RunState.STOPPED, str(gone), undone=[])
        _record_the_end(record, ending, record.last_s, say)
        return ending
    except BenchError as error:
        error.args = (f"NOT SAFE: nothing was done, since {error}",)
        raise
    ending = replace(ending, undone=outcome.undone, by_hand=by_hand_in(outcome.sentences))
    text = last_message(record.name, ending, outcome.sentences)
    say(text)
    _record_the_end(record, ending, outcome.run_s, say)
    _tell(rack, f"t007: {record.beacon.model} {record.beacon.serial}, {record.procedure}", text)
    return ending


def _drop_queue(record: RunRecord) -> None:
    event = {"code": EventCode.CANCELLED, "text": "the queue was dropped"}
    with closing(Writer(record.folder)) as writer:
        writer.commit(entry(record.last_s, EntryKind.EVENT, event))


def _stop_with_no_record(out: Path, rack: Rack | None, say: Say) -> Ending:
    reason = "its record cannot be read"
    if rack is None:
        text = f"{reason}, so its rack is not known. Use t007 safe --rack FILE"
        say(f"NOT SAFE: {text}")
        return Ending(RunState.STOPPED, reason, [text])
    undone = make_rack_safe(rack, say)
    if not undone:
        last_rack.note_safe(out)
    return Ending(RunState.STOPPED, reason, undone)


def stop(out: Path, rack_file: Path | None, say: Say) -> tuple[str, Ending]:
    """Ends the latest run safely, whether or not its bench is alive, and drops its queue. Returns its name and end."""
    was_alive = folder.is_held(out / folder.CAMPAIGN_LOCK)
    was_waiting = was_alive and bool(folder.peek(out / folder.WAITING))
    _stop_living_bench(out)
    waiting.forget(out)
    if was_waiting and not campaign.run_folders(out):
        return "The first run", Ending(RunState.STOPPED, "it had not started", undone=[])
    if out.is_dir() and not campaign.run_folders(out) and (rack := _known_rack(out, rack_file)):
        return "The latest run", _stop_with_no_record(out, rack, say)
    campaign.check_is_campaign(out)
    with _holding_if_the_disk_allows(out):
        path, record = _latest_on_a_rack(out)
        if record is None:
            return path.name, _stop_with_no_record(out, _known_rack(out, rack_file), say)
        ending = Ending(record.state, record.reason, undone=[])
        if record.rack and (record.state is RunState.INTERRUPTED or not record.left_safe):
            ending = end_safely(record, rack_file, say)
        if record.state is RunState.FINISHED and record.queued and not record.damage:
            _drop_queue(record)
        if was_alive and not was_waiting:
            for event in record.events(EventCode.BY_HAND):
                say(event.text)
    return record.name, ending
