"""t007 check --live: one burst through every instrument, side by side."""

from collections.abc import Callable, Mapping

from bench.analysis.burst import Burst
from bench.analysis.capture import amplified
from bench.analysis.codes import LossCode
from bench.analysis.finder import TRIGGER_DBFS
from bench.errors import RackError
from bench.rack.roles import Sweep
from bench.rack.station import Station, setup_for, setup_to_hear
from bench.rack.stream import Caught, Stream
from bench.rack.trials import try_set_point
from bench.runner.sources.stamped import with_stamps
from bench.runner.sources.streamed import LOST_SAMPLES, examine
from bench.runner.unattended.requests import Requests
from bench.runner.unattended.safe import make_safe
from bench.standards.requirements import AGREEMENT, Requirements

_POLL_S = 0.05


def _switch(station: Station, closed: bool, say: Callable[[str], None]) -> None:
    if station.switch and station.wired("on"):
        station.switch.do(lambda switch: switch.set("on", closed))
        return
    say(f"OPERATOR: Switch the beacon {'on' if closed else 'off'} now.")
    station.operator.tell_to({"do": "contact", "contact": "on", "closed": closed})


def _await(station: Station, requirements: Requirements, asked: Requests, has_come: Callable[[], object]) -> None:
    clock, listener = station.clock, station.listener
    deadline = clock.now() + requirements.edition["silent_s"]
    while not listener.once(lambda instrument: has_come()):
        asked.check()
        for connection in station.gated_for(requirements):
            connection.once(lambda instrument: instrument.poll())
        if clock.now() >= deadline:
            level = f"{TRIGGER_DBFS:g} dBFS" if station.stream else f"{setup_for(listener, 0).trigger_dbm:.1f} dBm"
            hint = "gain_db" if station.stream else "loss_db"
            raise RackError(f"no burst reached {level} at the {listener.role}; check its cable and {hint}")
        clock.poll(_POLL_S, min(deadline, clock.now() + 2 * _POLL_S) if station.stream else deadline)


def _from_stream(station: Station, stream: Stream, requirements: Requirements, asked: Requests) -> Burst | None:
    def caught() -> list[Caught]:
        stream.catch_up(setup_to_hear(station.listener, requirements))
        return [news for news in list(stream.news) if isinstance(news, Caught)]

    _await(station, requirements, asked, caught)
    _, burst = examine(station, requirements, caught()[0])
    if burst and burst.clipped:
        raise RackError("the receiver clips: lower gain_db, or add an attenuator")
    if burst and burst.has_loss(LossCode.LOST_SAMPLES):
        hint = "try a lower sample_rate_hz, or another USB port"
        raise RackError(f"{LOST_SAMPLES.text}, or the beacon's phase jumps; {hint}")
    return burst


def _from_trigger(station: Station, requirements: Requirements, asked: Requests) -> Burst | None:
    listener, ear = station.listener, station.ear
    _await(station, requirements, asked, ear.completed)
    if (health := listener.once(lambda instrument: ear.health())).overload:
        raise RackError(f"the {listener.role} is overloaded: its loss_db is too high, or an attenuator is missing")
    capture = amplified(listener.do(lambda instrument: ear.fetch()), listener.loss_db)
    if station.stamper is None:
        return requirements.family.measure(capture, requirements.edition)
    examined = with_stamps(station.stamper, requirements, capture, health)
    if examined.burst and examined.troubles:
        why = station.stamper.error if not station.stamper.up else examined.burst.missing["f1_hz"].text
        raise RackError(f"{why}; check its cable and level, lo_hz, and that a filter keeps the homer from it")
    return examined.burst


def _catch(station: Station, requirements: Requirements, asked: Requests) -> Burst:
    if station.stream:
        burst = _from_stream(station, station.stream, requirements, asked)
    else:
        burst = _from_trigger(station, requirements, asked)
    if burst is None or not {"power_dbm", requirements.family.carrier} <= burst.values.keys():
        raise RackError(f"the {station.listener.role} triggered, but its capture holds no sound burst")
    burst.values["f1_hz"] = burst.values[requirements.family.carrier]
    return burst


