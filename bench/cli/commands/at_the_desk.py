"""The commands that judge a campaign, or add to it. None of them needs a rack."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Exit, Option

from bench.cli.arguments import (
    Beacon,
    By,
    Campaign,
    Edition,
    Json,
    OfTheTest,
    number,
    pairs,
)
from bench.errors import InputError

app = typer.Typer()


@app.command()
def report(
    campaign: Campaign,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="A .xlsx, .html or .pdf file. By default DIR/report.xlsx.")
    ] = None,
    edition: Edition = None,
    json: Annotated[
        bool, Option("--json", help="Print the results as JSON. A file is then written only with --out.")
    ] = False,
    table: Annotated[str | None, Option(metavar="F.1|C2", help="Choose the table of results in the PDF.")] = None,
) -> None:
    """Judge the campaign, and write its report."""
    from bench.cli import results

    raise Exit(results.report(campaign, [out] if out else [], edition, json, table))


@app.command("import")
def import_(
    kind: Annotated[
        str,
        Argument(
            help="lifetime, gradient, thermal-shock, currents, coding, navigation, ageing, tcxo, satellite, antenna."
        ),
    ],
    file: Annotated[Path, Argument(help="The table, as a CSV, TSV or xlsx file.")],
    beacon: Beacon,
    out: Annotated[Path, Option(metavar="DIR", help="The campaign folder.")],
    column: Annotated[
        list[str] | None,
        Option(metavar="THEIRS=OURS", help="Say what a column holds. T=time_h reads column T as hours."),
    ] = None,
    half: Annotated[
        str | None, Option(metavar="up|down", help="For gradient: the half of the test that the table holds.")
    ] = None,
    soak_c: Annotated[float | None, number("°C", "For thermal-shock: the soak temperature.")] = None,
    switch_on: Annotated[
        str | None, Option(metavar="TIME", help="When the beacon was switched on, if the table has clock times.")
    ] = None,
    position: Annotated[str | None, Option(metavar="LAT,LON", help="For satellite: where the beacon was.")] = None,
    configuration: Annotated[
        int | None, Option(metavar="N", help="The test configuration: 1 to 4 for antenna, and 5 to 8 for satellite.")
    ] = None,
    antenna_factor: Annotated[
        float | None, number("DB/M", "For antenna: the antenna factor of the receiving dipole.", min=-20, max=60)
    ] = None,
    cable_loss: Annotated[
        float | None, number("DB", "For antenna: the loss from the dipole to the receiver.", min=-60, max=100)
    ] = None,
    distance: Annotated[
        float | None, number("M", "For antenna: the horizontal distance to the dipole.", min=0.1, max=1e4)
    ] = None,
    range_factor: Annotated[
        float | None, number("DB", "For antenna: the EIRP minus the received level.", min=-50, max=200)
    ] = None,
    power: Annotated[
        float | None, number("DBM", "For antenna: the beacon's output power at ambient.", min=20, max=50)
    ] = None,
    residual_limit: Annotated[
        float | None, number("X", "For tcxo: the data sheet's limit of the residual variation.", min=0, max=1e-6)
    ] = None,
    slope_limit: Annotated[
        float | None, number("X", "For tcxo: the data sheet's limit of the slope, per minute.", min=0, max=1e-6)
    ] = None,
    ramp_slope_limit: Annotated[
        float | None, number("X", "For tcxo: the data sheet's limit of the slope on a ramp.", min=0, max=1e-6)
    ] = None,
    simulated: Annotated[bool, Option("--simulated", help="Mark the table as simulated data in the report.")] = False,
    test: OfTheTest = None,
) -> None:
    """Add a table of results that were measured elsewhere."""
    from bench.cli import importing

    options = {
        "half": half,
        "soak_c": soak_c,
        "position": position,
        "configuration": configuration,
        "power": power,
        "antenna_factor": antenna_factor,
        "cable_loss": cable_loss,
        "distance": distance,
        "range_factor": range_factor,
        "residual_limit": residual_limit,
        "slope_limit": slope_limit,
        "ramp_slope_limit": ramp_slope_limit,
    }
    renames = pairs("--column", column)
    stored = importing.store(kind, file, beacon, out, renames, options, simulated, switch_on, pairs("--test", test))
    raise Exit(importing.tell(stored))


@app.command()
def declare(beacon: Beacon, out: Annotated[Path, Option(metavar="DIR", help="The campaign folder.")]) -> None:
    """Add a beacon file's declarations to a campaign, with no run."""
    from bench.cli import importing

    raise Exit(importing.declare(beacon, out))


