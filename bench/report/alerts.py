"""What is wrong in a campaign now, and what to do about it. The live page and t007 status show the same."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from pathlib import Path

from bench.judging.judgement import Judgement
from bench.judging.result import Verdict
from bench.judging.scope import unexplained_states
from bench.record import folder
from bench.record.campaign import Campaign
from bench.record.causes import in_words
from bench.record.codes import EventCode, RunState
from bench.record.journal import Event
from bench.record.status import STALE_S, Status, local_time
from bench.record.stored_run import RunRecord
from bench.report.missing import missing
from bench.report.plain import in_plain_words
from bench.report.results import failure_text
from bench.report.wording import distinct

_WAIT_IS_STALE_S = 600.0  # links that are gone take their time-outs, one after another


class Level(StrEnum):
    """The values are the names that the live page's style sheet uses."""

    ALARM = "alarm"
    NOTICE = "notice"
    WELL = "well"


@dataclass(frozen=True)
class Alert:
    level: Level
    text: str


def event_text(event: Event, run: RunRecord) -> str:
    """Returns an event's text, without the words that were true only while its run went on."""
    text = in_words(event.text)
    if run.state.is_active:
        return text
    return text.removesuffix(". The run goes on").removesuffix(". It goes on; t007 stop ends it")


def _of_the_rack(status: Status) -> Iterator[str]:
    if not status.safe:
        yield "The rack is NOT SAFE. Check the beacon and the chamber by hand, or try t007 stop again."
    if status.state == RunState.INTERRUPTED:
        yield (
            "The bench has stopped reporting. Beacon and chamber may still be running. "
            "Go on with t007 resume, or make the rack safe with t007 stop."
        )
    elif status.stale:
        yield (
            "The bench has stopped reporting, but its process is still there. Beacon and chamber may still be running. "
            "End that process first. You can then go on with the run, or make the rack safe with t007 stop."
        )
    away = [role.replace("_", " ") for role, health in status.instruments.items() if health != "ok"]
    if away and status.state.is_active:
        yield f"No answer from: {', '.join(away)}. Check the power and the links."


def _failures(run: RunRecord, judgement: Judgement) -> Iterator[str]:
    """The judgement may be some bursts old, so the events of a live run count too."""
    if run.state.is_active:
        for event in reversed(run.failures):
            yield f"{run.name}, at {run.utc(event.run_s):%H:%M} UTC: {event_text(event, run)}"
    # A lifetime is too short because of some other row, so that row comes first.
    for result in sorted(judgement.results, key=lambda result: result.quantity == "duration_h"):
        if result.failed:
            yield f"Item {result.item} has FAILED. {failure_text(result)}"
    for result in judgement.set_aside:
        if result.run is not None and result.run.name == run.name:
            yield f"{run.name} has FAILED, although another run counts. {failure_text(result)}"


def _left_to_do_by_hand(run: RunRecord) -> list[str]:
    return [f"{event.text}, if nobody has done that yet." for event in run.events(EventCode.BY_HAND)]


def _of_the_run(run: RunRecord) -> Iterator[str]:
    if run.state == RunState.STOPPED:
        yield from _left_to_do_by_hand(run)
    for event in run.events(EventCode.HOPELESS):
        yield f"{run.name}: {event_text(event, run)}."
    if run.damage:
        yield f"{run.name} is damaged: {run.damage}. Run it again."
    elif run.state == RunState.STOPPED:
        yield f"The run ended early: {in_words(run.reason)}."


def _notices(campaign: Campaign, status: Status, judgement: Judgement) -> Iterator[str]:
    run = campaign.current
    if status.prompt:
        yield f"Waiting for a person: {status.prompt.text}"
    if run.state == RunState.FINISHED:
        yield from _left_to_do_by_hand(run)
    if run.state.is_active:
        yield from (f"Bursts are being lost: {gap.cause}." for gap in run.gaps if gap.open)
    for finding in judgement.findings:
        if not finding.acceptance:
            yield f"Finding {finding.id} needs a person's decision: {finding.text}."
    for state in unexplained_states(judgement.claim):
        yield f"Say in the beacon file what was changed for modification state {state}."
    yield from (f"Run {gone.name} is lost: {gone.why}." for gone in judgement.absent)
    for item, verdict in judgement.items.items():
        unproved = [one for one in judgement.results if one.item == item and one.verdict == Verdict.INCOMPLETE]
        has_ended = any(one.run and not one.run.state.is_active for one in unproved)
        if verdict == Verdict.INCOMPLETE and has_ended:
            yield f"Item {item} is incomplete: {in_plain_words(missing(judgement, item))}."


def about_the_wait(campaign: Path) -> Alert | None:
    """Returns what there is to say of a bench that waits for the time of its next run."""
    wait = folder.peek(campaign / folder.WAITING)
    until = wait.get("until")
    if why := wait.get("ended"):
        return Alert(Level.ALARM, f"No further run will start: {in_words(why)}. Give t007 run again, or t007 stop.")
    if not until:
        return None
    if not folder.is_held(campaign / folder.CAMPAIGN_LOCK):
        return Alert(Level.ALARM, "The bench ended while it waited for the next run. Give t007 run again.")
    if time.time() > datetime.fromisoformat(until).timestamp() + STALE_S:
        return Alert(Level.ALARM, f"The run that was due at {local_time(until)} has not started. Check the bench.")
    if time.time() > wait.get("posted", 0) + _WAIT_IS_STALE_S:
        return Alert(Level.ALARM, "The bench has stopped reporting while it waits for the next run. Check the bench.")
    if away := wait.get("away"):
        return Alert(
            Level.ALARM, f"No answer from: {', '.join(away).replace('_', ' ')}. Check the power and the links."
        )
    return Alert(Level.WELL, f"All is well: the next run starts at {local_time(until)}.")


def _all_is_well(status: Status, judgement: Judgement) -> str:
    if status.state.is_active:
        return f"All is well: {status.run} is running, and no failure stands."
    return f"All is well: {status.run} has finished, and no failure stands. The verdict so far: {judgement.verdict}."


def alerts(campaign: Campaign, status: Status, judgement: Judgement) -> list[Alert]:
    """Returns at least one line. The gravest is the first."""
    run = campaign.current
    alarms = distinct([*_of_the_rack(status), *_failures(run, judgement), *_of_the_run(run)])
    found = [Alert(Level.ALARM, text) for text in alarms]
    found += [Alert(Level.NOTICE, text) for text in _notices(campaign, status, judgement)]
    wait = about_the_wait(campaign.folder)
    if wait and wait.level == Level.ALARM:
        found.insert(0, wait)
    return found or [wait or Alert(Level.WELL, _all_is_well(status, judgement))]
