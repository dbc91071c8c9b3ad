"""A carrier that stays on for longer than any burst (T.001 2.3.8)."""

from dataclasses import asdict
from typing import Any

import numpy as np

from bench.acquisition.front_end import FrontEnd
from bench.acquisition.log import RunLog
from bench.acquisition.zero_span import ZeroSpanSweep
from bench.errors import RackError
from bench.rack.connection import Connection
from bench.record.codes import EventCode
from bench.record.journal import LongCarrier

_SWEEP_S = 1.0
_LONGER_THAN_A_BURST_S = 0.6


def longest_allowed_s(log: RunLog) -> float:
    """Returns for how long a carrier may stay on."""
    return log.requirements.limits["continuous_s"].max or 0


def log_long_carrier(log: RunLog, carrier: LongCarrier, start_seen: bool) -> None:
    """Records the carrier, and tells of a failure that no burst of the record shows."""
    if carrier.ended:
        text = f"the carrier stayed on for {carrier.on_s:.1f} s"
    else:
        text = f"the carrier stayed on for at least {carrier.on_s:.1f} s"
    log.event(EventCode.CARRIER, text, carrier=asdict(carrier))
    if carrier.on_s > longest_allowed_s(log):
        log.event(EventCode.BREACH, f"FAILURE: {text}, and item 13 fails", tell=True, once="breach of item 13")
    elif not start_seen:
        log.event(EventCode.BREACH, f"FAILURE: {text}", tell=True, once="breach of duration_ms")


def _analyzer_to_follow_with(front_end: FrontEnd) -> Connection[Any] | None:
    """Prefers the listener, which is idle now, whereas a step may be using the spare analyzer."""
    for connection in (front_end.listener, front_end.spare_analyzer):
        if connection and connection.can_sweep:
            return connection
    return None


class CarrierFollower:
    """Watches a carrier in zero span, until it ends or has passed the limit."""

    def __init__(self, front_end: FrontEnd, log: RunLog, start_s: float, seen_s: float, unseen_s: float = 0) -> None:
        """The carrier has been seen on for `seen_s` since `start_s`, and may have begun up to `unseen_s` earlier."""
        self._log = log
        self._carrier = LongCarrier(start_s, seen_s, ended=False)
        self._unseen_s = unseen_s
        self._limit_s = longest_allowed_s(log)
        self._connection = _analyzer_to_follow_with(front_end)
        self._sweep: ZeroSpanSweep | None = None

    @property
    def due_s(self) -> float:
        """When `goes_on` should be called next."""
        if self._sweep:
            return self._sweep.ready_s
        return self._log.now()

    def goes_on(self) -> bool:
        """Reads a finished sweep, and starts the next. Once it returns false, call `close`."""
        if self._sweep and self._log.now() < self._sweep.ready_s - 1e-6:
            return True
        try:
            still_on = True
            if self._sweep:
                still_on = self._read(self._sweep)
            if self._connection is None or not still_on or self._carrier.on_s > self._limit_s:
                return False
            self._sweep = ZeroSpanSweep(self._connection, self._log, _SWEEP_S)
        except RackError:
            return False
        return True

    def _read(self, sweep: ZeroSpanSweep) -> bool:
        """Adds a sweep to what is known of the carrier, and returns whether it was on throughout."""
        on = sweep.read()
        start_s = self._carrier.start_s
        seen_s = self._carrier.on_s
        if not seen_s:
            self._unseen_s += sweep.start_s - start_s
            start_s = sweep.start_s
        still_on = bool(on.all())
        points_on = len(on) if still_on else int(np.argmin(on))
        if points_on:
            seen_s = sweep.start_s + sweep.time_s * (points_on - 1) / (len(on) - 1) - start_s
            longest_s = self._unseen_s + seen_s
        else:
            # It has ended at some time between two sweeps.
            longest_s = self._unseen_s + (sweep.start_s - start_s)
        self._carrier = LongCarrier(start_s, seen_s, ended=not still_on and longest_s <= self._limit_s)
        return still_on

    def close(self) -> None:
        """Records the carrier, unless it was only looked for and no more than a burst was seen."""
        start_seen = not self._unseen_s
        if start_seen or self._carrier.on_s >= _LONGER_THAN_A_BURST_S:
            log_long_carrier(self._log, self._carrier, start_seen)
