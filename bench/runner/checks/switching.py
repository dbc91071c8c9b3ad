"""Switches the beacon on and off for a check, which has no record and no prompts."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bench.errors import RackError
from bench.rack.station import Station
from bench.runner.unattended.requests import Requests
from bench.runner.unattended.safe import BeaconNeeds, make_safe
from bench.standards.requirements import Requirements

Say = Callable[[str], None]


def switch(station: Station, closed: bool, say: Say) -> None:
    if station.switch and station.wired("on"):
        station.switch.do(lambda relays: relays.set("on", closed))
        return
    say(f"OPERATOR: Switch the beacon {'on' if closed else 'off'} now.")
    station.operator.tell_to({"do": "contact", "contact": "on", "closed": closed})


def _switch_off_safely(station: Station, requirements: Requirements, say: Say) -> None:
    if not station.wired("on"):
        switch(station, False, say)
    if undone := make_safe(station, BeaconNeeds.of(requirements), leave_running=False, moved=False):
        raise RackError(f"NOT SAFE: {undone[0]}")
    if requirements.after_off_s:
        say(f"The beacon sends its cancellation for {requirements.after_off_s:.0f} s more: keep it connected")


@contextmanager
def left_switched_off(station: Station, requirements: Requirements, say: Say) -> Iterator[Requests]:
    """However the check ends, the beacon is switched off afterwards."""
    if station.beacon_is_on():
        raise RackError("the beacon is already on, perhaps from an interrupted run: use t007 resume or t007 stop")
    with Requests().listening() as requests:
        try:
            yield requests
        finally:
            _switch_off_safely(station, requirements, say)
