"""What a run or an import prints at its end, and the exit status that it earns."""

from collections.abc import Sequence
from pathlib import Path

from bench.cli.console import ExitStatus, say
from bench.judging.claim import is_whole
from bench.judging.judgement import Judgement, judge_runs
from bench.judging.result import Result, Verdict
from bench.record.campaign import open_campaign
from bench.record.codes import EventCode, RunState
from bench.record.stored_run import RunRecord
from bench.report.missing import missing
from bench.report.results import describe, failure_text, results_of, verdict_text
from bench.report.wording import distinct


def show_items(judgement: Judgement, items: Sequence[str]) -> None:
    """Prints each item's verdict, with what has failed or is missing."""
    for item in items:
        verdict = judgement.items[item]
        say(f"{item:>3} {judgement.title_of(item):44} {verdict_text(verdict)}")
        for result in results_of(item, judgement):
            if result.failed:
                say(f"      {failure_text(result)}")
        if verdict == Verdict.INCOMPLETE:
            say(f"      {missing(judgement, item)}")


def _runs_to_judge(runs: Sequence[RunRecord], own: Sequence[RunRecord]) -> list[RunRecord]:
    """Returns the campaign's runs, without those that the report would prefer to the runs `own`.

    It would prefer an earlier run that reached its end, and a real run to a simulated one.
    """
    outranked = {run.procedure for run in own if not is_whole(run) or run.simulated}
    all_whole = all(is_whole(run) for run in own)
    return [run for run in runs if run in own or run.procedure not in outranked or (run.simulated and all_whole)]


def _results_from(own: Sequence[RunRecord], judgement: Judgement) -> list[Result]:
    results = [result for result in judgement.results if result.run in own]
    results = [result for result in results if result.verdict not in (Verdict.NOT_MEASURED, Verdict.NOT_APPLICABLE)]
    if all(run.imported and run.procedure != "declarations" for run in own):
        # Declarations come with the beacon file, and not with the table.
        return [result for result in results if not result.declared]
    return results


def _fell_silent(run: RunRecord) -> bool:
    """Only a lifetime run is meant to end in silence."""
    return run.procedure != "lifetime" and bool(run.events(EventCode.SILENT))


def _fell_short(run: RunRecord, results: list[Result]) -> bool:
    """Returns whether a measured run did not reach its end, or did not keep the test conditions."""
    if run.imported:
        return False
    if run.damage or run.state != RunState.FINISHED or run.events(EventCode.HOPELESS):
        return True
    if run.options.get("quick"):
        return False
    conditions = [result for result in results if result.run is run and result.quantity == "conditions"]
    return any(result.verdict == Verdict.INCOMPLETE for result in conditions)


def conclude(campaign: Path, folders: Sequence[Path]) -> int:
    """Prints what these runs have shown, and returns the exit status that they earn."""
    runs = open_campaign(campaign).runs
    names = {folder.name for folder in folders}
    own = [run for run in runs if run.name in names]
    judgement = judge_runs(_runs_to_judge(runs, own))
    results = _results_from(own, judgement)
    show_items(judgement, distinct(result.item for result in results))
    if any(result.failed for result in results) or any(_fell_silent(run) for run in own):
        return ExitStatus.BEACON_FAILED
    has_open_findings = any(one.run in own and not one.acceptance for one in judgement.findings)
    if has_open_findings or any(_fell_short(run, results) for run in own):
        return ExitStatus.INCOMPLETE
    return ExitStatus.DONE


def failures(run: Path) -> list[str]:
    """Returns what has failed in one run, judged by itself."""
    judgement = judge_runs([RunRecord(run)])
    return [describe(result) for result in judgement.results if result.failed]
