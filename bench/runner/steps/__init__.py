"""How each kind of step in `bench/steps.py` is planned, executed and resumed."""

from typing import Any

from bench.runner.steps import antenna, beacon, contacts, current, homer, measure, self_test, spectrum, temperature
from bench.runner.steps.kind import StepKind
from bench.steps import AnyStep

_ALL: list[StepKind[Any]] = [
    *antenna.KINDS,
    *beacon.KINDS,
    *contacts.KINDS,
    *current.KINDS,
    *homer.KINDS,
    *measure.KINDS,
    *self_test.KINDS,
    *spectrum.KINDS,
    *temperature.KINDS,
]
_BY_TYPE = {kind.step: kind for kind in _ALL}


def kind_of(step: AnyStep) -> StepKind[Any]:
    return _BY_TYPE[type(step)]
