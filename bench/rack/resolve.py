"""Finds the driver of each instrument in a rack file, and checks that it can play its role."""

from dataclasses import dataclass

from pydantic import TypeAdapter, ValidationError

from bench.errors import InputError, suggest
from bench.inputs.rack import RF_ROLES, Instrument, Rack
from bench.inputs.toml import explain
from bench.rack import plugins, roles
from bench.rack.driver import Driver, Options

_AS_MASK = "It can serve as [instruments.mask], beside one that can"
_PLAYED_AS = {"mask": "spectrum"}  # any swept analyzer can serve for the mask alone


@dataclass(frozen=True)
class ResolvedDriver:
    driver: type[Driver]
    options: Options  # those that the rack file sets


def _options(role: str, config: Instrument, driver: type[Driver]) -> Options:
    options = {}
    # A laboratory's own driver may have an option of one of these names.
    shared = {key: getattr(config, key) for key in ("serial", "asset") if key in driver.defaults}
    given = {key: value for key, value in shared.items() if value} | (config.model_extra or {})
    for key, value in given.items():
        if key not in driver.defaults:
            hint = suggest(key, [*Instrument.model_fields, *driver.defaults])
            raise InputError(f"instruments.{role}: unknown key '{key}'; {hint}")
        try:
            options[key] = TypeAdapter(type(driver.defaults[key])).validate_python(value)
        except ValidationError as error:
            raise InputError(f"instruments.{role}.{key}: {explain(error)}") from None
    return options


def _lacking(driver: type[Driver], protocol: type) -> list[str]:
    """Returns the members of a role that a driver does not have."""
    members = [*vars(protocol), *protocol.__annotations__]
    return [name for name in members if not name.startswith("_") and not hasattr(driver, name)]


def _check_methods(rack: Rack, role: str, driver: type[Driver]) -> None:
    name = rack.instruments[role].driver
    protocol = roles.ReceiverRole if driver.own_link else roles.PROTOCOLS[role]
    if lacking := _lacking(driver, protocol):
        raise InputError(f"the driver '{name}' lacks {', '.join(lacking)}, which a {role} needs")
    if "analyzer" in rack.instruments:
        return
    if role == "spectrum" and _lacking(driver, roles.ZeroSpanRole):
        raise InputError(
            f"with no analyzer, the spectrum must show the time before its trigger, and '{name}' cannot. " + _AS_MASK
        )
    if role == "counter" and _lacking(driver, roles.TimeStampingRole):
        raise InputError(f"with no analyzer, the counter must give time stamps, and '{name}' cannot")


def resolve_drivers(rack: Rack) -> dict[str, ResolvedDriver]:
    """Returns the driver of each role that is not worked by hand. It touches no instrument."""
    found = {}
    for role, config in rack.instruments.items():
        driver = plugins.find("driver", config.driver, rack.plugins)
        if _PLAYED_AS.get(role, role) not in getattr(driver, "roles", ()):  # an entry point may name anything
            raise InputError(f"instruments.{role}: the driver '{config.driver}' cannot be a {role}; see t007 drivers")
        options = _options(role, config, driver)
        if driver.manual:
            continue
        _check_methods(rack, role, driver)
        if not config.resource:
            raise InputError(f"instruments.{role}.resource is missing, such as TCPIP0::192.0.2.10::5025::SOCKET")
        if role in RF_ROLES and config.loss_db is None:
            raise InputError(f"instruments.{role}.loss_db is missing: the loss from the beacon to this input")
        found[role] = ResolvedDriver(driver, options)
    return found
