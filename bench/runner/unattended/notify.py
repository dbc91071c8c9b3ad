"""Tells somebody, through Apprise, without ever making the bench wait."""

import logging
import threading
import time
from collections.abc import Sequence
from typing import Any

from bench.record.description import Finding

log = logging.getLogger(__name__)
_LAST_WORDS_S = 10.0


def _service(address: str) -> Any:
    import apprise

    # Its log, and that of the libraries under it, would show the secret in an address.
    for name in ("apprise", "urllib3"):
        logging.getLogger(name).propagate = False
    service = apprise.Apprise()
    return service if service.add(address) else None


def check_addresses(addresses: Sequence[str]) -> list[Finding]:
    if not addresses:
        return [Finding("note", "notify: no address in the rack file, so nobody is told at night")]
    return [
        Finding("error", f"notify: address {number} is not one that Apprise knows")
        for number, address in enumerate(addresses, 1)
        if not _service(address)
    ]


class Notifier:
    def __init__(self, addresses: Sequence[str]) -> None:
        self._addresses = addresses
        self._sending: list[threading.Thread] = []

    def tell(self, title: str, text: str) -> None:
        """A thread for each address, so that a dead service does not hold up a live one either."""
        self._sending = [thread for thread in self._sending if thread.is_alive()]
        for number, address in enumerate(self._addresses, 1):
            self._sending.append(threading.Thread(target=self._send, args=(number, address, title, text), daemon=True))
            self._sending[-1].start()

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
