from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from bench import Run

_SILENT_POINTS = 3  # in a row, after which the beacon is taken to be dead


def _path(azimuths: Sequence[float], elevations: Sequence[float]) -> list[tuple[float, float]]:
    """Returns the points in the order of their visits. The turntable goes to and fro, once for each elevation."""
    points = []
    sweep = list(azimuths)
    for elevation in elevations:
        points += [(azimuth, elevation) for azimuth in sweep]
        sweep.reverse()
    return points


def _measure_point(run: Run, azimuth: float, elevation: float, vertical_first: bool) -> bool:
    """Measures both polarisations, and returns whether a burst came in either."""
    first = vertical_first
    second = not vertical_first
    came_in_first = run.point(azimuth, elevation, first)
    came_in_second = run.point(azimuth, elevation, second)
    # One alone means a true null, or a beacon that fell silent for a while. So both are taken again, that one first.
    if came_in_first and not came_in_second:
        run.point(azimuth, elevation, first)
        run.point(azimuth, elevation, second)
    elif came_in_second and not came_in_first:
        run.point(azimuth, elevation, second)
        run.point(azimuth, elevation, first)
    return came_in_first or came_in_second


def antenna(run: Run, configuration: Annotated[int, Field(ge=1, le=4)] | None = None) -> None:
    """Item 15, T.007 Annex B: the level at each azimuth and elevation, in both polarisations."""
    if run.requirements.generation == 2:
        run.refuse("the second generation needs elevations up to 85°, which no mast reaches; import the table")
    set_up = "its configuration"
    if configuration is not None:
        set_up = f"configuration {configuration}"
    run.ask(
        "set-up", f"Set the beacon up on the range in {set_up}, with its antenna, and cable the probe to the analyzer."
    )
    run.radiate(True)
    run.wait("warm-up", run.edition["warm_up_s"])
    azimuths, elevations = run.requirements.antenna_grid(configuration)
    silent = 0
    for number, (azimuth, elevation) in enumerate(_path(azimuths, elevations)):
        # Each point starts in the polarisation that the one before ended in, so the boom turns only once.
        if _measure_point(run, azimuth, elevation, vertical_first=number % 2 == 0):
            silent = 0
        else:
            silent += 1
        if silent == _SILENT_POINTS:
            break
    run.radiate(False)
