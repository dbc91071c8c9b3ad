"""A bench that dies in the middle of a run, and the time that passes until it is resumed."""

import pytest

from bench.rack.simulated import SimulatedClock
from bench.runner.loop.bench import Bench


class Crash(BaseException):
    pass


def crash_at(lab, monkeypatch, run_s, *procedures, **options):
    """As a power cut would: nothing is tidied up."""
    chores = Bench._chores

    def chores_until_the_crash(at_work):
        if at_work.now() >= run_s:
            raise Crash
        return chores(at_work)

    with monkeypatch.context() as patch, pytest.raises(Crash):
        patch.setattr(Bench, "_chores", chores_until_the_crash)
        lab.run(*procedures, **options)


def let_pass(lab, seconds):
    other = SimulatedClock(lab.sim._control.number)
    other.sleep(seconds)
    other.close()
