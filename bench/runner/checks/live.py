"""t007 check --live: one burst, taken as a run takes it, with every instrument's reading side by side."""

from dataclasses import dataclass, replace
from functools import partial
from operator import methodcaller

from bench.acquisition.front_end import FrontEnd, has_plain_carrier
from bench.acquisition.log import RunLog, scratch_log
from bench.acquisition.readings import GATED_COLUMNS
from bench.acquisition.source import BurstSource, HeardBurst
from bench.analysis.codes import Loss, LossCode
from bench.analysis.measured import Burst
from bench.errors import RackError
from bench.rack.connection import Connection
from bench.rack.roles import GatedRole, Setup, SpectrumRole, Sweep
from bench.rack.station import Station, setup_for
from bench.record.campaign import describe_run
from bench.record.codes import EventCode
from bench.runner.checks.set_point import try_set_point
from bench.runner.checks.switching import Say, left_switched_off, switch
from bench.runner.unattended.requests import Requests
from bench.standards.requirements import AGREEMENT, Requirements

# By role, and then by "power_dbm" or "f1_hz". None stands for a reading that should have come.
_Readings = dict[str, dict[str, float | None]]
_MOST_OF_A_PERIOD = 0.9
_HINTS = {LossCode.INSTRUMENT_AWAY: "its link", LossCode.INSTRUMENT_UNLOCKED: "its 10 MHz cable"}


@dataclass(frozen=True)
class InstrumentComparison:
    table: list[tuple[str, ...]]  # a header, and a row for each instrument
    problems: list[str]


def _configure_and_zero(setup: Setup, instrument: GatedRole) -> None:
    instrument.configure(setup)
    instrument.zero()


def _prepare(front_end: FrontEnd, requirements: Requirements) -> None:
    """Zeroes the gated instruments, and lets a spare analyzer hold the highest level on the channel."""
    channel_hz = requirements.beacon.channel_hz
    for connection in front_end.gated_for(requirements):
        connection.do(partial(_configure_and_zero, setup_for(connection, channel_hz)))
    _start_holding(front_end, channel_hz)


def _spare_analyzers(front_end: FrontEnd) -> list[Connection[SpectrumRole]]:
    return [one for one in (front_end.spare_analyzer, front_end.station.connections.get("mask")) if one]


def _start_holding(front_end: FrontEnd, channel_hz: float) -> None:
    for spare in _spare_analyzers(front_end):
        sweep = Sweep(channel_hz, 0, 30e3, 0.1, setup_for(spare, 0).full_scale_dbm, hold=True)
        spare.do(methodcaller("sweep", sweep))


def _no_sound_burst(front_end: FrontEnd) -> RackError:
    return RackError(f"the {front_end.listener.role} triggered, but its capture holds no good burst")


def _await_burst(
    front_end: FrontEnd, source: BurstSource, log: RunLog, requests: Requests, shown: list[str]
) -> HeardBurst:
    """Returns the first distress burst. A false trigger or a lost link, which a run outlasts, is an error here."""
    deadline_s = log.now() + log.requirements.edition["silent_s"]
    while True:
        requests.check()
        heard = source.poll()
        if heard and not heard.wake_up:
            return heard
        if heard:
            _start_holding(front_end, log.requirements.beacon.channel_hz)
        if EventCode.FALSE_TRIGGER in log.event_codes:
            raise _no_sound_burst(front_end)
        if not front_end.listener.up:
            raise RackError(front_end.listener.error)
        if log.now() >= deadline_s:
            if EventCode.FOREIGN in log.event_codes:
                raise RackError(f"{shown[-1]}. Check the beacon file's hex_id and frequency_mhz, and each loss_db")
            raise RackError(front_end.explain_silence())
        source.wait(log.now() + 1, fast=True)


def _take_burst(front_end: FrontEnd, requirements: Requirements, requests: Requests, say: Say) -> HeardBurst:
    """Switches the beacon on, and returns its first burst. Raises RackError if that cannot be compared."""
    station = front_end.station
    about = replace(describe_run("check", requirements, station.clock.utc()), unproven=front_end.uncalibrated)
    shown: list[str] = []
    with scratch_log(station, about, shown.append) as log:
        source = front_end.source(log)
        source.start()
        log.command(on_s=log.now())
        switch(station, True, say)
        say(f"Waiting for the first burst, up to {requirements.schedule.after(None).longest_s:.0f} s")
        heard = _await_burst(front_end, source, log, requests, shown)
        busy_s = log.now() - heard.run_s
    quickest_s = min(schedule.quickest_s for schedule in requirements.schedules.values())
    if busy_s > _MOST_OF_A_PERIOD * quickest_s:
        raise RackError(
            f"the rack took {busy_s:.1f} s over one burst, and the next may come after {quickest_s:.1f} s. "
            "Use a faster link; on a counter rack, also put lo_hz nearer to the channel, which gives fewer stamps"
        )
    if explanation := front_end.explain_loss(heard):
        raise RackError(explanation)
    if not {"power_dbm", requirements.waveform.carrier} <= heard.measurement.burst.values.keys():
        raise _no_sound_burst(front_end)
    return heard


