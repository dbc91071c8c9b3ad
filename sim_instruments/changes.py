"""How the simulated beacon behaves on each burst: its [simulation], with the changes that hold just then."""

import math

from bench.inputs.simulation import Behaviour, BurstKind, Simulation


class Changes:
    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._left = [change.bursts or math.inf for change in simulation.changes]

    def next_burst(self, kind: BurstKind, since_s: float) -> Behaviour:
        """Uses up one burst of each change that holds. A later change overrides an earlier one."""
        behaviour: Behaviour = self._simulation
        kinds = (None, kind, "self-test") if kind == "held" else (None, kind)
        for index, change in enumerate(self._simulation.changes):
            if change.only in kinds and since_s >= change.after_s and self._left[index] > 0:
                self._left[index] -= 1
                behaviour = behaviour.model_copy(update={key: getattr(change, key) for key in change.keys})
        return behaviour
