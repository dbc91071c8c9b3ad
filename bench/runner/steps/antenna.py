"""The antenna range: move, confirm the position, and take a burst at rest."""

from functools import partial
from typing import Any

import numpy as np

from bench.analysis.antenna import by_antenna_factor
from bench.errors import InputError, RackError
from bench.inputs.rack import Range
from bench.message.decode import decode
from bench.rack.connection import Connection
from bench.rack.roles import MastRole, Motion, Sweep, turntable_reading
from bench.record.campaign import Campaign
from bench.runner.loop.bench import Bench
from bench.runner.steps.contacts import set_contact
from bench.runner.steps.kind import Begun, Estimate, Kind, PaperRack
from bench.runner.steps.repeat import until_sound
from bench.runner.unattended.ended import Ended
from bench.steps import Action, Ask, Done, Point, Radiate, Received

_TOLERANCE = {"turntable": 0.6, "mast": 1.0}  # degrees; centimetres
_UNITS = {"turntable": "°", "mast": " cm"}
_LONGEST_MOVE_S, _USUAL_MOVE_S, _POLL_S = 300.0, 3.0, 0.5
_BURST_S = 2.5  # so that a whole one falls into a sweep of a period and this
_RESOLUTION_HZ, _POINTS = 100e3, 1001
_STRONGEST_DBM = 50.0  # of EIRP
_HEARD_DB = 10.0  # over the noise


def _site(bench: Bench) -> Range:
    assert bench.station.rack.range  # the dry run has seen to it
    return bench.station.rack.range


def plan_radiate(paper: PaperRack, step: Radiate) -> Estimate:
    site, beacon = paper.rack.range, paper.requirements.beacon
    if site is None:
        raise InputError("the rack file needs [range], with distance_m, antenna_factor_db and cable_loss_db")
    if not (beacon.coding.test_coded or site.screened):
        raise InputError(
            f"the beacon would radiate, and it is NOT TEST-CODED ({beacon.coding.protocol}). "
            "Code it with a test protocol; or, only if the room is screened, set screened = true under [range]"
        )
    if not paper.has("spectrum") and not paper.can("analyzer", "sweep"):
        raise InputError("the range needs an analyzer that can sweep")
    paper.radiating = step.on
    return Estimate(0 if step.on else paper.requirements.after_off_s, paper.by_hand("on"))


def _refuse_a_live_message(bench: Bench) -> None:
    """The beacon file may be wrong. What counts is the last message heard from this unit, unless it was re-coded."""
    beacon = bench.requirements.beacon
    for run in () if _site(bench).screened else reversed(Campaign(bench.journal.record.folder.parent).runs):
        if run.imported or run.beacon.serial != beacon.serial:
            continue
        recoded_s = [one.start_s for one in run.taken(Ask) if (one.step.action or {}).get("do") == "recode"]
        since = run.bursts[run.bursts["run_s"] > max(recoded_s, default=-np.inf)]
        sound = [message for message in map(decode, since["message_hex"].dropna().tail(20)) if message.bch1_ok]
        if sound and not sound[-1].test_coded:
            raise Ended(f"in run {run.name} it sent {sound[-1].hex_id}, which is NOT TEST-CODED, so it may not radiate")
        if sound or recoded_s:
            return


def radiate(bench: Bench, step: Radiate, begun: Begun) -> Done:
    if step.on:
        _refuse_a_live_message(bench)
        bench.journal.command(ranging=True)
        if (mast := bench.station.mast) and bench.journal.record.procedure == "antenna":
            for elevation_deg in bench.requirements.antenna_grid(None)[1]:
                _reading_for(bench, mast, _site(bench).height_cm(elevation_deg))
    set_contact(bench, "on", step.on)
    if not step.on:
        bench.wait(bench.requirements.after_off_s)
        bench.journal.command(ranging=False)
        if bench.journal.record.about.queue[:1] and bench.journal.record.about.queue[0].name != "antenna":
            bench.ask("Cable the beacon and the analyzer to the rack again.")
    bench.station.operator.tell_to({"do": "range", "on": step.on})
    return Done()


def _motion(bench: Bench, axis: Connection[Any]) -> Motion:
    motion: Motion = bench.insist(axis, lambda positioner: positioner.motion())
    if motion.fault:
        raise Ended(f"the {axis.role} reports a fault: {motion.fault}. Look at the range, and run again")
    return motion


def _is_at(bench: Bench, axis: Connection[Any], target: float) -> bool:
    """Both are needed: an axis may not yet call itself busy, and one that is there already never will."""
    motion = _motion(bench, axis)
    return not motion.moving and abs(motion.position - target) <= _TOLERANCE[axis.role]


def _survey(bench: Bench, mast: Connection[Any]) -> tuple[float, float]:
    """The heights that both polarisations allow. A mast tells only the present one's, so the boom turns half-way up."""
    spans = [bench.insist(mast, lambda positioner: positioner.limits())]
    _go(bench, mast, round(sum(spans[0]) / 2))
    for vertical in (False, True):
        bench.insist(mast, partial(_polarise, vertical))
        bench.wait(_site(bench).settle_s)
        spans.append(bench.insist(mast, lambda positioner: positioner.limits()))
    if bench.insist(mast, lambda positioner: positioner.is_vertical()) is None:
        bench.ask("This mast cannot tell how its boom stands. Has the probe just turned from horizontal to vertical?")
    return max(low for low, _ in spans), min(high for _, high in spans)


