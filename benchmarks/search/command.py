"""The t007 command, run in this process, and the files that it is given."""

import copy
import io
import json
import sys
import threading
import tomllib
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import lru_cache
from typing import Any
from unittest import mock

import typer.main

from bench.cli.main import run_command
from sim_instruments.server import SimulatedRack

Keys = dict[str, Any]  # a TOML table, or a JSON object


def _value(item: object) -> str:
    if isinstance(item, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {_value(one)}" for key, one in item.items()) + "}"
    if isinstance(item, list):
        return f"[{', '.join(map(_value, item))}]"
    return json.dumps(item)


def toml(data: Mapping[str, object]) -> str:
    return "".join(f"{key} = {_value(item)}\n" for key, item in data.items())


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def json(self) -> Any:
        return json.loads(self.out)


def t007(*args: object) -> Result:
    """Runs the command. An exception that a user would see as a traceback comes through."""
    out = io.StringIO()
    err = io.StringIO()
    with mock.patch.object(sys, "argv", ["t007", *map(str, args)]), redirect_stdout(out), redirect_stderr(err):
        try:
            run_command()
        except SystemExit as end:
            # A run has taken a signal that was meant for the search.
            if args and args[0] == "run" and "stopped by Ctrl-C" in out.getvalue():
                raise KeyboardInterrupt from None
            return Result(int(end.code or 0), out.getvalue(), err.getvalue())
    raise AssertionError("t007 did not exit")


def start_only_once() -> None:
    """Lets this process keep the command line's parser, and each TOML text that it has parsed.

    A command is made to start once in a process. To start it afresh for each burst would be half of the search's work.
    """
    parsed = lru_cache(maxsize=16)(tomllib.loads)
    mock.patch.object(tomllib, "loads", lambda text: copy.deepcopy(parsed(text))).start()
    mock.patch.object(typer.main, "get_command", lru_cache(typer.main.get_command)).start()


@contextmanager
def serving(rack: SimulatedRack) -> Iterator[None]:
    """Runs a simulated rack on a thread, so that the caller can look at its truth.

    An exception in the simulator is raised here at the end. It must never be taken for a verdict of the bench.
    """
    stop = threading.Event()
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(rack.run, stop.is_set)
        try:
            yield
        finally:
            stop.set()
            running.result()
