"""Innco CO3000. It has Maturo's commands, but answers every one, and names its axes."""

from .maturo import Maturo


class Innco(Maturo):
    models = "CO ?[23]000.*"
    read_termination = "\n"
    usual_axes = {"turntable": "DS1", "mast": "MA1"}
    position_query = "CP"

    def blind_spots(self) -> list[str]:
        if self.role == "mast":
            return ["its polarisation"]
        return []

    def _set(self, command: str) -> None:
        self._ask(command)

    def is_vertical(self) -> bool | None:
        return None
