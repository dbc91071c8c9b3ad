"""Item 17 and appendix F-C, the navigation system. Each of its two methods has a file of its own."""

from dataclasses import replace
from itertools import product

from bench.judging.claim import Submission, latest
from bench.judging.conditions.coverage import unmet_coverage, unmet_end
from bench.judging.items import item_17_imported, item_17_in_flight, item_17_on_the_ground
from bench.judging.items.item_17_imported import variant_of
from bench.judging.items.navigation_run import SHEET, NavigationRun
from bench.judging.judge import Judge
from bench.judging.outcome import Outcome, joined
from bench.judging.result import Result, Verdict, incomplete
from bench.judging.schedule.account import missed_if_any
from bench.message.protocols import family_of
from bench.record.stored_run import RunRecord
from bench.record.tables import BY_PLACE, BY_PROTOCOL
from bench.standards.rows import Check

_AT_BOTH_PLACES = set(product(BY_PLACE, ("place A", "place B")))
_METHODS = {Check.ON_THE_GROUND: item_17_on_the_ground.judge, Check.IN_FLIGHT: item_17_in_flight.judge}


def _untested_sources(submission: Submission) -> list[str]:
    """Where one model has a receiver and another an external input, each needs its own run."""
    source_of = {run: submission.claim.beacon_of(run).position_source for run in submission.claim.runs}
    stated = {source for run, source in source_of.items() if run.beacon.position_source != "none"}
    untested = []
    for source in sorted(stated):
        runs = [run for run in source_of if run.procedure == "navigation" and source_of[run] == source]
        in_tables = {test for run in runs for test in _tests_in(run)}
        is_tested = in_tables >= _AT_BOTH_PLACES or any(not run.imported for run in runs)
        if not runs or (len(stated) > 1 and not is_tested):  # with one source, each missing result has its own row
            untested.append(f"the {source} source of the position is not tested")
    return untested


def _with_the_finest_protocol(results: list[Result], submission: Submission) -> list[Result]:
    """A user-location protocol allows kilometres. That shows nothing of a design that has a finer protocol too."""
    families = {run.beacon.coding.family for run in submission.claim.runs} - {None, "user-location"}
    if not families:
        return results
    finest = submission.claimed.fix_error(families.pop())
    found = []
    for result in results:
        if result.id == "17.fix_error_m" and result.max is not None and finest.outside(result.max):
            result = result.unless_failed(incomplete("measure it on a unit with the design's finest location protocol"))
        found.append(result)
    return found


def _configuration_of(run: RunRecord) -> int | None:
    """Of a run on a rack. Each row of an imported table has its own."""
    return run.options.get("gnss_configuration")


def _measured(submission: Submission, run: RunRecord) -> Outcome:
    judge = submission.judge(run, sheet=SHEET)
    method = judge.requirements.table.rows_of("17", *_METHODS)[0].check
    outcome = _METHODS[method](NavigationRun(run, judge))
    results = [*outcome.results, *missed_if_any(judge, run, "17.missed_bursts")]
    unmet = unmet_coverage(run.gaps, [(0, run.last_s)], judge.requirements.edition) + unmet_end(run)
    unmet += _untested_sources(submission)
    results = judge.under_conditions(results, "17.conditions", unmet)
    configuration = _configuration_of(run)
    exhibits = [f"From run {run.name}. The times are those of the bursts.", *outcome.appendices.get(SHEET, ())]
    results = [replace(result, variant=variant_of(result.variant, configuration)) for result in results]
    return Outcome(results, {SHEET: exhibits})


def _runs_that_count(runs: list[RunRecord]) -> list[RunRecord]:
    """Returns the latest run of each configuration, and every imported table."""
    measured = [run for run in runs if not run.imported]
    latest_ones = []
    for configuration in {_configuration_of(run) for run in measured}:
        own = [run for run in measured if _configuration_of(run) == configuration]
        latest_ones.append(latest(own, "navigation"))
    return [run for run in runs if run.imported or run in latest_ones]


