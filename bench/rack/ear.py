"""A swept analyzer in zero span, seen as an analyzer whose captures have no phase."""

from dataclasses import replace

from bench.analysis.capture import Capture
from bench.rack.roles import Envelope, Health, Setup


class ZeroSpanEar:
    def __init__(self, swept: Envelope) -> None:
        self._swept = swept

    def configure(self, setup: Setup) -> None:
        self._swept.watch(setup)

    def configured(self, setup: Setup) -> bool:
        return self._swept.watching(setup)

    def align(self) -> None:
        self._swept.align()

    def arm(self) -> None:
        self._swept.arm()

    def completed(self, ask_again: bool = False) -> bool:
        return self._swept.completed(ask_again)

    def health(self) -> Health:
        """No frequency rests on its reference."""
        return replace(self._swept.health(), reference_ok=True)

    def fetch(self) -> Capture:
        return self._swept.envelope()
