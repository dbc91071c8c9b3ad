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


def _lines(status: LiveStatus, done: float) -> list[str]:
    """Returns the lines of the panel. `done` is the share of the work that is behind."""
    temperature = "no temperature"
    if status.temperature_c is not None:
        temperature = f"{status.temperature_c:.1f} °C"
    bar = ("#" * round(done * _BAR)).ljust(_BAR, "-")
    progress = f"[{bar}] {done:4.0%}"
    if status.finish_utc:
        progress += f"  all queued runs end about {local_time(status.finish_utc)}"
    lines = [f"{status.run} {hours(status.run_s)}  {status.step}  {status.bursts} bursts  {temperature}", progress]
    if status.margins:
        lines.append(", ".join(margin_words(name, one.value, one.margin) for name, one in status.margins.items()))
    return lines


class _Queued(io.TextIOBase):
    """Stands in for a stream, so that a plug-in's print or a library's warning cannot wait for the terminal either."""

    def __init__(self, stream: TextIO, printing: BackgroundJobs) -> None:
        self._stream = stream
        self._printing = printing

    def write(self, text: str) -> int:
        self._printing.add(partial(say, text, to=self._stream, end=""))
        return len(text)


class Progress:
    """Shows a run on the terminal. All printing is done by a background job."""

    def __init__(self) -> None:
        self._live: Live | None = None
        self._last: tuple[str, str] | None = None
        # When the last plain line was printed, on the run's time and on the computer's.
        self._line_s = 0.0
        self._real_s = 0.0
        self._spent_s: dict[str, float] = {}  # by run
        self._printing = BackgroundJobs(_MOST_WAITING)
        self._out = sys.stdout
        self._on_terminal = sys.stdout.isatty()
        self._redirected = ExitStack()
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
        from bench.cli import conclusion  # only now, since it loads pandas

        return conclusion.failures(run)

    def _done(self, status: LiveStatus) -> float:
        """Returns the share that is done, of all the runs that this command has in hand."""
        spent_s = sum(list(self._spent_s.values()))
        if not spent_s:
            return 0.0
        return spent_s / (spent_s + status.remaining_s)

    def _draw(self) -> None:
        status = self._panel
        self._panel = None
        if status is None:
            return
        if status.prompt:  # the operator must see what is typed
            self._hide()
            return
        if self._live is None:
            # With the streams left alone, no other thread can come to wait for the panel's lock.
            self._live = Live(
                console=Console(file=self._out),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
        self._live.start()
        self._live.update(Text("\n".join(_lines(status, self._done(status))), style="bold"), refresh=True)

    def show(self, status: LiveStatus) -> None:
        self._spent_s[status.run] = status.run_s
        if self._on_terminal:
            self._show_panel(status)
        else:
            self._show_line(status)

    def _show_panel(self, status: LiveStatus) -> None:
        """Only the latest status is drawn, so one drawing at most is waiting."""
        waiting = self._panel
        self._panel = status
        if waiting is None:
            self._printing.add(self._draw)

    def _show_line(self, status: LiveStatus) -> None:
        """Prints a line at each new step, and from time to time within a long one."""
        step = (status.run, status.step)
        due = status.run_s - self._line_s > _LINE_EVERY_S and time.monotonic() - self._real_s > _REAL_LINE_EVERY_S
        if status.step and (step != self._last or due):
            self._last = step
            self._line_s = status.run_s
            self._real_s = time.monotonic()
            self.say("  ".join(_lines(status, self._done(status))))


class Brief(Progress):
    """For the demo: a line as each run ends, and the panel on a terminal. Nothing at all unless it is `shown`."""

    def __init__(self, shown: bool) -> None:
        super().__init__()
        self._shown = shown

    def say(self, text: str) -> None:
        if self._shown and not text.startswith(("OPERATOR:", "simulated operator:", "warning:")):
            super().say(text.partition("Go on with t007 resume")[0])  # its rack ends with it

    def show(self, status: LiveStatus) -> None:
        if self._shown and self._on_terminal:
            super().show(status)
