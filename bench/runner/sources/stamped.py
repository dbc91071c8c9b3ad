"""A rack with no I/Q analyzer as a burst source: a swept analyzer hears the envelope, and a counter the phase."""

from contextlib import suppress
from dataclasses import replace

from bench.analysis import stamps
from bench.analysis.capture import Capture
from bench.analysis.codes import Loss, LossCode
from bench.errors import RackError
from bench.rack.roles import Health, Stamper
from bench.rack.station import Connection, Station, setup_for
from bench.runner.journal import Journal
from bench.runner.sources.triggered import Examined, TriggeredAnalyzer
from bench.standards.requirements import Requirements


def with_stamps(
    counter: Connection[Stamper], requirements: Requirements, envelope: Capture, health: Health
) -> Examined:
    """A burst whose stamps are lost keeps what its envelope shows."""
    try:
        if not counter.up:  # a new connection is set up anew, which drops the stamps
            raise RackError(counter.error)
        taken, own = counter.once(lambda instrument: (instrument.stamps(), instrument.health()))
        capture, lost = stamps.joined(taken, envelope), None
        health = replace(health, reference_ok=own.reference_ok)
    except (RackError, stamps.Unusable) as error:
        capture, lost = stamps.envelope_only(envelope), Loss.of(LossCode.INSTRUMENT_AWAY, role="counter")
        health = replace(health, reference_ok=True)
        if isinstance(error, stamps.Unusable):
            lost = error.loss
    burst = requirements.family.measure(capture, requirements.edition)
    if burst:
        burst.values.pop("mask_margin_db", None)  # half of a spur is in the amplitude, which the trace blurs
        if lost:
            burst.without_phase(lost)
    return Examined(capture, burst, health, ("stamps",) if lost else ())


class CounterRack(TriggeredAnalyzer):
    def __init__(self, station: Station, journal: Journal) -> None:
        super().__init__(station, journal)
        assert station.stamper
        self._counter = station.stamper
        setup = setup_for(self._counter, journal.requirements.beacon.channel_hz)
        self._counter.restore = lambda instrument: instrument.expect_cycles(setup)

    def _arm_the_others(self) -> None:
        super()._arm_the_others()
        with suppress(RackError):
            self._counter.do(lambda instrument: instrument.arm())

    def _measure(self, capture: Capture, health: Health) -> Examined:
        return with_stamps(self._counter, self._journal.requirements, capture, health)