@app.command()
def amend(
    campaign: Campaign,
    settings: Annotated[
        list[str],
        Option("--set", metavar="KEY=VALUE", help="The right value of a key in the beacon file, or of ROLE.loss_db."),
    ],
    reason: Annotated[str, Option(metavar="TEXT", help="Why you correct it. The report shows this.")],
    by: By,
    run: Annotated[
        list[str] | None, Option(metavar="NAME", help="Correct only this run. By default all runs are corrected.")
    ] = None,
) -> None:
    """Correct a mistake in a beacon or rack file, after the run. The measurements stay as they are."""
    from bench.cli import adding

    raise Exit(adding.amend(campaign, pairs("--set", settings), reason, by, run or []))


@app.command()
def note(
    campaign: Campaign,
    text: Annotated[
        str, Argument(help="Your text: a remark, a caption, the title of an annex, or the reason to withdraw a note.")
    ] = "",
    by: Annotated[str | None, Option(metavar="NAME", help="Your name. The report shows it.")] = None,
    item: Annotated[int | None, Option(metavar="N", help="The item of Table F.1 that the note is about.")] = None,
    deviation: Annotated[bool, Option("--deviation", help="List the note as a deviation from the procedure.")] = False,
    photo: Annotated[Path | None, Option(metavar="FILE", help="A photograph, as JPEG or PNG.")] = None,
    attach: Annotated[
        Path | None, Option(metavar="FILE.pdf", help="Add this file as an annex at the end of the PDF.")
    ] = None,
    logo: Annotated[Path | None, Option(metavar="FILE", help="The laboratory's logo, for the cover.")] = None,
    withdraw: Annotated[int | None, Option(metavar="N", help="Withdraw note number N.")] = None,
) -> None:
    """Add a note to the report, or withdraw one. A note is a remark, a deviation, a photograph or an annex."""
    from bench.cli import adding

    if withdraw is None:
        raise Exit(adding.note(campaign, text, by, item, deviation, adding.Enclosure(photo, attach, logo)))
    if any((item, deviation, photo, attach, logo)):
        raise InputError("--withdraw adds nothing. Add the new note with a second command")
    raise Exit(adding.withdraw(campaign, withdraw, text, by))


@app.command()
def accept(
    campaign: Campaign,
    finding: Annotated[str, Argument(help="The finding's id, as t007 report prints it.")],
    reason: Annotated[str, Option(metavar="TEXT", help="Why you accept it. The report shows this.")],
    by: By,
) -> None:
    """Accept a finding. Its item can then pass."""
    from bench.cli import adding

    raise Exit(adding.accept(campaign, finding, reason, by))


@app.command()
def trace(
    campaign: Campaign,
    row: Annotated[str, Argument(help="A row's id, such as 9.power_dbm.")],
    json: Json = False,
) -> None:
    """Show the runs, bursts and captures behind a row of the report."""
    from bench.cli import tracing

    raise Exit(tracing.trace(campaign, row, json))


@app.command()
def limits(
    out: Annotated[Path, Option(metavar="FILE", help="A new limit file, with the ending .toml.")],
    edition: Edition = "2024",
) -> None:
    """Write the unconfirmed limits as a checklist. Check it against your copy of the standard."""
    from bench.cli import checklist

    raise Exit(checklist.write(out, edition or "2024"))


@app.command()
def export(campaign: Campaign, out: Annotated[Path, Option(metavar="FILE.csv")]) -> None:
    """Write the bursts of every run as CSV."""
    from bench.cli import results

    raise Exit(results.export(campaign, out))
