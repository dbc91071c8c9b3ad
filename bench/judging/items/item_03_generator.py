"""Item 3, the digital message generator (T.007 A.3.1): the periods, the first burst, and each burst's timing."""

from collections.abc import Iterator

import numpy as np

from bench.analysis.stability import WINDOW
from bench.judging.bursts.limit_result import Unsure, none_of
from bench.judging.conditions.coverage import has_gap
from bench.judging.conditions.steps import between, bursts_in
from bench.judging.items.at_temperature import AtTemperature
from bench.judging.items.other_signals import stuck_carrier
from bench.judging.result import Result, remark
from bench.judging.schedule.account import missed_result
from bench.judging.schedule.periods import figures_of, if_surely_timed, results_by_phase
from bench.record.stored_run import BY_HAND_S
from bench.standards.rows import Check


def _sets_and_errors(test: AtTemperature) -> tuple[list[list[float]], list[float]]:
    """Returns each unbroken set of periods, and the error of every period.

    That is the error of the rack's replies, but at least what a facility is allowed.
    """
    sets = []
    errors_s = []
    for step in test.sets:
        if step.result and step.result.periods_s:
            periods_s = step.result.periods_s[-WINDOW:]
            own_errors_s = bursts_in(test.run, step)["period_error_s"].tail(len(periods_s))
            sets.append(periods_s)
            errors_s += np.fmax(own_errors_s, test.judge.stated_error("period_s")).tolist()
    return sets, errors_s


def _every_period(test: AtTemperature, sets: list[list[float]], errors_s: list[float]) -> Result:
    """A period outside the sets, or one that was timed less closely, counts too if it surely fails."""
    assert test.matched
    periods_s = [period_s for one_set in sets for period_s in one_set]
    result = if_surely_timed(test.judge, test.judge.within("3.period_s", periods_s, error_s=errors_s))
    if max(errors_s, default=0) > test.judge.allowed_error("period_s"):
        result = result.given(remark(f"timed to ±{max(errors_s):.3f} s"))
    return result.unless_failed(*test.matched.reasons("period_s"))


def _shortest_and_longest(test: AtTemperature, sets: list[list[float]], errors_s: list[float]) -> Iterator[Result]:
    """One set must hold both a short and a long period. A set that does not may be taken again."""
    requirements = test.requirements
    allowed_s = test.judge.allowed_error("period_s")
    good = [one_set for one_set in sets if requirements.period_windows_met(one_set, allowed_s)]
    counting = [figures_of(np.array(one_set)) for one_set in good[:1] or sets[-1:]]
    note = ""
    if len(sets) > 1:
        note = "sets: " + ", ".join(f"{min(one_set):.2f}–{max(one_set):.2f}" for one_set in sets)
    for name in ("period_shortest_s", "period_longest_s"):
        if name not in requirements.limits:
            continue
        values = [figures[name] for figures in counting]
        result = test.judge.within(f"3.{name}", values, error_s=max(errors_s, default=allowed_s), note=note)
        result = if_surely_timed(test.judge, result)
        if result.failed and len(sets) <= requirements.edition["period_repeats"]:
            result = result.inconclusive("the set may be repeated")
        yield result


def _first_burst(test: AtTemperature) -> Result:
    """The first distress burst must not come sooner than a period after switch-on."""
    run = test.run
    on = test.switch_on
    assert on
    not_sure = test.judge.lacking("3.first_burst_s", "the moment of switch-on or of the first burst is not sure")
    later = run.bursts[(run.bursts["run_s"] >= on.start_s) & ~run.wake_ups]
    if on.result is None or later.empty:
        return not_sure
    first = later.iloc[0]
    at_s = float(first["run_s"])
    delay_s = at_s - on.result.on_s
    if on.result.error_s > BY_HAND_S or first["time_error_s"] > BY_HAND_S:
        return not_sure
    if delay_s <= 0 or has_gap(run, on.result.on_s, at_s, "analyzer"):
        return not_sure

    error_s = max(test.judge.allowed_error("period_s"), on.result.error_s + first["time_error_s"])
    result = test.judge.within("3.first_burst_s", delay_s, at_s=[at_s], error_s=error_s)
    if result.failed and first[["message_hex", "faults"]].isna().all():
        result = result.inconclusive(Unsure.MESSAGE_LOST.value)
    elif result.failed and result.outside_by < test.judge.stated_error("period_s"):
        result = result.inconclusive("a quicker rack must decide")
    if len(between(run.bursts[run.wake_ups], (on.start_s, at_s))):
        result = result.given(remark("after a self-test burst at activation"))
    return result


def _in_sets(test: AtTemperature) -> Iterator[Result]:
    """For a beacon with one repetition period, which must vary at random (T.007 A.3.1.1)."""
    yield _first_burst(test)
    if test.matched is None:
        return
    sets, errors_s = _sets_and_errors(test)
    yield _every_period(test, sets, errors_s)
    if "period_mean_s" in test.requirements.limits:
        yield test.judge.within("3.period_mean_s", [np.mean(one_set) for one_set in sets])
    if "period_std_s" in test.requirements.limits:
        yield test.judge.within("3.period_std_s", [figures_of(np.array(one_set))["period_std_s"] for one_set in sets])
    yield from _shortest_and_longest(test, sets, errors_s)


def _by_phase(test: AtTemperature) -> Iterator[Result]:
    """For a beacon whose period changes as its schedule goes on."""
    checked = test.matched
    if checked is None:
        return
    assert test.switch_on and test.switch_on.result
    columns = checked.columns
    yield from results_by_phase(test.judge, "3.", test.requirements.schedule, checked, ~none_of(columns))

    is_first = columns["schedule_number"] == 1
    error_s = columns["time_error_s"][is_first] + test.switch_on.result.error_s
    result = test.judge.within(
        "3.first_burst_s",
        columns["schedule_s"][is_first],
        at_s=checked.run_s[is_first],
        error_s=np.fmax(error_s, test.judge.stated_error("period_s")),
    )
    yield if_surely_timed(test.judge, result)


_PERIODS = {Check.PERIOD_SETS: _in_sets, Check.PERIODS_BY_PHASE: _by_phase}


def judge(test: AtTemperature) -> Iterator[Result]:
    """A burst that is missed into the 3:1 load belongs to item 7."""
    if test.switch_on is None:
        return
    yield missed_result(test.judge, test.run, "3.missed_bursts", test.matched_span)
    yield from _PERIODS[test.requirements.table.rows["3.period_s"].check](test)
    for result in test.measured_rows("3", test.matched):
        if result.id == "3.duration_ms":
            result = result.unless_failed(*stuck_carrier(test.run, test.matched_span))
        yield result
