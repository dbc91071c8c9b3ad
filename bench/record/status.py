"""How a campaign's latest run stands, for t007 status and the live page."""

import time
from dataclasses import dataclass, field
from datetime import datetime

from bench.record import folder
from bench.record.campaign import Campaign
from bench.record.codes import RunState
from bench.record.journal import Prompt, typed
from bench.record.stored_run import RunRecord

STALE_S = 120.0  # the bench reports twice a second, except while an instrument aligns or times out


@dataclass(frozen=True)
class Margin:
    value: float
    margin: float


@dataclass(frozen=True)
class LiveStatus:
    """What a running bench writes about itself into its status file."""

    run: str = ""
    step: str = ""
    run_s: float = 0.0
    bursts: int = 0
    entries: int = 0  # of the journal, so that their loss is noticed
    last_burst_age_s: float | None = None
    temperature_c: float | None = None
    target_c: float | None = None
    margins: dict[str, Margin] = field(default_factory=dict)
    remaining_s: float = 0.0  # of the whole queue
    run_remaining_s: float = 0.0
    person_utc: str | None = None  # when somebody is next needed
    finish_utc: str | None = None
    prompt: Prompt | None = None
    instruments: dict[str, str] = field(default_factory=dict)  # "ok", or what is wrong
    posted: float | None = None


@dataclass(frozen=True)
class Status:
    """Its fields are the keys of `t007 status --json`."""

    state: RunState
    reason: str | None
    run: str
    procedure: str
    step: str | None
    bursts: int
    run_s: float
    last_burst_utc: str | None
    last_burst_age_s: float | None
    temperature_c: float | None
    target_c: float | None
    margins: dict[str, Margin]
    finish_utc: str | None
    prompt: Prompt | None
    instruments: dict[str, str]
    failure: str | None
    gaps: int
    queue: list[str]
    silent_s: float | None
    stale: bool
    simulated: bool
    safe: bool  # false if the bench could not make the rack safe
    run_remaining_s: float | None
    remaining_s: float | None
    person_utc: str | None


def local_time(utc: str) -> str:
    """Returns the time in this computer's zone, since that is when somebody must come back."""
    moment = datetime.fromisoformat(utc)
    local = moment.astimezone()
    if local.utcoffset():
        return f"{local:%a %Y-%m-%d %H:%M} local time ({moment:%H:%M} UTC)"
    return f"{local:%a %Y-%m-%d %H:%M} UTC"


def _state_of_queue(campaign: Campaign, run: RunRecord) -> tuple[RunState, str]:
    """Returns the state and its reason. Between two runs, they are those of the queue."""
    if run.state is not RunState.FINISHED or not run.queued:
        return run.state, run.reason
    if folder.is_held(campaign.folder / folder.CAMPAIGN_LOCK):
        if until := folder.peek(campaign.folder / folder.WAITING).get("until"):
            return RunState.RUNNING, f"the next run waits until {local_time(until)}"
        return RunState.RUNNING, ""
    return RunState.INTERRUPTED, "the next run has not started"


def _first_failure(run: RunRecord) -> str | None:
    return next((event.text for event in run.failures), None)


def status_of(campaign: Campaign) -> Status:
    run = campaign.current
    live = typed(LiveStatus, folder.peek(run.folder / folder.LIVE))
    state, reason = _state_of_queue(campaign, run)
    silent_s = None
    if live.posted is not None:
        silent_s = max(0.0, time.time() - live.posted)
    stale = state is RunState.INTERRUPTED
    last_burst_age_s = None
    ahead = LiveStatus()
    if run.state.is_active:
        stale = (silent_s or 0) > STALE_S
        ahead = live
        if live.last_burst_age_s is not None:
            last_burst_age_s = live.last_burst_age_s + (silent_s or 0)
    prompt = None
    if run.state is RunState.WAITING:
        prompt = run.states[-1].prompt or live.prompt
    return Status(
        state=state,
        reason=reason or None,
        run=run.name,
        procedure=run.procedure,
        step=run.steps[-1].step.name if run.steps else None,
        bursts=run.burst_count,
        run_s=max(run.last_s, live.run_s),
        last_burst_utc=next((row.time_utc for row in run.last_bursts(1)), None),
        last_burst_age_s=last_burst_age_s,
        temperature_c=live.temperature_c,
        target_c=live.target_c,
        margins=live.margins,
        finish_utc=ahead.finish_utc,
        prompt=prompt,
        instruments=live.instruments,
        failure=_first_failure(run),
        gaps=len(run.gaps),
        queue=[job.name for job in run.queued],
        silent_s=silent_s,
        stale=stale,
        simulated=run.simulated,
        safe=run.left_safe,
        run_remaining_s=ahead.run_remaining_s or None,
        remaining_s=ahead.remaining_s or None,
        person_utc=ahead.person_utc,
    )
