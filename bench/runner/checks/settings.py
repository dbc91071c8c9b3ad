"""What the rack file, the beacon file and the disk show, with no command sent to an instrument."""

import shutil
from collections.abc import Iterator
from datetime import UTC, date, datetime
from typing import Any

from bench.acquisition.front_end import FrontEnd, cannot_give
from bench.errors import suggest
from bench.inputs.rack import RF_ROLES, Rack
from bench.judging.uncertainty import flags
from bench.rack import plugins
from bench.rack.connection import Connection
from bench.rack.station import Station
from bench.record.captures import RESERVE_BYTES
from bench.record.codes import CheckCode
from bench.record.description import CheckResult
from bench.runner.checks.demands import Demands
from bench.standards.requirements import Requirements

_CAPTURE_BYTES = 1e6
_NEED_NO_CALIBRATION = ("switch", "gnss", "turntable", "mast")


def _check_input_level(connection: Connection[Any], requirements: Requirements) -> Iterator[CheckResult]:
    level_dbm = (requirements.limits["power_dbm"].max or 39) - connection.loss_db
    safe_dbm = connection.config.max_input_dbm
    if safe_dbm is None:
        safe_dbm = connection.driver.max_input_dbm
    if level_dbm > safe_dbm:
        text = f"a burst may bring {level_dbm:.1f} dBm to an input that takes {safe_dbm:g} dBm"
        yield CheckResult("error", f"{connection.role}: {text}")


def _check_calibration(role: str, due: date | None, ends: date, allow_expired: bool) -> Iterator[CheckResult]:
    if due is None:
        if role not in _NEED_NO_CALIBRATION:
            yield CheckResult("warning", f"{role}: no calibration_due in the rack file; the report will say so")
    elif due < ends:
        text = f"{role}: calibration is due on {due}, before the run ends on {ends}"
        if allow_expired:
            yield CheckResult("override", text)
        else:
            yield CheckResult("error", f"{text}; --allow-expired-calibration overrides")


def check_equipment(rack: Rack, ends: date, allow_expired: bool) -> Iterator[CheckResult]:
    """Checks the calibration of what has no driver. A part that only other procedures use may be away for that."""
    known = list(plugins.available("procedure", rack.plugins))
    for part in rack.equipment:
        for name in set(part.procedures).difference(known):
            yield CheckResult(
                "warning", f"{part.name}: no installed procedure is named '{name}'; {suggest(name, known)}"
            )
        if part.calibration_due and not part.procedures:
            yield from _check_calibration(part.name, part.calibration_due, ends, allow_expired)
        elif part.calibration_due and part.calibration_due < ends:
            yield CheckResult("warning", f"{part.name}: calibration is due on {part.calibration_due}")


def _baud_rate_not_stated(connection: Connection[Any]) -> CheckResult:
    text = f"{connection.role}: at {connection.driver.baud_rate} baud"
    if connection.config.driver == "nmea":
        return CheckResult("warning", f"{text}, where the first release used 9600. State baud_rate in the rack file")
    return CheckResult("note", f"{text}; baud_rate sets another")


def check_instrument_settings(
    connection: Connection[Any], requirements: Requirements, ends: date, allow_expired: bool
) -> Iterator[CheckResult]:
    """Checks one instrument's entry in the rack file, for a run that ends on that date."""
    role = connection.role
    config = connection.config
    if role in RF_ROLES:
        yield from _check_input_level(connection, requirements)
    yield from _check_calibration(role, config.calibration_due, ends, allow_expired)
    if config.resource.upper().startswith("ASRL") and config.baud_rate is None:
        yield _baud_rate_not_stated(connection)
    for spot in connection.driver.blind_spots():
        yield CheckResult("note", f"{role}: cannot report {spot}", CheckCode.BLIND_SPOT, role)


def slow_step(rack: Rack, requirements: Requirements, step_c: float) -> str | None:
    """Returns why this chamber cannot make a thermal shock by itself, or None if it can."""
    edition = requirements.edition
    takes_s = (step_c - edition["tolerance_c"]) / rack.slew_c_per_min * 60
    if takes_s <= edition["shock_step_s"]:
        return None
    return (
        f"at the rack file's slew_c_per_min of {rack.slew_c_per_min:g}, a step of {step_c:g} °C takes "
        f"{takes_s / 60:.0f} min, and a shock may take {edition['shock_step_s'] / 60:g}: "
        "thermal-shock needs --set transfer=true"
    )


