"""The antenna range: move, confirm the position, and take a burst at rest."""

from functools import partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bench.analysis.antenna import by_antenna_factor
from bench.analysis.capture import Floats
from bench.errors import InputError, RackError
from bench.judging.conditions.steps import recodings_in
from bench.message.decode import decode
from bench.rack.connection import Connection
from bench.rack.roles import Sweep
from bench.record.campaign import Campaign
from bench.record.stored_run import RunRecord
from bench.runner.loop.bench import Bench
from bench.runner.steps.contacts import set_contact
from bench.runner.steps.kind import DryRunRack, Estimate, StepKind, StepStart
from bench.runner.steps.positioners import is_at, move_to, polarise, site_of, target_for
from bench.runner.steps.repeat import repeat_on_fault
from bench.runner.unattended.ended import Ended
from bench.standards.requirements import Requirements
from bench.steps import Action, Done, Point, Radiate, Received

_USUAL_MOVE_S = 3.0
_CONTROL_ACTS_S = 3.0
_BURST_S = 2.5  # so that a whole one falls into a sweep of a period and this
_RESOLUTION_HZ = 100e3
_POINTS = 1001
_STRONGEST_DBM = 50.0  # of EIRP
_LEAST_POINTS = 3  # a pulse may show in two
_OF_A_BURST = 0.9  # a level must last for this share of the shortest burst
_ENDS_DB = 3.0  # and then fall by so much
_HEARD_DB = 10.0  # over the noise


def plan_radiate(rack: DryRunRack, step: Radiate) -> Estimate:
    site = rack.rack.range
    coding = rack.requirements.beacon.coding
    if site is None:
        raise InputError("the rack file needs [range], with distance_m, antenna_factor_db and cable_loss_db")
    if not (coding.test_coded or site.screened):
        raise InputError(
            f"the beacon would radiate, and it is NOT TEST-CODED ({coding.protocol}). "
            "Code it with a test protocol; or, only if the room is screened, set screened = true under [range]"
        )
    if not rack.has("spectrum") and not rack.can("analyzer", "sweep"):
        raise InputError("the range needs an analyzer that can sweep")
    rack.radiating = step.on
    if step.on:
        return Estimate(_sweep_s(rack.requirements), rack.by_hand("on"))
    return Estimate(rack.requirements.after_off_s + _sweep_s(rack.requirements), rack.by_hand("on"))


def _recoded_s(run: RunRecord) -> list[float]:
    """Returns the times at which the operator was asked to code the beacon anew."""
    return [asked.start_s for asked in recodings_in(run)]


def _refuse_a_live_message(bench: Bench) -> None:
    """Raises Ended if the last message heard from this unit was not test-coded, and it was not coded anew since.

    The beacon file does not count here, since it may be wrong.
    """
    campaign = Campaign(bench.journal.record.folder.parent)
    for run in reversed(campaign.runs):
        if run.imported or run.beacon.serial != bench.requirements.beacon.serial:
            continue
        recoded_s = _recoded_s(run)
        since = run.bursts[run.bursts["run_s"] > max(recoded_s, default=-np.inf)]
        messages = [decode(text) for text in since["message_hex"].dropna().tail(20)]
        sound = [message for message in messages if message.bch1_ok]
        if sound and not sound[-1].test_coded:
            raise Ended(f"in run {run.name} it sent {sound[-1].hex_id}, which is NOT TEST-CODED, so it may not radiate")
        if sound or recoded_s:
            return


def _start_radiating(bench: Bench, step: Radiate, resumed: bool) -> None:
    site = site_of(bench)
    if not site.screened:
        _refuse_a_live_message(bench)
    bench.stop_listening()
    bench.journal.command(ranging=True)
    mast = bench.station.mast
    if mast and bench.journal.record.procedure == "antenna":
        # A height that is out of reach must show before the beacon is on.
        _, elevations_deg = bench.requirements.antenna_grid(None)
        for elevation_deg in elevations_deg:
            target_for(bench, mast, site.height_cm(elevation_deg))
    bench.station.operator.tell_to({"do": "range", "on": True})
    if not resumed:  # the beacon may be on by then
        _check_that_the_range_is_quiet(bench, step)
    set_contact(bench, "on", True)


