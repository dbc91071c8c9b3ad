"""The end of a run: the safe state, the last message to people, and the last entry of the journal."""

from bench.errors import BenchError
from bench.rack.station import Station
from bench.record.codes import EntryKind, EventCode, RunState
from bench.record.journal import Commanded
from bench.runner.journal import Journal
from bench.runner.unattended.safe import make_safe


def _make_safe(station: Station, journal: Journal, leave_running: bool) -> list[str]:
    """Returns what could not be done."""
    commanded = journal.commanded
    try:
        return make_safe(
            station,
            journal.requirements,
            leave_running=leave_running,
            moved=commanded.to_c is not None,
            navigated=commanded.position is not None,
            ranging=commanded.ranging,
        )
    except BenchError as error:
        return [f"could not make the rack safe: {error}"]


def _left_to_do_by_hand(station: Station, commanded: Commanded) -> list[str]:
    tasks = []
    if (commanded.on_s is not None or commanded.ranging) and not station.wired("on"):
        tasks.append("switch the beacon off")
    unwired = [name for name in commanded.triggers if name != "manual" and not station.wired(name)]
    if unwired:
        tasks.append(f"lift the trigger {', '.join(unwired)}")
    if commanded.to_c is not None and not station.chamber:
        tasks.append("return the chamber to ambient")
    return tasks


def _last_message(station: Station, journal: Journal, state: RunState, reason: str, undone: list[str]) -> str:
    opening = f"{journal.record.name} {state}"
    if reason:
        opening += f": {reason}"
    sentences = [opening]
    if journal.has_told_of_failure:
        sentences.append("A failure was seen")
    if state is RunState.INTERRUPTED:
        sentences.append("Go on with t007 resume, or make the rack safe with t007 stop")
    else:
        after_s = journal.requirements.after_off_s
        if journal.commanded.on_s is not None and after_s:
            cancelling = f"The beacon sends its cancellation for {after_s:.0f} s after it is off"
            sentences.append(f"{cancelling}: keep it connected")
        if tasks := _left_to_do_by_hand(station, journal.commanded):
            sentences.append(f"BY HAND: {' and '.join(tasks)}")
    sentences += [f"NOT SAFE: {text}" for text in undone]
    return ". ".join(sentences)


def end_run(station: Station, journal: Journal, state: RunState, reason: str) -> None:
    """Leaves the run in that state. The safe state comes first: it must not depend on a record that can be written."""
    leave_running = state is RunState.INTERRUPTED
    station.stop_reporting()
    undone = _make_safe(station, journal, leave_running)
    journal.say(_last_message(station, journal, state, reason, undone), tell=True)
    for text in undone:
        journal.write(EntryKind.EVENT, code=EventCode.UNSAFE, text=text)
    journal.write(EntryKind.STATE, state=state, reason=reason, safe=not undone and not leave_running)
