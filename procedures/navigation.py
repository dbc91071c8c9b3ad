from collections.abc import Sequence

from pydantic import NonNegativeFloat

from bench import Run
from bench.errors import InputError
from bench.message.protocols import family_of
from bench.runner.run import Position
from procedures.places import PLACE_A, PLACE_B, await_position, fix, scripts


def _encoding(run: Run, family: str, own: Sequence[Position]) -> None:
    """A.3.8.7. It starts with the beacon on and without input, for script 1."""
    run.measure(f"{family} script 1", bursts=1)
    for number, position in scripts(family).items():
        name = f"{family} script {number}"
        if number == 2:  # timed, from the input to the burst
            run.navigate(f"{name}: input", position)
            await_position(run, name)
        else:
            fix(run, name, position)
        run.switch_off()
    for number, (latitude, longitude) in enumerate(own, 1):
        fix(run, f"{family} own position {number}", (latitude, longitude))
        run.switch_off()
    run.self_test(f"{family} script 13")
    run.navigate("no input", None)
    run.self_test(f"{family} script 12")


def _behaviour(run: Run, place_a: Position, place_b: Position, updates_s: float) -> None:
    spec, limits = run.edition, run.edition.limits
    fix(run, "acquisition A", place_a)
    run.navigate("short update: input", place_b)
    run.measure("short update", 3600 + (limits["update_interval_s"].min or 0), awaiting="new position")
    run.switch_off()

    fix(run, "acquisition B", place_b)
    run.switch_off()
    run.navigate("clearance: input", None)
    run.switch_on("clearance: on")
    run.measure("clearance", bursts=3)
    run.switch_off()

    fix(run, "last fix", place_a)
    run.navigate("last position: input", None)
    run.measure("last position", (limits["last_position_min"].max or 0) * 60 + 300, awaiting="default position")
    run.switch_off()

    if updates_s and spec.has_row("17.early_update_s"):
        run.navigate("long update: input", place_a, move_every_s=spec["update_step_s"])
        run.switch_on("long update: on")
        run.measure("long update", updates_s)
        run.switch_off()
        run.navigate("no input", None)


def navigation(
    run: Run,
    place_a: Position = PLACE_A,
    place_b: Position = PLACE_B,
    positions: Sequence[Position] = (),
    updates_h: NonNegativeFloat | None = None,
    battery_ready: bool = False,
) -> None:
    """Item 17, T.007 A.3.8. positions is a table of your own; the long update test lasts the lifetime."""
    coded = run.beacon.coding
    if run.beacon.position_source == "none" or coded.family is None:
        raise InputError("it needs a beacon that has a navigation input and is coded with a location protocol")
    run.declare("navigation_protection", "navigation_input_interval")
    run.await_ambient()
    if not battery_ready:
        run.ask("battery", "Fit a fresh battery pack.", action={"do": "battery"})
    run.navigate("no input", None)
    run.wait("without input", run.edition["no_input_s"])
    run.switch_on()
    run.measure("defaults", run.edition["defaults_s"])
    _encoding(run, coded.family, positions)
    _behaviour(run, place_a, place_b, run.requirements.lifetime_s if updates_h is None else updates_h * 3600)
    others = {family_of(protocol): protocol for protocol in reversed(run.beacon.all_protocols)}
    for family, protocol in others.items():
        if family and family != coded.family:
            run.recode(protocol)
            run.navigate("no input", None)
            run.switch_on()
            _encoding(run, family, positions)
    if others.keys() - {None, coded.family}:
        run.recode(coded.protocol, coded.hex_id)
