"""The rack in use: its clock, and a connection to each instrument that mends itself."""

import hashlib
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

from pydantic import TypeAdapter, ValidationError

from bench.errors import BenchError, InputError, LinkError, RackError, suggest
from bench.inputs.rack import RF_ROLES, Instrument, Rack
from bench.inputs.toml import explain
from bench.rack import plugins, roles, simulated
from bench.rack.clock import Clock
from bench.rack.driver import Driver, Identity, Options
from bench.rack.ear import ZeroSpanEar
from bench.rack.operator import Operator, Person
from bench.rack.stream import Stream
from bench.rack.traffic import Traffic
from bench.record.folder import hold
from bench.standards.requirements import Requirements

R = TypeVar("R")
T = TypeVar("T")
_LONGEST_BACKOFF_S = 15.0
_AT_ONCE = 3  # attempts before backing off, since most faults are over by then
_STUCK_AFTER = 2  # new links in a row over which an instrument gave no identity
EXPECTED_DBM = 37.0


class Connection(Generic[R]):
    """After any failure the link is closed, so that no late reply can be taken for a later query's."""

    def __init__(self, role: str, config: Instrument, driver: Driver, clock: Clock) -> None:
        self.role, self.config, self.driver, self._clock = role, config, driver, clock
        self.loss_db = config.loss_db or 0.0
        self.identity: Identity | None = None
        self.up = False
        self.error = ""
        self.away_since: float | None = None
        self.retry_at = self.used_at = clock.now()
        self.restore: Callable[[R], None] = lambda instrument: None
        self.report: Callable[[Connection[R]], None] = lambda connection: None
        self._failures = self._unidentified = 0

    @property
    def clears(self) -> int:
        """If this has risen since the instrument was armed, it may be idle, whether it says "completed" or not."""
        return self.driver.link.clears

    def _connect(self, instrument: R) -> None:
        self.driver.link.open(stuck=self._unidentified >= _STUCK_AFTER)
        self._unidentified += 1
        found = self.driver.identify()
        self._unidentified = 0
        if not re.fullmatch(self.driver.models, found.model, re.IGNORECASE):
            raise RackError(f"it answers as {found.maker} {found.model}, which is not a {self.config.driver}")
        if self.identity and (found.model, found.serial) != (self.identity.model, self.identity.serial):
            raise RackError(f"it is now {found.model} {found.serial}, not {self.identity.serial} as at the start")
        self.identity = found
        self.driver.prepare()
        self.restore(instrument)
        self.up = True

    def once(self, action: Callable[[R], T]) -> T:
        """RackError if the instrument is away, or this exchange fails."""
        if not self.up and self._clock.now() < self.retry_at:
            raise RackError(self.error)
        instrument: Any = self.driver
        try:
            if not self.up:
                self._connect(instrument)
            result = action(instrument)
        except RackError as error:
            self.close()
            self.error = f"{self.role} at {self.config.resource}: {error}"
            self._failures += 1
            late = self._failures - _AT_ONCE
            self.retry_at = self._clock.now() + (min(2.0 ** min(late, 9), _LONGEST_BACKOFF_S) if late >= 0 else 0)
            if self.away_since is None:
                self.away_since = self._clock.now()
                self.report(self)
            raise RackError(self.error) from None
        self._failures, self.used_at = 0, self._clock.now()
        if self.away_since is not None:
            self.report(self)
            self.away_since = None
        return result

    def do(self, action: Callable[[R], T]) -> T:
        """For an action that is safe to repeat: tries again at once."""
        while True:
            try:
                return self.once(action)
            except RackError:
                if self._failures >= _AT_ONCE:
                    raise

    def keep_alive(self) -> None:
        def ask(instrument: R) -> None:
            if self.driver.identify() != self.identity:
                raise LinkError("its identity has changed")

        self.do(ask)

    def forgive(self) -> None:
        """Lets the next action try at once, whatever the back-off."""
        self._failures, self.retry_at = 0, self._clock.now()

    def close(self) -> None:
        self.up = False
        self.driver.link.close()


