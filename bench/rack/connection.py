"""A connection to one instrument, which mends itself."""

import re
from collections.abc import Callable
from typing import Generic, TypeVar, cast

from bench.errors import LinkError, RackError
from bench.inputs.rack import Instrument
from bench.rack.clock import Clock
from bench.rack.driver import Driver, Identity

R = TypeVar("R")
T = TypeVar("T")
_LONGEST_BACKOFF_S = 15.0
_AT_ONCE = 3  # attempts before backing off, since most faults are over by then
_STUCK_AFTER = 2  # new links in a row over which an instrument gave no identity


class Connection(Generic[R]):
    """R is the instrument's role.

    After any failure the link is closed, so that no late reply can be taken for a later query's.
    """

    def __init__(self, role: str, config: Instrument, driver: Driver, clock: Clock) -> None:
        self.role = role
        self.config = config
        self.driver = driver
        self.instrument = cast("R", driver)  # the same driver, seen in its role
        self.loss_db = config.loss_db or 0.0
        self.identity: Identity | None = None
        self.up = False
        self.error = ""
        self.away_since: float | None = None
        self.used_at = clock.now()
        self.retry_at = self.used_at
        # Called on each new link, to put the instrument's settings back.
        self.restore: Callable[[R], None] = lambda instrument: None
        # Called when the instrument goes away, and when it comes back.
        self.report: Callable[[Connection[R]], None] = lambda connection: None
        self._clock = clock
        self._failures = 0  # in a row
        self._links_without_identity = 0

    @property
    def clears(self) -> int:
        """The count of device clears. If it has risen since arming, the instrument may be idle, whatever it says."""
        return self.driver.link.clears

    @property
    def can_sweep(self) -> bool:
        return "spectrum" in self.driver.roles

    def _connect(self) -> None:
        self.driver.link.open(stuck=self._links_without_identity >= _STUCK_AFTER)
        self._links_without_identity += 1
        found = self.driver.identify()
        self._links_without_identity = 0
        if not re.fullmatch(self.driver.models, found.model, re.IGNORECASE):
            raise RackError(f"it answers as {found.maker} {found.model}, which is not a {self.config.driver}")
        if self.identity and (found.model, found.serial) != (self.identity.model, self.identity.serial):
            raise RackError(f"it is now {found.model} {found.serial}, not {self.identity.serial} as at the start")
        self.identity = found
        self.driver.prepare()
        self.restore(self.instrument)
        self.up = True

    def _backoff_s(self) -> float:
        if self._failures < _AT_ONCE:
            return 0.0
        doublings = min(self._failures - _AT_ONCE, 9)
        return min(2.0**doublings, _LONGEST_BACKOFF_S)

    def _note_failure(self, error: RackError) -> None:
        self.close()
        self.error = f"{self.role} at {self.config.resource}: {error}"
        self._failures += 1
        self.retry_at = self._clock.now() + self._backoff_s()
        if self.away_since is None:
            self.away_since = self._clock.now()
            self.report(self)

    def _note_success(self) -> None:
        self._failures = 0
        self.used_at = self._clock.now()
        if self.away_since is not None:
            self.report(self)
            self.away_since = None

    def once(self, action: Callable[[R], T]) -> T:
        """Returns the action's result. Raises RackError if the instrument is away, or if this exchange fails."""
        if not self.up and self._clock.now() < self.retry_at:
            raise RackError(self.error)
        try:
            if not self.up:
                self._connect()
            result = action(self.instrument)
        except RackError as error:
            self._note_failure(error)
            raise RackError(self.error) from None
        self._note_success()
        return result

    def do(self, action: Callable[[R], T]) -> T:
        """Is like `once`, but tries again at once. The action must be safe to repeat."""
        while True:
            try:
                return self.once(action)
            except RackError:
                if self._failures >= _AT_ONCE:
                    raise

    def keep_alive(self) -> None:
        def ask_identity(instrument: R) -> None:
            if self.driver.identify() != self.identity:
                raise LinkError("its identity has changed")

        self.do(ask_identity)

    def end_backoff(self) -> None:
        """Lets the next action try at once."""
        self._failures = 0
        self.retry_at = self._clock.now()

    def close(self) -> None:
        self.up = False
        self.driver.link.close()
