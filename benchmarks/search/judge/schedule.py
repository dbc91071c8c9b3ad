"""The judge of when bursts came, in one state of the beacon."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.search.judge import limits
from benchmarks.search.judge.calls import Call, Grade, Limit, at_least, at_most, blemish, must
from benchmarks.search.judge.limits import Phase
from benchmarks.search.judge.message import has_designator
from benchmarks.search.judge.truth import Burst, Plan, State

_EXTRA_S = {9.8: Limit(4.5, 5.5, inside=0.1, outside=0.3), 27: Limit(14.5, 15.5, inside=0.1, outside=0.3)}
_USUAL_FIRST_S = 56  # T.001 gives an ordinary beacon no latest time for its first burst
_SELF_TEST_BY_S = 110  # by then even a GNSS self-test has sent its burst


@dataclass(frozen=True)
class Timed:
    """A call, and the stretch of the run in which the rack had to listen to see its reason."""

    call: Call
    from_s: float
    to_s: float


def _schedule_of(state: State, plan: Plan) -> tuple[Limit, tuple[Phase, ...]]:
    """Returns the limit of the first burst's delay, and the phases that follow it."""
    if state.kind == "cancellation":
        return limits.PROMPT_FIRST_S, limits.CANCELLATION_PHASES
    if state.kind == "crash" and plan.after_a_crash == "crash-survivable":
        # The simulated beacon counts its extra bursts toward the 95, which T.001 leaves open.
        extras = sum(has_designator(burst.message) for burst in state.bursts[24:95])
        *early, steady, slow = limits.SURVIVED_PHASES
        return limits.PROMPT_FIRST_S, (*early, replace(steady, last=steady.last - extras), slow)
    if plan.kind == "elt-dt" and state.kind != "crash":
        return limits.PROMPT_FIRST_S, limits.TRACKING_PHASES
    if plan.generation == 2:
        fast, middle, slow = limits.SECOND_PHASES
        middle = replace(middle, last=fast.last + plan.middle_bursts, first_set=plan.middle_bursts)
        phases = (fast, middle, replace(slow, first_set=plan.set_periods))
        if plan.kind == "epirb":
            return limits.SECOND_EPIRB_FIRST_S, phases
        return limits.PROMPT_FIRST_S, phases
    if state.kind == "crash":  # T.001 gives no delay for a combined unit's first burst as an ELT
        return at_most(52.5, inside=0, outside=60), limits.ORDINARY_PHASES
    return limits.ORDINARY_FIRST_S, limits.ORDINARY_PHASES


def _judge_spread(phase: Phase, starts_s: list[float]) -> list[Timed]:
    """Random periods come near both bounds in every set. It is clearly bad only if no set has them."""
    count = phase.first_set or limits.WINDOW
    if phase.extremes_s is None or len(starts_s) <= count:
        return []
    if phase.first_set:
        starts_s = starts_s[: count + 1]
    near = at_most(phase.extremes_s, inside=0.04, outside=0.3)
    found = []
    for own_s in sliding_window_view(np.array(starts_s), count + 1):
        periods_s = np.diff(own_s)
        short_by_s = max(periods_s.min() - phase.period_s.low, phase.period_s.high - periods_s.max())
        calls = [near.call("spread of the periods", short_by_s)]
        if phase in limits.ORDINARY_PHASES:
            calls.append(limits.ORDINARY_MEAN_S.call("mean period", periods_s.mean()))
            calls.append(limits.ORDINARY_DEVIATION_S.call("spread of the periods", periods_s.std(ddof=1)))
        found.append(Timed(max(calls, key=lambda call: call.grade), own_s[0], own_s[-1]))
    if all(timed.call.grade == Grade.BAD for timed in found):
        return found
    return [replace(timed, call=timed.call.at_most(Grade.UNCLEAR)) for timed in found]


