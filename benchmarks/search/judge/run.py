"""The judge of a whole run.

Every burst that the beacon sent is held to every limit. A fault is a clear one only if the standard does not exempt
it, and if the rack could have seen it. The test itself must have had the right temperature.
"""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from benchmarks.search.judge import limits
from benchmarks.search.judge.antenna import judge_radiated
from benchmarks.search.judge.burst import judge_first_generation
from benchmarks.search.judge.calls import Call, Grade, at_most
from benchmarks.search.judge.message import has_designator, is_user_location, judge_fields, judge_frame
from benchmarks.search.judge.schedule import Timed, judge_schedule
from benchmarks.search.judge.second import judge_second_generation, mean_dbm
from benchmarks.search.judge.stability import judge_stability
from benchmarks.search.judge.truth import Burst, Plan, Run, Spread, State


@dataclass(frozen=True)
class _Sight:
    """What one kind of rack cannot see."""

    dead_time_s: float  # after the start of a burst, while it hands that burst over
    floor_dbm: float
    quantities: tuple[str, ...]


_SIGHTS = {
    "analyzer": _Sight(3.5, -inf, ()),
    "counter": _Sight(3.5, -inf, ("spurious mask",)),
    # The simulated receiver has eight bits, and no locked reference.
    "sdr": _Sight(0, 0, ("frequency", "short-term stability", "slope", "residual", "chip rate")),
}
_RECOVERY_S = 130  # a fault of a link may strike the next burst, and the one after it
_LONG_RUNS = ("thermal-shock", "lifetime", "gradient")
_GIVES_POSITIONS = ("navigation", "coding")
_OF_THE_CHAMBER = ("stall", "defrost", "outside")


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
        limit = limits.GIVEN_USER_POSITION_M
    if has_designator(message):
        limit = replace(limit, outside=100_000)
    return [limit.call("position", message.position_error_m)]


def _judge_burst(burst: Burst, plan: Plan, strongest_dbm: float) -> list[Call]:
    signal = burst.signal
    floor_dbm = _SIGHTS[plan.rack].floor_dbm
    self_test = burst.kind == "self-test"
    if isinstance(signal.modulation, Spread):
        calls = judge_second_generation(signal, signal.modulation, floor_dbm)
        # T.018 counts a change of the power against the EIRP, whose whole range is 11 dB.
        calls.append(at_most(1, inside=0, outside=5).call("fall of the power", strongest_dbm - mean_dbm(signal)))
    else:
        calls = judge_first_generation(signal, signal.modulation, burst.message, plan.channel_hz, self_test, floor_dbm)
    # Into the 3:1 load, and after a crash, the power may be lower. It must still be there.
    if burst.load == "mismatch" or (burst.kind == "crash" and plan.after_a_crash == "combined"):
        calls = [_with_any_usable_power(call) for call in calls]
    calls += judge_frame(burst.message) + judge_fields(burst.message, self_test) + _judge_position(burst, plan)
    if burst.kind == "off":
        calls.append(Call("burst while off or armed", Grade.BAD))
    return calls


def _with_any_usable_power(call: Call) -> Call:
    if call.quantity == "fall of the power" and call.value < 20:
        return call.at_most(Grade.UNCLEAR)
    if call.quantity == "power" and call.value > 15:
        return call.at_most(Grade.UNCLEAR)
    return call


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
        if in_dead_time and state.kind != "self-test":  # a self-test's bursts are counted by other means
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
    """Whether the standard asks nothing at that time: in the warm-up, or after the declared lifetime."""
    if state.kind not in ("distress", "crash") or timed.call.quantity == "first burst":
        return False
    if plan.procedure == "lifetime":
        on_s = next(one.from_s for one in run.states if one.kind == "distress")
        in_warm_up = timed.call.quantity in ("slope", "residual") and timed.from_s < on_s + plan.warm_up_s + 5
        return in_warm_up or timed.to_s > on_s + plan.lifetime_s - 5
    # The beacon has been running into the open and the short just before the 3:1 load.
    return state.load is None and plan.warm_up_s > 0 and timed.from_s < state.from_s + plan.warm_up_s + 5


