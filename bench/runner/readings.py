"""One burst's row, from the capture and from what the counter and the power meter say of it."""

from typing import Any

from bench.analysis.burst import Burst
from bench.analysis.quantities import FREQUENCIES, QUANTITIES
from bench.editions.requirements import AGREEMENT
from bench.errors import RackError
from bench.rack.roles import Gated, Health
from bench.rack.station import Connection, setup_for
from bench.runner.session import Session

# Role: the column that its reading becomes, its own column, and the analyzer's.
_ROLES = {"counter": ("f1_hz", "counter_hz", "analyzer_hz"), "power_meter": ("power_dbm", "meter_dbm", "analyzer_dbm")}


class Readings:
    """A reading counts only from an instrument that was armed for this very burst."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._armed: set[str] = set()
        for connection in session.station.gated:
            setup = setup_for(connection, session.requirements.beacon.channel_hz)
            connection.restore = lambda instrument, setup=setup: instrument.configure(setup)  # type: ignore[misc]
        driven: list[Any] = [connection.driver for connection in session.station.gated]
        self.polled = [c for c, driver in zip(session.station.gated, driven, strict=True) if driver.polled]

    def zero(self) -> None:
        for connection in self._session.station.gated:
            try:
                connection.do(lambda instrument: instrument.zero())
            except RackError as error:
                self._session.event("zero", f"not zeroed: {error}")

    def arm(self) -> None:
        self._armed.clear()
        for connection in self._session.station.gated:
            try:
                connection.do(lambda instrument: instrument.arm())
                self._armed.add(connection.role)
            except RackError:
                continue

    def poll(self) -> None:
        for connection in self.polled:
            self._ask(connection, lambda instrument: instrument.poll())

    def _ask(self, connection: Connection[Gated], action: Any) -> Any:
        # A new connection is configured anew, which drops the reading.
        if connection.role not in self._armed or not connection.up:
            self._armed.discard(connection.role)
            return None
        try:
            return connection.once(action)
        except RackError:
            self._armed.discard(connection.role)
            return None

    def row(self, burst: Burst, health: Health) -> dict[str, Any]:
        session = self._session
        if health.overload or burst.clipped:
            burst.drop("the analyzer was overloaded", *QUANTITIES)
            burst.message_hex, burst.faults = None, []
        if not health.reference_ok:
            burst.drop("the 10 MHz reference was lost", *FREQUENCIES, "bit_rate_bps")
        row: dict[str, Any] = dict(burst.values)
        row |= {"analyzer_hz": row.get("f1_hz"), "analyzer_dbm": row.get("power_dbm")}
        notes = burst.notes()
        for connection in session.station.gated:
            column, own, analyzers = _ROLES[connection.role]
            unit, allowed = AGREEMENT[column]
            value, state = self._ask(connection, lambda i: (i.read(), i.health())) or (None, Health())
            if value is None or not state.reference_ok:
                why = "gave no reading" if state.reference_ok else "lost its reference"
                why = why if connection.role in self._armed else "was away"
                notes.append(f"the {connection.role} {why}: {column} is the analyzer's")
                session.event("no_reading", notes[-1], once=f"{connection.role} {why}")
                continue
            row[own] = value + (connection.loss_db if column == "power_dbm" else 0)
            if row[analyzers] is None:
                continue
            row[column] = row[own]
            if abs(difference := row[own] - row[analyzers]) > allowed:
                notes.append(f"the {connection.role} reads {difference:+.2f} {unit} from the analyzer")
                session.event("disagreement", notes[-1], once=f"{connection.role} disagrees")
                if column == "f1_hz":  # the analyzer's lock was checked; not every counter's can be
                    row[column] = row[analyzers]
                    notes[-1] += f": {column} is the analyzer's"
        self._armed.clear()
        faults = "; ".join(burst.faults) or None
        return row | {"message_hex": burst.message_hex, "faults": faults, "notes": "; ".join(notes) or None}
