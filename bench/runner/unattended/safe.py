"""The safe state. Each action is bounded in time, and is tried even if the one before it failed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import Any

from bench.rack.connection import Connection
from bench.rack.roles import LOADS, PRESSED, TRIGGERS, SimulatesGnss, SwitchRole
from bench.rack.station import Station
from bench.standards.requirements import Requirements

_ROUNDS = 3
_PAUSE_S = 5.0
_LONGEST_CANCELLATION_S = 105.0  # ten messages, 10.5 s apart at most


@dataclass(frozen=True)
class _SafetyAction:
    what: str  # in words that can follow "could not"
    connection: Connection[Any]
    act: Callable[[Any], None]


@dataclass(frozen=True)
class BeaconNeeds:
    """What the safe state depends on. The defaults suit a beacon of which nothing is known."""

    triggers: Sequence[str] = TRIGGERS
    after_off_s: float = _LONGEST_CANCELLATION_S
    tmin_c: float = -inf
    tmax_c: float = inf

    @classmethod
    def of(cls, requirements: Requirements) -> "BeaconNeeds":
        triggers = [name for name in TRIGGERS if name in (*requirements.triggers, *requirements.controls)]
        limits = requirements.temperatures
        return cls(triggers, requirements.after_off_s, limits.tmin_c, limits.tmax_c)


def _open(contact: str, switch: SwitchRole) -> None:
    switch.set(contact, False)


def _open_once_quiet(station: Station, beacon: BeaconNeeds, contact: str, switch: SwitchRole) -> None:
    """Opens a load's contact, but not under the cancellation messages."""
    if switch.is_closed(contact):
        station.clock.sleep(beacon.after_off_s)
    switch.set(contact, False)


def _contact_actions(station: Station, beacon: BeaconNeeds, contacts: tuple[str, ...]) -> list[_SafetyAction]:
    if station.switch is None:
        return []
    actions = []
    for contact in filter(station.wired, contacts):
        what = f"release the {contact} contact"
        act = partial(_open, contact)
        if contact == "on":
            what = "switch the beacon off"
        elif contact in LOADS and beacon.after_off_s:
            act = partial(_open_once_quiet, station, beacon, contact)
        actions.append(_SafetyAction(what, station.switch, act))
    return actions


def _shut_down_actions(station: Station, beacon: BeaconNeeds, moved: bool, navigated: bool) -> list[_SafetyAction]:
    actions = _contact_actions(station, beacon, ("on", *beacon.triggers, *PRESSED, *LOADS))
    if station.chamber and moved:
        rack = station.rack
        ambient_c = min(max(rack.ambient_c, rack.min_c, beacon.tmin_c), rack.max_c, beacon.tmax_c)
        what = f"set the chamber to {ambient_c:g} °C"
        # It comes second, so that a dead switch with all its contacts does not keep the chamber hot.
        actions.insert(1, _SafetyAction(what, station.chamber, lambda chamber: chamber.set(ambient_c)))
    if station.gnss and navigated and isinstance(station.gnss.driver, SimulatesGnss):
        what = "switch the GNSS simulator's signal off"
        actions.append(_SafetyAction(what, station.gnss, lambda gnss: gnss.silence()))
    return actions


def _carry_out(station: Station, actions: list[_SafetyAction]) -> list[str]:
    """Tries the actions in a few rounds, and returns why those that are left have failed."""
    undone: list[str] = []
    for attempt in range(_ROUNDS):
        if attempt:
            station.clock.sleep(_PAUSE_S)
        for action in actions:
            action.connection.end_backoff()
        failed = []
        undone = []
        for action in actions:
            try:
                action.connection.do(action.act)
            except Exception as error:  # even a faulty plug-in must not stop the others
                failed.append(action)
                undone.append(f"could not {action.what}: {error}")
        if not failed:
            break
        actions = failed
    return undone


def make_safe(
    station: Station,
    beacon: BeaconNeeds,
    *,
    leave_running: bool,
    moved: bool = True,
    navigated: bool = False,
    ranging: bool = False,
) -> list[str]:
    """Makes the rack safe, and returns what could not be done.

    `leave_running` only releases the pressed contacts, and stops the axes. `moved`, `navigated` and `ranging` say
    whether the run has used the chamber, the navigation input and the antenna range.
    """
    actions = []
    if ranging:
        for axis in reversed(station.axes):
            actions.append(_SafetyAction(f"stop the {axis.role}", axis, lambda positioner: positioner.stop()))
    if leave_running:
        actions += _contact_actions(station, beacon, PRESSED)
    else:
        actions += _shut_down_actions(station, beacon, moved, navigated)
    return _carry_out(station, actions)
