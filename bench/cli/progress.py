"""The progress of a run: a live panel on a terminal, plain lines anywhere else. It never waits for either."""

import io
import sys
import time
from contextlib import ExitStack, redirect_stderr, redirect_stdout, suppress
from functools import partial
from pathlib import Path
from types import TracebackType
from typing import TextIO

from rich.console import Console
from rich.live import Live
from rich.text import Text

from bench.cli.console import hours, say
from bench.record.status import LiveStatus, local_time
from bench.runner.unattended.background import BackgroundJobs
from bench.standards.quantities import margin_words

_LINE_EVERY_S = 1800.0  # of the run's time; but never faster than a person reads
_REAL_LINE_EVERY_S = 2.0
_BAR = 20  # characters
_MOST_WAITING = 10_000  # lines, while the terminal is paused


def _lines(pulse: LiveStatus, done: float) -> list[str]:
    temperature = "no temperature" if pulse.temperature_c is None else f"{pulse.temperature_c:.1f} °C"
    margins = ", ".join(margin_words(name, one.margin) for name, one in pulse.margins.items())
    filled = round(done * _BAR)
    ends = f"  ends about {local_time(pulse.finish_utc)}" if pulse.finish_utc else ""
    return [
        f"{pulse.run} {hours(pulse.run_s)}  {pulse.step}  {pulse.bursts} bursts  {temperature}",
        f"[{'#' * filled}{'-' * (_BAR - filled)}] {done:4.0%}{ends}",
        *([f"margins: {margins}"] if margins else []),
    ]


class _Queued(io.TextIOBase):
    """Stands in for a stream, so that a plug-in's print or a library's warning cannot wait for the terminal either."""

    def __init__(self, stream: TextIO, printing: BackgroundJobs) -> None:
        self._stream, self._printing = stream, printing

    def write(self, text: str) -> int:
        self._printing.add(partial(say, text, to=self._stream, end=""))
        return len(text)


class Progress:
    def __init__(self) -> None:
        self._live: Live | None = None
        self._last: tuple[str, str] | None = None
        self._line_s = self._real_s = 0.0
        self._spent_s: dict[str, float] = {}  # by run
        self._printing = BackgroundJobs(_MOST_WAITING)
        self._out, self._on_terminal, self._redirected = sys.stdout, sys.stdout.isatty(), ExitStack()
        self._panel: LiveStatus | None = None  # the latest that is not yet drawn

    def __enter__(self) -> "Progress":
        self._redirected.enter_context(redirect_stdout(_Queued(sys.stdout, self._printing)))
        self._redirected.enter_context(redirect_stderr(_Queued(sys.stderr, self._printing)))
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        """By now the rack is safe and the campaign is free, so this may wait."""
        self._redirected.close()
        self._printing.finish()
        self._hide()

    def _hide(self) -> None:
        if self._live:
            with suppress(OSError):
                self._live.stop()
        self._live = None  # started again, it would erase as many lines as it last had

    def say(self, text: str) -> None:
        self._printing.add(partial(self._print, text))

    def _print(self, text: str) -> None:
        if self._live:
            self._live.console.print(Text(text))
        else:
            say(text, to=self._out)

    def failures(self, run: Path) -> list[str]:
        from bench.cli import results  # only now, since it loads pandas

        return results.failures(run)

    def _done(self, pulse: LiveStatus) -> float:
        """Of all the runs that this command has in hand."""
        spent_s = sum(list(self._spent_s.values()))
        return spent_s / (spent_s + pulse.remaining_s) if spent_s else 0.0

    def _draw(self) -> None:
        pulse, self._panel = self._panel, None
        if pulse and pulse.prompt:  # the operator must see what is typed
            self._hide()
        elif pulse:
            # With the streams left alone, no other thread can come to wait for the panel's lock.
            self._live = self._live or Live(
                console=Console(file=self._out),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._live.start()
            self._live.update(Text("\n".join(_lines(pulse, self._done(pulse))), style="bold"), refresh=True)

    def show(self, pulse: LiveStatus) -> None:
        step, self._spent_s[pulse.run] = (pulse.run, pulse.step), pulse.run_s
        if self._on_terminal:
            waiting, self._panel = self._panel, pulse
            if waiting is None:
                self._printing.add(self._draw)
            return
        due = pulse.run_s - self._line_s > _LINE_EVERY_S and time.monotonic() - self._real_s > _REAL_LINE_EVERY_S
        if pulse.step and (step != self._last or due):
            self._last, self._line_s, self._real_s = step, pulse.run_s, time.monotonic()
            self.say("  ".join(_lines(pulse, self._done(pulse))))


class Brief(Progress):
    """For the demo: a line as each run ends, and the panel on a terminal. Nothing at all unless it is `shown`."""

    def __init__(self, shown: bool) -> None:
        super().__init__()
        self._shown = shown

    def say(self, text: str) -> None:
        if self._shown and not text.startswith(("OPERATOR:", "simulated operator:", "warning:")):
            super().say(text.partition("Go on with t007 resume")[0])  # its rack ends with it

    def show(self, pulse: LiveStatus) -> None:
        if self._shown and self._on_terminal:
            super().show(pulse)
