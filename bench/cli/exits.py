"""Status 1 means that the beacon failed. Python and its libraries use it for any trouble, so theirs is changed here."""

import sys
import tempfile
import traceback
from contextlib import suppress
from typing import NoReturn

import typer

from bench.cli.console import ExitStatus, say


def exit_with_a_true_status(end: SystemExit) -> NoReturn:
    """A command gives its own status by `typer.Exit`. A plug-in's `sys.exit`, or a closed pipe, is no verdict."""
    if isinstance(end.code, str):
        say(f"error: {end.code}", error=True)
        sys.exit(ExitStatus.INCOMPLETE)
    if end.code == ExitStatus.BEACON_FAILED and not isinstance(end.__context__, typer.Exit):
        sys.exit(ExitStatus.INCOMPLETE)
    raise end


def exit_after_own_fault(error: BaseException) -> NoReturn:
    """Says what happened in one line, and keeps the traceback in a file."""
    text = f"error: a fault of the bench, and no verdict on the beacon: {type(error).__name__}: {error}"
    with suppress(OSError):
        with tempfile.NamedTemporaryFile("w", encoding="utf-8", prefix="t007-", suffix=".log", delete=False) as file:
            traceback.print_exception(error, file=file)
        text += f". The details are in {file.name}"
    say(text, error=True)
    if sys.argv[1:2] in (["stop"], ["safe"], ["resume"]):
        say("The rack may be NOT SAFE: check the beacon and the chamber by hand", error=True)
    sys.exit(ExitStatus.INCOMPLETE)
