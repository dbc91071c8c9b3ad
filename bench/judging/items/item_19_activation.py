"""Item 19, activation and cancellation (T.001 4.5.6 and 4.5.10): what the beacon sent from each trigger to the next."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bench.analysis.timing import CLOCKS, periods
from bench.counting import counted
from bench.judging.bursts.checked import CheckedBursts
from bench.judging.claim import Submission
from bench.judging.conditions.coverage import unmet_coverage, unmet_end
from bench.judging.items.cancellations import signal_of_cancellations
from bench.judging.items.item_19_stretches import Stretch, stretches_of
from bench.judging.items.known_fields import known_fields
from bench.judging.items.other_signals import fall_of_power, sent_while_off, stuck_carrier
from bench.judging.items.scripts import Answer
from bench.judging.items.signal_in_other_tests import outside_the_chamber
from bench.judging.judge import Judge
from bench.judging.outcome import Listing, Outcome
from bench.judging.result import Reason, Result, failure, finding, incomplete, remark
from bench.judging.schedule.account import missed_result, missed_s
from bench.judging.schedule.periods import if_surely_timed, results_by_phase
from bench.record.stored_run import RunRecord
from bench.standards.edition import Limit
from bench.standards.family import BeaconState
from bench.standards.requirements import Requirements
from bench.standards.schedule import ACTIVATION, CANCELLATION, CRASH
from bench.steps import Aim

_SHEET = "Activation"


@dataclass(frozen=True)
class _Reaction:
    """How the beacon reacted in one stretch."""

    answer: Answer
    fault: str = ""


_RIGHT = _Reaction(Answer.RIGHT)
_NOT_SEEN = _Reaction(Answer.NOT_SHOWN)


def _wrong(fault: str) -> _Reaction:
    return _Reaction(Answer.WRONG, fault)


@dataclass(frozen=True)
class _ActivationTest:
    run: RunRecord
    judge: Judge

    @property
    def requirements(self) -> Requirements:
        return self.judge.requirements

    @cached_property
    def stretches(self) -> list[Stretch]:
        return stretches_of(self.run)

    def under(self, schedule: str) -> list[Stretch]:
        return [stretch for stretch in self.stretches if stretch.schedule == schedule]

    @property
    def crashes(self) -> list[Stretch]:
        if CRASH not in self.requirements.schedules:
            return []
        return [stretch for stretch in self.under(CRASH) if stretch.starts_its_schedule]

    @cached_property
    def checked(self) -> CheckedBursts:
        return outside_the_chamber(self.run, self.requirements, any_coding=False)

    def states_in(self, cells: Sequence[object]) -> list[BeaconState]:
        """Returns what each message of a `message_hex` column tells."""
        return [self.requirements.family.messages.state_in(cell) for cell in cells if isinstance(cell, str)]

    def every_time(self, row_id: str, stretches: list[Stretch], react: Callable[[Stretch], _Reaction]) -> Result:
        """The beacon must have been seen to react rightly in each of the stretches."""
        reactions = [(stretch, react(stretch)) for stretch in stretches]
        if wrong := [(stretch, one) for stretch, one in reactions if one.answer == Answer.WRONG]:
            stretch, first = wrong[0]
            text = f"{len(wrong)} of {len(reactions)} times; after '{stretch.name}': {first.fault}"
            return self.judge.seen(row_id, failure(text, stretch.at_s))
        if unseen := sum(one == _NOT_SEEN for _, one in reactions):
            return self.judge.lacking(row_id, f"{unseen} not seen")
        if not reactions:
            return self.judge.lacking(row_id)
        return self.judge.seen(row_id)

    def first_bursts(
        self, row_id: str, stretches: list[Stretch], bursts_of: Callable[[Stretch], pd.DataFrame], limit: Limit
    ) -> Result:
        """Judges the delay of each stretch's first burst. Where none came, the time that was waited stands for it."""
        watched = [stretch for stretch in stretches if stretch.was_watched]
        delays_s = []
        errors_s = []
        for stretch in watched:
            first = bursts_of(stretch).head(1)
            delays_s.append(next(iter(first["run_s"]), stretch.end_s) - stretch.at_s)
            errors_s.append(max(self.judge.stated_error("period_s"), stretch.error_s + first["time_error_s"].sum()))
        result = self.judge.within(row_id, delays_s, limit, at_s=[one.at_s for one in watched], error_s=errors_s)
        if len(watched) < len(stretches):
            result = result.given(incomplete(f"{len(stretches) - len(watched)} not seen"))
        return if_surely_timed(self.judge, result)


# Activation


def _distress_bursts(stretch: Stretch) -> pd.DataFrame:
    return stretch.bursts.dropna(subset="time_s")


