"""Keysight 34970A, 34972A and DAQ970A with an actuator card. Never reset: *RST opens the relays."""

from typing import ClassVar

from bench import Driver
from bench.rack.driver import Options
from bench.rack.roles import CONTACTS


class Keysight34970A(Driver):
    roles = ("switch",)
    models = "3497[02]A|DAQ97[03]A"
    # Channel 0 means that the contact is not wired, and the operator is asked.
    defaults: ClassVar[Options] = {f"{contact}_channel": 0 for contact in CONTACTS} | {"on_channel": 201}

    def blind_spots(self) -> list[str]:
        return ["a stuck relay: it reads back the commanded state"]

    def prepare(self) -> None:
        self.send("*CLS")

    def wired(self, contact: str) -> bool:
        return bool(self.options[f"{contact}_channel"])

    def _channel_list(self, contact: str) -> str:
        channel = self.options[f"{contact}_channel"]
        return f"(@{channel})"

    def set(self, contact: str, closed: bool) -> None:
        channel = self._channel_list(contact)
        if closed:
            self.send(f":ROUT:CLOS {channel}")
        else:
            self.send(f":ROUT:OPEN {channel}")
        self.confirm(f":ROUT:CLOS? {channel}", closed)

    def is_closed(self, contact: str) -> bool:
        return self.choice(f":ROUT:CLOS? {self._channel_list(contact)}", "0", "1") == "1"
