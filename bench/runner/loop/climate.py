"""Keeps the chamber on its profile, logs the temperature, and guards the battery."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from bench.errors import RackError
from bench.rack.roles import ChamberReading, ChamberRole, read_chamber, read_thermometer
from bench.rack.station import Station
from bench.record import writer
from bench.record.codes import EventCode, GapKind
from bench.record.rows import TemperatureRow
from bench.runner.journal import Journal
from bench.runner.unattended.ended import Ended

SAMPLE_S = 60.0  # longer than a period, so that while bursts come, each sample follows one
_STEP_SAMPLE_S = 5.0  # while a step is being timed
_SET_POINT_DRIFT_C = 1.0


@dataclass(frozen=True)
class Sample:
    temperature_c: float | None  # at the beacon
    source: str
    probe_c: float | None = None
    alarm: str | None = None


class Climate:
    def __init__(self, station: Station, journal: Journal) -> None:
        self._station, self._journal, self._edition = station, journal, journal.requirements.edition
        self._tolerance_c = self._edition["tolerance_c"]
        self.latest_c: float | None = None
        self.chamber_c: float | None = None
        self.sampled_s = -SAMPLE_S
        self._read_s = self._good_s = journal.now()
        self.steady_since_s: float | None = None
        self._sent = False
        self._stepped_c: float | None = None
        self.step_began_s: float | None = None  # of a temperature step that has not yet arrived
        for row in journal.record.last_temperatures(2000):
            self._follow(row.run_s, row.temperature_c, row.target_c)

    @property
    def has_sensor(self) -> bool:
        in_chamber = self._journal.commanded.outside_c is None
        return bool(self._station.thermometer or (self._station.chamber and in_chamber))

    @property
    def due_s(self) -> float:
        timing = self.step_began_s is not None and self.has_sensor
        return self.sampled_s + (_STEP_SAMPLE_S if timing else SAMPLE_S)

    def _time_step(self, temperature_c: float | None) -> None:
        journal, to_c = self._journal, self._journal.commanded.to_c
        if self.step_began_s is None or to_c is None:
            return
        longest_s = self._edition["shock_step_s"]
        if journal.now() - self.step_began_s > longest_s:
            self.step_began_s = None
            journal.cannot_pass(f"the step to {to_c:g} °C took over {longest_s:g} s; it needs --set transfer=true")
        elif any(c is not None and abs(c - to_c) <= self._tolerance_c for c in (temperature_c, self.chamber_c)):
            self.step_began_s = None

    def target_c(self) -> float | None:
        """Where the beacon should be now, if that is prescribed."""
        commanded = self._journal.commanded
        if not commanded.holding:
            return None
        return commanded.set_point_c(self._journal.now()) if commanded.outside_c is None else commanded.outside_c

    def aim(self, **profile: Any) -> None:
        self._journal.command(**{"from_c": None, "rate_c_per_h": None, "outside_c": None} | profile)
        self._sent, self.steady_since_s = False, None

    def command(self, chamber: ChamberRole) -> None:
        """Puts the chamber where the profile is now. It is never reset, and this is safe to repeat."""
        commanded = self._journal.commanded
        wanted_c = commanded.set_point_c(self._journal.now())
        if wanted_c is None or commanded.to_c is None:
            return
        ramping = wanted_c != commanded.to_c
        self._stepped_c = round(wanted_c, 1) if ramping and not chamber.ramps else wanted_c
        chamber.set(self._stepped_c)
        if ramping and chamber.ramps:
            chamber.set(commanded.to_c, commanded.rate_c_per_h)
        self._sent = True

    def _tend(self, chamber: ChamberRole) -> ChamberReading:
        commanded = self._journal.commanded
        reading, wanted_c = read_chamber(chamber), commanded.set_point_c(self._journal.now())
        if wanted_c is not None and not reading.alarm:
            # A ramping chamber reports either its moving set point or its final one.
            on_course = (
                abs(reading.set_point_c - wanted_c) < _SET_POINT_DRIFT_C or reading.set_point_c == commanded.to_c
            )
            due = not chamber.ramps and commanded.rate_c_per_h and round(wanted_c, 1) != self._stepped_c
            if not on_course and self._sent and not due:
                text = f"the chamber's set point was {reading.set_point_c:g} °C, not {wanted_c:.1f} °C; set again"
                self._journal.event(EventCode.SET_POINT, text)
            if due or not on_course or not self._sent:
                self.command(chamber)
                reading = read_chamber(chamber)
        return reading

    def _guard(self, sample: Sample) -> None:
        rack = self._station.rack
        most_c = self._journal.requirements.temperatures.tmax_c + rack.overheat_margin_c
        most_c = min(most_c, rack.max_c + self._tolerance_c)
        hottest_c = max((c for c in (self.chamber_c, sample.probe_c) if c is not None), default=most_c)
        if sample.alarm:
            raise Ended(f"CHAMBER ALARM: {sample.alarm}. Check the chamber and the battery")
        if hottest_c > most_c:
            raise Ended(f"OVER-TEMPERATURE: {hottest_c:.1f} °C, above {most_c:g} °C. Check the chamber and the battery")

    def read(self) -> Sample:
        reading = probe_c = None
        try:
            reading = self._station.chamber.do(self._tend) if self._station.chamber else None
        except RackError:
            self._sent = False
        if self._station.thermometer:
            with suppress(RackError):
                probe_c = self._station.thermometer.do(read_thermometer)
        self.chamber_c, alarm = (reading.temperature_c, reading.alarm) if reading else (None, None)
        if probe_c is not None:
            return Sample(probe_c, "thermometer", probe_c, alarm)
        in_chamber = self._journal.commanded.outside_c is None
        return Sample(self.chamber_c if in_chamber else None, "chamber", None, alarm)

    def sample(self) -> None:
        self.log(self.read())

    def log(self, sample: Sample, *with_it: writer.Statement) -> None:
        """`with_it` goes into the same commit, since each commit waits for the disk."""
        journal, temperature_c, target_c = self._journal, sample.temperature_c, self.target_c()
        now = self.sampled_s = journal.now()
        source = None if temperature_c is None else sample.source
        row = TemperatureRow(now, temperature_c, target_c, self.chamber_c, source, self._station.clock.utc())
        journal.writer.commit(*with_it, writer.temperature_row(row))
        self._follow(now, temperature_c, target_c)
        if journal.commanded.on_s is None or target_c is None or self._good_s == now:
            self._good_s = now
            journal.close_gap(GapKind.TEMPERATURE)
        elif temperature_c is not None:
            cause = f"the temperature was {temperature_c:.1f} °C, outside {target_c:.1f} ± {self._tolerance_c:g} °C"
            journal.open_gap(GapKind.TEMPERATURE, cause, self._good_s)
        elif self.has_sensor and now - self._read_s > 2.5 * SAMPLE_S:
            journal.open_gap(GapKind.TEMPERATURE, "the temperature could not be read", self._good_s)
        self._time_step(temperature_c)
        self._guard(sample)

    def _follow(self, now: float, temperature_c: float | None, target_c: float | None) -> None:
        unseen = self.has_sensor and now - self._read_s > self._edition["gap_longest_s"]
        if unseen or target_c is None:
            self.steady_since_s = None
        if temperature_c is None:
            return
        self.latest_c, self._read_s = temperature_c, now
        if target_c is None or abs(temperature_c - target_c) <= self._tolerance_c:
            self._good_s = now
            if target_c is not None and self.steady_since_s is None:
                self.steady_since_s = now
        else:
            self.steady_since_s = None
