"""t007 check --live: one burst through every instrument, side by side."""

from collections.abc import Callable, Mapping

from bench.analysis.burst import Burst
from bench.analysis.capture import amplified
from bench.errors import RackError
from bench.families.requirements import AGREEMENT, Requirements
from bench.rack.roles import Sweep
from bench.rack.station import Station, setup_for
from bench.rack.trials import try_set_point
from bench.runner.unattended.requests import Requests
from bench.runner.unattended.safe import make_safe

_POLL_S = 0.05


def _switch(station: Station, closed: bool, say: Callable[[str], None]) -> None:
    if station.switch and station.wired("on"):
        station.switch.do(lambda switch: switch.set("on", closed))
        return
    say(f"OPERATOR: Switch the beacon {'on' if closed else 'off'} now.")
    station.operator.tell_to({"do": "contact", "contact": "on", "closed": closed})


def _catch(station: Station, requirements: Requirements, asked: Requests) -> Burst:
    analyzer, clock = station.analyzer, station.clock
    deadline = clock.now() + requirements.edition["silent_s"]
    while not analyzer.once(lambda instrument: instrument.completed()):
        asked.check()
        for connection in station.gated:
            connection.once(lambda instrument: instrument.poll())
        if clock.now() >= deadline:
            trigger_dbm = setup_for(analyzer, 0).trigger_dbm
            raise RackError(f"no burst reached {trigger_dbm:.1f} dBm at the analyzer; check its cable and loss_db")
        clock.poll(_POLL_S, deadline)
    if analyzer.once(lambda instrument: instrument.health()).overload:
        raise RackError("the analyzer is overloaded: its loss_db is too high, or an attenuator is missing")
    raw = analyzer.do(lambda instrument: instrument.fetch())
    burst = requirements.family.measure(amplified(raw, analyzer.loss_db), requirements.edition)
    if burst is None or not {"power_dbm", "f1_hz"} <= burst.values.keys():
        raise RackError("the analyzer triggered, but its capture holds no sound burst")
    return burst


def _compare(station: Station, requirements: Requirements, burst: Burst) -> tuple[list[tuple[str, ...]], list[str]]:
    readings: dict[str, Mapping[str, float | None]] = {"analyzer": burst.values}
    for connection in station.gated:
        value = connection.once(lambda instrument: instrument.read())
        name = "f1_hz" if connection.role == "counter" else "power_dbm"
        if value is not None and name == "power_dbm":
            value += connection.loss_db
        readings[connection.role] = {name: value}
    if station.spectrum:
        level_dbm = station.spectrum.once(lambda instrument: instrument.trace()).max()
        readings["spectrum"] = {"power_dbm": float(level_dbm) + station.spectrum.loss_db}
    rows: list[tuple[str, ...]] = [("", "power, dBm", "carrier, MHz", "path loss, dB")]
    problems = [*burst.faults, *(requirements.message_faults(burst.message_hex) if burst.message_hex else ())]
    if requirements.limits["nominal_hz"].outside(carrier_hz := burst.values["f1_hz"]):
        offset_khz = (carrier_hz - requirements.beacon.channel_hz) / 1e3
        problems.append(f"the carrier is {offset_khz:+.1f} kHz from the channel; check the beacon file's frequency_mhz")
    for role, values in readings.items():
        power, carrier = values.get("power_dbm"), values.get("f1_hz")
        loss = f"{station.connections[role].loss_db:g}"
        rows.append(
            (role, "" if power is None else f"{power:.2f}", "" if carrier is None else f"{carrier / 1e6:.7f}", loss)
        )
        for name, (unit, allowed) in AGREEMENT.items():
            value = values.get(name, burst.values[name])
            if value is None:
                problems.append(f"the {role} gave no reading; check its RF and trigger cables, and its loss_db")
            elif abs(difference := value - burst.values[name]) > allowed:
                hint = "loss_db of both" if unit == "dB" else "reference of both"
                problems.append(f"the {role} reads {difference:+.2f} {unit} from the analyzer; check the {hint}")
    if requirements.limits["power_dbm"].outside(burst.values["power_dbm"]):
        problems.append(
            f"{burst.values['power_dbm']:.1f} dBm is outside the beacon's limits; check the analyzer's loss_db"
        )
    return rows, problems


def try_one_burst(
    station: Station, requirements: Requirements, say: Callable[[str], None]
) -> tuple[list[tuple[str, ...]], list[str]]:
    """The table of readings, and what is wrong."""
    channel_hz = requirements.beacon.channel_hz
    if station.beacon_is_on():
        raise RackError("the beacon is already on, perhaps from an interrupted run: use t007 resume or t007 stop")
    with Requests().listening() as asked:
        try:
            for connection in station.gated:
                setup = setup_for(connection, channel_hz)
                connection.do(lambda i: (i.configure(setup), i.zero(), i.arm()))  # type: ignore[func-returns-value]  # noqa: B023
            if station.spectrum:
                sweep = Sweep(channel_hz, 0, 30e3, 0.1, setup_for(station.spectrum, 0).full_scale_dbm, hold=True)
                station.spectrum.do(lambda instrument: instrument.sweep(sweep))
            if text := try_set_point(station, requirements):
                say(text)
            station.analyzer.do(lambda instrument: instrument.configure(setup_for(station.analyzer, channel_hz)))
            station.analyzer.do(lambda instrument: instrument.arm())
            _switch(station, True, say)
            say("Waiting for the first burst, about 50 s")
            burst = _catch(station, requirements, asked)
            say(f"Message {burst.message_hex}")
            return _compare(station, requirements, burst)
        finally:
            if not station.wired("on"):
                _switch(station, False, say)
            for text in make_safe(station, requirements, leave_running=False, moved=False):
                raise RackError(f"NOT SAFE: {text}")
