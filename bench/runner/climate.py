"""Keeps the chamber on its profile, logs the temperature, and guards the battery."""

from contextlib import suppress
from typing import Any

from bench.errors import RackError
from bench.rack.roles import Chamber, ChamberReading, read_chamber, read_thermometer
from bench.record import writer
from bench.runner.session import Ended, Session

SAMPLE_S = 60.0  # longer than a period, so that while bursts come, each sample follows one
_SET_POINT_DRIFT_C = 1.0


class Climate:
    def __init__(self, session: Session) -> None:
        self._session, self._station = session, session.station
        self._tolerance_c = session.edition["tolerance_c"]
        self.latest_c: float | None = None
        self.chamber_c: float | None = None
        self.sampled_s = -SAMPLE_S
        self._read_s = self._good_s = session.now()
        self.steady_since_s: float | None = None
        self._commanded = False
        self._stepped_c: float | None = None
        for row in session.record.rows("temperatures", last=2000):
            self._follow(row["run_s"], row["temperature_c"], row["target_c"])

    @property
    def has_sensor(self) -> bool:
        in_chamber = self._session.situation.outside_c is None
        return bool(self._station.thermometer or (self._station.chamber and in_chamber))

    def target_c(self) -> float | None:
        """Where the beacon should be now, if that is prescribed."""
        situation = self._session.situation
        if not situation.holding:
            return None
        return situation.set_point_c(self._session.now()) if situation.outside_c is None else situation.outside_c

    def aim(self, **profile: Any) -> None:
        self._session.change(**{"from_c": None, "rate_c_per_h": None, "outside_c": None} | profile)
        self._commanded, self.steady_since_s = False, None

    def command(self, chamber: Chamber) -> None:
        """Puts the chamber where the profile is now. It is never reset, and this is safe to repeat."""
        situation = self._session.situation
        wanted_c = situation.set_point_c(self._session.now())
        if wanted_c is None or situation.to_c is None:
            return
        ramping = wanted_c != situation.to_c
        self._stepped_c = round(wanted_c, 1) if ramping and not chamber.ramps else wanted_c
        chamber.set(self._stepped_c)
        if ramping and chamber.ramps:
            chamber.set(situation.to_c, situation.rate_c_per_h)
        self._commanded = True

    def _tend(self, chamber: Chamber) -> ChamberReading:
        situation = self._session.situation
        reading, wanted_c = read_chamber(chamber), situation.set_point_c(self._session.now())
        if wanted_c is not None and not reading.alarm:
            # A ramping chamber reports either its moving set point or its final one.
            on_course = (
                abs(reading.set_point_c - wanted_c) < _SET_POINT_DRIFT_C or reading.set_point_c == situation.to_c
            )
            due = not chamber.ramps and situation.rate_c_per_h and round(wanted_c, 1) != self._stepped_c
            if not on_course and self._commanded and not due:
                text = f"the chamber's set point was {reading.set_point_c:g} °C, not {wanted_c:.1f} °C; set again"
                self._session.event("set_point", text)
            if due or not on_course or not self._commanded:
                self.command(chamber)
                reading = read_chamber(chamber)
        return reading

    def _guard(self, reading: ChamberReading | None, probe_c: float | None) -> None:
        rack = self._station.rack
        most_c = self._session.requirements.temperatures.tmax_c + rack.overheat_margin_c
        most_c = min(most_c, rack.max_c + self._tolerance_c)
        hottest_c = max((c for c in (self.chamber_c, probe_c) if c is not None), default=most_c)
        if reading and reading.alarm:
            raise Ended(f"CHAMBER ALARM: {reading.alarm}. Check the chamber and the battery")
        if hottest_c > most_c:
            raise Ended(f"OVER-TEMPERATURE: {hottest_c:.1f} °C, above {most_c:g} °C. Check the chamber and the battery")

    def read(self) -> tuple[ChamberReading | None, float | None]:
        reading = probe_c = None
        try:
            reading = self._station.chamber.do(self._tend) if self._station.chamber else None
        except RackError:
            self._commanded = False
        if self._station.thermometer:
            with suppress(RackError):
                probe_c = self._station.thermometer.do(read_thermometer)
        return reading, probe_c

    def sample(self, *with_it: Any) -> None:
        """Reads and logs. `with_it` makes further rows from the temperature, for the same commit."""
        session = self._session
        reading, probe_c = self.read()
        self.chamber_c = reading.temperature_c if reading else None
        air_c = self.chamber_c if session.situation.outside_c is None else None
        temperature_c, source = (air_c, "chamber") if probe_c is None else (probe_c, "thermometer")
        self.note(temperature_c, source, *(make(temperature_c) for make in with_it))
        self._guard(reading, probe_c)

    def note(self, temperature_c: float | None, source: str, *with_it: writer.Statement) -> None:
        session = self._session
        now = self.sampled_s = session.now()
        target_c = self.target_c()
        row = {"run_s": now, "temperature_c": temperature_c, "target_c": target_c, "chamber_c": self.chamber_c}
        row_extra = {"source": None if temperature_c is None else source, "utc_s": session.clock.utc()}
        session.writer.commit(*with_it, writer.temperature_row(row | row_extra))
        self._follow(now, temperature_c, target_c)
        if session.situation.on_s is None or target_c is None or self._good_s == now:
            self._good_s = now
            session.close_gap("temperature")
        elif temperature_c is not None:
            cause = f"the temperature was {temperature_c:.1f} °C, outside {target_c:.1f} ± {self._tolerance_c:g} °C"
            session.open_gap("temperature", cause, self._good_s)
        elif self.has_sensor and now - self._read_s > 2.5 * SAMPLE_S:
            session.open_gap("temperature", "the temperature could not be read", self._good_s)

    def _follow(self, now: float, temperature_c: float | None, target_c: float | None) -> None:
        unseen = self.has_sensor and now - self._read_s > self._session.edition["gap_longest_s"]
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