def _polarise(vertical: bool, mast: MastRole) -> None:
    mast.polarise(vertical)


def _reading_for(bench: Bench, axis: Connection[Any], wanted: float) -> float:
    """The reading that it is to have, if its limits allow one."""
    if axis.role == "mast":
        low, high = bench.mast_limits = bench.mast_limits or _survey(bench, axis)
        target = wanted if low <= wanted <= high else None
    else:
        low, high = bench.insist(axis, lambda positioner: positioner.limits())
        target = turntable_reading(wanted, (low, high))
    if target is None:
        raise Ended(f"the {axis.role} cannot reach {wanted:g}{_UNITS[axis.role]}; its limits are {low:g} to {high:g}")
    return target


def _go(bench: Bench, axis: Connection[Any], target: float) -> None:
    if _is_at(bench, axis, target):
        return
    axis.do(lambda positioner: positioner.move(target))
    deadline_s = bench.now() + _LONGEST_MOVE_S
    while not _is_at(bench, axis, target):
        if bench.now() > deadline_s:
            raise Ended(
                f"the {axis.role} has not reached {target:g}{_UNITS[axis.role]}. Look at the range, and run again"
            )
        bench.wait(_POLL_S)


def _by_hand(bench: Bench, step: Point, height_cm: float) -> None:
    station, wishes, action = bench.station, [], dict[str, Any](do="point")
    if station.turntable is None and bench.turned_to != step.azimuth_deg:
        wishes.append(f"Turn the beacon to azimuth {step.azimuth_deg:g}°.")
        action["azimuth_deg"] = step.azimuth_deg
    if station.mast is None:
        sense = "vertical" if step.vertical else "horizontal"
        wishes.append(f"Set the probe to {height_cm:.0f} cm (elevation {step.elevation_deg:g}°), {sense}.")
        action |= {"height_cm": height_cm, "vertical": step.vertical}
    if wishes:
        typed: Action = action
        bench.ask(" ".join([*wishes, "Then stand clear."]), action=typed)
    bench.turned_to = step.azimuth_deg


def _level(bench: Bench, step: Point) -> Received:
    """One sweep in zero span, over a whole period. It needs no trigger, and so it shows the weak component too."""
    site, receiver = _site(bench), bench.front_end.swept_analyzer
    how = (site.antenna_factor_db, site.cable_loss_db, site.distance_m, False)
    full_scale_dbm = _STRONGEST_DBM - float(by_antenna_factor(np.zeros(1), np.zeros(1), *how)[0])
    time_s = bench.requirements.schedule.longest_s + _BURST_S
    sweep = Sweep(bench.requirements.beacon.channel_hz, 0, _RESOLUTION_HZ, time_s, full_scale_dbm, False, _POINTS)
    receiver.do(lambda analyzer: analyzer.sweep(sweep))
    bench.wait(1.01 * time_s + 0.1)
    if not receiver.up:
        raise RackError(receiver.error)
    levels = receiver.once(lambda analyzer: analyzer.trace())
    if levels.max() > full_scale_dbm:
        raise Ended(f"the {receiver.role} is overdriven on the range: check [range], or add an attenuator to its cable")
    return Received(float(levels.max()), bool(levels.max() > np.quantile(levels, 0.25) + _HEARD_DB))


def plan_point(paper: PaperRack, step: Point) -> Estimate:
    if not paper.radiating or paper.rack.range is None:
        raise InputError(f"step '{step.name}' needs a beacon that radiates; call radiate(True) first")
    takes_s = _USUAL_MOVE_S + paper.rack.range.settle_s + paper.requirements.schedule.longest_s + _BURST_S
    return Estimate(takes_s, not (paper.has("turntable") and paper.has("mast")))


def point(bench: Bench, step: Point, begun: Begun) -> Received | None:
    station, site = bench.station, _site(bench)
    height_cm = site.height_cm(step.elevation_deg)
    _by_hand(bench, step, height_cm)
    mast, slipped = station.mast, False

    def level() -> Received:
        if station.wired("on"):  # a switch that has restarted has opened
            set_contact(bench, "on", True)
        return _level(bench, step)

    def attempt() -> Received:
        nonlocal slipped
        slipped = False
        axes: list[tuple[Connection[Any], float]] = []
        for axis, wanted in ((station.turntable, step.azimuth_deg), (mast, height_cm)):
            if axis:
                axes.append((axis, _reading_for(bench, axis, wanted)))
                _go(bench, *axes[-1])
        if mast:
            mast.do(partial(_polarise, step.vertical))  # only at rest
        bench.wait(site.settle_s)
        received = level()
        if not received.heard:  # a burst that was left out must not pass for a null
            received = level()
        turned = mast is None or mast.do(lambda positioner: positioner.is_vertical()) in (None, step.vertical)
        if not turned or not all(_is_at(bench, axis, target) for axis, target in axes):
            slipped = True
            raise RackError("the range did not hold its position")
        return received

    result = until_sound(bench, step, attempt)
    if result is None and slipped:
        raise Ended("the mast or the turntable does not hold its position and polarisation. Look at the range")
    return result


KINDS: list[Kind[Any]] = [Kind(Radiate, plan_radiate, radiate), Kind(Point, plan_point, point)]
