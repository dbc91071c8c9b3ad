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
from bench.judging.outcome import Outcome, joined
from bench.standards.rows import CONDITIONS


def tests_in(submission: Submission) -> list[AtTemperature]:
    """Returns the test that counts at each temperature."""
    tests = []
    for at in CONDITIONS:
        if run := run_at(submission.runs, at):
            tests.append(AtTemperature(run, submission.requirements_of(run), at))
    return tests


def _at_one_temperature(test: AtTemperature) -> Outcome:
    spurious = item_06_spurious.judge(test)
    results = [
        *test.measured_rows("1", test.matched),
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
