"""t007 report and export, and what a run prints at its end."""

from collections.abc import Sequence
from pathlib import Path

from bench.cli.console import say, say_json
from bench.errors import InputError
from bench.judging.claim import is_whole
from bench.judging.judgement import Judgement, judge_runs
from bench.judging.result import Verdict
from bench.record.campaign import open_campaign
from bench.record.codes import EventCode, RunState
from bench.record.stored_run import RunRecord
from bench.report import sheets, summary, tables
from bench.report.document import shown
from bench.report.export import write_csv
from bench.report.formats import check_format, write_document
from bench.standards.families import checked_edition


def show_items(judgement: Judgement, items: Sequence[str]) -> None:
    for item in items:
        verdict = judgement.items[item]
        say(f"{item:>3} {judgement.title_of(item):44} {verdict.upper() if verdict == Verdict.FAIL else verdict}")
        for row in judgement.results:
            if row.item == item and row.verdict == Verdict.FAIL:
                value = "" if row.worst is None else f"{shown(row.quantity, row.worst)} {tables.unit_of(row)}".strip()
                parts = (value, f"wanted {tables.range_text(row)}", summary.when(row), row.comment)
                say(f"      {summary.describe(row)}: {'; '.join(filter(None, parts))}")
        if verdict == Verdict.INCOMPLETE:
            say(f"      {summary.missing(judgement, item)}")


def conclude(campaign: Path, folders: Sequence[Path]) -> int:
    """Prints what these runs have shown, and returns the exit status that they earn."""
    runs, names = open_campaign(campaign).runs, {folder.name for folder in folders}
    own = [run for run in runs if run.name in names]
    # These runs are judged even where the report would prefer an earlier one that reached its end.
    displaced = {run.procedure for run in own if not is_whole(run) or run.simulated}
    others = [run for run in runs if run.procedure not in displaced or (run.simulated and all(map(is_whole, own)))]
    judgement = judge_runs([run for run in runs if run in own or run in others])
    rows = [
        row
        for row in judgement.results
        if row.run in own and row.verdict not in (Verdict.NOT_MEASURED, Verdict.NOT_APPLICABLE)
    ]
    if all(run.imported and run.procedure != "declarations" for run in own):
        rows = [row for row in rows if not row.declared]  # they come with the beacon file, not with the table
    show_items(judgement, list(dict.fromkeys(row.item for row in rows)))
    # Only a lifetime run is meant to end in silence.
    if any(row.verdict == Verdict.FAIL for row in rows) or any(
        r.events(EventCode.SILENT) for r in own if r.procedure != "lifetime"
    ):
        return 1
    measured = [run for run in own if not run.imported]
    strict = [run for run in measured if not run.options.get("quick")]
    short = [r for r in rows if r.quantity == "conditions" and r.verdict == Verdict.INCOMPLETE and r.run in strict]
    return (
        3 if any(run.state != RunState.FINISHED or run.events(EventCode.HOPELESS) for run in measured) or short else 0
    )


def failures(run: Path) -> list[str]:
    judgement = judge_runs([RunRecord(run)])
    return [summary.describe(row) for row in judgement.results if row.verdict == Verdict.FAIL]


def report(campaign: Path, outs: Sequence[Path], edition: str | None, as_json: bool) -> int:
    for out in outs:
        check_format(out)
    judgement = judge_runs(open_campaign(campaign).runs, checked_edition(edition) if edition else None)
    outs = outs or [campaign / "report.xlsx"] * (not as_json)
    document = sheets.build(judgement) if outs else None
    for out in outs:
        assert document
        write_document(document, out)
    if as_json:
        say_json(judgement.as_json())
    else:
        show_items(judgement, list(judgement.items))
        for text in summary.cautions(judgement):
            say(f"note: {text}")
        simulated = " (SIMULATED)" * judgement.simulated
        say(f"Overall, under edition {judgement.requirements.edition.name}: {judgement.verdict}{simulated}")
        say(f"Wrote {', '.join(map(str, outs))}")
    return int(judgement.verdict == Verdict.FAIL)


def export(campaign: Path, out: Path) -> int:
    if out.suffix.lower() != ".csv":
        raise InputError(f"--out {out}: must end in .csv")
    say(f"Wrote {write_csv(open_campaign(campaign), out)} bursts to {out}")
    return 0
