"""The carrier's level against time, on a swept analyzer. One sweep has no blind time."""

from typing import Any

import numpy as np

from bench.analysis.capture import Flags
from bench.errors import RackError
from bench.rack.roles import Spectrum, Sweep
from bench.rack.station import Connection, Station, can_sweep, setup_for
from bench.record.journal import Carrier
from bench.runner.journal import Journal
from bench.runner.sources.source import tell_of_carrier

_RESOLUTION_HZ = 100e3  # takes in a carrier that is far off its channel
_FOLLOW_SWEEP_S, _LONGER_THAN_A_BURST_S = 1.0, 0.6


class ZeroSpan:
    """One sweep, which starts at once."""

    def __init__(self, connection: Connection[Spectrum], journal: Journal, time_s: float) -> None:
        self._connection, self.time_s = connection, time_s
        self._setup = setup_for(connection, journal.requirements.beacon.channel_hz)
        sweep = Sweep(self._setup.center_hz, 0, _RESOLUTION_HZ, time_s, self._setup.full_scale_dbm, hold=False)
        connection.do(lambda analyzer: analyzer.sweep(sweep))
        self.start_s = journal.now()
        self.ready_s = self.start_s + 1.01 * time_s + 0.05

    def read(self) -> Flags:
        """For each point, whether the carrier was on."""
        if not self._connection.up:
            raise RackError(self._connection.error)
        on: Flags = self._connection.once(lambda analyzer: analyzer.trace()) > self._setup.trigger_dbm
        return on


class Follower:
    """Watches a carrier that has outlasted its capture, until it ends or has passed the limit (T.001 2.3.8)."""

    def __init__(self, station: Station, journal: Journal, start_s: float, seen_s: float, unseen_s: float = 0) -> None:
        """It has been seen on for `seen_s` since `start_s`, and may have begun up to `unseen_s` before that."""
        self._journal, self._carrier, self._unseen_s = journal, Carrier(start_s, seen_s, ended=False), unseen_s
        self._limit_s = journal.requirements.limits["continuous_s"].max or 0
        # The analyzer is idle now, whereas a step may be using the other instrument.
        able: list[Connection[Any]] = [one for one in (station.listener, station.spectrum) if one and can_sweep(one)]
        self._connection = able[0] if able else None
        self._sweep: ZeroSpan | None = None

    @property
    def due_s(self) -> float:
        return self._sweep.ready_s if self._sweep else self._journal.now()

    def goes_on(self) -> bool:
        """Once it is false, call `close`."""
        if self._sweep and self._journal.now() < self._sweep.ready_s - 1e-6:
            return True
        try:
            if self._sweep:
                self._take(self._sweep)
            if self._connection is None or self._carrier.on_s > self._limit_s:
                return False
            self._sweep = ZeroSpan(self._connection, self._journal, _FOLLOW_SWEEP_S)
        except RackError:
            return False
        return True

    def _take(self, sweep: ZeroSpan) -> None:
        on, before = sweep.read(), self._carrier
        if not before.on_s:
            self._unseen_s += sweep.start_s - before.start_s
            before = Carrier(sweep.start_s, 0, ended=False)
        points = len(on) if on.all() else int(np.argmin(on))
        on_s = sweep.start_s + sweep.time_s * (points - 1) / (len(on) - 1) - before.start_s if points else before.on_s
        if not on.all():
            self._connection = None
        longest_s = self._unseen_s + (on_s if points else sweep.start_s - before.start_s)
        self._carrier = Carrier(before.start_s, on_s, ended=not on.all() and longest_s <= self._limit_s)

    def close(self) -> None:
        if not self._unseen_s or self._carrier.on_s >= _LONGER_THAN_A_BURST_S:
            tell_of_carrier(self._journal, self._carrier, start_seen=not self._unseen_s)
