"""A rack whose I/Q analyzer triggers on each burst, and captures all of it."""

from collections.abc import Iterator

from bench.acquisition.front_end import cannot_give, has_plain_carrier
from bench.acquisition.log import RunLog
from bench.acquisition.source import BurstSource, Measurement
from bench.acquisition.triggered import TriggeredSource
from bench.acquisition.triggered_rack import TriggeredRack
from bench.analysis.capture import Capture
from bench.analysis.spectrum import USABLE_SHARE
from bench.rack.roles import Health
from bench.rack.station import Station
from bench.record.description import CheckResult
from bench.standards.requirements import Requirements

_EDGE_RATE_HZ = 80e3
_SPREAD_RATE_HZ = 192e3


class _IqMeter:
    """Measures a capture that needs no other instrument."""

    def __init__(self, requirements: Requirements) -> None:
        self._requirements = requirements

    def arm(self) -> None:
        """There is nothing to arm."""

    def measure(self, capture: Capture, health: Health) -> Measurement | None:
        burst = self._requirements.waveform.measure(capture, self._requirements.edition)
        if burst is None:
            return None
        return Measurement(capture, burst, health)


class IqRack(TriggeredRack):
    bytes_per_sample = 8

    def __init__(self, station: Station) -> None:
        super().__init__(station)
        self.digitizer = self.listener.instrument

    def source(self, log: RunLog) -> BurstSource:
        return TriggeredSource(self, log, self.digitizer, _IqMeter(log.requirements))

    def _check_capture(self, requirements: Requirements, capture: Capture) -> Iterator[CheckResult]:
        if not has_plain_carrier(requirements) and capture.rate_hz < _SPREAD_RATE_HZ:
            need = f"a second-generation burst needs {_SPREAD_RATE_HZ / 1e3:.0f} kS/s"
            yield CheckResult("error", f"{self.listener.role}: {need}; raise sample_rate_hz")
        if capture.rate_hz < _EDGE_RATE_HZ:
            why = f"they need {_EDGE_RATE_HZ / 1e3:.0f} kS/s; raise sample_rate_hz"
            yield cannot_give("4.mod_rise_us and 4.mod_fall_us", why)
        reach_hz = max(abs(edge_hz - capture.center_hz) for edge_hz in requirements.edition.mask.band_hz)
        if reach_hz > USABLE_SHARE * capture.rate_hz / 2:
            why = "the capture does not cover the band; raise sample_rate_hz, or sweep"
            yield cannot_give("6.margin_db from I/Q", why)
