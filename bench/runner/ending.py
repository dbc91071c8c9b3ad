"""The end of a run: the safe state, the last message to people, and the last entry of the journal."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bench.errors import BenchError, DiskError
from bench.rack.station import Station
from bench.record import folder, last_rack
from bench.record.codes import EntryKind, EventCode, RunState
from bench.record.journal import Commanded
from bench.record.writer import Statement, Writer, entry
from bench.runner.journal import Journal
from bench.runner.unattended.safe import BeaconNeeds, make_safe

_BY_HAND = "BY HAND: "


@dataclass(frozen=True)
class Ending:
    state: RunState
    reason: str
    undone: Sequence[str]  # what could not be made safe
    by_hand: Sequence[str] = ()  # what the rack has no instrument for

    @property
    def is_safe(self) -> bool:
        return not self.undone and self.state in (RunState.STOPPED, RunState.FINISHED)

    def entries(self, run_s: float) -> list[Statement]:
        unsafe = [entry(run_s, EntryKind.EVENT, {"code": EventCode.UNSAFE, "text": text}) for text in self.undone]
        tasks = [entry(run_s, EntryKind.EVENT, {"code": EventCode.BY_HAND, "text": text}) for text in self.by_hand]
        state = {"state": self.state, "reason": self.reason, "safe": self.is_safe}
        return [*unsafe, *tasks, entry(run_s, EntryKind.STATE, state)]

    def note_beside_the_record(self, run: Path) -> bool:
        """For a record that cannot be written. Such a run is not finished, since its record may lack the last rows."""
        return folder.note_end(run, {"state": RunState.STOPPED, "reason": self.reason, "safe": self.is_safe})

    def write(self, writer: Writer, run_s: float) -> None:
        writer.commit(*self.entries(run_s))
        if folder.peek(writer.folder / folder.END):
            folder.note_end(writer.folder, {})


def undo(station: Station, beacon: BeaconNeeds, commanded: Commanded | None, leave_running: bool = False) -> list[str]:
    """Makes safe all that was commanded, or the whole rack if that is not known. Returns what could not be done."""
    try:
        return make_safe(
            station,
            beacon,
            leave_running=leave_running,
            moved=commanded is None or commanded.to_c is not None,
            navigated=commanded is None or commanded.position is not None,
            ranging=commanded is None or commanded.ranging,
        )
    except BenchError as error:
        return [f"could not make the rack safe: {error}"]


def _left_to_do_by_hand(station: Station, commanded: Commanded | None) -> list[str]:
    tasks = []
    may_be_on = commanded is None or commanded.on_s is not None or commanded.ranging
    if may_be_on and not station.wired("on"):
        tasks.append("switch the beacon off")
    if commanded and (unwired := [one for one in commanded.triggers if one != "manual" and not station.wired(one)]):
        tasks.append(f"lift the trigger {', '.join(unwired)}")
    if (commanded is None or commanded.to_c is not None) and not station.chamber:
        tasks.append("return the chamber to ambient")
    return tasks


def what_is_left(station: Station, after_off_s: float, commanded: Commanded | None) -> list[str]:
    """Returns the sentences that tell a person what is still to do, once the bench has done its part."""
    sentences = []
    if commanded and commanded.on_s is not None and after_off_s:
        sentences.append(
            f"The beacon sends its cancellation for {after_off_s:.0f} s after it is off: keep it connected"
        )
    if tasks := _left_to_do_by_hand(station, commanded):
        sentences.append(f"{_BY_HAND}{' and '.join(tasks)}")
    return sentences


def by_hand_in(sentences: Sequence[str]) -> list[str]:
    return [text for text in sentences if text.startswith(_BY_HAND)]


def last_message(name: str, ending: Ending, sentences: Sequence[str]) -> str:
    opening = f"{name} {ending.state}"
    if ending.reason:
        opening += f": {ending.reason}"
    return ". ".join([opening, *sentences, *(f"NOT SAFE: {text}" for text in ending.undone)])


def end_run(station: Station, journal: Journal, state: RunState, reason: str) -> None:
    """Leaves the run in that state. The safe state comes first: it must not depend on a record that can be written."""
    leave_running = state is RunState.INTERRUPTED
    beacon = BeaconNeeds.of(journal.requirements)
    station.stop_reporting()
    ending = Ending(state, reason, undo(station, beacon, journal.commanded, leave_running))
    sentences = []
    if journal.has_told_of_failure:
        sentences.append("A failure was seen")
    if leave_running:
        sentences.append("Go on with t007 resume, or make the rack safe with t007 stop")
    else:
        sentences += what_is_left(station, beacon.after_off_s, journal.commanded)
    ending = replace(ending, by_hand=by_hand_in(sentences))
    journal.say(last_message(journal.record.name, ending, sentences), tell=True)
    if ending.is_safe:
        last_rack.note_safe(journal.record.folder.parent)
    try:
        ending.write(journal.writer, journal.now())
    except DiskError as error:
        if not leave_running:
            Ending(state, reason or str(error), ending.undone).note_beside_the_record(journal.record.folder)
        raise
