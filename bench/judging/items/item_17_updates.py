"""How often a beacon updates its position (T.001 4.5.5.4, and T.007 A.3.8.3), for item 17."""

from collections import deque
from collections.abc import Iterator
from itertools import pairwise

from bench.judging.bursts.limit_result import Span
from bench.judging.conditions.coverage import has_gap
from bench.judging.conditions.steps import POLL_S, commanded_at
from bench.judging.items.messages import finished_measurement, heard_in
from bench.judging.items.navigation_run import NavigationRun
from bench.judging.result import Reason, Result, failure, incomplete
from bench.record.codes import GapKind
from bench.record.journal import ExecutedStep
from bench.record.stored_run import RunRecord
from bench.steps import Aim, Measure, Position

_COLD_START_S = 600.0  # after a gap, a receiver may need as long as it does from cold
_NOT_GIVEN_AGAIN = 3  # updates. The input starts over after fifty steps, which a slow beacon sees in four
_BURST_BEFORE_S = 60  # a gap so shortly before an update may hide the burst that first had it


def _allowing_for_a_period(test: NavigationRun, result: Result) -> Result:
    """An update shows only in the next burst, so the beacon's own interval may be a period longer or shorter."""
    if result.failed and result.outside_by < test.requirements.longest_period_s:
        return result.inconclusive("within one repetition period of the limit")
    return result


def _short_test(test: NavigationRun) -> Iterator[Result]:
    step = finished_measurement(test.run, Aim.SHORT_UPDATE)
    fix = test.first_fix(Aim.ACQUISITION, "A")
    if step is None or fix is None:
        return
    fixed_s, first = fix
    for at_s, message in heard_in(test.run, step):
        if message.position not in (None, first.position):
            yield _allowing_for_a_period(test, test.time_to("17.update_interval_s", fixed_s, at_s))
            return
    yield test.judge.lacking("17.update_interval_s", "the position was never updated")


def _updates_s(run: RunRecord, step: ExecutedStep[Measure]) -> list[float]:
    """Returns the time of each sound burst that has a new position.

    An instrument moves the input on and on, so one of the last few positions is no news. A person may go to and fro.
    """
    times_s = []
    is_by_hand = "gnss" not in run.equipment or commanded_at(run, step.start_s).moved_by_hand
    latest: deque[Position] = deque(maxlen=1 if is_by_hand else _NOT_GIVEN_AGAIN)
    for at_s, message in heard_in(run, step):
        if not message.errors and message.position and message.position not in latest:
            times_s.append(at_s)
            latest.append(message.position)
    return times_s


def _may_have_forgotten(test: NavigationRun, at_s: float) -> bool:
    """Whether the input had been away for so long that the last position may rightly be gone."""
    limits = test.requirements.limits
    least_kept_min, _ = limits["last_position_min"].bounds
    _, oldest_fix_s = limits["early_update_s"].bounds
    for gap in test.run.gaps:
        is_still_felt = gap.kind == GapKind.GNSS and gap.start_s < at_s < gap.end_s + _COLD_START_S
        if is_still_felt and at_s - gap.start_s + oldest_fix_s >= 60 * least_kept_min:
            return True
    return False


def _lost_positions(test: NavigationRun, step: ExecutedStep[Measure]) -> list[Reason]:
    """Once it has a position, it must keep one while its input is there."""
    has_had_one = False
    for at_s, message in heard_in(test.run, step):
        has_lost_it = has_had_one and message.default_position and not message.errors and not message.self_test
        if has_lost_it and not _may_have_forgotten(test, at_s):
            return [failure("it went back to the default position, although its input was there", at_s)]
        has_had_one = has_had_one or bool(message.position)
    return []


def _between_gaps(run: RunRecord, start_s: float, end_s: float) -> Iterator[Span]:
    """Yields the parts of an interval in which no gap can have kept the beacon from an update."""
    for gap in sorted(run.gaps, key=lambda gap: gap.start_s):
        if gap.start_s < end_s and gap.end_s > start_s - _COLD_START_S:
            yield start_s, gap.start_s
            start_s = max(start_s, gap.end_s + _COLD_START_S)
    yield start_s, end_s


def _intervals(test: NavigationRun, step: ExecutedStep[Measure], longest_s: float, early: bool) -> list[Span]:
    """Returns the early or the late intervals between updates.

    One that was still open at the end counts once it is too long. So does a part of one that a gap breaks.
    """
    start_s, end_s = test.run.span(step)
    updates_s = _updates_s(test.run, step)
    intervals = list(pairwise(updates_s))
    last_update_s = max(updates_s, default=start_s)
    if end_s - last_update_s > longest_s:
        intervals.append((last_update_s, end_s))

    whole = []
    too_long_parts = []
    for from_s, to_s in intervals:
        is_early = from_s - start_s < test.requirements.edition["early_updates_s"]
        if is_early != early:
            continue
        if has_gap(test.run, from_s - _BURST_BEFORE_S, to_s):
            too_long_parts += [(a, b) for a, b in _between_gaps(test.run, from_s, to_s) if b - a > longest_s]
        else:
            whole.append((from_s, to_s))
    return whole + too_long_parts


def _long_test(test: NavigationRun, step: ExecutedStep[Measure], name: str, early: bool, needed_s: float) -> Result:
    _, longest_s = test.requirements.limits[name].bounds
    intervals = _intervals(test, step, longest_s, early)
    lengths_s = [to_s - from_s for from_s, to_s in intervals]
    result = test.judge.within(f"17.{name}", lengths_s, at_s=[to_s for _, to_s in intervals])
    result = _allowing_for_a_period(test, result)
    followed_s = test.run.lasted_s(step)
    if followed_s < needed_s - POLL_S:
        return result.given(incomplete(f"followed for only {followed_s / 3600:.1f} h"))
    return result


def judge(test: NavigationRun) -> Iterator[Result]:
    yield from _short_test(test)
    step = test.run.last(Measure, Aim.LONG_UPDATE)
    if step is None or "early_update_s" not in test.requirements.limits:
        return
    lifetime_s = test.requirements.lifetime_s
    early_s = test.requirements.edition["early_updates_s"]
    early = _long_test(test, step, "early_update_s", early=True, needed_s=min(lifetime_s, early_s))
    yield early.given(*_lost_positions(test, step))
    if lifetime_s <= early_s:
        yield test.judge.not_applicable("17.late_update_s")
    else:
        yield _long_test(test, step, "late_update_s", early=False, needed_s=lifetime_s)
