"""How a run ends early."""

from bench.errors import BenchError


class Ended(BenchError):
    """The run ends before its procedure does, in this state."""

    def __init__(self, reason: str, state: str = "stopped") -> None:
        super().__init__(reason)
        self.state = state