def _named_trigger(test: _ActivationTest, stretch: Stretch) -> _Reaction:
    """Each message must name the latest trigger. T.001 does not say whether a crash counts as the beacon's sensor."""
    later = stretch.bursts[stretch.bursts["run_s"] > stretch.surely_begun_s]
    states = test.states_in(list(later["message_hex"]))
    named = {state.trigger or "a cancellation" for state in states if state.trigger or state.cancellation}
    if not named:
        return _NOT_SEEN
    allowed = {stretch.triggers[-1]}
    if stretch.schedule == CRASH:
        allowed = {*stretch.triggers, "sensor"}
    if unexpected := sorted(named - allowed):
        return _wrong(f"it names {unexpected[0]}, not {stretch.triggers[-1]}")
    return _RIGHT


def _activation(test: _ActivationTest) -> Iterator[Result]:
    active = test.under(ACTIVATION)
    starts = [stretch for stretch in active if stretch.starts_its_schedule]
    yield test.first_bursts("19.first_burst_s", starts, _distress_bursts, test.requirements.limits["first_burst_s"])

    trigger = test.every_time("19.trigger", active + test.crashes, lambda stretch: _named_trigger(test, stretch))
    if untried := set(test.requirements.triggers) - {stretch.triggers[-1] for stretch in active}:
        trigger = trigger.given(incomplete(f"not tried: {', '.join(sorted(untried))}"))
    yield trigger
    yield missed_result(test.judge, test.run, "19.missed_bursts", (0, test.run.last_s))


# Cancellation


def _one_more_burst(test: _ActivationTest, stretch: Stretch) -> pd.DataFrame:
    """Returns the distress burst that came between the deactivation and the first cancellation, if just one did."""
    later = stretch.bursts[stretch.bursts["run_s"] > stretch.surely_begun_s]
    is_cancellation = [state.cancellation for state in test.states_in(list(later["message_hex"].head(2)))]
    if is_cancellation == [False, True] and not test.requirements.message_faults(later["message_hex"].iloc[0]):
        return later.head(1)
    return later.head(0)


def _cancellation_bursts(test: _ActivationTest, stretch: Stretch) -> pd.DataFrame:
    """Returns a cancellation's bursts, without a distress burst that may have been on its way."""
    bursts = stretch.bursts.drop(_one_more_burst(test, stretch).index)
    is_distress = [any(not state.cancellation for state in test.states_in([cell])) for cell in bursts["message_hex"]]
    surely_later = bursts["run_s"].to_numpy() > stretch.surely_begun_s
    return bursts.iloc[np.flatnonzero(~np.array(is_distress, bool) | surely_later)]


def _bursts_before_cancelling(test: _ActivationTest, stretches: list[Stretch]) -> list[Reason]:
    """The standard gives the first cancellation 5 s. It does not say whether the schedule may go on until then."""
    numbers = [number for stretch in stretches for number in _one_more_burst(test, stretch)["burst"]]
    if not numbers:
        return []
    text = (
        f"one more distress burst came between the deactivation and the cancellation, {counted(len(numbers), 'time')}"
    )
    return [finding("burst-before-cancelling", text, numbers)]


def _count_of_cancellations(test: _ActivationTest, stretch: Stretch) -> _Reaction:
    count = len(_cancellation_bursts(test, stretch))
    wanted = test.requirements.edition["cancellations"]
    if count > wanted or (count < wanted and stretch.was_watched):
        return _wrong(f"{count} came")
    if stretch.was_watched:
        return _RIGHT
    return _NOT_SEEN


def _content_of_cancellations(test: _ActivationTest, stretch: Stretch) -> _Reaction:
    cells = _cancellation_bursts(test, stretch)["message_hex"]
    different = cells.dropna().unique()
    for message_hex in different:
        if faults := test.requirements.message_faults(message_hex, cancellation=True):
            return _wrong(faults[0])
    if len(different) > 1:
        return _wrong("they differ")
    if cells.empty or cells.isna().any():
        return _NOT_SEEN
    return _RIGHT


def _spacing_of_cancellations(test: _ActivationTest, stretches: list[Stretch]) -> Result:
    periods_s = []
    errors_s = []
    times_s = []
    for stretch in stretches:
        bursts = _cancellation_bursts(test, stretch)
        period_s, error_s = periods(*(bursts[name].to_numpy(float) for name in CLOCKS))
        timed = ~np.isnan(period_s)
        periods_s += period_s[timed].tolist()
        errors_s += np.fmax(error_s[timed], test.judge.stated_error("period_s")).tolist()
        times_s += bursts["run_s"][timed].tolist()
    result = test.judge.within("19.cancel_period_s", periods_s, at_s=times_s, error_s=errors_s)
    return if_surely_timed(test.judge, result)


