from collections.abc import Sequence
from typing import Annotated

from pydantic import Field, NonNegativeFloat

from bench import Run

from .flight import fly
from .places import PLACE_A, PLACE_B, Position, await_position, fix, scripts


def _encoding(run: Run, family: str, own: Sequence[Position]) -> None:
    """Runs the scripts of T.007 A.3.8.7. It starts with the beacon on and without input, for script 1."""
    with run.purpose("script", family, 1):
        run.measure(f"{family} script 1", bursts=1)
    for number, position in scripts(family).items():
        name = f"{family} script {number}"
        with run.purpose("script", family, number):
            if number == 2:  # timed, from the input to the burst
                run.navigate(f"{name}: input", position)
                await_position(run, name)
            else:
                fix(run, name, position)
        run.switch_off()
    for number, (latitude, longitude) in enumerate(own, 1):
        with run.purpose("own position", family, number):
            fix(run, f"{family} own position {number}", (latitude, longitude))
        run.switch_off()
    with run.purpose("script", family, 13):
        run.self_test(f"{family} script 13")
    run.navigate("no input", None)
    with run.purpose("script", family, 12):
        run.self_test(f"{family} script 12")


def _behaviour(run: Run, place_a: Position, place_b: Position, updates_s: float) -> None:
    """Tests the time to a first fix, the updates, the clearing at switch-off, and how long a position is kept."""
    spec = run.edition
    limits = run.edition.limits
    with run.purpose("acquisition", "A"):
        fix(run, "acquisition A", place_a)
    with run.purpose("short update"):
        run.navigate("short update: input", place_b)
        run.measure("short update", 3600 + (limits["update_interval_s"].min or 0), awaiting="new position")
    run.switch_off()

    with run.purpose("acquisition", "B"):
        fix(run, "acquisition B", place_b)
    run.switch_off()
    with run.purpose("clearance"):
        run.navigate("clearance: input", None)
        run.switch_on("clearance: on")
        run.measure("clearance", bursts=3)
    run.switch_off()

    with run.purpose("last fix"):
        fix(run, "last fix", place_a)
    with run.purpose("last position"):
        run.navigate("last position: input", None)
        run.measure("last position", (limits["last_position_min"].max or 0) * 60 + 300, awaiting="default position")
    run.switch_off()

    if updates_s and spec.has_row("17.early_update_s"):
        with run.purpose("long update"):
            run.navigate("long update: input", place_a, move_every_s=spec["update_step_s"])
            run.switch_on("long update: on")
            run.measure("long update", updates_s)
        run.switch_off()
        run.navigate("no input", None)


def _other_families(run: Run, own_family: str, positions: Sequence[Position]) -> None:
    """Runs the scripts for each further way of encoding a position, with the first protocol that uses it."""
    coded = run.beacon.coding
    protocol_by_family = {}
    for protocol in reversed(run.beacon.all_protocols):
        family = run.requirements.position_family(protocol)
        if family and family != own_family:
            protocol_by_family[family] = protocol
    for family, protocol in protocol_by_family.items():
        run.recode(protocol)
        run.navigate("no input", None)
        run.switch_on()
        _encoding(run, family, positions)
    if protocol_by_family:
        run.recode(coded.protocol, coded.hex_id)


def navigation(
    run: Run,
    place_a: Position = PLACE_A,
    place_b: Position = PLACE_B,
    positions: Sequence[Position] = (),
    updates_h: NonNegativeFloat | None = None,
    battery_ready: bool = False,
    gnss_configuration: Annotated[int, Field(ge=1, le=8)] | None = None,
) -> None:
    """Item 17, T.007 A.3.8. positions is a table of your own; the long update test lasts the lifetime."""
    if run.requirements.generation == 2:
        run.refuse("the bench has no such test for the second generation")
    coded = run.beacon.coding
    if run.beacon.position_source == "none" or coded.family is None:
        run.refuse("it needs a beacon that has a navigation input and is coded with a location protocol")
    run.declare("navigation_protection", "navigation_input_interval", "navigation_scripts")
    run.await_ambient()
    if gnss_configuration:
        run.ask("set-up", f"Set the beacon up in configuration {gnss_configuration}.")
    if not battery_ready:
        run.ask("battery", "Fit a fresh battery pack.", action={"do": "battery"})
    if run.requirements.tracks:
        fly(run, place_a, place_b, positions)
        return
    run.navigate("no input", None)
    with run.purpose("defaults"):
        run.wait("without input", run.edition["no_input_s"])
        run.switch_on()
        run.measure("defaults", run.edition["defaults_s"])
    _encoding(run, coded.family, positions)
    updates_s = run.requirements.lifetime_s
    if updates_h is not None:
        updates_s = updates_h * 3600
    _behaviour(run, place_a, place_b, updates_s)
    _other_families(run, coded.family, positions)