def _options(role: str, config: Instrument, driver: type[Driver]) -> Options:
    options = {}
    for key, value in (config.model_extra or {}).items():
        if key not in driver.defaults:
            hint = suggest(key, [*Instrument.model_fields, *driver.defaults])
            raise InputError(f"instruments.{role}: unknown key '{key}'; {hint}")
        try:
            options[key] = TypeAdapter(type(driver.defaults[key])).validate_python(value)
        except ValidationError as error:
            raise InputError(f"instruments.{role}.{key}: {explain(error)}") from None
    return options


def _lacks(driver: type[Driver], protocol: type) -> list[str]:
    needed = [name for name in (*vars(protocol), *protocol.__annotations__) if not name.startswith("_")]
    return [name for name in needed if not hasattr(driver, name)]


def _check_methods(rack: Rack, role: str, driver: type[Driver]) -> None:
    name = rack.instruments[role].driver
    if lacking := _lacks(driver, roles.Receiver if driver.own_link else roles.PROTOCOLS[role]):
        raise InputError(f"the driver '{name}' lacks {', '.join(lacking)}, which a {role} needs")
    if "analyzer" in rack.instruments:
        return
    if role == "spectrum" and _lacks(driver, roles.Envelope):
        raise InputError(f"with no analyzer, the spectrum must show the time before its trigger, and '{name}' cannot")
    if role == "counter" and _lacks(driver, roles.Stamper):
        raise InputError(f"with no analyzer, the counter must give time stamps, and '{name}' cannot")


def resolve(rack: Rack) -> dict[str, tuple[type[Driver], Options]]:
    """The driver and options of each role that is not worked by hand. Touches no instrument."""
    found = {}
    for role, config in rack.instruments.items():
        driver = plugins.find("driver", config.driver, rack.plugins)
        if role not in getattr(driver, "roles", ()):
            raise InputError(f"instruments.{role}: the driver '{config.driver}' cannot be a {role}; see t007 drivers")
        options = _options(role, config, driver)
        if driver.manual:
            continue
        _check_methods(rack, role, driver)
        if not config.resource:
            raise InputError(f"instruments.{role}.resource is missing, such as TCPIP0::192.0.2.10::5025::SOCKET")
        if role in RF_ROLES and config.loss_db is None:
            raise InputError(f"instruments.{role}.loss_db is missing: the loss from the beacon to this input")
        found[role] = (driver, options)
    return found


