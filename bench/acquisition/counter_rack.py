"""A rack with no I/Q analyzer: a swept analyzer gives each burst's envelope, and a time-stamping counter its phase."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from bench.acquisition.front_end import has_plain_carrier
from bench.acquisition.log import RunLog
from bench.acquisition.source import BurstSource, HeardBurst, Measurement
from bench.acquisition.triggered import TriggeredSource
from bench.acquisition.triggered_rack import TriggeredRack
from bench.analysis import stamps
from bench.analysis.capture import Capture
from bench.analysis.codes import Anomaly, AnomalyCode, Loss, LossCode
from bench.errors import RackError
from bench.rack.connection import Connection
from bench.rack.roles import Health, KeepsItsStamps, Setup, TimeStampingRole, ZeroSpanRole
from bench.rack.station import Station, setup_for
from bench.record.codes import EventCode
from bench.record.description import CheckResult
from bench.standards.requirements import Requirements

_WHOLE_BURST_S = 0.4
_LATE_STAMPS = "a counter that chooses its prescaler on the burst starts too late, and then needs a mixer"
# Any other loss of stamps may come of the beacon's own signal, such as a carrier that is far off its channel.
_PROVED = (LossCode.INSTRUMENT_AWAY, LossCode.STAMPS_OF_SEVERAL_BURSTS)


class _ZeroSpanDigitizer:
    """A swept analyzer in zero span, seen as an analyzer whose captures have no phase."""

    def __init__(self, swept: ZeroSpanRole) -> None:
        self._swept = swept

    def configure(self, setup: Setup) -> None:
        self._swept.watch(setup)

    def configured(self, setup: Setup) -> bool:
        return self._swept.watching(setup)

    def align(self) -> None:
        self._swept.align()

    def arm(self) -> None:
        self._swept.arm()

    def completed(self, ask_again: bool = False) -> bool:
        return self._swept.completed(ask_again)

    def health(self) -> Health:
        """Reports the reference as good, since no frequency rests on it."""
        return replace(self._swept.health(), reference_ok=True)

    def fetch(self) -> Capture:
        return self._swept.envelope()


def _stamps_with_health(counter: TimeStampingRole) -> tuple[stamps.Stamps, Health]:
    taken = counter.stamps()
    return taken, counter.health()


def _was_left_armed(log: RunLog) -> bool:
    """Returns whether a bench that died had armed the counter together with the analyzer. No link was lost then."""
    last_s = max((row.run_s for row in log.record.last_bursts(1)), default=0)
    has_lost_a_link = any(event.run_s > last_s for event in log.record.events(EventCode.LINK_LOST))
    return log.commanded.on_s is not None and not has_lost_a_link


class _StampedMeter:
    """Joins the counter's time stamps to the envelope. A burst whose stamps are lost keeps what its envelope shows."""

    def __init__(self, counter: Connection[TimeStampingRole], log: RunLog) -> None:
        requirements = log.requirements
        self._counter = counter
        self._requirements = requirements
        self._setup = setup_for(counter, requirements.beacon.channel_hz)
        self._is_set_up = False
        self._was_armed = False  # by this bench, over the link that is open now
        self._was_left_armed = _was_left_armed(log) and isinstance(counter.instrument, KeepsItsStamps)
        counter.restore = self._on_a_new_link

    def _on_a_new_link(self, counter: TimeStampingRole) -> None:
        """The counter may still hold a burst's stamps, so it is set up only when it is next armed."""
        self._is_set_up = False
        self._was_armed = False

    def _arm(self, counter: TimeStampingRole) -> None:
        if not self._is_set_up:
            counter.expect_cycles(self._setup)
            self._is_set_up = True
        counter.arm()
        self._was_armed = True

    def arm(self) -> None:
        self._was_left_armed = False
        with suppress(RackError):
            self._counter.do(self._arm)

    def _join(self, envelope: Capture) -> tuple[Capture, Health]:
        """Returns the whole burst, and the counter's health."""
        counter = self._counter.instrument
        if self._was_left_armed and isinstance(counter, KeepsItsStamps):
            counter.recall_cycles(self._setup)
        elif not (self._counter.up and self._was_armed):  # its stamps may be those of another burst
            raise RackError(self._counter.error)
        taken, health = self._counter.once(_stamps_with_health)
        return stamps.joined(taken, envelope), health

    def measure(self, capture: Capture, health: Health) -> Measurement | None:
        loss = None
        try:
            capture, counter_health = self._join(capture)
            health = replace(health, reference_ok=counter_health.reference_ok)
        except RackError:
            loss = Loss.of(LossCode.INSTRUMENT_AWAY, role="counter")
        except stamps.Unusable as error:
            loss = error.loss
        if loss:
            capture = stamps.envelope_only(capture)
            health = replace(health, reference_ok=True)
        burst = self._requirements.waveform.measure(capture, self._requirements.edition)
        if burst is None:
            return None
        burst.values.pop("mask_margin_db", None)  # half of a spur is in the amplitude, which the trace blurs
        if loss:
            burst.without_phase(loss)
        if loss and self._was_armed and loss.code not in _PROVED:
            if burst.faults:  # the envelope shows why the counter had nothing to count
                return Measurement(capture, burst, health)
            burst.anomalies.append(Anomaly.of(AnomalyCode.UNPROVED_LOSS, loss.text))
        return Measurement(capture, burst, health, loss)


