"""Sends each instrument what a run will send, so that a wrong command fails now and not at night."""

from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any

from bench.acquisition.front_end import FrontEnd, capture_setup
from bench.rack.connection import Connection
from bench.rack.roles import (
    AmmeterRole,
    ChamberRole,
    SpectrumRole,
    Sweep,
    SwitchRole,
    read_chamber,
    read_thermometer,
    turntable_reading,
)
from bench.rack.station import Station, setup_for
from bench.record.description import CheckResult
from bench.runner.checks.demands import Demands
from bench.standards.requirements import Requirements
from bench.standards.rows import Check

_APART_C = 8.0


def _try_burst_instrument(
    front_end: FrontEnd, connection: Connection[Any], requirements: Requirements
) -> Iterator[CheckResult]:
    setup = capture_setup(connection, requirements)
    health = connection.do(lambda instrument: front_end.try_setup(connection, setup))
    if not health.reference_ok:
        yield CheckResult("error", f"{connection.role}: not locked to the 10 MHz reference; check its cable")


def _try_chamber(connection: Connection[ChamberRole], demands: Demands) -> Iterator[CheckResult]:
    if cause := connection.do(lambda chamber: connection.driver.forgive_old_stop()):
        yield CheckResult("warning", f"chamber: it was last stopped by its {cause}; a run starts it again")
    if alarm := connection.do(read_chamber).alarm:
        yield CheckResult("error", f"chamber: reports an alarm: {alarm}")
    low_c, high_c = connection.do(lambda chamber: chamber.limits()) or (-1e9, 1e9)
    for wanted_c in demands.temperatures_c:
        if not low_c <= wanted_c <= high_c:
            limits = f"its limits are {low_c:g} to {high_c:g} °C"
            yield CheckResult("error", f"chamber: cannot reach {wanted_c:g} °C; {limits}")


def _try_switch(connection: Connection[SwitchRole]) -> Iterator[CheckResult]:
    if connection.do(lambda switch: switch.wired("on") and switch.is_closed("on")):
        text = "switch: the beacon is on, perhaps from an interrupted run; a new run switches it off"
        yield CheckResult("warning", text)


def _out_of_reach(
    station: Station, role: str, limits: tuple[float, float], points: Iterable[tuple[float, float]]
) -> list[str]:
    """Returns the positions that an axis cannot take, in words."""
    site = station.rack.range
    beyond = []
    for azimuth_deg, elevation_deg in points:
        if role == "turntable":
            if turntable_reading(azimuth_deg, limits) is None:
                beyond.append(f"azimuth {azimuth_deg:g}°")
        elif site:
            height_cm = site.height_cm(elevation_deg)
            if not limits[0] <= height_cm <= limits[1]:
                beyond.append(f"elevation {elevation_deg:g}° at {height_cm:.0f} cm")
    return list(dict.fromkeys(beyond))


def _try_axis(
    station: Station, connection: Connection[Any], requirements: Requirements, demands: Demands
) -> Iterator[CheckResult]:
    role = connection.role
    points = demands.points or list(product(*requirements.antenna_grid(None)))
    if not demands.points and not requirements.table.rows_of("15", Check.ANTENNA_BY_SHARE):
        points = []  # the range has no method for this beacon
    low, high = connection.do(lambda axis: axis.limits())
    if fault := connection.do(lambda axis: axis.motion()).fault:
        yield CheckResult("error" if demands.points else "warning", f"{role}: reports a fault: {fault}")
    if beyond := _out_of_reach(station, role, (low, high), points):
        yield CheckResult("error", f"{role}: cannot reach {', '.join(beyond)}; its limits are {low:g} to {high:g}")


def _try_ammeter(ammeter: AmmeterRole) -> None:
    ammeter.start(3, 0.01)
    ammeter.drain()
    ammeter.stop()


def _try_swept_analyzer(connection: Connection[SpectrumRole], requirements: Requirements) -> None:
    setup = setup_for(connection, requirements.beacon.channel_hz)
    sweep = Sweep(setup.center_hz, 1e3, requirements.edition.mask.resolution_hz, 0.25, setup.full_scale_dbm, hold=True)

    def sweep_and_read(analyzer: SpectrumRole) -> None:
        analyzer.sweep(sweep)
        analyzer.trace()

    connection.do(sweep_and_read)


def try_instrument(
    front_end: FrontEnd, connection: Connection[Any], requirements: Requirements, demands: Demands
) -> Iterator[CheckResult]:
    """Yields what is wrong with one instrument. Raises RackError if it fails to answer, or refuses a command."""
    role = connection.role
    if connection is front_end.listener or role in ("counter", "power_meter"):
        yield from _try_burst_instrument(front_end, connection, requirements)
    elif role == "chamber":
        yield from _try_chamber(connection, demands)
    elif role == "switch":
        yield from _try_switch(connection)
    elif role in ("turntable", "mast"):
        yield from _try_axis(front_end.station, connection, requirements, demands)
    elif role == "thermometer":
        connection.do(read_thermometer)
    elif role == "ammeter":
        connection.do(_try_ammeter)
    elif role in ("spectrum", "mask"):
        _try_swept_analyzer(connection, requirements)
    else:
        connection.do(lambda instrument: None)


def compare_temperatures(station: Station) -> Iterator[CheckResult]:
    """Warns of a thermometer that reads far from the chamber's own sensor."""
    if station.chamber is None or station.thermometer is None:
        return
    air_c = station.chamber.do(read_chamber).temperature_c
    probe_c = station.thermometer.do(read_thermometer)
    if abs(air_c - probe_c) > _APART_C:
        readings = f"reads {probe_c:.1f} °C, and the chamber {air_c:.1f} °C"
        yield CheckResult(
            "warning", f"thermometer: {readings}; is its probe in the chamber, and is its type set correctly?"
        )
