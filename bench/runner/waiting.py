"""The wait before a run. The chamber is guarded meanwhile, and the campaign's folder says how the wait stands."""

import time
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from bench.errors import InputError, RackError
from bench.rack.roles import read_chamber, read_thermometer
from bench.rack.station import Station
from bench.record import folder
from bench.record.campaign import iso
from bench.runner.loop.climate import guard_battery
from bench.runner.unattended.ended import Ended
from bench.runner.unattended.notify import Notifier
from bench.runner.unattended.requests import Requests
from bench.runner.unattended.safe import BeaconNeeds, make_safe
from bench.standards.requirements import Requirements

_LOOK_EVERY_S = 30.0
_POST_EVERY_S = 5.0  # real seconds


def _guard_the_chamber(station: Station, requirements: Requirements) -> None:
    """Makes the rack safe, and raises RackError, at an alarm or an over-temperature."""
    alarm = None
    readings_c = []
    with suppress(RackError):
        if station.chamber:
            reading = station.chamber.do(read_chamber)
            alarm = reading.alarm
            readings_c.append(reading.temperature_c)
    with suppress(RackError):
        if station.thermometer:
            readings_c.append(station.thermometer.do(read_thermometer))
    try:
        guard_battery(station.rack, requirements, alarm, readings_c)
    except Ended as end:
        undone = make_safe(station, BeaconNeeds.of(requirements), leave_running=False)
        raise RackError(". ".join([str(end), *(f"NOT SAFE: {text}" for text in undone)])) from None


def _post(out: Path, **state: object) -> None:
    with suppress(InputError):  # the next one will do
        folder.post(out / folder.WAITING, state)


def wait_until(
    start: datetime, station: Station, requirements: Requirements, requests: Requests, notifier: Notifier, out: Path
) -> None:
    """Waits with the rack safe. Its links are kept alive, and t007 stop ends the wait."""
    (out / folder.STOP).unlink(missing_ok=True)
    posted = 0.0
    while (left_s := start.timestamp() - station.clock.utc()) > 0:
        if time.time() - posted > _POST_EVERY_S:
            posted = time.time()
            away = [role for role, connection in station.connections.items() if connection.away_since is not None]
            _post(out, until=iso(start.timestamp()), posted=posted, away=away)
        requests.check(out)
        _guard_the_chamber(station, requirements)
        station.keep_links_alive()
        notifier.beat(station.clock.now())
        station.clock.poll(1, station.clock.now() + min(left_s, _LOOK_EVERY_S))


def note_early_end(out: Path, why: Exception) -> None:
    """Says that runs which were asked for will not start, until a person gives another command."""
    _post(out, ended="; ".join(str(why).splitlines()))


def forget(out: Path) -> None:
    with suppress(OSError):
        (out / folder.WAITING).unlink()