def _stop_radiating(bench: Bench, step: Radiate) -> None:
    set_contact(bench, "on", False)
    bench.wait(bench.requirements.after_off_s + _CONTROL_ACTS_S)
    _check_that_the_range_is_quiet(bench, step)
    bench.journal.command(ranging=False)
    queue = bench.journal.record.about.queue
    if queue and queue[0].name != "antenna":
        bench.ask("Cable the beacon and the analyzer to the rack again.")


def radiate(bench: Bench, step: Radiate, start: StepStart) -> Done:
    if step.on:
        _start_radiating(bench, step, start.resumed)
    else:
        _stop_radiating(bench, step)
        bench.station.operator.tell_to({"do": "range", "on": False})
    return Done()


def _move_by_hand(bench: Bench, step: Point, height_cm: float) -> None:
    """Asks the operator to work the axes that no instrument does."""
    sentences = []
    action: Action = {"do": "point"}
    if bench.station.turntable is None and bench.turned_to != step.azimuth_deg:
        sentences.append(f"Turn the beacon to azimuth {step.azimuth_deg:g}°.")
        action["azimuth_deg"] = step.azimuth_deg
    if bench.station.mast is None:
        sense = "vertical" if step.vertical else "horizontal"
        sentences.append(f"Set the probe to {height_cm:.0f} cm (elevation {step.elevation_deg:g}°), {sense}.")
        action["height_cm"] = height_cm
        action["vertical"] = step.vertical
    if sentences:
        bench.ask(" ".join([*sentences, "Then stand clear."]), action=action)
    bench.turned_to = step.azimuth_deg


def _full_scale_dbm(bench: Bench) -> float:
    """Returns the level at the receiver that the strongest EIRP would give."""
    site = site_of(bench)
    eirp_of_0_dbm = by_antenna_factor(
        np.zeros(1), np.zeros(1), site.antenna_factor_db, site.cable_loss_db, site.distance_m, False
    )
    return _STRONGEST_DBM - float(eirp_of_0_dbm[0])


def _lasting(levels_dbm: Floats, count: int) -> Floats:
    """Returns for each point the highest level that lasts there for so many points."""
    least_dbm = sliding_window_view(levels_dbm, count).min(axis=1)
    result: Floats = sliding_window_view(np.pad(least_dbm, count - 1, constant_values=-np.inf), count).max(axis=1)
    return result


def _level_of_a_burst(levels_dbm: Floats, point_s: float, requirements: Requirements) -> float:
    """Returns the highest level that lasts as long as a burst does, and no longer. Interference seldom does that."""
    shortest_ms, longest_ms = requirements.limits["duration_ms"].bounds
    long_enough_dbm = _lasting(levels_dbm, max(_LEAST_POINTS, int(_OF_A_BURST * shortest_ms / 1e3 / point_s)))
    too_long_dbm = _lasting(levels_dbm, int(2 * longest_ms / 1e3 / point_s) + _LEAST_POINTS)
    bursts_dbm = long_enough_dbm[long_enough_dbm > too_long_dbm + _ENDS_DB]
    return float(bursts_dbm.max(initial=np.quantile(levels_dbm, 0.25)))


def _sweep_s(requirements: Requirements) -> float:
    return requirements.schedule.longest_s + _BURST_S


