"""Keeps the chamber on its profile, logs the temperature, and guards the battery."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from bench.errors import RackError
from bench.inputs.rack import Rack
from bench.judging.conditions import probe
from bench.rack.roles import ChamberReading, ChamberRole, ThermometerRole, read_chamber, read_thermometer
from bench.rack.station import Station
from bench.record import writer
from bench.record.codes import EventCode, GapKind
from bench.record.rows import TemperatureRow
from bench.runner.journal import Journal
from bench.runner.unattended.ended import Ended
from bench.standards.requirements import Requirements

SAMPLE_S = 60.0  # longer than a period, so that while bursts come, each sample follows one
_STEP_SAMPLE_S = 5.0  # while a step is being timed
_SET_POINT_DRIFT_C = 1.0
_JUMP_C = 2.0  # from one reading of a probe to the next
_READ_AGAIN = 2


@dataclass(frozen=True)
class TemperatureSample:
    temperature_c: float | None  # at the beacon
    source: str
    probe_c: float | None = None
    alarm: str | None = None


class ClimateControl:
    def __init__(self, station: Station, journal: Journal) -> None:
        self._station = station
        self._journal = journal
        self._edition = journal.requirements.edition
        self._tolerance_c = self._edition["tolerance_c"]
        self.latest_c: float | None = None  # at the beacon
        self.chamber_c: float | None = None  # by the chamber's own sensor
        self.sampled_s = -SAMPLE_S
        self.steady_since_s: float | None = None  # since when the beacon has been in tolerance
        self.step_began_s: float | None = None  # of a temperature step that has not yet arrived
        self._last_read_s = journal.now()
        self._last_good_s = self._last_read_s
        self._profile_sent = False
        self._sent_c: float | None = None  # the set point that was last sent
        self._probe_c: float | None = None  # its latest reading
        self._slowest_c: float | None = None  # what the slowest probe would have read then
        self._probe_read_s = 0.0
        for row in journal.record.last_temperatures(2000):
            if row.slowest_c is not None:
                self._slowest_c = row.slowest_c
                self._probe_read_s = row.run_s
            self._track_steadiness(row.run_s, row.temperature_c, row.target_c)

    @property
    def _in_chamber(self) -> bool:
        return self._journal.commanded.outside_c is None

    @property
    def has_sensor(self) -> bool:
        """Whether an instrument gives the temperature at the beacon."""
        return bool(self._station.thermometer or (self._station.chamber and self._in_chamber))

    @property
    def due_s(self) -> float:
        """When the next sample is due."""
        if self.step_began_s is not None and self.has_sensor:
            return self.sampled_s + _STEP_SAMPLE_S
        return self.sampled_s + SAMPLE_S

    def is_near(self, temperature_c: float | None, wanted_c: float) -> bool:
        """Returns whether there is a reading, and it is within the tolerance."""
        return temperature_c is not None and abs(temperature_c - wanted_c) <= self._tolerance_c

    def target_c(self) -> float | None:
        """Returns where the beacon should be now, or None if that is not prescribed."""
        commanded = self._journal.commanded
        if not commanded.holding:
            return None
        if self._in_chamber:
            return commanded.set_point_c(self._journal.now())
        return commanded.outside_c

    def start_hold(self, to_c: float, *, holding: bool, outside_c: float | None = None) -> None:
        """Journals a constant set point. `holding` says whether the tolerance applies already."""
        self._journal.command(from_c=None, to_c=to_c, rate_c_per_h=None, outside_c=outside_c, holding=holding)
        self._profile_changed()

    def start_ramp(self, from_c: float, to_c: float, rate_c_per_h: float) -> None:
        """Journals a ramp that begins now."""
        now = self._journal.now()
        self._journal.command(
            from_c=from_c, to_c=to_c, rate_c_per_h=rate_c_per_h, ramp_start_s=now, outside_c=None, holding=True
        )
        self._profile_changed()

    def _profile_changed(self) -> None:
        self._profile_sent = False
        self.steady_since_s = None

    def send_profile(self, chamber: ChamberRole) -> None:
        """Puts the chamber where the profile is now. It is never reset, and this is safe to repeat."""
        commanded = self._journal.commanded
        wanted_c = commanded.set_point_c(self._journal.now())
        if wanted_c is None or commanded.to_c is None:
            return
        ramping = wanted_c != commanded.to_c
        self._sent_c = wanted_c
        if ramping and not chamber.ramps:
            self._sent_c = round(wanted_c, 1)
        chamber.set(self._sent_c)
        if ramping and chamber.ramps:
            chamber.set(commanded.to_c, commanded.rate_c_per_h)
        self._profile_sent = True

    def _read_and_correct(self, chamber: ChamberRole) -> ChamberReading:
        """Reads the chamber, and sets it again if its set point is not the profile's."""
        commanded = self._journal.commanded
        reading = read_chamber(chamber)
        wanted_c = commanded.set_point_c(self._journal.now())
        if wanted_c is None or reading.alarm:
            return reading
        # A ramping chamber reports either its moving set point or its final one.
        on_course = abs(reading.set_point_c - wanted_c) < _SET_POINT_DRIFT_C or reading.set_point_c == commanded.to_c
        stepped_by_bench = bool(commanded.rate_c_per_h) and not chamber.ramps
        next_step_due = stepped_by_bench and round(wanted_c, 1) != self._sent_c
        if self._profile_sent and not next_step_due:
            if on_course:
                return reading
            text = f"the chamber's set point was {reading.set_point_c:g} °C, not {wanted_c:.1f} °C; set again"
            self._journal.event(EventCode.SET_POINT, text)
        self.send_profile(chamber)
        return read_chamber(chamber)

    def _read_probe(self, thermometer: ThermometerRole) -> float:
        """A reading that jumps is taken again. Of them all, the one that is nearest to the last reading counts."""
        first_c = read_thermometer(thermometer)
        last_c = self._probe_c
        if last_c is None:
            last_c = self.chamber_c
        if last_c is None or abs(first_c - last_c) <= _JUMP_C:
            return first_c
        readings_c = [first_c, *(read_thermometer(thermometer) for _ in range(_READ_AGAIN))]
        probe_c = min(readings_c, key=lambda reading_c: abs(reading_c - last_c))
        if abs(probe_c - first_c) > _JUMP_C:
            text = f"the thermometer read {first_c:.1f} °C, and at once {probe_c:.1f} °C; the first reading is left out"
            self._journal.event(EventCode.WILD_READING, text)
        return probe_c

    def _follow_probe(self, now: float, probe_c: float | None) -> float | None:
        """Returns what the slowest probe would read now, or None if no probe can be compared with the chamber's air."""
        if probe_c is None:
            return None
        self._probe_c = probe_c
        if self._slowest_c is None or not self._in_chamber:
            self._slowest_c = probe_c
        elif self.chamber_c is None:
            return None
        else:
            self._slowest_c = probe.slowest_after(self._slowest_c, self.chamber_c, now - self._probe_read_s, probe_c)
        self._probe_read_s = now
        if not self._in_chamber or self.chamber_c is None:
            return None
        return self._slowest_c

    def _read(self) -> TemperatureSample:
        reading = None
        if self._station.chamber:
            try:
                reading = self._station.chamber.do(self._read_and_correct)
            except RackError:
                self._profile_sent = False
        self.chamber_c = None
        alarm = None
        if reading:
            self.chamber_c = reading.temperature_c
            alarm = reading.alarm
        probe_c = None
        if self._station.thermometer:
            with suppress(RackError):
                probe_c = self._station.thermometer.do(self._read_probe)
        if probe_c is not None:
            return TemperatureSample(probe_c, "thermometer", probe_c, alarm)
        if self._in_chamber:
            return TemperatureSample(self.chamber_c, "chamber", alarm=alarm)
        return TemperatureSample(None, "chamber", alarm=alarm)

    def sample(self, for_burst: int | None = None) -> None:
        """Reads and logs the temperature. `for_burst` is the number of a burst that has just come."""
        self.log(self._read(), for_burst)

    def log(self, sample: TemperatureSample, for_burst: int | None = None) -> None:
        """Commits a sample, and acts on it. Raises Ended if the battery is in danger."""
        temperature_c = sample.temperature_c
        target_c = self.target_c()
        now = self._journal.now()
        self.sampled_s = now
        source = None if temperature_c is None else sample.source
        slowest_c = self._follow_probe(now, sample.probe_c)
        utc_s = self._station.clock.utc()
        row = TemperatureRow(now, temperature_c, target_c, self.chamber_c, source, utc_s, for_burst, slowest_c)
        self._journal.writer.commit(writer.temperature_row(row))
        self._track_steadiness(now, temperature_c, target_c)
        if self._only_lags(row):
            self._last_good_s = now
        self._track_gap(now, temperature_c, target_c)
        self._time_step(temperature_c)
        self._guard_battery(sample)

    def _only_lags(self, row: TemperatureRow) -> bool:
        """Returns whether the air is in tolerance, and the probe is no further off than its lag explains."""
        if row.temperature_c is None or row.slowest_c is None or row.chamber_c is None or row.target_c is None:
            return False
        error_c = probe.error_c(row.temperature_c, row.slowest_c, row.chamber_c, row.target_c, self._tolerance_c)
        return bool(abs(error_c) <= self._tolerance_c)

    def _track_steadiness(self, now: float, temperature_c: float | None, target_c: float | None) -> None:
        long_unread = self.has_sensor and now - self._last_read_s > self._edition["gap_longest_s"]
        if long_unread or target_c is None:
            self.steady_since_s = None
        if temperature_c is None:
            return
        self.latest_c = temperature_c
        self._last_read_s = now
        if target_c is None:
            self._last_good_s = now
        elif self.is_near(temperature_c, target_c):
            self._last_good_s = now
            if self.steady_since_s is None:
                self.steady_since_s = now
        else:
            self.steady_since_s = None

    def _track_gap(self, now: float, temperature_c: float | None, target_c: float | None) -> None:
        """Keeps a gap open while a running beacon is off temperature, or its temperature is not known."""
        journal = self._journal
        if journal.commanded.on_s is None or target_c is None or self._last_good_s == now:
            self._last_good_s = now
            journal.close_gap(GapKind.TEMPERATURE)
        elif temperature_c is not None:
            cause = f"the temperature was {temperature_c:.1f} °C, outside {target_c:.1f} ± {self._tolerance_c:g} °C"
            journal.open_gap(GapKind.TEMPERATURE, cause, self._last_good_s)
        elif self.has_sensor and now - self._last_read_s > 2.5 * SAMPLE_S:
            journal.open_gap(GapKind.TEMPERATURE, "the temperature could not be read", self._last_good_s)

    def _time_step(self, temperature_c: float | None) -> None:
        """Ends the timing of a temperature step once it has arrived, or has taken too long."""
        journal = self._journal
        to_c = journal.commanded.to_c
        if self.step_began_s is None or to_c is None:
            return
        longest_s = self._edition["shock_step_s"]
        if journal.now() - self.step_began_s > longest_s:
            self.step_began_s = None
            journal.cannot_pass(f"the step to {to_c:g} °C took over {longest_s:g} s; it needs --set transfer=true")
        elif self.is_near(temperature_c, to_c) or self.is_near(self.chamber_c, to_c):
            self.step_began_s = None

    def _guard_battery(self, sample: TemperatureSample) -> None:
        readings_c = [reading_c for reading_c in (self.chamber_c, sample.probe_c) if reading_c is not None]
        guard_battery(self._station.rack, self._journal.requirements, sample.alarm, readings_c)


def guard_battery(rack: Rack, requirements: Requirements, alarm: str | None, readings_c: Sequence[float]) -> None:
    """Raises Ended at a chamber's alarm, or at a reading that is too hot for the beacon or for the rack."""
    if alarm:
        raise Ended(f"CHAMBER ALARM: {alarm}. Check the chamber and the battery")
    beacon_limit_c = requirements.temperatures.tmax_c + rack.overheat_margin_c
    most_c = min(beacon_limit_c, rack.max_c + requirements.edition["tolerance_c"])
    hottest_c = max(readings_c, default=most_c)
    if hottest_c > most_c:
        raise Ended(f"OVER-TEMPERATURE: {hottest_c:.1f} °C, above {most_c:g} °C. Check the chamber and the battery")
