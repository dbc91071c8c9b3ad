"""The journal of a run that nobody watches: its log, and the messages that reach people."""

from collections.abc import Callable
from dataclasses import dataclass

from bench.acquisition.log import RunLog
from bench.rack.station import Station
from bench.record.codes import EventCode
from bench.record.stored_run import RunRecord
from bench.runner.unattended.ended import Ended
from bench.runner.unattended.notify import Notifier


@dataclass(frozen=True)
class _Outage:
    what: str
    start_s: float
    vital: bool  # whether the run gathers no evidence while it lasts


class Journal(RunLog):
    def __init__(
        self, record: RunRecord, station: Station, notifier: Notifier, show: Callable[[str], None], run_s: float
    ) -> None:
        super().__init__(record, station, show, run_s)
        self._station = station
        self._notifier = notifier
        self.has_told_of_failure = bool(record.failures)

    def say(self, text: str, *, tell: bool = False) -> None:
        super().say(text)
        if tell:
            beacon = self.requirements.beacon
            self._notifier.tell(f"t007: {beacon.model} {beacon.serial}, {self.record.procedure}", text)

    def send_heartbeat(self) -> None:
        self._notifier.beat(self._station.clock.now())
        if self._notifier.beat_failed:
            self.event(EventCode.HEARTBEAT, "the heartbeat address did not answer", tell=True, once="heartbeat")

    def cannot_pass(self, why: str) -> None:
        """Tells that the run can no longer pass.

        It goes on, since it may yet show a failure. But somebody may prefer to save the battery.
        """
        text = f"the run CAN NO LONGER PASS: {why}. It goes on; t007 stop ends it"
        self.event(EventCode.HOPELESS, text, tell=True, once="hopeless")

    def _outages(self) -> list[_Outage]:
        outages = [_Outage(f"a gap ({kind})", gap.start_s, vital=True) for kind, gap in self.open_gaps.items()]
        for connection in self._station.connections.values():
            unused = connection in self._station.axes and not self.commanded.ranging
            if connection.away_since is not None and not unused:
                start_s = self.from_clock(connection.away_since)
                outages.append(_Outage(f"the outage of the {connection.role}", start_s, vital=False))
        return outages

    def watch_outages(self) -> None:
        """Tells of a long outage in good time, and gives up on one that has no end."""
        now = self.now()
        for outage in self._outages():
            length_s = now - outage.start_s
            if length_s <= self.requirements.edition["gap_longest_s"] / 2:
                continue
            text = f"{outage.what} has lasted {length_s / 60:.0f} min"
            self.event(EventCode.OUTAGE, text, tell=True, once=f"{outage.what} {outage.start_s:.0f}")
            if outage.vital and length_s > self._station.rack.give_up_h * 3600:
                raise Ended(f"{text}; repair the rack and run the procedure again")
