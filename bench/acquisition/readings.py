"""One burst's reading, from its capture and from what the counter and the power meter say of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from bench.acquisition.front_end import FrontEnd
from bench.acquisition.log import RunLog
from bench.acquisition.source import BurstNote, Measurement, Reading
from bench.analysis.codes import AnomalyCode, FaultCode, Loss, LossCode
from bench.analysis.measured import MESSAGE_POWER, Burst
from bench.analysis.quantities import EXTREMES_OF
from bench.errors import RackError
from bench.rack.connection import Connection
from bench.rack.roles import GatedRole, Health, Setup, TimesItsReadings
from bench.rack.station import setup_for
from bench.record.codes import EventCode, disagreement_key
from bench.standards.requirements import AGREEMENT

T = TypeVar("T")
_REPORTED_LEVELS = ("power_dbm", MESSAGE_POWER, "pre_burst_dbm")
_WITH_THE_POWER = (MESSAGE_POWER, *EXTREMES_OF["power_dbm"])  # they go onto the same instrument's scale as the power
_LEVELS = (*_WITH_THE_POWER, "power_dbm", "pre_burst_dbm", "analyzer_dbm")
_ON_THE_REFERENCE = (AnomalyCode.PHASE, AnomalyCode.FREQUENCY, AnomalyCode.CHIP_TIMING)
FURTHER_QUANTITIES = (MESSAGE_POWER, "mask_margin_db")  # what a capture gives beyond its family's quantities


@dataclass(frozen=True)
class GatedColumns:
    """The columns of one quantity that both a gated instrument and the analyzer measure."""

    judged: str  # the value that is checked against the limit
    instrument: str
    analyzer: str


GATED_COLUMNS = {
    "counter": GatedColumns("f1_hz", "counter_hz", "analyzer_hz"),
    "power_meter": GatedColumns("power_dbm", "meter_dbm", "analyzer_dbm"),
}


def _configure(setup: Setup, instrument: GatedRole) -> None:
    instrument.configure(setup)


def _read_with_health(instrument: GatedRole) -> tuple[float | None, Health]:
    value = instrument.read()
    return value, instrument.health()


class GatedInstruments:
    """The counter and the power meter. A reading counts only from one that was armed for this very burst."""

    def __init__(self, front_end: FrontEnd, log: RunLog) -> None:
        self._log = log
        self._connections = front_end.gated_for(log.requirements)
        # The captures of a receiver with no calibration take their scale from the power meter.
        self._borrows_scale = not front_end.has_own_scale
        self._armed: set[str] = set()
        for connection in self._connections:
            setup = setup_for(connection, log.requirements.beacon.channel_hz)
            connection.restore = partial(_configure, setup)
        self.polled = [connection for connection in self._connections if connection.instrument.polled]

    def zero(self) -> None:
        for connection in self._connections:
            try:
                connection.do(lambda instrument: instrument.zero())
            except RackError as error:
                self._log.event(EventCode.ZERO, f"not zeroed: {error}")

    def arm(self) -> None:
        self._armed.clear()
        for connection in self._connections:
            try:
                connection.do(lambda instrument: instrument.arm())
            except RackError:
                continue
            self._armed.add(connection.role)

    def disarm(self) -> None:
        """Marks what the instruments hold as belonging to another burst."""
        self._armed.clear()

    def poll(self) -> None:
        for connection in self.polled:
            self._ask(connection, lambda instrument: instrument.poll())

    def _ask(self, connection: Connection[GatedRole], action: Callable[[GatedRole], T]) -> T | None:
        """Returns the action's result, or None if the instrument is no longer armed for this burst."""
        # A new connection is configured anew, which drops the reading.
        if connection.role not in self._armed or not connection.up:
            self._armed.discard(connection.role)
            return None
        try:
            return connection.once(action)
        except RackError:
            self._armed.discard(connection.role)
            return None

    def add_readings(self, values: dict[str, float]) -> list[BurstNote]:
        """Adds each instrument's reading to the values of a burst, and returns what there is to note."""
        notes = []
        for connection in self._connections:
            if note := self._add_reading(connection, values):
                notes.append(note)
        self.disarm()
        return notes

    def _add_reading(self, connection: Connection[GatedRole], values: dict[str, float]) -> BurstNote | None:
        role = connection.role
        columns = GATED_COLUMNS[role]
        value, health = self._ask(connection, _read_with_health) or (None, Health())
        if value is None or not health.reference_ok:
            return self._note_no_reading(connection, health, values)
        if role == "power_meter":
            value += connection.loss_db
        values[columns.instrument] = value
        instrument = connection.instrument
        if isinstance(instrument, TimesItsReadings):
            stamp_s = instrument.stamp_s()
            if stamp_s is not None:
                values["stamp_s"] = stamp_s
        if columns.analyzer not in values:
            return None
        if role == "power_meter" and self._borrows_scale:
            shift_db = value - values[columns.analyzer]
            for name in values.keys() & _LEVELS:
                values[name] += shift_db
        values[columns.judged] = value
        return self._compare(role, values)

    def _note_no_reading(
        self, connection: Connection[GatedRole], health: Health, values: dict[str, float]
    ) -> BurstNote:
        """Notes why an instrument gave no reading. Levels that have no scale without it are taken out."""
        role = connection.role
        if not connection.up:
            code = LossCode.INSTRUMENT_AWAY
        elif not health.reference_ok:
            code = LossCode.INSTRUMENT_UNLOCKED
        else:
            code = LossCode.NO_READING
        loss = Loss.of(code, role=role)
        if role == "power_meter" and self._borrows_scale:
            note = BurstNote(loss, lacking=_REPORTED_LEVELS)
            for name in _LEVELS:
                values.pop(name, None)
        else:
            note = BurstNote(loss, substituted=GATED_COLUMNS[role].judged)
        self._log.event(EventCode.NO_READING, note.text, once=f"{role} {code}")
        return note

    def _compare(self, role: str, values: dict[str, float]) -> BurstNote | None:
        """Returns a note if the instrument and the analyzer disagree."""
        columns = GATED_COLUMNS[role]
        unit, allowed = AGREEMENT[columns.judged]
        difference = values[columns.instrument] - values[columns.analyzer]
        if abs(difference) <= allowed:
            return None
        loss = Loss.of(LossCode.DISAGREEMENT, f"{difference:+.2f} {unit}", role)
        self._log.event(EventCode.DISAGREEMENT, loss.text, once=disagreement_key(role))
        if role == "counter":
            # The analyzer's lock was checked; not every counter's can be.
            values[columns.judged] = values[columns.analyzer]
            return BurstNote(loss, substituted=columns.judged)
        return BurstNote(loss)


