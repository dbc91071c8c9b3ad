"""What the live page shows."""

import tempfile
import threading
import time
from pathlib import Path

from bench.judging.judgement import judge_runs
from bench.judging.result import Verdict
from bench.record.campaign import Campaign
from bench.record.causes import in_words
from bench.record.status import Margin, local_time, status_of
from bench.report import sheets, summary
from bench.report.document import rounded, shown
from bench.report.figures import image
from bench.report.plots import run_plots
from bench.report.workbook import write_workbook
from bench.standards.quantities import label_and_unit

_EVENTS = 12
_IDLE_SHARE = 4  # after judging and drawing, it rests for this many times as long: the bench needs the computer too


def _with_units(name: str, one: Margin) -> tuple[str, str]:
    unit = label_and_unit(name)[1]
    own = {"Hz": "MHz", "dB": "dBm"}.get(unit, unit)
    return f"{shown(name, one.value)} {own}", f"{rounded(one.margin)} {unit}"


class View:
    def __init__(self, folder: Path) -> None:
        self._folder, self._lock = folder, threading.Lock()
        self._results: dict[str, object] = {}
        self._seen: object = None
        self._rest_until = 0.0

    def status(self) -> dict[str, object]:
        campaign = Campaign(self._folder)
        if not campaign:
            return {"status": None}
        run, status = campaign.current, status_of(campaign)
        last = next(iter(run.last_bursts(1)), None)
        values = last.values if last else {}
        events = [(f"{run.utc(event.run_s):%m-%d %H:%M:%S}", in_words(event.text)) for event in run.events()]
        events += [
            (f"{run.utc(g.start_s):%m-%d %H:%M:%S}", f"gap of {g.end_s - g.start_s:.0f} s: {g.cause}") for g in run.gaps
        ]
        return {
            "status": status,
            "finish": local_time(status.finish_utc) if status.finish_utc else "–",
            "beacon": run.beacon,
            "last": {name: shown(name, values[name]) for name in ("power_dbm", "f1_hz") if name in values},
            "message_hex": last and last.message_hex,
            "margins": [
                (label_and_unit(name)[0], *_with_units(name, one), one.margin < 0)
                for name, one in status.margins.items()
            ],
            "events": sorted(events, reverse=True)[:_EVENTS],
        }

    def results(self) -> dict[str, object]:
        with self._lock:
            campaign = Campaign(self._folder)
            seen = [(run.name, run.state, run.burst_count, run.last_s) for run in campaign]
            if campaign and seen != self._seen and time.monotonic() >= self._rest_until:
                started = time.monotonic()
                self._results, self._seen = self._judge(campaign), seen
                self._rest_until = time.monotonic() + _IDLE_SHARE * (time.monotonic() - started)
            return self._results

    @staticmethod
    def _judge(campaign: Campaign) -> dict[str, object]:
        judgement, run = judge_runs(campaign.runs), campaign.current
        return {
            "verdict": judgement.verdict,
            "items": [
                (
                    item,
                    judgement.title_of(item),
                    verdict,
                    summary.missing(judgement, item) * (verdict == Verdict.INCOMPLETE),
                )
                for item, verdict in judgement.items.items()
                if verdict not in (Verdict.NOT_MEASURED, Verdict.NOT_APPLICABLE)
            ],
            "failures": [
                (summary.describe(row), summary.when(row)) for row in judgement.results if row.verdict == Verdict.FAIL
            ],
            "smallest": [
                (summary.describe(row), summary.margin_text(row)) for row in summary.smallest_margins(judgement)
            ],
            "plots": [(plot.title, image(plot)) for plot in run_plots(run, judgement.requirements_of(run))],
        }

    def workbook(self) -> bytes | None:
        with self._lock, tempfile.TemporaryDirectory() as scratch:
            if not (campaign := Campaign(self._folder)):
                return None
            write_workbook(sheets.build(judge_runs(campaign.runs)), path := Path(scratch) / "report.xlsx")
            return path.read_bytes()
