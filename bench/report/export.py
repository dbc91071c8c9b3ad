"""The burst table as CSV."""

from pathlib import Path

from bench.record.campaign import Campaign
from bench.record.folder import replacing
from bench.record.stored_run import RunRecord
from bench.report.document import clean
from bench.verdict.judgement import judge_runs
from bench.verdict.rows import FAIL, INCOMPLETE


def _as_text(value: object) -> object:
    """A spreadsheet would compute a cell that starts like a formula."""
    if not isinstance(value, str):
        return value
    return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + clean(value)


def _verdicts(run: RunRecord) -> tuple[str, str]:
    """What the bursts alone cannot show, such as one that never came. An import of the table honours both."""
    rows = [row for row in judge_runs([run]).rows if row.run is run and not row.declared]
    failed = dict.fromkeys(row.quantity for row in rows if row.verdict == FAIL)
    short = [
        row for row in rows if row.verdict == INCOMPLETE and not row.quantity.startswith(("predischarge", "homer"))
    ]
    return " ".join(failed), next(
        (row.comment for row in reversed(short) if row.comment), "incomplete" if short else ""
    )


def write_csv(campaign: Campaign, path: Path) -> int:
    frame = campaign.bursts
    verdicts = {run.name: _verdicts(run) for run in campaign if run.burst_count}
    frame["simulated"] = frame["run"].map({run.name: "yes" if run.simulated else "no" for run in campaign})
    frame["run_failed"] = frame["run"].map({name: failed for name, (failed, _) in verdicts.items()})
    frame["run_shortfall"] = frame["run"].map({name: shortfall for name, (_, shortfall) in verdicts.items()})
    frame["run_unproven"] = frame["run"].map({run.name: " ".join(run.unproven) for run in campaign})
    for name in ("run", "step", "notes", "faults", "run_shortfall"):
        frame[name] = frame[name].map(_as_text)
    with replacing(path) as scratch:
        frame.to_csv(scratch, index=False, encoding="utf-8", date_format="%Y-%m-%dT%H:%M:%S.%fZ")
    return len(frame)
