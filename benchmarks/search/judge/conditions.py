"""The judge of the test itself. A good beacon need not pass a disturbed test, and no beacon may pass a wrong one."""

from math import inf

import numpy as np

from benchmarks.search.judge import limits
from benchmarks.search.judge.calls import Call, Grade, must
from benchmarks.search.judge.truth import IN_THE_CHAMBER, Plan, Run, State, Track

_LONG_RUNS = ("thermal-shock", "lifetime", "gradient")
_OF_A_LINK = ("drop", "late", "garbage", "truncate", "reboot")
_TOO_LONG_OFF_S = 900


def _seconds_off(run: Run, from_s: float, to_s: float, wanted_c: float | None = None) -> float:
    """Returns for how long the air was far from that temperature; by default, from the chamber's set point."""
    own = (run.climate_s >= from_s) & (run.climate_s <= to_s)
    errors_c: Track = run.around_c[own] - run.set_point_c[own]
    if wanted_c is not None:
        errors_c = run.around_c[own] - wanted_c
    step_s = run.climate_s[1] - run.climate_s[0]
    return float(np.count_nonzero(np.abs(errors_c) > limits.FAR_OFF_C) * step_s)


def _judge_temperature(run: Run, on: list[State], plan: Plan) -> list[Call]:
    """It is no test if the air was far off for 15 min of the soak or of the run, or for the first 5 min of a shock."""
    on_s = on[0].from_s
    soak_c = float(np.interp(on_s - 30, run.climate_s, run.set_point_c))
    calls = []
    if plan.soak_at in ("tmin", "tmax"):
        wanted_c = limits.CLASSES_C[plan.temperature_class][plan.soak_at]
        calls.append(must("temperature of the soak", abs(soak_c - wanted_c) < limits.FAR_OFF_C))
    off_s = _seconds_off(run, on_s - plan.soak_s, on_s - 30, soak_c) + max(0.0, plan.soak_s - on_s)
    calls.append(must("temperature of the soak", off_s < _TOO_LONG_OFF_S))
    off_s = sum(_seconds_off(run, state.from_s, state.to_s) for state in on)
    calls.append(must("temperature of the test", off_s < _TOO_LONG_OFF_S))
    if plan.procedure == "thermal-shock":
        step_c = limits.TRACKING_OR_SECOND_SHOCK_C
        if plan.warm_up_s:
            step_c = limits.SHOCK_C
        stepped_c = np.abs(run.around_c[(run.climate_s > on_s) & (run.climate_s < on_s + 300)] - soak_c)
        calls.append(must("shock that reaches the beacon", stepped_c.max(initial=0) > step_c - limits.FAR_OFF_C))
    if plan.procedure == "gradient":
        calls.append(must("ramp that reaches the beacon", _has_moved_on_the_ramp(run, on_s, on[-1].to_s)))
    return calls


def _has_moved_on_the_ramp(run: Run, from_s: float, to_s: float) -> bool:
    """A pause in a ramp only disturbs the test. It is clearly no ramp if the air stood still for nearly all of it."""
    own = (run.climate_s > from_s) & (run.climate_s < to_s)
    moves = np.flatnonzero(np.diff(run.set_point_c[own]))
    if len(moves) < 5:  # the run ended before any ramp
        return True
    ramp = slice(moves[0], moves[-1] + 1)
    return bool(np.ptp(run.around_c[own][ramp]) > np.ptp(run.set_point_c[own][ramp]) / 10)


def _has_burst_while_the_control_acted(run: Run, state: State) -> bool:
    """T.001 can be read both ways on one more distress burst before the cancellation."""
    starts_s = [burst.start_s for one in run.states for burst in one.bursts]
    return any(state.from_s - run.control_delay_s < start_s < state.from_s for start_s in starts_s)


def judge_conditions(run: Run, plan: Plan) -> list[Call]:
    calls = []
    for trouble in run.troubles:
        # A long run has an allowance for a few lost bursts. In any other, each burst may be evidence by itself.
        is_brief = trouble.kind in _OF_A_LINK and trouble.to_s - trouble.from_s <= 30
        # A receiver does not report a few lost samples, and they look just like a step in the beacon's phase.
        is_silent = plan.rack == "sdr" and trouble.role == "analyzer" and trouble.kind in ("garbage", "truncate")
        if is_silent or not (is_brief and plan.procedure in _LONG_RUNS):
            calls.append(Call(f"trouble: {trouble.kind}", Grade.DISTURBED))
    for state in run.states:
        starts_s = np.array([burst.start_s for burst in state.bursts])
        if any(np.abs(starts_s - at_s).min(initial=inf) < 4 for at_s in run.neighbour_s):
            calls.append(Call("a neighbour's burst beside its own", Grade.DISTURBED))
        is_swept = state.kind == "self-test" and plan.procedure == "constant-temperature"
        if is_swept and any(state.from_s < at_s < state.to_s for at_s in run.neighbour_s):
            calls.append(Call("a neighbour's burst while a sweep counts the self-test's", Grade.DISTURBED))
        if state.kind == "cancellation" and _has_burst_while_the_control_acted(run, state):
            calls.append(Call("a burst while the control was acting", Grade.DISTURBED))
    on = [state for state in run.states if state.kind in ("distress", "crash")]
    if on and plan.procedure in IN_THE_CHAMBER:
        calls += _judge_temperature(run, on, plan)
    return calls