def _restart(test: _ActivationTest, stretch: Stretch) -> _Reaction:
    """A trigger during a cancellation must end it, and begin the schedule again from its first phase."""
    checked = test.checked
    own = (checked.run_s > stretch.surely_begun_s) & (checked.run_s < stretch.end_s)
    if any(state.cancellation for state in test.states_in(list(checked.columns["message_hex"][own]))):
        return _wrong("the cancellation went on")
    wrong_periods = own & checked["period_s"].fails
    if wrong_periods.any():
        return _wrong(checked["period_s"].text("period_s", int(wrong_periods.argmax())))
    if (checked.columns["schedule_number"][own] > test.requirements.edition["fast_bursts"]).any():
        return _RIGHT
    if missed_s(test.run, (stretch.at_s, stretch.end_s)):
        return _wrong("bursts were missed")
    return _NOT_SEEN


def _cancellation(test: _ActivationTest) -> Iterator[Result]:
    requirements = test.requirements
    stretches = test.under(CANCELLATION)
    limit = requirements.limits["cancel_first_s"]
    first = test.first_bursts("19.cancel_first_s", stretches, lambda one: _cancellation_bursts(test, one), limit)
    yield first.given(*_bursts_before_cancelling(test, stretches))
    if late := [stretch for stretch in stretches if stretch.aim == Aim.LATE_CANCELLATION]:
        yield test.every_time("19.late_cancellation", late, lambda one: _count_of_cancellations(test, one))

    until_silence_s = requirements.cancelling_s + requirements.schedules[CANCELLATION].longest_s
    uncut = [stretch for stretch in stretches if stretch.end_s - stretch.at_s > until_silence_s]
    yield test.every_time("19.cancellations", uncut, lambda one: _count_of_cancellations(test, one))
    yield test.every_time("19.cancel_message", stretches, lambda one: _content_of_cancellations(test, one))
    yield _spacing_of_cancellations(test, stretches)

    restarts = [stretch for stretch in test.under(ACTIVATION) if stretch.aim == Aim.RESTART]
    yield test.every_time("19.restart", restarts, lambda one: _restart(test, one))


# The crash, and all the rest


def _after_a_crash(test: _ActivationTest) -> Iterator[Result]:
    if not test.crashes:
        return
    schedule = test.requirements.schedules[CRASH]
    yield test.first_bursts("19.crash_first_burst_s", test.crashes, lambda one: one.bursts, schedule.first)
    after_the_crash = test.checked.columns["schedule"] == CRASH
    yield from results_by_phase(test.judge, "19.crash_", schedule, test.checked, after_the_crash)


def _other_limits(test: _ActivationTest) -> Result:
    result = test.checked.other_limits_result(test.judge, "19.other_limits", test.checked.results)
    result = result.given(*signal_of_cancellations(test.run, test.requirements), *sent_while_off(test.run))
    result = result.given(*fall_of_power(test.run, test.requirements), *known_fields(test.run, test.requirements))
    if test.crashes and test.requirements.beacon.operator_designator:
        result = result.given(remark("where the designator comes in the last phase after a crash is not tested"))
    return result.unless_failed(*stuck_carrier(test.run, (0, test.run.last_s)))


def _listing(test: _ActivationTest) -> Listing:
    rows = []
    for stretch in test.stretches:
        bursts = stretch.bursts
        named = []
        for state in test.states_in(list(bursts["message_hex"])):
            if state.cancellation:
                named.append("cancellation")
            elif state.trigger:
                named.append(state.trigger)
        delay_s = None
        if stretch.starts_its_schedule and len(bursts):
            delay_s = round(bursts["run_s"].iloc[0] - stretch.at_s, 2)
        in_force = ", ".join(stretch.triggers) or "none"
        rows.append(
            [round(stretch.at_s), stretch.name, in_force, delay_s, len(bursts), ", ".join(dict.fromkeys(named))]
        )
    header = ("Time, s", "Action", "In force", "First burst, s", "Bursts", "They name")
    return Listing("Each trigger, and what followed", header, rows)


def judge(submission: Submission, earlier: Outcome) -> Outcome:
    run = submission.latest("activation")
    if run is None or not submission.requirements_of(run).triggers:
        return Outcome()
    test = _ActivationTest(run, submission.judge(run, sheet=_SHEET))
    results = [*_activation(test), *_cancellation(test), *_after_a_crash(test), _other_limits(test)]
    unmet = unmet_coverage(run.gaps, [(0, run.last_s)], test.requirements.edition) + unmet_end(run)
    about = f"From run {run.name}. The script is the bench's own."
    return Outcome(test.judge.under_conditions(results, "19.conditions", unmet), {_SHEET: [about, _listing(test)]})