def _tests_in(table: RunRecord) -> set[tuple[str, str | None]]:
    return {(row["quantity"], row["case"]) for row in table.about.table}


def _replaces(new: Result, old: Result) -> bool:
    """A table clears a failure only if it repeats the whole table that failed. It never clears that of a run."""
    if new.verdict == Verdict.NOT_MEASURED:
        return False
    is_unsettled = old.failed or any(reason.finding for reason in old.reasons)
    if not (is_unsettled and new.run and new.run.imported and old.run):
        return True
    return old.run.imported and _tests_in(new.run) >= _tests_in(old.run)


def _without_configuration(variant: str | None) -> str | None:
    if variant is None or variant.isdecimal():
        return None
    return variant.partition(",")[0]


def _latest_results(outcomes: list[Outcome]) -> list[Result]:
    """A result in a named configuration also replaces an earlier one that named none."""
    kept: dict[tuple[str, str | None], Result] = {}
    for result in joined(outcomes).results:
        key = (result.id, result.variant)
        unnamed = (result.id, _without_configuration(result.variant))
        old = kept.get(unnamed)
        if old and old.run is not result.run and _replaces(result, old):
            del kept[unnamed]
        if key not in kept or _replaces(result, kept[key]):
            kept[key] = result
    return list(kept.values())


def _lacking_cases(submission: Submission, runs: list[RunRecord], results: list[Result]) -> list[Result]:
    """Returns a row for each place, configuration and family of protocols that has no result.

    The declared configurations are asked for once any result names one.
    """
    beacon = submission.claimed.beacon
    named = {_configuration_of(run) for run in runs}
    named |= {row["configuration"] for run in runs for row in run.about.table if row["quantity"] in BY_PLACE}
    configurations: list[int | None] = [None]
    if numbers := set(filter(None, named)):
        configurations = [*sorted(numbers | set(beacon.satellite_configurations))]
    wanted = []
    for name, place, configuration in product(BY_PLACE, "AB", configurations):
        wanted.append((f"17.{name}", variant_of(f"place {place}", configuration) or ""))
    families = dict.fromkeys([beacon.coding.family, *map(family_of, beacon.all_protocols)])
    wanted += [(f"17.{name}", family) for name, family in product(BY_PROTOCOL, families) if family]
    given = {(one.id, variant) for one in results for variant in (one.variant, (one.variant or "").partition(",")[0])}
    judge = Judge(submission.claimed)
    return [judge.not_measured(row_id, variant=variant) for row_id, variant in wanted if (row_id, variant) not in given]


def judge(submission: Submission, earlier: Outcome) -> Outcome:
    runs = _runs_that_count([run for run in submission.runs if run.procedure == "navigation"])
    runs = [run for run in runs if submission.requirements_of(run).beacon.position_source != "none"]
    if not runs or not submission.claimed.table.rows_of("17", *_METHODS):
        return Outcome()
    outcomes = []
    for run in runs:
        if run.imported:
            outcomes.append(item_17_imported.judge(run, submission.judge(run, sheet=SHEET)))
        else:
            outcomes.append(_measured(submission, run))
    if not any(run.imported or _configuration_of(run) for run in runs):
        return replace(outcomes[0], results=_with_the_finest_protocol(list(outcomes[0].results), submission))
    results = _with_the_finest_protocol(_latest_results(outcomes), submission)
    if submission.claimed.table.rows_of("17", Check.ON_THE_GROUND):
        results += _lacking_cases(submission, runs, results)
    if all(run.imported for run in runs):
        unmet = _untested_sources(submission)
        notes = ["measured elsewhere"]
        results = submission.judge(runs[-1], sheet=SHEET).under_conditions(results, "17.conditions", unmet, notes)
    return Outcome(results, joined(outcomes).appendices)
