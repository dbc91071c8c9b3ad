"""The progress of a run: a live panel on a terminal, plain lines anywhere else."""

import sys
import time
from contextlib import suppress
from pathlib import Path
from types import TracebackType

from rich.console import Console
from rich.live import Live
from rich.text import Text

from bench.cli.console import hours, say
from bench.record.status import Pulse

_LINE_EVERY_S = 1800.0  # of the run's time; but never faster than a person reads
_REAL_LINE_EVERY_S = 2.0


def _lines(pulse: Pulse) -> list[str]:
    temperature = "no temperature" if pulse.temperature_c is None else f"{pulse.temperature_c:.1f} °C"
    finish = (pulse.finish_utc or "")[:16].replace("T", " ")
    margins = ", ".join(f"{name} {one.margin:.3g}" for name, one in pulse.margins.items())
    return [
        f"{pulse.run} {hours(pulse.run_s)}  {pulse.step}  {pulse.bursts} bursts  {temperature}  "
        f"ends about {finish} UTC",
        *([f"margins: {margins}"] if margins else []),
    ]


class Progress:
    def __init__(self) -> None:
        self._live: Live | None = None
        self._last: tuple[str, str] | None = None
        self._line_s = self._real_s = 0.0

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._hide()

    def _hide(self) -> None:
        if self._live:
            with suppress(OSError):
                self._live.stop()
        self._live = None  # started again, it would erase as many lines as it last had

    def say(self, text: str) -> None:
        if self._live:
            with suppress(OSError):
                self._live.console.print(Text(text))
        else:
            say(text)

    def failures(self, run: Path) -> list[str]:
        from bench.cli import results  # only now, since it loads pandas

        return results.failures(run)

    def show(self, pulse: Pulse) -> None:
        step, lines = (pulse.run, pulse.step), _lines(pulse)
        if sys.stdout.isatty():
            with suppress(OSError):
                if pulse.prompt:  # the operator must see what is typed
                    self._hide()
                else:
                    self._live = self._live or Live(console=Console(), auto_refresh=False, transient=True)
                    self._live.start()
                    self._live.update(Text("\n".join(lines), style="bold"), refresh=True)
            return
        due = pulse.run_s - self._line_s > _LINE_EVERY_S and time.monotonic() - self._real_s > _REAL_LINE_EVERY_S
        if pulse.step and (step != self._last or due):
            self._last, self._line_s, self._real_s = step, pulse.run_s, time.monotonic()
            say("  ".join(lines))
