"""A software-defined receiver as a burst source. It is never blind after a burst, but it can lose samples."""

import zlib
from contextlib import suppress
from dataclasses import replace
from math import inf, log10
from typing import Any

from bench.analysis.burst import MESSAGE_POWER, Burst
from bench.analysis.capture import Capture, amplified
from bench.analysis.codes import Loss, LossCode
from bench.analysis.finder import as_samples, is_clipped, on_channel, step_noise
from bench.errors import RackError
from bench.rack.roles import Health
from bench.rack.station import Connection, Station, setup_for, setup_to_hear
from bench.rack.stream import ERROR_S, Caught, Deaf, Listening, LongCarrier
from bench.record.journal import Carrier
from bench.runner.journal import Journal
from bench.runner.sources.account import Account, troubles_of
from bench.runner.sources.readings import Readings
from bench.runner.sources.source import Heard, tell_of_carrier
from bench.standards.requirements import Requirements

LOST_SAMPLES = Loss.of(LossCode.LOST_SAMPLES)
_POLL_S, _BRISK_POLL_S = 0.473, 0.023  # in step with no receiver's blocks, so that some poll comes just after one
_METER_POLL_S = 0.07
_HIDDEN_DB = 6.0  # so far over the noise of a converter's steps, a signal may still read too low
_DBM_OF_A_VOLT = 13.0103


def examine(station: Station, requirements: Requirements, caught: Caught) -> tuple[Capture, Burst | None]:
    """With no calibration, the receiver's full scale is taken to be where an analyzer's would be set."""
    assert station.stream
    tuning, channel_hz, stated_dbm = station.stream.tuning, requirements.beacon.channel_hz, station.full_scale_dbm
    wide = Capture(as_samples(caught.pairs), tuning.rate_hz, tuning.center_hz)
    full_scale_dbm = setup_for(station.listener, channel_hz).full_scale_dbm if stated_dbm is None else stated_dbm
    full_scale_dbm += station.listener.loss_db
    capture = amplified(on_channel(wide, channel_hz), full_scale_dbm - _DBM_OF_A_VOLT)
    burst = requirements.family.measure(capture, requirements.edition)
    if burst:
        burst.clipped = is_clipped(caught.pairs)
        floor_dbm = full_scale_dbm + 10 * log10(step_noise(caught.pairs) * capture.rate_hz / wide.rate_hz) + _HIDDEN_DB
        if "pre_burst_dbm" in burst.values:
            burst.values["pre_burst_dbm"] = max(burst.values["pre_burst_dbm"], floor_dbm)
        if not burst.clipped and (caught.spoilt or requirements.family.lost_samples(capture, burst)):
            burst.withhold(LOST_SAMPLES, *requirements.family.quantities, MESSAGE_POWER, "mask_margin_db")
    return capture, burst


