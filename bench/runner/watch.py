"""Keeps the analyzer armed, and knows at each moment whether a burst could have been lost."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bench.analysis.burst import Burst, measure_burst
from bench.analysis.capture import Capture
from bench.errors import RackError
from bench.rack.roles import Analyzer, Health
from bench.rack.station import setup_for
from bench.runner.readings import Readings
from bench.runner.session import Session

SLOW_POLL_S, FAST_POLL_S = 0.2, 0.005
_EARLY_S = 1.0  # how long before the shortest period a burst is looked for
_FETCH_ATTEMPTS = 3


@dataclass(frozen=True)
class Caught:
    capture: Capture
    burst: Burst
    health: Health
    run_s: float
    error_s: float
    digest: str


class Watch:
    def __init__(self, session: Session, readings: Readings, on_burst: Callable[[Caught], None]) -> None:
        self._session, self._readings, self._on_burst = session, readings, on_burst
        self.connection = session.station.analyzer
        self.setup = setup_for(self.connection, session.requirements.beacon.channel_hz)
        self._gain = np.float32(10 ** (self.connection.loss_db / 20))
        record = session.record
        last = record.rows("bursts", last=1)
        self._digest: str | None = last[0]["digest"] if last else None
        on_s = session.situation.on_s
        self.last_burst_s: float | None = last[0]["run_s"] if last and on_s is not None else None
        if on_s is not None and self.last_burst_s is not None and self.last_burst_s < on_s:
            self.last_burst_s = None
        # After a crash the analyzer may well be armed still, or hold a burst.
        self.listening = self._armed = self._unsure = on_s is not None
        self._cause = "the bench was not running"
        self._empty_s = record.last_s  # the last moment at which it was seen armed and without a capture
        if self.last_burst_s is not None:
            self._empty_s = max(self.last_burst_s, min(record.last_s, self.last_burst_s + self._earliest_s))
        self._blind_from_s: float | None = None
        self.armed_since_s = session.now()
        self.lapses = 0  # how often a fault has left the analyzer unarmed
        self._fetches, self._doubt = 0, False
        self._health: Health | None = None

    @property
    def _earliest_s(self) -> float:
        return self._session.requirements.shortest_period_s - _EARLY_S

    @property
    def sure(self) -> bool:
        """Whether the analyzer was armed and answering at the last poll."""
        return self.listening and self._armed and not self._unsure

    def start(self, last_burst_s: float | None = None) -> None:
        """Arms afresh; `poll` goes on trying if that fails."""
        self.listening, self._armed, self._unsure = True, False, True
        self.last_burst_s, self._blind_from_s = last_burst_s, None
        self._empty_s = self.armed_since_s = self._session.now()
        self.poll()
        if not self.sure:
            self._blind_from_s = self._empty_s

    def stop(self) -> None:
        if self.listening:
            self._settle(self._session.now())
        self.listening = False
        for kind in ("reference", "overload"):
            self._session.close_gap(kind)

    def wait(self, until_s: float, fast: bool) -> None:
        """Until the next poll: every 5 ms once a burst is due, since that is what times it."""
        session, interval_s = self._session, SLOW_POLL_S
        if self.sure and session.situation.on_s is not None:
            due_s = (session.situation.on_s if self.last_burst_s is None else self.last_burst_s) + self._earliest_s
            if fast or due_s - 1e-6 <= session.now():
                interval_s = FAST_POLL_S
            else:
                until_s = min(until_s, due_s)
        elif self.listening and not self.sure:
            until_s = min(until_s, session.now() + max(0, self.connection.retry_at - session.clock.now()))
        quiet = session.clock.poll(interval_s, session.absolute(until_s))
        if quiet is not None and self.sure:
            self._empty_s = max(self._empty_s, quiet - session.absolute(0))

    def confirm(self) -> bool:
        """Whether silence is the beacon's: the settings are read back, and the capture is still pending."""
        self._unsure, before = True, (self.armed_since_s, self.last_burst_s)
        self._cause = "the analyzer had lost its settings"
        self.poll()
        return self.sure and before == (self.armed_since_s, self.last_burst_s)

    def poll(self) -> None:
        if not self.listening:
            return
        try:
            if self._armed and (caught := self.connection.once(self._look)):
                self._on_burst(caught)
            if not self._armed:
                self._readings.arm()
                self.connection.once(self._arm)
                self._settle(self._session.now())
        except RackError as error:
            self.lapses += self._fetches > 0 or not self._armed
            if not self._unsure or self._cause.startswith("the analyzer had"):
                self._cause = str(error)
            self._unsure = True
            last_s = self._empty_s if self.last_burst_s is None else self.last_burst_s
            if self._session.now() > last_s + 2 * self._session.requirements.longest_period_s:
                self._session.open_gap("analyzer", self._cause, self._blind_from_s or self._empty_s)

    def _arm(self, analyzer: Analyzer) -> None:
        if self._unsure and not analyzer.configured(self.setup):
            analyzer.configure(self.setup)
        analyzer.arm()
        self._armed, self._unsure = True, False
        self._fetches, self._doubt, self._health = 0, False, None

    def _settle(self, now: float) -> None:
        """The end of a time without a watch. It is a gap if a burst can have fallen into it."""
        session = self._session
        blind_s = self._empty_s if self._blind_from_s is None and not self.sure else self._blind_from_s
        if blind_s is not None and session.situation.on_s is not None:
            next_s = blind_s if self.last_burst_s is None else min(self.last_burst_s, blind_s) + self._earliest_s
            if now > next_s:
                session.open_gap("analyzer", self._cause or "the bench was too slow to arm the analyzer", blind_s)
        if "analyzer" in session.open_gaps or self.last_burst_s is None:
            self.armed_since_s = now
        session.close_gap("analyzer", now)
        self._blind_from_s, self._empty_s, self._cause = None, now, ""

    def _lose(self, since_s: float) -> None:
        self._armed, self._blind_from_s = False, since_s

    def _look(self, analyzer: Analyzer) -> Caught | None:
        session, recovering = self._session, self._unsure
        if recovering and (self._fetches >= _FETCH_ATTEMPTS or not analyzer.configured(self.setup)):
            self.lapses += 1
            self._lose(self._empty_s)
            return None
        asked_s = session.now()
        if not analyzer.completed(ask_again=recovering):
            if recovering:
                session.close_gap("analyzer")
                self._cause = ""
            self._unsure, self._empty_s = False, asked_s
            self._readings.poll()
            return None
        earliest_s, latest_s = self._empty_s, session.now()
        if self._health is None:
            # Reading the latched flags clears them: if the reply is lost, so is the proof of lock.
            doubt, self._doubt = self._doubt, True
            health = analyzer.health()
            self._health = replace(health, reference_ok=health.reference_ok and not doubt)
        self._fetches += 1
        raw = analyzer.fetch()
        self._unsure = False
        return self._examine(raw, self._health, earliest_s, latest_s)

    def _examine(self, raw: Capture, health: Health, earliest_s: float, latest_s: float) -> Caught | None:
        """The capture ended between the two times."""
        session, last_s = self._session, self.last_burst_s
        digest = f"{zlib.crc32(raw.samples[::61].tobytes()):08x}"
        if digest == self._digest:
            self._lose(earliest_s if last_s is None else last_s)
            return None
        capture = Capture(raw.samples * self._gain, raw.rate_hz, raw.center_hz)
        burst = measure_burst(capture)
        self._lose(earliest_s)
        if burst is None:
            session.event("false_trigger", "the analyzer triggered on something that is no burst", once="false trigger")
            return None
        back_s = len(raw.samples) / raw.rate_hz - burst.time_s
        earliest_s, latest_s = earliest_s - back_s, latest_s - back_s
        if last_s is not None and latest_s - earliest_s > 2 * SLOW_POLL_S:
            # Held through an outage: it is the burst after the last one, if it can be.
            requirements = session.requirements
            low_s, high_s = last_s + requirements.shortest_period_s, last_s + requirements.longest_period_s
            if low_s < latest_s and earliest_s < high_s:
                earliest_s, latest_s = max(earliest_s, low_s), min(latest_s, high_s)
        self._digest, self.last_burst_s = digest, (earliest_s + latest_s) / 2
        self._lose(earliest_s)
        return Caught(capture, burst, health, self.last_burst_s, (latest_s - earliest_s) / 2, digest)
