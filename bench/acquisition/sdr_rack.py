"""A rack with a software-defined receiver. It has no dead time after a burst, but it can lose samples."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from math import inf, log10
from typing import Any

from bench.acquisition.coverage import CoverageLog
from bench.acquisition.foreign import ForeignSignals
from bench.acquisition.front_end import FrontEnd, capture_setup
from bench.acquisition.log import RunLog
from bench.acquisition.long_carrier import log_long_carrier, longest_allowed_s
from bench.acquisition.readings import FURTHER_QUANTITIES, GatedInstruments, take_reading
from bench.acquisition.source import BurstSource, HeardBurst, Measurement, SourceStatus, digest_of
from bench.acquisition.stream import (
    TIME_ERROR_S,
    BurstFound,
    CarrierFound,
    SampleStream,
    StreamBroken,
    StreamListening,
)
from bench.analysis.capture import Capture, amplified
from bench.analysis.codes import Anomaly, AnomalyCode, Loss, LossCode
from bench.analysis.finder import TRIGGER_DBFS, as_samples, is_clipped, on_channel, step_noise
from bench.analysis.measured import Burst
from bench.analysis.quantities import FREQUENCIES
from bench.errors import RackError
from bench.rack.connection import Connection
from bench.rack.roles import Health, Setup
from bench.rack.station import Station, setup_for
from bench.record.codes import EventCode
from bench.record.description import CheckResult
from bench.record.journal import LongCarrier
from bench.standards.requirements import Requirements

# These two are in step with no receiver's blocks, so that some poll comes just after one.
_POLL_S = 0.473
_BRISK_POLL_S = 0.023
_METER_POLL_S = 0.07
_HIDDEN_DB = 6.0  # so far over the noise of a converter's steps, a signal may still read too low
_DBM_OF_A_VOLT = 13.0103
_CHECK_POLLS = 100
_SAME_PLACE_HZ = 100.0
_RATE_TOLERANCE = 0.03


class SdrRack(FrontEnd):
    def __init__(self, station: Station) -> None:
        super().__init__(station)
        config = self.listener.config
        self.stream = SampleStream(self.listener.instrument, station.clock, config.timeout_s)
        self.listener.restore = lambda receiver: self.stream.stop()
        self.has_own_scale = "full_scale_dbm" in (config.model_extra or {})
        self._crystal_error_hz = 0.0  # with no lock: how far from its channel the last carrier seemed to be

    def close(self) -> None:
        self.stream.stop()

    @property
    def uncalibrated(self) -> list[str]:
        """The scales that this rack lacks. A receiver knows whether it locks only once it is connected."""
        scales = []
        if not self.listener.instrument.locks:
            scales.append("frequency")
        if not self.has_own_scale and "power_meter" not in self.station.connections:
            scales.append("power")
        return scales

    @property
    def uncalibrated_in_captures(self) -> list[str]:
        if self.has_own_scale or "power" in self.uncalibrated:
            return self.uncalibrated
        return [*self.uncalibrated, "power"]

    def _full_scale_dbm(self) -> float:
        """Returns the level at the beacon that fills the converter.

        With no calibration, the receiver's full scale is taken to be where an analyzer's would be set.
        """
        if self.has_own_scale:
            at_input_dbm: float = self.listener.driver.options["full_scale_dbm"]
        else:
            at_input_dbm = setup_for(self.listener, 0).full_scale_dbm
        return at_input_dbm + self.listener.loss_db

    def _round_the_channel(self, wide: Capture, requirements: Requirements) -> tuple[Capture, Burst | None]:
        """A crystal's error moves the whole band, so its edges are placed by that too. Frequencies stay as read."""
        channel_hz = requirements.beacon.channel_hz
        narrow = on_channel(wide, channel_hz + self._crystal_error_hz)
        capture = amplified(narrow, self._full_scale_dbm() - _DBM_OF_A_VOLT)
        burst = requirements.waveform.measure(replace(capture, center_hz=channel_hz), requirements.edition)
        if burst:
            for name in burst.values.keys() & {*FREQUENCIES, "frequency_hz"}:
                burst.values[name] += self._crystal_error_hz
        return capture, burst

    def measure(self, found: BurstFound, requirements: Requirements) -> Measurement | None:
        """Measures a stretch of the stream. Returns None if it holds no burst. The health is still to be asked."""
        waveform = requirements.waveform
        tuning = self.stream.tuning
        full_scale_dbm = self._full_scale_dbm()
        wide = Capture(as_samples(found.pairs), tuning.rate_hz, tuning.center_hz)
        capture, burst = self._round_the_channel(wide, requirements)
        if burst and not self.listener.instrument.locks:
            channel_hz = requirements.beacon.channel_hz
            error_hz = burst.values.get(waveform.carrier, capture.center_hz) - channel_hz
            if abs(error_hz - self._crystal_error_hz) > _SAME_PLACE_HZ:
                self._crystal_error_hz = round(error_hz)
                capture, burst = self._round_the_channel(wide, requirements)
        if burst is None:
            return None
        burst.clipped = is_clipped(found.pairs)
        if "pre_burst_dbm" in burst.values:
            noise_dbfs = 10 * log10(step_noise(found.pairs) * capture.rate_hz / wide.rate_hz)
            floor_dbm = full_scale_dbm + noise_dbfs + _HIDDEN_DB
            burst.values["pre_burst_dbm"] = max(burst.values["pre_burst_dbm"], floor_dbm)
        loss = None
        if not burst.clipped and (found.lost_samples or waveform.lost_samples(capture, burst)):
            loss = Loss.of(LossCode.LOST_SAMPLES)
            burst.add_rack_loss(loss, *waveform.quantities, *FURTHER_QUANTITIES)
            burst.anomalies = []
            if not found.lost_samples:  # neither the receiver nor the clock has shown a loss
                burst.anomalies.append(Anomaly.of(AnomalyCode.UNPROVED_LOSS, loss.text))
        if found.stream_s is not None:
            burst.values["stamp_s"] = found.stream_s + burst.time_s
        return Measurement(capture, burst, Health(), loss)

    def source(self, log: RunLog) -> BurstSource:
        return _StreamedSource(self, log)

    def try_setup(self, connection: Connection[Any], setup: Setup) -> Health:
        if connection is not self.listener:
            return super().try_setup(connection, setup)
        self.stream.catch_up(setup)
        health: Health = self.listener.instrument.health()
        return health

    def explain_silence(self) -> str:
        return f"no burst reached {TRIGGER_DBFS:g} dBFS at the {self.listener.role}; check its cable and gain_db"

    def explain_loss(self, heard: HeardBurst) -> str | None:
        if heard.measurement.burst.clipped:
            return "the receiver clips: lower gain_db, or add an attenuator"
        if loss := heard.measurement.loss:
            return f"{loss.text}, or the beacon's phase jumps; try a lower sample_rate_hz, or another USB port"
        return None

    def check(self, requirements: Requirements) -> Iterator[CheckResult]:
        """Counts the samples against the clock, since a receiver may ignore a rate that it cannot give."""
        stream = self.stream
        origins = self._watch_origin(capture_setup(self.listener, requirements))
        causes = [news.cause for news in stream.news if isinstance(news, StreamBroken)]
        stream.news.clear()
        if len(origins) < _CHECK_POLLS / 4:
            why = causes[-1] if causes else "too few samples came"
            yield CheckResult("error", f"analyzer: gives no steady stream ({why}); check sample_rate_hz and the link")
            return
        first_s, first_origin_s = origins[0]
        last_s, last_origin_s = origins[-1]
        rate_hz = stream.tuning.rate_hz
        if abs(last_origin_s - first_origin_s) > _RATE_TOLERANCE * (last_s - first_s) + 2 * TIME_ERROR_S:
            yield CheckResult("error", f"analyzer: its samples do not come at {rate_hz:.0f} a second")
        else:
            yield CheckResult("ok", f"analyzer: streams {rate_hz / 1e6:g} MS/s, with no dead time after a burst")
        if stream.following_carrier and not self.station.beacon_is_on():
            text = "analyzer: a steady signal stands on the channel; switch it off, or lower gain_db"
            yield CheckResult("error", text)

    def _watch_origin(self, setup: Setup) -> list[tuple[float, float]]:
        """Returns pairs of the clock's time and the stream's origin. The origin stands still if the rate is true."""
        clock = self.station.clock
        origins = []
        for _ in range(_CHECK_POLLS):
            clock.sleep(0.05)
            self.listener.do(lambda receiver: self.stream.catch_up(setup))
            if self.stream.listening and self.stream.origin_s is not None:
                origins.append((clock.now(), self.stream.origin_s))
        return origins


