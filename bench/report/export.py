"""The burst table as CSV."""

from pathlib import Path

from bench.errors import InputError
from bench.judging.judgement import judge_runs
from bench.judging.result import Verdict
from bench.record import schema
from bench.record.campaign import Campaign
from bench.record.folder import replacing
from bench.record.stored_run import RunRecord
from bench.report.document import clean

_ADDED = ("run", "generation", "window_start_s", "period_s", "period_error_s", "simulated")
_OF_THE_RUN = ("run_failed", "run_shortfall", "run_unproven")


def _as_text(value: object) -> object:
    """A spreadsheet would compute a cell that starts like a formula."""
    if not isinstance(value, str):
        return value
    return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + clean(value)


def _verdicts(run: RunRecord) -> tuple[str, str]:
    """What the bursts alone cannot show, such as one that never came. An import of the table honours both."""
    rows = [row for row in judge_runs([run]).results if row.run is run and not row.declared]
    failed = dict.fromkeys(row.quantity for row in rows if row.verdict == Verdict.FAIL)
    short = [
        row
        for row in rows
        if row.verdict == Verdict.INCOMPLETE and not row.quantity.startswith(("predischarge", "homer"))
    ]
    return " ".join(failed), next(
        (row.comment for row in reversed(short) if row.comment), "incomplete" if short else ""
    )


def _may_replace(path: Path) -> bool:
    """Only an earlier export, by its header. One that was given more columns holds somebody's work."""
    if not path.is_file():
        return True
    with path.open("rb") as file:
        names = set(file.readline(10_000).decode("utf-8", "replace").strip().split(","))
    return path.stat().st_size == 0 or {"run", "analyzer_hz"} <= names <= {
        *schema.COLUMNS["bursts"],
        *_ADDED,
        *_OF_THE_RUN,
    }


def write_csv(campaign: Campaign, path: Path) -> int:
    if not _may_replace(path):
        raise InputError(f"--out {path}: exists, and is not a table that the bench exported. Choose another name")
    frame = campaign.bursts.drop(columns=["fault_codes", "loss_codes"])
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
