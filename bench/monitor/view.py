"""What the live page shows."""

import tempfile
import threading
import time
from pathlib import Path

from bench.judging.judgement import judge_campaign
from bench.judging.result import Verdict
from bench.record.campaign import Campaign
from bench.record.causes import in_words
from bench.record.status import Margin, local_time, status_of
from bench.record.stored_run import RunRecord
from bench.report import sheets
from bench.report.figures import image
from bench.report.missing import missing
from bench.report.results import describe, margin_text, when
from bench.report.run_plots import run_plots
from bench.report.summary import smallest_margins
from bench.report.wording import rounded, shown
from bench.report.workbook import write_workbook
from bench.standards.quantities import quantity_of

_EVENTS = 12
_IDLE_SHARE = 4  # after judging and drawing, it rests for this many times as long: the bench needs the computer too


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
    found = [(event.run_s, in_words(event.text)) for event in run.events()]
    found += [(gap.start_s, f"gap of {gap.end_s - gap.start_s:.0f} s: {gap.cause}") for gap in run.gaps]
    lines = [(f"{run.utc(run_s):%m-%d %H:%M:%S}", text) for run_s, text in found]
    return sorted(lines, reverse=True)[:_EVENTS]


def _results(campaign: Campaign) -> dict[str, object]:
    judgement = judge_campaign(campaign)
    items = []
    for item, verdict in judgement.items.items():
        if verdict not in (Verdict.NOT_MEASURED, Verdict.NOT_APPLICABLE):
            items.append((item, judgement.title_of(item), verdict, missing(judgement, item)))
    plots = run_plots(campaign.current, judgement.requirements_of(campaign.current))
    return {
        "verdict": judgement.verdict,
        "items": items,
        "failures": [(describe(result), when(result)) for result in judgement.results if result.failed],
        "smallest": [(describe(result), margin_text(result)) for result in smallest_margins(judgement)],
        "plots": [(plot.title, image(plot)) for plot in plots],
    }


class View:
    """Reads a campaign's folder, and gives the values that the page's templates take."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock = threading.Lock()
        self._results: dict[str, object] = {}
        self._judged: object = None  # how the runs stood when they were last judged
        self._rest_until = 0.0

    def status(self) -> dict[str, object]:
        campaign = Campaign(self._folder)
        if not campaign:
            return {"status": None}
        run = campaign.current
        status = status_of(campaign)
        finish = "–"
        if status.finish_utc:
            finish = local_time(status.finish_utc)
        figures = {}
        message_hex = None
        for last in run.last_bursts(1):
            figures = {name: shown(name, last.values[name]) for name in ("power_dbm", "f1_hz") if name in last.values}
            message_hex = last.message_hex
        return {
            "status": status,
            "finish": finish,
            "beacon": run.beacon,
            "last": figures,
            "message_hex": message_hex,
            "margins": [_margin_line(name, margin) for name, margin in status.margins.items()],
            "events": _latest_events(run),
        }

    def results(self) -> dict[str, object]:
        """Returns the verdicts and plots. It judges again only if the runs have changed, and it has rested."""
        with self._lock:
            campaign = Campaign(self._folder)
            standing = [(run.name, run.state, run.burst_count, run.last_s) for run in campaign]
            if campaign and standing != self._judged and time.monotonic() >= self._rest_until:
                started = time.monotonic()
                self._results = _results(campaign)
                self._judged = standing
                self._rest_until = time.monotonic() + _IDLE_SHARE * (time.monotonic() - started)
            return self._results

    def workbook(self) -> bytes | None:
        """Returns the report so far, or None if there are no runs yet."""
        with self._lock, tempfile.TemporaryDirectory() as scratch:
            campaign = Campaign(self._folder)
            if not campaign:
                return None
            path = Path(scratch) / "report.xlsx"
            write_workbook(sheets.build(judge_campaign(campaign)), path)
            return path.read_bytes()
