"""Tells the signal of somebody else from the beacon's own. A foreign signal is only listed.

It takes no place in the schedule. So if the beacon's own burst does not come, that burst is still missed.
"""

from bench.acquisition.log import RunLog
from bench.acquisition.source import Measurement
from bench.analysis.burst import measure_burst
from bench.analysis.measured import Burst
from bench.message.decode import decode
from bench.rack.station import EXPECTED_DBM
from bench.record.codes import EventCode

_FAR_LOWER_DB = 10
_OTHER_CHANNEL_HZ = 2500  # channels lie 3 kHz apart


def _valid_id(burst: Burst) -> str | None:
    if burst.message_hex is None:
        return None
    message = decode(burst.message_hex)
    if message.errors:
        return None
    return message.hex_id


class ForeignSignals:
    """Knows the beacon by its ID, its carrier and its level, as the rack has last seen them."""

    def __init__(self, log: RunLog, has_own_scale: bool) -> None:
        self._log = log
        beacon = log.requirements.beacon
        self._own_ids = {beacon.hex_id}
        self._carrier_hz: float | None = None
        self._level_dbm: float | None = None
        if "frequency" not in log.record.unproven:
            self._carrier_hz = beacon.channel_hz
        if has_own_scale:
            self._level_dbm = EXPECTED_DBM

    def _as_best_read(self, measurement: Measurement) -> Burst:
        """A rack that listens for the second generation may hear a beacon of the first."""
        burst = measurement.burst
        if burst.generation == 2 and burst.message_hex is None:
            as_first = measure_burst(measurement.capture)
            if as_first and _valid_id(as_first):
                return as_first
        return burst

    def _why_foreign(self, burst: Burst) -> str | None:
        hex_id = _valid_id(burst)
        if hex_id in self._own_ids:
            return None
        carrier_hz = burst.values.get("f1_hz")
        if hex_id and burst.generation != self._log.requirements.generation:
            return f"a beacon of the other generation, {hex_id}"
        if hex_id and carrier_hz and self._carrier_hz and abs(carrier_hz - self._carrier_hz) > _OTHER_CHANNEL_HZ:
            return f"another beacon, {hex_id}, {(carrier_hz - self._carrier_hz) / 1e3:+.1f} kHz away"
        if self._level_dbm is not None and burst.level_dbm < self._level_dbm - _FAR_LOWER_DB:
            return f"{hex_id or 'a signal with no valid ID'}, {self._level_dbm - burst.level_dbm:.0f} dB weaker"
        return None

    def is_foreign(self, measurement: Measurement, run_s: float) -> bool:
        """Lists the signal if it is foreign. Otherwise it learns from it what the beacon looks like."""
        if not self._log.hears_one_beacon:
            return False
        burst = self._as_best_read(measurement)
        if why := self._why_foreign(burst):
            self._log.event(EventCode.FOREIGN, f"a foreign signal was heard: {why}", heard_s=run_s)
            return True
        if hex_id := _valid_id(burst):
            self._own_ids.add(hex_id)  # the coding test gives the beacon other IDs
            self._carrier_hz = burst.values.get("f1_hz", self._carrier_hz)
            self._level_dbm = burst.level_dbm
        return False