def _compare(station: Station, requirements: Requirements, burst: Burst) -> tuple[list[tuple[str, ...]], list[str]]:
    listener, requirements = (
        station.listener.role,
        requirements.on_rack(station.unproven),
    )
    readings: dict[str, Mapping[str, float | None]] = {listener: burst.values}
    if station.stamper:
        readings = {listener: {"power_dbm": burst.values["power_dbm"]}, "counter": {"f1_hz": burst.values["f1_hz"]}}
    for connection in station.gated_for(requirements):
        value = connection.once(lambda instrument: instrument.read())
        name = "f1_hz" if connection.role == "counter" else "power_dbm"
        if value is not None and name == "power_dbm":
            value += connection.loss_db
        readings[connection.role] = {name: value}
    if station.spectrum and requirements.generation == 1:  # a peak detector does not show a spread burst's power
        level_dbm = station.spectrum.once(lambda instrument: instrument.trace()).max()
        readings["spectrum"] = {"power_dbm": float(level_dbm) + station.spectrum.loss_db}
    if station.stream and station.full_scale_dbm is None:  # the receiver has no scale but another instrument's
        levels = [one["power_dbm"] for role, one in readings.items() if role != listener and one.get("power_dbm")]
        burst.values["power_dbm"] = next(filter(None, levels), burst.values["power_dbm"])
    rows: list[tuple[str, ...]] = [("", "power, dBm", "carrier, MHz", "path loss, dB")]
    problems = [fault.text for fault in burst.faults]
    if burst.message_hex:
        problems += requirements.message_faults(burst.message_hex)
    if requirements.limits["nominal_hz"].outside(carrier_hz := burst.values["f1_hz"]):
        offset_khz = (carrier_hz - requirements.beacon.channel_hz) / 1e3
        problems.append(f"the carrier is {offset_khz:+.1f} kHz from the channel; check the beacon file's frequency_mhz")
        problems += ["or else the counter's lo_hz, and the mixer's oscillator"] if station.stamper else []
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
                problems.append(f"the {role} reads {difference:+.2f} {unit} from the {listener}; check the {hint}")
    if requirements.limits["power_dbm"].outside(burst.values["power_dbm"]):
        problems.append(
            f"{burst.values['power_dbm']:.1f} dBm is outside the beacon's limits; check the {listener}'s loss_db"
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
            for connection in station.gated_for(requirements):
                setup = setup_for(connection, channel_hz)
                connection.do(lambda i: (i.configure(setup), i.zero(), i.arm()))  # type: ignore[func-returns-value]  # noqa: B023
            if station.spectrum:
                sweep = Sweep(channel_hz, 0, 30e3, 0.1, setup_for(station.spectrum, 0).full_scale_dbm, hold=True)
                station.spectrum.do(lambda instrument: instrument.sweep(sweep))
            if text := try_set_point(station, requirements):
                say(text)
            if station.stamper:
                station.stamper.do(lambda instrument: instrument.arm())
            if station.stream:
                station.stream.news.clear()
            else:
                heard = setup_to_hear(station.listener, requirements)
                station.listener.do(lambda instrument: station.ear.configure(heard))
                station.listener.do(lambda instrument: station.ear.arm())
            _switch(station, True, say)
            say(f"Waiting for the first burst, up to {requirements.schedule.after(None).longest_s:.0f} s")
            burst = _catch(station, requirements, asked)
            say(f"Message {burst.message_hex}")
            return _compare(station, requirements, burst)
        finally:
            if not station.wired("on"):
                _switch(station, False, say)
            for text in make_safe(station, requirements, leave_running=False, moved=False):
                raise RackError(f"NOT SAFE: {text}")
            if requirements.after_off_s:
                say(f"The beacon sends its cancellation for {requirements.after_off_s:.0f} s more: keep it connected")