def _collect_readings(front_end: FrontEnd, requirements: Requirements, heard: HeardBurst) -> _Readings:
    """Returns what each instrument has read of the burst."""
    captured = heard.measurement.burst.values
    readings: _Readings = {front_end.listener.role: {"power_dbm": captured["power_dbm"]}}
    readings.setdefault(front_end.phase_role, {})["f1_hz"] = captured[requirements.waveform.carrier]
    for connection in front_end.gated_for(requirements):
        columns = GATED_COLUMNS[connection.role]
        readings[connection.role] = {columns.judged: heard.reading.values.get(columns.instrument)}
    if has_plain_carrier(requirements):  # a peak detector does not show a spread burst's power
        for spare in _spare_analyzers(front_end):
            level_dbm = spare.once(lambda analyzer: analyzer.trace()).max()
            readings[spare.role] = {"power_dbm": float(level_dbm) + spare.loss_db}
    return readings


def _reference_power_dbm(front_end: FrontEnd, readings: _Readings, burst: Burst) -> float:
    """Returns the listener's power. A receiver with no scale of its own takes that of another instrument."""
    if not front_end.has_own_scale:
        for role, values in readings.items():
            power_dbm = values.get("power_dbm")
            if role != front_end.listener.role and power_dbm:
                return power_dbm
    return burst.values["power_dbm"]


def _table(station: Station, readings: _Readings) -> list[tuple[str, ...]]:
    table: list[tuple[str, ...]] = [("", "power, dBm", "carrier, MHz", "path loss, dB")]
    for role, values in readings.items():
        power_dbm = values.get("power_dbm")
        carrier_hz = values.get("f1_hz")
        power = "" if power_dbm is None else f"{power_dbm:.2f}"
        carrier = "" if carrier_hz is None else f"{carrier_hz / 1e6:.7f}"
        table.append((role, power, carrier, f"{station.connections[role].loss_db:g}"))
    return table


def _why_no_reading(role: str, heard: HeardBurst) -> str:
    losses = {note.reason for note in heard.reading.notes}
    for code, hint in _HINTS.items():
        loss = Loss.of(code, role=role)
        if loss in losses:
            return f"{loss.text}; check {hint}"
    return f"the {role} gave no reading; check its RF and trigger cables, and its loss_db"


def _disagreements(readings: _Readings, reference: dict[str, float], listener: str, heard: HeardBurst) -> list[str]:
    problems = []
    for role, values in readings.items():
        for name, (unit, allowed) in AGREEMENT.items():
            if name not in values:
                continue
            value = values[name]
            if value is None:
                problems.append(_why_no_reading(role, heard))
                continue
            difference = value - reference[name]
            if abs(difference) > allowed:
                hint = "loss_db of both" if name == "power_dbm" else "reference of both"
                problems.append(f"the {role} reads {difference:+.2f} {unit} from the {listener}; check the {hint}")
    return problems


def _compare(front_end: FrontEnd, requirements: Requirements, heard: HeardBurst) -> InstrumentComparison:
    requirements = requirements.on_rack(front_end.uncalibrated)
    listener = front_end.listener.role
    burst = heard.measurement.burst
    readings = _collect_readings(front_end, requirements, heard)
    carrier_hz = burst.values[requirements.waveform.carrier]
    power_dbm = _reference_power_dbm(front_end, readings, burst)
    readings[listener]["power_dbm"] = power_dbm
    problems = [fault.text for fault in burst.faults]
    if burst.message_hex:
        problems += requirements.message_faults(burst.message_hex)
    if requirements.limits["nominal_hz"].outside(carrier_hz):
        offset_khz = (carrier_hz - requirements.beacon.channel_hz) / 1e3
        problems.append(f"the carrier is {offset_khz:+.1f} kHz from the channel; check the beacon file's frequency_mhz")
        problems += front_end.frequency_hints
    problems += _disagreements(readings, {"power_dbm": power_dbm, "f1_hz": carrier_hz}, listener, heard)
    if requirements.limits["power_dbm"].outside(power_dbm):
        problems.append(f"{power_dbm:.1f} dBm is outside the beacon's limits; check the {listener}'s loss_db")
    return InstrumentComparison(_table(front_end.station, readings), problems)


def try_one_burst(front_end: FrontEnd, requirements: Requirements, say: Say) -> InstrumentComparison:
    """Switches the beacon on for one burst, and compares the instruments on it."""
    station = front_end.station
    with left_switched_off(station, requirements, say) as requests:
        _prepare(front_end, requirements)
        if text := try_set_point(station, requirements):
            say(text)
        heard = _take_burst(front_end, requirements, requests, say)
        say(f"Message {heard.measurement.burst.message_hex}")
        return _compare(front_end, requirements, heard)
