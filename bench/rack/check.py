"""The pre-run check: all that can be found wrong before the chamber moves."""

import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path
from typing import Any

from bench.errors import BenchError, RackError, suggest
from bench.inputs.rack import RF_ROLES, Rack
from bench.judging.uncertainty import flags
from bench.rack.plugins import blame
from bench.rack.roles import Health, Setup, Sweep, read_chamber, read_thermometer, within
from bench.rack.station import Connection, Station, can_sweep, setup_to_hear
from bench.rack.trials import time_the_rack
from bench.record.captures import RESERVE_BYTES
from bench.record.description import Finding
from bench.standards.requirements import Requirements

_CAPTURE_BYTES = 1e6
_APART_C = 8.0


@dataclass(frozen=True)
class Demands:
    """What the planned runs will ask of the rack."""

    duration_s: float
    temperatures_c: tuple[float, ...]
    folder: Path
    allow_expired: bool = False
    warnings: tuple[str, ...] = ()  # what the dry run has foreseen
    ramp_c_per_h: float = 0.0
    points: tuple[tuple[float, float], ...] = ()  # of the antenna range: azimuth and elevation


def _set_up(station: Station, connection: Connection[Any], setup: Setup) -> Health:
    instrument: Any = station.ear if connection is station.listener else connection.driver
    if connection is station.listener and station.stream:
        station.stream.catch_up(setup)
    elif connection is station.stamper:
        instrument.expect_cycles(setup)
        instrument.arm()
    else:
        instrument.configure(setup)
        instrument.arm()
        if connection is station.listener and not instrument.configured(setup):
            raise RackError("its settings do not read back as they were sent")
    health: Health = instrument.health()
    return health


def _reach(station: Station, connection: Connection[Any], demands: Demands) -> Iterator[Finding]:
    role, (low, high), site = connection.role, connection.do(lambda axis: axis.limits()), station.rack.range
    if fault := connection.do(lambda axis: axis.motion()).fault:
        yield Finding("error" if demands.points else "warning", f"{role}: reports a fault: {fault}")
    if role == "turntable":
        beyond = [f"azimuth {at:g}°" for at, _ in demands.points if within(at, (low, high)) is None]
    else:
        heights = {up: site.height_cm(up) for _, up in demands.points if site}
        beyond = [f"elevation {up:g}° at {cm:.0f} cm" for up, cm in heights.items() if not low <= cm <= high]
    if beyond:
        yield Finding(
            "error", f"{role}: cannot reach {', '.join(dict.fromkeys(beyond))}; its limits are {low:g} to {high:g}"
        )


def _exercise(
    station: Station, connection: Connection[Any], requirements: Requirements, demands: Demands
) -> Iterator[Finding]:
    """Sends what a run will send, so that a wrong command fails now and not at night."""
    role, setup = connection.role, setup_to_hear(connection, requirements)
    if connection is station.listener or role in ("counter", "power_meter"):
        if not connection.do(lambda instrument: _set_up(station, connection, setup)).reference_ok:
            yield Finding("error", f"{role}: not locked to the 10 MHz reference; check its cable")
    elif role == "chamber":
        if cause := connection.do(lambda chamber: chamber.forgive_old_stop()):
            yield Finding("warning", f"chamber: it was last stopped by its {cause}; a run starts it again")
        if alarm := connection.do(read_chamber).alarm:
            yield Finding("error", f"chamber: reports an alarm: {alarm}")
        low, high = connection.do(lambda chamber: chamber.limits()) or (-1e9, 1e9)
        for wanted in demands.temperatures_c:
            if not low <= wanted <= high:
                yield Finding("error", f"chamber: cannot reach {wanted:g} °C; its limits are {low:g} to {high:g} °C")
    elif role == "thermometer":
        connection.do(read_thermometer)
    elif role == "switch":
        if connection.do(lambda switch: switch.wired("on") and switch.is_closed("on")):
            yield Finding(
                "warning", "switch: the beacon is on, perhaps from an interrupted run; a new run switches it off"
            )
    elif role in ("turntable", "mast"):
        yield from _reach(station, connection, demands)
    elif role == "ammeter":
        connection.do(lambda ammeter: (ammeter.start(3, 0.01), ammeter.drain(), ammeter.stop()))
    elif role == "spectrum":
        sweep = Sweep(setup.center_hz, 1e3, requirements.edition.mask.resolution_hz, 0.25, setup.full_scale_dbm, True)
        connection.do(lambda spectrum: (spectrum.sweep(sweep), spectrum.trace()))
    else:
        connection.do(lambda instrument: None)


def _compare_temperatures(station: Station) -> Iterator[Finding]:
    if station.chamber and station.thermometer:
        air_c, probe_c = station.chamber.do(read_chamber).temperature_c, station.thermometer.do(read_thermometer)
        if abs(air_c - probe_c) > _APART_C:
            text = (
                f"thermometer: reads {probe_c:.1f} °C, and the chamber {air_c:.1f} °C; is it in there, and set right?"
            )
            yield Finding("warning", text)


def _on_paper(connection: Connection[Any], requirements: Requirements, ends: date, allow: bool) -> Iterator[Finding]:
    role, config = connection.role, connection.config
    if role in RF_ROLES:
        level = (requirements.limits["power_dbm"].max or 39) - connection.loss_db
        safe = connection.driver.max_input_dbm if config.max_input_dbm is None else config.max_input_dbm
        if level > safe:
            yield Finding("error", f"{role}: a burst may bring {level:.1f} dBm to an input that takes {safe:g} dBm")
    due = config.calibration_due
    if due is None and role not in ("switch", "gnss", "turntable", "mast"):
        yield Finding("warning", f"{role}: no calibration_due in the rack file; the report will say so")
    elif due and due < ends:
        text = f"{role}: calibration is due on {due}, before the run ends on {ends}"
        yield (
            Finding("override", text) if allow else Finding("error", f"{text}; --allow-expired-calibration overrides")
        )
    if config.resource.upper().startswith("ASRL") and config.baud_rate is None:
        yield Finding("note", f"{role}: at {connection.driver.baud_rate} baud; baud_rate sets another")
    for spot in connection.driver.blind_spots():
        yield Finding("note", f"{role}: cannot report {spot}")


