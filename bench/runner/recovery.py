"""What a later process needs to take up a run: the rack as it is now, and the run's time."""

from collections.abc import Callable
from pathlib import Path

from bench.acquisition.front_end import FrontEnd
from bench.errors import InputError, RackError
from bench.inputs.rack import Rack, read_rack
from bench.rack.clock import Clock
from bench.record.stored_run import RunRecord


def rack_of(record: RunRecord, rack_file: Path | None, say: Callable[[str], None]) -> Rack:
    """Returns the rack as the record has it.

    The secrets were never stored, and come from the file. Only a `rack_file` that is given anew may change addresses.
    """
    assert record.rack
    path = rack_file or record.about.rack_file
    if path is None:
        return record.rack
    try:
        today = read_rack(Path(path))
    except InputError as error:
        if rack_file:
            raise
        say(f"warning: nobody will be notified, since {error}")
        return record.rack
    instruments = dict(record.rack.instruments)
    if rack_file:
        for role in instruments.keys() & today.instruments.keys():
            address = today.instruments[role].model_dump(include={"resource", "adapter"})
            instruments[role] = instruments[role].model_copy(update=address)
    changes = {"instruments": instruments, "notify": today.notify, "heartbeat": today.heartbeat}
    return record.rack.model_copy(update=changes)


def run_time_now(record: RunRecord, clock: Clock) -> float:
    """Returns the run's time: by the monotonic clock if the computer has not restarted, and otherwise by UTC."""
    if not record.starts:
        return 0.0
    start = record.starts[-1]
    if start.epoch and start.epoch == clock.epoch():
        return max(record.last_s, clock.now() - start.origin)
    clock.check_restart()
    anchors = [(start.run_s, start.utc_s)]
    for row in record.last_temperatures(1):
        if row.utc_s is not None:
            anchors.append((row.run_s, row.utc_s))
    run_s, utc_s = max(anchors)
    now_s = run_s + clock.utc() - utc_s
    if now_s < record.last_s - 1:
        raise InputError(
            "the computer's clock is behind the record, so the outage cannot be timed; set it, then resume"
        )
    return max(now_s, record.last_s)


def reconnect(front_end: FrontEnd, record: RunRecord) -> None:
    """Reaches the instruments that a run cannot do without. Nothing is configured: the analyzer may hold a burst."""
    equipment = record.equipment
    for role, connection in front_end.station.connections.items():
        connection.identity = equipment.get(role)
        if role in (front_end.listener.role, "chamber", "switch"):
            try:
                connection.do(lambda instrument: None)
            except RackError as error:
                raise RackError(f"{error}. The run is unchanged; resume it when the instrument is back") from None