class StreamedReceiver:
    def __init__(self, station: Station, journal: Journal) -> None:
        assert station.stream
        self._station, self._journal, self._connection, self._stream = (
            station,
            journal,
            station.listener,
            station.stream,
        )
        self._readings = Readings(station, journal, scaled=station.full_scale_dbm is not None)
        self.account, self.gives = Account(journal), journal.requirements.family.quantities
        self._setup = setup_to_hear(self._connection, journal.requirements)
        self._on = journal.commanded.on_s is not None
        self.sure = False
        self._metered_from_s = inf  # since when the power meter has been armed
        self._unseen_s = 0.0  # how long the last blind time was
        if self._on:  # after a crash
            self.account.blind(self.account.quiet_until_s)

    @property
    def following(self) -> bool:
        return self._on and self.sure and (self._stream.following or self._stream.confirming)

    @property
    def error(self) -> str:
        return self._connection.error or "the receiver gives no steady stream of samples"

    def occupies(self, connection: Connection[Any]) -> bool:
        return connection is self._connection

    def calibrate(self, zero: bool = True) -> None:
        if zero:
            self._readings.zero()

    def start(self, last_burst_s: float | None = None) -> None:
        self._on = False
        self.poll()
        self._on, self.sure, self._metered_from_s = True, self._stream.listening, inf
        self.account.open(last_burst_s)
        if not self.sure:
            self.account.blind(self.account.quiet_until_s)
        self._arm_the_meter()

    def stop(self) -> None:
        if self._on:
            self.account.settle()
        self._on = self.sure = False
        self.account.close()

    def question(self) -> None:
        """Every poll proves it: the samples have come."""

    def wait(self, until_s: float, fast: bool) -> None:
        interval_s = _METER_POLL_S if self._on and self._readings.polled else _POLL_S
        if self._stream.confirming or (self._on and self._connection.up and not self.sure):
            interval_s = _BRISK_POLL_S
        self._station.clock.sleep(min(until_s - self._journal.now(), interval_s))

    def _arm_the_meter(self) -> None:
        if self._metered_from_s == inf:
            self._readings.arm()
            self._metered_from_s = self._journal.now()

    def poll(self) -> Heard | None:
        stream, account, journal = self._stream, self.account, self._journal
        with suppress(RackError):  # the stream tells of it among its news
            self._connection.once(lambda receiver: stream.catch_up(self._setup))
        if not self._on:
            stream.news.clear()
            return None
        while stream.news:
            match stream.news.popleft():
                case Caught() as caught if heard := self._hear(caught):
                    return heard
                case LongCarrier() as carrier:
                    self._tell_of(carrier)
                case Deaf(at_s, cause):
                    self.sure, account.cause = False, cause
                    account.lapse()
                    account.blind(at_s - journal.absolute(0) - ERROR_S)
                case Listening():
                    self.sure, self._unseen_s = True, journal.now() - (account.blind_from_s or journal.now())
                    account.settle()
                    self._metered_from_s = inf  # it may hold the reading of a burst that was not heard
        self._arm_the_meter()
        self._readings.poll()
        if (quiet_s := stream.quiet_until_s) is not None:
            account.quiet(quiet_s - journal.absolute(0))
        elif not self.sure:
            account.still_away()
        return None

    def _tell_of(self, long: LongCarrier) -> None:
        limit_s = self._journal.requirements.limits["continuous_s"].max or 0
        ended = long.ended and (long.start_seen or long.on_s + self._unseen_s <= limit_s)
        carrier = Carrier(long.at_s - self._journal.absolute(0), long.on_s, ended)
        tell_of_carrier(self._journal, carrier, long.start_seen)
        self._metered_from_s = inf

    def _hear(self, caught: Caught) -> Heard | None:
        journal, account = self._journal, self.account
        capture, burst = examine(self._station, journal.requirements, caught)
        metered_from_s, self._metered_from_s = self._metered_from_s, inf
        if burst is None:
            journal.event("false_trigger", "the receiver heard something that is no burst", once="false trigger")
            return None
        try:
            health: Health = self._connection.once(lambda receiver: receiver.health())
        except RackError:
            health = Health(reference_ok="frequency" in journal.record.unproven)
        run_s = caught.at_s - journal.absolute(0) + burst.time_s
        lost = ["samples"] if burst.has_loss(LossCode.LOST_SAMPLES) else []
        account.mind([*troubles_of(burst, health), *lost], run_s, ERROR_S)
        if metered_from_s > run_s:
            self._readings.disarm()
        if caught.stream_s is not None:
            burst.values["stamp_s"] = caught.stream_s + burst.time_s
        reading = self._readings.of(burst, health, account.take_blind_s())
        if lost and "meter_dbm" in reading.values:  # the meter has lost nothing
            reading = replace(reading, values={**reading.values, "power_dbm": reading.values["meter_dbm"]})
        digest = f"{zlib.crc32(capture.samples[::61].tobytes()):08x}"
        return Heard(run_s, ERROR_S, reading, capture, digest, account.heard(burst, run_s))
