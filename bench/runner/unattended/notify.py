"""Tells somebody, through Apprise or by a heartbeat that stops, without ever making the bench wait."""

import logging
import threading
import time
from contextlib import suppress
from math import inf
from typing import Any
from urllib.parse import urlsplit
from urllib.request import urlopen

from bench.inputs.rack import Rack
from bench.record.description import CheckResult
from bench.runner.unattended.background import BackgroundJobs

log = logging.getLogger(__name__)
_LAST_WORDS_S = 10.0
_BEAT_S = 60.0


def _service(address: str) -> Any:
    import apprise

    # Its log, and that of the libraries under it, would show the secret in an address.
    for name in ("apprise", "urllib3"):
        logging.getLogger(name).propagate = False
    service = apprise.Apprise()
    if not service.add(address):
        return None
    return service


def _is_web_address(address: str) -> bool:
    with suppress(ValueError):
        parts = urlsplit(address)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0 and " " not in address
    return False


def takes_a_call(heartbeat: str) -> bool:
    with suppress(Exception):  # its text might hold the address
        if _is_web_address(heartbeat):
            urlopen(heartbeat, timeout=_LAST_WORDS_S).close()
            return True
    return False


def check_addresses(rack: Rack) -> list[CheckResult]:
    results = [
        CheckResult("error", f"notify: address {number} is not one that Apprise knows")
        for number, address in enumerate(rack.notify, 1)
        if not _service(address)
    ]
    if not rack.notify:
        results.append(CheckResult("note", "notify: no address in the rack file, so nobody is told at night"))
    if not rack.heartbeat:
        results.append(
            CheckResult("note", "heartbeat: no address in the rack file, so nobody is told if this computer stops")
        )
    elif not _is_web_address(rack.heartbeat):
        results.append(CheckResult("error", "heartbeat: must be an address that starts with http:// or https://"))
    return results


class Notifier:
    def __init__(self, rack: Rack) -> None:
        self._addresses = rack.notify
        self._heartbeat = rack.heartbeat
        self._sending: list[threading.Thread] = []
        self._beats = BackgroundJobs()
        self._beat_s = -inf  # by the station's clock
        self._beat_real_s = -inf
        self.beat_failed = False

    def beat(self, now: float) -> None:
        """Sends a heartbeat if one is due. The loop itself calls it, so that a bench that hangs falls silent too."""
        # A rehearsal's minutes fly by, and must not flood the service.
        if self._heartbeat and now - self._beat_s >= _BEAT_S and time.monotonic() - self._beat_real_s >= 1:
            self._beat_s = now
            self._beat_real_s = time.monotonic()
            self._beats.add(self._call)

    def _call(self) -> None:
        self.beat_failed = not takes_a_call(self._heartbeat)

    def tell(self, title: str, text: str) -> None:
        """Starts a thread for each address, so that a dead service does not hold up a live one either."""
        self._sending = [thread for thread in self._sending if thread.is_alive()]
        for number, address in enumerate(self._addresses, 1):
            thread = threading.Thread(target=self._send, args=(number, address, title, text), daemon=True)
            self._sending.append(thread)
            thread.start()

    @staticmethod
    def _send(number: int, address: str, title: str, text: str) -> None:
        try:
            sent = _service(address).notify(title=title, body=text)
        except Exception:  # its text might hold the address
            sent = False
        if not sent:
            log.warning(f"notify: address {number} did not take the message")

    def finish(self) -> None:
        deadline = time.monotonic() + _LAST_WORDS_S
        for thread in self._sending:
            thread.join(max(0.0, deadline - time.monotonic()))
