"""The safe state. Each action is bounded in time, and is tried even if the one before it failed."""

from collections.abc import Callable
from functools import partial
from typing import Any

from bench.rack.connection import Connection
from bench.rack.roles import LOADS, PRESSED, TRIGGERS
from bench.rack.station import Station
from bench.standards.requirements import Requirements

_ROUNDS = 3
_PAUSE_S = 5.0


def _open(contact: str, switch: Any) -> None:
    switch.set(contact, False)


def _open_once_quiet(station: Station, requirements: Requirements, contact: str, switch: Any) -> None:
    """A load is not switched under the cancellation messages."""
    if switch.is_closed(contact):
        station.clock.sleep(requirements.after_off_s)
    switch.set(contact, False)


def make_safe(
    station: Station,
    requirements: Requirements,
    *,
    leave_running: bool,
    moved: bool = True,
    navigated: bool = False,
    ranging: bool = False,
) -> list[str]:
    """Returns what could not be done. `leave_running` only releases the pressed contacts."""
    actions: list[tuple[str, Connection[Any], Callable[[Any], None]]] = []
    triggers = [name for name in TRIGGERS if name in (*requirements.triggers, *requirements.controls)]
    contacts = PRESSED if leave_running else ("on", *triggers, *PRESSED, *LOADS)
    if station.switch:
        for contact in filter(station.wired, contacts):
            what = "switch the beacon off" if contact == "on" else f"release the {contact} contact"
            if contact in LOADS and requirements.after_off_s:
                actions.append((what, station.switch, partial(_open_once_quiet, station, requirements, contact)))
            else:
                actions.append((what, station.switch, partial(_open, contact)))
    if station.chamber and moved and not leave_running:
        rack, limits = station.rack, requirements.temperatures
        ambient_c = min(max(rack.ambient_c, rack.min_c, limits.tmin_c), rack.max_c, limits.tmax_c)
        # Second, so that a dead switch with all its contacts does not keep the chamber hot.
        actions.insert(1, (f"set the chamber to {ambient_c:g} °C", station.chamber, lambda c: c.set(ambient_c)))
    if station.gnss and navigated and not leave_running and hasattr(station.gnss.driver, "silence"):
        actions.append(("switch the GNSS simulator's signal off", station.gnss, lambda gnss: gnss.silence()))
    for axis in station.axes if ranging else ():
        actions.insert(0, (f"stop the {axis.role}", axis, lambda positioner: positioner.stop()))
    undone: list[str] = []
    for attempt in range(_ROUNDS):
        if attempt:
            station.clock.sleep(_PAUSE_S)
        for _, connection, _ in actions:
            connection.end_backoff()
        left, undone = [], []
        for what, connection, action in actions:
            try:
                connection.do(action)
            except Exception as error:  # even a faulty plug-in must not stop the others
                left.append((what, connection, action))
                undone.append(f"could not {what}: {error}")
        if not (actions := left):
            break
    return undone
