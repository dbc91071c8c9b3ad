"""The command line as a whole: it reads the arguments, runs a command, and gives the exit status."""

import logging
import sys
from typing import Annotated

import typer
from typer import Exit, Option

from bench.cli.commands import at_the_desk, at_the_rack, tools
from bench.cli.console import say, set_up_streams
from bench.cli.exits import exit_after_own_fault, exit_with_a_true_status
from bench.cli.memory import keep_freed_memory
from bench.errors import BenchError, InputError

app = typer.Typer(
    help="Type-approval bench for 406 MHz distress beacons (C/S T.007). Start with: t007 demo",
    epilog="Exit status: 0 nothing failed; 1 the beacon failed; 2 bad input; 3 an incomplete test, or a rack fault.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(at_the_rack.app)
app.add_typer(at_the_desk.app)
app.add_typer(tools.app)


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        say(f"t007-bench {version('t007-bench')}")
        raise Exit


@app.callback()
def _top(version: Annotated[bool, Option("--version", callback=_version, help="Show the version.")] = False) -> None:
    pass


class _Notes(logging.Handler):
    """Prints the log on whatever the error stream is at that moment. During a run, that is one that never waits."""

    def emit(self, record: logging.LogRecord) -> None:
        say(f"note: {record.getMessage()}", error=True)


def run_command() -> None:
    """Runs the command that the arguments name, and exits. Only a fault in the bench's own code comes through."""
    set_up_streams()
    logging.getLogger("bench").handlers = [_Notes()]
    keep_freed_memory()
    try:
        # On Windows, the library would put the home folder in the place of a ~ in a user's text.
        app(prog_name="t007", windows_expand_args=False)
    except SystemExit as end:
        exit_with_a_true_status(end)
    except BenchError as error:
        say(f"error: {error}", error=True)
        sys.exit(error.exit_status)
    except OSError as error:
        say(f"error: {error.filename or 'the system'}: {error.strerror or error}", error=True)
        sys.exit(InputError.exit_status)


def main() -> None:
    try:
        run_command()
    except (SystemExit, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in a library is no Exception
        exit_after_own_fault(error)
