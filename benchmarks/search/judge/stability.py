"""The judge of the first generation's frequency stability, over each window of 18 bursts (T.001 2.3.1)."""

import numpy as np

from benchmarks.search.judge import limits
from benchmarks.search.judge.burst import gates_hz
from benchmarks.search.judge.calls import Grade
from benchmarks.search.judge.schedule import Timed
from benchmarks.search.judge.truth import Biphase, Burst, Plan, State


def _has_medium_term(state: State, plan: Plan) -> bool:
    """An ELT(DT) has no such limit, unless it is a combined unit that is tested as an ELT."""
    return plan.kind != "elt-dt" or (plan.as_an_elt and state.kind == "crash")


def judge_stability(state: State, bursts: list[Burst], plan: Plan) -> list[Timed]:
    gates = [
        gates_hz(one.signal, one.signal.modulation) for one in bursts if isinstance(one.signal.modulation, Biphase)
    ]
    # On a ramp the slope may be twice as steep. This judge does not follow the ramps, so between the two it is unclear.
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
            medium_term.append(limits.STEADY_SLOPE_PER_MIN.call("slope", abs(line[0])).at_most(Grade.UNCLEAR))
        calls = [limits.SHORT_TERM.call("short-term stability", np.sqrt(np.mean(((f2_hz - f3_hz) / f2_hz) ** 2) / 2))]
        if _has_medium_term(state, plan) and state.load is None:
            calls += medium_term
        elif _has_medium_term(state, plan) or plan.after_a_crash == "combined":
            # These windows start at switch-on, with no time to settle.
            calls += [call.at_most(Grade.UNCLEAR) for call in medium_term]
        found += [Timed(call, window[0].start_s, window[-1].start_s) for call in calls]
    return found