class Station:
    """The instruments, the clock that they are waited for by, and whoever answers the prompts."""

    def __init__(self, rack: Rack, clock: Clock, operator: Operator) -> None:
        self.rack, self.clock, self.operator = rack, clock, operator
        self.traffic = Traffic(clock.utc)
        self.connections: dict[str, Connection[Any]] = {}
        make_link = plugins.find("service", "link")
        for role, (driver, options) in resolve(rack).items():
            config = rack.instruments[role]
            note = partial(self.traffic.note, role)
            link = (
                driver.own_link(config, note) if driver.own_link else make_link(config, driver, rack.visa_library, note)
            )
            self.connections[role] = Connection(role, config, driver(link, role, options, clock.sleep), clock)
        get = self.connections.get
        # What hears the bursts. With no analyzer it is the swept one, and the counter gives their phase.
        self.listener: Connection[Any] = get("analyzer") or self.connections["spectrum"]
        self.stamper: Connection[roles.Stamper] | None = None if get("analyzer") else get("counter")
        hears: Any = self.listener.driver
        self.ear: roles.Analyzer = ZeroSpanEar(hears) if self.stamper else hears
        self.stream = Stream(hears, clock, self.listener.config.timeout_s) if hears.own_link else None
        if stream := self.stream:
            self.listener.restore = lambda receiver: stream.stop()
        self.gated: list[Connection[roles.Gated]] = [
            one for one in (get("counter"), get("power_meter")) if one and one is not self.stamper
        ]
        self.chamber: Connection[roles.Chamber] | None = get("chamber")
        self.switch: Connection[roles.Switch] | None = get("switch")
        self.spectrum: Connection[roles.Spectrum] | None = None if self.stamper else get("spectrum")  # a spare
        self.thermometer: Connection[roles.Thermometer] | None = get("thermometer")
        self.ammeter: Connection[roles.Ammeter] | None = get("ammeter")
        self.gnss: Connection[roles.Gnss] | None = get("gnss")
        self.turntable: Connection[roles.Turntable] | None = get("turntable")
        self.mast: Connection[roles.Mast] | None = get("mast")
        self.axes: list[Connection[Any]] = [one for one in (get("turntable"), get("mast")) if one]

    @property
    def full_scale_dbm(self) -> float | None:
        """Of a receiver whose rack file states its calibration."""
        stated = (self.listener.config.model_extra or {}).keys() & {"full_scale_dbm"}
        return self.listener.driver.options["full_scale_dbm"] if stated else None

    @property
    def unproven(self) -> list[str]:
        """The scales that this rack lacks. A receiver knows whether it locks once it is connected."""
        if self.stamper and self.stamper.driver.options.get("external_reference") is False:
            return ["frequency"]
        if self.stream is None:
            return []
        receiver: Any = self.listener.driver
        metered = "power_meter" in self.connections or self.full_scale_dbm is not None
        return [scale for scale, proven in (("frequency", receiver.locks), ("power", metered)) if not proven]

    def gated_for(self, requirements: Requirements) -> list[Connection[roles.Gated]]:
        """A counter needs a plain carrier."""
        return [one for one in self.gated if one.role != "counter" or "f1_hz" in requirements.family.quantities]

    def wired(self, contact: str) -> bool:
        switch: Any = self.switch
        return bool(switch and switch.driver.wired(contact))

    def beacon_is_on(self) -> bool:
        """As far as the switch can tell."""
        return bool(self.switch and self.wired("on") and self.switch.do(lambda switch: switch.is_closed("on")))

    @property
    def simulated(self) -> bool:
        """Also where a rack file was written by hand for simulated instruments."""
        return self.rack.simulation is not None or any(
            "SIMULATED" in str(c.identity) for c in self.connections.values()
        )

    def close(self) -> None:
        if self.stream:
            self.stream.stop()
        for connection in self.connections.values():
            connection.close()


def can_sweep(connection: Connection[Any]) -> bool:
    return "spectrum" in connection.driver.roles


def setup_for(connection: Connection[Any], channel_hz: float) -> roles.Setup:
    """The trigger lies 10 dB under the expected burst, well above the homer."""
    return roles.Setup(channel_hz, EXPECTED_DBM - 10 - connection.loss_db, EXPECTED_DBM + 8 - connection.loss_db)


def setup_to_hear(connection: Connection[Any], requirements: Requirements) -> roles.Setup:
    pretrigger_s, length_s = requirements.family.capture_s
    return replace(setup_for(connection, requirements.beacon.channel_hz), pretrigger_s=pretrigger_s, length_s=length_s)


@contextmanager
def open_station(rack: Rack) -> Iterator[Station]:
    """Holds every instrument of the rack against other benches on this computer."""
    resolve(rack)
    with ExitStack() as stack:
        addresses = {c.resource.upper().replace("TCPIP::", "TCPIP0::") for c in rack.instruments.values()}
        if rack.simulation:  # or each rehearsal would leave a file for each of its ports
            addresses = {f"the simulated rack on port {rack.simulation.port}"}
        for address in sorted(addresses - {""}):
            path = Path(tempfile.gettempdir()) / f"t007-{hashlib.sha256(address.encode()).hexdigest()[:16]}.lock"
            stack.enter_context(hold(path, BenchError(f"the rack is in use: another t007 holds {address}")))
        clock, operator = simulated.connect(rack.simulation) if rack.simulation else (Clock(), Person())
        stack.callback(clock.close)
        station = Station(rack, clock, operator)
        stack.callback(station.close)
        yield station