def slow_step(rack: Rack, requirements: Requirements, step_c: float) -> str | None:
    """Why this chamber cannot make a thermal shock by itself."""
    edition = requirements.edition
    takes_s = (step_c - edition["tolerance_c"]) / rack.slew_c_per_min * 60
    if takes_s <= edition["shock_step_s"]:
        return None
    return (
        f"at the rack file's slew_c_per_min of {rack.slew_c_per_min:g}, a step of {step_c:g} °C takes "
        f"{takes_s / 60:.0f} min, and a shock may take {edition['shock_step_s'] / 60:g}: "
        "thermal-shock needs --set transfer=true"
    )


def _setting(station: Station, requirements: Requirements, demands: Demands) -> Iterator[Finding]:
    rack, coding = station.rack, requirements.beacon.coding
    for wanted in demands.temperatures_c:
        if not rack.min_c <= wanted <= rack.max_c:
            yield Finding(
                "error", f"the run needs {wanted:g} °C; the rack file allows {rack.min_c:g} to {rack.max_c:g} °C"
            )
    if demands.ramp_c_per_h > rack.slew_c_per_min * 60:
        manages = f"the rack file's slew_c_per_min allows {rack.slew_c_per_min * 60:g}"
        yield Finding("error", f"chamber: the gradient needs {demands.ramp_c_per_h:g} °C/h, and {manages}")
    equipment = {role: one.identity for role, one in station.connections.items() if one.identity}
    for text in (*demands.warnings, *flags(rack, equipment, datetime.fromtimestamp(station.clock.utc(), UTC))):
        yield Finding("warning", text)
    for key in rack.uncertainty.keys() - requirements.edition.uncertainty.keys():
        yield Finding("error", f"uncertainty: unknown key '{key}'; {suggest(key, requirements.edition.uncertainty)}")
    captures = (
        demands.duration_s / (requirements.schedule.usual_s if rack.keep_captures == "all" else 3600)
        + rack.failing_captures
    )
    needed = RESERVE_BYTES + captures * _CAPTURE_BYTES
    where = next(path for path in (demands.folder.absolute(), *demands.folder.absolute().parents) if path.exists())
    if (free := shutil.disk_usage(where).free) < needed:
        yield Finding("error", f"{where}: {free / 1e6:.0f} MB are free, and the run needs {needed / 1e6:.0f} MB")
    for_homer = station.spectrum or station.listener
    wants_homer = requirements.beacon.homer and requirements.edition.has_row("10.homer")
    if wants_homer and not can_sweep(for_homer):
        yield Finding("warning", "this rack cannot give the homer of item 10: it has no swept analyzer")
    elif wants_homer and for_homer.config.homer_loss_db is None:
        yield Finding("warning", f"{for_homer.role}: no homer_loss_db, so item 10 would lack the homer")
    for gated in station.gated:
        if gated.driver.needs_trigger and not station.listener.driver.has_trigger_output:
            text = (
                "the analyzer has no trigger output to start its gate; without a pulse from elsewhere it reads nothing"
            )
            yield Finding("warning", f"{gated.role}: {text}")
    if not coding.test_coded:
        yield Finding("warning", f"THE BEACON IS NOT TEST-CODED ({coding.protocol}). A LEAK WOULD RAISE A REAL ALERT.")
    for role, absent in (("chamber", "sets the temperature"), ("switch", "switches the beacon")):
        if role not in station.connections:
            yield Finding("note", f"{role}: the operator {absent}; the bench cannot make it safe")


def _guarded(connection: Connection[Any], trial: Callable[[], Iterator[Finding]]) -> list[Finding]:
    try:
        return list(trial())
    except RackError as error:
        return [Finding("error", str(error))]
    except BenchError:
        raise
    except Exception as error:  # a fault in a laboratory's own driver
        return [Finding("error", f"{connection.role}: the driver {connection.config.driver} fails: {blame(error)}")]


def check_rack(station: Station, requirements: Requirements, demands: Demands) -> list[Finding]:
    if station.stamper and "f1_hz" not in requirements.family.quantities:
        why = "its burst is spread, and has no carrier whose cycles could be counted"
        return [
            Finding("error", f"a counter rack cannot measure this beacon: {why}. It needs an I/Q analyzer or an SDR")
        ]
    findings = []
    ends = datetime.fromtimestamp(station.clock.utc() + demands.duration_s, UTC).date()
    for connection in station.connections.values():
        found = _guarded(connection, partial(_exercise, station, connection, requirements, demands))
        if connection in station.axes and not demands.points:  # it may be in another room, and off
            found = [Finding("warning", one.text) for one in found]
        if not found and (identity := connection.identity):
            found = [Finding("ok", f"{connection.role}: {identity.text}")]
        findings += [*found, *_on_paper(connection, requirements, ends, demands.allow_expired)]
    if not any(finding.level == "error" for finding in findings):
        findings += _guarded(station.listener, partial(time_the_rack, station, requirements))
        findings += _guarded(station.thermometer or station.listener, partial(_compare_temperatures, station))
    return [*findings, *_setting(station, requirements, demands)]
