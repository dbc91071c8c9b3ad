"""The judge of a whole run.

Every burst that the beacon sent is held to every limit. A fault is a clear one only if the standard does not exempt
it, and if the rack could have seen it.
"""

from dataclasses import dataclass, replace
from math import inf

from benchmarks.search.judge import limits
from benchmarks.search.judge.antenna import judge_radiated
from benchmarks.search.judge.burst import as_cut, judge_first_generation
from benchmarks.search.judge.calls import Call, Grade, Limit, must
from benchmarks.search.judge.conditions import judge_conditions
from benchmarks.search.judge.message import has_designator, is_user_location, judge_fields, judge_frame
from benchmarks.search.judge.schedule import Timed, judge_schedule
from benchmarks.search.judge.second import judge_second_generation, mean_dbm
from benchmarks.search.judge.stability import judge_stability
from benchmarks.search.judge.truth import IN_THE_CHAMBER, Burst, Plan, Run, Spread, State


@dataclass(frozen=True)
class _Sight:
    """What one kind of rack cannot see."""

    listeners: tuple[str, ...]  # the roles without which it loses a burst, or its power
    dead_time_s: float  # after the start of a burst, while it hands that burst over
    floor_dbm: float
    quantities: tuple[str, ...]


_SIGHTS = {
    "analyzer": _Sight(("analyzer",), 3.5, -inf, ()),
    "counter": _Sight(("spectrum", "counter"), 3.5, -inf, ("spurious mask",)),
    # The simulated receiver has eight bits, and no locked reference.
    "sdr": _Sight(
        ("analyzer", "power_meter"), 0, 0, ("frequency", "short-term stability", "slope", "residual", "chip rate")
    ),
}
_RECOVERY_S = 130  # a fault of a link may strike the next burst, and the one after it
_GIVES_POSITIONS = ("navigation", "coding")
_NEVER_EXEMPT = ("first burst", "BCH", "sync", "field")  # not even in a warm-up


def _judge_position(burst: Burst, plan: Plan) -> list[Call]:
    message = burst.message
    if message.position_error_m is None:
        return []
    limit = limits.OWN_POSITION_M
    if plan.procedure in _GIVES_POSITIONS or burst.kind == "self-test":
        limit = limits.GIVEN_POSITION_M
        if plan.kind == "elt-dt":
            limit = limits.GIVEN_TRACKING_POSITION_M
    if is_user_location(message):
        limit = limits.USER_POSITION_M
    if has_designator(message):
        limit = replace(limit, outside=100_000)
    return [limit.call("position", message.position_error_m)]


def _judge_burst(burst: Burst, plan: Plan, strongest_dbm: float) -> list[Call]:
    signal = burst.signal
    message = burst.message
    floor_dbm = _SIGHTS[plan.rack].floor_dbm
    if isinstance(signal.modulation, Spread):
        fall = limits.SECOND_FALL_DB
        if burst.load == "mismatch":
            fall = limits.SECOND_MISMATCHED_FALL_DB
        calls = judge_second_generation(signal, signal.modulation, floor_dbm)
        calls.append(fall.call("fall of the power", strongest_dbm - mean_dbm(signal)))
    else:
        biphase = signal.modulation
        self_test = burst.kind == "self-test"
        if self_test:
            biphase, message = as_cut(signal, biphase, message)
        power = _power_limit(burst, plan)
        calls = judge_first_generation(signal, biphase, message, plan.channel_hz, self_test, floor_dbm, power)
    calls += judge_frame(message) + judge_fields(message, burst.kind) + _judge_position(burst, plan)
    if burst.kind == "off":
        calls.append(Call("burst while off or armed", Grade.BAD))
    return calls


def _power_limit(burst: Burst, plan: Plan) -> Limit | None:
    """Returns None where the usual limit holds."""
    if burst.load == "mismatch":
        return limits.MISMATCHED_POWER_DBM
    if burst.kind == "crash" and plan.after_a_crash == "combined":  # T.001 4.5.11.4
        return limits.ORDINARY.power_dbm
    return None


def _judge_state(state: State, run: Run, plan: Plan, strongest_dbm: float) -> list[Timed]:
    found = []
    due: list[Burst] = []
    heard_s = -inf
    for burst in state.bursts:
        if burst.load in ("open", "short"):  # nothing reaches the rack
            continue
        calls = _judge_burst(burst, plan, strongest_dbm)
        in_dead_time = burst.start_s - heard_s < _SIGHTS[plan.rack].dead_time_s
        if in_dead_time or burst.in_pause:
            calls = [call.at_most(Grade.UNCLEAR) for call in calls]
        found += [Timed(call, burst.start_s, burst.start_s) for call in calls]
        # Item 8 counts a self-test's bursts with a sweep: on a second analyzer, or else in a second press.
        is_item_8 = state.kind == "self-test" and plan.procedure == "constant-temperature"
        is_counted_by_a_sweep = is_item_8 and (plan.has_second_listener or burst.in_pause)
        if in_dead_time and not is_counted_by_a_sweep:
            found.append(Timed(Call("burst in the dead time", Grade.UNCLEAR), burst.start_s, burst.start_s))
        elif burst.kind != "off":
            due.append(burst)
        if not in_dead_time:
            heard_s = burst.start_s
    if state.load not in ("open", "short"):
        found += judge_schedule(state, due, plan, run.control_delay_s)
    if state.kind in ("distress", "crash"):
        found += judge_stability(state, due, plan)
    return found


