"""Judges each item in its turn."""

from collections.abc import Callable
from dataclasses import replace

from bench.judging.claim import Submission
from bench.judging.findings import with_acceptances
from bench.judging.items import (
    constant_temperature,
    declared,
    item_09_thermal_shock,
    item_10_battery,
    item_10_homer,
    item_10_lifetime,
    item_11_gradient,
    item_12_ageing,
    item_12_tcxo,
    item_13_continuous_transmission,
    item_14_satellite,
    item_15_antenna,
    item_16_coding,
    item_17_navigation,
    item_18_return_link,
    item_19_activation,
    laboratory,
    signal_in_other_tests,
)
from bench.judging.outcome import Outcome, joined

JudgeItem = Callable[[Submission, Outcome], Outcome]

# Each is given the outcome of those before it. Items 12 and 15 need figures from items 1 to 11, and the last two
# need to know which runs count.
_ITEMS: list[JudgeItem] = [
    constant_temperature.judge,
    item_09_thermal_shock.judge,
    item_10_lifetime.judge,
    item_10_battery.judge,
    item_10_homer.judge,
    item_11_gradient.judge,
    item_12_ageing.judge,
    item_12_tcxo.judge,
    item_14_satellite.judge,
    item_15_antenna.judge,
    item_16_coding.judge,
    item_17_navigation.judge,
    item_18_return_link.judge,
    item_19_activation.judge,
    declared.judge,
    laboratory.judge,
    signal_in_other_tests.judge,
    item_13_continuous_transmission.judge,
]
# These take long, and each reads only the runs of one procedure.
_PROCEDURE_OF: dict[JudgeItem, str] = {
    constant_temperature.judge: "constant-temperature",
    item_09_thermal_shock.judge: "thermal-shock",
    item_10_lifetime.judge: "lifetime",
    item_11_gradient.judge: "gradient",
    item_17_navigation.judge: "navigation",
    item_19_activation.judge: "activation",
}


class ItemJudges:
    """A campaign is also judged as it stood earlier. An item whose runs and limits were the same is judged once."""

    def __init__(self) -> None:
        self._known: list[tuple[object, Outcome]] = []

    def _outcome_of(self, judge: JudgeItem, submission: Submission, earlier: Outcome) -> Outcome:
        if judge not in _PROCEDURE_OF:
            return judge(submission, earlier)
        runs = [run for run in submission.runs if run.procedure == _PROCEDURE_OF[judge]]
        given: tuple[object, ...] = (
            judge,
            submission.claimed.limit_file,
            [(run, submission.claim.beacon_of(run)) for run in runs],
        )
        if judge is item_17_navigation.judge:  # it asks which sources of the position any run states
            given += ({submission.claim.beacon_of(run).position_source for run in submission.claim.runs},)
            given += (submission.claimed.beacon,)
        for known, outcome in self._known:
            if known == given:
                return outcome
        outcome = judge(submission, earlier)
        self._known.append((given, outcome))
        return outcome

    def judge(self, submission: Submission) -> Outcome:
        acceptances = submission.claim.speaker.added.acceptances
        outcome = Outcome()
        for judge in _ITEMS:
            own = self._outcome_of(judge, submission, outcome)
            outcome = joined([outcome, replace(own, results=with_acceptances(own.results, acceptances))])
        return outcome
