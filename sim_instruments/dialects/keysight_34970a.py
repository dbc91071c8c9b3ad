"""Keysight 34972A with an actuator card in slot 2. Trap: *RST and a restart open every relay."""

import re
from typing import Any, ClassVar

from bench.rack.roles import CONTACTS

from ..scpi import Refused, Scpi, ScpiError, command

_WIRING = dict(enumerate(CONTACTS, 201))


class SimulatedKeysight34970A(Scpi):
    identity = "Agilent Technologies,34972A,SIMULATED,1.17-1.12-02-02"
    rack_options: ClassVar[dict[str, Any]] = {f"{contact}_channel": channel for channel, contact in _WIRING.items()}

    def reset(self, argument: str = "") -> None:
        super().reset()
        self._closed: set[int] = set()
        for contact in CONTACTS:
            self.world.operate(contact, False)

    def _channels(self, argument: str) -> list[int]:
        if not re.fullmatch(r"\(@\d{3}(,\d{3})*\)", argument):
            raise Refused(ScpiError.DATA_TYPE)
        channels = [int(text) for text in re.findall(r"\d+", argument)]
        if not all(201 <= channel <= 220 for channel in channels):
            raise Refused(ScpiError.OUT_OF_RANGE)
        return channels

    def _move(self, argument: str, closed: bool) -> None:
        for channel in self._channels(argument):
            if closed:
                self._closed.add(channel)
            else:
                self._closed.discard(channel)
            if channel in _WIRING:
                self.world.operate(_WIRING[channel], closed)

    @command(":ROUTe:CLOSe")
    def _close(self, argument: str) -> None:
        self._move(argument, True)

    @command(":ROUTe:OPEN")
    def _open(self, argument: str) -> None:
        self._move(argument, False)

    @command(":ROUTe:CLOSe?")
    def _is_closed(self, argument: str) -> str:
        return ",".join(str(int(channel in self._closed)) for channel in self._channels(argument))
