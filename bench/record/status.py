"""How a campaign's latest run stands, for t007 status and the live page."""

import time
from typing import Any

from bench.record import folder
from bench.record.campaign import Campaign

STALE_S = 120.0  # the bench reports twice a second, except while an instrument aligns or times out


def status_of(campaign: Campaign) -> dict[str, Any]:
    run = campaign.current
    live, active = folder.peek(run.folder / folder.LIVE), run.state in ("running", "waiting")
    silent_s = max(0.0, time.time() - live["posted"]) if live else None
    age_s = live.get("last_burst_age_s")
    last = run.rows("bursts", last=1)
    dropped = run.state == "stopped" or run.events("cancelled")
    queue = [] if dropped else [job["name"] for job in run.meta.get("queue", [])]
    state, reason = run.state, run.reason
    if state == "finished" and queue:  # between two runs
        alive = folder.is_held(campaign.folder / folder.CAMPAIGN_LOCK)
        state, reason = ("running", "") if alive else ("interrupted", "the next run has not started")
    return {
        "state": state,
        "reason": reason or None,
        "run": run.name,
        "procedure": run.procedure,
        "step": run.steps[-1].name if run.steps else None,
        "bursts": run.burst_count,
        "run_s": max(run.last_s, live.get("run_s", 0)),
        "last_burst_utc": last[0]["time_utc"] if last else None,
        "last_burst_age_s": None if age_s is None or not active else age_s + (silent_s or 0),
        "temperature_c": live.get("temperature_c"),
        "target_c": live.get("target_c"),
        "margins": live.get("margins", {}),
        "finish_utc": live.get("finish_utc") if active else None,
        "prompt": live.get("prompt") if run.state == "waiting" else None,
        "instruments": live.get("instruments", {}),
        "failure": next((entry.data["text"] for entry in run.events("failure")), None),
        "gaps": len(run.gaps),
        "queue": queue,
        "silent_s": silent_s,
        "stale": state == "interrupted" or (active and (silent_s or 0) > STALE_S),
        "simulated": run.simulated,
    }
