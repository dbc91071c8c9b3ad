"""How each kind of step in `bench/steps.py` is planned, performed and resumed."""

from typing import Any

from bench.runner.steps import antenna, beacon, contacts, current, self_test, signals, temperature
from bench.runner.steps.kind import Kind
from bench.steps import AnyStep

_KINDS: dict[type, Kind[Any]] = {
    kind.step: kind
    for kind in (
        *temperature.KINDS,
        *antenna.KINDS,
        *beacon.KINDS,
        *contacts.KINDS,
        *signals.KINDS,
        *current.KINDS,
        *self_test.KINDS,
    )
}


def kind_of(step: AnyStep) -> Kind[Any]:
    return _KINDS[type(step)]
