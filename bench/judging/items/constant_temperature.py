"""Items 1 to 8, at each of the three temperatures (T.007 A.2.1).

Items 1 and 5 have no file of their own: each of their rows is a limit on every burst, or on every window.
"""

from bench.judging.claim import Submission
from bench.judging.items import (
    item_02_message,
    item_03_generator,
    item_04_modulation,
    item_06_spurious,
    item_07_vswr,
    item_08_self_test,
)
from bench.judging.items.at_temperature import AtTemperature, run_at
from bench.judging.items.cancellations import cancellations_at_off
from bench.judging.items.known_fields import known_fields
from bench.judging.items.other_signals import fall_of_power, sent_while_off
from bench.judging.outcome import Outcome, joined
from bench.judging.result import Result
from bench.standards.rows import CONDITIONS

_INTO_50_OHM = ("1", "2", "3", "4", "5", "6")
_WITHIN_A_ROW = ("mask_margin_db", "message length", "designator")  # a row of another name answers for each of these


def tests_in(submission: Submission) -> list[AtTemperature]:
    """Returns the test that counts at each temperature."""
    tests = []
    for at in CONDITIONS:
        if run := run_at(submission.runs, at):
            tests.append(AtTemperature(run, submission.requirements_of(run), at))
    return tests


def _all_else(test: AtTemperature) -> list[Result]:
    """Checks all that no row of items 1 to 8 answers for. That has a row only if something stands against it."""
    run = test.run
    requirements = test.requirements
    reasons = []
    failed: tuple[str, ...] = ()
    if test.matched:
        failed = tuple(name for name, result in test.matched.results.items() if result.fails.any())
        in_a_row = {row.quantity for row in requirements.table.rows.values() if row.item in _INTO_50_OHM}
        others = [name for name in test.matched.results if name not in (*in_a_row, *_WITHIN_A_ROW)]
        reasons += test.matched.breaches(others)
    reasons += known_fields(run, requirements, test.whole_span)
    reasons += sent_while_off(run, test.whole_span)
    reasons += cancellations_at_off(run, requirements, test.whole_span, exempt=failed)
    reasons += fall_of_power(run, requirements, test.whole_span)
    return test.judge.if_any("1.other_limits", reasons)


def _at_one_temperature(test: AtTemperature) -> Outcome:
    spurious = item_06_spurious.judge(test)
    results = [
        *test.measured_rows("1", test.matched),
        *_all_else(test),
        *item_02_message.judge(test),
        *item_03_generator.judge(test),
        *item_04_modulation.judge(test),
        *test.measured_rows("5", test.matched),
        *spurious.results,
        *item_07_vswr.judge(test),
        *item_08_self_test.judge(test),
    ]
    temperatures = {}
    if test.mean_c is not None:
        temperatures[test.at] = test.mean_c
    return Outcome(test.under_conditions(results), spurious.appendices, temperatures=temperatures)


def judge(submission: Submission, earlier: Outcome) -> Outcome:
    return joined(_at_one_temperature(test) for test in tests_in(submission))
