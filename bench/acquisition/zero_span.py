"""The carrier's level against time, on a swept analyzer. One sweep has no dead time."""

from bench.acquisition.log import RunLog
from bench.analysis.capture import Flags
from bench.errors import RackError
from bench.rack.connection import Connection
from bench.rack.roles import SpectrumRole, Sweep
from bench.rack.station import setup_for

_RESOLUTION_HZ = 100e3  # takes in a carrier that is far off its channel


class ZeroSpanSweep:
    """One sweep, which starts at once."""

    def __init__(self, connection: Connection[SpectrumRole], log: RunLog, time_s: float) -> None:
        self._connection = connection
        self._setup = setup_for(connection, log.requirements.beacon.channel_hz)
        sweep = Sweep(self._setup.center_hz, 0, _RESOLUTION_HZ, time_s, self._setup.full_scale_dbm, hold=False)
        connection.do(lambda analyzer: analyzer.sweep(sweep))
        self.time_s = time_s
        self.start_s = log.now()
        self.ready_s = self.start_s + 1.01 * time_s + 0.05

    def read(self) -> Flags:
        """Returns for each point whether the carrier was on."""
        if not self._connection.up:
            raise RackError(self._connection.error)
        levels_dbm = self._connection.once(lambda analyzer: analyzer.trace())
        on: Flags = levels_dbm > self._setup.trigger_dbm
        return on
