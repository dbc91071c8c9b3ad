"""How a campaign's latest run stands, for t007 status and the live page."""

import time
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from bench.record import folder
from bench.record.campaign import Campaign
from bench.record.journal import FAILURES, Prompt, typed

STALE_S = 120.0  # the bench reports twice a second, except while an instrument aligns or times out


@dataclass(frozen=True)
class Margin:
    value: float
    margin: float


@dataclass(frozen=True)
class Pulse:
    """What a running bench posts about itself."""

    run: str = ""
    step: str = ""
    run_s: float = 0.0
    bursts: int = 0
    last_burst_age_s: float | None = None
    temperature_c: float | None = None
    target_c: float | None = None
    margins: dict[str, Margin] = field(default_factory=dict)
    remaining_s: float = 0.0
    finish_utc: str | None = None
    prompt: Prompt | None = None
    instruments: dict[str, str] = field(default_factory=dict)  # "ok", or what is wrong
    posted: float | None = None


@dataclass(frozen=True)
class Status:
    """Its fields are the keys of `t007 status --json`."""

    state: str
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


def local_time(utc: str) -> str:
    """By this computer's time zone, since that is when somebody must come back."""
    moment = datetime.fromisoformat(utc)
    local = moment.astimezone()
    return f"{local:%a %Y-%m-%d %H:%M} " + (f"local time ({moment:%H:%M} UTC)" if local.utcoffset() else "UTC")


def _pulse(run: Path) -> Pulse:
    return typed(Pulse, folder.peek(run / folder.LIVE))


def status_of(campaign: Campaign) -> Status:
    run = campaign.current
    pulse, active = _pulse(run.folder), run.state in ("running", "waiting")
    silent_s = None if pulse.posted is None else max(0.0, time.time() - pulse.posted)
    age_s = pulse.last_burst_age_s
    last = run.last_bursts(1)
    dropped = run.state == "stopped" or run.events("cancelled")
    queue = [] if dropped else [job.name for job in run.about.queue]
    state, reason = run.state, run.reason
    if state == "finished" and queue:  # between two runs
        alive = folder.is_held(campaign.folder / folder.CAMPAIGN_LOCK)
        state, reason = ("running", "") if alive else ("interrupted", "the next run has not started")
    return Status(
        state=state,
        reason=reason or None,
        run=run.name,
        procedure=run.procedure,
        step=run.steps[-1].step.name if run.steps else None,
        bursts=run.burst_count,
        run_s=max(run.last_s, pulse.run_s),
        last_burst_utc=last[0].time_utc if last else None,
        last_burst_age_s=None if age_s is None or not active else age_s + (silent_s or 0),
        temperature_c=pulse.temperature_c,
        target_c=pulse.target_c,
        margins=pulse.margins,
        finish_utc=pulse.finish_utc if active else None,
        prompt=run.states[-1].prompt or pulse.prompt if run.state == "waiting" else None,
        instruments=pulse.instruments,
        failure=next((event.text for event in run.events() if event.code in FAILURES), None),
        gaps=len(run.gaps),
        queue=queue,
        silent_s=silent_s,
        stale=state == "interrupted" or (active and (silent_s or 0) > STALE_S),
        simulated=run.simulated,
    )