def _check_temperatures(rack: Rack, demands: Demands) -> Iterator[CheckResult]:
    for wanted_c in demands.temperatures_c:
        if not rack.min_c <= wanted_c <= rack.max_c:
            allowed = f"the rack file allows {rack.min_c:g} to {rack.max_c:g} °C"
            yield CheckResult("error", f"the run needs {wanted_c:g} °C; {allowed}")
    if demands.ramp_c_per_h > rack.slew_c_per_min * 60:
        allowed = f"the rack file's slew_c_per_min allows {rack.slew_c_per_min * 60:g}"
        yield CheckResult("error", f"chamber: the gradient needs {demands.ramp_c_per_h:g} °C/h, and {allowed}")


def _check_uncertainties(station: Station, requirements: Requirements) -> Iterator[CheckResult]:
    equipment = {role: connection.identity for role, connection in station.connections.items() if connection.identity}
    for text in flags(station.rack, equipment, datetime.fromtimestamp(station.clock.utc(), UTC)):
        yield CheckResult("warning", text)
    known = requirements.edition.uncertainty
    for key in station.rack.uncertainty.keys() - known.keys():
        yield CheckResult("error", f"uncertainty: unknown key '{key}'; {suggest(key, known)}")


def _check_disk(rack: Rack, requirements: Requirements, demands: Demands) -> Iterator[CheckResult]:
    capture_every_s = requirements.schedule.usual_s if rack.keep_captures == "all" else 3600
    captures = demands.duration_s / capture_every_s + rack.failing_captures
    needed_bytes = RESERVE_BYTES + captures * _CAPTURE_BYTES
    folder = demands.folder.absolute()
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    free_bytes = shutil.disk_usage(existing).free
    if free_bytes < needed_bytes:
        text = f"{free_bytes / 1e6:.0f} MB are free, and the run needs {needed_bytes / 1e6:.0f} MB"
        yield CheckResult("error", f"{existing}: {text}")


def _check_homer(front_end: FrontEnd, requirements: Requirements) -> Iterator[CheckResult]:
    if not (requirements.beacon.homer and requirements.edition.has_row("10.homer")):
        return
    analyzer = front_end.swept_analyzer
    if not analyzer.can_sweep:
        yield cannot_give("the homer of item 10", "it has no swept analyzer")
    elif analyzer.config.homer_loss_db is None:
        yield CheckResult("warning", f"{analyzer.role}: no homer_loss_db, so item 10 would lack the homer")


def _check_triggers(front_end: FrontEnd) -> Iterator[CheckResult]:
    for gated in front_end.gated:
        if gated.driver.needs_trigger and not front_end.listener.driver.has_trigger_output:
            why = "the analyzer has no trigger output to start its gate"
            yield CheckResult("warning", f"{gated.role}: {why}; without a pulse from elsewhere it reads nothing")


def _position_in_words(requirements: Requirements) -> Iterator[CheckResult]:
    """With a decimal comma, [50,81] is easily typed for a latitude of 50.81°."""
    if requirements.beacon.position is None:
        return
    latitude, longitude = requirements.beacon.position
    north = f"{abs(latitude):.6g}° {'south' if latitude < 0 else 'north'}"
    east = f"{abs(longitude):.6g}° {'west' if longitude < 0 else 'east'}"
    text = f"the beacon file's position is {north}, {east}"
    if latitude % 1 or longitude % 1:
        yield CheckResult("ok", text)
    else:
        yield CheckResult("warning", f"{text}. These are whole degrees: write decimals with a point, as [50.81, -1.2]")


def _check_safety(station: Station, requirements: Requirements) -> Iterator[CheckResult]:
    coding = requirements.beacon.coding
    if not coding.test_coded:
        text = f"THE BEACON IS NOT TEST-CODED ({coding.protocol}). A LEAK WOULD RAISE A REAL ALERT."
        yield CheckResult("warning", text)
    for role, task in (("chamber", "sets the temperature"), ("switch", "switches the beacon")):
        if role not in station.connections:
            yield CheckResult("note", f"{role}: the operator {task}; the bench cannot make it safe")


def check_rack_settings(front_end: FrontEnd, requirements: Requirements, demands: Demands) -> Iterator[CheckResult]:
    """Checks the rack as a whole against what the runs will ask of it."""
    station = front_end.station
    yield from _check_temperatures(station.rack, demands)
    for text in demands.warnings:
        yield CheckResult("warning", text)
    yield from _check_uncertainties(station, requirements)
    yield from _check_disk(station.rack, requirements, demands)
    yield from _check_homer(front_end, requirements)
    yield from _check_triggers(front_end)
    yield from _position_in_words(requirements)
    yield from _check_safety(station, requirements)