def _is_unseen(timed: Timed, state: State, run: Run, plan: Plan) -> bool:
    """Whether the rack could not have seen it."""
    if timed.call.quantity in _SIGHTS[plan.rack].quantities:
        return True
    hidden = [(one.from_s - 3, one.to_s + _RECOVERY_S) for one in run.troubles if one.kind not in _OF_THE_CHAMBER]
    hidden += [(at_s - 1.5, at_s + 4) for at_s in run.neighbour_s]
    hidden += [(burst.start_s - 60, burst.start_s + 60) for burst in state.bursts if burst.in_pause]
    if any(timed.from_s <= to_s and timed.to_s >= from_s for from_s, to_s in hidden):
        return True
    # The run begins with a check of the rack, and the bench stops listening as it switches the beacon off.
    ending_s = state.to_s - run.control_delay_s
    if state.kind == "off":
        ending_s = run.end_s
    return timed.from_s == timed.to_s and not 60 < timed.to_s < ending_s - 2


def _judge_test(run: Run, plan: Plan) -> list[Call]:
    """Grades the test itself. A good beacon need not pass a test that was disturbed, and none may pass a wrong one."""
    calls = []
    for trouble in run.troubles:
        # A long run has an allowance for a few lost bursts. In any other, each burst may be evidence by itself.
        is_brief = trouble.to_s - trouble.from_s <= 30 and plan.procedure in _LONG_RUNS
        if trouble.kind in _OF_THE_CHAMBER or not is_brief:
            calls.append(Call(f"trouble: {trouble.kind}", Grade.DISTURBED))
    for state in run.states:
        starts_s = np.array([burst.start_s for burst in state.bursts])
        if any(np.abs(starts_s - at_s).min(initial=inf) < 4 for at_s in run.neighbour_s):
            calls.append(Call("a neighbour's burst beside its own", Grade.DISTURBED))
        if state.kind == "cancellation" and _has_burst_after_the_control(run, state):
            calls.append(Call("a burst while the control was acting", Grade.DISTURBED))
        if state.kind in ("distress", "crash") and plan.procedure in (*_LONG_RUNS, "constant-temperature"):
            calls.append(_judge_temperature(state, run, plan))
    return calls


def _has_burst_after_the_control(run: Run, state: State) -> bool:
    """T.001 can be read both ways on one more distress burst before the cancellation."""
    starts_s = [burst.start_s for one in run.states for burst in one.bursts]
    return any(
        state.from_s - run.control_delay_s < start_s < state.from_s for start_s in starts_s if run.control_delay_s
    )


def _judge_temperature(state: State, run: Run, plan: Plan) -> Call:
    """It is no test if the air was 5 °C off for 15 min, or for the first 5 min of a shock."""
    own = (run.climate_s >= state.from_s) & (run.climate_s <= state.to_s)
    off_s = run.climate_s[own & (np.abs(run.climate_error_c) > 5)] - state.from_s
    step_s = run.climate_s[1] - run.climate_s[0]
    no_shock = plan.procedure == "thermal-shock" and np.count_nonzero(off_s < 300) * step_s >= 290
    if no_shock or len(off_s) * step_s > 900:
        return Call("temperature of the test", Grade.BAD, len(off_s) * step_s)
    return Call("temperature of the test", Grade.GOOD)


def judge_run(run: Run, plan: Plan) -> list[tuple[Call, State | None]]:
    """Returns the calls, each with the state of the beacon that it was made in."""
    found: list[tuple[Call, State | None]] = [(call, None) for call in _judge_test(run, plan)]
    signals = [burst.signal for state in run.states for burst in state.bursts if burst.load is None]
    levels_dbm = [mean_dbm(signal) for signal in signals if isinstance(signal.modulation, Spread)]
    for state in run.states:
        for timed in _judge_state(state, run, plan, max(levels_dbm, default=-inf)):
            call = timed.call
            if call.grade == Grade.GOOD:
                continue
            # On the range the rack reads only a level.
            if (
                plan.procedure == "antenna"
                or _is_exempt(timed, state, run, plan)
                or _is_unseen(timed, state, run, plan)
            ):
                call = call.at_most(Grade.UNCLEAR)
            found.append((call, state))
    if plan.procedure == "antenna":
        found += [(call, None) for call in judge_radiated(run, plan)]
    return found
