"""The judge of the first generation's frequency stability, over each window of 18 bursts (T.001 2.3.1)."""

import numpy as np

from benchmarks.search.judge import limits
from benchmarks.search.judge.burst import gates_hz
from benchmarks.search.judge.calls import Grade
from benchmarks.search.judge.schedule import Timed
from benchmarks.search.judge.truth import IN_THE_CHAMBER, Biphase, Burst, Plan, State


def _most_for_medium_term(from_s: float, state: State, plan: Plan) -> Grade:
    """Returns the worst grade that the slope and the residual can earn, in a window that opens at that time."""
    is_combined = plan.after_a_crash == "combined"
    if plan.kind == "elt-dt" and not is_combined:  # it has no such limits
        return Grade.GOOD
    if state.load:  # these bursts come straight after a switch-on
        return Grade.UNCLEAR
    if is_combined and state.kind != "crash":  # it is not yet acting as an ELT
        return Grade.UNCLEAR
    has_own_warm_up = plan.warm_up_s > 0 and plan.procedure in IN_THE_CHAMBER
    if not has_own_warm_up and from_s < state.from_s + limits.WARM_UP_S:
        return Grade.UNCLEAR
    return Grade.BAD


def judge_stability(state: State, bursts: list[Burst], plan: Plan) -> list[Timed]:
    gates = [
        gates_hz(one.signal, one.signal.modulation) for one in bursts if isinstance(one.signal.modulation, Biphase)
    ]
    # On a ramp the slope may be twice as steep. Of a gradient, this judge knows only that it ends with a dwell.
    widest = limits.STEADY_SLOPE_PER_MIN
    if plan.procedure in ("thermal-shock", "gradient"):
        widest = limits.CHANGING_SLOPE_PER_MIN
    found = []
    for end in range(limits.WINDOW, len(gates) + 1):
        window = bursts[end - limits.WINDOW : end]
        _, f2_hz, f3_hz = np.array(gates[end - limits.WINDOW : end]).T
        minutes = np.array([burst.start_s - window[0].start_s for burst in window]) / 60
        offsets = f2_hz / f2_hz.mean() - 1
        line = np.polyfit(minutes, offsets, 1)
        residual = np.sqrt(np.mean((offsets - np.polyval(line, minutes)) ** 2))
        medium_term = [widest.call("slope", abs(line[0])), limits.RESIDUAL.call("residual", residual)]
        if plan.procedure == "gradient":
            steady = limits.STEADY_SLOPE_PER_MIN.call("slope", abs(line[0]))
            is_in_the_last_dwell = window[-1].start_s > state.to_s - 100
            medium_term.append(steady.at_most(Grade.BAD if is_in_the_last_dwell else Grade.UNCLEAR))
        most = _most_for_medium_term(window[0].start_s, state, plan)
        short_term = np.sqrt(np.mean(((f2_hz - f3_hz) / f2_hz) ** 2) / 2)
        calls = [
            limits.SHORT_TERM.call("short-term stability", short_term),
            *(call.at_most(most) for call in medium_term),
        ]
        found += [Timed(call, window[0].start_s, window[-1].start_s) for call in calls]
    return found
