"""The rack in use: its clock, its operator, and a connection to each instrument."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

from bench.errors import InputError, RackError
from bench.inputs.rack import Rack
from bench.rack import plugins, roles, simulated
from bench.rack.clock import Clock
from bench.rack.connection import Connection
from bench.rack.driver import Link
from bench.rack.locks import holding_rack
from bench.rack.operator import Operator, Person
from bench.rack.resolve import ResolvedDriver, resolve_drivers
from bench.rack.traffic import Traffic

EXPECTED_DBM = 37.0
KEEP_ALIVE_S = 180.0  # some networks drop a link after five idle minutes
_CAN_BE_UNSAFE = ("chamber", "switch", "gnss", "turntable", "mast")


class Station:
    """The instruments, the clock that they are waited for by, and whoever answers the prompts.

    The instruments that measure bursts have no names here: `bench.acquisition` gives each its task.
    """

    def __init__(self, rack: Rack, clock: Clock, operator: Operator) -> None:
        self.rack = rack
        self.clock = clock
        self.operator = operator
        self.traffic = Traffic(clock.utc)
        self._links_to_axes: dict[tuple[str, str], Link] = {}
        self.connections = {role: self._connection(role, found) for role, found in resolve_drivers(rack).items()}
        get = self.connections.get
        self.chamber: Connection[roles.ChamberRole] | None = get("chamber")
        self.switch: Connection[roles.SwitchRole] | None = get("switch")
        self.thermometer: Connection[roles.ThermometerRole] | None = get("thermometer")
        self.ammeter: Connection[roles.AmmeterRole] | None = get("ammeter")
        self.gnss: Connection[roles.GnssRole] | None = get("gnss")
        self.turntable: Connection[roles.TurntableRole] | None = get("turntable")
        self.mast: Connection[roles.MastRole] | None = get("mast")
        self.axes = self.having("turntable", "mast")

    def _connection(self, role: str, found: ResolvedDriver) -> Connection[Any]:
        config = self.rack.instruments[role]
        note = partial(self.traffic.note, role)
        if found.driver.own_link:
            link = found.driver.own_link(config, note)
        else:
            make_link = plugins.find("service", "link")
            link = make_link(config, found.driver, self.rack.visa_library, note)
        if role in ("turntable", "mast"):  # one controller may have both, and take only one link
            link = self._links_to_axes.setdefault((config.resource.upper(), config.adapter), link)
        driver = found.driver(link, role, found.options, self.clock.sleep)
        return Connection(role, config, driver, self.clock)

    def having(self, *wanted: str) -> list[Connection[Any]]:
        """Returns the connections of those of these roles that the rack has."""
        return [self.connections[role] for role in wanted if role in self.connections]

    def wired(self, contact: str) -> bool:
        """Returns whether the switch works this contact, so that no person must."""
        return self.switch is not None and bool(self.switch.instrument.wired(contact))

    def beacon_is_on(self) -> bool:
        """Returns whether the beacon is on, as far as the switch can tell."""
        if self.switch is None or not self.wired("on"):
            return False
        return bool(self.switch.do(lambda switch: switch.is_closed("on")))

    @property
    def simulated(self) -> bool:
        """Whether it is simulated, also where a rack file was written by hand for simulated instruments."""
        if self.rack.simulation is not None:
            return True
        return any("SIMULATED" in str(connection.identity) for connection in self.connections.values())

    def keep_links_alive(self, is_left_alone: Callable[[Connection[Any]], bool] = lambda connection: False) -> None:
        """Speaks to each instrument whose link has been idle for long."""
        for connection in self.connections.values():
            if self.clock.now() - connection.used_at > KEEP_ALIVE_S and not is_left_alone(connection):
                with suppress(RackError):
                    connection.keep_alive()

    def stop_reporting(self) -> None:
        """Ends the reports of links that go and come, so that they no longer need a record to be written to."""
        for connection in self.connections.values():
            connection.report = lambda connection: None

    def close(self) -> None:
        for connection in self.connections.values():
            connection.close()


def setup_for(connection: Connection[Any], channel_hz: float) -> roles.Setup:
    """Returns an instrument's setup for a burst."""
    # The trigger lies 10 dB under the expected level, well above the homer.
    trigger_dbm = EXPECTED_DBM - 10 - connection.loss_db
    full_scale_dbm = EXPECTED_DBM + 8 - connection.loss_db
    return roles.Setup(channel_hz, trigger_dbm, full_scale_dbm)


def _what_can_be_unsafe(rack: Rack) -> Rack:
    """Returns the rack without the instruments that only measure, and without plug-ins that only these may need."""
    instruments = {role: config for role, config in rack.instruments.items() if role in _CAN_BE_UNSAFE}
    part = rack.model_copy(update={"instruments": instruments})
    try:
        resolve_drivers(part)
    except InputError:
        return part.model_copy(update={"plugins": []})
    return part


@contextmanager
def open_station(rack: Rack, to_make_safe: bool = False) -> Iterator[Station]:
    """Yields the station, and locks every instrument of the rack against other benches on this computer."""
    whole_rack = rack
    if to_make_safe:
        rack = _what_can_be_unsafe(rack)
    resolve_drivers(rack)
    with ExitStack() as stack:
        stack.enter_context(holding_rack(whole_rack, even_with_no_lock=to_make_safe))
        if rack.simulation:
            clock, operator = simulated.connect(rack.simulation)
        else:
            clock = Clock()
            operator = Person()
        stack.callback(clock.close)
        station = Station(rack, clock, operator)
        stack.callback(station.close)
        yield station