def _without_rack_losses(measurement: Measurement, log: RunLog) -> Burst:
    """Returns a copy of the burst, less the values that the state of the rack makes worthless."""
    waveform = log.requirements.waveform
    burst = measurement.burst
    burst = replace(burst, values=dict(burst.values), missing=dict(burst.missing))
    if measurement.health.overload or burst.clipped:
        burst.drop(Loss.of(LossCode.OVERLOAD), *waveform.quantities, *FURTHER_QUANTITIES)
        burst = replace(burst, message_hex=None, faults=[], anomalies=[])
    if burst.has_loss(LossCode.ANOTHER_SIGNAL):  # what is left of it is good enough to read, but not to judge by
        burst.add_rack_loss(Loss.of(LossCode.ANOTHER_SIGNAL), *waveform.quantities, *FURTHER_QUANTITIES)
    if burst.faults and all(fault.code is FaultCode.CUT_BY_CAPTURE for fault in burst.faults):
        burst.drop(Loss.of(LossCode.EARLY_TRIGGER), *burst.lost_to_faults, "message_hex")
        burst = replace(burst, message_hex=None, faults=[])
    if not measurement.health.reference_ok:
        burst.drop(Loss.of(LossCode.REFERENCE_LOST), *waveform.on_reference)
        # A reference that comes or goes moves the phase.
        burst.anomalies = [anomaly for anomaly in burst.anomalies if anomaly.code not in _ON_THE_REFERENCE]
    return burst


def _drop_noise_limited(burst: Burst, values: dict[str, float], log: RunLog) -> list[BurstNote]:
    """Takes out the values that only the rack's own noise puts beyond their limit, and returns a note for each.

    A reading at the rack's floor is a bound. One within the limit passes, and one beyond it says nothing.
    """
    notes = []
    for name, least in burst.at_least.items():
        if name not in values:
            continue
        limit = log.requirements.limits[name]
        least_on_this_scale = least + values[name] - burst.values[name]
        in_question = limit.outside(values[name]) or name in burst.noise_limited
        if not in_question or limit.outside(least_on_this_scale):
            continue
        floor = values.pop(name)
        if name in _LEVELS:
            detail = f"{floor:.1f} dBm"
        elif name == "evm_pct":
            detail = "too high, or the phase wanders"
        else:
            detail = "too high"
        notes.append(BurstNote(Loss.of(LossCode.NOISE_FLOOR, detail), lacking=(name,)))
    return notes


def take_reading(measurement: Measurement, gated: GatedInstruments, log: RunLog, dead_time_s: float) -> Reading:
    """Returns the reading of a burst. `dead_time_s` is the dead time since the burst before it."""
    burst = _without_rack_losses(measurement, log)
    values = dict(burst.values)
    for columns in GATED_COLUMNS.values():
        if columns.judged in values:
            values[columns.analyzer] = values[columns.judged]
    notes = [BurstNote(reason, tuple(names)) for reason, names in burst.missing_by_reason().items()]
    if burst.has_loss(LossCode.ANOTHER_SIGNAL):  # nobody knows which of the two they have read
        gated.disarm()
    else:
        notes += gated.add_readings(values)
    if measurement.health.aligned is False:
        notes.append(BurstNote(Loss.of(LossCode.ALIGNMENT_EXPIRED)))
    notes += _drop_noise_limited(burst, values, log)
    for name in values.keys() & _WITH_THE_POWER:
        values[name] += values["power_dbm"] - values["analyzer_dbm"]
    if burst.on_at_least_ms is not None and "duration_ms" in burst.lost_to_faults and burst.faults:
        values["on_at_least_ms"] = burst.on_at_least_ms
    values["blind_s"] = dead_time_s
    return Reading(values, burst.message_hex, burst.faults, notes, burst.anomalies)
