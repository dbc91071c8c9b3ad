"""Innco CO3000. It has Maturo's commands, but answers every one, and names its axes."""

import re

from bench import Identity

from .maturo import Maturo

_KINDS = {"turntable": ("DT", "DS"), "mast": ("MA",)}  # how an axis's name starts, the likeliest first


class Innco(Maturo):
    models = "CO ?[23]000.*"
    read_termination = "\n"
    position_query = "CP"
    has_vertical_limit = False
    _found_axis = ""

    def identify(self) -> Identity:
        """Its manual has the form inncoCO3000/serial/version. Some programs expect commas."""
        reply = self._ask("*IDN?")
        if found := re.fullmatch(r"innco ?(CO ?\d+)/([^/]*)/(.*)", reply, re.IGNORECASE):
            return Identity("innco", *found.groups())
        return self._identity_in(reply)

    def prepare(self) -> None:
        """Finds the first axis of its kind, among the sixteen places that the controller has."""
        names = [name.strip() for name in self.link.query("*OPT?").split(",")]
        own = [name for kind in _KINDS[self.role] for name in names if name.startswith(kind)]
        self._found_axis = next(iter(own), "")

    def usual_axis(self) -> str:
        return self._found_axis

    def _set(self, command: str) -> None:
        self._ask(command)