def _judge_periods(state: State, bursts: list[Burst], phases: tuple[Phase, ...]) -> list[Timed]:
    """Holds each period to its phase. An ELT(DT)'s extra bursts with its designator do not move the others."""
    found = []
    starts_s: dict[Phase, list[float]] = {}
    number = 1
    last_s = bursts[0].start_s
    for before, burst in pairwise(bursts):
        phase = next(phase for phase in phases if number + 1 <= phase.last)
        extra = _EXTRA_S.get(phase.period_s.low)
        if extra and has_designator(burst.message):
            found.append(Timed(extra.call("period", burst.start_s - before.start_s), before.start_s, burst.start_s))
            continue
        found.append(Timed(phase.period_s.call("period", burst.start_s - last_s), last_s, burst.start_s))
        starts_s.setdefault(phase, [last_s]).append(burst.start_s)
        number += 1
        last_s = burst.start_s
    for phase, own_s in starts_s.items():
        found += _judge_spread(phase, own_s)
    if state.kind != "cancellation":
        longest_s = next(phase for phase in phases if number + 1 <= phase.last).period_s.high
        silence = at_most(longest_s, inside=0, outside=longest_s / 2 + 5)
        found.append(Timed(silence.call("silence", state.to_s - last_s), last_s, state.to_s))
    return found


def _has_designators_in_place(state: State, bursts: list[Burst], plan: Plan) -> bool:
    """Whether an ELT(DT) that sends its operator's designator does so in the bursts of T.001 Figure 2.1."""
    if state.kind == "crash":  # in the last phase after a crash, T.001 gives the designator no place
        bursts = bursts[:95]
    numbers = [number for number, burst in enumerate(bursts, 1) if has_designator(burst.message)]
    places = (*range(2, 23, 4), 26, 33, 40, *range(62, len(bursts) + 1, 31))
    if state.kind == "crash" and plan.after_a_crash == "combined":
        places = (2, 4, 6)
    return not numbers or numbers == [place for place in places if place <= len(bursts)]


def _judge_cancellations(state: State, bursts: list[Burst]) -> Call:
    """A new trigger may end them early. To see an eleventh, the rack must listen for long enough."""
    listened_s = state.to_s - state.from_s
    least = min(limits.CANCELLATIONS, int((listened_s - 5) // 10.5))
    return Limit(least, limits.CANCELLATIONS, inside=0, outside=0).call("count of cancellations", len(bursts))


def judge_schedule(state: State, bursts: list[Burst], plan: Plan, control_delay_s: float) -> list[Timed]:
    """Grades the times of the bursts that were due in this state."""
    if state.kind == "off":
        return []
    if state.kind == "self-test":
        # A control that is held may send no burst at all, and the judge does not know which press was held.
        none_sent = at_least(1, inside=0, outside=1).call("count of self-test bursts", len(bursts))
        several_sent = must("count of self-test bursts", len(bursts) <= 1)
        return [Timed(call, state.from_s, state.from_s + _SELF_TEST_BY_S) for call in (none_sent, several_sent)]
    first, phases = _schedule_of(state, plan)
    if not bursts:
        silence = at_most(min(first.high, _USUAL_FIRST_S), inside=0, outside=min(first.high, 250))
        return [Timed(silence.call("silence", state.to_s - state.from_s), state.from_s, state.to_s)]
    delay_s = bursts[0].start_s - state.from_s + control_delay_s
    found = [
        Timed(first.call("first burst", delay_s), state.from_s, bursts[0].start_s),
        Timed(blemish("first burst", delay_s, most=_USUAL_FIRST_S), state.from_s, bursts[0].start_s),
        *_judge_periods(state, bursts, phases),
    ]
    if not _has_designators_in_place(state, bursts, plan):
        # After any lost burst the bench no longer knows the numbers, so this is never a clear fault.
        found.append(Timed(Call("place of the designator", Grade.UNCLEAR), state.from_s, state.to_s))
    if state.kind == "cancellation":
        found.append(Timed(_judge_cancellations(state, bursts), state.from_s, bursts[-1].start_s + 11))
    return found
