"""Maturo NCD and FCU. One controller has all the axes, so each exchange selects its own first."""

from typing import ClassVar

from bench import Driver, Identity, LinkError, RackError
from bench.rack.driver import Options
from bench.rack.roles import Motion

_PAUSE_S = 0.1
_LIMIT_QUERIES = {"turntable": ("CL", "WL"), "mast": ("LL", "UL")}
_USUAL_AXES = {"turntable": "1", "mast": "0"}
_UNITS = {"turntable": "DG", "mast": "CM"}


class Maturo(Driver):
    roles = ("turntable", "mast")
    models = "(NCD|FCU).*"
    defaults: ClassVar[Options] = {"axis": ""}  # its number; by default 1 for a turntable and 0 for a mast
    read_termination = "\0"
    position_query = "RP"
    has_vertical_limit = True

    def usual_axis(self) -> str:
        return _USUAL_AXES[self.role]

    def _set(self, command: str) -> None:
        self.link.write(command)
        self.sleep(_PAUSE_S)

    def _ask(self, query: str) -> str:
        reply = self.link.query(query).strip(" \0")
        if reply.startswith("E - "):
            raise RackError(f"{query} was refused: {reply[:40]}")
        self.sleep(_PAUSE_S)
        return reply

    def _read(self, query: str) -> float:
        return self.parse(self._ask(query), query)

    def _select(self) -> None:
        axis = str(self.options["axis"]) or self.usual_axis()
        if not axis:
            raise RackError(f"it lists no {self.role}; name one with the key axis")
        if not (axis.isascii() and axis.isalnum()):
            raise RackError(f"axis = {axis!r}: expected only letters and digits")
        self._set(f"LD {axis} DV")

    def identify(self) -> Identity:
        return self._identity_in(self._ask("*IDN?"))

    def _identity_in(self, reply: str) -> Identity:
        fields = [field.strip() for field in reply.split(",")]
        if len(fields) < 2 or not fields[0].lower().startswith(("maturo", "innco")):
            raise LinkError(f"*IDN? gave {','.join(fields)[:60]!r}, which is no such controller")
        return Identity(*fields[:4])

    def limits(self) -> tuple[float, float]:
        self._select()
        low, high = _LIMIT_QUERIES[self.role]
        lowest = self._read(low)
        highest = self._read(high)
        if self.role == "mast" and self.has_vertical_limit:
            reply = self.link.query("UV").strip(" \0")
            if not reply.startswith("E - "):  # an older controller may not know it
                highest = min(highest, self.parse(reply, "UV"))
        return lowest, highest

    def move(self, position: float) -> None:
        self._select()
        self._set(f"LD {position:.1f} {_UNITS[self.role]} NP GO")

    def motion(self) -> Motion:
        self._select()
        moving = bool(self._read("BU"))
        return Motion(self._read(self.position_query), moving)

    def stop(self) -> None:
        self._select()
        self._set("ST")
        self._read("BU")  # only a reply shows that it has arrived

    def polarise(self, vertical: bool) -> None:
        self._select()
        self._set("PV" if vertical else "PH")

    def is_vertical(self) -> bool | None:
        self._select()
        return bool(self._read("P?"))
