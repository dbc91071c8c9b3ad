from typing import Annotated

from pydantic import Field

from bench import Run

_SILENT_POINTS = 3  # in a row, after which the beacon is taken to be dead


def antenna(run: Run, configuration: Annotated[int, Field(ge=1, le=4)] | None = None) -> None:
    """Item 15, T.007 Annex B: the level at each azimuth and elevation, in both polarisations."""
    if run.requirements.generation == 2:
        run.refuse("the second generation needs elevations up to 85°, which no mast reaches; import the table")
    set_up = "its configuration" if configuration is None else f"configuration {configuration}"
    run.ask(
        "set-up", f"Set the beacon up on the range in {set_up}, with its antenna, and cable the probe to the analyzer."
    )
    run.radiate(True)
    run.wait("warm-up", run.edition["warm_up_s"])
    azimuths, elevations = run.requirements.antenna_grid(configuration)
    # To and fro, with one turn of the boom at each point.
    points = [(at, up) for row, up in enumerate(elevations) for at in (azimuths[::-1] if row % 2 else azimuths)]
    silent = 0
    for number, (azimuth, elevation) in enumerate(points):
        senses = (number % 2 == 0, number % 2 == 1)
        heard = [run.point(azimuth, elevation, vertical) for vertical in senses]
        if heard.count(True) == 1:  # a true null, or a beacon that fell silent for a while
            for vertical in senses[::-1] if heard[1] else senses:
                run.point(azimuth, elevation, vertical)
        silent = 0 if any(heard) else silent + 1
        if silent == _SILENT_POINTS:
            break
    run.radiate(False)
