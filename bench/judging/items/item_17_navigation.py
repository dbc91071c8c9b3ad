"""Item 17 and appendix F-C, the navigation system. Each of its two methods has a file of its own."""

from bench.judging.claim import Submission
from bench.judging.conditions.coverage import unmet_coverage, unmet_end
from bench.judging.items import item_17_in_flight, item_17_on_the_ground
from bench.judging.items.navigation_run import SHEET, NavigationRun
from bench.judging.outcome import Outcome
from bench.judging.schedule.account import missed_if_any
from bench.standards.rows import Check

_METHODS = {Check.ON_THE_GROUND: item_17_on_the_ground.judge, Check.IN_FLIGHT: item_17_in_flight.judge}


def _untested_sources(submission: Submission) -> list[str]:
    """Where one model has a receiver and another an external input, each needs its own run."""
    source_of = {run: submission.claim.beacon_of(run).position_source for run in submission.claim.runs}
    stated = {source for run, source in source_of.items() if run.beacon.position_source != "none"}
    tested = {source for run, source in source_of.items() if run.procedure == "navigation"}
    return [f"the {source} source of the position is not tested" for source in sorted(stated - tested)]


def judge(submission: Submission, earlier: Outcome) -> Outcome:
    run = submission.latest("navigation")
    if run is None:
        return Outcome()
    judge = submission.judge(run, sheet=SHEET)
    rows = judge.requirements.table.rows_of("17", *_METHODS)
    if not rows or judge.requirements.beacon.position_source == "none":
        return Outcome()
    outcome = _METHODS[rows[0].check](NavigationRun(run, judge))
    results = [*outcome.results, *missed_if_any(judge, run, "17.missed_bursts")]
    unmet = unmet_coverage(run.gaps, [(0, run.last_s)], judge.requirements.edition) + unmet_end(run)
    unmet += _untested_sources(submission)
    exhibits = [f"From run {run.name}. The times are those of the bursts.", *outcome.appendices.get(SHEET, ())]
    return Outcome(judge.under_conditions(results, "17.conditions", unmet), {SHEET: exhibits})
