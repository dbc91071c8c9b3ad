"""Tells the signal of somebody else from the beacon's own. A foreign signal is only listed.

It takes no place in the schedule. So if the beacon's own burst does not come, that burst is still missed.
"""

from dataclasses import replace

from bench.acquisition.log import RunLog
from bench.acquisition.source import Measurement
from bench.analysis.burst import measure_burst
from bench.analysis.codes import Anomaly, AnomalyCode, Loss, LossCode
from bench.analysis.measured import Burst
from bench.analysis.others import line_through_one_end, only_near, strongest_line_hz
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
        is_off = self._log.commanded.on_s is None
        if hex_id and self._carrier_hz is None and is_off and not decode(burst.message_hex or "").self_test:
            return f"another beacon, {hex_id}"  # this rack cannot place a channel until it has heard its own beacon
        if self._level_dbm is not None and burst.level_dbm < self._level_dbm - _FAR_LOWER_DB:
            return f"{hex_id or 'a signal with no valid ID'}, {self._level_dbm - burst.level_dbm:.0f} dB weaker"
        return None

    def _overlapping_hz(self, measurement: Measurement) -> float | None:
        """Returns how far from the beacon's carrier another burst lies, if one shares the capture with its own."""
        capture = measurement.capture
        burst = measurement.burst
        own_hz = self._carrier_hz or burst.values.get("frequency_hz")
        if own_hz is None or burst.has_loss(LossCode.ANOTHER_SIGNAL):
            return None
        carrier_hz = own_hz - capture.center_hz
        is_spread = burst.generation == 2
        other_hz = line_through_one_end(capture, carrier_hz, is_spread)
        is_spoilt = bool(burst.faults or burst.anomalies) or burst.values.get("mask_margin_db", 0) < 0
        if other_hz is None and is_spread and is_spoilt and "frequency_hz" in burst.values:
            line_hz = strongest_line_hz(capture)
            inside = measure_burst(only_near(capture, line_hz, _OTHER_CHANNEL_HZ / 2), line_hz)
            if inside and _valid_id(inside):
                other_hz = line_hz
        if other_hz is None:
            return None
        return other_hz - carrier_hz

    def with_any_overlap(self, measurement: Measurement) -> Measurement:
        """Returns the measurement. If another burst runs into it, nothing of it is kept but that finding."""
        apart_hz = self._overlapping_hz(measurement)
        if apart_hz is None or not self._log.hears_one_beacon:
            return measurement
        own = measurement.burst
        burst = Burst(own.time_s, generation=own.generation, level_dbm=self._level_dbm or own.level_dbm)
        burst.drop(Loss.of(LossCode.ANOTHER_SIGNAL), *self._log.requirements.waveform.quantities)
        burst.anomalies.append(Anomaly.of(AnomalyCode.OVERLAP, f"{apart_hz / 1e3:+.1f} kHz"))
        return replace(measurement, burst=burst, loss=None, time_doubt_s=measurement.capture.length_s)

    def is_foreign(self, measurement: Measurement, run_s: float) -> bool:
        """Lists the signal if it is foreign. Otherwise it learns from it what the beacon looks like."""
        if not self._log.hears_one_beacon or measurement.time_doubt_s:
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
