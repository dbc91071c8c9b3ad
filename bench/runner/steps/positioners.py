"""Moving the turntable and the mast of the antenna range."""

from functools import partial
from typing import Any

from bench.inputs.rack import Range
from bench.rack.connection import Connection
from bench.rack.roles import MastRole, Motion, turntable_reading
from bench.runner.loop.bench import Bench
from bench.runner.unattended.ended import Ended

_TOLERANCE = {"turntable": 0.6, "mast": 1.0}  # degrees; centimetres
_UNITS = {"turntable": "°", "mast": " cm"}
_LONGEST_MOVE_S = 300.0
_POLL_S = 0.5


def site_of(bench: Bench) -> Range:
    assert bench.station.rack.range  # the dry run has seen to it
    return bench.station.rack.range


def polarise(vertical: bool, mast: MastRole) -> None:
    mast.polarise(vertical)


def is_at(bench: Bench, axis: Connection[Any], target: float) -> bool:
    """Returns whether the axis stands still at the target.

    Both are needed: an axis may not yet call itself busy, and one that is there already never will.
    """
    motion: Motion = bench.insist(axis, lambda positioner: positioner.motion())
    if motion.fault:
        raise Ended(f"the {axis.role} reports a fault: {motion.fault}. Look at the range, and run again")
    return not motion.moving and abs(motion.position - target) <= _TOLERANCE[axis.role]


def move_to(bench: Bench, axis: Connection[Any], target: float) -> None:
    if is_at(bench, axis, target):
        return
    axis.do(lambda positioner: positioner.move(target))
    deadline_s = bench.now() + _LONGEST_MOVE_S
    while not is_at(bench, axis, target):
        if bench.now() > deadline_s:
            where = f"{target:g}{_UNITS[axis.role]}"
            raise Ended(f"the {axis.role} has not reached {where}. Look at the range, and run again")
        bench.wait(_POLL_S)


def _find_mast_limits(bench: Bench, mast: Connection[Any]) -> tuple[float, float]:
    """Returns the heights that both polarisations allow.

    A mast tells only the limits of the present one, so the boom is turned half-way up.
    """
    spans = [bench.insist(mast, lambda positioner: positioner.limits())]
    move_to(bench, mast, round(sum(spans[0]) / 2))
    for vertical in (False, True):
        bench.insist(mast, partial(polarise, vertical))
        bench.wait(site_of(bench).settle_s)
        spans.append(bench.insist(mast, lambda positioner: positioner.limits()))
    if bench.insist(mast, lambda positioner: positioner.is_vertical()) is None:
        bench.ask("This mast cannot tell how its boom stands. Has the probe just turned from horizontal to vertical?")
    lowest = max(low for low, _ in spans)
    highest = min(high for _, high in spans)
    return lowest, highest


def target_for(bench: Bench, axis: Connection[Any], wanted: float) -> float:
    """Returns the reading that the axis is to have for an azimuth or a height. Raises Ended if it is out of reach."""
    if axis.role == "mast":
        if bench.mast_limits is None:
            bench.mast_limits = _find_mast_limits(bench, axis)
        low, high = bench.mast_limits
        if low <= wanted <= high:
            return wanted
    else:
        low, high = bench.insist(axis, lambda positioner: positioner.limits())
        target = turntable_reading(wanted, (low, high))
        if target is not None:
            return target
    raise Ended(f"the {axis.role} cannot reach {wanted:g}{_UNITS[axis.role]}; its limits are {low:g} to {high:g}")
