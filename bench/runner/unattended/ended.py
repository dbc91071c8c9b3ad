"""How a run ends early."""

from bench.errors import BenchError
from bench.record.codes import RunState


class Ended(BenchError):
    """The run ends before its procedure does, and is left in `state`."""

    def __init__(self, reason: str, state: RunState = RunState.STOPPED) -> None:
        super().__init__(reason)
        self.state = state
