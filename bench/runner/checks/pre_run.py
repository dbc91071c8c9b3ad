"""The pre-run check: all that can be found wrong before the chamber moves."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import Any

from bench.acquisition.front_end import FrontEnd, cannot_give
from bench.errors import BenchError, RackError
from bench.rack.connection import Connection
from bench.rack.plugins import blame
from bench.record.description import CheckResult
from bench.runner.checks.demands import Demands
from bench.runner.checks.instruments import compare_temperatures, try_instrument
from bench.runner.checks.settings import check_equipment, check_instrument_settings, check_rack_settings
from bench.standards.requirements import Requirements


def errors_in(results: Iterable[CheckResult]) -> list[str]:
    return [result.text for result in results if result.level == "error"]


def _guarded(connection: Connection[Any], trial: Iterator[CheckResult]) -> list[CheckResult]:
    """Runs a trial. If the instrument or its driver fails in it, that is the only result."""
    try:
        return list(trial)
    except RackError as error:
        return [CheckResult("error", str(error))]
    except BenchError:
        raise
    except Exception as error:  # a fault in a laboratory's own driver
        text = f"{connection.role}: the driver {connection.config.driver} fails: {blame(error)}"
        return [CheckResult("error", text)]


def _check_instrument(
    front_end: FrontEnd, connection: Connection[Any], requirements: Requirements, demands: Demands
) -> list[CheckResult]:
    results = _guarded(connection, try_instrument(front_end, connection, requirements, demands))
    if connection in front_end.station.axes and not demands.points:  # it may be in another room, and off
        results = [CheckResult("warning", result.text) for result in results]
    if not results and connection.identity:
        return [CheckResult("ok", f"{connection.role}: {connection.identity.text}")]
    return results


def _check_front_end(front_end: FrontEnd, requirements: Requirements) -> Iterator[CheckResult]:
    if "frequency" in front_end.uncalibrated:
        yield cannot_give("a verdict on any frequency", "it has no locked reference. It is PRE-COMPLIANCE")
    if "power" in front_end.uncalibrated:
        yield cannot_give("a verdict on power", "it has neither a power_meter nor full_scale_dbm. It is PRE-COMPLIANCE")
    yield from front_end.check(requirements)


def check_rack(front_end: FrontEnd, requirements: Requirements, demands: Demands) -> list[CheckResult]:
    """Returns all that was found. A run may start only if none of it is an error."""
    if refusal := front_end.refusal(requirements):
        return [CheckResult("error", refusal)]
    station = front_end.station
    ends = datetime.fromtimestamp(station.clock.utc() + demands.duration_s, UTC).date()
    results = []
    for connection in station.connections.values():
        results += _check_instrument(front_end, connection, requirements, demands)
        results += check_instrument_settings(connection, requirements, ends, demands.allow_expired)
    results += check_equipment(station.rack, ends, demands.allow_expired)
    if not errors_in(results):
        results += _guarded(front_end.listener, _check_front_end(front_end, requirements))
        results += _guarded(station.thermometer or front_end.listener, compare_temperatures(station))
    results += check_rack_settings(front_end, requirements, demands)
    return results
