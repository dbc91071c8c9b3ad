"""The burst table as CSV."""

from pathlib import Path

from bench.errors import InputError
from bench.judging.judgement import judge_runs
from bench.judging.result import Verdict
from bench.record import schema
from bench.record.campaign import Campaign
from bench.record.folder import cannot_be_written, replacing
from bench.record.stored_run import RunRecord
from bench.report.cells import clean
from bench.report.wording import distinct

_ADDED = ("run", "generation", "window_start_s", "period_s", "period_error_s", "simulated")
_NOT_FROM_BURSTS = ("predischarge", "homer")  # how the names of such quantities start
_OF_THE_RUN = ("run_failed", "run_shortfall", "run_unproven")


def _as_text(value: object) -> object:
    """A spreadsheet would compute a cell that starts like a formula."""
    if not isinstance(value, str):
        return value
    if value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + clean(value)
    return clean(value)


def _verdicts(run: RunRecord) -> tuple[str, str]:
    """Returns the quantities that failed in a run, and why it is incomplete.

    The bursts alone cannot show all that, such as a burst that never came. An import of the table honours both.
    """
    if run.damage:
        return "", run.damage
    results = [result for result in judge_runs([run]).results if result.run is run and not result.declared]
    failed = distinct(result.quantity for result in results if result.failed)
    why_incomplete = ""
    for result in results:
        if result.verdict == Verdict.INCOMPLETE and not result.quantity.startswith(_NOT_FROM_BURSTS):
            why_incomplete = result.comment or why_incomplete or "incomplete"
    return " ".join(failed), why_incomplete


def _may_replace(path: Path) -> bool:
    """Only an earlier export may be replaced. One that was given more columns holds somebody's work."""
    if not path.is_file() or path.stat().st_size == 0:
        return True
    try:
        with path.open("rb") as file:
            header = file.readline(10_000).decode("utf-8-sig", "replace")
    except PermissionError:
        raise cannot_be_written(path) from None
    names = set(header.strip().split(","))
    known = {*schema.COLUMNS["bursts"], *_ADDED, *_OF_THE_RUN}
    return "run" in names and "analyzer_hz" in names and names <= known


def write_csv(campaign: Campaign, path: Path) -> int:
    """Writes the bursts of every run, and returns how many there are."""
    if not _may_replace(path):
        raise InputError(f"--out {path}: exists, and is not a table that the bench exported. Choose another name")
    frame = campaign.bursts.drop(columns=["fault_codes", "loss_codes", "anomaly_codes"])
    verdicts = {run.name: _verdicts(run) for run in campaign if run.burst_count}
    frame["simulated"] = frame["run"].map({run.name: "yes" if run.simulated else "no" for run in campaign})
    frame["run_failed"] = frame["run"].map({name: failed for name, (failed, _) in verdicts.items()})
    frame["run_shortfall"] = frame["run"].map({name: shortfall for name, (_, shortfall) in verdicts.items()})
    frame["run_unproven"] = frame["run"].map({run.name: " ".join(run.unproven) for run in campaign})
    for name in ("run", "step", "notes", "faults", "run_shortfall"):
        frame[name] = frame[name].map(_as_text)
    with replacing(path) as scratch:
        # Without its byte-order mark, Excel would not take it for UTF-8.
        frame.to_csv(scratch, index=False, encoding="utf-8-sig", date_format="%Y-%m-%dT%H:%M:%S.%fZ")
    return len(frame)
