"""ETS-Lindgren (EMCO) 2090, and the EMCenter's 7006-001 card. CP with a number would redefine the position."""

import re
from typing import ClassVar

from bench import Driver, Identity, LinkError, RackError
from bench.rack.driver import Options
from bench.rack.roles import Motion

_LIMIT_QUERIES = {"turntable": ("CL?", "WL?"), "mast": ("LL?", "UL?")}
# By the number of their bit in the reply to ERR?.
_FAULTS = {
    1: "its settings are lost",
    2: "it is stuck",
    3: "it does not stop",
    4: "it moves the wrong way",
    5: "it is at a hard limit",
    6: "it is at the limit for this polarisation",
    7: "it has lost its motor base",
    9: "its encoder has failed",
}


def _fault_text(bits: int) -> str | None:
    if not bits:
        return None
    faults = [text for bit, text in _FAULTS.items() if bits & (1 << bit)]
    return ", ".join(faults) or f"error {bits}"


class EtsLindgren(Driver):
    roles = ("turntable", "mast")
    models = "2090.*|EMControl.*"
    baud_rate = 115_200  # of an EMCenter's USB port
    defaults: ClassVar[Options] = {"axis": ""}  # on an EMCenter its slot and letter, such as "2A"

    def _addressed(self, command: str) -> str:
        axis = str(self.options["axis"]).upper()
        if axis and not (len(axis) == 2 and axis[0] in "1234567" and axis[1] in "AB"):
            raise RackError(f"axis = {axis!r}: expected a slot and a letter, such as 2A")
        return axis + command

    def _set(self, command: str) -> None:
        """Sends a setting. A 2090 does not answer it, but an EMCenter does."""
        if not self.options["axis"]:
            self.link.write(command)
            return
        reply = self.link.query(self._addressed(command))
        refusal = f"{command} was refused: {reply[:40]!r}"
        if reply.startswith("ERROR"):
            raise RackError(refusal)
        if reply != "OK":
            raise LinkError(refusal)

    def _read(self, query: str) -> float:
        """An EMCenter gives a position with its unit, as in 14.8 DEGREES."""
        reply = self.link.query(self._addressed(query))
        if reply.startswith("ERROR"):
            raise RackError(f"{query} was refused: {reply[:40]!r}")
        return self.parse(re.sub(r" *(DEGREES?|DEG|CM)$", "", reply, flags=re.IGNORECASE), query)

    def identify(self) -> Identity:
        reply = self.link.query(self._addressed("*IDN?"))
        fields = [field.strip() for field in reply.split(",")]
        if len(fields) < 3:
            raise LinkError(f"*IDN? gave {reply[:60]!r}, which is no identity")
        maker, model, *rest = fields
        answers_as_turntable = model.startswith("2090-TT")
        if model.startswith("2090-") and answers_as_turntable != (self.role == "turntable"):
            raise RackError(f"it answers as {model}, which is not a {self.role}; are the addresses swapped?")
        serial = ""
        if len(rest) > 1:
            serial = rest[0]
        return Identity(maker, model, serial, firmware=rest[-1])

    def prepare(self) -> None:
        if not self.options["axis"]:
            self._set("N2")  # tenths

    def limits(self) -> tuple[float, float]:
        low, high = _LIMIT_QUERIES[self.role]
        return self._read(low), self._read(high)

    def move(self, position: float) -> None:
        self._set(f"SK {position:.1f}")

    def motion(self) -> Motion:
        if self.options["axis"]:
            done = bool(self._read("*OPC?"))
        else:
            self._read("*ESR?")  # which clears an earlier completion
            self._set("*OPC")
            done = bool(int(self._read("*ESR?")) & 1)
        position = self._read("CP?")
        return Motion(position, not done, _fault_text(int(self._read("ERR?"))))

    def stop(self) -> None:
        self._set("ST")
        self._read("CP?")  # only a reply shows that it has arrived

    def polarise(self, vertical: bool) -> None:
        self._set("PV" if vertical else "PH")

    def is_vertical(self) -> bool | None:
        return self.choice(self._addressed("P?"), "0", "1") == "0"
