"""How the simulated beacon behaves on each burst: its [simulation], with the changes that hold just then."""

import math

from bench.inputs.simulation import Behaviour, BurstKind, Simulation


class Changes:
    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._left = [change.bursts or math.inf for change in simulation.changes]

    def next_burst(self, kind: BurstKind, since_s: float, since_crash_s: float = 0) -> Behaviour:
        """Uses up one burst of each change that holds. A later change overrides an earlier one."""
        behaviour: Behaviour = self._simulation
        kinds = (None, kind, {"held": "self-test", "crash": "distress"}.get(kind))
        if kind == "cancellation":  # it keeps its own spacing
            behaviour = behaviour.model_copy(update={"periods_s": []})
        for index, change in enumerate(self._simulation.changes):
            due = (since_crash_s if change.only == "crash" else since_s) >= change.after_s
            if change.only in kinds and due and self._left[index] > 0:
                self._left[index] -= 1
                behaviour = behaviour.model_copy(update={key: getattr(change, key) for key in change.keys})
        return behaviour