def _sweep(bench: Bench) -> Received:
    """Takes one sweep in zero span, over a whole period. It needs no trigger, and so it shows a weak component too."""
    receiver = bench.front_end.swept_analyzer
    full_scale_dbm = _full_scale_dbm(bench)
    time_s = _sweep_s(bench.requirements)
    sweep = Sweep(bench.requirements.beacon.channel_hz, 0, _RESOLUTION_HZ, time_s, full_scale_dbm, False, _POINTS)
    receiver.do(lambda analyzer: analyzer.sweep(sweep))
    bench.wait(1.01 * time_s + 0.1)
    if not receiver.up:
        raise RackError(receiver.error)
    levels_dbm = receiver.once(lambda analyzer: analyzer.trace())
    peak_dbm = _level_of_a_burst(levels_dbm, time_s / len(levels_dbm), bench.requirements)
    if peak_dbm > full_scale_dbm:
        raise Ended(f"the {receiver.role} is overdriven on the range: check [range], or add an attenuator to its cable")
    noise_dbm = float(np.quantile(levels_dbm, 0.25))
    return Received(peak_dbm, heard=peak_dbm > noise_dbm + _HEARD_DB)


def _receive(bench: Bench) -> Received:
    if bench.station.wired("on"):  # a switch that has restarted has opened
        set_contact(bench, "on", True)
    return _sweep(bench)


def _check_that_the_range_is_quiet(bench: Bench, step: Radiate) -> None:
    """A sweep cannot tell whose burst it shows. So none may come while the beacon is off."""
    for _ in range(2):  # one that comes only once would spoil one point at most
        received = repeat_on_fault(bench, step, partial(_sweep, bench))
        if received and not received.heard:
            return
    if received:
        raise Ended("bursts are heard on the range while the beacon is off. Find their source, and run the test again")
    raise Ended("the bench could not prove that the range is quiet while the beacon is off")


def plan_point(rack: DryRunRack, step: Point) -> Estimate:
    site = rack.rack.range
    if not rack.radiating or site is None:
        raise InputError(f"step '{step.name}' needs a beacon that radiates; call radiate(True) first")
    takes_s = _USUAL_MOVE_S + site.settle_s + _sweep_s(rack.requirements)
    return Estimate(takes_s, person=not (rack.has("turntable") and rack.has("mast")))


def _move_axes(bench: Bench, step: Point, height_cm: float) -> dict[Connection[Any], float]:
    """Moves the axes that instruments work, and returns the reading that each must keep."""
    station = bench.station
    targets: dict[Connection[Any], float] = {}
    for axis, wanted in ((station.turntable, step.azimuth_deg), (station.mast, height_cm)):
        if axis:
            targets[axis] = target_for(bench, axis, wanted)
            move_to(bench, axis, targets[axis])
    if station.mast:
        station.mast.do(partial(polarise, step.vertical))  # only at rest
    bench.wait(site_of(bench).settle_s)
    return targets


def _has_held(bench: Bench, step: Point, targets: dict[Connection[Any], float]) -> bool:
    """Returns whether the range still has its polarisation and its position."""
    mast = bench.station.mast
    if mast and mast.do(lambda positioner: positioner.is_vertical()) not in (None, step.vertical):
        return False
    return all(is_at(bench, axis, target) for axis, target in targets.items())


def point(bench: Bench, step: Point, start: StepStart) -> Received | None:
    height_cm = site_of(bench).height_cm(step.elevation_deg)
    _move_by_hand(bench, step, height_cm)
    slipped = False  # in the last attempt

    def attempt() -> Received:
        nonlocal slipped
        slipped = False
        targets = _move_axes(bench, step, height_cm)
        received = _receive(bench)
        if not received.heard:  # a burst that was left out must not pass for a null
            received = _receive(bench)
        if not _has_held(bench, step, targets):
            slipped = True
            raise RackError("the range did not hold its position")
        return received

    result = repeat_on_fault(bench, step, attempt)
    if result is None and slipped:
        raise Ended("the mast or the turntable does not hold its position and polarisation. Look at the range")
    return result


KINDS: list[StepKind[Any]] = [StepKind(Radiate, plan_radiate, radiate), StepKind(Point, plan_point, point)]