class _CounterAsDetector:
    """Shows that there was a burst to see, while the only analyzer sweeps."""

    def __init__(self, counter: Connection[TimeStampingRole]) -> None:
        self._counter = counter

    def arm(self) -> None:
        self._counter.do(lambda counter: counter.arm())

    def saw_whole_burst(self) -> bool:
        if not self._counter.up:
            return False
        taken = self._counter.once(lambda counter: counter.stamps())
        return any(burst.span_s > _WHOLE_BURST_S for burst in taken.bursts())


class CounterRack(TriggeredRack):
    bytes_per_sample = 4
    captures_spectrum = False
    frequency_hints = ("or else the counter's lo_hz, and the mixer's oscillator",)

    def __init__(self, station: Station) -> None:
        super().__init__(station, listener_role="spectrum")
        self._counter: Connection[TimeStampingRole] = station.connections["counter"]
        self.digitizer = _ZeroSpanDigitizer(self.listener.instrument)
        self.phase_role = "counter"
        self.spare_analyzer = None
        self.burst_detector = _CounterAsDetector(self._counter)
        self.gated = station.having("power_meter")

    @property
    def uncalibrated(self) -> list[str]:
        if self._counter.driver.options.get("external_reference") is False:
            return ["frequency"]
        return []

    def refusal(self, requirements: Requirements) -> str | None:
        if has_plain_carrier(requirements):
            return None
        why = "its burst is spread, and has no carrier whose cycles could be counted"
        return f"a counter rack cannot measure this beacon: {why}. It needs an I/Q analyzer or an SDR"

    def try_setup(self, connection: Connection[Any], setup: Setup) -> Health:
        if connection is not self._counter:
            return super().try_setup(connection, setup)
        counter = self._counter.instrument
        counter.expect_cycles(setup)
        counter.arm()
        return counter.health()

    def source(self, log: RunLog) -> BurstSource:
        return TriggeredSource(self, log, self.digitizer, _StampedMeter(self._counter, log))

    def explain_loss(self, heard: HeardBurst) -> str | None:
        if overloaded := super().explain_loss(heard):
            return overloaded
        loss = heard.measurement.loss
        if loss is None:
            return None
        why = loss.text if self._counter.up else self._counter.error
        advice = getattr(self._counter.driver, "advice", _LATE_STAMPS)
        return f"{why}; check its cable and level, lo_hz, and that a filter keeps the homer from it. Also: {advice}"

    def _check_capture(self, requirements: Requirements, capture: Capture) -> Iterator[CheckResult]:
        yield CheckResult("note", "the counter's time stamps take more time still. Use t007 check --live to measure it")
        yield CheckResult("note", "the mask is swept, for 2 h at each temperature; long runs do not watch it")
