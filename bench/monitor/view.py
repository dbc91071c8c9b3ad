"""What the live page shows."""

import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path

from bench.judging.judgement import Judgement, judge_campaign
from bench.judging.result import Verdict
from bench.record.campaign import Campaign
from bench.record.causes import in_words
from bench.record.status import Margin, Status, local_time, status_of
from bench.record.stored_run import RunRecord
from bench.report import sheets
from bench.report.alerts import Alert, Level, about_the_wait, alerts, event_text
from bench.report.figures import image
from bench.report.missing import missing
from bench.report.plain import in_plain_words
from bench.report.results import describe, failure_text, margin_text, results_of
from bench.report.run_plots import run_plots
from bench.report.summary import smallest_margins
from bench.report.wording import listed, rounded, shown
from bench.report.workbook import write_workbook
from bench.standards.quantities import quantity_of
from bench.standards.words import spelt

_EVENTS = 12
_IDLE_SHARE = 4  # after judging and drawing, it rests for this many times as long: the bench needs the computer too


def _rest_until(started: float) -> float:
    now = time.monotonic()
    return now + _IDLE_SHARE * (now - started)


def _with_no_run(campaign: Campaign) -> Alert:
    if campaign.unreadable:
        return Alert(Level.ALARM, "No run in this folder can be read. The rack may be NOT SAFE: use t007 safe.")
    return about_the_wait(campaign.folder) or Alert(Level.NOTICE, "No run has started in this folder yet.")


def _margin_line(name: str, margin: Margin) -> tuple[str, str, str, bool]:
    """Returns a quantity's label, its value, its margin, and whether it is outside its limit."""
    quantity = quantity_of(name)
    unit = "MHz" if quantity.in_mhz else quantity.unit
    return (
        quantity.label,
        f"{shown(name, margin.value)} {unit}",
        f"{rounded(margin.margin)} {quantity.unit_of_a_difference}",
        margin.margin < 0,
    )


def _latest_events(run: RunRecord) -> list[tuple[str, str]]:
    """Returns the times and texts of the last events and gaps, the newest first."""
    found = [(event.run_s, listed([event.prompt, event_text(event, run)], " → ")) for event in run.events()]
    found += [(gap.start_s, f"gap of {gap.end_s - gap.start_s:.0f} s: {gap.cause}") for gap in run.gaps]
    lines = [(f"{run.utc(run_s):%m-%d %H:%M:%S}", text) for run_s, text in found]
    return sorted(lines, reverse=True)[:_EVENTS]


def _results(campaign: Campaign, judgement: Judgement) -> dict[str, object]:
    items = []
    for item, verdict in judgement.items_in_scope.items():
        if verdict not in (Verdict.NOT_MEASURED, Verdict.NOT_APPLICABLE):
            failures = [failure_text(result) for result in results_of(item, judgement) if result.failed]
            items.append((item, judgement.title_of(item), verdict, in_plain_words(missing(judgement, item)), failures))
    plots = run_plots(campaign.current, judgement.requirements_of(campaign.current))
    return {
        "verdict": judgement.verdict,
        "items": items,
        "smallest": [(describe(result), margin_text(result)) for result in smallest_margins(judgement)],
        "plots": [(plot.title, image(plot)) for plot in plots],
    }


def _queue_spent_s(campaign: Campaign, status: Status) -> float:
    """Returns the time of this run, and of those that the same command has made before it."""
    spent_s = status.run_s
    queued = len(status.queue)
    for run in reversed([run for run in campaign if not run.imported][:-1]):
        queued += 1
        if len(run.queued) != queued:
            break
        spent_s += run.last_s
    return spent_s


def _is_current(status: Status) -> bool:
    """Whether the temperature on the page is still being read."""
    sensors = [health for role, health in status.instruments.items() if role in ("thermometer", "chamber")]
    return status.finish_utc is not None and not status.stale and "ok" in sensors


@dataclass(frozen=True)
class _Judged:
    campaign: Campaign
    judgement: Judgement
    rest_until: float


def _outline(campaign: Campaign) -> object:
    """When this changes, a verdict may have changed at once."""
    return [(run.name, run.state.is_active, len(run.failures), run.damage) for run in campaign], campaign.added


def _growth(campaign: Campaign) -> object:
    return [(run.state, run.burst_count, run.last_s) for run in campaign]


class View:
    """Reads a campaign's folder, and gives the values that the page's templates take."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._judging = threading.Lock()
        self._drawing = threading.Lock()
        self._judged: _Judged | None = None
        self._drawn: _Judged | None = None
        self._results: dict[str, object] = {}
        self._draw_after = 0.0

    def _latest_judged(self, campaign: Campaign) -> _Judged:
        """Judges again if a run has begun, failed or ended. For new bursts alone, it first rests."""
        with self._judging:
            old = self._judged
            if old and _outline(old.campaign) == _outline(campaign):
                is_resting = campaign.current.state.is_active and time.monotonic() < old.rest_until
                if is_resting or _growth(old.campaign) == _growth(campaign):
                    return old
            started = time.monotonic()
            judgement = judge_campaign(campaign)
            self._judged = _Judged(campaign, judgement, _rest_until(started))
            return self._judged

    def status(self) -> dict[str, object]:
        campaign = Campaign(self._folder)
        values: dict[str, object] = {"name": self._folder.resolve().name, "folder": self._folder.resolve()}
        if not campaign:
            return values | {"status": None, "alerts": [_with_no_run(campaign)]}
        run = campaign.current
        status = status_of(campaign)
        figures = {}
        message_hex = None
        for last in run.last_bursts(1):
            figures = {name: shown(name, last.values[name]) for name in ("power_dbm", "f1_hz") if name in last.values}
            message_hex = last.message_hex
        return values | {
            "status": status,
            "alerts": alerts(campaign, status, self._latest_judged(campaign).judgement),
            "finish": status.finish_utc and local_time(status.finish_utc),
            "person": status.person_utc and local_time(status.person_utc),
            "queue_spent_s": _queue_spent_s(campaign, status),
            "is_current": _is_current(status),
            "instruments": [(spelt(role), in_words(health)) for role, health in status.instruments.items()],
            "beacon": run.beacon,
            "last": figures,
            "message_hex": message_hex,
            "margins": [_margin_line(name, margin) for name, margin in status.margins.items()],
            "events": _latest_events(run),
        }

    def results(self) -> dict[str, object]:
        """Returns the verdicts and plots. It draws again only if the judgement is new, and it has rested."""
        campaign = Campaign(self._folder)
        if not campaign:
            return {}
        judged = self._latest_judged(campaign)
        with self._drawing:
            is_overdue = self._drawn is None or _outline(self._drawn.campaign) != _outline(judged.campaign)
            if is_overdue or (judged is not self._drawn and time.monotonic() >= self._draw_after):
                started = time.monotonic()
                self._results = _results(judged.campaign, judged.judgement)
                self._drawn = judged
                self._draw_after = _rest_until(started)
            return self._results

    def workbook(self) -> bytes | None:
        """Returns the report so far, or None if there are no runs yet."""
        with self._drawing, tempfile.TemporaryDirectory() as scratch:
            campaign = Campaign(self._folder)
            if not campaign:
                return None
            path = Path(scratch) / "report.xlsx"
            write_workbook(sheets.build(judge_campaign(campaign)), path)
            return path.read_bytes()
