"""What the chambers have in common."""

from ..instrument import SimulatedInstrument
from ..world import World

OLD_SET_POINT_C = 60.0


class SimulatedChamber(SimulatedInstrument):
    """A chamber's controller. It is found stopped, with its last user's set point."""

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        world.climate.aim(OLD_SET_POINT_C, None)