def _is_exempt(timed: Timed, state: State, run: Run, plan: Plan) -> bool:
    """Whether the standard asks nothing at that time: in a chamber test's warm-up, or after the declared lifetime."""
    quantity = timed.call.quantity
    if state.kind not in ("distress", "crash") or plan.procedure not in IN_THE_CHAMBER:
        return False
    warm_s = state.from_s + plan.warm_up_s + 5
    if plan.procedure == "lifetime":
        on_s = next(one.from_s for one in run.states if one.kind == "distress")
        in_warm_up = quantity in ("slope", "residual") and timed.from_s < warm_s
        if quantity == "silence":
            return timed.from_s > on_s + plan.lifetime_s - 200
        return in_warm_up or timed.to_s > on_s + plan.lifetime_s - 5
    # The beacon has been running into the open and the short just before the 3:1 load.
    if state.load or not plan.warm_up_s or quantity.startswith(_NEVER_EXEMPT):
        return False
    if quantity == "silence":
        return timed.to_s < warm_s + 130
    return timed.from_s < warm_s


def _is_unseen(timed: Timed, state: State, run: Run, plan: Plan) -> bool:
    """Whether the rack could not have seen it."""
    sight = _SIGHTS[plan.rack]
    if timed.call.quantity in sight.quantities or plan.procedure == "antenna":  # on the range it reads only a level
        return True
    deafening = [one for one in run.troubles if one.role in sight.listeners and one.kind != "offset"]
    hidden = [(one.from_s - 3, one.to_s + _RECOVERY_S) for one in deafening]
    hidden += [(at_s - 1.5, at_s + 4) for at_s in run.neighbour_s]
    if timed.call.quantity != "count of self-test bursts":  # which is what a self-test's pause is for
        hidden += [(burst.start_s - 60, burst.start_s + 60) for burst in state.bursts if burst.in_pause]
    if any(timed.from_s <= to_s and timed.to_s >= from_s for from_s, to_s in hidden):
        return True
    if timed.from_s < timed.to_s:
        return False
    if state.kind == "off":  # a run begins with a check of the rack
        earlier_s = [burst.start_s for one in run.states for burst in one.bursts if burst.start_s < state.from_s]
        in_dead_time = timed.to_s - max(earlier_s, default=-inf) < sight.dead_time_s
        return in_dead_time or not 60 < timed.to_s < run.end_s - 2
    # The bench stops listening as it switches the beacon off, but only after the burst that it was waiting for.
    return timed.to_s > state.to_s - run.control_delay_s - 0.5


def _without_lost_bursts(state: State, plan: Plan) -> State:
    """A burst that stays below the level that is allowed between bursts was not sent. The schedule judges that."""
    least_dbm = max(limits.LEVEL_OUTSIDE_DBM.high, _SIGHTS[plan.rack].floor_dbm)
    return replace(state, bursts=[burst for burst in state.bursts if burst.signal.power_dbm.max() > least_dbm])


def judge_run(run: Run, plan: Plan) -> list[tuple[Call, State | None]]:
    """Returns the calls that are not good, each with the state of the beacon that it was made in."""
    found: list[tuple[Call, State | None]] = [(call, None) for call in judge_conditions(run, plan)]
    distress = [burst.signal for state in run.states for burst in state.bursts if burst.kind == "distress"]
    strongest_dbm = max((mean_dbm(one) for one in distress if isinstance(one.modulation, Spread)), default=-inf)
    states = [_without_lost_bursts(state, plan) for state in run.states]
    for state in states:
        for timed in _judge_state(state, run, plan, strongest_dbm):
            if timed.call.grade == Grade.GOOD:
                continue
            if _is_exempt(timed, state, run, plan) or _is_unseen(timed, state, run, plan):
                found.append((timed.call.at_most(Grade.UNCLEAR), state))
            else:
                found.append((timed.call, state))
    if self_tests := [state for state in states if state.kind == "self-test"]:
        found.append((must("a burst in any self-test", any(state.bursts for state in self_tests)), self_tests[0]))
    if plan.procedure == "antenna":
        found += [(call, None) for call in judge_radiated(run, plan)]
    return [(call, state) for call, state in found if call.grade != Grade.GOOD]