class _StreamedSource:
    def __init__(self, rack: SdrRack, log: RunLog) -> None:
        self.coverage = CoverageLog(log)
        self._rack = rack
        self._log = log
        self._connection = rack.listener
        self._stream = rack.stream
        self._gated = GatedInstruments(rack, log)
        self._foreign = ForeignSignals(log, rack.has_own_scale)
        self._setup = capture_setup(self._connection, log.requirements)
        self._started = log.commanded.on_s is not None
        self._listening = False
        self._gated_from_s = inf  # since when the gated instruments have been armed
        self._last_dead_time_s = 0.0
        self._overlap_s = -inf  # when another burst last ran into the beacon's
        if self._started:  # after a crash
            self.coverage.begin_dead_time(self.coverage.quiet_until_s)

    def status(self) -> SourceStatus:
        busy = self._stream.following_carrier or self._stream.confirming
        return SourceStatus(
            listening=self._listening,
            error=self._connection.error or "the receiver gives no steady stream of samples",
            following_carrier=self._started and self._listening and busy,
            needs_listener=True,
        )

    def calibrate(self, zero: bool = True) -> None:
        if zero:
            self._gated.zero()

    def start(self, last_burst_s: float | None = None) -> None:
        self._started = False
        self.poll()  # throws away what came before
        self._started = True
        self._listening = self._stream.listening
        self._gated_from_s = inf
        self.coverage.open(last_burst_s)
        if not self._listening:
            self.coverage.begin_dead_time(self.coverage.quiet_until_s)
        self._arm_gated()

    def stop(self) -> None:
        if self._started:
            self.coverage.end_dead_time()
        self._started = False
        self._listening = False
        self.coverage.close()

    def demand_proof(self) -> None:
        """Does nothing, since every poll is proof: the samples have come."""

    def wait(self, until_s: float, fast: bool) -> None:
        recovering = self._started and self._connection.up and not self._listening
        if self._stream.confirming or recovering:
            interval_s = _BRISK_POLL_S
        elif self._started and self._gated.polled:
            interval_s = _METER_POLL_S
        else:
            interval_s = _POLL_S
        self._rack.station.clock.sleep(min(until_s - self._log.now(), interval_s))

    def _arm_gated(self) -> None:
        if self._gated_from_s == inf:
            self._gated.arm()
            self._gated_from_s = self._log.now()

    def poll(self) -> HeardBurst | None:
        with suppress(RackError):  # the stream tells of it among its news
            self._connection.once(lambda receiver: self._stream.catch_up(self._setup))
        if not self._started:
            self._stream.news.clear()
            return None
        if heard := self._read_news():
            return heard
        self._arm_gated()
        self._gated.poll()
        quiet_until = self._stream.quiet_until_s
        if quiet_until is not None:
            self.coverage.log_quiet(self._log.from_clock(quiet_until))
        elif not self._listening:
            self.coverage.log_still_away()
        return None

    def _read_news(self) -> HeardBurst | None:
        """Works through the stream's news, as far as the first burst."""
        while self._stream.news:
            news = self._stream.news.popleft()
            match news:
                case BurstFound():
                    if heard := self._take_burst(news):
                        return heard
                case CarrierFound():
                    self._log_carrier(news)
                case StreamBroken():
                    self._stream_broke(news)
                case StreamListening():
                    self._stream_is_back()
        return None

    def _stream_broke(self, news: StreamBroken) -> None:
        self._listening = False
        self.coverage.cause = news.cause
        self.coverage.count_outage()
        self.coverage.begin_dead_time(self._log.from_clock(news.at_s) - TIME_ERROR_S)

    def _stream_is_back(self) -> None:
        now = self._log.now()
        self._listening = True
        self._last_dead_time_s = now - (self.coverage.dead_from_s or now)
        self.coverage.end_dead_time()
        self._gated_from_s = inf  # they may hold the reading of a burst that was not heard

    def _log_carrier(self, found: CarrierFound) -> None:
        is_the_overlap = abs(self._log.from_clock(found.at_s) - self._overlap_s) < self._setup.length_s
        if is_the_overlap and found.ended and found.on_s < 2 * self._setup.length_s:
            return
        # One that came on in the dead time may have been on for all of it.
        surely_known = found.start_seen or found.on_s + self._last_dead_time_s <= longest_allowed_s(self._log)
        carrier = LongCarrier(self._log.from_clock(found.at_s), found.on_s, ended=found.ended and surely_known)
        log_long_carrier(self._log, carrier, found.start_seen)
        self._gated_from_s = inf

    def _health(self) -> Health:
        try:
            health: Health = self._connection.once(lambda receiver: receiver.health())
        except RackError:
            # A receiver that never claimed a lock has lost none.
            return Health(reference_ok="frequency" in self._log.record.unproven)
        return health

    def _take_burst(self, found: BurstFound) -> HeardBurst | None:
        log = self._log
        measurement = self._rack.measure(found, log.requirements)
        gated_from_s = self._gated_from_s
        self._gated_from_s = inf
        if measurement is None:
            log.event(EventCode.FALSE_TRIGGER, "the receiver heard something that is not a burst", once="false trigger")
            return None
        measurement = self._foreign.with_any_overlap(replace(measurement, health=self._health()))
        run_s = log.from_clock(found.at_s) + measurement.burst.time_s
        if self._foreign.is_foreign(measurement, run_s):
            return None
        if measurement.burst.has_loss(LossCode.ANOTHER_SIGNAL):
            self._overlap_s = run_s
        self.coverage.log_troubles(measurement.troubles, run_s, TIME_ERROR_S)
        if gated_from_s > run_s:
            self._gated.disarm()
        reading = take_reading(measurement, self._gated, log, self.coverage.take_dead_time_s())
        if measurement.loss and "meter_dbm" in reading.values:
            # The meter has lost nothing.
            reading = replace(reading, values={**reading.values, "power_dbm": reading.values["meter_dbm"]})
        wake_up = self.coverage.log_burst(run_s, reading.message_hex, faulty=bool(reading.faults))
        error_s = TIME_ERROR_S + measurement.time_doubt_s
        return HeardBurst(run_s, error_s, measurement, reading, digest_of(measurement.capture), wake_up)
