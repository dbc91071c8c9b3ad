"""The navigation test of an ELT(DT). T.007's own scripts are not known, so this one is the bench's."""

from collections.abc import Sequence

from bench import Run

from .places import Position, await_position, scripts

_REST_M = 1000.0
# An airliner's climb, through every altitude band.
_SPEED_M_S = 250.0
_CLIMB_M_S = 12.0
_FLIGHT_S = 900.0


def _rest(run: Run, name: str, position: Position, bursts: int, altitude_m: float = _REST_M) -> None:
    """Switches the beacon on at a fixed position, and measures so many bursts once it has a fix."""
    run.navigate(f"{name}: input", position, altitude_m=altitude_m)
    run.switch_on(f"{name}: on")
    await_position(run, f"{name}: fix")
    run.measure(name, bursts=bursts)


def fly(run: Run, place_a: Position, place_b: Position, own: Sequence[Position]) -> None:
    """Tests the defaults, the encoding of fixed positions, a flight, and how long the last position is kept."""
    run.navigate("no input", None)
    with run.purpose("defaults"):
        run.wait("without input", run.edition["no_input_s"] + 300)
        run.switch_on()
        run.measure("defaults", bursts=6)
    run.switch_off()
    for number, (latitude, longitude) in enumerate([*scripts("elt-dt").values(), *own], 1):
        with run.purpose("own position", number=number):
            _rest(run, f"position {number}", (latitude, longitude), 2)
        run.switch_off()
    with run.purpose("at rest"):
        run.navigate("at rest: input", place_b, altitude_m=_REST_M)
        run.wait("armed", run.edition.limits["internal_acquisition_s"].max or 0)  # so that even burst 1 has a fix
        run.switch_on("at rest: on")
        run.measure("at rest", bursts=18)
    run.switch_off()
    with run.purpose("at rest"):
        _rest(run, "before the flight", place_a, 2, altitude_m=0)
    if run.can_fly:
        with run.purpose("flight"):
            run.navigate("flight: input", place_a, altitude_m=0, speed_m_s=_SPEED_M_S, climb_m_s=_CLIMB_M_S)
            run.measure("flight", _FLIGHT_S)
    with run.purpose("last position"):
        run.navigate("last position: input", None)
        longest_s = (run.edition.limits["last_position_min"].max or 0) * 60 + 300
        run.measure("last position", longest_s, awaiting="default position")
    run.switch_off()
