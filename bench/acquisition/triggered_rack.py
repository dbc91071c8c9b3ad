"""What the racks with a triggered digitizer share: how they are set up, and how they time themselves."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from bench.acquisition.front_end import FrontEnd, cannot_give, capture_setup
from bench.acquisition.source import HeardBurst
from bench.analysis.capture import Capture
from bench.analysis.timing import LARGEST_PERIOD_ERROR_S
from bench.errors import RackError
from bench.judging.conditions.coverage import HIDES_NO_BURST_S
from bench.rack.connection import Connection
from bench.rack.roles import FAST_POLL_S, AnalyzerRole, GatedRole, Health, Setup, TimesItsReadings
from bench.rack.station import setup_for
from bench.record.description import CheckResult
from bench.standards.requirements import Requirements

_POLLS = 20
_FREE_RUN_S = 3.0  # how long a capture with no trigger is waited for


@dataclass(frozen=True)
class _Timing:
    replies_s: list[float]  # of the digitizer, to each poll
    poll_s: float  # a slow round of all that is asked while a burst is due
    capture: Capture | None
    dead_time_s: float  # after a burst


def _read_and_arm(instrument: GatedRole) -> None:
    instrument.read()
    instrument.health()
    instrument.arm()


def _poll_if_needed(instrument: GatedRole) -> None:
    if instrument.polled:
        instrument.poll()


class TriggeredRack(FrontEnd):
    digitizer: AnalyzerRole  # the listener, seen as an analyzer
    bytes_per_sample: ClassVar[int]  # on the link

    @abstractmethod
    def _check_capture(self, requirements: Requirements, capture: Capture) -> Iterator[CheckResult]:
        """Tells what captures like this one can give."""

    def try_setup(self, connection: Connection[Any], setup: Setup) -> Health:
        if connection is not self.listener:
            return super().try_setup(connection, setup)
        self.digitizer.configure(setup)
        self.digitizer.arm()
        if not self.digitizer.configured(setup):
            raise RackError("its settings do not read back as they were sent")
        return self.digitizer.health()

    def explain_silence(self) -> str:
        trigger_dbm = setup_for(self.listener, 0).trigger_dbm
        return f"no burst reached {trigger_dbm:.1f} dBm at the {self.listener.role}; check its cable and loss_db"

    def explain_loss(self, heard: HeardBurst) -> str | None:
        if heard.measurement.health.overload:
            return f"the {self.listener.role} is overloaded: its loss_db is too high, or an attenuator is missing"
        return None

    def check(self, requirements: Requirements) -> Iterator[CheckResult]:
        role = self.listener.role
        timing = self._time_the_links(requirements)
        least_ms, usual_ms, most_ms = np.quantile(timing.replies_s, [0, 0.5, 1]) * 1e3
        scatter = f"with a scatter from {least_ms:.1f} to {most_ms:.1f} ms"
        yield CheckResult("ok", f"{role}: replies in {usual_ms:.1f} ms, {scatter}")
        yield from self._check_periods(requirements, timing)
        if timing.capture is None:
            yield CheckResult("note", f"{role}: gave no capture without a burst; t007 check --live tries one")
            return
        yield from self._check_dead_time(requirements, timing.capture, timing.dead_time_s)
        yield from self._check_capture(requirements, timing.capture)

    def _time_the_links(self, requirements: Requirements) -> _Timing:
        """Goes through all that a run does for one burst, and times it."""
        clock = self.station.clock
        began = clock.now()
        for connection in self.gated:
            connection.do(_read_and_arm)
        self.listener.do(lambda driver: self.digitizer.arm())
        arming_s = clock.now() - began
        replies_s = []
        rounds_s = []
        for _ in range(_POLLS):
            began = clock.now()
            self.listener.do(lambda driver: self.digitizer.completed())
            replies_s.append(clock.now() - began)
            for connection in self.gated:
                connection.do(_poll_if_needed)
            rounds_s.append(clock.now() - began)
        capture, fetching_s = self.listener.do(lambda driver: self._capture_at_once(requirements))
        return _Timing(replies_s, float(np.quantile(rounds_s, 0.9)), capture, arming_s + fetching_s)

    def _capture_at_once(self, requirements: Requirements) -> tuple[Capture | None, float]:
        """Returns a capture with no trigger, and how long it took to fetch. A laboratory's own driver may give none.

        The digitizer is left unarmed. Were it armed, a resumed run would believe that it had listened all along.
        """
        clock = self.station.clock
        setup = capture_setup(self.listener, requirements)
        self.digitizer.configure(replace(setup, free_run=True))
        self.digitizer.arm()
        deadline = clock.now() + _FREE_RUN_S
        while not self.digitizer.completed():
            if clock.now() >= deadline:
                return None, 0.0
            clock.sleep(0.1)
        began = clock.now()
        self.digitizer.health()
        capture = self.digitizer.fetch()
        return capture, clock.now() - began

    def _check_periods(self, requirements: Requirements, timing: _Timing) -> Iterator[CheckResult]:
        # A capture ends between the start of one poll and the end of the next, and a period has two such ends.
        error_s = FAST_POLL_S + timing.poll_s + float(np.quantile(timing.replies_s, 0.9))
        if error_s > LARGEST_PERIOD_ERROR_S:
            why = f"its replies time a period only to ±{error_s:.2f} s"
            yield cannot_give("the periods of item 3, nor items 1 to 8", why)
            return
        allowed_s = requirements.edition.uncertainty.get("period_s", 0)
        error_s = max(error_s, self.station.rack.uncertainty.get("period_s", 0))
        text = f"timing: a period is good to about ±{error_s:.3f} s"
        if error_s > allowed_s:
            yield CheckResult("note", f"{text}, more than the ±{allowed_s:g} s allowed; the report states it")
        else:
            yield CheckResult("ok", text)
        has_stamps = any(isinstance(connection.driver, TimesItsReadings) for connection in self.gated)
        if has_stamps and self.listener.driver.has_trigger_output:
            yield CheckResult("ok", "timing: where the counter's time stamps agree with that, they give the period")

    def _check_dead_time(
        self, requirements: Requirements, capture: Capture, dead_time_s: float
    ) -> Iterator[CheckResult]:
        role = self.listener.role
        size_kb = len(capture.samples) * self.bytes_per_sample / 1e3
        text = f"{role}: handed over a capture of {size_kb:.0f} kB; dead time {dead_time_s:.2f} s after a burst"
        yield CheckResult("ok", text)
        quickest_s = min(schedule.quickest_s for schedule in requirements.schedules.values())
        if dead_time_s + capture.length_s > quickest_s * 0.8:
            text = f"{role}: that leaves no time for the next burst, which may come after {quickest_s:.1f} s"
            yield CheckResult("error", f"{text}; use a faster link, or a lower sample_rate_hz")
        if dead_time_s > HIDES_NO_BURST_S and not self.swept_analyzer.can_sweep:
            yield cannot_give("8.bursts and 8.held_bursts", "nothing can sweep in zero span to cover the dead time")
