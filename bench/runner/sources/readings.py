"""One burst's reading, from the capture and from what the counter and the power meter say of it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from bench.analysis.burst import Burst
from bench.analysis.codes import FaultCode, Loss, LossCode
from bench.errors import RackError
from bench.rack.roles import Gated, Health, Setup
from bench.rack.station import Connection, Station, setup_for
from bench.runner.journal import Journal
from bench.runner.sources.source import BurstNote, Reading
from bench.standards.requirements import AGREEMENT

T = TypeVar("T")
_LEVELS = ("power_dbm", "message_power_dbm", "pre_burst_dbm", "analyzer_dbm")
_FURTHER = ("message_power_dbm", "mask_margin_db")


@dataclass(frozen=True)
class _Columns:
    judged: str  # what the instrument's reading becomes
    own: str
    analyzers: str


_COLUMNS = {
    "counter": _Columns("f1_hz", "counter_hz", "analyzer_hz"),
    "power_meter": _Columns("power_dbm", "meter_dbm", "analyzer_dbm"),
}


def _configure(setup: Setup, instrument: Gated) -> None:
    instrument.configure(setup)


class Readings:
    """A reading counts only from an instrument that was armed for this very burst."""

    def __init__(self, station: Station, journal: Journal, scaled: bool = True) -> None:
        """Unless the captures are `scaled` in true volts, their levels take their scale from the power meter."""
        self._gated, self._journal = station.gated_for(journal.requirements), journal
        self._borrows_scale = not scaled and "power_meter" in station.connections
        self._armed: set[str] = set()
        for connection in self._gated:
            connection.restore = partial(_configure, setup_for(connection, journal.requirements.beacon.channel_hz))
        self.polled = [connection for connection in self._gated if getattr(connection.driver, "polled", False)]

    def zero(self) -> None:
        for connection in self._gated:
            try:
                connection.do(lambda instrument: instrument.zero())
            except RackError as error:
                self._journal.event("zero", f"not zeroed: {error}")

    def arm(self) -> None:
        self._armed.clear()
        for connection in self._gated:
            try:
                connection.do(lambda instrument: instrument.arm())
                self._armed.add(connection.role)
            except RackError:
                continue

    def disarm(self) -> None:
        """What they hold is not of the burst in hand."""
        self._armed.clear()

    def poll(self) -> None:
        for connection in self.polled:
            self._ask(connection, lambda instrument: instrument.poll())

    def _ask(self, connection: Connection[Gated], action: Callable[[Gated], T]) -> T | None:
        # A new connection is configured anew, which drops the reading.
        if connection.role not in self._armed or not connection.up:
            self._armed.discard(connection.role)
            return None
        try:
            return connection.once(action)
        except RackError:
            self._armed.discard(connection.role)
            return None

    def _take(self, connection: Connection[Gated], values: dict[str, float]) -> BurstNote | None:
        """Adds the instrument's reading to the values, and returns what there is to note."""
        role, columns = connection.role, _COLUMNS[connection.role]
        value, health = self._ask(connection, lambda gated: (gated.read(), gated.health())) or (None, Health())
        if value is None or not health.reference_ok:
            code = LossCode.NO_READING if health.reference_ok else LossCode.INSTRUMENT_UNLOCKED
            if not connection.up:
                code = LossCode.INSTRUMENT_AWAY
            loss = Loss.of(code, role=role)
            note = BurstNote(loss, substituted=columns.judged)
            if role == "power_meter" and self._borrows_scale:
                note = BurstNote(loss, _LEVELS[:-1])
                for name in _LEVELS:
                    values.pop(name, None)
            self._journal.event("no_reading", note.text, once=f"{role} {code}")
            return note
        values[columns.own] = value + connection.loss_db if role == "power_meter" else value
        stamp_s = getattr(connection.driver, "stamp_s", lambda: None)()  # an option of the counter's role
        if stamp_s is not None:
            values["stamp_s"] = stamp_s
        if columns.analyzers not in values:
            return None
        if role == "power_meter" and self._borrows_scale:
            shift_db = values["meter_dbm"] - values["analyzer_dbm"]
            values |= {name: values[name] + shift_db for name in _LEVELS if name in values}
        values[columns.judged] = values[columns.own]
        (unit, allowed), difference = AGREEMENT[columns.judged], values[columns.own] - values[columns.analyzers]
        if abs(difference) <= allowed:
            return None
        loss = Loss.of(LossCode.DISAGREEMENT, f"{difference:+.2f} {unit}", role)
        self._journal.event("disagreement", loss.text, once=f"{role} disagrees")
        if role == "counter":  # the analyzer's lock was checked; not every counter's can be
            values[columns.judged] = values[columns.analyzers]
            return BurstNote(loss, substituted=columns.judged)
        return BurstNote(loss)

    def _bounds(self, burst: Burst, values: dict[str, float]) -> Iterator[BurstNote]:
        """A reading at the rack's own floor is a bound. One within the limit passes, and one beyond it says nothing."""
        for name in [name for name in burst.at_least if name in values]:
            limit, least = self._journal.requirements.limits[name], burst.at_least[name]
            if (limit.outside(values[name]) or name in burst.vague) and not limit.outside(
                least + values[name] - burst.values[name]
            ):
                floor = values.pop(name)
                high = f"{floor:.1f} dBm" if name in _LEVELS else "too high"
                if name == "evm_pct":
                    high += ", or the phase wanders"
                yield BurstNote(Loss.of(LossCode.NOISE_FLOOR, high), (name,))

    def of(self, burst: Burst, health: Health, blind_s: float) -> Reading:
        if health.overload or burst.clipped:
            burst.drop(Loss.of(LossCode.OVERLOAD), *self._journal.requirements.family.quantities, *_FURTHER)
            burst.message_hex, burst.faults = None, []
        if burst.faults and all(fault.code is FaultCode.CUT_BY_CAPTURE for fault in burst.faults):
            burst.drop(Loss.of(LossCode.EARLY_TRIGGER), *burst.spoilt, "message_hex")
            burst.message_hex, burst.faults = None, []
        if not health.reference_ok:
            burst.drop(Loss.of(LossCode.REFERENCE_LOST), *self._journal.requirements.family.on_reference)
        values = dict(burst.values)
        values |= {one.analyzers: values[one.judged] for one in _COLUMNS.values() if one.judged in values}
        notes = [BurstNote(reason, tuple(names)) for reason, names in burst.missing_by_reason().items()]
        notes += filter(None, [self._take(connection, values) for connection in self._gated])
        if health.aligned is False:
            notes.append(BurstNote(Loss.of(LossCode.ALIGNMENT_EXPIRED)))
        notes += self._bounds(burst, values)
        self._armed.clear()
        if "message_power_dbm" in values:  # on the same instrument's scale as the power itself
            values["message_power_dbm"] += values["power_dbm"] - values["analyzer_dbm"]
        if burst.on_at_least_ms is not None and "duration_ms" in burst.spoilt and burst.faults:
            values["on_at_least_ms"] = burst.on_at_least_ms
        values["blind_s"] = blind_s
        return Reading(values, burst.message_hex, burst.faults, notes)
